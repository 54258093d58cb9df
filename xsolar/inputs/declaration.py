"""Telling xsolar what it cannot recognise."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from xsolar.errors import InputError, check_choice, unknown
from xsolar.inputs import roles, time_axis, units
from xsolar.inputs.place import POSITION_ATTRS


def declare(ds: xr.Dataset, time_step: str | None, assignments: dict[str, Any]) -> xr.Dataset:
    """A copy that shares the data, with roles and units written into its attributes."""
    ds = ds.copy()
    for role, what in assignments.items():
        check_choice("role", role, roles.ROLES)
        name, unit = what if _is_name_and_unit(what) else (what, None)
        if not isinstance(name, str):
            ds, name = _with_position(ds, role, what)
        if name not in ds.variables:
            raise InputError(f"Cannot declare {role}. {unknown('variable', name, ds.variables)}")
        if reason := roles.objection(ds, name, role):
            raise InputError(f"{name!r} cannot be {role}: it {reason}.")
        if unit is not None:
            units.conversion(unit, roles.ROLES[role].quantity, repr(name))
            ds.variables[name].attrs["units"] = unit
        for other, variable in ds.variables.items():
            held = [r for r in variable.attrs.pop(roles.DECLARED, "").split() if r != role]
            if held := held + [role] * (other == name):
                variable.attrs[roles.DECLARED] = " ".join(held)
    if time_step is not None:
        check_choice("time step", time_step, ("daily", "monthly"))
        ds.variables[time_axis.find(ds)].attrs[time_axis.DECLARED] = time_step
    return ds


def _is_name_and_unit(what: object) -> bool:
    return isinstance(what, tuple | list) and len(what) == 2 and all(type(x) is str for x in what)


def _with_position(ds: xr.Dataset, role: str, values: Any) -> tuple[xr.Dataset, Hashable]:
    """Add a position that was given by value as a coordinate."""
    if role not in roles.POSITION:
        raise InputError(
            f'Declare {role} by the name of its variable, as {role}="name" or '
            f'{role}=("name", "units").'
        )
    if not isinstance(values, xr.DataArray):
        values = np.asarray(values)
        time = time_axis.candidates(ds)
        dims = [
            dim for dim, size in ds.sizes.items() if (size,) == values.shape and dim not in time
        ]
        if values.dtype.kind not in "fiu" or len(dims) != values.ndim:
            raise InputError(
                f"Give {role} as a number, as one number for each station, as a DataArray or by "
                f"the name of a variable. Got {values.tolist()!r:.60}."
            )
        values = xr.DataArray(values.astype(float), dims=dims)
    if role == "latitude" and values.chunks is None:
        check_latitude(values.to_numpy(), "The declared latitude")
    name = roles.ROLES[role].names.split()[0]
    if name in ds.dims:
        name = f"declared_{name}"
    coordinate = values.assign_attrs(POSITION_ATTRS[role] | values.attrs)
    return ds.drop_vars(name, errors="ignore").assign_coords({name: coordinate}), name


def check_latitude(degrees: np.ndarray, what: str) -> None:
    """Refuse latitudes beyond the poles."""
    if (beyond := degrees[abs(degrees) > 90]).size:
        raise InputError(
            f"{what} has the value {beyond[0]:g}, beyond ±90°. Give it in degrees north, "
            "and check that latitude and longitude are not swapped."
        )
