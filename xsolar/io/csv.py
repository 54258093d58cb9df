"""Results as a long table, and as CSV that a spreadsheet opens safely."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from xsolar.errors import SolarError
from xsolar.inputs import place
from xsolar.io.replacement import replacing

_MOST_ROWS = 50_000_000
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


def _column(variable: xr.DataArray, values: pd.Series) -> pd.Series:
    if "flag_values" in variable.attrs:
        codes, meanings = np.atleast_1d(variable.flag_values), variable.flag_meanings.split()
        return values.map(dict(zip(codes, meanings, strict=True)))
    if variable.dtype.kind == "S":
        return values.str.decode("utf-8", errors="replace")
    return values


def to_table(result: xr.Dataset) -> pd.DataFrame:
    """A row for each cell and step: labels, then variables, with flags spelled out."""
    result = result.drop_vars(filter(None, [place.grid_mapping(result)]))
    frame = result.to_dataframe() if result.dims else result.expand_dims("_").to_dataframe()
    frame = frame.reset_index(drop=not result.dims)
    names = dict.fromkeys([*result.dims, *result.coords, *result.data_vars])
    return pd.DataFrame({name: _column(result[name], frame[name]) for name in names})


def _defused(cell: object) -> object:
    """A spreadsheet runs text that starts like a formula, unless an apostrophe comes first."""
    if isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS):
        return "'" + cell
    return cell


def write(result: xr.Dataset, path: Path) -> None:
    if (rows := math.prod(result.sizes.values())) > _MOST_ROWS:
        raise SolarError(f"The result has {rows:,} rows, too many for CSV. Write a .nc file.")
    table = to_table(result).rename(columns=_defused)
    plain = all(str(name).isascii() for name in table.columns)
    for name in table.columns:
        if table[name].dtype.kind == "O":
            labels = {label: _defused(label) for label in table[name].dropna().unique()}
            table[name] = table[name].map(labels)
            plain &= all(str(label).isascii() for label in labels)
    with replacing(path) as scratch:
        # Excel needs a byte-order mark to read UTF-8, and other readers are happier without.
        # With CRLF as the line end, a cell that holds either character gets quoted.
        encoding = "utf-8" if plain else "utf-8-sig"
        table.to_csv(scratch, index=False, encoding=encoding, lineterminator="\r\n")
