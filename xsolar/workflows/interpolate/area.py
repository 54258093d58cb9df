"""The places to map onto: a user's Dataset or raster of heights, or a new, empty grid."""

import math
from collections.abc import Hashable, Sequence
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from xsolar.errors import InputError, SolarError
from xsolar.inputs import place, projection, units
from xsolar.inputs.names import roles
from xsolar.inputs.selection import normalise

# No land lies outside these heights, in metres. What does is sea floor, or a mark for no data.
_LOWEST, _HIGHEST = -500, 9000

_MOST_ALONG_AN_AXIS = 2_000_000

# Unless a resolution is given, a map has at least so many cells along its longer side.
_CELLS = 300

# Unless bounds are given, a map extends this share of its longer side beyond the stations.
_MARGIN = 0.04


def _holds_heights(raster: xr.DataArray) -> bool:
    """Take a raster from GIS for heights if it has one band, and no units but those of length."""
    try:
        units.conversion(str(raster.attrs.get("units") or "m"), units.HEIGHT, "the raster")
    except InputError:
        return False
    return raster.ndim == 2 and ("band" in raster.coords or "spatial_ref" in raster.coords)


def _with_heights(ds: xr.Dataset) -> xr.Dataset:
    """Name the Dataset's only variable as the elevation, if it is a raster of heights."""
    names = [name for name in ds.data_vars if name != place.grid_mapping(ds)]
    if len(names) != 1 or roles.candidates(ds, "elevation") or not _holds_heights(ds[names[0]]):
        return ds
    ds = ds.rename({names[0]: "elevation"}).copy()
    ds["elevation"].attrs["standard_name"] = "surface_altitude"
    return ds


def _with_named_axes(ds: xr.Dataset) -> xr.Dataset:
    """Mark the y and x of a raster in degrees as latitude and longitude."""
    mapping, axes = place.grid_mapping(ds), place.grid_axes(ds)
    if mapping is None or axes is None or roles.candidates(ds, "latitude"):
        return ds
    if not projection.is_plain(projection.coordinate_system(ds, mapping)):
        return ds
    named: dict[Hashable, xr.DataArray] = {
        dim: ds[dim].assign_attrs(place.POSITION_ATTRS[role])
        for dim, role in zip(axes, ("longitude", "latitude"), strict=True)
    }
    return ds.assign_coords(named)


def read(area: xr.Dataset | xr.DataArray) -> xr.Dataset:
    """Return the area as a Dataset whose positions, with any elevation, are coordinates."""
    if not isinstance(area, xr.Dataset | xr.DataArray):
        raise InputError(
            "Give the area as a Dataset with latitude and longitude, as a raster of heights, or "
            f"as xsolar.grid(bounds, resolution), and not as a {type(area).__name__}."
        )
    if isinstance(area, xr.DataArray):
        named = area.name is not None and area.name not in area.coords
        area = area.to_dataset(name=area.name if named else "raster")
    if area.sizes.get("band") == 1:
        area = area.squeeze("band")
    ds = normalise(_with_named_axes(_with_heights(area)))
    return ds.drop_vars("band") if "band" in ds.coords and not ds["band"].ndim else ds


def is_land(metres: Any) -> Any:
    """Tell for each height whether any land has it."""
    return (metres >= _LOWEST) & (metres <= _HIGHEST)


def heights(ds: xr.Dataset) -> xr.Variable | None:
    """Return the elevation in metres with NaN where there is no land, or None if there is none."""
    if (metres := place.position(ds, "elevation")) is None:
        return None
    return metres.where(is_land(metres))


def _edges(bounds: Sequence[float]) -> tuple[float, float, float, float]:
    """Check the bounds. If they cross the date line, give the east edge as beyond 180°."""
    try:
        west, south, east, north = map(float, bounds)
    except (TypeError, ValueError):
        west = south = east = north = math.nan
    if east < 0 < west:
        east += 360
    if not (-90 <= south < north <= 90 and -360 <= west < east <= min(west, 180) + 360):
        raise SolarError(
            "The bounds are west, south, east and north in degrees, such as -74, -34, -34, 6 for "
            f"Brazil. Got {bounds!r}."
        )
    return west, south, east, north


def _centres(start: float, stop: float, step: float) -> np.ndarray:
    """Return the centres of as many cells as it takes to cover the span from start to stop."""
    count = max(math.ceil((stop - start) / step - 1e-6), 1)
    return (start + step * (np.arange(count) + 0.5)).round(12)


def grid(bounds: Sequence[float], resolution: float) -> xr.Dataset:
    """A regular grid of latitude and longitude, with no variables, for ``interpolate``.

    Parameters
    ----------
    bounds
        West, south, east and north, in degrees. They are the outer edges of the cells. If they do
        not hold a whole number of cells, the last ones extend beyond the east and north edges.
        From 170 to −170 crosses the date line.
    resolution
        The side of a cell, in degrees.

    Examples
    --------
    >>> xsolar.grid((80, 26, 88, 31), resolution=2).lon.values
    array([81., 83., 85., 87.])
    """
    west, south, east, north = _edges(bounds)
    extent = max(east - west, north - south)
    if not (isinstance(resolution, Real) and 0 < float(resolution) <= extent + 1e-9):
        raise SolarError(
            f"resolution is the side of a cell in degrees, within the bounds' {extent:g}°. "
            f"0.05 is about 5 km. Got {resolution!r}."
        )
    if extent / resolution > _MOST_ALONG_AN_AXIS:
        raise SolarError(f"A resolution of {resolution:g}° gives too many cells. Make it larger.")
    lat, lon = _centres(south, north, resolution), _centres(west, east, resolution)
    return xr.Dataset(
        coords={
            "lat": ("lat", lat[lat <= 90], place.POSITION_ATTRS["latitude"] | {"axis": "Y"}),
            "lon": ("lon", lon, place.POSITION_ATTRS["longitude"] | {"axis": "X"}),
        }
    )


def _bounds_around(stations: xr.Dataset) -> list[float]:
    """Return the stations' bounds with a margin, across the date line if that is shorter."""
    known = []
    for role in ("longitude", "latitude"):
        if (position := place.position(stations, role)) is None or position.isnull().all():
            raise roles.not_found(stations, role, "A map")
        known.append(position.values[position.notnull().values])
    lon, lat = min((known[0] + 180) % 360 - 180, known[0] % 360, key=np.ptp), known[1]
    margin = max(_MARGIN * max(np.ptp(lon), np.ptp(lat)), 0.1)
    west, east = (lon.min() - margin, lon.max() + margin) if np.ptp(lon) < 330 else (-180, 180)
    return [west, max(lat.min() - margin, -90), east, min(lat.max() + margin, 90)]


def grid_around(
    stations: xr.Dataset, given: Sequence[float] | None, step: float | None
) -> xr.Dataset:
    """Make a grid for a map of these stations.

    ``given`` are its bounds, which by default lie a little beyond the stations. ``step`` is the
    side of a cell in degrees, by default 1, 2 or 5 times a power of ten.
    """
    west, south, east, north = bounds = given or _bounds_around(stations)
    if step is None:
        fine = max((east - west) % 360, north - south, 1e-3) / _CELLS
        unit = 10.0 ** np.floor(np.log10(fine))
        step = unit * max(n for n in (1, 2, 5) if n * unit <= fine * 1.001)
    if given is None and step > 0:
        # On multiples of the resolution, so that the cells of two maps coincide.
        west, south = step * np.floor(np.array([west, south]) / step)
        bounds = [west, max(south, -90), min(east, west + 360), north]
    return grid(bounds, step)
