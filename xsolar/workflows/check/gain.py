"""A sensor's gain through time: what it reads, as a share of what it should read.

Two ratios tell it, in periods of about ten days: that of the radiation to what the weather lets one
expect, and that of the brightest day to a clear sky. Each loses its usual annual cycle, and their
weighted mean is cut into pieces. Ratios and gains are logarithms throughout.
"""

from typing import NamedTuple

import numpy as np

from xsolar.numerics import nanops
from xsolar.workflows.check.segments import Pieces, partition

#: Periods in a year.
PERIODS = 36

# Each of these has three values: for an expected value from sunshine, from other weather, and from
# nothing. The first is the error of a day's expected clearness.
_DAILY_ERROR = (0.05, 0.11, 0.2)
# The least change that counts as a fault. Air and instruments vary that much by themselves.
_LEAST_CHANGE = (0.045, 0.11, 0.13)
# The ratio to the weather can have this much of an annual cycle. More is shade or tilt.
_LARGEST_CYCLE = (0.1, 0.2, 1.0)
# How far from 1 the gain of a sound sensor can seem to be.
_LARGEST_OFFSET = (0.125, 0.15, 0.18)
# The weather's share in that judgement. The clear days have the rest.
_TRUST = (0.5, 0.35, 0.0)

# How far from 1 that gain usually seems to be.
_USUAL_OFFSET = 0.06

# The air changes slowly too, so a drift must go this much further than a step.
_AIR_DRIFT = 0.015

# A record of one year cannot tell its annual cycle from a change, so that must go further too.
_UNKNOWN_CYCLE = 0.05

# A change must also exceed so many standard errors.
_SIGNIFICANT = 5.0

# A piece that shrinks to fewer days, once its breaks are on their best days, was only weather.
_SHORTEST_CHANGE = 10


class Days(NamedTuple):
    """Clearness on consecutive days: as measured, as expected, and under a clear sky."""

    measured: np.ndarray
    expected: np.ndarray
    clear: np.ndarray
    #: What the expected value rests on: 0 for sunshine, 1 for other weather, and 2 for nothing.
    basis: np.ndarray
    #: The period that each day lies in.
    period: np.ndarray


class Gain(NamedTuple):
    """Arrays over (station, day). Gains count from the station's sound level."""

    observed: np.ndarray
    fitted: np.ndarray
    changed: np.ndarray
    drifting: np.ndarray
    #: For each station, how far even its best level is off if that is a fault, and otherwise 0.
    offset: np.ndarray
    #: The usual ratio of the measured to the expected clearness, at the sound level.
    usual: np.ndarray


def _at(basis: np.ndarray, values: tuple[float, float, float]) -> np.ndarray:
    return np.interp(np.nan_to_num(basis, nan=1), range(3), values)


def _by_year(series: np.ndarray) -> np.ndarray:
    """From (station, period) to (station, year, period of the year)."""
    padded = np.pad(series, [(0, 0), (0, -series.shape[1] % PERIODS)], constant_values=np.nan)
    return padded.reshape(len(series), -1, PERIODS)


def _each_year(cycle: np.ndarray, like: np.ndarray) -> np.ndarray:
    return cycle[:, np.arange(like.shape[1]) % PERIODS]


def _cycle(anomaly: np.ndarray) -> np.ndarray:
    """What most years have in common. A single year has none, since it might be a fault."""
    from scipy.ndimage import gaussian_filter1d

    years = _by_year(anomaly)
    count = np.isfinite(years).sum(1, keepdims=True)
    # Between two years that disagree, no cycle at all has the casting vote.
    voters = np.concatenate([years, np.where(count == 2, 0, np.nan)], axis=1)
    seen = count[:, 0] > 1
    typical = np.where(seen, nanops.median(voters, axis=1), 0)
    total, share = gaussian_filter1d([typical, seen], 1.5, mode="wrap")
    return _each_year(total / np.maximum(share, 0.3), anomaly)


def _errors(series: np.ndarray, nominal: np.ndarray) -> np.ndarray:
    """The nominal errors, scaled to how much the series jumps about at that time of year."""
    jumps = np.full(series.shape, np.nan)
    jumps[:, 1:-1] = abs(series[:, 2:] - series[:, :-2]) / np.hypot(nominal[:, 2:], nominal[:, :-2])
    years = _by_year(1.48 * jumps)
    season = np.concatenate([np.roll(years, step, axis=2) for step in range(-4, 5)], axis=1)
    count, total = np.isfinite(season).sum(1), np.isfinite(jumps).sum(1, keepdims=True)
    overall = (total * np.nan_to_num(1.48 * nanops.median(jumps))[:, None] + 3) / (total + 3)
    scale = (count * np.nan_to_num(nanops.median(season, axis=1)) + 10 * overall) / (count + 10)
    return np.maximum(nominal * _each_year(scale, series), 0.015)


def _weights(days: Days) -> np.ndarray:
    """Of each day's ratio. That of a bright day is the more exact."""
    return np.nan_to_num(
        (days.expected / np.take(_DAILY_ERROR, days.basis)) ** 2 + 0 * days.measured
    )


def _ratios(days: Days) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Both ratios and their nominal errors over (ratio, station, period), and the usual basis."""
    starts, weight = np.flatnonzero(np.diff(days.period, prepend=-1)), _weights(days)
    count, total, weighted, basis = (
        np.add.reduceat(np.nan_to_num(x), starts, axis=1, dtype=float)
        for x in (weight > 0, weight, weight * days.measured / days.expected, weight * days.basis)
    )
    brightest = np.fmax.reduceat(days.measured / days.clear, starts, axis=1)
    ratios = [
        np.where(count >= 3, weighted / total, np.nan),
        np.where(count >= 6, brightest, np.nan),
    ]
    return np.log(ratios), np.stack([total**-0.5, 0.5 / count]), basis / total


def _combined(ratios: np.ndarray, nominal: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The weighted mean of the ratios, with lone outliers drawn in, and its errors."""
    weights = np.where(np.isnan(ratios), 0, np.array(list(map(_errors, ratios, nominal))) ** -2)
    mean = np.nansum(weights * ratios, axis=0) / weights.sum(0)
    errors, around = _errors(mean, weights.sum(0) ** -0.5), nanops.running_median(mean, 3)
    return np.clip(mean, around - errors, around + errors), errors


def _offset(ratios: np.ndarray, fitted: np.ndarray, trust: np.ndarray) -> np.ndarray:
    """How far the fitted gain's zero is from a sensor that reads right."""
    weather, clear = nanops.median(ratios[0] - fitted), nanops.quantile(ratios[1] - fitted, 0.8)
    return np.where(np.isnan(clear), weather, trust * weather + (1 - trust) * clear)[:, None]


def _sound_level(pieces: Pieces, known: np.ndarray, offset: np.ndarray) -> np.ndarray:
    """The level that is kept longest, unless another is far more plausible.

    A sensor is taken to be right before it drifts, so a piece stands for its first value.
    """
    levels = np.zeros((len(known), 1))
    for level, first, its_offset in zip(
        levels, np.where(known, pieces.first, np.nan), offset, strict=True
    ):
        candidates, counts = np.unique(first[np.isfinite(first)], return_counts=True)
        if counts.size:
            near = counts * (abs(candidates - candidates[:, None]) < 0.03)
            score = np.log(near.sum(1)) - ((candidates + its_offset) / _USUAL_OFFSET) ** 2 / 2
            # A few weeks may look right by chance, on the way from one fault to another.
            score[near.sum(1) < min(PERIODS / 2, near.sum(1).max() / 3)] = -np.inf
            level[:] = np.average(candidates, weights=near[score.argmax()])
    return levels


def _sharpened(days: Days, pieces: Pieces, usual: np.ndarray) -> np.ndarray:
    """For each day the period whose piece it belongs to, with each break moved to its best day."""
    periods = np.tile(days.period, (len(usual), 1))
    ratio, weight = np.nan_to_num(days.measured / days.expected / np.exp(usual)), _weights(days)
    for row, before in np.argwhere(np.diff(pieces.start)):
        span = slice(*np.searchsorted(days.period, [before - 1, before + 3]))
        old, new = np.exp(pieces.value[row, before : before + 2])
        evidence = weight[row, span] * (ratio[row, span] - np.sqrt(old * new)) * (old - new)
        cut = np.cumsum(np.append(0, evidence)).argmax()
        moved = periods[row, span]
        moved[:cut], moved[cut:] = moved[:cut].clip(max=before), moved[cut:].clip(min=before + 1)
    return periods


def estimate(days: Days) -> Gain:
    """Follow each station's gain, and judge where it has changed."""
    from scipy.ndimage import binary_opening

    ratios, nominal, basis = _ratios(days)
    mostly = nanops.median(basis)
    largest = _at(mostly, _LARGEST_CYCLE)[:, None]
    # The cycle and the pieces each hide the other, so they are found in turn.
    anomalies = np.array([x - nanops.running_median(x, 3 * PERIODS + 1) for x in ratios])
    centres = nanops.median(ratios)[..., None]
    for _ in range(2):
        cycles = np.array(list(map(_cycle, anomalies)))
        cycles -= cycles[0] - cycles[0].clip(-largest, largest)
        usual = centres + cycles
        observed, errors = _combined(ratios - usual, nominal)
        pieces, known = partition(observed, errors), np.isfinite(observed)
        offset = _offset(ratios, pieces.value, _at(mostly, _TRUST))
        sound = _sound_level(pieces, known, offset)
        centres = nanops.median(ratios - cycles - pieces.value)[..., None]
        anomalies = np.where(
            abs(pieces.value - sound) < 0.25, ratios - centres - pieces.value, np.nan
        )

    years = known.sum(1, keepdims=True) / PERIODS
    least = _at(basis, _LEAST_CHANGE)
    limit = np.hypot(
        least + _UNKNOWN_CYCLE / np.maximum(years, 1) ** 2, _SIGNIFICANT * pieces.error
    )
    farthest = np.maximum(abs(pieces.first - sound), abs(pieces.last - sound))
    drifting = abs(pieces.last - pieces.first) > farthest / 2
    # A drift that goes far enough counts from early on.
    drifted = (farthest > limit + _AIR_DRIFT) & (abs(pieces.value - sound) > 0.75 * least)
    changed = np.where(drifting, drifted, abs(pieces.first + pieces.last - 2 * sound) > 2 * limit)
    offset = offset + sound
    tolerated = _at(mostly, _LARGEST_OFFSET)[:, None] * np.maximum(years**-0.5, 1)
    offset = np.where(abs(offset) > tolerated, offset, 0)

    daily = usual[0][:, days.period]
    periods = _sharpened(days, pieces, daily)
    fitted, changed, drifting = (
        np.take_along_axis(x, periods, 1) for x in (pieces.value - sound, changed, drifting)
    )
    changed = binary_opening(changed, np.ones((1, _SHORTEST_CHANGE)))
    return Gain(
        (observed - sound)[:, days.period], fitted, changed, drifting, offset, daily + sound
    )
