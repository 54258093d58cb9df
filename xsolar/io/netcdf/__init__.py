"""Write any result as compressed CF NetCDF that GIS places correctly. `write` runs the steps.

- `conventions` makes names, attributes and coordinates follow CF.
- `placement` decides whether the result is a raster or a set of points.
- `grids` and `points` lay out those two as GDAL needs them.
- `additions` marks the variables that are added for GIS, so that a later save can renew them.
- `storage` chooses types, fill values, compression and chunks.
"""

import os
from pathlib import Path

import xarray as xr

from xsolar.errors import SolarError, warn
from xsolar.inputs.storage import containers
from xsolar.io.netcdf import additions, conventions, placement, storage
from xsolar.io.replacement import replacing

# Endings by which people and programs would take the file for another format.
_OTHER_FORMATS = (
    ".tif .tiff .gtiff .cog .csv .tsv .txt .xlsx .xls .json .geojson .gpkg .shp .kml .zarr "
    ".parquet .grib .grb .grib2 .asc .png .jpg .pdf .html .zip .gz"
)


def _as_dataset(result: xr.Dataset | xr.DataArray) -> xr.Dataset:
    """Return a Dataset that shares the result's data, and has its own attributes to change."""
    if isinstance(result, xr.Dataset):
        return result.copy()
    name = result.name
    if name is None or name in result.coords or name in result.dims:
        name = additions.free_name("value", [*result.coords, *result.dims])
    return result.to_dataset(name=name).copy()


def _prepared(result: xr.Dataset | xr.DataArray) -> xr.Dataset:
    """Return the Dataset as it is to be stored: valid CF, placed for GIS, and encoded."""
    ds = additions.removed(containers.to_plain_arrays(_as_dataset(result)))
    conventions.check_names(ds)
    given = set(ds.data_vars)
    ds = storage.loaded(conventions.mended(ds))
    ds = storage.in_plain_types(conventions.without_stale_ranges(ds))
    ds = conventions.monotonic(placement.placed(ds))
    if isinstance(result, xr.DataArray):
        # xr.open_dataarray wants to find one data variable.
        ds = ds.set_coords([name for name in ds.data_vars if name not in given])
    return storage.encoded(conventions.described(ds))


def write(result: xr.Dataset | xr.DataArray, path: str | os.PathLike[str]) -> None:
    """Write ``result`` to ``path``, leaving an existing file whole if the write fails.

    A large lazy result is streamed. All its variables are computed together, so once.
    """
    with replacing(path) as draft:
        if (suffix := Path(path).suffix).lower() in _OTHER_FORMATS.split():
            is_tiff = "tif" in suffix.lower()
            other = ", or write a GeoTIFF with .solar.to_geotiff()" if is_tiff else ""
            warn(
                f"{Path(path).name} will be a NetCDF file, and not the format that {suffix!r} "
                f"suggests. Name it {Path(path).with_suffix('.nc').name}{other}."
            )
        ds = _prepared(result)
        try:
            ds.to_netcdf(draft, engine="netcdf4", format="NETCDF4")
        except RuntimeError as error:
            if not str(error).startswith("NetCDF:"):
                raise
            raise SolarError(
                f"Could not write {path} ({error}), and nothing there was changed. Check that the "
                "disk has room, and that the files behind a lazy result can still be read."
            ) from error
