"""The first step on a piece of the inputs: values in their internal units, screened and graded."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property

import numpy as np

from xsolar.engine.reader import Reader
from xsolar.inputs import screening
from xsolar.numerics import kernels
from xsolar.numerics.geometry import FROM_DAY, Sun
from xsolar.numerics.limits import GOOD, MISSING, REJECTED, Limits
from xsolar.numerics.samples import Table

#: For some channels and terms, the cells that do without them.
Unused = Mapping[str, np.ndarray]


class Readings:
    """All arrays broadcast to ``shape``, (cell, day). Each is made on first use, and then kept."""

    def __init__(self, reader: Reader, arrays: Sequence[np.ndarray], cells: int) -> None:
        self.reader, self.shape = reader, (cells, reader.days.day.size)
        self.kernels = kernels.load(reader.compiled)
        self.arrays = dict(zip(reader.channels, arrays, strict=True))
        self._clean: dict[str, np.ndarray] = {}
        self._grades: dict[str, np.ndarray] = {}

    def full(self, array: np.ndarray) -> np.ndarray:
        """The array at the whole shape, as the kernels take it."""
        return array if array.shape == self.shape else np.broadcast_to(array, self.shape).copy()

    def room(self, name: str) -> np.ndarray:
        """Where to make a value that has the whole shape."""
        return np.empty(self.shape)

    def _spelled_out(self, table: Table, name: str) -> np.ndarray:
        whole = len(table.values) == self.shape[0]
        out = self.room(name) if whole else np.empty((1, self.shape[1]))
        self.kernels.gather(table, out)
        return out

    def raw(self, channel: str) -> np.ndarray:
        """A channel in its internal unit, before screening."""
        (scale, offset, per), source = self.reader.channels[channel], self.arrays[channel]
        values = source[:, self.reader.step_of_day] if source.shape[1] > 1 else source
        values = values.astype(float, order="C") * scale + offset
        return values / self.reader.days.days_in_month if per == "month" else values

    @cached_property
    def _sun(self) -> tuple[Sun, np.ndarray]:
        latitudes, rows = np.unique(self.raw("latitude")[:, 0], return_inverse=True)
        return Sun(self.reader.orbit, latitudes), rows

    def table(self, name: str) -> Table:
        """A quantity of geometry, of which only one year's is computed."""
        orbit = self.reader.orbit
        if name in FROM_DAY:
            daily = np.degrees(orbit.declination) if name == "declination" else orbit.year_angle
            return Table(orbit.average(daily)[None], orbit.lookup)
        sun, rows = self._sun
        return Table(getattr(sun, name)[rows], orbit.lookup)

    def base(self, channel: str, *, relative: bool = False) -> np.ndarray:
        """What a channel's upper limits count from."""
        if channel in screening.BASES and (self.reader.screen or relative):
            return self.full(self.clean(screening.BASES[channel]))
        return np.zeros((1, self.shape[1]))

    def screen(self, channel: str, *, fraction: str = "") -> np.ndarray:
        """Read and grade a channel by itself, or the named ``fraction`` that it is of its base."""
        limits = screening.LIMITS.get(channel, Limits()) if self.reader.screen else Limits()
        (scale, offset, per), array = self.reader.channels[channel], self.arrays[channel]
        if array.shape[1] == 1 and channel not in screening.LIMITS:
            values = self.raw(channel)  # a position, which is not worth spelling out
            self._grades[channel] = np.where(np.isfinite(values), GOOD, MISSING)
            return values
        source = Table(array, self.reader.step_of_day * (array.shape[1] > 1))
        if per == "month":
            source, scale, offset = Table.of(self.raw(channel)), 1, 0
        out, relative = self._spelled_out(source, fraction or channel), bool(fraction)
        base = self.base(channel, relative=relative)
        grade = self.kernels.screen(out, scale, offset, base, limits, relative)
        out[:, self.reader.absent], grade[:, self.reader.absent] = np.nan, MISSING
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
            elif self.reader.screen and name in pair and self.arrays.keys() >= pair:
                self._clean |= self._screen_in_order()
            else:
                self._clean[name] = self.screen(name)
        return self._clean[name]

    def grade(self, names: Iterable[str], unused: Unused | None = None) -> np.ndarray:
        """The lowest grade among the channels that these names cannot do without."""
        lowest = np.full(self.shape, GOOD)
        for channel in {channel for name in names for channel in self.reader.sources[name]}:
            if channel not in self._grades:
                self.clean(channel)
            grade = self._grades[channel]
            if unused and channel in unused:
                grade = np.where(unused[channel][:, None], GOOD, grade)
            # numpy is slow to broadcast one value for each cell, and that is seldom a fault.
            if grade.shape[1] > 1 or grade.min() < GOOD:
                np.minimum(lowest, grade, out=lowest)
        return lowest
