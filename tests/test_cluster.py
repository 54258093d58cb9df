"""Every verb on a real cluster, whose workers are other processes, against the result in memory."""

import os
import pickle
import signal
import time
import warnings

import dask
import numpy as np
import pytest
import xarray as xr

from tests.reference import stations
from tests.test_lazy import VERBS
from xsolar import SolarWarning


@pytest.fixture(scope="module")
def client():
    from distributed import Client, LocalCluster

    local = {"host": "127.0.0.1", "dashboard_address": None}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, memory_limit="1GB", **local) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.mark.parametrize("name", VERBS)
def test_a_verb_gives_the_same_numbers(client, name):
    ds = stations(days=130, gaps=0.1).drop_vars("clt")
    lazy = VERBS[name](ds.chunk(time=50, station=2)).compute(scheduler=client)
    xr.testing.assert_allclose(lazy, VERBS[name](ds), rtol=1e-7, atol=1e-9)


@pytest.mark.parametrize("verb", ["fill", "totals"])
@pytest.mark.parametrize("measured", ["nowhere", "at all but one station"])
@pytest.mark.filterwarnings("ignore::xsolar.SolarWarning")
def test_stations_without_a_pyranometer_get_the_worldwide_estimate(client, verb, measured):
    ds = stations(days=400, gaps=0.05)[["rsds", "sund", "tasmax", "tasmin"]]
    ds.rsds[:, 1] = np.nan
    ds = ds.drop_vars("rsds") if measured == "nowhere" else ds
    lazy = getattr(ds.chunk(time=150, station=2).solar, verb)().compute(scheduler=client)
    xr.testing.assert_allclose(lazy, getattr(ds.solar, verb)(), rtol=1e-6)


def warnings_of(client, job):
    """Compute a job, and return the texts of xsolar's warnings that reached this process."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        job().compute(scheduler=client)
        # A worker's messages keep their order, so all have arrived once this one has.
        end = {"message": pickle.dumps("end"), "category": pickle.dumps(UserWarning)}
        client.run(lambda dask_worker: dask_worker.log_event("warn", end))
        deadline = time.monotonic() + 20
        while sum(str(each.message) == "end" for each in caught) < 2:
            assert time.monotonic() < deadline
            time.sleep(0.01)
    return [str(each.message) for each in caught if each.category is SolarWarning]


@pytest.mark.parametrize("verb", ["score", "monthly", "fill", "totals", "worldwide"])
def test_a_warning_reaches_the_user_once_however_many_chunks_have_the_fault(client, verb):
    ds = stations(days=240).drop_vars("clt")
    ds.sund[:, 0] *= 60
    ds.sund[:, 2] = 0
    texts = " ".join(warnings_of(client, lambda: VERBS[verb](ds.chunk(time=120, station=2))))
    assert texts.count("longer than the day") == texts.count("repeats for weeks") == 1


def test_the_next_computation_warns_again(client):
    ds = stations(days=240)
    ds.sund[:] *= 60
    fit = ds.chunk(station=1).solar.fit()
    assert [len(warnings_of(client, lambda: fit)) for _ in range(2)] == [1, 1]


@pytest.mark.parametrize("model", ["joshi_m9", "bristow_campbell"])
@pytest.mark.parametrize("prepare", ["chunk", "persist", "rechunk"])
def test_a_cluster_gives_the_same_scores(client, model, prepare):
    ds = stations(gaps=0.1)
    expected = ds.solar.score(ds.solar.predict(ds.solar.fit(model)))
    with client.as_current(), dask.config.set(scheduler=client):
        lazy = ds.chunk(time=150)
        if prepare == "persist":
            lazy = lazy.persist()
        if prepare == "rechunk":
            with dask.config.set({"array.rechunk.method": "p2p"}):
                lazy = ds.chunk(station=1).chunk(time=150, station=-1)
        scores = lazy.solar.score(lazy.solar.predict(lazy.solar.fit(model))).compute()
    xr.testing.assert_allclose(scores, expected)


def test_the_result_survives_the_death_of_a_worker(client, tmp_path):
    ds, marker = stations(gaps=0.1), tmp_path / "killed"

    def die_once(chunk, block_id=None):
        if block_id[0] == 5 and not marker.exists():
            marker.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return chunk

    lazy = ds.chunk(time=100)
    lazy["sund"] = lazy.sund.copy(data=lazy.sund.data.map_blocks(die_once, meta=np.empty((0, 0))))
    fit = lazy.solar.fit().compute(scheduler=client)
    assert marker.exists()
    xr.testing.assert_allclose(fit, ds.solar.fit(), rtol=1e-9)
