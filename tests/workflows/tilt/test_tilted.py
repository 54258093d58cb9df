"""`diffuse` and `tilted`, against pvlib and against measured hours."""

import numpy as np
import pandas as pd
import pvlib
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xsolar
from tests.reference import no_compute
from xsolar import InputError, SolarError


@pytest.fixture(scope="module")
def ds():
    return xsolar.datasets.synthetic(3, days=365, latitude=(-40, 50), variables=["rsds", "sund"])


def clear_days(latitude):
    """A cloudless day in each month as a Dataset, and pvlib's light and sun every ten minutes."""
    days = pd.date_range("2001-01-15", periods=12, freq="30D")
    times = pd.DatetimeIndex(
        (
            days.values[:, None] + pd.timedelta_range("5min", periods=144, freq="10min").values
        ).ravel()
    )
    sun = pvlib.solarposition.get_solarposition(times, latitude, 0)
    light = pvlib.clearsky.simplified_solis(sun.apparent_elevation)
    rsds = "time", light.ghi.to_numpy().reshape(12, -1).mean(1), {"units": "W m-2"}
    sund = "time", (light.dni > 120).to_numpy().reshape(12, -1).sum(1) / 6, {"units": "h"}
    ds = xr.Dataset({"rsds": rsds, "sund": sund}, {"time": days, "lat": latitude})
    return ds.solar.declare(time_step="daily"), sun, light


@pytest.mark.parametrize("latitude", [-35, -16, 5, 47])
@pytest.mark.parametrize(("tilt", "azimuth"), [(35, None), (30, 90), (30, 225), (90, None)])
def test_clear_days_agree_with_pvlibs_perez(latitude, tilt, azimuth):
    ds, sun, light = clear_days(latitude)
    facing = 180 * (latitude >= 0) if azimuth is None else azimuth
    arguments = tilt, facing, sun.zenith, sun.azimuth, light.dni, light.ghi, light.dhi, 1364
    expected = pvlib.irradiance.get_total_irradiance(*arguments, albedo=0.2, model="perez")
    mean = expected.poa_global.fillna(0).mean() * 0.0864
    assert ds.solar.tilted(tilt, azimuth).mean() == pytest.approx(
        mean, rel=0.06 if tilt == 90 else 0.04
    )


def test_an_overcast_day_is_diffuse_and_nearly_isotropic(ds):
    days = {"time": slice(None, None, 5)}
    dull = ds.copy(deep=True)
    dull.rsds[days], dull.sund[days] = 0.08 * ds.solar.h0()[days], 0
    assert (dull.solar.diffuse() > 0.97 * dull.rsds)[days].all()
    isotropic = pvlib.irradiance.isotropic(40, 1) + pvlib.irradiance.get_ground_diffuse(40, 1, 0.2)
    assert_allclose((dull.solar.tilted(40) / dull.rsds)[days].mean(), isotropic, rtol=0.03)


def test_smooth_estimates_give_a_plane_the_same_gain_as_measurements(knmi):
    ds = knmi[["rsds", "tasmax", "tasmin"]].isel(station=3, time=slice(-2922, None))
    first_half = ds.assign(rsds=ds.rsds.where(ds.time.dt.year < 2017))

    def gain(one):
        sums = one.sel(time=slice("2017", None)).solar.tilted([0, 45]).sum("time")
        return float(sums[1] / sums[0])

    estimates = [first_half.solar.fill(), first_half[["rsds"]].solar.fill(), ds.drop_vars("rsds")]
    estimates.append(ds.solar.predict(ds.solar.fit("hargreaves")).to_dataset())
    assert_allclose(
        list(map(gain, estimates)), gain(ds), rtol=0.035
    )  # taken as measured, up to 8 % low


def test_the_ground_reflects_as_in_pvlib(ds):
    extra = ds.solar.tilted(60, albedo=0.7) - ds.solar.tilted(60, albedo=0)
    assert_allclose(extra, pvlib.irradiance.get_ground_diffuse(60, 1, 0.7) * ds.rsds, rtol=1e-6)


def test_sunshine_is_used_where_there_is_any(ds):
    some = ds.assign(sund=ds.sund.where(ds.time.dt.day < 15))
    mixed, sunny, sunless = (one.solar.diffuse() for one in (some, ds, ds[["rsds"]]))
    assert_allclose(mixed, sunny.where(ds.time.dt.day < 15, sunless))
    assert (ds.assign(sund=0.5 * ds.sund).solar.diffuse() > sunny).mean() > 0.7


@pytest.mark.parametrize("step", ["daily", "monthly", "climatology"])
def test_level_ground_returns_the_input_and_the_poles_give_no_nan(step):
    time = xr.date_range("2001", periods=365)
    ds = xr.Dataset(coords={"time": time, "lat": [-90.0, -80, -66.6, 0, 66.5, 67, 89, 90]})
    clearness = np.random.default_rng(0).uniform(0.02, 0.85, (365, 8))
    rsds = ds.solar.h0().transpose("time", "lat").values * clearness
    ds["rsds"] = ("time", "lat"), np.where(rsds < 0.2, 0.01, rsds), {"units": "MJ m-2 d-1"}
    ds = ds if step == "daily" else getattr(ds.solar, step)(min_coverage=0.3)
    assert_allclose(ds.solar.tilted(0), ds.rsds, rtol=1e-12)
    diffuse, planes = ds.solar.diffuse(), ds.solar.tilted([10, 45, 90], [0, 90, 180])
    assert ((diffuse >= 0) & (diffuse <= ds.rsds)).all()
    # A day of full sun at the pole brings 120 MJ m-2 to a plane that follows it, and 1/π to a wall.
    assert ((planes >= 0) & (planes < 48)).all()


def test_months_agree_with_the_mean_of_their_days(knmi):
    ds = knmi[["rsds", "sund"]].isel(station=[0, 5])
    for one in (ds, ds[["rsds"]]):
        months, days = one.solar.monthly().solar.tilted(45), one.solar.tilted(45)
        assert_allclose(
            months.mean("time"), days.resample(time="MS").mean().mean("time"), rtol=0.02
        )


def test_each_place_has_its_own_plane_by_label(ds):
    slope, aspect = (ds.lat.copy(data=x).drop_attrs() for x in ([0.0, 20, 50], [-1.0, 100, 200]))
    terrain = ds.solar.tilted(slope[::-1], aspect)
    for i, plane in enumerate([(0, 0), (20, 100), (50, 200)]):
        assert_allclose(terrain[:, i], ds.isel(station=i).solar.tilted(*plane))
    radians = np.radians(slope).assign_attrs(units="radian")
    assert_allclose(ds.solar.tilted(radians, aspect), terrain)
    assert_allclose(ds.isel(station=1).solar.tilted(slope, aspect), terrain[:, 1])
    assert ds.solar.tilted(slope.where(slope < 30))[:, 2].isnull().all()


@pytest.mark.parametrize("lazy", [False, True])
def test_a_plane_may_change_by_month_or_by_day(ds, lazy):
    tilt = xr.DataArray(np.arange(12) * 5.0, {"month": range(1, 13)}, "month")
    albedo = xr.where(ds.time.dt.day > 20, 0.8, 0.2)
    with no_compute():
        changing = (ds.chunk(time=100) if lazy else ds).solar.tilted(tilt, albedo=albedo)
    day = "2001-07-25"
    assert_allclose(changing.sel(time=day), ds.solar.tilted(30, albedo=0.8).sel(time=day))


def test_a_grid_and_a_360_day_calendar_are_like_stations():
    grid = xsolar.datasets.synthetic(grid=(3, 2), days=360, variables=["rsds"])
    tilted = grid.solar.tilted(30)
    assert tilted.dims == grid.rsds.dims
    assert_allclose(tilted[:, 1, 1], grid.isel(lat=1, lon=1).solar.tilted(30))
    days = xr.date_range("2001", periods=360, calendar="360_day", use_cftime=True)
    assert_allclose(grid.assign_coords(time=days).solar.tilted(30).mean(), tilted.mean(), rtol=0.02)


def test_gaps_stay_gaps_and_a_record_without_radiation_is_estimated(ds):
    gappy = ds.assign(rsds=ds.rsds.where(ds.time.dt.day > 1))
    assert (gappy.solar.tilted(30).isnull() == gappy.rsds.isnull()).all()
    assert gappy.solar.fill().solar.tilted(30).notnull().all()
    assert_allclose(ds[["sund"]].solar.tilted(0), ds[["sund"]].solar.predict("worldwide"))


def test_results_that_are_put_back_are_not_taken_for_the_radiation(ds):
    results = {"diffuse": ds.solar.diffuse(), "tilted": ds.solar.tilted(30)}
    xr.testing.assert_equal(ds.assign(results).solar.fit(), ds.solar.fit())
    with pytest.raises(InputError, match="radiation"):
        ds[["sund"]].assign(results).solar.fit()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((120,), "from 0 for level ground to 90"),
        (("steep",), "tilt is in degrees"),
        ((np.nan,), "tilt is in degrees"),
        ((30, -90), "south is 180"),
        ((30, 180, 20), "albedo is the share"),
        ((np.array([10, 20, 30]),), "Give a DataArray"),
        ((xr.DataArray([10, 20], dims="station"),), "does not cover the Dataset"),
        ((xr.DataArray(30, attrs={"units": "percent"}),), "Convert it first"),
    ],
)
def test_a_wrong_plane_is_refused(ds, arguments, message):
    with pytest.raises(SolarError, match=message):
        ds.solar.tilted(*arguments)


@pytest.mark.parametrize("name", ["albuquerque", "penn_state"])
def test_measured_sites(name, data_dir):
    from tests.benchmarks import tilt

    days = tilt.site(name)[1]
    estimate = tilt.inputs(days).solar.tilted(float(days.lat))
    rmse, bias = tilt.scores(estimate.to_numpy(), days["Tilt = latitude"].to_numpy())
    assert rmse < 3.2
    assert abs(bias) < 1
    assert ((tilt.inputs(days).solar.diffuse() - days.measured_diffuse) ** 2).mean() < 1.6**2
    errors = tilt.hourly_errors(name)
    assert errors.ghi < 1.01 * errors.baseline
