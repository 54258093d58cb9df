"""A grid's coordinate system, and the latitude and longitude that follow from it."""

import math
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import xarray as xr

from xsolar.errors import InputError
from xsolar.inputs import units
from xsolar.inputs.storage import laziness

_AXES = {
    "X": "projection_x_coordinate projection_x_angular_coordinate grid_longitude rlon x lon "
    "longitude",
    "Y": "projection_y_coordinate projection_y_angular_coordinate grid_latitude rlat y lat "
    "latitude",
}

# Where tools that do not write CF's parameters put a definition.
_DEFINITIONS = ("crs_wkt", "spatial_ref", "esri_pe_string", "epsg_code", "proj4", "proj4_params")


def _mappings(ds: xr.Dataset, text: str) -> list[str]:
    """The mappings in a `grid_mapping` attribute, with those of the grid's dimensions first.

    CF's extended form, such as "osgb: x y wgs84: lat lon", ties each to its coordinates.
    """
    tied: dict[str, list[str]] = {}
    for word in text.replace(":", ": ").split():
        if word.endswith(":") or not tied:
            coordinates = tied[word.removesuffix(":")] = []
        else:
            coordinates.append(word)
    return sorted(tied, key=lambda name: -sum(axis in ds.dims for axis in tied[name]))


def grid_mapping(ds: xr.Dataset) -> Hashable | None:
    """The name of the variable that describes the grid's coordinate system, if there is one."""
    for variable in ds.variables.values():
        text = str(variable.attrs.get("grid_mapping", variable.encoding.get("grid_mapping", "")))
        for name in (text, *_mappings(ds, text)):
            if name in ds.variables:
                return name
    described = (
        name
        for name, variable in ds.variables.items()
        if {"grid_mapping_name", "crs_wkt"} & set(variable.attrs)
    )
    return next(described, None)


def _axes(ds: xr.Dataset, among: Iterable[Hashable]) -> tuple[Hashable, Hashable] | None:
    """Find the x and y axes among these names, by their attributes or their names."""

    def is_axis(name: Hashable, axis: str) -> bool:
        attrs = ds.variables[name].attrs
        labels = (attrs.get("standard_name"), str(name).lower())
        return attrs.get("axis") == axis or any(label in _AXES[axis].split() for label in labels)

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
    # beside axes in km, which shows: as km they would go more than half way round the earth.
    in_km = axes is not None and units.is_same(
        str(ds[axes[0]].attrs.get("units")), "km", units.HEIGHT
    )
    if in_km and all(abs(float(offset)) <= 20_000 for offset in offsets.values()):
        attrs |= {key: 1000 * float(offset) for key, offset in offsets.items()}
    definitions = [attrs[key] for key in _DEFINITIONS if key in attrs]
    try:
        if definitions and "grid_mapping_name" not in attrs:
            return pyproj.CRS.from_user_input(definitions[0])
        return pyproj.CRS.from_cf(attrs)
    except (pyproj.exceptions.CRSError, KeyError) as error:
        raise InputError(
            f"The grid mapping {mapping!r} cannot be read ({error}). Mend its attributes, or add "
            "2-D latitude and longitude to the Dataset."
        ) from error


def horizontal(crs: Any) -> Any:
    """The system of x and y alone, without heights or a shift to another datum."""
    if crs.is_bound:
        return horizontal(crs.source_crs)
    return horizontal(crs.sub_crs_list[0]) if crs.is_compound else crs


def _angles(crs: Any) -> tuple[float, float]:
    """Return the degrees in one unit of a geographic system, and the longitude of its meridian."""
    meridian = crs.prime_meridian
    return (
        round(math.degrees(crs.axis_info[0].unit_conversion_factor), 12),
        math.degrees(meridian.longitude * meridian.unit_conversion_factor),
    )


def is_plain(crs: Any) -> bool:
    """Whether a system's coordinates are true latitude and longitude."""
    crs = horizontal(crs)
    return bool(crs.is_geographic and not crs.is_derived and _angles(crs) == (1, 0))


def _satellite_height(crs: Any) -> float:
    """Return a geostationary projection's height in metres, or 0 for any other projection."""
    parameters = horizontal(crs).coordinate_operation.params
    heights = (p for p in parameters if p.name.lower() == "satellite height")
    return float(sum(p.value * p.unit_conversion_factor for p in heights))


def is_scanning_angle(crs: Any, axis: xr.DataArray) -> bool:
    """Whether an axis is a satellite's scanning angle.

    CF gives a geostationary grid's axes as angles, and PROJ as those times the satellite's height.
    """
    is_angle = units.find_conversion(str(axis.attrs.get("units")), units.ANGLE) is not None
    return is_angle and bool(_satellite_height(crs))


def metres(crs: Any, axis: xr.DataArray) -> float:
    """The metres in one unit of a projected grid's axis."""
    if not (unit := str(axis.attrs.get("units", ""))):
        return float(crs.axis_info[0].unit_conversion_factor)
    if is_scanning_angle(crs, axis):
        degrees = units.conversion(unit, units.ANGLE, repr(axis.name)).scale
        return math.radians(degrees) * _satellite_height(crs)
    return units.conversion(unit, units.HEIGHT, repr(axis.name)).scale


def true_positions(ds: xr.Dataset) -> dict[str, xr.Variable]:
    """Each cell's latitude and longitude in degrees from Greenwich, if the grid has a mapping."""
    # Cells that were picked from a grid keep its axes as scalars, or along another dimension.
    picked = [name for name, v in ds.coords.items() if v.ndim < 2]
    mapping, axes = grid_mapping(ds), grid_axes(ds) or _axes(ds, picked)
    # rioxarray gives a raster that is turned against its axes these two, in place of x and y.
    if axes is None and {"xc", "yc"} <= ds.coords.keys():
        axes = "xc", "yc"
    if mapping is None or axes is None:
        return {}
    import pyproj

    crs = horizontal(coordinate_system(ds, mapping))
    if not (crs.is_geographic or crs.is_projected):
        return {}
    rotated = crs.is_geographic and crs.is_derived
    if rotated and ds[axes[1]].attrs.get("standard_name") == "latitude":
        raise InputError(
            f"{axes[1]!r} has the standard name of true latitude, but {mapping!r} says that the "
            f"grid is rotated. If it was regridded, drop {mapping!r}; if it is rotated, set the "
            "standard names 'grid_latitude' and 'grid_longitude'."
        )
    rows, columns = xr.broadcast(
        *(xr.DataArray(laziness.load(ds.variables[n].to_base_variable())) for n in axes[::-1])
    )
    x, y = columns.to_numpy().astype(float), rows.to_numpy().astype(float)
    if crs.is_projected:
        scale = metres(crs, ds[axes[0]]) / crs.axis_info[0].unit_conversion_factor
        x, y = x * scale, y * scale
    globe = crs.source_crs if rotated else crs.geodetic_crs
    lon, lat = pyproj.Transformer.from_crs(crs, globe, always_xy=True).transform(x, y)
    degrees, meridian = _angles(globe)
    return {
        role: xr.Variable(rows.dims, np.where(np.isfinite(values), values, np.nan))
        for role, values in (("latitude", lat * degrees), ("longitude", lon * degrees + meridian))
    }
