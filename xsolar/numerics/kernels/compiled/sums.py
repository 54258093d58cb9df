"""The compiled kernels that sum over samples: `count`, `moments` and `errors`.

`moments` and `errors` take one block of a cell's samples at a time. They copy what they need into
the rows of a small scratch array, ``work``, which stays in the cache. A sample that does not count
is 0 there, so the sums are plain loops without branches, which the compiler vectorises. Row 0 is
never 0 at a sample that counts.

The two share the loops that tidy a block, and so must share this file.
"""

from typing import Any

import numba
import numpy as np
from numba.extending import intrinsic

from xsolar.numerics import residuals
from xsolar.numerics.kernels.compiled.compiler import Cached, aligned_zeros, jit
from xsolar.numerics.residuals import CLEAR, DULL, HUGE, Estimates, OptionalSums
from xsolar.numerics.samples import GOOD, GRADES, ONE, SEASONS, Samples

# The samples in a block. The scratch rows of this many stay in the nearer caches.
_BLOCK = 512

# With more columns or models than this, it pays to close the gaps in a block before it is summed.
_MANY = 12

# The most values that one turn of a vectorised loop takes. A remainder would be done one by one.
_VECTOR = 32

_SEASON_COUNT = len(SEASONS)


def _scratch(rows: int) -> np.ndarray:
    """Allocate scratch rows for one block of samples.

    They are a little longer than a block, since rows that lie a power of two apart would compete
    for the same lines of the cache.
    """
    return aligned_zeros((rows, _BLOCK + 72))


@jit
def _close_gaps(work: np.ndarray, size: int) -> int:
    """Pack the samples that count at the front of ``work`` (row, sample), and return their number.

    Of the first ``size`` samples, those count whose row 0 is not 0. The last of them are moved into
    the gaps, so their order changes.
    """
    kept, gaps, movers = 0, np.empty(size + 1, np.uint64), np.empty(size + 1, np.uint64)
    for i in range(size):
        kept += work[0, i] != 0
    # Both lists are made without a branch: an index that is not wanted is overwritten by the next.
    moves = 0
    for i in range(kept):
        gaps[moves] = i
        moves += work[0, i] == 0
    moves = 0
    for i in range(kept, size):
        movers[moves] = i
        moves += work[0, i] != 0
    for j in range(len(work)):
        for i in range(moves):
            work[j, gaps[i]] = work[j, movers[i]]
    return kept


@jit
def _pad(work: np.ndarray, size: int) -> int:
    """Fill each row with zeros from ``size`` up to a multiple of `_VECTOR`, and return that."""
    for j in range(len(work)):
        for i in range(size, size + -size % _VECTOR):
            work[j, i] = 0
    return size + -size % _VECTOR


# Counts


def count(samples: Samples) -> np.ndarray:
    """Count the samples of each grade, over (cell, group, grade)."""
    out = np.empty((*samples.shape, len(GRADES)), int)
    _count(samples.grade, samples.edges, out)
    return out


@Cached
def _count(grade: np.ndarray, edges: np.ndarray, out: np.ndarray) -> None:
    """Count ``grade`` (cell, sample) between the groups' ``edges``, into (cell, group, grade)."""
    for cell, group, counted in np.ndindex(out.shape):
        # Narrow integers let a vector instruction take more samples.
        grades, total = grade[cell, edges[group] : edges[group + 1]], np.int32(0)
        for i in range(grades.size):
            total = np.int32(total + (grades[i] == np.uint8(counted)))
        out[cell, group, counted] = total


# Moments


def moments(
    samples: Samples, columns: np.ndarray, of_h0: bool, power: int
) -> tuple[np.ndarray, ...]:
    """Compute the weight, the means and the centred cross-products of some columns.

    See `plain.moments` for the arguments and the results.
    """
    size = len(columns)
    out = (
        np.zeros(samples.shape),
        np.zeros((*samples.shape, size)),
        np.zeros((*samples.shape, size, size)),
    )
    arrays = samples.values, samples.grade, samples.h0, samples.edges
    # A row for the weights and one for each column, rounded up to a multiple of three.
    work = _scratch(size // 3 * 3 + 3)
    _moments(arrays, columns, of_h0, power, work, out)
    return out


@jit
def _add_products(work: np.ndarray, size: int, sums: np.ndarray) -> None:
    """Add the dot product of each pair of rows of ``work`` to the lower triangle of ``sums``.

    The first ``size`` samples are used. The rows are taken three by three, so that each value that
    is loaded serves three products. Their number must be a multiple of three.
    """
    for j in range(0, len(work), 3):
        for k in range(0, j + 1, 3):
            ax = ay = az = bx = by = bz = cx = cy = cz = 0.0
            for i in range(size):
                a, b, c = work[j, i], work[j + 1, i], work[j + 2, i]
                x, y, z = work[k, i], work[k + 1, i], work[k + 2, i]
                ax, ay, az = ax + a * x, ay + a * y, az + a * z
                bx, by, bz = bx + b * x, by + b * y, bz + b * z
                cx, cy, cz = cx + c * x, cy + c * y, cz + c * z
            for n, total in enumerate((ax, ay, az, bx, by, bz, cx, cy, cz)):
                sums[j + n // 3, k + n % 3] += total


@jit
def _centre_on_mean(sums: np.ndarray, mean: np.ndarray, cross: np.ndarray) -> None:
    """Turn sums about an origin into the ``mean`` and the ``cross``-products about that mean.

    ``mean`` (column,) holds the origin on entry. With d for a column less its origin, ``sums`` has
    Σw at [0, 0], Σw dⱼ at [j + 1, 0], and Σw dⱼdₖ at [j + 1, k + 1] for k ≤ j.
    """
    for j in range(mean.size):
        shift = sums[j + 1, 0] / sums[0, 0] if sums[0, 0] > 0 else 0.0
        mean[j] += shift
        for k in range(j + 1):
            cross[j, k] = cross[k, j] = sums[j + 1, k + 1] - shift * sums[k + 1, 0]


@Cached
def _moments(
    samples: tuple[np.ndarray, ...],
    columns: np.ndarray,
    of_h0: bool,
    power: int,
    work: np.ndarray,
    out: tuple[np.ndarray, ...],
) -> None:
    """Fill ``out`` with the weight, means and cross-products of each cell and group, in one pass.

    This is the shifted-data algorithm: each column is summed about its first good value, so that a
    large mean costs no accuracy. Row 0 of ``work`` gets the root of the weight, and row j + 1 gets
    that root times the shifted column j. The dot products of those rows are all the sums needed.
    """
    (values, grade, h0, edges), (weight, origin, cross) = samples, out
    ratio, ones, root_weight = np.empty(_BLOCK), np.ones(_BLOCK), work[0]
    for cell, group in np.ndindex(weight.shape):
        first, end, sums = edges[group], edges[group + 1], np.zeros((len(work), len(work)))
        while first < end and grade[cell, first] != GOOD:
            first += 1
        for start in range(first, end, _BLOCK):
            grades, block_h0 = grade[cell, start : min(start + _BLOCK, end)], h0[cell, start:]
            for i in range(grades.size):
                root_weight[i] = (block_h0[i] if power else 1.0) if grades[i] == GOOD else 0.0
            if power < 0:
                for i in range(grades.size):
                    root_weight[i] = 1 / root_weight[i] if root_weight[i] else 0.0

            for j in range(len(columns)):
                x, into = values[columns[j, 0], cell, start:], work[j + 1]
                y = ones if columns[j, 1] == ONE else values[columns[j, 1], cell, start:]
                if of_h0 and j == len(columns) - 1:
                    for i in range(grades.size):
                        ratio[i] = x[i] / block_h0[i]
                    x = ratio
                if start == first and np.isfinite(x[0] * y[0]):
                    origin[cell, group, j] = x[0] * y[0]
                shift = origin[cell, group, j]
                for i in range(grades.size):
                    value = root_weight[i] * (x[i] * y[i] - shift)
                    into[i] = value if abs(value) < np.inf else 0.0  # NaN gives 0 too

            size = _close_gaps(work, grades.size) if len(columns) > _MANY else grades.size
            _add_products(work, _pad(work, size), sums)
        weight[cell, group] = sums[0, 0]
        _centre_on_mean(sums, origin[cell, group], cross[cell, group])


# Errors

# The scratch rows of `errors`. At a sample that does not count, the measurement and all the terms
# are 0, and so is the error.
_COUNTS = 0  # 1 at a sample that counts, and otherwise 0
_EXCLUDED = 1  # 0 at a sample that counts, and otherwise HUGE, which keeps it from being an extreme
_MEASURED = 2  # the measured radiation m
_PER_MEASURED = 3  # 1/m
_PER_H0 = 4  # 1/H0
_CEILING = 5  # the highest estimate allowed
_ERROR = 6  # the error of the model at hand
_PARTIAL_SUM, _OTHER_PARTIAL_SUM = 7, 8  # used in turn by `_five_terms`
# What turns a model's value into radiation: H0 or 1. This row is also the intercept's term. The
# model's other terms follow it, already multiplied by it.
_FACTOR = 9

#: The indices of five scratch rows, and a coefficient for each.
_FiveTerms = tuple[tuple[Any, ...], tuple[float, ...]]


def errors(
    samples: Samples, estimates: Estimates, centre: np.ndarray, wanted: OptionalSums
) -> np.ndarray:
    """Sum the errors of some models against the samples' radiation, over (cell, group, model, sum).

    See `plain.errors` for the arguments.
    """
    out = np.tile(residuals.NOTHING, (*centre.shape, estimates.coefficients.shape[2], 1))
    arrays = samples.column("radiation"), samples.grade, samples.h0, _runs(samples)
    estimates = estimates._replace(coefficients=np.ascontiguousarray(estimates.coefficients))
    work = _scratch(_FACTOR + 1 + len(estimates.columns))
    _errors(arrays, estimates, np.ascontiguousarray(centre), wanted, work, out)
    return out


def _runs(samples: Samples) -> np.ndarray:
    """Cut the samples into runs of one group and season, as rows of (first, end, group, season)."""
    cuts = np.union1d(samples.edges, np.flatnonzero(np.diff(samples.season)) + 1)
    groups = np.searchsorted(samples.edges, cuts[:-1], "right") - 1
    return np.column_stack([cuts[:-1], cuts[1:], groups, samples.season[cuts[:-1]]])


def _define_fast_min(typing_context: Any, first: Any, second: Any) -> Any:
    """Define the `min` of two finite floats as a numba intrinsic: its signature and its LLVM code.

    Its fast-math flags let the compiler vectorise a loop that finds the least value of a row. The
    built-in `min` lacks them.
    """

    def generate(context: Any, builder: Any, signature: Any, pair: Any) -> Any:
        less = builder.fcmp_ordered("<", *pair, flags=["fast"])
        return builder.select(less, *pair, flags=["fast"])

    return numba.float64(numba.float64, numba.float64), generate


_fast_min: Any = intrinsic(_define_fast_min)


@jit(forceinline=True)
def _sum_of_terms(work: np.ndarray, terms: _FiveTerms, i: int) -> float:
    """Return the sum of five scratch rows at sample i, each times its coefficient."""
    (j, k, p, q, r), (a, b, c, d, e) = terms
    return a * work[j, i] + b * work[k, i] + c * work[p, i] + d * work[q, i] + e * work[r, i]


@jit(forceinline=True)
def _five_terms(
    work: np.ndarray, size: int, coefficients: np.ndarray, rows: Any, weights: Any
) -> _FiveTerms:
    """Rewrite a linear model as exactly five terms, so that one unrolled loop evaluates any model.

    Terms whose ``coefficients`` are 0 are dropped, and a short model is padded with zeros. While a
    model is too long, its last five terms are summed over ``size`` samples into a scratch row,
    which takes their place. ``rows`` and ``weights`` are scratch space for the list of terms.
    """
    count = 0
    for j in range(coefficients.size):
        rows[count], weights[count] = _FACTOR + j, coefficients[j]
        count += coefficients[j] != 0
    while True:
        for j in range(count, 5):
            rows[j], weights[j] = _FACTOR, 0
        n = max(count - 5, 0)
        terms = (
            (rows[n], rows[n + 1], rows[n + 2], rows[n + 3], rows[n + 4]),
            (weights[n], weights[n + 1], weights[n + 2], weights[n + 3], weights[n + 4]),
        )
        if count <= 5:
            return terms
        # A loop that reads the row that it writes would not be vectorised.
        into = _PARTIAL_SUM if rows[n + 4] != _PARTIAL_SUM else _OTHER_PARTIAL_SUM
        for i in range(size):
            work[into, i] = _sum_of_terms(work, terms, i)
        rows[n], weights[n], count = into, 1, n + 1


@jit(fastmath=True, forceinline=True)
def _add_errors(
    work: np.ndarray, size: int, terms: _FiveTerms, floor: float, season: int, sums: np.ndarray
) -> None:
    """Write one model's errors on a block into the row `_ERROR`, and add them to its ``sums``.

    The estimates are clipped between ``floor`` and the row `_CEILING`. The sums that are updated
    are E to P, this season's SEASON_KK, and the extremes P_MIN and P_MAX.
    """
    sum_e = sum_ee = sum_em = sum_abs_e = sum_p = sum_kk = 0.0
    # The highest value is found as the lowest of the negated ones.
    lowest, negated_highest = sums[residuals.P_MIN], -sums[residuals.P_MAX]
    for i in range(size):
        m, per_m, excluded = work[_MEASURED, i], work[_PER_MEASURED, i], work[_EXCLUDED, i]
        work[_ERROR, i] = e = min(max(_sum_of_terms(work, terms, i), floor), work[_CEILING, i]) - m
        sum_e += e
        sum_ee += e * e
        sum_em += e * m
        sum_abs_e += abs(e)
        sum_p += e * per_m
        sum_kk += (e * work[_PER_H0, i]) ** 2
        lowest = _fast_min(lowest, excluded + e * per_m)
        negated_highest = _fast_min(negated_highest, excluded - e * per_m)
    for n, total in enumerate((sum_e, sum_ee, sum_em, sum_abs_e, sum_p)):
        sums[residuals.E + n] += total
    sums[residuals.SEASON_KK + season] += sum_kk
    sums[residuals.P_MIN], sums[residuals.P_MAX] = lowest, -negated_highest


@jit
def _add_absolutes(work: np.ndarray, size: int, centre: float, sums: np.ndarray) -> None:
    """Add the row `_ERROR` to the sums ABS_P and AGREEMENT. ``centre`` is the mean measurement."""
    abs_p = agreement = 0.0
    for i in range(size):
        e, anomaly = work[_ERROR, i], work[_MEASURED, i] - centre
        abs_p += abs(e * work[_PER_MEASURED, i])
        agreement += work[_COUNTS, i] * (abs(e + anomaly) + abs(anomaly)) ** 2
    sums[residuals.ABS_P] += abs_p
    sums[residuals.AGREEMENT] += agreement


@jit(fastmath=True)
def _add_skies(work: np.ndarray, size: int, season: int, sums: np.ndarray) -> None:
    """Add the row `_ERROR` to one season's sums for dull and for clear skies.

    The weights are those of `residuals.skies`. A sample that does not count has a clearness of 0
    and would be wholly dull, so that weight is capped by the row `_COUNTS`.
    """
    dull_n = dull_kk = clear_n = clear_kk = 0.0
    for i in range(size):
        e, per_h0 = work[_ERROR, i], work[_PER_H0, i]
        clearness, square = (e + work[_MEASURED, i]) * per_h0, (e * per_h0) ** 2
        dull = min(max((clearness - DULL[0]) / (DULL[1] - DULL[0]), 0.0), work[_COUNTS, i])
        clear = min(max((clearness - CLEAR[0]) / (CLEAR[1] - CLEAR[0]), 0.0), 1.0)
        dull_n, dull_kk = dull_n + dull, dull_kk + dull * square
        clear_n, clear_kk = clear_n + clear, clear_kk + clear * square
    for n, total in enumerate((dull_n, dull_kk, clear_n, clear_kk)):
        sums[residuals.DULL_N + n * _SEASON_COUNT + season] += total


@jit
def _load_measurements(
    radiation: np.ndarray,
    h0: np.ndarray,
    grades: np.ndarray,
    of_h0: float,
    headroom: float,
    work: np.ndarray,
) -> tuple[float, float, float, float]:
    """Fill the scratch rows that all models share, and return the block's sums N, M, MM and ZEROS.

    The three arrays start at the block's first sample, and ``grades`` has the block's length.
    ``of_h0`` is 1 for models of clearness, and 0 for models of radiation. An estimate may exceed H0
    by ``headroom``.
    """
    counts, measured, factor, ceiling = (
        work[_COUNTS],
        work[_MEASURED],
        work[_FACTOR],
        work[_CEILING],
    )
    per_measured, per_h0 = work[_PER_MEASURED], work[_PER_H0]
    n = sum_m = sum_mm = zeros = 0.0
    for i in range(grades.size):
        m, day_h0 = radiation[i], h0[i]
        one, m, day_h0 = (1.0, m, day_h0) if grades[i] == GOOD else (0.0, 0.0, 0.0)
        counts[i], measured[i], ceiling[i] = one, m, day_h0 + headroom
        factor[i] = day_h0 * of_h0 + one * (1 - of_h0)
        n, sum_m, sum_mm, zeros = n + one, sum_m + m, sum_mm + m * m, zeros + one * (m == 0)
        # One division gives both reciprocals. A zero is replaced by 1, to keep them finite.
        m, day_h0 = m if m != 0 else 1.0, day_h0 if day_h0 != 0 else 1.0
        inverse = 1 / (m * day_h0)
        per_measured[i], per_h0[i] = inverse * day_h0, inverse * m
    return n, sum_m, sum_mm, zeros


@Cached
def _errors(
    samples: tuple[np.ndarray, ...],
    estimates: Estimates,
    centre: np.ndarray,
    wanted: OptionalSums,
    work: np.ndarray,
    out: np.ndarray,
) -> None:
    """Add each model's errors to ``out`` (cell, group, model, sum), a block of samples at a time.

    ``samples`` holds the radiation, the grades and H0 over (cell, sample), and the rows of `_runs`.
    A block lies within one run. It is loaded into ``work`` once, and then serves all the models.
    """
    (radiation, grade, h0, runs), (values, columns, coefficients, of_h0, clip) = samples, estimates
    factor, headroom = work[_FACTOR], 0.0 if clip else HUGE
    ones, rows, weights = np.ones(_BLOCK), np.empty(len(work), np.uint64), np.empty(len(work))
    for cell, run in np.ndindex(len(out), len(runs)):
        first, end, group, season = runs[run]
        # The coefficients and the sums may each have a single group, which then stands for all.
        fit_group, sum_group = group % coefficients.shape[1], group % out.shape[1]
        for start in range(first, end, _BLOCK):
            grades, block_h0 = grade[cell, start : min(start + _BLOCK, end)], h0[cell, start:]
            totals = _load_measurements(
                radiation[cell, start:], block_h0, grades, 1.0 * of_h0, headroom, work
            )
            for j in range(len(columns)):
                x, into = values[columns[j, 0], cell, start:], work[_FACTOR + 1 + j]
                y = ones if columns[j, 1] == ONE else values[columns[j, 1], cell, start:]
                for i in range(grades.size):
                    value = x[i] * y[i] * factor[i]
                    into[i] = value if abs(value) < np.inf else 0.0  # NaN gives 0 too
            size = _close_gaps(work, grades.size) if out.shape[2] > _MANY else grades.size
            size = _pad(work, size)
            for i in range(size):
                work[_EXCLUDED, i] = 0.0 if work[_COUNTS, i] else HUGE

            for model in range(out.shape[2]):
                beta, sums = coefficients[cell, fit_group, model], out[cell, sum_group, model]
                if not np.isnan(beta[0]):
                    for k, total in enumerate(totals):
                        sums[residuals.N + k] += total
                    sums[residuals.SEASON_N + season] += totals[0]
                    terms = _five_terms(work, size, beta, rows, weights)
                    _add_errors(work, size, terms, -headroom, season, sums)
                    if wanted.absolutes:
                        _add_absolutes(work, size, centre[cell, sum_group], sums)
                    if wanted.skies:
                        _add_skies(work, size, season, sums)
