"""Bring a table of any layout into tidy form.

A *tidy* table has its keys, a row for each time and station, and a named column for each
variable. `tidy_tables` gets there in two steps. The first makes the rows: it finds the keys, takes
those that are lacking from `titles`, has `matrix` melt a matrix, and drops the rows that have no
date. The second names the variables, where a key or a title does that in place of the header.
"""

import re
from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np

from xsolar.advice import option
from xsolar.errors import TableError, listing
from xsolar.inputs.names.headings import Mention, mention
from xsolar.io.table import times, titles
from xsolar.io.table.dates import month_number
from xsolar.io.table.headings import read_headings
from xsolar.io.table.irregular import distinct_lines, in_rows, name_lines, warn_left_out
from xsolar.io.table.keys import find_keys, value_column
from xsolar.io.table.matrix import find_date_matrix, find_station_matrix, melt
from xsolar.io.table.table import ReadOptions, Table, TextColumn
from xsolar.io.table.values import is_missing

# The most rows of totals or means that may end a table. More are refused as invalid dates.
_MAX_FOOTER_ROWS = 10


def tidy_tables(table: Table, options: ReadOptions, known_ids: Collection[str]) -> list[Table]:
    """Reshape a table into one tidy table, or into one for each variable if its rows name theirs.

    ``known_ids`` are the stations whose position the caller gives, as `normalise_id` writes them.
    """
    table, was_matrix = _make_rows(table, options, known_ids)
    values = value_column(table.columns)
    if variable_key := table.keys.get("variable"):
        if values is None:
            raise TableError(
                f"{table.source}: {variable_key.heading.name} names the variable, but it is not "
                "clear which column holds its values. Call that column 'value'."
            )
        if was_matrix or len(variable_key.texts) > 1 or "variable" in options.columns:
            tables = list(_split_by_variable(table, values))
            # A variable that is not wanted should not add its times, which may be hours.
            wanted = [part for part in tables if any(map(part.lookup, options.variables))]
            return wanted or tables
        return [_describe_values(table, values)]

    if values is not None:
        is_unnamed = was_matrix and values.heading.name == "value"
        if options.values or is_unnamed or table.provider.variable_in_title:
            return [_name_values(table, values, options.values)]
    if options.values:
        names = listing(column.heading.name for column in table.columns)
        raise TableError(
            option("values", options.values)
            + f" names one variable, but {table.source} holds {names}. Leave it out."
        )
    return [table]


def _make_rows(
    table: Table, options: ReadOptions, known_ids: Collection[str]
) -> tuple[Table, bool]:
    """Give a table its keys, and a row for each time and station. Tell if it was a matrix."""
    table, matrix = find_date_matrix(table, options.columns)
    if matrix:
        table = titles.add_keys_from_titles(table, across=matrix.meaning)
    else:
        table = table.with_keys(find_keys(table, options.columns))
        if titles.missing_date_parts(set(table.keys)):
            table = titles.add_keys_from_titles(table)
        table, matrix = find_station_matrix(table, options.values is not None, known_ids)
        table = _drop_footer(table)
    table.check_widths()
    if matrix:
        table = melt(table, matrix)
    was_matrix = matrix is not None
    return _drop_impossible_days(table, was_matrix), was_matrix


def _drop_footer(table: Table) -> Table:
    """Drop, with a warning, the last few rows if they have no date, as totals and means do not."""
    parts = ["date"] if "date" in table.keys else ["day_of_year", "day", "month", "year"]
    finest, *coarser = (table.keys[part] for part in parts if part in table.keys)

    def has_date(row: int) -> bool:
        # A blank year or month is that of the row above.
        stated = filter(None, (column.text_in(row) for column in coarser))
        texts = [finest.text_in(row), *stated]
        return all(re.search(r"\d", text) or month_number(text) for text in texts)

    height = len(table.lines)
    last_rows = range(height)[-_MAX_FOOTER_ROWS - 1 :]
    last_dated = max(filter(has_date, last_rows), default=height)
    return table.drop_rows(np.arange(height) > last_dated, " at the end, with no date")


def _drop_impossible_days(table: Table, was_matrix: bool) -> Table:
    """Drop the rows of days such as 30 February, which a printed form has room for.

    A value on such a day makes its row irregular. In a matrix only that value is left out.
    """
    day = table.keys.get("day") or table.keys.get("day_of_year")
    if "date" in table.keys or day is None:
        return table
    periods, dates = times.combine_date_parts(table.keys)
    is_impossible = dates.astype(periods.dtype) != periods
    if not is_impossible.any():
        return table
    has_value = np.zeros(is_impossible.sum(), bool)
    for column in table.select(is_impossible).columns:
        has_value |= column.per_row([not is_missing(text) for text in column.texts])
    rows_with_values = np.flatnonzero(is_impossible)[has_value]

    row = int(rows_with_values[0]) if has_value.any() else 0
    if is_impossible.all() or (has_value.any() and not was_matrix):
        error = day.error_in_row(row, f"is not a day of {periods[row]}. Remove the row.")
        raise in_rows(error, table.lines[rows_with_values])
    if has_value.any():
        lines = name_lines(distinct_lines(table.lines[rows_with_values]))
        warn_left_out(
            len(rows_with_values),
            f"{table.source}: left out values on days that do not exist, such as day "
            f"{day.text_in(row)} of {periods[row]}, on {lines}.",
        )
    return table.select(~is_impossible)


def _name_values(table: Table, values: TextColumn, name: str | None) -> Table:
    """Name the column of values as the caller says, or else after a title, the file or the sheet.

    The words for a variable are taken out of the table's labels, which may yet name its station.
    """
    mentions = [mention(label) for label in table.labels]
    if table.is_named_by_sheet and not mentions[0].roles:
        mentions[0] = Mention((), table.labels[0], "")
    name_in_label = next((words for _, words, _ in mentions if words), "value")
    name = name or titles.variable_in(list(table.preamble.lines.values())) or name_in_label
    (heading,) = read_headings([name], [values.heading.unit or table.legend.units.get("", "")])
    return replace(table.with_heading(values, heading), labels=[rest for _, _, rest in mentions])


def _split_by_variable(table: Table, values: TextColumn) -> Iterator[Table]:
    """Split a table whose rows name their variable into one table for each variable."""
    keys = dict(table.keys)
    names, units = keys.pop("variable"), keys.pop("unit", None)
    table = replace(table, keys=keys).keep_columns([values], "the values")
    if "" in names.texts:
        raise names.irregular(
            [not text for text in names.texts], "names no variable. Fill it in on every row."
        )
    order = np.argsort(names.indices, kind="stable")
    rows_of_each = np.split(order, np.cumsum(np.bincount(names.indices))[:-1])
    for name, rows in zip(names.texts, rows_of_each, strict=True):
        stated = list(filter(None, units.select(rows).texts)) if units else []
        if units and len(stated) > 1:
            raise units.error(stated[1], f"is a second unit for {name}. Convert its values.")
        (heading,) = read_headings([name], stated or [values.heading.unit], table.legend.describe)
        yield table.with_heading(values, heading).select(rows)


def _describe_values(table: Table, values: TextColumn) -> Table:
    """Make the one variable that all rows name the description of the column of values.

    The columns keep their names, and those of the variable and its unit cease to be keys.
    """
    names, units = table.keys["variable"], table.keys.get("unit")
    stated = units.texts if units and len(units.texts) == 1 else []
    (variable,) = read_headings(names.texts, stated, table.legend.describe)
    unit = values.heading.unit or variable.unit
    heading = values.heading._replace(unit=unit, description=variable.name)
    return table.with_heading(values, heading).without_keys("variable", "unit")
