"""Synthetic look-alikes of ERA5, as its several providers name it."""

import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from xsolar.errors import InputError

LONG = "surface_solar_radiation_downwards"
JOULES = {"units": "J m**-2"}
SOURCES = {
    "old CDS": ("ssrd", JOULES | {"long_name": "Surface solar radiation downwards"}),
    "new CDS": ("ssrd", JOULES | {"GRIB_stepType": "accum"}),
    "CDO": ("SSRD", JOULES | {"cell_methods": "time: mean"}),
    "ARCO": (LONG, JOULES | {"short_name": "ssrd"}),
    "renamed": ("rsds", JOULES | {"shortNameECMWF": "ssrd"}),
    "Earth Engine": (LONG, {"units": "J/m^2"}),
    "Earth Engine, hourly": (f"{LONG}_hourly", {"units": "J m-2"}),
}


def hourly(name, attrs, days=90):
    """Day 1 has 12 MJ m-2 and day 2 has 24, and so on in turn, in hours that go up and down."""
    values = np.resize(np.repeat([0.5e6, 1e6], 24) * np.tile([0.5, 1.5], 24), 24 * days)
    ends = pd.date_range("2021-01-01 01:00", periods=24 * days, freq="h")
    return xr.Dataset({name: ("time", values, attrs)}, {"time": ends, "lat": 0.0})


@pytest.mark.parametrize("source", SOURCES)
def test_hours_are_stamped_at_their_end(source):
    assert_allclose(hourly(*SOURCES[source], days=4).solar.daily().rsds, [12, 24, 12, 24])


@pytest.mark.parametrize(
    ("source", "rule"),
    [
        (source, rule)
        for source in SOURCES
        for rule in ("3h", "D", "MS")
        if rule != "MS" or source not in ("old CDS", "CDO")
    ],
)
def test_averaged_hours_are_refused_and_the_fix_works(source, rule):
    name, attrs = SOURCES[source]
    means = hourly(name, attrs).isel(time=slice(-1)).resample(time=rule).mean()

    def radiation(ds):
        return (ds.solar.daily() if rule == "3h" else ds).solar.monthly().rsds

    fix = name, f"{attrs['units']}/h"
    with pytest.raises(
        InputError, match=re.escape(f"ERA5's hours: ds.solar.declare(radiation={fix}")
    ):
        radiation(means)
    assert_allclose(radiation(means.solar.declare(radiation=fix)), 18, rtol=0.03)


def test_earth_engine_s_sums_are_days_but_its_months_must_be_declared():
    days = hourly(f"{LONG}_sum", {"units": "J/m2"}).isel(time=slice(-1))
    days = days.resample(time="D").sum()
    assert_allclose(days.solar.monthly().rsds, 18, rtol=0.03)
    months = days.resample(time="MS").sum()
    with pytest.raises(InputError, match=r"month's total: .*J/m2/month"):
        months.solar.monthly()


def test_earth_engine_s_hourly_band_is_no_running_total():
    ds = hourly(*SOURCES["Earth Engine, hourly"], days=2).assign_attrs(id="ECMWF/ERA5_LAND/HOURLY")
    assert_allclose(ds.solar.daily().rsds, [12, 24])


@pytest.mark.parametrize(("units", "refused"), [("m", True), ("mm", False)])
def test_total_precipitation_is_era5_s_only_in_metres(units, refused):
    ds = hourly("total_precipitation", {"units": units}, days=3).thin(time=24) * 0
    if refused:
        with pytest.raises(InputError, match="is an accumulation"):
            ds.solar.daily()
    else:
        assert_allclose(ds.solar.daily().pr, 0)
