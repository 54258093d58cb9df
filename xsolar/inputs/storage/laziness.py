"""Look at the values of lazy input, while its results stay lazy."""

import contextlib
import sys
from collections.abc import Callable
from functools import partial

import numpy as np
import xarray as xr

# A 2-D latitude of this many cells is read in a few milliseconds.
_SMALL = 2**20


def without_empty_chunks(ds: xr.Dataset) -> xr.Dataset:
    """Remove the chunks of length 0 that dask's slicing leaves, and its indexing fails on."""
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
    """Return the same values from a second reading of the data, for use in a reduction.

    If the reduction shared its chunks with the result that depends on it, dask would hold all of
    them in memory until the reduction had finished.
    """
    if variable.chunks is None:
        return variable

    from xsolar.inputs.storage.rereading import reread_array

    return xr.Variable(variable.dims, reread_array(variable.data), variable.attrs)
