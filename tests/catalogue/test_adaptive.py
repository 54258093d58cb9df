import itertools
import re
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from tests.benchmarks import accuracy
from tests.benchmarks.accuracy import ALL, SUNLESS, SUNSHINE, TEMPERATURE
from tests.reference import stations
from xsolar.catalogue import adaptive, corrections, registry, terms
from xsolar.catalogue.records import DAILY, split_neighbour

FIXTURES = Path(__file__).parents[1] / "fixtures"
SUBSETS = [
    subset
    for size in range(len(adaptive.INPUTS) + 1)
    for subset in itertools.combinations(adaptive.INPUTS, size)
]
ROWS = pytest.mark.parametrize("inputs", [ALL, SUNLESS, TEMPERATURE, SUNSHINE], ids="+".join)
NETWORKS = pytest.mark.parametrize("network", ["meteoswiss", "knmi"])

#: Held-out rmse to beat: that of boosted trees, and for sunshine alone of a plain linear model.
TARGETS = {
    ALL: {"meteoswiss": 1.183, "knmi": 1.041},
    SUNLESS: {"meteoswiss": 2.230, "knmi": 2.394},
    TEMPERATURE: {"meteoswiss": 2.705, "knmi": 3.136},
    SUNSHINE: {"meteoswiss": 1.359, "knmi": 1.18},
}


def evaluate(name, given):
    """A term from bare values, with every neighbour that is not given missing."""
    if name in given:
        return np.asarray(given[name], float)
    if name == DAILY:
        return np.array(False)  # the samples here are no series
    today, days = split_neighbour(name)
    if days:
        lag = name.removeprefix(today)
        then = {key.removesuffix(lag): value for key, value in given.items() if key.endswith(lag)}
        return evaluate(today, then) if today in registry.TERMS and then else np.array(np.nan)
    term = registry.TERMS[name]
    return term.compute(*(evaluate(need, given) for need in term.needs))


def measurements(name):
    if (name := split_neighbour(name)[0]) not in registry.TERMS:
        return {name} - {
            "year_angle",
            "latitude",
            "day_length",
            "h0",
            "declination",
            DAILY,
        }
    return set().union(*map(measurements, registry.TERMS[name].needs))


def wild_weather(lags=("", "@-1", "@+1")):
    """Anything that passes screening, with no regard to what is likely."""
    draw = np.random.default_rng(0).uniform
    size = 5000
    given = {
        "latitude": draw(-90, 90, size),
        "year_angle": draw(0, 2 * np.pi, size),
        "day_length": draw(0.01, 24, size),
    }
    for lag in lags:
        low, high = np.sort(draw(-90, 60, (2, size)), axis=0)
        given |= {
            f"tmin{lag}": low,
            f"tmax{lag}": high,
            f"tmean{lag}": (low + high) / 2,
            f"sunshine{lag}": draw(0, 1, size) * given["day_length"],
            f"humidity{lag}": draw(0, 100, size),
            f"precipitation{lag}": 2000 * draw(0, 1, size) ** 8,
            f"cloud{lag}": draw(0, 1, size),
        }
    return given


def test_names_are_distinct_identifiers():
    names = [term.name for term in (*terms.TERMS, *adaptive.TERMS)]
    assert len(set(names)) == len(names)
    assert all(name.isidentifier() and name.isascii() for name in names)


def test_every_term_is_in_some_model():
    used = {term for subset in SUBSETS for term in adaptive.build(subset).terms}
    assert used == {"intercept", *(term.name for term in adaptive.TERMS)}


def test_a_model_reads_only_its_inputs():
    for subset in SUBSETS:
        allowed = set().union(*(measurements(n) for name in subset for n in adaptive.INPUTS[name]))
        assert set().union(*map(measurements, adaptive.build(subset).terms)) <= allowed


def test_models_are_small_and_only_one_without_a_start_has_a_free_intercept():
    for subset in SUBSETS:
        model = adaptive.build(subset)
        assert len(model.terms) <= 100
        assert model.coefficients[0] == "intercept"
        has_start = bool({"worldwide", "background_clearness"} & set(model.coefficients))
        assert (model.penalty[0] > 0) == has_start
        assert min(model.penalty[1:]) > 0


def test_the_coefficients_of_the_first_release_keep_their_names():
    saved = xr.load_dataset(FIXTURES / "format_1" / "fit_adaptive.nc")
    fit = stations(days=100).solar.fit("adaptive")
    assert set(saved.coefficients.split()) < set(fit.attrs["coefficients"].split())


def test_a_fit_that_rests_on_the_first_weights_predicts_what_it_did():
    fit = xr.load_dataset(FIXTURES / "worldwide_1" / "fit_adaptive.nc")
    weather = xr.load_dataset(FIXTURES / "format_1" / "weather.nc")
    expected = xr.load_dataset(FIXTURES / "worldwide_1" / "expected.nc")
    assert fit.attrs["worldwide_version"] == 1
    # The network computes in float32, whose rounding differs between processors.
    np.testing.assert_allclose(weather.solar.predict(fit), expected.estimate, rtol=1e-5)


def test_a_fit_is_the_ridge_regression_that_the_manual_gives():
    ds = stations(latitudes=[40.0], days=90)[["rsds", "sund"]].squeeze("station")
    fit, model = ds.solar.fit("adaptive"), adaptive.build(["sunshine"])
    h0 = ds.solar.h0().values

    def term(name):
        """Its values, from the estimates of K = 0.5 + 0.1 × the term."""
        only = {n: 0.5 * (n == "intercept") + 0.1 * (n == name) for n in model.coefficients}
        return (ds.solar.predict(fit.assign(only)).values / h0 - 0.5) * 10

    x = np.column_stack([term(name) for name in model.coefficients])
    pull = np.sqrt(np.mean(h0**2) * np.array(model.penalty) * (1 + 4 * 150 / (150 + 90)))
    design = np.vstack([x * h0[:, None], np.diag(pull)])
    expected = np.linalg.lstsq(design, np.append(ds.rsds, pull * model.prior))[0]
    np.testing.assert_allclose([fit[name] for name in model.coefficients], expected, atol=1e-9)
    errors = x @ expected * h0 - ds.rsds.values
    clearness = ds.rsds.values / h0
    total = np.sum((h0 * (clearness - np.average(clearness, weights=h0**2))) ** 2)
    assert fit.r2_fit == pytest.approx(1 - np.sum(errors**2) / total)


def test_a_few_days_leave_the_worldwide_estimate_nearly_as_it_is():
    ds = stations(days=400)[["rsds", "tasmax", "tasmin"]]
    fit = ds.assign(rsds=ds.rsds.where(ds.time < ds.time[2])).solar.fit("adaptive")
    moved = (ds.solar.predict(fit) - ds.solar.predict("worldwide")) / ds.solar.h0()
    assert abs(moved).max() < 0.03


def test_the_usual_range_and_warmth_are_means_over_31_days():
    ds = stations(latitudes=[40.0], days=90, gaps=0.1).squeeze("station")
    given = {DAILY: True, "tmax": ds.tasmax, "tmin": ds.tasmin}
    tmax, span = (x.to_series() for x in (ds.tasmax, ds.tasmax - ds.tasmin))
    usual = {"window": 31, "center": True, "min_periods": 1}
    expected = {
        "range_usual": (span.rolling(**usual).mean() - 9) / 4,
        "tmax_anomaly": (tmax - tmax.rolling(**usual).mean()) / 6,
    }
    for name, x in expected.items():
        np.testing.assert_allclose(evaluate(name, given), np.tanh(x), atol=1e-5)


def test_the_order_of_inputs_does_not_matter():
    assert adaptive.build(ALL) == adaptive.build(ALL[::-1])


def test_mean_temperature_serves_only_without_the_extremes():
    assert "tmean_level" in adaptive.build(["mean_temperature"]).terms
    assert adaptive.build(["temperature", "mean_temperature"]) == adaptive.build(["temperature"])


@pytest.mark.parametrize("lags", [("", "@-1", "@+1"), ("", "@-1"), ("",)])
def test_terms_are_bounded_with_or_without_neighbours(lags):
    given = wild_weather(lags)
    for term in corrections.TERMS:
        assert (np.abs(evaluate(term.name, given)) <= 1).all(), term.name


def test_a_missing_neighbour_counts_as_a_day_like_today():
    alone = wild_weather([""])
    steady = alone | {f"{name}@{days:+d}": x for name, x in alone.items() for days in (-1, 1)}
    for term in corrections.TERMS:
        np.testing.assert_allclose(
            evaluate(term.name, alone), evaluate(term.name, steady), atol=1e-12, err_msg=term.name
        )


def test_terms_are_the_same_half_a_year_later_across_the_equator():
    here = wild_weather()
    there = here | {"latitude": -here["latitude"], "year_angle": here["year_angle"] + np.pi}
    for term in corrections.TERMS:
        np.testing.assert_allclose(
            evaluate(term.name, here), evaluate(term.name, there), atol=1e-12, err_msg=term.name
        )


def test_terms_keep_the_meaning_that_saved_fits_rely_on():
    given = {"latitude": -30, "year_angle": 1, "day_length": 12, "cloud": 0.5}
    for role, values in {
        "sunshine": (6, 3, 0),
        "tmax": (15, 12, 14),
        "tmin": (1, 2, 6),
        "tmean": (8, 7, 10),
        "humidity": (70, 80, 85),
        "precipitation": (0, 2, 1),
    }.items():
        given |= dict(zip((f"{role}@-1", role, f"{role}@+1"), values, strict=True))
    theta = 1 + 2 * np.pi * 10 / 365 + np.pi
    steps = {
        "range_level": 3 / 6,
        "range_narrow": 10 / 5,
        "range_usual": 1 / 4,
        "tmax_anomaly": 0,
        "range_overnight": 1 / 6,
        "range_before": 4 / 6,
        "range_after": -2 / 6,
        "tmax_level": -3 / 15,
        "tmax_thaw": 8 / 5,
        "tmax_before": 3 / 6,
        "tmax_after": 2 / 6,
        "tmin_level": -8 / 10,
        "tmin_thaw": 2 / 4,
        "tmin_before": -1 / 6,
        "tmin_after": 4 / 6,
        "tmean_level": -3 / 15,
        "tmean_before": 1 / 6,
        "tmean_after": 3 / 6,
        "humidity_level": 5 / 25,
        "humidity_saturated": -20 / 12,
        "humidity_before": -10 / 20,
        "humidity_after": 5 / 20,
        "rain_level": 2,
        "rain_heavy": 2 / 10,
    }
    expected = {
        **{name: np.tanh(x) for name, x in steps.items()},
        **{f"season_cos{k}": np.cos(k * theta) for k in (1, 2, 3)},
        **{f"season_sin{k}": np.sin(k * theta) for k in (1, 2, 3)},
        "sun_level": -0.5,
        "sun_root": 0,
        "sun_full": 2 / 256 - 1,
        "sun_before": 0.25,
        "sun_after": -0.25,
        "rain_before": -np.tanh(2),
        "rain_after": np.tanh(1) - np.tanh(2),
        "cloud_level": 0,
        "cloud_full": 2 / 16 - 1,
    }
    for term in corrections.TERMS:
        product = np.prod([expected[factor] for factor in term.name.split("_x_")])
        assert evaluate(term.name, given) == pytest.approx(product), term.name


def test_the_docs_give_every_formula():
    page = (Path(__file__).parents[2] / "docs/notes/models.md").read_text(encoding="utf-8")
    documented = dict(re.findall(r"^\| `(\w+)` \| (.+?) \|", page, re.MULTILINE))
    signals = {term.name: term.symbol for term in corrections.TERMS if "_x_" not in term.name}
    assert signals.items() <= documented.items()


@NETWORKS
@ROWS
def test_beats_the_target_on_held_out_years(request, network, inputs):
    ds = request.getfixturevalue(network)
    rmse = accuracy.rmse(ds, accuracy.adaptive(inputs), accuracy.even_years(ds))
    assert rmse.mean(skipna=False) < TARGETS[inputs][network]


def assert_beats_classic(ds, inputs, folds):
    new = accuracy.rmse_over_folds(ds, accuracy.adaptive(inputs), folds)
    old = accuracy.rmse_over_folds(ds, accuracy.classic(inputs), folds)
    assert (new < old).all(), (new / old).to_series()


@NETWORKS
@ROWS
def test_one_year_of_training_beats_the_classic_model_at_every_station(request, network, inputs):
    ds = request.getfixturevalue(network).sel(time=slice("2013", None))
    assert_beats_classic(ds, inputs, [ds.time.dt.year == 2016])


def test_a_month_of_temperatures_beats_a_classic_fit_to_years(meteoswiss):
    ds = meteoswiss.sel(time=slice("2013", None))
    months = [(ds.time.dt.year == 2016) & (ds.time.dt.month == month) for month in (1, 4, 7, 10)]
    new = accuracy.rmse_over_folds(ds, accuracy.adaptive(TEMPERATURE), months)
    old = accuracy.rmse(ds, accuracy.classic(TEMPERATURE), accuracy.even_years(ds))
    assert new.mean() < 0.95 * old.mean()


@pytest.mark.parametrize(
    ("records", "split", "inputs"),
    [
        (accuracy.korea, accuracy.both_ways, ("sunshine", "humidity", "precipitation")),
        (accuracy.korea, accuracy.both_ways, SUNSHINE),
        (accuracy.canada, accuracy.both_ways, ALL),
        (accuracy.canada, accuracy.both_ways, TEMPERATURE),
        (accuracy.eindhoven, accuracy.both_ways, SUNLESS),
        (accuracy.brazil, accuracy.month_blocks, SUNLESS),
        (accuracy.brazil, accuracy.month_blocks, TEMPERATURE),
    ],
)
def test_beats_the_classic_model_in_other_climates(data_dir, records, split, inputs):
    ds = records(data_dir)
    assert_beats_classic(ds, inputs, split(ds))


@ROWS
def test_beats_the_classic_model_on_monthly_means(meteoswiss, inputs):
    ds = meteoswiss.resample(time="MS").mean(skipna=False)
    new, old = (
        accuracy.rmse(ds, kind(inputs), accuracy.even_years(ds))
        for kind in (accuracy.adaptive, accuracy.classic)
    )
    assert new.mean(skipna=False) < old.mean()


@pytest.fixture
def recent(meteoswiss):
    return meteoswiss.sel(time=slice("2015", "2018"), station=["BAS", "LUG", "SIO", "STG"])


def clearness(ds, fit):
    return ds.solar.predict(fit) / ds.solar.h0()


@ROWS
def test_a_northern_fit_serves_the_same_weather_in_the_south(recent, inputs):
    fit = recent.solar.fit("adaptive", inputs=list(inputs))
    fit = fit.drop_vars("lat")
    later = recent.time + np.timedelta64(182, "D")
    south = recent.assign_coords(lat=recent.lat.copy(data=-recent.lat.values), time=later)
    difference = clearness(south, fit).assign_coords(time=recent.time) - clearness(recent, fit)
    assert abs(difference).max() < 0.01


@pytest.mark.parametrize("inputs", [ALL, SUNLESS], ids="+".join)
@pytest.mark.parametrize(
    "change",
    [
        lambda ds: {"tasmax": ds.tasmax + 20, "tasmin": ds.tasmin + 20},
        lambda ds: {"tasmax": ds.tasmax - 40, "tasmin": ds.tasmin - 40},
        lambda ds: {"hurs": ds.hurs / 5, "tasmax": ds.tasmax + 15},
        lambda ds: {"pr": ds.pr * 20},
    ],
    ids=["heat", "cold", "desert", "deluge"],
)
def test_unseen_weather_gives_a_possible_sky(recent, inputs, change):
    fit = recent.solar.fit("adaptive", inputs=list(inputs))
    changed = {name: recent[name].copy(data=x.values) for name, x in change(recent).items()}
    k = clearness(recent.assign(changed), fit)
    # Estimates are clipped to 0…1 in any case, so this asks that they stay clear of that.
    assert k.max() < 0.95
    assert (k.mean("time") > 0.3).all()
    assert (k.mean("time") < 0.8).all()


@ROWS
def test_days_without_neighbours_still_beat_the_classic_model(recent, inputs):
    training, isolated = recent.isel(time=slice(730)), recent.isel(time=slice(730, None, 2))
    name = "angstrom_prescott" if "sunshine" in inputs else "hargreaves_samani"
    fits = training.solar.fit("adaptive", inputs=list(inputs)), training.solar.fit(name)
    new, old = (isolated.solar.score(isolated.solar.predict(fit)) for fit in fits)
    assert (new.n_obs == old.n_obs).all()
    assert new.rmse.mean() < old.rmse.mean()


def test_a_gap_in_time_is_the_same_as_blank_days(recent):
    fit = recent.solar.fit("adaptive", inputs=list(ALL))
    gappy = recent.isel(time=np.arange(recent.time.size) % 5 > 0)
    blank = gappy.reindex(time=recent.time).solar.predict(fit)
    xr.testing.assert_allclose(gappy.solar.predict(fit), blank.sel(time=gappy.time))


def test_neighbours_reach_across_chunk_borders(recent):
    chunked = recent.chunk(time=200, station=3)
    fit = recent.solar.fit("adaptive", inputs=list(ALL))
    estimate = chunked.solar.predict(chunked.solar.fit("adaptive", inputs=list(ALL)))
    xr.testing.assert_allclose(estimate.compute(), recent.solar.predict(fit))


def test_polar_night_and_midnight_sun_give_possible_estimates(data_dir):
    ds = accuracy.canada(data_dir).sel(station=["Iqaluit"])
    fit = ds.solar.fit("adaptive", inputs=list(ALL)).drop_vars("lat")
    polar = ds.assign_coords(lat=ds.lat.copy(data=[80.0]))
    sunshine = ds.solar.sunshine_fraction() * polar.solar.day_length()
    polar["sund"] = sunshine.drop_attrs().assign_attrs(units="h")
    estimate, h0 = polar.solar.predict(fit), polar.solar.h0()
    assert (h0 == 0).any()
    assert ((estimate >= 0) & (estimate <= 0.95 * h0)).all()
