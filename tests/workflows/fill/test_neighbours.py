import numpy as np
import pytest
import xarray as xr

from tests.benchmarks.filling import WEATHER, errors, gaps
from tests.reference import no_compute, stations


@pytest.fixture
def ds(knmi):
    return knmi[["rsds", *WEATHER]].sel(time=slice("2017", "2019")).copy(deep=True)


def from_neighbours(filled):
    return filled.source == filled.source.flag_meanings.split().index("neighbours") - 1


@pytest.mark.parametrize("names", [["rsds"], ["rsds", *WEATHER]])
def test_neighbours_halve_the_error_in_gaps_and_the_interval_holds(ds, names):
    (alone, _), (together, covered) = (
        errors(ds, gaps(ds), names, neighbours=choice) for choice in (False, True)
    )
    assert together < min(1.35, alone / 2)
    assert 86 < covered < 94


def test_a_station_without_a_pyranometer_is_served_by_its_neighbours(ds):
    hidden = ds.station == ds.station[3]
    (alone, _), (together, covered) = (errors(ds, hidden, neighbours=n) for n in (False, True))
    assert together < 0.7 * alone
    assert covered > 86
    assert errors(ds, hidden, list(ds))[0] < 0.8 * alone


@pytest.mark.parametrize("fault", ["halved", "stuck", "shuffled"])
def test_neighbours_that_fail_during_the_gap_do_no_harm(ds, fault):
    ds = ds.isel(station=[3, 4, 10]).copy(deep=True)
    hidden, summer = xr.zeros_like(ds.rsds, bool), slice(480, 600)
    hidden[summer, 0], good = True, ds.rsds.values[summer, 1:]
    shuffled = np.random.default_rng(0).permutation(good)
    ds.rsds[summer, 1:] = {"halved": good / 2, "stuck": 15.0, "shuffled": shuffled}[fault]
    assert errors(ds, hidden)[0] < 1.1 * errors(ds, hidden, neighbours=False)[0]


def test_stations_that_are_far_or_share_no_weather_have_no_say(ds):
    far = ds.assign_coords(lon=ds.lon.copy(data=20.0 * np.arange(ds.station.size)))
    far["rsds"] = far.rsds.where(~gaps(far))
    unrelated = stations(days=700, gaps=0.1, latitudes=(50, 50.1, 50.2))[["rsds", "sund"]]
    unrelated["sund"] = unrelated.sund.fillna(1.0)
    unrelated.rsds[:, 0] = np.nan
    for network in (far, unrelated):
        xr.testing.assert_allclose(
            network.solar.fill().radiation, network.solar.fill(neighbours=False).radiation
        )


def test_lazy_input_in_any_order_gives_the_same(ds):
    ds["rsds"] = ds.rsds.where(~gaps(ds) & (ds.station != ds.station[0]))
    expected = ds.solar.fill(level=0.8)
    assert from_neighbours(expected).sum() > 0.95 * ds.rsds.isnull().sum()
    backwards = ds.isel(time=slice(None, None, -1)).transpose().chunk(time=400, station=5)
    with no_compute():
        lazy = backwards.solar.fill(level=0.8)
    assert lazy.lower.chunks == backwards.rsds.chunks
    xr.testing.assert_allclose(lazy.sortby("time").transpose("time", ...).compute(), expected)
