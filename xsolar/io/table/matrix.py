"""Recognise a matrix, and melt it into a table in which a row is one time at one station.

A *matrix* is a table with a column for each month, day, year or station. `find_date_matrix` and
`find_station_matrix` recognise those columns, and `melt` puts them below one another.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from xsolar.errors import TableError, listing, warn
from xsolar.inputs.names.headings import key_positions, mention, names_time, names_value, split_unit
from xsolar.inputs.names.vocabulary import POSITION
from xsolar.io.table import times
from xsolar.io.table.dates import is_part, looks_like_date, month_number, part_number, season_start
from xsolar.io.table.headings import Heading, read_headings
from xsolar.io.table.keys import find_keys
from xsolar.io.table.preamble import Entry
from xsolar.io.table.rows import is_value
from xsolar.io.table.stations import normalise_id
from xsolar.io.table.table import ANY_LAYOUT, Cells, Declared, Keys, Table, TextColumn

# A heading that ends in a number, such as "7", "D07", "Day 7th" or "7月": its start and its number.
_NUMBERED = re.compile(r"(\D*?)[ _.]?(\d{1,4})(?:\.0|st|nd|rd|th|[月日월일])?")
_MONTH_INITIALS = list("JFMAMJJASOND")
# What columns that are numbered from 1 stand for, by how many they are.
_MEANING_OF_COUNT = {12: "month", 31: "day", 365: "day_of_year", 366: "day_of_year"}
# The most sets of columns that are tried as a matrix, since each takes a search for the keys.
_MAX_TRIES = 10


class MatrixColumns(NamedTuple):
    """The columns of a matrix, which differ in one thing, such as the month."""

    #: What they differ in: "date", "year", "month", "day", "day_of_year" or "station".
    meaning: str
    #: What each column stands for, such as "1" to "12".
    labels: list[str]
    #: For each variable the names of its columns, one for each label. The key is what their
    #: headings share: "Tmax" for "Tmax Jan", and "" for "Jan".
    groups: dict[str, list[str]]


class _ColumnSet(NamedTuple):
    """Columns whose headings differ only in a part of the date. They may be one variable."""

    meaning: str
    labels: list[str]
    #: The rest of their headings.
    shared: str
    names: list[str]


def find_date_matrix(table: Table, declared: Declared) -> tuple[Table, MatrixColumns | None]:
    """Find columns that stand for a part of the date which no other column holds.

    Return the table with its keys, and those columns. If there are none, return the table as it
    is, and None.
    """
    sets = [s for s in _column_sets(table.columns) if s.meaning not in declared]
    for meaning, labels, _, _ in sets[:_MAX_TRIES]:
        groups = {s.shared: s.names for s in sets if (s.meaning, s.labels) == (meaning, labels)}
        in_matrix = {name for names in groups.values() for name in names}
        beside = [column for column in table.columns if column.heading.name not in in_matrix]
        # A date behind named months, such as that on which the record began, is no key.
        end = max(column.number for column in table.columns if column.heading.name in in_matrix)
        if meaning == "month" and not all(name[-1].isdigit() for name in in_matrix):
            beside = [c for c in beside if c.number < end or not c.mostly(looks_like_date)]
        keys = find_keys(replace(table, columns=beside), declared, across=meaning)
        if _completes_date(meaning, keys):
            matrix = MatrixColumns(meaning, labels, groups)
            return _take_row_labels(table.with_keys(keys), matrix), matrix
    return table, None


def _completes_date(meaning: str, keys: Keys) -> bool:
    """Tell whether columns for this part of the date would add to what the keys give of it."""
    if meaning in keys:
        return False
    if "date" in keys:
        return meaning == "day" and times.are_months(keys["date"])
    if meaning == "year":
        return bool(keys.keys() & {"month", "day_of_year"})
    return "day_of_year" not in keys


def _column_sets(columns: Sequence[TextColumn]) -> Iterator[_ColumnSet]:
    """Yield the sets of columns whose headings differ only in a date, a month or a number."""
    headings = [split_unit(column.heading.written)[0] for column in columns]
    if "J" in headings:
        start = headings.index("J")
        if headings[start : start + 12] == _MONTH_INITIALS:
            headings[start : start + 12] = map(str, range(1, 13))

    members = defaultdict(list)
    for column, heading in zip(columns, headings, strict=True):
        if parts := _split_heading(heading):
            kind, shared, label = parts
            members[kind, shared].append((label, column.heading.name))
    for (kind, shared), pairs in members.items():
        labels = [label for label, _ in pairs]
        if len(set(labels)) == len(labels) > 1 and (meaning := _meaning_of(kind, labels, shared)):
            yield _ColumnSet(meaning, labels, shared, [name for _, name in pairs])


def _split_heading(heading: str) -> tuple[str, str, str] | None:
    """Split a heading into the kind of its label, the rest of it, and the label.

    The kind is "date", "month" or "number": "Tmax Jan" gives ("month", "Tmax", "1"). Return
    None if the heading has no such label.
    """
    if looks_like_date(heading):
        return "date", "", heading
    words = re.split(r"[ _]", heading)
    if month := month_number(words[-1]):
        return "month", heading.removesuffix(words[-1]).strip(" _"), str(month)
    if month := month_number(words[0]):
        return "month", heading.removeprefix(words[0]).strip(" _"), str(month)
    if numbered := _NUMBERED.fullmatch(heading):
        return "number", numbered[1], str(int(numbered[2]))
    return None


def _meaning_of(kind: str, labels: list[str], shared: str) -> str:
    """Return the part of the date that columns with these labels stand for, or "" if none.

    ``kind`` is "date", "month" or "number", and ``shared`` is the rest of their headings.
    """
    if kind != "number":
        return kind if len(labels) == 12 or not shared else ""
    if all(is_part("year", label) for label in labels):
        return "year"
    if labels != [str(number + 1) for number in range(len(labels))]:
        return ""
    if len(labels) in (28, 29, 30) and not shared:
        return "day"
    return _MEANING_OF_COUNT.get(len(labels), "")


def _take_row_labels(table: Table, matrix: MatrixColumns) -> Table:
    """Make a key of a lone column of words before a matrix, if its cells differ.

    It names the variable of each row if the words are those of measurements, or else the station.
    """
    first_name = next(iter(matrix.groups.values()))[0]
    start = next(column.number for column in table.columns if column.heading.name == first_name)
    before = [column for column in table.columns if column.number < start]
    with_words = [column for column in before if column.mostly(lambda text: text[0].isalpha())]
    if len(with_words) != 1 or len(with_words[0].texts) < 2:
        return table
    (column,) = with_words
    meaning = "variable" if column.mostly(lambda text: mention(text).roles) else "station"
    return table if meaning in table.keys else table.with_keys({meaning: column})


def find_station_matrix(
    table: Table, is_one_variable: bool, known_ids: Collection[str]
) -> tuple[Table, MatrixColumns | None]:
    """Find whether the columns of numbers stand for stations, in a table that has its keys.

    They do if the caller says that the table ``is_one_variable``, if all their headings are
    ``known_ids``, or if rows such as "Latitude,12.0,9.1" just below the header give their
    positions. Return the table, with such rows moved into its preamble, and the columns or None.
    """
    columns = [c for c in table.columns if c.mostly(is_value) or not any(c.texts)]
    ids = [split_unit(column.heading.written)[0] for column in columns]
    if table.keys.keys() & {"station", "latitude"} or not all(ids) or len(set(ids)) < len(ids):
        return table, None

    first_key = min(table.keys.values(), key=lambda column: column.number)
    positions, position_rows = [], 0
    for row in range(min(len(POSITION), len(table.lines) - 1)):
        name, unit = split_unit(first_key.text_in(row).rpartition("/")[2])
        if not any(key_positions(meaning, [name]) for meaning in POSITION):
            break
        for column, station in zip(columns, ids, strict=True):
            positions.append(Entry(name, column.text_in(row), unit, station))
        position_rows += 1

    are_known = len(ids) > 1 and all(normalise_id(station) in known_ids for station in ids)
    are_declared = is_one_variable and not all(map(names_value, ids))
    if not (positions or are_known or are_declared):
        return table, None
    preamble = replace(table.preamble, entries=[*positions, *table.preamble.entries])
    table = replace(table.select(np.arange(len(table.lines)) >= position_rows), preamble=preamble)
    return table, MatrixColumns("station", ids, {"": [column.heading.name for column in columns]})


def melt(table: Table, matrix: MatrixColumns) -> Table:
    """Turn each row of a matrix into one row for each of its columns, with a key for the label.

    Each group of columns becomes one column. Other columns that are not keys are left out.
    """
    if matrix.meaning == "day" and "date" in table.keys:
        table = replace(table, keys=times.split_into_year_and_month(table.keys))
    by_name = {column.heading.name: column for column in table.columns}
    in_matrix = [by_name[name] for names in matrix.groups.values() for name in names]
    table = table.keep_columns(in_matrix, f"the {matrix.meaning}s")

    height, width = len(table.lines), len(matrix.labels)
    melted = replace(table, columns=[]).select(np.repeat(np.arange(height), width))
    # Concatenated columns run down the matrix, and this order runs across it.
    row_major = np.arange(height * width).reshape(width, height).T.ravel()
    columns = []
    for shared, names in matrix.groups.items():
        origins = [by_name[name] for name in names]
        heading = _group_heading(table, shared, origins)
        cells = Cells.concatenate([column.cells for column in origins]).select(row_major)
        columns.append(
            TextColumn(table.source, origins[0].number, heading, *cells, melted.lines, origins)
        )
    labels = Cells(matrix.labels, np.tile(np.arange(width), height))
    key = TextColumn(table.source, 0, Heading("", matrix.meaning), *labels, melted.lines)
    melted = replace(melted, columns=columns).with_keys({matrix.meaning: key})
    if matrix.meaning in ("month", "year"):
        return _with_calendar_years(melted, matrix)
    return melted


def _group_heading(table: Table, shared: str, columns: list[TextColumn]) -> Heading:
    """Make one heading for a group of columns from what theirs share. Their units must agree.

    The name is "value" if what they share, such as "Day", says nothing of the variable.
    """
    units = {column.heading.unit for column in columns} - {""}
    if len(units) > 1:
        names = [column.heading.name for column in columns]
        raise TableError(
            f"{table.source}: the columns {listing(names, 3)} have different units "
            f"({listing(sorted(units))}), so they are not one variable. {ANY_LAYOUT}"
        )
    name = "value" if names_value(shared) or names_time(shared.rstrip("sS")) else shared
    (heading,) = read_headings([name], list(units), table.legend.describe)
    return heading


def _with_calendar_years(table: Table, matrix: MatrixColumns) -> Table:
    """Give each month of a melted matrix its own year, where the months run past December.

    That takes seasons such as "1980/81" in place of years. Plain years are refused beside the
    rows, and are taken as they are, with a warning, above the columns.
    """
    if not {"year", "month"} <= table.keys.keys():
        return table
    year, month = table.keys["year"], table.keys["month"]
    months = [part_number("month", text) or 0 for text in month.texts]
    steps_back = sum(after < before for before, after in pairwise(months))
    if months[-1] >= months[0] or steps_back > 1:
        return table
    if matrix.meaning == "year":
        warn(
            f"{table.source}: the months run past December, but each was taken to lie in the "
            "year that heads its column. Check that the columns are not seasons."
        )
        return table
    first_years = [season_start(text) or 0 for text in year.texts]
    if not all(first_years):
        raise TableError(
            f"{table.source}: the months run past December, so it is not clear in which year each "
            "lies. Arrange them from January on, or give both years, as in "
            f"'1980/81'. {ANY_LAYOUT}"
        )
    is_in_second_year = month.per_row(months) < months[0]
    indices, years = pd.factorize(year.per_row(first_years) + is_in_second_year)
    return table.with_keys({"year": year.with_cells(Cells(list(map(str, years)), indices))})
