"""Saved totals keep mapping. The files under fixtures/ are synthetic, and are never made again."""

from pathlib import Path

import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xsolar
from xsolar.results import totals_format

SAVED = Path(__file__).parents[1] / "fixtures" / "totals_1"


@pytest.mark.parametrize("by", ["year", "month", "mean_year", "mean_month"])
def test_saved_totals_map_as_they_did_when_they_were_saved(by):
    totals = xr.load_dataset(SAVED / f"{by}.nc")
    mapped = totals.solar.interpolate(xsolar.grid((12, 52, 18, 67), 3))
    expected = xr.load_dataset(SAVED / "expected.nc")[f"by_{by}"]
    for name in ("total", "lower", "upper"):
        assert_allclose(mapped[name], expected.sel(value=name), rtol=1e-5)


def test_a_saved_map_still_knows_its_stations_and_its_level():
    mapped, totals = (xr.load_dataset(SAVED / name) for name in ("map.nc", "mean_year.nc"))
    assert totals_format.is_totals(mapped)
    assert totals_format.level(mapped) == 0.9
    assert_allclose(totals_format.stations(mapped), [totals.lat, totals.lon])
