import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xsolar
from tests.reference import no_compute, stations


@pytest.fixture
def ds():
    ds = stations(days=600, gaps=0.05)
    ds.rsds[300:] *= 0.9
    return ds


@pytest.mark.parametrize("model", ["joshi_m9", "bristow_campbell", "tiwari_sangeeta", "ogelman"])
def test_forward_scores_are_those_of_a_fit_to_the_earlier_half(ds, model):
    ds = ds[["rsds", "sund", "tasmax", "tasmin", "hurs"]]
    earlier = ds.assign(rsds=ds.rsds.where(ds.time < ds.time[300]))
    estimate = ds.solar.predict(earlier.solar.fit(model))
    expected = ds.solar.score(estimate.isel(time=slice(300, None)))
    found = ds.solar.compare(model, cv="forward").squeeze("model")
    for name in ("n_obs", "rmse", "mbe", "willmott_d", "pe_max"):
        assert_allclose(found[name], expected[name], rtol=1e-4)


def test_the_halves_go_by_date_and_lazy_input_gives_the_same(ds):
    shuffled = ds.isel(time=np.random.default_rng(0).permutation(600)).chunk(time=170)
    with no_compute():
        lazy = shuffled.solar.compare(["ogelman", "garcia"], cv="forward")
    xr.testing.assert_allclose(lazy.compute(), ds.solar.compare(lazy.model.values, cv="forward"))


def test_search_ranks_by_the_later_half(ds):
    found = ds.solar.search(["sunshine_fraction"], "clearness", cv="forward")
    assert_allclose(found.cv_rmse, ds.solar.compare("angstrom_prescott", cv="forward").rmse)


def test_a_station_that_lacks_either_half_gets_a_status(ds):
    ds.rsds[:300, 0], ds.rsds[300:, 1] = np.nan, np.nan
    with pytest.warns(xsolar.SolarWarning, match="2 of"):
        found = ds.solar.compare("ogelman", cv="forward").squeeze("model")
    assert found.rmse.isnull().values.tolist()[:3] == [True, True, False]


def test_a_climatology_has_no_later_half():
    with pytest.raises(xsolar.InputError, match='Use cv="loo"'):
        xsolar.datasets.wa().solar.compare(cv="forward")
