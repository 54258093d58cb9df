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


def shared_weather(sites, difference=0.0):
    """Stations at these numbered sites. Two at one site differ by so much in clearness."""
    rng, days = np.random.default_rng(0), 1095
    at_sites = 0.5 + 0.14 * rng.standard_normal((days, 1)) + 0.07 * rng.standard_normal((days, 6))
    clearness = at_sites[:, sites] + difference * rng.standard_normal((days, len(sites)))
    position = {
        "lat": ("station", 46 + np.array(sites) / 6),
        "lon": ("station", [7.0] * len(sites)),
    }
    ds = xr.Dataset(coords={"time": xr.date_range("2001", periods=days), **position})
    rsds = ds.solar.h0().transpose("time", ...).values * clearness.clip(0.05, 0.8)
    return ds.assign(rsds=(("time", "station"), rsds, {"units": "MJ m-2 d-1"}))


@pytest.mark.parametrize("difference", [0, 0.005, 0.015, 0.03])
def test_the_interval_holds_whether_or_not_a_twin_shares_the_gap(difference):
    ds = shared_weather([0, 0, 1, 2, 3, 4], difference)
    gappy, together, alone = ds.copy(deep=True), slice(400, 650), slice(750, 1000)
    gappy.rsds[together, :2] = gappy.rsds[alone, 0] = np.nan
    filled, truth = gappy.solar.fill(level=0.9).isel(station=0), ds.rsds[:, 0]
    covered, width = (filled.lower <= truth) & (truth <= filled.upper), filled.upper - filled.lower
    assert 0.84 < covered[together].mean() < 0.96
    assert covered[alone].mean() > 0.84
    assert width[alone].mean() < 0.6 * width[together].mean()


def test_neighbours_that_are_listed_twice_say_no_more_to_a_station_without_a_pyranometer():
    def filled(sites):
        ds = shared_weather(sites)
        ds.rsds[:, 0] = np.nan
        return ds.solar.fill(level=0.9).isel(station=0)[["radiation", "lower", "upper"]]

    xr.testing.assert_allclose(filled([0, 1, 1, 1, 2, 2, 3]), filled([0, 1, 2, 3]), rtol=1e-5)
