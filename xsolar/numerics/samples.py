"""What the sums are taken over: some columns of values, and the days that count."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from types import ModuleType
from typing import NamedTuple

import numpy as np

# The limits of a measurement, and the grade that a value gets from them.


#: Grades, from worst to best. A day has the lowest grade of the values that it needs.
MISSING, DARK, REJECTED, GOOD = GRADES = tuple(np.arange(4, dtype=np.uint8))

_LARGEST = float(np.finfo(float).max)


class Limits(NamedTuple):
    """Values outside low…high are rejected. The others are then moved into floor…ceiling.

    ``high`` and ``ceiling`` count from a base, such as the day's H0, where there is one.
    """

    low: float = -_LARGEST
    high: float = _LARGEST
    floor: float = -_LARGEST
    ceiling: float = _LARGEST
    #: A base of this or less means polar night.
    dark: float = -_LARGEST


SEASONS = ("DJF", "MAM", "JJA", "SON")

#: In place of a row's index, it stands for ones.
ONE = -1


def product(values: np.ndarray, first: int, second: int) -> np.ndarray:
    return values[first] if second == ONE else values[first] * values[second]


class DayTable(NamedTuple):
    """Stands for the (cell, day) array ``values[:, lookup]``, as geometry repeats every year."""

    values: np.ndarray
    lookup: np.ndarray

    @classmethod
    def of(cls, array: np.ndarray) -> "DayTable":
        return cls(array, np.arange(array.shape[1]))


@dataclass(frozen=True)
class Samples:
    """Arrays over (cell, sample). Only samples of good grade count; the others may hold anything.

    The samples are sorted by group.
    """

    #: Over (row, cell, sample). A column is the product of two rows, of which one may be `ONE`.
    values: np.ndarray
    columns: Mapping[str, tuple[int, int]]
    grade: np.ndarray
    h0: np.ndarray
    #: Where each group starts, and where the last one ends.
    edges: np.ndarray
    #: The season of each sample. The longer its runs are, the faster errors are summed.
    season: np.ndarray
    kernels: ModuleType

    @property
    def shape(self) -> tuple[int, int]:
        """The cells and the groups."""
        return len(self.grade), self.edges.size - 1

    @cached_property
    def counts(self) -> np.ndarray:
        """The samples of each grade, over (cell, group, grade)."""
        return self.kernels.count(self)

    def column(self, name: str) -> np.ndarray:
        return product(self.values, *self.columns[name])

    def indices(self, *names: str) -> np.ndarray:
        """The rows of these columns, over (column, factor)."""
        return np.array([self.columns[name] for name in names], int).reshape(-1, 2)

    def of(self, columns: Mapping[str, np.ndarray]) -> "Samples":
        """Other values, on those of the good samples where they are finite."""
        values = np.stack(list(columns.values()))
        grade = self.grade * np.isfinite(values).all(0)
        rows = {name: (i, ONE) for i, name in enumerate(columns)}
        return replace(self, values=values, columns=rows, grade=grade)

    def padded(self, values: np.ndarray) -> np.ndarray:
        """From (cell, sample) to (cell, group, sample), with zeros after the short groups."""
        if (sizes := np.diff(self.edges)).size == 1:
            return values[:, None]
        out = np.zeros((*self.shape, sizes.max()), values.dtype)
        out[:, np.arange(sizes.max()) < sizes[:, None]] = values
        return out

    def by_group(self, values: np.ndarray) -> np.ndarray:
        """The same, with zeros also for all that does not count."""
        return self.padded(np.where((self.grade == GOOD) & np.isfinite(values), values, 0.0))
