import pytest

from xsolar import SolarWarning, TableError

BODY = "2020-01-01,1,5\n2020-01-02,2,6\n"
EXPECTED = {"2020-01-01": 1, "2020-01-02": 2}


@pytest.mark.parametrize(
    "above",
    [
        "Daily values, synthetic, unchecked\n\n",
        "Title,,\n,,\n",
        "Owner,Nobody,\nExported,2024-05-06,\nRows,2,\nVersion,3,\n",
        "Date,2024-05-06\n",
        "a,b,c\n52.5,13.4,38\n\n",
        ",Measured,Measured\n",
        "# 1,2,3\n# 4,5,6\n# 7,8,9\n# ",
    ],
)
def test_the_header_is_found_under_a_preamble(series, above):
    assert series(f"{above}date,x,y\n{BODY}") == EXPECTED


@pytest.mark.parametrize("units", [",h,mm", "yyyy-mm-dd,(h),[mm]", "-,h,mm"])
def test_a_row_of_units_belongs_to_the_header(read, units):
    ds = read(f"when,x,y\n{units}\n{BODY}")
    assert (ds.x.units, ds.y.units) == ("h", "mm")


def test_names_that_look_like_units_or_numbers_are_still_a_header(read):
    assert list(read(f"Site,Somewhere\nDay,H,S\n{BODY}")) == ["H", "S"]
    assert list(read(f"date,260,270\n{BODY}")) == ["260", "270"]


def test_a_merged_heading_is_joined_to_the_names_below_it(read):
    ds = read(f"Date,Temperature (°C),\n,max,min\n{BODY}")
    assert {name: v.units for name, v in ds.items()} == {
        "Temperature max": "°C",
        "Temperature min": "°C",
    }


def test_a_title_is_not_joined_to_the_header(read):
    ds = read("Daily weather data:\nYear-DOY  x  y  z\n2021-032  1  2  3\n")
    assert list(ds) == ["x", "y", "z"]
    assert ds.time.dt.strftime("%F").item() == "2021-02-01"


@pytest.mark.parametrize("above", ["", "Synthetic values\n", "when,a,b\n"])
def test_names_stand_for_the_header(read, above):
    ds = read(above + BODY, names=["date", "x (h)", "y"])
    assert (ds.x.values.ravel().tolist(), ds.x.units) == ([1, 2], "h")


def test_too_few_names_are_refused(read):
    with pytest.raises(TableError, match="line 1 has 3 cells, but the header has 2"):
        read(BODY, names=["date", "x"])


def test_a_row_that_begins_with_monday_is_not_a_header(series):
    assert series("wd,year,month,day,x\nMon,2020,1,6,3\nTue,2020,1,7,4\n") == {
        "2020-01-06": 3,
        "2020-01-07": 4,
    }


def test_rows_above_a_remark_are_not_taken_for_a_preamble(series):
    with pytest.warns(SolarWarning, match="left out line 3"):
        values = series(f"date,x,y\n2019-01-01,9,\ngauge,moved,here\n{BODY}")
    assert values == {"2019-01-01": 9, **EXPECTED}


@pytest.mark.parametrize("content", ["date,x,y\n", "Nothing to see\n"])
def test_a_table_needs_a_header_and_data(read, content):
    with pytest.raises(TableError, match=r"holds no table. It needs a row of column names"):
        read(content)


def test_a_header_of_two_rows_between_spaces_is_joined_by_position(read):
    text = "               Hi    Low\ndate         Temp   Temp\n2021-01-01   14.0    3.5\n"
    assert list(read(text)) == ["Hi Temp", "Low Temp"]
    assert list(read(text.replace("     Hi    Low", "A long title"))) == ["Temp", "Temp_2"]


def test_a_merged_cell_whose_blanks_were_dropped_is_restored(read):
    ds = read("Fecha,Temperatura (°C),Lluvia (mm)\nMAX,MIN,TOTAL\n2021-01-01,20,10,3\n")
    assert {name: (v.item(), v.units) for name, v in ds.items()} == {
        "Temperatura MAX": (20, "°C"),
        "Temperatura MIN": (10, "°C"),
        "Lluvia": (3, "mm"),
    }


def test_two_rows_a_day_that_fill_different_columns_are_one(read):
    rows = "".join(f"2021-01-0{d};0000;3{d};\n2021-01-0{d};1200;;{d}\n" for d in (1, 2))
    ds = read("Data;Hora;x;y\n" + rows)
    assert ds.to_dataarray().squeeze().values.tolist() == [[31, 32], [1, 2]]
    assert read("Data;Hora;x;y\n" + rows.replace("1200;;", "1200;7;")).sizes["time"] == 4


def test_twelve_rows_without_a_date_are_the_months(read):
    rows = [f"{month}.5,3\n" for month in range(1, 13)]
    with pytest.warns(SolarWarning, match="twelve rows were taken for January to December"):
        assert read("x,y\n" + "".join(rows)).x.sel(month=6).item() == 6.5
    for text in ("x,y\n" + "".join(rows[1:]), "x,y\n" + "".join(rows).replace(",3", ",2001")):
        with pytest.raises(TableError, match="no date was found"):
            read(text)


def test_days_with_times_of_extremes_and_statistics_below(read):
    text = "July 2021\nDAY  HIGH   TIME\n  1  24.1  15:00\n  2  25.1  14:00\n     24.6      2\n"
    with pytest.warns(SolarWarning, match="left out line 5"):
        assert read(text).HIGH.sel(time="2021-07-02").item() == 25.1


def test_dates_behind_a_matrix_of_months_are_no_key(read):
    with pytest.warns(SolarWarning, match="beside the months: Start"):
        assert read("station,Jan,Feb,Start\nA,1,2,Jan 15\n").value.sel(month=2).item() == 2
