"""A time axis of several steps a day, as whole seconds on a regular grid."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from xsolar.errors import InputError
from xsolar.inputs.time import time_axis, time_step

HOUR, DAY = 3600, 86400

#: How far into its interval a stamp lies.
STAMPS = {"start": 0.0, "middle": 0.5, "end": 1.0}

_DIVISORS = np.flatnonzero(DAY % np.arange(1, DAY + 1) == 0) + 1


class Slots(NamedTuple):
    """For each step, its day and its place in that day."""

    day: np.ndarray
    slot: np.ndarray
    #: The middle of each of a day's intervals, in hours.
    hours: np.ndarray


@dataclass(frozen=True)
class Clock:
    """A regular time axis in whole seconds.

    ``seconds`` has the rising stamps, counted from the start of the day that
    `time_axis.day_numbers` calls 0. ``step`` is their spacing in seconds, and divides a day.
    """

    dim: Hashable
    index: pd.Index
    seconds: np.ndarray
    step: int
    #: Seconds by which the stamps are ahead of UTC, where they carry a time zone.
    zone: int | None
    #: Where in its interval a stamp lies, if the time bounds tell.
    stamp: str | None = None
    #: False where the bounds show that values cover more or less than their steps.
    filled: bool = True

    @property
    def per_day(self) -> int:
        return DAY // self.step

    def starts(self, stamp: str) -> np.ndarray:
        """Return the second at which each interval starts, if stamps lie at its ``stamp``."""
        return self.seconds - STAMPS[stamp] * self.step

    def slots(self, stamp: str, shift: float) -> Slots:
        """Assign each interval to the day of its middle, after adding ``shift`` seconds."""
        middles = self.starts(stamp) + self.step / 2 + shift
        if self.step == DAY and stamp != "end":
            middles = self.seconds // DAY * DAY + DAY / 2
        day, since_midnight = np.divmod(middles, DAY)
        hours = (middles[0] % self.step + self.step * np.arange(self.per_day)) / HOUR
        return Slots(day.astype(int), (since_midnight // self.step).astype(int), hours)

    def dates(self, days: np.ndarray) -> Any:
        """The midnights of these day numbers, in the axis's calendar."""
        first = self.index[0].replace(hour=0, minute=0, second=0, microsecond=0)
        if isinstance(self.index, pd.DatetimeIndex):
            return pd.DatetimeIndex(days.astype("datetime64[D]")).as_unit(self.index.unit)
        return xr.CFTimeIndex(
            first + pd.to_timedelta(days - first.toordinal(), "D").to_pytimedelta()
        )


def _in_seconds(index: pd.Index) -> tuple[np.ndarray, int | None]:
    """Return the stamps in seconds, and the seconds by which their time zone is ahead of UTC.

    The second result is None for stamps without a zone.
    """
    if not isinstance(index, pd.DatetimeIndex):
        clock = [t.hour * HOUR + t.minute * 60 + t.second + t.microsecond / 1e6 for t in index]
        return time_axis.day_numbers(index) * DAY + np.round(clock).astype(int), None
    wall = index.tz_localize(None).round("s").as_unit("s").asi8
    if index.tz is None:
        return wall, None
    # Standard time all year, so that no day has 23 or 25 hours.
    utc = index.tz_convert(None).round("s").as_unit("s").asi8
    zone = int((index[0].utcoffset() - (index[0].dst() or pd.Timedelta(0))).total_seconds())
    return utc + zone, zone


def _snap_to_grid(dim: Hashable, index: pd.Index, seconds: np.ndarray) -> tuple[np.ndarray, int]:
    """Move stamps onto a regular grid, and return them with its step in seconds.

    Loggers and rounded floats miss the grid by a little. A stamp that misses it by over a tenth of
    a step is an error.
    """
    gaps, counts = np.unique(np.diff(seconds), return_counts=True)
    usual = gaps[counts.argmax()]
    step = int(_DIVISORS[abs(_DIVISORS - usual).argmin()])
    if abs(step - usual) > step / 50:
        raise InputError(
            f"Most steps of {dim!r} are {usual / HOUR:g} h apart, and a day cannot be divided into "
            "such steps. Resample to a regular step of one second or more, such as an hour."
        )
    count = np.round((seconds - seconds[0]) / step).astype(int)
    origin = np.median(seconds - count * step)
    if abs((tidy := round(2 * origin / step) * step / 2) - origin) < step / 20:
        origin = tidy
    grid = int(origin) + count * step
    stray = (abs(seconds - grid) > step / 10) | (np.diff(count, prepend=-1) == 0)
    if stray.any():
        raise InputError(
            f"Most steps of {dim!r} are {step / 60:g} min apart, but {index[stray.argmax()]} lies "
            "between them. Drop such steps, or make days from each regular period by itself."
        )
    return grid, step


def _daily_clock(ds: xr.Dataset, dim: Hashable, index: pd.Index) -> Clock:
    """Make the clock of data that has at most one step a day, and refuse months."""
    time = time_axis.read(ds)
    if time.step != "daily":
        raise InputError(
            f"daily() makes days from shorter steps, and {dim!r} is {time.step}. Use it as it is."
        )
    days = time_axis.day_numbers(time.index)
    seconds, zone = _in_seconds(index)
    if (days != time_axis.day_numbers(index)).any():
        return Clock(dim, index, (days + 1) * DAY, DAY, zone, stamp="end")
    # In summer, midnight is 23:00 of the day before by standard time.
    return Clock(dim, index, np.maximum(seconds, days * DAY), DAY, zone)


def read(ds: xr.Dataset) -> Clock:
    """The clock of a Dataset that is sorted by time. Daily data has a step of one day."""
    dim = time_axis.find(ds)
    index = time_axis.dates(ds, dim)
    if time_axis.is_sub_daily(ds):
        seconds, zone = _in_seconds(index)
        clock = Clock(dim, index, *_snap_to_grid(dim, index, seconds), zone)
    else:
        clock = _daily_clock(ds, dim, index)
    if (bounds := time_step.read_bounds(ds, dim, index)) is None:
        return clock
    if bounds.holds_stamps and clock.step < DAY:
        share = np.median(bounds.before / bounds.width)
        clock = replace(
            clock, stamp="end" if share > 0.75 else "middle" if share > 0.25 else "start"
        )
    return replace(clock, filled=bool(np.allclose(bounds.width * DAY, clock.step, rtol=0.1)))
