"""What a task must know, beside the bare arrays, to make sense of them.

These records hold no xarray object, so they are cheap to send to a dask worker.
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from xsolar.catalogue.registry import factors_of
from xsolar.inputs.selection import Selection
from xsolar.inputs.time.time_axis import Groups, day_numbers
from xsolar.inputs.units import Conversion
from xsolar.numerics.geometry import Orbit
from xsolar.numerics.samples import ONE


@dataclass(frozen=True, kw_only=True)
class Timeline:
    """The time steps along the last axis of a job's arrays.

    Every field that is an array has one value for each step.
    """

    #: The position of each step in time. Consecutive days differ by 1.
    number: np.ndarray
    #: The group of each step, such as its month or year, counted from 0.
    group: np.ndarray
    #: How many steps before and after a step the job looks. If any, the steps are in rising order.
    halo: int = 0
    #: How many of the first and the last steps belong to the dask blocks on either side. They are
    #: only there to be looked at, and get no results.
    margins: tuple[int, int] = (0, 0)

    @property
    def size(self) -> int:
        """The number of steps, with the margins."""
        return self.number.size

    @property
    def interior(self) -> slice:
        """The steps between the margins, which get results."""
        return slice(self.margins[0], self.size - self.margins[1])

    def at(self, steps: slice | np.ndarray) -> Self:
        """Return the description of arrays that hold only these steps, in this order."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        cut: dict[str, Any] = {n: x[steps] for n, x in values.items() if isinstance(x, np.ndarray)}
        return replace(self, **cut, margins=(0, 0))

    def during(self, start: int, stop: int) -> Self:
        """Return the description of the steps start…stop, with a margin for the halo on each side.

        A margin is narrower than the halo only at the ends of the record.
        """
        before, after = min(start, self.halo), min(self.size - stop, self.halo)
        return replace(self.at(slice(start - before, stop + after)), margins=(before, after))


@dataclass(frozen=True, kw_only=True)
class JobSpec(Timeline):
    """How a `Tile` turns a job's arrays into screened values and terms.

    A *channel* is a variable that the job reads, named after its role.

    The columns of a tile are called its *days*, and they are not always the steps of the arrays.
    With a halo, absent dates get a blank column, so that tomorrow is always the next column.
    Without one, a reduction reads the steps sorted by group and season, as its sums need them.
    """

    #: The roles and terms that the job may ask a tile for.
    names: tuple[str, ...]
    #: Each channel's conversion to its internal unit, in the order of the arrays.
    channels: Mapping[str, Conversion]
    #: For each name and channel, the channels that must be good for a day to count.
    sources: Mapping[str, tuple[str, ...]]
    #: The name of the formulas for the sun's path.
    geometry: str
    #: The factor from the calendar's day of the year to that of a 365-day year.
    stretch: float
    #: Whether the steps are days, and not months.
    daily: bool
    #: Whether values outside their physical limits are left out.
    screen: bool
    #: The number of groups in the whole record.
    groups: int
    #: The day of the year on which each step starts, and the number of days that it spans.
    first_day: np.ndarray
    length: np.ndarray
    days_in_month: np.ndarray
    #: The calendar month of each step, from 1 to 12.
    month: np.ndarray
    #: The season of each step, from 0 for DJF to 3 for SON.
    season: np.ndarray
    #: Whether the job is large enough to be worth the compiled kernels.
    compiled: bool = False
    #: Whether the job is a reduction.
    for_sums: bool = False

    @classmethod
    def of(cls, selection: Selection, groups: Groups) -> "JobSpec":
        """Describe the variables of a selection, with their steps in these groups."""
        time, settings = selection.data.time, selection.settings
        first_day, length, stretch = time.sun_days(settings.month_rule)
        if time.step == "daily":
            number = day_numbers(time.index)
        else:
            # Space months one more than the halo apart, so that lagged terms are NaN.
            number = np.arange(time.size) * (selection.halo + 1)
        return cls(
            number=number,
            group=groups.codes,
            halo=selection.halo,
            names=selection.names,
            channels={name: item.conversion for name, item in selection.measurements.items()},
            sources=selection.sources,
            geometry=settings.geometry,
            stretch=stretch,
            daily=time.step == "daily",
            screen=settings.screen,
            groups=len(groups.labels),
            first_day=first_day,
            length=length,
            days_in_month=time.days_in_month,
            month=time.month.astype(np.int8),
            season=time.season,
        )

    @cached_property
    def _day_of_step(self) -> np.ndarray:
        """The tile's column for each step. A gap in time gets at most ``halo`` blank columns."""
        return np.append(0, np.cumsum(np.diff(self.number).clip(1, self.halo + 1)))

    @cached_property
    def step_of_day(self) -> np.ndarray:
        """The step that each column of a tile is read from. An absent date repeats a step."""
        if self.for_sums and not self.halo:
            return np.lexsort((self.season, self.group))
        columns = np.arange(self._day_of_step[-1] + 1)
        return np.searchsorted(self._day_of_step, columns, "right") - 1

    @cached_property
    def absent(self) -> np.ndarray:
        """The columns of a tile that stand for absent dates, and so must be blanked."""
        return np.flatnonzero(np.diff(self.step_of_day) == 0) + 1

    @cached_property
    def days(self) -> "JobSpec":
        """This record with one value for each column of a tile, as in ``spec.days.season``."""
        return self.at(self.step_of_day)

    @cached_property
    def result_days(self) -> slice | np.ndarray:
        """The columns of a tile that get results: all but the margins and the absent dates."""
        return self._day_of_step[self.interior] if self.absent.size else self.interior

    @cached_property
    def sample_order(self) -> np.ndarray:
        """The `result_days` sorted by group, as a reduction sums them.

        If the columns must be copied anyway, they are sorted by season within each group too,
        because errors are summed faster over long runs of one season.
        """
        days = np.arange(self.step_of_day.size)[self.result_days]
        if days.size == self.step_of_day.size and (np.diff(self.days.group) >= 0).all():
            return days
        return days[np.lexsort((self.days.season[days], self.days.group[days]))]

    @cached_property
    def factors(self) -> dict[str, tuple[str, ...]]:
        """Map each name to its stored factors.

        A product of two other names of the job maps to those two, and is multiplied out inside the
        kernels. Any other name is stored, and maps to itself alone.
        """
        names, factors = set(self.names), {}
        for name in self.names:
            parts = factors_of(name)
            factors[name] = parts if names.issuperset(parts) else (name,)
        return factors

    @cached_property
    def rows(self) -> dict[str, int]:
        """Map each stored name to its index along the first axis of `Tile.rows`."""
        stored = [name for name, factors in self.factors.items() if len(factors) == 1]
        return {name: i for i, name in enumerate(stored)}

    @cached_property
    def columns(self) -> dict[str, tuple[int, int]]:
        """Map each name to the two `rows` whose product it is. The second may be `ONE`."""
        return {
            name: (self.rows[first], self.rows[second[0]] if second else ONE)
            for name, (first, *second) in self.factors.items()
        }

    @cached_property
    def orbit(self) -> Orbit:
        """The part of the sun's geometry that depends on the date alone, for a tile's columns."""
        return Orbit(self.geometry, self.days.first_day, self.days.length, self.stretch)
