"""From labelled variables to the bare arrays of a job, in memory or as a dask graph."""

import math
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xsolar.catalogue.registry import TERMS
from xsolar.engine import jobs
from xsolar.engine.audit import Audit
from xsolar.engine.spec import JobSpec
from xsolar.engine.tile import Tile
from xsolar.errors import InputError
from xsolar.inputs.selection import Selection
from xsolar.inputs.time.time_axis import Groups, TimeAxis
from xsolar.numerics import kernels

#: The dimensions that a reduction's outputs end with, as many as each has.
GROUP, MODEL, COEFFICIENT = TAIL = ("__group__", "__model__", "__coefficient__")


class Plan(NamedTuple):
    """What a reduction sums over: each group of time steps, and the ``pooled`` dimensions."""

    pooled: tuple[Hashable, ...]
    groups: Groups
    #: Whether the groups are held out in turn, rather than each taken alone.
    folds: bool = False
    #: How many of the first folds are only ever trained on.
    unscored: int = 0

    @property
    def results(self) -> int:
        """How many groups the results have."""
        return 1 if self.folds else len(self.groups.labels)


class Cost(NamedTuple):
    """What a job needs, which decides the size of its tiles and the choice of kernels."""

    #: Arrays in a tile, beside the channels.
    columns: int = 0
    #: Sums that are kept for each cell.
    sums: int = 0
    #: How often the kernels go over each sample, beside screening it.
    sweeps: int = 0
    #: Whether all the samples behind one result must be in one tile.
    indivisible: bool = False
    #: The cells in a tile, for a job that knows best.
    cells: int = 0


def all_sizes(variables: Iterable[xr.Variable]) -> dict[Hashable, int]:
    """All dimensions, in the order of the largest variable."""
    ordered = sorted(variables, key=lambda variable: -variable.ndim)
    return {dim: size for variable in ordered for dim, size in variable.sizes.items()}


def _apply(
    function: Callable[[list[Any]], Sequence[Any]],
    variables: Sequence[xr.Variable],
    cores: Sequence[Sequence[Hashable]],
    outputs: Sequence[Sequence[Hashable]],
    time: TimeAxis,
) -> list[xr.Variable]:
    """`xr.apply_ufunc`, with every array given every axis, if only of length 1."""
    sizes = all_sizes(variables)
    if empty := [dim for dim, size in sizes.items() if not size]:
        raise InputError(f"The dimension {empty[0]!r} is empty. Check your selection.")
    cells = {dim: n for dim, n in sizes.items() if not any(dim in core for core in cores)}
    # A first argument that has all the dimensions fixes their order in the result.
    template = xr.Variable((*cells, time.dim), np.broadcast_to(False, (*cells.values(), time.size)))

    def expand(array: Any, variable: xr.Variable, core: Sequence[Hashable]) -> Any:
        key = (..., *(slice(None) if dim in variable.dims else None for dim in core))
        array = array[key] if None in key else array
        missing = len(cells) + len(core) - array.ndim
        return array[(None,) * missing] if missing else array

    def run(_: Any, *arrays: Any) -> Any:
        results = function(list(map(expand, arrays, variables, cores)))
        return tuple(results) if len(outputs) > 1 else results[0]

    own = [[d for d in core if d in v.dims] for v, core in zip(variables, cores, strict=True)]
    results = xr.apply_ufunc(
        run,
        template,
        *variables,
        input_core_dims=[[time.dim], *own],
        output_core_dims=outputs,
        dask="allowed",
        keep_attrs=False,
    )
    return list(results) if len(outputs) > 1 else [results]


def _spec(selection: Selection, groups: Groups, cells: int, cost: Cost) -> JobSpec:
    work = cells * selection.data.time.size * (3 * len(selection.measurements) + cost.sweeps)
    return replace(JobSpec.of(selection, groups), compiled=work >= kernels.LARGE)


def _tile_cells(selection: Selection, steps: int, cost: Cost) -> int:
    values = steps * (len(selection.measurements) + cost.columns) + cost.sums
    return cost.cells or jobs.tile_cells(values)


def _longest_chunk(variables: Iterable[xr.Variable], time: TimeAxis) -> int:
    chunks = [v.chunksizes[time.dim] for v in variables if time.dim in v.chunksizes]
    return max(map(max, chunks), default=time.size)


def _in_order(spec: JobSpec, arrays: list[Any]) -> tuple[JobSpec, list[Any], np.ndarray | None]:
    """Sort the steps by date, and give the positions that undo that."""
    if (np.diff(spec.steps.day) > 0).all():
        return spec, arrays, None
    order = np.argsort(spec.steps.day)
    arrays = [array[..., order] if array.shape[-1] > 1 else array for array in arrays]
    return spec.at(order), arrays, np.argsort(order)


def reduce(
    selection: Selection, passes: Sequence[jobs.Pass], plan: Plan, cost: Cost
) -> dict[str, xr.Variable]:
    """The outputs of the passes, over the dimensions that are not pooled and then `TAIL`."""
    time, variables = selection.data.time, list(selection.variables.values())
    sizes = {dim: n for dim, n in all_sizes(variables).items() if dim != time.dim}
    kept = [dim for dim in sizes if dim not in plan.pooled]
    audit = Audit.of(selection, [*kept, *plan.pooled])
    # The sums of many folds would be as large as the data, so they are not passed between tasks.
    whole = plan.folds or cost.indivisible
    fitting = _tile_cells(selection, time.size if whole else _longest_chunk(variables, time), cost)
    together = math.prod(sizes[dim] for dim in plan.pooled)
    job = jobs.Reduction(
        passes,
        kept=len(kept),
        cells=max(1, fitting // together),
        pooled=together if cost.indivisible else fitting,
    )

    def run(arrays: list[Any]) -> list[Any]:
        spec = _spec(selection, plan.groups, math.prod(sizes.values()), cost)
        spec = replace(spec, for_sums=True)
        if spec.halo:
            spec, arrays, _ = _in_order(spec, arrays)
        if all(variable.chunks is None for variable in variables):
            audit.warn(None, audit.tally(spec, arrays, parallel=True))
            return list(job.run(spec, arrays, parallel=True).values())
        from xsolar.engine import graphs

        return list(graphs.reduce(job, audit, spec, arrays, whole=whole).values())

    cores = [(*plan.pooled, time.dim)] * len(variables)
    tails = [TAIL[: len(shape)] for shape in job.outputs.values()]
    return dict(zip(job.outputs, _apply(run, variables, cores, tails, time), strict=True))


def transform(
    selection: Selection,
    function: Callable[..., Sequence[np.ndarray]],
    dtypes: Sequence[type] = (float,),
    *,
    parameters: Sequence[xr.Variable] = (),
    groups: Groups | None = None,
    by_group: bool = False,
    columns: int = 0,
    sweeps: int = 0,
    whole: bool = False,
) -> list[xr.Variable]:
    """Run a `jobs.Transform`. Its results are laid out and chunked like the Dataset.

    The groups of a parameter lie along `GROUP`, and so do those of the results ``by_group``.
    A ``whole`` job gets whole records in its tiles, and its results are chunked so too.
    """
    time, variables = selection.data.time, list(selection.variables.values())
    everything, cost = [*variables, *parameters], Cost(columns=columns + 4, sweeps=sweeps)
    # Geometry reads no variable along time, and is lazy if the Dataset's own are.
    timed = [v for v in variables if time.dim in v.dims] or [
        v for v in selection.data.ds.data_vars.variables.values() if time.dim in v.dims
    ]
    lazy = sorted((v for v in (*everything, *timed) if v.chunks), key=lambda v: v.size)
    chunks = {dim: sizes for variable in lazy for dim, sizes in variable.chunksizes.items()}
    sizes = {dim: n for dim, n in all_sizes(everything).items() if dim not in (time.dim, GROUP)}
    audit = Audit.of(selection, list(sizes))
    cells = _tile_cells(selection, time.size if whole else _longest_chunk(lazy, time), cost)
    job = jobs.Transform(function, dtypes, cells, by_group)

    def run(arrays: list[Any]) -> list[Any]:
        spec = _spec(selection, groups or time.groups(None), math.prod(sizes.values()), cost)
        inputs, extra, back = arrays[: len(variables)], arrays[len(variables) :], None
        if spec.halo or by_group:
            spec, inputs, back = _in_order(spec, inputs)
        if lazy:
            from xsolar.engine import graphs

            like = [chunks.get(d, (n,)) for d, n in (*sizes.items(), (time.dim, time.size))]
            like = list(graphs.whole_series(like, len(sizes))) if whole else like
            results: list[Any] = graphs.transform(job, audit, spec, inputs, extra, like)
        else:
            audit.warn(None, audit.tally(spec, inputs, parallel=True))
            results = job.run(spec, inputs, extra, parallel=True)
        if back is not None and not by_group:
            results = [result[..., back] for result in results]
        if lazy and not by_group:
            results = [result.rechunk({-1: like[-1]}, method="tasks") for result in results]
        return results

    last = GROUP if by_group else time.dim
    cores = [[time.dim]] * len(variables) + [[GROUP]] * len(parameters)
    results = _apply(run, everything, cores, [[last]] * len(dtypes), time)
    order = [last if dim == time.dim else dim for dim in all_sizes(timed) or [time.dim]]
    return [r.transpose(*(dim for dim in order if dim in r.dims), ...) for r in results]


def _raw(channel: str, tile: Tile) -> list[np.ndarray]:
    return [tile.raw(channel)]


def _screened(name: str, tile: Tile) -> list[np.ndarray]:
    # Geometry and channels are blank already where they are not good.
    return [tile.screened(name) if name in TERMS else tile[name]]


def audited(selection: Selection, channel: str) -> xr.Variable:
    """A channel in its internal unit, with nothing left out. Only the warnings are given."""
    return transform(selection, partial(_raw, channel))[0]


def read(selection: Selection, name: str) -> xr.Variable:
    """A role or a term in its internal unit, with NaN where screening leaves it out."""
    return transform(selection, partial(_screened, name))[0]
