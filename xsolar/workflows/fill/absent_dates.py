"""The days or months that a time axis skips between its first step and its last."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xsolar.errors import warn
from xsolar.inputs.selection import Data
from xsolar.inputs.storage import laziness
from xsolar.inputs.time import layouts, time_step
from xsolar.inputs.time.time_axis import TimeAxis


def _numbers(time: TimeAxis) -> np.ndarray:
    """For each step, how many steps it lies after the earliest."""
    numbers = time.step_number
    return numbers - numbers.min()


def warn_of(time: TimeAxis) -> None:
    if count := _numbers(time).max() + 1 - time.size:
        steps = ("day" if time.step == "daily" else "month") + "s" * int(count > 1)
        warn(
            f"{time.dim!r} skips {count:,} {steps}, so the filled series is not complete, and its "
            "sums are too low. Pass add_dates=True to add them, or add_dates=False to leave them."
        )


def _months_later(stamp: Any, months: int) -> Any:
    """The same day and time of a later month. The last day stays the last."""
    years, month = divmod(stamp.month - 1 + months, 12)
    first = stamp.replace(year=stamp.year + years, month=month + 1, day=1)
    own, length = (getattr(date, "days_in_month", 0) or date.daysinmonth for date in (stamp, first))
    return first.replace(day=length if stamp.day == own else min(stamp.day, length))


def _continued(stamps: Any, step: str, before: np.ndarray, later: np.ndarray) -> pd.Index:
    """The stamps that lie so many steps ``later`` than those at the positions ``before``."""
    if step == "climatology":
        return stamps[before] + later
    zone = getattr(stamps, "tz", None)
    # A day is not 24 hours where the clocks change, so the steps are taken on the wall clock.
    local = stamps if zone is None else stamps.tz_localize(None)
    if step == "daily":
        spans = pd.to_timedelta(later, "D").to_pytimedelta()
        dates = [stamp + span for stamp, span in zip(local[before], spans, strict=True)]
    else:
        dates = list(map(_months_later, local[before], later.tolist()))
    if isinstance(stamps, xr.CFTimeIndex):
        return xr.CFTimeIndex(dates)
    index = pd.DatetimeIndex(dates).as_unit(stamps.unit)
    return index.tz_localize(zone, ambiguous=np.ones(len(index), bool), nonexistent="shift_forward")


def added(data: Data) -> Data:
    """The Dataset in the order of time, with NaN on the steps that it skipped."""
    time, numbers = data.time, _numbers(data.time)
    if numbers.max() + 1 == time.size:
        return data
    order, every = np.argsort(numbers), np.arange(numbers.max() + 1)
    before = order[np.searchsorted(numbers[order], every, "right") - 1]
    later = every - numbers[before]

    # What xsolar computed from the dates is better computed again than left with holes.
    geometry = filter(data.computed_by, ("h0", "day_length")) if data.has("latitude") else ()
    ds = data.ds.drop_vars([data.variable_name(role) for role in geometry])
    dates = {}
    for name in (time.dim, time_step.middle_name(time.dim), layouts.VALID):
        if name in ds.variables and ds[name].dims == (time.dim,):
            stamps = laziness.load(ds.variables[name]).to_index_variable().to_index()
            index = _continued(stamps, time.step, before, later)
            dates[name] = xr.Variable(time.dim, index, ds[name].attrs, ds[name].encoding)
    whole = ds.assign_coords({time.dim: numbers}).reindex({time.dim: every})
    return Data(whole.assign_coords(dates))
