"""Find the station of each row, and the name and the position of each station.

`read_ids` gives the ids. Names and positions, the *metadata*, have three sources, each with its
function: the table itself, a station list, and the caller's arguments. An id there matches one in
the data even if it differs in case or in leading zeros, which spreadsheets drop.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from xsolar.advice import option
from xsolar.errors import TableError, listing, warn
from xsolar.inputs import place
from xsolar.inputs.names.headings import fold
from xsolar.inputs.names.vocabulary import POSITION
from xsolar.io.table.coordinates import (
    FAR_APART,
    RANGES,
    is_code,
    read_coordinate,
    spread,
    warn_of_ambiguity,
)
from xsolar.io.table.keys import find_station_list_keys
from xsolar.io.table.preamble import Entry
from xsolar.io.table.table import Cells, Declared, ReadOptions, Table, TextColumn
from xsolar.io.table.times import often_repeat
from xsolar.io.table.values import is_missing

#: For each role in `POSITION` and "station_name", its value by station id, where it is known.
StationMetadata = dict[str, dict[str, Any]]
#: A coordinate as the caller gives it: a number for a single station, or one for each id.
Position = float | Mapping[str, float]


def read_ids(
    table: Table, station: str | None, times: np.ndarray, known_ids: Collection[str]
) -> tuple[pd.Categorical, str | None]:
    """Find the station id of each row.

    It is the caller's ``station``, or else comes from a column, from each row's position in a
    table of grid points, from the preamble, or from the name of the file or sheet. That name is
    preferred to a single id which is not among the ``known_ids`` while the name is.

    Returns
    -------
    ids : pandas.Categorical, shape (rows,)
    label : str or None
        The name of the file or sheet. It is None if the caller or the rows give the ids.
    """
    column = table.keys.get("station")
    one_station = np.zeros(len(table.lines), np.int8)
    if station is not None:
        if column and len(column.texts) > 1:
            raise TableError(
                option("station", station) + f" names one station, but {table.source} holds "
                f"{listing(column.texts)}. Leave it out."
            )
        return pd.Categorical.from_codes(one_station, [str(station)]), None
    if column and "" in column.texts:
        raise column.irregular(
            [not t for t in column.texts], "names no station. Fill in the id on every row."
        )
    if column and len(column.texts) > 1:
        return pd.Categorical.from_codes(column.indices, list(column.texts)), None
    if not column and {"latitude", "longitude"} <= table.keys.keys():
        points = _ids_from_positions(table)
        if len(points.categories) > 1 and often_repeat(times, one_station):
            return points, None
        # The times do not repeat, so points that are near are one station that has moved.
        if _has_distant_points(table):
            warn(
                f"{table.source} names no station, and its positions lie far apart, so each was "
                f"taken for a station: {listing(points.categories, 3)}. Check them."
            )
            return points, None

    label = next(filter(None, table.labels), "station")
    only_id = column.texts[0] if column else _id_in_preamble(table) or label
    if normalise_id(label) in known_ids and normalise_id(only_id) not in known_ids:
        only_id = label
    return pd.Categorical.from_codes(one_station, [only_id]), None if column else label


def _id_in_preamble(table: Table) -> str:
    """Return the station id that a table's preamble states, or ""."""
    for key, value, *_ in _preamble_entries(table, "station"):
        # An id is one word. Several are more likely to describe the place.
        if (" " not in value or fold(key) == "stationid") and value[0] != "-":
            return value
    return ""


def _has_distant_points(table: Table) -> bool:
    """Tell whether a table's columns of latitude and longitude hold places that lie far apart."""
    for meaning in ("latitude", "longitude"):
        column = table.keys[meaning]
        degrees = (read_coordinate(text, meaning, column.heading.unit) for text in column.texts)
        valid = [value for value in degrees if value is not None]
        if valid and spread(valid, meaning) > FAR_APART[meaning]:
            return True
    return False


def _ids_from_positions(table: Table) -> pd.Categorical:
    """Give each row an id such as "52.1_5.2", from its latitude and longitude as written."""
    north, east = table.keys["latitude"], table.keys["longitude"]
    indices, pairs = pd.factorize(north.indices.astype(np.int64) * len(east.texts) + east.indices)
    norths, easts = np.divmod(pairs, len(east.texts))
    names = [f"{north.texts[n]}_{east.texts[e]}" for n, e in zip(norths, easts, strict=True)]
    cells = Cells.from_texts(names, indices)
    return pd.Categorical.from_codes(cells.indices, cells.texts)


def normalise_id(text: object) -> str:
    """Write an id without its case, and without the leading zeros that a spreadsheet drops."""
    return str(text).casefold().lstrip("0")


def collect_known_ids(station_lists: Sequence[Table], positions: Mapping[str, Any]) -> set[str]:
    """Collect, normalised, all that may be the id of a station whose position the caller gives.

    That is every cell of the station lists, and every key of a coordinate that is a mapping.
    """
    ids: list[object] = []
    for table in station_lists:
        for column in table.columns:
            ids += column.texts
    for position in positions.values():
        if hasattr(position, "items"):
            ids += [station for station, _ in position.items()]
    return set(map(normalise_id, ids))


def warn_of_similar_ids(stations: Sequence[str]) -> None:
    """Warn of ids such as "007" and "7". They may be two stations, so they are not merged."""
    groups = defaultdict(list)
    for station in stations:
        groups[fold(station).lstrip("0")].append(repr(station))
    if alike := [" and ".join(group) for group in groups.values() if len(group) > 1]:
        warn(f"Stations {listing(alike)} were kept apart. If they are one, spell its id one way.")


def _match_ids(texts: Sequence[str], stations: Sequence[str]) -> dict[str, str]:
    """Map each text that is a station's id to that id: exactly, or else once normalised."""
    exact = set(texts) & set(stations)
    others = {normalise_id(station): station for station in stations if station not in exact}
    matches = {}
    for text in texts:
        if text in exact:
            matches[text] = text
        elif text and normalise_id(text) in others:
            matches[text] = others[normalise_id(text)]
    return matches


def metadata_in_table(table: Table, ids: pd.Categorical, options: ReadOptions) -> StationMetadata:
    """Read what a table says of its stations, in its columns or else in its preamble."""
    metadata: StationMetadata = {}
    for meaning in (*POSITION, "station_name"):
        if meaning in table.keys:
            metadata[meaning] = _values_in_column(table.keys[meaning], meaning, ids)
        else:
            metadata[meaning] = _values_in_preamble(table, meaning, list(ids.categories))
    for meaning in POSITION:
        if metadata[meaning] and meaning not in options.given_positions:
            if column := table.keys.get(meaning):
                warn_of_ambiguity(table.source, meaning, column.texts, column.heading.unit)
            else:
                entries = _preamble_entries(table, meaning)
                warn_of_ambiguity(
                    table.source, meaning, [e.value for e in entries], entries[0].unit
                )
    return metadata


def metadata_in_list(table: Table, declared: Declared, stations: Sequence[str]) -> StationMetadata:
    """Read what a station list says of these stations. It must know one, and have latitudes."""
    table.check_widths()
    keys = find_station_list_keys(table, declared)
    if "latitude" not in keys:
        raise TableError(
            f"{table.source} has no latitude among its columns: {listing(table.names, 20)}. "
            "Name it with " + option("columns", {"latitude": "<column>"}) + "."
        )
    # Lists hold several kinds of id, so the right column is the one that matches most stations.
    # In a tie it is the one that is named for the station.
    coordinates = [keys.get(meaning) for meaning in POSITION]
    columns = sorted(table.columns, key=lambda column: column is not keys.get("station"))
    matches = {c: _match_ids(c.texts, stations) for c in columns if c not in coordinates}
    id_column = max(matches, key=lambda column: len(matches[column]), default=None)
    if id_column is None or not matches[id_column]:
        raise TableError(
            f"{table.source} lists none of the stations {listing(stations)}. "
            "Check the list, or give the table's id with " + option("station", "<id>") + "."
        )
    station_of = matches[id_column]
    ids = id_column.per_row(np.array([station_of.get(t) for t in id_column.texts], dtype=object))
    rows = pd.notna(ids)
    for meaning in filter(keys.__contains__, POSITION):
        warn_of_ambiguity(table.source, meaning, keys[meaning].texts, keys[meaning].heading.unit)
    return {
        meaning: _values_in_column(keys[meaning].select(rows), meaning, pd.Categorical(ids[rows]))
        for meaning in (*POSITION, "station_name")
        if meaning in keys
    }


def metadata_in_arguments(positions: Mapping[str, Any], stations: Sequence[str]) -> StationMetadata:
    """Check the caller's latitude, longitude and elevation, and key each of them by station."""
    metadata: StationMetadata = defaultdict(dict)
    for meaning, position in positions.items():
        if position is None:
            continue
        if not hasattr(position, "items"):
            if len(stations) > 1:
                raise TableError(
                    f"One {meaning} cannot serve the stations {listing(stations)}. If they are "
                    "one, pass "
                    + option("station", "<id>")
                    + ". If not, leave it out and give a table of their positions as "
                    + option("station_list", "<file>")
                    + f". In Python, {meaning} may also be a dict with a number for each id."
                )
            position = {stations[0]: position}
        values = {str(station): value for station, value in position.items()}
        if not (matches := _match_ids(list(values), stations)):
            raise TableError(
                f"The dict of {meaning}s names none of the stations: {listing(stations)}."
            )
        low, high = RANGES[meaning]
        for key, station in matches.items():
            value = values[key]
            if isinstance(value, Real) and place.is_missing_code(float(value), meaning):
                value = math.nan
            if not isinstance(value, Real) or value < low or float(value) > high:
                raise TableError(f"{meaning} must be a number from {low} to {high}, not {value!r}.")
            metadata[meaning][station] = float(value)
    return metadata


def _values_in_column(column: TextColumn, meaning: str, ids: pd.Categorical) -> dict[str, Any]:
    """Read a column of names or of one coordinate, as the last value of each station.

    ``ids`` has the station of each row. Warn if a coordinate varies within a station.
    """
    values: list[str | float | None] = []
    for text in column.texts:
        if is_missing(text) or is_code(text, meaning):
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
                "something else, pass " + option("columns", {meaning: None}) + ".",
            )
    # To save time, only the last row of each pair of station and cell is looked at.
    pairs = pd.Index(ids.codes.astype(np.int64) * len(values) + column.indices)
    rows = ~pairs.duplicated(keep="last")
    stated = pd.Series(np.array(values, dtype=object)[column.indices[rows]])
    by_station = stated.groupby(ids[rows], observed=True)
    counts = by_station.nunique()
    if meaning in POSITION and (counts > 1).any():
        warn(
            f"{column.source}: {column.heading.name} varies within station "
            f"{listing(counts.index[counts > 1])}. The last value was taken as its {meaning}."
        )
    return by_station.last().dropna().to_dict()


def _values_in_preamble(table: Table, meaning: str, stations: list[str]) -> dict[str, Any]:
    """Read the name or one coordinate of each station from the first entry that gives a valid one.

    An entry that names no station counts only in a table of one station.
    """
    entries = _preamble_entries(table, meaning)
    named = list(dict.fromkeys(entry.station for entry in entries))
    if len(stations) == 1 and len(set(named) - {""}) <= 1:
        matches = dict.fromkeys(named, stations[0])
    else:
        matches = _match_ids(named, stations)
    values: dict[str, Any] = {}
    for _, text, unit, station in entries:
        value = text if meaning == "station_name" else read_coordinate(text, meaning, unit)
        if station in matches and value is not None and not is_code(text, meaning):
            values.setdefault(matches[station], value)
    return values


def _preamble_entries(table: Table, meaning: str) -> list[Entry]:
    """List the preamble's entries with this meaning, except those that describe a column."""
    column_names = set(table.names)
    return [entry for entry in table.preamble.entries_for(meaning) if entry.key not in column_names]
