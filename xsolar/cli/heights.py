"""The cells of a map, with the heights of the raster that ``--elevation-file`` names.

A small file can describe a raster of any size. So sizes are checked before a value is read, and
only the part under the map is read at all.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from xsolar.errors import InputError, SolarError, import_extra
from xsolar.workflows.interpolate import area

#: A map with heights has at most so many cells, which take about 3 GB to map and save.
MOST_CELLS = 50_000_000

# Of a finer raster, so many evenly spread cells give the mean heights.
_MOST_SAMPLES = 25_000_000


@contextmanager
def _opened(name: str) -> Iterator[Any]:
    """Open a raster with rasterio, reading no values. Raise unless it can hold heights."""
    rasterio = import_extra("rasterio", "geotiff")
    import_extra("rioxarray", "geotiff")
    try:
        with rasterio.open(Path(name).expanduser()) as raster:
            if raster.count != 1 or raster.crs is None:
                raise InputError(
                    f"{name} must have one band, of heights in metres, and a coordinate system. "
                    "Make such a file with: gdal_translate -b 1 -a_srs SYSTEM FILE heights.tif"
                )
            # GDAL unpacks a whole block to read any of it.
            if math.prod(raster.block_shapes[0]) > 4 * MOST_CELLS:
                raise InputError(
                    f"{name} is stored in blocks that are too large to read. Cut it into tiles "
                    "with: gdal_translate -co TILED=YES FILE heights.tif"
                )
            yield raster
    except rasterio.errors.RasterioError as error:
        raise InputError(f"Cannot read {name} as a raster ({error}). Give a GeoTIFF.") from error


def _check_size(count: int, whose: str, fix: str) -> None:
    """Refuse a map of more than `MOST_CELLS` cells."""
    if count > MOST_CELLS:
        raise SolarError(
            f"{whose} has {count:,} cells, and a map with heights can have {MOST_CELLS:,}. {fix}"
        )


def of_raster(name: str) -> xr.DataArray:
    """Return the raster itself, for a map on its own cells."""
    with _opened(name) as raster:
        fix = "Give --resolution for a coarser map, or --bounds for a part."
        _check_size(raster.width * raster.height, name, fix)
        heights = import_extra("rioxarray", "geotiff").open_rasterio(raster, mask_and_scale=True)
        return heights.load().rename("elevation")


def _window(raster: Any, cells: xr.Dataset) -> Any:
    """Return the window of the raster that lies under a grid. It may be empty."""
    from rasterio import warp, windows

    west, south, east, north = cells.rio.bounds()
    south, north = sorted([south, north])
    left, bottom, right, top = warp.transform_bounds(4326, raster.crs, west, south, east, north)
    column, row = ~raster.transform * np.meshgrid([left, right], [bottom, top])
    whole = windows.Window(0, 0, raster.width, raster.height)
    if not np.isfinite(column + row).all():  # the grid extends beyond the raster's projection
        return whole
    rows = np.clip([row.min() - 1, row.max() + 2], 0, raster.height).astype(int)
    columns = np.clip([column.min() - 1, column.max() + 2], 0, raster.width).astype(int)
    # Across the date line, or where one of the two counts from 0° to 360°, take all longitudes.
    if right < left or (raster.crs.is_geographic and max(east, raster.bounds.right) > 180):
        columns = np.array([0, raster.width])
    return windows.Window.from_slices(rows.tolist(), columns.tolist())


def on_grid(name: str, cells: xr.Dataset) -> xr.Dataset:
    """Give each cell of a grid of ``lat`` and ``lon`` the mean height of the land within it."""
    shape = cells.sizes["lat"], cells.sizes["lon"]
    _check_size(math.prod(shape), "The grid", "Take a coarser grid, with --resolution.")
    means = np.full(shape, np.nan, np.float32)
    with _opened(name) as raster:
        from rasterio import Affine, warp

        like = cells.rename(lon="x", lat="y")
        window = _window(raster, like)
        if window.width and window.height:
            step = math.ceil(math.sqrt(window.width * window.height / _MOST_SAMPLES))
            rows, columns = math.ceil(window.height / step), math.ceil(window.width / step)
            stored = raster.read(1, window=window, out_shape=(rows, columns), masked=True)
            heights = stored.astype(np.float32).filled(np.nan)
            heights = heights * raster.scales[0] + raster.offsets[0]
            heights[~area.is_land(heights)] = np.nan
            thinning = Affine.scale(window.width / columns, window.height / rows)
            warp.reproject(
                heights,
                means,
                src_transform=raster.window_transform(window) * thinning,
                src_crs=raster.crs,
                src_nodata=np.nan,
                dst_transform=like.rio.transform(),
                dst_crs="EPSG:4326",
                dst_nodata=np.nan,
                resampling=warp.Resampling.average,
            )
        units = raster.units[0] or raster.tags(1).get("units") or raster.tags().get("units") or "m"
    if np.isnan(means).all():
        raise InputError(
            f"{name} has no heights within the map. Check --bounds, and the stations' positions."
        )
    return cells.assign_coords(elevation=(("lat", "lon"), means, {"units": units}))
