import dask
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import xsolar
from xsolar.datasets import synthetic

WEATHER = ["rsds", "sund", "tasmax", "tasmin", "tas", "tsl", "hurs", "hursmax", "clt", "pr"]


def test_stations_are_float32_over_time_and_station_at_distinct_latitudes():
    ds = synthetic(50, days=10, start="1999-12-30", latitude=(-20, 10))
    assert {(ds[name].dims, str(ds[name].dtype)) for name in WEATHER} == {
        (("time", "station"), "float32")
    }
    assert np.unique(ds.lat).size == 50
    assert -20 < ds.lat.min() < ds.lat.max() < 10
    assert str(ds.time.values[-1])[:10] == "2000-01-08"


def test_a_grid_spans_its_extent():
    ds = synthetic(grid=(3, 5), days=2, latitude=(10, -10), longitude=(0, 2))
    assert ds.rsds.dims == ("time", "lat", "lon")
    assert ds.true_a.dims == ds.elevation.dims == ("lat", "lon")
    assert ds.lat.values.tolist() == [10, 0, -10]
    assert ds.lon.values.tolist() == [0, 0.5, 1, 1.5, 2]


@pytest.mark.parametrize("model", xsolar.models().index)
def test_every_model_fits(model):
    assert (synthetic(3, gaps=0.05).solar.fit(model).status == 0).all()


def test_a_fit_recovers_the_coefficients_within_its_standard_errors():
    ds = synthetic(300, days=365, variables=["rsds", "sund", "true_a", "true_b"])
    fit = ds.solar.fit("angstrom_prescott")
    for name in "ab":
        z = (fit[name] - ds[f"true_{name}"]) / fit[f"{name}_stderr"]
        assert abs(z.mean()) < 0.2
        assert 0.85 < z.std() < 1.15


def test_without_noise_the_fit_is_exact():
    ds = synthetic(grid=(4, 3), days=200, latitude=(-80, 80), noise=0)
    fit = ds.solar.fit("angstrom_prescott")
    np.testing.assert_allclose(fit.a, ds.true_a, atol=1e-6)
    np.testing.assert_allclose(fit.b, ds.true_b, atol=1e-6)


def test_the_weather_is_possible_from_pole_to_pole():
    ds = synthetic(grid=(37, 4), latitude=(-90, 90))
    flags = ds.solar.flags()
    assert not flags.drop_vars("polar_night").to_dataarray().any()
    assert flags.polar_night.any()
    assert (ds.rsds.where(flags.polar_night, 0) == 0).all()
    assert ((ds.tasmin < ds.tas) & (ds.tas < ds.tasmax) & (ds.hurs <= ds.hursmax + 1e-4)).all()


def test_summer_comes_at_opposite_times_in_the_two_hemispheres():
    warmest = synthetic(2, latitude=(-90, 90)).tas.groupby("time.month").mean().idxmax("month")
    assert warmest[0] in (1, 2)
    assert warmest[1] in (7, 8)


def test_gaps_fall_separately_in_each_variable_and_change_no_other_value():
    whole, holed = synthetic(20), synthetic(20, gaps=0.2)
    assert holed.rsds.isnull().mean() == pytest.approx(0.2, abs=0.01)
    assert (holed.rsds.isnull() & holed.sund.isnull()).mean() == pytest.approx(0.04, abs=0.005)
    xr.testing.assert_equal(holed.rsds.fillna(whole.rsds), whole.rsds)


def test_another_seed_gives_unrelated_weather():
    first, second = (synthetic(5, seed=seed).clt.diff("time") for seed in (0, 1))
    assert abs(xr.corr(first, second)) < 0.05


@given(
    grid=st.sampled_from([None, (3, 4)]),
    sizes=st.tuples(st.integers(7, 40), st.integers(1, 5), st.integers(1, 5)),
    names=st.lists(st.sampled_from([*WEATHER, "true_a"]), min_size=1, max_size=3, unique=True),
)
def test_values_depend_on_neither_the_chunks_nor_the_other_variables(grid, sizes, names):
    options = {"stations": 5, "grid": grid, "days": 30, "gaps": 0.1, "seed": 3}
    whole = synthetic(**options)
    chunks = dict(zip(whole.rsds.dims, sizes, strict=False))
    lazy = synthetic(**options, variables=names, chunks=chunks)
    assert all(lazy[name].chunks for name in names)
    xr.testing.assert_identical(lazy.compute(), whole[names].assign_coords(whole.coords))


def test_a_network_of_many_tiles_equals_its_chunks():
    options = {"stations": 300, "variables": "tasmax"}
    xr.testing.assert_identical(synthetic(**options), synthetic(**options, chunks=250).compute())


def test_lazy_datasets_that_differ_can_be_computed_together():
    first, second = (synthetic(2, days=5, seed=seed, chunks=-1) for seed in (0, 1))
    assert (first.tas != second.tas).all()


def test_thirty_years_of_the_globe_are_built_without_computing():
    def refuse(*args, **kwargs):
        raise AssertionError("computed")

    globe = {"grid": (721, 1440), "latitude": (-90, 90), "longitude": (0, 359.75)}
    with dask.config.set(scheduler=refuse):
        ds = synthetic(**globe, days=10957, chunks={"time": 365, "lat": 20, "lon": 100})
    assert ds.rsds.nbytes > 45e9
    assert 0 < ds.rsds[-1, 360, 0] < 40


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"stations": 0}, "stations must be a whole number of 1 or more, and is 0"),
        ({"days": 1.5}, "days must be a whole number"),
        ({"seed": -1}, "seed must be a whole number of 0 or more"),
        ({"gaps": 10}, "gaps must be a share between 0 and 1, and is 10"),
        ({"noise": -1}, "noise must be a clearness between 0 and 1"),
        ({"grid": 5}, "grid must be the numbers of latitudes and of longitudes"),
        ({"latitude": (0, 100)}, "latitude must be a pair of different degrees within ±90"),
        ({"latitude": 45}, "latitude must be a pair"),
        ({"start": "soon"}, "start must be a date"),
        ({"variables": ["rsd"]}, "Unknown variable 'rsd'. Did you mean 'rsds'"),
        ({"chunks": {"lat": 2}}, "Unknown dimension in chunks 'lat'.*time, station"),
        ({"chunks": "big"}, "chunks must be a size, 'auto' or sizes by dimension"),
    ],
)
def test_a_bad_argument_is_named(options, message):
    with pytest.raises(xsolar.SolarError, match=message):
        synthetic(**options)
