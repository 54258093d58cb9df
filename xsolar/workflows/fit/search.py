"""The verbs `search` and `best_fit`: best-subset regression at every station or cell.

`search` fits, scores and ranks a linear model for every subset of some terms. The data are summed
once, since each subset's normal equations are a submatrix of those of all the terms. `best_fit`
reduces that result to the winner at each cell.
"""

import itertools
from collections.abc import Iterable

import numpy as np
import xarray as xr

from xsolar.catalogue import registry
from xsolar.engine import bridge, planning
from xsolar.engine.bridge import MODEL
from xsolar.engine.jobs import Pass
from xsolar.errors import FitError, OneWarning, SolarError, check_choice
from xsolar.inputs.selection import Data
from xsolar.numerics.linear import Ridge
from xsolar.numerics.metrics import RADIATION_UNITS, SEASON_SPREADS
from xsolar.results import fit_format, labelling
from xsolar.workflows import diagnosis
from xsolar.workflows.fit import fit, passes
from xsolar.workflows.fit.compare import check_dim_is_free, rank_and_best
from xsolar.workflows.fit.families import Linear

#: The most terms that a search takes. They have 65,535 subsets, and each further term doubles that.
MOST_TERMS = 16

# The in-sample metrics of each subset. The spreads under each kind of sky, which a fit also has,
# would add half again to the time of a search.
_METRICS = (*fit.METRICS, "pe_min", "pe_max", *SEASON_SPREADS)


def search(
    ds: xr.Dataset,
    terms: Iterable[str],
    target: str,
    *,
    cv: str | None,
    rank_by: str | None,
    metrics: bool,
    dim: planning.Dims,
    geometry: str | None,
    month_rule: str,
    screen: bool,
) -> xr.Dataset:
    """Fit and rank every non-empty subset of ``terms``, each with an intercept.

    ``ds.solar.search`` documents the arguments. The result is a fit with a further dimension
    "subset", in which a term that a subset lacks has the coefficient 0.
    """
    model = registry.linear_model(terms, target, name="search")
    candidates = model.terms[1:]  # the intercept comes first
    if len(candidates) > MOST_TERMS:
        raise SolarError(
            f"{len(candidates)} terms have {2 ** len(candidates) - 1:,} subsets, and search() "
            f'takes at most {MOST_TERMS} terms. Choose fewer, or fit("adaptive").'
        )
    data = Data(ds)
    data.warn_of_estimates("search()")
    check_dim_is_free(data.ds, "subset")
    settings = data.settings(geometry, month_rule, screen)
    cv = _automatic_cv(data) if cv == "auto" else cv
    rank_by = rank_by or ("cv_rmse" if cv else "bic")
    criteria = ["bic"]
    if cv:
        criteria.append("cv_rmse")
    if metrics:
        criteria += ["rmse", "pe_interval"]
    check_choice("rank_by", rank_by, criteria)

    subsets: list[tuple[str, ...]] = []
    for size in range(1, len(candidates) + 1):
        subsets += itertools.combinations(candidates, size)
    use = np.array([[True, *(term in subset for term in candidates)] for subset in subsets])
    family = Linear(candidates, use, target, objective=target, ridge=Ridge.none(len(candidates)))
    selection = data.select(passes.required_inputs([family]), settings, "search()")
    fitting = passes.Fitting([family], planning.validated(selection, dim, cv))
    # At a cell with no value at all of some input, the subsets without that input are still fitted.
    shares = dict.fromkeys(selection.weather(candidates), passes.ANY)
    steps: list[Pass] = [*passes.coverage(shares, selection.sources), fitting]
    if metrics:
        steps.append(passes.Scoring(fitting, _METRICS))
    if cv:
        steps.append(passes.Scoring(fitting, ["rmse"], held_out=True))
    labels = [" + ".join(map(registry.label, subset)) for subset in subsets]
    attrs = fit_format.write(data, model, settings, target, "least_squares")
    if cv:
        attrs["cv"] = cv

    with OneWarning():
        outputs = bridge.reduce(selection, steps, fitting.plan, fitting.cost)
        outputs = labelling.name_group_dim(outputs, None)
        outputs = labelling.rename_dim(outputs, MODEL, "subset")
        variables = labelling.coefficients(model, candidates, outputs) | _statistics(outputs)
        variables |= rank_and_best(variables[rank_by], "subset", labels, rank_by)
        result = labelling.dataset(data.ds, variables, attrs=attrs)
        diagnosis.warn_of_failures(result["status"].min("subset"))
    return result.assign_coords(
        subset=("subset", labels, {"long_name": "terms besides the intercept"}),
        n_terms=("subset", use.sum(1, np.int32) - 1, {"long_name": "number of terms"}),
    )


def _automatic_cv(data: Data) -> str:
    """Choose ``cv``: "year" for at least two years' worth of steps, and else leave-one-out."""
    steps_a_year = 360 if data.time.step == "daily" else 12  # the shortest calendar has 360 days
    return "year" if data.time.size >= 2 * steps_a_year else "loo"


def _bic(outputs: dict[str, xr.Variable]) -> xr.Variable:
    """Return the Bayesian information criterion of each fit, for normal errors. Lower is better.

    BIC = n (ln(2π SSE/n) + 1) + p ln n, with n steps and p coefficients, the intercept included.
    """
    n = outputs["n_obs"].where(outputs["n_obs"] > 0)
    # A perfect fit would give the logarithm of 0.
    variance = (outputs["sse"] / n).clip(min=np.finfo(float).tiny)
    return n * (np.log(2 * np.pi * variance) + 1) + outputs["n_parameters"] * np.log(n)


def _statistics(outputs: dict[str, xr.Variable]) -> dict[str, xr.Variable]:
    """Label all that a subset can be judged by, from the outputs of whichever passes were run."""
    variables = labelling.statistics(outputs, fit.FIT_STATISTICS)
    if "scores" in outputs:
        scores = labelling.split_metrics(outputs["scores"], _METRICS)
        variables = labelling.statistics(scores, _METRICS) | variables
        variables["pe_interval"] = labelling.with_attrs(
            scores["pe_max"] - scores["pe_min"], "range of the percentage error", "%"
        )
    variables["bic"] = labelling.with_attrs(_bic(outputs), "Bayesian information criterion", "1")
    if "held_out_scores" in outputs:
        rmse = outputs["held_out_scores"][..., 0]
        long_name = "root mean square error of held-out values"
        variables["cv_rmse"] = labelling.with_attrs(rmse, long_name, RADIATION_UNITS)
    return variables


def best_fit(subsets: xr.Dataset) -> xr.Dataset:
    """Reduce the result of `search` to an ordinary fit, with each cell's best-ranked subset.

    The user may have dropped some subsets first, so the winner's rank need not be 1. The variable
    "best" names the winner, and is "" where every subset failed.
    """
    if "subset" not in subsets.dims or "rank" not in subsets:
        raise FitError("best_fit() takes the result of ds.solar.search(), with its subsets.")
    rank = subsets["rank"].variable

    def of_winner(variable: xr.Variable) -> xr.Variable:
        return xr.apply_ufunc(
            _at_lowest_rank,
            variable.set_dims(rank.sizes),
            rank,
            input_core_dims=[["subset"], ["subset"]],
            dask="parallelized",
            output_dtypes=[variable.dtype],
            keep_attrs="override",
        )

    names = [name for name in subsets.data_vars if name not in ("rank", "best")]
    winners = {name: of_winner(subsets[name].variable) for name in names}
    labels = xr.Variable("subset", subsets["subset"].to_numpy().astype(str))
    best = of_winner(labels).where(rank.notnull().any("subset"), "")
    winners["best"] = labelling.with_attrs(best, "terms besides the intercept")
    return subsets.drop_dims("subset").assign(winners)


def _at_lowest_rank(values: np.ndarray, rank: np.ndarray) -> np.ndarray:
    """Pick the value of lowest rank along the last axis, or the first if every rank is NaN."""
    winner = np.where(np.isnan(rank), np.inf, rank).argmin(-1)[..., None]
    return np.take_along_axis(values, winner, axis=-1)[..., 0]
