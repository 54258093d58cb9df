"""Split lines of text into rows of cells, and tell what kind of thing a cell holds.

`Splitter` splits at one separator. A delimiter, such as a comma, is left to the csv module.
Splitting at spaces is done here, and is harder, since a blank cell then leaves no trace except
in the positions of the other cells.
"""

import csv
import re
import unicodedata
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Literal, NamedTuple

from xsolar.errors import TableError
from xsolar.io.table.dates import looks_like_date, month_number

#: The separators that stand for any run of spaces, and for a run of two or more.
SPACES, WIDE_SPACES = " ", "  "
#: The separators that are tried on a file.
SEPARATORS = ("\t", ";", ",", "|", SPACES, WIDE_SPACES)
#: The most characters that are kept of a name or of a line of a preamble. None needs more, and
#: patterns are slow on more.
MAX_TEXT = 1000

_NUMBER = re.compile(r"[-+−]?[.,]?\d[\d.,]*(e[-+]?\d+)?", re.IGNORECASE)
# Such as 52°06'N.
_COORDINATE = re.compile(r"\d[\d.,°º'′\"″ ]*[NSEW]")
# A spreadsheet's #N/A and #DIV/0! are cells, not comments.
_COMMENT = re.compile(r"\s*#(?![A-Z/0]+[!?]|N/A)")
# A terminal's colour codes, control characters, and spaces of no width.
_INVISIBLE = re.compile(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1f\x7f\u200b\ufeff]")
# One cell between spaces. A quoted text is one cell, and so is a name with its unit in brackets.
_SPACED_CELL = {
    SPACES: re.compile(r'"[^"]*"|[^\s(\[]+(?: ?[(\[][^)\]]{0,40}[)\]])?(?!\S)|\S+'),
    WIDE_SPACES: re.compile(r"\S+(?: \S+)*"),
}
# The "#" of a line such as "#  STN  DATE". Moved up to the first word, it is no cell of its own.
_COMMENT_SIGN = re.compile(r"^(\s*)(#+)(\s+)")

#: The number of a line, counted from 1, and its text.
NumberedLine = tuple[int, str]
#: The positions in a line at which a cell or a column starts and ends.
Span = tuple[int, int]


class Row(NamedTuple):
    """The cells of one row, and the number of the line on which it starts."""

    line: int
    cells: list[str]


def clean(cell: str) -> str:
    """Remove padding and invisible characters, and compose accents."""
    if not (cell.isascii() and cell.isprintable()):
        cell = unicodedata.normalize("NFC", _INVISIBLE.sub("", cell))
    return " ".join(cell.split())


@lru_cache(maxsize=4096)
def cell_kind(cell: str) -> Literal["blank", "date", "number", "month", "text"]:
    """Classify a cell. A coordinate counts as a number, and "month" is a month's name."""
    if not cell:
        return "blank"
    if looks_like_date(cell):
        return "date"
    if _NUMBER.fullmatch(cell) or _COORDINATE.fullmatch(cell):
        return "number"
    return "month" if month_number(cell) else "text"


def is_value(cell: str) -> bool:
    """Tell whether a cell is a number or a date. A month's name is not: it may head a column."""
    return cell_kind(cell) in ("number", "date")


def has_value(cells: list[str]) -> bool:
    """Tell whether any of the cells is a number or a date."""
    # This runs on every row, and a plain number is much the quickest to recognise.
    return any(map(_NUMBER.fullmatch, cells)) or any(
        is_value(cell.strip()) for cell in filter(None, cells)
    )


def is_comment(cells: list[str]) -> bool:
    """Tell whether a row starts with a "#" that marks a comment."""
    return bool(cells and _COMMENT.match(cells[0]))


def filled_width(cells: Sequence[str]) -> int:
    """Count the cells up to the last that is not blank."""
    if not any(cells):
        return 0
    return max((number for number, cell in enumerate(cells, 1) if clean(cell)), default=0)


def row_text(cells: Sequence[str], separator: str) -> str:
    """Join the cells that are not blank into one clean line, of `MAX_TEXT` characters at most."""
    return separator.join(filter(None, map(clean, filter(None, cells))))[:MAX_TEXT]


@dataclass(frozen=True)
class Splitter:
    """Splits the lines of one file into rows, at one of the `SEPARATORS`."""

    #: How messages refer to the file.
    source: str
    separator: str
    #: The number of columns that the header has, or 0 while that is not known.
    width: int = 0
    #: Where each column lies in a line, if the table has columns of fixed width.
    column_spans: Sequence[Span] = ()
    #: The numbers of the lines from which a trailing remark was cut. Splitting adds to it.
    remark_lines: list[int] = field(default_factory=list)

    @property
    def at_spaces(self) -> bool:
        return self.separator.startswith(" ")

    def rows(self, lines: Iterable[NumberedLine], quotes: bool = True) -> Iterator[Row]:
        """Split the lines. Without ``quotes``, a delimiter counts within quotation marks too."""
        if self.at_spaces:
            return map(self._spaced_row, lines)
        return self._delimited_rows(lines, quotes)

    def _spaced_row(self, numbered: NumberedLine) -> Row:
        """Split a line at spaces. Place a short row's cells by position, and cut off a remark."""
        line, text = numbered
        cells = split_at_spaces(text, self.separator)
        if self.column_spans and len(cells) < self.width:
            cells = place_cells(text, self.column_spans, self.separator) or cells
        elif self.width and _ends_in_remark(cells, self.width) and has_value(cells[:2]):
            self.remark_lines.append(line)
            cells = cells[: self.width]
        return Row(line, cells)

    def _delimited_rows(self, lines: Iterable[NumberedLine], quotes: bool) -> Iterator[Row]:
        """Split lines with the csv module, and refuse a quotation mark that is left open."""
        # A quoted cell may hold line breaks, so one row may take several lines.
        lines_of_row: list[int] = []

        def texts() -> Iterator[str]:
            for line, text in lines:
                lines_of_row.append(line)
                yield text

        quote = '"' if quotes else None
        reader = csv.reader(
            texts(), delimiter=self.separator, quotechar=quote, skipinitialspace=True
        )
        try:
            for cells in reader:
                if len(lines_of_row) > 1 and _holds_other_rows(cells, self.separator):
                    raise csv.Error
                yield Row(lines_of_row[0], cells)
                lines_of_row.clear()
        except csv.Error:
            problem = 'a quotation mark (") is left open. Close or remove it.'
            raise TableError(f"{self.source}, line {lines_of_row[0]}: {problem}") from None


def _holds_other_rows(cells: list[str], separator: str) -> bool:
    """Tell whether a quoted cell of several lines holds rows of data, rather than a long remark."""
    inner_rows = (line.split(separator) for cell in cells for line in cell.split("\n")[1:])
    return any(len(row) > 1 and has_value(row) for row in inner_rows)


def _ends_in_remark(cells: list[str], width: int) -> bool:
    """Tell whether words, such as "Provisional", follow the last value of a complete row."""
    if len(cells) <= width:
        return False
    last, beyond = cells[width - 1], cells[width:]
    return not last[:1].isalpha() and beyond[0][:1].isalpha() and not has_value(beyond)


def split_at_spaces(line: str, separator: str = SPACES) -> list[str]:
    """Split a line at `SPACES` or at `WIDE_SPACES`, and take the quotation marks off its cells."""
    cells = _SPACED_CELL[separator].findall(_COMMENT_SIGN.sub(r"\1\3\2", line))
    return [cell.strip('"') for cell in cells] if '"' in line else cells


def cell_spans(line: str, separator: str = SPACES) -> list[Span]:
    """Find where each of the cells that `split_at_spaces` gives starts and ends in the line."""
    line = _COMMENT_SIGN.sub(r"\1\3\2", line)
    return [cell.span() for cell in _SPACED_CELL[separator].finditer(line)]


def place_cells(line: str, columns: Sequence[Span], separator: str = SPACES) -> list[str] | None:
    """Put each cell of a line into the column that it overlaps, and leave the others blank.

    Return None if a cell overlaps no column or several, or if two cells fall into one.
    """
    starts, ends = zip(*columns, strict=True)
    placed = [""] * len(columns)
    cells, spans = split_at_spaces(line, separator), cell_spans(line, separator)
    for cell, (start, end) in zip(cells, spans, strict=True):
        at = bisect_right(ends, start)
        if bisect_left(starts, end) != at + 1 or placed[at]:
            return None
        placed[at] = cell
    return placed


def fixed_width_columns(header: str, lines: Sequence[str], separator: str) -> list[Span]:
    """Find where the columns lie, if the lines below this header have columns of fixed width.

    They lie where their names do, if every complete line agrees. Failing that, they lie where
    the cells of three or more complete lines do. Otherwise the list is empty.
    """
    name_spans = cell_spans(header, separator)
    complete = [line for line in lines if len(split_at_spaces(line, separator)) == len(name_spans)]
    padded = any(WIDE_SPACES in line.rstrip() for line in lines)
    if not (name_spans and padded) or any("\t" in line for line in lines):
        return []

    def all_fit(columns: Sequence[Span]) -> bool:
        return all(place_cells(line, columns, separator) for line in complete)

    if all_fit(name_spans):
        return name_spans
    extents = []
    for spans in zip(*(cell_spans(line, separator) for line in complete), strict=True):
        starts, ends = zip(*spans, strict=True)
        extents.append((min(starts), max(ends)))
    return extents if len(complete) > 2 and all_fit(extents) else []
