"""Make names, attributes and coordinates follow the CF conventions.

Attributes are changed in place: these functions are given the writer's own copy.
"""

import re
from collections.abc import Hashable
from datetime import UTC, datetime
from typing import Any

import numpy as np
import xarray as xr

from xsolar._version import __version__
from xsolar.errors import SolarError
from xsolar.inputs.names.roles import RADIATION_FLUX
from xsolar.inputs.storage import containers, decoding
from xsolar.inputs.units import for_udunits

_REFERENCES = ("bounds", "climatology", "geometry", "cell_measures", "formula_terms", "nodes")
_PACKING = {"scale_factor", "add_offset", "_Unsigned"}


_ROTATED = {"projection_x_coordinate": "grid_longitude", "projection_y_coordinate": "grid_latitude"}

_STORABLE_NAME = re.compile(r"(\w|[^\x00-\x7f])[^/\x00-\x1f\x7f]*(?<! )")


def check_names(ds: xr.Dataset) -> None:
    """Refuse a name that NetCDF cannot hold. Changing it unasked would break what refers to it."""

    def storable(name: Hashable) -> bool:
        return (
            isinstance(name, str)
            and bool(_STORABLE_NAME.fullmatch(name))
            and len(name.encode()) < 256
        )

    rule = "A name is short text with no '/', that starts with a letter and does not end in a space"
    for name in (*ds.variables, *ds.dims):
        if not storable(name):
            raise SolarError(
                f"NetCDF cannot hold the name {name!r}. {rule}: ds.rename({{{name!r}: ...}})."
            )
    owners = {"the Dataset": ds.attrs} | {repr(n): v.attrs for n, v in ds.variables.items()}
    for owner, attrs in owners.items():
        if bad := [key for key in attrs if not storable(key)]:
            raise SolarError(
                f"NetCDF cannot hold the attribute {bad[0]!r} of {owner}. {rule}. Rename it."
            )


def _storable(value: Any) -> Any:
    """Return an attribute as NetCDF can hold it: text, numbers, or a flat list of either."""
    if isinstance(value, str | bytes):
        return value
    if isinstance(value, list | tuple) and not all(map(np.isscalar, value)):
        return str(value)
    array = np.asarray(value)
    return value if array.dtype.kind in "fiuU" and array.ndim < 2 else str(value)


def _mend_references(variable: xr.Variable, ds: xr.Dataset) -> None:
    """Remove the attributes, such as ``bounds``, that name variables which ``ds`` lacks."""
    attrs = variable.attrs
    known = {*ds.variables, *str(ds.attrs.get("external_variables", "")).split()}
    for key in _REFERENCES:
        text = str(attrs.pop(key, variable.encoding.get(key, "")))
        names = [word for word in text.split() if not word.endswith(":")]
        if names and known.issuperset(names):
            attrs[key] = text
    ancillary = str(attrs.pop("ancillary_variables", "")).split()
    if present := [name for name in ancillary if name in ds.variables]:
        attrs["ancillary_variables"] = " ".join(present)


def _mend_quantity(attrs: dict[Hashable, Any]) -> None:
    """Correct the slips that ERA5 and CORDEX files make in standard names and units."""
    name, unit = (str(attrs.get(key)) for key in ("standard_name", "units"))
    if (name, unit) == ("relative_humidity", ""):
        attrs["units"] = "1"
    elif "units" in attrs and for_udunits(unit) != unit:
        attrs["units"] = for_udunits(unit)
    if name in ("unknown", ""):
        del attrs["standard_name"]
    elif name in _ROTATED and unit.startswith("degree"):
        attrs["standard_name"] = _ROTATED[name]
    elif name == RADIATION_FLUX and re.fullmatch(r"[kM]?J c?m\W*-2", unit):
        attrs["standard_name"] = f"integral_wrt_time_of_{RADIATION_FLUX}"


def bounds_variables(ds: xr.Dataset) -> dict[Hashable, Hashable]:
    """Map the name of each variable of cell bounds to that of the coordinate that it bounds."""
    return {
        variable.attrs[key]: name
        for name, variable in ds.variables.items()
        for key in ("bounds", "climatology")
        if key in variable.attrs
    }


def nodes(ds: xr.Dataset) -> set[Hashable]:
    """Return the names of the coordinates that hold the vertices of the Dataset's CF geometries."""
    lists = (str(v.attrs.get("node_coordinates", "")) for v in ds.variables.values())
    return set(" ".join(lists).split())


def _remains_of_geometry(ds: xr.Dataset, name: Hashable) -> list[Hashable]:
    """List the variables to drop, if ``name`` is a CF geometry that a selection has broken.

    A geometry is broken if its vertices are gone, or no longer match its counts of them.
    """
    names, counts = (
        str(ds.variables[name].attrs.get(key, "")).split()
        for key in ("node_coordinates", "node_count")
    )
    whole = set(ds.variables).issuperset(names + counts)
    if whole and names and counts:
        whole = bool(ds.variables[counts[0]].sum() == ds.variables[names[0]].size)
    # The node of a point may be the station's position, and stays.
    return [] if whole else [name, *counts, *(names if counts else ())]


def without_stale_ranges(ds: xr.Dataset) -> xr.Dataset:
    """Drop each ``valid_range`` that the values may exceed, since GDAL and netCDF4 mask by it.

    Values that the range rightly rules out are first made missing. The range of a packed variable
    describes the stored integers, so it is dropped with the packing and masks nothing.
    """
    for name, variable in ds.variables.items():
        attrs = {key: v for key, v in variable.attrs.items() if key not in decoding.RANGE_ATTRS}
        undecoded = _PACKING & set(attrs)
        if len(attrs) == len(variable.attrs) or undecoded or decoding.range_holds(variable):
            continue
        exempt = name in ds.coords or _PACKING & set(variable.encoding)
        data = (variable if exempt else decoding.mask_invalid(variable)).data
        ds = containers.with_variables(ds, {name: xr.Variable(variable.dims, data, attrs)})
    return ds


def mended(ds: xr.Dataset) -> xr.Dataset:
    """The Dataset with attributes that can be stored, and that refer only to what is there."""
    remains = [part for name in ds.variables for part in _remains_of_geometry(ds, name)]
    ds = ds.drop_vars(remains, errors="ignore")
    ds.attrs = {key: _storable(value) for key, value in ds.attrs.items() if value is not None}
    for variable in ds.variables.values():
        variable.attrs = {
            key: _storable(value)
            for key, value in variable.attrs.items()
            if value is not None and key not in ("actual_range", "_ChunkSizes")
        }
        _mend_references(variable, ds)
        _mend_quantity(variable.attrs)
    # Undecoded, these still name their coordinates. xarray writes the attribute anew.
    named = " ".join(str(v.attrs.pop("coordinates", "")) for v in ds.variables.values()).split()
    ds.attrs.pop("coordinates", None)
    ds = ds.set_coords([name for name in named if name in ds.variables])
    return ds.reset_coords([name for name in bounds_variables(ds) if name in ds.coords])


def monotonic(ds: xr.Dataset) -> xr.Dataset:
    """Sort along each numeric or time coordinate that is out of order, which CF forbids."""
    for dim, index in ds.indexes.items():
        ordered = index.is_monotonic_increasing or index.is_monotonic_decreasing
        sortable = index.dtype.kind in "fiumM" or isinstance(index, xr.CFTimeIndex)
        if dim in ds.dims and sortable and not ordered:
            ds = ds.isel({dim: index.argsort()})
    return ds


def described(ds: xr.Dataset) -> xr.Dataset:
    """Say what each variable is, and where the file came from."""
    bounds = bounds_variables(ds)
    for name, variable in ds.variables.items():
        attrs = variable.attrs
        if name not in bounds:
            attrs.setdefault("long_name", str(attrs.get("standard_name", name)).replace("_", " "))
        if variable.dtype == bool:
            attrs.update(flag_values=[0, 1], flag_meanings="false true")
        # CF wants these in the type of the variable, which a mean or a mask may have changed.
        stored = np.dtype(np.int8) if variable.dtype == bool else variable.dtype
        for key in ("flag_values", *decoding.RANGE_ATTRS):
            if key in attrs and stored.kind in "fiu" and not isinstance(attrs[key], str):
                attrs[key] = np.asarray(attrs[key]).astype(stored)

    # CF admits 64-bit and unsigned integers from version 1.9 on.
    wide = any(v.dtype.kind == "u" or v.dtype == np.int64 for v in ds.variables.values())
    entry = f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ} written by xsolar {__version__}"
    names = [ds[name].attrs["long_name"] for name in ds.data_vars if name not in bounds]
    return ds.assign_attrs(
        Conventions="CF-1.9" if wide else "CF-1.8",
        title=ds.attrs.get("title") or (names[0] if len(names) == 1 else "Data saved by xsolar"),
        history=f"{ds.attrs.get('history', '')}\n{entry}".strip(),
    )
