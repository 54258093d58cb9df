"""Sums of the errors of estimates: all that the metrics need, in a form that merges."""

from typing import Any, NamedTuple

import numpy as np

from xsolar.numerics.compiled import Kernel, finite_kernel
from xsolar.numerics.layout import Table, capacity, pad, scratch, spell_row

SEASONS = ("DJF", "MAM", "JJA", "SON")

# Positions along the last axis. m is the measurement, e its error and p = e/m. Each season has a
# count and a sum of (e/H0)². AGREEMENT is the denominator of Willmott's index.
N, M, MM, ZEROS, E, EE, EM, ABS_E, P, ABS_P, AGREEMENT, SEASON_N = range(12)
SEASON_KK = SEASON_N + len(SEASONS)
P_MIN = SEASON_KK + len(SEASONS)
P_MAX = P_MIN + 1
SUMS = P_MAX + 1

_HUGE = 1e300
_LARGEST = np.iinfo(np.int64).max

# Rows of the scratch array, in which a sample that is left out is 0 throughout. _FACTOR turns the
# target into radiation; it is the intercept's column, and the others follow, multiplied by it.
_USED, _MEASURED, _PER_MEASURED, _PER_H0, _HIGH, _ERROR, _FACTOR = range(7)


class Observations(NamedTuple):
    """Arrays over (cell, sample). ``edges`` bound the runs of each season within each group."""

    #: As the models estimate it: radiation, or a fraction of H0.
    measured: np.ndarray
    h0: Table
    used: np.ndarray
    edges: np.ndarray


class Options(NamedTuple):
    #: Whether the models estimate a fraction of H0, and whether to hold estimates within 0…H0.
    of_h0: bool = False
    clip: bool = False
    #: Whether to take the time for P_MIN and P_MAX, and for ABS_P and AGREEMENT.
    extremes: bool = True
    absolutes: bool = True


@Kernel
def _load(m: np.ndarray, h0: np.ndarray, used: np.ndarray, how: Options, rows: np.ndarray) -> Any:
    """Fill the rows that do not depend on the model, and sum the measurements."""
    weight, measured, factor, high = rows[_USED], rows[_MEASURED], rows[_FACTOR], rows[_HIGH]
    per_measured, per_h0 = rows[_PER_MEASURED], rows[_PER_H0]
    # As numbers rather than branches, for each of which the loop would be compiled again.
    of_h0, headroom = np.float64(how.of_h0), 0.0 if how.clip else _HUGE
    n = m1 = mm = zeros = 0.0
    for i in range(m.size):
        value, top = m[i], h0[i]
        one, value, top = (1.0, value, top) if used[i] else (0.0, 0.0, 0.0)
        factor[i] = scale = top * of_h0 + one * (1 - of_h0)
        value *= scale
        weight[i], measured[i] = one, value
        high[i] = top + headroom
        n += one
        m1 += value
        mm += value * value
        zeros += one if value == 0 else 0.0
        # One division serves both reciprocals. Where either is 1, the error is 0 or unused.
        value, top = value if value != 0 else 1.0, top if top > 0 else 1.0
        inverse = 1 / (value * top)
        per_measured[i], per_h0[i] = inverse * top, inverse * value
    return n, m1, mm, zeros


@Kernel
def _estimate(rows: np.ndarray, size: int, beta: np.ndarray, picked: np.ndarray) -> None:
    """Put the estimate into the row of errors, four terms at a time to spare loads and stores."""
    count = 0
    for j in range(beta.size):
        picked[count] = j
        count += beta[j] != 0
    for first in range(0, max(count, 1), 4):
        j, k, p, q = picked[first], picked[first + 1], picked[first + 2], picked[first + 3]
        a = beta[j] if first < count else 0.0
        b = beta[k] if first + 1 < count else 0.0
        c = beta[p] if first + 2 < count else 0.0
        d = beta[q] if first + 3 < count else 0.0
        w, x, y, z = rows[_FACTOR + j], rows[_FACTOR + k], rows[_FACTOR + p], rows[_FACTOR + q]
        out = rows[_ERROR]
        for i in range(size):
            out[i] = (out[i] if first else 0.0) + a * w[i] + b * x[i] + c * y[i] + d * z[i]


@finite_kernel
def _add_errors(rows: np.ndarray, size: int, low: float, season: int, sums: np.ndarray) -> None:
    error, measured, high = rows[_ERROR], rows[_MEASURED], rows[_HIGH]
    per_measured, per_h0 = rows[_PER_MEASURED], rows[_PER_H0]
    e1 = ee = em = abs_e = p = kk = 0.0
    for i in range(size):
        error[i] = e = min(max(error[i], low), high[i]) - measured[i]
        e1 += e
        ee += e * e
        em += e * measured[i]
        abs_e += abs(e)
        p += e * per_measured[i]
        kk += (e * per_h0[i]) ** 2
    sums[E] += e1
    sums[EE] += ee
    sums[EM] += em
    sums[ABS_E] += abs_e
    sums[P] += p
    sums[SEASON_KK + season] += kk


@Kernel
def _in_order(bits: np.int64) -> np.int64:
    """Make a float's bits sort as the float does, or undo that.

    The compiler finds the extremes of integers with vector instructions, but not those of floats.
    """
    return bits ^ ((bits >> 63) & _LARGEST)


@Kernel
def _add_extremes(rows: np.ndarray, size: int, sums: np.ndarray) -> None:
    error, per_measured, used = rows[_ERROR], rows[_PER_MEASURED], rows[_USED]
    least, most = np.int64(_LARGEST), np.int64(-_LARGEST)
    for i in range(size):
        key = _in_order(np.float64(error[i] * per_measured[i]).view(np.int64))
        least = min(least, key if used[i] > 0 else np.int64(_LARGEST))
        most = max(most, key if used[i] > 0 else np.int64(-_LARGEST))
    sums[P_MIN] = min(sums[P_MIN], np.int64(_in_order(least)).view(np.float64))
    sums[P_MAX] = max(sums[P_MAX], np.int64(_in_order(most)).view(np.float64))


@Kernel
def _add_absolutes(rows: np.ndarray, size: int, centre: float, sums: np.ndarray) -> None:
    error, measured, per_measured = rows[_ERROR], rows[_MEASURED], rows[_PER_MEASURED]
    used, abs_p, agreement = rows[_USED], 0.0, 0.0
    for i in range(size):
        anomaly = measured[i] - centre
        abs_p += abs(error[i] * per_measured[i])
        agreement += used[i] * (abs(error[i] + anomaly) + abs(anomaly)) ** 2
    sums[ABS_P] += abs_p
    sums[AGREEMENT] += agreement


@Kernel
def _accumulate(
    observed: Observations,
    columns: np.ndarray,
    coefficients: np.ndarray,
    centre: np.ndarray,
    how: Options,
    more: bool | None,
    rows: np.ndarray,
    picked: np.ndarray,
    out: np.ndarray,
) -> None:
    measured, h0, used, edges = observed
    factor, low = rows[_FACTOR], 0.0 if how.clip else -_HUGE
    top = np.empty(measured.shape[1])
    for cell, stratum in np.ndindex(measured.shape[0], edges.size - 1):
        if stratum == 0:
            spell_row(h0, cell, top)
        group, season = divmod(stratum, len(SEASONS))
        into = min(group, out.shape[1] - 1)
        betas = coefficients[cell, min(group, coefficients.shape[1] - 1)]
        for start in range(edges[stratum], edges[stratum + 1], capacity(rows)):
            run = slice(start, min(start + capacity(rows), edges[stratum + 1]))
            keep = used[cell, run]
            n, m1, mm, zeros = _load(measured[cell, run], top[run], keep, how, rows)
            for j in range(columns.shape[0]):
                x, row = columns[j, cell, run], rows[_FACTOR + 1 + j]
                for i in range(keep.size):
                    value = x[i] * factor[i]
                    row[i] = value if keep[i] else 0.0
            size = pad(rows, keep.size)
            for model in range(betas.shape[0]):
                if n == 0 or np.isnan(betas[model, 0]):
                    continue
                sums = out[cell, into, model]
                sums[N] += n
                sums[M] += m1
                sums[MM] += mm
                sums[ZEROS] += zeros
                sums[SEASON_N + season] += n
                _estimate(rows, size, betas[model], picked)
                _add_errors(rows, size, low, season, sums)
                if more is not None and how.extremes:
                    _add_extremes(rows, size, sums)
                if more is not None and how.absolutes:
                    _add_absolutes(rows, size, centre[cell, into], sums)


def accumulate(
    observed: Observations,
    columns: np.ndarray,
    coefficients: np.ndarray,
    centre: np.ndarray,
    how: Options,
) -> np.ndarray:
    """Sum the errors of linear models of ``columns`` (column, cell, sample), never storing them.

    ``coefficients`` (cell, group, model, coefficient) begin with the intercept, and are NaN for a
    model to be passed over. ``centre`` (cell, group) is the mean measurement. If either has one
    group, that stands for all. The result is over (cell, group of ``centre``, model, sum).
    """
    out = np.zeros((*centre.shape, coefficients.shape[2], SUMS))
    out[..., P_MIN], out[..., P_MAX] = _HUGE, -_HUGE
    rows, picked = scratch(_FACTOR + 1 + len(columns)), np.zeros(len(columns) + 5, int)
    coefficients = np.ascontiguousarray(coefficients)
    more = how.extremes or how.absolutes or None  # with None, numba does not even compile them
    _accumulate(observed, columns, coefficients, centre, how, more, rows, picked, out)
    return out


def as_given(cells: int) -> np.ndarray:
    """The coefficients with which `accumulate` takes a single column as the estimate."""
    return np.tile([0.0, 1.0], (cells, 1, 1, 1))


def merge(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The sums of both sets of samples together."""
    out = first + second
    out[..., P_MIN] = np.minimum(first[..., P_MIN], second[..., P_MIN])
    out[..., P_MAX] = np.maximum(first[..., P_MAX], second[..., P_MAX])
    return out
