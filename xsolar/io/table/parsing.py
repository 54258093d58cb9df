"""Parse each tidy table into arrays, and decide which tables describe the same station.

`parse_table` has `times`, `stations` and `values` read their columns. A table that names no
station in its rows gets a provisional id from its preamble or its file name, which
`reconcile_ids` corrects once all the tables are known.
"""

import os
import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath

import numpy as np
import pandas as pd

from xsolar.advice import Placeholder, joined, option
from xsolar.errors import TableError, listing, warn
from xsolar.inputs.names.derivation import ONE_READING
from xsolar.inputs.names.headings import fold, roles_of
from xsolar.io.table import coordinates, stations, times
from xsolar.io.table.coordinates import FAR_APART
from xsolar.io.table.irregular import are_few
from xsolar.io.table.stations import StationMetadata
from xsolar.io.table.table import ReadOptions, Table
from xsolar.io.table.values import ParsedColumn, read_variables

# Positions that differ by more than this, in degrees or metres, are not just rounded.
_MOVED = {"latitude": 0.06, "longitude": 0.06, "elevation": 50}

# A value for the 24 hours up to a stamp is dated by their middle, which lies 12 hours before it.
# A minimum temperature falls near dawn, so one that is read in the morning is that morning's.
_HOURS_TO_MIDDLE, _HOURS_TO_MINIMUM = 12, 4


@dataclass(frozen=True, eq=False)
class ParsedTable:
    """The contents of one table. Each array has a value for each row."""

    #: How messages refer to the table.
    source: str
    lines: np.ndarray
    #: datetime64[ns] or, in a table without years, the months from 1 to 12.
    times: np.ndarray
    ids: pd.Categorical
    variables: dict[str, ParsedColumn]
    metadata: StationMetadata
    #: The id that the name of the file or sheet gives. None if the rows or the caller give the ids.
    label: str | None
    #: Whether the file stamps each day at its end. `times` then holds the dates of those days.
    was_stamped_at_end: bool = False
    #: Whether each day has several rows, which fill different columns.
    has_rows_in_parts: bool = False


def parse_table(
    table: Table, options: ReadOptions, known_ids: Collection[str]
) -> list[ParsedTable]:
    """Read the time, the station and the values of each row of a tidy table.

    There are two results where the values of one row belong to different dates.
    ``known_ids`` are the stations whose position the caller gives, as `normalise_id` writes them.
    """
    table = _keep_whole_days(table)
    keys = table.keys
    stamps = times.read_times(keys, options.date_format, table.provider.date_formats)
    ids, label = stations.read_ids(table, options.station, stamps, known_ids)
    if "hour" in keys:
        if "hour" in options.columns or times.often_repeat(stamps, ids.codes):
            stamps = times.add_time_of_day(stamps, keys)
        else:
            # In a daily table "Time" is when the gauge was read, and "HR" is humidity.
            table = table.without_keys("hour", "minute")
    variables = read_variables(table, options)
    metadata = stations.metadata_in_table(table, ids, options)
    variables = _with_statistics(table, variables, stamps)
    parsed = ParsedTable(table.source, table.lines, stamps, ids, variables, metadata, label)
    if (table.provider.stamped_at_end or "period" in keys) and times.are_days(stamps):
        return _dated_from_ends(parsed)
    return [_with_parts_of_days_joined(parsed)]


def _with_parts_of_days_joined(table: ParsedTable) -> ParsedTable:
    """Drop the time of day, if days have several rows and no measurement is in two of them.

    Some services put the maximum in the evening's row, and the minimum and rain in the morning's.
    """
    numbers = [v.values for v in table.variables.values() if v.values.dtype.kind == "f"]
    if table.times.dtype.kind != "M" or len(numbers) < 2:
        return table
    # Such a table is largely blank, which is quick to see.
    if not all(np.isnan(values).mean() > 0.25 for values in numbers):
        return table
    days = table.times.astype("datetime64[D]").astype(table.times.dtype)
    if not times.often_repeat(days, table.ids.codes):
        return table
    pairs = pd.factorize(days)[0] * len(table.ids.categories) + table.ids.codes
    for values in numbers:
        repeats = pd.Index(pairs[~np.isnan(values)]).duplicated()
        if repeats.any() and not are_few(repeats.sum(), repeats.size):
            return table
    return replace(table, times=days, has_rows_in_parts=True)


def _with_statistics(
    table: Table, variables: dict[str, ParsedColumn], stamps: np.ndarray
) -> dict[str, ParsedColumn]:
    """Give each variable the statistic that its file states or its provider implies.

    Warn of the inputs that thereby turn out to be something else than a day's value.
    """
    result = {}
    has_days = bool(table.keys.keys() & {"day", "day_of_year"})
    for name, variable in variables.items():
        statistic, problem = variable.statistic, ""
        if statistic == "point" and times.are_days(stamps):
            statistic, problem = ONE_READING, "one reading a day, and not the day's mean or total"
        elif name in table.provider.monthly_extremes and not has_days and times.are_monthly(stamps):
            extreme = table.provider.monthly_extremes[name]
            statistic = f"{extreme} within days time: {extreme} over days"
            problem = f"the {extreme} of each month, and not the mean of its days' values"
        if problem and roles_of(name, variable.description):
            warn(f"{table.source}: {name} is {problem}, so it is not used as an input.")
        result[name] = variable._replace(statistic=statistic)
    return result


def _dated_from_ends(table: ParsedTable) -> list[ParsedTable]:
    """Date the values of a table whose stamps are the ends of days.

    If the days end in the morning, the minima get a table of their own, dated one day later.
    """
    days = times.date_hours_before(table.times, _HOURS_TO_MIDDLE)
    dawns = times.date_hours_before(table.times, _HOURS_TO_MINIMUM)
    table = replace(table, times=days, was_stamped_at_end=True)
    minima = {name: v for name, v in table.variables.items() if _is_minimum(name, v)}
    if not minima or np.array_equal(days, dawns):
        return [table]
    others = {name: v for name, v in table.variables.items() if name not in minima}
    parts = [replace(table, variables=others), replace(table, times=dawns, variables=minima)]
    return [part for part in parts if part.variables]


def _is_minimum(name: str, variable: ParsedColumn) -> bool:
    """Tell whether a column is a minimum temperature, or one such as "min_air_temp_q" beside it."""
    roles = roles_of(name, variable.description)
    is_lowest = variable.statistic == "minimum" and roles == ("tmean",)
    return is_lowest or roles == ("tmin",) or bool(re.match(r"min_\w+_temp", name))


def _keep_whole_days(table: Table) -> Table:
    """Where rows for 24 hours are mixed with shorter ones, keep only one kind, with a warning.

    It is those for 24 hours, unless they cover less than half as much time as the others.
    """
    column = table.keys.get("period")
    if column is None:
        return table
    hours = column.per_row(pd.to_numeric(list(column.texts), errors="coerce"))
    is_whole_day, name = hours == 24, column.heading.name
    fix = "For all, pass " + option("columns", {"period": None})
    if 2 * hours[is_whole_day].sum() < np.nansum(hours[~is_whole_day]) or not is_whole_day.any():
        return table.drop_rows(is_whole_day, f", where {name} is 24, among shorter steps. " + fix)
    return table.drop_rows(~is_whole_day, f", where {name} is not 24. " + fix)


def reconcile_ids(tables: Sequence[ParsedTable], known_ids: Collection[str]) -> list[ParsedTable]:
    """Correct the ids that tables have only from a preamble or from the name of their file.

    Tables with one id that lie far apart are named after their files instead. Files that each
    hold other variables are taken for one station, with a warning, unless the caller gives a
    position under the name of one of them, which is then among the ``known_ids``.
    """
    by_id = defaultdict(list)
    for table in tables:
        if table.label is not None:
            by_id[table.ids[0]].append(table)
    new_ids: dict[ParsedTable, str] = {}
    for station, group in by_id.items():
        # Programs that write weather files for crop models put one id into all of them.
        if _lie_apart(group):
            new_ids |= _ids_from_files(group)
        else:
            _warn_of_namesakes(station, group)
    tables = [_rename_station(t, new_ids[t]) if t in new_ids else t for t in tables]

    are_one_station = (
        all(table.label == table.ids[0] for table in tables)
        and not any(stations.normalise_id(table.label) in known_ids for table in tables)
        and _hold_different_variables(tables)
        and not _lie_apart(tables)
        and len({name for t in tables for name in t.metadata["station_name"].values()}) <= 1
    )
    if not are_one_station:
        return tables
    labels = [str(table.label) for table in tables]
    name = os.path.commonprefix(labels).rstrip("_-. ") or labels[0]  # noqa: RUF071
    sources = listing(dict.fromkeys(table.source for table in tables))
    warn(
        f"{sources} name no station and hold different variables, so they were taken as one "
        "station. To say so, pass " + option("station", name) + "."
    )
    return [_rename_station(table, name) for table in tables]


def _ids_from_files(tables: Sequence[ParsedTable]) -> dict[ParsedTable, str]:
    """Name each table's station after its file, or its path if files of one name lie apart."""
    by_label = defaultdict(list)
    for table in tables:
        by_label[str(table.label)].append(table)
    return {
        table: table.source if _lie_apart(group) else label
        for label, group in by_label.items()
        for table in group
    }


def _warn_of_namesakes(station: str, tables: Sequence[ParsedTable]) -> None:
    """Warn if files in different folders are one station only because they have the same name."""
    unplaced = [t for t in tables if t.label == station and not t.metadata["latitude"]]
    if unplaced and len({PurePath(table.source).parent for table in tables}) > 1:
        sources = listing(dict.fromkeys(table.source for table in tables), 3)
        warn(
            f"{sources} have the same name and no station id, so they were taken as one station. "
            "If they are not, rename them. If they are, pass " + option("station", station) + "."
        )


def check_one_place_each(tables: Sequence[ParsedTable], placed: Collection[str]) -> None:
    """Refuse to join tables under one id if they state positions that lie far apart.

    There is only a warning for a smaller difference, and for the stations that are ``placed``:
    those whose latitude the caller gives.
    """
    for meaning, far in FAR_APART.items():
        sources_by_station: dict[str, dict[float, str]] = defaultdict(dict)
        for table in tables:
            for station, value in table.metadata.get(meaning, {}).items():
                sources_by_station[station][value] = table.source
        for station, sources in sources_by_station.items():
            if (spread := coordinates.spread(list(sources), meaning)) <= _MOVED[meaning]:
                continue
            low, high = (f"{value:g} in {sources[value]}" for value in (min(sources), max(sources)))
            problem = f"The {meaning} of station {station} is {low} and {high}."
            if spread > far and station not in placed:
                raise TableError(
                    f"{problem} If these are two stations, give each its own id, or read them "
                    "separately. If they are one, give its position with "
                    + joined(", ", (option(role, Placeholder("<number>")) for role in FAR_APART))
                    + "."
                )
            warn(f"{problem} The files were joined as one station. Check that they are.")


def _lie_apart(tables: Sequence[ParsedTable]) -> bool:
    """Tell whether the positions that the tables state are too far apart for one station."""
    for meaning, far in FAR_APART.items():
        values = [value for table in tables for value in table.metadata.get(meaning, {}).values()]
        if values and coordinates.spread(values, meaning) > far:
            return True
    return False


def _hold_different_variables(tables: Sequence[ParsedTable]) -> bool:
    """Tell whether there are several files, all with numbers, of which no two share a variable."""
    files_by_variable = defaultdict(set)
    for table in tables:
        for name, variable in table.variables.items():
            if variable.values.dtype.kind == "f":
                identity = roles_of(name, variable.description) or fold(name)
                files_by_variable[identity].add(table.label)
    all_files = {table.label for table in tables}
    return (
        len(all_files) > 1
        and set().union(*files_by_variable.values()) == all_files
        and all(len(files) == 1 for files in files_by_variable.values())
    )


def _rename_station(table: ParsedTable, station: str) -> ParsedTable:
    """Give the one station of a table another id, in its rows and in its metadata."""
    metadata = {
        meaning: dict(zip([station], by_station.values(), strict=False))
        for meaning, by_station in table.metadata.items()
    }
    return replace(table, ids=table.ids.rename_categories([station]), metadata=metadata)
