"""Lay the rows of one or more tables on a (time, station) grid."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from xsolar.errors import TableError, listing, warn
from xsolar.io.table.headings import distinct_name
from xsolar.io.table.records import Records
from xsolar.io.table.stations import Facts
from xsolar.io.table.table import name_lines

MAX_VALUES = 500_000_000

_COORDINATES = {
    "latitude": ("lat", {"standard_name": "latitude", "units": "degrees_north"}),
    "longitude": ("lon", {"standard_name": "longitude", "units": "degrees_east"}),
    "elevation": ("elevation", {"standard_name": "surface_altitude", "units": "m"}),
    "station_name": ("station_name", {"long_name": "station name"}),
}


def station_ids(parts: Sequence[Records]) -> list[str]:
    """All stations, in the order in which they first appear."""
    return list(dict.fromkeys(station for part in parts for station in part.ids.categories))


def assemble(parts: Sequence[Records], facts: Sequence[Facts]) -> xr.Dataset:
    """Build the Dataset. Of two facts about a station, the later one counts."""
    dim, times = _time_axis(parts)
    stations = pd.Index(station_ids(parts))
    names = list(dict.fromkeys(name for part in parts for name in part.variables))
    if len(times) * len(stations) * len(names) > MAX_VALUES:
        raise TableError(
            f"{len(times):,} times, {len(stations):,} stations and {len(names):,} variables exceed "
            f"the limit of {MAX_VALUES:,} values. Read fewer files, or choose some variables=."
        )
    # The position of each row in the flattened grid.
    slots = {
        part: np.searchsorted(times, part.times) * len(stations)
        + stations.get_indexer(part.ids.categories)[part.ids.codes]
        for part in parts
    }

    ds = xr.Dataset(
        coords={
            dim: (dim, times, {"standard_name": "time"} if dim == "time" else {}),
            "station": ("station", stations.to_numpy(str), {"long_name": "station id"}),
            **_station_coordinates(facts, stations),
        }
    )
    reserved = ["time", "month", "station", *(name for name, _ in _COORDINATES.values()), *names]
    for name in names:
        holders = {part: rows for part, rows in slots.items() if name in part.variables}
        values = _fill(name, holders, len(times) * len(stations)).reshape(len(times), -1)
        key = distinct_name(name, reserved) if reserved.count(name) > 1 else name
        ds[key] = (dim, "station"), values, _attributes(name, list(holders))

    for part, rows in slots.items():
        if (repeats := pd.Index(rows).duplicated()).any():
            warn(
                f"{part.source}: the time and station of an earlier row recur on "
                f"{name_lines(part.lines[repeats])}. The values agree, so the rows were merged."
            )
    return ds


def _time_axis(parts: Sequence[Records]) -> tuple[str, np.ndarray]:
    climatologies = [part.source for part in parts if part.times.dtype.kind != "M"]
    if not climatologies:
        return "time", np.unique(np.concatenate([part.times for part in parts]))
    if len(climatologies) < len(parts):
        raise TableError(
            f"{listing(climatologies)} has months without a year, and the other tables have "
            "dates. Read them separately."
        )
    return "month", np.arange(1, 13)


def _fill(name: str, slots: dict[Records, np.ndarray], size: int) -> np.ndarray:
    """Put a variable's values in their slots, and refuse two different values for one slot."""
    known = {part: _known(part.variables[name].values) for part in slots}
    kinds = {part.variables[name].values.dtype.kind: part for part in slots if known[part].any()}
    if len(kinds) > 1:
        raise TableError(
            f"{name} holds numbers in {kinds['f'].source} but text in {kinds['O'].source}. "
            "Pass its marks as missing=, or leave it out of variables=."
        )
    grid = np.full(size, "", dtype=object) if "O" in kinds else np.full(size, np.nan)
    filled = {p: (slots[p][rows], p.variables[name].values[rows]) for p, rows in known.items()}
    for where, values in filled.values():
        grid[where] = values
    for where, values in filled.values():
        if (overwritten := grid[where] != values).any():
            raise _conflict(name, where[overwritten.argmax()], slots)
    return grid


def _known(values: np.ndarray) -> np.ndarray:
    return values != "" if values.dtype == object else ~np.isnan(values)


def _conflict(name: str, slot: int, slots: dict[Records, np.ndarray]) -> TableError:
    places: dict[float | str, str] = {}
    for part, rows in slots.items():
        values = part.variables[name].values
        for row in np.flatnonzero((rows == slot) & _known(values)):
            places.setdefault(values[row], f"{values[row]} ({part.source}, line {part.lines[row]})")
            station, time = part.ids[row], part.times[row]
    when = f"month {time}" if time.dtype.kind != "M" else str(pd.Timestamp(time))
    return TableError(
        f"{name} of station {station} at {when.removesuffix(' 00:00:00')} is both "
        f"{' and '.join(list(places.values())[:2])}. Remove one, or name the column that tells "
        "them apart: columns={'station': ...}, or likewise 'year', 'day' or 'hour'."
    )


def _attributes(name: str, parts: list[Records]) -> dict[str, str]:
    units = {unit: part.source for part in parts if (unit := part.variables[name].unit)}
    if len(units) > 1:
        found = " and ".join(f"{unit!r} in {source}" for unit, source in list(units.items())[:2])
        raise TableError(f"The unit of {name} is {found}. Read them separately.")
    attrs = {"units": next(iter(units), ""), "long_name": parts[0].variables[name].description}
    return {key: value for key, value in attrs.items() if value}


def _station_coordinates(facts: Sequence[Facts], stations: pd.Index) -> dict[str, xr.Variable]:
    coordinates = {}
    for meaning, (name, attrs) in _COORDINATES.items():
        known = {key: value for fact in facts for key, value in fact.get(meaning, {}).items()}
        if not known:
            continue
        absent = "" if meaning == "station_name" else np.nan
        values = [known.get(station, absent) for station in stations]
        coordinates[name] = xr.Variable("station", values, dict(attrs))
        if meaning == "latitude" and (lacking := [s for s in stations if s not in known]):
            warn(f"No latitude for station {listing(lacking)}. Add it to latitude= or the list.")
    return coordinates
