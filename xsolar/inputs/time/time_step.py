"""Whether the steps of a time axis are days or months.

The dates come first. Bounds, a declaration and the `frequency` attribute all outlast resampling,
so they settle only what the dates leave open.
"""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from xsolar.advice import Choice, call
from xsolar.errors import InputError, check_choice, warn
from xsolar.inputs.storage.laziness import load

# What time bounds say: how long each step is, and where in it the stamp lies.


_DAY = pd.Timedelta(days=1)

#: By how much a stamp may miss a bound and still lie on it, as a share of the step.
_SLACK = 0.01


class Reach(NamedTuple):
    """How many days the bounds of each step reach before and after its stamp."""

    before: np.ndarray
    after: np.ndarray
    #: Whether each stamp lies within its bounds. Moving or resampling stamps leaves bounds behind.
    holds_stamps: bool
    #: Whether, besides, the bounds can be those of these steps: not empty, overlapping or averaged.
    fits: bool

    @property
    def width(self) -> np.ndarray:
        return self.before + self.after


def middle_name(dim: Hashable) -> str:
    """The coordinate that dates the steps of a result, which cannot carry bounds."""
    return f"{dim}_middle"


def _name(ds: xr.Dataset, dim: Hashable) -> Hashable | None:
    time = ds.variables[dim]
    stated = time.attrs.get("bounds", time.encoding.get("bounds"))
    for name in (stated, f"{dim}_bnds", f"{dim}_bounds"):
        if (found := ds.variables.get(name)) is not None and found.dtype.kind in "MO":
            along = dim in found.dims or time.size == 1
            if along and found.size == 2 * time.size > 0:
                return name
    return None


def _wall_clock(index: Any) -> Any:
    return index.tz_localize(None) if isinstance(index, pd.DatetimeIndex) else index


def _days(spans: Any) -> np.ndarray:
    return np.asarray(pd.to_timedelta(spans) / _DAY)


def _span(stamp: Any, edge: Any) -> Any:
    """From a cftime stamp to an edge, which `convert_calendar` leaves on its old calendar."""
    if getattr(edge, "calendar", None) == stamp.calendar:
        return edge - stamp
    try:
        return type(stamp)(*edge.timetuple()[:6]) - stamp
    except (AttributeError, ValueError):  # no date, or none on this calendar
        return pd.NaT


def _offsets(edges: np.ndarray, index: Any) -> np.ndarray:
    """The days from each stamp to its two edges, or NaN."""
    flat, stamps = edges.ravel(), np.repeat(_wall_clock(index).to_numpy(), 2)
    if not isinstance(index, pd.DatetimeIndex):
        own = flat if flat.dtype == object else pd.DatetimeIndex(flat)
        spans = [_span(stamp, edge) for stamp, edge in zip(stamps, own, strict=True)]
        return _days(spans).reshape(-1, 2)
    if hasattr(flat[0], "calendar"):
        flat = flat.astype(str)  # the stamps were converted to the standard calendar
    moments = pd.to_datetime(flat, utc=True, errors="coerce").tz_localize(None).to_numpy()
    # numpy has no time zones, so beside stamps that have one, bounds are in UTC or in local time.
    clocks = [stamps] if index.tz is None else [stamps, np.repeat(index.tz_convert(None), 2)]
    readings = [_days(moments - np.asarray(clock)).reshape(-1, 2) for clock in clocks]
    return min(readings, key=lambda days: np.nansum(abs(np.c_[days, days.mean(1)]).min(1)))


def read_bounds(ds: xr.Dataset, dim: Hashable, index: Any) -> Reach | None:
    """What the bounds say of these stamps, if the Dataset has any."""
    if (name := _name(ds, dim)) is None:
        return None
    edges = load(ds.variables[name]).transpose(dim, ..., missing_dims="ignore").to_numpy()
    offsets = np.sort(_offsets(edges, index), axis=1)
    # Steps that were added later have no bounds, and a model's first record may have empty ones.
    if not (known := offsets[:, 1] > offsets[:, 0]).any():
        return None
    offsets[~known] = np.median(offsets[known], axis=0)
    before, after = -offsets[:, 0], offsets[:, 1]
    slack = _SLACK * (before + after)
    holds_stamps = bool(((before >= -slack) & (after >= -slack)).all())

    stamps = _wall_clock(index).to_numpy()
    starts = np.sort((_days(stamps - stamps[0]) - before)[known])
    gaps, width = np.diff(starts), np.median(before + after)
    overlap = (gaps < width / 2).any()
    # The mean of a month's daily bounds starts at noon or at midnight, by the month's length.
    averaged = 0.9 < width < 1.1 and (gaps > 26).all() and (abs(gaps % 1 - 0.5) < 0.1).any()
    return Reach(before, after, holds_stamps, holds_stamps and not overlap and not averaged)


def _middles(index: Any, found: Reach) -> Any:
    """The middles of the steps, if stamps on their edges name another day or month; else None."""
    width = np.median(found.width)
    on_edge = np.minimum(found.before, found.after) <= _SLACK * found.width
    if not found.fits or width < 0.9 or not on_edge.any():
        return None
    # A day from noon to noon keeps the date of its stamp.
    half = (found.after - found.before) / 2 * 86400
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
    """Selecting variables drops the bounds. Whole years that are one step late still show."""
    name = ds.variables[dim].attrs.get("bounds")
    first, last = ((date.month, date.day, date.hour) for date in (index.min(), index.max()))
    late = first == (1, 2, 0) or (first == (2, 1, 0) and (np.asarray(index.day) == 1).all())
    if name and name not in ds.variables and late and last == (1, 1, 0):
        warn(
            f"{dim!r} seems to stamp each step with the first moment of the next, and its bounds "
            f"{name!r} are not in the Dataset. Keep them when you select variables, or else each "
            "value is taken for the following day or month."
        )


def within_steps(ds: xr.Dataset, dim: Hashable, index: Any, found: Reach | None) -> Any:
    """A date within each step. That is its stamp, unless this is, say, the next midnight."""
    if found is not None:
        middles = _middles(index, found)
    elif (kept := ds.variables.get(middle_name(dim))) is not None and kept.size == len(index):
        middles = load(kept).set_dims([dim]).to_index_variable().to_index()
    else:
        middles = None
        _warn_of_lost_bounds(ds, dim, index)
    return index if middles is None or middles.hasnans or not middles.is_unique else middles


def attached(ds: xr.Dataset, dim: Hashable, index: Any) -> xr.Dataset:
    """The Dataset with its bounds loaded, and the middles of its steps if the stamps mislead.

    The stamps stay, so that results line up with the user's Dataset.
    """
    if (name := _name(ds, dim)) is None or index.hasnans:
        return ds
    if ds.variables[name].chunks is not None:
        ds = ds.assign({name: load(ds.variables[name])})
    found = read_bounds(ds, dim, index)
    if found is None or (middles := _middles(index, found)) is None:
        return ds
    attrs = {"long_name": "middle of the time step"}
    return ds.assign_coords({middle_name(dim): (dim, middles.to_numpy(), attrs)})


#: Attributes of the time coordinate: its step, and its `spacing` when that was declared.
DECLARED, SPACING = "xsolar_time_step", "xsolar_time_spacing"

_WEEKS = -2


def _month_gaps(index: Any) -> np.ndarray:
    """The months from each date to the next: 0 where two share a month."""
    return np.diff(np.sort(np.asarray(index.year) * 12 + np.asarray(index.month)))


def spacing(index: Any) -> int:
    """The fewest months between two dates, -1 if there is only one, or else `_WEEKS`."""
    return _WEEKS if _like_weeks(index) else int(min(_month_gaps(index), default=-1))


def _like_weeks(index: Any) -> bool:
    """Whether the dates lie regularly apart, as those of weeks or ten-day periods do."""
    # Most records are too dense for that, and subtracting all of cftime's dates is slow.
    if len(index) < 2 or (index.max() - index.min()).days < 5 * (len(index) - 1):
        return False
    ordered = index.sort_values()
    days = np.asarray(pd.to_timedelta(ordered[1:] - ordered[:-1]).days)
    return days.size > 5 and 5 <= days.min() <= 16 and np.mean(days <= 1.4 * days.min()) > 0.8


def _like_months(index: Any) -> bool:
    """Whether all dates are where months are stamped. ECMWF's monthly means are valid on day 2."""
    day, last = np.asarray(index.day), np.asarray(index.days_in_month)
    return any(at.all() for at in (day == 1, day == 2, abs(day - 15.5) < 2, day == last))


def _rule(index: Any) -> str:
    """The first letter of the rule that made the dates, where pandas remembers it."""
    rule = index.freqstr if isinstance(index, pd.DatetimeIndex) else None
    return (rule or "").lstrip("-0123456789")[:1]


def _unclear(dim: Hashable, found: str) -> InputError:
    return InputError(
        f"The steps of {dim!r} {found}. Only days and months can be used: if they are either, "
        "say which with " + call("declare", time_step=Choice("daily")) + ' or "monthly".'
    )


def _check_still_months(dim: Hashable, index: Any, gaps: np.ndarray) -> None:
    """Steps that were months may since have been averaged to seasons or years."""
    if _rule(index) in ("Q", "Y"):
        raise _unclear(dim, "were months, and are now seasons or years")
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


def _check_not_weeks(ds: xr.Dataset, dim: Hashable, index: Any) -> None:
    if _like_weeks(index) and ds.variables[dim].attrs.get(SPACING) != _WEEKS:
        warn(
            f"The steps of {dim!r} are taken for single days, but lie as far apart as weeks or "
            "ten-day periods. Means of such periods cannot be used: average them to months, in "
            f'Python with ds.resample({dim}="MS").mean(). If they are days, confirm it with '
            + call("declare", time_step=Choice("daily"))
            + "."
        )


def _declared(ds: xr.Dataset, dim: Hashable, index: Any, gaps: np.ndarray) -> str | None:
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
    return None if step == "daily" and _like_months(index) else str(step)


def infer(ds: xr.Dataset, dim: Hashable, index: Any, reach: Reach | None) -> str:
    """The step, "daily" or "monthly", of dates that all differ."""
    gaps = _month_gaps(index)
    if not (reach is not None and reach.fits):
        _check_not_weeks(ds, dim, index)
    if step := _declared(ds, dim, index, gaps):
        return step
    if reach is not None and reach.fits:
        span = reach.width.max()
        # A leap day that the bounds' own calendar lacks makes one step two days long.
        if np.median(reach.width) < 1.5 and span <= 2:
            return "daily"
        if 26 < span < 32:
            return "monthly"
        raise _unclear(dim, f"span up to {span:g} days")
    if not gaps.all():
        return "daily"
    like_months, day = _like_months(index), np.asarray(index.day)
    if like_months and ((gaps == 1).any() or (not gaps.size and _rule(index) == "M")):
        return "monthly"
    if like_months and ds.attrs.get("frequency") == "mon":
        _check_still_months(dim, index, gaps)
        return "monthly"
    left_behind = reach is not None and np.minimum(reach.before, reach.after).min() < -1
    resampled = like_months and (left_behind or _rule(index) in ("Q", "Y"))
    if resampled or (len(index) > 2 and (like_months or (day == day[0]).all())):
        raise _unclear(dim, "may be days, months or longer periods")
    return "daily"
