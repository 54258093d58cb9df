"""How the errors of estimates add up over months and years.

A day's error is mostly noise, which averages out of a total. What is left is the small part that
persists. So the error of a month is split into four parts, by how long each lasts. The arrays may
be numpy's, or any that numpy's functions accept.
"""

from typing import Any, NamedTuple

import numpy as np

# The errors of totals and of maps have the tails of Student's t with so many degrees of freedom.
_FREEDOM = 5

# Errors of consecutive days are correlated, which multiplies the variance of their sum by this.
_CORRELATION = 1.5

# A station's measurements drift against its model, as the sensor soils and ages and as haze comes
# and goes. This is the usual share of a month's radiation, and how many months of a station's own
# record it counts for.
_USUAL_DRIFT, _USUAL_MONTHS = 0.025, 4

# A fit to a single year takes up this share of the drift's variance, and its residuals lack it.
_ABSORBED = 0.85

# Spells of weather that a model misjudges add to the drift, by this share of the days' errors.
_SPELLS = 0.07

# The share of the variance of both which all the months of a year have in common.
_YEARLY = 0.5

# Where a model was not fitted it has a bias. One part of that is a share of the radiation, as
# recorders and haze differ between countries, and one is a share of the single days' errors.
_BIAS_OF_RADIATION, _BIAS_OF_ERRORS = 0.04, 0.16

# It has a further bias in each calendar month, as a share of the single days' errors.
_SEASONAL_BIAS = 0.24

# The error of a monthly mean includes all of these. Each bias has this share of its variance, and
# drift has that share of the rest.
_MONTHLY_BIAS, _MONTHLY_DRIFT = 0.4, 0.2

# The standard error, as a share of a month's total, of taking any one of its days for the whole.
_ONE_DAY = 0.4


def quantile(level: float) -> float:
    """The half-width of an interval, in errors that are scaled as a normal one is at 90 %."""
    from scipy.special import ndtri, stdtrit

    return float(ndtri(0.95) * stdtrit(_FREEDOM, (1 + level) / 2) / stdtrit(_FREEDOM, 0.95))


class MonthSums(NamedTuple):
    """Over the estimated steps of each month: of the radiation, its standard error, and squares."""

    radiation: Any
    errors: Any
    squares: Any


class ErrorParts(NamedTuple):
    """Standard errors of each month's total, which are independent of each other."""

    #: Shared by all months.
    lasting: Any
    #: Shared by the same calendar month of all years.
    seasonal: Any
    #: Shared by the months of one year.
    yearly: Any
    #: The month's own.
    passing: Any


def excess_variance(residual: Any, squares: Any) -> Any:
    """By how much the square of a month's summed residuals exceeds what noise would give."""
    return residual**2 - _CORRELATION * squares


def drift(excess: Any, months: Any, years: Any) -> Any:
    """A station's drift, from its ``excess``: `excess_variance` over the squared radiation."""
    own = np.maximum(excess, 0) / (1 - _ABSORBED / np.maximum(years, 1))
    return np.sqrt((months * own + _USUAL_MONTHS * _USUAL_DRIFT**2) / (months + _USUAL_MONTHS))


def _parts(bias: Any, seasonal: Any, drifting: Any, noise: Any, years: Any) -> ErrorParts:
    """From variances. A fit to few years keeps the chance errors of those years for good."""
    yearly, passing = _YEARLY * drifting, (1 - _YEARLY) * drifting + noise
    kept = (years > 0) / np.maximum(years, 1)
    lasting, seasonal = bias + kept * yearly, seasonal + kept * passing / 2
    return ErrorParts(*map(np.sqrt, (lasting, seasonal, yearly, passing)))


def of_days(sums: MonthSums, foreign: Any, drift: Any, years: Any) -> ErrorParts:
    """``foreign`` is 0 for a model fitted at the station to all seasons, and 1 for one not.

    ``years`` is the length of the record that it was fitted to.
    """
    radiation, errors = sums.radiation**2, sums.errors**2
    bias = foreign * (_BIAS_OF_RADIATION**2 * radiation + _BIAS_OF_ERRORS**2 * errors)
    seasonal = foreign * _SEASONAL_BIAS**2 * errors
    drifting = drift**2 * radiation + _SPELLS**2 * errors
    return _parts(bias, seasonal, drifting, _CORRELATION * sums.squares, years)


def of_months(sums: MonthSums, foreign: Any, years: Any) -> ErrorParts:
    """The same for monthly means, whose standard errors hold all four parts."""
    seasonal = foreign * _MONTHLY_BIAS * sums.squares
    bias = np.maximum(seasonal, foreign * (_BIAS_OF_RADIATION * sums.radiation) ** 2)
    rest = sums.squares - 2 * seasonal
    return _parts(bias, seasonal, _MONTHLY_DRIFT * rest, (1 - _MONTHLY_DRIFT) * rest, years)


def scale_to_full_month(parts: ErrorParts, total: Any, stretch: Any) -> ErrorParts:
    """The errors once the ``total`` of a month's known days is stretched to all its 30 or so."""
    *shared, passing = (part * stretch for part in parts)
    unknown = _ONE_DAY * total * stretch * np.sqrt(np.maximum(stretch - 1, 0) / 30)
    return ErrorParts._make([*shared, np.hypot(passing, unknown)])
