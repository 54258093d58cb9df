"""Jobs that a tile cannot do: those on whole records, and those across a network's stations."""

from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xsolar.engine import jobs, threads
from xsolar.engine.bridge import all_sizes
from xsolar.inputs import place
from xsolar.inputs.selection import Data
from xsolar.inputs.time import time_axis
from xsolar.numerics import sphere

NEIGHBOUR, _DONOR = "__neighbour__", "__donor__"

# Beyond this distance two stations hardly share a day's weather.
_REACH_KM = 400.0

# Values of one array in a batch of records, and in a dask block.
_BATCH, _BLOCK = 800_000, 4_000_000


class StationNetwork(NamedTuple):
    """Stations along one dimension. The cells of a grid are not measured apart, so are none."""

    dim: Hashable
    latitude: xr.Variable
    longitude: xr.Variable


def find(data: Data) -> StationNetwork | None:
    """The stations that measure radiation, if there are several and their places are known."""
    name = data.variable_name("radiation")
    if name is None or not data.has("latitude", "longitude"):
        return None
    latitude, longitude = (place.position(data.ds, role) for role in ("latitude", "longitude"))
    assert latitude is not None
    assert longitude is not None
    dims = {*latitude.dims, *longitude.dims}
    if len(dims) != 1 or not dims <= set(data.ds[name].dims) - {data.time.dim}:
        return None
    sizes = all_sizes([latitude, longitude])
    found = StationNetwork(dims.pop(), latitude.set_dims(sizes), longitude.set_dims(sizes))
    return found if found.latitude.size > 1 else None


def _nearest(
    count: int, latitude: np.ndarray, longitude: np.ndarray, donors: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    return sphere.nearest_others(latitude, longitude, donors, count, _REACH_KM)


def neighbours(network: StationNetwork, donors: xr.Variable, count: int) -> tuple[xr.Variable, ...]:
    """Along `NEIGHBOUR`, each station's nearest other ``donors``: index or -1, and distance."""
    return xr.apply_ufunc(
        partial(_nearest, count),
        *whole_along([network.latitude, network.longitude, donors], network.dim),
        input_core_dims=[[network.dim]] * 3,
        output_core_dims=[[network.dim, NEIGHBOUR]] * 2,
        vectorize=True,
        dask="parallelized",
        output_dtypes=[int, float],
        dask_gufunc_kwargs={"output_sizes": {NEIGHBOUR: count}},
        keep_attrs=False,
    )


def whole_along(variables: Sequence[xr.Variable], dim: Hashable) -> list[xr.Variable]:
    """The variables on the same dimensions and, if any is lazy, in blocks that span ``dim``."""
    sizes = all_sizes(variables)
    full = [variable.set_dims(sizes) for variable in variables]
    if all(variable.chunks is None for variable in variables):
        return full
    others = [other for other in sizes if other != dim]
    slab, *_ = jobs.slabs([sizes[other] for other in others], max(1, _BLOCK // sizes[dim]))
    chunks = {dim: -1} | {other: cut.stop for other, cut in zip(others, slab, strict=True)}
    return [variable.chunk(chunks) for variable in full]


def _chunked_like(variable: xr.Variable, model: xr.Variable) -> xr.Variable:
    """The variable in the order of dimensions and in the chunks of another."""
    variable = variable.transpose(*model.dims, ...)
    return variable.chunk(dict(model.chunksizes)) if model.chunks else variable


def _returned(results: Sequence[np.ndarray]) -> Any:
    """Results as `xr.apply_ufunc` wants them."""
    return tuple(results) if len(results) > 1 else results[0]


def _received(results: Any, like: xr.Variable) -> list[xr.Variable]:
    return [
        _chunked_like(each, like) for each in (results if type(results) is tuple else [results])
    ]


def _in_batches(
    function: Callable[..., Sequence[np.ndarray]],
    dtypes: Sequence[type],
    day: np.ndarray,
    *arrays: np.ndarray,
) -> Any:
    rows, length = [array.reshape(-1, day.size) for array in arrays], day.max() + 1
    columns = slice(None) if np.array_equal(day, np.arange(length)) else day
    results: list[np.ndarray] = [np.empty(rows[0].shape, dtype) for dtype in dtypes]

    def run(slab: jobs.Slab) -> None:
        spread = np.full((len(rows), len(rows[0][slab]), length), np.nan)
        for into, array in zip(spread, rows, strict=True):
            into[:, columns] = array[slab]
        for result, values in zip(results, function(*spread), strict=True):
            result[slab] = values[:, columns]

    list(threads.each(run, jobs.slabs([len(rows[0])], max(1, _BATCH // length)), parallel=True))
    return _returned([result.reshape(arrays[0].shape) for result in results])


def each_record(
    function: Callable[..., Sequence[np.ndarray]],
    variables: Sequence[xr.Variable],
    time: time_axis.TimeAxis,
    dtypes: Sequence[type],
) -> list[xr.Variable]:
    """Run a function of arrays over (cell, day). They have every date in order, NaN if absent."""
    day = time_axis.day_numbers(time.index)
    results = xr.apply_ufunc(
        partial(_in_batches, function, dtypes, day - day.min()),
        *whole_along(variables, time.dim),
        input_core_dims=[[time.dim]] * len(variables),
        output_core_dims=[[time.dim]] * len(dtypes),
        dask="parallelized",
        output_dtypes=list(dtypes),
        keep_attrs=False,
    )
    return _received(results, variables[0])


def _beside_neighbours(
    function: Callable[..., Sequence[np.ndarray]],
    count: int,
    own: int,
    index: np.ndarray,
    distance: np.ndarray,
    *arrays: np.ndarray,
) -> Any:
    stations, steps = arrays[0].shape
    results = np.empty((count, stations, steps))
    whole = [array.reshape(-1, steps) for array in arrays[own:]]

    def run(slab: jobs.Slab) -> None:
        theirs = [array[index[slab]] for array in whole]
        for array in theirs:
            array[index[slab] < 0] = np.nan
        mine = [np.ascontiguousarray(array[slab]) for array in arrays[:own]]
        results[:, *slab] = function(mine, theirs, distance[slab])

    most = max(1, _BATCH // (steps * index.shape[1]))
    list(threads.each(run, jobs.slabs([stations], most), parallel=True))
    return _returned(list(results))


def with_neighbours(
    function: Callable[..., Sequence[np.ndarray]],
    own: Sequence[xr.Variable],
    shared: Sequence[xr.Variable],
    network: StationNetwork,
    nearest: Sequence[xr.Variable],
    results: int,
) -> list[xr.Variable]:
    """Run ``function(own, shared, distance)`` on whole records, which gives so many results.

    ``own`` arrives over (station, step), and ``shared`` over (station, neighbour, step). Which
    stations are neighbours may not be known yet, so each task sees ``shared`` for all of them.
    """
    (time,) = set(own[0].dims) - {network.dim}
    blocks = whole_along(own, time)
    donors = [xr.Variable((_DONOR, time), v.transpose(network.dim, time).data) for v in shared]
    if blocks[0].chunks:
        donors = [variable.chunk(-1) for variable in donors]
        nearest = [v.chunk({network.dim: blocks[0].chunksizes[network.dim]}) for v in nearest]
    # A record is read by all its neighbours, so it is laid out in one piece first.
    donors = [xr.apply_ufunc(np.ascontiguousarray, v, dask="parallelized") for v in donors]
    found = xr.apply_ufunc(
        partial(_beside_neighbours, function, results, len(own)),
        *nearest,
        *blocks,
        *donors,
        input_core_dims=[[NEIGHBOUR]] * 2 + [[time]] * len(own) + [[_DONOR, time]] * len(shared),
        output_core_dims=[[time]] * results,
        dask="parallelized",
        output_dtypes=[float] * results,
        keep_attrs=False,
    )
    return _received(found, own[0])
