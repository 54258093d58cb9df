"""A dead logger's days are missing in every verb, in memory and in any chunks."""

import warnings

import numpy as np
import pytest
import xarray as xr

from tests.reference import stations
from xsolar import SolarWarning
from xsolar.engine import dead_days
from xsolar.numerics import kernels

DEAD = "repeats for weeks at S2"
VERBS = {
    "fit": lambda ds: ds.solar.fit("joshi_m9"),
    "predict": lambda ds: ds.solar.predict("joshi_m9", "lumle"),
    "worldwide": lambda ds: ds.solar.predict("worldwide"),
    "compare": lambda ds: ds.solar.compare(["ogelman", "joshi_m9"]),
    "monthly": lambda ds: ds.solar.monthly(),
    "fill": lambda ds: ds.solar.fill(),
    "totals": lambda ds: ds.solar.totals(),
}


def with_run(name, value, start=480, stop=570):
    """The same stations twice: with a run of one value at S2, and with NaN in its place."""
    broken, gappy = (stations(days=800, gaps=0.05).drop_vars(["clt", "pr"]) for _ in range(2))
    broken[name][start:stop, 2], gappy[name][start:stop, 2] = value, np.nan
    return broken, gappy


@pytest.mark.parametrize("verb", VERBS)
@pytest.mark.parametrize(
    ("name", "value"), [("sund", 0), ("sund", 7.5), ("tasmin", 0), ("tasmax", 21.5), ("hurs", 0)]
)
def test_a_dead_run_gives_the_result_of_a_gap_with_one_warning(verb, name, value):
    broken, gappy = with_run(name, value)
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = VERBS[verb](broken)
    assert sum(DEAD in str(w.message) and repr(name) in str(w.message) for w in caught) == 1
    with warnings.catch_warnings(action="ignore"):
        xr.testing.assert_allclose(result, VERBS[verb](gappy))
    assert (broken[name][480:570, 2] == value).all()


@pytest.mark.parametrize("days", [12, 90])
@pytest.mark.parametrize("chunks", [None, {"time": 97}])
def test_when_the_whole_logger_is_out_its_dry_clear_and_sunless_days_are_missing_too(days, chunks):
    broken, gappy = stations(days=800), stations(days=800)
    for name in broken:
        broken[name][480 : 480 + days, 2], gappy[name][480 : 480 + days, 2] = 0, np.nan
    with pytest.warns(SolarWarning, match=f"{DEAD}.* of 'pr', .* of 'clt'"):
        estimate = (broken.chunk(chunks) if chunks else broken).solar.predict("worldwide").compute()
    xr.testing.assert_allclose(estimate, gappy.solar.predict("worldwide"))


def test_a_dry_spell_is_kept_while_only_the_sunshine_recorder_is_dead():
    ds = stations(days=800)
    ds.sund[480:570, 2] = ds.pr[480:570, 2] = 0
    with pytest.warns(SolarWarning, match=DEAD):
        assert ds.solar.monthly().pr.sel(time="2002-06-01", station="S2") == 0


def test_half_a_year_of_zeros_does_not_bend_the_line():
    broken, _ = with_run("sund", 0, 450, 630)
    with pytest.warns(SolarWarning, match=DEAD):
        assert broken.solar.fit().b[2] == pytest.approx(0.5, abs=0.015)
    assert broken.solar.fit(screen=False).b[2] < 0.42


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.filterwarnings("ignore::xsolar.SolarWarning")
def test_any_chunks_order_and_absent_dates_give_the_same_days(monkeypatch, seed):
    rng = np.random.default_rng(seed)
    ds = stations(latitudes=(-35, 10, 47, 70), days=500, gaps=0.1, seed=seed)[["sund", "hurs"]]
    for name in ds:
        for station, start in enumerate(rng.integers(0, 480, 4)):
            ds[name][start : start + rng.integers(8, 90), station] = rng.choice([0, 5])
    ds = ds.drop_isel(time=rng.choice(500, 30, replace=False))
    ds = ds.isel(time=rng.permutation(470)) if seed % 3 == 0 else ds
    model = {"model": "swartman_ogunlade", "coefficients": {"a": 0.2, "b": 0.5, "c": 0.001}}
    expected = ds.solar.predict(**model)
    assert expected.count() < ds.solar.predict(**model, screen=False).count()
    if seed % 2:
        monkeypatch.setattr(kernels, "LARGE", 0)
    lazy = ds.chunk(time=rng.choice([1, 20, 47, 100, 469]), station=rng.integers(1, 5))
    xr.testing.assert_allclose(lazy.solar.predict(**model).compute(), expected)


@pytest.mark.parametrize("chunks", [None, {"time": 100}])
@pytest.mark.filterwarnings("ignore::xsolar.SolarWarning")
def test_one_series_of_whole_minutes_is_judged_at_each_latitude(chunks):
    """Sunless weeks around midwinter are dead at 10° N, and polar night at 80° N."""
    ds = stations(latitudes=(10, 80), days=400)[["sund"]]
    minutes = (ds.sund[:, 1].reset_coords(drop=True) * 25).astype(np.int16)
    ds["sund"] = minutes.assign_attrs(units="min")
    estimate = (ds.chunk(chunks) if chunks else ds).solar.predict("angstrom_prescott", "fao56")
    december = estimate.sel(time="2001-12").compute()
    assert december.sel(station="S0").isnull().all()
    assert (december.sel(station="S1") == 0).all()


@pytest.mark.parametrize("chunks", [None, {"time": 100}])
def test_a_constant_that_was_given_on_purpose_is_used(chunks):
    ds = stations(days=400)[["sund"]]
    ds.sund[:] = 6
    estimate = (ds.chunk(chunks) if chunks else ds).solar.predict("angstrom_prescott", "fao56")
    assert estimate.notnull().all()


def test_a_constant_at_one_station_of_several_is_used_with_a_warning():
    broken, _ = with_run("tasmin", -9.9, 0, None)
    with pytest.warns(SolarWarning, match="'tasmin' starts and ends with weeks of one value at S2"):
        assert broken.solar.fit("garcia").n_obs[2] > 700


def test_a_very_large_grid_is_not_searched(monkeypatch):
    broken, gappy = with_run("sund", 0)
    monkeypatch.setattr(dead_days, "MOST_CELLS", 2)
    with pytest.warns(SolarWarning, match=DEAD):
        broken.isel(station=[1, 2]).solar.fit()
    assert broken.solar.fit().n_obs[2] > gappy.solar.fit().n_obs[2]
