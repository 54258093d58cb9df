"""Lay a grid out as GDAL needs it to make a raster."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from xsolar.errors import warn
from xsolar.inputs import projection
from xsolar.io.netcdf import conventions, storage

# The share of a cell by which a centre may lie off an even spacing. Gaussian grids are within it.
_UNEVEN = 0.1


def _in_unit(crs: Any, metres: float) -> Any:
    """Return a projected CRS whose axes are in a unit of so many ``metres``.

    GDAL takes the unit from the CRS, and ignores that of the coordinates.
    """
    if np.isclose(crs.axis_info[0].unit_conversion_factor, metres):
        return crs
    description = plane = crs.to_json_dict()
    while plane["type"] in ("BoundCRS", "CompoundCRS"):
        plane.pop("id", None)
        plane = plane.get("source_crs") or plane["components"][0]
    plane.pop("id", None)
    name = {1: "metre", 1000: "kilometre"}.get(round(metres), f"{metres:g} metre")
    for axis in plane["coordinate_system"]["axis"]:
        axis["unit"] = {"type": "LinearUnit", "name": name, "conversion_factor": metres}
    return type(crs).from_json_dict(description)


def with_own_axes(
    ds: xr.Dataset, x: Hashable, y: Hashable, mapping: Hashable, crs: Any
) -> xr.Dataset:
    """Give the axes and the mapping of a projected or rotated grid the attributes GDAL reads."""
    for dim, axis, angle in ((x, "X", "longitude"), (y, "Y", "latitude")):
        attrs = ds.variables[dim].attrs
        if not crs.is_projected:
            attrs.update(standard_name=f"grid_{angle}", units="degrees", axis=axis)
            continue
        metres = projection.metres(crs, ds[dim])
        if projection.is_scanning_angle(crs, ds[dim]):
            ds, metres = _moved(ds, dim, metres, 0), 1
            attrs = ds.variables[dim].attrs
        unit, crs = attrs.get("units") or f"{metres} m", _in_unit(crs, metres)
        attrs.update(standard_name=f"projection_{axis.lower()}_coordinate", units="m", axis=axis)
        if metres != 1:
            # GDAL 3.6 takes an X axis that is not in metres for longitude, and moves it by 360.
            attrs["units"] = unit
            del attrs["axis"]
    attrs = ds.variables[mapping].attrs
    for stale in ("GeoTransform", "spatial_ref"):
        attrs.pop(stale, None)
    if "grid_mapping_name" not in attrs:
        attrs.update(crs.to_cf())
    attrs["crs_wkt"] = crs.to_wkt()
    return ds


def _moved(ds: xr.Dataset, dim: Hashable, scale: float, shift: xr.Variable | float) -> xr.Dataset:
    """Replace the values v of an axis, and of its cell bounds, by v × ``scale`` + ``shift``."""
    for name in [
        dim,
        *(b for b, owner in conventions.bounds_variables(ds).items() if owner == dim),
    ]:
        old = ds.variables[name].to_base_variable()
        attrs = {key: value for key, value in old.attrs.items() if not key.startswith("valid_")}
        ds = ds.assign(
            {name: xr.Variable(old.dims, (old.astype(float) * scale + shift).data, attrs)}
        )
    return ds


def _turns(longitude: np.ndarray) -> np.ndarray:
    """Return the multiple of 360° to add to each longitude of a grid.

    After the addition the grid is in one piece, and its western edge lies within −180…180.
    """
    wrapped = longitude - 360 * np.floor((longitude + 180) / 360)
    ordered = np.sort(wrapped)
    gaps = np.diff(ordered, prepend=ordered[-1] - 360)
    if not gaps[1:].all():
        return np.zeros_like(longitude)  # a repeated meridian would become a repeated label
    west = ordered[gaps.argmax()] if gaps.max() > 1.5 * gaps[0] else ordered[0]
    return 360 * np.round((wrapped - longitude) / 360 + (wrapped < west))


def centred(ds: xr.Dataset, x: Hashable) -> xr.Dataset:
    """Move longitudes of 0…360 to −180…180, where GIS looks for them."""
    turns = xr.Variable(x, _turns(ds[x].to_numpy().astype(float)))
    return _moved(ds, x, 1, turns) if turns.any() else ds


def _check_spacing(ds: xr.Dataset, dim: Hashable) -> None:
    """Warn if the cells along ``dim`` are not evenly spaced."""
    centres = ds[dim].to_numpy().astype(float)
    even, step = np.linspace(centres[0], centres[-1], centres.size, retstep=True)
    if abs(centres - even).max() > _UNEVEN * abs(step):
        warn(
            f"{dim!r} is not evenly spaced, so GIS cannot place the file as a raster. The values "
            "are saved. For a map, interpolate to an even grid, or save an even part of this one."
        )


def as_raster(ds: xr.Dataset, x: Hashable, y: Hashable, mapping: Hashable | None) -> xr.Dataset:
    """Order the dimensions as (…, time, y, x), and tie the variables to the grid mapping."""
    if mapping is not None:
        ds = conventions.monotonic(ds)
        for dim in (x, y):
            _check_spacing(ds, dim)
        # GDAL turns rows round where y ascends, but never columns.
        if ds.indexes[x].is_monotonic_decreasing:
            ds = ds.isel({x: slice(None, None, -1)})
    owner_of_bounds = conventions.bounds_variables(ds)
    corners = [
        ds[b].dims[-1] for b, owner in owner_of_bounds.items() if ds[b].dims[:-1] == ds[owner].dims
    ]
    time = [dim for dim in ds.dims if dim in ds.variables and storage.is_dates(ds.variables[dim])]
    ds = ds.transpose(..., *time, y, x, *dict.fromkeys(corners))
    for name, variable in ds.data_vars.variables.items():
        if mapping is not None and {x, y} <= set(variable.dims) and name not in owner_of_bounds:
            variable.attrs["grid_mapping"] = mapping
    return ds
