import datetime as dt

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
import xlwt

from xsolar import TableError
from xsolar.io.table import read_table, spreadsheets

DAY = dt.datetime(2020, 1, 2)


@pytest.fixture
def workbook(tmp_path):
    def workbook(styles=None, **sheets):
        book = openpyxl.Workbook()
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
            for cell, style in (styles or {}).items():
                sheet[cell].number_format = style
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return workbook


def test_the_only_table_is_found_under_its_title(workbook):
    rows = [["Synthetic"], ["Latitude", 27.7], [], [None, "Date", "x (h)"], [None, DAY, 1.5]]
    ds = read_table(workbook(Notes=[["Read me"]], Data=rows))
    assert ds.x.sel(time="2020-01-02", station="book").item() == 1.5
    assert (ds.x.units, ds.lat.item()) == ("h", 27.7)


def test_notes_and_lists_without_dates_do_not_compete_with_the_table(workbook):
    notes = [["Made by day and by night"], ["in 2020 and in 2021"]]
    path = workbook(Notes=notes, List=[["id", "lat"], [1, 52]], Data=[["date", "x"], [DAY, 1.5]])
    assert read_table(path).x.item() == 1.5


def test_cells_are_read_as_the_sheet_shows_them(workbook):
    rows = [["station", "date", "rh"], [7, DAY, 0.85]]
    ds = read_table(workbook({"A2": "000", "C2": "0%"}, Data=rows))
    assert (ds.station.item(), ds.rh.item(), ds.rh.units) == ("007", 85, "%")


def test_a_stored_number_keeps_its_value_beside_typed_decimal_commas(workbook):
    ds = read_table(workbook(Data=[["date", "x", "y"], [DAY, 1.234, "2,5"]]))
    assert (ds.x.item(), ds.y.item()) == (1.234, 2.5)


def test_a_time_cell_is_added_to_the_date(workbook):
    rows = [["date", "time", "x"], [DAY, dt.time(13, 30), 1], [DAY, dt.timedelta(days=1), 2]]
    times = read_table(workbook(Data=rows)).indexes["time"]
    assert list(times) == [dt.datetime(2020, 1, 2, 13, 30), dt.datetime(2020, 1, 3)]


def test_several_sheets_must_be_chosen_and_become_stations(workbook):
    path = workbook(North=[["date", "x"], [DAY, 1]], South=[["date", "x"], [DAY, 2]])
    with pytest.raises(TableError, match=r"several sheets: North, South. Pass sheet="):
        read_table(path)
    with pytest.raises(TableError, match=r"no sheet 'East'. Its sheets are: .*North, South"):
        read_table(path, sheet="East")
    assert read_table(path, sheet="South").x.item() == 2
    assert read_table(path, sheet=["North", "South"]).x.sel(station="South").item() == 2


def test_formatted_empty_cells_cost_no_work(workbook):
    path = workbook({"XFD2": "0.0", "A1048576": "0.0"}, Data=[["date", "x"], [DAY, 1.5]])
    sheet = openpyxl.load_workbook(spreadsheets._values_only(path.read_bytes(), ""))["Data"]
    assert (sheet.max_row, sheet.max_column) == (2, 2)
    assert read_table(path).x.item() == 1.5


def test_lines_that_a_spreadsheet_did_not_split_are_split(workbook):
    assert read_table(workbook(Data=[["date;x"], ["2020-01-02;1,5"]])).x.item() == 1.5


def test_sheets_named_after_variables_are_one_station(workbook):
    sheets = {
        name: [["Year", "Jan", "Feb"], [2020, n, n + 1]] for n, name in enumerate(["Tmin", "Tmax"])
    }
    ds = read_table(workbook(**sheets), sheet=list(sheets))
    assert ds.sel(station="book").to_dataarray().values.tolist() == [[0, 1], [1, 2]]
    assert list(ds) == ["Tmin", "Tmax"]


def test_sheets_named_after_years_are_one_station(workbook):
    rows = [["Day", "Jan", "Feb"], [1, 5, 6]]
    ds = read_table(workbook(**{"2019": rows, "2020": rows}), sheet=["2019", "2020"])
    assert ds.value.sel(station="book", time="2020-02-01") == 6
    assert ds.sizes == {"time": 4, "station": 1}


def test_an_old_xls_file_is_read_as_it_shows(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    cells = {"station": (7, "000"), "date": (DAY, "D/M/YY"), "x": (1.234, ""), "rh": (0.85, "0%")}
    for column, (name, (value, style)) in enumerate(cells.items()):
        sheet.write(1, column, name)
        sheet.write(2, column, value, xlwt.easyxf(num_format_str=style or "General"))
    book.save(tmp_path / "old.xls")
    ds = read_table(tmp_path / "old.xls").sel(station="007", time="2020-01-02")
    assert (ds.x.item(), ds.rh.item()) == (1.234, 85)


def test_a_bad_cell_is_reported_with_sheet_and_row(workbook):
    rows = [[], ["date", "x"], [DAY, 1], [dt.datetime(2020, 1, 3), "#DIV/0!"]]
    with pytest.raises(TableError, match=r"sheet 'Data', line 4, column 2 \(x\): '#DIV/0!'"):
        read_table(workbook(Data=rows))


DAYS = pd.date_range("2020-01-01", periods=3, name="time")
SUN = xr.DataArray(
    [[1.5, 2], [np.nan, 4], [5, 1.234]], [DAYS, ("station", ["007", "B"])], name="sun"
)
LONG = SUN.to_dataframe()


@pytest.mark.parametrize(
    "frame",
    [
        LONG,
        LONG.sun,
        LONG.unstack(),
        LONG.reset_index(),
        LONG.reset_index().sample(frac=1, random_state=0),
        LONG.reset_index().set_index("time", drop=False),
        LONG.reset_index().convert_dtypes(),
        LONG.reset_index().convert_dtypes(dtype_backend="pyarrow"),
        LONG.reset_index().astype({"station": "category", "time": str, "sun": object}),
        LONG.reset_index().assign(time=lambda f: f.time.dt.tz_localize("Asia/Kathmandu")),
        LONG.reset_index().assign(time=lambda f: f.time.dt.to_period("D")),
        LONG.reset_index().assign(time=lambda f: f.time.dt.date),
        LONG.reset_index().melt(["time", "station"]).rename(columns={"variable": "what"}),
    ],
    ids=lambda _: "",
)
def test_frames_of_every_shape_and_type_give_the_same_array(frame):
    before = frame.copy()
    options = {"columns": {"variable": "what"}} if "what" in frame else {}
    xr.testing.assert_equal(read_table(frame, **options).sun.sortby("station"), SUN)
    assert frame.equals(before)


@pytest.mark.parametrize(
    "frame",
    [
        SUN.to_pandas(),
        SUN.to_pandas().rename_axis(None).rename_axis(columns=None),
        SUN.T.to_pandas(),
    ],
)
def test_a_wide_frame_is_named_by_the_caller(frame):
    sun = read_table(frame, values="sun (h)").sun
    xr.testing.assert_equal(sun, SUN)
    assert sun.units == "h"


def test_a_matrix_is_reshaped_as_in_a_file():
    frame = pd.DataFrame(np.arange(24.0).reshape(2, 12), index=[2019, 2020], columns=range(1, 13))
    assert read_table(frame).value.sel(time="2020-02-01").item() == 13


def test_many_numbers_pass_unchanged_but_for_their_codes():
    values = np.r_[np.random.default_rng(0).normal(size=2000), -9999, np.nan, 99]
    frame = pd.DataFrame({"x (h)": values}, pd.date_range("2020", periods=len(values), freq="h"))
    ds = read_table(frame, codes={"x": {99: 1, "": 2}}, latitude=52)
    np.testing.assert_array_equal(ds.x.squeeze(), [*values[:-3], np.nan, 2, 1])
    assert ds.indexes["time"].equals(frame.index)


def test_positions_come_back_from_columns_or_from_another_frame():
    ds = SUN.assign_coords(lat=("station", [10.5, 20.5])).to_dataset()
    for found in (
        read_table(ds.to_dataframe()),
        read_table(LONG, station_list=ds.lat.to_dataframe()),
    ):
        assert found.lat.values.tolist() == [10.5, 20.5]


def test_faults_are_named():
    with pytest.raises(TableError, match="The DataFrame is empty"):
        read_table(LONG[:0])
    with pytest.raises(
        TableError, match=r"DataFrame, line 2, column 2 \(x\): 'oops' is not a number"
    ):
        read_table(pd.DataFrame({"x": [1, "oops", 3]}, DAYS))
