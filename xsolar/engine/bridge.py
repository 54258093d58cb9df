"""The way into the engine: from labelled variables to a job on bare arrays, and back.

`reduce` and `transform` run a job on the screened inputs of a `Selection`. `run_transform` runs one
on any variables. Each runs at once if its inputs are in memory, and builds a dask graph if not.
"""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np
import xarray as xr

from xsolar.catalogue.registry import TERMS
from xsolar.engine import jobs
from xsolar.engine.audit import Audit
from xsolar.engine.dead_days import DeadDays
from xsolar.engine.spec import JobSpec, Timeline
from xsolar.engine.tile import Tile, for_each_cell
from xsolar.errors import InputError
from xsolar.inputs.selection import Selection
from xsolar.inputs.time.time_axis import Groups
from xsolar.numerics import kernels

AnyTimeline = TypeVar("AnyTimeline", bound=Timeline)
ChunkSizes = Mapping[Hashable, tuple[int, ...]]

#: The dimensions that a reduction's outputs end with. An output has the first one, two or three.
GROUP, MODEL, COEFFICIENT = TAIL = ("__group__", "__model__", "__coefficient__")


# The loops over a channel's values that read, screen and grade them.
_SWEEPS_TO_SCREEN = 3


class Plan(NamedTuple):
    """What a reduction sums over."""

    #: The dimensions of cells that are summed together.
    pooled: tuple[Hashable, ...]
    #: The groups of time steps, each of which gets sums of its own.
    groups: Groups
    #: Whether the groups are the folds of a cross-validation, and so give a single result.
    folds: bool = False
    #: How many of the first folds are only trained on, and never scored.
    unscored: int = 0

    @property
    def results(self) -> int:
        """The length of the results along `GROUP`."""
        return 1 if self.folds else len(self.groups.labels)


class Cost(NamedTuple):
    """A job's rough needs, which decide the size of its tiles and the choice of kernels."""

    #: The number of (cell, day) arrays that a tile holds, beside the channels.
    columns: int = 0
    #: The number of sums that are kept for each cell.
    sums: int = 0
    #: How often the kernels go over each sample, beside screening it.
    sweeps: int = 0
    #: Whether all the samples behind one result must be in one tile.
    indivisible: bool = False
    #: The number of cells in a tile, if the job sets that itself.
    cells: int = 0


def all_sizes(variables: Iterable[xr.Variable]) -> dict[Hashable, int]:
    """Return the sizes of all the variables' dimensions, in the order of the one that has most."""
    ordered = sorted(variables, key=lambda variable: -variable.ndim)
    return {dim: size for variable in ordered for dim, size in variable.sizes.items()}


def chunk_sizes(variables: Iterable[xr.Variable]) -> dict[Hashable, tuple[int, ...]]:
    """Return the chunks along each dimension, from the largest lazy variable that has it."""
    lazy = sorted((variable for variable in variables if variable.chunks), key=lambda v: v.size)
    return {dim: sizes for variable in lazy for dim, sizes in variable.chunksizes.items()}


def chunked_like(variable: xr.Variable, model: xr.Variable) -> xr.Variable:
    """Return a variable in the order of dimensions, and in the chunks, of another."""
    variable = variable.transpose(*model.dims, ...)
    return variable.chunk(dict(model.chunksizes)) if model.chunks else variable


def _apply(
    function: Callable[[list[Any]], Sequence[Any]],
    variables: Sequence[xr.Variable],
    core_dims: Sequence[Sequence[Hashable]],
    output_dims: Sequence[Sequence[Hashable]],
) -> list[xr.Variable]:
    """Call a function of bare arrays through `xr.apply_ufunc`, and label its results.

    Parameters
    ----------
    function
        It takes a list of numpy or dask arrays. Each has every axis (*cells, *core), with length 1
        along those that its variable lacks.
    variables
        The inputs. Their cells are all the dimensions that are no core dimension.
    core_dims, output_dims
        For each input and each result, the dimensions that follow the cells.
    """
    sizes = all_sizes(variables)
    if empty := [dim for dim, size in sizes.items() if not size]:
        raise InputError(f"The dimension {empty[0]!r} is empty. Check your selection.")
    cells = {dim: n for dim, n in sizes.items() if not any(dim in core for core in core_dims)}
    # A first argument that has all the cells' dimensions fixes their order in the results.
    template = xr.Variable(tuple(cells), np.broadcast_to(False, tuple(cells.values())))

    def add_axes(array: Any, variable: xr.Variable, core: Sequence[Hashable]) -> Any:
        key = (..., *(slice(None) if dim in variable.dims else None for dim in core))
        array = array[key] if None in key else array
        missing = len(cells) + len(core) - array.ndim
        return array[(None,) * missing] if missing else array

    def run(_: Any, *arrays: Any) -> Any:
        results = function(list(map(add_axes, arrays, variables, core_dims)))
        return tuple(results) if len(output_dims) > 1 else results[0]

    present = [
        [dim for dim in core if dim in variable.dims]
        for variable, core in zip(variables, core_dims, strict=True)
    ]
    results = xr.apply_ufunc(
        run,
        template,
        *variables,
        input_core_dims=[[], *present],
        output_core_dims=output_dims,
        dask="allowed",
        keep_attrs=False,
    )
    return list(results) if len(output_dims) > 1 else [results]


def _make_spec(selection: Selection, groups: Groups, cells: int, cost: Cost) -> JobSpec:
    """Describe a job on so many cells.

    It gets the compiled kernels if its cells, times its steps, times the loops over each value
    (its *sweeps*) are enough to repay the time that numba takes to load.
    """
    sweeps = _SWEEPS_TO_SCREEN * len(selection.measurements) + cost.sweeps
    work = cells * selection.data.time.size * sweeps
    return replace(JobSpec.of(selection, groups), compiled=work >= kernels.LARGE)


def _tile_cells(selection: Selection, chunks: ChunkSizes, cost: Cost) -> int:
    """Return how many cells fit in a tile that spans the longest of these chunks of time."""
    time = selection.data.time
    steps = max(chunks.get(time.dim, [time.size]))
    values = steps * (len(selection.measurements) + cost.columns) + cost.sums
    return cost.cells or jobs.tile_cells(values)


def _sort_steps(
    timeline: AnyTimeline, arrays: list[Any]
) -> tuple[AnyTimeline, list[Any], np.ndarray | None]:
    """Sort a timeline and its arrays by time.

    The third result holds the positions that undo the sort, or None if the steps were in order.
    """
    if (np.diff(timeline.number) >= 0).all():
        return timeline, arrays, None
    order = np.argsort(timeline.number, kind="stable")
    arrays = [array[..., order] if array.shape[-1] > 1 else array for array in arrays]
    return timeline.at(order), arrays, np.argsort(order)


def reduce(
    selection: Selection, passes: Sequence[jobs.Pass], plan: Plan, cost: Cost
) -> dict[str, xr.Variable]:
    """Run passes over the screened inputs, and return their outputs by name.

    Each output lies over the cells' dimensions that are not pooled, and then those of `TAIL`.
    """
    time, variables = selection.data.time, list(selection.variables.values())
    sizes = {dim: n for dim, n in all_sizes(variables).items() if dim != time.dim}
    kept = [dim for dim in sizes if dim not in plan.pooled]
    audit = Audit.of(selection, [*kept, *plan.pooled])
    dead = DeadDays.of(selection, math.prod(sizes.values()), audit)
    # The sums of many folds would be as large as the data, so they are not passed between tasks.
    whole = plan.folds or cost.indivisible
    chunks = chunk_sizes(variables)
    cells = _tile_cells(selection, {} if whole else chunks, cost)
    pooled_cells = math.prod(sizes[dim] for dim in plan.pooled)
    job = jobs.Reduction(
        passes,
        kept=len(kept),
        cells=max(1, cells // pooled_cells),
        pooled=pooled_cells if cost.indivisible else cells,
    )

    def run(arrays: list[Any]) -> list[Any]:
        spec = _make_spec(selection, plan.groups, math.prod(sizes.values()), cost)
        spec = replace(spec, for_sums=True)
        if spec.halo or dead:
            spec, arrays, _ = _sort_steps(spec, arrays)
        if any(variable.chunks is not None for variable in variables):
            from xsolar.engine import graphs  # dask is slow to import

            return list(graphs.reduce(job, audit, dead, spec, arrays, whole=whole).values())
        if dead:
            arrays = dead.run(spec, arrays)
        if audit:
            audit.run(spec, arrays)
        return list(job.run(spec, arrays, parallel=True).values())

    core_dims = [(*plan.pooled, time.dim)] * len(variables)
    output_dims = [TAIL[: len(shape)] for shape in job.outputs.values()]
    return dict(zip(job.outputs, _apply(run, variables, core_dims, output_dims), strict=True))


def run_transform(
    job: jobs.Transform,
    timeline: Timeline,
    dim: Hashable,
    variables: Sequence[xr.Variable],
    *,
    parameters: Sequence[xr.Variable] = (),
    like: Sequence[xr.Variable] = (),
    audit: Audit | None = None,
    dead: DeadDays | None = None,
) -> list[xr.Variable]:
    """Run a transform over some variables. Every job that is not a reduction goes through here.

    Parameters
    ----------
    job
        The function, and whether it needs whole groups or whole records.
    timeline
        The steps along ``dim``. They are sorted for a job that has a halo or needs whole groups.
    dim
        The dimension of time.
    variables
        The inputs. Each may lack any dimension.
    parameters
        Further inputs, which do not vary in time but may do so along `GROUP`.
    like
        Variables whose chunks and order of dimensions the results take, if no input has ``dim``.
    audit, dead
        What warns of values that cannot be right, and what blanks the days of a dead logger. Both
        need a `JobSpec` as the timeline.

    Returns
    -------
    list of xarray.Variable
        One for each of the job's dtypes, with `GROUP` in place of ``dim`` if the job gives a value
        for each group. Lazy results are chunked like the inputs, except that a job on whole
        records leaves them in blocks of whole records.
    """
    inputs = [*variables, *parameters]
    timed = [v for v in variables if dim in v.dims] or [v for v in like if dim in v.dims]
    chunks = chunk_sizes([*inputs, *timed])
    sizes = {name: n for name, n in all_sizes(inputs).items() if name not in (dim, GROUP)}
    sizes[dim] = timeline.size

    def run(arrays: list[Any]) -> list[Any]:
        steps, series, extra = timeline, arrays[: len(variables)], arrays[len(variables) :]
        unsort = None
        if steps.halo or job.by_group or dead:
            steps, series, unsort = _sort_steps(steps, series)
        if chunks:
            from xsolar.engine import blocks, graphs  # dask is slow to import

            layout = [chunks.get(name, (size,)) for name, size in sizes.items()]
            layout = blocks.whole_series(layout, len(layout) - 1) if job.whole else layout
            results: list[Any] = graphs.transform(job, audit, dead, steps, series, extra, layout)
        else:
            if dead and isinstance(steps, JobSpec):
                series = dead.run(steps, series)
            if audit and isinstance(steps, JobSpec):
                audit.run(steps, series)
            results = job.run(steps, series, extra, parallel=True)
        if job.by_group:
            return results
        if unsort is not None:
            results = [result[..., unsort] for result in results]
        if chunks:
            results = [result.rechunk({-1: layout[-1]}, method="tasks") for result in results]
        return results

    last = GROUP if job.by_group else dim
    core_dims = [[dim]] * len(variables) + [[GROUP]] * len(parameters)
    results = _apply(run, inputs, core_dims, [[last]] * len(job.dtypes))
    order = [last if name == dim else name for name in all_sizes(timed) or [dim]]
    return [r.transpose(*(name for name in order if name in r.dims), ...) for r in results]


def _on_tile(
    function: Callable[..., jobs.Arrays],
    by_group: bool,
    spec: JobSpec,
    cells: int,
    arrays: jobs.Arrays,
    parameters: jobs.Arrays,
) -> jobs.Arrays:
    """Call ``function(tile, *parameters)``, and drop the columns that get no results."""
    tile = Tile(spec, arrays, cells)
    results = function(tile, *(for_each_cell(values, cells) for values in parameters))
    if by_group:
        return results
    return [np.broadcast_to(values, tile.shape)[:, spec.result_days] for values in results]


def transform(
    selection: Selection,
    function: Callable[..., jobs.Arrays],
    dtypes: Sequence[type] = (float,),
    *,
    parameters: Sequence[xr.Variable] = (),
    groups: Groups | None = None,
    by_group: bool = False,
    whole: bool = False,
    columns: int = 0,
    sweeps: int = 0,
) -> list[xr.Variable]:
    """Run a function on tiles of the screened inputs. The results are laid out like the Dataset.

    Parameters
    ----------
    selection
        The variables to read.
    function
        ``function(tile, *parameters)`` returns an array over (cell, day) for each of ``dtypes``.
        It must be possible to pickle it.
    parameters
        Values for each cell, and perhaps for each group along `GROUP`, such as coefficients. The
        function gets them over (cell, group).
    groups
        The groups of the time steps. By default there is a single one.
    by_group
        Whether the function returns (cell, group) arrays, such as monthly means.
    whole
        Whether the function needs whole records.
    columns, sweeps
        How many (cell, day) arrays the function holds, and how often it loops over each value.
        They decide the size of the tiles, and whether the kernels are compiled.
    """
    time, variables = selection.data.time, list(selection.variables.values())
    inputs, cost = [*variables, *parameters], Cost(columns=columns + 4, sweeps=sweeps)
    sizes = {dim: n for dim, n in all_sizes(inputs).items() if dim not in (time.dim, GROUP)}
    # Geometry reads no variable along time, so it is laid out like the Dataset's own variables.
    like = list(selection.data.ds.data_vars.variables.values())
    timed = [variable for variable in variables if time.dim in variable.dims] or like
    job = jobs.Transform(
        partial(_on_tile, function, by_group),
        dtypes,
        _tile_cells(selection, {} if whole else chunk_sizes(timed), cost),
        by_group,
        whole,
    )
    spec = _make_spec(selection, groups or time.groups(None), math.prod(sizes.values()), cost)
    audit = Audit.of(selection, list(sizes))
    dead = DeadDays.of(selection, math.prod(all_sizes(variables).values()) // time.size, audit)
    return run_transform(
        job, spec, time.dim, variables, parameters=parameters, like=like, audit=audit, dead=dead
    )


def _raw(channel: str, tile: Tile) -> list[np.ndarray]:
    return [tile.raw(channel)]


def _screened(name: str, tile: Tile) -> list[np.ndarray]:
    # Geometry and channels are NaN already where they are not good.
    return [tile.screened(name) if name in TERMS else tile[name]]


def audited(selection: Selection, channel: str) -> xr.Variable:
    """Return a channel in its internal unit, unscreened, and give the audit's warnings."""
    return transform(replace(selection, keeps_dead_runs=True), partial(_raw, channel))[0]


def read(selection: Selection, name: str) -> xr.Variable:
    """Return a role or a term in its internal unit, with NaN where screening leaves it out."""
    return transform(selection, partial(_screened, name))[0]
