"""How values are stored: types, fill values, dates, compression and chunks."""

import math
from collections.abc import Hashable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xsolar.errors import SolarError
from xsolar.inputs.names import roles
from xsolar.io.netcdf import additions, conventions

# A result of up to this size is computed before the file is opened; a larger one is streamed.
_IN_MEMORY_BYTES = 2**24

# An estimate of up to this size keeps every digit. A larger one is saved in single precision.
_EXACT_BYTES = 2**24

_CHUNK_BYTES = 2**22

# NetCDF's default. In a point layer GDAL turns it into NULL, while NaN would stay a number.
_FIELD_FILL = 9.969209968386869e36


def loaded(ds: xr.Dataset) -> xr.Dataset:
    """Compute, in one go, all that is small or whose values decide how it is stored."""
    if sum(variable.nbytes for variable in ds.variables.values()) <= _IN_MEMORY_BYTES:
        return ds.compute()
    needed = {
        name: variable
        for name, variable in ds.variables.items()
        if variable.chunks is not None and (name in ds.coords or variable.dtype.kind in "OM")
    }
    for name, variable in xr.Dataset(needed).compute().variables.items():
        ds.variables[name].data = variable.data
    return ds


def is_dates(variable: xr.Variable) -> bool:
    """Tell whether a variable holds dates, of numpy or of cftime."""
    if variable.dtype == object and variable.size:
        return hasattr(variable.to_numpy().flat[0], "calendar")
    return variable.dtype.kind == "M"


def _plain(name: Hashable, variable: xr.Variable) -> Any:
    """Convert a variable's values to a type that CF 1.8 has, or return None to leave them."""
    if isinstance(variable.dtype, pd.DatetimeTZDtype):
        # The local date is what a daily value belongs to, and xarray would read back UTC.
        variable.attrs["time_zone"] = str(variable.dtype.tz)
        return pd.DatetimeIndex(variable.data).tz_localize(None).to_numpy()
    if variable.dtype.kind == "c":
        raise SolarError(f"{name!r} is complex, which CF cannot hold. Save its parts, or drop it.")
    if variable.dtype == np.float16:
        return variable.data.astype(np.float32)
    if variable.chunks is not None or is_dates(variable):
        return None
    if variable.dtype.kind in "OT" or not isinstance(variable.dtype, np.dtype):
        cells = pd.Series(np.asarray(variable.data, object).ravel()).infer_objects()
        kind = pd.api.types.infer_dtype(cells)
        if kind in ("string", "empty"):
            return cells.fillna("").to_numpy(str).reshape(variable.shape)
        if kind in ("integer", "floating", "mixed-integer-float", "boolean", "bytes"):
            dtype = bytes if kind == "bytes" else float if cells.hasnans else None
            return cells.mask(cells.isna(), np.nan).to_numpy(dtype).reshape(variable.shape)
        raise SolarError(
            f"{name!r} holds Python objects ({kind}) that NetCDF cannot. Make them numbers, dates "
            f"or text, as with ds[{name!r}].astype(str), or drop it."
        )
    if variable.dtype.kind == "u" or variable.dtype == np.int64:
        narrow = variable.to_numpy().astype(np.int32)
        undecoded = "_FillValue" in variable.attrs
        return narrow if not undecoded and (narrow == variable.to_numpy()).all() else None
    return None


def in_plain_types(ds: xr.Dataset) -> xr.Dataset:
    """The Dataset without stacked indexes, pandas' own types and needlessly wide integers."""
    stacked = [dim for dim in ds.dims if isinstance(ds.indexes.get(dim), pd.MultiIndex)]
    ds = ds.reset_index(stacked)
    changed = {
        name: xr.Variable(variable.dims, values, variable.attrs)
        for name, variable in ds.variables.items()
        if (values := _plain(name, variable)) is not None
    }
    coords = {name: changed.pop(name) for name in ds.coords if name in changed}
    return ds.assign_coords(coords).assign(changed)


def _utf8(text: np.ndarray, width: int) -> np.ndarray:
    """Encode text as bytes of a fixed width."""
    return np.asarray(np.char.encode(text, "utf-8"), f"S{width}")


def _characters(variable: xr.Variable) -> xr.Variable:
    """Text as an array of characters. CF has no coordinate variables of type string."""
    if variable.chunks is None:
        width = max(np.char.encode(variable.to_numpy(), "utf-8").itemsize, 1)
        data = _utf8(variable.to_numpy(), width)
    else:
        width = variable.dtype.itemsize
        data = variable.data.map_blocks(partial(_utf8, width=width), dtype=f"S{width}")
    return xr.Variable(variable.dims, data, variable.attrs | {"_Encoding": "utf-8"})


def _date_encoding(dates: xr.Variable, bounds: list[xr.Variable]) -> dict[str, Any]:
    """The calendar that the dates came with, and units in which they and their bounds are whole."""
    moments = np.concatenate([variable.to_numpy().ravel() for variable in (dates, *bounds)])
    automatic = xr.coders.CFDatetimeCoder().encode(xr.Variable("moment", moments)).attrs
    calendar = automatic["calendar"]
    if dates.dtype.kind == "M" and dates.encoding.get("calendar") in ("standard", "gregorian"):
        calendar = "standard"
    return {"units": automatic["units"], "calendar": calendar, "dtype": "float64"}


def _chunk_shape(variable: xr.Variable) -> tuple[int, ...]:
    """Choose NetCDF chunks of about 4 MB, by cutting the leading dimensions first.

    They divide dask's chunks evenly, so that no NetCDF chunk is compressed twice.
    """
    shape = [sizes[0] for sizes in variable.chunks] if variable.chunks else list(variable.shape)
    for axis, size in enumerate(shape):
        room = max(_CHUNK_BYTES * size // (math.prod(shape) * variable.dtype.itemsize), 1)
        whole = size == variable.shape[axis]
        shape[axis] = next(n for n in range(min(size, room), 0, -1) if whole or size % n == 0)
    return tuple(shape)


def _evenly_chunked(variable: xr.Variable) -> xr.Variable:
    """Rechunk a lazy variable to chunks of one size, as NetCDF's are."""
    return variable.chunk({dim: max(*sizes, 1) for dim, sizes in variable.chunksizes.items()})


def _is_large_estimate(variable: xr.Variable) -> bool:
    """Tell whether a variable was estimated by xsolar, and is too large to keep every digit."""
    estimated = variable.attrs.get(roles.ESTIMATED, "copy") != "copy"
    return estimated and variable.dtype.kind == "f" and variable.nbytes > _EXACT_BYTES


def _is_mostly_missing(variable: xr.Variable) -> bool:
    """Tell whether over half of the values are NaN. For a lazy variable, say no."""
    return variable.chunks is None and 2 * np.isnan(variable.data).sum() > variable.size


def encoded(ds: xr.Dataset) -> xr.Dataset:
    """The Dataset with xsolar's encoding, and none of the packing or chunks of its source."""
    owner_of_bounds = conventions.bounds_variables(ds)
    stored = {}
    for name, original in ds.variables.items():
        variable, deflate = original.to_base_variable(), True
        if _is_large_estimate(variable):
            # Its last digits are noise. Deflating them takes ten times as long, and saves a fifth.
            variable, deflate = variable.astype(np.float32), _is_mostly_missing(variable)
        variable = _evenly_chunked(variable) if variable.chunks else variable
        variable = _characters(variable) if variable.dtype.kind == "U" else variable
        encoding: dict[str, Any] = {}
        if is_dates(variable):
            owner = owner_of_bounds.get(name, name)
            bounds = [ds.variables[b] for b, bounded in owner_of_bounds.items() if bounded == owner]
            encoding = _date_encoding(ds.variables[owner], bounds)
        elif variable.dtype.kind == "m":
            encoding = {"units": "seconds", "dtype": "float64"}
        for key in ("units", "calendar"):
            if key in encoding:
                variable.attrs.pop(key, None)

        field = name not in ds.coords and "geometry" in variable.attrs
        if name in ds.dims or name in owner_of_bounds:
            encoding["_FillValue"] = None
            variable.attrs.pop("_FillValue", None)
        elif field and variable.dtype.kind == "f" and "_FillValue" not in variable.attrs:
            encoding["_FillValue"] = variable.dtype.type(_FIELD_FILL)
        if name in owner_of_bounds:
            encoding["coordinates"] = None
        # The index of a chunked variable would outweigh each of a layer's many small fields.
        if variable.ndim and variable.size and additions.COPY_OF not in variable.attrs:
            characters = (variable.dtype.itemsize,) if variable.dtype.kind == "S" else ()
            chunks = (*_chunk_shape(variable), *characters)
            encoding["chunksizes"] = chunks
            encoding |= {"zlib": True, "complevel": 1, "shuffle": True} if deflate else {}
        variable.encoding = encoding
        stored[name] = variable
    coords = xr.Coordinates({name: stored.pop(name) for name in ds.coords}, indexes={})
    return xr.Dataset(stored, coords, ds.attrs)
