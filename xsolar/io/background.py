"""Open the background that a string or a path names."""

import os

import xarray as xr

from xsolar.advice import message_of
from xsolar.errors import InputError, SolarError, listing
from xsolar.io import nasa_power, netcdf_files
from xsolar.io.table import files, read_table


def _open(path: str | os.PathLike[str]) -> xr.Dataset:
    """Open NetCDF files, or read tables. Only large NetCDF files stay lazy."""
    paths = files.expand(path)
    if not all(map(netcdf_files.is_netcdf, paths)):
        return read_table(paths)
    return netcdf_files.open_files(paths)


def resolve(ds: xr.Dataset, source: object) -> object:
    """Download or open a source that is named by text. Return any other as it is.

    The name of one of the Dataset's variables comes first, and is returned as it is too.
    """
    if not isinstance(source, str | os.PathLike) or str(source) in ds.data_vars:
        return source
    if source == nasa_power.NAME:
        return nasa_power.download(ds)
    try:
        return _open(source)
    except SolarError as error:
        raise InputError(
            f"Cannot use {os.fspath(source)!r} as a background. " + message_of(error) + " A "
            f"background is a file, {nasa_power.NAME!r}, or one of the variables "
            f"{listing(ds.data_vars, 12) or 'of the Dataset'}."
        ) from error
