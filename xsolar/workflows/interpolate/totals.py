"""Map totals onto other places, with labels and in chunks. `clearness` maps each single period."""

import math
from collections.abc import Collection, Hashable
from functools import partial
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xsolar.advice import Choice, option
from xsolar.engine.bridge import all_sizes, chunk_sizes
from xsolar.errors import InputError, SolarError, warn
from xsolar.inputs import place
from xsolar.inputs.names import roles
from xsolar.inputs.selection import normalise
from xsolar.inputs.storage import laziness
from xsolar.numerics import sphere
from xsolar.results import labelling, totals_format
from xsolar.workflows import diagnosis
from xsolar.workflows.interpolate import area, drift, period
from xsolar.workflows.interpolate.clearness import TO_THE_EQUATOR, ClearnessMap
from xsolar.workflows.totals import total_uncertainty

_MOST_STATIONS = 6000
_MOST_VALUES_IN_MEMORY = 2**27
_CELLS_OF_A_CHUNK, _PERIODS_OF_A_CHUNK = 2**17, 12

# The standard error, as a share, of a total that rests on coefficients whose errors are unknown.
_UNKNOWN_ERROR = 0.1

#: The coordinates that say which period a total covers.
_PERIOD_LABELS = ("year", "month", "time", "probability")


class MapOptions(NamedTuple):
    """The user's choices for a map of totals."""

    #: Whether to use heights. None means: if both the stations and the area have them.
    elevation: bool | None
    #: In km. Places that are farther from every station get NaN.
    max_distance: float
    #: Whether to give the map in chunks, for a caller that computes it at once and shows progress.
    chunked: bool = False
    background: drift.Opener | None = None


def options(elevation: bool | float | None, max_distance: float | None) -> MapOptions:
    """Check the user's arguments of `interpolate`, and gather them."""
    if not isinstance(elevation, bool | np.bool_ | None):
        raise SolarError(f"For totals, elevation is True, False or None, and not {elevation!r}.")
    if not (max_distance is None or (isinstance(max_distance, Real) and float(max_distance) > 0)):
        raise SolarError(f"max_distance is a positive number of km, and not {max_distance!r}.")
    return MapOptions(None if elevation is None else bool(elevation), max_distance or math.inf)


def _evaluate(periods: np.ndarray, *position: np.ndarray, **how: Any) -> tuple[np.ndarray, ...]:
    """Evaluate an array of `ClearnessMap` at one block of places.

    ``position`` is latitude, longitude and elevation, and perhaps a background with a last axis
    of periods. The periods' axes come before theirs. The results are the total, its two bounds and
    the distance, each in the shape of all the axes.
    """
    position, tables = position[:3], position[3:]
    shape = np.broadcast_shapes(np.shape(periods), *(axis.shape for axis in position))
    places = np.stack(np.broadcast_arrays(*position), axis=-1)
    drifts = [np.broadcast_to(x, (*places.shape[:-1], 13)).reshape(-1, 13) for x in tables]
    places = places.reshape(-1, 3)
    results = np.empty((4, np.size(periods), len(places)))
    for i, one_map in enumerate(np.ravel(periods)):
        results[:, i] = one_map.at(places, *drifts, **how)
    return tuple(result.reshape(shape) for result in results)


def _latitude_longitude(ds: xr.Dataset, purpose: str) -> list[xr.Variable]:
    """Return both in degrees. ``purpose`` opens the error if either is absent."""
    position = []
    for role in ("latitude", "longitude"):
        if (variable := place.position(ds, role)) is None:
            raise roles.not_found(ds, role, purpose)
        position.append(variable)
    check = partial(place.check_latitude, what=f"Latitude {roles.find(ds, 'latitude')!r}")
    return [laziness.check_values(position[0], ds, check), position[1]]


def _stations(totals: xr.Dataset, with_heights: bool, demanded: bool) -> list[xr.Variable]:
    """Return the stations' latitude, longitude and any elevation, in memory and of one shape.

    Elevation is left out unless ``with_heights``. If it is ``demanded``, its absence is an error.
    """
    position = _latitude_longitude(totals, "Mapping totals")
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
        at_sea_level, nearest = places.copy(), sphere.Weighting(1, 0, 0, math.inf)
        at_sea_level[:, 2] = 0
        heights_nearby = sphere.inverse_distance_mean(
            places[:, 2:], at_sea_level, at_sea_level[lacking], nearest
        )[0]
        places[lacking, 2] = heights_nearby[:, 0]
    return [*position[:2], position[2].copy(data=places[:, 2].reshape(position[2].shape))]


def _plane(totals: xr.Dataset, station_dims: Collection[Hashable]) -> list[xr.Variable]:
    """Return the tilt, azimuth and albedo of the totals' plane, which all stations must share."""
    values = {"tilt": 0.0, "azimuth": TO_THE_EQUATOR, "albedo": 0.2}
    plane = {name: xr.Variable((), value) for name, value in values.items()}
    if str(totals["total"].attrs.get("long_name")).endswith(totals_format.ON_A_PLANE):
        stated = {name: totals[name].variable for name in plane if name in totals.coords}
        plane |= {name: laziness.load(x).to_base_variable() for name, x in stated.items()}
        angles = {*plane["tilt"].dims, *plane["azimuth"].dims}
        if "tilt" not in stated or angles & set(station_dims):
            raise InputError(
                "A map needs one tilt and one azimuth for all stations and seasons, and these "
                "totals have several. Make them with one, such as " + option("tilt", 30) + "."
            )
        plane["albedo"] = plane["albedo"].mean(set(plane["albedo"].dims) & set(station_dims))
    return list(plane.values())


def _period_map(
    month: int,
    to_daily_mean: float,
    tilt: float,
    azimuth: float,
    albedo: float,
    *arrays: np.ndarray,
) -> ClearnessMap:
    """Check one period's totals, and krige them.

    ``month`` is the calendar month, or 0 for a year. ``to_daily_mean`` turns a total into
    MJ m-2 d-1. The ``arrays`` are the totals, their errors, the stations' three positions and
    perhaps their background.
    """
    total, _, latitude, *_ = arrays
    period.check_values(month, to_daily_mean, np.ravel(total), np.ravel(latitude))
    plane = float(tilt), float(azimuth), float(albedo)
    return ClearnessMap(month, plane, *arrays[:5], drift=arrays[5] if arrays[5:] else None)


def _period_maps(
    totals: xr.Dataset, stations: list[xr.Variable], drifts: list[xr.Variable]
) -> xr.Variable:
    """Return a `ClearnessMap` for each step of the dimensions that the stations do not have.

    ``drifts`` is empty, or holds the background at the stations.
    """
    dims = stations[0].dims
    total = period.whole_totals(totals, set(dims))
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
        _period_map,
        *period.coverage(totals, set(dims)),
        *_plane(totals, dims),
        total,
        error,
        *stations,
        *(table.chunk(-1) if table.chunks else table for table in drifts),
        input_core_dims=[*[[]] * 5, *[dims] * 5, *([*dims, drift.PERIOD] for _ in drifts)],
        vectorize=True,
        dask="parallelized",
        output_dtypes=[object],
        keep_attrs=False,
    )


def _drifts(how: MapOptions, position: list[xr.Variable]) -> list[xr.Variable]:
    """Return a list that holds the background at these places, or is empty if there is none."""
    return [] if how.background is None else [drift.log_clearness(how.background, *position[:2])]


def _chunked(places: list[xr.Variable], target: xr.Dataset, lazy: bool) -> list[xr.Variable]:
    """Put the places in chunks of a moderate size, if the target is lazy or ``lazy`` is True."""
    if not (lazy or any(variable.chunks for variable in target.variables.values())):
        return places
    sizes = all_sizes(places)
    side = math.ceil(_CELLS_OF_A_CHUNK ** (1 / max(len(sizes), 1)))
    return [axis.chunk(dict.fromkeys(axis.dims, side)) for axis in places]


def _check_size(periods: xr.Variable, places: list[xr.Variable], how: MapOptions) -> None:
    """Refuse a map that is too large for memory, or whose dimensions would clash."""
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


def _station_attrs(totals: xr.Dataset, stations: list[xr.Variable]) -> dict[str, np.ndarray]:
    """Return the attributes in which the map keeps the positions of the stations behind it.

    Those are the stations with any total or, if the totals are lazy, all that have a position.
    """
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


def _describe(how: MapOptions, with_heights: bool, leave_out: bool) -> str:
    """Word the method for the result's attribute ``interpolation``."""
    parts = ["kriging of clearness"]
    if with_heights:
        parts.append("with elevation")
    if how.background is not None:
        parts.append("with a background")
    if math.isfinite(how.max_distance):
        parts.append(f"within {how.max_distance:g} km")
    if leave_out:
        parts.append("each station left out")
    return ", ".join(parts)


def interpolate(totals: xr.Dataset, target: xr.Dataset | None, how: MapOptions) -> xr.Dataset:
    """Map the totals onto a target or, given None, onto each station from the others."""
    totals, flat = normalise(totals), xr.Variable((), 0.0)
    heights = None if target is None or how.elevation is False else area.heights(target)
    if how.elevation and target is not None and heights is None:
        raise roles.not_found(target, "elevation", "Mapping onto an area with elevation=True")
    wanted = how.elevation is not False and (target is None or heights is not None)
    stations = _stations(totals, wanted, bool(how.elevation))
    with_heights = len(stations) == 3
    if not with_heights:
        stations.append(flat.set_dims(stations[0].sizes))
    attrs, drifts = totals.attrs | _station_attrs(totals, stations), _drifts(how, stations)
    periods = _period_maps(totals, stations, drifts)

    if target is None:
        places = stations
    else:
        if heights is not None and not with_heights:
            warn(
                "The stations have no elevation, so that of the area is not used. Add theirs "
                "to the data, as a variable or a column named elevation."
            )
        # Heights that are not used still tell land from sea.
        places = [*_latitude_longitude(target, "Mapping onto an area")]
        if heights is None:
            places.append(flat)
        else:
            places.append(heights if with_heights else heights * 0)
        places = _chunked(places, target, lazy=how.chunked or periods.chunks is not None)
        if periods.chunks is None and places[0].chunks is not None:
            periods = periods.chunk(_PERIODS_OF_A_CHUNK)
    _check_size(periods, places, how)
    if target is not None:
        chunks = chunk_sizes(places)
        drifts = [table.chunk(chunks) if chunks else table for table in _drifts(how, places)]
    level = totals_format.level(totals)
    total, lower, upper, distance = xr.apply_ufunc(
        partial(_evaluate, leave_out=target is None, level=level, max_km=how.max_distance),
        periods,
        *places,
        *drifts,
        input_core_dims=[*[[]] * 4, *([drift.PERIOD] for _ in drifts)],
        output_core_dims=[[]] * 4,
        dask="parallelized",
        output_dtypes=[float] * 4,
        keep_attrs=False,
    )
    diagnosis.warn_if_unreached(total, "a total", how.max_distance, target is None)

    described = totals["total"].attrs
    what, units = described.get("long_name", "global radiation"), described.get("units")
    variables = totals_format.total_with_bounds(total, lower, upper, what, units, level)
    variables["distance"] = labelling.with_attrs(distance, "distance to the nearest station", "km")
    if target is None:
        error = total - totals["total"].variable
        variables["error"] = labelling.with_attrs(error, "map less the station's total", units)
        attrs = {key: v for key, v in attrs.items() if key not in totals_format.STATION_ATTRS}
    attrs |= {"interpolation": _describe(how, with_heights, target is None), "level": level}
    labels = {n: totals[n].variable for n in (*periods.dims, *_PERIOD_LABELS) if n in totals.coords}
    if str(what).endswith(totals_format.ON_A_PLANE):
        plane = {n: totals[n].variable for n in ("tilt", "azimuth", "albedo") if n in totals.coords}
        labels |= {n: x for n, x in plane.items() if set(x.dims) <= set(periods.dims)}
    ground = totals if target is None else target
    foreign = [
        n for n, c in ground.coords.items() if n in _PERIOD_LABELS or {*c.dims} & {*periods.dims}
    ]
    return labelling.dataset(ground.drop_vars(foreign), variables, attrs=attrs).assign_coords(
        labels
    )
