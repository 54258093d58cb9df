"""Split text into rows, at the separator under which it makes the best table."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path

from xsolar.errors import TableError
from xsolar.io.table.layout import (
    NO_TABLE,
    SAMPLE_ROWS,
    Layout,
    Row,
    find_layout,
    has_value,
    heads_time,
    is_value,
)
from xsolar.io.table.table import Table, build_table
from xsolar.io.table.vocabulary import names_time

_SPACES = " "
_SEPARATORS = ("\t", ";", ",", "|", _SPACES)
# Between spaces, a quoted text is one cell, and so is a name with its unit in brackets.
_SPACED_CELL = re.compile(r'"([^"]*)"|([^\s(\[]+(?: ?[(\[][^)\]]{0,40}[)\]])?(?!\S)|\S+)')
_COMMENT_GAP = re.compile(r"^\s*#+\s+")
_MAX_LINE = 100_000


def read_delimited(data: bytes, path: Path) -> Table:
    """Read the table in UTF-8 text."""
    if not data or data.isspace():
        raise TableError(f"{path} is empty. Export it again.")
    layouts = {
        separator: layout
        for separator in _SEPARATORS
        if (layout := find_layout(_sample(data, separator, path)))
    }
    if not layouts:
        raise TableError(f"{path} {NO_TABLE}")
    separator = max(layouts, key=lambda separator: _merit(layouts[separator], separator))
    layout = _align_units(layouts[separator]) if separator == _SPACES else layouts[separator]
    return build_table(
        _rows(data, separator, path),
        layout,
        source=str(path),
        name=Path(path.stem).stem if path.suffix.lower() == ".gz" else path.stem,
        separator=separator,
    )


def _merit(layout: Layout, separator: str) -> float:
    """Count the values that a separator sets free, in rows that agree with the header."""
    width = len(layout.header.cells)
    if separator == _SPACES:
        # Spaces also occur inside the cells of other tables, so they have to win clearly.
        rows, weight = [row for row in layout.records if len(row.cells) == width], 0.4
    else:
        rows, weight = [row for row in layout.records if not any(row.cells[width:])], 1.0
    if heads_time(layout.header):
        weight *= 3
    # A cell that ends in another separator was cut at the padding behind it.
    cells = (cell for row in rows for cell in row.cells if not cell.endswith(_SEPARATORS))
    return weight * sum(map(is_value, cells))


def _align_units(layout: Layout) -> Layout:
    """Between spaces, a row of units does not show its blanks. Only the date's can be inferred."""
    names = layout.header.cells
    blanks = len(names) - len(layout.units)
    if blanks >= 0 and all(map(names_time, names[:blanks])):
        return replace(layout, units=[""] * blanks + layout.units)
    return replace(layout, units=[], body_after=layout.header.line)


def _sample(data: bytes, separator: str, path: Path) -> list[Row]:
    try:
        return list(islice(_rows(data, separator, path), SAMPLE_ROWS))
    except TableError:
        # An open quote may be this separator's fault. If not, the full reading meets it again.
        return list(islice(_rows(data, separator, path, quotes=False), SAMPLE_ROWS))


def _rows(data: bytes, separator: str, path: Path, quotes: bool = True) -> Iterator[Row]:
    lines = _lines(data, path)
    if separator == _SPACES:
        for line, text in enumerate(lines, 1):
            cells = _SPACED_CELL.findall(_COMMENT_GAP.sub("#", text))
            yield Row(line, [quoted or bare for quoted, bare in cells])
        return
    reader = csv.reader(
        lines, delimiter=separator, quotechar='"' if quotes else None, skipinitialspace=True
    )
    line = 1
    try:
        for cells in reader:
            if reader.line_num > line and _swallowed_rows(cells, separator):
                raise csv.Error
            yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error:
        raise TableError(
            f'{path}, line {line}: a quotation mark (") is left open. Close or remove it.'
        ) from None


def _lines(data: bytes, path: Path) -> Iterator[str]:
    text = io.TextIOWrapper(io.BytesIO(data), encoding="utf-8")
    while line := text.readline(_MAX_LINE):
        if len(line) == _MAX_LINE:
            raise TableError(f"{path} has a line of over {_MAX_LINE:,} characters. Is it a table?")
        yield line


def _swallowed_rows(cells: list[str], separator: str) -> bool:
    """Tell a remark that runs over several lines from rows caught behind a stray quote."""
    inner = (line.split(separator) for cell in cells for line in cell.split("\n")[1:])
    return any(len(row) > 1 and has_value(row) for row in inner)
