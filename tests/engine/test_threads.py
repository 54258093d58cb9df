import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
import xarray as xr

from tests.reference import stations
from xsolar import SolarWarning
from xsolar.engine import threads

QUOTA = threads._quota
VARIABLES = ["OMP_NUM_THREADS", "NUMBA_NUM_THREADS", "SLURM_CPUS_PER_TASK", "PYTHON_CPU_COUNT"]


@pytest.fixture(autouse=True)
def sixteen_cores(monkeypatch):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(16), raising=False)
    monkeypatch.setattr(threads, "_quota", lambda: 16)
    for name in VARIABLES:
        monkeypatch.delenv(name, raising=False)


@pytest.mark.parametrize("name", VARIABLES)
@pytest.mark.parametrize(
    ("text", "count"), [("3", 3), ("4,2", 4), ("64", 16), ("0", 16), ("x", 16)]
)
def test_a_usual_variable_limits_the_threads(monkeypatch, name, text, count):
    monkeypatch.setenv(name, text)
    assert threads.count() == count


def test_one_thread_means_the_callers_own(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    used = threads.each(lambda _: threading.get_ident(), range(9), parallel=True)
    assert set(used) == {threading.get_ident()}


def test_the_count_is_at_most_that_of_dask(monkeypatch):
    monkeypatch.setattr(threads, "_quota", QUOTA.__wrapped__)
    monkeypatch.setattr("dask.system.cpu_count", lambda: 1)
    assert threads.count() == 1


@pytest.mark.parametrize("group", ["job/step", "job/pod.slice:cri-containerd:1f"])
@pytest.mark.parametrize(
    ("files", "limits"),
    [
        ({"cpu.max": "250000 100000"}, [3]),
        ({"{group}/cpu.max": "50000 100000"}, [1]),
        ({"job/cpu.max": "200000 100000", "{group}/cpu.max": "max 100000"}, [2]),
        ({}, []),
    ],
)
def test_the_quota_of_a_control_group_or_of_its_parent_is_found(tmp_path, group, files, limits):
    for name, text in (files | {"membership": f"0::/{group}"}).items():
        path = tmp_path / name.format(group=group)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text + "\n")
    assert threads.cgroup_limits(tmp_path, tmp_path / "membership") == limits


def test_calls_from_several_threads_disturb_neither_each_other_nor_later_warnings():
    sound = [stations(days=400, gaps=0.05, seed=seed)[["rsds", "sund"]] for seed in range(3)]
    faulty = sound[0].assign(sund=sound[0].sund.copy(data=sound[0].sund.data / 60))
    expected = [ds.solar.totals() for ds in sound]
    with ThreadPoolExecutor(4) as pool:
        jobs = [(pool.submit(ds.solar.totals), pool.submit(faulty.solar.fit)) for ds in sound * 3]
    for (totals, fit), alone in zip(jobs, expected * 3, strict=True):
        xr.testing.assert_identical(totals.result(), alone)
        # The tests turn this warning into an error, in whichever thread gives it.
        assert isinstance(fit.exception(), SolarWarning)
    # xarray and pandas may leave narrow filters of their own behind, but none may mute xsolar.
    with pytest.raises(SolarWarning, match="far too low"):
        faulty.solar.fit()
