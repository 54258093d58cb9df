"""Jobs across a network, in which a station looks at the same days at its nearest neighbours."""

from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xsolar.engine import bridge, jobs, threads
from xsolar.inputs import place
from xsolar.inputs.selection import Data
from xsolar.inputs.time.time_axis import TimeAxis
from xsolar.numerics import sphere

#: The dimension of each station's neighbours, nearest first.
NEIGHBOUR = "__neighbour__"

#: The stations' dimension under a second name, for arrays that each task needs whole.
_DONOR = "__donor__"

#: Beyond this distance in km, two stations hardly share a day's weather.
_MAX_KM = 400.0

#: The number of values of one array in a batch of stations, and in a dask block.
_BATCH, _BLOCK = 800_000, 4_000_000


class StationNetwork(NamedTuple):
    """Stations along one dimension, with their positions in degrees."""

    dim: Hashable
    latitude: xr.Variable
    longitude: xr.Variable


def find(data: Data) -> StationNetwork | None:
    """Return the stations that measure radiation, if there are several and their places are known.

    A grid is no network, since its cells are not measured independently.
    """
    name = data.variable_name("radiation")
    if name is None or not data.has("latitude", "longitude"):
        return None
    latitude, longitude = (place.position(data.ds, role) for role in ("latitude", "longitude"))
    assert latitude is not None
    assert longitude is not None
    sizes = bridge.all_sizes([latitude, longitude])
    if len(sizes) != 1:
        return None
    ((dim, count),) = sizes.items()
    if count < 2 or dim == data.time.dim or dim not in data.ds[name].dims:
        return None
    return StationNetwork(dim, latitude.set_dims(sizes), longitude.set_dims(sizes))


def _nearest(
    count: int, latitude: np.ndarray, longitude: np.ndarray, donors: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    return sphere.nearest_others(latitude, longitude, donors, count, _MAX_KM)


def neighbours(network: StationNetwork, donors: xr.Variable, count: int) -> tuple[xr.Variable, ...]:
    """Find each station's ``count`` nearest others, among those that the mask ``donors`` marks.

    It returns their indices and their distances in km, over (station, `NEIGHBOUR`). Where a
    station has too few within `_MAX_KM`, the remaining indices are −1.
    """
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
    """Broadcast variables against each other and, if any is lazy, chunk all to span ``dim``."""
    sizes = bridge.all_sizes(variables)
    full = [variable.set_dims(sizes) for variable in variables]
    if all(variable.chunks is None for variable in variables):
        return full
    others = [other for other in sizes if other != dim]
    slab, *_ = jobs.slabs([sizes[other] for other in others], max(1, _BLOCK // sizes[dim]))
    chunks = {dim: -1} | {other: cut.stop for other, cut in zip(others, slab, strict=True)}
    return [variable.chunk(chunks) for variable in full]


def _run_in_batches(
    function: Callable[..., jobs.Arrays],
    result_count: int,
    target_count: int,
    order: slice | np.ndarray,
    index: np.ndarray,
    distance: np.ndarray,
    *arrays: np.ndarray,
) -> Any:
    """Run the function of `with_neighbours` on one block of stations, a batch at a time.

    The first ``target_count`` arrays are the block's own, over (station, step), and the rest cover
    the whole network. ``order`` sorts the steps by date. ``index`` and ``distance`` are over
    (station, neighbour).
    """
    stations, steps = arrays[0].shape
    results = np.empty((result_count, stations, steps))
    shared = [array.reshape(-1, steps) for array in arrays[target_count:]]

    def run(slab: jobs.Slab) -> None:
        targets = [np.ascontiguousarray(array[slab][:, order]) for array in arrays[:target_count]]
        nearby = [array[index[slab]][..., order] for array in shared]
        for array in nearby:
            array[index[slab] < 0] = np.nan
        results[:, *slab][..., order] = function(targets, nearby, distance[slab])

    batch = max(1, _BATCH // (steps * index.shape[1]))
    list(threads.each(run, jobs.slabs([stations], batch), parallel=True))
    return tuple(results) if result_count > 1 else results[0]


def date_order(time: TimeAxis) -> slice | np.ndarray:
    """Return the index that sorts the steps by date. It is a slice if they are sorted already."""
    return slice(None) if time.index.is_monotonic_increasing else time.index.argsort()


def with_neighbours(
    function: Callable[..., jobs.Arrays],
    targets: Sequence[xr.Variable],
    shared: Sequence[xr.Variable],
    network: StationNetwork,
    nearest: Sequence[xr.Variable],
    time: TimeAxis,
    results: int,
) -> list[xr.Variable]:
    """Run a function on each station's whole record, beside the records of its neighbours.

    Parameters
    ----------
    function
        ``function(targets, shared, distance)`` returns so many ``results`` over (station, step).
        Its steps are sorted by `date_order`.
    targets
        What the function needs of the station itself. It gets these over (station, step).
    shared
        What it needs of the neighbours. It gets these over (station, neighbour, step), with NaN
        for a neighbour that does not exist. On dask, each task holds them for the whole network,
        because the neighbours are not known until the graph runs.
    network
        The stations.
    nearest
        The indices and distances from `neighbours`.
    """
    blocks = whole_along(targets, time.dim)
    donors = [
        xr.Variable((_DONOR, time.dim), variable.transpose(network.dim, time.dim).data)
        for variable in shared
    ]
    if blocks[0].chunks:
        donors = [variable.chunk(-1) for variable in donors]
        nearest = [v.chunk({network.dim: blocks[0].chunksizes[network.dim]}) for v in nearest]
    # Several stations read each record, so it pays to make it contiguous first.
    donors = [xr.apply_ufunc(np.ascontiguousarray, v, dask="parallelized") for v in donors]
    outputs = xr.apply_ufunc(
        partial(_run_in_batches, function, results, len(targets), date_order(time)),
        *nearest,
        *blocks,
        *donors,
        input_core_dims=(
            [[NEIGHBOUR]] * 2 + [[time.dim]] * len(targets) + [[_DONOR, time.dim]] * len(shared)
        ),
        output_core_dims=[[time.dim]] * results,
        dask="parallelized",
        output_dtypes=[float] * results,
        keep_attrs=False,
    )
    outputs = outputs if results > 1 else [outputs]
    return [bridge.chunked_like(output, targets[0]) for output in outputs]
