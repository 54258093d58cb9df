import dask
import numpy as np
import pandas as pd
import pvlib
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import xsolar
from xsolar.errors import InputError, SolarError, SolarWarning

CALENDARS = ["standard", "noleap", "all_leap", "360_day", "julian", "proleptic_gregorian"]


def record(time, lat=28.0, lon=84.0, **variables):
    series = {
        name: ("time", np.broadcast_to(values, len(time)).astype(float), {"units": units})
        for name, (values, units) in variables.items()
    }
    return xr.Dataset(series, {"time": time, "lat": lat, "lon": lon})


def hours(days=3, start="2021-03-01"):
    return pd.date_range(start, periods=24 * days, freq="h")


def clear_sky(starts, lat=28.0, lon=84.0, step="1h"):
    """Synthetic irradiance in W m-2, from pvlib's sun at the middle of intervals in UTC."""
    middles = (starts + pd.Timedelta(step) / 2).tz_localize("UTC")
    zenith = pvlib.solarposition.get_solarposition(middles, lat, lon).zenith.to_numpy()
    return 950 * np.cos(np.radians(zenith)).clip(0)


def by_day(values, per_day=24):
    return np.reshape(values, (-1, per_day))


def never(*_, **__):
    raise AssertionError("dask computed")


@pytest.mark.parametrize(
    ("variable", "value", "units", "result", "expected"),
    [
        ("ghi", 100, "W m-2", "rsds", 8.64),
        ("ghi", 360, "kJ/m²", "rsds", 8.64),
        ("ghi", 100, "Wh/m2", "rsds", 8.64),
        ("ghi", 36, "J cm-2 h-1", "rsds", 8.64),
        ("sunshine", 15, "min", "sund", 6),
        ("sunshine", 15, "min/h", "sund", 6),
        ("precipitation", 0.5, "mm", "pr", 12),
        ("pr", 1e-4, "kg m-2 s-1", "pr", 8.64),
        ("t2m", 293.15, "K", "tas", 20),
        ("cloud", 4, "okta", "clt", 0.5),
    ],
)
def test_rates_are_integrated_and_amounts_summed(variable, value, units, result, expected):
    days = record(hours(), **{variable: (value, units)}).solar.daily()
    assert_allclose(days[result], [expected] * 3)


def test_extremes_come_from_the_series_unless_it_has_its_own():
    wave = np.tile(np.arange(24), 3)
    ds = record(hours(), tas=(wave, "degC"), hurs=(50 + wave, "%"))
    first = ds.solar.daily().isel(time=0)
    assert [first[n].item() for n in ("tasmin", "tas", "tasmax", "hursmax")] == [0, 11.5, 23, 73]
    own = ds.assign(tmax=ds.tas.copy(data=wave + 2.0)).solar.daily().isel(time=0)
    assert (own.tasmax.item(), own.tasmin.item()) == (25, 0)


def test_two_readings_a_day_give_no_extremes():
    assert list(record(hours()[::12], tas=(5, "degC")).solar.daily()) == ["tas"]


def test_minutes_with_a_negative_night_give_a_day_that_fits_without_warning():
    time = pd.date_range("2021-03-01", periods=1440 * 8, freq="min") - pd.Timedelta("5.75h")
    sky = clear_sky(time, step="1min")
    share = np.repeat(np.linspace(0.2, 0.9, 8), 1440)
    light = sky * (0.3 + 0.6 * share)
    ds = record(time, ghi=(np.where(sky > 0, light, -4), "W/m2"), sund=((sky > 0) * share, "min"))
    days = ds.solar.daily(utc_offset=5.75)
    assert_allclose(days.rsds, by_day(light, 1440).sum(1) * 60e-6)
    assert days.rsds.attrs["units"] == "MJ m-2 d-1"
    assert days.solar.fit().r2.item() > 0.99


@pytest.mark.parametrize("fault", [np.nan, -9999, np.inf])
def test_a_day_with_a_gap_or_an_impossible_value_is_nan(fault):
    ds = record(hours(), ghi=(clear_sky(hours()), "W/m2"), tas=(9, "degC"), pr=(1, "mm"))
    for name in ds:
        ds[name][30] = fault
    days = ds.solar.daily()
    assert days.isnull().to_dataarray().to_numpy().tolist() == [[False, True, False]] * 5


def test_absent_rows_count_as_gaps_and_absent_days_are_nan():
    ds = record(hours(6).delete([5, *range(48, 72)]), pr=(1, "mm"))
    assert_allclose(ds.solar.daily().pr, [np.nan, 24, np.nan, 24, 24, 24])


def test_a_lower_coverage_scales_the_total_by_the_sun_that_was_missed():
    sky = clear_sky(hours())
    ds = record(hours(), ghi=(sky, "W/m2"), pr=(1, "mm"))
    ds.ghi[30] = ds.pr[30] = np.nan  # noon, with an eighth of the day's sun
    days = ds.solar.daily(min_coverage=0.8)
    assert_allclose(days.rsds, by_day(sky).sum(1) * 0.0036, rtol=0.005)
    assert_allclose(days.pr, 24)
    assert ds.solar.daily(min_coverage=0.9).isel(
        time=1
    ).isnull().to_dataarray().values.tolist() == [
        True,
        False,
    ]


@pytest.mark.parametrize(("lat", "lon"), [(28, 84), (-9, -36), (60, 10), (-40, 175)])
def test_blank_nights_do_not_cost_the_day(lat, lon):
    offset = round(lon / 15)
    time = hours(365, "2021-01-01") - pd.Timedelta(hours=offset)
    fine = pd.date_range(time[0], periods=time.size * 6, freq="10min")
    sky = by_day(clear_sky(fine, lat, lon, "10min"), 6).mean(1)
    blank = np.where(sky > 0, 1, np.nan)
    ds = record(time, lat, lon, ghi=(sky * blank, "W/m2"), sund=((sky > 200) * blank, "h"))
    days = ds.solar.daily(utc_offset=offset)
    assert_allclose(days.rsds, by_day(sky).sum(1) * 0.0036)
    assert_allclose(days.sund, by_day(sky > 200).sum(1))


def test_on_a_local_clock_the_light_itself_places_the_night():
    sky = clear_sky(hours(3, "2021-04-20") - pd.Timedelta("6h"))
    ds = record(hours(3, "2021-04-20"), ghi=(np.where(sky > 0, sky, np.nan), "W/m2"))
    beside_daylight = np.convolve(sky > 0, [1, 1, 1], "same") > 0
    ds["ghi"] = ds.ghi.fillna(0).where(beside_daylight)
    assert_allclose(ds.drop_vars("lon").solar.daily().rsds, by_day(sky).sum(1) * 0.0036)


@given(start=st.integers(0, 23), length=st.integers(1, 23), ahead=st.sampled_from([0, 1, 6]))
def test_an_outage_never_gives_a_low_total_whatever_the_clock(start, length, ahead):
    sky = clear_sky(hours(5) - pd.Timedelta(hours=ahead))
    ds = record(hours(5), ghi=(sky, "W/m2"), sund=(sky > 300, "h"))
    for name in ds:
        ds[name][24 + start : 24 + start + length] = np.nan
    days = ds.solar.daily()
    assert not (days.rsds < 0.98 * by_day(sky).sum(1) * 0.0036).any()
    assert not (days.sund < by_day(sky > 300).sum(1)).any()


def test_without_latitude_night_is_unknown_and_the_warning_says_so():
    sky = clear_sky(hours())
    ds = record(hours(), ghi=(np.where(sky > 0, sky, np.nan), "W/m2")).drop_vars("lat")
    with pytest.warns(SolarWarning, match="Most days of 'ghi' are NaN.*takes latitude"):
        assert ds.solar.daily().rsds.isnull().all()


def test_end_stamps_and_an_offset_move_the_day():
    amounts = np.arange(96.0)[::-1]
    ds = record(hours(4), pr=(amounts, "mm"))
    assert ds.solar.daily(stamp="end").pr.sel(time="2021-03-01") == amounts[1:25].sum()
    moved = ds.solar.daily(stamp="end", utc_offset=-3)
    assert moved.pr.sel(time="2021-03-01") == amounts[4:28].sum()


def test_a_time_zone_gives_days_of_standard_time():
    time = pd.date_range("2021-03-27", periods=72, freq="h", tz="Europe/Zurich")
    days = record(time, pr=(1, "mm")).solar.daily()
    assert days.pr.values.tolist() == [24, 24, 24]
    assert days.time[0] == np.datetime64("2021-03-27")


def bounded(before, after):
    ds = record(hours(), pr=(np.arange(72)[::-1], "mm"))
    edges = np.stack([hours() - pd.Timedelta(before), hours() + pd.Timedelta(after)], axis=1)
    ds.time.attrs["bounds"] = "time_bnds"
    return ds.assign(time_bnds=(("time", "nv"), edges))


def test_bounds_tell_the_stamp_even_when_lazy():
    ds = bounded("1h", "0h")
    assert ds.solar.daily().pr[0] == ds.pr[1:25].sum()
    assert "time_bnds" not in ds.solar.daily().variables
    xr.testing.assert_identical(ds.chunk().solar.daily().compute(), ds.solar.daily())


def test_amounts_that_do_not_fill_their_steps_are_refused():
    with pytest.raises(InputError, match="amounts in 'pr' do not cover their steps"):
        bounded("10min", "0h").solar.daily()


def test_stamps_that_wander_by_seconds_are_accepted():
    jitter = pd.to_timedelta(np.random.default_rng(0).integers(-2, 3, 72), "s")
    assert record(hours() + jitter, pr=(1, "mm")).solar.daily().pr.values.tolist() == [24] * 3


@pytest.mark.parametrize("calendar", CALENDARS)
def test_every_calendar_keeps_its_days(calendar):
    options = {"calendar": calendar, "use_cftime": True}
    time = xr.date_range("2000-02-27 01:30", periods=8 * 5, freq="3h", **options)
    days = record(time, rsds=(100, "W m-2")).solar.daily()
    assert days.indexes["time"].equals(xr.date_range("2000-02-27", periods=5, **options))
    assert_allclose(days.rsds, 8.64)


@given(seed=st.integers(0, 99), chunk=st.integers(1, 120), offset=st.sampled_from([0, -3, 5.5]))
def test_any_order_chunking_and_gaps_match_pandas(seed, chunk, offset):
    rng = np.random.default_rng(seed)
    values = np.where(rng.random((2, 144)) < 0.005, np.nan, rng.gamma(0.5, 2, (2, 144)))
    ds = xr.Dataset({"pr": (("station", "time"), values, {"units": "mm"})}, {"time": hours(6)})
    lazy = ds.isel(time=rng.permutation(144)).chunk(time=chunk, station=1)
    with dask.config.set(scheduler=never):
        days = lazy.solar.daily(utc_offset=offset, running_totals=False)
    table = pd.DataFrame(values.T, hours(6) + pd.Timedelta(hours=offset + 0.5))
    expected = table.resample("D").sum(min_count=24)
    assert days.pr.dims == ("station", "time")
    assert_allclose(days.pr.T, expected.loc[days.indexes["time"]])
    assert days.pr.count() == expected.count().sum()


def test_other_variables_are_carried_as_means_and_keep_out_of_the_roles():
    ds = record(hours(), wind=(np.arange(72), "m/s"), ghi=(100, "W/m2"), rsds=(50, "W/m2"))
    ds = ds.assign(note=("time", ["x"] * 72), owner="synthetic").solar.declare(radiation="ghi")
    ds.rsds.attrs["standard_name"] = "surface_downwelling_shortwave_flux_in_air"
    days = ds.solar.daily()
    assert set(days) == {"rsds", "rsds_original", "wind", "owner"}
    assert (days.wind.values.tolist(), days.wind.units) == ([11.5, 35.5, 59.5], "m/s")
    assert_allclose(days.solar.clearness_index() * days.solar.h0(), 8.64)


def test_days_stay_as_they_are_and_may_be_averaged_by_the_user():
    days = record(hours(62), sund=(0.25, "h")).solar.daily()
    xr.testing.assert_identical(days.solar.daily(), days)
    assert_allclose(days.resample(time="MS").mean().solar.monthly().sund, 6)


def era5_land(days=4):
    """Synthetic, with the attributes and the totals since 00 UTC of the real thing."""
    starts = hours(days) - pd.Timedelta("1h")
    rain = np.random.default_rng(1).gamma(0.3, 1e-3, starts.size)
    hourly = pd.DataFrame({"ssrd": clear_sky(starts, 50, 8) * 3600, "tp": rain}, starts)
    totals = hourly.groupby(starts.normalize()).cumsum()
    grib = {"GRIB_stepType": "accum", "GRIB_jDirectionIncrementInDegrees": 0.1}
    ds = xr.Dataset(
        {
            "ssrd": ("valid_time", totals.ssrd.to_numpy(), {"units": "J m**-2", **grib}),
            "tp": ("valid_time", totals.tp.to_numpy(), {"units": "m", **grib}),
            "t2m": ("valid_time", np.full(starts.size, 280.0), {"units": "K"}),
        },
        {"valid_time": hours(days)},
    )
    return ds.expand_dims(latitude=[50.0], longitude=[8.0]), hourly * [1e-6, 1e3]


def anonymous(ds):
    renamed = ds.rename(ssrd="ghi", tp="pr")
    for variable in renamed.values():
        variable.attrs = {"units": variable.units}
    return renamed


@pytest.mark.parametrize("offset", [0, 1, -7])
@pytest.mark.parametrize("chunk", [None, 7])
def test_era5_land_is_converted_without_being_told(offset, chunk):
    ds, hourly = era5_land()
    days = (ds.chunk(valid_time=chunk) if chunk else ds).solar.daily(utc_offset=offset).squeeze()
    expected = hourly.shift(offset, "h").resample("D").sum().loc["2021-03-02":"2021-03-03"]
    assert_allclose(days.rsds.sel(valid_time=expected.index), expected.ssrd)
    assert_allclose(days.pr.sel(valid_time=expected.index), expected.tp)


@pytest.mark.parametrize("name", ["ghi", "pr"])
@pytest.mark.parametrize("every", [1, 3])
def test_running_totals_that_nothing_announces_are_refused_even_when_lazy(name, every):
    ds, hourly = era5_land()
    ds = anonymous(ds)[[name]].thin(valid_time=every)
    message = f"'{name}' builds up through the day like a running total.*running_totals=True"
    with pytest.raises(InputError, match=message):
        ds.solar.daily()
    lazy = ds.chunk(valid_time=24).solar.daily()
    with pytest.raises(InputError, match=message):
        lazy.compute()
    (told,) = ds.solar.daily(running_totals=True).squeeze().values()
    assert_allclose(told[:3], hourly.resample("D").sum().iloc[1:4, int(name == "pr")])


def test_hourly_amounts_on_the_grid_of_era5_land_are_refused_until_told():
    ds, hourly = era5_land()
    ds = ds[["ssrd"]].copy(data={"ssrd": hourly.ssrd.to_numpy()[None, None] * 1e6})
    with pytest.raises(InputError, match=r"falls during the day.*running_totals=False"):
        ds.solar.daily()
    assert_allclose(ds.solar.daily(running_totals=False).rsds[0, 0, 0], hourly.ssrd[1:25].sum())
    assert ds.solar.daily(running_totals=np.False_).equals(ds.solar.daily(running_totals=False))


def test_a_counter_that_never_starts_again_is_refused():
    with pytest.raises(InputError, match="carries on from day to day"):
        record(hours(5), pr=(np.arange(120), "mm")).solar.daily(running_totals=True)


def test_two_days_of_a_forecast_s_radiation_are_not_totals_since_midnight():
    total = clear_sky(hours(2), 50, 8).cumsum() * 3600
    ds = record(hours(2) + pd.Timedelta("1h"), ghi=(total, "J m-2"))
    with pytest.raises(InputError, match="carries on from day to day"):
        ds.solar.daily(running_totals=True)


def test_days_in_a_time_zone_keep_their_dates_in_summer():
    time = pd.date_range("2021-03-26", periods=5, tz="Europe/Zurich")
    days = record(time, pr=(np.arange(5), "mm")).solar.daily()
    assert days.pr.to_series().to_dict() == dict(zip(time.tz_localize(None), range(5), strict=True))


def test_the_midnight_values_of_era5_land_are_the_days_before():
    ds, hourly = era5_land()
    sample = ds.thin(valid_time=24)
    for call in (sample.solar.daily, sample.solar.clearness_index):
        with pytest.raises(InputError, match=r"'ssrd' is an accumulation with steps 24 h apart"):
            call()
    with pytest.warns(SolarWarning, match="Left out 't2m'"):
        days = sample.solar.daily(running_totals=True).squeeze()
    assert_allclose(days.rsds.sel(valid_time="2021-03-01"), hourly.ssrd.loc["2021-03-01"].sum())
    with pytest.raises(InputError, match="no step ends there"):
        ds.isel(valid_time=slice(12, None, 24)).solar.daily(running_totals=True)


def test_every_sixth_hour_of_era5_is_refused_and_the_fix_works():
    ds = record(hours()[::6], ssrd=(6e6, "J m**-2"))
    with pytest.raises(InputError, match=r"6 h apart.*\('ssrd', 'J m\*\*-2/6 h'\)"):
        ds.solar.daily()
    assert_allclose(ds.solar.declare(radiation=("ssrd", "J m**-2/6 h")).solar.daily().rsds[0], 24)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"stamp": "ending"}, "Unknown stamp 'ending'. Did you mean 'end'"),
        ({"utc_offset": 345}, "utc_offset is in hours"),
        ({"utc_offset": "Asia/Kathmandu"}, "utc_offset is in hours"),
        ({"min_coverage": 80}, "min_coverage is a share from 0 to 1"),
        ({"running_totals": "yes"}, "running_totals is True, False or None"),
    ],
)
def test_wrong_options_are_refused(options, message):
    with pytest.raises(SolarError, match=message):
        record(hours(), pr=(1, "mm")).solar.daily(**options)


@pytest.mark.parametrize(
    ("ds", "message"),
    [
        (record(hours(), ghi=(1, "")), "'ghi' has no units, so it may be a rate or the amount"),
        (record(hours(), sunshine_fraction=(1, "1")), "is not n/N"),
        (record(hours()), "found no numbers along 'time'"),
        (record(hours()[::7], pr=(1, "mm")), "7 h apart, and a day cannot be divided"),
        (record(hours().insert(1, "2021-03-01 00:20"), pr=(1, "mm")), "00:20:00 lies between"),
        (record(hours().insert(1, hours()[0]), pr=(1, "mm")), "has duplicates"),
        (record(pd.date_range("2021", periods=3, freq="MS"), pr=(1, "mm")), "'time' is monthly"),
    ],
)
def test_what_cannot_become_days_is_refused(ds, message):
    with pytest.raises(InputError, match=message):
        ds.solar.daily()


def test_inmet_keeps_the_days_whose_gaps_are_at_night(data_dir):
    path = data_dir / "raw" / "inmet_A322_2021_hourly.csv.gz"
    ds = xsolar.read_table(path).solar.declare(radiation="RADIACAO GLOBAL")
    days = ds.solar.daily(utc_offset=-3, stamp="end").squeeze().sel(time="2021")
    table = pd.read_csv(path, sep=";", decimal=",", skiprows=8, encoding="latin-1")
    hourly = table["RADIACAO GLOBAL (Kj/m²)"].set_axis(hours(365, "2020-12-31 20:00")).loc["2021"]
    totals = hourly.resample("D").sum() / 1000
    daylight = hourly.between_time("06:00", "16:00").resample("D").count() == 11
    kept = days.rsds.notnull().to_numpy()
    assert_allclose(days.rsds[kept], totals[kept], atol=0.01)
    assert not (kept & ~daylight).any()
    assert kept.sum() >= 0.98 * daylight.sum() > 200
    with pytest.warns(SolarWarning, match="the right stamp="):
        ds.solar.daily(utc_offset=-3)
