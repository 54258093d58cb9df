"""The jobs as dask graphs. Each task works through its block on one thread."""

import functools
import itertools
import math
import operator
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
from dask.base import tokenize
from dask.highlevelgraph import HighLevelGraph

from xsolar.engine.audit import Audit
from xsolar.engine.jobs import Arrays, Pass, Reduction, Slab, Transform, cell_shape, slabs
from xsolar.engine.spec import JobSpec
from xsolar.inputs.storage.laziness import MOST_REPEATS, PREFIX, Key, reread, with_layer

# Dask arrays cut alike into blocks, each of which one task works through.


Index = tuple[int, ...]
Chunks = list[tuple[int, ...]]

# Chunks of time are joined up to a month, as long as they are small. Shorter ones cost more in
# tasks than in work, and say too little about whether their values are plausible.
_FEWEST_STEPS, _SMALL = 32, 2**20


def common_chunks(arrays: Sequence[Any], steps: int) -> Chunks:
    """Along each axis, the chunks of the largest dask array that has it."""
    lazy = sorted((a for a in arrays if isinstance(a, da.Array)), key=lambda a: -a.size)
    return [
        next((a.chunks[axis] for a in lazy if a.shape[axis] == size), (size,))
        for axis, size in enumerate((*cell_shape(arrays), steps))
    ]


def whole_series(chunks: Chunks, kept: int) -> Chunks:
    """Chunks of about the same size, that are cut only along the first axes."""
    if all(len(axis) == 1 for axis in chunks[kept:]):
        return chunks
    shape = tuple(map(sum, chunks))
    wanted = tuple("auto" if axis < kept else -1 for axis in range(len(shape)))
    limit = 8 * max(math.prod(map(max, chunks)), _SMALL)
    return list(da.core.normalize_chunks(wanted, shape, limit, np.dtype(float)))


def workable(chunks: Chunks, spec: JobSpec, *, by_group: bool = False) -> Chunks:
    """Join short chunks of time. ``by_group`` keeps each group in one."""
    cells = chunks[:-1]
    fewest = max(spec.halo, 1, min(_FEWEST_STEPS, _SMALL // math.prod(map(max, cells))))
    ends = np.cumsum(chunks[-1])
    if by_group:
        starts = np.append(np.unique(spec.steps.group, return_index=True)[1], spec.size)
        ends = starts[np.searchsorted(starts, ends)]
    cuts = [0]
    for end in ends.tolist():
        if end - cuts[-1] >= fewest and spec.size - end >= max(spec.halo, 1):
            cuts.append(end)
    return [*cells, tuple(np.diff([*cuts, spec.size]).tolist())]


def _rechunk(array: Any, chunks: Chunks) -> da.Array:
    own = tuple(c if sum(c) == n else (n,) for c, n in zip(chunks, array.shape, strict=True))
    return array.rechunk(own) if isinstance(array, da.Array) else da.from_array(array, own)


def _with_margins(margins: tuple[int, int], chunks: Sequence[Sequence[Any]]) -> list[np.ndarray]:
    """Join each array's chunk with the near ends of the chunks before and after it."""
    before, after = margins
    cuts = [slice(-before, None)] * bool(before) + [slice(None)] + [slice(after)] * bool(after)
    return [
        np.concatenate([part[..., cut] for part, cut in zip(parts, cuts, strict=True)], axis=-1)
        if len(parts) > 1
        else parts[0]
        for parts in chunks
    ]


class Blocks:
    """Any of the arrays may have length 1 along an axis. The last axis is time."""

    def __init__(self, arrays: Sequence[Any], chunks: Chunks, spec: JobSpec) -> None:
        self.chunks, self.arrays = chunks, [_rechunk(array, chunks) for array in arrays]
        self.indices = list(np.ndindex(*map(len, chunks)))
        self._edges = [list(itertools.accumulate(axis, initial=0)) for axis in chunks]
        #: One for each chunk of time.
        self.specs = [spec.during(*span) for span in itertools.pairwise(self._edges[-1])]

    def slab(self, index: Index) -> Slab:
        """The cells of a block."""
        return tuple(slice(e[i], e[i + 1]) for e, i in zip(self._edges[:-1], index, strict=False))

    def beside(self, arrays: Sequence[Any]) -> list[da.Array]:
        """Other arrays over the same cells, whose last axis is not time and stays whole."""
        return [_rechunk(array, [*self.chunks[:-1], (-1,)]) for array in arrays]

    def _keys(self, index: Index) -> list[list[Key]]:
        *cells, time = index
        before, after = map(bool, self.specs[time].margins)
        around = [(*cells, other) for other in range(time - before, time + after + 1)]
        return [list(dict.fromkeys(key(array, at) for at in around)) for array in self.arrays]

    def reading(self, graph: Mapping[Key, Any] | None = None) -> dict[Index, Any]:
        """For each block, a task that gives its arrays. Given a graph, it makes them anew."""
        keys = {index: self._keys(index) for index in self.indices}
        return {
            index: (partial(_with_margins, self.specs[index[-1]].margins), chunks)
            for index, chunks in (keys if graph is None else reread(graph, keys)).items()
        }


def key(array: da.Array, index: Index) -> Key:
    """The key of the chunk that serves a block."""
    return (array.name, *(min(i, n - 1) for i, n in zip(index, array.numblocks, strict=True)))


_MERGE_AT_ONCE = 4


class _Graph:
    """A growing graph. Equal jobs on equal arrays give equal names."""

    def __init__(self, arrays: Sequence[da.Array], *job: object) -> None:
        self.tasks = HighLevelGraph.merge(*(array.__dask_graph__() for array in arrays))
        self._token = tokenize(*arrays, *job)

    def add(self, label: str, tasks: dict[Index, Any]) -> dict[Index, Key]:
        name = f"{PREFIX}{label}-{self._token}"
        self.tasks = with_layer(self.tasks, name, {(name, *at): task for at, task in tasks.items()})
        return {index: (name, *index) for index in tasks}

    def merge(self, label: str, keys: dict[Index, Key], kept: int, merge: Callable) -> dict:
        """Merge, in a tree, the results that have the same first indices."""
        for level in itertools.count():
            columns = {at: [keys[i] for i in some] for at, some in _columns(list(keys), kept)}
            if len(columns) == len(keys):
                break
            batches = {
                (*at, i): (functools.reduce, merge, some[i : i + _MERGE_AT_ONCE])
                for at, some in columns.items()
                for i in range(0, len(some), _MERGE_AT_ONCE)
            }
            keys = self.add(f"{label}-{level}", batches)
        return {at: some[0] for at, some in columns.items()}

    def array(self, label: str, tasks: dict[Index, Any], chunks: Chunks, dtype: type) -> da.Array:
        """An array whose chunks these tasks make. It does not become part of this graph."""
        before, (name, *_) = self.tasks, next(iter(self.add(label, tasks).values()))
        array, self.tasks = da.Array(self.tasks, name, tuple(chunks), dtype), before
        return array


def _columns(indices: list[Index], kept: int) -> list[tuple[Index, list[Index]]]:
    return [(at, list(some)) for at, some in itertools.groupby(indices, lambda i: i[:kept])]


# A pass in stages, for blocks. Each stage gives a list, with an item for each slab of kept cells.


def _scan(job: Reduction, step: Pass, spec: JobSpec, arrays: Arrays, given: list | None) -> list:
    parts = slabs(cell_shape(arrays)[: job.kept], job.cells)
    pairs = zip(parts, given or itertools.repeat(None), strict=False)
    return [job.scanner(spec, arrays, slab)(step, found) for slab, found in pairs]


def _merge(step: Pass, first: list, second: list) -> list:
    return list(map(step.merge, first, second))


def _conclude(step: Pass, sums: list, given: list | None) -> list:
    with np.errstate(all="ignore"):
        return list(map(step.conclude, sums, given or itertools.repeat(None)))


def _outputs(step: Pass, found: list) -> dict[str, np.ndarray]:
    return {
        name: np.concatenate([getattr(record, name).ravel() for record in found], dtype=float)
        for name in step.outputs
    }


def _pick(name: str, shape: tuple[int, ...], outputs: dict[str, np.ndarray], _: Any) -> np.ndarray:
    return outputs[name].reshape(shape)


def _audited(graph: _Graph, audit: Audit, blocks: Blocks) -> dict[Index, Key]:
    """For each block of cells, a task that warns if its whole record is not plausible."""
    tasks = {i: (audit.tally, blocks.specs[i[-1]], read) for i, read in blocks.reading().items()}
    tallies = graph.merge("tally", graph.add("tally", tasks), len(blocks.chunks) - 1, np.add)
    return graph.add(
        "audit", {at: (partial(audit.warn, blocks.slab(at)), key) for at, key in tallies.items()}
    )


def reduce(
    job: Reduction, audit: Audit, spec: JobSpec, arrays: Sequence[Any], *, whole: bool
) -> dict[str, da.Array]:
    """The job's outputs, each of which depends only on the passes that it needs.

    A ``whole`` job gets all of a cell's samples in one task.
    """
    chunks = workable(common_chunks(arrays, spec.size), spec)
    blocks = Blocks(arrays, whole_series(chunks, job.kept) if whole else chunks, spec)
    graph, read = _Graph(blocks.arrays, job, audit, spec), blocks.reading()
    depth = len(_columns(blocks.indices, job.kept)[0][1])
    again = blocks.reading(graph.tasks) if depth > MOST_REPEATS and job.passes[1:] else read
    warnings = _audited(graph, audit, blocks)
    warned = {at: [warnings[i] for i in some] for at, some in _columns(list(warnings), job.kept)}

    def output(name: str, sources: dict[Index, Any]) -> da.Array:
        kept, tail, tasks = blocks.chunks[: job.kept], job.outputs[name], {}
        for at, source in sources.items():
            shape = tuple(axis[i] for axis, i in zip(kept, at, strict=True)) + tail
            tasks[*at, *[0] * len(tail)] = (partial(_pick, name, shape), source, warned[at])
        return graph.array(name, tasks, [*kept, *((size,) for size in tail)], float)

    if depth == 1:
        results = graph.add("reduce", {i[: job.kept]: (job.run, spec, read[i]) for i in read})
        return {name: output(name, results) for name in job.outputs}

    outputs, found = dict[str, da.Array](), dict[Index, Key]()
    for n, step in enumerate(job.passes):
        scans = {
            i: (partial(_scan, job, step, blocks.specs[i[-1]]), task, found.get(i[: job.kept]))
            for i, task in (again if n else read).items()
        }
        sums = graph.merge(f"sum{n}", graph.add(f"scan{n}", scans), job.kept, partial(_merge, step))
        tasks = {at: (partial(_conclude, step), key, found.get(at)) for at, key in sums.items()}
        found = graph.add(f"conclude{n}", tasks)
        results = graph.add(f"results{n}", {at: (_outputs, step, key) for at, key in found.items()})
        outputs |= {name: output(name, results) for name in step.outputs}
    return outputs


def _transform(
    job: Transform,
    audit: Audit,
    excerpt: bool,
    spec: JobSpec,
    slab: Slab,
    arrays: Arrays,
    parameters: Arrays,
) -> list[np.ndarray]:
    # A chunk of the result must not wait for the whole record, so each block is judged alone.
    audit.warn(slab, audit.tally(spec, arrays), excerpt=excerpt)
    return job.run(spec, arrays, parameters)


def transform(
    job: Transform,
    audit: Audit,
    spec: JobSpec,
    arrays: Sequence[Any],
    parameters: Sequence[Any],
    chunks: Chunks,
) -> list[da.Array]:
    """The job's results, in these chunks or, if they are too short to work on, in longer ones."""
    blocks = Blocks(arrays, workable(chunks, spec, by_group=job.by_group), spec)
    # Lazy parameters are most often a fit to these very arrays.
    fitted = [array.npartitions for array in parameters if isinstance(array, da.Array)]
    again = fitted and len(blocks.indices) > MOST_REPEATS * min(fitted)
    parameters = blocks.beside(parameters)
    graph = _Graph([*blocks.arrays, *parameters], job, audit, spec, chunks)
    tasks = {
        index: (
            partial(
                _transform,
                job,
                audit,
                len(blocks.specs) > 1,
                blocks.specs[index[-1]],
                blocks.slab(index),
            ),
            read,
            [key(array, index) for array in parameters],
        )
        for index, read in blocks.reading(graph.tasks if again else None).items()
    }
    made = graph.add("transform", tasks)
    own = [*blocks.chunks[:-1], tuple(map(job.length, blocks.specs))]
    return [
        graph.array(
            f"result{n}", {i: (operator.getitem, key, n) for i, key in made.items()}, own, dtype
        )
        for n, dtype in enumerate(job.dtypes)
    ]
