"""Reduce runs of time steps to days or months, in memory or as a dask graph."""

import itertools
from collections.abc import Callable, Hashable, Sequence
from functools import partial
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xsolar.errors import SolarError

Function = Callable[..., np.ndarray]

_BLOCK_VALUES = 2_000_000


class Check(NamedTuple):
    """A test of a whole record, which gives the same answer however the record is cut up."""

    #: Takes what the function of `reduce` takes, and gives (period, sign): each sign at its
    #: highest over the block's cells.
    signs: Function
    sign_count: int
    #: `np.sum` or `np.max`: what merges the periods' signs, once these cover all cells.
    merge: Callable[..., Any]
    #: Takes the merged signs, and may raise.
    judge: Callable[[np.ndarray], None]


def check_coverage(min_coverage: float) -> None:
    if not (isinstance(min_coverage, Real) and 0 <= min_coverage <= 1):
        raise SolarError(f"min_coverage is a share from 0 to 1, such as 0.8. Got {min_coverage!r}.")


def needed(min_coverage: float, steps: Any) -> Any:
    """How many of so many steps must have a value."""
    return np.maximum(np.ceil(min_coverage * steps - 1e-9), 1)


def _quietly(function: Function, *arrays: np.ndarray) -> np.ndarray:
    # A period without values is NaN by design.
    with np.errstate(invalid="ignore", divide="ignore"):
        return function(*arrays)


def _in_memory(
    function: Function, check: Check | None, arrays: list[Any], edges: np.ndarray
) -> np.ndarray:
    def each_block(function: Function) -> np.ndarray:
        blocks = (
            (array[start:stop] if len(array) > 1 else array for array in arrays)
            for start, stop in itertools.pairwise(edges)
        )
        return np.concatenate([_quietly(function, *block) for block in blocks])

    if check:
        check.judge(check.merge(each_block(check.signs), axis=0))
    return each_block(function)


def _signs_of_block(signs: Function, *arrays: np.ndarray) -> np.ndarray:
    return np.expand_dims(_quietly(signs, *arrays), tuple(range(1, arrays[0].ndim)))


def _passes(check: Check, signs: np.ndarray) -> np.ndarray:
    check.judge(signs)
    return np.array(True)


def _lazily(
    function: Function, check: Check | None, arrays: list[Any], edges: np.ndarray, rows: np.ndarray
) -> Any:
    """Blocks lie between the ``edges``, and have so many ``rows`` in the result."""
    import dask.array as da

    from xsolar.inputs.storage import laziness

    axes = tuple(range(arrays[0].ndim))
    lazy = [array for array in arrays if isinstance(array, da.Array)]
    chunks = {0: tuple(np.diff(edges).tolist())} | {
        axis: max((a.chunksize[axis] for a in lazy if a.shape[axis] > 1), default=-1)
        for axis in axes[1:]
    }

    def chunked(array: Any) -> Any:
        own = tuple(chunks[axis] if size > 1 else -1 for axis, size in enumerate(array.shape))
        if isinstance(array, da.Array):
            return array.rechunk(own, method="tasks")
        return da.from_array(array, own)

    arguments = [argument for array in arrays for argument in (chunked(array), axes)]
    by_period: dict[int, Any] = {0: tuple(rows.tolist())}
    result = da.blockwise(
        partial(_quietly, function),
        axes,
        *arguments,
        adjust_chunks=by_period,
        meta=np.empty((0,) * len(axes)),
        token="xsolar-periods",
    )
    if not check:
        return result
    signs = da.blockwise(
        partial(_signs_of_block, check.signs),
        (*axes, len(axes)),
        *arguments,
        adjust_chunks=dict.fromkeys(axes, 1) | by_period,
        new_axes={len(axes): check.sign_count},
        meta=np.empty((0,) * (len(axes) + 1)),
        token="xsolar-signs",
    )
    whole = check.merge(signs.max(axes[1:]), axis=0)
    judged = whole.map_blocks(partial(_passes, check), drop_axis=0, meta=np.array(True))
    return laziness.reread_array(result, after=judged)


def reduce(
    function: Function,
    variables: Sequence[xr.Variable],
    dim: Hashable,
    period: np.ndarray,
    wanted: np.ndarray,
    *,
    check: Check | None = None,
) -> xr.Variable:
    """One value for each ``wanted`` period, and NaN for those that have no steps.

    ``period`` numbers the steps. ``function(period, *arrays)`` gets whole periods in rising order,
    with time first and length 1 on the axes that an array lacks, and gives a row for each period.
    No value is given, or computed, before the whole record has passed the ``check``.
    """
    if (np.diff(period) < 0).any():
        order = np.argsort(period, kind="stable")
        period = period[order]
        variables = [v.isel({dim: order}, missing_dims="ignore") for v in variables]
    largest_first = sorted(variables, key=lambda variable: -variable.ndim)
    sizes = {name: size for variable in largest_first for name, size in variable.sizes.items()}
    dims = [dim, *(name for name in sizes if name != dim)]
    arrays = [
        variable.transpose(*dims, missing_dims="ignore").data[
            tuple(slice(None) if name in variable.dims else None for name in dims)
        ]
        for variable in (xr.Variable(dim, period), *variables)
    ]

    # A block holds a fixed number of periods, and about as many steps as a chunk of the input.
    present, starts = np.unique(period, return_index=True)
    cells = int(np.prod([sizes[name] for name in dims[1:]]))
    own = (max(v.chunksizes[dim]) for v in largest_first if dim in v.chunksizes)
    steps = next(own, _BLOCK_VALUES // (cells + 1))
    together = max(1, round(steps * present.size / period.size))
    firsts = np.unique(np.searchsorted(wanted, present) // together, return_index=True)[1]
    edges = np.append(starts[firsts], period.size)

    if any(variable.chunks is not None for variable in variables):
        data = _lazily(function, check, arrays, edges, np.diff(firsts, append=present.size))
    else:
        data = _in_memory(function, check, arrays, edges)
    result = xr.DataArray(data, {dim: present}, dims).reindex({dim: wanted}, copy=False).variable
    if result.chunks is not None:
        result = result.chunk({dim: together})
    return result.transpose(*sizes)
