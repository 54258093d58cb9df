"""Dress bare results in the Dataset's coordinates and in CF attributes."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from xsolar.catalogue import registry
from xsolar.catalogue.records import INTERCEPT, Model
from xsolar.catalogue.worldwide.model import VERSION_ATTR
from xsolar.engine.bridge import COEFFICIENT, GROUP
from xsolar.inputs import place
from xsolar.inputs.names import roles
from xsolar.inputs.selection import Data
from xsolar.inputs.time.time_axis import Groups
from xsolar.numerics import metrics
from xsolar.numerics.linear import Status

_DESCRIPTIONS = {
    **{name: (metric.long_name, metric.units) for name, metric in metrics.METRICS.items()},
    "n_rejected": ("number of values left out by screening", "1"),
    "n_parameters": ("effective number of fitted coefficients", "1"),
    "r2_fit": ("coefficient of determination of the regression", "1"),
}


def flag_attrs(long_name: str, meanings: Mapping[int, str]) -> dict[str, Any]:
    """The attributes of a CF flag variable of type int8."""
    return {
        "long_name": long_name,
        "flag_values": np.array(list(meanings), np.int8),
        "flag_meanings": " ".join(meanings.values()),
    }


def with_attrs(
    variable: xr.Variable, long_name: str, units: str | None = None, **attrs: Any
) -> xr.Variable:
    """The same data under new attributes."""
    stated = {} if units is None else {"units": units}
    return xr.Variable(variable.dims, variable.data, {"long_name": long_name, **stated, **attrs})


def status(variable: xr.Variable) -> xr.Variable:
    meanings = {code.value: code.name.lower() for code in Status}
    return with_attrs(variable.astype(np.int8), **flag_attrs("status of the fit", meanings))


def statistics(outputs: Mapping[str, xr.Variable], names: Iterable[str]) -> dict[str, xr.Variable]:
    """The named metrics, counts and status among a reduction's outputs, described."""

    def one(name: str) -> xr.Variable:
        if name == "status":
            return status(outputs[name])
        counted = name in ("n_obs", "n_rejected")
        return with_attrs(
            outputs[name].astype(np.int64) if counted else outputs[name], *_DESCRIPTIONS[name]
        )

    return {name: one(name) for name in names}


def coefficients(
    model: Model, terms: Sequence[str], outputs: Mapping[str, xr.Variable]
) -> dict[str, xr.Variable]:
    """A variable for each coefficient, then for each standard error, of a family with ``terms``."""
    values, errors = {}, {}
    for i, name in enumerate(model.coefficients):
        meaning, units = f"coefficient {name}", registry.coefficient_units(model, i)
        if model.curve is None:
            term = model.terms[i]
            i = (INTERCEPT, *terms).index(term)
            meaning = term if term == INTERCEPT else f"coefficient of {registry.label(term)}"
        values[name] = with_attrs(outputs["coefficients"][{COEFFICIENT: i}], meaning, units)
        errors[f"{name}_stderr"] = with_attrs(
            outputs["stderr"][{COEFFICIENT: i}], f"standard error of the {meaning}", units
        )
    return values | errors


def split_metrics(scores: xr.Variable, names: Sequence[str]) -> dict[str, xr.Variable]:
    """The metrics by name, from an output that has them along its last dimension."""
    return {name: scores[..., i] for i, name in enumerate(names)}


def name_group_dim(
    outputs: Mapping[str, xr.Variable], dim: Hashable | None
) -> dict[str, xr.Variable]:
    """Give the dimension of groups its name, or drop it."""
    if dim is None:
        return {name: variable.isel({GROUP: 0}) for name, variable in outputs.items()}
    return rename_dim(outputs, GROUP, dim)


def rename_dim(
    outputs: Mapping[str, xr.Variable], old: str, new: Hashable
) -> dict[str, xr.Variable]:
    """Rename a dimension and put it first, where CF and GIS expect what is not a place."""
    return {
        name: xr.Variable([new if d == old else d for d in v.dims], v.data).transpose(new, ...)
        for name, v in outputs.items()
    }


def dataset(
    ds: xr.Dataset,
    variables: Mapping[str, xr.Variable],
    groups: Groups | None = None,
    attrs: Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """The variables, with each of the Dataset's coordinates that still applies to them."""
    dims = {dim for variable in variables.values() for dim in variable.dims}
    gone = [
        name
        for name, coordinate in ds.coords.items()
        if name in variables
        or VERSION_ATTR in coordinate.attrs  # the inputs of an estimate that was put back
        or not dims.issuperset(coordinate.dims)
        or (name in dims and name not in ds.dims)
    ]
    coords = ds.coords.to_dataset().drop_vars(gone).coords
    result = xr.Dataset(variables, coords, dict(attrs or {}))
    if groups is not None and groups.dim is not None and groups.dim not in result.coords:
        result.coords[groups.dim] = (groups.dim, groups.labels, {"long_name": groups.dim})
    if (mapping := place.grid_mapping(ds)) in result.coords:
        for variable in result.data_vars.variables.values():
            variable.attrs["grid_mapping"] = mapping
    return result


def array(data: Data, name: str, variable: xr.Variable) -> xr.DataArray:
    """One variable with its coordinates, such that it can be put back into the user's Dataset.

    xarray refuses a coordinate that is a data variable there, as a grid mapping often is. Such a
    coordinate gets another name, and a mark that keeps it from competing with the original.
    """
    result = dataset(data.ds, {name: variable})[name]
    for old in (promoted for promoted in data.promoted if promoted in result.coords):
        new = "spatial_ref" if old == result.attrs.get("grid_mapping") else f"{old}_"
        attrs = {key: value for key, value in result[old].attrs.items() if key != roles.DECLARED}
        for role in roles.POSITION:
            if roles.candidates(data.ds, role) == [old]:
                attrs = place.POSITION_ATTRS[role] | attrs | {roles.ESTIMATED: "copy"}
        copy = xr.Variable(result[old].dims, result[old].data, attrs)
        result = result.drop_vars([old]).assign_coords({new: copy})
        if new == "spatial_ref":
            result.attrs["grid_mapping"] = new
    return result
