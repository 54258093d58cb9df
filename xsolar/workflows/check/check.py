"""Find the days on which a pyranometer or its logger was probably at fault, and leave them out.

Each station is first examined alone. In a network it is examined again, with what its neighbours
say about each day.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
import xarray as xr

from xsolar import errors
from xsolar.catalogue import registry
from xsolar.catalogue.records import neighbour
from xsolar.catalogue.worldwide.weather import BITS
from xsolar.engine import bridge, network, periods
from xsolar.engine.tile import Tile
from xsolar.errors import InputError, OneWarning
from xsolar.inputs.selection import Data, Settings, normalise_with_time
from xsolar.inputs.time import time_axis
from xsolar.numerics import nanops
from xsolar.results import fit_format, labelling
from xsolar.workflows.check import findings, gain, neighbours, stuck_inputs, suspects
from xsolar.workflows.check.findings import Findings, Kind, Record
from xsolar.workflows.predict import estimators

# Asked for in this way, the elevation is optional.
_ELEVATION = neighbour("elevation", 0)

# numba is worth loading if the stations, times the square of their days, come to this many.
_LARGE = 3e9

# A low reading is confirmed if it is under this share of the neighbours' or of a background's.
_CONFIRMED = 0.9


class _Verdict(NamedTuple):
    """The fields of `Findings` as variables of the Dataset. The last two have no time."""

    kind: xr.Variable
    factor: xr.Variable
    ratio: xr.Variable
    residual: xr.Variable
    offset: xr.Variable
    may_be_haze: xr.Variable


def _read(tile: Tile) -> list[np.ndarray]:
    """Return the radiation, H0 and the radiation under a clear sky, over (cell, day)."""
    # A sensor that reads above H0 shows its gain on those very days, so nothing is screened out.
    clear_sky = findings.clear_sky(tile["h0"], tile["day_length"], tile[_ELEVATION])
    return [tile.raw("radiation"), tile["h0"], clear_sky]


def _record(data: Data, settings: Settings) -> list[xr.Variable]:
    """Return the fields of a `Record` as variables."""
    selection = data.select(["radiation", "h0", "day_length", _ELEVATION], settings, "check()")
    if data.time.step != "daily":
        raise InputError(
            f"check() needs daily values, and {data.time.dim!r} is {data.time.step}. "
            "Check the days before you take their means."
        )
    measured = bridge.transform(selection, _read, [float] * 3)
    has_input = registry.worldwide_input_set(data.has) or data.has("background")
    if not (data.has("latitude") and has_input):
        return [*measured, xr.Variable((), np.nan), xr.Variable((), 0)]
    estimate = estimators.resolve(data, "worldwide", settings).estimate(data, may_be_sparse=True)
    return [*measured, *estimate.radiation, estimate.coords["inputs"] & BITS["sunshine"]]


def _examine_alone(year_length: float, compiled: bool, *arrays: np.ndarray) -> list[np.ndarray]:
    """Return the `Findings` of a batch of stations, from the fields of their `Record`."""
    record = Record(*arrays)
    has_value = ~np.isnan(record.radiation) & (record.h0 > 0)
    result = findings.examine(*findings.as_clearness(record, year_length), has_value, compiled)
    return list(np.broadcast_arrays(*result))


def _examine_again(year_length: float, compiled: bool, *arrays: np.ndarray) -> list[np.ndarray]:
    """Return the `Findings` of a batch, from its `Record` and then its neighbours' residual.

    A station that shares nothing with its neighbours would get the same findings as alone. It is
    not examined, and all its days get the kind -1.
    """
    record, nearby = Record(*arrays[:-1]), arrays[-1]
    days, stuck = findings.as_clearness(record, year_length)
    slope = neighbours.regression_slope(days.measured - days.expected, nearby)
    results = [np.zeros(stuck.shape, dtype) for dtype in findings.DTYPES]
    Findings(*results).kind[:] = -1
    if (rows := np.flatnonzero(slope)).size:
        expected = days.expected[rows]
        expected += slope[rows] * nanops.nan_to_zero(nearby[rows])
        days = gain.Days(
            days.measured[rows], expected, days.clear[rows], days.basis[rows], days.period
        )
        has_value = ~np.isnan(record.radiation[rows]) & (record.h0[rows] > 0)
        examined = findings.examine(days, stuck[rows], has_value, compiled)
        for result, values in zip(results, examined, strict=True):
            result[rows] = values
    return results


def _examined(data: Data, record: list[xr.Variable], nearby: xr.Variable | None = None) -> _Verdict:
    """Examine every station: alone, or with its neighbours' residual ``nearby``."""
    year_length = 365.25 / time_axis.stretch(data.time.calendar)
    compiled = record[0].size * data.time.size > _LARGE
    examine = partial(_examine_alone if nearby is None else _examine_again, year_length, compiled)
    variables = record if nearby is None else [*record, nearby]
    verdict = _Verdict(*periods.each_record(examine, variables, data.time, findings.DTYPES))
    first = {data.time.dim: 0}
    return verdict._replace(offset=verdict.offset[first], may_be_haze=verdict.may_be_haze[first])


def _is_below_background(data: Data, settings: Settings, verdict: _Verdict) -> xr.Variable:
    """Tell for each station whether its days of a steady low reading are below a background."""
    role = next((r for r in ("background", "background_level") if data.variable_name(r)), None)
    if role is None:
        return xr.Variable((), False)
    measured, background = (
        bridge.read(data.select([name], settings, "check()"), name) for name in ("radiation", role)
    )
    both = (verdict.kind == Kind.READS_LOW) & measured.notnull() & background.notnull()
    sums = [values.where(both, 0).sum([data.time.dim]) for values in (measured, background)]
    return sums[0] < _CONFIRMED * sums[1]


def _without_haze(verdict: _Verdict, confirmed: xr.Variable) -> _Verdict:
    """Clear the days of a low reading that haze could explain, unless it is ``confirmed``."""
    cleared = (verdict.kind == Kind.READS_LOW) & (verdict.may_be_haze & ~confirmed)
    return verdict._replace(kind=verdict.kind.where(~cleared, np.int8(Kind.NONE)))


def _in_network(
    data: Data,
    stations: network.StationNetwork,
    record: list[xr.Variable],
    alone: _Verdict,
    confirmed: xr.Variable,
) -> tuple[xr.Variable, ...]:
    """Return the kind, the factor and the ratio, with the help of the neighbours.

    Each station keeps the examination that finds more, because a whole network may share a fault.
    """
    time = [data.time.dim]
    offset_nearby = neighbours.median(alone.offset, stations, alone.offset.notnull(), fewest=2)
    confirmed = confirmed | (alone.offset - offset_nearby < np.log(_CONFIRMED))
    usable = alone.residual.notnull().any(time)
    again = _examined(data, record, neighbours.median(alone.residual, stations, usable, fewest=3))
    # On a tie, what was taken for haze decides, so that its factor is still reported.
    scores = []
    for verdict in (alone, again):
        suspect, doubted = (v.kind > 0 for v in (_without_haze(verdict, confirmed), verdict))
        scores.append(suspect.sum(time) + doubted.any(time) / 2)
    keep = (scores[0] > scores[1]) | (again.kind[{data.time.dim: 0}] < 0)
    alone, again = (_without_haze(verdict, confirmed) for verdict in (alone, again))
    return tuple(a.where(keep, b) for a, b in zip(alone[:3], again[:3], strict=True))


def check(ds: xr.Dataset, *, geometry: str | None = None) -> xr.Dataset:
    """Check the radiation of every station, and mark the other inputs where they are stuck."""
    data = Data(ds)
    settings = data.settings(geometry, "mean", screen=True)
    with OneWarning():
        record = _record(data, settings)
        data.warn_of_estimates("check()")
    alone = _examined(data, record)
    with errors.muted():  # reading the record has given every warning
        confirmed = _is_below_background(data, settings, alone)
        stuck = stuck_inputs.marks(data, settings)
    if stations := network.find(data):
        result = _in_network(data, stations, record, alone, confirmed)
    else:
        result = _without_haze(alone, confirmed)[:3]
    attrs = {
        "title": "Check of measured global radiation",
        **fit_format.reading_attrs(data, settings),
    }
    return labelling.dataset(data.ds, suspects.variables(*result) | stuck, attrs=attrs)


def _lined_up(suspect: xr.DataArray, radiation: xr.DataArray) -> xr.Variable | None:
    """Select the flags for the radiation's days and stations. Return None if some have none."""
    labels = {dim: radiation[dim].variable for dim in suspect.indexes if dim in radiation.coords}
    try:
        suspect = suspect.sel({dim: radiation.indexes.get(dim, v) for dim, v in labels.items()})
    except (KeyError, ValueError):
        return None
    # One station's check says nothing of another.
    picked = [
        name for name in suspect.coords if name in radiation.coords and not suspect[name].ndim
    ]
    same = all(suspect[name].variable.broadcast_equals(radiation[name].variable) for name in picked)
    return suspect.variable.astype(bool) if same and suspect.sizes == radiation.sizes else None


def without_suspect(ds: xr.Dataset, checked: xr.Dataset | None) -> xr.Dataset:
    """Return ``ds`` with NaN for the radiation that ``checked``, or else a new check, suspects."""
    data = Data(ds)
    data.require(["radiation"], "without_suspect()")
    if checked is None:
        checked = check(ds)
    else:
        checked = normalise_with_time(suspects.read(checked, "without_suspect()"))
    name = data.variable_name("radiation")
    radiation = data.ds[name]
    if (suspect := _lined_up(checked["suspect"], radiation)) is None:
        raise InputError(
            f"The check does not cover the days and stations of {name!r}. Pass the result of "
            "check() on this Dataset, or leave the argument out."
        )
    kept = radiation.variable.where(~suspect).transpose(*radiation.dims)
    # If the Dataset had to be decoded or laid out anew, the result does not fit the original.
    same = name in ds.variables and ds.variables[name].sizes == kept.sizes
    return (ds if same else data.ds).assign({name: (kept.dims, kept.data, radiation.attrs)})
