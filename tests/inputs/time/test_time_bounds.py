"""Steps that are stamped on an edge of their bounds give what ordinary stamps give."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xsolar
from xsolar.inputs.time import time_axis

DAYS = xsolar.datasets.synthetic(2, days=365, gaps=0.05)[["rsds", "sund", "tasmax", "tasmin"]]


def stamped(ds, stamps, starts, ends):
    ds = ds.assign_coords(time=("time", stamps, {"bounds": "edges"}))
    return ds.assign(edges=(("time", "nv"), np.stack([starts, ends], 1)))


def at_end(ds, freq):
    starts = ds.indexes["time"]
    return stamped(ds, starts.shift(1, freq), starts, starts.shift(1, freq))


@pytest.fixture(scope="module", params=["D", "MS", "D noleap", "MS noleap"])
def pair(request):
    freq, *calendar = request.param.split()
    ds = DAYS if freq == "D" else DAYS.resample(time="MS").mean()
    ds = ds.convert_calendar(*calendar) if calendar else ds
    return ds, at_end(ds, freq)


@pytest.mark.parametrize("lazy", [False, True])
def test_results_are_those_of_the_step_and_go_back_into_the_dataset(pair, lazy):
    ds, ended = pair[0], pair[1].chunk(time=200) if lazy else pair[1]
    fit = ds.solar.fit()
    assert_allclose(ended.solar.fit().b, fit.b)
    assert_allclose(ended.assign(own=ended.solar.predict(fit)).own, ds.solar.predict(fit))
    assert_allclose(ended.solar.climatology().rsds, ds.solar.climatology().rsds)
    assert ended.solar.monthly().time.dt.month.values.tolist() == list(range(1, 13))


def test_a_saved_result_still_knows_its_steps(pair, tmp_path):
    ds, ended = pair
    ended.solar.h0().solar.to_netcdf(tmp_path / "h0.nc")
    saved = xr.load_dataset(tmp_path / "h0.nc").drop_vars("h0")
    assert_allclose(saved.solar.day_length(), ds.solar.day_length())


@pytest.mark.parametrize("stamp", [None, "end"])
def test_daily_moves_days_once(stamp):
    xr.testing.assert_equal(at_end(DAYS, "D").solar.daily(stamp=stamp), DAYS.solar.daily())


def test_one_picked_month_is_the_month_of_its_bounds():
    months = DAYS.resample(time="MS").mean()
    march = at_end(months, "MS").isel(time=2)
    assert_allclose(march.solar.h0().squeeze(), months.solar.h0().isel(time=2))


@pytest.mark.parametrize(("old", "new"), [("noleap", "standard"), ("standard", "noleap")])
def test_bounds_on_the_calendar_before_a_conversion_still_count(old, new):
    ended = at_end(DAYS.convert_calendar(old), "D").convert_calendar(new)
    assert_allclose(ended.solar.h0(), DAYS.solar.h0())


def test_whole_years_whose_bounds_were_dropped_get_a_warning(pair):
    with pytest.warns(xsolar.SolarWarning, match="bounds 'edges' are not in the Dataset"):
        pair[1][["sund"]].solar.h0()


@pytest.mark.parametrize(
    ("start", "stamp", "day"),
    [
        ("2001-03-01 06:00", "end", 1),
        ("2001-02-28 23:00", "start", 1),
        ("2001-02-28 23:00", "end", 1),
        ("2001-03-01 12:00", "start", 1),
        ("2001-03-01 12:00", "end", 2),
    ],
)
def test_a_day_has_the_date_on_which_most_of_it_lies(start, stamp, day):
    edges = pd.date_range(start, periods=4)
    ds = stamped(xr.Dataset(), edges[1:] if stamp == "end" else edges[:-1], edges[:-1], edges[1:])
    assert time_axis.read(ds).index.day.tolist() == [day, day + 1, day + 2]


def test_a_first_record_with_empty_bounds_is_the_day_before():
    ends = pd.date_range("2001-01-01", periods=3)
    ds = stamped(xr.Dataset(), ends, ends[[0, 0, 1]], ends)
    assert time_axis.read(ds).index.day.tolist() == [31, 1, 2]


@pytest.mark.parametrize("zone", ["UTC", "Asia/Tokyo", "America/New_York"])
@pytest.mark.parametrize("clock", ["local", "utc", "aware"])
@pytest.mark.parametrize("freq", ["D", "h"])
def test_bounds_beside_a_time_zone_may_be_local_or_utc(zone, clock, freq):
    aware = pd.date_range("2021-01-01", periods=49, freq=freq, tz=zone)
    edges = {"local": aware.tz_localize(None), "utc": aware.tz_convert(None), "aware": aware}[clock]
    rain = xr.Dataset({"pr": ("time", np.arange(48.0)[::-1], {"units": "mm"})})
    days = stamped(rain, aware[1:], edges[:-1], edges[1:]).solar.daily(running_totals=False)
    assert days.pr.sel(time="2021-01-01") == (47 if freq == "D" else sum(range(24, 48)))
