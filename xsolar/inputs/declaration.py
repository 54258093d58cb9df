"""Telling xsolar what it cannot recognise."""

import re
from collections.abc import Hashable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xsolar.advice import call
from xsolar.errors import InputError, check_choice, listing, unknown
from xsolar.inputs import units
from xsolar.inputs.names import roles
from xsolar.inputs.place import POSITION_ATTRS, check_latitude
from xsolar.inputs.storage import containers, decoding, laziness
from xsolar.inputs.time import time_axis


def declare(ds: xr.Dataset, time_step: str | None, assignments: dict[str, Any]) -> xr.Dataset:
    """A copy that shares the data, with roles and units written into its attributes."""
    ds = containers.to_plain_arrays(ds).copy()
    for role, what in assignments.items():
        check_choice("role", role, roles.ROLES)
        name, unit = what if _is_name_and_unit(what) else (what, None)
        if isinstance(name, xr.DataArray) and role not in roles.POSITION:
            raise InputError(
                f"Declare {role} by the name of its variable, not by the array. Add the array to "
                f'the Dataset first if need be: ds.assign(own=array).solar.declare({role}="own").'
            )
        if not isinstance(name, str):
            ds, name = _with_position(ds, role, what)
        if name not in ds.variables:
            raise InputError(f"Cannot declare {role}. {unknown('variable', name, ds.variables)}")
        if reason := roles.objection(ds, name, role):
            raise InputError(
                f"{name!r} cannot be {role}: it {reason}. If you have converted it, correct its "
                "name and attributes."
            )
        if unit is not None and ds[name].dtype.kind != "m":
            units.conversion(unit, roles.ROLES[role].quantity, repr(name))
            decoding.set_units(ds.variables[name], unit)
        _mark(ds, name, role)
    if time_step is not None:
        check_choice("time step", time_step, ("daily", "monthly"))
        time = time_axis.find(ds)
        if time == "month" and ds[time].dtype.kind in "fiu":
            raise InputError("A 'month' dimension is a climatology already. Leave time_step out.")
        if time_step == "monthly" and time in ds.indexes:
            _check_one_step_a_month(ds, time)
        ds.variables[time].attrs.update(time_axis.declared(ds, time_step))
    return ds


def _mark(ds: xr.Dataset, name: Hashable, role: str) -> None:
    """Give the role to this variable, and take it from any other."""
    for other, held in {other: roles.declared(ds, other) for other in ds.variables}.items():
        attrs = ds.variables[other].attrs
        held = [kept for kept in held if kept != role]
        if other == name:
            held.append(role)
        if held:
            attrs |= {roles.DECLARED: " ".join(held), roles.DECLARED_AS: str(other)}
        else:
            attrs.pop(roles.DECLARED, None)
            attrs.pop(roles.DECLARED_AS, None)


def _check_one_step_a_month(ds: xr.Dataset, time: Hashable) -> None:
    """Refuse to declare a time axis monthly if some month has several steps."""
    index: Any = time_axis.dates(ds, time)
    if len(set(zip(index.year, index.month, strict=True))) < len(index):
        raise InputError(
            f"{time!r} has several steps in one month, so it cannot be declared monthly. Make "
            "months from days with " + call("monthly") + "."
        )


def _is_name_and_unit(what: object) -> bool:
    return isinstance(what, tuple | list) and [isinstance(x, str) for x in what] == [True, True]


def _with_position(ds: xr.Dataset, role: str, values: Any) -> tuple[xr.Dataset, Hashable]:
    """Add a position that was given by value as a coordinate."""
    if role not in roles.POSITION:
        raise InputError(
            f'Declare {role} by the name of its variable, as {role}="name" or '
            f'{role}=("name", "units").'
        )
    if isinstance(values, xr.DataArray):
        values = _on_dataset(ds, role, containers.to_plain_arrays(values.to_dataset(name="_"))["_"])
    else:
        labels = values.index if isinstance(values, pd.Series) else None
        values = np.asarray(values)
        time = {dim for name in time_axis.candidates(ds) for dim in ds[name].dims}
        dims = [dim for dim, n in ds.sizes.items() if (n,) == values.shape and dim not in time]
        if len(dims) > 1:
            # With two stations, the dimension of the time bounds has their length too.
            dims = [dim for dim in dims if not re.match("bnds|bounds|nb?v", str(dim))]
        if values.dtype.kind not in "fiu" or len(dims) != values.ndim:
            raise InputError(
                f"Give {role} as a number, as one number for each station, as a DataArray or by "
                f"the name of a variable. Got {values.tolist()!r:.60}."
            )
        values = xr.DataArray(values.astype(float), dims=dims)
        # A column of a station list is in the list's order, which need not be the Dataset's.
        if labels is not None and dims[0] in ds.indexes and not isinstance(labels, pd.RangeIndex):
            values = _on_dataset(ds, role, values.assign_coords({dims[0]: labels.to_numpy()}))
    if role == "latitude":
        check = partial(check_latitude, what="The declared latitude")
        values = values.copy(data=laziness.check_values(values.variable, ds, check).data)
    name = roles.usual_name(role)
    if name in ds.dims:
        name = f"declared_{name}"
    coordinate = values.assign_attrs(POSITION_ATTRS[role] | values.attrs)
    return ds.drop_vars(name, errors="ignore").assign_coords({name: coordinate}), name


def _on_dataset(ds: xr.Dataset, role: str, values: xr.DataArray) -> xr.DataArray:
    """Refuse an array that would leave some stations without a position, unnoticed."""
    for dim, size in values.sizes.items():
        labelled = dim in values.indexes and dim in ds.indexes
        if labelled:
            if len(absent := ds.indexes[dim].difference(values.indexes[dim])):
                raise InputError(f"The declared {role} lacks {dim} {listing(absent, 5)}. Add them.")
        elif ds.sizes.get(dim) != size:
            raise InputError(
                f"The declared {role} has {size} values along {dim!r}, and the Dataset has "
                f"{ds.sizes.get(dim, 'no such dimension')}. Give it the Dataset's dimensions."
            )
    return values.reset_coords(drop=True)
