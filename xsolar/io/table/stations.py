"""Station ids, names and positions, from a table, its preamble, a station list or arguments."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from xsolar.errors import TableError, listing, warn
from xsolar.io.table import times
from xsolar.io.table.column import Cells, Column
from xsolar.io.table.headings import fold
from xsolar.io.table.keys import COORDINATES, Declared, find_list_keys
from xsolar.io.table.position import RANGES, read_coordinate
from xsolar.io.table.preamble import Entry
from xsolar.io.table.table import Table
from xsolar.io.table.values import is_missing

Facts = dict[str, dict[str, Any]]
"""For a coordinate or "station_name", its value at each station where it is known."""
Position = float | Mapping[str, float]


def read_ids(
    table: Table, station: str | None, stamps: np.ndarray, known: Collection[str]
) -> tuple[pd.Categorical, str | None]:
    """The station of each row and, if the table has to be named, the name of its file or sheet.

    The known ids are those for which the caller gives a position.
    """
    column, alone = table.keys.get("station"), np.zeros(len(table.lines), np.int8)
    if column and station is not None and len(column.texts) > 1:
        raise TableError(
            f"station={station!r} names one station, but {table.source} holds "
            f"{listing(column.texts)}. Leave it out."
        )
    if station is not None:
        return pd.Categorical.from_codes(alone, [str(station)]), None
    if column and "" in column.texts:
        raise column.error("", "names no station. Fill in the id on every row.")
    if column and len(column.texts) > 1:
        return pd.Categorical.from_codes(column.index, list(column.texts)), None
    placed = not column and {"latitude", "longitude"} <= table.keys.keys()
    if placed and len((places := _places(table)).categories) > 1 and times.repeat(stamps, alone):
        return places, None
    label = next(filter(None, table.labels), "station")
    stated = column.texts[0] if column else _id_in_preamble(table) or label
    if loose(label) in known and loose(stated) not in known:
        stated = label
    return pd.Categorical.from_codes(alone, [stated]), None if column else label


def _id_in_preamble(table: Table) -> str:
    for key, value, *_ in _stated(table, "station"):
        # An id is one word. Several are more likely to describe the place.
        if (" " not in value or fold(key) == "stationid") and value[0] != "-":
            return value
    return ""


def _places(table: Table) -> pd.Categorical:
    """Name the points of a grid after their position."""
    north, east = table.keys["latitude"], table.keys["longitude"]
    codes, pairs = pd.factorize(north.index.astype(np.int64) * len(east.texts) + east.index)
    rows, columns = np.divmod(pairs, len(east.texts))
    names = [f"{north.texts[a]}_{east.texts[b]}" for a, b in zip(rows, columns, strict=True)]
    return pd.Categorical.from_codes(*reversed(Cells.of(names, codes)))


def warn_of_lookalikes(stations: Sequence[str]) -> None:
    """Warn of ids such as "007" and "7". They may be two stations, so they are not merged."""
    groups = defaultdict(list)
    for station in stations:
        groups[fold(station).lstrip("0")].append(repr(station))
    if alike := [" and ".join(group) for group in groups.values() if len(group) > 1]:
        warn(f"Stations {listing(alike)} were kept apart. If they are one, spell its id one way.")


def facts_in_table(table: Table, ids: pd.Categorical) -> Facts:
    """What a table says of its stations, in its columns or else in its preamble."""
    facts: Facts = {}
    for meaning in (*COORDINATES, "station_name"):
        if meaning in table.keys:
            facts[meaning] = _per_station(table.keys[meaning], meaning, ids)
        else:
            facts[meaning] = _in_preamble(table, meaning, list(ids.categories))
    return facts


def _in_preamble(table: Table, meaning: str, stations: list[str]) -> dict[str, Any]:
    entries = _stated(table, meaning)
    about = list(dict.fromkeys(entry.station for entry in entries))
    matches = _match(about, stations)
    if len(stations) == 1 and len(set(about) - {""}) <= 1:
        matches = dict.fromkeys(about, stations[0])
    known: dict[str, Any] = {}
    for _, text, unit, station in entries:
        value = text if meaning == "station_name" else read_coordinate(text, meaning, unit)
        # No station lies 99 m below the sea, but crop models write so of an unknown height.
        if station in matches and value is not None and (meaning, value) != ("elevation", -99):
            known.setdefault(matches[station], value)
    return known


def _stated(table: Table, meaning: str) -> list[Entry]:
    """The preamble's entries with this meaning. A line that names a column is its legend."""
    columns = set(table.names)
    return [entry for entry in table.preamble.stated(meaning) if entry.key not in columns]


def facts_in_list(table: Table, declared: Declared, stations: Sequence[str]) -> Facts:
    """What a station list says of these stations."""
    table.check_widths()
    keys = find_list_keys(table, declared)
    if "latitude" not in keys:
        raise TableError(
            f"{table.source} has no latitude among its columns: {listing(table.names, 20)}. "
            "Name it with columns={'latitude': '<column>'}."
        )
    # Lists hold several kinds of id, so the right column is the one that knows our stations.
    measures = [keys.get(meaning) for meaning in COORDINATES]
    options = sorted(table.columns, key=lambda column: column is not keys.get("station"))
    matches = {c: _match(c.texts, stations) for c in options if c not in measures}
    column = max(matches, key=lambda column: len(matches[column]), default=None)
    if column is None or not matches[column]:
        raise TableError(
            f"{table.source} lists none of the stations {listing(stations)}. "
            "Check the list, or give the table's id with station='<id>'."
        )
    ids = column.spread(np.array([matches[column].get(t) for t in column.texts], dtype=object))
    rows = pd.notna(ids)
    return {
        meaning: _per_station(keys[meaning].select(rows), meaning, pd.Categorical(ids[rows]))
        for meaning in (*COORDINATES, "station_name")
        if meaning in keys
    }


def facts_in_arguments(given: Mapping[str, Any], stations: Sequence[str]) -> Facts:
    """Check the latitude, longitude and elevation arguments, and key them by station."""
    facts: Facts = defaultdict(dict)
    for meaning, position in given.items():
        if position is None:
            continue
        if not hasattr(position, "items"):
            if len(stations) > 1:
                raise TableError(
                    f"One {meaning} cannot serve the stations {listing(stations)}. If they are "
                    "one, pass station='<id>'. If not, leave it out and give a table of their "
                    f"positions as station_list='<file>'. In Python, {meaning} may also be a dict "
                    "with a number for each id."
                )
            position = {stations[0]: position}
        values = {str(station): value for station, value in position.items()}
        if not (matches := _match(list(values), stations)):
            raise TableError(
                f"The dict of {meaning}s names none of the stations: {listing(stations)}."
            )
        low, high = RANGES[meaning]
        for key, station in matches.items():
            if not isinstance(value := values[key], Real) or value < low or float(value) > high:
                raise TableError(f"{meaning} must be a number from {low} to {high}, not {value!r}.")
            facts[meaning][station] = float(value)
    return facts


def known_ids(lists: Sequence[Table], given: Mapping[str, Any]) -> set[str]:
    """What may be the id of a station that the lists or the arguments give a position."""
    listed = [text for table in lists for column in table.columns for text in column.texts]
    keyed = [key for place in given.values() if hasattr(place, "items") for key, _ in place.items()]
    return set(map(loose, listed + keyed))


def loose(text: object) -> str:
    """An id without its case and without the zeros that a spreadsheet drops."""
    return str(text).casefold().lstrip("0")


def _match(texts: Sequence[str], stations: Sequence[str]) -> dict[str, str]:
    """Pair texts with stations: exactly, or else loosely."""
    exact = set(texts) & set(stations)
    others = {loose(station): station for station in stations if station not in exact}
    return {
        text: text if text in exact else others[loose(text)]
        for text in texts
        if text in exact or (text and loose(text) in others)
    }


def _per_station(column: Column, meaning: str, ids: pd.Categorical) -> dict[str, Any]:
    values: list[str | float | None] = []
    for text in column.texts:
        if is_missing(text):
            values.append(None)
        elif meaning == "station_name":
            values.append(text)
        elif (value := read_coordinate(text, meaning, column.heading.unit)) is not None:
            values.append(value)
        else:
            low, high = RANGES[meaning]
            raise column.error(
                text,
                f"is no {meaning} from {low} to {high}. Correct it, or if the column is "
                f"something else, pass columns={{{meaning!r}: None}}.",
            )
    # The last row of each pair of station and cell says all that the others do.
    pairs = pd.Index(ids.codes.astype(np.int64) * len(values) + column.index)
    rows = ~pairs.duplicated(keep="last")
    stated = pd.Series(np.array(values, dtype=object)[column.index[rows]])
    groups = stated.groupby(ids[rows], observed=True)
    counts = groups.nunique()
    if meaning in COORDINATES and (counts > 1).any():
        warn(
            f"{column.source}: {column.heading.name} varies within station "
            f"{listing(counts.index[counts > 1])}. The last value was taken as its {meaning}."
        )
    return groups.last().dropna().to_dict()
