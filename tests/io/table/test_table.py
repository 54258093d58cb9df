import pytest

from xsolar import SolarWarning, TableError
from xsolar.io.table import table

EXPECTED = {"2020-01-01": 1, "2020-01-02": 2}


def test_empty_rows_and_columns_pass_without_comment(read):
    ds = read("date,x,,\n#\n2020-01-01,1,,\n\n   \n,,,\n2020-01-02,2,,\n,,,\n")
    assert list(ds) == ["x"]
    assert ds.x.values.tolist() == [[1], [2]]


@pytest.mark.parametrize("row", ["gauge moved", "#2020-01-05,9", "date,x"])
def test_a_row_without_data_is_left_out_aloud(series, row):
    with pytest.warns(SolarWarning, match="left out line 3, with no data"):
        assert series(f"date,x\n2020-01-01,1\n{row}\n2020-01-02,2\n") == EXPECTED


def test_a_header_that_changes_midway_is_refused(read):
    with pytest.raises(TableError, match="line 3 begins a second table with other columns"):
        read("date,x,y\n2020-01-01,1,5\ndate,y,x\n2020-01-02,6,2\n")


def test_too_many_cells_are_refused(read):
    with pytest.raises(TableError, match="line 3 has 3 cells, but the header has 2"):
        read("date,x,\n2020-01-01,1,\n2020-01-02,2,5\n")


def test_too_few_cells_are_missing_values_with_a_warning(series):
    with pytest.warns(SolarWarning, match="fewer cells than the header's 3 on line 2"):
        assert series("date,x,y\n2020-01-01,1\n2020-01-02,2,6\n") == EXPECTED


def test_too_few_cells_between_spaces_are_refused(read):
    with pytest.raises(TableError, match=r"line 3 has 2 cells.*Mark each missing value with NA"):
        read("date x y\n2020-01-01 1 5\n2020-01-02   6\n")


def test_a_column_without_a_name_is_kept_with_a_warning(read):
    with pytest.warns(SolarWarning, match="column_2 has no name"):
        assert read("date\t\tx\n2020-01-01\t1\t\n").column_2.item() == 1


def test_a_wide_header_over_narrow_rows_is_refused(read, monkeypatch):
    monkeypatch.setattr(table, "_SMALL_ARRAY_CELLS", 1000)
    with pytest.raises(TableError, match="Remove the names that head no data"):
        read("date," + ",".join(f"x{n}y" for n in range(900)) + "\n2020-01-01,1" * 5)


def test_lines_are_counted_through_a_long_file(read):
    rows = [f"{station},2020-01-01,1\n" for station in range(70_000)]
    rows[69_000] = "69000,2020-01-01,oops\n"
    with pytest.raises(TableError, match=r"line 69003, column 3 \(x\): 'oops'"):
        read("Title\nstation,date,x\n" + "".join(rows), strict=True)
