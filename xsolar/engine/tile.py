"""The second step on a piece of the inputs: terms, made by name from the clean values."""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from xsolar.catalogue.records import DAILY, ONLY_SUNNY, Step, split_neighbour
from xsolar.catalogue.registry import TERMS
from xsolar.engine import memory
from xsolar.engine.reader import Reader
from xsolar.engine.readings import Readings, Unused
from xsolar.numerics.geometry import FROM_DAY, FROM_LATITUDE
from xsolar.numerics.limits import GOOD

_FRACTION, _SUNSHINE = "sunshine_fraction", "sunshine"


class Tile(Readings):
    """Some cells' readings, and all that follows from them. Most values are made once."""

    def __init__(self, reader: Reader, arrays: Sequence[np.ndarray], cells: int) -> None:
        super().__init__(reader, arrays, cells)
        self._values = {DAILY: np.full((1, 1), reader.daily), ONLY_SUNNY: np.full((1, 1), False)}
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
        if self.reader.compiled and isinstance(compute, Step):
            out, days = self.room(name), split_neighbour(needs[0])[1]
            shape = map(float, (compute.centre, compute.width, compute.power))
            self.kernels.step(self.full(self[needs[-1]]), days, *shape, out)
            return out
        return compute(*(self[need] for need in needs))

    @cached_property
    def rows(self) -> np.ndarray:
        """The job's `Reader.rows`, over (row, cell, day). Only what `stack` was given is there."""
        return memory.empty((len(self.reader.rows), *self.shape))

    def room(self, name: str) -> np.ndarray:
        place = self.reader.rows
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
        needed = {channel for term in terms for channel in self.reader.sources[term]} - {*unused}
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
