"""The time axis: which dimension it is, its step, and where each step lies in the year."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from xsolar.errors import InputError, check_choice, listing
from xsolar.numerics.geometry import MEAN_DAYS
from xsolar.numerics.residuals import SEASONS

#: Attribute of the time coordinate that settles its step.
DECLARED = "xsolar_time_step"

GROUPINGS = ("month", "season", "year")
MONTH_RULES = ("mean", "mean_day")

_MONTH_LENGTHS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


class Groups(NamedTuple):
    """Steps sorted into groups. ``dim`` is None where all are in one."""

    dim: Hashable | None
    labels: Any
    codes: np.ndarray


@dataclass(frozen=True)
class TimeAxis:
    """``step`` is "daily", "monthly" or "climatology". The arrays have one value for each step."""

    dim: Hashable
    step: str
    index: pd.Index
    month: np.ndarray
    #: The day of year on which each step starts, and how many days it spans.
    first_day: np.ndarray
    length: np.ndarray
    days_in_month: np.ndarray
    calendar: str = "standard"

    @property
    def size(self) -> int:
        return len(self.index)

    @property
    def season(self) -> np.ndarray:
        return self.month % 12 // 3

    @property
    def period(self) -> str:
        if self.step == "climatology":
            return "climatology"
        return f"{str(self.index.min())[:10]}/{str(self.index.max())[:10]}"

    def sun_days(self, month_rule: str) -> tuple[np.ndarray, np.ndarray, float]:
        """The first day, the number of days and the stretch of `geometry.Orbit`."""
        if self.step != "daily" and month_rule == "mean_day":
            return MEAN_DAYS[self.month - 1], np.ones_like(self.length), 1.0
        return self.first_day, self.length, 365 / 360 if self.calendar == "360_day" else 1.0

    def groups(self, by: Hashable | None) -> Groups:
        """Group by month, season or year, by the axis itself (each step alone), or not at all."""
        if by is None:
            return Groups(None, [0], np.zeros(self.size, int))
        if by == self.dim:
            return Groups(by, self.index, np.arange(self.size))
        check_choice("grouping", by, GROUPINGS)
        if by == "year" and self.step == "climatology":
            raise InputError("A 12-month climatology has no years. Use daily or monthly data.")
        keys = self.season if by == "season" else self.month if by == "month" else self.index.year
        labels, codes = np.unique(np.asarray(keys, int), return_inverse=True)
        return Groups(by, np.array(SEASONS)[labels] if by == "season" else labels, codes)

    def neighbours(self, days: int) -> tuple[np.ndarray, np.ndarray]:
        """Whether the calendar day so many days after each step is there, and its position."""
        own = np.arange(self.size)
        if self.step != "daily":
            return np.zeros(self.size, bool), own
        ordinals = day_numbers(self.index)
        positions = pd.Index(ordinals).get_indexer(ordinals + days)
        return positions >= 0, np.where(positions >= 0, positions, own)


def _is_time(variable: xr.Variable) -> bool:
    if variable.dtype.kind == "M":
        return True
    if variable.dtype != object or variable.chunks is not None or not variable.size:
        return False
    return hasattr(variable.to_numpy().flat[0], "calendar")


def candidates(ds: xr.Dataset) -> list[Hashable]:
    """The dimensions that could be time, or else such a scalar coordinate."""
    dims = [dim for dim in ds.dims if dim in ds.variables and _is_time(ds.variables[dim])]
    if not dims and "month" in ds.dims:
        return ["month"]
    return dims or [
        name
        for name, coordinate in ds.coords.items()
        if coordinate.ndim <= 1 and _is_time(coordinate.variable) and "time" in str(name)
    ]


def find(ds: xr.Dataset) -> Hashable:
    """The name of the time coordinate."""
    found = candidates(ds)
    if len(found) > 1 and "time" not in found:
        raise InputError(
            f"Several coordinates could be time: {listing(map(repr, found))}. "
            "Rename the right one to 'time'."
        )
    if not found:
        undecoded = (
            f" 'time' holds {ds['time'].dtype}, not dates." if "time" in ds.variables else ""
        )
        raise InputError(
            f"No time axis was found among the dimensions ({listing(ds.dims) or 'none'})."
            f"{undecoded} Give the Dataset a coordinate of dates (with xr.decode_cf or "
            "pd.to_datetime), or a 'month' dimension of 1 to 12."
        )
    return "time" if "time" in found else found[0]


def with_time_dimension(ds: xr.Dataset) -> xr.Dataset:
    """Make time a dimension where it is a scalar, or lies along one of another name."""
    name = find(ds)
    if name in ds.dims:
        return ds
    return ds.swap_dims({ds[name].dims[0]: name}) if ds[name].ndim else ds.expand_dims(name)


def dates(ds: xr.Dataset, dim: Hashable) -> pd.Index:
    """The time index, checked to be neither empty, nor undated, nor repeated."""
    index = ds.get_index(dim)
    if not len(index):
        raise InputError(f"{dim!r} is empty. Check the period that you selected.")
    if index.hasnans:
        raise InputError(
            f"{dim!r} has steps without a date. Drop them: ds.sel({dim}=ds.{dim}.notnull())."
        )
    if not index.is_unique:
        repeated = listing(index[index.duplicated()].unique(), 3)
        raise InputError(
            f"{dim!r} has duplicates: {repeated}. Keep one of each: ds.drop_duplicates({dim!r})."
        )
    return index


def day_numbers(index: pd.Index) -> np.ndarray:
    """A number for each step's date, such that consecutive days differ by 1."""
    if isinstance(index, pd.DatetimeIndex):
        return index.tz_localize(None).to_numpy().astype("datetime64[D]").astype(np.int64)
    return np.array([moment.toordinal() for moment in index])


def _span(ds: xr.Dataset, dim: Hashable) -> float | None:
    """The longest step in days, by the time bounds, if they can be had without computing."""
    name = ds[dim].attrs.get("bounds", ds[dim].encoding.get("bounds"))
    if name not in ds.variables or ds[name].chunks is not None or ds[name].ndim != 2:
        return None
    if not _is_time(ds.variables[name]):
        return None
    bounds = ds[name].transpose(dim, ...).to_numpy()
    return float(pd.to_timedelta(bounds[:, -1] - bounds[:, 0]).max() / pd.Timedelta(days=1))


def _step(ds: xr.Dataset, dim: Hashable, index: Any) -> str:
    if np.unique(day_numbers(index)).size < len(index):
        raise InputError(
            f"{dim!r} has several steps a day. Make days from them first: ds.solar.daily()."
        )
    months = np.sort(np.asarray(index.year) * 12 + np.asarray(index.month))
    declared, span = ds[dim].attrs.get(DECLARED), _span(ds, dim)
    if (np.diff(months) == 0).any():
        return "daily"
    if declared is not None:
        return str(declared)
    if span is not None and 0 < span < 32:
        return "monthly" if span > 26 else "daily"
    day, last = np.asarray(index.day), np.asarray(index.days_in_month)
    stamped_like_months = (day == 1).all() or (day == last).all() or (abs(day - 15.5) < 2).all()
    if stamped_like_months and (np.diff(months) == 1).any():
        return "monthly"
    if span or (stamped_like_months and len(index) > 2):
        raise InputError(
            f"The steps of {dim!r} lie months apart, and may be days, months or longer periods. "
            'Only days and months can be used: say which with ds.solar.declare(time_step="daily") '
            'or "monthly".'
        )
    return "daily"


def read(ds: xr.Dataset) -> TimeAxis:
    """The time axis of a Dataset in which time is a dimension."""
    dim = find(ds)
    index: Any = dates(ds, dim)
    if dim not in ds.variables or not _is_time(ds.variables[dim]):
        if dim not in ds.variables or not index.isin(range(1, 13)).all():
            raise InputError(
                f"'month' must hold month numbers from 1 to 12, and holds {listing(index, 4)}. "
                "Set them with ds.assign_coords(month=range(1, 13))."
            )
        month = index.to_numpy().astype(int)
        length = _MONTH_LENGTHS[month - 1]
        first = np.cumsum(_MONTH_LENGTHS)[month - 1] - length + 1
        return TimeAxis(dim, "climatology", index, month, first, length, length)

    step = _step(ds, dim, index)
    month, day, first, in_month = (
        np.asarray(getattr(index, field), int)
        for field in ("month", "day", "dayofyear", "days_in_month")
    )
    calendar = getattr(index, "calendar", "standard")
    if step == "monthly":
        return TimeAxis(dim, step, index, month, first - day + 1, in_month, in_month, calendar)
    return TimeAxis(dim, step, index, month, first, np.ones_like(first), in_month, calendar)
