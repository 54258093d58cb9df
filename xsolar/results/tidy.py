"""A result as a long table, with its flags spelled out."""

import re
from collections.abc import Hashable

import numpy as np
import pandas as pd
import xarray as xr

from xsolar.inputs import place


def _words(attribute: object) -> list[str]:
    """The items of an attribute that is an array, or a list written as text."""
    return re.findall(r"[^\s,;\[\]]+", " ".join(np.ravel(np.asarray(attribute)).astype(str)))


def decode_flags(variable: xr.DataArray, values: pd.Series) -> pd.Series:
    """Text, with flags spelled out. A code that has no one meaning stays as it is."""
    if variable.dtype.kind == "S":
        values = values.str.decode("utf-8", errors="replace")
    codes, meanings = (_words(variable.attrs.get(f"flag_{a}", "")) for a in ("values", "meanings"))
    if not codes or len(codes) != len(meanings) or "flag_masks" in variable.attrs:
        return values
    keys = pd.to_numeric(codes, errors="coerce") if values.dtype.kind in "fiub" else codes
    meaning = {key: word for key, word in zip(keys, meanings, strict=True) if pd.notna(key)}
    return values.map({code: meaning.get(code, code) for code in values.dropna().unique()})


def as_dataset(result: xr.Dataset | xr.DataArray) -> xr.Dataset:
    if isinstance(result, xr.Dataset):
        return result
    return result.to_dataset(name="value" if result.name in (None, *result.coords) else result.name)


def _without_metadata(result: xr.Dataset) -> xr.Dataset:
    """Bounds would repeat every row, and a grid mapping or a geometry holds no value."""
    bounds = [(v.encoding | v.attrs).get("bounds") for v in result.variables.values()]
    names: list[Hashable] = [
        name for name in (*bounds, place.grid_mapping(result)) if isinstance(name, str)
    ]
    names += [name for name, v in result.variables.items() if "geometry_type" in v.attrs]
    return result.drop_vars(names, errors="ignore")


def to_table(result: xr.Dataset | xr.DataArray) -> pd.DataFrame:
    """A row for each cell and step: labels, then variables, with flags spelled out."""
    result = _without_metadata(as_dataset(result))
    stacked = [dim for dim in result.dims if isinstance(result.indexes.get(dim), pd.MultiIndex)]
    # Their levels are columns, and say all that they do.
    result = result.reset_index(stacked)
    frame = result.to_dataframe() if result.dims else result.expand_dims("_").to_dataframe()
    frame = frame.reset_index(drop=not result.dims)
    names = [name for name in (*result.dims, *result.coords, *result) if name not in stacked]
    return pd.DataFrame({name: decode_flags(result[name], frame[name]) for name in names})
