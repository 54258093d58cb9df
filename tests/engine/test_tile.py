import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from tests.reference import stations
from xsolar.catalogue import registry
from xsolar.catalogue.records import Term, neighbour
from xsolar.engine import bridge
from xsolar.inputs.selection import Data, Settings

CALENDARS = ["standard", "proleptic_gregorian", "julian", "noleap", "all_leap", "360_day"]


def read(ds, name):
    return bridge.read(Data(ds).select([name], Settings(), "A test"), name).values


@pytest.mark.parametrize("calendar", CALENDARS)
@pytest.mark.parametrize("chunks", [None, {"time": 2}])
def test_neighbours_follow_the_calendar_through_gaps_and_disorder(calendar, chunks):
    days, kept = xr.date_range("0999-02-27", periods=6, calendar=calendar), [3, 0, 2, 1, 5]
    ds = xr.Dataset({"tas": ("time", kept, {"units": "degC"})}, {"time": days[kept]})
    ds = ds.chunk(chunks) if chunks else ds
    assert_allclose(read(ds, neighbour("tmean", +1)), [np.nan, 1, 3, 2, np.nan])


@pytest.mark.parametrize("chunk", [None, 1, 7, 45])
def test_a_window_of_31_days_is_that_of_pandas_across_chunks_and_absent_dates(monkeypatch, chunk):
    def window(values):
        padded = np.pad(np.nan_to_num(values), [(0, 0), (15, 15)])
        return np.lib.stride_tricks.sliding_window_view(padded, 31, axis=1).sum(2)

    term = Term("rain_sum", "", (neighbour("precipitation", 0),), window, halo=15)
    monkeypatch.setitem(registry.TERMS, term.name, term)
    whole = stations(days=300, gaps=0.1)[["pr"]]
    ds = whole.drop_isel(time=[*range(40, 45), *range(100, 170), 290])
    expected = ds.pr.reindex_like(whole).fillna(0).to_pandas().rolling(31, 1, center=True).sum()
    found = read(ds.chunk(time=chunk) if chunk else ds, term.name)
    assert_allclose(found, expected.loc[ds.time.values], atol=1e-9)
