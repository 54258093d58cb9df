import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xsolar
from xsolar import SolarWarning

TILTS = list(range(91))


@pytest.fixture(scope="module")
def ds():
    return xsolar.datasets.synthetic(5, days=730, latitude=(-45, 75), variables=["rsds", "sund"])


@pytest.mark.parametrize("monthly_data", [False, True])
@pytest.mark.parametrize("by", ["year", "month"])
def test_no_plane_that_is_tried_by_hand_does_better(ds, by, monthly_data):
    ds = ds.solar.monthly() if monthly_data else ds
    best = ds.solar.best_tilt(by=by, albedo=0.3)

    def total(daily):
        energy = daily * ds.time.dt.days_in_month if monthly_data else daily
        return energy.groupby("time.month").sum() if by == "month" else energy.sum("time")

    level = total(ds.solar.tilted(0))
    tried = total(ds.solar.tilted(TILTS, [0, 180], 0.3)).max(["tilt", "azimuth"])
    chosen = total(ds.solar.tilted(best.tilt, best.azimuth, 0.3))
    assert (chosen >= tried * (1 - 1e-4)).all()
    xr.testing.assert_allclose(level * (1 + best.gain), chosen, rtol=1e-3, check_dim_order=False)


def test_planes_face_the_equator_but_in_a_tropical_summer(ds):
    assert_allclose(ds.solar.best_tilt().azimuth, np.where(ds.lat > 0, 180, 0))
    assert xsolar.datasets.wa().solar.best_tilt(by="month").azimuth[[5, 11]].values.tolist() == [
        0,
        180,
    ]


def test_polar_night_has_nothing_to_gain():
    ds = xsolar.datasets.synthetic(1, days=365, latitude=(78, 79), variables=["rsds"])
    december = (
        ds.solar.best_tilt(by="month").sel(month=12).isel(station=int(ds.lat.argmax("station")))
    )
    assert ds.lat.max() > 69
    assert [december.tilt, december.gain] == [0, 0]


def test_a_season_counts_no_more_for_being_in_the_record_twice(ds):
    year = ds.isel(time=slice(365))
    longer = xr.concat(
        [year, year.isel(time=slice(90)).assign_coords(time=ds.time[365:455])], "time"
    )
    assert_allclose(longer.solar.best_tilt().tilt, year.solar.best_tilt().tilt, atol=0.11)


def test_half_a_year_gives_only_its_months(ds):
    half = ds.isel(time=slice(181))
    with pytest.warns(SolarWarning, match='try by="month"'):
        assert half.solar.best_tilt().tilt.isnull().all()
    assert (half.solar.best_tilt(by="month").tilt.count("month") == 6).all()
