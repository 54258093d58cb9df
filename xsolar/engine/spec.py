"""What a task needs, beside the bare arrays, to make sense of them. It holds no xarray object."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xsolar.catalogue.registry import factors_of
from xsolar.inputs.selection import Selection
from xsolar.inputs.time.time_axis import Groups, day_numbers
from xsolar.inputs.units import Conversion
from xsolar.numerics.geometry import Orbit
from xsolar.numerics.samples import ONE


class Steps(NamedTuple):
    """One value for each time step."""

    #: Consecutive days differ by 1.
    day: np.ndarray
    #: The day of year on which the step starts, and how many days it spans.
    first_day: np.ndarray
    length: np.ndarray
    days_in_month: np.ndarray
    group: np.ndarray
    season: np.ndarray

    def take(self, key: slice | np.ndarray) -> "Steps":
        return Steps(*(array[key] for array in self))


@dataclass(frozen=True)
class JobSpec:
    """How to read the arrays of a job, for some stretch of time.

    A tile has a column for each step. Where terms look at other days, absent dates get a blank
    one too, so that the next day is always the next column. The tile's columns are its "days".
    """

    names: tuple[str, ...]
    #: The channels, which are the variables that are read, in the order of the arrays.
    channels: Mapping[str, Conversion]
    #: For each name and channel, the channels that a day cannot do without.
    sources: Mapping[str, tuple[str, ...]]
    geometry: str
    stretch: float
    daily: bool
    screen: bool
    #: How many days before and after a day its terms look. If any, the steps are in rising order.
    halo: int
    groups: int
    steps: Steps
    #: How many of the first and last steps are only there for their neighbours to look at.
    margins: tuple[int, int] = (0, 0)
    #: Whether the job is large enough for the compiled kernels.
    compiled: bool = False
    #: Whether the days are summed. If no term looks at other days, they are then read in the order
    #: that the sums need.
    for_sums: bool = False

    @classmethod
    def of(cls, selection: Selection, groups: Groups) -> "JobSpec":
        time, settings = selection.data.time, selection.settings
        first_day, length, stretch = time.sun_days(settings.month_rule)
        # Months have no neighbouring days, so they count as just out of each other's reach.
        spaced = np.arange(time.size) * (selection.halo + 1)
        day = day_numbers(time.index) if time.step == "daily" else spaced
        return cls(
            names=selection.names,
            channels={name: found.conversion for name, found in selection.measurements.items()},
            sources=selection.sources,
            geometry=settings.geometry,
            stretch=stretch,
            daily=time.step == "daily",
            screen=settings.screen,
            halo=selection.halo,
            groups=len(groups.labels),
            steps=Steps(day, first_day, length, time.days_in_month, groups.codes, time.season),
        )

    def at(self, steps: np.ndarray) -> "JobSpec":
        """For arrays that hold only these steps, in this order."""
        return replace(self, steps=self.steps.take(steps), margins=(0, 0))

    def during(self, start: int, stop: int) -> "JobSpec":
        """For arrays that hold these steps, and margins as wide as the reach if there is room."""
        before, after = min(start, self.halo), min(self.size - stop, self.halo)
        steps = self.steps.take(slice(start - before, stop + after))
        return replace(self, steps=steps, margins=(before, after))

    @property
    def size(self) -> int:
        return self.steps.day.size

    @property
    def own(self) -> slice:
        """The steps between the margins."""
        return slice(self.margins[0], self.size - self.margins[1])

    @cached_property
    def _day_of_step(self) -> np.ndarray:
        return np.append(0, np.cumsum(np.diff(self.steps.day).clip(1, self.halo + 1)))

    @cached_property
    def step_of_day(self) -> np.ndarray:
        """An absent date points to the step before it."""
        if self.for_sums and not self.halo:
            return np.lexsort((self.steps.season, self.steps.group))
        return np.searchsorted(self._day_of_step, np.arange(self._day_of_step[-1] + 1), "right") - 1

    @cached_property
    def absent(self) -> np.ndarray:
        return np.flatnonzero(np.diff(self.step_of_day) == 0) + 1

    @cached_property
    def days(self) -> Steps:
        return self.steps.take(self.step_of_day)

    @cached_property
    def own_days(self) -> slice | np.ndarray:
        """The days that have results."""
        return self._day_of_step[self.own] if self.absent.size else self.own

    @cached_property
    def by_group(self) -> np.ndarray:
        """Those days in the order of their groups. Days that must move go by season too."""
        own = np.arange(self.step_of_day.size)[self.own_days]
        if own.size == self.step_of_day.size and (np.diff(self.days.group) >= 0).all():
            return own
        return own[np.lexsort((self.days.season[own], self.days.group[own]))]

    @cached_property
    def factors(self) -> dict[str, tuple[str, ...]]:
        """For each name, those whose rows make it. A product of two others needs no row."""
        each = {name: factors_of(name) for name in self.names}
        return {name: pair if each.keys() >= set(pair) else (name,) for name, pair in each.items()}

    @cached_property
    def rows(self) -> dict[str, int]:
        """Where the values of the names lie, when they are stacked."""
        stored = (name for name, factors in self.factors.items() if len(factors) == 1)
        return {name: i for i, name in enumerate(stored)}

    @cached_property
    def columns(self) -> dict[str, tuple[int, int]]:
        """Each name as the product of two rows, as `Samples` has them."""
        return {
            name: (self.rows[first], self.rows[second[0]] if second else ONE)
            for name, (first, *second) in self.factors.items()
        }

    @cached_property
    def orbit(self) -> Orbit:
        return Orbit(self.geometry, self.days.first_day, self.days.length, self.stretch)
