"""A table as columns of text that remember where each cell came from.

A column keeps each distinct text once. Measurements repeat, so a million cells are parsed by
looking at a few hundred texts, and plain Python is fast enough for that.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count, islice

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from xsolar.errors import TableError, listing, warn
from xsolar.io.table.headings import Heading, read_headings
from xsolar.io.table.layout import Layout, Row, clean, has_value, is_comment

_BATCH_CELLS = 200_000


@dataclass(frozen=True, eq=False)
class Column:
    source: str
    number: int
    heading: Heading
    texts: list[str]
    """The distinct cells, in the order in which they first appear."""
    index: np.ndarray
    """For each row, the position of its cell in `texts`."""
    lines: np.ndarray

    def spread(self, values: ArrayLike) -> np.ndarray:
        """Turn one value for each text into one for each row."""
        return np.asarray(values)[self.index]

    def mostly(self, test: Callable[[str], object]) -> bool:
        """Whether at least half of the first few distinct cells pass the test."""
        texts = list(filter(None, self.texts[:50]))
        return bool(texts) and 2 * sum(bool(test(text)) for text in texts) >= len(texts)

    def error(self, text: str, problem: str) -> TableError:
        """An error about the first cell that holds this text."""
        return self.error_in_row(int(np.argmax(self.index == self.texts.index(text))), problem)

    def error_in_row(self, row: int, problem: str) -> TableError:
        text = self.texts[self.index[row]]
        place = f"{self.source}, line {self.lines[row]}, column {self.number} ({self.heading.name})"
        return TableError(f"{place}: {repr(text[:60]) if text else 'a blank cell'} {problem}")

    def select(self, rows: np.ndarray) -> "Column":
        index, used = pd.factorize(self.index[rows])
        texts = [self.texts[position] for position in used]
        return replace(self, texts=texts, index=index.astype(np.int32), lines=self.lines[rows])


@dataclass(frozen=True, eq=False)
class Table:
    source: str
    """How messages refer to the table."""
    name: str
    """That of the file or the sheet."""
    preamble: list[str]
    columns: list[Column]
    lines: np.ndarray
    widths: np.ndarray
    """The number of cells in each row, not counting blanks beyond the header."""
    separator: str | None

    def select(self, rows: np.ndarray) -> "Table":
        if rows.all():
            return self
        columns = [column.select(rows) for column in self.columns]
        return replace(self, columns=columns, lines=self.lines[rows], widths=self.widths[rows])

    def check_widths(self) -> None:
        """Refuse rows whose cells may have slipped into the wrong column."""
        width = len(self.columns)
        short, long = self.widths < width, self.widths > width
        # Between spaces a blank cell leaves no trace, so it could be any of them.
        refused = long | short if self.separator == " " else long
        if refused.any():
            row = refused.argmax()
            fix = "Look for a stray separator or a column without a name."
            raise TableError(
                f"{self.source}, line {self.lines[row]} has {self.widths[row]} cells, but the "
                f"header has {width}. {fix if long[row] else 'Mark each missing value with NA.'}"
            )
        if self.separator and short.any():
            warn(
                f"{self.source}: fewer cells than the header's {width} on "
                f"{name_lines(self.lines[short])}. The last columns were taken as missing there."
            )


def name_lines(lines: Sequence[int] | np.ndarray) -> str:
    return f"line{'s' if len(lines) > 1 else ''} {listing(lines)}"


def build_table(
    rows: Iterable[Row], layout: Layout, *, source: str, name: str, separator: str | None
) -> Table:
    """Gather the rows below the header into columns, and report those that hold no data.

    The separator is None for a sheet.
    """
    header = layout.header.cells[: _filled_width(layout.header.cells)]
    preamble = [(separator or "\t").join(filter(None, row.cells)) for row in layout.preamble]
    headings = read_headings(header, layout.units, preamble)

    notes: list[Row] = []
    records = _records((row for row in rows if row.line > layout.body_after), notes)
    lines, widths, cells = _transpose(records, len(header))
    _report_notes(notes, lines, layout, source)

    columns = [
        Column(source, number, heading, texts, index, lines)
        for number, (heading, (texts, index)) in enumerate(zip(headings, cells, strict=True), 1)
    ]
    return Table(source, name, preamble, columns, lines, widths, separator)


def _filled_width(cells: list[str]) -> int:
    return max((number for number, cell in enumerate(cells, 1) if clean(cell)), default=0)


def _records(rows: Iterable[Row], notes: list[Row]) -> Iterator[Row]:
    """Pass on the rows with a number or a date, and set aside the others that are not blank."""
    for row in rows:
        if not is_comment(row.cells) and has_value(row.cells):
            yield row
        elif any(clean(cell).strip("#") for cell in row.cells):
            notes.append(row)


def _transpose(
    rows: Iterator[Row], width: int
) -> tuple[np.ndarray, np.ndarray, list[tuple[list[str], np.ndarray]]]:
    """Return the line and width of each row, and the texts and index of each column."""
    positions: list[dict[str, int]] = [defaultdict(count().__next__) for _ in range(width)]
    indices = [[np.empty(0, np.int32)] for _ in range(width)]
    lines, widths = [], []
    while batch := list(islice(rows, _BATCH_CELLS // width + 1)):
        for line, cells in batch:
            lines.append(line)
            widths.append(width + _filled_width(cells[width:]) if cells[width:] else len(cells))
            cells[width:] = [""] * (width - len(cells))
        columns = zip(*(row.cells for row in batch), strict=True)
        for known, index, column in zip(positions, indices, columns, strict=True):
            index.append(np.fromiter(map(known.__getitem__, column), np.int32, len(column)))

    result = []
    for known, index in zip(positions, indices, strict=True):
        merged, texts = pd.factorize(np.array([clean(text) for text in known], dtype=object))
        result.append((list(texts), merged.astype(np.int32)[np.concatenate(index)]))
    return np.array(lines), np.array(widths), result


def _report_notes(notes: list[Row], lines: np.ndarray, layout: Layout, source: str) -> None:
    """Warn of skipped rows. Joined files repeat their header, which must not change."""
    header, units = (list(filter(None, cells)) for cells in (layout.header.cells, layout.units))
    for line, written in notes:
        cells = [cell for cell in (clean(cell).lstrip("# ") for cell in written) if cell]
        is_header = len(cells) > 1 and (cells[0] in header or len({*cells} & {*header}) > 1)
        if is_header and cells not in (header, units) and lines[0] < line < lines[-1]:
            raise TableError(
                f"{source}, line {line} begins a second table with other columns. "
                "Put each table in a file of its own."
            )
    if notes:
        first = clean(" ".join(notes[0].cells))[:40]
        warn(
            f"{source}: left out {name_lines([note.line for note in notes])}, "
            f"with no data ({first!r}{', ...' if notes[1:] else ''})."
        )
