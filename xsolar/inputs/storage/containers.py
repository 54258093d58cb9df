"""Plain NumPy or dask arrays from the other containers that xarray can hold."""

import sys
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

_NUMBERS = ("integer", "floating", "mixed-integer-float", "decimal", "boolean")


def _holds_quantity(variable: xr.Variable) -> bool:
    """Whether a variable's data is a pint quantity."""
    # One value is asked for, since asking for all would read a variable that is still in its file.
    return "pint" in sys.modules and hasattr(
        variable[(slice(1),) * variable.ndim].data, "magnitude"
    )


def _from_pandas(cells: pd.Series) -> Any:
    """Convert a column of a pandas extension type, or of objects, to the nearest NumPy array.

    Missing numbers become NaN. Dates with a time zone stay a DatetimeIndex, since NumPy has no
    zones.
    """
    if isinstance(cells.dtype, pd.CategoricalDtype):
        cells = pd.Series(np.asarray(cells))
    elif isinstance(cells.dtype, pd.PeriodDtype):
        cells = cells.dt.to_timestamp()
    if isinstance(cells.dtype, np.dtype) and cells.dtype != object:
        return cells.to_numpy()
    if cells.dtype.kind == "m":
        return pd.to_timedelta(cells.to_numpy(object)).to_numpy()
    if cells.dtype.kind in "fiub" and not cells.hasnans:
        return cells.to_numpy(getattr(cells.dtype, "numpy_dtype", None))
    if cells.dtype.kind in "fiub":
        return cells.to_numpy(float, na_value=np.nan)
    objects = cells.to_numpy(object, na_value=np.nan)
    kind = pd.api.types.infer_dtype(objects)
    if cells.dtype.kind == "M" or (kind == "date" and cells.dtype != object):
        dates = pd.DatetimeIndex(objects)
        return dates.to_numpy() if dates.tz is None else dates
    if kind == "integer" and not cells.hasnans:
        return pd.Series(objects).infer_objects().to_numpy()
    return objects.astype(float) if kind in _NUMBERS else objects


def _plain(variable: xr.Variable, may_hold_numbers: bool) -> xr.Variable | None:
    """Return the variable in a NumPy or dask array, or None if it needs no change.

    Objects are tried as numbers only with ``may_hold_numbers``, which is false for labels.
    """
    dtype, attrs = variable.dtype, variable.attrs
    if isinstance(dtype, pd.DatetimeTZDtype | pd.IntervalDtype):
        return None
    if isinstance(dtype, np.dtypes.StringDType):
        data = variable.data.astype(object)
    elif not isinstance(dtype, np.dtype):
        data = _from_pandas(pd.Series(variable.data))
    elif dtype.kind == "O" and may_hold_numbers and variable.chunks is None:
        # A column with pd.NA in it becomes objects when it is unstacked or passes through NumPy.
        data = _from_pandas(pd.Series(variable.to_numpy().ravel(), dtype=object))
        if data.dtype.kind not in "fiu":
            return None
        data = data.reshape(variable.shape)
    elif _holds_quantity(variable):
        data, attrs = variable.data.magnitude, attrs | {"units": f"{variable.data.units:D}"}
    else:
        return None
    return xr.Variable(variable.dims, data, attrs, variable.encoding)


def with_variables(ds: xr.Dataset, replacements: Mapping[Any, xr.Variable | None]) -> xr.Dataset:
    """Replace variables by name, except where the replacement is None. Coordinates stay so."""
    variables = {name: v for name, v in replacements.items() if v is not None}
    coords = {name: variable for name, variable in variables.items() if name in ds.coords}
    others = {name: variable for name, variable in variables.items() if name not in coords}
    return ds.assign_coords(coords).assign(others) if variables else ds


def to_plain_arrays(ds: xr.Dataset) -> xr.Dataset:
    """The Dataset without pint's quantities, pandas' extension types and NumPy's StringDType.

    A quantity's units go to the attribute, and a missing number becomes NaN.
    """
    stacked = {name for name, index in ds.indexes.items() if isinstance(index, pd.MultiIndex)}
    plain = {
        name: _plain(variable, may_hold_numbers=name not in ds.indexes)
        for name, variable in ds.variables.items()
        if name not in stacked
    }
    return with_variables(ds, plain)
