"""The dates outrank what resampling has left behind."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from xsolar.errors import InputError, SolarWarning
from xsolar.inputs.time import time_axis


def series(freq, periods, *, bounds=False, **attrs):
    edges = pd.date_range("2001", periods=periods + 1, freq=freq)
    ds = xr.Dataset({"tas": ("time", np.ones(periods), {"units": "degC"})}, {"time": edges[:-1]})
    if bounds:
        ds["time_bnds"] = ("time", "nv"), np.stack([edges[:-1], edges[1:]], 1)
        ds.time.attrs["bounds"] = "time_bnds"
    return ds.assign_attrs(attrs)


def step(ds):
    return time_axis.read(ds).step


DAYS = {
    "declared": series("D", 730).solar.declare(time_step="daily"),
    "bounds": series("D", 730, bounds=True, frequency="day"),
}
MONTHS = {
    "declared": series("MS", 36).solar.declare(time_step="monthly"),
    "marked": series("D", 1095).solar.monthly(),
    "frequency": series("MS", 36, bounds=True, frequency="mon"),
}


@pytest.mark.parametrize("rule", ["MS", "ME"])
@pytest.mark.parametrize("kind", DAYS)
def test_days_that_were_averaged_to_months_are_months(kind, rule):
    assert step(DAYS[kind].resample(time=rule).mean()) == "monthly"


@pytest.mark.parametrize("rule", ["YS", "YE", "QS-DEC"])
@pytest.mark.parametrize("ds", [*DAYS.values(), *MONTHS.values()], ids=[*DAYS, *MONTHS])
def test_seasons_and_years_are_refused(ds, rule):
    longer = ds.resample(time=rule).mean()
    with pytest.raises(InputError, match="Only days and months can be used"):
        step(longer)


def test_one_month_s_mean_is_a_month():
    assert step(series("D", 31).resample(time="MS").mean()) == "monthly"


def test_averaged_bounds_are_no_days_even_around_their_stamps():
    months = DAYS["bounds"].resample(time="MS").mean()
    assert step(months.assign_coords(time=months.time_bnds.mean("nv").to_numpy())) == "monthly"
    assert step(DAYS["bounds"].sel(time=DAYS["bounds"].time.dt.day == 15)) == "daily"


@pytest.mark.parametrize("kind", MONTHS)
def test_months_that_were_spread_over_their_days_are_days(kind):
    assert step(MONTHS[kind].resample(time="D").ffill()) == "daily"


@pytest.mark.parametrize("kind", MONTHS)
def test_a_selection_of_months_stays_monthly(kind):
    ds = MONTHS[kind]
    for chosen in ([5], [5, 17, 29], [5, 6, 7, 17], [2, 9, 11]):
        assert step(ds.isel(time=chosen)) == "monthly"


def test_every_january_may_be_every_year_until_it_is_declared():
    januaries = MONTHS["marked"].sel(time=["2001-01-01", "2002-01-01", "2003-01-01"])
    with pytest.warns(SolarWarning, match="lie 12 months apart"):
        assert step(januaries) == "monthly"
    assert step(januaries.solar.declare(time_step="monthly")) == "monthly"


def test_a_declaration_holds_for_dates_that_looked_like_months_when_it_was_made():
    firsts = series("MS", 12).solar.declare(time_step="daily")
    assert step(firsts) == step(firsts.isel(time=slice(3, 9))) == "daily"


TEN_DAYS = pd.to_datetime([f"2001-{month}-{day}" for month in range(1, 13) for day in (1, 11, 21)])
WEEKS = {
    "weeks": series("D", 365).resample(time="W").mean(),
    "weeks of declared days": DAYS["declared"].resample(time="W").mean(),
    "pentads without leap days": series("5D", 73).convert_calendar("noleap"),
    "ten days, with a gap": series("D", 36).assign_coords(time=TEN_DAYS).drop_isel(time=[9, 10]),
    "half months": series("SMS", 24),
}


@pytest.mark.parametrize("kind", WEEKS)
def test_periods_between_days_and_months_are_not_taken_for_days_in_silence(kind):
    with pytest.warns(SolarWarning, match="weeks or ten-day periods"):
        step(WEEKS[kind])
    assert step(WEEKS[kind].resample(time="MS").mean()) == "monthly"
    assert step(WEEKS[kind].solar.declare(time_step="daily")) == "daily"


def test_scattered_days_and_days_with_bounds_are_no_weeks():
    days = series("D", 730, bounds=True)
    assert step(days.isel(time=slice(None, None, 7))) == "daily"
    assert step(series("D", 730).isel(time=np.cumsum(range(5, 30)))) == "daily"
