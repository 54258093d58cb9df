"""How the errors of estimates add up over months and years: a model of variance components.

A day's error is mostly noise, which averages out of a total. What is left is the small part that
persists. So the error of a month's total is split into four independent parts, by how long each
lasts. The functions work value by value, on numpy arrays or xarray Variables that broadcast against
each other. Sums and errors are in MJ m-2.
"""

import functools
from typing import Any, NamedTuple

import numpy as np

#: The errors of totals and of maps have the tails of Student's t with so many degrees of freedom.
_DEGREES_OF_FREEDOM = 5

#: The errors of consecutive days are correlated, which multiplies their sum's variance by this.
_AUTOCORRELATION_FACTOR = 1.5

#: *Drift* is the slow change of a station's measurements against its model, as the sensor soils and
#: ages and as haze comes and goes. This is its usual standard deviation, as a share of a month's
#: radiation.
_USUAL_DRIFT = 0.025

#: The usual drift weighs as much as so many months of a station's own record.
_USUAL_DRIFT_MONTHS = 4

#: A fit to a single year absorbs this share of the drift's variance, so its residuals lack it.
_DRIFT_ABSORBED = 0.85

#: Spells of weather that a model misjudges add to the drift, by this share of the days' errors.
_SPELL_ERROR = 0.07

#: The share of the variance of drift and spells that all the months of a year have in common.
_YEARLY_SHARE = 0.5

#: Where a model was not fitted it has a bias. One part of that is a share of the radiation, as
#: recorders and haze differ between countries, and one is a share of the single days' errors.
_BIAS_OF_RADIATION, _BIAS_OF_ERRORS = 0.04, 0.16

#: The first of those shares is larger for a pretrained model, which may be in a country unlike any
#: that it has seen: without a background, and with one.
_PRETRAINED_BIASES = (0.068, 0.052)

#: A model that was not fitted has a further bias in each calendar month, as a share of the single
#: days' errors.
_SEASONAL_BIAS = 0.24

#: The error of a monthly mean includes all four parts. The lasting and the seasonal bias each have
#: the first share of its variance, and drift has the second share of the rest.
_MONTHLY_BIAS_SHARE, _MONTHLY_DRIFT_SHARE = 0.4, 0.2

#: The standard error, as a share of a month's total, of taking any one of its days for the whole.
_ONE_DAY_ERROR = 0.4


@functools.cache
def quantile(level: float) -> float:
    """Return the half-width, in standard errors, of an interval with probability ``level``.

    It follows Student's t, scaled to equal the normal distribution's 1.645 at a level of 0.9.
    """
    from scipy.special import ndtri, stdtrit

    at_level, at_90 = stdtrit(_DEGREES_OF_FREEDOM, [(1 + level) / 2, 0.95])
    return float(ndtri(0.95) * at_level / at_90)


class MonthSums(NamedTuple):
    """Sums over the estimated steps of each month."""

    #: The sum of the estimates.
    radiation: Any
    #: The sum of their standard errors.
    errors: Any
    #: The sum of their squared standard errors.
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
    """Return by how much a month's squared error exceeds what the noise of its days would give.

    ``residual`` is the month's sum of estimate less measurement, and ``squares`` is the sum of the
    days' squared standard errors.
    """
    return residual**2 - _AUTOCORRELATION_FACTOR * squares


def drift(excess: Any, years: Any) -> Any:
    """Return the standard deviation of a station's drift, as a share of a month's radiation.

    The station's own value is shrunk towards the usual one, the more the shorter its record is.

    Parameters
    ----------
    excess
        The sum over its months of `excess_variance`, over the sum of their squared radiation.
    years
        The length of the record behind those sums.
    """
    own_variance = np.maximum(excess, 0) / (1 - _DRIFT_ABSORBED / np.maximum(years, 1))
    months = 12 * years
    weighted = months * own_variance + _USUAL_DRIFT_MONTHS * _USUAL_DRIFT**2
    return np.sqrt(weighted / (months + _USUAL_DRIFT_MONTHS))


def _split_by_duration(
    bias: Any, seasonal_bias: Any, drifting: Any, noise: Any, training_years: Any
) -> ErrorParts:
    """Turn the variances of four causes of error into the standard errors of `ErrorParts`.

    A model that was fitted to few ``training_years`` has learnt the chance errors of those years,
    and repeats them in every other. So a share of 1/years of them is added to the biases.
    """
    yearly, passing = _YEARLY_SHARE * drifting, (1 - _YEARLY_SHARE) * drifting + noise
    learnt = (training_years > 0) / np.maximum(training_years, 1)
    lasting, seasonal = bias + learnt * yearly, seasonal_bias + learnt * passing / 2
    return ErrorParts(*map(np.sqrt, (lasting, seasonal, yearly, passing)))


def with_pretrained_bias(parts: ErrorParts, radiation: Any, has_background: bool) -> ErrorParts:
    """Add the further bias of a pretrained model, which gave so much of each month's radiation."""
    variance = (_PRETRAINED_BIASES[has_background] ** 2 - _BIAS_OF_RADIATION**2) * radiation**2
    return parts._replace(lasting=np.sqrt(parts.lasting**2 + variance))


def of_days(sums: MonthSums, unfitted: Any, drift: Any, training_years: Any) -> ErrorParts:
    """Return the errors of monthly totals that were summed from daily estimates.

    Parameters
    ----------
    sums
        The sums over each month's estimated days.
    unfitted
        0 for a model that was fitted at the station to all seasons, and 1 for one that never saw
        the station. It scales the variance of the biases.
    drift
        The station's `drift`.
    training_years
        The length of the station's record that the model was fitted to.
    """
    radiation_squared, errors_squared = sums.radiation**2, sums.errors**2
    bias = _BIAS_OF_RADIATION**2 * radiation_squared + _BIAS_OF_ERRORS**2 * errors_squared
    seasonal_bias = _SEASONAL_BIAS**2 * errors_squared
    drifting = drift**2 * radiation_squared + _SPELL_ERROR**2 * errors_squared
    noise = _AUTOCORRELATION_FACTOR * sums.squares
    return _split_by_duration(
        unfitted * bias, unfitted * seasonal_bias, drifting, noise, training_years
    )


def of_months(sums: MonthSums, unfitted: Any, training_years: Any) -> ErrorParts:
    """Return the errors of monthly totals that were estimated as monthly means.

    The variance of such an estimate, ``sums.squares``, already holds its bias, seasonal bias, drift
    and noise, so it is only shared out among them. ``unfitted`` scales the two biases: it is 0 for
    a model that was fitted at the station to all seasons, and 1 for one that never saw the station.
    ``training_years`` is the length of the station's record that the model was fitted to.
    """
    seasonal_bias = unfitted * _MONTHLY_BIAS_SHARE * sums.squares
    bias = np.maximum(seasonal_bias, unfitted * (_BIAS_OF_RADIATION * sums.radiation) ** 2)
    rest = sums.squares - 2 * seasonal_bias
    drifting, noise = _MONTHLY_DRIFT_SHARE * rest, (1 - _MONTHLY_DRIFT_SHARE) * rest
    return _split_by_duration(bias, seasonal_bias, drifting, noise, training_years)


def scale_to_full_month(parts: ErrorParts, known_total: Any, factor: Any) -> ErrorParts:
    """Return the errors of a month's total once that of its known days is scaled to all its days.

    Each part grows by the ``factor``, which is 1 or more. The unknown days add a sampling error,
    as when a mean is taken from a sample of a month's 30 or so days without replacement.
    """
    *shared, passing = (part * factor for part in parts)
    sampling = _ONE_DAY_ERROR * known_total * factor * np.sqrt(np.maximum(factor - 1, 0) / 30)
    return ErrorParts._make([*shared, np.hypot(passing, sampling)])
