"""The verb `fit`: fit one model at every station or cell, and score it on the same steps."""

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

#: The metrics that every fit holds.
METRICS = ("rmse", "mbe", "mae", "mpe", "r", "r2", "nse", "t_stat")
#: The statistics that come from the solver, and need no pass over the errors.
FIT_STATISTICS = ("r2_fit", "n_obs", "n_rejected", "n_parameters", "status")


def _choose_family(model: Model, minimize: str | None, method: str) -> families.Family:
    """Return the family that fits this model by this method, or raise if they do not agree."""
    check_choice("method", method, ("least_squares", "log_linear"))
    if minimize is not None:
        check_choice("objective", minimize, TARGETS)
    if method == "least_squares":
        (family,), _ = families.group([model], minimize)
        return family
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
    """Fit a model by least squares. ``ds.solar.fit`` documents the arguments.

    The result has the coefficients, their standard errors, the in-sample metrics and a status, over
    the dimensions that were not reduced. Its attributes are those of `fit_format`.
    """
    data = Data(ds)
    settings = data.settings(geometry, month_rule, screen)
    model = registry.model(model, data.has, inputs, daily=data.time.step == "daily")
    family = _choose_family(model, minimize, method)
    selection = data.select(passes.required_inputs([family]), settings, f"Fitting {model.name}")
    data.warn_of_estimates("fit()")
    if model.optional_inputs and inputs is None:
        data.warn_of_near_misses()
    plan = planning.grouped(selection, dim, by)
    objective = "log_clearness" if method == "log_linear" else families.objective(model, minimize)

    # The spreads are the errors by season and by sky, from which intervals are later made. Under
    # one kind of sky, the error of a formula with nothing to fit is mostly a bias and not a spread.
    spreads = SPREADS if model.coefficients else SEASON_SPREADS
    shares = passes.usual_shares(selection.weather(family.terms)) if model.optional_inputs else {}
    is_fused = shortcut.suits(model, objective, selection, plan)
    fitting = (shortcut.FusedFitting if is_fused else passes.Fitting)([family], plan)
    scoring = (shortcut.FusedScoring if is_fused else passes.Scoring)(fitting, (*METRICS, *spreads))
    steps: list[Pass] = [*passes.coverage(shares, selection.sources), fitting, scoring]
    attrs = fit_format.write(data, model, settings, objective, method, plan.groups.dim)

    with OneWarning():
        outputs = bridge.reduce(selection, steps, plan, fitting.cost)
        outputs = {name: variable[{MODEL: 0}] for name, variable in outputs.items()}
        outputs = labelling.name_group_dim(outputs, plan.groups.dim)
        outputs |= labelling.split_metrics(outputs["scores"], scoring.metrics)
        variables = labelling.coefficients(model, family.terms, outputs)
        variables |= labelling.statistics(outputs, (*METRICS, *FIT_STATISTICS, *spreads))
        result = labelling.dataset(data.ds, variables, plan.groups, attrs)
        diagnosis.warn_of_failures(result["status"])
    return result
