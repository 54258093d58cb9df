"""Find the key columns of a table: those that give a row's time, station, position or variable.

Each key has a *meaning*, such as "date" or "station". The caller may declare the column for a
meaning. The others are found by their names and, for the date, also by their contents. A name
may fit several meanings ("date" may be the day of the month), so the order of the search matters.
"""

import re
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from xsolar.advice import option
from xsolar.errors import TableError, listing, warn
from xsolar.inputs.names.headings import (
    fold,
    key_positions,
    loose_key_positions,
    names_time,
    names_value,
)
from xsolar.inputs.names.vocabulary import POSITION, TIME_KEYS
from xsolar.io.table.dates import (
    guess_date_columns,
    is_part,
    looks_like_date,
    month_number,
    season_start,
    seconds_of_day,
    split_zone,
)
from xsolar.io.table.headings import Heading
from xsolar.io.table.rows import is_value
from xsolar.io.table.table import ANY_LAYOUT, Cells, Declared, Keys, Table, TextColumn

# For what the columns of a matrix stand for, what its rows usually stand for, besides years.
_USUAL_MATRIX_ROWS = {"month": "day", "day": "month", "year": "month"}


class _KeySearch:
    """The keys of a table that are found so far. It starts with those that the caller declares."""

    def __init__(self, table: Table, declared: Declared) -> None:
        self.table, self.declared = table, declared
        self.keys: Keys = {}
        for meaning, name in declared.items():
            if name is not None and (column := table.lookup(name)):
                self.keys[meaning] = column

    def free(self) -> list[TextColumn]:
        """List the columns that are neither keys yet nor blank."""
        return [c for c in self.table.columns if c not in self.keys.values() and any(c.texts)]

    def named(self, meaning: str, loosely: bool = False) -> list[TextColumn]:
        """List the free columns whose name has this meaning: the provider's, then the surest.

        With ``loosely``, one word of a name is enough, as in "Station height".
        """
        free = self.free()
        names = [column.heading.name for column in free]
        positions = key_positions(meaning, names)
        if loosely:
            positions = positions + loose_key_positions(meaning, names)
        columns = [free[at] for at in positions]
        if providers_name := self.table.provider.columns.get(meaning):
            return [c for c in free if fold(c.heading.name) == fold(providers_name)] + columns
        return columns

    def can_take(self, meaning: str) -> bool:
        """Tell whether the meaning has its column, or could be given one by name."""
        return meaning in self.keys or (meaning not in self.declared and bool(self.named(meaning)))

    def take(self, meaning: str, columns: list[TextColumn] | None = None) -> bool:
        """Make a key of the first of the columns, which by default are those named for the meaning.

        A meaning that has its column, or that the caller has declared, is left as it is. Return
        whether the meaning has a column afterwards.
        """
        if columns is None:
            columns = self.named(meaning)
        if columns and meaning not in self.keys and meaning not in self.declared:
            self.keys[meaning] = columns[0]
        return meaning in self.keys


def find_keys(table: Table, declared: Declared, across: str = "") -> Keys:
    """Find the key columns of a table of measurements, and refuse one that has no date.

    For a matrix, ``across`` is the part of the date that its columns stand for, and the table
    has only the columns beside those. The keys may then give part of the date, or none of it.
    """
    search = _KeySearch(table, declared)
    for meaning, name in declared.items():
        # A position or a station's name may be meant for the station list.
        if name and meaning not in (*search.keys, *POSITION, "station_name"):
            raise TableError(
                f"{table.source} has no column {name!r} to use as {meaning}. "
                f"Its columns are: {listing(table.names, 20)}."
            )
    _take_station(search)
    for meaning in POSITION:
        search.take(meaning)
    if across:
        _take_date_beside_matrix(search, across)
    elif not _take_whole_date(search):
        # A day is enough, since titles may give its month and its year.
        _take_date_parts(search)
        if not search.keys.keys() & {"day", "day_of_year"}:
            _take_months_by_order(search)
    search.take("period")
    _take_variable(search, is_matrix=bool(across))
    if search.take("hour", list(filter(_holds_clocks, search.named("hour")))):
        # Anywhere but beside the hour, "min" and "mm" are a temperature and rain.
        next_number = search.keys["hour"].number + 1
        search.take("minute", [c for c in search.named("minute") if c.number == next_number])
    return search.keys


def find_station_list_keys(table: Table, declared: Declared) -> Keys:
    """Find the columns of id, name and position in a station list.

    A declared column that the list lacks is ignored, as it may be meant for the data.
    """
    present = {meaning: name for meaning, name in declared.items() if name and table.lookup(name)}
    search = _KeySearch(table, present)
    _take_station(search)
    for meaning in POSITION:
        search.take(meaning, search.named(meaning, loosely=True))
    return search.keys


def value_column(columns: Sequence[TextColumn]) -> TextColumn | None:
    """Find the one column that holds the values, or None if several could.

    It is the one with a name such as "value", or else the only one of numbers, or the only one.
    """
    # Only before a number is "D" or "V" short for a value.
    named = [c for c in columns if names_value(c.heading.name) and len(c.heading.name) > 1]
    possible = named or _holding(is_value, columns) or columns
    return possible[0] if len(possible) == 1 else None


def _take_station(search: _KeySearch) -> None:
    """Take the station's id and its name. A name serves as the id if there is no other."""
    # A column "id" is as likely to number the rows, but then it never repeats.
    repeating_ids = [
        column
        for column in search.free()
        if fold(column.heading.name) == "id" and 2 * len(column.texts) <= len(column.indices)
    ]
    search.take("station", search.named("station") + repeating_ids + search.named("station_name"))
    # Beside "station_id", a column "station" holds names.
    with_words = [column for column in search.named("station") if not column.mostly(str.isdigit)]
    search.take("station_name", search.named("station_name") + with_words)


def _take_whole_date(search: _KeySearch) -> bool:
    """Take columns that give each row its time by themselves, and return whether there are any.

    In order, these are tried: a column of dates that is named for them; a year with a month or
    a day of the year; any column of dates; and a month alone, as in a table of monthly normals.
    """
    if not any(map(search.declared.get, ("year", "month", "day", "day_of_year"))):
        named = search.named("date") + search.named("day") + search.named("month")
        if search.take("date", _holding(looks_like_date, named)):
            return True

    _take_initials(search)
    months = search.named("month") + _holding(month_number, search.free())
    days_of_year = search.named("day_of_year") + list(filter(_counts_past_31, search.named("day")))
    if search.can_take("year") and (
        months or days_of_year or search.can_take("month") or search.can_take("day_of_year")
    ):
        search.take("year")
        if search.take("month", months):
            search.take("day")
        if "day" not in search.keys:
            search.take("day_of_year", days_of_year)
        return bool(search.keys.keys() & {"month", "day_of_year"})

    if "month" not in search.keys:
        # A column that is called the date but holds none is taken, to be refused cell by cell.
        # Beside a column of days, though, "Time" is only the hour at which something happened.
        has_days = _holding(partial(is_part, "day"), search.named("day"))
        named = [] if has_days else search.named("date")
        if search.take("date", _holding(looks_like_date, search.free()) + named):
            return True
    return not search.can_take("day") and search.take("month", months)


def _counts_past_31(column: TextColumn) -> bool:
    """Tell whether a column has a number that can be a day of the year, but not of a month."""
    return any(is_part("day_of_year", t) and not is_part("day", t) for t in column.texts[:400])


def _holds_clocks(column: TextColumn) -> bool:
    """Tell whether nearly all of a column's first texts are times of day, unlike those of "HR"."""
    texts = list(filter(None, column.texts[:200]))
    is_hhmm = any(text.isdigit() and len(text) > 2 and text != "100" for text in texts)
    clocks = (text.zfill(4) if is_hhmm and text.isdigit() else text for text in texts)
    bad = sum(seconds_of_day(split_zone(clock)[0]) is None for clock in clocks)
    return bad <= max(len(texts) // 10, 1) and bad < len(texts)


def _take_initials(search: _KeySearch) -> None:
    """Take columns called "m" and "d" for the month and the day, if they follow the year."""
    years = [search.keys["year"]] if "year" in search.keys else search.named("year")
    for column in search.free() if years else []:
        place = (column.number - years[0].number, column.heading.name.lower())
        part = {(1, "m"): "month", (2, "d"): "day"}.get(place)
        if part and not search.named(part) and column.mostly(partial(is_part, part)):
            search.take(part, [column])


def _take_months_by_order(search: _KeySearch) -> None:
    """Take twelve rows for each station for January to December, or refuse a table with no date."""
    table, station = search.table, search.keys.get("station")
    order = np.arange(len(table.lines))
    stations = station.indices if station else np.zeros_like(order)
    has_time = search.keys.keys() & {*TIME_KEYS} or search.declared.keys() & {*TIME_KEYS}
    has_years = any(all(is_part("year", t) for t in column.texts[:50]) for column in search.free())
    if has_time or has_years or order.size % 12 or (stations != order // 12).any():
        raise _no_date_error(table)
    warn(f"{table.source} has no date, so its twelve rows were taken for January to December.")
    months = Cells([str(month) for month in range(1, 13)], order % 12)
    search.keys["month"] = TextColumn(table.source, 0, Heading("", "month"), *months, table.lines)


def _take_date_parts(search: _KeySearch) -> None:
    """Take whichever of year, month, day and day of the year there are."""
    search.take("year")
    search.take("month", search.named("month") + _holding(month_number, search.free()))
    search.take("day", _holding(partial(is_part, "day"), search.named("day")))
    search.take("day_of_year")


def _take_date_beside_matrix(search: _KeySearch, across: str) -> None:
    """Take the parts of the date that stand beside a matrix, which gives the part ``across``."""
    if across == "month":
        search.take("year", _holding(season_start, search.free()))
    search.take("date", _holding(looks_like_date, search.free()[:10]))
    _take_date_parts(search)

    # The heading of the first column is often blank, or reads like "Day/Month".
    free = search.free()
    if not free or free[0].number != 1:
        return
    first, parts = free[0], ["year"]
    words = re.findall(r"[^\W\d_]+", first.heading.written)
    if across in _USUAL_MATRIX_ROWS and (not words or any(map(names_time, words))):
        parts.append(_USUAL_MATRIX_ROWS[across])
    for part in parts:
        if part != across and first.mostly(partial(is_part, part)):
            search.take(part, [first])
            return


def _take_variable(search: _KeySearch, is_matrix: bool) -> None:
    """Take a column that names the variable of each row, if it is clear where its values are."""
    named = search.named("variable")
    others = [column for column in search.free() if column not in named]
    if is_matrix or (named and value_column(others)):
        search.take("variable", named)
    if "variable" in search.keys:
        search.take("unit")


def _holding(test: Callable[[str], object], columns: Sequence[TextColumn]) -> list[TextColumn]:
    """List the columns whose cells mostly pass a test."""
    return [column for column in columns if column.mostly(test)]


def _no_date_error(table: Table) -> TableError:
    """Make the error for a table without a date. It offers columns that could give one."""
    names = [column.heading.name for column in table.columns]
    meanings = guess_date_columns([column.texts[:50] for column in table.columns])
    if meanings:
        guess = {meaning: names[at] for at, meaning in meanings.items()}
        fix = "If that is what they hold, pass " + option("columns", guess) + "."
    else:
        example = option("columns", {"date": "<column>"})
        fix = "Name it with " + example + ", or likewise 'year', 'month' and 'day'."
    problem = f"{table.source}: no date was found among the columns {listing(names, 20)}."
    return TableError(f"{problem} " + fix + f" {ANY_LAYOUT}")
