"""Where the data lies: latitude, longitude and elevation."""

from collections.abc import Hashable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xsolar.errors import InputError
from xsolar.inputs import projection, units
from xsolar.inputs.names import roles
from xsolar.inputs.projection import grid_axes, grid_mapping
from xsolar.inputs.storage import containers, decoding, laziness
from xsolar.inputs.time import time_axis

__all__ = [
    "POSITION_ATTRS",
    "check_latitude",
    "grid_axes",
    "grid_mapping",
    "is_missing_code",
    "mask_missing_codes",
    "moving",
    "position",
    "with_position_coords",
]

POSITION_ATTRS = {
    "latitude": {"standard_name": "latitude", "units": "degrees_north"},
    "longitude": {"standard_name": "longitude", "units": "degrees_east"},
    "elevation": {"standard_name": "surface_altitude", "units": "m"},
}

# Files of one station that were joined may hold its position in single and in double precision.
_SAME = 2e-7


# The numbers that files write, with either sign, for an unknown position. Any number from `_HUGE`
# up, such as 1e20, is a code too.
_CODES = (9999, 9999.9, 9999.99, 99999, 99999.9, 999999, 32767, 32768, 65535)
_HUGE = 1e9
# Further codes, with their signs, that no place can have in one role but could have in another.
_CODES_OF_ROLE = {
    "latitude": (-99, -99.9, -99.99, -99.999, 99.99, -999, -999.9, -999.99, 999, 999.9, 999.99),
    "longitude": (-999, -999.9, -999.99, 999, 999.9, 999.99),
    "elevation": (-999, -999.9, -999.99),
}
# Crop models write these for an unknown elevation. No station is taken to lie at just that depth.
_UNKNOWN_STATION_ELEVATIONS = (-99, -99.9)


def is_missing_code(values: Any, role: str, of_stations: bool = True) -> Any:
    """Mark the values of a position that are codes for a missing one, such as -9999.

    ``values`` is a number or an array of any kind. The cells of a grid, which is not
    ``of_stations``, may really lie 99 m below the sea.
    """
    codes = [*_CODES, *(-code for code in _CODES), *_CODES_OF_ROLE[role]]
    if role == "elevation" and of_stations:
        codes += _UNKNOWN_STATION_ELEVATIONS
    # A code may have been stored in single precision.
    single = np.clip(values, -_HUGE, _HUGE).astype(np.float32)
    return np.isin(single, np.array([*codes, -_HUGE, _HUGE], np.float32))


def mask_missing_codes(variable: xr.Variable, ds: xr.Dataset, role: str) -> xr.Variable:
    """Put NaN for the codes in a position of a Dataset. One that has none is returned as it is."""
    if variable.dtype.kind not in "fiu":
        return variable
    values = laziness.load_if_small(variable, ds)
    test = partial(is_missing_code, role=role, of_stations=variable.ndim < 2)
    if values.chunks is None and not test(values.to_numpy().astype(float)).any():
        return variable
    is_code = xr.apply_ufunc(test, values.astype(float), dask="parallelized", output_dtypes=[bool])
    masked = variable.where(~is_code)
    masked.encoding = variable.encoding
    return masked


def check_latitude(values: np.ndarray, what: str, scale: float = 1) -> None:
    """Refuse latitudes beyond the poles, other than codes. ``scale`` brings them to degrees."""
    values = np.atleast_1d(values).astype(float)
    degrees = values[~is_missing_code(values, "latitude")] * scale
    if (beyond := degrees[abs(degrees) > 90]).size:
        raise InputError(
            f"{what} has the value {beyond[0]:g}, beyond ±90°. Give it in degrees north, "
            "and check that latitude and longitude are not swapped."
        )


def moving(name: Hashable, dim: Hashable) -> InputError:
    """The error for a latitude that changes in time."""
    return InputError(
        f"Latitude {name!r} varies along {dim!r}. Give one value for each station, as with "
        f"ds.solar.declare(latitude=ds[{name!r}].median({dim!r}))."
    )


def _unmoved(refusal: InputError | None, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Return each place's one position, given its lowest and highest over time.

    It is NaN where there is none. Where the two differ it is NaN too, or ``refusal`` is raised.
    """
    moved = high - low > _SAME * abs(high)
    if refusal is not None and moved.any():
        raise refusal
    return np.where(moved | (low > high), np.nan, low)


def _steady(ds: xr.Dataset, name: Hashable, role: str, dim: Hashable) -> xr.Variable | None:
    """A position without its time dimension, unless it is seen to change along it."""
    variable = ds.variables[name].to_base_variable()
    values = _valid(variable, ds, role).astype(float)
    low, high = values.fillna(np.inf).min(dim), values.fillna(-np.inf).max(dim)
    if values.chunks is None and (high - low > _SAME * abs(high)).any():
        return None
    unmoved = partial(_unmoved, moving(name, dim) if role == "latitude" else None)
    steady = xr.apply_ufunc(unmoved, low, high, dask="parallelized", output_dtypes=[float])
    steady = xr.Variable(steady.dims, steady.data, variable.attrs)
    if variable.chunks is None:
        return steady
    return steady.chunk({d: variable.chunksizes[d] for d in steady.dims})


def _without_repeats(ds: xr.Dataset, positions: dict[str, Hashable]) -> xr.Dataset:
    """Drop the time dimension of positions that tables and joined files repeat at every step."""
    for dim in (dim for dim in time_axis.candidates(ds) if ds.sizes.get(dim)):
        steady = {
            name: _steady(ds, name, role, dim)
            for role, name in positions.items()
            if dim in ds.variables[name].dims and ds.variables[name].dtype.kind in "fiu"
        }
        ds = containers.with_variables(ds, steady)
    return ds


def with_position_coords(ds: xr.Dataset) -> xr.Dataset:
    """The Dataset with its positions, station ids and grid mapping as coordinates.

    Results then inherit them. Where latitude is missing, it is derived from the grid mapping.
    """
    claimants = {
        role: roles.candidates(ds, role) or roles.named_as_in_tables(ds, role)[:1]
        for role in roles.POSITION
    }
    if not claimants["latitude"]:
        for role, variable in projection.true_positions(ds).items():
            if claimants[role]:
                continue
            name = next(n for n in (role[:3], role, f"true_{role}") if n not in ds.variables)
            variable.attrs = dict(POSITION_ATTRS[role])
            ds = ds.assign_coords({name: variable})
    positions = {role: names[0] for role, names in claimants.items() if len(names) == 1}
    ds = _without_repeats(ds, positions)
    # A name such as "alt" is a position only if it has turned out not to vary in time.
    positions = {r: name for r, name in positions.items() if name in roles.candidates(ds, r)}
    ids = [name for name, v in ds.variables.items() if v.attrs.get("cf_role") == "timeseries_id"]
    names = (*positions.values(), *ids, grid_mapping(ds))
    return ds.set_coords([name for name in names if name in ds.data_vars])


def _valid(variable: xr.Variable, ds: xr.Dataset, role: str) -> xr.Variable:
    """Return a position with NaN for codes and invalid values, in memory unless it is large."""
    variable = mask_missing_codes(laziness.load_if_small(variable, ds), ds, role)
    if role == "longitude":
        # Moving longitudes by a turn outdates their range, and no value shows it.
        variable = variable.copy(deep=False)
        variable.attrs = {k: v for k, v in variable.attrs.items() if k not in decoding.RANGE_ATTRS}
    return decoding.mask_invalid(variable, roles.ROLES[role].quantity.ordinary)


def position(ds: xr.Dataset, role: str) -> xr.Variable | None:
    """Latitude, longitude or elevation in degrees or metres, if the Dataset has it.

    It is in memory unless it is large, so that lazy input can be checked as any other.
    """
    if (name := roles.find(ds, role)) is None:
        return None
    variable, quantity = ds.variables[name].to_base_variable(), roles.ROLES[role].quantity
    unit = str(variable.attrs.get("units") or quantity.unit)
    values = _valid(variable, ds, role)
    return values.astype(float) * units.conversion(unit, quantity, repr(name)).scale
