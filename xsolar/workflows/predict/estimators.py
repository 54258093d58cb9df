"""Apply a fit, or given coefficients, to a Dataset."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xsolar.catalogue import registry
from xsolar.catalogue.records import Model
from xsolar.engine import bridge
from xsolar.engine.bridge import GROUP
from xsolar.engine.tile import Tile
from xsolar.errors import InputError, OneWarning, warn
from xsolar.inputs.selection import Data, normalise
from xsolar.inputs.time.time_axis import Groups
from xsolar.results import alignment
from xsolar.results.fit_format import FitRecord
from xsolar.workflows import diagnosis
from xsolar.workflows.predict import evaluation

Coefficients = str | Mapping[str, Any] | xr.Dataset | None

#: Makes the results from a tile, its estimate and any further variables of the fit.
Finish = Callable[..., Sequence[np.ndarray]]


def given(model: Model, coefficients: Coefficients) -> tuple[Model, xr.Dataset]:
    """Coefficients that were not fitted, laid out like a fit, and the model they belong to."""
    if isinstance(coefficients, xr.Dataset):
        coefficients = {n: coefficients[n] for n in model.coefficients if n in coefficients}
    model, values = registry.coefficients(model, coefficients)
    each = [{name: value} for name, value in values.items()]
    return model, xr.merge(each, join="outer", compat="override")


def _check_use(data: Data, used: FitRecord) -> None:
    if used.time_step and (used.time_step == "daily") != (data.time.step == "daily"):
        warn(
            f"The fit was made on {used.time_step} data, and this Dataset is {data.time.step}. "
            "Coefficients depend on the time step: fit at the step at which you predict."
        )
    for term, units in data.variable_units(used.model.terms).items():
        if used.variable_units.get(term, units) != units:
            warn(
                f"{registry.label(term)!r} is in {units!r}, and the fit saw it in "
                f"{used.variable_units[term]!r}. Your own variables are not converted: do so first."
            )


def _lined_up(
    data: Data, used: FitRecord, fit: xr.Dataset, names: list[str]
) -> tuple[xr.Dataset, Groups]:
    """These variables of a fit on the Dataset's cells, with its months or seasons along `GROUP`."""
    fit = normalise(fit)[names or [n for n in ("status",) if n in fit]]
    by = next((dim for dim in ("month", "season", used.by) if dim in fit.dims), None)
    by = None if by == "year" or (by in data.ds.dims and by != data.time.dim) else by
    fit, groups = alignment.line_up(fit, data.ds, "fit", own=[by]), data.time.groups(by)
    if by is not None:
        labels = xr.Dataset(coords={by: groups.labels})
        fit = alignment.line_up(fit, labels, "fit", own=set(fit.dims) - {by})
        fit = fit.rename_dims({by: GROUP})
    return fit, groups


def _zero(error: InputError, coefficient: np.ndarray) -> np.ndarray:
    if np.nan_to_num(coefficient).any():
        raise error
    return coefficient


def _reduced(
    data: Data, used: FitRecord, fit: xr.Dataset, purpose: str
) -> tuple[Model, xr.Dataset]:
    """The model without the terms that no station uses, which the Dataset then need not have."""
    model, kept, checks = used.model, [], []
    for term, name in (
        zip(model.terms, model.coefficients, strict=False) if model.curve is None else ()
    ):
        if fit[name].chunks is None:
            kept += [(term, name)] * bool(np.nan_to_num(fit.variables[name].data).any())
            continue
        try:
            data.require([term], purpose)
            kept.append((term, name))
        except InputError as error:  # whether it is needed is known only when the fit is computed
            checks.append(
                xr.apply_ufunc(
                    partial(_zero, error), fit[name], dask="parallelized", output_dtypes=[float]
                )
            )
    if not kept:
        return model, fit
    terms, names = zip(*kept, strict=True)
    fit = fit.assign({names[0]: sum(checks, fit[names[0]])}) if checks else fit
    return replace(model, terms=terms, coefficients=names), fit


def _estimate_alone(tile: Tile, estimate: np.ndarray) -> list[np.ndarray]:
    return [estimate]


def _evaluate(model: Model, finish: Finish, tile: Tile, *parameters: np.ndarray) -> Any:
    size = len(model.coefficients)
    return finish(tile, evaluation.estimate(tile, model, parameters[:size]), *parameters[size:])


def estimates(
    data: Data,
    used: FitRecord,
    fit: xr.Dataset,
    *,
    finish: Finish = _estimate_alone,
    further: Sequence[str] = (),
    count: int = 1,
    may_be_sparse: bool = False,
) -> list[xr.Variable]:
    """The estimate, or ``count`` results that ``finish`` makes of it and ``further`` values."""
    purpose = f"Predicting with {used.model.name}"
    with OneWarning():
        _check_use(data, used)
        fit, groups = _lined_up(data, used, fit, [*used.model.coefficients, *further])
        model, fit = _reduced(data, used, fit, purpose)
        selection = data.select(["h0", *model.terms], used.settings, purpose)
        parameters = [fit.variables[name].astype(float) for name in (*model.coefficients, *further)]
        results = bridge.transform(
            selection,
            partial(_evaluate, model, finish),
            [float] * count,
            parameters=parameters,
            groups=groups,
            columns=len(model.terms),
            sweeps=len(model.terms),
        )
        if not may_be_sparse:
            diagnosis.warn_if_mostly_missing(results[0], selection, parameters)
    return results
