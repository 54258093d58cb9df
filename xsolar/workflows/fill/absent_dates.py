"""Warn of, or add, the days or months that a time axis skips between its ends."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xsolar.advice import option
from xsolar.errors import warn
from xsolar.inputs.selection import Data
from xsolar.inputs.storage import laziness
from xsolar.inputs.time import layouts, time_step
from xsolar.inputs.time.time_axis import TimeAxis
from xsolar.workflows.geometry import geometry


def _numbers(time: TimeAxis) -> np.ndarray:
    """Return, for each step, how many days or months it lies after the earliest."""
    numbers = time.step_number
    return numbers - numbers.min()


def warn_of(time: TimeAxis) -> None:
    """Warn if the time axis skips any step."""
    if count := _numbers(time).max() + 1 - time.size:
        step = "day" if time.step == "daily" else "month"
        steps = step if count == 1 else f"{step}s"
        warn(
            f"{time.dim!r} skips {count:,} {steps}, so the filled series is not complete, and its "
            "sums are too low. Pass "
            + option("add_dates", True)
            + " to add them, or "
            + option("add_dates", False)
            + " to leave them."
        )


def _months_later(stamp: Any, months: int) -> Any:
    """Move a pandas or cftime date on by some months. A month's last day stays the last."""
    years, month = divmod(stamp.month - 1 + months, 12)
    first = stamp.replace(year=stamp.year + years, month=month + 1, day=1)
    is_last = stamp.day == stamp.daysinmonth
    return first.replace(day=first.daysinmonth if is_last else min(stamp.day, first.daysinmonth))


def _extend_stamps(stamps: Any, step: str, before: np.ndarray, later: np.ndarray) -> pd.Index:
    """Return the stamps of a complete time axis, in the calendar and time zone of ``stamps``.

    For each step of that axis, ``before`` is the position in ``stamps`` of the last step that is
    not after it, and ``later`` is how many steps after that one it lies.
    """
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


def _with_geometry(whole: xr.Dataset, data: Data) -> xr.Dataset:
    """Compute, on the added steps, the H0 and day length that xsolar had computed for ``data``."""
    for role in ("h0", "day_length"):
        if (method := data.computed_by(role)) and data.has("latitude"):
            name = data.variable_name(role)
            given = geometry(whole, role, method=None, month_rule=None).variable
            computed = geometry(whole, role, method=method, month_rule=None).variable
            complete = given.fillna(computed)
            complete.attrs = whole[name].attrs | {"units": computed.attrs["units"]}
            whole = whole.assign({name: complete})
    return whole


def add(data: Data) -> Data:
    """Return the Dataset sorted by time and with NaN on the skipped steps, if it skips any."""
    time, numbers = data.time, _numbers(data.time)
    if numbers.max() + 1 == time.size:
        return data
    order, every = np.argsort(numbers), np.arange(numbers.max() + 1)
    before = order[np.searchsorted(numbers[order], every, "right") - 1]
    later = every - numbers[before]

    ds = data.ds
    dates = {}
    for name in (time.dim, time_step.middle_name(time.dim), layouts.VALID):
        if name in ds.variables and ds[name].dims == (time.dim,):
            stamps = laziness.load(ds.variables[name]).to_index_variable().to_index()
            index = _extend_stamps(stamps, time.step, before, later)
            dates[name] = xr.Variable(time.dim, index, ds[name].attrs, ds[name].encoding)
    whole = ds.assign_coords({time.dim: numbers}).reindex({time.dim: every})
    return Data(_with_geometry(whole.assign_coords(dates), data))
