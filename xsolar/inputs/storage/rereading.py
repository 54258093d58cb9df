"""Make dask chunks a second time, inside the task that uses them.

A second pass over the data would otherwise share its chunks with the first, and dask would hold the
whole record in memory until that pass could run. `dask.graph_manipulation.bind` is made for this,
but it does not rename the dependencies of `Task` objects, which most of dask's layers consist of.

Importing dask takes a while, so this module is imported only once an input turns out to be lazy.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from graphlib import TopologicalSorter
from typing import Any, TypeVar

import dask
import dask.array as da
import numpy as np
from dask.base import tokenize
from dask.highlevelgraph import HighLevelGraph
from dask.optimization import cull
from dask.task_spec import DataNode, Task

#: The name of a task in a dask graph.
Key = Any
T = TypeVar("T")

#: What the names of xsolar's own tasks start with.
PREFIX = "xsolar-"

#: What the names start with of those that must never be repeated. Their results are small.
ONCE = f"{PREFIX}once-"

#: The name of the task that tells one computation from the next.
RUN_ID = f"{ONCE}run-id"

#: A task that serves more blocks than this is kept rather than repeated for each. A chunk serves
#: three when a model looks at the neighbouring days.
MOST_REPEATS = 3


def _walk(keys: list[Key], needs: Mapping[Key, set[Key]], enter: Callable[[Key], bool]) -> Iterator:
    """Yield some keys, and in turn the dependencies of each for which ``enter`` is true."""
    seen, waiting = set(), list(keys)
    while waiting:
        key = waiting.pop()
        if key not in seen:
            seen.add(key)
            yield key
            if enter(key):
                waiting.extend(sorted(needs[key], key=str))


def _is_task(value: Any, needs: set[Key]) -> bool:
    """Tell whether an entry of a graph can be run here, unlike data or a cluster's future."""
    if isinstance(value, Task):
        return value.dependencies <= needs
    return bool(needs or (isinstance(value, tuple) and value and callable(value[0])))


def _starts_with(key: Key, prefix: str) -> bool:
    """Tell whether a key is that of an array's chunk whose name has this prefix."""
    return isinstance(key, tuple) and key[0].startswith(prefix)


def _repeatable(
    graph: Mapping[Key, Any], needs: Mapping[Key, set[Key]], users: Counter
) -> set[Key]:
    """Return the keys of the tasks that are cheap and safe to run again for each block.

    ``needs`` holds each key's dependencies, and ``users`` the number of blocks that it serves. A
    task must serve few blocks. It must also be xsolar's own, or lead back to a reading of the data
    through other repeatable tasks. One that follows only from shared results may draw on state that
    is used up, as the second half of a shuffle does.
    """
    keys = set()
    for key in TopologicalSorter(needs).static_order():
        if _starts_with(key, ONCE) or not 0 < users[key] <= MOST_REPEATS:
            continue
        reads = not needs[key] or any(need in keys or not needs[need] for need in needs[key])
        if _is_task(graph[key], needs[key]) and (reads or _starts_with(key, PREFIX)):
            keys.add(key)
    return keys


def with_layer(graph: HighLevelGraph, name: str, tasks: dict[Key, Any]) -> HighLevelGraph:
    """Return a graph with a further layer of tasks.

    The layer is declared to depend on all the others. A second reading may need any earlier task,
    so dask must not fuse one away.
    """
    return HighLevelGraph(
        {**graph.layers, name: tasks}, {**graph.dependencies, name: set(graph.layers)}
    )


def _replay(tasks: dict[Key, Any], kept: list[Key], wanted: Any, values: list[Any]) -> Any:
    """Run a small graph on this thread, given the ``values`` of its ``kept`` keys."""
    given = {key: DataNode(key, value) for key, value in zip(kept, values, strict=True)}
    return dask.get(tasks | given, wanted, callbacks=())


def reread(graph: Mapping[Key, Any], wanted: Mapping[T, list[list[Key]]]) -> dict[T, Any]:
    """Return, for each block, a task that makes the values of its ``wanted`` keys anew.

    Each task holds a copy of the part of ``graph`` that can be repeated, and depends on the rest.
    It is meant to be nested in the task that uses the values.
    """
    flat = {block: [key for keys in lists for key in keys] for block, lists in wanted.items()}
    graph, dependencies = cull(dict(graph), list(flat.values()))
    # A future appears to depend on itself.
    needs = {key: set(keys) - {key} for key, keys in dependencies.items()}
    users: Counter = Counter()

    def may_repeat(key: Key) -> bool:
        return users[key] <= MOST_REPEATS and not _starts_with(key, ONCE)

    for keys in flat.values():
        users.update(list(_walk(keys, needs, may_repeat)))
    repeatable = _repeatable(graph, needs, users)

    def task(block: T) -> Any:
        keys = list(_walk(flat[block], needs, repeatable.__contains__))
        kept = [key for key in keys if key not in repeatable]
        tasks = {key: graph[key] for key in keys if key in repeatable}
        return partial(_replay, tasks, kept, wanted[block]), kept

    return {block: task(block) for block in wanted}


def _only_chunk(values: Any, *_: Any) -> Any:
    """Return the single chunk of a reading. Further arguments are only waited for."""
    return values[0][0]


def reread_array(array: da.Array, *, after: da.Array | None = None) -> da.Array:
    """Return the same values from a reading of their own, which waits for the scalar ``after``."""
    name, others = f"{PREFIX}again-{tokenize(array, after)}", [] if after is None else [after]
    graph = HighLevelGraph.merge(*(a.__dask_graph__() for a in (array, *others)))
    readings = reread(graph, {i: [[(array.name, *i)]] for i in np.ndindex(array.numblocks)})
    waits = [(other.name,) for other in others]
    tasks = {(name, *index): (_only_chunk, reading, waits) for index, reading in readings.items()}
    return da.Array(with_layer(graph, name, tasks), name, array.chunks, meta=array)
