"""The Dataset that daily(), monthly() and climatology() return: usual names, internal units."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from xsolar.inputs import place
from xsolar.inputs.measurement import measurement
from xsolar.inputs.names import roles
from xsolar.inputs.selection import Data

#: For each role that varies in time: its long name, its standard name, and its daily statistic.
MEASURED = {
    "radiation": ("global radiation", roles.RADIATION_FLUX, "mean"),
    "sunshine": ("sunshine duration per day", "duration_of_sunshine", "sum"),
    "tmax": ("daily maximum air temperature", "air_temperature", "maximum"),
    "tmin": ("daily minimum air temperature", "air_temperature", "minimum"),
    "tmean": ("mean air temperature", "air_temperature", "mean"),
    "soil_temperature": ("soil temperature", "soil_temperature", "mean"),
    "humidity": ("mean relative humidity", "relative_humidity", "mean"),
    "humidity_max": ("daily maximum relative humidity", "relative_humidity", "maximum"),
    "cloud": ("cloud cover", "cloud_area_fraction", "mean"),
    "precipitation": ("precipitation", "lwe_precipitation_rate", "mean"),
    "h0": ("extraterrestrial radiation", "toa_incoming_shortwave_flux", "mean"),
    "day_length": ("day length", "", "mean"),
    "sunshine_fraction": ("sunshine fraction", "", "mean"),
}

# These describe the steps or the values of the input, and are not true of the result.
_STALE = (
    "GRIB_",
    "cell_methods",
    "ancillary_variables",
    "actual_range",
    "valid_",
    "xsolar_role",
    "coordinates",
)
_STALE_GLOBAL = ("frequency", "time_step", "time_coverage_resolution")

# The rest of a variable's encoding says how its source was stored, which another store may refuse.
_CF_ENCODING = (
    "bounds",
    "grid_mapping",
    "units",
    "calendar",
    "dtype",
    "_FillValue",
    "scale_factor",
    "add_offset",
    "_Unsigned",
)


def measured(data: Data) -> dict[str, Hashable]:
    """The variable in each of these roles, where there is one."""
    return {role: name for role in MEASURED if (name := data.variable_name(role)) is not None}


def carried(data: Data, dim: Hashable) -> dict[Hashable, xr.Variable]:
    """Return the user's other numeric variables along time, which may be terms of a model.

    Flags are left out, since they have no mean.
    """
    # A variable that has its role from a heading stays under its own name too.
    taken = set(measured(data).values()) - set(roles.from_headings(data.ds).values())
    return {
        name: measurement(data.ds, name, "").variable
        for name, variable in data.ds.data_vars.variables.items()
        if dim in variable.dims
        and name not in taken
        and variable.dtype.kind in "fiubm"
        and "flag_meanings" not in variable.attrs
    }


def _cell_methods(method: str, step: str) -> str:
    """Return CF's cell_methods for a daily statistic, on days, months or a climatology."""
    # "time: sum" alone would mean a month's total once a user had averaged these days to months.
    if step == "daily":
        return "time: sum within days" if method == "sum" else f"time: {method}"
    if method == "mean":
        yearly = "time: mean within years time: mean over years"
        return "time: mean" if step == "monthly" else yearly
    months = f"time: {method} within days time: mean over days"
    return months if step == "monthly" else f"{months} time: mean over years"


def _role_attrs(data: Data, role: str, step: str) -> dict[str, Any]:
    """Return the attributes of a role's variable in the result."""
    long_name, standard_name, method = MEASURED[role]
    name = data.variable_name(role)
    old_attrs = {} if name is None else data.ds[name].attrs
    estimated = role == "radiation" and data.holds_estimates
    return {
        "long_name": long_name,
        **({"standard_name": standard_name} if standard_name else {}),
        "units": roles.ROLES[role].quantity.unit,
        "cell_methods": _cell_methods(method, step),
        **({roles.ESTIMATED: old_attrs.get(roles.ESTIMATED, "filled")} if estimated else {}),
    }


def _carried_attrs(source: xr.Variable, cell_methods: str) -> dict[str, Any]:
    """Return the attributes of a variable without a role, less those that are no longer true."""
    attrs = {key: value for key, value in source.attrs.items() if not key.startswith(_STALE)}
    hours = {"units": "h"} if source.dtype.kind == "m" else {}
    return attrs | hours | ({"cell_methods": cell_methods} if cell_methods else {})


def _plain(value: Any) -> Any:
    """An attribute that both NetCDF and the JSON of Zarr can hold."""
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return value if value.dtype.kind in "fiubU" else np.asarray(value).astype(str).tolist()
    if isinstance(value, list | tuple):
        return type(value)(map(_plain, value))
    return value if isinstance(value, str | int | float | None) else str(value)


def _storable(ds: xr.Dataset) -> xr.Dataset:
    """A copy that saves as it is: even chunks, plain attributes, and none of the old storage."""
    ds = ds.copy()
    ds.attrs, ds.encoding = _plain(ds.attrs), {}
    for variable in ds.variables.values():
        variable.attrs = _plain(variable.attrs)
        variable.encoding = {k: v for k, v in variable.encoding.items() if k in _CF_ENCODING}
        if variable.chunks and variable.size:
            variable.data = variable.data.rechunk(tuple(map(max, variable.chunks)))
    return ds


def dataset(
    data: Data,
    step: str,
    time: xr.Variable,
    by_role: Mapping[str, xr.Variable],
    others: Mapping[Hashable, xr.Variable],
    *,
    old: Hashable,
    averaged: bool = True,
) -> xr.Dataset:
    """Build the result from variables that still have the ``old`` name for their time dimension.

    They get the new coordinate ``time``, and stand beside all of the input that does not vary in
    time. Those in ``by_role`` get their role's usual name and attributes, unless they have
    attributes already. Those in ``others`` keep their names, and ``averaged`` says whether they are
    means.
    """
    ds, (dim,) = data.ds, time.dims
    variables: dict[Hashable, xr.Variable] = {}

    def add(name: Hashable, variable: xr.Variable, attrs: dict[str, Any]) -> None:
        dims = [dim if d == old else d for d in variable.dims]
        variables[name] = xr.Variable(dims, variable.data, attrs)

    for role, variable in by_role.items():
        add(roles.usual_name(role), variable, _role_attrs(data, role, step) | variable.attrs)
    for name, variable in others.items():
        source = ds.variables.get(name, variable)
        methods = _cell_methods("mean", step) if averaged else source.attrs.get("cell_methods", "")
        taken = name in variables or name == dim
        add(f"{name}_original" if taken else name, variable, _carried_attrs(source, methods))

    fixed = ds.drop_dims([old]).drop_vars(
        [dim, *variables, *(data.variable_name(role) for role in by_role)], errors="ignore"
    )
    attrs = {key: value for key, value in ds.attrs.items() if key not in _STALE_GLOBAL}
    result = fixed.assign_coords({dim: time}).assign(variables)
    result.attrs = attrs
    if (mapping := place.grid_mapping(ds)) is not None:
        for name in variables:
            result.variables[name].attrs["grid_mapping"] = mapping
    # The roles are settled. A variable that is carried along must not win one, or rival one.
    for role in by_role:
        name = roles.usual_name(role)
        if roles.candidates(result, role) != [name] or roles.rivals(result, role):
            result.variables[name].attrs |= {roles.DECLARED: role, roles.DECLARED_AS: name}
    return _storable(result)
