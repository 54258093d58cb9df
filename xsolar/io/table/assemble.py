"""Lay the rows of all parsed tables on one (time, station) grid, as a Dataset.

Each row has a *slot*, which is its position in the flattened grid. Rows may share a slot, within
a table or across tables, as long as their values agree. A few that do not become missing. If
there are many, the error looks for the cause, such as a column of stations that was not recognised.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from xsolar.advice import message_of, option
from xsolar.errors import TableError, listing, warn
from xsolar.inputs.names.headings import roles_of
from xsolar.inputs.time.time_axis import STAMP
from xsolar.io.table.headings import distinct_name, netcdf_name
from xsolar.io.table.irregular import are_few, distinct_lines, name_lines, warn_left_out
from xsolar.io.table.parsing import ParsedTable
from xsolar.io.table.stations import StationMetadata
from xsolar.io.table.table import check_density

#: The most values in the Dataset, over all its variables. As floats they take 4 GB.
MAX_VALUES = 500_000_000
# Texts of up to this many characters are stored at a fixed width, and longer ones as objects.
_MAX_FIXED_WIDTH = 100

# Fewer rows than this do not show a station's time step.
_FEWEST_ROWS_FOR_STEP = 3

# For each kind of metadata, the name and the attributes of its coordinate.
_COORDINATES = {
    "latitude": ("lat", {"standard_name": "latitude", "units": "degrees_north"}),
    "longitude": ("lon", {"standard_name": "longitude", "units": "degrees_east"}),
    "elevation": ("elevation", {"standard_name": "surface_altitude", "units": "m"}),
    "station_name": ("station_name", {"long_name": "station name"}),
}

#: For each table, the position of each of its rows in the flattened grid.
TableSlots = dict[ParsedTable, np.ndarray]


def station_ids(tables: Sequence[ParsedTable]) -> list[str]:
    """List all stations, in the order in which they first appear."""
    return list(dict.fromkeys(station for table in tables for station in table.ids.categories))


def assemble(
    tables: Sequence[ParsedTable], metadata: Sequence[StationMetadata], strict: bool
) -> xr.Dataset:
    """Build the Dataset. Where two sources of metadata tell of a station, the later one counts.

    With ``strict``, any two different values for one time and station are refused.
    """
    dim, times = _time_axis(tables)
    stations = pd.Index(station_ids(tables))
    tables_by_variable = defaultdict(list)
    for table in tables:
        for name in table.variables:
            tables_by_variable[name].append(table)
    _check_size(tables, len(times), len(stations), len(tables_by_variable))
    slots = {
        table: times.get_indexer(table.times) * len(stations)
        + stations.get_indexer(table.ids.categories)[table.ids.codes]
        for table in tables
    }
    if dim == "time":
        _check_one_time_step(slots, times, stations)
    is_monthly = dim == "month" or (len(times) > 1 and times.is_month_start.all())

    # For each slot with different values, the error about the first variable that has them.
    conflicts: dict[int, TableError] = {}

    def build(name: str, group: list[ParsedTable], last_resort: bool) -> xr.Variable:
        """Build one variable. Only as a last resort may a few conflicts become missing values."""
        attrs = _attributes(name, group, is_monthly)
        group_slots = {table: slots[table] for table in group}
        grid, disputed = _fill_grid(name, group_slots, len(times) * len(stations))
        if disputed.size:
            error = _conflict_error(name, disputed[0], group_slots)
            rows = sum(len(table.lines) for table in group)
            involved = sum(int(np.isin(at, disputed).sum()) for at in group_slots.values())
            if strict or not last_resort or not are_few(involved - disputed.size, rows):
                raise error
            conflicts.update({slot: error for slot in disputed.tolist() if slot not in conflicts})
        return xr.Variable((dim, "station"), grid.reshape(len(times), -1), attrs)

    variables = _build_variables(tables_by_variable, build)
    _warn_of_repeats(slots, conflicts)
    time_attrs = {"standard_name": "time"} if dim == "time" else {}
    if any(table.was_stamped_at_end for table in tables):
        # The days have their own dates already, and must not be moved a second time.
        time_attrs[STAMP] = "start"
    coords = {
        dim: (dim, times, time_attrs),
        "station": ("station", _text_array(list(stations)), {"long_name": "station id"}),
    }
    return xr.Dataset(coords=coords | _station_coordinates(metadata, stations)).assign(variables)


def _time_axis(tables: Sequence[ParsedTable]) -> tuple[str, pd.Index]:
    """Return "time" and the sorted times or, for tables without years, "month" and 1 to 12."""
    climatologies = [table.source for table in tables if table.times.dtype.kind != "M"]
    if not climatologies:
        times = np.concatenate([table.times for table in tables])
        return "time", pd.Index(times).unique().sort_values()
    if len(climatologies) < len(tables):
        raise TableError(
            f"{listing(climatologies)} has months without a year, and the other tables have "
            "dates. Read them separately."
        )
    return "month", pd.Index(np.arange(1, 13))


def _check_size(tables: Sequence[ParsedTable], times: int, stations: int, variables: int) -> None:
    """Refuse a grid of these sizes if it is too large, or large and almost empty."""
    cells = times * stations * variables
    what = f"{times:,} times, {stations:,} stations and {variables:,} variables"
    if cells > MAX_VALUES:
        raise TableError(
            f"{what} exceed the limit of {MAX_VALUES:,} values. Read fewer files, or only some "
            "columns with " + option("variables", "<column>") + "."
        )
    values = max(variables, 1) * sum(len(table.lines) for table in tables)
    fix = "The stations have hardly a time in common. Check the column of ids, or read them apart."
    check_density(cells, values, what, fix)


def _check_one_time_step(slots: TableSlots, times: pd.Index, stations: pd.Index) -> None:
    """Refuse a station of months beside one of days, and warn of one of days beside one of hours.

    All stations share one time axis, on which a month's value would pass for that of its first day.
    """
    is_month_start = times.to_numpy() == times.to_numpy().astype("datetime64[M]")
    is_midnight = times.to_numpy() == times.to_numpy().astype("datetime64[D]")
    if is_month_start.all():
        return
    # For "months", "days" and "shorter steps", the first station that has them, and its table.
    examples: dict[str, tuple[str, str]] = {}
    for table, table_slots in slots.items():
        row_time, row_station = np.divmod(table_slots, len(stations))
        rows, month_starts, midnights = (
            np.bincount(row_station, weights)
            for weights in (None, is_month_start[row_time], is_midnight[row_time])
        )
        for at in np.flatnonzero(rows >= _FEWEST_ROWS_FOR_STEP):
            step = "days" if midnights[at] == rows[at] else "shorter steps"
            step = "months" if month_starts[at] == rows[at] else step
            examples.setdefault(step, (stations[at], table.source))
    described = [f"station {s} in {source} has {step}" for step, (s, source) in examples.items()]
    problem = f"The time steps differ: {' and '.join(described)}."
    if "months" in examples and len(examples) > 1:
        raise TableError(f"{problem} Read them separately.")
    if len({station for station, _ in examples.values()}) > 1 and _has_days_in_pieces(times):
        warn(f"{problem} A day's value would pass for its first step's. Read them separately.")


def _has_days_in_pieces(times: pd.Index) -> bool:
    """Tell whether some day has several of these times."""
    return bool(pd.DatetimeIndex(times).normalize().has_duplicates)


def _build_variables(
    tables_by_variable: dict[str, list[ParsedTable]],
    build: Callable[[str, list[ParsedTable], bool], xr.Variable],
) -> dict[str, xr.Variable]:
    """Build each variable from the tables that hold it, under a name that nothing else has.

    If columns of one name contradict each other but belong to different measurements, each
    becomes a variable of its own. The last argument of ``build`` says that this is ruled out.
    """
    taken = {"time", "month", "station", *(name for name, _ in _COORDINATES.values())}
    variables = {}
    for name, tables in tables_by_variable.items():
        groups = _group_by_companion(name, tables)
        try:
            built = {name: build(name, tables, not groups)}
        except TableError:
            if not groups:
                raise
            built = {new_name: build(name, group, True) for new_name, group in groups.items()}
        for new_name, variable in built.items():
            if new_name in taken or new_name != name:
                new_name = distinct_name(new_name, taken | tables_by_variable.keys())
            variables[new_name] = variable
            taken.add(new_name)
    return variables


def _group_by_companion(name: str, tables: Sequence[ParsedTable]) -> dict[str, list[ParsedTable]]:
    """Group the tables that have a column of this name by the first column that sets each apart.

    A file of sunshine and a file of rain each have their own "Quality", so the groups are
    "Quality_sunshine" and "Quality_rain". The result is empty if the columns are one variable,
    and should agree: if they are the same measurement, or nothing sets the tables apart.
    """
    headings = []
    for table in tables:
        headings.append([(key, variable.description) for key, variable in table.variables.items()])
    common = set(headings[0]).intersection(*headings)
    variable = tables[0].variables[name]
    if (name, variable.description) in common and (variable.unit or roles_of(name)):
        return {}
    groups = defaultdict(list)
    for table, headings_of_table in zip(tables, headings, strict=True):
        distinctive = [heading for heading in headings_of_table if heading not in common]
        if not distinctive:
            return {}
        companion, description = distinctive[0]
        # If all tables have a column of that name, only its description tells them apart.
        suffix = description if all(companion in t.variables for t in tables) else companion
        groups[netcdf_name(f"{name}_{suffix}")].append(table)
    return groups if len(groups) > 1 else {}


def _attributes(name: str, tables: list[ParsedTable], is_monthly: bool) -> dict[str, str]:
    """Make a variable's attributes, and refuse tables that give it different units."""
    source_of_unit = {unit: t.source for t in tables if (unit := t.variables[name].unit)}
    if len(source_of_unit) > 1:
        stated = [f"{unit!r} in {source}" for unit, source in source_of_unit.items()]
        raise TableError(f"The unit of {name} is {' and '.join(stated[:2])}. Read them separately.")
    unit, description = next(iter(source_of_unit), ""), tables[0].variables[name].description
    with_unit = {s for t in tables if t.variables[name].unit for s in t.ids.categories}
    if unit and (
        silent := [t.source for t in tables if not with_unit.issuperset(t.ids.categories)]
    ):
        warn(
            f"{name} has no unit in {listing(silent, 3)}. It was taken to be in {unit!r}, as in "
            f"{source_of_unit[unit]}. If it is not, read them separately."
        )
    attrs = {"units": unit, "long_name": description}
    if len(statistics := {t.variables[name].statistic for t in tables} - {""}) > 1:
        raise TableError(f"{name} is another statistic in some files. Read them separately.")
    if statistics:
        attrs["cell_methods"] = f"time: {statistics.pop()}"
    elif is_monthly and _is_total(name, description, unit):
        attrs["cell_methods"] = "time: sum"
    return {key: value for key, value in attrs.items() if value}


def _is_total(name: str, description: str, unit: str) -> bool:
    """Tell whether the heading of a monthly value says that the days were added up."""
    words = set(re.findall(r"[a-z]+", f"{name} {description} {unit}".lower()))
    adds_up = {"radiation", "sunshine", "precipitation"}.intersection(roles_of(name, description))
    return bool(adds_up and words & {"total", "sum"} and not words & {"daily", "day", "d", "mean"})


def _fill_grid(name: str, slots: TableSlots, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Put a variable's values into their slots in a flat array, of floats or of strings.

    Also return the slots that were given different values. They are missing in the array. Refuse
    numbers in one table beside words in another.
    """
    placements, table_of_kind = [], {}
    for table, table_slots in slots.items():
        values = table.variables[name].values
        is_present = _is_present(values)
        placements.append((table_slots[is_present], values[is_present]))
        if is_present.any():
            table_of_kind[values.dtype.kind] = table
    if len(table_of_kind) > 1:
        with_numbers, with_words = table_of_kind["f"], table_of_kind["O"]
        first_word = str(next(filter(None, with_words.variables[name].values)))[:60]
        raise TableError(
            f"{name} holds numbers in {with_numbers.source} but text in {with_words.source}. "
            "Pass its marks as " + option("missing", first_word) + "."
        )
    grid = np.full(size, "", dtype=object) if "O" in table_of_kind else np.full(size, np.nan)
    for where, values in placements:
        grid[where] = values
    disputed = pd.unique(np.concatenate([at[grid[at] != values] for at, values in placements]))
    grid[disputed] = "" if grid.dtype == object else np.nan
    return grid, disputed


def _is_present(values: np.ndarray) -> np.ndarray:
    """Mark the values that are not missing: not NaN, or for strings not blank."""
    return values != "" if values.dtype == object else ~np.isnan(values)


def _conflict_error(name: str, slot: int, slots: TableSlots) -> TableError:
    """Make the error for a variable with different values in one slot. It quotes two of them."""
    quotes: dict[float | str, str] = {}
    for table, table_slots in slots.items():
        values = table.variables[name].values
        for row in np.flatnonzero((table_slots == slot) & _is_present(values)):
            value = values[row]
            quotes.setdefault(value, f"{value} ({table.source}, line {table.lines[row]})")
            station, time = table.ids[row], table.times[row]
    if time.dtype.kind == "M":
        when = str(pd.Timestamp(time)).removesuffix(" 00:00:00")
    else:
        when = f"month {time}"
    both = " and ".join(list(quotes.values())[:2])
    first_table = next(iter(slots))
    fix = _fix_for_conflict(first_table, slots[first_table])
    return TableError(f"{name} of station {station} at {when} is both {both}. " + fix)


def _fix_for_conflict(table: ParsedTable, slots: np.ndarray) -> str:
    """Say what to do about rows of a table that share a slot and disagree.

    If a quarter or more of the rows are repeats, a key was probably missed. Then offer a column
    of a few words or integers that tells the rows apart, or else the columns that do agree.
    """
    if pd.Index(slots).duplicated().mean() < 0.25:
        return "Remove one of the two."
    frames = {
        name: pd.DataFrame({"slot": slots, "value": variable.values})
        for name, variable in table.variables.items()
    }
    for name, frame in sorted(frames.items(), key=lambda item: item[1]["value"].nunique()):
        values = frame["value"]
        is_discrete = values.dtype == object or (values % 1 == 0).all()
        if is_discrete and 2 * values.nunique() <= len(slots) and not frame.duplicated().any():
            return (
                f"The column {name} tells such rows apart. If it names the station, pass "
                + option("columns", {"station": name})
                + ", or likewise for 'variable', 'day' or 'hour'."
            )
    agreeing = [
        name for name, frame in frames.items() if frame.dropna().drop_duplicates()["slot"].is_unique
    ]
    if not agreeing:
        return "Remove one of the two."
    only = option("variables", agreeing)
    return "Remove one of the two, or read only the columns that agree: " + only + "."


def _warn_of_repeats(slots: TableSlots, conflicts: dict[int, TableError]) -> None:
    """Warn of the slots whose values conflict, and of other rows that share a slot in one table."""
    if conflicts:
        first = message_of(next(iter(conflicts.values())))
        where = "there" if len(conflicts) == 1 else f"at all {len(conflicts):,} such times"
        warn_left_out(len(conflicts), first + f" The values that differ are missing {where}.")
    for table, table_slots in slots.items():
        ordered = np.sort(table_slots)
        if not (ordered[1:] == ordered[:-1]).any():
            continue
        agrees = pd.Index(table_slots).duplicated() & ~np.isin(table_slots, list(conflicts))
        if (lines := distinct_lines(table.lines[agrees])).size and not table.has_rows_in_parts:
            warn_left_out(
                lines.size,
                f"{table.source}: the time and station of an earlier row recur on "
                f"{name_lines(lines)}. The values agree, so the rows were merged.",
            )


def _station_coordinates(
    metadata: Sequence[StationMetadata], stations: pd.Index
) -> dict[str, xr.Variable]:
    """Make the coordinates of position and name that any source gives. Later sources override.

    Warn if only some of the stations have a latitude.
    """
    coordinates = {}
    for meaning, (name, attrs) in _COORDINATES.items():
        by_station = {}
        for source in metadata:
            by_station.update(source.get(meaning, {}))
        if not by_station:
            continue
        if meaning == "station_name":
            values = _text_array([by_station.get(station, "") for station in stations])
        else:
            values = np.array([by_station.get(station, np.nan) for station in stations])
        coordinates[name] = xr.Variable("station", values, dict(attrs))
        if meaning == "latitude" and (lacking := [s for s in stations if s not in by_station]):
            warn(f"No latitude for station {listing(lacking)}. Add it to the station list.")
    return coordinates


def _text_array(texts: list[str]) -> np.ndarray:
    """Make an array of strings. It holds objects if one is long, lest all take as much room."""
    return np.array(texts, str if max(map(len, texts)) <= _MAX_FIXED_WIDTH else object)
