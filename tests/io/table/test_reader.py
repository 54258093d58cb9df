import csv
import datetime as dt
import io
import warnings
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from xsolar import SolarWarning, TableError
from xsolar.io.table import read_table

records = st.dictionaries(
    st.tuples(
        st.sampled_from(["007", "A12", "São Luís"]),
        st.dates(dt.date(1800, 1, 1), dt.date(2100, 1, 1)),
    ),
    st.none() | st.integers(-9000, 500_000).map(lambda hundredths: hundredths / 100),
    min_size=1,
    max_size=12,
)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("properties") / "table.csv"


@settings(max_examples=60)
@given(
    records=records,
    separator=st.sampled_from(",;\t|"),
    decimal=st.sampled_from(".,"),
    date_format=st.sampled_from(["%Y-%m-%d", "%Y%m%d", "%d-%b-%Y", "%B %d, %Y"]),
    mark=st.sampled_from(["", "-", "NA", "***", "-9999"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    preamble=st.sampled_from([[], [["Synthetic, all of it"], []], [["Made", "2024-05-06"]]]),
    order=st.permutations(range(3)),
)
@pytest.mark.filterwarnings("ignore:The dates run to")
def test_every_dialect_reads_back_the_same(
    path, records, separator, decimal, date_format, mark, encoding, preamble, order
):
    rows = [["station", "date", "x (°C)"]] + [
        [station, day.strftime(date_format), mark if x is None else str(x).replace(".", decimal)]
        for (station, day), x in records.items()
    ]
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(
        preamble + [[r[i] for i in order] for r in rows]
    )
    path.write_bytes(text.getvalue().encode(encoding))

    x = read_table(path).x
    assert x.units == "°C"
    assert x.count() == sum(value is not None for value in records.values())
    for (station, day), value in records.items():
        found = x.sel(station=station, time=np.datetime64(day)).item()
        np.testing.assert_equal(found, np.nan if value is None else value)


@settings(max_examples=150)
@given(row=st.integers(0, 4), column=st.integers(0, 2), junk=st.text('#",;.-: \n019aT', max_size=6))
def test_damage_to_one_cell_never_loses_another_row_silently(path, row, column, junk):
    rows = [["A", f"2020-01-{20 + day}", f"{100 + day}"] for day in range(5)]
    rows[row][column] = junk
    path.write_text("station,date,x\n" + "".join(",".join(cells) + "\n" for cells in rows))
    with warnings.catch_warnings(), suppress(TableError, SolarWarning):
        warnings.simplefilter("error", SolarWarning)
        found = set(read_table(path).x.values.ravel())
        assert found >= {100 + day for day in range(5) if (day, column) != (row, 2)}


@settings(max_examples=100)
@given(content=st.binary(max_size=60), start=st.sampled_from([b"", b"date,x\n2020-01-01,"]))
def test_any_bytes_give_a_dataset_or_a_table_error(path, content, start):
    path.write_bytes(start + content)
    with warnings.catch_warnings(), suppress(TableError):
        warnings.simplefilter("ignore", SolarWarning)
        assert "station" in read_table(path).dims


TABLE = "date,Sun (h),Rain\n2020-01-01,1,3*\n"


@pytest.mark.parametrize("variables", ["Sun", ["Sun (h)"], ("sun",)])
def test_only_the_chosen_variables_are_read(read, variables):
    assert list(read(TABLE, variables=variables)) == ["Sun"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"variables": ["Sun", "Snow"]}, "no column 'Snow'. .* has: date, Sun, Rain"),
        ({"variables": "Sun", "codes": {"Rian": {"3*": 3}}}, "no column 'Rian'"),
        ({"variables": "Sun", "columns": {"latitude": "Y"}}, "no column 'Y'"),
        ({"codes": {-1: 0}}, r"for each column, .* as in \{'rain': \{-1: 0\}\}"),
        ({"codes": {"Rain": {"T": "none"}}}, "the number that each code stands for"),
        ({"columns": {"Fecha": "date"}}, "map a meaning to a column.* meanings are: date, year"),
        ({"columns": ["Sun"]}, "map a meaning to a column"),
        ({"decimal": ";"}, "decimal must be '.' or ',', not ';'"),
    ],
)
def test_a_wrong_argument_is_named(read, options, message):
    with pytest.raises(TableError, match=message):
        read(TABLE, **options)
