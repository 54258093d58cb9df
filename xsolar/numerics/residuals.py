"""Sums of the errors of estimates: all that the metrics need, in a form that merges."""

from typing import NamedTuple

import numpy as np

from xsolar.numerics.compiled import Kernel, finite_kernel

SEASONS = ("DJF", "MAM", "JJA", "SON")

# Positions along the last axis. m is the measurement, e its error and p = e/m. Each season has a
# count and a sum of (e/H0)². AGREEMENT is the denominator of Willmott's index.
N, M, MM, ZEROS, E, EE, EM, ABS_E, P, ABS_P, AGREEMENT, SEASON_N = range(12)
SEASON_KK = SEASON_N + len(SEASONS)
P_MIN = SEASON_KK + len(SEASONS)
P_MAX = P_MIN + 1

_RUN = 512
_HUGE = 1e300

# Rows of the scratch array, in which a sample that is left out is 0 throughout.
_USED, _MEASURED, _PER_MEASURED, _PER_H0, _FACTOR, _LOW, _HIGH, _ESTIMATE, _COLUMNS = range(9)


class Observations(NamedTuple):
    """Arrays over (cell, sample). ``edges`` bound the runs of each season within each group."""

    measured: np.ndarray
    h0: np.ndarray
    used: np.ndarray
    edges: np.ndarray


@finite_kernel
def _add_errors(
    rows: np.ndarray, size: int, beta: np.ndarray, centre: float, season: int, sums: np.ndarray
) -> None:
    used, measured, factor = rows[_USED], rows[_MEASURED], rows[_FACTOR]
    per_measured, per_h0, low, high = rows[_PER_MEASURED], rows[_PER_H0], rows[_LOW], rows[_HIGH]
    estimate = rows[_ESTIMATE]
    for i in range(size):
        estimate[i] = beta[0]
    for j in range(1, beta.size):
        if beta[j] != 0:
            x, b = rows[_COLUMNS + j - 1], beta[j]
            for i in range(size):
                estimate[i] += b * x[i]
    e1 = ee = em = abs_e = p1 = abs_p = agreement = kk = 0.0
    p_min, p_max = sums[P_MIN], sums[P_MAX]
    for i in range(size):
        value = min(max(estimate[i] * factor[i], low[i]), high[i])
        e = value - measured[i]
        p = e * per_measured[i]
        e1 += e
        ee += e * e
        em += e * measured[i]
        abs_e += abs(e)
        p1 += p
        abs_p += abs(p)
        kk += (e * per_h0[i]) ** 2
        agreement += used[i] * (abs(value - centre) + abs(measured[i] - centre)) ** 2
        p_min = min(p_min, p if used[i] > 0 else _HUGE)
        p_max = max(p_max, p if used[i] > 0 else -_HUGE)
    sums[E] += e1
    sums[EE] += ee
    sums[EM] += em
    sums[ABS_E] += abs_e
    sums[P] += p1
    sums[ABS_P] += abs_p
    sums[AGREEMENT] += agreement
    sums[SEASON_KK + season] += kk
    sums[P_MIN], sums[P_MAX] = p_min, p_max


@Kernel
def _load(
    m: np.ndarray, h0: np.ndarray, used: np.ndarray, of_h0: bool, clip: bool, rows: np.ndarray
) -> tuple[float, float, float, float]:
    """Fill the scratch rows that do not depend on the model, and sum the measurements."""
    n = m1 = mm = zeros = 0.0
    weight, measured, factor = rows[_USED], rows[_MEASURED], rows[_FACTOR]
    per_measured, per_h0, low, high = rows[_PER_MEASURED], rows[_PER_H0], rows[_LOW], rows[_HIGH]
    for i in range(m.size):
        value, top = m[i], h0[i]
        weight[i] = 1.0 if used[i] else 0.0
        measured[i] = value if used[i] else 0.0
        high[i] = top if used[i] else 0.0
    for i in range(m.size):
        value, top = measured[i], high[i]
        per_measured[i] = 1 / value if value != 0 else 0.0
        per_h0[i] = 1 / top if top > 0 else 0.0
        n += weight[i]
        m1 += value
        mm += value * value
        zeros += weight[i] if value == 0 else 0.0
    for i in range(m.size):
        factor[i] = high[i] if of_h0 else weight[i]
        low[i] = 0.0 if clip else -_HUGE
        high[i] = high[i] if clip else _HUGE
    return n, m1, mm, zeros


@Kernel
def _accumulate(
    observed: Observations,
    columns: np.ndarray,
    coefficients: np.ndarray,
    centre: np.ndarray,
    of_h0: bool,
    clip: bool,
    out: np.ndarray,
) -> None:
    measured, h0, used, edges = observed
    rows = np.empty((_COLUMNS + columns.shape[0], _RUN))
    for cell, stratum in np.ndindex(measured.shape[0], edges.size - 1):
        group, season = divmod(stratum, len(SEASONS))
        into = min(group, out.shape[1] - 1)
        betas = coefficients[cell, min(group, coefficients.shape[1] - 1)]
        for start in range(edges[stratum], edges[stratum + 1], _RUN):
            run = slice(start, min(start + _RUN, edges[stratum + 1]))
            keep = used[cell, run]
            n, m1, mm, zeros = _load(measured[cell, run], h0[cell, run], keep, of_h0, clip, rows)
            for j in range(columns.shape[0]):
                x, row = columns[j, cell, run], rows[_COLUMNS + j]
                for i in range(keep.size):
                    value = x[i]
                    row[i] = value if keep[i] else 0.0
            for model in range(betas.shape[0]):
                if n == 0 or np.isnan(betas[model, 0]):
                    continue
                sums = out[cell, into, model]
                sums[N] += n
                sums[M] += m1
                sums[MM] += mm
                sums[ZEROS] += zeros
                sums[SEASON_N + season] += n
                _add_errors(rows, keep.size, betas[model], centre[cell, into], season, sums)


def accumulate(
    observed: Observations,
    columns: np.ndarray,
    coefficients: np.ndarray,
    centre: np.ndarray,
    *,
    of_h0: bool = False,
    clip: bool = False,
) -> np.ndarray:
    """Sum the errors of linear models of ``columns`` (column, cell, sample), never storing them.

    ``coefficients`` (cell, group, model, coefficient) begin with the intercept, and are NaN for a
    model to be passed over. Their estimate is a fraction of H0 if ``of_h0``, and is held within
    0…H0 if ``clip``. ``centre`` (cell, group) is the mean measurement. If either array has one
    group, that stands for all. The result is over (cell, group of ``centre``, model, sum).
    """
    out = np.zeros((*centre.shape, coefficients.shape[2], P_MAX + 1))
    out[..., P_MIN], out[..., P_MAX] = _HUGE, -_HUGE
    _accumulate(observed, columns, np.ascontiguousarray(coefficients), centre, of_h0, clip, out)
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
