"""Time the verbs in this tree and at another commit, in turn, and check that the numbers agree.

Run as ``python -m tests.benchmarks.verbs [--against COMMIT] [job ...]``. The data are synthetic,
except that the command fits the KNMI records if XSOLAR_TEST_DATA names their folder.

Every value that a job in `JOBS` returns is compared. Differences are listed after the times, and
make the exit status 1. The command, ``to_netcdf`` and ``check``, whose rules differ between
releases, are only timed.
"""

import argparse
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

ROOT = Path(__file__).parents[2]
BASELINE = "9b5d8db"
WEATHER = ("rsds", "sund", "tasmax", "tasmin", "hurs", "pr", "clt")
#: How much faster than at `BASELINE` a job should be. Any other should be no slower.
TARGETS = {"joshi_m9_by_year": 2, "check": 3, "totals": 2}
#: Two runs of one job differ by about this factor.
NOISE = 1.05
TERMS = "h0 tmean soil_temperature humidity sunshine_fraction sin_declination temperature_range"


@cache
def network(stations, *variables):
    import xsolar

    options = {"days": 3653, "gaps": 0.05, "start": "2003-01-01"}
    return xsolar.datasets.synthetic(stations, variables=variables, **options)


@cache
def adaptive_fit():
    return network(2000, *WEATHER).solar.fit("adaptive")


@cache
def estimate():
    return network(10_000, "rsds", "sund").solar.predict("angstrom_prescott", "fao56")


@cache
def table(folder):
    frame = network(274, "sund", "tasmax", "tasmin").reset_coords(drop=True).to_dataframe()
    frame.columns = ["sund (h)", "tasmax (degC)", "tasmin (degC)"]
    frame.round(1).to_csv(path := Path(folder, f"{os.getpid()}.csv"))
    return path


def read_table(folder):
    import xsolar

    return xsolar.read_table(table(folder))


def read_with_pandas(folder):
    frame = pd.read_csv(table(folder), parse_dates=["time"], index_col=["time", "station"])
    return frame.to_xarray()


def search(cv):
    ds = network(2000, "rsds", "sund", "tas", "tsl", "hurs", "tasmax", "tasmin")
    return ds.solar.search(TERMS.split(), cv=cv).rmse


def compare(_):
    models = ["angstrom_prescott", "ogelman", "cubic", "garcia", "abdalla", "joshi_m9", "supit"]
    return network(2000, *WEATHER).solar.compare(models, cv="year").rmse


@cache
def chunked(variables, **chunks):
    return network(10_000, *variables).chunk(chunks)


def lazy_fit(model, variables, **chunks):
    return lambda _: chunked(variables, **chunks).solar.fit(model).compute().rmse


def check(_):
    network(1000, *WEATHER).solar.check()


#: What is timed, and the same job without xsolar if there is a usual way.
JOBS = {
    "fit": (lambda _: network(10_000, "rsds", "sund").solar.fit().rmse, None),
    "fit_by_year": (lazy_fit("angstrom_prescott", WEATHER[:2], time=365), None),
    "fit_by_station": (lazy_fit("angstrom_prescott", WEATHER[:2], station=1000), None),
    "joshi_m9_by_year": (lazy_fit("joshi_m9", WEATHER[:5], time=365), None),
    "adaptive": (lambda _: network(2000, *WEATHER).solar.fit("adaptive"), None),
    "predict": (lambda _: network(2000, *WEATHER).solar.predict(adaptive_fit()), None),
    "predict_interval": (
        lambda _: network(2000, *WEATHER).solar.predict_interval(adaptive_fit()),
        None,
    ),
    "fill": (lambda _: network(2000, *WEATHER).solar.fill(), None),
    "check": (check, None),
    "totals": (lambda _: network(1000, *WEATHER).solar.totals().total, None),
    "joshi_m9": (lambda _: network(2000, *WEATHER).solar.fit("joshi_m9").rmse, None),
    "compare": (compare, None),
    "search": (lambda _: search(cv=None), None),
    "search_by_year": (lambda _: search(cv="year"), None),
    "monthly": (
        lambda _: network(2000, *WEATHER).solar.monthly().rsds,
        lambda _: network(2000, *WEATHER).resample(time="MS").mean(),
    ),
    "read_table": (lambda folder: read_table(folder).sund, read_with_pandas),
    "to_netcdf": (lambda folder: estimate().solar.to_netcdf(Path(folder, "estimate.nc")), None),
}


def start(tree):
    sys.path.insert(0, str(tree))
    warnings.simplefilter("ignore")
    import xsolar

    assert Path(xsolar.__file__).is_relative_to(tree)


def run(name, folder, plain=False):
    began = time.perf_counter()
    result = JOBS[name][plain](folder)
    return time.perf_counter() - began, {} if plain else arrays(result)


def arrays(result):
    """The values of a job's result, by the name of their variable."""
    if isinstance(result, xr.DataArray):
        return {"values": result.to_numpy()}
    return {} if result is None else {name: x.to_numpy() for name, x in result.items()}


def differences(now, before):
    """A line for each variable that is not the same in both.

    The worldwide model, on which several jobs rest, computes in float32. Hence the tolerance.
    """
    for name in sorted(now.keys() | before.keys()):
        a, b = now.get(name), before.get(name)
        if a is None or b is None:
            yield f"{name} is {'gone' if a is None else 'new'}"
        elif a.shape != b.shape:
            yield f"{name} has shape {a.shape}, and had {b.shape}"
        else:
            floats = a.dtype.kind == b.dtype.kind == "f"
            off = ~np.isclose(a, b, rtol=1e-5, atol=1e-6, equal_nan=True) if floats else a != b
            if off.any():
                first = f"{b[off][0]} is now {a[off][0]}"
                yield f"{name} differs in {off.sum()} of {off.size} values: {first}"


def in_turn(jobs, budget=20, most=7):
    """The median seconds of each job, after one run that warms it up, and that run's result."""
    first, results = zip(*(job() for job in jobs), strict=True)
    rounds = [[job()[0] for job in jobs] for _ in range(min(most, 1 + int(budget / sum(first))))]
    return np.median(rounds, axis=0), results


def report(name, now, before, plain=None):
    beside = f"{now / plain:.1f}× its {plain:.2f} s" if plain else ""
    target = TARGETS.get(name, 1)
    is_met = before / now >= (target if name in TARGETS else 1 / NOISE)
    times = f"{now:.2f} s | {before:.2f} s | {before / now:.2f}×"
    print(
        f"| {name} | {times} | {target}×, {'met' if is_met else 'MISSED'} | {beside} |", flush=True
    )


def verbs(trees, names, folder):
    """Print the times, and return the differences between the results."""
    spawn = multiprocessing.get_context("spawn")
    pools = [ProcessPoolExecutor(1, spawn, start, (tree,)) for tree in trees]

    def within(pool, *arguments):
        return pool.submit(run, *arguments).result()

    changes = []
    for name in names:
        jobs = [partial(within, pool, name, folder) for pool in pools]
        if JOBS[name][1]:
            jobs.append(partial(within, pools[0], name, folder, True))
        seconds, (now, before, *_) = in_turn(jobs)
        changes += [f"{name}: {line}" for line in differences(now, before)]
        report(name, *seconds)
    for pool in pools:
        pool.shutdown()
    return changes


def command(trees, folder):
    path = Path(os.environ.get("XSOLAR_TEST_DATA", folder), "stations", "knmi.nc")
    if not path.exists():
        network(13, *WEATHER).to_netcdf(path := Path(folder, "stations.nc"))

    def python(tree, *arguments, fresh=False):
        cache = tempfile.mkdtemp(dir=folder) if fresh else folder
        environment = os.environ | {"PYTHONPATH": str(tree), "NUMBA_CACHE_DIR": cache}
        environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
        began = time.perf_counter()
        subprocess.check_output([sys.executable, *arguments], cwd=folder, env=environment)
        return time.perf_counter() - began, None

    fits = [partial(python, tree, "-m", "xsolar", "fit", path) for tree in trees]
    report("`xsolar fit`, first run", *in_turn([partial(fit, fresh=True) for fit in fits], 0)[0])
    bare = partial(python, trees[0], "-c", "import xarray")
    report("`xsolar fit`, later runs", *in_turn([*fits, bare], 90)[0])


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument(
        "--against", default=BASELINE, metavar="COMMIT", help="default: %(default)s"
    )
    parser.add_argument("jobs", nargs="*", default=[*JOBS, "command"])
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryDirectory() as other:
        archive = subprocess.check_output(["git", "archive", args.against, "xsolar"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", other], input=archive, check=True)
        print(f"| Job | Now | At {args.against} | Faster | Target | Without xsolar |")
        print("|---" * 6 + "|")
        changes = verbs([ROOT, Path(other)], [name for name in args.jobs if name in JOBS], folder)
        if "command" in args.jobs:
            command([ROOT, Path(other)], folder)
    if changes:
        sys.exit("\n".join([f"The results differ from those at {args.against}:", *changes]))


if __name__ == "__main__":
    main()
