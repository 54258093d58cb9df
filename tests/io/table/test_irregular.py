"""A few bad rows or cells are left out with one warning, and many are refused. All is synthetic."""

import numpy as np
import pandas as pd
import pytest

from xsolar import SolarWarning, TableError

DAYS = pd.date_range("2021-01-01", periods=60)
GOOD = [f"A,{day:%Y-%m-%d},{n}.5" for n, day in enumerate(DAYS)]
BAD_ROWS = {
    "number": "A,2021-06-01,1..5",
    "other unit": "A,2021-06-01,1.5 mm",
    "date": "A,2021-13-01,1.5",
    "clock": "A,2021-06-01 25:00,1.5",
    "width": "A,2021-06-01,1,5",
    "station": ",2021-06-01,1.5",
}


def table(*rows):
    return "\n".join(["station,date,x (h)", *GOOD[:30], *rows, *GOOD[30:]])


@pytest.mark.parametrize("kind", BAD_ROWS)
def test_one_bad_row_costs_only_itself_unless_strict(read, kind):
    with pytest.warns(SolarWarning, match="1 irregular row or cell was left out.*line 32"):
        ds = read(table(BAD_ROWS[kind]))
    np.testing.assert_array_equal(ds.x.dropna("time").values.ravel(), np.arange(60) + 0.5)
    with pytest.raises(TableError, match="line 32"):
        read(table(BAD_ROWS[kind]), strict=True)


@pytest.mark.parametrize("kind", BAD_ROWS)
def test_more_than_one_in_twelve_are_refused(read, kind):
    with pytest.raises(TableError, match="line 32"):
        read(table(*[BAD_ROWS[kind]] * 6))


def test_all_kinds_share_one_warning(read):
    text = table(BAD_ROWS["number"], BAD_ROWS["date"], "A,2021-01-02,9", GOOD[5]) + "\nA,Mean,4"
    with pytest.warns(SolarWarning, match="^5 irregular rows or cells") as caught:
        ds = read(text)
    assert len(caught) == 1
    assert all(f"line {line}" in str(caught[0].message) for line in (32, 33, 34, 35, 66))
    assert np.isnan(ds.x.sel(time="2021-01-02").item())


def test_conflicting_values_become_missing_and_the_others_of_the_row_stay(read):
    text = "date,x,y\n2021-01-01,1,5\n2021-01-02,2,6\n2021-01-03,3,7\n2021-01-01,9,5\n"
    with pytest.warns(SolarWarning, match="is both 1.0 .* and 9.0"):
        ds = read(text)
    np.testing.assert_array_equal(ds.to_dataarray().squeeze(), [[np.nan, 2, 3], [5, 6, 7]])
    with pytest.raises(TableError, match="is both"):
        read(text, strict=True)


def test_month_13_and_30_february_are_left_out(read):
    with pytest.warns(SolarWarning, match="'13' is not a month"):
        ds = read("year,month,x\n" + "".join(f"2020,{m},{m}\n" for m in range(1, 14)))
    assert ds.x.values.ravel().tolist() == list(range(1, 13))
    with pytest.warns(SolarWarning, match="is not a day of 2020-02"):
        ds = read("year,month,day,x\n" + "".join(f"2020,2,{d},{d}\n" for d in range(1, 31)))
    assert ds.sizes["time"] == 29


def test_a_bad_year_above_blank_ones_is_refused(read):
    rows = [f"{year if m == 1 else ''},{m},1\n" for year in (2019, "2O20") for m in range(1, 13)]
    with pytest.raises(TableError, match="'2O20' is not a year"):
        read("year,month,x\n" + "".join(rows))


def test_two_unambiguous_forms_of_date_share_a_column(series):
    assert series("date,x\n30/11/2021,1\n1-Dec-2021,2\n2-Dec-2021,3\n") == {
        "2021-11-30": 1,
        "2021-12-01": 2,
        "2021-12-02": 3,
    }
    with pytest.raises(TableError, match="day or the month first"):
        series("date,x\n2021-01-30,1\n2021-01-31,2\n01/02/2021,3\n")


def test_dates_that_a_spreadsheet_has_swapped_are_refused(read):
    dates = [f"{day:%Y-%d-%m}" if day.day <= 12 else f"{day:%d/%m/%Y}" for day in DAYS]
    with pytest.raises(TableError, match="not a valid date in the form of the others"):
        read("date,x\n" + "".join(f"{date},1\n" for date in dates))
