"""Decide how a Dataset lies on the earth: as a raster, as points, or nowhere."""

from collections.abc import Hashable
from typing import Any

import xarray as xr

from xsolar.advice import Placeholder, call, message_of
from xsolar.errors import InputError, listing, warn
from xsolar.inputs import place, projection
from xsolar.inputs.names import roles
from xsolar.io.netcdf import additions, grids, points, storage

_NOT_ON_A_MAP = "so the file cannot be placed on a map. The values are saved."


def _own_system(ds: xr.Dataset) -> tuple[Hashable | None, Any]:
    """The Dataset's grid mapping and its CRS, if it has one that can be read."""
    if (mapping := place.grid_mapping(ds)) is None:
        return None, None
    try:
        return mapping, projection.coordinate_system(ds, mapping)
    except InputError as error:
        warn("GIS will not know the coordinate system. " + message_of(error))
        return mapping, None


def _positions(ds: xr.Dataset) -> tuple[xr.Dataset, dict[str, Hashable]]:
    """Make latitude and longitude CF coordinates in degrees, and return their names by role.

    Warn if only one of them is there, or if several variables could be one of them.
    """
    name_of, doubts = {}, []
    for role in ("latitude", "longitude"):
        names = roles.candidates(ds, role)
        if len(names) > 1:
            doubts.append(
                f"Several variables could be {role} ({listing(map(repr, names))}), {_NOT_ON_A_MAP} "
                "Choose one with " + call("declare", **{role: names[0]}) + "."
            )
        elif names and (degrees := place.position(ds, role)) is not None:
            position = ds.variables[names[0]]
            if not position.to_base_variable().equals(degrees):
                position = xr.Variable(position.dims, degrees.data, position.attrs)
            position.attrs.update(place.POSITION_ATTRS[role])
            ds = ds.assign_coords({names[0]: position})
            if degrees.notnull().any():
                name_of[role] = names[0]
    if len(name_of) == 1 and not doubts:
        missing = "longitude" if "latitude" in name_of else "latitude"
        doubts.append(
            f"There is no {missing}, {_NOT_ON_A_MAP} For GIS, give it with "
            + call("declare", **{missing: Placeholder("...")})
            + "."
        )
    if doubts:
        warn(doubts[0])
    return ds, name_of


def _geographic(ds: xr.Dataset, mapping: Hashable | None, crs: Any) -> tuple[xr.Dataset, Hashable]:
    """Give ``ds`` a grid mapping for latitude and longitude, its own or WGS 84, and name it."""
    import pyproj

    if crs is not None and projection.is_plain(crs):
        described = ds.variables[mapping]
        described.attrs = crs.to_cf() | described.attrs
        described.attrs.pop("GeoTransform", None)
        return ds, mapping
    attrs = {"long_name": "coordinate reference system", **pyproj.CRS("EPSG:4326").to_cf()}
    return additions.with_container(ds, "crs", attrs)


def _describe_time(ds: xr.Dataset) -> None:
    """Give the time coordinate its standard name, in place."""
    for name, variable in ds.coords.variables.items():
        if (name in ds.dims or name == "time") and storage.is_dates(variable):
            variable.attrs.setdefault("standard_name", "time")


def placed(ds: xr.Dataset) -> xr.Dataset:
    """The Dataset with all that GIS needs to place it, or with a warning of what it lacks."""
    mapping, crs = _own_system(ds)
    if mapping is None or crs is not None:
        ds = place.with_position_coords(ds)
    ds, positions = _positions(storage.loaded(ds))
    _describe_time(ds)
    ds.attrs.pop("featureType", None)
    for variable in ds.variables.values():
        variable.attrs.pop("grid_mapping", None)

    axes = place.grid_axes(ds)
    on_earth = crs is not None and (crs.is_projected or crs.is_geographic)
    if axes and on_earth and not projection.is_plain(crs) and min(ds.sizes[d] for d in axes) > 1:
        return grids.as_raster(grids.with_own_axes(ds, *axes, mapping, crs), *axes, mapping)

    dims = tuple(dict.fromkeys(dim for name in positions.values() for dim in ds[name].dims))
    if len(positions) < 2:
        return ds
    # GDAL gives a raster of one row or column no transform, so its cells are points.
    if len(spanned := [dim for dim in dims if ds.sizes[dim] > 1]) < 2:
        ds, mapping = _geographic(ds, mapping, crs)
        return points.as_layer(points.as_time_series(ds, dims), positions, dims, mapping)

    y, x = positions["latitude"], positions["longitude"]
    if dims != (y, x):
        if ds[y].ndim == ds[x].ndim == 1:
            warn(
                f"{y!r} and {x!r} are not the grid's dimensions, {_NOT_ON_A_MAP} For GIS, make "
                f"them so: ds.swap_dims({dict(zip(dims, (y, x), strict=True))})."
            )
        # With no transform to be had, GDAL can still warp by latitude and longitude themselves.
        columns, rows = axes or spanned[:-3:-1]
        return grids.as_raster(ds, columns, rows, None)
    ds.variables[x].attrs["axis"], ds.variables[y].attrs["axis"] = "X", "Y"
    ds, mapping = _geographic(grids.centred(ds, x), mapping, crs)
    return grids.as_raster(ds, x, y, mapping)
