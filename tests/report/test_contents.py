import re

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xsolar
from xsolar.datasets import kebbi, nepal, synthetic, wa
from xsolar.workflows.fill import fill

AP = "angstrom_prescott"
TWO = [AP, "hargreaves_samani"]
RMSE, H, TOTAL = "RMSE (MJ m⁻² d⁻¹)", "H (MJ m⁻² d⁻¹)", "Total (kWh m⁻²)"


def station(days=730, variables=("rsds", "sund", "tasmax", "tasmin")):
    return synthetic(1, days=days, variables=list(variables)).isel(station=0)


def test_a_paper_s_table_gives_the_paper_s_model(sheets):
    found = sheets(wa())
    best = found["Models"].set_index("Model").loc["sarsah_uba"]
    assert best["Recommended"]
    assert_allclose(best[[*"abcd"]].astype(float), [-1.348, 0.0074, 44.793, 1.998], atol=6e-4)
    assert best[RMSE] == pytest.approx(0.0629, abs=5e-5)  # held out; in-sample it is 0.0443
    assert "The recommended model is “Sarsah-Uba”" in found["text"]
    assert " RH + 44.79 s + 1.99" in found["text"]
    assert "Sarsah, E. A. and Uba" in found["text"]
    assert_allclose(found["Monthly means"]["K"], wa().rsds / wa().h0)


def test_coefficients_and_errors_are_those_of_statsmodels(meteoswiss, sheets):
    basel = meteoswiss[["rsds", "sund"]].sel(station="BAS")
    (row,) = sheets(basel, models=AP)["Models"].to_dict("records")
    found = [row[name] for name in ("a", "b", "Standard error of a", "Standard error of b")]
    assert_allclose(found, [0.218164, 0.560785, 0.000974, 0.001957], atol=1e-6)
    assert 1.73647 < row[RMSE] < 1.75  # held out, so a little above the in-sample error


def test_gaps_impossible_values_and_faults_are_told(sheets):
    ds = station()
    ds.rsds[20:30], ds.rsds[100], ds.rsds[500:540] = np.nan, 80, 7.7
    found = sheets(ds.drop_isel(time=[30, 31]), models=TWO)
    radiation = found["Variables and gaps"].iloc[0]
    assert (radiation["Values"], radiation["Longest gap (days)"]) == (718, 12)
    assert found["Impossible values"]["Values"].tolist() == [1]
    assert found["Suspect periods"][["Kind", "Days"]].to_numpy().tolist() == [["Stuck", 40]]
    assert "suspect on 40 days. These days are still in every result" in found["text"]


def test_means_and_totals_of_a_complete_record_are_its_own(sheets):
    ds = station()
    found = sheets(ds, models=TWO)
    assert_allclose(found["Monthly means"][H], ds.rsds.groupby("time.month").mean(), rtol=1e-5)
    years = ds.rsds.groupby("time.year").sum() / 3.6
    assert_allclose(found["Yearly totals"][TOTAL], years, rtol=1e-5)
    assert_allclose(found["Monthly totals"][TOTAL].iloc[-1], years.mean(), rtol=1e-5)


@pytest.mark.parametrize(
    ("measured", "phrase"),
    [
        (slice(None), "each year was estimated by a fit to the other years"),
        (slice(350, 730), "later half of the record"),
        (slice(500, 600), "do not cover all twelve months"),
        (slice(5, None, 30), "ranked on few values"),
        (slice(500, 505), "fewer than 10 good values"),
    ],
)
def test_the_test_of_the_models_suits_the_record(sheets, measured, phrase):
    ds = station()
    ds["rsds"] = ds.rsds[measured].reindex_like(ds)
    assert phrase in sheets(ds, models=[*TWO, "worldwide"])["text"]


def test_the_simpler_of_two_equal_models_is_recommended(sheets):
    ds = station(variables=["sund"])
    s, noise = ds.solar.sunshine_fraction(), np.random.default_rng(0).normal(0, 0.02, 730)
    ds["rsds"] = ((0.25 + 0.5 * s + 0.04 * s**2 + noise) * ds.solar.h0()).drop_attrs()
    ds.rsds.attrs["units"] = "MJ m-2 d-1"
    models = sheets(ds, models=[AP, "ogelman"])["Models"]
    assert models[["Model", "Recommended"]].to_numpy().tolist() == [["ogelman", False], [AP, True]]


def test_a_station_without_a_pyranometer_gets_estimates_and_a_caution(sheets):
    found = sheets(station(variables=["tasmax", "tasmin"]))
    assert "Models" not in found
    for phrase in ("model is “Worldwide”", "not confirmed by local", "K = 0.16 √ΔT"):
        assert phrase in found["text"]
    years = found["Yearly totals"]
    assert ((years["Lower"] < years[TOTAL]) & (years["Measured (%)"] == 0)).all()


def test_radiation_alone_still_gets_its_totals(sheets):
    found = sheets(station(variables=["rsds"]))
    assert "too few inputs for any model" in found["text"]
    assert found["Yearly totals"]["Year"].tolist() == [2001, 2002]


def test_each_station_of_a_network_is_judged_by_itself(sheets):
    ds = synthetic(3, days=730, variables=["rsds", "sund", "tasmax", "tasmin"])
    ds.rsds[:, 1], ds.sund[:, 2] = np.nan, np.nan
    found = sheets(ds.chunk(station=1), models=TWO)
    chosen = found["Recommended models"][["Station", "Model"]].to_numpy().tolist()
    assert chosen == [["S000", AP], ["S002", "hargreaves_samani"]]
    assert "At S001, no radiation was measured" in found["text"]
    assert_allclose(found["Stations"]["Latitude (°N)"], ds.lat)


def test_wrong_units_are_a_warning_in_the_report_too(sheets):
    ds = station(days=400)
    with pytest.warns(xsolar.SolarWarning, match="rsds"):
        found = sheets(ds.assign(rsds=ds.rsds.assign_attrs(units="W m-2")), models=TWO)
    assert "Summary Warning: " in found["text"]


@pytest.mark.parametrize(
    ("ds", "name", "options", "message"),
    [
        (kebbi(), "study.pdf", {}, "End its name with .html or .xlsx"),
        (kebbi(), "absent/study.html", {}, "does not exist"),
        (kebbi(), "study.html", {"models": "garcia"}, "needs tmax"),
        (nepal().expand_dims(member=2), "study.html", {}, "8 places along member, station"),
        (xr.Dataset(coords=wa().coords), "study.html", {}, "needs measured radiation, or"),
        (station(40).drop_vars("lat"), "study.html", {}, "A report needs latitude"),
    ],
)
def test_a_wrong_call_names_the_fix_and_leaves_no_file(tmp_path, ds, name, options, message):
    with pytest.raises(xsolar.SolarError, match=message):
        ds.solar.report(tmp_path / name, **options)
    assert list(tmp_path.iterdir()) == []


def test_polar_night_is_no_gap_in_the_record(sheets):
    text = sheets(synthetic(1, days=730, latitude=(79, 80)), models=AP)["text"]
    assert "each year was estimated by a fit to the other years" in text
    assert "do not cover all twelve months" not in text


def test_empty_years_before_the_record_get_no_total(sheets):
    ds = station()
    found = sheets(ds.where(ds.time.dt.year == 2002), models=AP)
    assert found["Yearly totals"]["Year"].tolist() == [2002]
    assert "from 2002-01-01 to 2002-12-31" in found["text"]


def test_the_measured_means_hold_every_measurement(sheets):
    ds = station(1095)
    ds.sund[970:1010], ds.rsds[970:1010] = np.nan, 0.8 * ds.rsds[970:1010]
    ds.rsds[5:25], ds.tasmax[40:55] = np.nan, np.nan
    tables, means = sheets(ds, models=AP), ds.groupby("time.month").mean()
    assert_allclose(tables["Monthly means"][H], means.rsds, rtol=1e-5)
    assert_allclose(tables["Monthly means"]["n (h)"], means.sund, rtol=1e-5)
    h0 = ds.solar.h0().where(ds.rsds.notnull()).groupby("time.month").mean()
    assert_allclose(tables["Monthly means"]["K"], means.rsds / h0, rtol=1e-5)
    assert_allclose(tables["Monthly weather"]["Tmax (°C)"], means.tasmax, atol=1e-4)
    assert_allclose(tables["Monthly weather"]["Tmin (°C)"], means.tasmin, atol=1e-4)


def test_a_report_fills_once(sheets, monkeypatch):
    calls, original = [], fill.fill_gaps
    monkeypatch.setattr(fill, "fill_gaps", lambda *a, **k: calls.append(a) or original(*a, **k))
    sheets(station(), models=AP)
    assert len(calls) == 1


def test_measured_and_estimated_months_have_the_errors_of_the_paper(sheets):
    table = sheets(wa(), models=["sarsah_uba", AP])["Measured and estimated"].set_index("Month")
    measured, estimated = table.iloc[:12, 0], table["Sarsah-Uba (MJ m⁻² d⁻¹)"]
    assert_allclose(measured, wa().rsds)
    assert estimated["RMSE"] == pytest.approx(0.0443, abs=5e-5)
    errors = table["Error of Sarsah-Uba (%)"].iloc[:12]
    assert_allclose(errors, 100 * (estimated.iloc[:12] / measured - 1))
    assert errors.abs().max() < 1


def test_published_coefficients_stand_beside_the_fitted_ones_with_their_errors(sheets):
    ds = station()
    tables = sheets(ds, models=[AP, "cubic"])
    rows = tables["Published coefficients"].set_index("Coefficients")
    assert set(rows["Model name"]) == {"Ångström-Prescott"}
    assert rows.loc["Fitted here", "b"] == tables["Models"].set_index("Model").loc[AP, "b"]
    lumle = rows.loc["Lumle (Joshi et al. 2021)"]
    error = (0.27 + 0.526 * ds.solar.sunshine_fraction()) * ds.solar.h0() - ds.rsds
    expected = [0.27, 0.526, (error**2).mean() ** 0.5]
    assert_allclose(lumle[["a", "b", RMSE]].astype(float), expected, rtol=1e-5)
    assert "Joshi, U." in tables["text"]


def test_the_workbook_has_every_day(sheets):
    ds = station()
    ds.rsds[20:30] = np.nan
    given = ds.drop_isel(time=[40, 41])
    days = sheets(given, models=AP)["Daily estimates"]
    days.columns = [name.partition(" (")[0] for name in days]
    assert (len(days), days["Date"][40]) == (730, "2001-02-10")
    assert_allclose(days["Measured"], given.rsds.reindex_like(ds), rtol=1e-6)
    estimate = given.solar.predict(given.solar.fit(AP))
    assert_allclose(days["Recommended model"], estimate.reindex_like(ds), rtol=1e-6)
    assert_allclose(days["Filled"], given.solar.fill(add_dates=True).radiation, rtol=1e-6)
    assert (days["Source"] != "measured").sum() == 12


def test_the_prose_holds_no_python(sheets):
    ds = station().assign_coords(station="with")
    ds.rsds[500:540] = 7.7
    ds["tasmax"].attrs.pop("units")
    with pytest.warns(xsolar.SolarWarning, match="ds.solar.declare"):
        tables = sheets(ds)
    assert "Warning: " in tables["text"]
    assert not re.search(r"ds\.solar|\w_\w|[a-z]\(|--", tables["text"].partition("References")[0])
    assert tables["Summary"].columns[0] == "Global solar radiation at station “with”"


def test_haze_and_dead_inputs_are_told(sheets):
    ds = station(1095)
    ds["rsds"].values *= 0.85
    ds.tasmin[100:160] = 0
    with pytest.warns(xsolar.SolarWarning):
        tables = sheets(ds, models=AP)
    assert re.search(r"steadily 0\.8\d of what is expected. Haze could", tables["text"])
    assert tables["Suspect periods"][["Kind", "Days"]].to_numpy().tolist() == [["Tmin stuck", 60]]
