"""The arrays that the kernels work on.

Screening compares each value with its `Limits`, and gives it one of the `GRADES`. `Samples` then
holds the values of some cells side by side with their grades, and the sums of `linear` and
`residuals` are taken over the good ones. A `DayTable` is a compact form of a (cell, day) array.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from types import ModuleType
from typing import NamedTuple

import numpy as np

#: What screening makes of a value, from worst to best: it is NaN, it lies in polar night, it is
#: outside its limits, or it can be used. A day has the lowest grade of the values that it needs.
MISSING, DARK, REJECTED, GOOD = GRADES = tuple(np.arange(4, dtype=np.uint8))

#: The names of the seasons, by the initials of their months. A season's number is its index here.
SEASONS = ("DJF", "MAM", "JJA", "SON")

#: In place of the index of a row of `Samples.values`, this stands for a row of ones.
ONE = -1

# The default limit. It lets every finite value pass, and rejects infinite ones.
_LARGEST = float(np.finfo(float).max)


class Limits(NamedTuple):
    """The range that a measurement can have, in its internal unit.

    A value outside low…high is rejected, and any other is clipped to floor…ceiling. ``high`` and
    ``ceiling`` are added to a *base* that may change from day to day, such as H0 for radiation and
    the day length for sunshine. The base of most quantities is 0.
    """

    low: float = -_LARGEST
    high: float = _LARGEST
    floor: float = -_LARGEST
    ceiling: float = _LARGEST
    #: A base of this or less means polar night.
    dark: float = -_LARGEST


class DayTable(NamedTuple):
    """The (cell, day) array ``values[:, lookup]``, before it is expanded.

    Geometry repeats every year, so a table needs only one year's columns for a long record. A
    table can also put the columns of an array in another order without copying them.
    """

    #: Over (cell, column).
    values: np.ndarray
    #: For each day, the index of its column.
    lookup: np.ndarray

    @classmethod
    def of(cls, array: np.ndarray) -> "DayTable":
        """Wrap a (cell, day) array as a table in which each day has its own column."""
        return cls(array, np.arange(array.shape[1]))


def product(values: np.ndarray, first: int, second: int) -> np.ndarray:
    """Multiply two rows of ``values`` (row, cell, sample), of which ``second`` may be `ONE`."""
    return values[first] if second == ONE else values[first] * values[second]


@dataclass(frozen=True)
class Samples:
    """The values that a fit or a score is taken over, with the samples sorted by group.

    A *column* is a quantity by name, such as the radiation or a term of a model. Each is stored as
    the product of two rows of ``values``, so that a square or an interaction takes no memory. Only
    samples of grade `GOOD` count, and the others may hold anything.
    """

    #: Over (row, cell, sample).
    values: np.ndarray
    #: For each column, the indices of its two rows. The second is `ONE` for a single row.
    columns: Mapping[str, tuple[int, int]]
    #: One of the `GRADES`, over (cell, sample).
    grade: np.ndarray
    #: In MJ m-2 d-1, over (cell, sample).
    h0: np.ndarray
    #: Group g holds the samples from ``edges[g]`` up to ``edges[g + 1]``.
    edges: np.ndarray
    #: For each sample, an index of `SEASONS`. Errors are summed faster if it seldom changes.
    season: np.ndarray
    #: The plain or the compiled kernels, from `kernels.load`.
    kernels: ModuleType

    @property
    def shape(self) -> tuple[int, int]:
        """The number of cells and the number of groups."""
        return len(self.grade), self.edges.size - 1

    @cached_property
    def counts(self) -> np.ndarray:
        """The number of samples of each grade, over (cell, group, grade)."""
        return self.kernels.count(self)

    def column(self, name: str) -> np.ndarray:
        """Return the values of a column, over (cell, sample)."""
        return product(self.values, *self.columns[name])

    def indices(self, *names: str) -> np.ndarray:
        """Return the indices of the two rows of each named column, over (column, 2)."""
        return np.array([self.columns[name] for name in names], int).reshape(-1, 2)

    def of(self, columns: Mapping[str, np.ndarray]) -> "Samples":
        """Return the same samples with other columns, each given over (cell, sample).

        A sample at which any of the new columns is not finite becomes `MISSING`.
        """
        values = np.stack(list(columns.values()))
        grade = np.where(np.isfinite(values).all(0), self.grade, MISSING)
        rows = {name: (i, ONE) for i, name in enumerate(columns)}
        return replace(self, values=values, columns=rows, grade=grade)

    def padded(self, values: np.ndarray) -> np.ndarray:
        """Split (cell, sample) into (cell, group, sample), with zeros after the shorter groups."""
        sizes = np.diff(self.edges)
        if sizes.size == 1:
            return values[:, None]
        out = np.zeros((*self.shape, sizes.max()), values.dtype)
        out[:, np.arange(sizes.max()) < sizes[:, None]] = values
        return out

    def by_group(self, values: np.ndarray) -> np.ndarray:
        """Split (cell, sample) into (cell, group, sample), ready to be summed along the last axis.

        The result is 0 where a sample is not good, where a value is not finite, and after the end
        of the shorter groups.
        """
        return self.padded(np.where((self.grade == GOOD) & np.isfinite(values), values, 0.0))
