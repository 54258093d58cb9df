"""Turn a matrix into a table in which a row is one time at one station.

In a matrix the columns are months, days, years or stations.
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
from xsolar.inputs.names.headings import mention
from xsolar.io.table import times
from xsolar.io.table.advice import ANY_LAYOUT
from xsolar.io.table.column import Cells, Column
from xsolar.io.table.dates import is_part, looks_like_date, month_number, part_number, season_start
from xsolar.io.table.headings import (
    Heading,
    candidates,
    names_time,
    names_value,
    read_headings,
    split_unit,
)
from xsolar.io.table.keys import COORDINATES, Declared, find_keys
from xsolar.io.table.layout import is_value
from xsolar.io.table.preamble import Entry
from xsolar.io.table.stations import loose
from xsolar.io.table.table import Table

_NUMBERED = re.compile(r"(\D*?)[ _.]?(\d{1,4})(?:\.0|st|nd|rd|th|[月日월일])?")
_MOST_TRIES = 10
_INITIALS = list("JFMAMJJASOND")


class Spread(NamedTuple):
    """Columns that differ in one thing, such as the month."""

    meaning: str
    labels: list[str]
    groups: dict[str, list[str]]
    """The names of the columns, by what their headings share: "Tmax" for "Tmax Jan"."""


def find_spread(table: Table, declared: Declared) -> Spread | None:
    """Find columns that are parts of the date, where no column holds that part."""
    runs = [run for run in _runs(table.columns) if run[0] not in declared]
    for meaning, labels, _ in runs[:_MOST_TRIES]:
        groups = {shared: names for m, ls, (shared, names) in runs if (m, ls) == (meaning, labels)}
        spread = Spread(meaning, labels, groups)
        keys = find_keys(beside(table, spread), declared, meaning)
        if "date" in keys:
            fits = meaning == "day" and times.are_months(keys["date"])
        elif meaning == "year":
            fits = bool(keys.keys() & {"month", "day_of_year"})
        else:
            fits = "day_of_year" not in keys
        if fits and meaning not in keys:
            return spread
    return None


def beside(table: Table, spread: Spread) -> Table:
    """The table without the columns of the spread."""
    names = {name for group in spread.groups.values() for name in group}
    return replace(table, columns=[c for c in table.columns if c.heading.name not in names])


def _runs(columns: Sequence[Column]) -> Iterator[tuple[str, list[str], tuple[str, list[str]]]]:
    """Yield meaning, labels, and the shared heading with the names of the columns."""
    written = [split_unit(column.heading.written)[0] for column in columns]
    if "J" in written and written[(at := written.index("J")) : at + 12] == _INITIALS:
        written[at : at + 12] = map(str, range(1, 13))
    found = defaultdict(list)
    for column, text in zip(columns, written, strict=True):
        first, last = re.split(r"[ _]", text, maxsplit=1)[0], re.split(r"[ _]", text)[-1]
        if looks_like_date(text):
            found["date", ""].append((text, column))
        elif month := next(filter(month_number, (last, first)), ""):
            shared = text.removesuffix(month) if month is last else text.removeprefix(month)
            found["month", shared.strip(" _")].append((str(month_number(month)), column))
        elif numbered := _NUMBERED.fullmatch(text):
            found["", numbered[1]].append((str(int(numbered[2])), column))
    for (kind, shared), members in found.items():
        labels = [label for label, _ in members]
        if len(set(labels)) == len(labels) > 1 and (meaning := _meaning(kind, labels, shared)):
            yield meaning, labels, (shared, [column.heading.name for _, column in members])


def _meaning(kind: str, labels: list[str], shared: str) -> str:
    if kind:
        return kind if len(labels) == 12 or not shared else ""
    if all(is_part("year", label) for label in labels):
        return "year"
    if labels != [str(number + 1) for number in range(len(labels))]:
        return ""
    short_months = {} if shared else dict.fromkeys((28, 29, 30), "day")
    lengths = {12: "month", 31: "day", 365: "day_of_year", 366: "day_of_year"} | short_months
    return lengths.get(len(labels), "")


def station_spread(table: Table, told: bool, known: Collection[str]) -> tuple[Table, Spread | None]:
    """Take the columns for stations if the caller says so, or all are known ids or have a position.

    Rows such as "Latitude,12.0,9.1" just below the header give that position.
    """
    columns = [c for c in table.columns if c.mostly(is_value) or not any(c.texts)]
    ids = [split_unit(column.heading.written)[0] for column in columns]
    if table.keys.keys() & {"station", "latitude"} or not all(ids) or len(set(ids)) < len(ids):
        return table, None
    first, entries, rows = min(table.keys.values(), key=lambda key: key.number), [], 0
    for row, at in enumerate(first.index[: min(3, len(first.index) - 1)]):
        key, unit = split_unit(first.texts[at].rpartition("/")[2])
        if rows == row and any(candidates(meaning, [key]) for meaning in COORDINATES):
            cells = (column.text_in(row) for column in columns)
            entries += [Entry(key, cell, unit, id_) for cell, id_ in zip(cells, ids, strict=True)]
            rows += 1
    listed = len(ids) > 1 and all(loose(id_) in known for id_ in ids)
    if not (entries or listed or (told and ids and not all(map(names_value, ids)))):
        return table, None
    preamble = replace(table.preamble, entries=[*entries, *table.preamble.entries])
    table = replace(table.select(np.arange(len(table.lines)) >= rows), preamble=preamble)
    return table, Spread("station", ids, {"": [column.heading.name for column in columns]})


def unspread(table: Table, spread: Spread) -> Table:
    """Put the columns of each group below one another, with a key that tells them apart."""
    if spread.meaning == "day" and "date" in table.keys:
        table = replace(table, keys=times.with_year_and_month(table.keys))
    named = {column.heading.name: column for column in table.columns}
    kept = [named[name] for names in spread.groups.values() for name in names]
    table = table.keeping(kept, f"the {spread.meaning}s")

    height, width = len(table.lines), len(spread.labels)
    long = replace(table, columns=[]).select(np.repeat(np.arange(height), width))
    by_row = np.arange(height * width).reshape(width, height).T.ravel()
    columns = []
    for shared, names in spread.groups.items():
        origins = [named[name] for name in names]
        if len(units := {column.heading.unit for column in origins} - {""}) > 1:
            raise TableError(
                f"{table.source}: the columns {listing(names, 3)} have different units "
                f"({listing(sorted(units))}), so they are not one variable. {ANY_LAYOUT}"
            )
        plain = names_value(shared) or names_time(shared.rstrip("sS"))
        name = "value" if plain else shared
        (heading,) = read_headings([name], list(units), table.legend.describe)
        cells = Cells.joined([column.cells for column in origins]).select(by_row)
        columns.append(
            Column(table.source, origins[0].number, heading, *cells, long.lines, origins)
        )
    labels = Cells(spread.labels, np.tile(np.arange(width), height))
    key = Column(table.source, 0, Heading("", spread.meaning), *labels, long.lines)
    long = replace(long, columns=columns).with_keys({spread.meaning: key})
    return _with_calendar_years(long, spread) if spread.meaning in ("month", "year") else long


def _with_calendar_years(table: Table, spread: Spread) -> Table:
    """Where the months run past December, give each its own year of a season such as 1980/81."""
    if not {"year", "month"} <= table.keys.keys():
        return table
    year, month = table.keys["year"], table.keys["month"]
    months = [part_number("month", text) or 0 for text in month.texts]
    if months[-1] >= months[0] or sum(after < before for before, after in pairwise(months)) > 1:
        return table
    if spread.meaning == "year":
        warn(
            f"{table.source}: the months run past December, but each was taken to lie in the "
            "year that heads its column. Check that the columns are not seasons."
        )
        return table
    starts = [season_start(text) or 0 for text in year.texts]
    if not all(starts):
        raise TableError(
            f"{table.source}: the months run past December, so it is not clear in which year each "
            "lies. Arrange them from January on, or give both years, as in "
            f"'1980/81'. {ANY_LAYOUT}"
        )
    index, years = pd.factorize(year.spread(starts) + (month.spread(months) < months[0]))
    year = year.holding(Cells(list(map(str, years)), index))
    return table.with_keys({"year": year})


def with_label_column(table: Table, spread: Spread) -> Table:
    """A lone column of words before the values names the variable, or else the station."""
    first = next(iter(spread.groups.values()))[0]
    start = next(column.number for column in table.columns if column.heading.name == first)
    worded = [c for c in table.columns if c.number < start and c.mostly(lambda t: t[0].isalpha())]
    if len(worded) != 1 or len(worded[0].texts) < 2:
        return table
    meaning = "variable" if worded[0].mostly(lambda text: mention(text)[0]) else "station"
    if meaning in (*table.keys, spread.meaning):
        return table
    return table.with_keys({meaning: worded[0]})
