"""Lazy input gives the same numbers, or the same error, as input in memory, in every verb."""

import warnings

import dask.array as da
import numpy as np
import pytest
import xarray as xr

import xsolar
from tests.reference import no_compute, stations

TERMS = ["sunshine_fraction", "humidity"]


CLIMATE = xr.Dataset(coords={"month": range(1, 13), "lat": np.arange(-40.0, 75, 5), "lon": [0, 10]})
CLIMATE = (CLIMATE.solar.h0() * (0.5 + CLIMATE.lon / 100)).assign_attrs(units="MJ m-2 d-1")


def with_background(ds, *names):
    """Some variables, with a background that ends early, and lies a little to the east."""
    source = (0.9 * ds.rsds).assign_attrs(ds.rsds.attrs).assign_coords(lon=ds.lon + 0.1)
    return ds[list(names)].solar.with_background(source.where(ds.time.dt.month < 4))


def adapted(ds):
    both = with_background(ds, "rsds", "tasmax", "tasmin")
    return both.solar.predict_interval(both.solar.fit("adaptive"))


VERBS = {
    "with_background": lambda ds: with_background(ds, "rsds")[["background", "background_level"]],
    "blended": lambda ds: with_background(ds, "sund", "pr").solar.predict_interval("worldwide"),
    "adapted": adapted,
    "drift": lambda ds: (
        ds[["rsds"]]
        .solar.totals(by="month")
        .solar.interpolate(ds, background=CLIMATE.chunk() if ds.rsds.chunks else CLIMATE)
    ),
    "blended_fill": lambda ds: with_background(ds, "sund").solar.fill(level=0.9),
    "h0": lambda ds: ds.solar.h0(),
    "day_length": lambda ds: ds.solar.day_length(),
    "declination": lambda ds: ds.solar.declination(),
    "sunset_hour_angle": lambda ds: ds.solar.sunset_hour_angle(),
    "clearness_index": lambda ds: ds.solar.clearness_index(),
    "sunshine_fraction": lambda ds: ds.solar.sunshine_fraction(),
    "flags": lambda ds: ds.solar.flags(),
    "check": lambda ds: ds.solar.check(),
    "daily": lambda ds: ds.solar.daily(),
    "monthly": lambda ds: ds.solar.monthly(min_coverage=0.5),
    "climatology": lambda ds: ds.solar.climatology(min_coverage=0.5),
    "fit": lambda ds: ds.solar.fit("adaptive", inputs="temperature"),
    "pooled": lambda ds: ds.solar.fit(dim=["time", "station"], by="month"),
    "predict": lambda ds: ds.solar.predict(ds.solar.fit("adaptive", inputs="temperature")),
    "predict_interval": lambda ds: ds.solar.predict_interval(ds.solar.fit()),
    "score": lambda ds: ds.solar.score(ds.solar.predict(ds.solar.fit()), by="season"),
    "compare": lambda ds: ds.solar.compare(["joshi_m9", "ogelman"], cv="loo"),
    "best_fit": lambda ds: ds.solar.search(TERMS, cv=None).solar.best_fit(),
    "fill": lambda ds: ds[["rsds", "sund", "tasmax", "tasmin"]].solar.fill(),
    "clear_sky": lambda ds: ds.solar.clear_sky(),
    "worldwide": lambda ds: ds.solar.predict("worldwide"),
    "worldwide_interval": lambda ds: ds.solar.predict_interval("worldwide"),
    "without_suspect": lambda ds: ds.solar.without_suspect()[["rsds"]],
    "fill_dates": lambda ds: ds[["rsds", "sund"]].solar.fill(level=0.9, add_dates=True),
    "totals": lambda ds: ds[["rsds", "sund"]].solar.totals(by="month"),
    "map": lambda ds: ds[["rsds"]].solar.totals(by="month").solar.leave_one_out(),
    "diffuse": lambda ds: ds.solar.diffuse(),
    "tilted": lambda ds: ds.solar.tilted([20, 90], ds.lon % 360),
    "best_tilt": lambda ds: ds[["rsds", "sund"]].solar.best_tilt(by="month"),
    "hourly": lambda ds: ds.solar.hourly(),
    "tilted_totals": lambda ds: ds[["rsds"]].solar.totals(by="month", tilt=30, sensor_error=0.05),
    "exceedance": lambda ds: as_years(ds[["sund"]]).solar.exceedance(),
    "interpolate": lambda ds: ds.solar.fit().solar.interpolate(ds.isel(station=slice(1, None))),
    "leave_one_out": lambda ds: ds.solar.predict(ds.solar.fit().solar.leave_one_out()),
}


def as_years(ds):
    """The first 120 steps as ten years of monthly means of the sunshine fraction."""
    months = ds.isel(time=slice(120)).assign_coords(
        time=xr.date_range("2001", periods=120, freq="MS")
    )
    fraction = (months.sund / 24).fillna(0.3).drop_attrs(deep=False).assign_attrs(units="1")
    return months.drop_vars("sund").assign(s=fraction).solar.declare(sunshine_fraction="s")


def some_lazy(ds, rng):
    """Some variables and positions in chunks of their own, which may be empty or one step long."""

    def chunks(size):
        cuts = rng.integers(0, size + 1, rng.integers(4))
        beside = (cuts + rng.integers(2, size=cuts.size)).clip(max=size)
        return tuple(np.diff([0, *sorted([*cuts, *beside]), size]).tolist())

    lazy = ds.copy()
    for name in (*ds.data_vars, "lat", "lon"):
        if rng.random() < 0.7:
            cut = tuple(map(chunks, ds[name].shape))
            lazy[name] = ds[name].variable.copy(data=da.from_array(ds[name].values, cut))
    return lazy


def outcome(verb, ds):
    with warnings.catch_warnings(action="ignore"):
        try:
            return verb(ds).compute(scheduler="synchronous")
        except xsolar.SolarError as error:
            return type(error), str(error)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("name", VERBS)
def test_any_laziness_gives_the_same_outcome(name, seed):
    rng = np.random.default_rng([seed, *name.encode()])
    ds = stations(latitudes=(-35, 10, 120 if seed == 3 else 70), days=130, gaps=0.1, seed=seed)
    ds = ds.drop_vars("clt").drop_isel(time=rng.choice(130, 9, replace=False))
    ds = ds.isel(time=rng.permutation(121)) if seed == 2 else ds
    expected, found = outcome(VERBS[name], ds), outcome(VERBS[name], some_lazy(ds, rng))
    if isinstance(expected, tuple):
        assert seed == 3
        assert found == expected
    else:
        xr.testing.assert_allclose(found, expected, rtol=1e-7, atol=1e-9)


@pytest.mark.parametrize("name", VERBS)
@pytest.mark.filterwarnings("ignore:The data type")
def test_a_result_is_lazy_has_stable_names_and_saves_to_zarr(name, tmp_path):
    ds = stations(days=130, gaps=0.05).drop_vars("clt")
    with no_compute():
        first, second = (VERBS[name](ds.chunk(time=50, station=2)) for _ in range(2))
    first, second = (r.to_dataset() if isinstance(r, xr.DataArray) else r for r in (first, second))
    assert [v.data.name for v in first.values()] == [v.data.name for v in second.values()]
    first.to_zarr(tmp_path / "result.zarr", consolidated=False)
    saved, expected = xr.open_zarr(tmp_path / "result.zarr", consolidated=False), VERBS[name](ds)
    expected = expected.to_dataset() if isinstance(expected, xr.DataArray) else expected
    xr.testing.assert_allclose(saved.compute(), expected, rtol=1e-7, atol=1e-9)


def test_other_options_give_other_task_names():
    ds = stations(days=130).chunk(time=50)
    fits = [ds.solar.fit(), ds.solar.fit(geometry="fao56"), ds.solar.fit(minimize="radiation")]
    fits += [ds.solar.fit("garcia"), ds.solar.fit(screen=False), ds.solar.fit(by="year")]
    assert len({fit.b.data.name for fit in fits}) == len(fits)


def test_chunks_of_one_day_give_the_same_neighbours():
    ds = stations(days=70, gaps=0.1)
    fit = ds.solar.fit("adaptive", inputs="temperature")
    xr.testing.assert_allclose(ds.chunk(time=1).solar.predict(fit).compute(), ds.solar.predict(fit))


@pytest.mark.parametrize("lazy", ["fit", "ds"])
def test_a_fit_from_elsewhere_is_refused_whichever_positions_are_lazy(lazy):
    fit, ds = stations(days=60).solar.fit(), stations(latitudes=(30, 31, 32), days=60)
    with pytest.raises(xsolar.FitError, match="latitudes differ by up to 65"):
        (ds.chunk() if lazy == "ds" else ds).solar.predict(fit.chunk() if lazy == "fit" else fit)


def test_lazy_coefficients_need_only_the_terms_that_they_use():
    ds = stations(days=130)
    found = ds.chunk().solar.search(TERMS, cv=None)
    own = found.sel(subset="sunshine_fraction")
    xr.testing.assert_allclose(
        ds[["sund"]].solar.predict(own).compute(), ds.solar.predict(own.compute())
    )
    with pytest.raises(xsolar.InputError, match="needs humidity"):
        ds[["sund"]].solar.predict(found.isel(subset=-1)).compute()


def test_counts_pass_two_to_the_31(monkeypatch):
    from xsolar.numerics.kernels import plain

    count = plain.count
    monkeypatch.setattr(plain, "count", lambda samples: count(samples) * 2**25)
    fit = stations(days=130).chunk(time=50).solar.fit(dim=["time", "station"])
    assert fit.n_obs.compute() == 390 * 2**25
