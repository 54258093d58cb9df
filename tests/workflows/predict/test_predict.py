import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xsolar
from tests.reference import no_compute, stations, sun


@pytest.fixture
def ds():
    return stations(gaps=0.05)


def angstrom(ds, a, b):
    h0, length, _ = sun(ds.time.dt.dayofyear, ds.lat)
    return (h0 * (a + b * ds.sund / length)).transpose("time", "station")


def test_prediction_needs_no_radiation(ds):
    fit = ds.solar.fit()
    assert_allclose(ds[["sund"]].solar.predict(fit), angstrom(ds, fit.a, fit.b))


def test_coefficients_may_be_numbers_or_labelled_arrays(ds):
    a = xr.DataArray([0.3, 0.2, 0.1], coords={"station": ["S2", "S1", "S0"]})
    estimate = ds.solar.predict("angstrom_prescott", coefficients={"a": a, "b": 0.5})
    assert_allclose(estimate, angstrom(ds, a.sortby("station"), 0.5))


def test_a_published_set_is_found_by_its_site(ds):
    assert_allclose(ds.solar.predict("angstrom_prescott", "Lumle"), angstrom(ds, 0.27, 0.526))


@pytest.mark.parametrize("by", ["month", "season"])
def test_each_day_gets_the_coefficients_of_its_group(ds, by):
    fit = ds.solar.fit(by=by)
    own = fit.sel({by: ds[f"time.{by}"]})
    later = slice(100, 200)
    assert_allclose(ds.isel(time=later).solar.predict(fit), angstrom(ds, own.a, own.b)[later])


def test_months_that_the_fit_lacks_are_nan_with_a_warning(ds):
    fit = ds.isel(time=slice(90)).solar.fit(by="month")
    with pytest.warns(xsolar.SolarWarning, match="does not cover month 4, 5"):
        estimate = ds.solar.predict(fit)
    assert set(estimate.dropna("time", how="all").time.dt.month.values) == {1, 2, 3}


def test_yearly_fits_predict_once_averaged(ds):
    yearly = ds.isel(time=slice(1095)).solar.fit(by="year")
    with pytest.raises(
        xsolar.FitError, match=r"still has the dimension 'year'.*fit.mean\('year'\)"
    ):
        ds.solar.predict(yearly)
    expected = angstrom(ds, yearly.a.mean("year"), yearly.b.mean("year"))
    assert_allclose(ds.solar.predict(yearly.mean("year")), expected)


def test_the_fits_geometry_is_used():
    ds = stations(latitudes=[60])
    fit = ds.solar.fit(geometry="spencer")
    given = {"a": fit.a, "b": fit.b}
    same = ds.solar.predict("angstrom_prescott", given, geometry="spencer")
    assert_allclose(ds.solar.predict(fit), same)
    assert abs(ds.solar.predict("angstrom_prescott", given) - same).max() > 0.1


def test_estimates_lie_between_zero_and_h0(ds):
    estimate = ds.solar.predict("angstrom_prescott", {"a": -0.5, "b": 3})
    assert_allclose(estimate, angstrom(ds, -0.5, 3).clip(0, sun(ds.time.dt.dayofyear, ds.lat)[0]))


@pytest.mark.parametrize("model", ["angstrom_prescott", "garcia", "sarsah_uba", "el_metwally"])
def test_polar_night_is_zero(model):
    ds = stations(latitudes=[80], gaps=0.2)
    assert (ds.solar.predict(ds.solar.fit(model)).sel(time="2001-12") == 0).all()


def test_stations_are_matched_by_label(ds):
    fit = ds.solar.fit()
    expected = ds.solar.predict(fit)
    xr.testing.assert_identical(ds.solar.predict(fit.isel(station=[2, 0, 1])), expected)
    for pick in ([2, 0], 1):
        xr.testing.assert_equal(
            ds.isel(station=pick).solar.predict(fit), expected.isel(station=pick)
        )


def test_stations_that_the_fit_lacks_are_kept_as_nan_with_a_warning(ds):
    with pytest.warns(xsolar.SolarWarning, match="does not cover station S1, so .* NaN"):
        estimate = ds.solar.predict(ds.solar.fit().drop_sel(station="S1"))
    assert estimate.notnull().any("time").values.tolist() == [True, False, True]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            lambda ds: ds.assign_coords(station=list("xyz")),
            "has S0, S1, S2, and the Dataset has x, y",
        ),
        (lambda ds: ds.assign_coords(lat=ds.lat + 5), "latitudes differ by up to 5°"),
        (lambda ds: ds.drop_vars("station").isel(station=[0, 1]), "no labels to line them up by"),
        (lambda ds: ds.drop_vars("station").isel(station=[1, 0, 2]), "latitudes differ"),
        (lambda ds: ds.rename(station="site"), "still has the dimension 'station'.*interpolate"),
    ],
)
def test_stations_that_do_not_line_up_are_refused(ds, change, message):
    with pytest.raises(xsolar.FitError, match=message):
        change(ds).solar.predict(ds.solar.fit())


def test_a_fit_warns_at_another_time_step(ds):
    with pytest.warns(xsolar.SolarWarning, match="made on daily data, and this Dataset is monthly"):
        ds.resample(time="MS").mean().solar.predict(ds.solar.fit())


def test_a_users_variable_in_other_units_warns(ds):
    fit = ds.solar.fit(xsolar.linear_model(["tasmax"]))
    ds.tasmax.attrs["units"] = "K"
    with pytest.warns(
        xsolar.SolarWarning, match="'tasmax' is in 'K', and the fit saw it in 'degC'"
    ):
        ds.solar.predict(fit)


@pytest.mark.parametrize(
    ("model", "coefficients", "message"),
    [
        ("joshi_m9", None, r"coefficients= \(a, b, c, d\), or a published set: 'lumle'"),
        ("joshi_m9", "lumbe", "Did you mean 'lumle'"),
        ("cubic", "lumle", "cubic has no published coefficients"),
        ("angstrom_prescott", {"a": 0.2}, "takes the coefficients a, b.*was given a"),
        ("angstrom_prescott", {"a": [1, 2, 3], "b": 1}, "a number, or as a labelled DataArray"),
        ("adaptive", None, "must be fitted first"),
        (xr.Dataset({"a": 1}), None, "This Dataset is not an xsolar fit"),
    ],
)
def test_wrong_coefficients_are_refused_with_the_fix(ds, model, coefficients, message):
    with pytest.raises(xsolar.SolarError, match=message):
        ds.solar.predict(model, coefficients)


@pytest.mark.parametrize("level", [0.5, 0.9, 0.99])
def test_the_interval_of_normal_errors_has_the_normal_width(level):
    from scipy.stats import norm

    ds = stations(days=7300, noise=0.02)
    with no_compute():
        lazy = ds.chunk(time=1000)
        bounds = lazy.solar.predict_interval(lazy.solar.fit(), level)
    width = (bounds.upper - bounds.lower) / sun(ds.time.dt.dayofyear, ds.lat)[0]
    assert_allclose(width, 2 * 0.02 * norm.ppf((1 + level) / 2), rtol=0.06)


@pytest.mark.parametrize("network", ["meteoswiss", "knmi"])
@pytest.mark.parametrize("model", xsolar.models().index)
def test_the_90_percent_interval_covers_held_out_years(request, network, model):
    ds = request.getfixturevalue(network)
    if model == "supit":
        ds = ds.sel(station=(ds.clt + ds.rsds).count("time") > 1000)
    if "hursmax" not in ds:
        ds = ds.solar.declare(humidity_max="hurs")
    odd = ds.time.dt.year % 2 == 1
    bounds = ds.sel(time=odd).solar.predict_interval(ds.sel(time=~odd).solar.fit(model))
    measured = ds.rsds.sel(time=odd) * (0.0864 if network == "meteoswiss" else 1)
    inside = (bounds.lower <= measured) & (measured <= bounds.upper)
    inside = inside.where(bounds.lower.notnull() & measured.notnull())
    assert 0.87 <= inside.mean() <= 0.93
    seasons = inside.groupby("time.season").mean(...)
    assert 0.83 <= seasons.min() <= seasons.max() <= 0.96


def test_a_level_in_percent_is_refused(ds):
    with pytest.raises(xsolar.SolarError, match="between 0 and 1, such as 0.9, and not 90"):
        ds.solar.predict_interval(ds.solar.fit(), 90)


def test_an_estimate_goes_back_into_a_dataset_whose_positions_are_data_variables(ds):
    ds = ds.reset_coords().assign(crs=((), 0, {"grid_mapping_name": "latitude_longitude"}))
    fit = ds.solar.fit()
    estimate = ds.solar.predict(fit)
    xr.testing.assert_equal(ds.assign(estimate=estimate).solar.fit().b.variable, fit.b.variable)
    assert estimate[estimate.grid_mapping].grid_mapping_name == "latitude_longitude"
    assert_allclose(estimate.to_dataset().solar.h0(), ds.solar.h0())


def test_the_estimate_has_the_order_of_the_inputs_and_not_of_a_stray_variable(ds):
    stray = ds.assign(stray=ds.sund.T.expand_dims(part=2))
    assert stray.solar.predict("angstrom_prescott", "fao56").dims == ("time", "station")
