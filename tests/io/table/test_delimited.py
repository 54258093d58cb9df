import pytest

from xsolar import SolarWarning, TableError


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
