"""Climate files as their providers hand them out, and synthetic look-alikes of some others."""

import dask
import numpy as np
import pandas as pd
import pyet
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from xsolar.errors import InputError


@pytest.fixture(params=[None, {}], ids=["numpy", "dask"])
def opened(request, data_dir):
    files = []

    def open_files(folder, pattern="*.nc"):
        paths = sorted((data_dir / "netcdf" / folder).glob(pattern))
        parts = [xr.open_dataset(path, chunks=request.param) for path in paths]
        files.extend(parts)
        if len(parts) == 1:
            return parts[0]
        same = {"data_vars": "minimal", "coords": "minimal", "compat": "override"}
        return xr.combine_by_coords(parts, combine_attrs="drop_conflicts", join="exact", **same)

    yield open_files
    for file in files:
        file.close()


def lazily(function, *arguments, **options):
    def never(*_, **__):
        raise AssertionError("dask computed")

    with dask.config.set(scheduler=never):
        return function(*arguments, **options)


def fao_h0(day, latitude):
    """FAO-56's equations 21 to 25."""
    angle, phi = 2 * np.pi * day / 365, np.radians(latitude.astype(float))
    delta = 0.409 * np.sin(angle - 1.39)
    sunset = np.arccos((-np.tan(phi) * np.tan(delta)).clip(-1, 1))
    path = sunset * np.sin(phi) * np.sin(delta) + np.cos(phi) * np.cos(delta) * np.sin(sunset)
    return 1440 / np.pi * 0.082 * (1 + 0.033 * np.cos(angle)) * path


def day_of_year(ds):
    return ds.time.dt.dayofyear * (365 / 360 if ds.time.dt.calendar == "360_day" else 1)


def assert_same(actual, expected, rtol=1e-5, atol=1e-6):
    assert actual.notnull().any()
    assert_allclose(actual, expected.transpose(*actual.dims), rtol=rtol, atol=atol)


def assert_hargreaves_samani(ds, tmax, tmin, latitude):
    estimate = lazily(ds.solar.predict, "hargreaves_samani", {"a": 0.16}, geometry="fao56")
    spread = tmax.astype(float) - tmin
    h0 = fao_h0(day_of_year(ds), latitude)
    expected = (0.16 * np.sqrt(spread.where(spread >= 0))).clip(max=1) * h0
    assert_same(estimate, expected.where(h0 > 0, 0))
    return estimate


def test_every_folder_has_a_test(data_dir):
    tests = " ".join(name for name in globals() if name.startswith("test_"))
    assert [path.name for path in (data_dir / "netcdf").iterdir() if path.name not in tests] == []


def test_era5_cancities_fits_global_radiation_and_not_the_net_beside_it(opened):
    ds = opened("era5_cancities")
    fit = lazily(ds.solar.fit, "swartman_ogunlade", geometry="fao56").compute()
    assert (fit.status == 0).all()
    city = ds.sel(location="Iqaluit").compute()
    time, phi = city.indexes["time"], np.radians(float(city.lat))
    hours, length = city.sund.to_numpy() / 3600, np.asarray(pyet.daylight_hours(time, phi))
    k = city.rsds.to_numpy() * 0.0864 / np.asarray(pyet.extraterrestrial_r(time, phi))
    design = np.c_[np.ones_like(k), np.minimum(hours / length, 1), 100 * city.hurs.clip(max=1)]
    good = (k > 0) & (k <= 1) & (hours <= length + 0.5)
    expected = np.linalg.lstsq(design[good], k[good])[0]
    assert_allclose(
        fit[["a", "b", "c"]].sel(location="Iqaluit").to_dataarray(), expected, rtol=1e-3
    )
    with pytest.raises(InputError, match="'rss' is net radiation"):
        ds.drop_vars("rsds").solar.fit()


def test_era5_hourly_new_cds_is_stamped_at_the_end_without_being_told(opened):
    ds = opened("era5_hourly_new_cds")
    with pytest.raises(InputError, match=r"ds\.solar\.daily\(\)"):
        ds.solar.fit("supit")
    days = lazily(ds.solar.daily).compute()
    hourly = ds.compute()
    ended = hourly.assign_coords(valid_time=hourly.valid_time - np.timedelta64(1, "h"))
    sums = ended.isel(valid_time=slice(1, None)).resample(valid_time="D")
    assert_same(days.pr, sums.sum(min_count=24).tp * 1000)
    assert_same(days.rsds, sums.sum().ssrd / 1e6)  # the last hour of May is absent, and dark
    assert_same(days.tasmax, hourly.t2m.resample(valid_time="D").max() - 273.15, atol=1e-4)
    assert_same(days.clt, hourly.tcc.resample(valid_time="D").mean())
    assert (days.solar.fit("supit").status == 0).all()
    with pytest.raises(InputError, match="fetch all 24"):
        ds.isel(valid_time=slice(12, None, 24)).solar.clearness_index()


def test_cmip5_360day_predicts_on_its_own_calendar(opened):
    ds = opened("cmip5_360day")
    estimate = assert_hargreaves_samani(ds, ds.tasmax, ds.tasmin, ds.lat)
    assert estimate.sizes == ds.tasmax.sizes
    assert lazily(ds.solar.monthly).time.dt.calendar == "360_day"


def test_cmip6_rsdt_monthly_agrees_with_h0_and_is_not_taken_for_radiation(opened):
    ds = opened("cmip6_rsdt_monthly")
    error = lazily(ds.solar.h0, geometry="spencer") / 0.0864 - ds.rsdt
    assert np.sqrt((error**2).mean()) < 5
    with pytest.raises(InputError, match="needs radiation"):
        ds.solar.clearness_index()


@pytest.mark.parametrize("file", ["test1.nc", "test2.nc"])
def test_cordex_eur11_rotated_uses_true_latitude_given_or_derived(opened, file):
    ds = opened("cordex_eur11_rotated", file)
    expected = fao_h0(day_of_year(ds), ds.lat)
    assert_same(lazily(ds.solar.h0, geometry="fao56"), expected)
    bare = ds.drop_vars(["lat", "lon"])
    assert_same(lazily(bare.solar.h0, geometry="fao56"), expected, rtol=1e-4)


def test_cordex_eur44_no_latlon_gets_its_latitude_from_the_pole(opened):
    ds = opened("cordex_eur44_no_latlon")
    h0 = lazily(ds.solar.h0, geometry="fao56")
    pole = np.radians(ds.rotated_latitude_longitude.grid_north_pole_latitude)
    y, x = np.radians(ds.rlat), np.radians(ds.rlon)
    latitude = np.degrees(
        np.arcsin(np.sin(y) * np.sin(pole) + np.cos(y) * np.cos(x) * np.cos(pole))
    )
    assert_same(h0.lat, latitude)
    january = xr.DataArray(np.arange(1, 32), dims="day")
    assert_same(h0.isel(time=0), fao_h0(january, latitude).mean("day"))


def test_haduk_daily_12km_leaves_out_tasmin_above_tasmax(opened):
    ds = opened("haduk_daily_12km")
    assert lazily(ds.solar.flags).tmin_above_tmax.sum() == 35
    estimate = assert_hargreaves_samani(ds, ds.tasmax, ds.tasmin, ds.latitude)
    for result in (estimate, lazily(ds.solar.monthly).tasmax):
        assert result[result.grid_mapping].attrs == ds.transverse_mercator.attrs
    assert ds.assign(estimate=estimate).estimate.shape == estimate.shape
    assert estimate.grid_mapping == "spatial_ref"


def test_haduk_sun_monthly_totals_become_daily_means(opened):
    ds = opened("haduk_sun_monthly")
    per_day = ds.sun / ds.time.dt.days_in_month
    assert_same(lazily(ds.solar.monthly).sund, per_day)
    assert_same(lazily(ds.solar.climatology).sund, per_day.groupby("time.month").mean())
    estimate = lazily(ds.solar.predict, "angstrom_prescott", "fao56")
    assert_same(estimate, (0.25 + 0.5 * per_day / ds.solar.day_length()) * ds.solar.h0())


def test_ukcp18_cpm_rotated_has_net_shortwave_which_is_refused(opened):
    ds = opened("ukcp18_cpm_rotated")
    with pytest.raises(InputError, match=r"needs radiation.*'rss' is net radiation"):
        ds.solar.clearness_index()
    with pytest.raises(InputError, match="'rss' cannot be radiation: it is net radiation"):
        ds.solar.declare(radiation="rss")
    assert_same(lazily(ds.solar.h0, geometry="fao56"), fao_h0(day_of_year(ds), ds.latitude))


def test_synthetic_temperatures_on_the_ukcp18_grid_keep_the_ensemble(opened):
    ds = opened("ukcp18_cpm_rotated")
    warm = (ds.rss / 20 + 8).drop_attrs(deep=False)
    attrs = {"standard_name": "air_temperature", "units": "degC", "cell_methods": "time: mean"}
    ds = ds.assign(tasmax=warm.assign_attrs(attrs), tasmin=(warm / 2).assign_attrs(attrs))
    assert assert_hargreaves_samani(ds, ds.tasmax, ds.tasmin, ds.latitude).dims == ds.rss.dims
    assert lazily(ds.solar.climatology).tasmax.sizes["month"] == 12


def synthetic(time, places, variables):
    """Each variable is (low, high, attributes), with seeded uniform values."""
    rng, shape = np.random.default_rng(0), (len(time), *map(len, places.values()))
    return xr.Dataset(
        {
            name: (("time", *places), rng.uniform(low, high, shape).astype("f4"), attrs)
            for name, (low, high, attrs) in variables.items()
        },
        {"time": time, **places},
    )


def daymet(time, **variables):
    def described(long_name, units, methods):
        return {"long_name": long_name, "units": units, "cell_methods": f"area: mean {methods}"}

    ds = synthetic(
        time,
        {"y": [1000.0, 0.0], "x": [0.0, 1000.0]},
        {name: (low, high, described(*text)) for name, (low, high, *text) in variables.items()},
    )
    latitude = (("y", "x"), [[42.51, 42.51], [42.5, 42.5]], {"units": "degrees_north"})
    return ds.assign_coords(lat=latitude)


def test_synthetic_daymet_days_turn_the_daylight_mean_into_a_total():
    # Daymet leaves out 31 December in leap years.
    ds = daymet(
        pd.date_range("2020-01-01 12:00", periods=365),
        srad=(100, 250, "daylight average incident shortwave radiation", "W/m2", "time: mean"),
        dayl=(33000, 40000, "daylength", "s", ""),
        tmax=(15, 25, "daily maximum temperature", "degrees C", "time: maximum"),
        tmin=(0, 10, "daily minimum temperature", "degrees C", "time: minimum"),
        prcp=(0, 9, "daily total precipitation", "mm/day", "time: sum"),
    )
    assert_hargreaves_samani(ds, ds.tmax, ds.tmin, ds.lat)
    total = ds.srad * ds.dayl / 1e6
    months = ds.solar.monthly()
    assert_same(months.rsds, total.resample(time="MS").mean())
    assert_same(months.pr, ds.prcp.resample(time="MS").mean())
    assert_same(months.solar.clearness_index() * months.h0, months.rsds)


def test_synthetic_daymet_months_turn_their_totals_into_means():
    days = "within days time: mean over days"
    ds = daymet(
        pd.date_range("2020-01-01", periods=12, freq="MS") + pd.Timedelta("15.5D"),
        tmax=(15, 25, "monthly average temperature", "degrees C", f"time: maximum {days}"),
        tmin=(0, 10, "monthly average temperature", "degrees C", f"time: minimum {days}"),
        prcp=(
            0,
            90,
            "monthly total precipitation",
            "mm",
            "time: sum within days time: sum over days",
        ),
    )
    assert_same(ds.solar.monthly().pr, ds.prcp / ds.time.dt.days_in_month)
    estimate = ds.solar.predict("hargreaves_samani", "fao56")
    assert_same(estimate, 0.16 * np.sqrt(ds.tmax - ds.tmin) * ds.solar.h0())


def test_synthetic_e_obs_tells_three_air_temperatures_apart():
    def air(which):
        return {"standard_name": "air_temperature", "units": "Celsius", "long_name": which}

    flux = {"standard_name": "surface_downwelling_shortwave_flux_in_air", "units": "W/m2"}
    ds = synthetic(
        pd.date_range("2020-06-01", periods=60),
        {"latitude": [45.05, 45.15], "longitude": [7.05]},
        {
            "tx": (20, 30, air("maximum temperature")),
            "tn": (5, 15, air("minimum temperature")),
            "tg": (15, 20, air("mean temperature")),
            "rr": (0, 9, {"standard_name": "thickness_of_rainfall_amount", "units": "mm"}),
            "hu": (40, 90, {"units": "%"}),
        },
    )
    estimate = assert_hargreaves_samani(ds, ds.tx, ds.tn, ds.latitude)
    ds["qq"] = (estimate.dims, estimate.data / 0.0864, flux)
    assert_allclose(ds.solar.fit("hargreaves_samani", geometry="fao56").a, 0.16)
    assert {"rsds", "tas", "tasmax", "tasmin", "pr", "hurs"} <= set(ds.solar.monthly())
