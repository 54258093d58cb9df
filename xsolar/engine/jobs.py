"""The two kinds of job, and how they run over arrays in memory, one tile at a time.

A job's arrays have the axes (*cells, time), and any axis may have length 1 if the array does not
vary along it. A reduction's cell axes are (*kept, *pooled): it sums over the pooled ones and time.
"""

import functools
import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from xsolar.engine import threads
from xsolar.engine.sampling import Sampler
from xsolar.engine.spec import JobSpec, Timeline
from xsolar.engine.tile import Tile

#: A box of cells, as one slice for each cell axis.
Slab = tuple[slice, ...]
Arrays = Sequence[np.ndarray]

#: The number of values in all of a tile's arrays together. Fewer would stay in a faster cache, but
#: would leave the threads waiting for each other's turn in the interpreter.
_TILE_VALUES = 6_000_000

#: With fewer cells in a tile, most of each line that is fetched from memory goes unused.
_FEWEST_CELLS = 48


class Pass(Protocol):
    """One reading of the data by a reduction, in three stages: scan, merge and conclude.

    In each method, ``given`` is what the pass before this one concluded, or None for the first.
    Arrays in sums and conclusions have the cell as their first axis.
    """

    @property
    def outputs(self) -> Mapping[str, tuple[int, ...]]:
        """The fields of the conclusion that are results, each with its shape for one cell."""

    def scan(self, sampler: Sampler, given: Any) -> Any:
        """Return the sums over one tile."""

    def merge(self, first: Any, second: Any) -> Any:
        """Combine the sums over two tiles that hold other days, or other pooled cells."""

    def conclude(self, sums: Any, given: Any) -> Any:
        """Return a record of what follows from the sums over all tiles."""


def tile_cells(values_per_cell: int) -> int:
    """Return how many cells to put in a tile, given how many values the job holds for each.

    A tile may grow to four times `_TILE_VALUES` in order to have `_FEWEST_CELLS`.
    """
    fitting = _TILE_VALUES / values_per_cell
    return max(1, int(max(fitting, min(_FEWEST_CELLS, 4 * fitting))))


def slabs(shape: Sequence[int], most: int) -> list[Slab]:
    """Cut a shape into boxes of at most ``most`` cells, each a run of cells in C order."""
    cuts = []
    for size in reversed(shape):
        step = max(1, min(size, most))
        cuts.append([slice(i, min(i + step, size)) for i in range(0, size, step)])
        most = most // size if step == size else 1
    return list(itertools.product(*reversed(cuts)))


def cell_shape(arrays: Sequence[Any]) -> tuple[int, ...]:
    """Return the shape of the cells that arrays over (*cells, time) broadcast to."""
    return np.broadcast_shapes(*(array.shape[:-1] for array in arrays))


def slab_shape(slab: Slab) -> tuple[int, ...]:
    """Return the number of cells along each axis of a slab."""
    return tuple(axis.stop - axis.start for axis in slab)


def cut(array: np.ndarray, slab: Slab) -> np.ndarray:
    """Return a slab of an array over (*cells, time) as (cell, time), as a view where possible.

    An array that is the same for all cells keeps a single row.
    """
    if math.prod(array.shape[:-1]) == 1:
        return array.reshape(1, -1)
    if len(slab) == 1:
        return array[slab]
    key = (axis if n > 1 else slice(None) for axis, n in zip(slab, array.shape, strict=False))
    part = array[tuple(key)]
    if part.shape[:-1] != slab_shape(slab):
        part = np.broadcast_to(part, (*slab_shape(slab), array.shape[-1]))
    return part.reshape(-1, array.shape[-1])


@dataclass(frozen=True)
class Reduction:
    """A job that sums over time and the pooled cells, in one or more passes."""

    passes: Sequence[Pass]
    #: How many of the arrays' first axes are kept.
    kept: int
    #: The most kept cells in a tile, and the most pooled cells for each of them.
    cells: int
    pooled: int

    @property
    def outputs(self) -> dict[str, tuple[int, ...]]:
        """The results of all passes, each with its shape for one cell."""
        return {name: shape for step in self.passes for name, shape in step.outputs.items()}

    def scanner(
        self, spec: JobSpec, arrays: Arrays, slab: Slab, *, parallel: bool = False
    ) -> Callable[[Pass, Any], Any]:
        """Return a function of a pass and its ``given``, which sums over a slab of kept cells.

        If the slab and its pooled cells fit in one tile, the terms are kept from pass to pass.
        """
        parts = slabs(cell_shape(arrays)[self.kept :], self.pooled)

        @functools.lru_cache(maxsize=1)
        def sampler(i: int) -> Sampler:
            box = slab + parts[i]
            tile = Tile(spec, [cut(array, box) for array in arrays], math.prod(slab_shape(box)))
            return Sampler(tile, math.prod(slab_shape(parts[i])))

        def scan(step: Pass, given: Any) -> Any:
            indices = range(len(parts))
            sums = threads.each(lambda i: step.scan(sampler(i), given), indices, parallel=parallel)
            return functools.reduce(step.merge, sums)

        return scan

    def run(
        self, spec: JobSpec, arrays: Arrays, *, parallel: bool = False
    ) -> dict[str, np.ndarray]:
        """Run all passes over arrays that hold the whole of the summed axes.

        It returns each of the `outputs` as float64, over the kept axes and then its own.
        """
        shape = cell_shape(arrays)[: self.kept]
        results = {name: np.empty(shape + tail) for name, tail in self.outputs.items()}

        def reduce(slab: Slab) -> None:
            scan, conclusion = self.scanner(spec, arrays, slab, parallel=parallel), None
            for step in self.passes:
                conclusion = step.conclude(scan(step, conclusion), conclusion)
                for name, tail in step.outputs.items():
                    results[name][slab] = getattr(conclusion, name).reshape(slab_shape(slab) + tail)

        list(threads.each(reduce, slabs(shape, self.cells), parallel=parallel))
        return results


@dataclass(frozen=True)
class Transform:
    """A job that gives values for each step, or for each group of steps, at every cell."""

    #: ``function(timeline, cells, arrays, parameters)`` works on one tile of so many cells. It gets
    #: the arrays over (cell, step) and the parameters over (cell, group), where either axis may
    #: have length 1. It returns an array for each of the ``dtypes``, with a column per result.
    function: Callable[..., Arrays]
    dtypes: Sequence[type]
    #: The most cells in a tile.
    cells: int
    #: Whether each group of steps gives one result. A tile then holds whole groups.
    by_group: bool = False
    #: Whether a tile must hold whole records.
    whole: bool = False

    def length(self, timeline: Timeline) -> int:
        """Return the length along time of the results for these steps."""
        groups = timeline.group[timeline.interior]
        return np.unique(groups).size if self.by_group else groups.size

    def run(
        self, timeline: Timeline, arrays: Arrays, parameters: Arrays, *, parallel: bool = False
    ) -> list[np.ndarray]:
        """Run the function on every tile, and return its results over (*cells, time)."""
        shape, length = cell_shape([*arrays, *parameters]), self.length(timeline)
        # Time is the slow axis in memory, as it is in most files.
        results: list[np.ndarray] = [np.empty((length, *shape), dtype) for dtype in self.dtypes]

        def transform(slab: Slab) -> None:
            cells = math.prod(slab_shape(slab))
            inputs = [[cut(array, slab) for array in kind] for kind in (arrays, parameters)]
            for result, values in zip(
                results, self.function(timeline, cells, *inputs), strict=True
            ):
                values = np.broadcast_to(values, (cells, length))
                result[:, *slab] = values.T.reshape(length, *slab_shape(slab))

        list(threads.each(transform, slabs(shape, self.cells), parallel=parallel))
        return [np.moveaxis(result, 0, -1) for result in results]
