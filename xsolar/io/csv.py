"""Results as CSV that a spreadsheet opens safely."""

import math
import re
from pathlib import Path

import pandas as pd
import xarray as xr

from xsolar.errors import SolarError
from xsolar.io.replacement import replacing
from xsolar.results.tidy import to_table

_MOST_ROWS = 50_000_000

# A spreadsheet may split a line at another separator than the comma. It then honours quotes only at
# the start of the line, so in later columns a line break starts a cell too.
_FORMULA = r"(?= *[\t\r\n]|[\s\"]*[-=+@－＝＋＠])"
_IN_FIRST_COLUMN = re.compile(rf"(^|[;|\t]){_FORMULA}")
_IN_LATER_COLUMN = re.compile(rf"(^|[;|\t\n]|\r(?!\n)){_FORMULA}")


def _escape_formula(cell: object, starts: re.Pattern[str] = _IN_LATER_COLUMN) -> object:
    """Put an apostrophe before text that a spreadsheet would otherwise run as a formula."""
    return starts.sub(r"\1'", cell) if isinstance(cell, str) else cell


def write(result: xr.Dataset, path: Path) -> None:
    """Write a row for each place and step, leaving an existing file whole if the write fails."""
    if (rows := math.prod(result.sizes.values())) > _MOST_ROWS:
        raise SolarError(f"The result has {rows:,} rows, too many for CSV. Write a .nc file.")
    write_table(to_table(result), path)


def write_table(table: pd.DataFrame, path: Path) -> None:
    """Write a table without its index, with text that no spreadsheet runs as a formula."""
    table = table.rename(columns=_escape_formula)
    plain = all(str(name).isascii() for name in table.columns)
    for name in table.columns:
        if table[name].dtype.kind in "OUT":
            starts = _IN_FIRST_COLUMN if name == table.columns[0] else _IN_LATER_COLUMN
            labels = {
                label: _escape_formula(label, starts) for label in table[name].dropna().unique()
            }
            table[name] = table[name].map(labels)
            plain &= all(str(label).isascii() for label in labels)
    with replacing(path) as scratch:
        # Excel needs a byte-order mark to read UTF-8, and other readers are happier without.
        # With CRLF as the line end, a cell that holds either character gets quoted.
        encoding = "utf-8" if plain else "utf-8-sig"
        table.to_csv(scratch, index=False, encoding=encoding, lineterminator="\r\n")
