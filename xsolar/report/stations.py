"""The stations of a Dataset, each with a name of its own."""

import math
from collections import Counter
from collections.abc import Hashable
from typing import NamedTuple

import pandas as pd
import xarray as xr

from xsolar.errors import InputError, listing
from xsolar.inputs.names import roles
from xsolar.inputs.selection import Data
from xsolar.plot import panels
from xsolar.report.document import printable

MOST_STATIONS = 1000


class Stations(NamedTuple):
    """A Dataset whose stations each have one distinct id."""

    #: In memory. Its only dimensions of note are time and, for several stations, ``dim``.
    ds: xr.Dataset
    dim: Hashable | None
    #: Each station's id, which is "" for a lone one that has none, and its full name if known.
    names: dict[str, str]


def _dimensions(data: Data) -> dict[Hashable, int]:
    """Return the sizes of the dimensions of places, and raise if a report cannot take them."""
    variables = [name for role in roles.ROLES if (name := data.variable_name(role)) is not None]
    sizes = {dim: n for name in variables for dim, n in data.ds[name].sizes.items()}
    sizes.pop(data.time.dim, None)
    several = [dim for dim, n in sizes.items() if n > 1]
    if not (count := math.prod(sizes.values())):
        raise InputError(f"There is no station along {listing(sizes)}. Check your selection.")
    if len(several) > 1 or count > MOST_STATIONS:
        first = ", ".join(f"{dim!r}: 0" for dim in several)
        raise InputError(
            f"A report is for one station, or for up to {MOST_STATIONS:,} along one dimension, and "
            f"the Dataset has {count:,} places along {listing(several)}. Select some first, as "
            f"with ds.isel({{{first}}})."
        )
    return sizes


def _texts(labels: xr.DataArray) -> list[str]:
    """Turn labels into printable text, with "" for a missing one."""
    values = labels.to_numpy().ravel()
    return ["" if pd.isna(v) is True else printable(panels.label_text(v)).strip() for v in values]


def _distinct(ids: list[str]) -> list[str]:
    """Number the ids that are empty or repeated, as in "A #2"."""
    counts = Counter(ids)
    return [i if i and counts[i] == 1 else f"{i} #{n}".strip() for n, i in enumerate(ids, 1)]


def find(ds: xr.Dataset) -> Stations:
    """Load a Dataset, and label its stations with distinct ids."""
    data = Data(ds)
    sizes = _dimensions(data)
    ds = data.ds.squeeze([dim for dim, n in sizes.items() if n == 1]).compute()
    dim = next((dim for dim, n in sizes.items() if n > 1), None)
    dims = () if dim is None else (dim,)
    station = panels.station_coordinate(ds)
    labels = [station] if station is not None and ds[station].dims == dims else list(dims)
    ids = _texts(ds[labels[0]]) if labels else [""]
    full = [n for n in (f"{label}_name" for label in labels) if n in ds and ds[n].dims == dims]
    names = _texts(ds[full[0]]) if full else [""] * len(ids)

    # From here on the ids are the only labels, so that tables and figures agree.
    if dim is not None:
        ids = _distinct(ids)
        ds = ds.reset_index(dim) if isinstance(ds.indexes.get(dim), pd.MultiIndex) else ds
        if dim in (roles.find(ds, role) for role in roles.POSITION):
            ds = ds.swap_dims({dim: (dim := "place")})
    ds = ds.drop_vars([n for n in (*labels, *full) if n in ds and n not in _positions(ds)])
    ds = ds if dim is None else ds.assign_coords({dim: ids})
    return Stations(ds, dim, dict(zip(ids, names, strict=True)))


def _positions(ds: xr.Dataset) -> list[Hashable]:
    """Name the variables of latitude, longitude and elevation."""
    return [roles.find(ds, role) for role in roles.POSITION]
