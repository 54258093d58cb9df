"""Find the key columns of a table: those that give a row's time, station and position."""

import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial

from xsolar.errors import TableError, listing
from xsolar.io.table.advice import no_date
from xsolar.io.table.column import Column
from xsolar.io.table.dates import is_part, looks_like_date, month_number, season_start
from xsolar.io.table.headings import candidates, fold, loose_candidates, names_time, names_value
from xsolar.io.table.layout import is_value
from xsolar.io.table.table import Keys, Table

COORDINATES = ("latitude", "longitude", "elevation")

Declared = Mapping[str, str | None]


def value_column(columns: Sequence[Column]) -> Column | None:
    """The one column that is called "value", or else the only one of numbers."""
    # Only before a number is "D" or "V" short for a value.
    named = [c for c in columns if names_value(c.heading.name) and len(c.heading.name) > 1]
    found = named or [column for column in columns if column.mostly(is_value)] or columns
    return found[0] if len(found) == 1 else None


class _Search:
    """Hands out each column of a table at most once, the declared ones first."""

    def __init__(self, table: Table, declared: Declared) -> None:
        self.table, self.declared = table, declared
        self.keys: Keys = {
            meaning: column
            for meaning, name in declared.items()
            if name is not None and (column := table.lookup(name))
        }

    def free(self) -> list[Column]:
        return [c for c in self.table.columns if c not in self.keys.values() and any(c.texts)]

    def named(self, meaning: str, loosely: bool = False) -> list[Column]:
        free = self.free()
        names = [column.heading.name for column in free]
        found = candidates(meaning, names) + (loose_candidates(meaning, names) if loosely else [])
        usual = self.table.provider.columns.get(meaning)
        first = [column for column in free if usual and fold(column.heading.name) == fold(usual)]
        return first + [free[position] for position in found]

    def has(self, meaning: str) -> bool:
        return meaning in self.keys or (meaning not in self.declared and bool(self.named(meaning)))

    def take(self, meaning: str, options: list[Column] | None = None) -> bool:
        """Give the meaning to the first of the options, unless it is settled already."""
        options = self.named(meaning) if options is None else options
        if options and meaning not in self.keys and meaning not in self.declared:
            self.keys[meaning] = options[0]
        return meaning in self.keys


def find_keys(table: Table, declared: Declared, spread: str = "") -> Keys:
    """Find the key columns of a table of measurements.

    `spread` is the part of the date that the columns of a matrix stand for.
    """
    search = _Search(table, declared)
    for meaning, name in declared.items():
        # The others may be meant for the station list.
        if name and meaning not in (*search.keys, *COORDINATES, "station_name"):
            raise TableError(
                f"{table.source} has no column {name!r} to use as {meaning}. "
                f"Its columns are: {listing(table.names, 20)}."
            )
    _take_station(search)
    for meaning in COORDINATES:
        search.take(meaning)
    if spread or not _take_date(search):
        _take_parts(search, spread)
        if not (spread or search.keys.keys() & {"day", "day_of_year"}):
            raise no_date(table.source, {c.heading.name: c.texts[:50] for c in table.columns})
    search.take("period")
    _take_variable(search, bool(spread))
    if search.take("hour"):
        # Anywhere but beside the hour, "min" and "mm" are a temperature and rain.
        beside = search.keys["hour"].number + 1
        search.take("minute", [c for c in search.named("minute") if c.number == beside])
    return search.keys


def find_list_keys(table: Table, declared: Declared) -> Keys:
    """Find the key columns of a station list."""
    present = {meaning: name for meaning, name in declared.items() if name and table.lookup(name)}
    search = _Search(table, present)
    _take_station(search)
    for meaning in COORDINATES:
        search.take(meaning, search.named(meaning, loosely=True))
    return search.keys


def _take_station(search: _Search) -> None:
    # A column "id" is as likely to number the rows, but then it never repeats.
    vague = [
        column
        for column in search.free()
        if fold(column.heading.name) == "id" and 2 * len(column.texts) <= len(column.index)
    ]
    search.take("station", search.named("station") + vague + search.named("station_name"))
    # Beside "station_id", a column "station" holds names.
    worded = [c for c in search.named("station") if not c.mostly(str.isdigit)]
    search.take("station_name", search.named("station_name") + worded)


def _take_date(search: _Search) -> bool:
    """Take a date, its parts or a month alone. Names count before contents."""
    if not any(map(search.declared.get, ("year", "month", "day", "day_of_year"))):
        named = search.named("date") + search.named("day") + search.named("month")
        if search.take("date", _holding(looks_like_date, named)):
            return True
    months = search.named("month") + _holding(month_number, search.free())
    days = search.named("day_of_year") + list(filter(_counts_past_31, search.named("day")))
    if search.has("year") and (search.has("month") or months or search.has("day_of_year") or days):
        search.take("year")
        if search.take("month", months):
            search.take("day")
        if "day" not in search.keys:
            search.take("day_of_year", days)
        return bool(search.keys.keys() & {"month", "day_of_year"})
    if "month" not in search.keys:
        # A column that is called the date but holds none is taken, to be refused cell by cell.
        named = [c for c in search.named("date") if not c.mostly(partial(is_part, "day"))]
        dates = _holding(looks_like_date, search.free()) + named
        if search.take("date", dates):
            return True
    return not search.has("day") and search.take("month", months)


def _counts_past_31(column: Column) -> bool:
    return any(is_part("day_of_year", t) and not is_part("day", t) for t in column.texts[:400])


def _take_parts(search: _Search, spread: str) -> None:
    """Take whatever there is of the date. The columns of a matrix or a title may give the rest."""
    if spread == "month":
        search.take("year", _holding(season_start, search.free()))
    if spread:
        search.take("date", _holding(looks_like_date, search.free()[:10]))
    search.take("year")
    search.take("month", search.named("month") + _holding(month_number, search.free()))
    search.take("day", _holding(partial(is_part, "day"), search.named("day")))
    search.take("day_of_year")
    # The corner of a matrix is often blank, or reads like "Day/Month".
    for corner in search.free()[:1] if spread else []:
        words = re.findall(r"[^\W\d_]+", corner.heading.written)
        inner = {"month": ["day"], "day": ["month"], "year": ["month"]}.get(spread, [])
        for part in ["year", *inner * (not words or any(map(names_time, words)))]:
            if part != spread and corner.number == 1 and corner.mostly(partial(is_part, part)):
                search.take(part, [corner])
                break


def _take_variable(search: _Search, is_matrix: bool) -> None:
    """Take a column that names the variable of each row, if it is clear where its values are."""
    named = search.named("variable")
    others = [column for column in search.free() if column not in named]
    if is_matrix or (named and value_column(others)):
        search.take("variable", named)
    if "variable" in search.keys:
        search.take("unit")


def _holding(kind: Callable[[str], object], columns: list[Column]) -> list[Column]:
    return [column for column in columns if column.mostly(kind)]
