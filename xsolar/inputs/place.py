"""Where the data lies: positions and the grid mapping."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import xarray as xr

from xsolar.errors import InputError
from xsolar.inputs import roles, units

POSITION_ATTRS = {
    "latitude": {"standard_name": "latitude", "units": "degrees_north"},
    "longitude": {"standard_name": "longitude", "units": "degrees_east"},
    "elevation": {"standard_name": "surface_altitude", "units": "m"},
}

_AXES = {
    "X": ("projection_x_coordinate", "grid_longitude", "rlon", "x", "lon", "longitude"),
    "Y": ("projection_y_coordinate", "grid_latitude", "rlat", "y", "lat", "latitude"),
}


def grid_mapping(ds: xr.Dataset) -> Hashable | None:
    """The name of the variable that describes the grid's coordinate system, if there is one."""
    for variable in ds.variables.values():
        name = variable.attrs.get("grid_mapping", variable.encoding.get("grid_mapping"))
        if name in ds.variables:
            return name
    described = (
        name
        for name, variable in ds.variables.items()
        if {"grid_mapping_name", "crs_wkt"} & set(variable.attrs)
    )
    return next(described, None)


def _axes(ds: xr.Dataset, among: Iterable[Hashable]) -> tuple[Hashable, Hashable] | None:
    def is_axis(name: Hashable, axis: str) -> bool:
        attrs = ds.variables[name].attrs
        labels = (attrs.get("standard_name"), str(name).lower())
        return attrs.get("axis") == axis or any(label in _AXES[axis] for label in labels)

    names = [name for name in among if name in ds.coords]
    x, y = (next((name for name in names if is_axis(name, axis)), None) for axis in "XY")
    return None if x is None or y is None else (x, y)


def grid_axes(ds: xr.Dataset) -> tuple[Hashable, Hashable] | None:
    """The x and y dimensions of a grid, if both have coordinates."""
    return _axes(ds, ds.dims)


def coordinate_system(ds: xr.Dataset, mapping: Hashable) -> Any:
    """The pyproj CRS of a grid mapping."""
    import pyproj

    attrs, axes = dict(ds.variables[mapping].attrs), grid_axes(ds)
    offsets = {key: attrs[key] for key in ("false_easting", "false_northing") if key in attrs}
    # CF gives these in the unit of the axes, and pyproj takes metres. Some files give metres
    # beside axes in km, which shows: as km they would reach more than half way round the earth.
    in_km = axes is not None and str(ds[axes[0]].attrs.get("units")).startswith(("km", "kilom"))
    if in_km and all(abs(float(offset)) <= 20_000 for offset in offsets.values()):
        attrs |= {key: 1000 * float(offset) for key, offset in offsets.items()}
    try:
        return pyproj.CRS.from_cf(attrs)
    except (pyproj.exceptions.CRSError, KeyError) as error:
        raise InputError(
            f"The grid mapping {mapping!r} cannot be read ({error}). Mend its attributes, or add "
            "2-D latitude and longitude to the Dataset."
        ) from error


def _true_positions(ds: xr.Dataset) -> dict[str, xr.Variable]:
    # Cells that were picked from a grid keep its axes as scalars, or along another dimension.
    picked = [name for name, v in ds.coords.items() if v.ndim < 2 and v.chunks is None]
    mapping, axes = grid_mapping(ds), grid_axes(ds) or _axes(ds, picked)
    if mapping is None or axes is None:
        return {}
    import pyproj

    crs = coordinate_system(ds, mapping)
    rotated = crs.is_geographic and crs.is_derived
    if rotated and ds[axes[1]].attrs.get("standard_name") == "latitude":
        raise InputError(
            f"{axes[1]!r} has the standard name of true latitude, but {mapping!r} says that the "
            f"grid is rotated. If it was regridded, drop {mapping!r}; if it is rotated, set the "
            "standard names 'grid_latitude' and 'grid_longitude'."
        )
    rows, columns = xr.broadcast(
        *(xr.DataArray(ds.variables[n].to_base_variable()) for n in axes[::-1])
    )
    x, y = columns.to_numpy().astype(float), rows.to_numpy().astype(float)
    if crs.is_projected and (unit := ds[axes[0]].attrs.get("units")):
        metres = units.conversion(unit, units.HEIGHT, repr(axes[0])).scale
        x, y = (axis * metres / crs.axis_info[0].unit_conversion_factor for axis in (x, y))
    globe = crs.source_crs if rotated else crs.geodetic_crs
    lon, lat = pyproj.Transformer.from_crs(crs, globe, always_xy=True).transform(x, y)
    return {
        role: xr.Variable(rows.dims, np.where(np.isfinite(v), v, np.nan), POSITION_ATTRS[role])
        for role, v in (("latitude", lat), ("longitude", lon))
    }


def located(ds: xr.Dataset) -> xr.Dataset:
    """The Dataset with its positions, station ids and grid mapping as coordinates.

    Results then inherit them. Where latitude is missing, it is derived from the grid mapping.
    """
    found = {role: roles.candidates(ds, role) for role in roles.POSITION}
    if not found["latitude"]:
        for role, variable in _true_positions(ds).items():
            if found[role]:
                continue
            name = next(n for n in (role[:3], role, f"true_{role}") if n not in ds.variables)
            ds = ds.assign_coords({name: variable})
    ids = [name for name, v in ds.variables.items() if v.attrs.get("cf_role") == "timeseries_id"]
    names = [names[0] for names in found.values() if len(names) == 1]
    return ds.set_coords([n for n in (*names, *ids, grid_mapping(ds)) if n in ds.data_vars])


def position(ds: xr.Dataset, role: str) -> xr.Variable | None:
    """Latitude, longitude or elevation in degrees or metres, if the Dataset has it."""
    if (name := roles.find(ds, role)) is None:
        return None
    variable, quantity = ds.variables[name].to_base_variable(), roles.ROLES[role].quantity
    unit = str(variable.attrs.get("units") or quantity.unit)
    return variable.astype(float) * units.conversion(unit, quantity, repr(name)).scale
