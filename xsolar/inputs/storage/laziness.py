"""Look at the values of lazy input, while its results stay lazy."""

import contextlib
import sys
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from graphlib import TopologicalSorter
from typing import Any, TypeVar

import dask
import dask.array as da
import numpy as np
import xarray as xr
from dask.base import tokenize
from dask.highlevelgraph import HighLevelGraph
from dask.optimization import cull
from dask.task_spec import DataNode, Task

# Make chunks a second time, inside the task that uses them.
#
# A later reading would otherwise share its chunks with the first, and dask would hold the whole
# record in memory until it could run. `dask.graph_manipulation.bind` is made for this, but it
# does not rename the dependencies of `Task` objects, which most of dask's layers now consist of.


Key = Any
T = TypeVar("T")

#: What the names of xsolar's own tasks start with.
PREFIX = "xsolar-"

#: The name of the task that tells one computation from the next. It must run only once in each.
RUN_ID = f"{PREFIX}run-id"

#: A task that serves more blocks than this is kept rather than repeated for each. A chunk serves
#: three when a model looks at the neighbouring days.
MOST_REPEATS = 3


def _walk(keys: list[Key], needs: Mapping[Key, set[Key]], enter: Callable[[Key], bool]) -> Iterator:
    """These keys and, behind each that is entered, all that it needs."""
    seen, waiting = set(), list(keys)
    while waiting:
        if (key := waiting.pop()) not in seen:
            seen.add(key)
            yield key
            if enter(key):
                waiting.extend(sorted(needs[key], key=str))


def _repeatable(
    graph: Mapping[Key, Any], needs: Mapping[Key, set[Key]], users: Counter
) -> set[Key]:
    """The tasks that serve few blocks and lead back to a reading.

    Data and futures are no tasks. A task that follows only from shared results may draw on state
    that is used up, as the second half of a shuffle does.
    """
    found = set()
    for key in TopologicalSorter(needs).static_order():
        value = graph[key]
        if isinstance(value, Task):
            runs = value.dependencies <= needs[key]
        else:
            runs = bool(needs[key] or (isinstance(value, tuple) and value and callable(value[0])))
        reads = not needs[key] or any(need in found or not needs[need] for need in needs[key])
        own = isinstance(key, tuple) and key[0].startswith(PREFIX)
        if 0 < users[key] <= MOST_REPEATS and runs and (reads or own) and key != (RUN_ID,):
            found.add(key)
    return found


def with_layer(graph: HighLevelGraph, name: str, tasks: dict[Key, Any]) -> HighLevelGraph:
    """Any earlier task may be one that a second reading needs, so none may be fused away."""
    return HighLevelGraph(
        {**graph.layers, name: tasks}, {**graph.dependencies, name: set(graph.layers)}
    )


def _replay(tasks: dict[Key, Any], kept: list[Key], wanted: Any, values: list[Any]) -> Any:
    given = {key: DataNode(key, value) for key, value in zip(kept, values, strict=True)}
    return dask.get(tasks | given, wanted, callbacks=())


def reread(graph: Mapping[Key, Any], wanted: Mapping[T, list[list[Key]]]) -> dict[T, Any]:
    """For each block, a task that gives the values of its keys, to be nested in another."""
    flat = {block: [key for keys in lists for key in keys] for block, lists in wanted.items()}
    graph, dependencies = cull(dict(graph), list(flat.values()))
    # A future appears to depend on itself.
    needs = {key: set(keys) - {key} for key, keys in dependencies.items()}
    users: Counter = Counter()
    for keys in flat.values():
        users.update(list(_walk(keys, needs, lambda key: users[key] <= MOST_REPEATS)))
    repeatable = _repeatable(graph, needs, users)

    def task(block: T) -> Any:
        keys = list(_walk(flat[block], needs, repeatable.__contains__))
        kept = [key for key in keys if key not in repeatable]
        tasks = {key: graph[key] for key in keys if key in repeatable}
        return partial(_replay, tasks, kept, wanted[block]), kept

    return {block: task(block) for block in wanted}


def _only(values: Any, *_: Any) -> Any:
    return values[0][0]


def reread_array(array: da.Array, *, after: da.Array | None = None) -> da.Array:
    """The same values from a reading of their own, which may have to wait for a scalar."""
    name, others = f"{PREFIX}again-{tokenize(array, after)}", [] if after is None else [after]
    graph = HighLevelGraph.merge(*(a.__dask_graph__() for a in (array, *others)))
    readings = reread(graph, {i: [[(array.name, *i)]] for i in np.ndindex(array.numblocks)})
    waits = [(other.name,) for other in others]
    tasks = {(name, *index): (_only, reading, waits) for index, reading in readings.items()}
    return da.Array(with_layer(graph, name, tasks), name, array.chunks, meta=array)


# A 2-D latitude of this many cells is read in a few milliseconds.
_SMALL = 2**20


def without_empty_chunks(ds: xr.Dataset) -> xr.Dataset:
    """dask's slicing leaves chunks of length 0, on which some of its own indexing then fails."""
    ds = ds.copy()
    for variable in ds.variables.values():
        if variable.size and any(0 in axis for axis in variable.chunks or ()):
            chunks = tuple(tuple(filter(None, axis)) for axis in variable.data.chunks)
            variable.data = variable.data.rechunk(chunks, method="tasks")
    return ds


def load(variable: xr.Variable) -> xr.Variable:
    """A coordinate in memory, computed in this thread unless a cluster may be holding it."""
    if variable.chunks is None:
        return variable
    if distributed := sys.modules.get("distributed"):
        with contextlib.suppress(ValueError):  # no client is running
            return variable.compute(scheduler=distributed.get_client())
    return variable.compute(scheduler="synchronous")


def load_if_small(variable: xr.Variable, ds: xr.Dataset) -> xr.Variable:
    """A coordinate of the Dataset in memory, unless it is large or comes from larger variables."""
    if variable.chunks is None or variable.size > _SMALL:
        return variable
    layers = variable.data.dask.layers
    larger = (v for v in ds.data_vars.variables.values() if v.chunks and v.size > variable.size)
    return variable if any(v.data.name in layers for v in larger) else load(variable)


def _passed(check: Callable[[np.ndarray], None], block: np.ndarray) -> np.ndarray:
    check(block)
    return block


def check_values(
    variable: xr.Variable, ds: xr.Dataset, check: Callable[[np.ndarray], None]
) -> xr.Variable:
    """Run a check of each value: now if the variable is small, and else when it is computed."""
    if (values := load_if_small(variable, ds)).chunks is None:
        check(values.to_numpy())
        return variable
    meta = np.empty((0,) * variable.ndim, variable.dtype)
    return variable.copy(data=variable.data.map_blocks(partial(_passed, check), meta=meta))


def read_again(variable: xr.Variable) -> xr.Variable:
    """A twin for a reduction, so that dask need not hold every chunk until the answer is known."""
    if variable.chunks is None:
        return variable

    return xr.Variable(variable.dims, reread_array(variable.data), variable.attrs)
