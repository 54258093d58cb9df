"""Totals that were summed, averaged or subtracted map with the right H0, or are refused."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xsolar
from xsolar import InputError, SolarWarning

AREA = xsolar.grid((14, 50, 16, 70), 2)
SAVED = Path(__file__).parents[2] / "fixtures" / "totals_1"


def half_of_h0(places):
    """Two years in which every day has a clearness of 0.5."""
    ds = places.assign_coords(time=xr.date_range("2001", periods=730))
    return ds.assign(rsds=(0.5 * ds.solar.h0()).drop_attrs(deep=False).assign_attrs(units="MJ m-2"))


@pytest.fixture(scope="module")
def ds():
    position = {"lat": ("station", [55.0, 58, 61, 64]), "lon": ("station", [12.0, 18, 13, 17])}
    return half_of_h0(xr.Dataset(coords=position))


@pytest.fixture(scope="module")
def months(ds):
    return ds.solar.totals(by="month")


@pytest.fixture(scope="module")
def true_year():
    return (
        (half_of_h0(AREA).rsds.sum("time") / 2 / 3.6).broadcast_like(AREA).transpose("lat", "lon")
    )


@pytest.mark.parametrize(
    ("combine", "share"),
    [
        (lambda t: t.resample(time="YS").sum().isel(time=1), 1),
        (lambda t: t.resample(time="YE").sum().isel(time=0), 1),
        (lambda t: t.resample(time="YS-OCT").sum(min_count=12).isel(time=1), 1),
        (lambda t: t.resample(time="YS").mean().isel(time=0), 1 / 12),
        (lambda t: t.rolling(time=12).sum().isel(time=17), 1),
        (lambda t: t.groupby("time.year").sum().isel(year=0), 1),
        (lambda t: t.sum("time"), 2),
    ],
)
def test_months_joined_to_whole_years_map_as_years(months, true_year, combine, share):
    assert_allclose(combine(months).solar.interpolate(AREA).total, share * true_year, rtol=2e-3)


@pytest.mark.parametrize("lazy", [False, True])
def test_a_station_that_lacks_a_month_is_left_out_of_that_year(months, true_year, lazy):
    gappy = months.where((months.time.dt.month != 6) | (months.lat != 58))
    years = (gappy.chunk() if lazy else gappy).resample(time="YS").sum()
    assert_allclose(years.solar.interpolate(AREA).total[0], true_year, rtol=2e-3)


def test_the_twelve_mean_months_add_up_to_a_year(ds, true_year):
    totals = ds.solar.totals(by="mean_month")
    assert_allclose(totals.sum("month").solar.interpolate(AREA).total, true_year, rtol=2e-3)
    with pytest.raises(InputError, match="covers 92 days"):
        totals.sel(month=[6, 7, 8]).sum("month").solar.interpolate(AREA)


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize(
    "combine",
    [
        lambda t: t.resample(time="QS-DEC").sum().isel(time=[3]),
        lambda t: t.resample(time="QS-DEC").mean().isel(time=3),
        lambda t: t.resample(time="YS-OCT").sum(),
        lambda t: t.groupby("time.season").sum(),
        lambda t: t.coarsen(time=2).sum(),
        lambda t: t.sel(time=slice("2001-04", "2001-09")).mean("time"),
        lambda t: t.rolling(time=3).mean(),
        lambda t: t.isel(time=6) - t.isel(time=0),
        lambda t: t.diff("time").isel(time=[2]),
    ],
)
def test_other_combinations_of_months_are_refused(months, combine, lazy):
    totals = combine(months)
    with pytest.raises(InputError, match="neither single months nor whole years.*then sum"):
        (totals.chunk() if lazy else totals).solar.interpolate(AREA).compute()


@pytest.mark.parametrize(
    "keep",
    [
        lambda t: t.isel(time=[0, 12]),
        lambda t: t.isel(time=slice(2, None, 3)),
        lambda t: t.isel(time=5),
        lambda t: t.groupby("time.month").mean(),
        lambda t: t * 3.6,
        lambda t: t.where(t.time.dt.month > 3),
    ],
)
def test_months_that_are_still_months_are_mapped(months, keep):
    expected = keep(months.solar.interpolate(AREA)).total
    assert_allclose(keep(months).solar.interpolate(AREA).total, expected, rtol=1e-6)


@pytest.mark.parametrize(
    "combine",
    [
        lambda t: t.resample(time="YS").sum().isel(time=[1]),
        lambda t: t.resample(time="YS").mean().isel(time=[1]),
        lambda t: t.resample(time="QS-DEC").sum().isel(time=[3]),
        lambda t: t.resample(time="QS-DEC").mean(),
        lambda t: t.groupby("time.season").mean(),
        lambda t: t.rolling(time=2).sum(),
        lambda t: t.diff("time"),
    ],
)
def test_combined_months_of_an_old_file_are_refused(combine):
    with pytest.raises(InputError, match="then sum, average or subtract the maps"):
        combine(xr.load_dataset(SAVED / "month.nc")).solar.interpolate(AREA)


def test_an_old_file_that_lost_its_months_is_taken_for_a_year_aloud():
    totals = xr.load_dataset(SAVED / "mean_month.nc")
    totals.sum("month").solar.interpolate(AREA)  # measured_share shows all twelve
    with pytest.warns(SolarWarning, match="mapped as whole years"):
        totals.sel(month=[6, 7]).sum("month").solar.interpolate(AREA)


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t - t.mean("station"), "negative"),
        (lambda t: t - 0.97 * t, "differences or ratios"),
        (lambda t: t / t.mean("station"), "differences or ratios"),
    ],
)
def test_differences_and_ratios_of_years_are_refused(change, message, lazy):
    totals = change(xr.load_dataset(SAVED / "mean_year.nc"))
    with pytest.raises(InputError, match=message):
        (totals.chunk() if lazy else totals).solar.leave_one_out().compute()


def test_days_follow_the_calendar():
    days = xr.date_range("2001", periods=360, calendar="360_day", use_cftime=True)
    ds = half_of_h0(xr.Dataset(coords={"lat": 50.0, "lon": 8.0})).isel(time=slice(360))
    totals = ds.assign_coords(time=days).solar.totals(by="month")
    assert (totals.days == 30).all()
    assert np.isfinite(totals.resample(time="YS").sum().solar.interpolate(AREA).total).all()


def test_totals_on_a_plane_map_with_that_planes_change_with_latitude(ds):
    """From 55° to 50° N, November's H0 grows by half, and the light on a steep plane less."""
    south = xsolar.grid((14, 50, 16, 52), 2)
    options = {"by": "mean_month", "tilt": [0, 60]}
    mapped = ds.isel(station=[0]).solar.totals(**options).solar.interpolate(south)
    ratio = (mapped.total / half_of_h0(south).solar.totals(**options).total).sel(month=11)
    assert_allclose(ratio.sel(tilt=0), 1, rtol=1e-3)
    assert_allclose(ratio.sel(tilt=60), 1, rtol=0.15)


def test_totals_on_different_planes_are_not_mapped(ds):
    with pytest.raises(InputError, match="one tilt and one azimuth"):
        ds.solar.totals(tilt=ds.lat).solar.interpolate(AREA)
    with pytest.raises(InputError, match="one tilt and one azimuth"):
        ds.solar.totals(tilt=30, azimuth=30 * ds.time.dt.month).solar.interpolate(AREA)
