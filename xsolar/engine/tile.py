"""A tile: a batch of cells, with their screened inputs and the terms that follow from them.

`ScreenedInputs` converts, screens and grades the channels. `Tile` adds the terms, which it computes
by name from their records in the catalogue. Both make a value on first use, and then keep it.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cached_property

import numpy as np

from xsolar.catalogue.records import DAILY, Step, split_neighbour
from xsolar.catalogue.registry import TERMS
from xsolar.engine import memory
from xsolar.engine.spec import JobSpec
from xsolar.inputs import screening
from xsolar.numerics import kernels
from xsolar.numerics.geometry import FROM_DAY, FROM_LATITUDE, Sun
from xsolar.numerics.samples import GOOD, MISSING, REJECTED, DayTable, Limits

#: For some channels and terms, a mask over (cell,) of the cells that do without them.
Unused = Mapping[str, np.ndarray]


def for_each_cell(array: np.ndarray, cells: int) -> np.ndarray:
    """Return a 2-D array with a row for each cell. A single row is repeated without a copy."""
    return array if len(array) == cells else np.broadcast_to(array, (cells, array.shape[1]))


class ScreenedInputs:
    """The channels and the geometry of some cells, in their internal units.

    Every array that it returns broadcasts to ``shape``, which is (cell, day), and must not be
    written to. Each value of a channel also gets a grade: missing, dark, rejected or good.

    Parameters
    ----------
    spec
        The description of the arrays.
    arrays
        The raw values of ``spec.channels``, over (cell, step). Either axis may have length 1.
    cells
        The number of cells.
    """

    def __init__(self, spec: JobSpec, arrays: Sequence[np.ndarray], cells: int) -> None:
        self.spec, self.shape = spec, (cells, spec.days.size)
        self.kernels = kernels.load(spec.compiled)
        self.arrays = {
            name: for_each_cell(array, cells)
            for name, array in zip(spec.channels, arrays, strict=True)
        }
        self._clean: dict[str, np.ndarray] = {}
        self._grades: dict[str, np.ndarray] = {}
        self._suns: dict[bool, tuple[Sun, np.ndarray | slice]] = {}

    def full(self, array: np.ndarray) -> np.ndarray:
        """Return the array at the whole shape (cell, day), which the kernels need."""
        return array if array.shape == self.shape else np.broadcast_to(array, self.shape).copy()

    def buffer(self, name: str) -> np.ndarray:
        """Return an uninitialised (cell, day) array, into which the named value can be written."""
        return np.empty(self.shape)

    def _expand(self, table: DayTable, name: str) -> np.ndarray:
        """Expand a table to one float64 column for each day, in the buffer of the named value."""
        for_each_cell = len(table.values) == self.shape[0]
        out = self.buffer(name) if for_each_cell else np.empty((1, self.shape[1]))
        self.kernels.gather(table, out)
        return out

    def raw(self, channel: str) -> np.ndarray:
        """Return a channel in its internal unit, with nothing screened out."""
        (scale, offset, per), source = self.spec.channels[channel], self.arrays[channel]
        values = source[:, self.spec.step_of_day] if source.shape[1] > 1 else source
        values = values.astype(float, order="C") * scale + offset
        return values / self.spec.days.days_in_month if per == "month" else values

    def _sun(self, by_day: bool) -> tuple[Sun, np.ndarray | slice]:
        """Return the geometry of the tile's latitudes, and each cell's row in it."""
        if by_day not in self._suns:
            latitudes = self.raw("latitude")[:, 0]
            distinct, rows = np.unique(latitudes, return_inverse=True)
            # On a grid many cells share a row. Among stations, copying rows would save nothing.
            is_shared = 2 * distinct.size <= latitudes.size
            sun = Sun(
                self.spec.orbit,
                distinct if is_shared else latitudes,
                compiled=self.spec.compiled,
                by_day=by_day,
            )
            self._suns[by_day] = sun, rows if is_shared else slice(None)
        return self._suns[by_day]

    def table(self, name: str, *, by_day: bool = False) -> DayTable:
        """Return a quantity of geometry, such as H0, as a table over (cell, day of the year).

        With ``by_day``, the cells of one day lie side by side in memory.
        """
        orbit = self.spec.orbit
        if name in FROM_DAY:
            daily = np.degrees(orbit.declination) if name == "declination" else orbit.year_angle
            return DayTable(orbit.average(daily)[None], orbit.lookup)
        sun, rows = self._sun(by_day)
        values = getattr(sun, name)
        if by_day and not isinstance(rows, slice):
            return DayTable(values.T.take(rows, axis=1).T, orbit.lookup)
        return DayTable(values[rows], orbit.lookup)

    def _geometry(self, name: str) -> np.ndarray:
        """Return a quantity of geometry with a column for each day."""
        table = self.table(name)
        # Within one year no day comes twice, and the table has its columns in order already.
        return table.values if table.values.shape[1] == self.shape[1] else self._expand(table, name)

    def base(self, channel: str, *, relative: bool = False) -> np.ndarray:
        """Return what a channel's upper limit is added to: H0, the day length, or else zeros.

        Without screening there is no limit, so this gives zeros unless the caller wants the
        channel ``relative`` to its base.
        """
        if channel in screening.BASES and (self.spec.screen or relative):
            return self.full(self.clean(screening.BASES[channel]))
        return np.zeros((1, self.shape[1]))

    def screen(self, channel: str, *, fraction: str = "") -> np.ndarray:
        """Convert and grade a channel, and return it with NaN where it is not good.

        If ``fraction`` names a term, the values are divided by the channel's `base` in the same
        sweep, and written into that term's buffer.
        """
        limits = screening.LIMITS.get(channel, Limits()) if self.spec.screen else Limits()
        (scale, offset, per), array = self.spec.channels[channel], self.arrays[channel]
        varies_in_time = array.shape[1] > 1
        if not varies_in_time and channel not in screening.LIMITS:
            # A position keeps its single column.
            values = self.raw(channel)
            self._grades[channel] = np.where(np.isfinite(values), GOOD, MISSING)
            return values
        if per == "month":
            source, scale, offset = DayTable.of(self.raw(channel)), 1, 0
        elif varies_in_time:
            source = DayTable(array, self.spec.step_of_day)
        else:
            source = DayTable(array, np.zeros_like(self.spec.step_of_day))
        out, relative = self._expand(source, fraction or channel), bool(fraction)
        base = self.base(channel, relative=relative)
        grade = self.kernels.screen(out, scale, offset, base, limits, relative)
        out[:, self.spec.absent], grade[:, self.spec.absent] = np.nan, MISSING
        self._grades[channel] = grade
        return out

    def _screen_extremes(self) -> dict[str, np.ndarray]:
        """Screen tmin and tmax together. Where the minimum is above the maximum, reject both."""
        pair = {name: self.screen(name) for name in screening.ORDERED}
        swapped = np.greater(*pair.values())
        if swapped.any():
            for name, values in pair.items():
                values[swapped], self._grades[name][swapped] = np.nan, REJECTED
        return pair

    def clean(self, name: str) -> np.ndarray:
        """Return a channel with NaN wherever it is not good, or a quantity of geometry."""
        if name not in self._clean:
            extremes = set(screening.ORDERED)
            if name not in self.arrays:
                self._clean[name] = self._geometry(name)
            elif self.spec.screen and name in extremes and self.arrays.keys() >= extremes:
                self._clean |= self._screen_extremes()
            else:
                self._clean[name] = self.screen(name)
        return self._clean[name]

    def _sources(self, names: Iterable[str]) -> set[str]:
        """Return the channels that must be good for a day to have all these roles or terms."""
        return {channel for name in names for channel in self.spec.sources[name]}

    def grade(self, names: Iterable[str], unused: Unused | None = None) -> np.ndarray:
        """Return, over (cell, day), the lowest grade among the channels that these names need.

        A channel does not count at the cells that are ``unused`` for it.
        """
        lowest = np.full(self.shape, GOOD)
        for channel in self._sources(names):
            if channel not in self._grades:
                self.clean(channel)
            grade = self._grades[channel]
            if unused and channel in unused:
                grade = np.where(unused[channel][:, None], GOOD, grade)
            # A position has a single column, which numpy is slow to broadcast. It is seldom bad.
            if grade.shape[1] > 1 or grade.min() < GOOD:
                np.minimum(lowest, grade, out=lowest)
        return lowest


class Tile(ScreenedInputs):
    """The screened inputs of some cells, and any term that can be computed from them.

    ``tile["temperature_range"]`` is an array that broadcasts to (cell, day).
    """

    def __init__(self, spec: JobSpec, arrays: Sequence[np.ndarray], cells: int) -> None:
        super().__init__(spec, arrays, cells)
        self._values = {DAILY: np.full((1, 1), spec.daily)}
        #: The values of terms that were computed by their `Term.shortcut`.
        self._partial_values: dict[str, np.ndarray] = {}
        #: The array that each of the `rows` was last filled with.
        self._stacked: dict[str, np.ndarray] = {}

    def __getitem__(self, name: str) -> np.ndarray:
        """Return a channel, a term or a quantity of geometry, for today or a neighbouring day."""
        if name not in self._values:
            today, days = split_neighbour(name)
            if today != name:
                # Shifting again is faster than fetching a kept copy from main memory.
                return _shift(self[today], days)
            self._values[name] = self._compute(name)
        return self._values[name]

    def _compute(self, name: str) -> np.ndarray:
        """Compute a value for today. An optional input that the Dataset lacks is NaN."""
        if name in self.arrays or name in FROM_DAY or name in FROM_LATITUDE:
            return self.clean(name)
        if name == "sunshine_fraction" and "sunshine" in self.arrays:
            return self.screen("sunshine", fraction=name)
        if name == "sunshine_fraction" or name not in TERMS:
            return np.full((1, 1), np.nan)
        compute, needs = TERMS[name].compute, TERMS[name].needs
        if self.spec.compiled and isinstance(compute, Step):
            out, days = self.buffer(name), split_neighbour(needs[0])[1]
            shape = map(float, (compute.centre, compute.width, compute.power))
            self.kernels.step(self.full(self[needs[-1]]), days, *shape, out)
            return out
        values = [self[need] for need in needs]
        if isinstance(compute, np.ufunc) and any(x.shape == self.shape for x in values):
            return compute(*values, out=self.buffer(name))
        return compute(*values)

    def required(self, terms: Iterable[str], unused: Unused) -> set[str]:
        """Return the channels without which a model of these terms drops a day at every cell."""
        return self._sources(terms) - set(unused)

    def value(self, name: str, required: Collection[str]) -> np.ndarray:
        """Return ``tile[name]``, but right only on the days that have the ``required`` channels.

        This lets a costly term skip the days that the caller will drop anyway.
        """
        shortcut = TERMS[name].shortcut if name in TERMS else None
        if shortcut is None or shortcut.channels.isdisjoint(required):
            return self[name]
        if name not in self._partial_values:
            needs = [self[need] for need in TERMS[name].needs]
            self._partial_values[name] = shortcut.compute(*needs)
        return self._partial_values[name]

    def terms(self, names: Sequence[str], unused: Unused) -> list[np.ndarray]:
        """Return the terms of one model. They are right on the days that the model can use."""
        required, values = self.required(names, unused), []
        for name in names:
            first, *second = (self.value(part, required) for part in self.spec.factors[name])
            values.append(first * second[0] if second else first)
        return values

    @cached_property
    def rows(self) -> np.ndarray:
        """One array over (row, cell, day) for the kernels. `stack` fills the rows as needed."""
        return memory.empty((len(self.spec.rows), *self.shape))

    def buffer(self, name: str) -> np.ndarray:
        """Return the named value's own row if it has one, so that `stack` need not copy it."""
        if name in self.spec.rows:
            return self.rows[self.spec.rows[name]]
        return super().buffer(name)

    def stack(self, names: Iterable[str], required: Collection[str]) -> None:
        """Put the `value` of each name into its place in `rows`, unless it is there already."""
        for name in names:
            value = self.value(name, required)
            if self._stacked.get(name) is value:
                continue
            row = self.buffer(name)
            if not np.may_share_memory(value, row):
                row[:] = value
            # Keeping the row in place of the value frees the value's memory.
            if value.shape == self.shape and not (name in TERMS and TERMS[name].shortcut):
                value = self._values[name] = row
            self._stacked[name] = value

    def screened(self, name: str) -> np.ndarray:
        """Return a term with NaN where it is not finite, or where one of its inputs is not good."""
        return np.where((self.grade([name]) == GOOD) & np.isfinite(self[name]), self[name], np.nan)


def _shift(values: np.ndarray, days: int) -> np.ndarray:
    """Return, over (cell, day), the values of so many days later, with NaN beyond the ends."""
    if not days:
        return values
    # Rolling the flattened array is faster than rolling each row. What wraps around is blanked.
    shifted = np.roll(values, -days)
    shifted[:, slice(-days, None) if days > 0 else slice(-days)] = np.nan
    return shifted
