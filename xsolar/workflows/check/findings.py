"""All the tests of a record, in the order in which each clears the way for the next."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from xsolar.numerics.nanops import median
from xsolar.workflows.check import gain, logger

# Below this H0, in MJ m-2 d-1, frost, the horizon and rounding decide a day's ratio.
_LEAST_H0 = 5.0

# With no weather to go by, a day is expected to have this share of a clear sky's radiation.
_USUAL_SKY = 0.7

# Neighbours that explain less of a station's daily errors than this correlation have no say.
_LEAST_CORRELATION = 0.3
_FEWEST_NEIGHBOURS = 3


class Kind(IntEnum):
    NONE = 0
    STUCK = 1
    STEP = 2
    DRIFT = 3
    READS_LOW = 4
    READS_HIGH = 5
    DAY_EARLY = 6
    DAY_LATE = 7


class Record(NamedTuple):
    """Values on consecutive days. Radiation is in MJ m-2 d-1, and the measured is not screened."""

    radiation: np.ndarray
    h0: np.ndarray
    clear_sky: np.ndarray
    #: What the other weather gives, and whether that includes sunshine.
    estimate: np.ndarray
    from_sunshine: np.ndarray


class Findings(NamedTuple):
    kind: np.ndarray
    #: What the sensor reads as a share of what it should: as fitted, and in each ten days.
    factor: np.ndarray
    ratio: np.ndarray
    #: On sound days, the clearness that the weather does not explain. Neighbours share some of it.
    residual: np.ndarray


def clear_sky(h0: np.ndarray, day_length: np.ndarray, elevation: np.ndarray) -> np.ndarray:
    """The radiation of a station's brightest days. FAO-56's is too bright under a low sun."""
    height = h0 / (4.92 * day_length)  # the mean sine of the sun's height
    return h0 * 0.81 * np.exp(-0.055 * np.exp(-np.nan_to_num(elevation) / 3000) / height**0.6)


def typical(residual: np.ndarray, neighbours: np.ndarray) -> np.ndarray:
    """Along the last axis, the median of each station's neighbours, which one fault cannot move.

    ``neighbours`` is over (…, station, neighbour), with -1 for none.
    """
    padded = np.concatenate([residual, np.full_like(residual[..., :1], np.nan)], axis=-1)
    index = neighbours.reshape((1,) * (residual.ndim + 1 - neighbours.ndim) + neighbours.shape)
    values = np.take_along_axis(padded[..., None], index, axis=-2)
    return np.where(np.isfinite(values).sum(-1) >= _FEWEST_NEIGHBOURS, median(values), np.nan)


def _shared(residual: np.ndarray, nearby: np.ndarray) -> np.ndarray:
    """The part of a residual that follows the neighbours', judged on changes from day to day."""
    own, other = np.diff(residual), np.diff(nearby)
    both = np.isfinite(own + other)
    xx, xy, yy = (
        np.sum(a * b, axis=1, where=both, keepdims=True)
        for a, b in ((other, other), (other, own), (own, own))
    )
    slope = np.where(xy > _LEAST_CORRELATION * np.sqrt(xx * yy), np.minimum(xy / xx, 1), 0)
    return np.nan_to_num(slope * nearby)


def examine(record: Record, year: float, nearby: np.ndarray | None = None) -> Findings:
    """``year`` is its length in days, and ``nearby`` the typical residual of the neighbours."""
    h0 = np.where(record.h0 >= _LEAST_H0, record.h0, np.nan)
    stuck = logger.stuck(np.where(np.isnan(h0), np.nan, record.radiation))
    measured = np.where(stuck | (record.radiation <= 0), np.nan, record.radiation / h0)
    # A code such as 9999 says nothing about the gain.
    measured[measured > 3] = np.nan
    clear, unknown = record.clear_sky / h0, np.isnan(record.estimate)
    expected = np.where(unknown, _USUAL_SKY * clear, record.estimate / h0)
    if nearby is not None:
        expected = expected + _shared(measured - expected, nearby)
    expected = np.maximum(expected, 0.03)

    delay = logger.delay(measured, expected)
    for days in (1, -1):
        measured = np.where(delay == days, logger.later(measured, days), measured)
    period = (np.arange(h0.shape[1]) * gain.PERIODS / year).astype(int)
    basis = np.where(unknown, 2, np.where(record.from_sunshine > 0, 0, 1))
    found = gain.estimate(gain.Days(measured, expected, clear, basis, period))

    tests = {
        Kind.NONE: np.isnan(record.radiation) | ~(record.h0 > 0),
        Kind.STUCK: stuck,
        Kind.DAY_LATE: delay > 0,
        Kind.DAY_EARLY: delay < 0,
        Kind.DRIFT: found.changed & found.drifting,
        Kind.STEP: found.changed,
        Kind.READS_LOW: found.offset < 0,
        Kind.READS_HIGH: found.offset > 0,
    }
    kind = np.select(list(tests.values()), list(tests)).astype(np.int8)
    blank = tests[Kind.NONE] | stuck | np.isnan(found.observed).all(1, keepdims=True)
    factor, ratio = (
        np.where(blank, np.nan, np.exp(x + found.offset)) for x in (found.fitted, found.observed)
    )
    residual = np.where(kind == Kind.NONE, measured / np.exp(found.usual) - expected, np.nan)
    return Findings(kind, factor, ratio, residual)
