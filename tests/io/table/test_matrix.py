import calendar

import numpy as np
import pandas as pd
import pytest

from xsolar import SolarWarning, TableError
from xsolar.io.table import read_table

MONTHS = ",".join(calendar.month_abbr[1:])
TWELVE = ",".join(str(10 * month) for month in range(1, 13))


def numbers(count, form="{}"):
    return ",".join(form.format(n + 1) for n in range(count))


def at(variable, date, **where):
    return variable.sel(time=date, **where).item()


@pytest.mark.parametrize(
    "months",
    [MONTHS, MONTHS.upper(), numbers(12), numbers(12, "M{:02}"), ",".join("JFMAMJJASOND")],
)
@pytest.mark.parametrize("corner", ["Year", "", "Year/Month"])
def test_a_column_for_each_month(read, corner, months):
    ds = read(f"{corner},{months}\n2019,{TWELVE}\n2020,{TWELVE}\n")
    assert ds.indexes["time"].equals(pd.date_range("2019-01", periods=24, freq="MS"))
    assert at(ds.value, "2020-03-01") == 30


def test_means_beside_and_below_a_matrix_are_left_out_aloud(read):
    with pytest.warns(SolarWarning) as caught:
        ds = read(f"Year,{MONTHS},Annual,Jan-Feb\n2020,{TWELVE},65,15\nMean,{TWELVE},65,15\n")
    assert [str(w.message).partition("csv: ")[2] for w in caught] == [
        "left out line 3, taken for titles or totals.",
        "left out what stands beside the months: Annual, Jan-Feb.",
    ]
    assert ds.value.size == 12


def test_months_without_a_year_are_a_climatology(read):
    ds = read(f"Normals 1991-2020\nStation,{MONTHS}\nA,{TWELVE}\nB,{TWELVE}\n")
    assert ds.value.sel(month=2, station="B") == 20


def test_months_in_alphabetical_order_are_sorted(read):
    ds = read("Year,Apr,Aug,Dec,Feb,Jan\n2020,4,8,12,2,1\n")
    assert ds.value.values.ravel().tolist() == [1, 2, 4, 8, 12]


def test_a_year_that_does_not_begin_in_january_is_refused(read):
    with pytest.raises(TableError, match="months run past December"):
        read("Year,Nov,Dec,Jan\n2020,1,2,3\n")


@pytest.mark.parametrize("form", ["{}", "{:02}", "Day {}", "D{}", "VALUE{}", "Val{:02}"])
@pytest.mark.parametrize(("keys", "cells"), [("Year,Month", "2020,Feb"), ("Month", "2020-02")])
def test_a_column_for_each_day(read, keys, cells, form):
    ds = read(f"Station,{keys},{numbers(31, form)}\nA,{cells},{numbers(29, '{}.5')},,\n")
    assert ds.indexes["time"].equals(pd.date_range("2020-02-01", "2020-02-29"))
    assert at(ds.value, "2020-02-13", station="A") == 13.5


def test_values_on_days_that_do_not_exist_are_left_out_aloud(read):
    with pytest.warns(SolarWarning, match="do not exist, such as day 29 of 2021-02, on line 2"):
        assert read(f"Year,Month,{numbers(31)}\n2021,2,{numbers(31, '{}.5')}\n").value.size == 28


def test_a_column_for_each_year(read):
    ds = read("Month,Day,2019,2020,2021\n2,28,1,2,3\n2,29,,4,\n")
    assert ds.value.size == 4
    assert (at(ds.value, "2020-02-29"), at(ds.value, "2021-02-28")) == (4, 3)


@pytest.mark.parametrize(
    ("title", "name"),
    [
        ("Year: 2020\n", "table.csv"),
        ("Elevation 1950 m, printed 2024-05-06\nValues of 2020\n", "table.csv"),
        ("", "hill_2020.csv"),
    ],
)
def test_a_row_for_each_day_under_a_column_for_each_month(write, title, name):
    ds = read_table(write(f"{title}Date,Jan,Feb\n1,1,2\n31,3,\n", name))
    assert ds.value.squeeze().to_series().rename(str).to_dict() == {
        "2020-01-01 00:00:00": 1,
        "2020-01-31 00:00:00": 3,
        "2020-02-01 00:00:00": 2,
    }


def test_a_year_that_is_not_stated_is_not_guessed(read):
    with pytest.raises(TableError, match="does not say of which year it is"):
        read("From 2019 and 2020\nDay,Jan,Feb\n1,1,2\n")


@pytest.mark.parametrize("gap", [",", "   "])
def test_blocks_take_year_and_station_from_their_titles(read, gap):
    block = "Station: {}\nYear,{}\nDay,Jan,Feb\n1,{},2\n2,3,4\nTotal,1950,6\n\n".replace(",", gap)
    titles = [("Hill Top", 2019, 7), ("Hill Top", 2020, 8), ("Shore", 2019, 9)]
    with pytest.warns(SolarWarning, match="left out line"):
        ds = read("".join(block.format(*title) for title in titles))
    assert ds.value.count() == 12
    for station, year, value in titles:
        assert at(ds.value, f"{year}-01-01", station=station) == value


def test_blocks_take_their_variable_from_their_titles(read):
    block = "{} (°C)\nYear,Jan,Feb\n2020,{},2\n"
    with pytest.warns(SolarWarning, match="left out line"):
        ds = read(block.format("Max temperature", 30) + block.format("Min temperature", 15))
    assert {name: at(v, "2020-01-01") for name, v in ds.items()} == {
        "Max temperature": 30,
        "Min temperature": 15,
    }


def test_the_days_of_one_month_take_it_from_the_title(series):
    assert series("Data set for March 2020\nDay,x,y\n1,5,6\n") == {"2020-03-01": 5}


def test_a_fixed_width_matrix_has_blanks_for_short_months(read):
    ds = read("Year 2021\nDay   Jan   Feb   Mar\n 28   1.5   2.5   3.5\n 29   4.5         6.5\n")
    assert (at(ds.value, "2021-03-29"), ds.value.size) == (6.5, 5)


@pytest.mark.parametrize(
    ("title", "name", "unit"),
    [
        ("MONTHLY MEAN SUNSHINE HOURS FOR HILLTOP", "MONTHLY MEAN SUNSHINE HOURS", "h"),
        ("Station: A\nElement: Rainfall\nUnit: mm\nAltitude (m): 12", "Rainfall", "mm"),
        ("Table 2: Temperature - Maximum (°C)", "Temperature Maximum", "°C"),
        ("Net radiation (MJ/m2) at Hilltop", "Net radiation", "MJ/m2"),
        ("Weather Service", "value", None),
    ],
)
@pytest.mark.filterwarnings("ignore:.*taken for each month's total")
def test_the_title_names_the_values(read, title, name, unit):
    ds = read(f"{title}\nYear,{MONTHS}\n2020,{TWELVE}\n")
    assert {key: v.attrs.get("units") for key, v in ds.items()} == {name: unit}


@pytest.mark.filterwarnings("ignore:.*taken for each month's total")
def test_the_caller_names_the_values(read):
    assert read(f"Rain (mm)\nYear,{MONTHS}\n2020,{TWELVE}\n", values="sun (h)").sun.units == "h"


def test_file_names_give_station_variable_and_year(write):
    names = ["hill_tmax_2019.csv", "hill_tmax_2020.csv", "hill_tmin_2019.csv", "bay_tmax_2019.csv"]
    ds = read_table([write(f"Day,Jan,Feb\n1,{n},9\n", name) for n, name in enumerate(names)])
    assert ds.station.values.tolist() == ["hill", "bay"]
    assert at(ds.tmax, "2020-01-01", station="hill") == 1
    assert at(ds.tmin, "2019-01-01", station="hill") == 2


def test_merged_headings_over_the_months_are_variables(read):
    gaps = "," * 11
    ds = read(
        f"Year,Tmax (°C){gaps},Sun (h){gaps}\n,{MONTHS},{MONTHS}\n2020,{TWELVE},{numbers(12)}\n"
    )
    assert {k: (v.units, at(v, "2020-02-01")) for k, v in ds.items()} == {
        "Tmax": ("°C", 20),
        "Sun": ("h", 2),
    }


@pytest.mark.parametrize("heading", ["Element", "What"])
def test_a_column_names_the_variable_beside_merged_years(read, heading):
    ds = read(f"Year,{heading},Jan,Feb\n2019,Tmax (°C),1,2\n,Rain (mm),3,4\n2020,Tmax (°C),5,6\n")
    assert (at(ds.Rain, "2019-02-01"), ds.Rain.units, at(ds.Tmax, "2020-01-01")) == (4, "mm", 5)


def test_a_long_table_names_variable_and_unit_in_each_row(read):
    table = "date,parameter,value,unit\n2020-01-01,x,1,h\n2020-01-01,y,2,mm\n"
    assert {k: (v.item(), v.units) for k, v in read(table).items()} == {
        "x": (1, "h"),
        "y": (2, "mm"),
    }
    with pytest.raises(TableError, match="line 4, .* 'min' is a second unit for x"):
        read(table + "2020-01-02,x,60,min\n")


def test_a_long_table_of_one_variable_keeps_its_columns(read):
    ds = read("date,element,value,unit\n2020-01-01,Sunshine,1,h\n")
    assert list(ds) == ["element", "value", "unit"]
    assert ds.value.attrs == {"units": "h", "long_name": "Sunshine"}


STATIONS = "date,Hill,007\n2020-01-01,1,2\n"


def test_columns_are_stations_if_the_caller_names_the_values(read):
    assert list(read(STATIONS)) == ["Hill", "007"]
    sun = read(STATIONS, values="sun (h)").sun
    assert (sun.squeeze().to_series().to_dict(), sun.units) == ({"Hill": 1, "007": 2}, "h")


def test_columns_are_stations_if_all_have_a_position(read, write):
    given = read(STATIONS, latitude={"Hill": 10, "7": 20})
    listed = read(STATIONS, station_list=write("id,lat\nHill,10\n7,20\n", "list.csv"))
    stated = read(STATIONS.replace("\n", "\nLAT,10,20\n", 1))
    for ds in (given, listed, stated):
        assert ds.lat.to_series().to_dict() == {"Hill": 10, "007": 20}
        assert ds.value.values.tolist() == [[1, 2]]


def test_numbered_measurements_beside_a_date_are_not_a_matrix(read):
    ds = read(f"date,{numbers(31, 'S{}')}\n2020-01-02,{numbers(31)}\n")
    assert len(ds) == 31
    assert len(read(f"year,month,{numbers(12, 'T{}')}\n2020,1,{TWELVE}\n")) == 12


def test_a_bad_cell_of_a_matrix_is_reported_where_it_stands(read):
    with pytest.raises(TableError, match=r"line 3, column 3 \(Feb\): 'oops' is not a number"):
        read("Year,Jan,Feb,Mar\n2019,1,2,3\n2020,4,oops,6\n", strict=True)


def test_options_apply_to_the_reshaped_variables(read):
    table = "Year,Element,Jan,Feb\n2020,x,1,M\n2020,y,2,3\n"
    ds = read(table, variables="x", codes={"x": {"M": 7}})
    np.testing.assert_equal(ds.to_dataarray().values.ravel(), [1, 7])
    with pytest.raises(TableError, match="There is no column 'Jan'"):
        read(table, variables="Jan")


@pytest.mark.parametrize(
    "text",
    [
        "Season,Dec,Jan\n1999/00,1,2\n2000/01,3,4\n",
        "Year,Dec,Jan\n1999-2000,1,2\n2000-01,3,4\n",
        "Season 1999/2000\nDay,Dec,Jan\n1,1,2\n",
    ],
)
def test_the_months_after_december_lie_in_the_second_year_of_a_season(read, text):
    value = read(text).value
    assert (at(value, "1999-12-01"), at(value, "2000-01-01")) == (1, 2)


def test_rows_that_run_past_december_under_single_years_are_read_aloud(read):
    with pytest.warns(SolarWarning, match="Check that the columns are not seasons"):
        ds = read("Month,1980,1981\nDec,1,2\nJan,3,4\n")
    assert at(ds.value, "1980-01-01") == 3


def test_columns_are_left_as_they_are_if_the_caller_says_that_none_is_a_year(read):
    ds = read("Month,1980,1981\nJan,1,2\n", columns={"year": None})
    assert ds["1981"].sel(month=1) == 2


@pytest.mark.parametrize(("words", "unit"), [("(oF)", "oF"), ("in degree celcius.", "degC")])
def test_a_title_may_spell_its_degrees_loosely(read, words, unit):
    assert read(f"Tmax {words}\nYear,Jan,Feb\n2020,1,2\n").Tmax.units == unit


def test_a_variable_that_is_not_read_adds_no_times(read):
    text = "date,time,element,value\n2020-01-01,18:00,tmax,9\n"
    text += "2020-01-01,06:00,rh,80\n2020-01-01,12:00,rh,50\n"
    assert read(text).sizes["time"] == 3
    assert read(text, variables="tmax").tmax.item() == 9
