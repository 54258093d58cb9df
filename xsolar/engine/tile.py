"""The second step on a piece of the inputs: terms, made by name from the clean values."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property

import numpy as np

from xsolar.catalogue.records import DAILY, ONLY_SUNNY, Step, split_neighbour
from xsolar.catalogue.registry import TERMS
from xsolar.engine import memory
from xsolar.engine.spec import JobSpec
from xsolar.inputs import screening
from xsolar.numerics import kernels
from xsolar.numerics.geometry import FROM_DAY, FROM_LATITUDE, Sun
from xsolar.numerics.samples import GOOD, MISSING, REJECTED, DayTable, Limits

# The first step on a piece of the inputs: values in their internal units, screened and graded.


#: For some channels and terms, the cells that do without them.
Unused = Mapping[str, np.ndarray]


class ScreenedInputs:
    """All arrays broadcast to ``shape``, (cell, day). Each is made on first use, and then kept."""

    def __init__(self, spec: JobSpec, arrays: Sequence[np.ndarray], cells: int) -> None:
        self.spec, self.shape = spec, (cells, spec.days.day.size)
        self.kernels = kernels.load(spec.compiled)
        self.arrays = dict(zip(spec.channels, arrays, strict=True))
        self._clean: dict[str, np.ndarray] = {}
        self._grades: dict[str, np.ndarray] = {}

    def full(self, array: np.ndarray) -> np.ndarray:
        """The array at the whole shape, as the kernels take it."""
        return array if array.shape == self.shape else np.broadcast_to(array, self.shape).copy()

    def room(self, name: str) -> np.ndarray:
        """Where to make a value that has the whole shape."""
        return np.empty(self.shape)

    def _spelled_out(self, table: DayTable, name: str) -> np.ndarray:
        whole = len(table.values) == self.shape[0]
        out = self.room(name) if whole else np.empty((1, self.shape[1]))
        self.kernels.gather(table, out)
        return out

    def raw(self, channel: str) -> np.ndarray:
        """A channel in its internal unit, before screening."""
        (scale, offset, per), source = self.spec.channels[channel], self.arrays[channel]
        values = source[:, self.spec.step_of_day] if source.shape[1] > 1 else source
        values = values.astype(float, order="C") * scale + offset
        return values / self.spec.days.days_in_month if per == "month" else values

    @cached_property
    def _sun(self) -> tuple[Sun, np.ndarray]:
        latitudes, rows = np.unique(self.raw("latitude")[:, 0], return_inverse=True)
        return Sun(self.spec.orbit, latitudes), rows

    def table(self, name: str) -> DayTable:
        """A quantity of geometry, of which only one year's is computed."""
        orbit = self.spec.orbit
        if name in FROM_DAY:
            daily = np.degrees(orbit.declination) if name == "declination" else orbit.year_angle
            return DayTable(orbit.average(daily)[None], orbit.lookup)
        sun, rows = self._sun
        return DayTable(getattr(sun, name)[rows], orbit.lookup)

    def base(self, channel: str, *, relative: bool = False) -> np.ndarray:
        """What a channel's upper limits count from."""
        if channel in screening.BASES and (self.spec.screen or relative):
            return self.full(self.clean(screening.BASES[channel]))
        return np.zeros((1, self.shape[1]))

    def screen(self, channel: str, *, fraction: str = "") -> np.ndarray:
        """Read and grade a channel by itself, or the named ``fraction`` that it is of its base."""
        limits = screening.LIMITS.get(channel, Limits()) if self.spec.screen else Limits()
        (scale, offset, per), array = self.spec.channels[channel], self.arrays[channel]
        if array.shape[1] == 1 and channel not in screening.LIMITS:
            values = self.raw(channel)  # a position, which is not worth spelling out
            self._grades[channel] = np.where(np.isfinite(values), GOOD, MISSING)
            return values
        source = DayTable(array, self.spec.step_of_day * (array.shape[1] > 1))
        if per == "month":
            source, scale, offset = DayTable.of(self.raw(channel)), 1, 0
        out, relative = self._spelled_out(source, fraction or channel), bool(fraction)
        base = self.base(channel, relative=relative)
        grade = self.kernels.screen(out, scale, offset, base, limits, relative)
        out[:, self.spec.absent], grade[:, self.spec.absent] = np.nan, MISSING
        self._grades[channel] = grade
        return out

    def _screen_in_order(self) -> dict[str, np.ndarray]:
        """Where the minimum is above the maximum, neither can be trusted."""
        pair = {name: self.screen(name) for name in screening.ORDERED}
        if (swapped := np.greater(*pair.values())).any():
            for name, values in pair.items():
                values[swapped], self._grades[name][swapped] = np.nan, REJECTED
        return pair

    def clean(self, name: str) -> np.ndarray:
        """A channel with NaN wherever it is not good, or else a quantity of geometry."""
        if name not in self._clean:
            pair = set(screening.ORDERED)
            if name not in self.arrays:
                self._clean[name] = self._spelled_out(self.table(name), name)
            elif self.spec.screen and name in pair and self.arrays.keys() >= pair:
                self._clean |= self._screen_in_order()
            else:
                self._clean[name] = self.screen(name)
        return self._clean[name]

    def grade(self, names: Iterable[str], unused: Unused | None = None) -> np.ndarray:
        """The lowest grade among the channels that these names cannot do without."""
        lowest = np.full(self.shape, GOOD)
        for channel in {channel for name in names for channel in self.spec.sources[name]}:
            if channel not in self._grades:
                self.clean(channel)
            grade = self._grades[channel]
            if unused and channel in unused:
                grade = np.where(unused[channel][:, None], GOOD, grade)
            # numpy is slow to broadcast one value for each cell, and that is seldom a fault.
            if grade.shape[1] > 1 or grade.min() < GOOD:
                np.minimum(lowest, grade, out=lowest)
        return lowest


_FRACTION, _SUNSHINE = "sunshine_fraction", "sunshine"


class Tile(ScreenedInputs):
    """Some cells' readings, and all that follows from them. Most values are made once."""

    def __init__(self, spec: JobSpec, arrays: Sequence[np.ndarray], cells: int) -> None:
        super().__init__(spec, arrays, cells)
        self._values = {DAILY: np.full((1, 1), spec.daily), ONLY_SUNNY: np.full((1, 1), False)}
        self._stacked: set[str] = set()

    def __getitem__(self, name: str) -> np.ndarray:
        """The value of a channel, a term, a quantity of geometry or a neighbouring day's."""
        if name not in self._values:
            today, days = split_neighbour(name)
            if today != name:
                # A copy is made sooner than a kept one is fetched from memory.
                return _shifted(self[today], days)
            self._values[name] = self._compute(name)
        return self._values[name]

    def _compute(self, name: str) -> np.ndarray:
        if name in self.arrays or name in FROM_DAY or name in FROM_LATITUDE:
            return self.clean(name)
        if name == _FRACTION and _SUNSHINE in self.arrays:
            # Screening compares sunshine with the day length, and divides by it in the same sweep.
            return self.screen(_SUNSHINE, fraction=name)
        if name not in TERMS or name == _FRACTION:
            return np.full((1, 1), np.nan)  # an optional input that the Dataset lacks
        compute, needs = TERMS[name].compute, TERMS[name].needs
        if self.spec.compiled and isinstance(compute, Step):
            out, days = self.room(name), split_neighbour(needs[0])[1]
            shape = map(float, (compute.centre, compute.width, compute.power))
            self.kernels.step(self.full(self[needs[-1]]), days, *shape, out)
            return out
        return compute(*(self[need] for need in needs))

    @cached_property
    def rows(self) -> np.ndarray:
        """The job's `JobSpec.rows`, over (row, cell, day). Only what `stack` was given is there."""
        return memory.empty((len(self.spec.rows), *self.shape))

    def room(self, name: str) -> np.ndarray:
        place = self.spec.rows
        return self.rows[place[name]] if name in place else super().room(name)

    def stack(self, names: Iterable[str]) -> None:
        """Put the values of these names into the `rows`, once."""
        for name in names:
            if name not in self._stacked:
                row, value = self.room(name), self[name]
                if not np.may_share_memory(value, row):
                    row[:] = value
                self._values[name] = row if value.shape == self.shape else value
                self._stacked.add(name)

    def expect(self, terms: Iterable[str], unused: Unused) -> None:
        """Say which terms will be used together, so that they can spare the days that are lost."""
        needed = {channel for term in terms for channel in self.spec.sources[term]} - {*unused}
        self._values[ONLY_SUNNY] = np.full((1, 1), bool(needed & {_SUNSHINE, _FRACTION}))

    def screened(self, name: str) -> np.ndarray:
        """The value, with NaN where it is not finite or what it is made from is not good."""
        return np.where((self.grade([name]) == GOOD) & np.isfinite(self[name]), self[name], np.nan)


def _shifted(values: np.ndarray, days: int) -> np.ndarray:
    """The values of so many days later. What is fixed in time has no neighbours."""
    if not days:
        return values
    shifted = np.roll(values, -days)  # flat, which is faster: what wraps around is blanked
    shifted[:, slice(-days, None) if days > 0 else slice(-days)] = np.nan
    return shifted
