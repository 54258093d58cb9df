"""Apply all the tests of radiation to whole records, and give each day its kind of fault.

Stuck values are found first, and then wrong dates. The gain is followed without those two.
"""

from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from xsolar.workflows.check import gain, logger

# Below this H0, in MJ m-2 d-1, frost, the horizon and rounding decide a day's ratio.
_LEAST_H0 = 5.0

# With no weather to go by, a day is expected to have this share of a clear sky's radiation.
_USUAL_SKY = 0.7

#: A period with fewer measured days is weather, unless its values are stuck.
SHORTEST_PERIOD = 15

# Steps in a row are one period while their factors differ by less than this share.
_SAME_FACTOR = 0.15

# Haze can lower a station's radiation to the first of these shares of what is expected. But rain
# clears the air, so the brightest days still have the second share of a clear sky's.
_HAZIEST, _HAZIEST_BRIGHT_DAYS = 0.82, 0.86


class Kind(IntEnum):
    """The faults of radiation. These are the codes of ``kind`` in the result."""

    NONE = 0
    STUCK = 1
    STEP = 2
    DRIFT = 3
    READS_LOW = 4
    READS_HIGH = 5
    DAY_EARLY = 6
    DAY_LATE = 7


class Record(NamedTuple):
    """Arrays over (station, day), on consecutive days. Radiation is in MJ m-2 d-1."""

    #: As measured, with nothing screened out.
    radiation: np.ndarray
    h0: np.ndarray
    clear_sky: np.ndarray
    #: What the other weather gives, and whether that includes sunshine.
    estimate: np.ndarray
    from_sunshine: np.ndarray


class Findings(NamedTuple):
    """Arrays that broadcast to (station, day)."""

    kind: np.ndarray
    #: What the sensor reads as a share of what it should: as fitted, and in each ten days.
    factor: np.ndarray
    ratio: np.ndarray
    #: On sound days, the clearness that the weather does not explain. Neighbours share some of it.
    residual: np.ndarray
    #: For each station, the logarithm of what its sound level reads, and whether haze could be why.
    offset: np.ndarray
    may_be_haze: np.ndarray


#: The type of each field of `Findings`.
DTYPES = (np.int8, float, float, np.float32, np.float32, bool)


def clear_sky(h0: np.ndarray, day_length: np.ndarray, elevation: np.ndarray) -> np.ndarray:
    """Return the radiation of a station's brightest days. FAO-56's is too high under a low sun.

    ``h0`` is in MJ m-2 d-1, ``day_length`` in hours and ``elevation`` in metres.
    """
    sun_height = h0 / (4.92 * day_length)  # the mean sine of the sun's height
    thickness = 0.055 * np.exp(-np.nan_to_num(elevation) / 3000)
    return h0 * 0.81 * np.exp(-thickness / sun_height**0.6)


def runs(kind: np.ndarray, factor: np.ndarray) -> Iterator[np.ndarray]:
    """Yield the indices of the days of each suspect period, from one station's 1-D arrays.

    A period ends where the kind changes, or where its factor jumps or passes 1. A gap does not end
    it.
    """
    days = np.flatnonzero((kind != Kind.NONE) | np.isfinite(factor))
    kinds, gains = kind[days], np.log(np.maximum(factor[days], 0.1))
    jumps = (abs(np.diff(gains)) > _SAME_FACTOR) | (np.diff(np.sign(gains)) != 0)
    breaks = (np.diff(kinds) != 0) | (jumps & np.isin(kinds[1:], (Kind.STEP, Kind.DRIFT)))
    for run in np.split(days, np.flatnonzero(breaks) + 1):
        if run.size and kind[run[0]] != Kind.NONE:
            yield run


def _drop_slight_periods(kind: np.ndarray, factor: np.ndarray) -> None:
    """Remove the periods that are too short or too slight to act on, in one station's 1-D arrays.

    A short period that borders on a long one becomes part of it, since it is the same fault.
    """
    periods = list(runs(kind, factor))
    judged = np.flatnonzero(np.isfinite(factor))
    is_lasting = np.zeros(kind.size, bool)
    for days in periods:
        is_large = (abs(np.log(factor[days])) > gain.LEAST_CHANGE[gain.SUNSHINE]).any()
        if not is_large:
            kind[days] = Kind.NONE
        is_lasting[days] = is_large and days.size >= SHORTEST_PERIOD
    for days in periods:
        if is_lasting[days[0]] or kind[days[0]] == Kind.NONE:
            continue
        first, last = np.searchsorted(judged, days[[0, -1]])
        sides = judged[[max(first - 1, 0), min(last + 1, judged.size - 1)]]
        if (sides := sides[is_lasting[sides]]).size:
            nearest = sides[abs(factor[sides] - factor[days].mean()).argmin()]
            kind[days], factor[days], is_lasting[days] = kind[nearest], factor[nearest], True
        else:
            kind[days] = Kind.NONE


def _lasting_delay(measured: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """Return `logger.delay`, without the spells that have too few measured days."""
    delay = logger.delay(measured, expected)
    for row in np.flatnonzero(delay.any(axis=1)):
        spell = np.cumsum(np.diff(delay[row], prepend=0) != 0)
        delay[row, np.bincount(spell, np.isfinite(measured[row]))[spell] < SHORTEST_PERIOD] = 0
    return delay


def as_clearness(record: Record, year_length: float) -> tuple[gain.Days, np.ndarray]:
    """Divide a record by H0, leaving out what says nothing of the gain. Also mark what is stuck."""
    is_bright = record.h0 >= _LEAST_H0
    h0 = np.where(is_bright, record.h0, np.nan)
    stuck = logger.stuck(np.where(is_bright, record.radiation, np.nan))
    # Single precision is ample for a clearness, and makes the work on days much faster.
    measured, clear, expected = (
        (x / h0).astype(np.float32) for x in (record.radiation, record.clear_sky, record.estimate)
    )
    measured[stuck | (measured <= 0) | (measured > 3)] = np.nan  # over 3 is a code such as 9999
    basis = np.where(record.from_sunshine > 0, np.int8(gain.SUNSHINE), np.int8(gain.OTHER_WEATHER))
    unknown = np.isnan(record.estimate)
    expected[unknown], basis[unknown] = _USUAL_SKY * clear[unknown], gain.NO_WEATHER
    period = (np.arange(h0.shape[1]) * gain.PERIODS / year_length).astype(int)
    return gain.Days(measured, expected, clear, basis, period), stuck


def examine(days: gain.Days, stuck: np.ndarray, has_value: np.ndarray, compiled: bool) -> Findings:
    """Judge each day of some stations.

    Parameters
    ----------
    days, stuck
        The results of `as_clearness`.
    has_value
        Whether radiation was measured, and the sun rose, over (station, day).
    compiled
        Whether to use numba.
    """
    measured, expected = days.measured, np.maximum(days.expected, 0.03)
    delay = _lasting_delay(measured, expected)
    if delay.any():
        for lag in (1, -1):
            measured = np.where(delay == lag, logger.later(measured, lag), measured)
    sensor = gain.estimate(days._replace(measured=measured, expected=expected), compiled)

    offset = np.where(sensor.is_off, sensor.offset, 0)
    unjudged = ~has_value | stuck | np.isnan(sensor.observed).all(1, keepdims=True)
    factor, ratio = np.exp(sensor.fitted + offset), np.exp(sensor.observed + offset)
    factor[unjudged] = ratio[unjudged] = np.nan

    kind = np.zeros(factor.shape, np.int8)
    kind[offset[:, 0] < 0], kind[offset[:, 0] > 0] = Kind.READS_LOW, Kind.READS_HIGH
    kind[sensor.changed], kind[sensor.changed & sensor.drifting] = Kind.STEP, Kind.DRIFT
    kind[unjudged] = Kind.NONE
    for row in np.flatnonzero(kind.any(axis=1)):
        _drop_slight_periods(kind[row], factor[row])
    kind[delay < 0], kind[delay > 0], kind[stuck] = Kind.DAY_EARLY, Kind.DAY_LATE, Kind.STUCK
    kind[~has_value] = Kind.NONE

    residual = measured / np.exp(sensor.usual) - expected
    residual[kind != Kind.NONE] = np.nan
    may_be_haze = (offset >= np.log(_HAZIEST)) & ~(sensor.brightest < np.log(_HAZIEST_BRIGHT_DAYS))
    return Findings(kind, factor, ratio, residual, sensor.offset, may_be_haze)
