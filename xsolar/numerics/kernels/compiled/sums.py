"""The loops that sum over samples. They copy a block of samples to scratch rows, and work there."""

from typing import Any

import numba
import numpy as np
from numba.extending import intrinsic

from xsolar.numerics import residuals as at
from xsolar.numerics.kernels.compiled.compiler import Cached, aligned, jit
from xsolar.numerics.samples import GOOD, GRADES, ONE, SEASONS, Samples

# Samples that are worked on at a time. Their scratch rows stay in the nearer caches.
_BLOCK = 512

# For more columns or models than this, it pays to close the gaps in a block first.
_MANY = 12

# The most values that one turn of a vectorised loop takes. A remainder would be done one by one.
_VECTOR = 32

_SEASONS = len(SEASONS)


def _scratch(rows: int) -> np.ndarray:
    """Rows that are not a power of two apart, which would make them compete for the cache."""
    return aligned((rows, _BLOCK + 72))


@jit
def _close_gaps(work: np.ndarray, size: int) -> int:
    """Move the last samples that count to where row 0 is 0, and give how many count."""
    kept, gaps, last = 0, np.empty(size + 1, np.uint64), np.empty(size + 1, np.uint64)
    for i in range(size):
        kept += work[0, i] != 0
    moves = 0
    for i in range(kept):
        gaps[moves] = i
        moves += work[0, i] == 0
    moves = 0
    for i in range(kept, size):
        last[moves] = i
        moves += work[0, i] != 0
    for j in range(len(work)):
        for i in range(moves):
            work[j, gaps[i]] = work[j, last[i]]
    return kept


@jit
def _pad(work: np.ndarray, size: int) -> int:
    """Fill each row from ``size`` with zeros, up to a size of whole vectors, and give that."""
    for j in range(len(work)):
        for i in range(size, size + -size % _VECTOR):
            work[j, i] = 0
    return size + -size % _VECTOR


@Cached
def _count(grade: np.ndarray, edges: np.ndarray, out: np.ndarray) -> None:
    for cell, group, mark in np.ndindex(out.shape):
        marks, total = grade[cell, edges[group] : edges[group + 1]], np.int32(0)
        for i in range(marks.size):
            total = np.int32(total + (marks[i] == np.uint8(mark)))
        out[cell, group, mark] = total


def count(samples: Samples) -> np.ndarray:
    out = np.empty((*samples.shape, len(GRADES)), int)
    _count(samples.grade, samples.edges, out)
    return out


@jit
def _add_products(centred: np.ndarray, size: int, cross: np.ndarray) -> None:
    """Add to the lower triangle, in squares of nine entries so that each load serves thrice."""
    for j in range(0, len(centred), 3):
        for k in range(0, j + 1, 3):
            ax = ay = az = bx = by = bz = cx = cy = cz = 0.0
            for i in range(size):
                a, b, c = centred[j, i], centred[j + 1, i], centred[j + 2, i]
                x, y, z = centred[k, i], centred[k + 1, i], centred[k + 2, i]
                ax, ay, az = ax + a * x, ay + a * y, az + a * z
                bx, by, bz = bx + b * x, by + b * y, bz + b * z
                cx, cy, cz = cx + c * x, cy + c * y, cz + c * z
            for n, total in enumerate((ax, ay, az, bx, by, bz, cx, cy, cz)):
                cross[j + n // 3, k + n % 3] += total


@jit
def _centre(sums: np.ndarray, mean: np.ndarray, cross: np.ndarray) -> None:
    """From ``sums`` about an origin, which ``mean`` holds so far, to those about the mean."""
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
    """Row 0 of ``work`` is the weight's root. The others are columns less their first values."""
    (values, grade, h0, edges), (weight, origin, cross) = samples, out
    ratio, ones, root = np.empty(_BLOCK), np.ones(_BLOCK), work[0]
    for cell, group in np.ndindex(weight.shape):
        first, end, sums = edges[group], edges[group + 1], np.zeros((len(work), len(work)))
        while first < end and grade[cell, first] != GOOD:
            first += 1
        for start in range(first, end, _BLOCK):
            marks, top = grade[cell, start : min(start + _BLOCK, end)], h0[cell, start:]
            for i in range(marks.size):
                root[i] = (top[i] if power else 1.0) if marks[i] == GOOD else 0.0
            for i in range(marks.size * (power < 0)):
                root[i] = 1 / root[i] if root[i] else 0.0
            for j in range(len(columns)):
                x, into = values[columns[j, 0], cell, start:], work[j + 1]
                y = ones if columns[j, 1] == ONE else values[columns[j, 1], cell, start:]
                if of_h0 and j == len(columns) - 1:
                    for i in range(marks.size):
                        ratio[i] = x[i] / top[i]
                    x = ratio
                if start == first and np.isfinite(x[0] * y[0]):
                    origin[cell, group, j] = x[0] * y[0]
                centre = origin[cell, group, j]
                for i in range(marks.size):
                    value = root[i] * (x[i] * y[i] - centre)
                    into[i] = value if abs(value) < np.inf else 0.0
            size = _close_gaps(work, marks.size) if len(columns) > _MANY else marks.size
            _add_products(work, _pad(work, size), sums)
        weight[cell, group] = sums[0, 0]
        _centre(sums, origin[cell, group], cross[cell, group])


def moments(
    samples: Samples, columns: np.ndarray, of_h0: bool, power: int
) -> tuple[np.ndarray, ...]:
    size = len(columns)
    out = tuple(np.zeros((*samples.shape, *[size] * rank)) for rank in range(3))
    arrays = samples.values, samples.grade, samples.h0, samples.edges
    _moments(arrays, columns, of_h0, power, _scratch(size // 3 * 3 + 3), out)
    return out


# Scratch rows of the errors. A day that does not count is 0 in all but _UNUSED, where it is so huge
# that it is never an extreme. _FACTOR turns a model's value into radiation. It is the intercept's
# column, and the others follow it, multiplied by it.
_USED, _UNUSED, _MEASURED, _PER_MEASURED, _PER_H0, _HIGH = range(6)
_ERROR, _PART, _OTHER_PART, _FACTOR = range(6, 10)


def _lesser(_: Any, first: Any, second: Any) -> Any:
    """`min` of two finite numbers. Unlike that, it lets vectors find the least of a row."""

    def build(_: Any, builder: Any, __: Any, pair: Any) -> Any:
        less = builder.fcmp_ordered("<", *pair, flags=["fast"])
        return builder.select(less, *pair, flags=["fast"])

    return numba.float64(numba.float64, numba.float64), build


_least: Any = intrinsic(_lesser)


#: Five scratch rows, and a coefficient for each.
_Terms = tuple[tuple[Any, ...], tuple[float, ...]]


@jit(forceinline=True)
def _value(work: np.ndarray, terms: _Terms, i: int) -> float:
    (j, k, p, q, r), (a, b, c, d, e) = terms
    return a * work[j, i] + b * work[k, i] + c * work[p, i] + d * work[q, i] + e * work[r, i]


@jit(forceinline=True)
def _five_terms(work: np.ndarray, size: int, beta: np.ndarray, rows: Any, by: Any) -> _Terms:
    """A model as five terms. While it has more, its last five are summed into one.

    ``rows`` and ``by`` are room for the rows of its terms, and their coefficients.
    """
    count = 0
    for j in range(beta.size):
        rows[count], by[count] = _FACTOR + j, beta[j]
        count += beta[j] != 0
    while True:
        for j in range(count, 5):
            rows[j], by[j] = _FACTOR, 0
        n = max(count - 5, 0)
        terms = (
            (rows[n], rows[n + 1], rows[n + 2], rows[n + 3], rows[n + 4]),
            (by[n], by[n + 1], by[n + 2], by[n + 3], by[n + 4]),
        )
        if count <= 5:
            return terms
        # A loop that reads the row that it writes would not be vectorised.
        into = _PART if rows[n + 4] != _PART else _OTHER_PART
        for i in range(size):
            work[into, i] = _value(work, terms, i)
        rows[n], by[n], count = into, 1, n + 1


@jit(fastmath=True, forceinline=True)
def _add_errors(
    work: np.ndarray, size: int, terms: _Terms, low: float, season: int, sums: np.ndarray
) -> None:
    """Make a model's errors, and add the sums that are always wanted."""
    e1 = ee = em = abs_e = p1 = kk = 0.0
    least, negated_most = sums[at.P_MIN], -sums[at.P_MAX]
    for i in range(size):
        m, per_m, unused = work[_MEASURED, i], work[_PER_MEASURED, i], work[_UNUSED, i]
        work[_ERROR, i] = e = min(max(_value(work, terms, i), low), work[_HIGH, i]) - m
        e1, ee, em, abs_e = e1 + e, ee + e * e, em + e * m, abs_e + abs(e)
        p1, kk = p1 + e * per_m, kk + (e * work[_PER_H0, i]) ** 2
        least = _least(least, unused + e * per_m)
        negated_most = _least(negated_most, unused - e * per_m)
    for n, total in enumerate((e1, ee, em, abs_e, p1)):
        sums[at.E + n] += total
    sums[at.SEASON_KK + season] += kk
    sums[at.P_MIN], sums[at.P_MAX] = least, -negated_most


@jit
def _add_absolutes(work: np.ndarray, size: int, centre: float, sums: np.ndarray) -> None:
    abs_p = agreement = 0.0
    for i in range(size):
        e, anomaly = work[_ERROR, i], work[_MEASURED, i] - centre
        abs_p += abs(e * work[_PER_MEASURED, i])
        agreement += work[_USED, i] * (abs(e + anomaly) + abs(anomaly)) ** 2
    sums[at.ABS_P] += abs_p
    sums[at.AGREEMENT] += agreement


@jit(fastmath=True)
def _add_skies(work: np.ndarray, size: int, season: int, sums: np.ndarray) -> None:
    dull_n = dull_kk = clear_n = clear_kk = 0.0
    for i in range(size):
        e, per_h0 = work[_ERROR, i], work[_PER_H0, i]
        k, square = (e + work[_MEASURED, i]) * per_h0, (e * per_h0) ** 2
        dull = min(max((k - at.DULL[0]) / (at.DULL[1] - at.DULL[0]), 0.0), work[_USED, i])
        clear = min(max((k - at.CLEAR[0]) / (at.CLEAR[1] - at.CLEAR[0]), 0.0), 1.0)
        dull_n, dull_kk = dull_n + dull, dull_kk + dull * square
        clear_n, clear_kk = clear_n + clear, clear_kk + clear * square
    for n, total in enumerate((dull_n, dull_kk, clear_n, clear_kk)):
        sums[at.DULL_N + n * _SEASONS + season] += total


@jit
def _load(
    m: np.ndarray,
    h0: np.ndarray,
    marks: np.ndarray,
    of_h0: float,
    headroom: float,
    work: np.ndarray,
) -> tuple[float, float, float, float]:
    """Fill the rows that do not depend on the model, and sum the measurements."""
    used, measured, factor, high = work[_USED], work[_MEASURED], work[_FACTOR], work[_HIGH]
    per_measured, per_h0 = work[_PER_MEASURED], work[_PER_H0]
    n = m1 = mm = zeros = 0.0
    for i in range(marks.size):
        value, top = m[i], h0[i]
        one, value, top = (1.0, value, top) if marks[i] == GOOD else (0.0, 0.0, 0.0)
        used[i], measured[i], high[i] = one, value, top + headroom
        factor[i] = top * of_h0 + one * (1 - of_h0)
        n, m1, mm, zeros = n + one, m1 + value, mm + value * value, zeros + one * (value == 0)
        # One division serves both reciprocals. Where either is 1, the error is 0 or unused.
        value, top = value if value != 0 else 1.0, top if top != 0 else 1.0
        inverse = 1 / (value * top)
        per_measured[i], per_h0[i] = inverse * top, inverse * value
    return n, m1, mm, zeros


@Cached
def _errors(
    samples: tuple[np.ndarray, ...],
    estimates: at.Estimates,
    centre: np.ndarray,
    wanted: at.Wanted,
    work: np.ndarray,
    out: np.ndarray,
) -> None:
    (radiation, grade, h0, runs), (values, columns, coefficients, of_h0, clip) = samples, estimates
    factor, headroom = work[_FACTOR], 0.0 if clip else at.HUGE
    ones, rows, by = np.ones(_BLOCK), np.empty(len(work), np.uint64), np.empty(len(work))
    for cell, run in np.ndindex(len(out), len(runs)):
        first, end, group, season = runs[run]
        fitted, summed = group % coefficients.shape[1], group % out.shape[1]
        for start in range(first, end, _BLOCK):
            marks, top = grade[cell, start : min(start + _BLOCK, end)], h0[cell, start:]
            totals = _load(radiation[cell, start:], top, marks, 1.0 * of_h0, headroom, work)
            for j in range(len(columns)):
                x, into = values[columns[j, 0], cell, start:], work[_FACTOR + 1 + j]
                y = ones if columns[j, 1] == ONE else values[columns[j, 1], cell, start:]
                for i in range(marks.size):
                    value = x[i] * y[i] * factor[i]
                    into[i] = value if abs(value) < np.inf else 0.0
            size = _pad(work, _close_gaps(work, marks.size) if out.shape[2] > _MANY else marks.size)
            for i in range(size):
                work[_UNUSED, i] = 0.0 if work[_USED, i] else at.HUGE
            for model in range(out.shape[2]):
                beta, sums = coefficients[cell, fitted, model], out[cell, summed, model]
                if not np.isnan(beta[0]):
                    for k, total in enumerate(totals):
                        sums[at.N + k] += total
                    sums[at.SEASON_N + season] += totals[0]
                    terms = _five_terms(work, size, beta, rows, by)
                    _add_errors(work, size, terms, -headroom, season, sums)
                    if wanted.absolutes:
                        _add_absolutes(work, size, centre[cell, summed], sums)
                    if wanted.skies:
                        _add_skies(work, size, season, sums)


def _runs(samples: Samples) -> np.ndarray:
    """Rows of (first, end, group, season) for each run of samples that share the last two."""
    cuts = np.union1d(samples.edges, np.flatnonzero(np.diff(samples.season)) + 1)
    groups = np.searchsorted(samples.edges, cuts[:-1], "right") - 1
    return np.column_stack([cuts[:-1], cuts[1:], groups, samples.season[cuts[:-1]]])


def errors(
    samples: Samples, estimates: at.Estimates, centre: np.ndarray, wanted: at.Wanted
) -> np.ndarray:
    out = np.tile(at.NOTHING, (*centre.shape, estimates.coefficients.shape[2], 1))
    arrays = samples.column("radiation"), samples.grade, samples.h0, _runs(samples)
    estimates = estimates._replace(coefficients=np.ascontiguousarray(estimates.coefficients))
    work = _scratch(_FACTOR + 1 + len(estimates.columns))
    _errors(arrays, estimates, np.ascontiguousarray(centre), wanted, work, out)
    return out
