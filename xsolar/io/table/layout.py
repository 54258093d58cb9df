"""Find the separator, the header, the units and the preamble from the first lines of a file.

`find_layout` splits those lines at each separator in turn, looks for a header each time, and
keeps the separator that gives the best table.

To find a header, the rows are sorted into *data rows*, which hold a number or a date, and *text
rows*. A file is then a series of *blocks*, each some text rows followed by some data rows. A
preamble makes short blocks, so the longest block shows what the data look like. The table begins
with the first block that looks like it, which need not be the longest, since a remark among the
data also starts a new block. The header is among the text rows of that first block.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import dropwhile, pairwise, zip_longest

from xsolar.advice import option
from xsolar.errors import TableError
from xsolar.inputs.names.headings import is_statistic, names_time, roles_of, split_unit
from xsolar.inputs.units import is_unit
from xsolar.io.table.dates import guess_date_columns
from xsolar.io.table.providers import Provider
from xsolar.io.table.rows import (
    MAX_TEXT,
    SEPARATORS,
    WIDE_SPACES,
    Row,
    Splitter,
    cell_kind,
    cell_spans,
    clean,
    filled_width,
    fixed_width_columns,
    has_value,
    is_comment,
    is_value,
    place_cells,
    split_at_spaces,
)
from xsolar.io.table.table import ANY_LAYOUT

#: The number of lines at the start of a file in which its header is looked for.
HEAD_LINES = 1000
# "D1" and "M2" head the columns of a matrix more often than they are units.
_NUMBERED_NAME = re.compile(r"[A-Za-z]+[ _]?\d+")


class NoTableError(TableError):
    """A file or a sheet holds no table at all. In an archive or a workbook it may be skipped."""


@dataclass(frozen=True)
class Layout:
    """The parts of a file, as its first lines show them."""

    #: The rows above the header.
    preamble: list[Row]
    header: Row
    #: The cells of the row of units below the header. Empty if there is no such row.
    units: list[str]
    #: The number of the last line of the header, or of its row of units.
    header_end: int
    #: The table's rows of data, as far as they lie within the first lines.
    data_rows: list[Row]


@dataclass
class _Block:
    """A run of rows without data, and the run of rows with data that follows it."""

    text_rows: list[Row] = field(default_factory=list)
    data_rows: list[Row] = field(default_factory=list)

    @property
    def has_time_column(self) -> bool:
        return any(map(_names_time_column, self.text_rows))


def find_layout(
    head: list[str],
    source: str,
    separators: Sequence[str],
    names: Sequence[str],
    provider: Provider,
) -> tuple[Splitter, Layout]:
    """Find how to split a file, and where its parts lie, from ``head``, its first lines.

    The caller's ``names``, or else the provider's, stand in for a header. Raise `NoTableError`
    if none of the separators gives a table.
    """
    samples, candidates = [], []
    for separator in separators:
        if not any(separator in text for text in head):
            continue
        splitter = Splitter(source, separator)
        sample = _split_head(splitter, head)
        samples.append(sample)
        layout = _layout_of(sample, names or provider.names_for(sample), splitter.at_spaces)
        if layout is None:
            continue
        splitter = replace(splitter, width=filled_width(layout.header.cells))
        if splitter.at_spaces:
            splitter, layout = _align_spaced_columns(splitter, layout, head)
            layout = _with_words_above(layout, head, separator)
        candidates.append((splitter, layout))
    if not candidates:
        raise _no_table_error(source, samples)
    return max(candidates, key=lambda candidate: _separator_score(*candidate))


def _split_head(splitter: Splitter, head: list[str]) -> list[Row]:
    """Split the first lines of a file. If a quotation mark is left open, ignore all of them."""
    try:
        return list(splitter.rows(enumerate(head, 1)))
    except TableError:
        # An open quote may be this separator's fault. If not, the full reading meets it again.
        return list(splitter.rows(enumerate(head, 1), quotes=False))


def _separator_score(splitter: Splitter, layout: Layout) -> float:
    """Score a separator by the numbers and dates that it gives, in rows that fit the header."""
    width = len(layout.header.cells)
    if splitter.at_spaces:
        # Spaces also occur inside the cells of other tables, so they have to win clearly.
        rows, weight = [row for row in layout.data_rows if len(row.cells) == width], 0.4
    else:
        rows, weight = [row for row in layout.data_rows if not any(row.cells[width:])], 1.0
    if _names_time_column(layout.header):
        weight *= 3
    if splitter.separator == WIDE_SPACES:
        # Wide gaps win a tie with single ones only by keeping a name of several words together.
        has_long_name = any(len(split_at_spaces(name)) > 1 for name in layout.header.cells)
        weight *= 1.01 if has_long_name else 0.99
    # A cell that ends in another separator was cut at the padding behind it.
    cells = (cell for row in rows for cell in row.cells if not cell.endswith(SEPARATORS))
    return weight * sum(map(is_value, cells))


def _align_spaced_columns(
    splitter: Splitter, layout: Layout, head: list[str]
) -> tuple[Splitter, Layout]:
    """In a table that is split at spaces, assign the cells of short rows to their columns.

    The splitter learns where the columns lie, if they have a fixed width. The row of units gets
    a cell for each column. If its cells cannot be assigned, it is not taken for units.
    """
    names, separator = layout.header.cells, splitter.separator
    lines = [(row.line, head[row.line - 1]) for row in layout.data_rows]
    header = head[layout.header.line - 1]
    if len(split_at_spaces(header, separator)) == len(names):
        spans = fixed_width_columns(header, [text for _, text in lines], separator)
        splitter = replace(splitter, column_spans=spans)
    layout = replace(layout, data_rows=list(splitter.rows(lines)))

    # The leading columns of the date often have no unit.
    blanks = len(names) - len(layout.units)
    if not layout.units or (blanks >= 0 and all(map(names_time, names[:blanks]))):
        return splitter, replace(layout, units=[""] * blanks + layout.units)
    if splitter.column_spans:
        units = place_cells(head[layout.header_end - 1], splitter.column_spans, separator)
        if units:
            return splitter, replace(layout, units=units)
    return splitter, replace(layout, units=[], header_end=layout.header.line)


def _with_words_above(layout: Layout, head: list[str], separator: str) -> Layout:
    """In a table that is split at spaces, join a first row of the header: "Hi" above "Temp".

    Such a row starts beyond the first name, and each of its words is flush with the name below.
    """
    header = layout.header
    if not layout.preamble or layout.preamble[-1].line != header.line - 1:
        return layout
    above = head[header.line - 2]
    names, words = cell_spans(head[header.line - 1], separator), cell_spans(above, separator)
    if len(names) != len(header.cells) or re.search(r"[\d:=#]", above) or words[0][0] < names[0][1]:
        return layout
    cells = list(header.cells)
    for word, (start, end) in zip(split_at_spaces(above, separator), words, strict=True):
        flush = [at for at, (a, b) in enumerate(names) if min(abs(a - start), abs(b - end)) <= 1]
        if len(flush) != 1 or not word[0].isalpha() or names_time(header.cells[flush[0]]):
            return layout
        cells[flush[0]] = f"{word} {cells[flush[0]]}"
    return replace(layout, header=Row(header.line, cells), preamble=layout.preamble[:-1])


def _no_table_error(source: str, samples: Sequence[list[Row]]) -> NoTableError:
    """Make the error for a file without a header, from its first rows under each separator.

    If some columns look like a date, the error offers names for all columns.
    """
    for sample in samples:
        rows = [list(map(clean, row.cells)) for row in sample if has_value(row.cells)]
        width = Counter(map(len, rows)).most_common(1)[0][0] if rows else 0
        columns = list(zip(*(row for row in rows if len(row) == width), strict=True))
        if width > 1 and (meanings := guess_date_columns(columns)):
            names = [meanings.get(at, f"column_{at + 1}") for at in range(width)]
            problem = f"{source} has no row of column names."
            return NoTableError(
                f"{problem} Give them in order, such as " + option("names", names) + "."
            )
    return NoTableError(
        f"{source} holds no table. It needs a row of column names within its first {HEAD_LINES} "
        f"lines, and rows of data below that. {ANY_LAYOUT}"
    )


def _layout_of(sample: list[Row], names: Sequence[str], at_spaces: bool) -> Layout | None:
    """Find the header, its units and the preamble among split rows, or None if there is no table.

    Given ``names`` stand for the header, and then all that lies above the data is preamble.
    """
    rows = []
    for line, written in sample:
        cells = [clean(cell)[:MAX_TEXT] if cell else "" for cell in written]
        if any(cells):
            rows.append(Row(line, cells))
    blocks = _drop_preamble_blocks(_split_into_blocks(rows))
    if not blocks:
        return None
    data_rows = [row for block in blocks for row in block.data_rows]
    if names:
        above = data_rows[0].line - 1
        preamble = [_strip_comment_sign(row) for row in rows if row.line <= above]
        return Layout(preamble, Row(above, list(names)), [], above, data_rows)
    text_rows = blocks[0].text_rows
    header = _choose_header(text_rows, width=len(data_rows[0].cells))
    if header is None:
        return None
    preamble = [_strip_comment_sign(row) for row in rows if row.line < header.line]

    below = [row for row in text_rows if row.line > header.line]
    # Between spaces, the blanks that a merged cell leaves cannot be seen.
    if below and not at_spaces and _continues_header(header, below[0]):
        lower = below.pop(0)
        header = Row(lower.line, _join_header_rows(header.cells, lower.cells))
    elif below and (expanded := _expand_merged_cell(header, below[0], len(data_rows[0].cells))):
        header = Row(below.pop(0).line, expanded)
    if below and _is_row_of_units(below[0]):
        return Layout(preamble, header, below[0].cells, below[0].line, data_rows)
    return Layout(preamble, header, [], header.line, data_rows)


def _split_into_blocks(rows: list[Row]) -> list[_Block]:
    """Start a new block at each row without data that follows one with data."""
    blocks = [_Block()]
    for row in rows:
        if len(row.cells) > 1 and not is_comment(row.cells) and _holds_data(row.cells):
            blocks[-1].data_rows.append(row)
        elif blocks[-1].data_rows:
            blocks.append(_Block([_strip_comment_sign(row)]))
        else:
            blocks[-1].text_rows.append(_strip_comment_sign(row))
    return [block for block in blocks if block.data_rows]


def _drop_preamble_blocks(blocks: list[_Block]) -> list[_Block]:
    """Drop the leading blocks whose rows do not look like those of the main block of data."""
    if not blocks:
        return []

    def importance(block: _Block) -> tuple[bool, bool, int]:
        # A short table may have fewer rows than its preamble, so there its header counts first.
        return len(block.data_rows) > 50, block.has_time_column, len(block.data_rows)

    main = max(reversed(blocks), key=importance)
    kinds = _leading_kinds(main.data_rows)
    width = max(map(_count_filled, main.text_rows + main.data_rows))
    has_full_header = any(
        _names_time_column(row) and _count_filled(row) >= width for row in main.text_rows
    )
    date_columns = [number for number, column in enumerate(kinds, 1) if "date" in column]
    kinds_up_to_date = kinds[: date_columns[0]] if date_columns else kinds

    def is_of_table(block: _Block) -> bool:
        rows = block.data_rows
        if main.has_time_column and not block.has_time_column:
            # "Exported,2024-05-06" begins like a station and a date, but stops there.
            alike = any(_starts_like(row, kinds) and _count_filled(row) >= width for row in rows)
            return alike and not has_full_header
        return any(_starts_like(row, kinds_up_to_date) for row in rows)

    return list(dropwhile(lambda block: not is_of_table(block), blocks))


def _leading_kinds(rows: list[Row]) -> list[set[str]]:
    """List the kinds of cell in each of the first three columns, which seldom have gaps."""
    columns = zip_longest(*(row.cells[:3] for row in rows), fillvalue="")
    return [set(map(cell_kind, cells)) for cells in columns]


def _starts_like(row: Row, kinds: list[set[str]]) -> bool:
    """Tell whether each leading cell of a row is of one of the kinds given for its column."""
    cells = [*row.cells, "", ""]
    return all(cell_kind(cell) in allowed for cell, allowed in zip(cells, kinds, strict=False))


def _holds_data(cells: list[str]) -> bool:
    """Tell whether a row has numbers or dates, and is not a header such as "date,260,270"."""
    # A short word, such as "Mon" or "MO", is as likely a weekday or a station.
    starts_with_time_name = len(cells[0]) > 3 and names_time(cells[0])
    if starts_with_time_name and "date" not in map(cell_kind, cells):
        return False
    return has_value(cells) and not _is_matrix_header(cells)


def _is_matrix_header(cells: list[str]) -> bool:
    """Tell whether a row's only values count months, days or years, as in "Station,Year,1,2,3"."""
    values = [cell for cell in cells if cell_kind(cell) not in ("text", "blank")]
    if len(values) < 2 or is_value(cells[0]):
        return False
    if all(cell_kind(cell) == "date" for cell in values):
        return len(values) > 6
    values = [cell.removesuffix(".0") for cell in values]
    if not all(cell.isdecimal() and len(cell) <= 4 for cell in values):
        return False
    numbers = list(map(int, values))
    # The count starts again from 1 for each variable.
    steps = [after - before for before, after in pairwise(numbers) if after != 1]
    if 1800 < min(numbers) <= max(numbers) < 2100:
        return min(steps) > 0 and (steps[:2] == [1, 1] or any(map(names_time, cells)))
    return numbers[:12] == list(range(1, 13)) and set(steps) == {1}


def _choose_header(text_rows: list[Row], width: int) -> Row | None:
    """Choose the header among the rows above the data, whose first row has ``width`` cells.

    The best row names a time column. Next it is no row of units, is as wide as the data, has
    the most distinct names, and is the last.
    """

    def could_be_header(row: Row) -> bool:
        # The one name that may be absent is that of a leading index column.
        has_enough_names = _count_filled(row) > 1 or (len(row.cells) == 2 and not row.cells[0])
        return has_enough_names and not _holds_data(row.cells)

    def preference(row: Row) -> tuple[bool, bool, bool, int, int]:
        names = min(len(set(filter(None, row.cells))), width)
        is_as_wide = len(row.cells) == width
        return _names_time_column(row), not _is_row_of_units(row), is_as_wide, names, row.line

    return max(filter(could_be_header, text_rows), key=preference, default=None)


def _names_time_column(row: Row) -> bool:
    """Tell whether a row names a time column, as a header does and a title or units do not."""
    if _is_row_of_units(row):
        # "Day,H,S" is a header, while "yyyy-mm-dd,h,mm" and ",mm,hr" are not.
        return names_time(row.cells[0]) and "yy" not in row.cells[0].lower()
    # "Daily weather data:" is a title, though "data" is the Portuguese for date.
    names = (cell for cell in row.cells if cell and not cell.endswith(":"))
    return _count_filled(row) > 1 and any(names_time(split_unit(cell)[0]) for cell in names)


def _is_row_of_units(row: Row) -> bool:
    """Tell whether half of a row's cells are units, or it starts as a Campbell logger's do."""
    if row.cells[:2] == ["TS", "RN"]:
        return True
    cells = [cell for cell in row.cells if cell.strip("-")]
    unnumbered = (cell for cell in cells if not _NUMBERED_NAME.fullmatch(cell))
    units = sum(is_unit(cell) or cell[0] + cell[-1] in ("()", "[]") for cell in unnumbered)
    return units > 0 and 2 * units >= len(cells) and not any(map(is_statistic, cells))


def _continues_header(header: Row, row: Row) -> bool:
    """Tell whether a row names columns that a merged cell in the header above leaves blank."""
    pairs = zip_longest(header.cells[1:], row.cells[1:], fillvalue="")
    return not _is_row_of_units(row) and any(lower and not upper for upper, lower in pairs)


def _join_header_rows(upper: list[str], lower: list[str]) -> list[str]:
    """Join a header of two rows: "Temp (C)" above "max" and "min" gives "Temp max (C)" and so on.

    A cell of the upper row also stands for the blank cells to its right.
    """
    names, group = [], ""
    for top, bottom in zip_longest(upper, lower, fillvalue=""):
        group = top or group
        name, unit = split_unit(group)
        both = f"{name} {bottom} ({unit})" if unit else f"{name} {bottom}"
        names.append(both.strip() if bottom else top)
    return names


def _expand_merged_cell(header: Row, lower: Row, width: int) -> list[str]:
    """Restore a header of two rows from which the blanks of merged cells have been dropped.

    The header is then narrower than the data. If just one of its names is a temperature, and the
    lower row starts with as many words such as "MAX" and "MIN" as make up for that, they are that
    temperature's. Otherwise the list is empty.
    """
    spanned = width - len(header.cells) + 1
    extremes = lower.cells[:spanned]
    at = [at for at, name in enumerate(header.cells) if roles_of(split_unit(name)[0]) == ("tmean",)]
    if spanned < 2 or len(at) != 1 or len(set(extremes)) != spanned:
        return []
    names = _join_header_rows([header.cells[at[0]]], extremes)
    if not all(roles_of(split_unit(name)[0]) for name in names):
        return []
    return [*header.cells[: at[0]], *names, *header.cells[at[0] + 1 :]]


def _count_filled(row: Row) -> int:
    return sum(map(bool, row.cells))


def _strip_comment_sign(row: Row) -> Row:
    return Row(row.line, [row.cells[0].lstrip("# "), *row.cells[1:]])
