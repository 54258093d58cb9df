"""Turn a result into a long pandas table, with words in place of the codes of CF flags."""

import re
from collections.abc import Hashable

import numpy as np
import pandas as pd
import xarray as xr

from xsolar.inputs import place


def to_table(result: xr.Dataset | xr.DataArray) -> pd.DataFrame:
    """Return a table with a row for each combination of the result's dimensions.

    Its columns are the dimensions, the other coordinates, and then the data variables.
    """
    result = _drop_metadata(as_dataset(result))
    # A stacked dimension gets no column of its own, since each of its levels has one.
    stacked = [dim for dim in result.dims if isinstance(result.indexes.get(dim), pd.MultiIndex)]
    result = result.reset_index(stacked)
    if result.dims:
        frame = result.to_dataframe().reset_index()
    else:
        frame = result.expand_dims("_").to_dataframe().reset_index(drop=True)
    names = [name for name in (*result.dims, *result.coords, *result) if name not in stacked]
    return pd.DataFrame({name: decode_flags(result[name], frame[name]) for name in names})


def as_dataset(result: xr.Dataset | xr.DataArray) -> xr.Dataset:
    """Wrap a DataArray in a Dataset, as "value" if it has no name or that of a coordinate."""
    if isinstance(result, xr.Dataset):
        return result
    return result.to_dataset(name="value" if result.name in (None, *result.coords) else result.name)


def decode_flags(variable: xr.DataArray, values: pd.Series) -> pd.Series:
    """Replace the codes in ``values`` by the ``flag_meanings`` of the variable they came from.

    Bytes become text. A code stays as it is if it is not listed, if the lists of codes and meanings
    differ in length, or if the flags are bit masks, where one value has several meanings.
    """
    if variable.dtype.kind == "S":
        values = values.str.decode("utf-8", errors="replace")
    codes = _split_attribute(variable.attrs.get("flag_values", ""))
    meanings = _split_attribute(variable.attrs.get("flag_meanings", ""))
    if not codes or len(codes) != len(meanings) or "flag_masks" in variable.attrs:
        return values
    keys = pd.to_numeric(codes, errors="coerce") if values.dtype.kind in "fiub" else codes
    meaning = {key: word for key, word in zip(keys, meanings, strict=True) if pd.notna(key)}
    return values.map({code: meaning.get(code, code) for code in values.dropna().unique()})


def _split_attribute(attribute: object) -> list[str]:
    """Return the items of an attribute that is an array, or a text such as "[0, 1]" or "a b"."""
    return re.findall(r"[^\s,;\[\]]+", " ".join(np.ravel(np.asarray(attribute)).astype(str)))


def _drop_metadata(result: xr.Dataset) -> xr.Dataset:
    """Drop the variables that do not belong in a table.

    Cell bounds would repeat every row, and a grid mapping or a geometry container holds no value.
    """
    bounds = [(v.encoding | v.attrs).get("bounds") for v in result.variables.values()]
    names: list[Hashable] = [
        name for name in (*bounds, place.grid_mapping(result)) if isinstance(name, str)
    ]
    names += [name for name, v in result.variables.items() if "geometry_type" in v.attrs]
    return result.drop_vars(names, errors="ignore")
