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


def in_turn(ours, theirs, rounds=5, repeats=3):
    """`timed` for two jobs that take turns, since a shared machine's speed drifts."""
    ours()
    seconds = []
    for _ in range(rounds):
        (short, found), (long, expected) = timed(ours, repeats), timed(theirs, 1)
        seconds.append((short, long))
    return *np.median(seconds, axis=0), found, expected


def report(job, baseline, theirs, ours, target):
    verdict = f"{target}×, {'met' if theirs / ours >= target else 'MISSED'}" if target else "none"
    row = (job, baseline, f"{ours:.2f} s", f"{theirs:.2f} s", f"{theirs / ours:.0f}×", verdict)
    print("|", " | ".join(row), "|", flush=True)


def fit():
    ds = load("rsds", "sund")
    for name, baseline, target in (
        ("`apply_ufunc` around `lstsq`", baselines.lstsq_at_each_station, 20),
        ("`xr.cov` and `var`", baselines.covariances, 15),
    ):
        ours, theirs, found, expected = in_turn(ds.solar.fit, partial(baseline, ds))
        assert_allclose(found[list(expected)].to_dataarray(), expected.to_dataarray(), atol=1e-8)
        report('`fit("angstrom_prescott")`', name, theirs, ours, target)


def h0():
    ds = load("sund")
    ours, theirs, found, expected = in_turn(
        partial(ds.solar.h0, geometry="fao56"), partial(baselines.pyet_h0, ds)
    )
    assert_allclose(found, expected.transpose(*found.dims), rtol=1e-7)
    report("`h0()`", "pyet", theirs, ours, 10)

    ours, theirs, found, expected = in_turn(
        partial(ds.solar.h0, geometry="spencer"), partial(baselines.xclim_h0, ds)
    )
    # xclim spreads Spencer's angle over each year's own length, which shifts leap years by a day.
    common = ~ds.time.dt.is_leap_year
    assert_allclose(found[common], expected.transpose(*found.dims)[common] / 1e6, rtol=1e-3)
    report("`h0()`", "xclim", theirs, ours, 10)


def nonlinear():
    ds, every = load("rsds", "tasmax", "tasmin"), 50
    some = {"station": slice(None, None, every)}
    ours, theirs, found, expected = in_turn(
        partial(ds.solar.fit, "bristow_campbell"),
        partial(baselines.curvefit, ds.isel(some)),
        repeats=1,
    )
    for name in "abc":
        apart = abs(found[name][some] - expected[name]) / found[f"{name}_stderr"][some]
        assert apart.max(skipna=False) < 0.05
    baseline = f"`curvefit` on every {every}th station, scaled"
    report('`fit("bristow_campbell")`', baseline, theirs * every, ours, 10)


def search():
    ds = load("rsds", "sund", "tas", "tsl", "hurs", "tasmax", "tasmin")
    common = baselines.on_common_days(ds)
    ours, found = timed(lambda: ds.solar.search(TERMS, cv=None, rank_by="bic"), 3)
    theirs, expected = timed(lambda: baselines.fit_each_subset(common, TERMS), 1)
    assert_allclose(found.rmse, expected, rtol=1e-8)
    report("`search` over 7 terms by BIC, with all metrics", "127 xsolar fits", theirs, ours, 20)
    ours, bare = timed(lambda: ds.solar.search(TERMS, cv=None, rank_by="bic", metrics=False), 3)
    xr.testing.assert_equal(bare, found[list(bare)])
    report("the same with `metrics=False`", "the same 127 fits", theirs, ours, 20)
    ours, _ = timed(lambda: ds.solar.search(TERMS, cv="year"), 1)
    report('the same with all metrics and `cv="year"`', "the same 127 fits", theirs, ours, None)


def compare():
    ds = load("rsds", "sund", "tasmax", "tasmin", "hurs", "hursmax", "clt")
    models = list(xsolar.models().query("linear").index.drop("adaptive"))
    common = baselines.on_common_days(ds)
    ours, found = timed(lambda: ds.solar.compare(models, cv="year"), 3)
    theirs, expected = timed(lambda: baselines.refit_for_each_year(common, models), 1)
    assert_allclose(found.rmse, expected, rtol=1e-8)
    job = f'`compare(cv="year")`, {len(models)} linear models'
    report(job, "an xsolar fit for each model and year", theirs, ours, 10)


def write_parts(parts, folder, compressed=True):
    for i, part in enumerate(parts):
        encoding = {name: {"zlib": True, "complevel": 4} for name in part if compressed}
        part.to_netcdf(Path(folder, f"{i:03}.nc"), encoding=encoding)


def open_parts(folder, dim):
    alike = {"data_vars": "minimal", "coords": "minimal", "compat": "override"}
    paths = sorted(Path(folder).glob("*.nc"))
    return xr.open_mfdataset(paths, combine="nested", concat_dim=dim, chunks=-1, **alike)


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
                ours, reading, found, _ = in_turn(partial(read, names), read, repeats=1)
                xr.testing.assert_allclose(found, expected[names], atol=1e-6)
                verdict = "met" if ours <= 1.5 * reading else "MISSED"
                times = f"{ours:.2f} s | {reading:.2f} s | {ours / reading:.2f}"
                print(f"| {layout} | {what} | {times} | 1.5, {verdict} |", flush=True)


JOBS = {job.__name__: job for job in (fit, h0, nonlinear, search, compare, files)}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print("| Job | Baseline | xsolar | Baseline | Ratio | Target |\n" + "|---" * 6 + "|")
    for name in sys.argv[1:] or JOBS:
        JOBS[name]()
