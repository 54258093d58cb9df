"""Score several models on the same days."""

from collections.abc import Iterable, Mapping, Sequence

import xarray as xr

from xsolar.advice import NAME_THE_REST
from xsolar.catalogue import registry
from xsolar.catalogue.records import INTERCEPT, TARGETS, Model, letters
from xsolar.engine import bridge, planning
from xsolar.engine.bridge import COEFFICIENT, MODEL
from xsolar.engine.jobs import Pass
from xsolar.errors import InputError, OneWarning, SolarError, check_choice, listing
from xsolar.inputs.selection import Data
from xsolar.numerics.metrics import SCORES
from xsolar.results import fit_format, labelling
from xsolar.workflows import diagnosis
from xsolar.workflows.fit import families, passes, ranking

#: What the ``scores`` attribute says for each ``cv``.
SCORED = {
    None: "in-sample",
    "year": "held out, a year at a time",
    "loo": "held out, one at a time",
    "forward": "held out, the later half",
}


def resolve_models(data: Data, named: str | Model | Iterable[str | Model] | None) -> list[Model]:
    if named is None and not (named := registry.allowed_models(data.has)):
        raise InputError("The Dataset has the inputs of no model. " + NAME_THE_REST)
    models = [
        registry.model(m, data.has, daily=data.time.step == "daily")
        for m in ([named] if isinstance(named, str | Model) else named)
    ]
    names = [model.name for model in models]
    if not names:
        raise SolarError("There are no models to compare. Name some, or leave the argument out.")
    if repeated := {name for name in names if names.count(name) > 1}:
        raise SolarError(
            f"Several models are called {listing(repeated)}. Name each once, and give each of "
            "your own a name: xsolar.linear_model(..., name=...)."
        )
    return models


def _positions(family: families.Family, model: Model) -> list[int]:
    """Where a model's lettered coefficients lie among those of its family."""
    if not model.readable_coefficients:
        return []  # dozens of terms, which mean nothing one by one and would swell every result
    if model.curve is not None:
        return list(range(len(model.coefficients)))
    return [(INTERCEPT, *family.terms).index(term) for term in model.terms]


def _reported(solvers: Sequence[families.Family], solved: Sequence[Model]) -> list[list[int]]:
    owners = [family for family in solvers for _ in range(family.shape[0])]
    return list(map(_positions, owners, solved))


def _coefficients(outputs: Mapping[str, xr.Variable]) -> dict[str, xr.Variable]:
    """``a``, ``b``, … and their standard errors. They have no units, as each model has its own."""
    if "coefficients" not in outputs:
        return {}
    kinds = ("coefficients", "", "coefficient"), ("stderr", "_stderr", "standard error of")
    return {
        name + suffix: labelling.with_attrs(outputs[output][{COEFFICIENT: i}], f"{what} {name}")
        for output, suffix, what in kinds
        for i, name in enumerate(letters(outputs[output].sizes[COEFFICIENT]))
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
    data = Data(ds)
    data.warn_of_estimates("compare()")
    ranking.check_free(data.ds, "model")
    if minimize is not None:
        check_choice("objective", minimize, TARGETS)
    settings, models = data.settings(geometry, month_rule, screen), resolve_models(data, named)
    solvers, solved = families.group(models, minimize)
    selection = data.select(passes.required_inputs(solvers), settings, "compare()")
    plan = planning.validated(selection, dim, cv)
    fitting = passes.Fitting(solvers, plan, with_mean=True, reported=_reported(solvers, solved))
    # Where some days are only trained on, fewer are scored than the fit has counted.
    metrics = [name for name in SCORES if name != "n_obs" or plan.unscored]
    scoring = passes.Scoring(fitting, metrics, held_out=bool(cv))

    # An input that a station hardly has must not take the days of all the other models with it,
    # unless the user asked for a model that cannot do without it.
    shares = passes.usual_shares(selection.weather(fitting.terms))
    if named is not None:
        needed = [t for m in models if not m.optional_inputs for t in m.terms if t in fitting.terms]
        shares |= dict.fromkeys(selection.weather(needed), passes.ANY)
    steps: list[Pass] = [
        *passes.coverage(shares if len(shares) > 1 else {}, selection.sources),
        fitting,
        scoring,
    ]
    attrs = {
        "title": "Comparison of models of daily global radiation",
        "scores": SCORED[cv],
        **fit_format.reading_attrs(data, settings),
    }

    with OneWarning():
        outputs = labelling.name_group_dim(
            bridge.reduce(selection, steps, fitting.plan, fitting.cost), None
        )
        order, names = [solved.index(model) for model in models], [model.name for model in models]
        outputs = labelling.rename_dim(
            {n: v[{MODEL: order}] for n, v in outputs.items()}, MODEL, "model"
        )
        outputs |= labelling.split_metrics(outputs[scoring.output], metrics)
        variables = labelling.statistics(outputs, [*SCORES, "n_rejected", "status"])
        variables |= ranking.rank_and_best(variables["rmse"], "model", names, "rmse")
        # A coordinate of the user's that is called "a" or "d" keeps its name.
        variables |= {n: v for n, v in _coefficients(outputs).items() if n not in data.ds.coords}
        result = labelling.dataset(data.ds, variables, attrs=attrs)
        result.coords["model"] = ("model", names, {"long_name": "model"})
        diagnosis.warn_of_failures(result["status"].min("model"))
    return result
