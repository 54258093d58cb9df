import numpy as np
import pytest

from xsolar import SolarWarning, TableError

FULL = "2020-01-0{}  10.5  11.5  12.5\n"


@pytest.mark.parametrize(
    "above",
    [
        "      date     x     y     z\n",
        "date        x     y     z\n",
        "date x y z\n" + "".join(map(FULL.format, (1, 2, 3))),
    ],
)
def test_a_blank_in_fixed_columns_is_found_by_its_position(read, above):
    ds = read(above + "2020-01-08        21.5\n2020-01-09  30.5        32.5\n")
    expected = [[np.nan, 30.5], [21.5, np.nan], [np.nan, 32.5]]
    np.testing.assert_equal(ds.to_dataarray().values[:, -2:, 0], expected)


@pytest.mark.parametrize(
    "content",
    [
        "date       x y\n2020-01-01 1 5\n2020-01-02 6\n",
        "date        x     y\n2020-01-01  1     5\n2020-01-02     6\n",
        "date\t  x  y\n2020-01-01\t1  5\n2020-01-02  6\n",
    ],
)
def test_a_blank_whose_column_is_not_clear_is_refused(read, content):
    with pytest.raises(TableError):
        read(content)


def test_units_are_placed_under_their_names(read):
    ds = read("date        x     y     z\n            degC        mm\n" + FULL.format(1))
    assert [v.attrs.get("units") for v in ds.values()] == ["degC", None, "mm"]


def test_words_behind_a_complete_row_are_left_out_aloud(series):
    with pytest.warns(SolarWarning, match="left out the words that end line 3"):
        found = series("date x\n2020-01-01 1\n2020-01-02 2  Provisional, not checked\n")
    assert found == {"2020-01-01": 1, "2020-01-02": 2}


def test_wide_gaps_let_names_and_cells_hold_spaces(read):
    ds = read("Station     Date         Max Temp\nHill Top    2020-01-01   31.5\n")
    assert ds["Max Temp"].sel(station="Hill Top").item() == 31.5
