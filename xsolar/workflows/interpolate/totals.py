"""Totals at other places, by kriging their clearness."""

import math
from functools import partial
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xsolar.advice import Choice, option
from xsolar.engine.bridge import all_sizes
from xsolar.errors import InputError, SolarError, warn
from xsolar.inputs import place
from xsolar.inputs.names import roles
from xsolar.inputs.selection import normalise
from xsolar.inputs.storage import laziness
from xsolar.numerics import sphere
from xsolar.results import labelling, totals_format
from xsolar.workflows import diagnosis
from xsolar.workflows.interpolate import area
from xsolar.workflows.interpolate.kriging import WHOLE_YEAR, ClearnessMap
from xsolar.workflows.totals import total_uncertainty

_MOST_STATIONS = 6000
_MOST_VALUES_IN_MEMORY = 2**27
_CELLS_OF_A_CHUNK, _PERIODS_OF_A_CHUNK = 2**17, 12

# The standard error, as a share, of a total that rests on coefficients whose errors are unknown.
_UNKNOWN_ERROR = 0.1

_PERIODS = ("year", "month", "time")


class Options(NamedTuple):
    #: None means wherever both the stations and the area have it.
    elevation: bool | None
    max_distance: float
    #: Whether to give the map in chunks, for a caller that computes it at once and shows progress.
    chunked: bool = False


def options(elevation: bool | float | None, max_distance: float | None) -> Options:
    if not isinstance(elevation, bool | np.bool_ | None):
        raise SolarError(f"For totals, elevation is True, False or None, and not {elevation!r}.")
    if not (max_distance is None or (isinstance(max_distance, Real) and float(max_distance) > 0)):
        raise SolarError(f"max_distance is a positive number of km, and not {max_distance!r}.")
    return Options(None if elevation is None else bool(elevation), max_distance or math.inf)


def _evaluate(periods: np.ndarray, *position: np.ndarray, **how: Any) -> tuple[np.ndarray, ...]:
    """The periods' axes come before those of the places."""
    shape = np.broadcast_shapes(np.shape(periods), *(axis.shape for axis in position))
    places = np.stack(np.broadcast_arrays(*position), axis=-1).reshape(-1, 3)
    results = np.empty((4, np.size(periods), len(places)))
    for i, period in enumerate(np.ravel(periods)):
        results[:, i] = period.at(places, **how)
    return tuple(result.reshape(shape) for result in results)


def _ground(ds: xr.Dataset, purpose: str) -> list[xr.Variable]:
    found = []
    for role in ("latitude", "longitude"):
        if (variable := place.position(ds, role)) is None:
            raise roles.not_found(ds, role, purpose)
        found.append(variable)
    check = partial(place.check_latitude, what=f"Latitude {roles.find(ds, 'latitude')!r}")
    return [laziness.check_values(found[0], ds, check), found[1]]


def _stations(totals: xr.Dataset, with_heights: bool, demanded: bool) -> list[xr.Variable]:
    """Latitude, longitude and, if it is to be used, elevation: in memory, on the same axes."""
    position = _ground(totals, "Mapping totals")
    heights = area.heights(totals) if with_heights else None
    position += [] if heights is None else [heights]
    sizes = all_sizes(position)
    if not 0 < (count := math.prod(sizes.values())) <= _MOST_STATIONS:
        raise InputError(
            f"Kriging takes 1 to {_MOST_STATIONS:,} stations, and these totals have {count:,}. "
            "Select a region. Totals on a grid are a map already: save or plot them as they are."
        )
    position = [laziness.load(axis).set_dims(sizes) for axis in position]
    if heights is None or position[2].isnull().all():
        if demanded:
            raise roles.not_found(totals, "elevation", "Mapping totals with elevation=True")
        return position[:2]
    places = np.column_stack([axis.values.ravel() for axis in position])
    if (lacking := np.isnan(places[:, 2]) & np.isfinite(places[:, :2]).all(1)).any():
        warn(
            f"{lacking.sum()} of {count} stations have no elevation, and are given that of the "
            "nearest station. Add theirs to the data."
        )
        level, nearest = places.copy(), sphere.Weighting(1, 0, 0, math.inf)
        level[:, 2] = 0
        found = sphere.inverse_distance_mean(places[:, 2:], level, level[lacking], nearest)[0]
        places[lacking, 2] = found[:, 0]
    return [*position[:2], position[2].copy(data=places[:, 2].reshape(position[2].shape))]


def _months(totals: xr.Dataset) -> xr.Variable:
    if "month" in totals.coords:
        return totals["month"].variable.to_base_variable().astype(int)
    if "time" in totals.coords:
        return totals["time"].dt.month.variable.to_base_variable()
    return xr.Variable((), WHOLE_YEAR)


def _periods(totals: xr.Dataset, stations: list[xr.Variable]) -> xr.Variable:
    """A `ClearnessMap` for each step of the dimensions that do not tell stations apart."""
    total, dims = totals["total"].variable, stations[0].dims
    error = xr.zeros_like(total)
    if "lower" in totals and "upper" in totals:
        quantile = total_uncertainty.quantile(totals_format.level(totals))
        error = (totals["upper"].variable - totals["lower"].variable) / (2 * quantile)
        error = error.fillna(_UNKNOWN_ERROR * total)
    total, error = (v.set_dims(v.sizes | stations[0].sizes) for v in (total, error))
    if total.chunks is not None:
        chunks = {dim: -1 if dim in dims else _PERIODS_OF_A_CHUNK for dim in total.dims}
        total, error = total.chunk(chunks), error.chunk(chunks)
    return xr.apply_ufunc(
        ClearnessMap,
        _months(totals),
        total,
        error,
        *stations,
        input_core_dims=[[], *[dims] * 5],
        vectorize=True,
        dask="parallelized",
        output_dtypes=[object],
        keep_attrs=False,
    )


def _chunked(places: list[xr.Variable], target: xr.Dataset, lazy: bool) -> list[xr.Variable]:
    """Lazy totals or a lazy area give a lazy map, in chunks of a moderate size."""
    if not (lazy or any(variable.chunks for variable in target.variables.values())):
        return places
    sizes = all_sizes(places)
    side = math.ceil(_CELLS_OF_A_CHUNK ** (1 / max(len(sizes), 1)))
    return [axis.chunk(dict.fromkeys(axis.dims, side)) for axis in places]


def _check_size(periods: xr.Variable, places: list[xr.Variable], how: Options) -> None:
    sizes = all_sizes(places)
    if clash := [dim for dim in periods.dims if dim in sizes]:
        raise InputError(f"Both the totals and the places have {clash[0]!r}. Rename one.")
    count = periods.size * math.prod(sizes.values())
    lazy = any(variable.chunks is not None for variable in (periods, *places))
    if count > _MOST_VALUES_IN_MEMORY and (how.chunked or not lazy):
        raise SolarError(
            f"The map would have {count:,} values in each variable, too many to hold in memory. "
            "Take a coarser grid, or make it lazy in Python: "
            "totals.chunk().solar.interpolate(area)."
        )


def _used(totals: xr.Dataset, stations: list[xr.Variable]) -> dict[str, np.ndarray]:
    """The attributes that hold the stations' positions. Which lazy totals exist is not known."""
    used, total = (stations[0] + stations[1]).notnull(), totals["total"].variable
    if total.chunks is None:
        used = used & total.notnull().any([dim for dim in total.dims if dim not in used.dims])
    if not used.any():
        raise InputError(
            "No station has both a total and a position. A year with a gap that nothing could "
            "fill has no total: try " + option("by", Choice("mean_year")) + "."
        )
    positions = (axis.values[used.values] for axis in stations)
    return dict(zip(totals_format.STATION_ATTRS, positions, strict=False))


def mapped(totals: xr.Dataset, target: xr.Dataset | None, how: Options) -> xr.Dataset:
    """The totals on an area or, given none, at each station from the others."""
    totals, flat = normalise(totals), xr.Variable((), 0.0)
    heights = None if target is None or how.elevation is False else area.heights(target)
    if how.elevation and target is not None and heights is None:
        raise roles.not_found(target, "elevation", "Mapping onto an area with elevation=True")
    wanted = how.elevation is not False and (target is None or heights is not None)
    stations = _stations(totals, wanted, bool(how.elevation))
    with_heights = len(stations) == 3
    stations += [flat.set_dims(stations[0].sizes)] * (not with_heights)
    attrs, periods = totals.attrs | _used(totals, stations), _periods(totals, stations)

    if target is None:
        places = stations
    else:
        if heights is not None and not with_heights:
            warn(
                "The stations have no elevation, so that of the area is not used. Add theirs "
                "to the data, as a variable or a column named elevation."
            )
        # Heights that are not used still tell land from sea.
        places = [*_ground(target, "Mapping onto an area")]
        places.append(flat if heights is None else heights * with_heights)
        places = _chunked(places, target, lazy=how.chunked or periods.chunks is not None)
        if periods.chunks is None and places[0].chunks is not None:
            periods = periods.chunk(_PERIODS_OF_A_CHUNK)
    _check_size(periods, places, how)
    level = totals_format.level(totals)
    total, lower, upper, distance = xr.apply_ufunc(
        partial(_evaluate, leave_out=target is None, level=level, max_km=how.max_distance),
        periods,
        *places,
        output_core_dims=[[]] * 4,
        dask="parallelized",
        output_dtypes=[float] * 4,
        keep_attrs=False,
    )
    diagnosis.warn_if_unreached(total, "a total", how.max_distance, target is None)

    own = totals["total"].attrs
    what, units = own.get("long_name", "global radiation"), own.get("units")
    variables = totals_format.total_with_bounds(total, lower, upper, what, units, level)
    variables["distance"] = labelling.with_attrs(distance, "distance to the nearest station", "km")
    account = ["kriging of clearness", *["with elevation"] * with_heights]
    account += [f"within {how.max_distance:g} km"] * math.isfinite(how.max_distance)
    if target is None:
        error = total - totals["total"].variable
        variables["error"] = labelling.with_attrs(error, "map less the station's total", units)
        account.append("each station left out")
        attrs = {key: v for key, v in attrs.items() if key not in totals_format.STATION_ATTRS}
    attrs |= {"interpolation": ", ".join(account), "level": level}
    labels = {n: totals[n].variable for n in (*periods.dims, *_PERIODS) if n in totals.coords}
    ground = totals if target is None else target
    foreign = [n for n, c in ground.coords.items() if n in _PERIODS or {*c.dims} & {*periods.dims}]
    return labelling.dataset(ground.drop_vars(foreign), variables, attrs=attrs).assign_coords(
        labels
    )
