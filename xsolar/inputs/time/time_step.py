"""Tell whether the steps of a time axis are days or months, and which ones they are.

The first half reads time bounds, which say how long each step is and where in it the stamp lies.
The second half is `infer`. It goes by the dates first. Bounds, a declaration and the `frequency`
attribute all survive resampling, so they settle only what the dates leave open.
"""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from xsolar.advice import Choice, call
from xsolar.errors import InputError, check_choice, warn
from xsolar.inputs.storage.laziness import load

_DAY = pd.Timedelta(days=1)

#: By how much a stamp may miss a bound and still lie on it, as a share of the step.
_SLACK = 0.01


class Bounds(NamedTuple):
    """The time bounds of each step, as the days that it extends before and after its stamp."""

    before: np.ndarray
    after: np.ndarray
    #: Whether each stamp lies within its bounds. Moving or resampling stamps leaves bounds behind.
    holds_stamps: bool
    #: Whether they hold the stamps, do not overlap, and are not means of shorter steps' bounds.
    fits: bool

    @property
    def width(self) -> np.ndarray:
        """The length of each step, in days."""
        return self.before + self.after


def middle_name(dim: Hashable) -> str:
    """Name the coordinate that holds the middle of each step, for results that have no bounds."""
    return f"{dim}_middle"


def _bounds_name(ds: xr.Dataset, dim: Hashable) -> Hashable | None:
    """Find the variable that holds two dates for each step of a time dimension, if one does."""
    time = ds.variables[dim]
    stated = time.attrs.get("bounds", time.encoding.get("bounds"))
    for name in (stated, f"{dim}_bnds", f"{dim}_bounds"):
        if (bounds := ds.variables.get(name)) is not None and bounds.dtype.kind in "MO":
            along = dim in bounds.dims or time.size == 1
            if along and bounds.size == 2 * time.size > 0:
                return name
    return None


def _wall_clock(index: Any) -> Any:
    """Drop the time zone of an index, and keep its local times."""
    return index.tz_localize(None) if isinstance(index, pd.DatetimeIndex) else index


def _in_days(spans: Any) -> np.ndarray:
    """Convert time spans to days, as floats."""
    return np.asarray(pd.to_timedelta(spans) / _DAY)


def _time_to_edge(stamp: Any, edge: Any) -> Any:
    """Return the time from a cftime stamp to one of its bounds, or NaT.

    The bound may be on another calendar, because `convert_calendar` converts only the stamps.
    """
    if getattr(edge, "calendar", None) == stamp.calendar:
        return edge - stamp
    try:
        return type(stamp)(*edge.timetuple()[:6]) - stamp
    except (AttributeError, ValueError):  # no date, or none on this calendar
        return pd.NaT


def _days_to_edges(edges: np.ndarray, index: Any) -> np.ndarray:
    """Return the days from each stamp to its two bounds, with shape (steps, 2). NaN is unknown."""
    flat, stamps = edges.ravel(), np.repeat(_wall_clock(index).to_numpy(), 2)
    if not isinstance(index, pd.DatetimeIndex):
        bounds = flat if flat.dtype == object else pd.DatetimeIndex(flat)
        spans = [_time_to_edge(stamp, edge) for stamp, edge in zip(stamps, bounds, strict=True)]
        return _in_days(spans).reshape(-1, 2)
    if hasattr(flat[0], "calendar"):
        flat = flat.astype(str)  # the stamps were converted to the standard calendar
    moments = pd.to_datetime(flat, utc=True, errors="coerce").tz_localize(None).to_numpy()
    # numpy has no time zones, so beside stamps that have one, bounds are in UTC or in local time.
    clocks = [stamps] if index.tz is None else [stamps, np.repeat(index.tz_convert(None), 2)]
    by_clock = [_in_days(moments - np.asarray(clock)).reshape(-1, 2) for clock in clocks]
    return min(by_clock, key=lambda days: np.nansum(abs(np.c_[days, days.mean(1)]).min(1)))


def read_bounds(ds: xr.Dataset, dim: Hashable, index: Any) -> Bounds | None:
    """Read the time bounds of the stamps in ``index``. Return None if the Dataset has none."""
    if (name := _bounds_name(ds, dim)) is None:
        return None
    edges = load(ds.variables[name]).transpose(dim, ..., missing_dims="ignore").to_numpy()
    offsets = np.sort(_days_to_edges(edges, index), axis=1)
    # Steps that were added later have no bounds, and a model's first record may have empty ones.
    if not (known := offsets[:, 1] > offsets[:, 0]).any():
        return None
    offsets[~known] = np.median(offsets[known], axis=0)
    before, after = -offsets[:, 0], offsets[:, 1]
    slack = _SLACK * (before + after)
    holds_stamps = bool(((before >= -slack) & (after >= -slack)).all())

    stamps = _wall_clock(index).to_numpy()
    starts = np.sort((_in_days(stamps - stamps[0]) - before)[known])
    gaps, width = np.diff(starts), np.median(before + after)
    overlap = (gaps < width / 2).any()
    # The mean of a month's daily bounds starts at noon or at midnight, by the month's length.
    averaged = 0.9 < width < 1.1 and (gaps > 26).all() and (abs(gaps % 1 - 0.5) < 0.1).any()
    return Bounds(before, after, holds_stamps, holds_stamps and not overlap and not averaged)


def _middles(index: Any, bounds: Bounds) -> Any:
    """Return the middle of each step, if the stamps would put steps in the wrong day or month.

    That happens where a step is stamped with the first moment of the next. Otherwise return None.
    """
    width = np.median(bounds.width)
    on_edge = np.minimum(bounds.before, bounds.after) <= _SLACK * bounds.width
    if not bounds.fits or width < 0.9 or not on_edge.any():
        return None
    # A day from noon to noon keeps the date of its stamp.
    half = (bounds.after - bounds.before) / 2 * 86400
    seconds = np.where(abs(half) == 43200, np.sign(half) * 43199, half)
    stamps, field = _wall_clock(index), "day" if width < 26 else "month"

    def moved(by: np.ndarray) -> Any:
        spans = pd.to_timedelta(np.round(by * on_edge).astype(int), "s")
        if isinstance(stamps, pd.DatetimeIndex):
            return (stamps + spans).as_unit(stamps.unit)
        return xr.CFTimeIndex(stamps.to_numpy() + spans.to_pytimedelta())

    if np.array_equal(getattr(moved(seconds), field), getattr(stamps, field)):
        return None
    return moved(half)


def _warn_of_lost_bounds(ds: xr.Dataset, dim: Hashable, index: Any) -> None:
    """Warn if the bounds were dropped, and the stamps seem to be the ends of their steps.

    The sign is a record of whole years that starts and ends one step late.
    """
    name = ds.variables[dim].attrs.get("bounds")
    first, last = ((date.month, date.day, date.hour) for date in (index.min(), index.max()))
    late = first == (1, 2, 0) or (first == (2, 1, 0) and (np.asarray(index.day) == 1).all())
    if name and name not in ds.variables and late and last == (1, 1, 0):
        warn(
            f"{dim!r} seems to stamp each step with the first moment of the next, and its bounds "
            f"{name!r} are not in the Dataset. Keep them when you select variables, or else each "
            "value is taken for the following day or month."
        )


def within_steps(ds: xr.Dataset, dim: Hashable, index: Any, bounds: Bounds | None) -> Any:
    """A date within each step. That is its stamp, unless this is, say, the next midnight."""
    if bounds is not None:
        middles = _middles(index, bounds)
    elif (kept := ds.variables.get(middle_name(dim))) is not None and kept.size == len(index):
        middles = load(kept).set_dims([dim]).to_index_variable().to_index()
    else:
        middles = None
        _warn_of_lost_bounds(ds, dim, index)
    return index if middles is None or middles.hasnans or not middles.is_unique else middles


def with_bounds_read(ds: xr.Dataset, dim: Hashable, index: Any) -> xr.Dataset:
    """The Dataset with its bounds loaded, and the middles of its steps if the stamps mislead.

    The stamps stay, so that results line up with the user's Dataset.
    """
    if (name := _bounds_name(ds, dim)) is None or index.hasnans:
        return ds
    if ds.variables[name].chunks is not None:
        ds = ds.assign({name: load(ds.variables[name])})
    bounds = read_bounds(ds, dim, index)
    if bounds is None or (middles := _middles(index, bounds)) is None:
        return ds
    attrs = {"long_name": "middle of the time step"}
    return ds.assign_coords({middle_name(dim): (dim, middles.to_numpy(), attrs)})


#: Attributes of the time coordinate: its step, and its `spacing` when that was declared.
DECLARED, SPACING = "xsolar_time_step", "xsolar_time_spacing"

#: The `spacing` of dates that lie as far apart as weeks or ten-day periods.
_WEEKS = -2


def _month_gaps(index: Any) -> np.ndarray:
    """Count the months from each date to the next. The count is 0 where two share a month."""
    return np.diff(np.sort(np.asarray(index.year) * 12 + np.asarray(index.month)))


def spacing(index: Any) -> int:
    """Return the fewest months between two dates, -1 for a single date, or `_WEEKS` for weeks."""
    return _WEEKS if _looks_like_weeks(index) else int(min(_month_gaps(index), default=-1))


def _looks_like_weeks(index: Any) -> bool:
    """Whether the dates lie regularly apart, as those of weeks or ten-day periods do."""
    # Most records are too dense for that, and subtracting all of cftime's dates is slow.
    if len(index) < 2 or (index.max() - index.min()).days < 5 * (len(index) - 1):
        return False
    ordered = index.sort_values()
    days = np.asarray(pd.to_timedelta(ordered[1:] - ordered[:-1]).days)
    return days.size > 5 and 5 <= days.min() <= 16 and np.mean(days <= 1.4 * days.min()) > 0.8


def _looks_like_months(index: Any) -> bool:
    """Whether all dates are where months are stamped. ECMWF's monthly means are valid on day 2."""
    day, last = np.asarray(index.day), np.asarray(index.days_in_month)
    return any(at.all() for at in (day == 1, day == 2, abs(day - 15.5) < 2, day == last))


def _frequency_letter(index: Any) -> str:
    """Return the first letter of pandas' frequency of the dates, such as "M", if it has one."""
    rule = index.freqstr if isinstance(index, pd.DatetimeIndex) else None
    return (rule or "").lstrip("-0123456789")[:1]


def _unclear_step_error(dim: Hashable, problem: str) -> InputError:
    """Make the error for steps that may be neither days nor months. ``problem`` is a predicate."""
    return InputError(
        f"The steps of {dim!r} {problem}. Only days and months can be used: if they are either, "
        "say which with " + call("declare", time_step=Choice("daily")) + ' or "monthly".'
    )


def _check_still_months(dim: Hashable, index: Any, gaps: np.ndarray) -> None:
    """Refuse, or warn of, steps that were months and seem since to be means of seasons or years."""
    if _frequency_letter(index) in ("Q", "Y"):
        raise _unclear_step_error(dim, "were months, and are now seasons or years")
    # Once saved and opened again, the means of years look like every January.
    if not gaps.size or gaps[0] == 1 or (gaps != gaps[0]).any():
        return
    if gaps[0] < 12 or (index[0].month, index[0].day) in ((1, 1), (12, 30), (12, 31)):
        warn(
            f"The steps of {dim!r} are taken for single months, but lie {gaps[0]} months apart. "
            "Means of seasons or years cannot be used. If they are months, confirm it with "
            + call("declare", time_step=Choice("monthly"))
            + "."
        )


def _warn_of_weeks(ds: xr.Dataset, dim: Hashable, index: Any) -> None:
    """Warn of dates that lie like weeks or ten-day periods, unless they were declared as days."""
    if _looks_like_weeks(index) and ds.variables[dim].attrs.get(SPACING) != _WEEKS:
        warn(
            f"The steps of {dim!r} are taken for single days, but lie as far apart as weeks or "
            "ten-day periods. Means of such periods cannot be used: average them to months, in "
            f'Python with ds.resample({dim}="MS").mean(). If they are days, confirm it with '
            + call("declare", time_step=Choice("daily"))
            + "."
        )


def _declared_step(ds: xr.Dataset, dim: Hashable, index: Any, gaps: np.ndarray) -> str | None:
    """The declared step, unless the dates have since become those of longer steps."""
    attrs = ds.variables[dim].attrs
    if (step := attrs.get(DECLARED)) is None:
        return None
    check_choice("time step", step, ("daily", "monthly"))
    if not gaps.all():
        return "daily"
    now, then = spacing(index), attrs.get(SPACING, 0)
    if now == then or 0 < now < then:
        return str(step)
    if step == "monthly":
        _check_still_months(dim, index, gaps)
    return None if step == "daily" and _looks_like_months(index) else str(step)


def infer(ds: xr.Dataset, dim: Hashable, index: Any, bounds: Bounds | None) -> str:
    """Return "daily" or "monthly" for an index of at most one stamp a day, or raise an error."""
    gaps = _month_gaps(index)
    if not (bounds is not None and bounds.fits):
        _warn_of_weeks(ds, dim, index)
    if step := _declared_step(ds, dim, index, gaps):
        return step
    if bounds is not None and bounds.fits:
        span = bounds.width.max()
        # A leap day that the bounds' own calendar lacks makes one step two days long.
        if np.median(bounds.width) < 1.5 and span <= 2:
            return "daily"
        if 26 < span < 32:
            return "monthly"
        raise _unclear_step_error(dim, f"span up to {span:g} days")
    if not gaps.all():
        return "daily"
    like_months, day = _looks_like_months(index), np.asarray(index.day)
    if like_months and ((gaps == 1).any() or (not gaps.size and _frequency_letter(index) == "M")):
        return "monthly"
    if like_months and ds.attrs.get("frequency") == "mon":
        _check_still_months(dim, index, gaps)
        return "monthly"
    left_behind = bounds is not None and np.minimum(bounds.before, bounds.after).min() < -1
    resampled = like_months and (left_behind or _frequency_letter(index) in ("Q", "Y"))
    if resampled or (len(index) > 2 and (like_months or (day == day[0]).all())):
        raise _unclear_step_error(dim, "may be days, months or longer periods")
    return "daily"
