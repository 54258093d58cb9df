"""Screening and summing in a single loop, for the models K = a + b s + c x + d y.

K = H/H0 is the clearness, and s = n/N is the sunshine n over the day length N. x and y are up to
two `WeatherTerm`s. Without them this is the Ångström-Prescott model, and their code is left out.
`moments` gives what the fit needs, and `errors` then gives what its scores need.

The general kernels store each step's result for the next, and that memory traffic is half their
time. These loops read the raw values where they lie, a day at a time. The inner loop runs across a
*block* of stations, with one station in each lane of a vector instruction.
"""

from collections.abc import Iterator, Sequence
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

# A block's sums lie in one flat array, with `LANES` values for each. It starts with two rows of
# scratch space for the day's x and y.
_X_TODAY, _Y_TODAY, _SCRATCH = 0, LANES, 2

# The offsets of the sums of `moments`: the counts of days that are present, sunlit and good; the
# first good s, x and y; and the sums of those three less that origin, of K, and of their products.
_MOMENT_ROWS = 22
_OFFSETS = range(_SCRATCH * LANES, _MOMENT_ROWS * LANES, LANES)
_PRESENT, _SUNLIT, _GOOD, _S_ORIGIN, _S, _K, _SS, _SK, _KK = _OFFSETS[:9]
_X_ORIGIN, _X, _XS, _XK, _XX, _Y_ORIGIN, _Y, _YS, _YK, _YX, _YY = _OFFSETS[9:]
_PRODUCTS = np.array(
    [[_SS, _XS, _YS, _SK], [_XS, _XX, _YX, _XK], [_YS, _YX, _YY, _YK], [_SK, _XK, _YK, _KK]]
)

# The offsets of the sums of `errors`, which are named as in `residuals`. All are summed by season.
# The first six stay so, and the others are added up over the year.
_SEASONAL_SUMS, _ERROR_ROWS = 6, 15
_DULL_N, _DULL_KK, _CLEAR_N, _CLEAR_KK, _SEASON_N, _SEASON_KK = _OFFSETS[:_SEASONAL_SUMS]
_M, _MM, _E, _EE, _EM, _ABS_E, _P = _OFFSETS[_SEASONAL_SUMS : _ERROR_ROWS - _SCRATCH]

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
    """The raw values of one variable, with all that is needed to screen them."""

    #: A flat view of the values, in which each day's stations lie side by side.
    memory: np.ndarray
    #: For each day, the index in ``memory`` of its first station.
    starts: np.ndarray
    #: For each day, its row of ``base``.
    rows: np.ndarray
    #: H0 for radiation, and otherwise the day length, over (day of the year, station).
    base: np.ndarray
    #: ``value * scale + offset`` is in the internal unit. Radiation and sunshine have no offset.
    scale: float
    offset: float
    limits: Limits

    @classmethod
    def of(
        cls, values: DayTable, scale: float, offset: float, base: DayTable, limits: Limits
    ) -> "RawSeries":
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
            offset=float(offset),
            limits=Limits(*map(float, limits)),
        )


class WeatherTerm(NamedTuple):
    """A variable such as humidity, or else the range from one variable down to another."""

    upper: RawSeries
    #: It is only read for a range. If it lies above ``upper``, both are rejected.
    lower: RawSeries
    is_range: bool
    #: Whether the range is divided by the day length.
    per_day_length: bool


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


@jit(forceinline=True)
def _screened(value: float, limits: Limits) -> float:
    """Clip a value of the weather to its limits. It is NaN if missing, and infinite if rejected."""
    clipped = limits.floor if value < limits.floor else value
    clipped = limits.ceiling if value > limits.ceiling else clipped
    return np.inf if (value < limits.low) | (value > limits.high) else clipped


@jit
def _load_term(term: WeatherTerm, block: int, day: int, out: np.ndarray) -> None:
    """Write a term's values on one day into ``out``: NaN if missing, and infinity if rejected."""
    upper, lower, is_range, per_day_length = term
    raw, lengths = _read_day(upper, block, day)
    for i in range(lengths.size):
        out[i] = _screened(raw[i] * upper.scale + upper.offset, upper.limits)
    if not is_range:
        return
    raw, _ = _read_day(lower, block, day)
    for i in range(lengths.size):
        high, low = out[i], _screened(raw[i] * lower.scale + lower.offset, lower.limits)
        out[i] = np.inf if (low > high) | (high + low == np.inf) else high - low
    if per_day_length:
        for i in range(lengths.size):
            out[i] /= lengths[i] if lengths[i] > 0 else 1.0


def moments(
    radiation: RawSeries, sunshine: RawSeries, terms: Sequence[WeatherTerm]
) -> tuple[np.ndarray, Moments]:
    """Screen the days, and sum the good ones for an unweighted fit of K on s and the terms.

    Returns
    -------
    counts : (station, 1, grade)
        The number of days of each grade.
    moments
        Those of the columns s, each term and K, with a single group.
    """
    stations = radiation.base.shape[1]
    blocks = aligned_zeros((_block_count(stations), _MOMENT_ROWS, LANES))
    _moments(radiation, sunshine, *[*terms, None, None][:2], blocks.reshape(len(blocks), -1))
    sums = np.hstack(list(blocks)).T[:stations, None]  # (station, 1, row)

    def at(offsets: np.ndarray | int) -> np.ndarray:
        return sums[..., offsets // LANES]

    days, present, sunlit, n = radiation.starts.size, at(_PRESENT), at(_SUNLIT), at(_GOOD)
    counts = np.stack([days - present, present - sunlit, sunlit - n, n], -1).astype(int)
    columns = [*range(1 + len(terms)), 3]
    totals = at(np.take([_S, _X, _Y, _K], columns))
    mean = totals / np.maximum(n, 1)[..., None]
    cross = at(_PRODUCTS[np.ix_(columns, columns)]) - totals[..., None] * mean[..., None, :]
    origins = at(np.take([_S_ORIGIN, _X_ORIGIN, _Y_ORIGIN], columns[:-1]))
    mean[..., :-1] += np.where(n[..., None] > 0, origins, 0)
    return counts, Moments(n, n, mean, cross)


@Cached
def _moments(
    radiation: RawSeries,
    sunshine: RawSeries,
    first: WeatherTerm | None,
    second: WeatherTerm | None,
    out: np.ndarray,
) -> None:
    """Add every day to the sums `_PRESENT` to `_YY` in ``out``, which has a row for each block.

    ``first`` and ``second`` are the terms x and y.
    """
    for day, block in _days_and_blocks(radiation.starts.size, len(out)):
        sums = out[block]
        if first is not None:
            _load_term(first, block, day, sums[_X_TODAY:])
        if second is not None:
            _load_term(second, block, day, sums[_Y_TODAY:])
        raw_h, h0s = _read_day(radiation, block, day)
        raw_n, lengths = _read_day(sunshine, block, day)
        for i in range(h0s.size):
            h, h0 = raw_h[i] * radiation.scale, h0s[i]
            n, length = raw_n[i] * sunshine.scale, lengths[i]
            present = not (np.isnan(h) | np.isnan(n) | np.isnan(h0))
            good = _is_good(h, h0, radiation.limits) & _is_good(n, length, sunshine.limits)
            if first is not None:
                x, y = sums[_X_TODAY + i], sums[_Y_TODAY + i]
                present, good = present & (not np.isnan(x + y)), good & (x + y < np.inf)
            # One division gives both s = n/length and k = h/h0.
            inverse = 1 / (h0 * length)
            s, k = min(n, length) * h0 * inverse, h * length * inverse
            # A term is summed about its first good value, so that a constant gives exactly 0.
            has_origin = sums[_GOOD + i] > 0
            sums[_S_ORIGIN + i] = origin = sums[_S_ORIGIN + i] if has_origin else s
            s, k = (s - origin, k) if good else (0.0, 0.0)
            if first is not None:
                sums[_X_ORIGIN + i] = x_origin = sums[_X_ORIGIN + i] if has_origin else x
                sums[_Y_ORIGIN + i] = y_origin = sums[_Y_ORIGIN + i] if has_origin else y
                x, y = (x - x_origin, y - y_origin) if good else (0.0, 0.0)
                sums[_X + i] += x
                sums[_XS + i] += x * s
                sums[_XK + i] += x * k
                sums[_XX + i] += x * x
                sums[_Y + i] += y
                sums[_YS + i] += y * s
                sums[_YK + i] += y * k
                sums[_YX + i] += y * x
                sums[_YY + i] += y * y
            sums[_PRESENT + i] += present
            sums[_SUNLIT + i] += present & (h0 > radiation.limits.dark)
            sums[_GOOD + i] += good
            sums[_S + i] += s
            sums[_K + i] += k
            sums[_SS + i] += s * s
            sums[_SK + i] += s * k
            sums[_KK + i] += k * k


def errors(
    radiation: RawSeries,
    sunshine: RawSeries,
    terms: Sequence[WeatherTerm],
    season: np.ndarray,
    coefficients: np.ndarray,
) -> np.ndarray:
    """Screen the days, and sum the errors of each station's estimates of H on the good ones.

    Parameters
    ----------
    season : (day,)
        An index of `SEASONS`.
    coefficients : (station, 2 + term)
        a, b, and one for each term. The estimated clearness is clipped to 0…1.

    Returns
    -------
    (station, 1, 1, sum)
        The sums of `residuals` that a fit's own metrics need. ZEROS, ABS_P, AGREEMENT and the
        extremes stay as in `residuals.NOTHING`, and so do all the sums of a fit that is NaN.
    """
    stations = len(coefficients)
    blocks = aligned_zeros((_block_count(stations), len(SEASONS), _ERROR_ROWS, LANES))
    abcd = np.zeros((4, stations))
    abcd[: 2 + len(terms)] = coefficients.T
    flat = blocks.reshape(*blocks.shape[:2], -1)
    _errors(radiation, sunshine, *[*terms, None, None][:2], season, abcd, flat)
    sums = np.dstack(list(blocks))[:, _SCRATCH:, :stations].T  # (station, sum, season)

    out = np.tile(residuals.NOTHING, (stations, 1))
    by_season = slice(residuals.DULL_N, residuals.P_MIN)
    out[:, by_season] = sums[:, :_SEASONAL_SUMS].reshape(stations, -1)
    out[:, _YEARLY_POSITIONS] = sums[:, _SEASONAL_SUMS:].sum(2)
    out[:, residuals.N] = out[:, residuals.SEASON_N : residuals.SEASON_KK].sum(1)
    return np.where(np.isnan(coefficients[:, :1]), residuals.NOTHING, out)[:, None, None]


@Cached
def _errors(
    radiation: RawSeries,
    sunshine: RawSeries,
    first: WeatherTerm | None,
    second: WeatherTerm | None,
    season: np.ndarray,
    abcd: np.ndarray,
    out: np.ndarray,
) -> None:
    """Add every day to the sums `_DULL_N` to `_P` in ``out``, which has a row per block and season.

    ``first`` and ``second`` are the terms x and y, and ``abcd`` is over (coefficient, station).
    """
    for day, block in _days_and_blocks(season.size, len(out)):
        start, sums = block * LANES, out[block, season[day]]
        a, b, c, d = abcd[0, start:], abcd[1, start:], abcd[2, start:], abcd[3, start:]
        if first is not None:
            _load_term(first, block, day, sums[_X_TODAY:])
        if second is not None:
            _load_term(second, block, day, sums[_Y_TODAY:])
        raw_h, h0s = _read_day(radiation, block, day)
        raw_n, lengths = _read_day(sunshine, block, day)
        for i in range(h0s.size):
            h, h0 = raw_h[i] * radiation.scale, h0s[i]
            n, length = raw_n[i] * sunshine.scale, lengths[i]
            good = _is_good(h, h0, radiation.limits) & _is_good(n, length, sunshine.limits)
            level = a[i]
            if first is not None:
                x, y = sums[_X_TODAY + i], sums[_Y_TODAY + i]
                level, good = level + c[i] * x + d[i] * y, good & (x + y < np.inf)
            # One division gives n/length, p = e/h and kk = (e/h0)².
            inverse = 1 / (h * h0 * length)
            clearness = min(max(level + b[i] * min(n, length) * h * h0 * inverse, 0.0), 1.0)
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
