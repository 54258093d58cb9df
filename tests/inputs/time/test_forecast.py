"""Synthetic forecasts in the layouts of cfgrib."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from xsolar.errors import InputError

ACCUMULATED = {"units": "J m**-2", "GRIB_stepType": "accum"}


def runs(starts, hours, attrs=ACCUMULATED):
    """Each value is the day of the month on which its hour lies, in MJ m-2 for a whole day."""
    time = "time", starts, {"standard_name": "forecast_reference_time"}
    ds = xr.Dataset(coords={"time": time, "step": pd.to_timedelta(hours, "h"), "latitude": 46.0})
    ds.coords["valid_time"] = ds.time + ds.step
    day = (ds.valid_time - np.timedelta64(1, "h")).dt.day
    return ds.assign(ssrd=(day.dims, day.to_numpy() * 1e6 / 24, attrs))


def h0(*dates):
    return xr.Dataset(coords={"time": pd.to_datetime(dates), "lat": 46.0}).solar.h0()


ERA5 = runs(pd.date_range("2021-05-31 18:00", periods=7, freq="12h"), np.arange(1, 13))
LONG = runs(pd.date_range("2021-03-01", periods=2), [240, 264], {"units": "W m-2"})


@pytest.mark.parametrize(
    "ds",
    [
        ERA5,
        ERA5.chunk(time=2, step=5),
        ERA5.drop_vars("valid_time"),
        ERA5.transpose(),
        ERA5.drop_vars("valid_time").assign_coords(step=("step", range(1, 13), {"units": "hours"})),
    ],
)
def test_runs_and_leads_become_one_series(ds):
    days = ds.solar.daily(running_totals=False)
    assert_allclose(days.rsds.sel(valid_time=slice("2021-06-01", "2021-06-03")), [1, 2, 3])


@pytest.mark.parametrize("stated", [True, False])
@pytest.mark.parametrize("picked", [{"time": 0}, {"step": 0}, {"time": 0, "step": 0}])
def test_the_date_is_the_valid_time(picked, stated):
    ds = (LONG if stated else LONG.drop_vars("valid_time")).isel(picked)
    assert_allclose(ds.solar.h0(), h0("2021-03-11", "2021-03-12")[: 3 - len(picked)])
    assert_allclose(ds.solar.daily().solar.h0(), ds.solar.h0())


def test_a_result_for_one_lead_goes_back_into_the_dataset():
    ds = LONG.isel(step=0)
    assert_allclose(ds.assign(own=ds.solar.h0()).own, h0("2021-03-11", "2021-03-12"))


def test_a_time_that_the_user_has_set_stands():
    ds = LONG.isel(step=0).assign_coords(time=pd.date_range("2021-09-01", periods=2))
    assert_allclose(ds.solar.h0(), h0("2021-09-01", "2021-09-02"))


def test_overlapping_runs_are_refused():
    with pytest.raises(InputError, match=r"overlap.*valid_time 2021-03-12.*isel\(step=0\)"):
        LONG.solar.h0()


def test_the_total_of_24_hours_is_that_of_the_day_on_which_the_run_started():
    ds = runs(pd.date_range("2021-03-05", periods=3), [24]).isel(step=0)
    for days in (
        ds.solar.daily(running_totals=True),
        ds.solar.declare(radiation=("ssrd", "J m-2/day")).solar.daily(),
    ):
        assert_allclose(days.rsds * 24, days.time.dt.day)
        assert days.time.dt.day.values.tolist() == [5, 6, 7]


def test_monthly_means_with_a_lead_of_a_day_are_months():
    attrs = ACCUMULATED | {"GRIB_stepType": "avgad"}
    ds = runs(pd.date_range("2021", periods=3, freq="MS"), [24], attrs).isel(step=0)
    assert_allclose(ds.solar.h0(), h0("2021-01-01", "2021-02-01", "2021-03-01"))
