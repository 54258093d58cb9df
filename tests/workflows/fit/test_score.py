import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import stats

import xsolar
from tests.reference import stations


@pytest.fixture
def ds():
    return stations(gaps=0.1, days=300)


@pytest.fixture
def estimate(ds):
    return ds.solar.predict("angstrom_prescott", "fao56")


def by_hand(estimate, measured):
    pairs = np.isfinite(estimate) & np.isfinite(measured)
    p, m = estimate[pairs], measured[pairs]
    e, line, test = p - m, stats.linregress(m, p), stats.ttest_rel(p, m)
    rmse = np.sqrt(np.mean(e**2))
    return {
        "n_obs": len(e),
        "mbe": e.mean(),
        "mae": abs(e).mean(),
        "rmse": rmse,
        "rmbe": 100 * e.mean() / m.mean(),
        "rmae": 100 * abs(e).mean() / m.mean(),
        "rrmse": 100 * rmse / m.mean(),
        "mpe": 100 * np.mean(e / m),
        "mape": 100 * np.mean(abs(e / m)),
        "pe_min": 100 * min(e / m),
        "pe_max": 100 * max(e / m),
        "r": line.rvalue,
        "r2": line.rvalue**2,
        "nse": 1 - sum(e**2) / sum((m - m.mean()) ** 2),
        "kge": 1
        - np.linalg.norm([line.rvalue - 1, p.std() / m.std() - 1, p.mean() / m.mean() - 1]),
        "willmott_d": 1 - sum(e**2) / sum((abs(p - m.mean()) + abs(m - m.mean())) ** 2),
        "slope": line.slope,
        "intercept": line.intercept,
        "sd": e.std(),
        "t_stat": abs(test.statistic),
        "t_critical": stats.t.ppf(0.975, len(e) - 1),
        "p_value": test.pvalue,
    }


def assert_scores(scores, estimate, measured):
    expected = by_hand(estimate.values.ravel(), measured.values.ravel())
    assert {name: value.item() for name, value in scores.items()} == pytest.approx(expected, 1e-8)


def test_every_metric_matches_its_definition(ds, estimate):
    assert_scores(ds.solar.score(estimate).isel(station=1), estimate[:, 1], ds.rsds[:, 1])


def test_stations_can_be_pooled(ds, estimate):
    assert_scores(ds.solar.score(estimate, dim=["time", "station"]), estimate, ds.rsds)


def test_months_can_be_scored_apart(ds, estimate):
    scores = ds.solar.score(estimate, by="month").sel(month=2, station="S0")
    assert_scores(scores, estimate[31:59, 0], ds.rsds[31:59, 0])


def test_each_day_can_be_scored_across_stations(ds, estimate):
    expected = (estimate - ds.rsds).mean("station")
    assert_allclose(ds.solar.score(estimate, dim="station").mbe, expected)


def test_an_estimate_of_part_of_the_period_is_scored_on_that_part(ds, estimate):
    scores = ds.solar.score(estimate[100:].isel(station=[2, 1, 0])).isel(station=0)
    assert_scores(scores, estimate[100:, 0], ds.rsds[100:, 0])


def test_an_estimate_may_have_a_dimension_of_its_own(ds, estimate):
    both = xr.concat([estimate, estimate + 1], "model").assign_coords(model=["x", "y"])
    mbe = ds.solar.score(both).mbe
    assert_allclose(mbe.sel(model="y") - mbe.sel(model="x"), 1)


def test_the_units_of_an_estimate_are_converted(ds, estimate):
    watts = (estimate / 0.0864).assign_attrs(units="W m-2")
    assert_allclose(ds.solar.score(watts).rmse, ds.solar.score(estimate).rmse)


def test_impossible_measurements_are_not_scored(ds, estimate):
    ds.rsds[:20] = 99
    assert_scores(ds.solar.score(estimate).isel(station=0), estimate[20:, 0], ds.rsds[20:, 0])


def test_no_pairs_give_nan_and_never_zero(ds, estimate):
    with pytest.warns(xsolar.SolarWarning, match="'scored estimate' is missing for 100 %"):
        scores = ds.solar.score(estimate * np.nan)
    assert (scores.n_obs == 0).all()
    assert scores.drop_vars("n_obs").to_dataarray().isnull().all()


def test_a_constant_estimate_has_no_correlation(ds, estimate):
    assert ds.solar.score(xr.full_like(estimate, 12.3)).r.isnull().all()


def test_an_estimate_kept_in_the_dataset_is_not_taken_for_the_measurement(ds, estimate):
    xr.testing.assert_equal(
        ds.assign(mine=estimate).solar.score(estimate), ds.solar.score(estimate)
    )


def test_a_fit_is_not_an_estimate(ds):
    with pytest.raises(xsolar.InputError, match=r"ds.solar.score\(ds.solar.predict\(fit\)\)"):
        ds.solar.score(ds.solar.fit())


def test_one_stations_estimate_is_scored_at_that_station_alone(ds, estimate):
    with pytest.warns(xsolar.SolarWarning, match="does not cover station S0, S2"):
        scores = ds.solar.score(estimate.sel(station="S1"))
    assert scores.rmse.notnull().values.tolist() == [False, True, False]


def test_months_are_not_paired_with_the_days_that_stamp_them(ds, estimate):
    with pytest.raises(xsolar.InputError, match="estimate is monthly, and the Dataset is daily"):
        ds.solar.score(estimate.resample(time="MS").mean())
    with pytest.raises(xsolar.InputError, match="estimate is daily, and the Dataset is monthly"):
        ds.solar.monthly().solar.score(estimate)
