"""Station ids, names and positions, from a table, its preamble, a station list or arguments."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from xsolar.errors import TableError, listing, warn
from xsolar.io.table.headings import split_unit
from xsolar.io.table.keys import COORDINATES, Declared, Keys, column_names, find_list_keys
from xsolar.io.table.table import Column, Table
from xsolar.io.table.values import is_missing
from xsolar.io.table.vocabulary import candidates, fold

Facts = dict[str, dict[str, Any]]
"""For a coordinate or "station_name", its value at each station where it is known."""
Position = float | Mapping[str, float]

_RANGES = {"latitude": (-90, 90), "longitude": (-180, 360), "elevation": (-500, 9000)}
_PART = r"(\d+(?:\.\d*)?|\.\d+)"
_ANGLE = re.compile(
    rf"([-+NSEW]?) ?{_PART}(?:[°º: ] ?(?:{_PART}(?:['′’: ] ?(?:{_PART}(?:[\"″”]|'')?)?)?)?)?"
    r" ?([NSEW]?)"
)
_POSITION = r"(?i:latitude|longitude|elevation|altitude|lat|lon)\b"
_ENTRY = re.compile(rf"({_POSITION}(?= [-+\d])|[^:=,;\t]+?(?= ?[:=,;\t]))[:=,;\s]+(\S.*)")
_NEXT_ENTRY = re.compile(rf"[,;\s]+(?={_POSITION})|(?<=\d), ")
_FEET = re.compile(r"\b(ft|feet)\b", re.IGNORECASE)


def read_ids(table: Table, keys: Keys, station: str | None) -> pd.Categorical:
    """The station of each row. Without a column of ids, the whole table is one station."""
    column = keys.get("station")
    if column and station is not None and len(column.texts) > 1:
        raise TableError(
            f"station={station!r} names one station, but {table.source} holds "
            f"{listing(column.texts)}. Leave it out, and use .sel(station=...) on the result."
        )
    if column and station is None:
        if "" in column.texts:
            raise column.error("", "names no station. Fill in the id on every row.")
        return pd.Categorical.from_codes(column.index, column.texts)
    # An id is one word. Several are more likely to describe the place.
    stated = (value for value, _ in _stated(table, "station") if " " not in value)
    name = next(stated, table.name) if station is None else str(station)
    return pd.Categorical.from_codes(np.zeros(len(table.lines), int), [name])


def warn_of_lookalikes(stations: Sequence[str]) -> None:
    """Warn of ids such as "007" and "7". They may be two stations, so they are not merged."""
    groups = defaultdict(list)
    for station in stations:
        groups[fold(station).lstrip("0")].append(repr(station))
    if alike := [" and ".join(group) for group in groups.values() if len(group) > 1]:
        warn(f"Stations {listing(alike)} were kept apart. If they are one, spell its id one way.")


def facts_in_table(table: Table, keys: Keys, ids: pd.Categorical) -> Facts:
    """What a table says of its stations, in its columns or else in its preamble."""
    facts: Facts = {}
    for meaning in (*COORDINATES, "station_name"):
        if meaning in keys:
            facts[meaning] = _per_station(keys[meaning], meaning, ids)
        elif meaning in COORDINATES and len(ids.categories) == 1:
            values = (_coordinate(text, meaning, unit) for text, unit in _stated(table, meaning))
            if (value := next((v for v in values if v is not None), None)) is not None:
                facts[meaning] = {ids.categories[0]: value}
    return facts


def facts_in_list(table: Table, declared: Declared, stations: Sequence[str]) -> Facts:
    """What a station list says of these stations."""
    table.check_widths()
    keys = find_list_keys(table, declared)
    if "latitude" not in keys:
        raise TableError(
            f"{table.source} has no latitude among its columns: {column_names(table)}. "
            "Name it with columns={'latitude': ...}."
        )
    # Lists hold several kinds of id, so the right column is the one that knows our stations.
    measures = [keys.get(meaning) for meaning in COORDINATES]
    options = sorted(table.columns, key=lambda column: column is not keys.get("station"))
    matches = {c: _match(c.texts, stations) for c in options if c not in measures}
    column = max(matches, key=lambda column: len(matches[column]), default=None)
    if column is None or not matches[column]:
        raise TableError(
            f"{table.source} lists none of the stations {listing(stations)}. "
            "Check the list, or give the table's id with station=."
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
                    f"{meaning}= has to tell the stations {listing(stations)} apart. "
                    f"Pass {meaning}={{{stations[0]!r}: ...}}, or a station_list."
                )
            position = {stations[0]: position}
        values = {str(station): value for station, value in position.items()}
        if not (matches := _match(list(values), stations)):
            raise TableError(f"{meaning}= names none of the stations: {listing(stations)}.")
        low, high = _RANGES[meaning]
        for key, station in matches.items():
            if not isinstance(value := values[key], Real) or value < low or float(value) > high:
                raise TableError(f"{meaning} must be a number from {low} to {high}, not {value!r}.")
            facts[meaning][station] = float(value)
    return facts


def _match(texts: Sequence[str], stations: Sequence[str]) -> dict[str, str]:
    """Pair texts with stations: exactly, or else without case and the zeros a spreadsheet drops."""

    def loose(text: str) -> str:
        return text.casefold().lstrip("0")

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
        elif (value := _coordinate(text, meaning, column.heading.unit)) is not None:
            values.append(value)
        else:
            low, high = _RANGES[meaning]
            raise column.error(
                text,
                f"is no {meaning} from {low} to {high}. Correct it, or if the column is "
                f"something else, pass columns={{{meaning!r}: None}}.",
            )
    groups = pd.Series(column.spread(np.array(values, dtype=object))).groupby(ids, observed=True)
    counts = groups.nunique()
    if meaning in COORDINATES and (counts > 1).any():
        warn(
            f"{column.source}: {column.heading.name} varies within station "
            f"{listing(counts.index[counts > 1])}. The last value was taken as its {meaning}."
        )
    return groups.last().dropna().to_dict()


def _coordinate(text: str, meaning: str, unit: str) -> float | None:
    """Read metres, or degrees such as -8,91 and 52°06'N. None if that fails."""
    text = text.replace(",", ".").replace("−", "-")
    if meaning == "elevation":
        if not (match := re.fullmatch(rf"([-+]?{_PART}) ?(m\b.*|met.*|masl|ft|feet)?", text)):
            return None
        value = float(match[1]) * (0.3048 if _FEET.search(f"{match[3]} {unit}") else 1)
    else:
        if not (match := _ANGLE.fullmatch(text.upper())):
            return None
        before, *parts, after = match.groups()
        value = sum(float(part or 0) / 60**place for place, part in enumerate(parts))
        # The heading "Latitude (°S)" gives the sign of cells that have none.
        side = before + after or re.sub(r"degrees?|deg|[\W_]", "", unit.lower())[:5].upper()
        if side in ("S", "W", "SOUTH", "WEST") or before == "-":
            value = -value
    low, high = _RANGES[meaning]
    return value if low <= value <= high else None


def _stated(table: Table, meaning: str) -> Iterator[tuple[str, str]]:
    """Yield value and unit of preamble lines such as "Latitude: 52.1", the surest first."""
    entries = [
        _ENTRY.fullmatch(part) for line in table.preamble for part in _NEXT_ENTRY.split(line)
    ]
    # A line that names a column is its legend.
    columns = {column.heading.name for column in table.columns}
    pairs = [(*split_unit(entry[1]), entry[2]) for entry in entries if entry]
    pairs = [pair for pair in pairs if pair[0] not in columns]
    for position in candidates(meaning, [name for name, _, _ in pairs]):
        _, unit, value = pairs[position]
        yield value, unit
