"""A station's radiation from its own estimate and its neighbours' measurements on the same day.

A station that has measured beside them learns by regression how they relate to it. Any other gives
them weights by distance. The work is on clearness, over (station, [neighbour,] day).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from xsolar.numerics import residuals
from xsolar.numerics.nanops import count, nan_to_zero, running_mean, zero_outside
from xsolar.numerics.samples import SEASONS
from xsolar.workflows.check import logger

#: The days that a neighbour must have measured, and share with a station, to have a say.
LEAST_DAYS = 30

# With fewer measured days a station does better by distance than by regression.
_LEAST_TRAINING = 120

# The ridge penalty, in days, and the least share of the error that neighbours must explain.
_PENALTY, _LEAST_GAIN = 5.0, 0.02

# For spells of so many days, the mean and the rms of a neighbour's errors at which it is no longer
# trusted, in standard errors.
_WILDEST = {1: (6.0, 6.0), 15: (1.4, 2.0), 45: (0.85, 1.45)}
_HIGH_H0 = 30.0

# At this distance in km, a neighbour counts as much as a station's own estimate.
_EVEN_KM, _NEAREST_KM = 70.0, 15.0

# The error of clearness at which half of an estimate's own detail is noise, and that of a guess.
_NOISY, _GUESS = 0.085, 0.2

# Days whose cross-products are summed at a time.
_SPELL = 768


class Target(NamedTuple):
    """What a station knows without its neighbours."""

    measured: np.ndarray
    h0: np.ndarray
    #: The estimate from its own weather, on every day, and the variance of its error.
    clearness: np.ndarray
    variance: np.ndarray
    #: The clearness of its mean annual cycle.
    usual: np.ndarray


class Neighbours(NamedTuple):
    """The neighbours' clearness: as measured, as estimated, and of the mean annual cycle."""

    measured: np.ndarray
    clearness: np.ndarray
    usual: np.ndarray


def trusted_clearness(*arrays: np.ndarray) -> list[np.ndarray]:
    """On consecutive days, the measured clearness that is not stuck or far from its estimate."""
    from scipy.ndimage import maximum_filter1d

    own = Target(*arrays)
    clearness = own.measured / own.h0
    # The variance is that of bright seasons. Under a low sun, clearness errs by more.
    height = np.sqrt(np.minimum(own.h0 / _HIGH_H0, 1))
    score = height * (clearness - own.clearness) / np.sqrt(own.variance + 1e-4)
    sound = ~logger.stuck(own.measured)
    for days, (mean, rms) in _WILDEST.items():
        wild = (abs(running_mean(score, days)) > mean) | (running_mean(score**2, days) > rms**2)
        sound &= ~maximum_filter1d(wild, days)
    return [np.where(sound, clearness, np.nan)]


def _mean(values: np.ndarray, where: np.ndarray) -> np.ndarray:
    return np.where(where, values, 0).sum(-1, keepdims=True) / where.sum(-1, keepdims=True)


def _signals(theirs: Neighbours, there: np.ndarray) -> list[np.ndarray]:
    """Each neighbour's anomaly and error. The others' mean stands in for one not ``there``."""
    present, signals = np.maximum(there.sum(1, keepdims=True, dtype=np.float32), 1), []
    for base in (theirs.usual, theirs.clearness):
        values = zero_outside(there, theirs.measured - base)
        signals.append(values + ~there * (values.sum(1, keepdims=True) / present))
    return signals


def _products(x: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Weighted cross-products, in spells too short for BLAS to start threads of its own."""
    spells = (np.s_[..., start : start + _SPELL] for start in range(0, x.shape[2], _SPELL))
    parts = [(x[spell] * weight[:, None][spell]) @ x[spell].mT for spell in spells]
    return np.sum(parts, axis=0, dtype=float)


def _regressed(
    products: np.ndarray, days: np.ndarray, row: np.ndarray, there: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Regress the first two columns on the signals of the neighbours that each sample has.

    It gives each sample's slopes, and the covariances of what they leave. One system is solved for
    each set of neighbours that a station meets.
    """
    width = there.shape[1]
    bits = 1 << np.arange(width)
    keys, which = np.unique((row << width) + there @ bits, return_inverse=True)
    its, used = products[keys >> width], np.tile(keys[:, None] & bits > 0, 2)
    ridge = np.einsum("kii->ki", its)[:, 2:] * (_PENALTY / days[keys >> width, None]) + 1e-9
    matrix = its[:, 2:, 2:] * (used[:, None] & used[..., None]) + ridge[:, None] * np.eye(2 * width)
    slopes = np.linalg.solve(matrix, its[:, 2:, :2] * used[..., None])
    return slopes.astype(np.float32)[which], (its[:, :2, :2] - its[:, :2, 2:] @ slopes)[which]


def _by_regression(
    own: Target, theirs: Neighbours, training: np.ndarray, wanted: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The clearness and its variance on the wanted days, or NaN where neighbours do not help.

    Here m and e are the station's measurement and its estimate, less its annual cycle.
    """
    there = np.isfinite(theirs.measured + theirs.usual)
    there &= count(there & training[:, None])[..., None] >= LEAST_DAYS
    training = training & there.any(1)
    anomalies = np.nan_to_num([own.measured / own.h0 - own.usual, own.clearness - own.usual])
    x = np.concatenate([anomalies.swapaxes(0, 1), *_signals(theirs, there)], 1, dtype=np.float32)
    weight, days = zero_outside(training, own.h0**2), np.maximum(count(training), 1)
    weight /= np.maximum(weight.sum(1, keepdims=True), 1e-9)
    products = _products(x, weight.astype(np.float32))

    # First the neighbours predict both m and e.
    row, day = np.divmod(np.flatnonzero(wanted & there.any(1)), wanted.shape[1])
    present = there[row, :, day]
    slopes, left = _regressed(products, days, row, present)
    m_predicted, e_predicted = np.einsum("sf,sfy->ys", x[row, 2:, day], slopes)
    (mm, me), (_, ee) = products[row, :2, :2].transpose(1, 2, 0)
    (mm_left, me_left), (_, ee_left) = left.transpose(1, 2, 0)

    # Then e adds what they cannot know. On a day with poorer inputs than the training days had, it
    # holds only a share of its usual information.
    variance, e = own.variance[row, day], anomalies[1, row, day]
    typical = nan_to_zero(weight * own.variance).sum(1)[row]
    share = np.clip((mm - variance) / np.maximum(mm - typical, 1e-9), 0, 1)
    slope = me_left / (share * ee_left + (1 - share) * ee + 1e-6)
    change = m_predicted + slope * (e - share * e_predicted) - e
    gain = 1 - (mm_left - share * slope * me_left) / (mm - share * (2 * me - ee))

    # Some gain is found by chance. A day with better inputs than usual has less to correct.
    chance, room = 4 * present.sum(1) / days[row], np.minimum(variance / typical, 1)
    clearness = own.clearness[row, day] + change * room * (1 - chance / gain / 2)
    variance = variance * (1 - room * (gain - chance * (1 - gain)))
    found = np.full((2, *wanted.shape), np.nan)
    found[:, row, day] = np.where(gain > chance + _LEAST_GAIN, [clearness, variance], np.nan)
    return found[0], found[1]


def _correlation(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Of the changes from step to step, which leave out level and season."""
    x, y = np.diff(first), np.diff(second)
    both = np.isfinite(x + y)
    return _mean(x * y, both) / np.sqrt(_mean(x * x, both) * _mean(y * y, both))


def _by_distance(
    own: Target, theirs: Neighbours, distance: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The same for stations that have measured too little to learn from."""
    # Across a mountain range, a near station has other weather. The station's own estimate tells.
    alike = _correlation(own.clearness[:, None], theirs.measured)
    alike /= np.sqrt(
        1 - np.minimum(_mean(own.variance, np.isfinite(own.variance)) / _GUESS**2, 0.7)
    )[:, None]
    odds = (_EVEN_KM / (distance[..., None] + _NEAREST_KM)) ** 2
    odds *= np.clip(np.nan_to_num(alike, nan=1) / 0.6 - 0.4, 0, 1) ** 2
    there = np.isfinite(theirs.measured + theirs.usual)
    odds = np.where(there, odds, 0)
    evidence = odds.sum(1)

    # With no estimate of its own, a station is taken to have its neighbours' climate.
    blind = np.isnan(own.clearness)
    clearness = np.where(blind, np.nansum(odds * theirs.usual, axis=1) / evidence, own.clearness)
    variance = np.where(blind, _GUESS**2, own.variance)[:, None]
    error, contrast = theirs.measured - theirs.clearness, theirs.clearness - clearness[:, None]
    # A lasting contrast may be real, or a fault of the neighbour's sensor, so it is left alone.
    contrast -= np.nan_to_num(_mean(contrast, there & ~blind[:, None]))
    changes = error * np.minimum(variance / _mean(error**2, there), 1)
    changes += contrast * variance**2 / (variance**2 + _NOISY**4)
    change = np.nansum(odds * changes, axis=1) / (1 + evidence)
    helps = evidence > np.where(blind, 0.5, 0.1)
    left = variance[:, 0] * (1 - 0.85 * (evidence / (1 + evidence)) ** 1.5)
    return np.where(helps, clearness + change, np.nan), left


def _widening(
    own: Target, clearness: np.ndarray, variance: np.ndarray, season: np.ndarray
) -> np.ndarray:
    """What the variance must be multiplied by, by sky and then by season, to fit the errors."""
    squares, factor = (own.measured / own.h0 - clearness) ** 2 / variance, np.ones(variance.shape)
    known = np.isfinite(squares)
    for classes in (residuals.skies(clearness), [season == i for i in range(len(SEASONS))]):
        ratios, parts = np.where(known, squares / factor, 0), []
        for member in classes:
            weight = np.where(known, member, 0)
            parts.append(member * (((weight * ratios).sum(1) + 10) / (weight.sum(1) + 10))[:, None])
        factor *= sum(parts)
    return factor


def estimate(
    season: np.ndarray,
    level: float | None,
    mine: Sequence[np.ndarray],
    shared: Sequence[np.ndarray],
    distance: np.ndarray,
) -> list[np.ndarray]:
    """The radiation and, given a ``level``, its bounds, in the gaps where neighbours help."""
    from scipy.special import ndtri

    own, theirs = Target(*mine), Neighbours(*shared)
    training = np.isfinite(own.measured + own.clearness + own.usual)
    learns, gaps = count(training) >= _LEAST_TRAINING, np.isnan(own.measured) & (own.h0 > 0)
    found = np.full((2, *gaps.shape), np.nan)

    def only(stations: np.ndarray) -> tuple[Target, Neighbours]:
        if stations.all():
            return own, theirs
        return Target(*(x[stations] for x in own)), Neighbours(*(x[stations] for x in theirs))

    if (some := learns & gaps.any(1)).any():
        # The errors on the measured days set the width of the interval.
        wanted = gaps if level is None else gaps | training
        found[:, some] = _by_regression(*only(some), training[some], wanted[some])
    if (some := ~learns & gaps.any(1)).any():
        found[:, some] = _by_distance(*only(some), distance[some])
    clearness, variance = found
    bounds = []
    if level is not None:
        half = ndtri((1 + level) / 2) * np.sqrt(
            variance * _widening(own, clearness, variance, season)
        )
        bounds = [clearness - half, clearness + half]
    return [np.where(gaps, np.clip(each, 0, 1) * own.h0, np.nan) for each in (clearness, *bounds)]
