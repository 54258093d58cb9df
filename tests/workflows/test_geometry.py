import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xsolar
from tests.reference import no_compute, stations, sun

METHODS = ["duffie_beckman", "fao56", "spencer"]


def day(number, latitude, **values):
    time = [pd.Timestamp("2001-01-01") + pd.Timedelta(days=number - 1)]
    variables = {name: ("time", [value], {"units": unit}) for name, (value, unit) in values.items()}
    return xr.Dataset(variables, {"time": time, "lat": latitude})


def year(latitudes, calendar="standard", days=365):
    time = xr.date_range("2001-01-01", periods=days, calendar=calendar)
    return xr.Dataset(coords={"time": time, "lat": np.asarray(latitudes, float)})


@pytest.mark.parametrize(
    ("number", "latitude", "h0", "length"),
    [(246, -20, 32.194, 11.666), (135, -22.9, 25.111, 10.895)],
)
def test_fao56_worked_geometry(number, latitude, h0, length):
    ds = day(number, latitude)
    assert ds.solar.h0(geometry="fao56").item() == pytest.approx(h0, abs=5e-4)
    assert ds.solar.day_length(geometry="fao56").item() == pytest.approx(length, abs=5e-4)


def test_fao56_worked_sunshine_estimate():
    ds = day(135, -22.9, sund=(7.1, "h"))
    estimate = ds.solar.predict("angstrom_prescott", {"a": 0.25, "b": 0.5}, geometry="fao56")
    assert estimate.item() == pytest.approx(14.460, abs=5e-4)


def test_fao56_worked_temperature_estimate():
    ds = day(196, 45 + 43 / 60, tasmax=(26.6, "degC"), tasmin=(14.8, "degC"))
    assert ds.solar.h0(geometry="fao56").item() == pytest.approx(40.555, abs=5e-4)
    estimate = ds.solar.predict("hargreaves_samani", "fao56", geometry="fao56")
    assert estimate.item() == pytest.approx(22.290, abs=5e-4)


@pytest.mark.parametrize("latitude", [-80, -45, 0, 23.4, 52.1, 66, 78])
def test_fao56_agrees_with_pyet(latitude):
    import pyet

    ds = year([latitude], days=1461)
    expected = pyet.extraterrestrial_r(ds.indexes["time"], np.radians(latitude))
    assert_allclose(ds.solar.h0(geometry="fao56").squeeze(), expected, rtol=1e-7, atol=1e-6)


def test_spencer_agrees_with_pvlib_at_the_equator():
    import pvlib

    ds, days = year([0]), np.arange(1, 366)
    delta = pvlib.solarposition.declination_spencer71(days)
    assert_allclose(ds.solar.declination(geometry="spencer"), np.degrees(delta), atol=1e-10)
    beam = pvlib.irradiance.get_extra_radiation(days, solar_constant=1361, method="spencer")
    assert_allclose(
        ds.solar.h0(geometry="spencer").squeeze(), beam * np.cos(delta) * 0.0864 / np.pi
    )


def test_default_geometry_is_duffie_and_beckman():
    ds = year(np.linspace(-89, 89, 21))
    h0, length, delta = sun(ds.time.dt.dayofyear, ds.lat)
    assert_allclose(ds.solar.h0(), h0, atol=1e-10)
    assert_allclose(ds.solar.day_length(), length, atol=1e-10)
    assert_allclose(ds.solar.sunset_hour_angle(), length * 7.5, atol=1e-10)
    assert_allclose(ds.solar.declination(), np.degrees(delta), atol=1e-10)


@pytest.mark.parametrize("method", METHODS)
def test_polar_night_is_zero_and_polar_day_is_24_hours(method):
    ds = year([-90, -75, 75, 90])
    h0, length = ds.solar.h0(geometry=method), ds.solar.day_length(geometry=method)
    assert h0.notnull().all()
    assert length.sel(time="2001-06-21").values.tolist() == [0, 0, 24, 24]
    assert h0.sel(time="2001-06-21", lat=[-90, -75]).values.tolist() == [0, 0]


@pytest.mark.parametrize(
    "calendar", ["noleap", "all_leap", "julian", "proleptic_gregorian", "360_day"]
)
def test_every_calendar_counts_its_own_days(calendar):
    ds = year([50], calendar, days=800)
    number = ds.time.dt.dayofyear * (365 / 360 if calendar == "360_day" else 1)
    assert_allclose(ds.solar.h0(), sun(number, ds.lat)[0])


def test_a_month_is_the_mean_of_its_days_or_kleins_day():
    days = year([-70, 45], days=1461)
    expected = sun(days.time.dt.dayofyear, days.lat)[0].resample(time="MS").mean()
    months = xr.Dataset(coords=expected.coords)
    assert_allclose(months.solar.h0(), expected, atol=1e-10)
    february = months.solar.h0(month_rule="mean_day").sel(time="2004-02-01")
    assert_allclose(february, sun(47, days.lat)[0])


def test_latitude_may_be_two_dimensional():
    lat = xr.DataArray(np.linspace(-60, 80, 12).reshape(3, 4), dims=("y", "x"))
    ds = year([0]).drop_vars("lat").assign_coords(lat=lat)
    xr.testing.assert_allclose(ds.solar.h0(), sun(ds.time.dt.dayofyear, ds.lat)[0], atol=1e-10)


@pytest.mark.parametrize(
    "name",
    [
        "h0",
        "day_length",
        "declination",
        "sunset_hour_angle",
        "clearness_index",
        "sunshine_fraction",
    ],
)
def test_dask_input_gives_a_lazy_result_chunked_alike(name):
    ds = stations(gaps=0.1)
    lazy = ds.chunk(time=200, station=2)
    with no_compute():
        result = getattr(lazy.solar, name)()
    assert result.chunksizes == {dim: lazy.chunksizes[dim] for dim in result.dims}
    xr.testing.assert_identical(result.compute(), getattr(ds.solar, name)())


def test_a_grid_with_indexed_latitude_is_lazy_too():
    ds = year(np.arange(-60, 61, 10))
    ds["sund"] = (("time", "lat", "lon"), da.ones((365, 13, 4), chunks=(100, 5, 2)))
    assert ds.solar.h0().chunks == ds.sund.chunks[:2]


def test_ratios_follow_their_definitions():
    ds = stations()
    h0, length, _ = sun(ds.time.dt.dayofyear, ds.lat)
    assert_allclose(ds.solar.clearness_index(), ds.rsds / h0)
    assert_allclose(ds.solar.sunshine_fraction(), ds.sund / length)


@pytest.mark.parametrize(("excess", "fraction"), [(0.4, 1), (0.6, np.nan)])
def test_sunshine_may_exceed_the_day_by_half_an_hour(excess, fraction):
    assert_allclose(day(100, 0, sund=(12 + excess, "h")).solar.sunshine_fraction(), fraction)


@pytest.mark.parametrize(
    ("name", "value", "flag"),
    [
        ("rsds", 0, "radiation_not_positive"),
        ("rsds", 50, "radiation_above_h0"),
        ("rsds", np.inf, "radiation_above_h0"),
        ("sund", -0.1, "sunshine_negative"),
        ("sund", 20, "sunshine_above_day_length"),
        ("tasmin", 40, "tmin_above_tmax"),
        ("tasmin", -91, "tmin_out_of_range"),
        ("tasmax", 61, "tmax_out_of_range"),
        ("hurs", 106, "humidity_out_of_range"),
        ("pr", -1, "precipitation_negative"),
        ("clt", 9 / 8, "cloud_out_of_range"),
    ],
)
def test_each_fault_raises_its_own_flag_and_no_other(name, value, flag):
    ds = stations(gaps=0.05, days=60).fillna({"tasmax": 25, "tasmin": -5})
    ds[name][7, 1] = value
    before = ds.copy(deep=True)
    flags = ds.solar.flags()
    assert {key: int(found.sum()) for key, found in flags.items() if found.any()} == {flag: 1}
    assert flags[flag][7, 1]
    xr.testing.assert_identical(ds, before)


def test_polar_night_is_flagged_as_such():
    flags = day(1, 80, rsds=(0.0, "W m-2")).solar.flags()
    assert [name for name, found in flags.items() if found] == ["polar_night"]


def test_an_unknown_geometry_lists_the_known():
    with pytest.raises(xsolar.SolarError, match="Unknown geometry 'fao'. Did you mean 'fao56'"):
        day(1, 0).solar.h0(geometry="fao")


def test_missing_latitude_says_how_to_give_it():
    with pytest.raises(xsolar.InputError, match=r"h0 needs latitude.*declare\(latitude=<number>\)"):
        day(1, 0).drop_vars("lat").solar.h0()


def test_latitude_beyond_the_pole_is_refused():
    with pytest.raises(xsolar.InputError, match="value 126, beyond ±90°.*not swapped"):
        day(1, 126.0).solar.h0()
