"""The metrics, each a small function of the summed errors."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xsolar.numerics import residuals as at
from xsolar.numerics.samples import SEASONS

RADIATION_UNITS = "MJ m-2 d-1"

# A variance below this share of the mean square is what rounding leaves of a constant.
_ROUNDING = 1e-13

# A season's spread is drawn towards the whole year's as by this many values.
_SEASON_PRIOR = 5

# A sky has a spread of its own only where that differs by more than so many standard errors.
_CHANCE = 2.5

# A sky whose spread is more than so many times its season's has a bias, which needs no wider one.
_WIDEST_SKY = 1.4


def _beyond_chance(squares: np.ndarray, n: np.ndarray) -> np.ndarray:
    """The mean of n squares that should be 1, drawn towards 1 by as much as chance can explain."""
    excess = (squares + _SEASON_PRIOR) / (n + _SEASON_PRIOR) - 1
    chance = _CHANCE**2 * 2 / (n + _SEASON_PRIOR)
    return 1 + excess * (1 - (chance / np.maximum(excess**2, chance)) ** 3)


class Errors:
    """Means and variances of the measurement m, the estimate and its error e; NaN without data."""

    def __init__(self, sums: np.ndarray) -> None:
        self.sums = np.ascontiguousarray(np.moveaxis(sums, -1, 0))
        self.n = np.where(self.sums[at.N] > 0, self.sums[at.N], np.nan)
        self.m, self.e, self.mse = self.mean(at.M), self.mean(at.E), self.mean(at.EE)
        square, with_m = self.mean(at.MM), self.mean(at.EM) - self.e * self.m
        var_m = square - self.m**2
        self.var_e = np.maximum(self.mse - self.e**2, 0)
        var_estimate = var_m + 2 * with_m + self.var_e
        self.var_m = np.where(var_m > _ROUNDING * square, var_m, np.nan)
        self.var_estimate = np.where(var_estimate > _ROUNDING * square, var_estimate, np.nan)
        self.slope = 1 + with_m / self.var_m
        self.r = np.clip(self.slope * np.sqrt(self.var_m / self.var_estimate), -1, 1)
        # Errors relative to a measurement of 0, which only unscreened data has, are undefined.
        self.percent = np.where(self.sums[at.ZEROS] > 0, np.nan, 100 + 0 * self.n)

    @cached_property
    def season_variances(self) -> np.ndarray:
        """Of the error of clearness, over (season, …)."""
        n, squares = np.split(self.sums[at.SEASON_N : at.P_MIN], 2)
        return (squares + _SEASON_PRIOR * squares.sum(0) / self.n) / (n + _SEASON_PRIOR)

    @cached_property
    def sky_spreads(self) -> np.ndarray:
        """Over (sky, season, …). With few days, a sky is as much better or worse as all year."""
        dull, clear, whole = self.sums[at.DULL_N : at.P_MIN].reshape(3, 2, len(SEASONS), -1)
        n, squares = np.stack([dull, np.maximum(whole - dull - clear, 0), clear], axis=1)
        relative = squares / np.maximum(self.season_variances, _ROUNDING)
        all_year = _beyond_chance(relative.sum(1), n.sum(1))[:, None]
        ratio = np.minimum(all_year * _beyond_chance(relative / all_year, n), _WIDEST_SKY**2)
        return np.sqrt(self.season_variances * ratio)

    def mean(self, position: int) -> np.ndarray:
        return self.sums[position] / self.n


def _kge(x: Errors) -> np.ndarray:
    variability = np.sqrt(x.var_estimate / x.var_m)
    return 1 - np.sqrt((x.r - 1) ** 2 + (variability - 1) ** 2 + (x.e / x.m) ** 2)


def _t_stat(x: Errors) -> np.ndarray:
    return np.sqrt((x.n - 1) * x.e**2 / x.var_e)


def _t_critical(x: Errors) -> np.ndarray:
    from scipy.special import stdtrit

    counts, lookup = np.unique(x.n, return_inverse=True)
    return stdtrit(counts - 1, 0.975)[lookup].reshape(x.n.shape)


def _p_value(x: Errors) -> np.ndarray:
    from scipy.special import stdtr

    return 2 * stdtr(x.n - 1, -_t_stat(x))


def _spread(season: int) -> Callable[[Errors], np.ndarray]:
    return lambda x: np.sqrt(x.season_variances[season])


def _sky_spread(season: int, sky: int) -> Callable[[Errors], np.ndarray]:
    return lambda x: x.sky_spreads[sky, season]


class Metric(NamedTuple):
    long_name: str
    units: str
    compute: Callable[[Errors], np.ndarray]


#: What `score` reports.
SCORES = {
    "n_obs": Metric("number of values used", "1", lambda x: x.sums[at.N]),
    "mbe": Metric("mean bias error", RADIATION_UNITS, lambda x: x.e),
    "mae": Metric("mean absolute error", RADIATION_UNITS, lambda x: x.mean(at.ABS_E)),
    "rmse": Metric("root mean square error", RADIATION_UNITS, lambda x: np.sqrt(x.mse)),
    "rmbe": Metric("relative mean bias error", "%", lambda x: 100 * x.e / x.m),
    "rmae": Metric("relative mean absolute error", "%", lambda x: 100 * x.mean(at.ABS_E) / x.m),
    "rrmse": Metric("relative root mean square error", "%", lambda x: 100 * np.sqrt(x.mse) / x.m),
    "mpe": Metric("mean percentage error", "%", lambda x: x.percent * x.mean(at.P)),
    "mape": Metric("mean absolute percentage error", "%", lambda x: x.percent * x.mean(at.ABS_P)),
    "pe_min": Metric("lowest percentage error", "%", lambda x: x.percent * x.sums[at.P_MIN]),
    "pe_max": Metric("highest percentage error", "%", lambda x: x.percent * x.sums[at.P_MAX]),
    "r": Metric("Pearson correlation", "1", lambda x: x.r),
    "r2": Metric("squared Pearson correlation", "1", lambda x: x.r**2),
    "nse": Metric("Nash-Sutcliffe efficiency", "1", lambda x: 1 - x.mse / x.var_m),
    "kge": Metric("Kling-Gupta efficiency", "1", _kge),
    "willmott_d": Metric(
        "Willmott's index of agreement", "1", lambda x: 1 - x.mse / x.mean(at.AGREEMENT)
    ),
    "slope": Metric("slope of estimate on measurement", "1", lambda x: x.slope),
    "intercept": Metric(
        "intercept of estimate on measurement", RADIATION_UNITS, lambda x: x.e + (1 - x.slope) * x.m
    ),
    "sd": Metric("standard deviation of the error", RADIATION_UNITS, lambda x: np.sqrt(x.var_e)),
    "t_stat": Metric("t statistic of the bias", "1", _t_stat),
    "t_critical": Metric("critical t, two-sided at 5 %", "1", _t_critical),
    "p_value": Metric("two-sided p-value of the bias", "1", _p_value),
}

#: What prediction intervals are made from. Fits of earlier releases have only the seasons'.
SEASON_SPREADS = {
    f"spread_{name.lower()}": Metric(
        f"root mean square error of clearness, {name}", "1", _spread(i)
    )
    for i, name in enumerate(SEASONS)
}
SKY_SPREADS = {
    f"spread_{name.lower()}_{sky}": Metric(
        f"root mean square error of clearness, {name}, {sky} sky", "1", _sky_spread(i, j)
    )
    for j, sky in enumerate(at.SKIES)
    for i, name in enumerate(SEASONS)
}
SPREADS = SEASON_SPREADS | SKY_SPREADS

METRICS = SCORES | SPREADS


def evaluate(sums: np.ndarray, names: Sequence[str]) -> np.ndarray:
    """Replace the last axis, that of the sums of `residuals`, by one of the named metrics."""
    errors = Errors(sums.reshape(-1, at.SUMS))
    values = np.stack([METRICS[name].compute(errors) for name in names], axis=1)
    return values.reshape(*sums.shape[:-1], len(names))
