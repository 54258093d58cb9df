"""Screening and sums in one loop, for the line K = a + b s alone.

The other kernels store each step's result for the next, and that traffic is half their time. These
read the raw values where they lie, a day at a time, with one station in each vector lane.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from xsolar.numerics import residuals as at
from xsolar.numerics.kernels.compiled.compiler import Cached, aligned, jit
from xsolar.numerics.linear import Moments
from xsolar.numerics.samples import SEASONS, DayTable, Limits

#: Stations that are taken at a time. As a constant, it shows the compiler that no sums overlap. As
#: a power of two, it would make the sums compete for the same lines of the cache.
LANES = 264
_DAYS = 10

_PRESENT, _SUNLIT, _GOOD, _ORIGIN, _S, _K, _SS, _SK, _KK = (LANES * i for i in range(9))
# The sums of `residuals` that are made here: those from DULL_N to SEASON_KK, and then these.
_BY_SEASON = (at.P_MIN - at.DULL_N) // len(SEASONS)
_ERRORS = (at.M, at.MM, at.E, at.EE, at.EM, at.ABS_E, at.P)


class Series(NamedTuple):
    """Raw values, in which a day's stations lie side by side, and all that screening them takes."""

    memory: np.ndarray
    #: For each day, where its values start, and its row of the base.
    starts: np.ndarray
    rows: np.ndarray
    base: np.ndarray
    scale: float
    limits: Limits

    @classmethod
    def of(cls, values: DayTable, scale: float, base: DayTable, limits: Limits) -> "Series":
        """The values are not copied if they are floats, with time as their slow axis."""
        rows = values.values.T
        side_by_side = rows.strides[0] > rows.strides[1] == rows.itemsize and rows.flags.aligned
        if not (side_by_side and rows.dtype in (np.float32, float)):
            rows = rows.astype(float, order="C")
        stride = rows.strides[0] // rows.itemsize
        size = stride * (len(rows) - 1) + rows.shape[1]
        memory = np.lib.stride_tricks.as_strided(rows, [size], [rows.itemsize], writeable=False)
        table, limits = np.ascontiguousarray(base.values.T), Limits(*map(float, limits))
        return cls(memory, values.lookup * stride, base.lookup, table, float(scale), limits)


@jit
def _day(series: Series, block: int, day: int) -> tuple[np.ndarray, np.ndarray]:
    first = block * LANES
    base = series.base[series.rows[day], first : first + LANES]
    return series.memory[series.starts[day] + first :], base


@jit
def _visits(days: int, blocks: int) -> Iterator[tuple[int, int]]:
    """Each day of each block. A block's sums stay in the nearest cache for some days on end."""
    for first, block in np.ndindex(-(-days // _DAYS), blocks):
        for day in range(first * _DAYS, min((first + 1) * _DAYS, days)):
            yield day, block


@jit
def _within(value: float, top: float, limits: Limits) -> bool:
    return (value >= limits.low) & (value <= top + limits.high) & (top > limits.dark)


@Cached
def _moments(radiation: Series, sunshine: Series, out: np.ndarray) -> None:
    for day, block in _visits(radiation.starts.size, len(out)):
        sums = out[block]
        (hs, tops), (ns, lengths) = _day(radiation, block, day), _day(sunshine, block, day)
        for i in range(tops.size):
            h, h0, n, length = hs[i] * radiation.scale, tops[i], ns[i] * sunshine.scale, lengths[i]
            present = not (np.isnan(h) | np.isnan(n) | np.isnan(h0))
            good = _within(h, h0, radiation.limits) & _within(n, length, sunshine.limits)
            inverse = 1 / (h0 * length)
            s, k = min(n, length) * h0 * inverse, h * length * inverse
            # Counted from the first good value, a constant s gives sums of exactly 0.
            sums[_ORIGIN + i] = origin = sums[_ORIGIN + i] if sums[_GOOD + i] else s
            s, k = (s - origin, k) if good else (0.0, 0.0)
            sums[_PRESENT + i] += present
            sums[_SUNLIT + i] += present & (h0 > radiation.limits.dark)
            sums[_GOOD + i] += good
            sums[_S + i] += s
            sums[_K + i] += k
            sums[_SS + i] += s * s
            sums[_SK + i] += s * k
            sums[_KK + i] += k * k


def moments(radiation: Series, sunshine: Series) -> tuple[np.ndarray, Moments]:
    """The days of each grade, and the moments of s and K. Both have a single group."""
    cells = radiation.base.shape[1]
    sums = aligned((-(-cells // LANES), 9, LANES))
    _moments(radiation, sunshine, sums.reshape(len(sums), -1))
    present, sunlit, n, origin, s, k, ss, sk, kk = np.hstack(list(sums))[:, :cells, None]
    counts = -np.diff(
        [np.full_like(n, radiation.starts.size), present, sunlit, n], axis=0, append=0
    )
    totals = np.stack([s, k], -1)
    mean = totals / np.maximum(n, 1)[..., None]
    cross = (
        np.stack([ss, sk, sk, kk], -1).reshape(-1, 1, 2, 2) - totals[..., None] * mean[..., None, :]
    )
    mean[..., 0] += np.where(n > 0, origin, 0)
    return np.moveaxis(counts, 0, -1).astype(int), Moments(n, n, mean, cross)


@Cached
def _errors(
    radiation: Series, sunshine: Series, season: np.ndarray, line: np.ndarray, out: np.ndarray
) -> None:
    for day, block in _visits(season.size, len(out)):
        a, b, sums = line[0, block * LANES :], line[1, block * LANES :], out[block, season[day]]
        (hs, tops), (ns, lengths) = _day(radiation, block, day), _day(sunshine, block, day)
        for i in range(tops.size):
            h, h0, n, length = hs[i] * radiation.scale, tops[i], ns[i] * sunshine.scale, lengths[i]
            good = _within(h, h0, radiation.limits) & _within(n, length, sunshine.limits)
            inverse = 1 / (h * h0 * length)
            sky = min(max(a[i] + b[i] * min(n, length) * h * h0 * inverse, 0.0), 1.0)
            e = sky * h0 - h
            p, kk = e * h0 * length * inverse, (e * h * length * inverse) ** 2
            dull = min(max((sky - at.DULL[0]) / (at.DULL[1] - at.DULL[0]), 0.0), 1.0)
            clear = min(max((sky - at.CLEAR[0]) / (at.CLEAR[1] - at.CLEAR[0]), 0.0), 1.0)
            h, e, p, kk, dull, clear = (
                (h, e, p, kk, dull, clear) if good else (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
            )
            sums[0 * LANES + i] += dull
            sums[1 * LANES + i] += dull * kk
            sums[2 * LANES + i] += clear
            sums[3 * LANES + i] += clear * kk
            sums[4 * LANES + i] += good
            sums[5 * LANES + i] += kk
            sums[6 * LANES + i] += h
            sums[7 * LANES + i] += h * h
            sums[8 * LANES + i] += e
            sums[9 * LANES + i] += e * e
            sums[10 * LANES + i] += e * h
            sums[11 * LANES + i] += abs(e)
            sums[12 * LANES + i] += p


def errors(radiation: Series, sunshine: Series, season: np.ndarray, line: np.ndarray) -> np.ndarray:
    """The sums of `residuals` that a fit's metrics need, for ``line`` (cell, coefficient)."""
    blocks = aligned((-(-len(line) // LANES), len(SEASONS), _BY_SEASON + len(_ERRORS), LANES))
    _errors(radiation, sunshine, season, line.T.copy(), blocks.reshape(*blocks.shape[:2], -1))
    sums = np.dstack(list(blocks))[..., : len(line)].T
    out = np.tile(at.NOTHING, (len(line), 1))
    out[:, at.DULL_N : at.P_MIN] = sums[:, :_BY_SEASON].reshape(len(line), -1)
    out[:, _ERRORS] = sums[:, _BY_SEASON:].sum(2)
    out[:, at.N] = out[:, at.SEASON_N : at.SEASON_KK].sum(1)
    return np.where(np.isnan(line[:, :1]), at.NOTHING, out)[:, None, None]
