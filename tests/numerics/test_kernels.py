"""The compiled kernels give what the plain ones give, and a bad cache costs only time."""

import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xsolar
from tests.reference import stations
from xsolar.numerics import kernels
from xsolar.numerics.geometry import METHODS, Orbit, Sun

TERMS = ["sunshine_fraction", "humidity", "tmax", "cloud"]
MANY = [
    *TERMS,
    *("tmin", "h0", "precipitation", "sun_root", "rain_before", "range_after", "cloud_full"),
    *("season_cos1", "season_sin1"),
]
JOBS = {
    "fit": lambda solar: solar.fit(),
    "unscreened": lambda solar: solar.fit(screen=False),
    "by month": lambda solar: solar.fit("joshi_m9", by="month", minimize="radiation"),
    "on clearness": lambda solar: solar.fit("supit", minimize="clearness"),
    "pooled": lambda solar: solar.fit("abdalla", dim=["time", "station"], by="season"),
    "adaptive": lambda solar: solar.predict_interval(solar.fit("adaptive")),
    "logarithms": lambda solar: solar.fit("bakirci", method="log_linear"),
    "compare": lambda solar: solar.compare(
        ["ogelman", "tiwari_sangeeta", "exponential"], cv="year"
    ),
    "search": lambda solar: solar.search(TERMS),
    "many terms": lambda solar: solar.compare(
        [xsolar.linear_model(MANY[:size], name=f"m{size}") for size in range(1, len(MANY) + 1)]
    ),
    "no intercept": lambda solar: solar.compare(["hargreaves_samani", "garcia"], cv="forward"),
    "fill": lambda solar: solar.fill(level=0.9),
    "score": lambda solar: solar.score(solar.predict("joshi_m9", "lumle"), by="year"),
    "monthly": lambda solar: solar.monthly(),
}


@pytest.mark.parametrize(
    ("job", "absent"), [*((job, [5, 6, 400]) for job in JOBS), ("adaptive", [])], ids=str
)
def test_both_kernels_give_the_same_results(monkeypatch, job, absent):
    ds, rng = stations(latitudes=(-75, 10, 47, 69), days=1500, gaps=0.05), np.random.default_rng(1)
    for values in ds.data_vars.values():
        spoilt = rng.random(values.shape) < 0.02
        values.data[spoilt] = rng.choice([0, -99, 45, np.inf], spoilt.sum())
    ds.hurs[100:, 1] = np.nan
    ds = ds.astype("float32").drop_isel(time=np.array(absent, int))
    monkeypatch.setattr("warnings.warn", lambda *_, **__: None)
    expected = JOBS[job](ds.solar)
    monkeypatch.setattr(kernels, "LARGE", 0)
    xr.testing.assert_allclose(JOBS[job](ds.solar), expected, rtol=1e-7, atol=1e-9)


@pytest.mark.parametrize("days", [0, -1, 1, 2])
@pytest.mark.parametrize("power", [0.0, 0.5, 1.0, 4.0])
def test_a_compiled_step_is_numpys_to_rounding(days, power):
    rng = np.random.default_rng(3)
    x = rng.normal(size=(3, 2000)) * 10.0 ** rng.uniform(-3, 2.5, (3, 2000))
    x[0, 10:70:10] = np.nan, 0, 1e300, -1e300, 0.5, 2.5
    u = ((pd.DataFrame(x).shift(-days, axis=1).to_numpy() - x if days else x) - 0.5) / 2
    expected, found = 2 * u.clip(0, 1) ** power - 1 if power else np.tanh(u), np.empty(x.shape)
    kernels.load(compiled=True).step(x, days, 0.5, 2.0, power, found)
    assert_allclose(found, np.nan_to_num(expected) if days else expected, rtol=0, atol=1e-14)
    assert np.nanmax(abs(found)) <= 1


@pytest.mark.parametrize("by_day", [False, True])
@pytest.mark.parametrize("method", METHODS)
def test_compiled_geometry_is_numpys_to_rounding_and_exact_at_the_poles(method, by_day):
    days, latitudes = np.arange(1, 367), np.append(np.linspace(-90, 90, 721), np.nan)
    orbit = Orbit(method, days, np.ones_like(days), 1.0)
    plain, compiled = Sun(orbit, latitudes), Sun(orbit, latitudes, compiled=True, by_day=by_day)
    assert_allclose(compiled.h0, plain.h0, rtol=0, atol=1e-12)
    assert_allclose(compiled.day_length, plain.day_length, rtol=0, atol=1e-12)
    assert (compiled.h0[plain.day_length == 0] == 0).all()
    assert (compiled.day_length[plain.day_length == 24] == 24).all()


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("compiled", [False, True])
def test_flat_blocks_are_those_in_which_pandas_counts_one_value(compiled, order):
    values = np.random.default_rng(4).choice([0, 1, np.nan], (200, 13)).copy(order)
    counts = pd.DataFrame(values.T[:10]).groupby(np.arange(10) // 5).nunique()
    flat = kernels.load(compiled).has_flat_block(values, 5)
    assert flat.tolist() == (counts == 1).any().tolist()


@pytest.mark.parametrize(
    ("dtype", "order", "chunks"),
    [
        ("float32", "C", None),
        ("float32", "F", None),
        ("float64", "C", None),
        ("float64", "F", None),
        ("float32", "C", {"time": 90}),
        ("float64", "C", {"time": 150, "station": 140}),
    ],
)
def test_the_fused_kernels_give_the_plain_fit(monkeypatch, dtype, order, chunks):
    ds = stations(latitudes=np.linspace(-85, 85, 300), days=400, gaps=0.05)[["rsds", "sund"]]
    rng = np.random.default_rng(2)
    for values in ds.data_vars.values():
        spoilt = rng.random(values.shape) < 0.05
        values.data[spoilt] = rng.choice([0, -99, 12, 45, np.inf], spoilt.sum())
    ds.rsds[:, 7], ds.sund[:, 150], ds.rsds[:, 151], ds.lat[8] = np.nan, 0, 99, np.nan
    ds.sund[:, 152] = 12.4  # longer than every day here, so that s is always 1
    ds["sund"] = (ds.sund * 60).assign_attrs(units="min")
    ds = (
        ds.astype(dtype)
        .isel(time=rng.permutation(400))
        .map(lambda v: v.copy(data=v.data.copy(order)))
    )
    monkeypatch.setattr("warnings.warn", lambda *_, **__: None)
    expected = ds.solar.fit()
    monkeypatch.setattr(kernels, "LARGE", 0)
    monkeypatch.setattr("xsolar.engine.sampling.Sampler.samples", refuse)
    found = (ds.chunk(chunks) if chunks else ds).solar.fit().compute()
    assert set(expected.status.values) == {0, 1, 3, 5}
    xr.testing.assert_allclose(found, expected, rtol=1e-8, atol=1e-10)


@pytest.mark.parametrize(
    ("model", "chunks"),
    [
        ("joshi_m9", {"time": 90}),
        ("abdalla", None),
        ("joshi_m4", None),
        ("swartman_ogunlade", None),
    ],
)
def test_the_fused_kernels_give_the_plain_fit_with_further_terms(monkeypatch, model, chunks):
    ds, rng = stations(np.linspace(-85, 85, 300), days=400, gaps=0.05), np.random.default_rng(2)
    for values in ds.data_vars.values():
        spoilt = rng.random(values.shape) < 0.03
        values.data[spoilt] = rng.choice([0, -99, 12, 45, 103, np.inf, -np.inf], spoilt.sum())
    ds.hurs[:, 7], ds.hurs[:, 150], ds.tasmax[:, 151], ds.lat[8] = np.nan, 70, 99, np.nan
    ds["tasmin"] = (ds.tasmin + 273.15).assign_attrs(units="K")
    monkeypatch.setattr("warnings.warn", lambda *_, **__: None)
    expected = ds.solar.fit(model)
    monkeypatch.setattr(kernels, "LARGE", 0)
    monkeypatch.setattr("xsolar.engine.sampling.Sampler.samples", refuse)
    fused = (ds.chunk(chunks) if chunks else ds).solar.fit(model).compute()
    assert len(set(expected.status.values)) >= 3
    xr.testing.assert_allclose(fused, expected, rtol=1e-7, atol=1e-9)


def refuse(*_):
    raise AssertionError("the fit took the usual way")


def run_compiled(cache, prelude=""):
    code = (
        f"{prelude}\nimport numpy as np\nfrom xsolar.numerics.kernels import compiled\n"
        "from xsolar.numerics.samples import DayTable\nout = np.empty((1, 2))\n"
        "compiled.gather(DayTable(np.array([[4.0, 5.0]]), np.array([1, 0])), out)\n"
        "assert out.tolist() == [[5, 4]]"
    )
    subprocess.run(
        [sys.executable, "-c", code], check=True, env=os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    )


def test_a_damaged_cache_is_passed_over(tmp_path):
    run_compiled(tmp_path)
    files = list(tmp_path.rglob("*.nb?"))
    assert files
    for file in files:
        file.write_bytes(file.read_bytes()[:40])
    run_compiled(tmp_path)


def test_a_full_disk_costs_only_the_caching(tmp_path):
    run_compiled(tmp_path, "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (99, 99))")


def test_no_folder_for_the_cache_costs_only_the_caching(tmp_path):
    # numba proves a folder with a temporary file. Permissions would not stop root.
    run_compiled(tmp_path, "import tempfile; tempfile.TemporaryFile = lambda **_: open('/')")
