"""Turn the engine's outputs into labelled results.

The engine returns `xr.Variable` objects that have no attributes and no coordinates, and that end in
its private dimensions `GROUP`, `MODEL` and `COEFFICIENT`. A verb takes three steps with them:

1. It names or drops those dimensions (`rename_dim`, `name_group_dim`, `split_metrics`).
2. It gives each variable CF attributes (`with_attrs`, `statistics`, `coefficients`).
3. It joins the variables to the coordinates of the user's Dataset (`dataset`, `array`).

Nothing here computes a lazy value.
"""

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

# The long name and the units of each statistic that a result may hold.
_DESCRIPTIONS = {
    **{name: (metric.long_name, metric.units) for name, metric in metrics.METRICS.items()},
    "n_rejected": ("number of values left out by screening", "1"),
    "n_parameters": ("effective number of fitted coefficients", "1"),
    "r2_fit": ("coefficient of determination of the regression", "1"),
}


def rename_dim(
    outputs: Mapping[str, xr.Variable], old: str, new: Hashable
) -> dict[str, xr.Variable]:
    """Rename a dimension in every variable, and move it to the front.

    CF and GIS programs expect the dimensions of place to come last. Attributes are not kept.
    """
    renamed = {}
    for name, variable in outputs.items():
        dims = [new if dim == old else dim for dim in variable.dims]
        renamed[name] = xr.Variable(dims, variable.data).transpose(new, ...)
    return renamed


def name_group_dim(
    outputs: Mapping[str, xr.Variable], dim: Hashable | None
) -> dict[str, xr.Variable]:
    """Rename the engine's `GROUP` dimension to ``dim``, such as "month".

    If ``dim`` is None, the steps were not grouped. `GROUP` then has length 1, and is dropped.
    """
    if dim is None:
        return {name: variable.isel({GROUP: 0}) for name, variable in outputs.items()}
    return rename_dim(outputs, GROUP, dim)


def split_metrics(scores: xr.Variable, names: Sequence[str]) -> dict[str, xr.Variable]:
    """Split an output whose last dimension runs over the metrics ``names`` into one for each."""
    return {name: scores[..., i] for i, name in enumerate(names)}


def with_attrs(
    variable: xr.Variable, long_name: str, units: str | None = None, **attrs: Any
) -> xr.Variable:
    """Return a variable with the same data, and with these attributes in place of its own."""
    units_attr = {} if units is None else {"units": units}
    return xr.Variable(
        variable.dims, variable.data, {"long_name": long_name, **units_attr, **attrs}
    )


def flag_attrs(long_name: str, meanings: Mapping[int, str]) -> dict[str, Any]:
    """Return the attributes of a CF flag variable of type int8, given one word for each code."""
    return {
        "long_name": long_name,
        "flag_values": np.array(list(meanings), np.int8),
        "flag_meanings": " ".join(meanings.values()),
    }


def status(variable: xr.Variable) -> xr.Variable:
    """Turn `Status` codes, which say why a fit failed, into a CF flag variable."""
    meanings = {code.value: code.name.lower() for code in Status}
    return with_attrs(variable.astype(np.int8), **flag_attrs("status of the fit", meanings))


def statistics(outputs: Mapping[str, xr.Variable], names: Iterable[str]) -> dict[str, xr.Variable]:
    """Pick the named metrics, counts and status from ``outputs``, and give them attributes."""
    variables = {}
    for name in names:
        if name == "status":
            variables[name] = status(outputs[name])
        elif name in ("n_obs", "n_rejected"):
            variables[name] = with_attrs(outputs[name].astype(np.int64), *_DESCRIPTIONS[name])
        else:
            variables[name] = with_attrs(outputs[name], *_DESCRIPTIONS[name])
    return variables


def coefficients(
    model: Model, terms: Sequence[str], outputs: Mapping[str, xr.Variable]
) -> dict[str, xr.Variable]:
    """Make a variable for each coefficient of a model, and one for each standard error.

    Parameters
    ----------
    model : Model
        The model that was fitted. It names the coefficients.
    terms : sequence of str
        The terms in the order in which a linear model was solved, without the intercept. The
        solver puts the intercept first, wherever the model lists it.
    outputs : mapping
        Holds "coefficients" and "stderr", along the dimension `COEFFICIENT`.

    Returns
    -------
    dict
        "a", "b", … and then "a_stderr", "b_stderr", …, each with its long name and units.
    """
    values, errors = {}, {}
    for i, name in enumerate(model.coefficients):
        if model.curve is None:
            term = model.terms[i]
            position = (INTERCEPT, *terms).index(term)
            meaning = term if term == INTERCEPT else f"coefficient of {registry.label(term)}"
        else:
            position, meaning = i, f"coefficient {name}"
        units = registry.coefficient_units(model, i)
        values[name] = with_attrs(outputs["coefficients"][{COEFFICIENT: position}], meaning, units)
        errors[f"{name}_stderr"] = with_attrs(
            outputs["stderr"][{COEFFICIENT: position}], f"standard error of the {meaning}", units
        )
    return values | errors


def dataset(
    ds: xr.Dataset,
    variables: Mapping[str, xr.Variable],
    groups: Groups | None = None,
    attrs: Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """Build a result from ``variables`` and each coordinate of ``ds`` that still applies to them.

    If the steps were grouped, as by month, ``groups`` supplies that dimension's coordinate. If the
    grid mapping of ``ds`` is kept, every variable is made to refer to it.
    """
    dims = {dim for variable in variables.values() for dim in variable.dims}
    dropped = [
        name
        for name, coordinate in ds.coords.items()
        if name in variables
        # The "inputs" flags of a worldwide estimate that the user has put into the Dataset.
        or VERSION_ATTR in coordinate.attrs
        # It lies along a dimension that was reduced.
        or not dims.issuperset(coordinate.dims)
        # It has the name of a new dimension, as a scalar "month" may.
        or (name in dims and name not in ds.dims)
    ]
    coords = ds.coords.to_dataset().drop_vars(dropped).coords
    result = xr.Dataset(variables, coords, dict(attrs or {}))
    if groups is not None and groups.dim is not None and groups.dim not in result.coords:
        result.coords[groups.dim] = (groups.dim, groups.labels, {"long_name": groups.dim})
    if (mapping := place.grid_mapping(ds)) in result.coords:
        for variable in result.data_vars.variables.values():
            variable.attrs["grid_mapping"] = mapping
    return result


def array(data: Data, name: str, variable: xr.Variable) -> xr.DataArray:
    """Build a DataArray with its coordinates, such that the user can assign it to their Dataset.

    `Data` makes coordinates of some data variables, such as a grid mapping or the latitude. xarray
    refuses to assign an array whose coordinate is a data variable of the Dataset, so these get
    other names: "spatial_ref" for the grid mapping, and a trailing underscore for the rest. A
    renamed position is marked as a copy, so that the original keeps its role.
    """
    result = dataset(data.ds, {name: variable})[name]
    for old in data.promoted:
        if old not in result.coords:
            continue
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
