"""The time axis: which dimension it is, its step, and where each step lies in the year."""

import re
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from xsolar.advice import call
from xsolar.errors import InputError, check_choice, listing
from xsolar.inputs.names import roles
from xsolar.inputs.time import layouts, time_step
from xsolar.numerics.geometry import MEAN_DAYS
from xsolar.numerics.samples import SEASONS

DECLARED = time_step.DECLARED

#: Attribute of the time coordinate that says where its stamps lie once `read_table` has moved them.
#: It outranks what the user knows of the file.
STAMP = "xsolar_stamp"

GROUPINGS = ("month", "season", "year")
MONTH_RULES = ("mean", "mean_day")

_MONTH_LENGTHS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


class Groups(NamedTuple):
    """Steps sorted into groups. ``dim`` is None where all are in one."""

    dim: Hashable | None
    #: The label of each group.
    labels: Any
    #: For each step, the position of its group in `labels`.
    codes: np.ndarray


@dataclass(frozen=True)
class TimeAxis:
    """A time axis of days, months or the twelve months of a climatology.

    ``step`` is "daily", "monthly" or "climatology". The arrays have one value for each step.
    ``index`` has a date within each step. Where stamps lie outside the day or month that they stand
    for, it differs from the Dataset's coordinate, which is the one to label results with.
    """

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
        """Each step's season, from 0 for December to February to 3 for September to November."""
        return self.month % 12 // 3

    @property
    def month_number(self) -> np.ndarray:
        """Each step's month, counted from January of year 0. A climatology lies in that year."""
        years = 0 if self.step == "climatology" else np.asarray(self.index.year, int)
        return 12 * years + self.month - 1

    @property
    def step_number(self) -> np.ndarray:
        """Each step's number in the calendar, such that consecutive steps differ by 1."""
        return day_numbers(self.index) if self.step == "daily" else self.month_number

    @property
    def period(self) -> str:
        """The first and last date, as "2001-01-01/2020-12-31", or "climatology"."""
        if self.step == "climatology":
            return "climatology"
        return f"{str(self.index.min())[:10]}/{str(self.index.max())[:10]}"

    def month_starts(self) -> Any:
        """The first day of each month, from that of the first step to that of the last."""
        first = self.index.min()
        return xr.date_range(
            f"{first.year:04}-{first.month:02}-01",
            periods=np.ptp(self.month_number) + 1,
            freq="MS",
            calendar=self.calendar,
            use_cftime=isinstance(self.index, xr.CFTimeIndex),
            unit=getattr(self.index, "unit", "ns"),
        )

    def sun_days(self, month_rule: str) -> tuple[np.ndarray, np.ndarray, float]:
        """Return the days over which each step's sun is averaged, as `geometry.Orbit` takes them.

        They are the first day of the year, the number of days, and the calendar's `stretch`.
        """
        if self.step != "daily" and month_rule == "mean_day":
            return MEAN_DAYS[self.month - 1], np.ones_like(self.length), 1.0
        return self.first_day, self.length, stretch(self.calendar)

    def groups(self, by: Hashable | None) -> Groups:
        """Group by month, season or year, by the axis itself (each step alone), or not at all."""
        if by is None:
            return Groups(None, [0], np.zeros(self.size, int))
        if by == self.dim:
            return Groups(by, self.index, np.arange(self.size))
        check_choice("grouping", by, GROUPINGS)
        if by == "year" and self.step == "climatology":
            raise InputError("A 12-month climatology has no years. Use daily or monthly data.")
        keys = self.index.year if by == "year" else getattr(self, str(by))
        labels, codes = np.unique(np.asarray(keys, int), return_inverse=True)
        return Groups(by, np.array(SEASONS)[labels] if by == "season" else labels, codes)


def stretch(calendar: str) -> float:
    """Return the factor that turns a calendar's day of the year into that of a 365-day year."""
    return 365 / 360 if calendar == "360_day" else 1.0


def _is_time(variable: xr.Variable) -> bool:
    """Whether a variable holds dates, of NumPy or of cftime. Lazy values are not read."""
    if variable.dtype.kind == "M":
        return True
    if variable.dtype != object:
        return False
    if variable.chunks is not None or not variable.size:
        return "calendar" in variable.encoding or not variable.size
    return hasattr(variable.to_numpy().flat[0], "calendar")


def candidates(ds: xr.Dataset) -> list[Hashable]:
    """The dimensions that could be time, or else the other variables that could."""
    dims = [dim for dim in ds.dims if dim in ds.variables and _is_time(ds.variables[dim])]
    if not dims and "month" in ds.dims:
        return ["month"]
    return dims or [
        name
        for name, variable in ds.variables.items()
        if re.search("(time|date)$", str(name), re.IGNORECASE)
        and _is_time(variable)
        and (variable.ndim <= 1 or layouts.is_ragged(ds, name))
    ]


def find(ds: xr.Dataset) -> Hashable:
    """The name of the time coordinate."""
    names = candidates(ds)
    if len(names) > 1 and "time" not in names:
        raise InputError(
            f"Several coordinates could be time: {listing(map(repr, names))}. "
            "Rename the right one to 'time'."
        )
    if not names:
        undecoded = ""
        if (time := ds.variables.get("time")) is not None:
            fault = f"has {time.ndim} dimensions" if time.ndim > 1 else f"holds {time.dtype}"
            undecoded = f" 'time' {fault}, not a series of dates."
        raise InputError(
            f"No time axis was found among the dimensions ({listing(ds.dims) or 'none'})."
            f"{undecoded} Give the Dataset a coordinate of dates (with xr.decode_cf or "
            "pd.to_datetime), or a 'month' dimension of 1 to 12."
        )
    return "time" if "time" in names else names[0]


def with_time_dimension(ds: xr.Dataset) -> xr.Dataset:
    """The Dataset with time as one dimension, and with its time bounds in memory."""
    ds = _along_time(layouts.by_valid_time(ds, find(ds)))
    dim = find(ds)
    if dim not in ds.indexes or not _is_time(ds.variables[dim]):
        return ds
    return time_step.with_bounds_read(ds, dim, layouts.valid_times(ds, dim))


def _along_time(ds: xr.Dataset) -> xr.Dataset:
    """Make time a dimension where it is a scalar, or lies along one of another name."""
    name = find(ds)
    if name in ds.variables and layouts.is_ragged(ds, name):
        return layouts.to_grid(ds, name)
    if name in ds.dims:
        return ds
    if ds[name].ndim:
        return ds.swap_dims({ds[name].dims[0]: name})
    # Positions and the grid mapping must not come to vary in time with the measurements.
    fixed = [n for role in roles.POSITION for n in roles.candidates(ds, role)]
    fixed += [n for n, v in ds.variables.items() if "grid_mapping_name" in v.attrs]
    return ds.set_coords([name, *fixed]).expand_dims(name)


def dates(ds: xr.Dataset, dim: Hashable) -> pd.Index:
    """The stamps of the steps, checked to be neither empty, nor undated, nor repeated."""
    index = layouts.valid_times(ds, dim)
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


def day_of_year(index: Any) -> np.ndarray:
    """Return each date's day of the year, from 1, for an index of pandas or of cftime."""
    return np.asarray(index.day_of_year if hasattr(index, "day_of_year") else index.dayofyear, int)


def day_numbers(index: pd.Index) -> np.ndarray:
    """A number for each step's date, such that consecutive days differ by 1."""
    if isinstance(index, pd.DatetimeIndex):
        return index.tz_localize(None).to_numpy().astype("datetime64[D]").astype(np.int64)
    return np.array([moment.toordinal() for moment in index])


def is_sub_daily(ds: xr.Dataset) -> bool:
    """Whether some day has several steps."""
    dim = find(ds)
    if dim not in ds.variables or not _is_time(ds.variables[dim]):
        return False
    return np.unique(day_numbers(dates(ds, dim))).size < ds.sizes[dim]


def declared(ds: xr.Dataset, step: str) -> dict[str, Any]:
    """Return the attributes with which `declare` stores a time step on the time coordinate.

    The spacing of the dates is stored too, so that later resampling can be noticed.
    """
    index: Any = ds.indexes.get(find(ds))
    dated = isinstance(index, pd.DatetimeIndex | xr.CFTimeIndex)
    spacing = time_step.spacing(index.dropna()) if dated else -1
    return {DECLARED: step, time_step.SPACING: spacing}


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

    if is_sub_daily(ds):
        raise InputError(
            f"{dim!r} has several steps a day. Make days from them first: " + call("daily") + "."
        )
    bounds = time_step.read_bounds(ds, dim, index)
    index = time_step.within_steps(ds, dim, index, bounds)
    step = time_step.infer(ds, dim, index, bounds)
    first = day_of_year(index)
    month, day, in_month = (
        np.asarray(getattr(index, field), int) for field in ("month", "day", "days_in_month")
    )
    calendar = getattr(index, "calendar", "standard")
    if step == "monthly":
        return TimeAxis(dim, step, index, month, first - day + 1, in_month, in_month, calendar)
    return TimeAxis(dim, step, index, month, first, np.ones_like(first), in_month, calendar)
