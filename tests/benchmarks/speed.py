"""Time each job beside its baseline, and check that both give the same numbers.

Run as ``python -m tests.benchmarks.speed [job ...]``. The data are synthetic.
"""

import sys
import tempfile
import time
import warnings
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
    """The shortest of some runs, and the result."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = job()
        seconds.append(time.perf_counter() - start)
    return min(seconds), result


def report(job, baseline, theirs, ours, target):
    verdict = f"{target}×, {'met' if theirs / ours >= target else 'MISSED'}" if target else "none"
    row = (job, baseline, f"{ours:.2f} s", f"{theirs:.2f} s", f"{theirs / ours:.0f}×", verdict)
    print("|", " | ".join(row), "|", flush=True)


def fit():
    ds = load("rsds", "sund")
    ours, found = timed(lambda: ds.solar.fit("angstrom_prescott"), 10)
    for name, baseline, target in (
        ("`apply_ufunc` around `lstsq`", baselines.lstsq_at_each_station, 20),
        ("`xr.cov` and `var`", baselines.covariances, 15),
    ):
        theirs, expected = timed(lambda baseline=baseline: baseline(ds), 3)
        assert_allclose(found[list(expected)].to_array(), expected.to_array(), atol=1e-8)
        report('`fit("angstrom_prescott")`', name, theirs, ours, target)


def h0():
    ds = load("sund")
    ours, found = timed(lambda: ds.solar.h0(geometry="fao56"), 10)
    theirs, expected = timed(lambda: baselines.pyet_h0(ds), 3)
    assert_allclose(found, expected.transpose(*found.dims), rtol=1e-7)
    report("`h0()`", "pyet", theirs, ours, 10)

    ours, found = timed(lambda: ds.solar.h0(geometry="spencer"), 10)
    theirs, expected = timed(lambda: baselines.xclim_h0(ds), 3)
    # xclim spreads Spencer's angle over each year's own length, which shifts leap years by a day.
    common = ~ds.time.dt.is_leap_year
    assert_allclose(found[common], expected.transpose(*found.dims)[common] / 1e6, rtol=1e-3)
    report("`h0()`", "xclim", theirs, ours, 10)


def nonlinear():
    ds, every = load("rsds", "tasmax", "tasmin"), 50
    ours, found = timed(lambda: ds.solar.fit("bristow_campbell"), 3)
    some = {"station": slice(None, None, every)}
    theirs, expected = timed(lambda: baselines.curvefit(ds.isel(some)), 3)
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


def write_parts(parts, folder):
    for i, part in enumerate(parts):
        encoding = {name: {"zlib": True, "complevel": 4} for name in part}
        part.to_netcdf(Path(folder, f"{i:03}.nc"), encoding=encoding)


def open_parts(folder, dim):
    alike = {"data_vars": "minimal", "coords": "minimal", "compat": "override"}
    paths = sorted(Path(folder).glob("*.nc"))
    return xr.open_mfdataset(paths, combine="nested", concat_dim=dim, chunks=-1, **alike)


def files():
    ds = load("rsds", "sund")
    expected = ds.solar.fit()
    by_station = [ds.isel(station=part) for part in np.array_split(np.arange(STATIONS), 10)]
    by_year = [part for _, part in ds.groupby("time.year")]
    print("\n| Files | Computed | Fit | Only reading | Ratio | Target |\n" + "|---" * 6 + "|")
    for layout, dim, parts in (("by station", "station", by_station), ("by year", "time", by_year)):
        with tempfile.TemporaryDirectory() as folder:
            write_parts(parts, folder)
            with open_parts(folder, dim) as lazy:
                reading, _ = timed(lambda lazy=lazy: lazy.compute(), 3)
                for what, names in (("everything", list(expected)), ("coefficients", ["a", "b"])):
                    ours, found = timed(lambda lazy=lazy, n=names: lazy.solar.fit()[n].compute(), 3)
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
