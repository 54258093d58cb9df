"""Every kind of result is saved as valid CF, and comes back the same."""

import subprocess
import sys

import numpy as np
import pytest
import xarray as xr

from xsolar.errors import FitError


def estimate(ds):
    return ds.solar.predict(ds.solar.fit())


def ensemble(ds):
    return xr.concat([ds, ds], "member", data_vars="all").assign_coords(member=["r1", "r2"])


FITS = {
    "plain": lambda ds: ds.solar.fit(),
    "nonlinear": lambda ds: ds.solar.fit("power_offset"),
    "pooled": lambda ds: ds.solar.fit(dim=ds.rsds.dims),
    "by season": lambda ds: ds.solar.fit(by="season")[["a", "b", "status"]],
    "mean over years": lambda ds: ds.solar.fit(by="year").mean("year"),
    "interpolated": lambda ds: ds.solar.fit().solar.interpolate(ds),
    "best subset": lambda ds: ds.solar.search(["h0", "sunshine_fraction"]).solar.best_fit(),
}
RESULTS = FITS | {
    "input": lambda ds: ds,
    "by month": lambda ds: ds.solar.fit(by="month")[["a", "status"]],
    "by year": lambda ds: ds.solar.fit(by="year")[["a", "n_obs"]],
    "ensemble fit": lambda ds: ensemble(ds).solar.fit()[["a", "b"]],
    "ensemble estimate": lambda ds: estimate(ensemble(ds)),
    "estimate": estimate,
    "interval": lambda ds: ds.solar.predict_interval(ds.solar.fit()),
    "score": lambda ds: ds.solar.score(estimate(ds)),
    "compare": lambda ds: ds.solar.compare(["garcia", "ogelman"])[["rmse", "rank", "best"]],
    "search": lambda ds: ds.solar.search(["h0", "humidity"])[["a", "bic", "best"]],
    "fill": lambda ds: ds.solar.fill("ogelman"),
    "flags": lambda ds: ds.solar.flags(),
    "declination": lambda ds: ds.solar.declination(),
    "monthly": lambda ds: ds[["rsds", "sund"]].solar.monthly(),
    "climatology": lambda ds: ds[["rsds", "sund"]].solar.climatology(),
}


@pytest.fixture(params=["stations", "one station", "grid"])
def ds(request, stations, grid):
    return {"stations": stations, "one station": stations.isel(station=0), "grid": grid}[
        request.param
    ]


@pytest.mark.parametrize("kind", RESULTS)
def test_a_result_is_valid_cf_and_reopens_unchanged(kind, ds, save, cf_errors):
    result = RESULTS[kind](ds)
    before = result.copy(deep=True)
    path = save(result)
    xr.testing.assert_identical(result, before)
    assert cf_errors(path) == []

    back = xr.load_dataset(path)
    expected = result.to_dataset() if isinstance(result, xr.DataArray) else result
    for name, variable in expected.variables.items():
        xr.testing.assert_equal(
            back.variables[name].to_base_variable(), variable.to_base_variable()
        )
        if variable.dtype.kind in "fb" and name in expected.data_vars:
            assert back[name].dtype == variable.dtype
    if kind in FITS:
        np.testing.assert_array_equal(ds.solar.predict(back), ds.solar.predict(result))

    again = xr.load_dataset(save(back))
    xr.testing.assert_identical(again.assign_attrs(history=""), back.assign_attrs(history=""))


def test_the_real_network_is_fitted_lazily_and_saved(meteoswiss, save, cf_errors):
    path = save(meteoswiss.chunk(time=365).solar.fit())
    assert cf_errors(path) == []
    basel = xr.load_dataset(path).sel(station="BAS")
    assert (basel.a, basel.b) == pytest.approx((0.218164, 0.560785), abs=1e-6)
    assert basel.a.dtype == np.float64


def test_real_hourly_data_and_its_days_are_valid_cf(data_dir, save, cf_errors):
    folder = data_dir / "netcdf" / "era5_hourly_new_cds"
    hours = xr.merge(map(xr.load_dataset, sorted(folder.glob("*.nc"))), compat="override")
    assert cf_errors(save(hours)) == []
    assert cf_errors(save(hours.solar.daily())) == []


def test_a_fit_predicts_the_same_in_a_new_process(stations, save, tmp_path):
    fit = stations.solar.fit("joshi_m9", by="season", geometry="spencer")
    script = (
        "import sys, numpy, xarray, xsolar\n"
        "ds, fit = map(xarray.open_dataset, sys.argv[1:3])\n"
        "numpy.save(sys.argv[3], ds.solar.predict(fit))"
    )
    answer = tmp_path / "answer.npy"
    subprocess.run([sys.executable, "-c", script, save(stations), save(fit), answer], check=True)
    np.testing.assert_array_equal(np.load(answer), stations.solar.predict(fit))


@pytest.mark.parametrize("key", ["terms", "model", "formula", "coefficients", "variable_units"])
def test_code_in_an_attribute_is_only_text(key, stations, save, tmp_path):
    witness = tmp_path / "ran"
    code = f"__import__('pathlib').Path('{witness}').touch()"
    text = f'["intercept", "{code}"]' if key == "terms" else code
    back = xr.load_dataset(save(stations.solar.fit().assign_attrs({key: text})))
    assert back.attrs[key] == text
    if key in ("model", "formula"):
        assert stations.solar.predict(back).notnull().all()
    else:
        with pytest.raises(FitError, match="cannot be understood"):
            stations.solar.predict(back)
    assert not witness.exists()


def test_a_saved_yearly_fit_must_still_be_reduced(stations, save):
    fit = stations.solar.fit(by="year")
    back = xr.load_dataset(save(fit))
    with pytest.raises(FitError, match="still has the dimension 'year'"):
        stations.solar.predict(back)
    np.testing.assert_array_equal(
        stations.solar.predict(back.mean("year")), stations.solar.predict(fit.mean("year"))
    )


def test_a_saved_estimate_scores_the_same(stations, save):
    made = stations.solar.predict(stations.solar.fit(geometry="fao56"))
    back = xr.load_dataarray(save(made))
    assert back.attrs["solar_geometry"] == "fao56"
    assert "geometry" not in back.attrs
    np.testing.assert_array_equal(stations.solar.score(back).rmse, stations.solar.score(made).rmse)


def test_a_data_array_reopens_as_one_even_without_a_name(stations, save):
    values = stations.solar.fit(by="season").a.rename(None)
    back = xr.load_dataarray(save(values))
    assert back.name == "value"
    np.testing.assert_array_equal(back, values)
    np.testing.assert_array_equal(xr.load_dataarray(save(stations.time)), stations.time)


@pytest.mark.parametrize("options", [{}, {"chunks": {}}, {"decode_coords": "all"}])
def test_a_file_is_saved_over_itself_while_open(options, stations, save, cf_errors):
    path = save(stations)
    with xr.open_dataset(path, **options) as opened:
        opened.isel(station=[2, 0]).solar.to_netcdf(path)
    np.testing.assert_array_equal(xr.load_dataset(path).rsds, stations.rsds[:, [2, 0]])
    assert cf_errors(path) == []


def test_results_from_a_reopened_input_are_valid_too(ds, save, cf_errors):
    back = xr.load_dataset(save(ds))
    for kind in ("plain", "pooled", "estimate"):
        assert cf_errors(save(RESULTS[kind](back))) == []
