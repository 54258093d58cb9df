"""Find the header among the first rows of a file.

A *record* is a row with a number or a date in it, and any other row is a *label*. A file is then
a series of blocks, each some labels followed by some records. A preamble makes short blocks, so
the longest block shows what the data look like, and the table begins with the first block that
looks the same: a remark among the data also starts a new block.
"""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import dropwhile, pairwise, zip_longest
from typing import Literal, NamedTuple

from xsolar.io.table.dates import looks_like_date, month_number
from xsolar.io.table.headings import is_statistic, is_unit, names_time, split_unit

SAMPLE_ROWS = 1000
MAX_TEXT = 1000
"""No name or line of a preamble needs more characters, and patterns are slow on more."""

_NUMBER = re.compile(r"[-+−]?[.,]?\d[\d.,]*(e[-+]?\d+)?", re.IGNORECASE)
_COORDINATE = re.compile(r"\d[\d.,°º'′\"″ ]*[NSEW]")
# "D1" and "M2" head the columns of a matrix more often than they are units.
_NUMBERED_NAME = re.compile(r"[A-Za-z]+[ _]?\d+")
# A spreadsheet's #N/A and #DIV/0! are cells, not comments.
_COMMENT = re.compile(r"\s*#(?![A-Z/0]+[!?]|N/A)")
_INVISIBLE = re.compile(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1f\x7f\u200b\ufeff]")


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass(frozen=True)
class Layout:
    """The parts of a file, as its first rows show them."""

    preamble: list[Row]
    header: Row
    units: list[str]
    body_after: int
    """The line of the last row that belongs to the header."""
    records: list[Row]


@dataclass
class _Block:
    labels: list[Row] = field(default_factory=list)
    records: list[Row] = field(default_factory=list)

    @property
    def dated(self) -> bool:
        return any(map(heads_time, self.labels))


def clean(cell: str) -> str:
    """Remove padding and invisible characters, and compose accents."""
    if not (cell.isascii() and cell.isprintable()):
        cell = unicodedata.normalize("NFC", _INVISIBLE.sub("", cell))
    return " ".join(cell.split())


def filled_width(cells: Sequence[str]) -> int:
    """The number of cells up to the last that is not blank."""
    if not any(cells):
        return 0
    return max((number for number, cell in enumerate(cells, 1) if clean(cell)), default=0)


def is_comment(cells: list[str]) -> bool:
    return bool(cells and _COMMENT.match(cells[0]))


def is_value(cell: str) -> bool:
    # A month's name is not one: "Dec" and "Set" also head columns.
    return _kind(cell) in ("number", "date")


def has_value(cells: list[str]) -> bool:
    # This runs on every row, and a plain number is much the quickest to recognise.
    return any(map(_NUMBER.fullmatch, cells)) or any(
        is_value(cell.strip()) for cell in filter(None, cells)
    )


def heads_time(row: Row) -> bool:
    """Whether a row names a time column, and can so be told from a title or a row of units."""
    if _is_units(row):
        # "Day,H,S" is a header, while "yyyy-mm-dd,h,mm" and ",mm,hr" are not.
        return names_time(row.cells[0]) and "yy" not in row.cells[0].lower()
    # "Daily weather data:" is a title, though "data" is the Portuguese for date.
    names = (cell for cell in row.cells if cell and not cell.endswith(":"))
    return _filled(row) > 1 and any(names_time(split_unit(cell)[0]) for cell in names)


def find_layout(
    sample: list[Row], names: Sequence[str] = (), *, merged_cells: bool = True
) -> Layout | None:
    """Find the header, its row of units and the preamble, or None if there is no table.

    Given names stand for the header, and then all that lies above the data is preamble.
    """
    rows = [
        Row(line, [cell and clean(cell)[:MAX_TEXT] for cell in cells]) for line, cells in sample
    ]
    rows = [row for row in rows if any(row.cells)]
    blocks = _table_blocks(_blocks(rows))
    if not blocks:
        return None
    records = [row for block in blocks for row in block.records]
    if names:
        above = records[0].line - 1
        preamble = [_uncommented(row) for row in rows if row.line <= above]
        return Layout(preamble, Row(above, list(names)), [], above, records)
    labels = blocks[0].labels
    header = _choose_header(labels, width=len(blocks[0].records[0].cells))
    if header is None:
        return None
    preamble = [_uncommented(row) for row in rows if row.line < header.line]

    below = [row for row in labels if row.line > header.line]
    if below and merged_cells and _continues(header, below[0]):
        lower = below.pop(0)
        header = Row(lower.line, _join(header.cells, lower.cells))
    last, units = below[0] if below and _is_units(below[0]) else (header.line, [])
    return Layout(preamble, header, units, last, records)


@lru_cache(maxsize=4096)
def _kind(cell: str) -> Literal["blank", "date", "number", "month", "text"]:
    if not cell:
        return "blank"
    if looks_like_date(cell):
        return "date"
    if _NUMBER.fullmatch(cell) or _COORDINATE.fullmatch(cell):
        return "number"
    return "month" if month_number(cell) else "text"


def _is_record(cells: list[str]) -> bool:
    return len(cells) > 1 and not is_comment(cells) and _holds_data(cells)


def _holds_data(cells: list[str]) -> bool:
    """Whether there are values, other than the numbered columns of a header "date,260,270"."""
    # A short word, such as "Mon" or "MO", is as likely a weekday or a station.
    heads = len(cells[0]) > 3 and names_time(cells[0]) and "date" not in map(_kind, cells)
    return has_value(cells) and not heads and not _heads_matrix(cells)


def _heads_matrix(cells: list[str]) -> bool:
    """Whether the only values count the months, days or years, as in "Station,Year,1,2,3"."""
    values = [cell for cell in cells if _kind(cell) not in ("text", "blank")]
    if len(values) < 2 or is_value(cells[0]):
        return False
    if all(_kind(cell) == "date" for cell in values):
        return len(values) > 6
    values = [cell.removesuffix(".0") for cell in values]
    if not all(cell.isdecimal() and len(cell) <= 4 for cell in values):
        return False
    numbers = list(map(int, values))
    steps = [after - before for before, after in pairwise(numbers) if after != 1]
    if 1800 < min(numbers) <= max(numbers) < 2100:
        return min(steps) > 0 and (steps[:2] == [1, 1] or any(map(names_time, cells)))
    return numbers[:12] == list(range(1, 13)) and set(steps) == {1}


def _blocks(rows: list[Row]) -> list[_Block]:
    blocks = [_Block()]
    for row in rows:
        if _is_record(row.cells):
            blocks[-1].records.append(row)
        elif blocks[-1].records:
            blocks.append(_Block([_uncommented(row)]))
        else:
            blocks[-1].labels.append(_uncommented(row))
    return [block for block in blocks if block.records]


def _table_blocks(blocks: list[_Block]) -> list[_Block]:
    """Drop the blocks that make up the preamble."""
    if not blocks:
        return []
    # A short table may be outgrown by its preamble, so there the header's names count first.
    main = max(reversed(blocks), key=lambda b: (len(b.records) > 50, b.dated, len(b.records)))
    shape, width = _shape(main.records), max(_filled(row) for row in main.labels + main.records)
    has_header = any(heads_time(row) and _filled(row) >= width for row in main.labels)
    dates = [number for number, kinds in enumerate(shape, 1) if "date" in kinds]

    def belongs(block: _Block) -> bool:
        if main.dated and not block.dated:
            # "Exported,2024-05-06" begins like a station and a date, but stops there.
            alike = any(_fits(row, shape) and _filled(row) >= width for row in block.records)
            return alike and not has_header
        return any(_fits(row, shape[: dates[0]] if dates else shape) for row in block.records)

    return list(dropwhile(lambda block: not belongs(block), blocks))


def _filled(row: Row) -> int:
    return sum(map(bool, row.cells))


def _shape(records: list[Row]) -> list[set[str]]:
    """The kinds of cell in the leading columns, which gaps in the measurements seldom reach."""
    columns = zip_longest(*(row.cells[:3] for row in records), fillvalue="")
    return [set(map(_kind, cells)) for cells in columns]


def _fits(row: Row, shape: list[set[str]]) -> bool:
    cells = [*row.cells, "", ""]
    return all(_kind(cell) in kinds for cell, kinds in zip(cells, shape, strict=False))


def _uncommented(row: Row) -> Row:
    return Row(row.line, [row.cells[0].lstrip("# "), *row.cells[1:]])


def _choose_header(labels: list[Row], width: int) -> Row | None:
    def merit(row: Row) -> tuple[bool, bool, bool, int, int]:
        names = min(len(set(filter(None, row.cells))), width)
        return heads_time(row), not _is_units(row), len(row.cells) == width, names, row.line

    def could_be(row: Row) -> bool:
        # The one name that may be absent is that of a leading index column.
        enough = _filled(row) > 1 or (len(row.cells) == 2 and not row.cells[0])
        return enough and not _holds_data(row.cells)

    return max(filter(could_be, labels), key=merit, default=None)


def _is_units(row: Row) -> bool:
    """Whether half of the cells are units, or the first is that of a logger's time stamp."""
    if row.cells[:2] == ["TS", "RN"]:
        return True
    cells = [cell for cell in row.cells if cell.strip("-")]
    plain = (cell for cell in cells if not _NUMBERED_NAME.fullmatch(cell))
    units = sum(is_unit(cell) or cell[0] + cell[-1] in ("()", "[]") for cell in plain)
    return units > 0 and 2 * units >= len(cells) and not any(map(is_statistic, cells))


def _continues(header: Row, row: Row) -> bool:
    """Whether the row names columns that a merged cell above it leaves blank."""
    pairs = zip_longest(header.cells[1:], row.cells[1:], fillvalue="")
    return not _is_units(row) and any(lower and not upper for upper, lower in pairs)


def _join(upper: list[str], lower: list[str]) -> list[str]:
    names, group = [], ""
    for top, bottom in zip_longest(upper, lower, fillvalue=""):
        group = top or group
        name, unit = split_unit(group)
        joined = f"{name} {bottom}" + (f" ({unit})" if unit else "")
        names.append(joined.strip() if bottom else top)
    return names
