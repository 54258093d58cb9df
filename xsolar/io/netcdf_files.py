"""Open several NetCDF files as one Dataset.

Files may each hold some years, some variables or some stations. xarray joins them by their labels
alone, and takes all else from the first file. So positions, ids and units are compared here first.
"""

import contextlib
from collections.abc import Hashable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from xsolar.errors import InputError, SolarError, listing
from xsolar.inputs import place, units
from xsolar.inputs.names import roles
from xsolar.inputs.time import time_axis
from xsolar.io.table import files
from xsolar.plot.panels import label_text, station_coordinate

# Smaller data are loaded, which is quicker and lets failed stations be reported at once.
_LOAD_BYTES = 500_000_000

# Two positions are one place if they agree this well, in degrees and metres.
_TOLERANCE = {"latitude": 0.001, "longitude": 0.001, "elevation": 20.0}

# The files of one named station may round its position differently, by so many times as much.
_ROUNDING = 10

_ID = "station"


class _File(NamedTuple):
    """One opened file."""

    path: Path
    ds: xr.Dataset
    #: Those that it has of "latitude", "longitude", "elevation" and the stations' ids, `_ID`.
    place: dict[str, xr.DataArray]


def is_netcdf(path: Path) -> bool:
    """Tell by its first bytes whether a file is NetCDF."""
    if path.is_dir():
        return False
    with path.open("rb") as file:
        return file.read(4) in files.NETCDF_STARTS


def open_files(paths: Sequence[Path], position_names: Mapping[str, str] = {}) -> xr.Dataset:
    """Open files as one Dataset: in memory if it is small, and otherwise in chunks.

    ``position_names`` holds the variables that the user has named as latitude and the like.
    """
    try:
        with contextlib.ExitStack() as opened:
            if len(paths) == 1:
                # Naming the engine, and asking for chunks only if need be, saves a second.
                engine = xr.backends.NetCDF4BackendEntrypoint
                ds = opened.enter_context(xr.open_dataset(paths[0], engine=engine))
                if ds.nbytes >= _LOAD_BYTES:
                    ds = xr.open_dataset(paths[0], chunks=_chunks(ds))
            else:
                parts = []
                for path in paths:
                    part = opened.enter_context(xr.open_dataset(path, chunks={}))
                    parts.append(_File(path, part, _place_of(part, position_names)))
                ds = _joined(parts)
            # A lazy Dataset opens its files again when it is computed.
            return ds.load() if ds.nbytes < _LOAD_BYTES else ds
    except SolarError:
        raise
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        cause = str(error).partition("\n")[0]
        raise InputError(
            f"Cannot read {listing(paths, 3)} as one NetCDF Dataset: {cause}"
        ) from error


def _chunks(ds: xr.Dataset) -> dict[Hashable, int]:
    """Choose dask's automatic chunks for the largest variable. It cannot size those of text."""
    from dask.array.core import normalize_chunks

    largest = max(ds.variables.values(), key=lambda variable: variable.nbytes)
    stored = largest.encoding.get("chunksizes")
    sizes = normalize_chunks("auto", largest.shape, dtype=largest.dtype, previous_chunks=stored)
    return {dim: chunks[0] for dim, chunks in zip(largest.dims, sizes, strict=True)}


def _place_of(ds: xr.Dataset, position_names: Mapping[str, str]) -> dict[str, xr.DataArray]:
    """Return the positions and ids of a file's places, labelled by its indexes."""
    if declared := {role: name for role, name in position_names.items() if name in ds.variables}:
        ds = ds.solar.declare(**declared)
    ds = place.with_position_coords(ds)
    variables = {}
    for role in roles.POSITION:
        if len(roles.candidates(ds, role)) == 1:
            variables[role] = place.position(ds, role)
    ids = [station_coordinate(ds), "station_id", "station_name"]
    if name := next((name for name in ids if name in ds.variables), None):
        variables[_ID] = ds.variables[name]
    return {
        key: xr.DataArray(v.values, {d: ds.indexes[d] for d in v.dims if d in ds.indexes}, v.dims)
        for key, v in variables.items()
        if v is not None
    }


def _joined(parts: Sequence[_File]) -> xr.Dataset:
    """Join files. Those of single stations become a network, if they are of several places."""
    _check_units(parts)
    of_single_places = all(array.size == 1 for part in parts for array in part.place.values())
    if of_single_places and len(stations := _by_station(parts)) > 1:
        return _as_network(stations)
    if not of_single_places:
        _check_same_places(parts)
    return _combined(parts)


def _combined(parts: Sequence[_File]) -> xr.Dataset:
    """Join files by their labels, taking what has no such label from the first."""
    ds = xr.combine_by_coords(
        [part.ds for part in parts],
        data_vars="minimal",
        coords="minimal",
        compat="override",
        join="outer",
        combine_attrs="override",
    )
    assert isinstance(ds, xr.Dataset)
    return ds


def _check_units(parts: Sequence[_File]) -> None:
    """Refuse a variable whose units differ between files."""
    first: dict[Hashable, tuple[Path, str]] = {}
    for part in parts:
        for name, variable in part.ds.data_vars.items():
            unit = str(variable.attrs.get("units", ""))
            if not (unit and variable.ndim):
                continue
            path, first_unit = first.setdefault(name, (part.path, unit))
            quantities = {role.quantity for role in roles.ROLES.values()}
            if unit != first_unit and not any(
                units.is_same(unit, first_unit, q) for q in quantities
            ):
                raise InputError(
                    f"{name!r} is in {first_unit} in {path}, and in {unit} in {part.path}. Convert "
                    "one of the files, or give them one at a time."
                )


def _differs(key: str, first: Any, second: Any, rounding: float = 1) -> Any:
    """Compare two values or arrays of a `_File.place`. A missing position differs from none."""
    if key == _ID:
        return first != second
    difference = (first - second + 180) % 360 - 180 if key == "longitude" else first - second
    return abs(difference) > rounding * _TOLERANCE[key]


def _different_places(key: str, first: Path, second: Path) -> InputError:
    """Make the error for two files that would be joined, although their places differ."""
    return InputError(
        f"{first} and {second} differ in their {key}, so they cannot be joined as the same "
        "places. Give each station an id of its own, or give the files one at a time."
    )


def _check_same_places(parts: Sequence[_File]) -> None:
    """Refuse networks or grids in which one label, or one position in a row, is several places."""
    for key in (*roles.POSITION, _ID):
        having = [part for part in parts if key in part.place]
        for part in having[1:]:
            pair = having[0].place[key], part.place[key]
            if all(array.ndim == 1 and array.dims[0] in array.indexes for array in pair):
                rounding = _ROUNDING
            else:
                rounding = 1
            first, second = xr.align(*pair, join="inner")
            if _differs(key, first, second, rounding).any():
                raise _different_places(key, having[0].path, part.path)


def _by_station(parts: Sequence[_File]) -> list[list[_File]]:
    """Group files of single places: by their ids where both have one, and else by position."""
    groups: list[list[_File]] = []
    places: list[dict[str, Any]] = []
    for part in parts:
        here = {key: array.item() for key, array in part.place.items()}
        if _ID in here:
            here[_ID] = label_text(here[_ID])
        for group, there in zip(groups, places, strict=True):
            shared = [key for key in here if key in there]
            same_id = _ID in shared and here[_ID] == there[_ID]
            rounding = _ROUNDING if same_id else 1
            different = [key for key in shared if _differs(key, here[key], there[key], rounding)]
            if different and same_id:
                raise _different_places(different[0], group[0].path, part.path)
            if not different:
                group.append(part)
                there |= {key: v for key, v in here.items() if pd.isna(there.get(key))}
                break
        else:
            groups.append([part])
            places.append(here)
    if len(groups) > 1 and (unplaced := [part.path for part in parts if not part.place]):
        raise InputError(
            f"The files are of {len(groups)} places, and {listing(unplaced, 3)} names none. Give "
            "the files of one station at a time."
        )
    return groups


def _as_network(stations: Sequence[Sequence[_File]]) -> xr.Dataset:
    """Join the files of each station, and lay the stations along "station".

    A station without an id takes the name of its first file.
    """
    records, labels = [], []
    for parts in stations:
        where = {key: array.item() for part in parts for key, array in part.place.items()}
        labels.append(label_text(where.get(_ID, parts[0].path.stem)))
        ds = _combined(parts)
        times = time_axis.candidates(ds)
        ds = ds.squeeze([dim for dim, size in ds.sizes.items() if size == 1 and dim not in times])
        # Files may name their positions differently, so all give way to the usual names.
        positions = [name for role in roles.POSITION for name in roles.candidates(ds, role)]
        scalars = [name for name, variable in ds.variables.items() if not variable.ndim]
        ds = ds.drop_vars({*positions, *scalars})
        for role, attrs in place.POSITION_ATTRS.items():
            if any(role in part.place for station in stations for part in station):
                ds.coords[role] = (_ID, [where.get(role, np.nan)], attrs)
        records.append(ds)
    if len(set(labels)) < len(labels):
        labels = [str(parts[0].path) for parts in stations]
    # The bounds of the time steps belong to no one station.
    bounds = {v.attrs.get("bounds") for ds in records for v in ds.variables.values()}
    measured = {name for ds in records for name in ds.data_vars} - bounds
    records = [
        ds.assign({name: ds[name].expand_dims(_ID) for name in measured & set(ds.data_vars)})
        for ds in records
    ]
    network = xr.concat(
        records, _ID, data_vars="minimal", coords="minimal", compat="no_conflicts", join="outer"
    )
    return network.assign_coords({_ID: (_ID, labels, {"cf_role": "timeseries_id"})})
