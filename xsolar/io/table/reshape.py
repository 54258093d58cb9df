"""From any layout to ordinary tables: a row for each time and station, and named variables."""

import re
from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np

from xsolar.errors import TableError, listing, warn
from xsolar.inputs.names.headings import mention
from xsolar.io.table import dates, matrix, times, titles
from xsolar.io.table.column import Column
from xsolar.io.table.headings import read_headings
from xsolar.io.table.keys import find_keys, value_column
from xsolar.io.table.options import Options
from xsolar.io.table.table import Table, name_lines
from xsolar.io.table.values import is_missing

_MAX_FOOTER_ROWS = 10


def ordinary_tables(table: Table, options: Options, known_ids: Collection[str]) -> list[Table]:
    """There is one table, or one for each variable if the rows name theirs."""
    table, was_matrix = _with_times_in_rows(table, options, known_ids)
    column = value_column(table.columns)
    if names := table.keys.get("variable"):
        if column is None:
            raise TableError(
                f"{table.source}: {names.heading.name} names the variable, but it is not clear "
                "which column holds its values. Call that column 'value'."
            )
        if was_matrix or len(names.texts) > 1 or "variable" in options.columns:
            tables = list(_by_variable(table, column))
            # A variable that is not wanted should not add its times, which may be hours.
            return [each for each in tables if any(map(each.lookup, options.variables))] or tables
        return [_described(table, column)]
    nameless = was_matrix and column and column.heading.name == "value"
    if column and (options.values or nameless or table.provider.titled):
        return [_with_subject(table, column, options.values)]
    if options.values:
        raise TableError(
            f"values={options.values!r} names one variable, but {table.source} holds "
            f"{listing(c.heading.name for c in table.columns)}. Leave it out."
        )
    return [table]


def _with_times_in_rows(
    table: Table, options: Options, known_ids: Collection[str]
) -> tuple[Table, bool]:
    """Find the keys and undo a matrix. Also tell whether there was one."""
    if spread := matrix.find_spread(table, options.columns):
        keys = find_keys(matrix.beside(table, spread), options.columns, spread.meaning)
        table = matrix.with_label_column(table.with_keys(keys), spread)
        table = titles.with_titled_keys(table, spread.meaning)
    else:
        table = table.with_keys(find_keys(table, options.columns))
        if titles.lacking_parts(set(table.keys)):
            table = titles.with_titled_keys(table, "")
        table, spread = matrix.station_spread(table, options.values is not None, known_ids)
        table = _without_footer(table)
    table.check_widths()
    if spread:
        table = matrix.unspread(table, spread)
    return _without_impossible_days(table, refuse_values=not spread), bool(spread)


def _without_footer(table: Table) -> Table:
    """Leave out, with a warning, the rows of totals or means that end a table."""
    parts = ["date"] if "date" in table.keys else ["day_of_year", "day", "month", "year"]
    finest, *others = (table.keys[part] for part in parts if part in table.keys)

    def is_dated(row: int) -> bool:
        # A blank year or month is that of the row above.
        stated = filter(None, (column.text_in(row) for column in others))
        texts = [finest.text_in(row), *stated]
        return all(re.search(r"\d", text) or dates.month_number(text) for text in texts)

    last = range(len(table.lines))[: -_MAX_FOOTER_ROWS - 2 : -1]
    footer = np.argmax(list(map(is_dated, last)))
    rows = np.arange(len(table.lines))[::-1] < footer
    return table.without(rows, " at the end, with no date")


def _without_impossible_days(table: Table, refuse_values: bool) -> Table:
    """Leave out rows such as that of 30 February, which a form has room for."""
    day = table.keys.get("day") or table.keys.get("day_of_year")
    if "date" in table.keys or day is None:
        return table
    start, days = times.read_parts(table.keys)
    beyond = days.astype(start.dtype) != start
    if not beyond.any():
        return table
    filled = np.zeros(beyond.sum(), bool)
    for column in table.select(beyond).columns:
        filled |= column.spread([not is_missing(text) for text in column.texts])
    if len(rows := np.flatnonzero(beyond)[filled]) or beyond.all():
        row = int(rows[0]) if len(rows) else 0
        if refuse_values or beyond.all():
            raise day.error_in_row(row, f"is not a day of {start[row]}. Remove the row.")
        warn(
            f"{table.source}: left out values on days that do not exist, such as day "
            f"{day.text_in(row)} of {start[row]}, on {name_lines(np.unique(table.lines[rows]))}."
        )
    return table.select(~beyond)


def _with_subject(table: Table, column: Column, subject: str | None) -> Table:
    """Name a column of values as the caller says, or after a title, its sheet or its file."""
    labels = [mention(label) for label in table.labels]
    labelled = next((words for _, words, _ in labels if words), "value")
    subject = subject or titles.subject_in(list(table.preamble.lines.values())) or labelled
    (heading,) = read_headings([subject], [column.heading.unit or table.legend.units.get("", "")])
    return replace(table.with_heading(column, heading), labels=[rest for _, _, rest in labels])


def _by_variable(table: Table, column: Column) -> Iterator[Table]:
    """Split a table whose rows name their variable into one table for each."""
    keys = dict(table.keys)
    names, units = keys.pop("variable"), keys.pop("unit", None)
    table = replace(table, keys=keys).keeping([column], "the values")
    if "" in names.texts:
        raise names.error("", "names no variable. Fill it in on every row.")
    order = np.argsort(names.index, kind="stable")
    groups = np.split(order, np.cumsum(np.bincount(names.index))[:-1])
    for name, rows in zip(names.texts, groups, strict=True):
        stated = list(filter(None, units.select(rows).texts)) if units else []
        if units and len(stated) > 1:
            raise units.error(stated[1], f"is a second unit for {name}. Convert its values.")
        (heading,) = read_headings([name], stated or [column.heading.unit], table.legend.describe)
        yield table.with_heading(column, heading).select(rows)


def _described(table: Table, column: Column) -> Table:
    """Where all rows name the same variable, let that describe the values and keep the columns."""
    names, units = table.keys["variable"], table.keys.get("unit")
    stated = units.texts if units and len(units.texts) == 1 else []
    (said,) = read_headings(names.texts, stated, table.legend.describe)
    heading = column.heading._replace(unit=column.heading.unit or said.unit, description=said.name)
    return table.with_heading(column, heading).without_keys("variable", "unit")
