"""Make stations a point layer, with a CF geometry container, and their series CF timeSeries.

GDAL makes a field of each variable that names the container and lies along the stations alone.
Any other variable reaches the layer as copies: one for each month, model or other label.
"""

import math
from collections.abc import Hashable, Iterator

import numpy as np
import xarray as xr

from xsolar.errors import listing, warn
from xsolar.inputs import place
from xsolar.io.netcdf import additions, conventions, storage

# Room for a century of yearly fits, but not for every subset of a search.
_MOST_LABELS = 120

# A GeoPackage table holds 2000 columns, and a layer should be fit for export.
_MOST_COPIES = 1900

_COPIED_ATTRS = ("units", "flag_values", "flag_meanings", "_Encoding")


def _time_dims(ds: xr.Dataset) -> set[Hashable]:
    """Return the dimensions that have a coordinate of dates."""
    return {v.dims[0] for v in ds.coords.variables.values() if v.ndim == 1 and storage.is_dates(v)}


def as_time_series(ds: xr.Dataset, stations: tuple[Hashable, ...]) -> xr.Dataset:
    """Declare series at stations to be CF timeSeries, each with its id."""
    if len(stations) > 1 or not _time_dims(ds) - set(stations):
        return ds
    ds = ds.assign_attrs(featureType="timeSeries")
    if any(v.attrs.get("cf_role") == "timeseries_id" for v in ds.variables.values()):
        return ds
    for name in (*stations, "station", "station_id", "station_name", "location"):
        if name in ds.coords and ds[name].dims == stations and ds[name].dtype.kind != "f":
            ds.variables[name].attrs["cf_role"] = "timeseries_id"
            return ds
    shape = [ds.sizes[dim] for dim in stations]
    numbers = np.arange(math.prod(shape), dtype=np.int32).reshape(shape)
    ids = xr.Variable(stations, numbers, {"long_name": "station", "cf_role": "timeseries_id"})
    name = additions.free_name("station_number", [*ds.variables, *ds.dims])
    return ds.assign_coords(additions.marked(name, ids))


def _along(variable: xr.Variable, stations: dict[Hashable, int], dim: Hashable) -> xr.Variable:
    """Broadcast a variable to the sizes in ``stations``, and flatten it along ``dim``."""
    return xr.Variable(dim, variable.to_base_variable().set_dims(stations).data.reshape(-1))


def _slices(
    ds: xr.Dataset, name: Hashable, others: list[Hashable]
) -> Iterator[tuple[list[str], xr.Variable]]:
    """Yield a variable's slices, each of which becomes one field of a GIS layer of points.

    There is one for each label of ``others``, the dimensions besides the stations. Each comes with
    words for its labels, such as ["month 3"].
    """
    words = [
        [label if isinstance(label, str) else f"{dim} {label}" for label in ds.get_index(dim)]
        for dim in others
    ]
    for at in np.ndindex(*map(len, words)):
        labels = [choices[i] for choices, i in zip(words, at, strict=True)]
        yield labels, ds.variables[name][dict(zip(others, at, strict=True))]


def _copies(
    ds: xr.Dataset, names: list[Hashable], stations: dict[Hashable, int], dim: Hashable
) -> dict[Hashable, xr.Variable]:
    """Make a 1-D field along ``dim`` for each slice of the variables in ``names``.

    ``stations`` holds the sizes of the stations' dimensions. A variable along time, or with too
    many slices, gets no fields.
    """
    copies: dict[Hashable, xr.Variable] = {}
    time = _time_dims(ds)
    for name in names:
        source = ds.variables[name]
        others = [d for d in source.dims if d not in stations]
        count = math.prod(ds.sizes[d] for d in others)
        if time.intersection(others) or count > min(_MOST_LABELS, _MOST_COPIES - len(copies)):
            continue
        for labels, values in _slices(ds, name, others):
            wish = " ".join([str(name), *labels])
            field = additions.free_name(
                wish if labels else f"{dim} {wish}", [*ds.variables, *ds.dims, dim, *copies]
            )
            copy = _along(values, stations, dim)
            # With no standard name, a copy is never mistaken for the variable itself.
            copy.attrs = {key: source.attrs[key] for key in _COPIED_ATTRS if key in source.attrs}
            copy.attrs |= {"long_name": ", ".join([str(name), *labels]), additions.COPY_OF: name}
            if not labels:
                copy.attrs[additions.FIELD_NAME] = name
            copies |= additions.marked(field, copy)
    return copies


def _with_nodes(
    ds: xr.Dataset, positions: dict[str, Hashable], stations: dict[Hashable, int], dim: Hashable
) -> tuple[xr.Dataset, list[Hashable]]:
    """Return ``ds`` and the names of the coordinates that hold its points' x and y.

    These are longitude and latitude themselves if they lie along ``dim`` and within ±180°.
    Otherwise copies that do are added.
    """
    nodes, others = [], conventions.nodes(ds)
    for role, axis in (("longitude", "X"), ("latitude", "Y")):
        for other, variable in ds.variables.items():
            # CF allows one of each, besides those that the nodes of another geometry need.
            if variable.attrs.get("axis") == axis and other not in others:
                del variable.attrs["axis"]
        name = positions[role]
        position = ds.variables[name]
        if position.dims != (dim,) or (abs(position) > 180).any():
            degrees = _along(position, stations, dim).astype(float)
            node = degrees - 360 * (degrees / 360).round()
            node.attrs = {
                "long_name": f"{role} in GIS",
                "units": place.POSITION_ATTRS[role]["units"],
            }
            name = additions.free_name(f"{axis.lower()}_vertices", [*ds.variables, *ds.dims])
            ds = ds.assign_coords(additions.marked(name, node))
        elif position.dtype != float:
            ds = ds.assign_coords(
                {name: xr.Variable(dim, position.data.astype(float), position.attrs)}
            )
        ds.variables[name].attrs["axis"] = axis
        nodes.append(name)
    if (lost := (ds.variables[nodes[0]] + ds.variables[nodes[1]]).isnull().to_numpy()).any():
        warn(
            f"There is no position for {dim} {listing(ds.get_index(dim)[lost], 5)}, which cannot "
            "be placed on a map. The values are saved."
        )
    return ds, nodes


def as_layer(
    ds: xr.Dataset, positions: dict[str, Hashable], dims: tuple[Hashable, ...], mapping: Hashable
) -> xr.Dataset:
    """Add the geometry container, and make every variable of the stations a field."""
    stations = {dim: ds.sizes[dim] for dim in dims}
    # A lone station has no dimension, and its fit must not gain one: the layer gets its own.
    dim = dims[0] if len(dims) == 1 else additions.free_name("point", [*ds.variables, *ds.dims])
    owner_of_bounds = conventions.bounds_variables(ds)
    # A variable can name one geometry only, so one that has its own reaches the layer as a copy.
    direct = [n for n, v in ds.variables.items() if v.dims == (dim,) and "geometry" not in v.attrs]
    labels = [
        name
        for name, v in ds.coords.variables.items()
        if set(v.dims) <= set(dims)
        and dim not in ds.dims
        and name not in (*positions.values(), mapping)
        and "grid_mapping_name" not in v.attrs
    ]
    values = [
        name
        for name, v in ds.data_vars.variables.items()
        if set(v.dims) >= set(dims) and name not in (*direct, *owner_of_bounds)
    ]
    copies = _copies(ds, [*labels, *values], stations, dim)
    coords = [name for name, copy in copies.items() if copy.attrs[additions.COPY_OF] in labels]
    ds, nodes = _with_nodes(ds.assign(copies).set_coords(coords), positions, stations, dim)
    attrs = {
        "long_name": "positions of the stations",
        "geometry_type": "point",
        "node_coordinates": " ".join(map(str, nodes)),
        "grid_mapping": mapping,
    }
    ds, container = additions.with_container(ds, "stations", attrs)
    # Were there no field, as for unnamed series, GDAL would not find the container.
    for name in [name for name in (*direct, *copies) if name not in nodes] or nodes:
        ds.variables[name].attrs.update(geometry=container, grid_mapping=mapping)
    for name, variable in ds.data_vars.variables.items():
        if set(variable.dims) >= set(dims) and name not in owner_of_bounds:
            variable.attrs["grid_mapping"] = mapping
    return ds
