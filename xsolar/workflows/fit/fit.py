"""Fit one model at every station."""

from collections.abc import Iterable

import xarray as xr

from xsolar.catalogue import registry
from xsolar.catalogue.records import TARGETS, Model
from xsolar.engine import bridge, planning
from xsolar.engine.bridge import MODEL
from xsolar.engine.jobs import Pass
from xsolar.errors import OneWarning, SolarError, check_choice
from xsolar.inputs.selection import Data
from xsolar.numerics.metrics import SEASON_SPREADS, SPREADS
from xsolar.results import fit_format, labelling
from xsolar.workflows import diagnosis
from xsolar.workflows.fit import families, passes, shortcut

METRICS = ("rmse", "mbe", "mae", "mpe", "r", "r2", "nse", "t_stat")
COUNTS = ("r2_fit", "n_obs", "n_rejected", "n_parameters", "status")


def _family(model: Model, minimize: str | None, method: str) -> families.Family:
    check_choice("method", method, ("least_squares", "log_linear"))
    if minimize is not None:
        check_choice("objective", minimize, TARGETS)
    if method == "least_squares":
        return families.group([model], minimize)[0][0]
    if model.curve is None or model.curve.log_abscissa is None:
        raise SolarError(
            f'method="log_linear" is for bakirci and exponential, and not for {model.name}. '
            "Leave method out."
        )
    if minimize is not None:
        raise SolarError('method="log_linear" minimises the error of ln K. Leave minimize out.')
    return families.LogLinear(model, model.curve, "log_clearness")


def fit(
    ds: xr.Dataset,
    model: str | Model,
    *,
    dim: planning.Dims = None,
    by: str | None = None,
    minimize: str | None = None,
    method: str = "least_squares",
    inputs: str | Iterable[str] | None = None,
    geometry: str | None = None,
    month_rule: str = "mean",
    screen: bool = True,
) -> xr.Dataset:
    data = Data(ds)
    settings = data.settings(geometry, month_rule, screen)
    model = registry.model(model, data.has, inputs, daily=data.time.step == "daily")
    family = _family(model, minimize, method)
    selection = data.select(passes.required_inputs([family]), settings, f"Fitting {model.name}")
    data.warn_of_estimates("fit()")
    if model.optional_inputs and inputs is None:
        data.warn_of_near_misses()
    plan = planning.grouped(selection, dim, by)

    # A formula with nothing to fit errs under each sky mostly by a bias, which is no spread.
    spreads = SPREADS if model.coefficients else SEASON_SPREADS
    fitting = passes.Fitting([family], plan)
    optional = passes.usual_shares(selection.weather(family.terms)) if model.optional_inputs else {}
    objective = "log_clearness" if method == "log_linear" else families.objective(model, minimize)
    scoring = passes.Scoring(fitting, (*METRICS, *spreads))
    steps: list[Pass] = [*passes.coverage(optional, selection.sources), fitting, scoring]
    cost = fitting.cost
    if shortcut.suits(model, objective, selection, fitting):
        steps, cost = [shortcut.Line(scoring)], shortcut.COST
    attrs = fit_format.write(data, model, settings, objective, method, plan.groups.dim)

    with OneWarning():
        outputs = bridge.reduce(selection, steps, plan, cost)
        outputs = labelling.name_group_dim(
            {n: v[{MODEL: 0}] for n, v in outputs.items()}, plan.groups.dim
        )
        outputs |= labelling.split_metrics(outputs["scores"], scoring.metrics)
        variables = labelling.coefficients(model, family.terms, outputs)
        variables |= labelling.statistics(outputs, (*METRICS, *COUNTS, *spreads))
        result = labelling.dataset(data.ds, variables, plan.groups, attrs)
        diagnosis.warn_of_failures(result["status"])
    return result
