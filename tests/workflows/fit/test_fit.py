import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import xsolar
from tests.reference import chunkings, no_compute, stations, sun, table

METRICS = ["rmse", "mbe", "mae", "mpe", "r", "r2", "nse", "t_stat", "n_obs"]

FORMULAS = {
    "angstrom_prescott": "K ~ s",
    "ogelman": "K ~ s + I(s**2)",
    "cubic": "K ~ s + I(s**2) + I(s**3)",
    "garcia": "K ~ I(dT/N)",
    "swartman_ogunlade": "K ~ s + RH",
    "joshi_m4": "K ~ s + dT",
    "joshi_m5": "K ~ s + Tmax",
    "olomiyesan_oyedum": "K ~ s + I(dT/N)",
    "abdalla": "K ~ s + Tmax + RH",
    "joshi_m8": "K ~ s + dT + RH",
    "joshi_m9": "K ~ s + I(dT/N) + RH",
    "adhikari_2013": "K ~ s + I((Tmax - dT/2 + 273.15)/(Tmax + 273.15)) + np.log(RH)",
    "adhikari_2014": "K ~ Tmax + I(Tmax**2) + RHmax",
    "sarsah_uba": "H ~ RH + s + sin_delta",
    "hargreaves_samani": "K ~ 0 + np.sqrt(dT)",
    "hargreaves": "H ~ 0 + I(H0*np.sqrt(dT)) + I(H0**0)",
    "supit": "H ~ 0 + I(H0*np.sqrt(dT)) + I(H0*np.sqrt(1 - cloud)) + I(H0**0)",
}


def assert_matches(fit, expected):
    names = fit.attrs["coefficients"].split()
    assert fit.n_obs == expected.nobs
    assert_allclose([fit[name] for name in names], expected.params, rtol=1e-8)
    assert_allclose([fit[f"{name}_stderr"] for name in names], expected.bse, rtol=1e-8)
    assert_allclose(fit.r2_fit, 1 - expected.ssr / expected.centered_tss, rtol=1e-9)


@pytest.mark.parametrize(
    ("station", "n_obs", "a", "b", "a_stderr", "b_stderr", "rmse", "mbe", "mpe", "r2"),
    [
        ("BAS", 10958, 0.218164, 0.560785, 0.000974, 0.001957, 1.73647, -0.15508, 12.4462, 0.95594),
        ("OTL", 10958, 0.186723, 0.611818, 0.001204, 0.001996, 1.87388, -0.13076, 19.8888, 0.95235),
        ("RAG", 3249, 0.242448, 0.585293, 0.002023, 0.004036, 1.80031, -0.14291, 12.8956, 0.95297),
        ("260", 6939, 0.178602, 0.579657, 0.001056, 0.002151, 1.41522, -0.26530, 8.4434, 0.96892),
    ],
)
@pytest.mark.filterwarnings("ignore:The specified chunks")
def test_reference_values(data_dir, station, n_obs, a, b, a_stderr, b_stderr, rmse, mbe, mpe, r2):
    name = "knmi.nc" if station == "260" else "meteoswiss.nc"
    with xr.open_dataset(data_dir / "stations" / name, chunks={"time": 365}) as ds:
        fit = ds.solar.fit("angstrom_prescott").sel(station=station).compute()
    assert fit.n_obs == n_obs
    found = [fit.a, fit.b, fit.a_stderr, fit.b_stderr]
    assert_allclose(found, [a, b, a_stderr, b_stderr], atol=5e-7, rtol=0)
    assert_allclose([fit.rmse, fit.mbe, fit.r2], [rmse, mbe, r2], atol=6e-6, rtol=0)
    assert_allclose(fit.mpe, mpe, atol=5e-5, rtol=0)


def test_no_linear_model_escapes_the_check_against_statsmodels():
    assert set(FORMULAS) == set(xsolar.models().query("linear").index) - {"adaptive"}


@pytest.mark.parametrize("model", FORMULAS)
def test_linear_models_match_statsmodels(knmi, model):
    if model == "supit":
        knmi = knmi.sel(station=knmi.clt.notnull().any("time"))
    fit = knmi.solar.fit(model)
    for station in knmi.station.values:
        frame = table(knmi, station).rename(columns={"C": "cloud"})
        assert_matches(fit.sel(station=station), smf.ols(FORMULAS[model], frame).fit())


@pytest.mark.parametrize(
    ("model", "minimize", "power"),
    [
        ("joshi_m9", "radiation", 2),
        ("sarsah_uba", "clearness", -2),
        ("hargreaves_samani", "radiation", 2),
    ],
)
def test_minimize_weights_by_h0(model, minimize, power):
    ds = stations(gaps=0.1)
    frame = table(ds, "S2")
    fit = ds.solar.fit(model, minimize=minimize).sel(station="S2")
    assert fit.attrs["objective"] == minimize
    assert_matches(fit, smf.wls(FORMULAS[model], frame, weights=frame.H0**power).fit())


def test_known_coefficients_are_recovered():
    fit = stations(noise=0, gaps=0.2).solar.fit()
    assert_allclose(fit.a, 0.22, atol=1e-12)
    assert_allclose(fit.b, 0.5, atol=1e-12)
    assert_allclose(fit.rmse, 0, atol=1e-10)


def test_fifty_terms_of_the_users_own_are_recovered():
    ds, rng = stations(), np.random.default_rng(1)
    truth, x = rng.uniform(-0.005, 0.005, 50), rng.uniform(-1, 1, (50, *ds.rsds.shape))
    ds = ds.assign({f"x{i}": (ds.rsds.dims, values) for i, values in enumerate(x)})
    ds.rsds[:] = (0.5 + np.tensordot(truth, x, 1)) * sun(ds.time.dt.dayofyear, ds.lat)[0].values
    fit = ds.solar.fit(xsolar.linear_model([f"x{i}" for i in range(50)])).isel(station=0)
    names = fit.attrs["coefficients"].split()
    assert_allclose([fit[name] for name in names], [0.5, *truth], atol=1e-12)
    assert fit.r == pytest.approx(1)


def test_a_pooled_fit_is_one_regression_on_all_days():
    ds = stations(gaps=0.1)
    frame = pd.concat([table(ds, name) for name in ds.station.values], ignore_index=True)
    fit = ds.solar.fit("ogelman", dim=["time", "station"])
    assert not fit.dims
    assert_matches(fit, smf.ols(FORMULAS["ogelman"], frame).fit())


@pytest.mark.parametrize(
    ("by", "label", "query"),
    [
        ("month", 7, "index.dt.month == 7"),
        ("year", 2002, "index.dt.year == 2002"),
        ("season", "DJF", "index.dt.month in [12, 1, 2]"),
    ],
)
def test_by_fits_each_group_alone(by, label, query):
    ds = stations(gaps=0.1, days=1095)
    frame = table(ds, "S0").rename_axis(None).query(query)
    fit = ds.solar.fit(by=by).sel({by: label, "station": "S0"})
    assert_matches(fit, smf.ols("K ~ s", frame).fit())


@pytest.mark.parametrize(
    "model",
    [*sorted(FORMULAS.keys() - {"adhikari_2014"}), "bakirci", "tiwari_sangeeta", "adaptive"],
)
def test_metrics_equal_the_score_of_the_prediction(model):
    ds = stations(latitudes=(47, 75), gaps=0.1, noise=0.1)
    fit = ds.solar.fit(model)
    xr.testing.assert_allclose(
        fit[METRICS], ds.solar.score(ds.solar.predict(fit))[METRICS], atol=1e-6
    )


@given(
    time=chunkings(400),
    station=chunkings(3),
    gaps=st.floats(0, 0.4),
    seed=st.integers(0, 99),
    model=st.sampled_from(["angstrom_prescott", "adhikari_2013", "bristow_campbell", "adaptive"]),
    options=st.sampled_from([{}, {"by": "season"}, {"dim": ["time", "station"]}]),
    shuffled=st.booleans(),
)
@pytest.mark.filterwarnings("ignore:Slicing with an out-of-order|Increasing number of chunks")
@pytest.mark.filterwarnings("ignore:.* of the result is NaN")
def test_chunks_gaps_and_order_do_not_matter(time, station, gaps, seed, model, options, shuffled):
    ds = stations(days=400, gaps=gaps, seed=seed)
    order = np.random.default_rng(seed).permutation(400) if shuffled else slice(None)
    lazy = ds.isel(time=order).transpose("station", "time").chunk(time=time, station=station)
    with no_compute():
        fit = lazy.solar.fit(model, **options)
        estimate = lazy.solar.predict(fit)
        scores = lazy.solar.score(estimate)
    assert fit.rmse.chunks is not None
    assert estimate.chunks == lazy.rsds.chunks
    expected = ds.solar.fit(model, **options)
    # An iteration stops within its tolerance of the optimum, which the order of sums can shift.
    close = (
        {"rtol": 1e-3, "atol": 1e-5}
        if model == "bristow_campbell"
        else {"rtol": 1e-7, "atol": 1e-9}
    )
    xr.testing.assert_allclose(fit.compute(), expected, **close)
    in_memory = ds.solar.predict(expected)
    xr.testing.assert_allclose(estimate.compute().sortby("time").T, in_memory, **close)
    xr.testing.assert_allclose(scores.compute(), ds.solar.score(in_memory), **close)


@pytest.mark.parametrize("chunks", [None, {"time": 100, "y": 1, "member": 1}])
@pytest.mark.parametrize("order", [("time", "member", "y", "x"), ("x", "member", "time", "y")])
def test_a_grid_gives_what_its_cells_give_as_stations(order, chunks):
    ds = stations(latitudes=np.linspace(-60, 60, 6), days=400, gaps=0.1)
    cells = {
        name: (("time", "y", "x"), v.values.reshape(-1, 2, 3), v.attrs) for name, v in ds.items()
    }
    grid = xr.Dataset(cells, {"time": ds.time, "lat": (("y", "x"), ds.lat.values.reshape(2, 3))})
    grid["rsds"] = grid.rsds * xr.DataArray([1, 0.5], dims="member")
    grid = grid.transpose(*order)
    grid = grid.chunk(chunks) if chunks else grid
    expected = ds.solar.fit("joshi_m4").b.values.reshape(2, 3)
    fit = grid.solar.fit("joshi_m4").transpose("member", "y", "x")
    assert_allclose(fit.b, [expected, expected / 2])
    pooled = grid.solar.fit("joshi_m4", dim=["time", "x"]).isel(member=0, y=1)
    row = ds.isel(station=slice(3, None)).solar.fit("joshi_m4", dim=["time", "station"])
    assert_allclose([pooled.b, pooled.rmse], [row.b, row.rmse])


@pytest.mark.parametrize("options", [{}, {"dim": ["time", "station"]}])
def test_the_size_of_tiles_does_not_matter(monkeypatch, options):
    ds = stations(latitudes=np.linspace(-50, 50, 7), days=200, gaps=0.1)
    expected = ds.solar.fit("joshi_m9", **options)
    monkeypatch.setattr("xsolar.engine.jobs._TILE_VALUES", 2500)
    for data in (ds, ds.chunk(time=80)):
        fit = data.solar.fit("joshi_m9", **options).compute()
        xr.testing.assert_allclose(fit, expected, rtol=1e-9)
        xr.testing.assert_allclose(data.solar.predict(fit), ds.solar.predict(expected), rtol=1e-9)


@pytest.mark.parametrize("model", ["angstrom_prescott", "bakirci", "power_offset"])
def test_a_bad_station_gets_a_status_and_nan_and_stops_no_other(model):
    ds = stations(latitudes=(10, 80, 20, 30, 40))
    good = ds.solar.fit(model).isel(station=0)
    ds.rsds[:, 1] = np.nan
    ds.rsds[2:, 2] = np.nan
    ds.sund[:, 3] = (0.5 * sun(ds.time.dt.dayofyear, 30)[1]).astype("float32")
    ds.rsds[:, 4] *= 11.57
    with pytest.warns(xsolar.SolarWarning) as caught:
        fit = ds.solar.fit(model)
    assert [str(warning.message) for warning in caught] == [
        "4 of 5 fits failed and are NaN: 1 with no day with radiation and all the inputs (S1); "
        "1 with too few values (S2); 1 with a constant or collinear predictor (S3); 1 with mostly "
        "implausible input (S4). Screening leaves out 100 % of 'rsds' (radiation, read as "
        f"'MJ m-2 d-1') at S4, with a typical value of {ds.rsds[:, 4].mean():.3g} MJ m-2 d-1. The "
        "commonest fault is radiation above H0: are the units of 'rsds' right, or is that a code "
        "for a missing value? See ds.solar.flags()."
    ]
    meanings = dict(zip(fit.status.flag_values, fit.status.flag_meanings.split(), strict=True))
    assert [meanings[code] for code in fit.status.values] == [
        *("ok", "no_data", "too_few_values", "collinear", "implausible_input")
    ]
    assert fit.n_obs.values[1:3].tolist() == [0, 2]
    assert (
        fit[["a", "b_stderr", "rmse", "r2_fit"]]
        .isel(station=slice(1, None))
        .to_dataarray()
        .isnull()
        .all()
    )
    with pytest.warns(xsolar.SolarWarning, match="the fit has no values for 80 %"):
        assert ds.solar.predict(fit).isel(station=slice(1, None)).isnull().all()
    xr.testing.assert_allclose(fit.isel(station=0), good)


def test_swapped_temperatures_are_named_as_the_likely_cause():
    ds = stations().rename(tasmax="tasmin", tasmin="tasmax")
    with pytest.warns(xsolar.SolarWarning, match="are 'tasmin' and 'tasmax' swapped"):
        ds.solar.fit("hargreaves_samani")


def test_polar_night_does_not_make_a_station_implausible():
    fit = stations(latitudes=[85], days=110).solar.fit()
    assert fit.n_rejected > fit.n_obs
    assert fit.status == 0


def test_a_day_is_dropped_only_for_inputs_that_the_model_uses():
    ds = stations(days=100)
    ds.hurs[:5], ds.hurs[5:8], ds.rsds[8:10] = 300, np.nan, -1
    plain, humid = ds.solar.fit(), ds.solar.fit("swartman_ogunlade")
    assert (plain.n_obs[0], plain.n_rejected[0]) == (98, 2)
    assert (humid.n_obs[0], humid.n_rejected[0]) == (90, 7)


def test_screening_can_be_switched_off():
    ds = stations(days=100)
    ds.rsds[:5] = 60
    frame = table(ds, "S0")
    frame["K"] = ds.rsds.values[:, 0] / frame.H0
    fit = ds.solar.fit(screen=False)
    assert_matches(fit.isel(station=0), smf.ols("K ~ s", frame).fit())
    assert_allclose(fit.rmse, ds.solar.score(ds.solar.predict(fit)).rmse)


def test_integer_input_is_read_as_its_numbers():
    ds = stations()
    ds["sund"] = (ds.sund * 60).round().assign_attrs(units="min")
    whole = ds.assign(sund=ds.sund.astype("int16"))
    xr.testing.assert_identical(whole.solar.fit(), ds.solar.fit())


def test_missing_units_give_one_warning_at_the_callers_line():
    with pytest.warns(
        xsolar.SolarWarning, match="'rsds' is in MJ m-2 d-1, 'sund' is in h"
    ) as caught:
        stations().drop_attrs().solar.fit()
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"model": "angstrom"}, "Unknown model 'angstrom'. Did you mean 'angstrom_prescott'"),
        ({"model": "adhikari_2014"}, r"daily maximum.*declare\(humidity_max='hurs'\)"),
        ({"model": xsolar.linear_model(["humidty"])}, "'humidty'. Did you mean 'humidity'"),
        ({"model": ["ogelman"]}, "Expected the name of one model, and got a list"),
        ({"by": "week"}, "Unknown grouping 'week'.*month, season, year"),
        ({"dim": ["time", "site"]}, "Unknown dimension 'site'.*time, station"),
        ({"dim": "station", "by": "month"}, "add 'time' to dim"),
        ({"minimize": "rmse"}, "Unknown objective 'rmse'.*clearness, radiation"),
        ({"method": "log_linear"}, "for bakirci and exponential, and not for angstrom_prescott"),
        ({"inputs": ["sunshine"]}, 'inputs= is for the "adaptive" model alone'),
        ({"model": "adaptive", "inputs": ["wind"]}, "Unknown input 'wind'"),
    ],
)
def test_a_wrong_call_raises_at_once_with_the_fix(arguments, message):
    with no_compute(), pytest.raises(xsolar.SolarError, match=message):
        stations().chunk().solar.fit(**arguments)


def test_a_missing_variable_is_named_with_what_was_found():
    message = r"angstrom_prescott needs sunshine.*has: rsds, SD.*declare\(sunshine="
    with pytest.raises(xsolar.InputError, match=message):
        stations()[["rsds", "sund"]].rename(sund="SD").solar.fit()


def test_an_empty_selection_is_refused():
    with pytest.raises(xsolar.InputError, match="'station' is empty"):
        stations().isel(station=[]).solar.fit()


@pytest.mark.parametrize("options", [{"month_rule": "mean_day"}, {"geometry": "spencer"}])
def test_the_h0_that_monthly_adds_gives_way_to_another_rule_or_geometry(options):
    months = stations().solar.monthly()
    fit = months.solar.fit(**options)
    xr.testing.assert_equal(fit, months.drop_vars(["h0", "day_length"]).solar.fit(**options))
    assert (fit.a != months.solar.fit().a).all()


@pytest.mark.parametrize(
    ("model", "units"),
    [
        ("joshi_m9", ["1", "1", "K-1 h", "percent-1"]),
        ("supit", [None, "1", "MJ m-2 d-1"]),
        ("exponential", ["1", "1"]),
    ],
)
def test_coefficients_have_the_units_of_the_target_over_their_terms(model, units):
    fit = stations().solar.fit(model)
    for suffix in ("", "_stderr"):
        assert [fit[name + suffix].attrs.get("units") for name in fit.coefficients.split()] == units
