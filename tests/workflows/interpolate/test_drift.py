"""Maps of totals that follow a background between the stations. The data are synthetic."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xsolar
from tests.reference import no_compute, sun

AREA = xsolar.grid((0, 10, 10, 20), 0.5)


def radiation(places, pattern):
    """A year of days, whose clearness has waves of this size that are some degrees long."""
    time = xr.DataArray(pd.date_range("2001-01-01", periods=365), dims="time")
    clearness = 0.5 * np.exp(pattern * np.sin(1.5 * places.lon) * np.cos(places.lat))
    clearness = clearness * (1 + 0.2 * np.sin(time.dt.dayofyear))
    values = sun(time.dt.dayofyear, places.lat)[0] * clearness
    return (
        values.drop_attrs(deep=False)
        .assign_coords(time=time)
        .assign_attrs(units="MJ m-2 d-1")
        .rename("rsds")
    )


def network(pattern, count=30):
    rng = np.random.default_rng(0)
    lat, lon = (("station", rng.uniform(low, low + 9, count)) for low in (10.5, 0.5))
    places = xr.Dataset(coords={"lat": lat, "lon": lon})
    return radiation(places, pattern).to_dataset().solar.totals(units="MJ m-2")


def error(mapped, pattern):
    return float((mapped.total / radiation(AREA, pattern).sum("time") - 1).std())


def test_a_map_takes_the_pattern_of_a_biased_background_and_the_level_of_the_stations():
    totals, source = network(0.15), radiation(AREA, 0.15)
    plain = totals.solar.interpolate(AREA)
    mapped = totals.solar.interpolate(AREA, background=source.copy(data=1.2 * source.data))
    assert error(mapped, 0.15) < 0.01 < 0.04 < error(plain, 0.15)
    assert abs(mapped.total.mean() / source.sum("time").mean() - 1) < 0.01
    assert abs(totals.solar.leave_one_out(background=source).error / totals.total).max() < 0.02


def test_a_pattern_that_the_stations_contradict_is_dropped():
    mapped = network(0).solar.interpolate(AREA, background=radiation(AREA, 0.15))
    assert error(mapped, 0) < 0.075 / 4  # the pattern's standard deviation is 0.075


def test_a_lazy_background_gives_the_same_map_lazily():
    totals, source = network(0.15, 5), radiation(AREA, 0.15)
    with no_compute():
        lazy = totals.solar.interpolate(AREA, background=source.chunk(time=100, lat=7))
    xr.testing.assert_allclose(lazy.compute(), totals.solar.interpolate(AREA, background=source))


def test_a_background_of_some_months_or_for_a_fit_is_refused():
    source = radiation(AREA, 0.15)
    with pytest.raises(xsolar.InputError, match="twelve calendar months"):
        network(0).solar.interpolate(AREA, background=source.isel(time=slice(100)))
    with pytest.raises(xsolar.SolarError, match="map of totals"):
        xsolar.datasets.nepal().solar.fit().solar.leave_one_out(background=source)
