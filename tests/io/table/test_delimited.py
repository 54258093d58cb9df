import random
import warnings

import pytest
import xarray as xr

from xsolar import SolarWarning, TableError
from xsolar.io.table import delimited


@pytest.mark.parametrize(
    "content",
    [
        "date,x,y\n2020-01-01,1.5,2.5\n",
        "date;x;y\r\n2020-01-01;1,5;2,5\r\n",
        "date\tx\ty\r2020-01-01\t1,5\t2,5",
        "date|x|y|\n2020-01-01|1.5|2.5|\n",
        'sep=,\n"date", "x", "y"\n"2020-01-01", "1,5", "2,5"\n',
        "  date ,   x ,y\n  20200101 ,   1.5 ,2.5\n",
        "date,\tx,\ty\n2020-01-01,\t1.5,\t2.5\n",
        "Site 1, 52 N\n# date    x (h)   y\n2020-01-01  1,5     2,5\n",
        "date\tx\ty in total\n1 Jan 2020\t1.5\t2.5\n",
        "date;x;y, mean, daily\n2020-01-01;1,5;2,5\n",
    ],
)
def test_the_separator_is_found(series, content):
    assert series(content) == {"2020-01-01": 1.5}


def test_units_between_spaces_skip_the_date_columns(read):
    ds = read("yyyy mm tmax sun\n degC hours\n2020 1 8.4 50\n")
    assert (ds.tmax.units, ds.sun.units) == ("degC", "hours")


def test_units_between_spaces_are_not_given_to_the_wrong_column(read):
    with pytest.warns(SolarWarning, match="left out line 2"):
        ds = read("date tmax flag sun\n degC hours\n2020-01-01 8.4 1 5\n")
    assert not any("units" in variable.attrs for variable in ds.values())


def test_a_line_break_in_a_cell_counts_towards_line_numbers(read):
    with pytest.raises(TableError, match="line 5, column 2"):
        read('date,"x\n(h)",note\n2020-01-01,1,"wet,\nthen dry"\n2020-01-02,oops,\n')


@pytest.mark.parametrize("last", ['"', "dry"])
def test_a_stray_quote_does_not_swallow_rows(read, last):
    with pytest.raises(TableError, match=r'line 2: a quotation mark \("\) is left open'):
        read(f'date,x,note\n2020-01-01,1,"\n2020-01-02,2,wet\n2020-01-03,3,{last}\n')


ODD_CELLS = [
    "",
    "NA",
    "-",
    "oops",
    "-999",
    "7A",
    " 3 ",
    "1,5",
    '"2.5"',
    '"',
    "inf",
    "1e3",
    "\xa0",
    "é",
]
ODD_LINES = [
    "",
    "# 1,2",
    "moved",
    "9999,none",
    "A,2021-01-01",
    "A,2021-01-02,1,2,3",
    '"a\nb"',
    ",,,",
]


def outcome(read, text):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = read(text)
        except TableError as error:
            result = str(error)
    return result, [str(warning.message) for warning in caught]


@pytest.mark.parametrize("seed", range(60))
def test_results_warnings_and_errors_are_those_of_reading_row_by_row(read, monkeypatch, seed):
    draw = random.Random(seed)
    separator = draw.choice(",;\t ")
    rows = [
        [station, f"2020-01-{day:02}", f"{draw.uniform(0, 30):.2f}", draw.choice("12")]
        for station in "AB"
        for day in range(1, 16)
    ]
    for _ in range(draw.randrange(3)):
        draw.choice(rows[12:])[draw.choice([2, 3])] = draw.choice(ODD_CELLS)
    lines = ["station,date,x,y".replace(",", separator), *map(separator.join, rows)]
    for _ in range(draw.randrange(3)):
        lines.insert(draw.randint(12, len(lines)), draw.choice(ODD_LINES).replace(",", separator))
    text = "\n".join(lines)

    # The odd cells and lines lie beyond the sample, as most do in a large file.
    monkeypatch.setattr(delimited, "HEAD_LINES", 10)
    expected, expected_warnings = outcome(read, text)
    monkeypatch.setattr(delimited, "_PANDAS_FROM_LINES", 0)
    actual, actual_warnings = outcome(read, text)
    assert actual_warnings == expected_warnings
    if isinstance(expected, str):
        assert actual == expected
    else:
        xr.testing.assert_identical(actual, expected)


def test_pandas_takes_all_the_lines_of_a_plain_file(read, monkeypatch):
    taken, merge = [], delimited._merge_bodies
    monkeypatch.setattr(
        delimited, "_merge_bodies", lambda a, b: taken.append(len(a.lines)) or merge(a, b)
    )
    rows = (f'"S {n}, X",2020-01-01,{n / 7 if n % 9 else "NA"},\r\n' for n in range(3000))
    ds = read("station,date,x,\r\n" + "".join(rows) + "\r\n")
    assert taken == [3000]
    assert ds.x.sel(station="S 2999, X").item() == pytest.approx(2999 / 7, rel=1e-15)
