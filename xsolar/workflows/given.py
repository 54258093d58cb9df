"""Coefficients that are given rather than fitted: a published set, or the user's numbers."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from xsolar.catalogue.records import Model
from xsolar.errors import FitError, check_choice, listing

Coefficients = str | Mapping[str, Any] | xr.Dataset | None


def _published(model: Model, name: str) -> tuple[Model, dict[str, float]]:
    if not model.sets:
        raise FitError(f"{model.name} has no published coefficients. Fit it, or give numbers.")
    check_choice(f"set of {model.name} coefficients", name.lower(), model.sets)
    model, values = model.sets[name.lower()]
    return model, dict(zip(model.coefficients, values, strict=True))


def given(model: Model, coefficients: Coefficients) -> tuple[Model, xr.Dataset]:
    """The model that the coefficients belong to, and a variable for each of them."""
    if coefficients is None and model.coefficients:
        sets = f", or a published set: {listing(map(repr, model.sets))}" if model.sets else ""
        raise FitError(
            f"Pass a fit, or give {model.name} its coefficients= ({listing(model.coefficients)})"
            f"{sets}."
        )
    if isinstance(coefficients, str):
        model, coefficients = _published(model, coefficients)
    if isinstance(coefficients, xr.Dataset):
        coefficients = {n: coefficients[n] for n in model.coefficients if n in coefficients}
    values = {} if coefficients is None else coefficients
    if not isinstance(values, Mapping) or set(values) != set(model.coefficients):
        raise FitError(
            f"{model.name} takes the coefficients {listing(model.coefficients) or 'none'}, by name "
            f"in a dict, and was given {listing(values) if np.iterable(values) else values}."
        )
    for name, value in values.items():
        labelled = isinstance(value, xr.DataArray)
        if not (labelled or (np.ndim(value) == 0 and np.asarray(value).dtype.kind in "fiu")):
            raise FitError(f"Give coefficient {name} as a number, or as a labelled DataArray.")
    each = [{name: value} for name, value in values.items()]
    return model, xr.merge(each, join="outer", compat="override")
