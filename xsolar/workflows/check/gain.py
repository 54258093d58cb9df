"""A sensor's gain through time: what it reads, as a share of what it should read.

Two ratios tell it, in periods of about ten days: that of the radiation to what the weather lets one
expect, and that of the brightest day to a clear sky. Each loses its usual annual cycle, and their
weighted mean is cut into pieces. Ratios and gains are natural logarithms throughout.

The *sound level* is the gain that a sensor has when nothing has changed. Steps and drifts count
from it. The *offset* says how far the sound level itself is from a sensor that reads right.
"""

from typing import NamedTuple

import numpy as np

from xsolar.numerics import nanops
from xsolar.workflows.check.segments import Pieces, partition

#: Periods in a year.
PERIODS = 36

#: What a day's expected radiation rests on.
SUNSHINE, OTHER_WEATHER, NO_WEATHER = range(3)

# Each of these has a value for each of those three bases. The first is the error of a day's
# expected clearness.
_DAILY_ERROR = (0.05, 0.11, 0.2)
#: The least change that counts as a fault. Air and instruments vary that much by themselves.
LEAST_CHANGE = (0.045, 0.11, 0.13)
# The ratio to the weather can have this much of an annual cycle. More is shade or tilt.
_LARGEST_CYCLE = (0.1, 0.2, 1.0)
# How large the offset of a sound sensor can seem to be.
_LARGEST_OFFSET = (0.125, 0.15, 0.18)
# The weight of the ratio to the weather in the offset. The ratio to a clear sky has the rest.
_WEATHER_WEIGHT = (0.5, 0.35, 0.0)

# How large the offset of a sound sensor usually seems to be.
_USUAL_OFFSET = 0.06

# The air changes slowly too, so a drift must go this much further than a step.
_AIR_DRIFT = 0.015

# A record of one year cannot tell its annual cycle from a change, so that must go further too.
_UNKNOWN_CYCLE = 0.05

# A change must also exceed so many standard errors.
_SIGNIFICANT = 5.0

# The median of absolute values times this is the standard deviation of a normal distribution.
_MAD_TO_SD = 1.48


class Days(NamedTuple):
    """Clearness over (station, day): as measured, as expected, and under a clear sky."""

    measured: np.ndarray
    expected: np.ndarray
    clear: np.ndarray
    #: What the expected value rests on: `SUNSHINE`, `OTHER_WEATHER` or `NO_WEATHER`.
    basis: np.ndarray
    #: Over (day,), the number of the period that each day lies in.
    period: np.ndarray


class Gain(NamedTuple):
    """A sensor's gain over (station, day), and its sound level over (station, 1)."""

    #: The gain from the sound level: as observed in each period, and as fitted by the pieces.
    observed: np.ndarray
    fitted: np.ndarray
    #: Whether the fitted gain is too far from the sound level, and whether its piece slopes.
    changed: np.ndarray
    drifting: np.ndarray
    #: The usual ratio of the measured to the expected clearness, at the sound level.
    usual: np.ndarray
    #: The offset, and whether it is larger than a sound sensor's can seem to be.
    offset: np.ndarray
    is_off: np.ndarray
    #: The ratio to a clear sky that the brightest twentieth of the periods pass.
    brightest: np.ndarray


def _for_basis(basis: np.ndarray, values: tuple[float, float, float]) -> np.ndarray:
    """Interpolate a constant to a mean basis. Where that is NaN, take `OTHER_WEATHER`."""
    return np.interp(np.nan_to_num(basis, nan=OTHER_WEATHER), range(3), values)


def _by_year(series: np.ndarray) -> np.ndarray:
    """Reshape (station, period) to (station, year, period of the year), padded with NaN."""
    padded = np.pad(series, [(0, 0), (0, -series.shape[1] % PERIODS)], constant_values=np.nan)
    return padded.reshape(len(series), -1, PERIODS)


def _each_year(cycle: np.ndarray, like: np.ndarray) -> np.ndarray:
    """Repeat (station, period of the year) to the shape of ``like``, (station, period)."""
    return cycle[:, np.arange(like.shape[1]) % PERIODS]


def _cycle(anomaly: np.ndarray) -> np.ndarray:
    """Return the annual cycle over (station, period): the median over the years, smoothed.

    A period that only one year has gets no cycle, since its anomaly might be a fault.
    """
    from scipy.ndimage import gaussian_filter1d

    years = _by_year(anomaly)
    count = np.isfinite(years).sum(1, keepdims=True)
    # With exactly two years, add 0 as a third value to the median.
    values = np.concatenate([years, np.where(count == 2, 0, np.nan)], axis=1)
    seen = count[:, 0] > 1
    typical = np.where(seen, nanops.median(values, axis=1), 0)
    total, share = gaussian_filter1d([typical, seen], 1.5, mode="wrap")
    return _each_year(total / np.maximum(share, 0.3), anomaly)


def _errors(series: np.ndarray, nominal: np.ndarray) -> np.ndarray:
    """Scale nominal standard errors to the scatter of a series. Both are over (station, period).

    The scatter is the median difference between points that lie two periods apart, within three
    months around each time of year. It is shrunk towards that of the whole record, and that to 1.
    """
    jumps = np.full(series.shape, np.nan, np.float32)
    variance = nominal**2
    jumps[:, 1:-1] = abs(series[:, 2:] - series[:, :-2]) / np.sqrt(
        variance[:, 2:] + variance[:, :-2]
    )
    jumps *= _MAD_TO_SD
    years = _by_year(jumps).transpose(0, 2, 1)
    nearby = (np.arange(PERIODS)[:, None] + np.arange(-4, 5)) % PERIODS
    season = years[:, nearby].reshape(len(series), PERIODS, -1)
    count = np.isfinite(years).sum(2)[:, nearby].sum(2)
    total = np.isfinite(jumps).sum(1, keepdims=True)
    overall = (total * np.nan_to_num(nanops.median(jumps))[:, None] + 3) / (total + 3)
    scale = (count * np.nan_to_num(nanops.median(season)) + 10 * overall) / (count + 10)
    return np.maximum(nominal * _each_year(scale, series), 0.015)


def _daily_ratios(days: Days) -> tuple[np.ndarray, np.ndarray]:
    """Return each day's measured over expected clearness, and its weight. Both are 0 in a gap.

    The weight is the inverse of the ratio's variance, so a bright day has more.
    """
    ratio = days.measured / days.expected
    known = np.isfinite(ratio)
    weight = (days.expected / np.array(_DAILY_ERROR, np.float32)[days.basis]) ** 2
    return nanops.zero_outside(known, ratio), nanops.zero_outside(known, weight)


def _period_ratios(
    days: Days, ratio: np.ndarray, weight: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Reduce the days, with the results of `_daily_ratios`, to periods.

    Returns
    -------
    ratios, errors
        The ratios to the weather and to a clear sky, and their nominal standard errors, over
        (ratio, station, period).
    basis
        The weighted mean of the days' bases, over (station, period).
    """
    starts = np.flatnonzero(np.diff(days.period, prepend=-1))
    count, total, weighted, basis = (
        np.add.reduceat(x, starts, axis=1, dtype=float)
        for x in (weight > 0, weight, weight * ratio, weight * days.basis)
    )
    brightest = np.fmax.reduceat(days.measured / days.clear, starts, axis=1)
    ratios = [
        np.where(count >= 3, weighted / total, np.nan),
        np.where(count >= 6, brightest, np.nan),
    ]
    return np.log(ratios), np.stack([total**-0.5, 0.5 / count]), basis / total


def _combined(ratios: np.ndarray, nominal: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Average the two ratios by their inverse variances. Return the mean and its standard error.

    The mean is clipped to within one error of the median of three periods, which removes outliers.
    """
    errors = np.array([_errors(*pair) for pair in zip(ratios, nominal, strict=True)])
    weights = np.where(np.isnan(ratios), 0, 1 / errors**2)
    mean = np.nansum(weights * ratios, axis=0) / weights.sum(0)
    errors, around = _errors(mean, weights.sum(0) ** -0.5), nanops.running_median(mean, 3)
    return np.clip(mean, around - errors, around + errors), errors


def _offset(ratios: np.ndarray, fitted: np.ndarray, weather_weight: np.ndarray) -> np.ndarray:
    """Return, over (station, 1), the offset of a sensor whose ``fitted`` gain is 0."""
    weather, clear = nanops.median(ratios[0] - fitted), nanops.quantile(ratios[1] - fitted, 0.8)
    mean = weather_weight * weather + (1 - weather_weight) * clear
    return np.where(np.isnan(clear), weather, mean)[:, None]


def _sound_level(pieces: Pieces, known: np.ndarray, offset: np.ndarray) -> np.ndarray:
    """Choose each station's sound level: that which lasts longest, unless another reads far better.

    A sensor is taken to be right before it drifts, so a piece counts with its first value.
    ``known`` marks the periods with a value, and ``offset`` is that of a gain of 0.
    """
    first = np.where(known, pieces.first, np.nan)
    levels = np.nan_to_num(np.fmin.reduce(first, axis=1, keepdims=True))
    for row in np.flatnonzero((first > levels).any(axis=1)):
        candidates, counts = np.unique(first[row, known[row]], return_counts=True)
        alike = np.where(abs(candidates - candidates[:, None]) < 0.03, counts, 0)
        duration = alike.sum(1)
        score = np.log(duration) - ((candidates + offset[row]) / _USUAL_OFFSET) ** 2 / 2
        # A few weeks may look right by chance, on the way from one fault to another.
        score[duration < min(PERIODS / 2, duration.max() / 3)] = -np.inf
        levels[row] = np.average(candidates, weights=alike[score.argmax()])
    return levels


def _on_days(
    period: np.ndarray,
    pieces: Pieces,
    ratio: np.ndarray,
    weight: np.ndarray,
    usual: np.ndarray,
) -> np.ndarray:
    """Move each cut between two pieces to the day that fits best, within two periods.

    ``period`` is over (day,). The days' ``ratio`` and ``weight``, and the logarithm of the
    ``usual`` ratio, are over (station, day). So is the result: the period whose piece a day is in.
    """
    periods = np.tile(period, (len(ratio), 1))
    for row, before in np.argwhere(np.diff(pieces.start)):
        span = slice(*np.searchsorted(period, [before - 1, before + 3]))
        old, new = np.exp(pieces.value[row, before : before + 2])
        gain = np.nan_to_num(ratio[row, span] / np.exp(usual[row, span]))
        evidence_for_old = weight[row, span] * (gain - np.sqrt(old * new)) * (old - new)
        cut = np.cumsum(np.append(0, evidence_for_old)).argmax()
        moved = periods[row, span]
        moved[:cut], moved[cut:] = moved[:cut].clip(max=before), moved[cut:].clip(min=before + 1)
    return periods


def _changes(
    pieces: Pieces, sound: np.ndarray, basis: np.ndarray, years: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Mark the periods that are too far from the sound level, and those in a sloping piece."""
    least = _for_basis(basis, LEAST_CHANGE)
    limit = np.hypot(
        least + _UNKNOWN_CYCLE / np.maximum(years, 1) ** 2, _SIGNIFICANT * pieces.error
    )
    farthest = np.maximum(abs(pieces.first - sound), abs(pieces.last - sound))
    drifting = abs(pieces.last - pieces.first) > farthest / 2
    # A drift that goes far enough counts from early on.
    drifted = (farthest > limit + _AIR_DRIFT) & (abs(pieces.value - sound) > 0.75 * least)
    stepped = abs((pieces.first + pieces.last) / 2 - sound) > limit
    return np.where(drifting, drifted, stepped), drifting


def estimate(days: Days, compiled: bool) -> Gain:
    """Follow each station's gain, and judge where it has changed. ``compiled`` uses numba."""
    ratio, weight = _daily_ratios(days)
    ratios, nominal, basis = _period_ratios(days, ratio, weight)
    usual_basis = nanops.median(basis)
    largest_cycle = _for_basis(usual_basis, _LARGEST_CYCLE)[:, None]
    # A fault distorts the annual cycle, and the cycle hides faults. So each is estimated twice, in
    # turn. At first a running median of three years stands in for the pieces.
    trends = [nanops.running_median(x.astype(np.float32), 3 * PERIODS + 1) for x in ratios]
    anomalies = ratios - trends
    centres = nanops.median(ratios)[..., None]
    for _ in range(2):
        cycles = np.array([_cycle(anomaly) for anomaly in anomalies])
        cycles -= cycles[0] - cycles[0].clip(-largest_cycle, largest_cycle)
        usual = centres + cycles
        observed, errors = _combined(ratios - usual, nominal)
        pieces, known = partition(observed, errors, compiled), np.isfinite(observed)
        offset = _offset(ratios, pieces.value, _for_basis(usual_basis, _WEATHER_WEIGHT))
        sound = _sound_level(pieces, known, offset)
        centres = nanops.median(ratios - cycles - pieces.value)[..., None]
        near_sound = abs(pieces.value - sound) < 0.25
        anomalies = np.where(near_sound, ratios - centres - pieces.value, np.nan)

    years = known.sum(1, keepdims=True) / PERIODS
    changed, drifting = _changes(pieces, sound, basis, years)
    fitted, offset = pieces.value - sound, offset + sound
    tolerated = _for_basis(usual_basis, _LARGEST_OFFSET)[:, None] * np.maximum(years**-0.5, 1)

    daily_usual = usual[0][:, days.period]
    periods = _on_days(days.period, pieces, ratio, weight, daily_usual)
    in_flat_array = periods + fitted.shape[1] * np.arange(len(fitted))[:, None]
    return Gain(
        (observed - sound)[:, days.period],
        fitted.take(in_flat_array),
        changed.take(in_flat_array),
        drifting.take(in_flat_array),
        usual=daily_usual + sound,
        offset=offset,
        is_off=abs(offset) > tolerated,
        brightest=nanops.quantile(ratios[1] - fitted, 0.95)[:, None],
    )
