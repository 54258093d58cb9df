"""Estimate a station's radiation from its own weather and its neighbours' same-day measurements.

A station that has measured beside its neighbours learns how they relate to it, by ridge regression.
Any other station gives them weights by distance. Both work on clearness, which is radiation over
H0, and each also gives the variance of its error.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from xsolar.numerics import residuals
from xsolar.numerics.nanops import count, nan_to_zero, zero_outside
from xsolar.numerics.samples import SEASONS

#: The days that a neighbour must have measured, and must share with a station, to be used.
LEAST_DAYS = 30

#: With fewer measured days, a station does better with weights by distance than by regression.
_LEAST_TRAINING_DAYS = 120

#: The ridge penalty, as the number of days that it weighs as much as.
_PENALTY_DAYS = 5.0

#: The least share of the error's variance that neighbours must explain, beyond chance.
_LEAST_GAIN = 0.02

#: A neighbour weighs (`_EVEN_KM` / (distance + `_OFFSET_KM`))² times the station's own estimate.
_EVEN_KM, _OFFSET_KM = 70.0, 15.0

#: The standard error of clearness at which half of an estimate's day-to-day detail is noise.
_NOISY_ERROR = 0.085

#: The standard error of a clearness that is guessed without any knowledge of the day's weather.
_GUESS_ERROR = 0.2

#: A class of days starts with so many imaginary days on which the variance was right.
_PRIOR_DAYS = 10

#: Two records are *twins*, such as two sensors on one mast or one station under two names, if their
#: changes from day to day correlate better than this, and their stations lie within so many km.
_TWIN_CORRELATION, _TWIN_KM = 0.98, 15.0

#: Cross-products are summed over so many days at a time, too few for BLAS to start its own threads.
_DAYS_PER_PRODUCT = 768


class Target(NamedTuple):
    """What is known of some stations without their neighbours, each over (station, day)."""

    #: The measured radiation and H0, in MJ m-2 d-1.
    measured: np.ndarray
    h0: np.ndarray
    #: The clearness estimated from the station's own weather, and the variance of its error.
    clearness: np.ndarray
    variance: np.ndarray
    #: The clearness of the station's mean annual cycle.
    usual: np.ndarray


class Neighbours(NamedTuple):
    """The clearness at each station's neighbours, over (station, neighbour, day)."""

    #: As measured, with NaN where the measurement is missing or not trusted.
    measured: np.ndarray
    #: As estimated from the neighbour's own weather.
    clearness: np.ndarray
    #: That of the neighbour's mean annual cycle.
    usual: np.ndarray


def _masked_mean(values: np.ndarray, where: np.ndarray) -> np.ndarray:
    """Return the mean over the marked days, keeping the last axis with length 1."""
    return np.where(where, values, 0).sum(-1, keepdims=True) / where.sum(-1, keepdims=True)


def _write_predictors(neighbours: Neighbours, present: np.ndarray, out: np.ndarray) -> None:
    """Write each neighbour's measurement less its annual cycle, and then less its own estimate.

    The mask ``present`` is over (station, neighbour, day), and ``out`` has twice as many rows for
    each station. Where a neighbour is not present, the mean of those that are takes its place, so
    that every day can be trained on.
    """
    present_count = np.maximum(present.view(np.uint8).sum(1, np.uint8, keepdims=True), 1)
    absent, bases = ~present, (neighbours.usual, neighbours.clearness)
    for base, rows in zip(bases, np.split(out, 2, axis=1), strict=True):
        values = zero_outside(present, neighbours.measured - base)
        np.multiply(absent, values.sum(1, keepdims=True) / present_count, out=rows)
        rows += values


def _cross_products(columns: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Return the weighted sums over days of the products of each two columns.

    ``columns`` is over (station, column, day) and ``weight`` over (station, day). The result is
    over (station, column, column), in float64.
    """
    starts = range(0, columns.shape[2], _DAYS_PER_PRODUCT)
    spells = (np.s_[..., start : start + _DAYS_PER_PRODUCT] for start in starts)
    parts = [(columns[days] * weight[:, None][days]) @ columns[days].mT for days in spells]
    return np.sum(parts, axis=0, dtype=float)


def _solve_ridge(
    products: np.ndarray, training_days: np.ndarray, station: np.ndarray, present: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Regress two responses on the neighbours that each sample has, by ridge regression.

    A sample is one day at one station. One system is solved for each distinct pair of a station
    and a set of present neighbours.

    Parameters
    ----------
    products : (station, column, column)
        Mean cross-products. The columns are the two responses, and then those of
        `_write_predictors`.
    training_days : (station,)
        The number of days behind the products.
    station : (sample,)
        The index of each sample's station.
    present : (sample,)
        A bit for each neighbour that measured on the sample's day.

    Returns
    -------
    system : (sample,)
        The index of each sample's system.
    slopes : (system, predictor, response)
        They are 0 for the neighbours that are not present.
    residual_products : (system, response, response)
        The mean cross-products of what the regression leaves unexplained.
    """
    width = (products.shape[1] - 2) // 2
    # A system's key has the station in its high bits, and a bit for each neighbour below.
    key_of_sample = (station << width) + present
    is_key = np.bincount(key_of_sample) > 0
    keys, system = np.flatnonzero(is_key), (is_key.cumsum() - 1)[key_of_sample]
    products, used = products[keys >> width], np.tile(keys[:, None] >> np.arange(width) & 1, 2) > 0
    penalty = _PENALTY_DAYS / training_days[keys >> width, None]
    ridge = np.einsum("kii->ki", products)[:, 2:] * penalty + 1e-9
    matrix = products[:, 2:, 2:] * (used[:, None] & used[..., None])
    np.einsum("kii->ki", matrix)[:] += ridge
    slopes = np.linalg.solve(matrix, products[:, 2:, :2] * used[..., None])
    return system, slopes.astype(np.float32), products[:, :2, :2] - products[:, :2, 2:] @ slopes


class _Regression:
    """Estimates clearness by a regression on the neighbours and on the station's own estimate.

    Let m be the station's measured clearness and e its own estimate, both less its annual cycle.
    The regression has two stages (Frisch-Waugh-Lovell). First the neighbours predict both m and e.
    Then what is left of m is regressed on what is left of e. In two stages, the slope on e can be
    lowered on a day whose inputs are poorer than those of the training days. Below, ``mm``, ``me``
    and ``ee`` are mean products, and ``_left`` marks what the first stage leaves of them.

    ``training`` marks the days to learn from, over (station, day).
    """

    def __init__(self, target: Target, neighbours: Neighbours, training: np.ndarray) -> None:
        present = np.isfinite(neighbours.measured + neighbours.usual)
        present &= count(present & training[:, None])[..., None] >= LEAST_DAYS
        self._target = target
        #: Over (station, day), a bit for each neighbour that is present. There are at most eight.
        self._present = np.zeros(training.shape, np.uint8)
        for i in range(present.shape[1]):
            self._present += present[:, i] * np.uint8(1 << i)
        training = training & (self._present > 0)

        #: Over (station, column, day): m, e, and the two predictors of all the neighbours.
        self._columns = np.empty((len(present), 2 + 2 * present.shape[1], present.shape[2]), "f4")
        self._e = nan_to_zero(target.clearness - target.usual)
        self._columns[:, 0] = np.nan_to_num(target.measured / target.h0 - target.usual)
        self._columns[:, 1] = self._e
        _write_predictors(neighbours, present, self._columns[:, 2:])

        # Weights of H0² minimise the error of radiation, and not that of clearness.
        weight = zero_outside(training, target.h0**2)
        weight /= np.maximum(weight.sum(1, keepdims=True), 1e-9)
        self._training_days = np.maximum(count(training), 1)
        self._products = _cross_products(self._columns, weight.astype(np.float32))
        self._typical_variance = nan_to_zero(weight * target.variance).sum(1)

    def _predict(self, sample: np.ndarray, system: np.ndarray, slopes: np.ndarray) -> np.ndarray:
        """Return the first stage's m and e over (2, sample), from the results of `_solve_ridge`.

        ``sample`` is an index into the flattened (station, day).
        """
        _, width, days = self._columns.shape
        position = sample + sample // days * (width - 1) * days
        columns, predicted = self._columns.ravel(), np.zeros((2, sample.size), np.float32)
        for column, pair in enumerate(slopes.transpose(1, 2, 0), start=2):
            predicted += pair.take(system, axis=1) * columns[column * days :].take(position)
        return predicted

    def estimate(self, wanted: np.ndarray) -> np.ndarray:
        """Return the clearness and the variance of its error, over (2, station, day).

        Both are NaN on the days that are not ``wanted``, a mask over (station, day), and where the
        neighbours explain no more than chance would.
        """
        # The first stage. From here on, arrays have one value for each wanted day of each station.
        sample = np.flatnonzero(wanted & (self._present > 0))
        station, present = sample // wanted.shape[1], self._present.take(sample)
        system, slopes, left = _solve_ridge(self._products, self._training_days, station, present)
        m_predicted, e_predicted = self._predict(sample, system, slopes)
        pairs = (0, 0), (0, 1), (1, 1)
        mm, me, ee = (self._products[:, i, j].take(station) for i, j in pairs)
        mm_left, me_left, ee_left = (left[:, i, j].take(system) for i, j in pairs)

        # The second stage. `share` is the variance of m that e explains on this day, over what it
        # explains on a typical training day. `gain` is the share of e's error variance that goes.
        variance, e = self._target.variance.take(sample), self._e.take(sample)
        typical_variance = self._typical_variance.take(station)
        share = np.clip((mm - variance) / np.maximum(mm - typical_variance, 1e-9), 0, 1)
        slope = me_left / (share * ee_left + (1 - share) * ee + 1e-6)
        change = m_predicted + slope * (e - share * e_predicted) - e
        gain = 1 - (mm_left - share * slope * me_left) / (mm - share * (2 * me - ee))

        # Each of a neighbour's two predictors overstates the gain by 2/n, as in Mallows' Cp.
        chance = 4 * np.bitwise_count(present) / self._training_days.take(station)
        # A day with better inputs than usual has less error to correct.
        correctable = np.minimum(variance / typical_variance, 1)
        change = change * correctable * (1 - chance / gain / 2)
        variance = variance * (1 - correctable * (gain - chance * (1 - gain)))
        helps, results = gain > chance + _LEAST_GAIN, np.full((2, *wanted.shape), np.nan)
        results[0].put(sample[helps], (self._target.clearness.take(sample) + change)[helps])
        results[1].put(sample[helps], variance[helps])
        return results


def _correlation_of_changes(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Correlate two series' changes from day to day, which leaves out their level and season."""
    x, y = np.diff(first), np.diff(second)
    both = np.isfinite(x + y)
    xy, xx, yy = (_masked_mean(product, both) for product in (x * y, x * x, y * y))
    return xy / np.sqrt(xx * yy)


def _twins_of_target(target: Target, neighbours: Neighbours, distance: np.ndarray) -> np.ndarray:
    """Mark, over (station, neighbour), the neighbours that are twins of the station itself."""
    is_twin = distance <= _TWIN_KM
    station, neighbour = np.nonzero(is_twin)
    clearness = target.measured[station] / target.h0[station]
    correlation = _correlation_of_changes(clearness, neighbours.measured[station, neighbour])
    is_twin[station, neighbour] = correlation[:, 0] > _TWIN_CORRELATION
    return is_twin


def _copies(neighbours: Neighbours, present: np.ndarray, distance: np.ndarray) -> np.ndarray:
    """Count, over (station, neighbour, day), each neighbour and those of its twins that measured.

    ``present`` has that shape too, and ``distance`` is over (station, neighbour) in km.
    """
    copies = np.ones(present.shape, np.int8)
    for i, j in itertools.combinations(range(present.shape[1]), 2):
        # Twins are about equally far from the station.
        near = np.flatnonzero(abs(distance[:, i] - distance[:, j]) <= _TWIN_KM)
        pair = neighbours.measured[near, i], neighbours.measured[near, j]
        twins = near[_correlation_of_changes(*pair)[:, 0] > _TWIN_CORRELATION]
        copies[twins, i] += present[twins, j]
        copies[twins, j] += present[twins, i]
    return copies


def _distance_weights(target: Target, neighbours: Neighbours, distance: np.ndarray) -> np.ndarray:
    """Return each neighbour's weight over (station, neighbour, 1), where the station's own is 1.

    It falls with the square of the ``distance`` in km. A near station across a mountain range has
    other weather, so the weight also falls if the neighbour's measurements correlate poorly with
    the station's own estimates.
    """
    correlation = _correlation_of_changes(target.clearness[:, None], neighbours.measured)
    # The noise in the station's estimates lowers any correlation with them. Undo that.
    noise_share = _masked_mean(target.variance, np.isfinite(target.variance)) / _GUESS_ERROR**2
    correlation /= np.sqrt(1 - np.minimum(noise_share, 0.7))[:, None]
    # This rises from 0 at a correlation of 0.24 to 1 at 0.84, and is 1 if none is known.
    likeness = np.clip(np.nan_to_num(correlation, nan=1) / 0.6 - 0.4, 0, 1) ** 2
    return (_EVEN_KM / (distance[..., None] + _OFFSET_KM)) ** 2 * likeness


def _by_distance(target: Target, neighbours: Neighbours, distance: np.ndarray) -> np.ndarray:
    """Estimate clearness at stations that have measured too little for a regression.

    The station's own estimate is moved by an inverse-distance mean of what each neighbour suggests:
    the error of the neighbour's estimate on that day, plus the contrast between the two estimates
    as far as that is noise.

    Parameters
    ----------
    distance : (station, neighbour)
        In km.

    Returns
    -------
    (2, station, day)
        The clearness, which is NaN where the neighbours weigh too little, and its error's variance.
    """
    present = np.isfinite(neighbours.measured + neighbours.usual)
    weight = np.where(present, _distance_weights(target, neighbours, distance), 0)
    weight /= _copies(neighbours, present, distance)  # twins say no more than one of them does
    total_weight = weight.sum(1)

    # With no estimate of its own, a station is taken to have its neighbours' climate.
    no_estimate = np.isnan(target.clearness)
    climate = np.nansum(weight * neighbours.usual, axis=1) / total_weight
    clearness = np.where(no_estimate, climate, target.clearness)
    variance = np.where(no_estimate, _GUESS_ERROR**2, target.variance)[:, None]

    error = neighbours.measured - neighbours.clearness
    contrast = neighbours.clearness - clearness[:, None]
    # A lasting contrast may be real, or a fault of the neighbour's sensor, so it is not copied.
    contrast -= np.nan_to_num(_masked_mean(contrast, present & ~no_estimate[:, None]))
    changes = error * np.minimum(variance / _masked_mean(error**2, present), 1)
    changes += contrast * variance**2 / (variance**2 + _NOISY_ERROR**4)
    change = np.nansum(weight * changes, axis=1) / (1 + total_weight)

    helps = total_weight > np.where(no_estimate, 0.5, 0.1)
    # However near the neighbours are, they remove at most 85 % of the variance.
    variance_left = variance[:, 0] * (1 - 0.85 * (total_weight / (1 + total_weight)) ** 1.5)
    return np.array([np.where(helps, clearness + change, np.nan), variance_left])


def _variance_factor(
    measured: np.ndarray, clearness: np.ndarray, variance: np.ndarray, season: np.ndarray
) -> np.ndarray:
    """Return the factor that makes a variance match the errors on the station's measured days.

    The factor is the mean ratio of squared error to variance, first within each class of sky and
    then within each season. The measured and the estimated clearness and the variance are over
    (station, day), and ``season`` is over (day,).
    """
    ratio = (measured - clearness) ** 2 / variance
    known, factor = np.isfinite(ratio), np.ones(variance.shape)
    for classes in (residuals.skies(clearness), [season == i for i in range(len(SEASONS))]):
        ratio_left, parts = np.where(known, ratio / factor, 0), []
        for membership in classes:
            weight = np.where(known, membership, 0)
            mean = ((weight * ratio_left).sum(1) + _PRIOR_DAYS) / (weight.sum(1) + _PRIOR_DAYS)
            parts.append(membership * mean[:, None])
        factor *= sum(parts)
    return factor


def _estimate(
    season: np.ndarray,
    level: float | None,
    target: Target,
    neighbours: Neighbours,
    distance: np.ndarray,
) -> list[np.ndarray]:
    """Estimate by regression or by distance, and add the bounds. See `estimate` for the shapes."""
    from scipy.special import ndtri

    training = np.isfinite(target.measured + target.clearness + target.usual)
    can_learn = count(training) >= _LEAST_TRAINING_DAYS
    gaps = np.isnan(target.measured) & (target.h0 > 0)
    results = np.full((2, *gaps.shape), np.nan)

    def only(stations: np.ndarray) -> tuple[Target, Neighbours]:
        """Return the arrays of the marked stations, without a copy if that is all of them."""
        if stations.all():
            return target, neighbours
        return (
            Target(*(array[stations] for array in target)),
            Neighbours(*(array[stations] for array in neighbours)),
        )

    if (stations := can_learn & gaps.any(1)).any():
        regression = _Regression(*only(stations), training[stations])
        estimates = regression.estimate(gaps[stations])
        if level is not None and (helped := np.isfinite(estimates[0]).any(1)).any():
            # The errors on the measured days set the width of the interval.
            measured_days = regression.estimate(training[stations] & helped[:, None])
            np.copyto(estimates, measured_days, where=training[stations])
        results[:, stations] = estimates
    if (stations := ~can_learn & gaps.any(1)).any():
        results[:, stations] = _by_distance(*only(stations), distance[stations])

    clearness, variance = results
    is_filled = gaps & ~np.isnan(clearness)
    values = [clearness[is_filled]]
    if level is not None:
        helped = is_filled.any(1)
        measured = target.measured[helped] / target.h0[helped]
        variance[helped] *= _variance_factor(measured, clearness[helped], variance[helped], season)
        half = ndtri((1 + level) / 2) * np.sqrt(variance[is_filled])
        values += [values[0] - half, values[0] + half]
    radiation = np.full((len(values), *gaps.shape), np.nan)
    radiation[:, is_filled] = np.clip(values, 0, 1) * target.h0[is_filled]
    return list(radiation)


def estimate(
    season: np.ndarray,
    level: float | None,
    target_arrays: Sequence[np.ndarray],
    neighbour_arrays: Sequence[np.ndarray],
    distance: np.ndarray,
) -> list[np.ndarray]:
    """Estimate the radiation in the gaps of some stations, with the help of their neighbours.

    Parameters
    ----------
    season : (day,)
        From 0 for DJF to 3 for SON.
    level
        The probability of the interval, or None for no interval.
    target_arrays, neighbour_arrays
        The fields of `Target` and of `Neighbours`.
    distance : (station, neighbour)
        In km.

    Returns
    -------
    list of (station, day)
        The radiation in MJ m-2 d-1 and, given a ``level``, its lower and upper bound. They are NaN
        on measured days, and where the neighbours do not help.
    """
    target, neighbours = Target(*target_arrays), Neighbours(*neighbour_arrays)
    results = _estimate(season, level, target, neighbours, distance)

    # Errors that were met beside a twin say nothing of the days on which the twin failed too. So
    # those days are estimated again, as if the twin had never been there.
    is_twin = _twins_of_target(target, neighbours, distance)[..., None]
    if (stations := is_twin.any((1, 2))).any():
        is_twin, neighbours = is_twin[stations], Neighbours(*(x[stations] for x in neighbours))
        has_twin = (is_twin & np.isfinite(neighbours.measured)).any(1)
        others = neighbours._replace(measured=np.where(is_twin, np.nan, neighbours.measured))
        target = Target(*(array[stations] for array in target))
        without_twins = _estimate(season, level, target, others, distance[stations])
        for result, alone in zip(results, without_twins, strict=True):
            result[stations] = np.where(has_twin, result[stations], alone)
    return results
