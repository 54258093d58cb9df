"""Make a `Table` of delimited or space-separated text.

`read_delimited` has `layout` find the header, and then cuts the *body*, which is all that lies
below the header, into columns. Rows of the body that hold no data are set aside as *notes*.

The body is read row by row. In a large file, pandas first takes the *plain* lines, which have the
usual number of cells and surely hold data. Every other line is still read row by row, so that a
file means the same whatever its size.
"""

import io
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import count, islice
from typing import NamedTuple

import numpy as np
import pandas as pd

from xsolar.errors import TableError, warn
from xsolar.io.table import providers
from xsolar.io.table.headings import read_headings
from xsolar.io.table.irregular import name_lines, warn_left_out
from xsolar.io.table.layout import HEAD_LINES, Layout, NoTableError, find_layout
from xsolar.io.table.preamble import Legend, explains_code, read_preamble, starts_with_code
from xsolar.io.table.rows import (
    SEPARATORS,
    SPACES,
    WIDE_SPACES,
    Row,
    Splitter,
    clean,
    filled_width,
    has_value,
    is_comment,
    row_text,
)
from xsolar.io.table.table import (
    PLAIN_NUMBER,
    Cells,
    NumberTexts,
    Table,
    check_density,
    numbered_columns,
)
from xsolar.io.table.values import evident_decimal_mark, is_missing
from xsolar.io.weather import header

# The most bytes in a line. A file with longer ones is no table, and would be slow to search.
_MAX_LINE_BYTES = 100_000
# A file may have so many lines whatever they hold. A spreadsheet may write a million blank rows,
# and some programs double each line break. Each further line must bring some digits with it.
_FREE_LINES, _DIGITS_PER_LINE = 2**21 + 2, 6
# The most lines below the header that may hold words and no data.
_MAX_NOTES = 200_000
# The most rows that may have a single cell, or more cells than the header. Such rows give no
# value, and are slow to find.
_MAX_UNFIT_ROWS = 200_000
# The number of notes below the table that are searched for units and codes.
_MAX_FOOTER_LINES = 100
# About this many cells are held as separate strings at a time, which bounds the memory.
_BATCH_CELLS = 200_000
# The number of lines of data from which on pandas takes the plain ones.
_PANDAS_FROM_LINES = 2000
# pandas pads a short row in silence. This cell is added to each line, to show where it ended.
_END_OF_ROW = "\x1e"
# A year with its month or its day, such as 2020.10, which as a number would become January.
_YEAR_AND_PART = re.compile(r"\d{4}\.\d{2,3}")


class _Body(NamedTuple):
    """The rows below a header."""

    #: The line number of each row of data.
    lines: np.ndarray
    #: The number of cells in each row of data, not counting blanks beyond the header.
    widths: np.ndarray
    columns: list[Cells]
    #: The rows that hold no data and are not blank.
    notes: list[Row]


def read_delimited(
    data: bytes,
    source: str,
    labels: Sequence[str],
    names: Sequence[str] = (),
    separators: Sequence[str] = SEPARATORS,
) -> Table:
    """Read the one table in a text.

    Parameters
    ----------
    data
        The text, in UTF-8.
    source
        How messages refer to it.
    labels
        The names of its file and its sheet, which may have to name its station or variable.
    names
        The caller's names for the columns, in place of a header.
    separators
        The separators to try.
    """
    if not data or data.isspace():
        raise NoTableError(f"{source} is empty. Export it again.")
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    _check_line_count(data, source)
    _line_starts(data, source)  # It refuses overlong lines before any pattern meets them.
    provider = providers.recognise(data)
    statistics, crop_header = provider.statistics(data), header.read(provider.crop_model, data)
    data = provider.rewrite(data if data.endswith(b"\n") else data + b"\n", source)

    head = [line.decode() for line in islice(io.BytesIO(data), HEAD_LINES)]
    splitter, layout = find_layout(head, source, separators, names, provider)
    body = _read_body(data, splitter, layout)
    _report_notes(body, layout, source)

    preamble = read_preamble(layout.preamble, head, splitter.separator)
    between_cells = " " if splitter.at_spaces else "\t"
    notes = {row.line: row_text(row.cells, between_cells) for row in body.notes}
    footer = [text for line, text in notes.items() if line > body.lines[-1]][:_MAX_FOOTER_LINES]
    legend = Legend([*preamble.lines.values(), *footer], provider.unit_of | preamble.units())
    headings = read_headings(layout.header.cells[: splitter.width], layout.units, legend.describe)
    for at, statistic in enumerate(statistics[: len(headings)]):
        headings[at] = headings[at]._replace(statistic=statistic)
    return Table(
        source,
        labels,
        numbered_columns(source, headings, body.columns, body.lines),
        body.lines,
        extra_cells=body.widths - splitter.width,
        preamble=preamble,
        notes=notes,
        legend=legend,
        provider=provider,
        crop_header=crop_header,
        at_spaces=splitter.at_spaces,
    )


def _check_line_count(data: bytes, source: str) -> None:
    """Refuse a text of very many lines that hold too few digits to be data.

    Each line takes memory, so they are counted before anything is made of them.
    """
    lines = data.count(b"\n")
    if lines <= _FREE_LINES:
        return
    digits = sum(data.count(digit) for digit in b"0123456789")
    if lines > _FREE_LINES + digits / _DIGITS_PER_LINE:
        raise TableError(f"{source} has {lines:,} lines, mostly without data. Remove those.")


def _line_starts(data: bytes, source: str) -> np.ndarray:
    """Find the offset at which each line starts, and the end of the last. Refuse overlong lines."""
    breaks = np.flatnonzero(np.frombuffer(data, np.uint8)[:-1] == ord("\n"))
    starts = np.concatenate([[0], breaks + 1, [len(data)]])
    if np.diff(starts).max() > _MAX_LINE_BYTES:
        raise TableError(
            f"{source} has a line of over {_MAX_LINE_BYTES:,} characters. Is it a table?"
        )
    return starts


def _read_body(data: bytes, splitter: Splitter, layout: Layout) -> _Body:
    """Cut all that lies below the header into columns, with pandas' help if the file is large."""
    splitter = replace(splitter, remark_lines=[])
    source = splitter.source
    starts = _line_starts(data, source)
    first_line, last_line = layout.data_rows[0].line, len(starts) - 1

    plain = None
    if last_line - first_line >= _PANDAS_FROM_LINES and splitter.separator != WIDE_SPACES:
        plain = _read_plain_lines(data[starts[first_line - 1] :], splitter, layout.data_rows)
    is_unread = np.diff(starts) > 1  # An empty line is only its line break.
    if plain:
        is_unread[plain.lines - 1] = False

    unread = map(int, np.flatnonzero(is_unread))
    lines = ((at + 1, data[starts[at] : starts[at + 1]].decode()) for at in unread)
    rows = (row for row in splitter.rows(lines) if row.line > layout.header_end)
    body = _read_row_by_row(rows, splitter.width, source)
    if remarks := [line for line in splitter.remark_lines if line > layout.header_end]:
        warn(f"{source}: left out the words that end {name_lines(remarks)}.")
    if plain:
        body = _merge_bodies(plain, body)
    if not len(body.lines):
        raise TableError(f"{source} has no data below its header. Export it again.")
    return body


def _report_notes(body: _Body, layout: Layout, source: str) -> None:
    """Warn of the rows that hold no data, and refuse a different header among the data.

    Files that were joined end to end repeat their header, which is harmless if it is the same.
    """
    header = list(filter(None, layout.header.cells))
    units = list(filter(None, layout.units))
    names = set(header)
    for line, written in body.notes:
        cells = list(filter(None, (clean(cell).lstrip("# ") for cell in written)))
        is_header = len(cells) > 1 and (cells[0] in names or len(names.intersection(cells)) > 1)
        if is_header and cells not in (header, units) and body.lines[0] < line < body.lines[-1]:
            raise TableError(
                f"{source}, line {line} begins a second table with other columns. "
                "Put each table in a file of its own."
            )
    if body.notes:
        example = repr(clean(" ".join(body.notes[0].cells))[:40])
        if len(body.notes) > 1:
            example += ", ..."
        lines = name_lines([note.line for note in body.notes])
        warn_left_out(len(body.notes), f"{source}: left out {lines}, with no data ({example}).")


def _read_row_by_row(rows: Iterable[Row], width: int, source: str) -> _Body:
    """Gather the rows with a number or a date into ``width`` columns, and keep the rest as notes.

    A row of another length is padded or cut, and its own length is recorded for a later check.
    """
    notes: list[Row] = []

    def data_rows() -> Iterator[Row]:
        for row in rows:
            if not is_comment(row.cells) and has_value(row.cells) and not explains_code(row.cells):
                yield row
            elif any(clean(cell).strip("#") for cell in filter(None, row.cells)):
                notes.append(row)
                if len(notes) > _MAX_NOTES:
                    raise TableError(
                        f"{source} has over {_MAX_NOTES:,} lines of words without data, from line "
                        f"{notes[0].line} on. Remove them."
                    )

    # For each column: a dict that numbers its distinct texts as they are looked up, and for each
    # batch of rows the numbers of their cells.
    numberings: list[dict[str, int]] = [defaultdict(count().__next__) for _ in range(width)]
    indices = [[np.empty(0, np.int32)] for _ in range(width)]
    lines, widths, unfit_lines, cell_count = [], [], [], 0
    remaining = data_rows()
    while batch := list(islice(remaining, _BATCH_CELLS // width + 1)):
        for line, cells in batch:
            cell_count += len(cells)
            lines.append(line)
            widths.append(width + filled_width(cells[width:]) if len(cells) > width else len(cells))
            if widths[-1] > width or widths[-1] == 1 < width:
                unfit_lines.append(line)
            cells[width:] = [""] * (width - len(cells))
        if len(unfit_lines) > _MAX_UNFIT_ROWS:
            raise TableError(
                f"{source} has over {_MAX_UNFIT_ROWS:,} rows with one cell or with more than the "
                f"header's {width}, from line {unfit_lines[0]} on. Check the separators."
            )
        check_density(len(lines) * width, cell_count, source, "Remove the names that head no data.")
        batch_columns = zip(*(row.cells for row in batch), strict=True)
        for numbering, index, texts in zip(numberings, indices, batch_columns, strict=True):
            index.append(np.fromiter(map(numbering.__getitem__, texts), np.int32, len(texts)))
    columns = [
        Cells.from_texts(map(clean, numbering), np.concatenate(index))
        for numbering, index in zip(numberings, indices, strict=True)
    ]
    return _Body(np.array(lines, int), np.array(widths, int), columns, notes)


def _read_plain_lines(text: bytes, splitter: Splitter, sample: Sequence[Row]) -> _Body | None:
    """Read with pandas the lines that hold data in as many cells as most rows of the sample.

    The text runs from the sample's first row to the end of the file, and ends in a line break.
    Return None if pandas cannot be trusted to give one row for each line.
    """
    separator, width = splitter.separator, splitter.width
    usual_width = Counter(len(row.cells) for row in sample).most_common(1)[0][0]
    line_count = text.count(b"\n")
    # pandas pads every row to this width, which must not take much more memory than the text.
    is_dense = usual_width <= 2 * width and max(width, usual_width) <= 2 * len(text) / line_count
    if not is_dense or b"\0" in text or _END_OF_ROW.encode() in text:
        return None
    if splitter.at_spaces and usual_width < width:
        return None  # Only their positions tell which cells such a row lacks.
    if separator == SPACES and not text.isascii():
        return None  # pandas does not split at a no-break space.

    usual_rows = [row.cells for row in sample if len(row.cells) == usual_width]
    dtypes, missing_marks = _choose_dtypes(usual_rows, width)
    marked = text.replace(b"\n", f"{separator}{_END_OF_ROW}\n".encode())
    frame = _read_csv(marked, separator, dtypes, missing_marks)
    if frame is None and missing_marks:
        # A column may hold more than numbers below the sample, so read all of them as text.
        missing_marks = {}
        frame = _read_csv(marked, separator, dtypes, missing_marks)
    if frame is None or len(frame) != line_count:
        return None

    columns = [
        Cells.from_numbers(frame[at].to_numpy(), missing_marks[at])
        if at in missing_marks
        else _text_cells(frame[at])
        for at in range(usual_width)
    ]
    columns, beyond_header = columns[:width], columns[width:]
    is_plain = (frame[usual_width] == _END_OF_ROW).to_numpy() & _surely_hold_data(columns)
    for cells in beyond_header:
        is_plain &= np.array([not text for text in cells.texts])[cells.indices]
    rows = np.flatnonzero(is_plain)
    if not is_plain.all():
        columns = [cells.select(rows) for cells in columns]
    widths = np.full(len(rows), len(columns))
    blanks = Cells([""], np.zeros(len(rows), np.int32))
    columns += [blanks] * (width - len(columns))
    return _Body(rows + sample[0].line, widths, columns, [])


def _choose_dtypes(rows: Sequence[list[str]], width: int) -> tuple[list[str], dict[int, str]]:
    """Choose from some rows how pandas should read each column.

    Return a dtype of text for each column. Also return, by position, those of the first
    ``width`` columns that are quicker read as floats, each with its mark for a missing value.
    """
    dtypes, missing_marks = [], {}
    for at, cells in enumerate(zip(*rows, strict=True)):
        # pandas sorts categories, which is slow where there are many.
        repeats = 2 * len(set(cells)) < len(cells)
        dtypes.append("category" if repeats else "object")
        if not repeats and at < width and (mark := _only_missing_mark(cells)) is not None:
            missing_marks[at] = mark
    return dtypes, missing_marks


def _only_missing_mark(cells: Sequence[str]) -> str | None:
    """Return the one mark for a missing value among numbers with a decimal point, or "" if none.

    Return None if the cells hold anything else, and so cannot be read as floats.
    """
    if evident_decimal_mark(cells) != "." or all(map(_YEAR_AND_PART.fullmatch, cells)):
        return None
    others = {cell for cell in cells if not PLAIN_NUMBER.fullmatch(cell)}
    if len(others) > 1 or not all(map(is_missing, others)):
        return None
    return next(iter(others), "")


def _read_csv(
    text: bytes, separator: str, dtypes: list[str], missing_marks: dict[int, str]
) -> pd.DataFrame | None:
    """Read the columns that have a missing mark as floats, and the others with their dtype.

    One more column takes `_END_OF_ROW`. Return None if pandas fails or a float is infinite.
    """
    try:
        frame = pd.read_csv(
            io.BytesIO(text),
            sep=r"\s+" if separator == SPACES else separator,
            names=range(len(dtypes) + 1),
            usecols=range(len(dtypes) + 1),
            index_col=False,
            dtype=dict(enumerate([*dtypes, "category"])) | dict.fromkeys(missing_marks, "float"),
            keep_default_na=False,
            na_values={at: [mark, _END_OF_ROW] for at, mark in missing_marks.items()},
            skipinitialspace=True,
            skip_blank_lines=False,
        )
    except ValueError:
        return None
    return None if any(np.isinf(frame[at]).any() for at in missing_marks) else frame


def _text_cells(column: pd.Series) -> Cells:
    """Convert a column that pandas has read as text, and clean its cells if any needs that."""
    indices, distinct = pd.factorize(column)
    texts = distinct.tolist()
    # One search of all the texts together is much quicker than cleaning each of them.
    together = "|".join(["", *texts, ""])
    is_padded = any(spaces in together for spaces in ("  ", " |", "| "))
    if together.isascii() and together.isprintable() and not is_padded and indices.min() >= 0:
        return Cells(texts, indices)
    return Cells.from_factorized(map(clean, texts), indices)


def _surely_hold_data(columns: list[Cells]) -> np.ndarray:
    """Mark the rows that have a number or a date, and do not start like a comment or a code."""
    has_data = np.zeros(len(columns[0].indices), bool)
    # The columns with the fewest texts come first, and of each only the texts that still matter.
    for texts, indices in sorted(columns, key=lambda cells: len(cells.texts)):
        if isinstance(texts, NumberTexts):
            has_data |= ~np.isnan(texts.values)[indices]
        elif not has_data.all():
            matters = np.zeros(len(texts), bool)
            matters[indices[~has_data]] = True
            is_data = np.zeros(len(texts), bool)
            is_data[matters] = [has_value([texts[at]]) for at in np.flatnonzero(matters).tolist()]
            has_data |= is_data[indices]
    texts, indices = columns[0]
    if isinstance(texts, NumberTexts):
        return has_data
    may_be_note = [text[:1] == "#" or starts_with_code(text) for text in texts]
    return has_data & ~np.array(may_be_note)[indices]


def _merge_bodies(plain: _Body, rest: _Body) -> _Body:
    """Put the rows that pandas read and the rest together, in the order of their lines."""
    if not len(rest.lines):
        return plain._replace(notes=rest.notes)
    lines = np.concatenate([plain.lines, rest.lines])
    widths = np.concatenate([plain.widths, rest.widths])
    order = np.argsort(lines, kind="stable")
    pairs = zip(plain.columns, rest.columns, strict=True)
    columns = [Cells.concatenate(pair).select(order) for pair in pairs]
    return _Body(lines[order], widths[order], columns, rest.notes)
