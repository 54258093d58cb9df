"""Save a Dataset or a DataArray."""

import os
import secrets
from pathlib import Path

import xarray as xr


def write(result: xr.Dataset | xr.DataArray, path: str | os.PathLike[str]) -> None:
    """Write ``result`` to ``path``, leaving an existing file whole if the write fails."""
    if isinstance(result, xr.DataArray):
        result = result.to_dataset(name="value" if result.name is None else result.name)
    ds, target = result.drop_encoding(), Path(path)
    packed = {n: {"zlib": True} for n, v in ds.variables.items() if v.dtype.kind in "fiub"}
    draft = target.with_name(f".{secrets.token_hex(6)}.part")
    try:
        ds.to_netcdf(draft, engine="netcdf4", encoding=packed)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
