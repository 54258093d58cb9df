import numpy as np
import pandas as pd
import pvlib
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xsolar
from xsolar import InputError, SolarError


@pytest.fixture(scope="module")
def ds():
    options = {"latitude": (-50, 85), "longitude": (-170, 175), "variables": ["rsds", "sund"]}
    return xsolar.datasets.synthetic(5, days=365, **options)


def local_days(hours):
    """One station's hours, summed to MJ m-2 on the clock that the result states."""
    local = hours.assign_coords(time=hours.time + pd.Timedelta(hours=float(hours.utc_offset)))
    return (local * 0.0036).resample(time="D").sum(min_count=24).dropna("time")


@pytest.mark.parametrize("utc_offset", [None, 0, 5.75])
def test_the_hours_add_up_to_each_day(ds, utc_offset):
    hours, diffuse = ds.solar.hourly(utc_offset=utc_offset), ds.solar.diffuse()
    assert hours.to_dataarray().min() == 0
    for i in range(5):
        days = local_days(hours.isel(station=i))
        assert (days.time == ds.time).all()
        assert_allclose(days.ghi, ds.rsds[:, i], rtol=1e-6, atol=1e-9)
        assert_allclose(days.dhi, diffuse[:, i], atol=0.05)


def test_one_stations_clock_does_not_move_anothers(ds):
    alone = ds.isel(station=2).solar.hourly()
    assert alone.sizes["time"] == 24 * 365
    xr.testing.assert_allclose(ds.solar.hourly().isel(station=2).dropna("time"), alone)


@pytest.mark.parametrize("station", range(5))
def test_the_three_parts_close_under_pvlibs_sun(ds, station):
    hours = ds.isel(station=station).solar.hourly().to_dataframe()
    sun = pvlib.solarposition.get_solarposition(hours.index, hours.lat.iloc[0], hours.lon.iloc[0])
    assert_allclose(hours.ghi, hours.dhi + hours.dni * np.cos(np.radians(sun.zenith)), atol=0.5)
    assert hours.dni.max() < 1361
    assert hours.ghi[sun.zenith > 100].max() == 0 or hours.lat.iloc[0] > 66


def test_pvlibs_model_chain_runs_on_the_hours_and_agrees_with_tilted():
    ds = xsolar.datasets.synthetic(1, days=365, longitude=(100, 101)).isel(station=0)
    system = pvlib.pvsystem.PVSystem(
        surface_tilt=35,
        surface_azimuth=180,
        albedo=0.2,
        module_parameters={"pdc0": 1000, "gamma_pdc": -0.004},
        inverter_parameters={"pdc0": 1000},
        temperature_model_parameters={"a": -3.47, "b": -0.0594, "deltaT": 3},
    )
    location = pvlib.location.Location(float(ds.lat), float(ds.lon))
    chain = pvlib.modelchain.ModelChain.with_pvwatts(system, location)
    chain.run_model(ds.solar.hourly().to_dataframe()[["ghi", "dhi", "dni"]])
    on_plane = chain.results.total_irrad.poa_global.sum() * 0.0036
    assert on_plane == pytest.approx(float(ds.solar.tilted(35).sum()), rel=0.025)
    assert chain.results.ac.sum() > 5e5


def test_absent_days_are_nan_and_other_calendars_are_kept(ds):
    one = ds.isel(station=1, time=slice(10))
    assert int(one.drop_isel(time=4).solar.hourly().ghi.isnull().sum()) == 24
    noleap = one.convert_calendar("noleap", use_cftime=True).solar.hourly()
    assert noleap.time.dt.calendar == "noleap"
    assert_allclose(noleap.ghi, one.solar.hourly().ghi)


def test_what_cannot_give_hours_is_refused(ds):
    with pytest.raises(InputError, match="needs days"):
        ds.solar.monthly().solar.hourly()
    with pytest.raises(InputError, match="needs the longitude"):
        ds.drop_vars("lon").solar.hourly()
    with pytest.raises(SolarError, match="from -12 to 14"):
        ds.solar.hourly(utc_offset=60)
