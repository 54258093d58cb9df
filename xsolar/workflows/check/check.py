"""The Dataset without the radiation of its suspect days."""

from functools import partial

import numpy as np
import xarray as xr

from xsolar.catalogue import registry
from xsolar.catalogue.records import neighbour
from xsolar.catalogue.worldwide.weather import BITS
from xsolar.engine import bridge, network, periods
from xsolar.engine.network import NEIGHBOUR
from xsolar.engine.tile import Tile
from xsolar.errors import InputError, OneWarning
from xsolar.inputs.selection import Data, Settings, normalise_with_time
from xsolar.inputs.time import time_axis
from xsolar.results import fit_format, labelling
from xsolar.workflows.check import findings, suspects
from xsolar.workflows.check.findings import Findings, Kind, Record
from xsolar.workflows.predict import estimators

# Find the days on which a pyranometer or its logger was probably at fault.


_NEIGHBOURS = 6
_ELEVATION = neighbour("elevation", 0)


def _read(tile: Tile) -> list[np.ndarray]:
    # A sensor that reads above H0 shows its gain on those very days, so nothing is screened out.
    clear_sky = findings.clear_sky(tile["h0"], tile["day_length"], tile[_ELEVATION])
    return [tile.raw("radiation"), tile["h0"], clear_sky]


def _record(data: Data, settings: Settings) -> list[xr.Variable]:
    """The fields of a `Record`."""
    selection = data.select(["radiation", "h0", "day_length", _ELEVATION], settings, "check()")
    if data.time.step != "daily":
        raise InputError(
            f"check() needs daily values, and {data.time.dim!r} is {data.time.step}. "
            "Check the days before you take their means."
        )
    measured = bridge.transform(selection, _read, [float] * 3)
    if not (data.has("latitude") and registry.worldwide_input_set(data.has)):
        return [*measured, xr.Variable((), np.nan), xr.Variable((), 0)]
    estimate = estimators.resolve(data, "worldwide", settings).estimate(data, may_be_sparse=True)
    return [*measured, *estimate.radiation, estimate.coords["inputs"] & BITS["sunshine"]]


def _examine(year: float, *arrays: np.ndarray) -> Findings:
    size = len(Record._fields)
    return findings.examine(Record(*arrays[:size]), year, *arrays[size:])


def _examined(data: Data, variables: list[xr.Variable]) -> list[xr.Variable]:
    """The fields of `Findings`."""
    examine = partial(_examine, 365.25 / time_axis.stretch(data.time.calendar))
    return periods.each_record(examine, variables, data.time, [np.int8, float, float, float])


def _nearby(data: Data, stations: network.StationNetwork, residual: xr.Variable) -> xr.Variable:
    index, _ = network.neighbours(stations, residual.notnull().any([data.time.dim]), _NEIGHBOURS)
    return xr.apply_ufunc(
        findings.typical,
        *network.whole_along([residual], stations.dim),
        index,
        input_core_dims=[[stations.dim], [stations.dim, NEIGHBOUR]],
        output_core_dims=[[stations.dim]],
        dask="parallelized",
        output_dtypes=[float],
    )


def check(ds: xr.Dataset, *, geometry: str | None = None) -> xr.Dataset:
    data = Data(ds)
    settings = data.settings(geometry, "mean", screen=True)
    with OneWarning():
        record = _record(data, settings)
        data.warn_of_estimates("check()")
    *found, residual = _examined(data, record)
    if stations := network.find(data):
        # Neighbours sharpen the test, but cannot acquit: a whole network may share a fault.
        *again, _ = _examined(data, [*record, _nearby(data, stations, residual)])
        alone, together = ((kind != Kind.NONE).sum([data.time.dim]) for kind, *_ in (found, again))
        found = [a.where(alone > together, b) for a, b in zip(found, again, strict=True)]
    attrs = {
        "title": "Check of measured global radiation",
        **fit_format.reading_attrs(data, settings),
    }
    return labelling.dataset(data.ds, suspects.variables(*found), attrs=attrs)


def _lined_up(suspect: xr.DataArray, radiation: xr.DataArray) -> xr.Variable | None:
    """The flags on the radiation's own days and stations, or None if some have no flag."""
    labels = {dim: radiation[dim].variable for dim in suspect.indexes if dim in radiation.coords}
    try:
        suspect = suspect.sel({dim: radiation.indexes.get(dim, v) for dim, v in labels.items()})
    except (KeyError, ValueError):
        return None
    # One station's check says nothing of another.
    picked = [
        name for name in suspect.coords if name in radiation.coords and not suspect[name].ndim
    ]
    own = all(suspect[name].variable.broadcast_equals(radiation[name].variable) for name in picked)
    return suspect.variable.astype(bool) if own and suspect.sizes == radiation.sizes else None


def without_suspect(ds: xr.Dataset, found: xr.Dataset | None) -> xr.Dataset:
    data = Data(ds)
    data.require(["radiation"], "without_suspect()")
    found = (
        check(ds)
        if found is None
        else normalise_with_time(suspects.read(found, "without_suspect()"))
    )
    name = data.variable_name("radiation")
    radiation = data.ds[name]
    if (suspect := _lined_up(found["suspect"], radiation)) is None:
        raise InputError(
            f"The check does not cover the days and stations of {name!r}. Pass the result of "
            "check() on this Dataset, or leave the argument out."
        )
    kept = radiation.variable.where(~suspect).transpose(*radiation.dims)
    # Where the Dataset had to be decoded or laid out anew, its own form cannot take the result.
    same = name in ds.variables and ds.variables[name].sizes == kept.sizes
    return (ds if same else data.ds).assign({name: (kept.dims, kept.data, radiation.attrs)})
