"""Time each job beside its baseline, and check that both give the same numbers.

Run as ``python -m tests.benchmarks.speed [job ...]``. The data are synthetic.
"""

import sys
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr
from numpy.testing import assert_allclose

import xsolar
from tests.benchmarks import baselines

STATIONS, DAYS = 10_000, 3_653
TERMS = [
    "h0",
    "tmean",
    "soil_temperature",
    "humidity",
    "sunshine_fraction",
    "sin_declination",
    "temperature_range",
]


def load(*variables, stations=STATIONS, days=DAYS, **options):
    return xsolar.datasets.synthetic(
        stations, days=days, gaps=0.05, variables=variables, start="2003-01-01", **options
    )


def timed(job, repeats=5):
    """The median time of some runs, and the result."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = job()
        seconds.append(time.perf_counter() - start)
    return np.median(seconds), result


def in_turn(job, baseline, rounds=5, repeats=3):
    """`timed` for two jobs that take turns, since a shared machine's speed drifts."""
    job()
    seconds = []
    for _ in range(rounds):
        (short, result), (long, expected) = timed(job, repeats), timed(baseline, 1)
        seconds.append((short, long))
    return *np.median(seconds, axis=0), result, expected


def report(job, baseline, baseline_seconds, seconds, target):
    verdict = (
        f"{target}×, {'met' if baseline_seconds / seconds >= target else 'MISSED'}"
        if target
        else "none"
    )
    row = (
        job,
        baseline,
        f"{seconds:.2f} s",
        f"{baseline_seconds:.2f} s",
        f"{baseline_seconds / seconds:.1f}×",
        verdict,
    )
    print("|", " | ".join(row), "|", flush=True)


def fit():
    ds = load("rsds", "sund")
    for name, baseline, target in (
        ("`apply_ufunc` around `lstsq`", baselines.lstsq_at_each_station, 40),
        ("careful numpy", baselines.careful_numpy, None),
        ("`xr.cov` and `var`", baselines.covariances, 15),
    ):
        seconds, baseline_seconds, result, expected = in_turn(ds.solar.fit, partial(baseline, ds))
        assert_allclose(result[list(expected)].to_dataarray(), expected.to_dataarray(), atol=1e-8)
        report('`fit("angstrom_prescott")`', name, baseline_seconds, seconds, target)


def lazy():
    """The fit on dask's threads against the fit in memory, with the time to build the graph."""
    ds = load("rsds", "sund")
    print("\n| Chunks | Lazy fit | In memory | Ratio | Target |\n" + "|---" * 5 + "|")
    for chunks, target in (({"time": 365}, 3), ({"station": 1000}, 1.7)):
        job = partial(lambda chunked: chunked.solar.fit().compute(), ds.chunk(chunks))
        seconds, in_memory, result, expected = in_turn(job, ds.solar.fit, rounds=9, repeats=1)
        xr.testing.assert_allclose(result, expected, rtol=1e-8, atol=1e-10)
        times = f"{seconds:.2f} s | {in_memory:.2f} s | {seconds / in_memory:.2f}"
        verdict = "met" if seconds <= target * in_memory else "MISSED"
        print(f"| {chunks} | {times} | {target}, {verdict} |", flush=True)


def h0():
    ds = load("sund")
    seconds, baseline_seconds, result, expected = in_turn(
        partial(ds.solar.h0, geometry="fao56"), partial(baselines.pyet_h0, ds)
    )
    assert_allclose(result, expected.transpose(*result.dims), rtol=1e-7)
    report("`h0()`", "pyet", baseline_seconds, seconds, 10)

    seconds, baseline_seconds, result, expected = in_turn(
        partial(ds.solar.h0, geometry="spencer"), partial(baselines.xclim_h0, ds)
    )
    # xclim spreads Spencer's angle over each year's own length, which shifts leap years by a day.
    common = ~ds.time.dt.is_leap_year
    assert_allclose(result[common], expected.transpose(*result.dims)[common] / 1e6, rtol=1e-3)
    report("`h0()`", "xclim", baseline_seconds, seconds, 10)


def nonlinear():
    ds, every = load("rsds", "tasmax", "tasmin"), 50
    some = {"station": slice(None, None, every)}
    seconds, baseline_seconds, result, expected = in_turn(
        partial(ds.solar.fit, "bristow_campbell"),
        partial(baselines.curvefit, ds.isel(some)),
        repeats=1,
    )
    for name in "abc":
        apart = abs(result[name][some] - expected[name]) / result[f"{name}_stderr"][some]
        assert apart.max(skipna=False) < 0.05
    baseline = f"`curvefit` on every {every}th station, scaled"
    report('`fit("bristow_campbell")`', baseline, baseline_seconds * every, seconds, 10)


def search():
    ds = load("rsds", "sund", "tas", "tsl", "hurs", "tasmax", "tasmin")
    common = baselines.on_common_days(ds)
    seconds, result = timed(lambda: ds.solar.search(TERMS, cv=None, rank_by="bic"), 3)
    baseline_seconds, expected = timed(lambda: baselines.fit_each_subset(common, TERMS), 1)
    assert_allclose(result.rmse, expected, rtol=1e-8)
    report(
        "`search` over 7 terms by BIC, with all metrics",
        "127 xsolar fits",
        baseline_seconds,
        seconds,
        20,
    )
    seconds, bare = timed(lambda: ds.solar.search(TERMS, cv=None, rank_by="bic", metrics=False), 3)
    xr.testing.assert_equal(bare, result[list(bare)])
    report("the same with `metrics=False`", "the same 127 fits", baseline_seconds, seconds, 20)
    seconds, _ = timed(lambda: ds.solar.search(TERMS, cv="year"), 1)
    report(
        'the same with all metrics and `cv="year"`',
        "the same 127 fits",
        baseline_seconds,
        seconds,
        None,
    )


def compare():
    ds = load("rsds", "sund", "tasmax", "tasmin", "hurs", "hursmax", "clt")
    models = list(xsolar.models().query("linear").index.drop("adaptive"))
    common = baselines.on_common_days(ds)
    seconds, result = timed(lambda: ds.solar.compare(models, cv="year"), 3)
    baseline_seconds, expected = timed(lambda: baselines.refit_for_each_year(common, models), 1)
    assert_allclose(result.rmse, expected, rtol=1e-8)
    job = f'`compare(cv="year")`, {len(models)} linear models'
    report(job, "an xsolar fit for each model and year", baseline_seconds, seconds, 10)


def write_parts(parts, folder, compressed=True):
    for i, part in enumerate(parts):
        encoding = {name: {"zlib": True, "complevel": 4} for name in part if compressed}
        part.to_netcdf(Path(folder, f"{i:03}.nc"), encoding=encoding)


def open_parts(folder, dim, chunks=-1):
    alike = {"data_vars": "minimal", "coords": "minimal", "compat": "override"}
    paths = sorted(Path(folder).glob("*.nc"))
    return xr.open_mfdataset(paths, combine="nested", concat_dim=dim, chunks=chunks, **alike)


def from_files(folder, dim, names=None):
    """Only read the files, or fit and compute these names. HDF5's cache goes when they close."""
    with open_parts(folder, dim) as ds:
        return (ds if names is None else ds.solar.fit()[names]).compute()


def files():
    ds = load("rsds", "sund")
    expected = ds.solar.fit()
    by_station = [ds.isel(station=part) for part in np.array_split(np.arange(STATIONS), 10)]
    by_year = [part for _, part in ds.groupby("time.year")]
    print("\n| Files | Computed | Fit | Only reading | Ratio | Target |\n" + "|---" * 6 + "|")
    for layout, dim, parts in (("by station", "station", by_station), ("by year", "time", by_year)):
        with tempfile.TemporaryDirectory() as folder:
            write_parts(parts, folder)
            read = partial(from_files, folder, dim)
            for what, names in (("everything", list(expected)), ("coefficients", ["a", "b"])):
                seconds, reading, result, _ = in_turn(partial(read, names), read, repeats=1)
                xr.testing.assert_allclose(result, expected[names], atol=1e-6)
                verdict = "met" if seconds <= 1.5 * reading else "MISSED"
                times = f"{seconds:.2f} s | {reading:.2f} s | {seconds / reading:.2f}"
                print(f"| {layout} | {what} | {times} | 1.5, {verdict} |", flush=True)


JOBS = {job.__name__: job for job in (fit, h0, nonlinear, search, compare, lazy, files)}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print("| Job | Baseline | xsolar | Baseline | Ratio | Target |\n" + "|---" * 6 + "|")
    for name in sys.argv[1:] or JOBS:
        JOBS[name]()
