"""Lay the rows of one or more tables on a (time, station) grid."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from xsolar.errors import TableError, listing, warn
from xsolar.inputs.names.headings import roles_of
from xsolar.inputs.time.time_axis import STAMP
from xsolar.io.table import join
from xsolar.io.table.body import check_density
from xsolar.io.table.headings import distinct_name
from xsolar.io.table.records import Records
from xsolar.io.table.stations import Facts
from xsolar.io.table.table import name_lines

MAX_VALUES = 500_000_000
_LONGEST_FIXED_TEXT = 100

_COORDINATES = {
    "latitude": ("lat", {"standard_name": "latitude", "units": "degrees_north"}),
    "longitude": ("lon", {"standard_name": "longitude", "units": "degrees_east"}),
    "elevation": ("elevation", {"standard_name": "surface_altitude", "units": "m"}),
    "station_name": ("station_name", {"long_name": "station name"}),
}

Slots = dict[Records, np.ndarray]
"""For each table, the position of each of its rows in the flattened grid."""


def station_ids(parts: Sequence[Records]) -> list[str]:
    """All stations, in the order in which they first appear."""
    return list(dict.fromkeys(station for part in parts for station in part.ids.categories))


def assemble(parts: Sequence[Records], facts: Sequence[Facts]) -> xr.Dataset:
    """Build the Dataset. Of two facts about a station, the later one counts."""
    dim, times = _time_axis(parts)
    stations = pd.Index(station_ids(parts))
    holders = defaultdict(list)
    for part in parts:
        for name in part.variables:
            holders[name].append(part)
    _check_size(parts, len(times), len(stations), len(holders))
    slots = {
        part: times.get_indexer(part.times) * len(stations)
        + stations.get_indexer(part.ids.categories)[part.ids.codes]
        for part in parts
    }
    monthly = dim == "month" or (len(times) > 1 and times.is_month_start.all())

    def variable(name: str, group: list[Records]) -> xr.Variable:
        attrs = _attributes(name, group, monthly)
        values = _fill(name, {part: slots[part] for part in group}, len(times) * len(stations))
        return xr.Variable((dim, "station"), values.reshape(len(times), -1), attrs)

    variables = _variables(holders, variable)
    _report_repeats(slots)
    time_attrs = {"standard_name": "time"} if dim == "time" else {}
    if any(part.redated for part in parts):
        time_attrs[STAMP] = "start"
    coords = {
        dim: (dim, times, time_attrs),
        "station": ("station", _text_array(list(stations)), {"long_name": "station id"}),
    }
    return xr.Dataset(coords=coords | _station_coordinates(facts, stations)).assign(variables)


def _variables(
    holders: dict[str, list[Records]], build: Callable[[str, list[Records]], xr.Variable]
) -> dict[str, xr.Variable]:
    """Build each variable from the tables that hold it, under a name that is free."""
    taken = {"time", "month", "station", *(name for name, _ in _COORDINATES.values())}
    variables = {}
    for name, group in holders.items():
        try:
            found = {name: build(name, group)}
        except TableError:
            if not (groups := join.namesakes(name, group)):
                raise
            found = {key: build(name, members) for key, members in groups.items()}
        for key, value in found.items():
            if key in taken or key != name:
                key = distinct_name(key, taken | holders.keys())
            variables[key] = value
            taken.add(key)
    return variables


def _report_repeats(slots: Slots) -> None:
    for part, rows in slots.items():
        ordered = np.sort(rows)
        if (ordered[1:] == ordered[:-1]).any():
            repeats = part.lines[pd.Index(rows).duplicated()]
            warn(
                f"{part.source}: the time and station of an earlier row recur on "
                f"{name_lines(np.unique(repeats))}. The values agree, so the rows were merged."
            )


def _check_size(parts: Sequence[Records], times: int, stations: int, variables: int) -> None:
    what = f"{times:,} times, {stations:,} stations and {variables:,} variables"
    fix = "Read fewer files, or only some columns with variables='<column>'."
    if times * stations * variables > MAX_VALUES:
        raise TableError(f"{what} exceed the limit of {MAX_VALUES:,} values. {fix}")
    cells = max(variables, 1) * sum(len(part.lines) for part in parts)
    fix = "The stations have hardly a time in common. Check the column of ids, or read them apart."
    check_density(times * stations * variables, cells, what, fix)


def _text_array(texts: list[str]) -> np.ndarray:
    """An array of fixed width would give every text the room of the longest."""
    return np.array(texts, str if max(map(len, texts)) <= _LONGEST_FIXED_TEXT else object)


def _time_axis(parts: Sequence[Records]) -> tuple[str, pd.Index]:
    climatologies = [part.source for part in parts if part.times.dtype.kind != "M"]
    if not climatologies:
        stamps = np.concatenate([part.times for part in parts])
        return "time", pd.Index(stamps).unique().sort_values()
    if len(climatologies) < len(parts):
        raise TableError(
            f"{listing(climatologies)} has months without a year, and the other tables have "
            "dates. Read them separately."
        )
    return "month", pd.Index(np.arange(1, 13))


def _fill(name: str, slots: Slots, size: int) -> np.ndarray:
    """Put a variable's values in their slots, and refuse two different values for one slot."""
    known = {part: _known(part.variables[name].values) for part in slots}
    kinds = {part.variables[name].values.dtype.kind: part for part in slots if known[part].any()}
    if len(kinds) > 1:
        raise TableError(
            f"{name} holds numbers in {kinds['f'].source} but text in {kinds['O'].source}. "
            f"Pass its marks as missing={_first_word(kinds['O'], name)!r}."
        )
    grid = np.full(size, "", dtype=object) if "O" in kinds else np.full(size, np.nan)
    filled = {p: (slots[p][rows], p.variables[name].values[rows]) for p, rows in known.items()}
    for where, values in filled.values():
        grid[where] = values
    for where, values in filled.values():
        if (overwritten := grid[where] != values).any():
            raise _conflict(name, where[overwritten.argmax()], slots)
    return grid


def _first_word(part: Records, name: str) -> str:
    return str(next(filter(None, part.variables[name].values)))[:60]


def _known(values: np.ndarray) -> np.ndarray:
    return values != "" if values.dtype == object else ~np.isnan(values)


def _conflict(name: str, slot: int, slots: Slots) -> TableError:
    places: dict[float | str, str] = {}
    for part, rows in slots.items():
        values = part.variables[name].values
        for row in np.flatnonzero((rows == slot) & _known(values)):
            places.setdefault(values[row], f"{values[row]} ({part.source}, line {part.lines[row]})")
            station, time = part.ids[row], part.times[row]
    when = f"month {time}" if time.dtype.kind != "M" else str(pd.Timestamp(time))
    return TableError(
        f"{name} of station {station} at {when.removesuffix(' 00:00:00')} is both "
        f"{' and '.join(list(places.values())[:2])}. {_remedy(name, slots)}"
    )


def _remedy(name: str, slots: Slots) -> str:
    """Look for a column that tells the rows apart, or else for the columns that do agree."""
    part, rows = next(iter(slots.items()))
    if pd.Index(rows).duplicated().mean() < 0.25:
        return "Remove one of the two."
    frames = {
        key: pd.DataFrame({"slot": rows, "value": v.values}) for key, v in part.variables.items()
    }
    for key, frame in sorted(frames.items(), key=lambda item: item[1]["value"].nunique()):
        values = frame["value"]
        whole = values.dtype == object or (values % 1 == 0).all()
        if whole and 2 * values.nunique() <= len(rows) and not frame.duplicated().any():
            return (
                f"The column {key} tells such rows apart. If it names the station, pass "
                f"columns={ {'station': key}!r}, or likewise for 'variable', 'day' or 'hour'."
            )
    agree = [
        key for key, frame in frames.items() if frame.dropna().drop_duplicates()["slot"].is_unique
    ]
    others = f", or read only the columns that agree: variables={agree!r}" if agree else ""
    return f"Remove one of the two{others}."


def _attributes(name: str, parts: list[Records], monthly: bool) -> dict[str, str]:
    units = {unit: part.source for part in parts if (unit := part.variables[name].unit)}
    if len(units) > 1:
        found = " and ".join(f"{unit!r} in {source}" for unit, source in list(units.items())[:2])
        raise TableError(f"The unit of {name} is {found}. Read them separately.")
    attrs = {"units": next(iter(units), ""), "long_name": parts[0].variables[name].description}
    if monthly and _is_total(name, attrs["long_name"], attrs["units"]):
        attrs["cell_methods"] = "time: sum"
    return {key: value for key, value in attrs.items() if value}


def _is_total(name: str, description: str, unit: str) -> bool:
    """Whether the heading of a monthly value says that the days were added up."""
    words = set(re.findall(r"[a-z]+", f"{name} {description} {unit}".lower()))
    adds_up = {"radiation", "sunshine", "precipitation"}.intersection(roles_of(name, description))
    return bool(adds_up and words & {"total", "sum"} and not words & {"daily", "day", "d", "mean"})


def _station_coordinates(facts: Sequence[Facts], stations: pd.Index) -> dict[str, xr.Variable]:
    coordinates = {}
    for meaning, (name, attrs) in _COORDINATES.items():
        known = {key: value for fact in facts for key, value in fact.get(meaning, {}).items()}
        if not known:
            continue
        absent = "" if meaning == "station_name" else np.nan
        values = [known.get(station, absent) for station in stations]
        coordinates[name] = xr.Variable(
            "station", _text_array(values) if absent == "" else values, dict(attrs)
        )
        if meaning == "latitude" and (lacking := [s for s in stations if s not in known]):
            warn(f"No latitude for station {listing(lacking)}. Add it to the station list.")
    return coordinates
