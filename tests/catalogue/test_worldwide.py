"""The worldwide model, as a user meets it."""

import hashlib
import itertools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from numpy.testing import assert_allclose, assert_array_equal

import xsolar
from tests.reference import chunkings, no_compute, stations, sun
from xsolar.catalogue.worldwide import model
from xsolar.catalogue.worldwide.window import Window

VARIABLES = {1: ["sund"], 2: ["tasmax", "tasmin"], 4: ["pr"], 8: ["hurs"], 16: ["clt"]}

#: A released file never changes. New weights get a new version, and a new line here.
RELEASED = {"weights_1.npz": "10ff344debb10c07dd56c6f626312e56f4f39e5c6c3c0155b72e5da1ec8c1512"}


def with_inputs(ds, input_set):
    return ds[[name for bit, names in VARIABLES.items() if input_set & bit for name in names]]


def changing():
    """Gaps in everything, and a sunshine recorder that only the first 200 days have."""
    ds = stations(days=400, gaps=0.05).drop_vars("rsds")
    return ds.assign(sund=ds.sund.where(ds.time < ds.time[200]))


def test_the_released_weights_are_unchanged_and_small():
    files = list(model.WEIGHTS.parent.glob("*.npz"))
    assert {p.name: hashlib.sha256(p.read_bytes()).hexdigest() for p in files} == RELEASED
    assert sum(path.stat().st_size for path in files) < 500_000


def test_a_window_has_the_mean_and_spread_that_pandas_finds():
    rng = np.random.default_rng(0)
    values, known = rng.normal(10, 3, 200).astype(np.float32), rng.random(200) < 0.8
    window = Window(values, known)
    rolling = pd.Series(values).where(known).rolling(31, center=True, min_periods=1)
    assert_allclose(window.level, rolling.mean(), rtol=1e-5)
    assert_allclose(window.spread(0), rolling.std(ddof=0), rtol=1e-3)


def test_every_set_of_inputs_gives_a_bounded_estimate_that_follows_the_sky():
    ds = stations(days=200)
    h0 = sun(ds.time.dt.dayofyear, ds.lat)[0]
    for input_set in range(1, 32):
        estimate = with_inputs(ds, input_set).solar.predict("worldwide")
        assert ((estimate > 0) & (estimate < 0.9 * h0)).all()
        assert (estimate.inputs == input_set).all()
        assert xr.corr(estimate / h0, ds.rsds / h0) > 0.3


def test_each_day_uses_what_it_has_and_says_so():
    ds = stations(days=60)
    ds.sund[10:14], ds.tasmin[11:14], ds.hurs[12:14] = np.nan, np.nan, 300
    ds.pr[13], ds.clt[13] = np.nan, np.nan
    estimate = ds.solar.predict("worldwide")
    assert estimate.inputs[9:15, 0].values.tolist() == [31, 30, 28, 20, 0, 31]
    assert_array_equal(estimate.isnull(), estimate.inputs == 0)
    assert_allclose(estimate[10], ds.drop_vars("sund").solar.predict("worldwide")[10], rtol=1e-6)


def test_measured_radiation_has_no_say():
    ds = stations(days=60)
    assert_array_equal(
        ds.solar.predict("worldwide"), with_inputs(ds, 31).solar.predict("worldwide")
    )


@settings(max_examples=6)
@given(chunkings(400), chunkings(3))
def test_any_chunking_gives_the_same_lazily(time, station):
    ds = changing()
    with no_compute():
        lazy = ds.chunk(time=time, station=station).solar.predict_interval("worldwide")
    xr.testing.assert_allclose(lazy.compute(), ds.solar.predict_interval("worldwide"), rtol=1e-6)


def test_an_absent_date_is_a_day_without_values():
    ds = stations(days=120)
    kept = np.random.default_rng(0).permutation(120)[:80]
    blanked = ds.where(ds.time.isin(ds.time[kept]))
    for input_set in (2, 14):
        some, whole = (
            with_inputs(x, input_set).solar.predict("worldwide")
            for x in (ds.isel(time=kept), blanked)
        )
        assert_allclose(some, whole.isel(time=kept), rtol=1e-6)


@pytest.mark.parametrize("calendar", ["noleap", "360_day"])
def test_other_calendars_give_nearly_the_same(calendar):
    ds = with_inputs(stations(days=100), 6)
    other = ds.assign_coords(time=xr.date_range("2001", periods=100, calendar=calendar))
    assert_allclose(other.solar.predict("worldwide"), ds.solar.predict("worldwide"), rtol=0.04)


def test_a_cell_of_a_grid_is_estimated_like_a_station():
    grid = xsolar.datasets.synthetic(grid=(3, 4), days=90, variables=["tasmax", "tasmin", "pr"])
    cell = {dim: 1 for dim in grid.dims if dim != "time"}
    whole, one = grid.solar.predict("worldwide"), grid.isel(cell).solar.predict("worldwide")
    assert_allclose(whole.isel(cell), one, rtol=1e-6)


def test_polar_night_is_dark_with_or_without_inputs():
    ds = with_inputs(stations(latitudes=[78.0], days=200), 3)
    ds.tasmax[:5] = np.nan
    estimate = ds.solar.predict("worldwide")
    assert (estimate[:30] == 0).all()
    assert (estimate[100:] > 0).all()


@pytest.mark.parametrize("step", ["daily", "monthly"])
def test_the_level_holds_when_the_sunshine_recorder_stops(step):
    ds = with_inputs(stations(days=2191), 3)
    # Ranges this narrow suggest far more cloud than the recorder finds.
    ds["tasmax"] = ds.tasmax.copy(data=ds.tasmin + 0.5 * (ds.tasmax - ds.tasmin))
    ds = ds if step == "daily" else ds.solar.monthly()[list(ds)]
    late = ds.time.dt.year > 2004

    def level(ds):
        return ds.solar.predict("worldwide").sel(time=late).mean("time")

    assert (level(ds.drop_vars("sund")) < 0.9 * level(ds)).all()
    assert_allclose(level(ds.assign(sund=ds.sund.where(~late))), level(ds), rtol=0.03)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda ds: ds.assign_coords(elevation=((), 5500, {"units": "m"})), "elevation outside"),
        (lambda ds: ds.assign_coords(lat=ds.lat * 0 - 70), "latitude outside -60 to 80"),
        (lambda ds: ds.assign(tasmax=ds.tasmax.copy(data=ds.tasmin + 0.3)), "mean of tmax − tmin"),
        (lambda ds: ds.assign(tasmax=ds.tasmax.where(ds.time != ds.time[9], 58)), "tmax outside"),
    ],
)
@pytest.mark.parametrize("lazy", [False, True])
def test_what_training_never_saw_gets_a_bounded_estimate_and_a_warning(change, message, lazy):
    ds = change(with_inputs(stations(days=60), 2))
    with pytest.warns(xsolar.SolarWarning, match=f"unlike those it was trained on.*{message}"):
        estimate = (ds.chunk(time=30) if lazy else ds).solar.predict("worldwide").compute()
    assert ((estimate > 0) & (estimate < 0.9 * ds.solar.h0())).all()
    assert (estimate.inputs[9] == 2 + 32).all()


def test_intervals_nest_and_narrow_with_better_inputs():
    ds = stations(days=200)
    wide, narrow = (with_inputs(ds, 2).solar.predict_interval("worldwide", p) for p in (0.95, 0.5))
    order = [wide.lower, narrow.lower, with_inputs(ds, 2).solar.predict("worldwide"), narrow.upper]
    assert all((a < b).all() for a, b in itertools.pairwise([*order, wide.upper]))
    sunny = ds.solar.predict_interval("worldwide", 0.95)
    assert (sunny.upper - sunny.lower).mean() < 0.8 * (wide.upper - wide.lower).mean()


def test_an_estimate_that_is_put_back_does_not_label_later_results():
    ds = stations(days=60)
    ds = ds.assign(estimate=ds.solar.predict("worldwide"))
    assert "inputs" not in ds.solar.predict("angstrom_prescott", "fao56").coords
    assert ds.solar.score(ds.estimate).n_obs.values.tolist() == [60] * 3


def test_an_elevation_that_cannot_be_read_is_left_out_with_a_warning():
    ds, height = with_inputs(stations(days=60), 2), ((), 900, {"units": "m"})
    with pytest.warns(xsolar.SolarWarning, match="Several variables could be elevation.*not used"):
        filled = ds.assign_coords(elevation=height, altitude=height).solar.fill()
    assert_allclose(filled.radiation, ds.solar.predict("worldwide"))
    assert (ds.assign_coords(elevation=height).solar.predict("worldwide") != filled.radiation).any()


def test_wrong_calls_say_what_to_do():
    ds = stations(days=60)
    with pytest.raises(xsolar.InputError, match="worldwide model needs latitude, and sunshine"):
        ds[["tasmax"]].solar.predict("worldwide")
    with pytest.raises(xsolar.FitError, match="takes the coefficients none"):
        ds.solar.predict("worldwide", {"a": 1})
    with pytest.raises(xsolar.FitError, match=r'Pass that, or ds.solar.fit\("garcia"\)'):
        ds.solar.predict_interval("garcia")


# These stations are among those that it was trained on. `make train` scores it on others.
@pytest.mark.parametrize(("input_set", "share"), [(2, 0.9), (6, 0.8), (14, 0.72), (1, 0.95)])
def test_real_days_are_estimated_better_than_by_fao(meteoswiss, input_set, share):
    ds = meteoswiss.sel(time=slice("2016", None))
    fao = ds.solar.predict("angstrom_prescott" if input_set == 1 else "hargreaves_samani", "fao56")
    ours = with_inputs(ds, input_set).solar.predict("worldwide")
    assert ds.solar.score(ours).rmse.mean() < share * ds.solar.score(fao).rmse.mean()
    bounds, measured = (
        with_inputs(ds, input_set).solar.predict_interval("worldwide"),
        0.0864 * ds.rsds,
    )
    assert 0.85 < ((bounds.lower <= measured) & (measured <= bounds.upper)).mean() < 0.97


@pytest.mark.parametrize("step", ["monthly", "climatology"])
def test_real_months_are_estimated_better_than_by_fao(knmi, step):
    ds = getattr(knmi.sel(time=slice("2016", None)).solar, step)()
    ours = with_inputs(ds, 6).solar.predict("worldwide")
    fao = ds.solar.predict("hargreaves_samani", "fao56")
    assert ds.solar.score(ours).rmse.mean() < 0.9 * ds.solar.score(fao).rmse.mean()


def lone_day():
    ds = stations(days=200)[["tasmax", "tasmin"]]
    return ds.isel(time=[100]).solar.declare(time_step="daily")


def test_a_lone_day_follows_the_rule_of_fao():
    day = lone_day()
    h0 = sun(day.time.dt.dayofyear, day.lat)[0]
    estimate = day.solar.predict("worldwide")
    assert_allclose(estimate, 0.16 * np.sqrt(day.tasmax - day.tasmin) * h0, rtol=1e-5)
    assert estimate.attrs["worldwide_version"] == 2


def test_a_fit_of_the_first_version_keeps_its_lone_days():
    fit = xr.load_dataset(Path(__file__).parents[1] / "fixtures/worldwide_1/fit_worldwide.nc")
    pinned = [[17.03213836, 19.41065877, 14.68880238]]  # what the release that saved it gave
    assert_allclose(lone_day().solar.predict(fit), pinned, rtol=1e-5)
    assert_allclose(lone_day().solar.fill(fit).radiation, pinned, rtol=1e-5)


def test_a_fit_of_the_second_version_says_so():
    fit = xr.load_dataset(Path(__file__).parents[1] / "fixtures/worldwide_2/fit_worldwide.nc")
    assert fit.attrs["worldwide_version"] == 2
    assert_allclose(lone_day().solar.predict(fit), lone_day().solar.predict("worldwide"))
