"""Split text into a table, at the separator under which it makes the best one."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice

import numpy as np

from xsolar.errors import TableError, warn
from xsolar.io.table import body, bulk, providers, spaced
from xsolar.io.table.advice import NoTableError, no_table
from xsolar.io.table.column import numbered_columns
from xsolar.io.table.headings import names_time, read_headings
from xsolar.io.table.layout import (
    SAMPLE_ROWS,
    Layout,
    Row,
    clean,
    filled_width,
    find_layout,
    has_value,
    heads_time,
    is_value,
)
from xsolar.io.table.legend import Legend
from xsolar.io.table.preamble import as_text, read_preamble
from xsolar.io.table.table import Table, name_lines

SEPARATORS = ("\t", ";", ",", "|", spaced.SPACES, spaced.WIDE_SPACES)
_MAX_LINE = 100_000
_BULK_LINES = 2000
_LEGEND_ROWS = 100

Line = tuple[int, str]


@dataclass(frozen=True)
class _Splitter:
    source: str
    separator: str
    width: int = 0
    fixed: Sequence[spaced.Span] = ()
    remarks: list[int] = field(default_factory=list)
    """The lines from which trailing words were cut."""

    @property
    def at_spaces(self) -> bool:
        return self.separator.startswith(" ")

    def rows(self, lines: Iterable[Line], quotes: bool = True) -> Iterator[Row]:
        return map(self._spaced, lines) if self.at_spaces else self._delimited(lines, quotes)

    def _spaced(self, numbered: Line) -> Row:
        line, text = numbered
        cells = spaced.split(text, self.separator)
        if self.fixed and len(cells) < self.width:
            cells = spaced.place(text, self.fixed, self.separator) or cells
        elif self.width and spaced.ends_in_words(cells, self.width) and has_value(cells[:2]):
            self.remarks.append(line)
            cells = cells[: self.width]
        return Row(line, cells)

    def _delimited(self, lines: Iterable[Line], quotes: bool) -> Iterator[Row]:
        taken: list[int] = []

        def texts() -> Iterator[str]:
            for line, text in lines:
                taken.append(line)
                yield text

        quote = '"' if quotes else None
        reader = csv.reader(
            texts(), delimiter=self.separator, quotechar=quote, skipinitialspace=True
        )
        try:
            for cells in reader:
                if len(taken) > 1 and _swallowed_rows(cells, self.separator):
                    raise csv.Error
                yield Row(taken[0], cells)
                taken.clear()
        except csv.Error:
            problem = 'a quotation mark (") is left open. Close or remove it.'
            raise TableError(f"{self.source}, line {taken[0]}: {problem}") from None


def read_delimited(
    data: bytes,
    source: str,
    labels: Sequence[str],
    names: Sequence[str] = (),
    separators: Sequence[str] = SEPARATORS,
) -> Table:
    """Read the table in UTF-8 text. The labels are the names of its file and its sheet."""
    if not data or data.isspace():
        raise NoTableError(f"{source} is empty. Export it again.")
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    _line_starts(data, source)
    provider = providers.recognise(data)
    data = provider.rewritten(data if data.endswith(b"\n") else data + b"\n", source)
    head = [line.decode() for line in islice(io.BytesIO(data), SAMPLE_ROWS)]

    samples, readings = [], []
    for separator in separators:
        if any(separator in text for text in head):
            splitter = _Splitter(source, separator)
            samples.append(sample := _sample(splitter, head))
            given = names or provider.names_for(sample)
            if layout := find_layout(sample, given, merged_cells=not splitter.at_spaces):
                readings.append(_aligned(splitter, layout, head))
    if not readings:
        raise no_table(source, samples)
    splitter, layout = max(readings, key=lambda reading: _merit(*reading))
    below = _read_body(data, splitter, layout)
    _report_notes(below, layout, source)

    preamble = read_preamble(layout.preamble, head, splitter.separator)
    gap = " " if splitter.at_spaces else "\t"
    notes = {row.line: as_text(row.cells, gap) for row in below.notes}
    footer = [text for line, text in notes.items() if line > below.lines[-1]][:_LEGEND_ROWS]
    legend = Legend([*preamble.lines.values(), *footer], provider.unit_of | preamble.units())
    headings = read_headings(layout.header.cells[: splitter.width], layout.units, legend.describe)
    return Table(
        source,
        labels,
        numbered_columns(source, headings, below.columns, below.lines),
        below.lines,
        excess=below.widths - splitter.width,
        preamble=preamble,
        notes=notes,
        legend=legend,
        provider=provider,
        at_spaces=splitter.at_spaces,
    )


def _sample(splitter: _Splitter, head: list[str]) -> list[Row]:
    try:
        return list(splitter.rows(enumerate(head, 1)))
    except TableError:
        # An open quote may be this separator's fault. If not, the full reading meets it again.
        return list(splitter.rows(enumerate(head, 1), quotes=False))


def _aligned(splitter: _Splitter, layout: Layout, head: list[str]) -> tuple[_Splitter, Layout]:
    """Between spaces, find out which columns the cells of a short row belong to."""
    names, gap = layout.header.cells, splitter.separator
    splitter = replace(splitter, width=filled_width(names))
    if not splitter.at_spaces:
        return splitter, layout
    lines = [(row.line, head[row.line - 1]) for row in layout.records]
    header = head[layout.header.line - 1]
    if len(spaced.split(header, gap)) == len(names):
        fixed = spaced.fixed_columns(header, [text for _, text in lines], gap)
        splitter = replace(splitter, fixed=fixed)
    layout = replace(layout, records=list(splitter.rows(lines)))

    blanks = len(names) - len(layout.units)
    if not layout.units or (blanks >= 0 and all(map(names_time, names[:blanks]))):
        return splitter, replace(layout, units=[""] * blanks + layout.units)
    units = splitter.fixed and spaced.place(head[layout.body_after - 1], splitter.fixed, gap)
    if units:
        return splitter, replace(layout, units=units)
    return splitter, replace(layout, units=[], body_after=layout.header.line)


def _merit(splitter: _Splitter, layout: Layout) -> float:
    """Count the values that a separator sets free, in rows that agree with the header."""
    width = len(layout.header.cells)
    if splitter.at_spaces:
        # Spaces also occur inside the cells of other tables, so they have to win clearly.
        rows, weight = [row for row in layout.records if len(row.cells) == width], 0.4
    else:
        rows, weight = [row for row in layout.records if not any(row.cells[width:])], 1.0
    if heads_time(layout.header):
        weight *= 3
    if splitter.separator == spaced.WIDE_SPACES:
        # Wide gaps win a draw only by keeping a name of several words together.
        weight *= 1.01 if any(len(spaced.split(name)) > 1 for name in layout.header.cells) else 0.99
    # A cell that ends in another separator was cut at the padding behind it.
    cells = (cell for row in rows for cell in row.cells if not cell.endswith(SEPARATORS))
    return weight * sum(map(is_value, cells))


def _read_body(data: bytes, splitter: _Splitter, layout: Layout) -> body.Body:
    splitter = replace(splitter, remarks=[])
    source, separator, width = splitter.source, splitter.separator, splitter.width
    starts = _line_starts(data, source)
    first, last = layout.records[0].line, len(starts) - 1
    plain, left = None, np.diff(starts) > 1
    if last - first >= _BULK_LINES and separator != spaced.WIDE_SPACES:
        plain = bulk.split(data[starts[first - 1] :], first, separator, width, layout.records)
    if plain:
        left[plain.lines - 1] = False
    positions = np.flatnonzero(left).tolist()
    lines = ((at + 1, data[starts[at] : starts[at + 1]].decode()) for at in positions)
    rows = (row for row in splitter.rows(lines) if row.line > layout.body_after)
    rest = body.gather(rows, width, source)
    if remarks := [line for line in splitter.remarks if line > layout.body_after]:
        warn(f"{source}: left out the words that end {name_lines(remarks)}.")
    below = bulk.merge(plain, rest) if plain else rest
    if not len(below.lines):
        raise TableError(f"{source} has no data below its header. Export it again.")
    return below


def _report_notes(below: body.Body, layout: Layout, source: str) -> None:
    """Warn of skipped rows. Joined files repeat their header, which must not change."""
    header, units = (list(filter(None, cells)) for cells in (layout.header.cells, layout.units))
    names, notes, lines = set(header), below.notes, below.lines
    for line, written in notes:
        cells = [cell for cell in (clean(cell).lstrip("# ") for cell in written) if cell]
        is_header = len(cells) > 1 and (cells[0] in names or len(names.intersection(cells)) > 1)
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


def _line_starts(data: bytes, source: str) -> np.ndarray:
    """Where each line starts, and where the last one ends."""
    breaks = np.flatnonzero(np.frombuffer(data, np.uint8)[:-1] == ord("\n"))
    starts = np.concatenate([[0], breaks + 1, [len(data)]])
    if np.diff(starts).max() > _MAX_LINE:
        raise TableError(f"{source} has a line of over {_MAX_LINE:,} characters. Is it a table?")
    return starts


def _swallowed_rows(cells: list[str], separator: str) -> bool:
    """Tell a remark that runs over several lines from rows caught behind a stray quote."""
    inner = (line.split(separator) for cell in cells for line in cell.split("\n")[1:])
    return any(len(row) > 1 and has_value(row) for row in inner)
