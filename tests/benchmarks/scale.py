"""Measure memory, start-up and growth. Each measurement runs in a process of its own.

Run as ``python -m tests.benchmarks.scale [job ...]``, on Linux. The data are synthetic.
"""

import contextlib
import io
import itertools
import multiprocessing
import os
import re
import subprocess
import sys
import tempfile
import tracemalloc
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr

from tests.benchmarks.speed import STATIONS, load, open_parts, timed, write_parts
from xsolar.cli import main

MB = 1e6


def report(what, measured, target, met):
    print(f"| {what} | {measured} | {target}, {'met' if met else 'MISSED'} |", flush=True)


def apart(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def peak_resident():
    return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) * 1024


def python(setup, statement, **environment):
    code = f"{setup}; from time import time; t = time(); {statement}; print(time() - t)"
    output = subprocess.check_output([sys.executable, "-c", code], env=os.environ | environment)
    return float(output)


def start():
    seconds = min(python("import xarray", "import xsolar") for _ in range(5))
    report("`import xsolar`, after xarray", f"{seconds:.2f} s", "0.2 s", seconds <= 0.2)
    with tempfile.TemporaryDirectory() as cache:
        for what, stations in {
            "The first fit of 10 stations, which never compiles": 10,
            "The first fit of 2,000 stations ever, which compiles": 2000,
            "The first fit of 2,000 stations in a later process": 2000,
        }.items():
            setup = f"import xsolar; ds = xsolar.datasets.synthetic({stations}, days=3653)"
            seconds = python(setup, "ds.solar.fit()", NUMBA_CACHE_DIR=cache)
            report(what, f"{seconds:.1f} s", "10 s", seconds < 10)


def memory():
    for model, names in (
        ("angstrom_prescott", ["rsds", "sund"]),
        ("adaptive", ["rsds", "sund", "tasmax", "tasmin", "hurs", "pr"]),
    ):
        ds = load(*names)
        ds.isel(station=slice(1000)).solar.fit(model)  # loads the compiler
        tracemalloc.start()
        ds.solar.fit(model)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        measured = f"{peak / MB:.0f} MB for {ds.nbytes / MB:.0f} MB of input"
        report(f"Peak allocation of `{model}` in memory", measured, "half", peak < ds.nbytes / 2)


def _peak_from_files(folder, open_files=128, fitting=True):
    with xr.set_options(file_cache_maxsize=open_files), open_parts(folder, "time") as ds:
        result = (ds.solar.fit()[["b", "rmse"]] if fitting else ds.mean("time")).compute()
    assert result.to_dataarray().notnull().all()
    return peak_resident()


def _peak_of_command(folder):
    with contextlib.redirect_stdout(io.StringIO()):
        assert main(["fit", f"{folder}/*.nc"]) == 0
    return peak_resident()


def record():
    """netCDF keeps what it has unpacked for each open file, and xarray keeps 128 files open."""
    cases = {
        "uncompressed": (False, _peak_from_files),
        "compressed, the command": (True, _peak_of_command),
        "compressed, `file_cache_maxsize=4`": (True, partial(_peak_from_files, open_files=4)),
        "compressed, xarray's defaults": (True, _peak_from_files),
        "the same for a plain `ds.mean()`": (True, partial(_peak_from_files, fitting=False)),
    }
    peaks = {case: [] for case in cases}
    for years, compressed in itertools.product((4, 40), (False, True)):
        ds = load("rsds", "sund", days=years * 1461 // 4, chunks={"time": 1461})
        with tempfile.TemporaryDirectory() as folder:
            write_parts((part for _, part in ds.groupby("time.year")), folder, compressed)
            for case, (kind, peak) in cases.items():
                if kind == compressed:
                    peaks[case].append(apart(peak, folder))
    for case, (short, long) in peaks.items():
        measured = f"{long / MB:.0f} MB against {short / MB:.0f} MB: {long / short:.2f}×"
        report(
            f"Peak memory, 40 yearly files against 4: {case}", measured, "1.5×", long < 1.5 * short
        )


def growth():
    def seconds(**size):
        ds = load("rsds", "sund", **size)
        return timed(ds.solar.fit, 3)[0]

    standard = seconds()
    for what, size in (("stations", {"stations": 10 * STATIONS}), ("days", {"days": 36_530})):
        ratio = seconds(**size) / standard
        report(f"Time of a fit with ten times the {what}", f"{ratio:.1f}×", "linear", ratio < 12)


def globe():
    extent = {"latitude": (-90, 90), "longitude": (0, 359.75)}
    ds = load("sund", grid=(721, 1440), days=10_957, chunks={"time": 365, "lat": 60}, **extent)
    lat = ds.lat.broadcast_like(ds.lon).transpose("lat", "lon").values
    curved = ds.drop_vars(["lat", "lon"]).rename_dims(lat="y", lon="x")
    curved = curved.assign_coords(lat=(("y", "x"), lat))
    for what, grid in (("a latitude axis", ds), ("2-D latitude", curved)):
        seconds, h0 = timed(grid.solar.h0, 1)
        assert h0.chunks is not None
        report(f"Lazy H0 of 30 years at 0.25°, {what}", f"{seconds:.2f} s", "1 s", seconds < 1)


def _fit_predict_write(folder, workers, truth):
    """Return the seconds of each stage, the workers' peak memory, and whether all survived."""
    from distributed import Client, LocalCluster

    local = {"host": "127.0.0.1", "dashboard_address": None, "memory_limit": 1000 * MB}
    path = Path(folder, "estimate", "estimate.nc")
    path.parent.mkdir(exist_ok=True)
    with (
        LocalCluster(n_workers=workers, threads_per_worker=1, **local) as cluster,
        Client(cluster) as client,
        open_parts(folder, "time", chunks={"time": -1, "lat": 25}) as ds,
    ):
        before = client.run(os.getpid)
        fitting, fit = timed(lambda: ds.solar.fit().compute(), 1)
        writing, _ = timed(lambda: ds.solar.predict(fit).solar.to_netcdf(path), 1)
        peak, survived = max(client.run(peak_resident).values()), client.run(os.getpid) == before
        assert abs(fit.b - truth).max() < 0.02
        corner = {"lat": slice(-2, None), "lon": slice(-2, None)}
        with xr.open_dataarray(path) as written:
            expected = ds.isel(corner).solar.predict(fit.isel(corner))
            np.testing.assert_allclose(written.isel(corner), expected, rtol=1e-6)
    return fitting, writing, peak, survived


def cluster():
    """Fit, predict and write a grid in yearly files, which is larger than the workers' memory."""
    ds = load("rsds", "sund", "true_b", grid=(400, 300), chunks={"time": 365, "lat": 50})
    seconds = {}
    with tempfile.TemporaryDirectory() as folder:
        years = (part for _, part in ds[["rsds", "sund"]].groupby("time.year"))
        write_parts(years, folder, compressed=False)
        for workers in (1, 2):
            fitting, writing, peak, survived = _fit_predict_write(folder, workers, ds.true_b)
            seconds[workers] = fitting + writing
            what = f"A {ds.nbytes / 1e9:.1f} GB grid on {workers} × 1 GB"
            measured = f"fit {fitting:.1f} s, predict and write {writing:.1f} s, {peak / MB:.0f} MB"
            report(what, measured, "no worker lost", survived)
    gain = seconds[1] / seconds[2]
    report("Two workers against one", f"{gain:.2f}× as fast", "faster", gain > 1)


JOBS = {job.__name__: job for job in (start, memory, record, growth, globe, cluster)}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print("| What | Measured | Target |\n|---|---|---|")
    for name in sys.argv[1:] or JOBS:
        JOBS[name]()
