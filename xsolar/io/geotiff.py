"""Save a grid as a GeoTIFF."""

import os
from collections.abc import Hashable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xsolar._version import __version__
from xsolar.errors import InputError, SolarError, import_extra, listing, warn
from xsolar.inputs import place, projection
from xsolar.inputs.names import roles
from xsolar.inputs.selection import normalise
from xsolar.io.netcdf import grids
from xsolar.io.replacement import replacing
from xsolar.results import tidy

_TILE, _MOST_BANDS = 256, 65535

# A lazy result is computed in parts of about so many values.
_PART = 2**25

# The share of a cell by which a centre may lie off an even spacing.
_UNEVEN = 0.1

# GIS keeps statistics and overviews in these, and would show the old ones over a new file.
_SIDECARS = (".aux.xml", ".ovr")

_AS_NETCDF = "Save it with .solar.to_netcdf(), or first interpolate to xsolar.grid()."


class _Band(NamedTuple):
    """One band of the file: its description, and its values."""

    name: str
    #: Over (y, x).
    values: xr.Variable


def _raster(ds: xr.Dataset) -> tuple[xr.Dataset, Hashable, Hashable, Any]:
    """Put north up and west to the left. Return the Dataset, its x and y dimension, and CRS."""
    import pyproj

    mapping, axes = place.grid_mapping(ds), place.grid_axes(ds)
    crs = pyproj.CRS("EPSG:4326") if mapping is None else projection.coordinate_system(ds, mapping)
    crs, angles = projection.horizontal(crs), [roles.find(ds, r) for r in ("longitude", "latitude")]
    if projection.is_plain(crs) and all(name in ds.dims for name in angles):
        axes = angles[0], angles[1]
        degrees = zip(axes, ("longitude", "latitude"), strict=True)
        ds = ds.assign_coords({dim: place.position(ds, role) for dim, role in degrees})
    elif mapping is None:
        axes = None
    if axes is None or min(ds.sizes[dim] for dim in axes) < 2:
        raise InputError(
            "A GeoTIFF holds a grid of at least 2 by 2 cells, along latitude and longitude or with "
            f"a grid mapping. This has the dimensions: {listing(ds.dims) or 'none'}. {_AS_NETCDF}"
        )
    x, y = axes
    if projection.is_plain(crs):
        ds = grids.centred(ds, x)
    elif crs.is_projected:
        unit = crs.axis_info[0].unit_conversion_factor
        scaled = {d: ds[d].astype(float) * projection.metres(crs, ds[d]) / unit for d in axes}
        ds = ds.assign_coords({dim: axis.variable for dim, axis in scaled.items()})
    return ds.sortby(x).sortby(y, ascending=False), x, y, crs


def _edge_and_step(ds: xr.Dataset, dim: Hashable) -> tuple[float, float]:
    """Return the outer edge of the first cell along ``dim``, and the signed size of a cell."""
    centres = ds[dim].to_numpy().astype(float)
    even, step = np.linspace(centres[0], centres[-1], centres.size, retstep=True)
    if not abs(centres - even).max() < _UNEVEN * abs(step):
        raise InputError(f"{dim!r} is not evenly spaced, as a GeoTIFF must be. {_AS_NETCDF}")
    return centres[0] - step / 2, float(step)


def _label(value: Any) -> str:
    """Word a coordinate's value for a band's description."""
    text = value.decode(errors="replace") if isinstance(value, bytes) else str(value)
    return text.removesuffix(" 00:00:00")


def _bands(ds: xr.Dataset, x: Hashable, y: Hashable) -> list[_Band]:
    """A band for each variable on the grid, and for each step of its other dimensions."""
    gridded = {name: v for name, v in ds.data_vars.variables.items() if {x, y} <= set(v.dims)}
    numeric = {name: v for name, v in gridded.items() if v.dtype.kind in "fiub"}
    count = sum(variable.size for variable in numeric.values()) // (ds.sizes[x] * ds.sizes[y])
    if not 0 < count <= _MOST_BANDS:
        raise InputError(
            f"A GeoTIFF holds 1 to {_MOST_BANDS:,} bands of numbers, and this would have "
            f"{count:,}. Select what to save, or use .solar.to_netcdf()."
        )
    if others := [name for name in gridded if name not in numeric]:
        warn(f"A GeoTIFF holds only numbers, so it leaves out {listing(map(repr, others))}.")
    bands = []
    for name, variable in numeric.items():
        variable = variable.transpose(..., y, x)
        for position in np.ndindex(variable.shape[:-2]):
            steps = zip(variable.dims, position, strict=False)
            labels = (f"{dim}={_label(ds.get_index(dim)[i])}" for dim, i in steps)
            bands.append(_Band(" ".join([str(name), *labels]), variable[position]))
    return bands


def _parts(bands: list[_Band]) -> Iterator[tuple[int, int, np.ndarray]]:
    """Compute the bands in strips of rows, and yield (band number, first row, float32 values).

    Several bands are computed at once, so that a lazy result does the work that they share once.
    """
    import dask

    height, width = bands[0].values.shape
    rows = min(_TILE * max(_PART // (width * _TILE * min(len(bands), 4)), 1), height)
    together = max(_PART // (rows * width), 1)
    for row in range(0, height, rows):
        for first in range(0, len(bands), together):
            parts = (b.values[row : row + rows] for b in bands[first : first + together])
            computed = dask.compute(*(part.data.astype(np.float32) for part in parts))
            yield from ((first + i, row, values) for i, values in enumerate(computed, start=1))


def _tags(attrs: dict[Hashable, Any]) -> dict[str, str]:
    """The attributes that are text or single numbers, apart from those that GDAL acts on."""
    acted_on = ("grid_mapping", "missing_value", "AREA_OR_POINT", "bidx", "ns", "_", "STATISTICS")
    plain = {str(key): value for key, value in attrs.items() if np.isscalar(value)}
    return {key: str(value) for key, value in plain.items() if not key.startswith(acted_on)}


def _as_dataset(result: xr.Dataset | xr.DataArray) -> xr.Dataset:
    """Return the result as a Dataset in which each variable to save is a data variable."""
    result = tidy.as_dataset(result)
    ds = normalise(result)
    # An elevation has become a coordinate, and is still one of the variables to save.
    return ds.reset_coords([n for n in result.data_vars if n in ds.coords and ds[n].ndim > 1])


def write(result: xr.Dataset | xr.DataArray, path: str | os.PathLike[str]) -> None:
    """Write ``result`` to ``path``, leaving an existing file whole if the write fails."""
    rasterio = import_extra("rasterio", "geotiff")
    ds, x, y, crs = _raster(_as_dataset(result))
    (west, width), (north, height) = _edge_and_step(ds, x), _edge_and_step(ds, y)
    bands = _bands(ds, x, y)
    profile = {
        "driver": "GTiff",
        "width": ds.sizes[x],
        "height": ds.sizes[y],
        "count": len(bands),
        "dtype": "float32",
        "nodata": np.nan,
        "crs": crs.to_wkt(),
        "transform": rasterio.Affine(width, 0, west, 0, height, north),
        "tiled": True,
        "blockxsize": _TILE,
        "blockysize": _TILE,
        "interleave": "band",
        "compress": "deflate",
        "predictor": 3,
        "bigtiff": "if_safer",
    }
    # Without a file beside it, GDAL must hold all that it is told in the GeoTIFF itself.
    with replacing(path) as draft, rasterio.Env(GDAL_PAM_ENABLED="NO"):
        if (suffix := Path(path).suffix).lower() not in (".tif", ".tiff", ".gtiff"):
            better = Path(path).with_suffix(".tif").name
            warn(f"{Path(path).name} will be a GeoTIFF, despite {suffix!r}. Name it {better}.")
        try:
            with rasterio.open(draft, "w", **profile) as file:
                file.update_tags(**_tags(ds.attrs) | {"TIFFTAG_SOFTWARE": f"xsolar {__version__}"})
                for number, (name, values) in enumerate(bands, start=1):
                    file.set_band_description(number, name)
                    file.set_band_unit(number, str(values.attrs.get("units", "")))
                    file.update_tags(number, **_tags(values.attrs))
                for number, row, part in _parts(bands):
                    file.write(part, number, window=((row, row + len(part)), (0, file.width)))
            # GDAL writes the last tiles on closing, and does not raise if that fails.
            with rasterio.open(draft) as file:
                placed = bool(file.crs)
                for number in file.indexes:
                    for tile, window in file.block_windows(number):
                        file.block_size(number, *tile)
                        file.read(number, window=window)
        except rasterio.errors.RasterioError as error:
            raise SolarError(
                f"Could not write {path} ({error}), and nothing there was changed. Check that the "
                "disk has room, and that the files behind a lazy result can still be read."
            ) from error
        if not placed:
            raise InputError(f"A GeoTIFF cannot hold this grid's coordinate system. {_AS_NETCDF}")
    for ending in _SIDECARS:
        Path(f"{Path(path).expanduser()}{ending}").unlink(missing_ok=True)
