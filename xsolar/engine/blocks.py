"""Cut dask arrays alike into blocks, and build a graph on them, one layer of tasks at a time."""

import functools
import itertools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
from dask.base import tokenize
from dask.highlevelgraph import HighLevelGraph

from xsolar.engine import lazy_warnings
from xsolar.engine.jobs import Slab, cell_shape
from xsolar.engine.spec import Timeline
from xsolar.inputs.storage.rereading import (
    ONCE,
    PREFIX,
    Key,
    reread,
    with_layer,
)

#: The position of a block: its number along each axis, with time last.
Index = tuple[int, ...]
#: The lengths of the chunks along each axis, with time last.
Chunks = list[tuple[int, ...]]

#: Short chunks of time are joined up to this many steps. Shorter ones cost more in tasks than in
#: work, and say too little about whether their values are plausible.
_FEWEST_STEPS = 32

#: Chunks are never joined to more than this many values, and never cut to fewer.
_SMALL = 2**20

#: How many partial results one task merges.
_MERGE_AT_ONCE = 4


def common_chunks(arrays: Sequence[Any], steps: int) -> Chunks:
    """Return, along each axis, the chunks of the largest dask array that has that axis."""
    lazy = sorted((a for a in arrays if isinstance(a, da.Array)), key=lambda a: -a.size)
    return [
        next((a.chunks[axis] for a in lazy if a.shape[axis] == size), (size,))
        for axis, size in enumerate((*cell_shape(arrays), steps))
    ]


def whole_series(chunks: Chunks, kept: int) -> Chunks:
    """Return chunks of about the same size that are cut only along the first ``kept`` axes."""
    if all(len(axis) == 1 for axis in chunks[kept:]):
        return chunks
    shape = tuple(map(sum, chunks))
    wanted = tuple("auto" if axis < kept else -1 for axis in range(len(shape)))
    limit = 8 * max(math.prod(map(max, chunks)), _SMALL)  # in bytes
    return list(da.core.normalize_chunks(wanted, shape, limit, np.dtype(float)))


def join_short_chunks(chunks: Chunks, timeline: Timeline, *, by_group: bool = False) -> Chunks:
    """Join the chunks of time that are shorter than the halo, or too short to be worth a task.

    With ``by_group``, each cut also moves on to the start of the next group.
    """
    cells, shortest = chunks[:-1], max(timeline.halo, 1)
    fewest = max(shortest, min(_FEWEST_STEPS, _SMALL // math.prod(map(max, cells))))
    ends = np.cumsum(chunks[-1])
    if by_group:
        starts = np.append(np.unique(timeline.group, return_index=True)[1], timeline.size)
        ends = starts[np.searchsorted(starts, ends)]
    cuts = [0]
    for end in ends.tolist():
        if end - cuts[-1] >= fewest and timeline.size - end >= shortest:
            cuts.append(end)
    return [*cells, tuple(np.diff([*cuts, timeline.size]).tolist())]


def rechunk(array: Any, chunks: Chunks) -> da.Array:
    """Return a dask array in these chunks, with one chunk on any axis that has another length."""
    sizes = zip(chunks, array.shape, strict=True)
    fitted = tuple(axis if sum(axis) == size else (size,) for axis, size in sizes)
    return array.rechunk(fitted) if isinstance(array, da.Array) else da.from_array(array, fitted)


def chunk_key(array: da.Array, index: Index) -> Key:
    """Return the key of the array's chunk that serves a block. An axis of one chunk serves all."""
    return (array.name, *(min(i, n - 1) for i, n in zip(index, array.numblocks, strict=True)))


def _with_margins(margins: tuple[int, int], chunks: Sequence[Sequence[Any]]) -> list[np.ndarray]:
    """Join each array's chunk with the near ends of the chunks before and after it in time.

    ``chunks`` has a list for each array: the chunk before if there is a margin before, its own, and
    the chunk after if there is a margin after. An array without time has only its own.
    """
    before, after = margins
    cuts = [slice(None)]
    if before:
        cuts.insert(0, slice(-before, None))
    if after:
        cuts.append(slice(after))
    return [
        np.concatenate([part[..., cut] for part, cut in zip(parts, cuts, strict=True)], axis=-1)
        if len(parts) > 1
        else parts[0]
        for parts in chunks
    ]


class Blocks:
    """Arrays over (*cells, time) that are cut alike into blocks, each the work of one task."""

    def __init__(self, arrays: Sequence[Any], chunks: Chunks, timeline: Timeline) -> None:
        self.chunks, self.arrays = chunks, [rechunk(array, chunks) for array in arrays]
        self.indices: list[Index] = list(np.ndindex(*map(len, chunks)))
        self._edges = [list(itertools.accumulate(axis, initial=0)) for axis in chunks]
        #: The steps of each chunk of time, with their margins.
        self.timelines: list[Any] = [
            timeline.during(start, stop) for start, stop in itertools.pairwise(self._edges[-1])
        ]

    def slab(self, index: Index) -> Slab:
        """Return the cells of a block."""
        return tuple(slice(e[i], e[i + 1]) for e, i in zip(self._edges[:-1], index, strict=False))

    def _keys(self, index: Index) -> list[list[Key]]:
        """Return, for each array, the keys of a block's chunk and of those in its margins."""
        *cells, time = index
        before, after = map(bool, self.timelines[time].margins)
        around = [(*cells, other) for other in range(time - before, time + after + 1)]
        return [list(dict.fromkeys(chunk_key(a, at) for at in around)) for a in self.arrays]

    def readers(self, reread_from: Mapping[Key, Any] | None = None) -> dict[Index, Any]:
        """Return, for each block, a task that gives its arrays with their margins.

        Given the graph behind the arrays, each task makes its chunks again for itself. dask then
        need not hold them in memory since an earlier use.
        """
        chunks: dict[Index, Any] = {index: self._keys(index) for index in self.indices}
        if reread_from is not None:
            chunks = reread(reread_from, chunks)
        return {
            index: (partial(_with_margins, self.timelines[index[-1]].margins), parts)
            for index, parts in chunks.items()
        }


def group_by_cells(indices: Iterable[Index], kept: int) -> dict[Index, list[Index]]:
    """Group sorted indices by their first ``kept`` numbers."""
    return {at: list(some) for at, some in itertools.groupby(indices, lambda index: index[:kept])}


class Graph:
    """A dask graph that starts from some arrays, and grows by one layer of tasks at a time.

    The arrays and ``job``, which is all else that decides the results, give the layers' names.
    """

    def __init__(self, arrays: Sequence[da.Array], *job: object) -> None:
        sources = [*arrays, lazy_warnings.run_id()]
        self.tasks = HighLevelGraph.merge(*(array.__dask_graph__() for array in sources))
        self._token = tokenize(*arrays, *job)

    def _with(
        self, label: str, tasks: dict[Index, Any], prefix: str = PREFIX
    ) -> tuple[str, HighLevelGraph]:
        """Return the name of a new layer of these tasks, and the graph with that layer."""
        name = f"{prefix}{label}-{self._token}"
        return name, with_layer(self.tasks, name, {(name, *at): t for at, t in tasks.items()})

    def add(self, label: str, tasks: dict[Index, Any], *, once: bool = False) -> dict[Index, Key]:
        """Add a layer of tasks, and return the key of each.

        With ``once``, their results are kept when the chunks behind them are read again.
        """
        name, self.tasks = self._with(label, tasks, ONCE if once else PREFIX)
        return {index: (name, *index) for index in tasks}

    def merge(
        self, label: str, keys: dict[Index, Key], kept: int, merge: Callable
    ) -> dict[Index, Key]:
        """Merge, by a tree reduction, the results whose first ``kept`` indices are the same."""
        for level in itertools.count():
            groups = group_by_cells(keys, kept)
            if len(groups) == len(keys):
                break
            tasks = {}
            for at, indices in groups.items():
                for start in range(0, len(indices), _MERGE_AT_ONCE):
                    batch = [keys[index] for index in indices[start : start + _MERGE_AT_ONCE]]
                    tasks[*at, start] = (functools.reduce, merge, batch)
            keys = self.add(f"{label}-{level}", tasks)
        return {at: keys[index] for at, (index,) in groups.items()}

    def array(self, label: str, tasks: dict[Index, Any], chunks: Chunks, dtype: type) -> da.Array:
        """Return the dask array whose chunks these tasks make, and leave this graph as it is."""
        name, graph = self._with(label, tasks)
        return da.Array(graph, name, tuple(chunks), dtype)
