import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
import xarray as xr
from numpy.testing import assert_allclose

import xsolar
from tests.reference import no_compute, stations, table

TERMS = {"h0": "H0", "humidity": "RH", "sunshine_fraction": "s", "tmax": "Tmax"}


@pytest.mark.parametrize(("target", "left"), [("radiation", "H"), ("clearness", "K")])
def test_every_subset_matches_statsmodels(target, left):
    ds = stations(gaps=0.05, days=1095)
    result = ds.solar.search(TERMS, target).sel(station="S2")
    frame = table(ds, "S2").dropna(subset=["H", *TERMS.values()])
    assert result.sizes["subset"] == 15

    def errors(model, rows):
        estimate = model.predict(rows) * (rows.H0 if left == "K" else 1)
        return estimate.clip(0, rows.H0) - rows.H

    for label in result.subset.values:
        terms, found = label.split(" + "), result.sel(subset=label)
        formula = f"{left} ~ " + " + ".join(TERMS[term] for term in terms)
        expected = smf.ols(formula, frame).fit()
        params = expected.params.reindex(["Intercept", *TERMS.values()], fill_value=0)
        assert_allclose([found[name] for name in "abcde"], params, rtol=1e-8)
        assert_allclose(found.bic, expected.bic)
        e = errors(expected, frame)
        assert_allclose([found.rmse, found.mae], [np.sqrt(np.mean(e**2)), abs(e).mean()])
        assert_allclose(found.pe_interval, 100 * np.ptp(e / frame.H))
        held_out = pd.concat(
            errors(smf.ols(formula, frame.drop(rows.index)).fit(), rows)
            for _, rows in frame.groupby(frame.index.year)
        )
        assert_allclose(found.cv_rmse, np.sqrt(np.mean(held_out**2)))


def test_bic_finds_the_true_term_and_the_winner_predicts_without_the_others():
    ds = stations()
    result = ds.solar.search(TERMS, "clearness", cv=None)
    assert (result.best == "sunshine_fraction").all()
    expected = ds.solar.predict(ds.solar.fit("angstrom_prescott"))
    assert_allclose(ds[["sund"]].solar.predict(result.solar.best_fit()), expected)
    assert_allclose(ds.solar.predict(result.sel(subset="sunshine_fraction")), expected)


def test_each_station_keeps_its_own_winner_and_needs_only_its_inputs():
    ds = stations()
    ds.sund[:, 0] = np.nan
    with no_compute():
        best = ds.chunk(time=400).solar.search(TERMS, "clearness", rank_by="bic").solar.best_fit()
    assert ["sunshine_fraction" in label for label in best.best.values] == [False, True, True]
    scores = ds.solar.score(ds.solar.predict(best))
    assert (scores.n_obs == 1096).all()
    assert_allclose(scores.rmse, best.rmse)


def test_a_collinear_subset_fails_alone():
    ds = stations()
    result = ds.solar.search(["tmax", "tmin", "temperature_range"])
    assert result.status.isel(station=0).values.tolist() == [0] * 6 + [3]


def test_more_than_16_terms_are_refused_at_once():
    with pytest.raises(xsolar.SolarError, match="17 terms have 131,071 subsets.*at most 16"):
        xr.Dataset().solar.search([f"x{i}" for i in range(17)])


def test_a_whole_search_does_not_predict():
    ds = stations()
    with pytest.raises(xsolar.FitError, match=r"dimension 'subset'.*fit.sel\(subset="):
        ds.solar.predict(ds.solar.search(["h0", "humidity"]))
