"""The jobs as dask graphs, with one task for each block of cells and time steps.

A task works through its block on one thread, with the same code as a job in memory. Equal jobs on
equal arrays get equal task names.
"""

import itertools
import math
import operator
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import dask.array as da
import numpy as np

from xsolar.engine.audit import Audit
from xsolar.engine.blocks import (
    Blocks,
    Chunks,
    Graph,
    Index,
    chunk_key,
    common_chunks,
    group_by_cells,
    join_short_chunks,
    rechunk,
    whole_series,
)
from xsolar.engine.dead_days import DeadDays, Ends, Runs, blank
from xsolar.engine.jobs import Arrays, Pass, Reduction, Transform, cell_shape, slabs
from xsolar.engine.spec import JobSpec, Timeline
from xsolar.inputs.storage.rereading import (
    MOST_REPEATS,
    RUN_ID,
    Key,
)


def _copy_ends(arrays: Arrays) -> list[Ends]:
    """Return copies of the ends of some chunks, so that the chunks themselves can be freed."""
    return [Ends(*(end.copy(order="K") for end in Ends.of(array))) for array in arrays]


def _search(
    dead: DeadDays,
    warn: Callable[[Mapping[str, Runs], np.ndarray], None],
    spec: JobSpec,
    arrays: Arrays,
    others: list[list[Ends]],
    computation: np.ndarray,
) -> dict[str, Runs]:
    """Search one block for dead days, and warn of them.

    ``others`` holds the arrays' ends in four blocks: the record's first and last, and those before
    and after this one. It is empty if this block holds the whole record.
    """
    first, last, earlier, later = others or [list(map(Ends.of, arrays))] * 4
    pieces = [[array] for array in arrays]
    for parts, before, after in zip(pieces, earlier, later, strict=True):
        if parts[0].shape[-1] > 1:
            parts[:0] = [before.tail] if spec.margins[0] else []
            parts.extend([after.head] if spec.margins[1] else [])
    record = [Ends(start.head, end.tail) for start, end in zip(first, last, strict=True)]
    runs = dead.search(spec, pieces, record)
    warn(runs, computation)
    return runs


def _blank(role: str, start: int, chunk: np.ndarray, runs: Mapping[str, Runs]) -> np.ndarray:
    """Blank the dead days of a chunk that starts at this step of the block that was searched."""
    cells, steps, constant = runs[role]
    inside = (steps >= start) & (steps < start + chunk.shape[-1])
    return blank(chunk, Runs(cells[inside], steps[inside] - start, constant))


def _without_dead_days(
    dead: DeadDays, spec: JobSpec, arrays: Sequence[Any], chunks: Chunks
) -> list[Any]:
    """Return the arrays with their dead days blanked. Those that were searched have these chunks.

    A block is searched together with the ends of its neighbours. What is found is small, and is
    kept, so that a second reading of a chunk does not read its neighbours again.
    """
    channels, spec = dict(zip(spec.channels, arrays, strict=True)), dead.describe(spec)
    cells = cell_shape([channels[name] for name in spec.channels])
    chunks = [axis if n > 1 else (1,) for axis, n in zip(chunks, (*cells, spec.size), strict=True)]
    for role in dead.roles:
        if channels[role].shape[:-1] != cells:  # one series for several latitudes
            channels[role] = np.broadcast_to(channels[role], (*cells, spec.size))
        channels[role] = rechunk(channels[role], chunks)
    blocks = Blocks([channels[n] for n in spec.channels], join_short_chunks(chunks, spec), spec)
    graph, last = Graph(blocks.arrays, dead, spec), len(blocks.timelines) - 1

    keys = {index: [chunk_key(array, index) for array in blocks.arrays] for index in blocks.indices}
    ends = graph.add("ends", {i: (_copy_ends, k) for i, k in keys.items()}, once=True)
    tasks: dict[Index, Any] = {}
    for index in blocks.indices:
        *at, time = index
        others = [ends[*at, t] for t in (0, last, max(time - 1, 0), min(time + 1, last)) if last]
        warn = partial(dead.warn_of_block, blocks.slab(index), partly=len(blocks.indices) > 1)
        search = partial(_search, dead, warn, blocks.timelines[time])
        tasks[index] = (search, keys[index], others, (RUN_ID,))
    runs = graph.add("search", tasks, once=True)

    # Short chunks were joined for the search, so find each one's block and its start in it.
    starts, joined_starts = (np.cumsum([0, *c[-1][:-1]]) for c in (chunks, blocks.chunks))
    block = (np.searchsorted(joined_starts, starts, "right") - 1).tolist()
    offsets = (starts - joined_starts[block]).tolist()
    for role in dead.roles:
        array = channels[role]
        tasks = {
            (*at, t): (partial(_blank, role, offsets[t]), (array.name, *at, t), runs[*at, block[t]])
            for *at, t in np.ndindex(array.numblocks)
        }
        channels[role] = graph.array(f"living-{role}", tasks, chunks, array.dtype)
    return list(channels.values())


# The stages of a pass, as tasks. A block may hold more cells than one tile, so each stage takes and
# gives a list, with an item for each slab of the block's kept cells.


def _scan(job: Reduction, step: Pass, spec: JobSpec, arrays: Arrays, given: list | None) -> list:
    """Return a pass's sums over one block. ``given`` is what the pass before concluded, if any."""
    parts = slabs(cell_shape(arrays)[: job.kept], job.cells)
    pairs = zip(parts, given or itertools.repeat(None), strict=False)
    return [job.scanner(spec, arrays, slab)(step, conclusion) for slab, conclusion in pairs]


def _merge(step: Pass, first: list, second: list) -> list:
    """Merge a pass's sums over two blocks of the same kept cells."""
    return list(map(step.merge, first, second))


def _conclude(step: Pass, sums: list, given: list | None) -> list:
    """Return what a pass concludes from its sums over all blocks of some kept cells."""
    with np.errstate(all="ignore"):
        return list(map(step.conclude, sums, given or itertools.repeat(None)))


def _outputs(step: Pass, conclusions: list) -> dict[str, np.ndarray]:
    """Join each of a pass's outputs over the slabs of a block, as one flat float64 array."""
    return {
        name: np.concatenate([getattr(part, name).ravel() for part in conclusions], dtype=float)
        for name in step.outputs
    }


def _pick(name: str, shape: tuple[int, ...], outputs: dict[str, np.ndarray], _: Any) -> np.ndarray:
    """Return one output as a chunk of this shape. The last argument makes it wait for the audit."""
    return outputs[name].reshape(shape)


def _add_audit(graph: Graph, audit: Audit, spec: JobSpec, blocks: Blocks) -> dict[Index, Key]:
    """Add, for each block of cells, a task that warns if their whole records are implausible."""
    tally = partial(audit.tally, audit.sample(spec))
    tasks = {
        index: (tally, blocks.timelines[index[-1]], reader)
        for index, reader in blocks.readers().items()
    }
    tallies = graph.merge("tally", graph.add("tally", tasks), len(blocks.chunks) - 1, np.add)
    warn = partial(audit.warn_of_block, excerpt=False, partly=len(tallies) > 1)
    return graph.add(
        "audit",
        {at: (partial(warn, blocks.slab(at)), key, (RUN_ID,)) for at, key in tallies.items()},
    )


def reduce(
    job: Reduction,
    audit: Audit | None,
    dead: DeadDays | None,
    spec: JobSpec,
    arrays: Sequence[Any],
    *,
    whole: bool,
) -> dict[str, da.Array]:
    """Build the graph of a reduction. Each output depends only on the passes that it needs.

    Parameters
    ----------
    job, spec
        The passes, and the description of the arrays.
    audit
        What judges the arrays. No output is ready before its cells have been judged.
    dead
        What blanks their dead days.
    arrays
        numpy or dask arrays over (*kept, *pooled, time).
    whole
        Whether to rechunk, so that one task gets all the samples behind each result.
    """
    chunks = join_short_chunks(common_chunks(arrays, spec.size), spec)
    chunks = whole_series(chunks, job.kept) if whole else chunks
    blocks = Blocks(
        _without_dead_days(dead, spec, arrays, chunks) if dead else arrays, chunks, spec
    )
    graph, readers = Graph(blocks.arrays, job, audit, spec), blocks.readers()
    # How many blocks are summed into each result. If they are many, dask would hold them all from
    # the first pass to the second, so later passes read them again.
    depth = math.prod(map(len, blocks.chunks[job.kept :]))
    read_again = depth > MOST_REPEATS and len(job.passes) > 1
    later_readers = blocks.readers(graph.tasks) if read_again else readers
    audits = _add_audit(graph, audit, spec, blocks) if audit else {}
    audited = group_by_cells(audits, job.kept)

    def output(name: str, sources: dict[Index, Key]) -> da.Array:
        kept, tail, tasks = blocks.chunks[: job.kept], job.outputs[name], {}
        for at, source in sources.items():
            shape = tuple(axis[i] for axis, i in zip(kept, at, strict=True)) + tail
            waits = [audits[index] for index in audited.get(at, [])]
            tasks[*at, *[0] * len(tail)] = (partial(_pick, name, shape), source, waits)
        return graph.array(name, tasks, [*kept, *((size,) for size in tail)], float)

    if depth == 1:
        tasks = {index[: job.kept]: (job.run, spec, reader) for index, reader in readers.items()}
        results = graph.add("reduce", tasks)
        return {name: output(name, results) for name in job.outputs}

    outputs: dict[str, da.Array] = {}
    given: dict[Index, Key] = {}
    for n, step in enumerate(job.passes):
        scans = {
            i: (
                partial(_scan, job, step, blocks.timelines[i[-1]]),
                reader,
                given.get(i[: job.kept]),
            )
            for i, reader in (later_readers if n else readers).items()
        }
        sums = graph.merge(f"sum{n}", graph.add(f"scan{n}", scans), job.kept, partial(_merge, step))
        given = graph.add(
            f"conclude{n}",
            {at: (partial(_conclude, step), key, given.get(at)) for at, key in sums.items()},
        )
        results = graph.add(f"results{n}", {at: (_outputs, step, key) for at, key in given.items()})
        outputs |= {name: output(name, results) for name in step.outputs}
    return outputs


def _audit_and_run(
    job: Transform,
    audit: Audit,
    warn: Callable[[np.ndarray, np.ndarray], None],
    spec: JobSpec,
    arrays: Arrays,
    parameters: Arrays,
    computation: np.ndarray,
) -> list[np.ndarray]:
    """Judge one block and transform it. A chunk of a result must not wait for the whole record."""
    warn(audit.tally(audit.sample(spec), spec, arrays), computation)
    return job.run(spec, arrays, parameters)


def transform(
    job: Transform,
    audit: Audit | None,
    dead: DeadDays | None,
    timeline: Timeline,
    arrays: Sequence[Any],
    parameters: Sequence[Any],
    chunks: Chunks,
) -> list[da.Array]:
    """Build the graph of a transform, and return a dask array for each of its results.

    Parameters
    ----------
    job, timeline
        The function, and the steps of the arrays.
    audit, dead
        What judges each block of the arrays, and what blanks their dead days.
    arrays, parameters
        numpy or dask arrays over (*cells, time), and over (*cells, group).
    chunks
        The chunks of the results. Those of time are joined if they are too short to work on.
    """
    chunks = join_short_chunks(chunks, timeline, by_group=job.by_group)
    if dead and isinstance(timeline, JobSpec):
        arrays = _without_dead_days(dead, timeline, arrays, chunks)
    blocks = Blocks(arrays, chunks, timeline)
    # Lazy parameters are most often a fit to these very arrays. dask would hold every chunk until
    # the fit is known, so the chunks are read again if each block of the fit serves many.
    fitted = [array.npartitions for array in parameters if isinstance(array, da.Array)]
    read_again = bool(fitted) and len(blocks.indices) > MOST_REPEATS * min(fitted)
    parameters = [rechunk(array, [*blocks.chunks[:-1], (-1,)]) for array in parameters]
    graph = Graph([*blocks.arrays, *parameters], job, audit, timeline, chunks)

    tasks: dict[Index, Any] = {}
    for index, reader in blocks.readers(graph.tasks if read_again else None).items():
        steps, keys = blocks.timelines[index[-1]], [chunk_key(p, index) for p in parameters]
        if audit is None:
            tasks[index] = (partial(job.run, steps), reader, keys)
            continue
        warn = partial(
            audit.warn_of_block,
            blocks.slab(index),
            excerpt=len(blocks.timelines) > 1,
            partly=len(blocks.indices) > 1,
        )
        tasks[index] = (partial(_audit_and_run, job, audit, warn, steps), reader, keys, (RUN_ID,))
    results = graph.add("transform", tasks)

    chunks = [*blocks.chunks[:-1], tuple(map(job.length, blocks.timelines))]
    arrays = []
    for n, dtype in enumerate(job.dtypes):
        picks = {index: (operator.getitem, key, n) for index, key in results.items()}
        arrays.append(graph.array(f"result{n}", picks, chunks, dtype))
    return arrays
