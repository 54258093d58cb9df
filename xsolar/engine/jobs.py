"""The two kinds of job, and how they run over arrays in memory, one tile at a time.

Arrays are laid out (*kept, *pooled, time), and may have length 1 on any axis. A reduction keeps
the first axes and sums over the rest. Cells are the kept and pooled axes together.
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
from xsolar.engine.spec import JobSpec
from xsolar.engine.tile import Tile

Slab = tuple[slice, ...]
Arrays = Sequence[np.ndarray]

# Values in all of a tile's arrays together. Fewer would stay in a faster cache, but would leave
# the threads waiting for each other's turn in the interpreter.
_TILE_VALUES = 6_000_000

# With fewer cells, most of what is fetched from memory goes unused. Tiles may grow to avoid it.
_FEWEST_CELLS = 48


class Pass(Protocol):
    """One reading of the data. ``given`` is what the pass before concluded, or else None."""

    @property
    def outputs(self) -> Mapping[str, tuple[int, ...]]:
        """The fields of the conclusion that are results, each with its shape for one cell."""

    def scan(self, sampler: Sampler, given: Any) -> Any:
        """The sums over one tile."""

    def merge(self, first: Any, second: Any) -> Any:
        """The sums over two tiles that hold other days, or other pooled cells."""

    def conclude(self, sums: Any, given: Any) -> Any:
        """A record of what follows from the sums over all tiles."""


def tile_cells(values_per_cell: int) -> int:
    """How many cells make a tile."""
    fitting = _TILE_VALUES / values_per_cell
    return max(1, int(max(fitting, min(_FEWEST_CELLS, 4 * fitting))))


def slabs(shape: Sequence[int], most: int) -> list[Slab]:
    """Cut a shape into boxes of at most so many cells, each a run of its C-ordered cells."""
    cuts = []
    for size in reversed(shape):
        step = max(1, min(size, most))
        cuts.append([slice(i, min(i + step, size)) for i in range(0, size, step)])
        most = most // size if step == size else 1
    return list(itertools.product(*reversed(cuts)))


def cell_shape(arrays: Sequence[Any]) -> tuple[int, ...]:
    return np.broadcast_shapes(*(array.shape[:-1] for array in arrays))


def _sizes(slab: Slab) -> tuple[int, ...]:
    return tuple(cut.stop - cut.start for cut in slab)


def _cut(array: np.ndarray, slab: Slab) -> np.ndarray:
    """A slab as (cell, time): a view, unless the layout forbids it."""
    part = array[
        tuple(c if n > 1 else slice(None) for c, n in zip(slab, array.shape, strict=False))
    ]
    if part.shape[:-1] != _sizes(slab):
        part = np.broadcast_to(part, (*_sizes(slab), array.shape[-1]))
    return part.reshape(-1, array.shape[-1])


def _tile(spec: JobSpec, arrays: Arrays, slab: Slab) -> Tile:
    return Tile(spec, [_cut(array, slab) for array in arrays], math.prod(_sizes(slab)))


@dataclass(frozen=True)
class Reduction:
    """Passes over arrays with ``kept`` leading axes. A tile has so many kept and pooled cells."""

    passes: Sequence[Pass]
    kept: int
    cells: int
    pooled: int

    @property
    def outputs(self) -> dict[str, tuple[int, ...]]:
        return {name: shape for step in self.passes for name, shape in step.outputs.items()}

    def scanner(
        self, spec: JobSpec, arrays: Arrays, slab: Slab, *, parallel: bool = False
    ) -> Callable[[Pass, Any], Any]:
        """A function that gives a pass's sums over a slab of kept cells."""
        parts = slabs(cell_shape(arrays)[self.kept :], self.pooled)

        # A slab that is a single tile keeps its terms from one pass to the next.
        @functools.lru_cache(maxsize=1)
        def sampler(i: int) -> Sampler:
            return Sampler(_tile(spec, arrays, slab + parts[i]), math.prod(_sizes(parts[i])))

        def scan(step: Pass, given: Any) -> Any:
            indices = range(len(parts))
            sums = threads.each(lambda i: step.scan(sampler(i), given), indices, parallel=parallel)
            return functools.reduce(step.merge, sums)

        return scan

    def run(self, spec: JobSpec, arrays: Arrays, *, parallel: bool = False) -> dict[str, Any]:
        """All passes, over arrays that hold the whole of the reduced axes."""
        shape = cell_shape(arrays)[: self.kept]
        results = {name: np.empty(shape + tail) for name, tail in self.outputs.items()}

        def reduce(slab: Slab) -> None:
            scan, found = self.scanner(spec, arrays, slab, parallel=parallel), None
            for step in self.passes:
                found = step.conclude(scan(step, found), found)
                for name, tail in step.outputs.items():
                    results[name][slab] = getattr(found, name).reshape(_sizes(slab) + tail)

        list(threads.each(reduce, slabs(shape, self.cells), parallel=parallel))
        return results


@dataclass(frozen=True)
class Transform:
    """``function(tile, *parameters)`` gives an array over (cell, day) for each of ``dtypes``.

    A parameter arrives as (cell, group). A job ``by_group`` gives a value for each group of steps.
    """

    function: Callable[..., Arrays]
    dtypes: Sequence[type]
    cells: int
    by_group: bool = False

    def length(self, spec: JobSpec) -> int:
        """Of the results, along time."""
        groups = spec.steps.group[spec.own]
        return np.unique(groups).size if self.by_group else groups.size

    def run(
        self, spec: JobSpec, arrays: Arrays, parameters: Arrays, *, parallel: bool = False
    ) -> list[np.ndarray]:
        shape, length = cell_shape([*arrays, *parameters]), self.length(spec)
        # Time is the slow axis in memory, as it is in most files.
        results: list[np.ndarray] = [np.empty((length, *shape), dtype) for dtype in self.dtypes]

        def transform(slab: Slab) -> None:
            tile = _tile(spec, arrays, slab)
            made = self.function(tile, *(_cut(array, slab) for array in parameters))
            for result, values in zip(results, made, strict=True):
                values = values if self.by_group else tile.full(values)[:, spec.own_days]
                result[:, *slab] = values.T.reshape(length, *_sizes(slab))

        list(threads.each(transform, slabs(shape, self.cells), parallel=parallel))
        return [np.moveaxis(result, 0, -1) for result in results]
