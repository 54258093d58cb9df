import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from xsolar.errors import InputError
from xsolar.inputs.time import time_axis

CALENDARS = ["standard", "proleptic_gregorian", "julian", "noleap", "all_leap", "360_day"]


def on(time, **attrs):
    time = pd.to_datetime(time) if isinstance(time, list) else time
    return xr.Dataset(coords={"time": time, "lat": 50.0}, attrs=attrs)


def bounded(stamps, starts, ends):
    ds = on(stamps)
    ds.time.attrs["bounds"] = "bnds"
    edges = np.stack([pd.to_datetime(starts), pd.to_datetime(ends)], axis=1)
    return ds.assign(bnds=(("time", "nv"), edges))


JANUARY = bounded(["2001-01-16"], ["2001-01-01"], ["2001-02-01"])


@pytest.mark.parametrize("calendar", CALENDARS)
@pytest.mark.parametrize("stamp", ["MS", "ME"])
def test_a_month_s_h0_is_the_mean_of_its_days_on_every_calendar(calendar, stamp):
    days = on(xr.date_range("2000", "2002", calendar=calendar, use_cftime=True, inclusive="left"))
    expected = days.solar.h0().resample(time=stamp).mean()
    assert_allclose(on(expected.indexes["time"]).solar.h0(), expected)


def test_the_solstice_of_a_360_day_year_is_the_real_one():
    year = on(xr.date_range("2001", periods=360, calendar="360_day"))
    assert year.solar.declination().idxmin().item().strftime("%m-%d") == "12-20"


@pytest.mark.parametrize(
    ("ds", "step"),
    [
        (on(["2001-01-31", "2001-02-01"]), "daily"),
        (on(["2001-01-15"]), "daily"),
        (on(["2001-01-05", "2001-03-20", "2001-07-02"]), "daily"),
        (on(pd.date_range("2001-03-24", periods=3, tz="Europe/Zurich")), "daily"),
        (on(pd.date_range("1500-01-01", periods=3, unit="s")), "daily"),
        (on(["2001-03-01", "2001-01-01", "2001-02-01"]), "monthly"),
        (on(["2001-01-16 12:00", "2001-02-15 00:00"]), "monthly"),
        (on(["2001-01-16"], frequency="mon"), "monthly"),
        (on(["2001-01-01"]).solar.declare(time_step="monthly"), "monthly"),
        (JANUARY, "monthly"),
        (JANUARY.chunk(), "monthly"),
        (bounded(["2001-02-01"], ["2001-01-01"], ["2001-02-01"]), "monthly"),
        (xr.Dataset(coords={"month": [3, 1, 2]}), "climatology"),
    ],
)
def test_the_step_is_recognised(ds, step):
    assert time_axis.read(ds).step == step


def test_bounds_left_over_from_the_days_do_not_hide_months():
    stale = bounded(*(["2001-01-" + day, "2001-02-" + day] for day in ("01", "15", "16")))
    assert time_axis.read(stale).step == "monthly"


@pytest.mark.parametrize(
    "ds",
    [
        on(["2001-06-21"]).isel(time=0).reset_coords("lat").assign(tas=20),
        on(["2001-06-21"]).rename(time="date"),
        on(["2001-06-21"]).swap_dims(time="row"),
        on(["2001-06-21"]).swap_dims(time="row").reset_coords("time"),
    ],
)
def test_time_may_be_a_scalar_a_column_or_have_another_name(ds):
    assert_allclose(ds.solar.day_length(), [16.15], atol=0.01)


@pytest.mark.parametrize(
    ("ds", "message"),
    [
        (xr.Dataset(coords={"lat": [1]}), "No time axis was found among the dimensions (lat)"),
        (on(np.arange(3)), "'time' holds int64, not a series of dates"),
        (on(pd.DatetimeIndex([])), "'time' is empty"),
        (on(xr.date_range("2001", periods=1, calendar="noleap")[:0]), "'time' is empty"),
        (on(["2001-01-01", None]), "steps without a date"),
        (on(["2001-01-01"] * 2), "duplicates: 2001-01-01 00:00:00. Keep one of each"),
        (on(pd.date_range("2001", periods=3, freq="h")), "them first: ds.solar.daily()"),
        (on(pd.date_range("2001", periods=3, freq="YS")), "may be days, months or longer periods"),
        (on(["2001-01-10", "2001-02-10", "2001-03-10"]), 'declare(time_step="daily") or "monthly"'),
        (bounded(["2001-01-04"], ["2001-01-01"], ["2001-01-09"]), "span up to 8 days"),
        (xr.Dataset(coords={"month": [0, 1]}), "must hold month numbers from 1 to 12"),
        (xr.Dataset(coords={"month": ["Jan"]}), "and holds Jan"),
        (
            xr.Dataset(coords=dict.fromkeys("ab", pd.date_range("2001", periods=1))),
            "Several coordinates could be time: 'a', 'b'",
        ),
    ],
)
def test_an_unusable_axis_is_refused_with_the_fix(ds, message):
    with pytest.raises(InputError, match=re.escape(message)):
        time_axis.read(ds)
