"""Parse each tidy table into arrays, and decide which tables describe the same station.

`parse_table` has `times`, `stations` and `values` read their columns. A table that names no
station in its rows gets a provisional id from its preamble or its file name, which
`reconcile_ids` corrects once all the tables are known.
"""

import os
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from xsolar.advice import option
from xsolar.errors import listing, warn
from xsolar.inputs.names.headings import fold, roles_of
from xsolar.io.table import stations, times
from xsolar.io.table.stations import StationMetadata
from xsolar.io.table.table import ReadOptions, Table
from xsolar.io.table.values import ParsedColumn, read_variables

# Tables whose latitudes or longitudes differ by more degrees than this are of different stations.
_SAME_PLACE_DEGREES = 0.2
# The least share of rows that must cover 24 hours for a table to count as daily. It is half the
# share in a table that has a row for each hour and one for the day.
_MIN_SHARE_OF_WHOLE_DAYS = 0.02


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
    was_stamped_at_end: bool


def parse_table(table: Table, options: ReadOptions, known_ids: Collection[str]) -> ParsedTable:
    """Read the time, the station and the values of each row of a tidy table.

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
    ends_days = (table.provider.stamped_at_end or "period" in keys) and times.are_days(stamps)
    if ends_days:
        stamps = times.days_ending_at(stamps)

    variables = read_variables(table, options)
    metadata = stations.metadata_in_table(table, ids)
    return ParsedTable(
        table.source, table.lines, stamps, ids, variables, metadata, label, ends_days
    )


def _keep_whole_days(table: Table) -> Table:
    """Keep only the rows for 24 hours, if a column gives each row's hours and enough have 24."""
    column = table.keys.get("period")
    if column is None:
        return table
    is_whole_day = column.per_row([text in ("24", "24.0") for text in column.texts])
    if is_whole_day.mean() < _MIN_SHARE_OF_WHOLE_DAYS:
        return table
    fix = "For all, pass " + option("columns", {"period": None})
    return table.drop_rows(~is_whole_day, f", where {column.heading.name} is not 24. " + fix)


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
    # Programs that write weather files for crop models put one id into all of them.
    misnamed = {table for group in by_id.values() if _lie_apart(group) for table in group}
    tables = [_rename_station(t, str(t.label)) if t in misnamed else t for t in tables]

    are_one_station = (
        all(table.label == table.ids[0] for table in tables)
        and not any(stations.normalise_id(table.label) in known_ids for table in tables)
        and _hold_different_variables(tables)
        and not _lie_apart(tables)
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


def _lie_apart(tables: Sequence[ParsedTable]) -> bool:
    """Tell whether the positions that the tables state are too far apart for one station."""
    for meaning in ("latitude", "longitude"):
        degrees = [value for table in tables for value in table.metadata.get(meaning, {}).values()]
        if degrees and max(degrees) - min(degrees) > _SAME_PLACE_DEGREES:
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
    metadata = {}
    for meaning, by_station in table.metadata.items():
        for value in by_station.values():
            metadata[meaning] = {station: value}
    return replace(table, ids=table.ids.rename_categories([station]), metadata=metadata)
