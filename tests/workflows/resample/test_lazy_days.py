"""Chunks change neither the numbers of daily() nor its errors, and results save as they come."""

import tracemalloc

import dask
import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xsolar
from xsolar.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore::xsolar.SolarWarning")


def record(rng):
    """Three stations, whose amounts may be running totals or a counter on some or all days."""
    per_day, days = rng.choice([4, 8, 24]), rng.integers(2, 6)
    time = pd.date_range("2021-06-01", periods=per_day * days + 1, freq=f"{24 // per_day}h")[1:]
    sun = np.sin((np.arange(per_day) + 0.5) / per_day * 2 * np.pi - np.pi / 2).clip(0)
    name, units = [("rsds", "MJ m-2"), ("pr", "mm"), ("sund", "h")][rng.integers(3)]
    shape = 3, days, per_day
    values = rng.random(shape) * (rng.random(shape) < 0.4 if name == "pr" else sun * 24 / per_day)
    kind = rng.choice(["amounts", "totals", "counter", "mixed"])
    if kind == "counter":
        values = values.reshape(3, -1).cumsum(1)
    elif kind != "amounts":
        running = rng.random((3, days, 1)) < (0.8 if kind == "mixed" else 1)
        values = np.where(running, values.cumsum(2), values)
    values = np.where(rng.random((3, time.size)) < 0.01, np.nan, values.reshape(3, -1))
    coords = {"time": time, "lat": ("station", [10.0, 45, 60]), "lon": ("station", [0.0, 5, -5])}
    ds = xr.Dataset({name: (("station", "time"), values, {"units": units})}, coords)
    kept = np.flatnonzero(rng.random(time.size) > 0.02)
    return ds.isel(time=rng.permutation(kept) if rng.random() < 0.2 else kept), per_day


def cuts(rng, size):
    """Chunk lengths, of which some are 0."""
    edges = np.sort(rng.integers(0, size + 1, 3))
    return tuple(np.diff([0, edges[0], *edges, size]).tolist())


def outcome(make):
    try:
        return make().compute(scheduler="synchronous")
    except InputError as error:
        return str(error)


@pytest.mark.parametrize("seed", range(40))
def test_any_chunks_give_the_same_numbers_or_the_same_error(seed):
    rng = np.random.default_rng(seed)
    ds, per_day = record(rng)
    options = {
        "running_totals": [None, None, True, True, False][rng.integers(5)],
        "utc_offset": [None, 0, -6][rng.integers(3)],
        "min_coverage": [1, 0.7][rng.integers(2)],
        "stamp": "end",
    }
    time = [1, int(per_day), cuts(rng, ds.sizes["time"]), cuts(rng, ds.sizes["time"])][seed % 4]
    lazy = ds.chunk(time=time, station=cuts(rng, 3) if seed % 4 > 1 else -1)
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("computed")):
        days = lazy.solar.daily(**options)
    expected, found = outcome(lambda: ds.solar.daily(**options)), outcome(lambda: days)
    if isinstance(expected, str):
        assert found == expected == outcome(lambda: days.isel(time=0, station=0))
    else:
        xr.testing.assert_allclose(found, expected, rtol=1e-12)


def rain(days, stations):
    time = pd.date_range("2001", periods=24 * days, freq="h")
    values = da.random.default_rng(0).random((time.size, stations), chunks=(250, -1))
    return xr.Dataset({"pr": (("time", "station"), values, {"units": "mm"})}, {"time": time})


@pytest.mark.parametrize("running", [None, True])
def test_the_check_does_not_hold_the_record_in_memory(running):
    ds = rain(400, 500).isel(time=slice(7, None))
    total = (ds * 0 if running else ds).solar.daily(running_totals=running).pr.sum()
    tracemalloc.start()
    total.compute(scheduler="synchronous")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < ds.pr.nbytes / 2


def test_the_same_call_gives_the_same_tasks():
    ds = rain(30, 2)
    first, second = (set(ds.solar.daily().pr.data.dask) for _ in range(2))
    assert first == second
    assert ds.solar.daily(min_coverage=0.5).pr.data.name != ds.solar.daily().pr.data.name


@pytest.mark.parametrize("verb", ["daily", "monthly", "climatology"])
def test_results_save_to_zarr_as_they_come(verb, tmp_path):
    ds = xsolar.datasets.synthetic(5, days=200)[["rsds", "sund"]].drop_isel(time=range(40, 110))
    ds.to_zarr(tmp_path / "in.zarr", zarr_format=2, consolidated=False)
    ds = xr.open_zarr(tmp_path / "in.zarr", consolidated=False)
    ds = ds.chunk(time=(20, 70, 40), station=(1, 3, 1)).assign(wind=lambda d: d.sund * 2)
    ds.wind.attrs = {"units": "m/s", "since": np.datetime64("2001-01-01"), "maker": b"none"}
    ds.attrs["made"] = pd.Timestamp("2020-01-01")
    result = getattr(ds.solar, verb)()
    result.to_zarr(tmp_path / "out.zarr", consolidated=False)
    saved = xr.open_zarr(tmp_path / "out.zarr", consolidated=False)
    xr.testing.assert_equal(saved.rsds.variable, result.rsds.variable)
    assert (saved.wind.since, saved.wind.maker) == ("2001-01-01", "none")
    assert "chunks" in ds.lat.encoding
