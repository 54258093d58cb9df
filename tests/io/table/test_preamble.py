import numpy as np
import pytest

from xsolar import SolarWarning

TABLE = "date,x,y\n2020-01-01,{0},{0}\n2020-01-02,1,1\n"


@pytest.mark.parametrize(
    ("line", "code"),
    [
        ("8888: too small to measure", 8888),
        ("Codes: 999.9 = broken, 777 = none", 999.9),
        ("Missing values are written as -99.0", -99),
        ("Made by hand          -99.000: NIL VALUE", -99),
        ("NODATA_value,32767", 32767),
    ],
)
def test_a_code_that_the_preamble_explains_is_missing(series, line, code):
    assert series(f"{line}\n{TABLE.format(code)}") == {"2020-01-02": 1}


@pytest.mark.parametrize("line", ["9999: not observed", "9999,not observed", "9999 = not observed"])
def test_a_legend_may_stand_below_the_table(read, line):
    with pytest.warns(SolarWarning, match="left out lines 4, 5"):
        ds = read(f"{TABLE.format(9999)}{line}\nx: sunshine (h)\n")
    np.testing.assert_equal(ds.x.values.ravel(), [np.nan, 1])
    assert ds.x.units == "h"


@pytest.mark.parametrize(
    ("line", "value"),
    [("Elevation: 999, Owner: nobody", 999), ("9 = missing", 9), ("Missing since 1999", 999)],
)
def test_other_numbers_above_the_table_are_not_codes(series, line, value):
    assert series(f"{line}\n{TABLE.format(value)}")["2020-01-01"] == value


def test_a_code_in_one_columns_description_stays_there(read):
    ds = read("x = humidity (999 = missing)\ny = pressure\n" + TABLE.format(999))
    np.testing.assert_equal([ds.x.values[0, 0], ds.y.values[0, 0]], [np.nan, 999])


def test_a_code_for_less_than_the_least_is_zero_unless_the_caller_says_otherwise(read):
    table = "x = sunshine (in 0.1 h) (-1 for <0.05 h)\n" + TABLE.format(-1)
    assert read(table).isel(time=0).to_dataarray().values.ravel().tolist() == [0, -1]
    assert read(table, codes={"x": {-1: 0.25}}).x[0] == 0.25


def test_a_negative_number_is_a_code_if_its_meaning_follows(read):
    legend = "[ -1= TRACE ] [ -100 Means data not available ]\n"
    ds = read(legend + "date,rain,tmin\n2020-01-01,-1,-1\n2020-01-02,-100,-100\n2020-01-03,2,2\n")
    np.testing.assert_equal(ds.to_dataarray().values[..., 0], [[0, np.nan, 2], [-1, np.nan, 2]])
