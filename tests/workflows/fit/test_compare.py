import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xsolar
from tests.reference import no_compute, stations

MIXED = [
    "bristow_campbell",
    "sarsah_uba",
    "ogelman",
    "adaptive",
    "hargreaves_samani",
    "tiwari_sangeeta",
]


def refitted(ds, model, folds, **options):
    """Score estimates that each come from a fit without their own fold."""
    held_out = [
        ds.solar.predict(
            ds.assign(rsds=ds.rsds.where(folds != fold)).solar.fit(model, **options)
        ).where(folds == fold, drop=True)
        for fold in np.unique(folds)
    ]
    return ds.solar.score(xr.concat(held_out, "time"), **options)


def test_by_default_every_model_that_the_variables_allow_is_compared():
    result = stations()[["rsds", "tasmax", "tasmin"]].solar.compare()
    expected = {"garcia", "hargreaves_samani", "hargreaves", "bristow_campbell", "adaptive"}
    assert set(result.model.values) == expected | {"mahmood_hubbard", "worldwide"}
    assert result.attrs["scores"] == "in-sample"


def test_models_are_fitted_and_scored_on_the_same_days():
    ds = stations(gaps=0.05)
    result = ds.solar.compare(MIXED)
    common = ds.assign(rsds=ds.rsds.where(ds.to_dataarray().notnull().all("variable")))
    assert result.model.values.tolist() == MIXED
    for model in MIXED:
        expected = common.solar.score(common.solar.predict(common.solar.fit(model)))
        found = result[list(expected)].sel(model=model, drop=True)
        xr.testing.assert_allclose(found, expected, atol=1e-6)


@pytest.mark.parametrize("options", [{}, {"dim": ["time", "station"]}])
def test_holding_out_years_equals_refitting_without_each(options):
    ds = stations(days=1095)
    result = ds.solar.compare(MIXED, cv="year", **options)
    assert result.attrs["scores"] == "held out, a year at a time"
    for model in MIXED:
        expected = refitted(ds, model, ds.time.dt.year, **options)
        found = result[list(expected)].sel(model=model, drop=True)
        xr.testing.assert_allclose(found, expected, rtol=1e-4, atol=1e-4)


def test_leaving_one_out_equals_refitting_without_each():
    ds = stations(days=15)
    result = ds.solar.compare(["joshi_m4", "exponential"], cv="loo")
    for model in result.model.values:
        assert_allclose(result.rmse.sel(model=model), refitted(ds, model, ds.time).rmse, rtol=1e-5)


def test_rank_and_best_follow_the_rmse():
    result = stations().solar.compare(["garcia", "angstrom_prescott", "el_metwally"])
    assert_allclose(result["rank"], result.rmse.values.argsort(0).argsort(0) + 1)
    assert (result.best == "angstrom_prescott").all()


def test_an_input_that_a_station_lacks_costs_only_the_models_that_need_it():
    ds = stations()
    ds.clt[:, 0], ds.clt[500:, 1] = np.nan, np.nan
    result = ds.solar.compare(cv="year")
    assert result.status.sel(model="supit").values.tolist() == [1, 1, 0]
    assert result["rank"].sel(model="supit")[:2].isnull().all()
    assert (result.n_obs.drop_sel(model="supit") == 1096).all()
    asked = ds.solar.compare(["supit", "angstrom_prescott"])
    assert asked.n_obs.values.tolist() == [[0, 500, 1096], [1096, 500, 1096]]


def test_a_station_with_one_year_cannot_be_cross_validated():
    ds = stations()
    ds.rsds[365:, 0] = np.nan
    with pytest.warns(xsolar.SolarWarning, match=r"1 with too few values \(S0\)"):
        result = ds.solar.compare(["ogelman", "bakirci"], cv="year")
    assert result.rmse[:, 0].isnull().all()
    assert result.best.values.tolist() == ["", "ogelman", "ogelman"]


@pytest.mark.parametrize("cv", [None, "year"])
@pytest.mark.parametrize("models", [MIXED, MIXED[1:]])
def test_dask_input_gives_the_same_lazily(models, cv):
    ds = stations(gaps=0.05)
    with no_compute():
        lazy = ds.chunk(time=200, station=2).solar.compare(models, cv=cv)
    xr.testing.assert_allclose(lazy.compute(), ds.solar.compare(models, cv=cv), atol=1e-6)


@pytest.mark.parametrize(
    ("days", "arguments", "message"),
    [
        (300, {"cv": "year"}, 'two years or more. For a shorter record use cv="loo"'),
        (1096, {"cv": "loo"}, 'short tables.*has 1096. Use cv="year"'),
        (300, {"cv": "kfold"}, "Unknown cv 'kfold'"),
        (300, {"models": []}, "no models to compare"),
        (
            300,
            {"models": [xsolar.linear_model("h0"), xsolar.linear_model("tmax")]},
            "called custom",
        ),
    ],
)
def test_a_wrong_call_names_the_fix(days, arguments, message):
    with pytest.raises(xsolar.SolarError, match=message):
        stations(days=days).solar.compare(**arguments)


@pytest.mark.parametrize("cv", [None, "year", "forward"])
def test_coefficients_are_those_of_each_model_s_own_fit(cv):
    ds, models = stations(), [*MIXED, "supit", "joshi_m9"]
    result = ds.solar.compare(models, cv=cv)
    names = [letter + suffix for letter in "abcd" for suffix in ("", "_stderr")]
    for model in models:
        fit = ds.solar.fit(model) if model != "adaptive" else {}
        rtol = 1e-4 if model == "bristow_campbell" else 1e-9  # a curve is found by iteration
        for name in names:
            assert_allclose(result[name].sel(model=model), fit.get(name, np.nan), rtol=rtol)
    assert set(result.dims) == {"model", "station"}


def test_a_comparison_saves_with_its_coefficients(tmp_path):
    result = xsolar.datasets.kebbi().solar.compare(["angstrom_prescott", "tiwari_sangeeta"])
    result.solar.to_netcdf(tmp_path / "c.nc")
    assert_allclose(xr.load_dataset(tmp_path / "c.nc").a.squeeze(), [0.351, np.nan], atol=5e-4)
    assert "a" not in xsolar.datasets.kebbi().solar.compare("tiwari_sangeeta")


def test_a_coordinate_named_like_a_coefficient_is_kept():
    result = stations().rename(station="b").solar.compare(["angstrom_prescott", "garcia"])
    assert result.b.values.tolist() == ["S0", "S1", "S2"]
