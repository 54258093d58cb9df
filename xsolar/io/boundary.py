"""The outline of a region, from a GeoJSON file, a GeoPackage or a shapefile."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from xsolar.errors import InputError, import_extra, listing

# How the binary formats start. GDAL is given no other file, since some would make it open more.
_GEOPACKAGE, _SHAPEFILE = b"SQLite format 3\0", b"\0\0\x27\x0a"

_LARGEST_GEOJSON = 200_000_000

_FORMATS = "Give a GeoJSON file, a GeoPackage or the .shp file of a shapefile."


def _read_geojson(path: Path) -> tuple[list[Any], Any]:
    """Return the geometries of a GeoJSON file, and its coordinate system if it names one."""
    from shapely.geometry import shape

    if path.stat().st_size > _LARGEST_GEOJSON:
        raise InputError(f"{path} is too large for GeoJSON. Simplify it, or save it as GeoPackage.")
    content = json.loads(path.read_bytes())
    features = content.get("features", [content])
    geometries = [feature.get("geometry", feature) for feature in features]
    crs = (content.get("crs") or {}).get("properties", {}).get("name")
    return [shape(geometry) for geometry in geometries if geometry], crs


def _read_with_gdal(path: Path) -> tuple[list[Any], Any]:
    """Return the geometries of a file's only layer of polygons, and its coordinate system."""
    import shapely

    pyogrio = import_extra("pyogrio", "boundary")
    layers = [
        name
        for name, kind in pyogrio.list_layers(path)
        if "Polygon" in str(kind) or kind == "Unknown"
    ]
    if len(layers) > 1:
        raise InputError(
            f"{path} has several layers of polygons: {listing(layers)}. Save the one that you want "
            f"with: ogr2ogr boundary.gpkg FILE {layers[0]}"
        )
    if not layers:
        return [], None
    about, _, geometries, _ = pyogrio.raw.read(path, layer=layers[0], columns=[], force_2d=True)
    return list(shapely.from_wkb(geometries)), about["crs"]


def read(name: str | Path) -> Any:
    """Return all the polygons of a file as one shapely geometry, in longitude and latitude."""
    shapely, path = import_extra("shapely", "boundary"), Path(name).expanduser().absolute()
    import pyproj

    with path.open("rb") as file:
        is_binary = file.read(16).startswith((_GEOPACKAGE, _SHAPEFILE))
    try:
        geometries, crs = _read_with_gdal(path) if is_binary else _read_geojson(path)
        # This takes collections apart, and then the multipolygons in them.
        parts = shapely.get_parts(shapely.get_parts(shapely.make_valid(geometries or [None])))
        region = shapely.union_all(parts[shapely.get_dimensions(parts) == 2])
        if crs and not region.is_empty:
            to_degrees = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform
            region = shapely.segmentize(region, region.length / 1000)
            region = shapely.transform(region, lambda xy: np.column_stack(to_degrees(*xy.T)))
    except InputError:
        raise
    except (ValueError, TypeError, LookupError, AttributeError, RuntimeError) as error:
        raise InputError(f"Cannot read {name} as a boundary ({error}). {_FORMATS}") from error
    except shapely.errors.ShapelyError as error:
        raise InputError(f"{name} holds a broken geometry ({error}). {_FORMATS}") from error
    if region.is_empty:
        raise InputError(f"{name} holds no polygon. A boundary is an area, not lines or points.")
    west, south, east, north = region.bounds
    if not (west >= -360 and east <= 360 and south >= -90.01 and north <= 90.01):
        raise InputError(
            f"The coordinates of {name} are not degrees, and it names no system that gives any. "
            "Keep a shapefile's .prj file beside it."
        )
    return region


def bounds(region: Any) -> list[float]:
    """Return a region's west, south, east and north, across the date line if that is shorter."""
    import shapely

    west, south, east, north = shapely.bounds(shapely.get_parts(region)).T
    shift = min(0 * west, np.where(east <= 0, 360, 0), key=lambda s: max(east + s) - min(west + s))
    edges = min(west + shift), max(south.min(), -90), max(east + shift), min(north.max(), 90)
    return [float(edge) for edge in edges]


def clip(mapped: xr.Dataset, region: Any) -> xr.Dataset:
    """Blank the cells of a grid of ``lat`` and ``lon`` whose centres lie outside a region."""
    import shapely

    shapely.prepare(region)
    lat, lon = mapped["lat"].to_numpy()[:, None], mapped["lon"].to_numpy()
    west = region.bounds[0]
    inside = shapely.contains_xy(region, (lon - west) % 360 + west, lat)
    if not inside.any():
        raise InputError(
            "No cell of the map lies within the boundary. Take smaller cells or other bounds."
        )
    return mapped.where(xr.DataArray(inside, dims=("lat", "lon")))
