"""Find the key columns of a table: those that give a row's time, station and position."""

from collections.abc import Callable, Mapping

from xsolar.errors import TableError, listing
from xsolar.io.table.dates import looks_like_date, month_number
from xsolar.io.table.table import Column, Table
from xsolar.io.table.vocabulary import candidates, fold, loose_candidates

COORDINATES = ("latitude", "longitude", "elevation")

Keys = dict[str, Column]
Declared = Mapping[str, str | None]


def lookup(table: Table, name: str) -> Column | None:
    """Find a column by its name, with or without its unit; failing that, in any case."""
    for same in (str, fold):
        for column in table.columns:
            if same(name) in (same(column.heading.name), same(column.heading.written)):
                return column
    return None


def column_names(table: Table) -> str:
    return listing((column.heading.name for column in table.columns), 20)


class _Search:
    """Hands out each column of a table at most once, the declared ones first."""

    def __init__(self, table: Table, declared: Declared) -> None:
        self.table, self.declared = table, declared
        self.keys: Keys = {
            meaning: column
            for meaning, name in declared.items()
            if name is not None and (column := lookup(table, name))
        }

    def free(self) -> list[Column]:
        taken = self.keys.values()
        return [
            column for column in self.table.columns if column not in taken and any(column.texts)
        ]

    def named(self, meaning: str, loosely: bool = False) -> list[Column]:
        free = self.free()
        names = [column.heading.name for column in free]
        found = candidates(meaning, names) + (loose_candidates(meaning, names) if loosely else [])
        return [free[position] for position in found]

    def has(self, meaning: str) -> bool:
        return meaning in self.keys or (meaning not in self.declared and bool(self.named(meaning)))

    def take(self, meaning: str, options: list[Column] | None = None) -> bool:
        """Give the meaning to the first of the options, unless it is settled already."""
        options = self.named(meaning) if options is None else options
        if options and meaning not in self.keys and meaning not in self.declared:
            self.keys[meaning] = options[0]
        return meaning in self.keys


def find_keys(table: Table, declared: Declared) -> Keys:
    """Find the key columns of a table of measurements."""
    search = _Search(table, declared)
    for meaning, name in declared.items():
        # The others may be meant for the station list.
        if name and meaning not in (*search.keys, *COORDINATES, "station_name"):
            raise TableError(
                f"{table.source} has no column {name!r} to use as {meaning}. "
                f"Its columns are: {column_names(table)}."
            )
    _take_station(search)
    for meaning in COORDINATES:
        search.take(meaning)
    if not _take_date(search):
        raise TableError(
            f"{table.source}: no date was found among the columns {column_names(table)}. "
            "Name it with columns={'date': ...}, or 'year', 'month', 'day' or 'day_of_year'."
        )
    if search.take("hour"):
        # Anywhere but beside the hour, "min" and "mm" are a temperature and rain.
        beside = search.keys["hour"].number + 1
        search.take("minute", [c for c in search.named("minute") if c.number == beside])
    return search.keys


def find_list_keys(table: Table, declared: Declared) -> Keys:
    """Find the key columns of a station list."""
    search = _Search(
        table, {m: name for m, name in declared.items() if name and lookup(table, name)}
    )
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
    if search.has("year") and (search.has("month") or months or search.has("day_of_year")):
        search.take("year")
        if search.take("month", months):
            search.take("day")
        if "day" not in search.keys:
            search.take("day_of_year")
        return bool(search.keys.keys() & {"month", "day_of_year"})
    if "month" not in search.keys:
        # A column that is called the date but holds none is taken, to be refused cell by cell.
        dates = _holding(looks_like_date, search.free()) + search.named("date")
        if search.take("date", dates):
            return True
    return not search.has("day") and search.take("month", months)


def _holding(kind: Callable[[str], object], columns: list[Column]) -> list[Column]:
    return [column for column in columns if column.mostly(kind)]
