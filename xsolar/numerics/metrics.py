"""The scores of a model and the spreads of its errors, from the sums of `residuals`.

`ErrorStatistics` turns the sums into means and variances, and each `Metric` is a small function of
those. `evaluate` computes metrics by name. An error is the estimate less the measurement.
"""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from xsolar.numerics import residuals
from xsolar.numerics.samples import SEASONS

#: The unit of all radiation inside xsolar.
RADIATION_UNITS = "MJ m-2 d-1"

# A variance below this share of the mean square is what rounding leaves of a constant.
_ROUNDING = 1e-13

# The variance of a season or a sky is shrunk towards a broader one, which counts as this many
# samples. It steadies the variances of short records.
_PRIOR_SAMPLES = 5

# A sky has a variance of its own only if that differs by more than this many standard errors.
_SIGNIFICANT = 2.5

# The most that a sky's spread can be, as a multiple of its season's. Larger errors come from a
# bias under that sky, which needs no wider spread.
_WIDEST_SKY = 1.4


class ErrorStatistics:
    """The means and variances behind the metrics, from ``sums`` over (case, sum).

    A case is one cell, group and model. Each attribute but ``sums`` is over (case,), and is NaN for
    a case without samples. Variances are divided by n, and radiation is in MJ m-2 d-1.

    Attributes
    ----------
    sums : (sum, case)
    n
        The number of samples.
    mean_measured, bias, mse
        The means of the measurement, the error and the squared error.
    var_measured, var_estimate, var_error
        The variances. The first two are NaN for a constant, since metrics divide by them.
    slope, r
        The slope of the regression of the estimate on the measurement, and their correlation.
    percent
        100, or NaN if a measurement is 0, so that the relative errors are undefined. Only data
        that were not screened have such measurements.
    """

    def __init__(self, sums: np.ndarray) -> None:
        self.sums = np.ascontiguousarray(np.moveaxis(sums, -1, 0))
        self.n = np.where(self.sums[residuals.N] > 0, self.sums[residuals.N], np.nan)
        self.mean_measured = self.mean(residuals.M)
        self.bias = self.mean(residuals.E)
        self.mse = self.mean(residuals.EE)

        mean_square = self.mean(residuals.MM)
        covariance = self.mean(residuals.EM) - self.bias * self.mean_measured
        var_measured = mean_square - self.mean_measured**2
        self.var_error = np.maximum(self.mse - self.bias**2, 0)
        var_estimate = var_measured + 2 * covariance + self.var_error
        self.var_measured = np.where(var_measured > _ROUNDING * mean_square, var_measured, np.nan)
        self.var_estimate = np.where(var_estimate > _ROUNDING * mean_square, var_estimate, np.nan)

        self.slope = 1 + covariance / self.var_measured
        self.r = np.clip(self.slope * np.sqrt(self.var_measured / self.var_estimate), -1, 1)
        self.percent = np.where((self.sums[residuals.ZEROS] > 0) | np.isnan(self.n), np.nan, 100)

    def mean(self, position: int) -> np.ndarray:
        """Divide the sum at a position of `residuals` by the number of samples."""
        return self.sums[position] / self.n

    @cached_property
    def season_variances(self) -> np.ndarray:
        """The mean squared error of clearness over (season, case), shrunk towards the year's."""
        n, squares = np.split(self.sums[residuals.SEASON_N : residuals.P_MIN], 2)
        return (squares + _PRIOR_SAMPLES * squares.sum(0) / self.n) / (n + _PRIOR_SAMPLES)

    @cached_property
    def sky_spreads(self) -> np.ndarray:
        """The root mean square error of clearness, over (sky, season, case).

        A sky's variance is its season's times two ratios: that of the sky over the whole year, and
        what this season adds to that. Each ratio stays 1 unless the samples clearly say otherwise.
        """
        by_season = self.sums[residuals.DULL_N : residuals.P_MIN]
        dull, clear, all_skies = by_season.reshape(3, 2, len(SEASONS), -1)
        mixed = np.maximum(all_skies - dull - clear, 0)
        n, squares = np.stack([dull, mixed, clear], axis=1)
        relative = squares / np.maximum(self.season_variances, _ROUNDING)
        all_year = _variance_ratio(relative.sum(1), n.sum(1))[:, None]
        ratio = np.minimum(all_year * _variance_ratio(relative / all_year, n), _WIDEST_SKY**2)
        return np.sqrt(self.season_variances * ratio)


def _variance_ratio(squares: np.ndarray, n: np.ndarray) -> np.ndarray:
    """Estimate the variance of n standardised errors from their sum of ``squares``, favouring 1.

    The mean of n squared normal errors has a standard error of √(2/n). A mean within
    `_SIGNIFICANT` standard errors of 1 gives exactly 1. Beyond that, the result approaches the
    mean with no jump.
    """
    excess = (squares + _PRIOR_SAMPLES) / (n + _PRIOR_SAMPLES) - 1
    squared_limit = _SIGNIFICANT**2 * 2 / (n + _PRIOR_SAMPLES)
    return 1 + excess * (1 - (squared_limit / np.maximum(excess**2, squared_limit)) ** 3)


def _kge(stats: ErrorStatistics) -> np.ndarray:
    """Return the Kling-Gupta efficiency, 1 − √((r − 1)² + (α − 1)² + (β − 1)²).

    α and β are the estimate's standard deviation and mean, each divided by the measurement's.
    """
    alpha = np.sqrt(stats.var_estimate / stats.var_measured)
    relative_bias = stats.bias / stats.mean_measured
    return 1 - np.sqrt((stats.r - 1) ** 2 + (alpha - 1) ** 2 + relative_bias**2)


def _t_stat(stats: ErrorStatistics) -> np.ndarray:
    """Return the absolute t statistic of a paired t-test, √((n − 1) MBE²/(RMSE² − MBE²))."""
    return np.sqrt((stats.n - 1) * stats.bias**2 / stats.var_error)


def _t_critical(stats: ErrorStatistics) -> np.ndarray:
    """Return the 97.5 % quantile of Student's t with n − 1 degrees of freedom."""
    from scipy.special import stdtrit

    # The quantile is slow to compute, and many cases have the same n.
    counts, lookup = np.unique(stats.n, return_inverse=True)
    return stdtrit(counts - 1, 0.975)[lookup].reshape(stats.n.shape)


def _p_value(stats: ErrorStatistics) -> np.ndarray:
    """Return the two-sided p-value of the paired t-test of no bias."""
    from scipy.special import stdtr

    return 2 * stdtr(stats.n - 1, -_t_stat(stats))


def _season_spread(season: int, stats: ErrorStatistics) -> np.ndarray:
    return np.sqrt(stats.season_variances[season])


def _sky_spread(sky: int, season: int, stats: ErrorStatistics) -> np.ndarray:
    return stats.sky_spreads[sky, season]


class Metric(NamedTuple):
    """A metric's attributes in a result, and the function that computes it for each case."""

    long_name: str
    units: str
    compute: Callable[[ErrorStatistics], np.ndarray]


#: The metrics that `score` reports, by their names in a result.
SCORES = {
    "n_obs": Metric("number of values used", "1", lambda x: x.sums[residuals.N]),
    "mbe": Metric("mean bias error", RADIATION_UNITS, lambda x: x.bias),
    "mae": Metric("mean absolute error", RADIATION_UNITS, lambda x: x.mean(residuals.ABS_E)),
    "rmse": Metric("root mean square error", RADIATION_UNITS, lambda x: np.sqrt(x.mse)),
    "rmbe": Metric("relative mean bias error", "%", lambda x: 100 * x.bias / x.mean_measured),
    "rmae": Metric(
        "relative mean absolute error",
        "%",
        lambda x: 100 * x.mean(residuals.ABS_E) / x.mean_measured,
    ),
    "rrmse": Metric(
        "relative root mean square error", "%", lambda x: 100 * np.sqrt(x.mse) / x.mean_measured
    ),
    "mpe": Metric("mean percentage error", "%", lambda x: x.percent * x.mean(residuals.P)),
    "mape": Metric(
        "mean absolute percentage error", "%", lambda x: x.percent * x.mean(residuals.ABS_P)
    ),
    "pe_min": Metric("lowest percentage error", "%", lambda x: x.percent * x.sums[residuals.P_MIN]),
    "pe_max": Metric(
        "highest percentage error", "%", lambda x: x.percent * x.sums[residuals.P_MAX]
    ),
    "r": Metric("Pearson correlation", "1", lambda x: x.r),
    "r2": Metric("squared Pearson correlation", "1", lambda x: x.r**2),
    "nse": Metric("Nash-Sutcliffe efficiency", "1", lambda x: 1 - x.mse / x.var_measured),
    "kge": Metric("Kling-Gupta efficiency", "1", _kge),
    "willmott_d": Metric(
        "Willmott's index of agreement", "1", lambda x: 1 - x.mse / x.mean(residuals.AGREEMENT)
    ),
    "slope": Metric("slope of estimate on measurement", "1", lambda x: x.slope),
    "intercept": Metric(
        "intercept of estimate on measurement",
        RADIATION_UNITS,
        lambda x: x.bias + (1 - x.slope) * x.mean_measured,
    ),
    "sd": Metric(
        "standard deviation of the error", RADIATION_UNITS, lambda x: np.sqrt(x.var_error)
    ),
    "t_stat": Metric("t statistic of the bias", "1", _t_stat),
    "t_critical": Metric("critical t, two-sided at 5 %", "1", _t_critical),
    "p_value": Metric("two-sided p-value of the bias", "1", _p_value),
}

#: The spread of the errors in each season, from which prediction intervals are made.
SEASON_SPREADS = {
    f"spread_{season.lower()}": Metric(
        f"root mean square error of clearness, {season}", "1", partial(_season_spread, i)
    )
    for i, season in enumerate(SEASONS)
}

#: The spread under each sky in each season. Fits that earlier releases saved lack these.
SKY_SPREADS = {
    f"spread_{season.lower()}_{sky}": Metric(
        f"root mean square error of clearness, {season}, {sky} sky", "1", partial(_sky_spread, i, j)
    )
    for i, sky in enumerate(residuals.SKIES)
    for j, season in enumerate(SEASONS)
}

SPREADS = SEASON_SPREADS | SKY_SPREADS
METRICS = SCORES | SPREADS


def evaluate(sums: np.ndarray, names: Sequence[str]) -> np.ndarray:
    """Compute the named `METRICS` from the sums of `residuals`: from (…, sum) to (…, metric)."""
    stats = ErrorStatistics(sums.reshape(-1, residuals.SUMS))
    values = np.stack([METRICS[name].compute(stats) for name in names], axis=1)
    return values.reshape(*sums.shape[:-1], len(names))
