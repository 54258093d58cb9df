"""Fit and score every subset of some terms."""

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
from xsolar.workflows.fit import fit, passes, ranking
from xsolar.workflows.fit.families import Linear

# From the result of a search, the fit of each station's best subset.


def _pick(values: np.ndarray, rank: np.ndarray) -> np.ndarray:
    winner = np.where(np.isnan(rank), np.inf, rank).argmin(-1)[..., None]
    return np.take_along_axis(values, winner, axis=-1)[..., 0]


def best_fit(found: xr.Dataset) -> xr.Dataset:
    if "subset" not in found.dims or "rank" not in found:
        raise FitError("best_fit() takes the result of ds.solar.search(), with its subsets.")

    def picked(variable: xr.Variable) -> xr.Variable:
        return xr.apply_ufunc(
            _pick,
            *(v.set_dims(found["rank"].sizes) for v in (variable, found["rank"].variable)),
            input_core_dims=[["subset"]] * 2,
            dask="parallelized",
            output_dtypes=[variable.dtype],
            keep_attrs="override",
        )

    names = [name for name in found.data_vars if name not in ("rank", "best")]
    winners = {name: picked(found[name].variable) for name in names}
    labels = xr.Variable("subset", found["subset"].to_numpy().astype(str))
    best = picked(labels).where(found["rank"].variable.notnull().any("subset"), "")
    winners["best"] = labelling.with_attrs(best, "terms besides the intercept")
    return found.drop_dims("subset").assign(winners)


MOST_TERMS = 16

# The spreads under each sky would add half again to the time of a search.
_METRICS = (*fit.METRICS, "pe_min", "pe_max", *SEASON_SPREADS)


def _automatic_cv(data: Data) -> str:
    """Whole years where there are at least two years' worth of steps."""
    steps_a_year = 360 if data.time.step == "daily" else 12
    return "year" if data.time.size >= 2 * steps_a_year else "loo"


def _bic(outputs: dict[str, xr.Variable]) -> xr.Variable:
    n = outputs["n_obs"].where(outputs["n_obs"] > 0)
    variance = (outputs["sse"] / n).clip(min=np.finfo(float).tiny)
    return n * (np.log(2 * np.pi * variance) + 1) + outputs["n_parameters"] * np.log(n)


def _criteria(outputs: dict[str, xr.Variable]) -> dict[str, xr.Variable]:
    """All that a subset can be judged by, from the passes that were run."""
    found = labelling.statistics(outputs, fit.COUNTS)
    if "scores" in outputs:
        scores = labelling.split_metrics(outputs["scores"], _METRICS)
        found = labelling.statistics(scores, _METRICS) | found
        interval = scores["pe_max"] - scores["pe_min"]
        found["pe_interval"] = labelling.with_attrs(interval, "range of the percentage error", "%")
    found["bic"] = labelling.with_attrs(_bic(outputs), "Bayesian information criterion", "1")
    if "held_out_scores" in outputs:
        rmse = outputs["held_out_scores"][..., 0]
        long_name = "root mean square error of held-out values"
        found["cv_rmse"] = labelling.with_attrs(rmse, long_name, RADIATION_UNITS)
    return found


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
    model = registry.linear_model(terms, target, name="search")
    candidates = model.terms[1:]
    if len(candidates) > MOST_TERMS:
        raise SolarError(
            f"{len(candidates)} terms have {2 ** len(candidates) - 1:,} subsets, and search() "
            f'takes at most {MOST_TERMS} terms. Choose fewer, or fit("adaptive").'
        )
    data = Data(ds)
    data.warn_of_estimates("search()")
    ranking.check_free(data.ds, "subset")
    settings = data.settings(geometry, month_rule, screen)
    cv = _automatic_cv(data) if cv == "auto" else cv
    rank_by = rank_by or ("cv_rmse" if cv else "bic")
    criteria = ["bic", *["cv_rmse"] * bool(cv), *["rmse", "pe_interval"] * bool(metrics)]
    check_choice("rank_by", rank_by, criteria)

    subsets = [
        subset
        for size in range(1, len(candidates) + 1)
        for subset in itertools.combinations(candidates, size)
    ]
    use = np.array([[True, *(term in subset for term in candidates)] for subset in subsets])
    family = Linear(candidates, use, target, target, Ridge.none(len(candidates)))
    selection = data.select(passes.required_inputs([family]), settings, "search()")
    fitting = passes.Fitting([family], planning.validated(selection, dim, cv))
    steps: list[Pass] = [
        *passes.coverage(
            dict.fromkeys(selection.weather(candidates), passes.ANY), selection.sources
        ),
        fitting,
        *[passes.Scoring(fitting, _METRICS)] * bool(metrics),
        *[passes.Scoring(fitting, ["rmse"], held_out=True)] * bool(cv),
    ]
    labels = [" + ".join(map(registry.label, subset)) for subset in subsets]
    attrs = fit_format.write(data, model, settings, target, "least_squares")

    with OneWarning():
        outputs = labelling.name_group_dim(
            bridge.reduce(selection, steps, fitting.plan, fitting.cost), None
        )
        outputs = labelling.rename_dim(outputs, MODEL, "subset")
        variables = labelling.coefficients(model, candidates, outputs) | _criteria(outputs)
        variables |= ranking.rank_and_best(variables[rank_by], "subset", labels, rank_by)
        result = labelling.dataset(data.ds, variables, attrs=attrs | ({"cv": cv} if cv else {}))
        diagnosis.warn_of_failures(result["status"].min("subset"))
    return result.assign_coords(
        subset=("subset", labels, {"long_name": "terms besides the intercept"}),
        n_terms=("subset", use.sum(1, np.int32) - 1, {"long_name": "number of terms"}),
    )
