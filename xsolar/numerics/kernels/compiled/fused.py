"""Screening and summing in a single loop, for the Ångström-Prescott model K = a + b s alone.

K = H/H0 is the clearness, and s = n/N is the sunshine n over the day length N. `moments` gives what
the fit needs, and `errors` then gives what its scores need.

The general kernels store each step's result for the next, and that memory traffic is half their
time. These loops read the raw values where they lie, a day at a time. The inner loop runs across a
*block* of stations, with one station in each lane of a vector instruction.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from xsolar.numerics import residuals
from xsolar.numerics.kernels.compiled.compiler import Cached, aligned_zeros, jit
from xsolar.numerics.linear import Moments
from xsolar.numerics.residuals import CLEAR, DULL
from xsolar.numerics.samples import SEASONS, DayTable, Limits

#: The stations in a block. Because it is a constant, the compiler can see that no sums overlap. It
#: is not a power of two, which would make the sums compete for the same lines of the cache.
LANES = 264

# A block is summed over this many days in a row, while its sums are in the nearest cache.
_DAYS_AT_A_TIME = 10

# A block's sums lie in one flat array, with `LANES` values for each. These are the offsets of the
# sums of `moments`: the counts of days that are present, sunlit and good; the first good s; and the
# sums of s less that origin, of K, and of their products.
_MOMENT_SUMS = 9
_PRESENT, _SUNLIT, _GOOD, _ORIGIN, _S, _K, _SS, _SK, _KK = range(0, _MOMENT_SUMS * LANES, LANES)

# The offsets of the sums of `errors`, which are named as in `residuals`. All are summed by season.
# The first six stay so, and the others are added up over the year.
_SEASONAL_SUMS, _ERROR_SUMS = 6, 13
_DULL_N, _DULL_KK, _CLEAR_N, _CLEAR_KK, _SEASON_N, _SEASON_KK = range(
    0, _SEASONAL_SUMS * LANES, LANES
)
_M, _MM, _E, _EE, _EM, _ABS_E, _P = range(_SEASONAL_SUMS * LANES, _ERROR_SUMS * LANES, LANES)

# The positions in `residuals` of the sums from `_M` on.
_YEARLY_POSITIONS = (
    residuals.M,
    residuals.MM,
    residuals.E,
    residuals.EE,
    residuals.EM,
    residuals.ABS_E,
    residuals.P,
)


class RawSeries(NamedTuple):
    """The raw values of radiation or sunshine, with all that is needed to screen them."""

    #: A flat view of the values, in which each day's stations lie side by side.
    memory: np.ndarray
    #: For each day, the index in ``memory`` of its first station.
    starts: np.ndarray
    #: For each day, its row of ``base``.
    rows: np.ndarray
    #: H0 for radiation, or the day length for sunshine, over (day of the year, station).
    base: np.ndarray
    #: The factor that converts the values to the unit of the base.
    scale: float
    limits: Limits

    @classmethod
    def of(cls, values: DayTable, scale: float, base: DayTable, limits: Limits) -> "RawSeries":
        """Lay out two tables over (station, day) for the loops.

        The values are not copied if they are float32 or float64, with time as their slow axis.
        """
        by_day = values.values.T
        side_by_side = by_day.strides[0] > by_day.strides[1] == by_day.itemsize
        if not (side_by_side and by_day.flags.aligned and by_day.dtype in (np.float32, float)):
            by_day = by_day.astype(float, order="C")
        # The stations may be a slice of a wider array. The flat view then spans the others too.
        stride = by_day.strides[0] // by_day.itemsize
        size = stride * (len(by_day) - 1) + by_day.shape[1]
        memory = np.lib.stride_tricks.as_strided(by_day, [size], [by_day.itemsize], writeable=False)
        return cls(
            memory=memory,
            starts=values.lookup * stride,
            rows=base.lookup,
            base=np.ascontiguousarray(base.values.T),
            scale=float(scale),
            limits=Limits(*map(float, limits)),
        )


def _block_count(stations: int) -> int:
    return -(-stations // LANES)  # rounded up


@jit
def _read_day(series: RawSeries, block: int, day: int) -> tuple[np.ndarray, np.ndarray]:
    """Return views of a block's raw values and bases on one day.

    The bases have the length of the block. The values start with the block, and run on beyond it.
    """
    first = block * LANES
    base = series.base[series.rows[day], first : first + LANES]
    return series.memory[series.starts[day] + first :], base


@jit
def _days_and_blocks(days: int, blocks: int) -> Iterator[tuple[int, int]]:
    """Yield every pair (day, block), staying with one block for `_DAYS_AT_A_TIME` days."""
    for run, block in np.ndindex(-(-days // _DAYS_AT_A_TIME), blocks):
        for day in range(run * _DAYS_AT_A_TIME, min((run + 1) * _DAYS_AT_A_TIME, days)):
            yield day, block


@jit
def _is_good(value: float, base: float, limits: Limits) -> bool:
    """Tell whether a value is within its limits, and not in polar night. NaN is not good."""
    return (value >= limits.low) & (value <= base + limits.high) & (base > limits.dark)


def moments(radiation: RawSeries, sunshine: RawSeries) -> tuple[np.ndarray, Moments]:
    """Screen the days, and sum the good ones for an unweighted fit of K on s.

    Returns
    -------
    counts : (station, 1, grade)
        The number of days of each grade.
    moments
        Those of the columns s and K, with a single group.
    """
    stations = radiation.base.shape[1]
    blocks = aligned_zeros((_block_count(stations), _MOMENT_SUMS, LANES))
    _moments(radiation, sunshine, blocks.reshape(len(blocks), -1))
    present, sunlit, n, origin, s, k, ss, sk, kk = np.hstack(list(blocks))[:, :stations, None]

    days = radiation.starts.size
    counts = np.stack([days - present, present - sunlit, sunlit - n, n], -1).astype(int)
    totals = np.stack([s, k], -1)
    mean = totals / np.maximum(n, 1)[..., None]
    products = np.stack([ss, sk, sk, kk], -1).reshape(-1, 1, 2, 2)
    cross = products - totals[..., None] * mean[..., None, :]
    mean[..., 0] += np.where(n > 0, origin, 0)
    return counts, Moments(n, n, mean, cross)


@Cached
def _moments(radiation: RawSeries, sunshine: RawSeries, out: np.ndarray) -> None:
    """Add every day to the sums `_PRESENT` to `_KK` in ``out``, which has a row for each block."""
    for day, block in _days_and_blocks(radiation.starts.size, len(out)):
        sums = out[block]
        raw_h, h0s = _read_day(radiation, block, day)
        raw_n, lengths = _read_day(sunshine, block, day)
        for i in range(h0s.size):
            h, h0 = raw_h[i] * radiation.scale, h0s[i]
            n, length = raw_n[i] * sunshine.scale, lengths[i]
            present = not (np.isnan(h) | np.isnan(n) | np.isnan(h0))
            good = _is_good(h, h0, radiation.limits) & _is_good(n, length, sunshine.limits)
            # One division gives both s = n/length and k = h/h0.
            inverse = 1 / (h0 * length)
            s, k = min(n, length) * h0 * inverse, h * length * inverse
            # s is summed about its first good value, so that a constant s gives exactly 0.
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


def errors(
    radiation: RawSeries, sunshine: RawSeries, season: np.ndarray, line: np.ndarray
) -> np.ndarray:
    """Screen the days, and sum the errors of each station's H = H0 (a + b s) on the good ones.

    Parameters
    ----------
    season : (day,)
        An index of `SEASONS`.
    line : (station, 2)
        The coefficients a and b. The estimated clearness is clipped to 0…1.

    Returns
    -------
    (station, 1, 1, sum)
        The sums of `residuals` that a fit's own metrics need. ZEROS, ABS_P, AGREEMENT and the
        extremes stay as in `residuals.NOTHING`, and so do all the sums of a line that is NaN.
    """
    stations = len(line)
    blocks = aligned_zeros((_block_count(stations), len(SEASONS), _ERROR_SUMS, LANES))
    _errors(radiation, sunshine, season, line.T.copy(), blocks.reshape(*blocks.shape[:2], -1))
    sums = np.dstack(list(blocks))[..., :stations].T  # (station, sum, season)

    out = np.tile(residuals.NOTHING, (stations, 1))
    by_season = slice(residuals.DULL_N, residuals.P_MIN)
    out[:, by_season] = sums[:, :_SEASONAL_SUMS].reshape(stations, -1)
    out[:, _YEARLY_POSITIONS] = sums[:, _SEASONAL_SUMS:].sum(2)
    out[:, residuals.N] = out[:, residuals.SEASON_N : residuals.SEASON_KK].sum(1)
    return np.where(np.isnan(line[:, :1]), residuals.NOTHING, out)[:, None, None]


@Cached
def _errors(
    radiation: RawSeries, sunshine: RawSeries, season: np.ndarray, line: np.ndarray, out: np.ndarray
) -> None:
    """Add every day to the sums `_DULL_N` to `_P` in ``out``, which has a row per block and season.

    ``line`` holds a and b over (2, station).
    """
    for day, block in _days_and_blocks(season.size, len(out)):
        a, b, sums = line[0, block * LANES :], line[1, block * LANES :], out[block, season[day]]
        raw_h, h0s = _read_day(radiation, block, day)
        raw_n, lengths = _read_day(sunshine, block, day)
        for i in range(h0s.size):
            h, h0 = raw_h[i] * radiation.scale, h0s[i]
            n, length = raw_n[i] * sunshine.scale, lengths[i]
            good = _is_good(h, h0, radiation.limits) & _is_good(n, length, sunshine.limits)
            # One division gives n/length, p = e/h and kk = (e/h0)².
            inverse = 1 / (h * h0 * length)
            clearness = min(max(a[i] + b[i] * min(n, length) * h * h0 * inverse, 0.0), 1.0)
            e = clearness * h0 - h
            p, kk = e * h0 * length * inverse, (e * h * length * inverse) ** 2
            dull = min(max((clearness - DULL[0]) / (DULL[1] - DULL[0]), 0.0), 1.0)
            clear = min(max((clearness - CLEAR[0]) / (CLEAR[1] - CLEAR[0]), 0.0), 1.0)
            h, e, p, kk, dull, clear = (
                (h, e, p, kk, dull, clear) if good else (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
            )
            sums[_DULL_N + i] += dull
            sums[_DULL_KK + i] += dull * kk
            sums[_CLEAR_N + i] += clear
            sums[_CLEAR_KK + i] += clear * kk
            sums[_SEASON_N + i] += good
            sums[_SEASON_KK + i] += kk
            sums[_M + i] += h
            sums[_MM + i] += h * h
            sums[_E + i] += e
            sums[_EE + i] += e * e
            sums[_EM + i] += e * h
            sums[_ABS_E + i] += abs(e)
            sums[_P + i] += p
