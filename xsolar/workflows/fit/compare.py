"""The verb `compare`: fit several models on the same steps, score them, and rank them.

`search` compares subsets of terms in the same way, and shares `rank_and_best`.
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial

import numpy as np
import xarray as xr

from xsolar.advice import NAME_THE_REST
from xsolar.catalogue import registry
from xsolar.catalogue.records import INTERCEPT, TARGETS, Model, letters
from xsolar.engine import bridge, planning
from xsolar.engine.bridge import COEFFICIENT, MODEL
from xsolar.engine.jobs import Pass
from xsolar.errors import InputError, OneWarning, SolarError, check_choice, listing
from xsolar.inputs.selection import Data, Selection
from xsolar.numerics.metrics import SCORES
from xsolar.results import fit_format, labelling
from xsolar.workflows import diagnosis
from xsolar.workflows.fit import families, passes

# What the result's attribute ``scores`` says for each ``cv``.
_SCORES_ATTR = {
    None: "in-sample",
    "year": "held out, a year at a time",
    "loo": "held out, one at a time",
    "forward": "held out, the later half",
}


def compare(
    ds: xr.Dataset,
    named: str | Model | Iterable[str | Model] | None,
    *,
    cv: str | None,
    dim: planning.Dims,
    minimize: str | None,
    geometry: str | None,
    month_rule: str,
    screen: bool,
) -> xr.Dataset:
    """Fit and score the ``named`` models. ``ds.solar.compare`` documents the arguments.

    The result has the scores, the coefficients and the rank by rmse along a new dimension "model".
    With ``cv`` the scores are cross-validated, and the coefficients are still those of all steps.
    """
    data = Data(ds)
    data.warn_of_estimates("compare()")
    check_dim_is_free(data.ds, "model")
    if minimize is not None:
        check_choice("objective", minimize, TARGETS)
    settings = data.settings(geometry, month_rule, screen)
    models = resolve_models(data, named)
    model_families, solved_order = families.group(models, minimize)
    selection = data.select(passes.required_inputs(model_families), settings, "compare()")
    plan = planning.validated(selection, dim, cv)

    reported = _reported_positions(model_families, solved_order)
    fitting = passes.Fitting(model_families, plan, with_mean=True, reported=reported)
    # n_obs comes from the fit, unless some steps are only trained on and so fewer are scored.
    metrics = [name for name in SCORES if name != "n_obs" or plan.unscored]
    scoring = passes.Scoring(fitting, metrics, held_out=bool(cv))
    shares = _coverage_shares(selection, fitting.terms, [] if named is None else models)
    steps: list[Pass] = [*passes.coverage(shares, selection.sources), fitting, scoring]
    attrs = {
        "title": "Comparison of models of daily global radiation",
        "scores": _SCORES_ATTR[cv],
        **fit_format.reading_attrs(data, settings),
    }

    names = [model.name for model in models]
    order = [solved_order.index(model) for model in models]
    with OneWarning():
        outputs = bridge.reduce(selection, steps, plan, fitting.cost)
        outputs = labelling.name_group_dim(outputs, None)
        outputs = {name: variable[{MODEL: order}] for name, variable in outputs.items()}
        outputs = labelling.rename_dim(outputs, MODEL, "model")
        outputs |= labelling.split_metrics(outputs[scoring.output], metrics)
        variables = labelling.statistics(outputs, [*SCORES, "n_rejected", "status"])
        variables |= rank_and_best(variables["rmse"], "model", names, "rmse")
        for name, variable in _lettered_coefficients(outputs).items():
            # A coordinate of the user's that is called "a" or "d" keeps its name.
            if name not in data.ds.coords:
                variables[name] = variable
        result = labelling.dataset(data.ds, variables, attrs=attrs)
        result.coords["model"] = ("model", names, {"long_name": "model"})
        # OK is the lowest status, so this warns only of cells where every model failed.
        diagnosis.warn_of_failures(result["status"].min("model"))
    return result


def resolve_models(data: Data, named: str | Model | Iterable[str | Model] | None) -> list[Model]:
    """Look up the models to compare: those ``named``, or else all whose inputs the data have.

    Raise an error if there are none, or if two have the same name.
    """
    if named is None:
        named = registry.allowed_models(data.has)
        if not named:
            raise InputError("The Dataset has the inputs of no model. " + NAME_THE_REST)
    elif isinstance(named, str | Model):
        named = [named]
    models = [registry.model(model, data.has, daily=data.time.step == "daily") for model in named]
    names = [model.name for model in models]
    if not names:
        raise SolarError("There are no models to compare. Name some, or leave the argument out.")
    if repeated := {name for name in names if names.count(name) > 1}:
        raise SolarError(
            f"Several models are called {listing(repeated)}. Name each once, and give each of "
            "your own a name: xsolar.linear_model(..., name=...)."
        )
    return models


def _coverage_shares(
    selection: Selection, terms: Sequence[str], requested: Sequence[Model]
) -> dict[str, float]:
    """Return, for `passes.Coverage`, how much of a cell's record each input must cover.

    All models are scored on the steps that have every input. So an input that a cell hardly has is
    set aside there, and only the models that need it fail. But an input that is needed by a model
    which the user ``requested`` by name is kept wherever it has any value. With a single input
    there is nothing to decide, and the result is empty.
    """
    shares = passes.usual_shares(selection.weather(terms))
    for model in requested:
        if not model.optional_inputs:
            needed = [term for term in model.terms if term in terms]
            shares |= dict.fromkeys(selection.weather(needed), passes.ANY)
    return shares if len(shares) > 1 else {}


def _reported_positions(
    model_families: Sequence[families.Family], models: Sequence[Model]
) -> list[list[int]]:
    """For each model, find where its coefficients a, b, … lie among those of its family.

    ``models`` are in the order in which the families solve them.
    """
    family_of_model = [family for family in model_families for _ in range(family.shape[0])]
    positions: list[list[int]] = []
    for family, model in zip(family_of_model, models, strict=True):
        if not model.readable_coefficients:
            # It has dozens, which mean nothing one by one and would swell every result.
            positions.append([])
        elif model.curve is not None:
            positions.append(list(range(len(model.coefficients))))
        else:
            positions.append([(INTERCEPT, *family.terms).index(term) for term in model.terms])
    return positions


def _lettered_coefficients(outputs: Mapping[str, xr.Variable]) -> dict[str, xr.Variable]:
    """Split the coefficients into variables "a", "b", …, and their errors into "a_stderr", ….

    They get no units, because those differ between the models.
    """
    if "coefficients" not in outputs:
        return {}
    values, errors = {}, {}
    for i, name in enumerate(letters(outputs["coefficients"].sizes[COEFFICIENT])):
        values[name] = labelling.with_attrs(
            outputs["coefficients"][{COEFFICIENT: i}], f"coefficient {name}"
        )
        errors[f"{name}_stderr"] = labelling.with_attrs(
            outputs["stderr"][{COEFFICIENT: i}], f"standard error of {name}"
        )
    return values | errors


def check_dim_is_free(ds: xr.Dataset, dim: str) -> None:
    """Raise an `InputError` if the Dataset already has the dimension that the result will add."""
    if dim in ds.dims:
        raise InputError(
            f"The result needs the dimension {dim!r}, which the Dataset has already. "
            f'Rename yours: ds.rename({dim}="member").'
        )


def rank_and_best(
    values: xr.Variable, dim: str, labels: Sequence[str], by: str
) -> dict[str, xr.Variable]:
    """Rank the candidates at each cell, and name the best.

    Parameters
    ----------
    values : Variable
        The criterion, which may be lazy. Lower is better, and NaN is a failed fit.
    dim : str
        The dimension of the candidates: "model" or "subset".
    labels : sequence of str
        The candidates' names along ``dim``.
    by : str
        The criterion's name, for the long names of the results.

    Returns
    -------
    dict
        "rank" is 1 for the lowest value and NaN for a failed fit. "best" lacks ``dim``, and is the
        label of rank 1, or "" where every fit failed.
    """
    names = np.array(labels)
    apply = partial(xr.apply_ufunc, input_core_dims=[[dim]], dask="parallelized")
    rank = apply(_rank, values, output_core_dims=[[dim]], output_dtypes=[float])
    best = apply(partial(_best_label, names), rank, output_dtypes=[names.dtype])
    return {
        "rank": labelling.with_attrs(rank.transpose(*values.dims), f"rank by {by}", "1"),
        "best": labelling.with_attrs(best, f"{dim} of lowest {by}"),
    }


def _rank(values: np.ndarray) -> np.ndarray:
    """Rank along the last axis, from 1 for the lowest. The first of a tie wins, and NaN stays."""
    ranks = np.empty(values.shape)
    order = np.argsort(values, axis=-1, kind="stable")
    np.put_along_axis(ranks, order, np.arange(1, values.shape[-1] + 1), axis=-1)
    return np.where(np.isnan(values), np.nan, ranks)


def _best_label(labels: np.ndarray, ranks: np.ndarray) -> np.ndarray:
    """Return the label whose rank is 1 along the last axis, or "" where none is."""
    is_first = ranks == 1
    return np.where(is_first.any(-1), labels[is_first.argmax(-1)], "")
