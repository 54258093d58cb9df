"""The default way to fill: a chain of models, each of which takes the steps that are still open.

The chain starts with the adaptive model on the best inputs, fitted to the station, and goes on
through poorer inputs. Then come the worldwide model and the station's mean annual cycle.

It all runs as one transform, on tiles of whole records. So a model is fitted only at the stations
that turn out to need it, and estimates from the very terms that it was fitted on.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xsolar import errors
from xsolar.catalogue import adaptive, registry
from xsolar.catalogue.records import Model
from xsolar.catalogue.worldwide.model import MODEL as WORLDWIDE
from xsolar.catalogue.worldwide.trained_model import ClearnessEstimate
from xsolar.catalogue.worldwide.weather import input_names, input_sets_within
from xsolar.engine import bridge, planning
from xsolar.engine.bridge import Plan
from xsolar.engine.sampling import Sampler
from xsolar.engine.tile import Tile
from xsolar.inputs.selection import Data, Selection, Settings
from xsolar.numerics.nanops import count
from xsolar.numerics.samples import GOOD
from xsolar.workflows import diagnosis
from xsolar.workflows.fill import neighbours
from xsolar.workflows.fill.local_fit import LocalFit
from xsolar.workflows.fill.series import (
    MEASURED,
    MISSING,
    FilledSeries,
    Origin,
    Residuals,
    nothing_to_fill_from,
)
from xsolar.workflows.fit.passes import Coverage, usual_shares
from xsolar.workflows.predict import bias_adjustment, worldwide
from xsolar.workflows.predict.background import use as background

#: The inputs of the adaptive models, most accurate first. Sunshine tells more than all the rest
#: together, and cloud comes next.
_INPUTS_IN_ORDER = (
    "sunshine temperature humidity precipitation cloud",
    "sunshine temperature humidity precipitation",
    "sunshine temperature",
    "sunshine",
    "temperature humidity precipitation cloud",
    "temperature cloud",
    "temperature humidity precipitation",
    "temperature humidity",
    "temperature precipitation",
    "cloud",
    "temperature",
    "humidity precipitation",
    "humidity",
    "precipitation",
)

#: A model is worth fitting if it can fill this many gaps, or this share of the station's gaps.
_MANY_GAPS, _SHARE_OF_GAPS = 30, 0.05

#: Neighbours need the measured steps estimated too. For those, a model is worth fitting if it
#: serves this share of all steps.
_SHARE_OF_STEPS = 0.1

#: Where a model is needed at more than this share of a tile's cells, it runs on the whole tile,
#: whose terms are partly computed already.
_MOST_OF_A_TILE = 0.6

#: The worldwide model's interval at this level is about one standard error to each side.
_ONE_SIGMA = 0.72

#: What a model gives on a tile, by the names of `ModelChain.outputs`. Each value broadcasts to
#: (cell, day). ``source`` is an index into the model's own origins. Only gaps need bounds, so in
#: their place ``bounds`` holds the `_indices` of some gaps, and the two bounds there.
Results = dict[str, Any]


class Candidate(NamedTuple):
    """One model of the chain. Unless it is pretrained, it is fitted to each station."""

    model: Model
    #: Its sources in the result: one, or for the worldwide model one for each input set,
    #: and as many again with a background.
    origins: Sequence[Origin]


class ModelChain(NamedTuple):
    """The models to try, in order, and what is wanted of them."""

    candidates: Sequence[Candidate]
    #: The input sets that the worldwide model may meet, sorted, from the empty one on.
    input_sets: Sequence[int]
    #: The plan of each fit: over time, station by station.
    plan: Plan
    #: The level of the bounds, or None for no bounds.
    level: float | None
    #: Whether neighbours will be used, for which the measured steps must be estimated too.
    for_neighbours: bool
    #: The model whose `Residuals` are wanted, and the pass that finds a cell's scarce inputs.
    reference: tuple[Model, Coverage] | None = None

    @property
    def outputs(self) -> dict[str, type]:
        """The arrays that `run_chain` returns, in order, with their types."""
        outputs: dict[str, type] = {"radiation": float, "source": np.int8, "out_of_range": np.int8}
        if self.level is not None:
            outputs |= {"lower": float, "upper": float}
        if self.for_neighbours:
            # These are the fields of `neighbour_regression.Target`.
            outputs |= {"h0": float} | dict.fromkeys(("clearness", "variance", "usual"), np.float32)
        if self.reference:
            outputs |= dict.fromkeys(Residuals._fields, float)
        return outputs


def _reference_fit(chain: ModelChain, whole: Sampler) -> LocalFit | None:
    """Fit the chain's reference model, if it has one, without the inputs that a cell hardly has."""
    if chain.reference is None:
        return None
    model, coverage = chain.reference
    unused = coverage.conclude(coverage.scan(whole, None), None) if coverage.shares else {}
    return LocalFit(whole, model, chain.plan, unused)


def _estimate_fitted(chain: ModelChain, fit: LocalFit, gaps: np.ndarray) -> Results:
    """Return what a local fit gives, with bounds on the (cell, day) ``gaps`` that it can fill."""
    radiation = fit.estimate
    if not fit.is_usable.all():
        radiation = np.where(fit.is_usable, radiation, np.nan)
    results = {"radiation": radiation, "variance": fit.variance, "source": 0}
    if chain.level is not None and (gaps := gaps & ~np.isnan(radiation)).any():
        at = _indices(gaps)
        results["bounds"] = at, fit.bounds(chain.level, at)
    return results


def _indices(mask: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the rows and the columns that a 2-D mask marks, faster than `np.nonzero` does."""
    return np.divmod(np.flatnonzero(mask), mask.shape[1])


def _at(estimate: ClearnessEstimate, at: tuple[np.ndarray, np.ndarray]) -> ClearnessEstimate:
    """Return the worldwide model's estimate at the steps with these indices of cell and day."""
    return estimate._replace(input_set=estimate.input_set[at], outputs=estimate.outputs[:, *at])


def _estimate_pretrained(
    chain: ModelChain,
    sampler: Sampler,
    shifts: Sequence[np.ndarray],
    wanted: np.ndarray,
    gaps: np.ndarray,
) -> Results:
    """Estimate a tile with the worldwide model, at one level on the ``wanted`` (cell, day) steps.

    With radiation the tile holds whole records, and the shifts of `bias_adjustment` are found here.
    Without it they are given. The bounds are those of the wanted steps that are ``gaps``.
    """
    tile, input_sets = sampler.tile, chain.input_sets
    # A background is compared with the estimates of all steps.
    steps = np.ones_like(wanted) if background.is_on(tile) else wanted
    if "radiation" in tile.spec.channels:
        shifts = bias_adjustment.shifts_for(sampler, input_sets, steps)
    estimate, out_of_range = bias_adjustment.estimate(tile, input_sets, *shifts, steps=steps)
    # The empty input set has no origin. It is estimated only in polar night, which needs no input,
    # and the modulo puts it under the last and fullest set.
    origin_of_set = (bias_adjustment.positions(input_sets) - 1) % max(len(input_sets) - 1, 1)
    source = origin_of_set.take(estimate.input_set)
    if background.is_on(tile):
        estimate, used = background.compare(tile, estimate).result()
        blended = len(input_sets) - 1 + bias_adjustment.positions(input_sets)
        source = np.where(used, blended.take(estimate.input_set), source)
    results = {
        "radiation": bias_adjustment.radiation(tile, estimate.clearness),
        "source": source,
        "out_of_range": out_of_range,
    }
    if chain.level is not None:
        at = _indices(wanted & gaps & ~np.isnan(results["radiation"]))
        bounds = _at(estimate, at).interval(chain.level)
        h0 = tile.full(tile["h0"])[at]
        results["bounds"] = at, [np.where(h0 == 0, 0.0, bound * h0) for bound in bounds]
    if chain.for_neighbours:
        at, variance = _indices(wanted), np.empty(tile.shape)
        variance[at] = (np.subtract(*_at(estimate, at).interval(_ONE_SIGMA)) / 2) ** 2
        results["variance"] = variance
    return results


def _is_worth_fitting(served: np.ndarray, gaps: np.ndarray) -> np.ndarray:
    """Tell, for each cell, whether a model serves enough steps to be worth the time of a fit.

    Both arguments are masks over (cell, day): the open steps that the model has inputs for, and
    the steps without a measurement.
    """
    least = np.clip(_SHARE_OF_GAPS * count(gaps), 1, _MANY_GAPS)
    return (count(served & gaps) >= least) | (count(served) / gaps.shape[1] > _SHARE_OF_STEPS)


def _narrow(whole: Sampler, cells: np.ndarray) -> tuple[Sampler, slice | np.ndarray]:
    """Return a sampler for at least the marked cells of a tile, and the index of those it has."""
    if cells.mean() > _MOST_OF_A_TILE:
        return whole, slice(None)
    arrays = [array[cells] for array in whole.tile.arrays.values()]
    return Sampler(Tile(whole.tile.spec, arrays, cells.sum()), 1), np.flatnonzero(cells)


def _keep(best: Results, rows: slice | np.ndarray, results: Results, taken: np.ndarray) -> None:
    """Write a model's results for some ``rows`` of a tile into ``best``, on the ``taken`` steps."""
    for name in best.keys() & results.keys():
        part = best[name][rows]
        np.copyto(part, results[name], "unsafe", where=taken)
        best[name][rows] = part
    if "bounds" in results:
        (cell, day), (lower, upper) = results["bounds"]
        cell = np.arange(len(best["lower"]))[rows][cell]
        best["lower"][cell, day], best["upper"][cell, day] = lower, upper


def _estimate_open_steps(
    chain: ModelChain, tile: Tile, gaps: np.ndarray, shifts: Sequence[np.ndarray]
) -> Results:
    """Try each model in turn, and keep for each step the results of the first that estimates it.

    The steps to estimate are the ``gaps``, a mask over (cell, day), or all steps if neighbours
    will be used. ``annual_cycle`` then also holds the last model's radiation on every step.
    """
    is_open = np.zeros(tile.shape, bool)
    is_open[:, tile.spec.result_days] = (gaps | chain.for_neighbours)[:, tile.spec.result_days]
    floats = {"radiation", "lower", "upper", "variance"} & chain.outputs.keys()
    best = {name: np.full(tile.shape, np.nan) for name in floats}
    best["source"] = np.full(tile.shape, MISSING, np.int8)
    best["out_of_range"] = np.zeros(tile.shape, np.int8)

    whole, dark, first_code, extra = Sampler(tile, 1), tile["h0"] == 0, 1, {}
    # Steps that were too few to fit a better model for are no reason to fit a poorer one.
    too_few = np.zeros(tile.shape, bool)
    if (reference := _reference_fit(chain, whole)) and chain.level is not None:
        extra["estimate"], (lower, upper) = reference.estimate, reference.bounds(chain.level)
        extra |= {"residual": reference.estimate - tile["radiation"], "width": upper - lower}
    for model, origins in chain.candidates:
        on_every_step = chain.for_neighbours and origins[0].annual_cycle
        served = is_open & ((tile.grade(model.terms) == GOOD) | dark)
        if model.pretrained or origins[0].annual_cycle:
            # These are the last resorts, so they run for even a single gap.
            cells = (served & gaps).any(1) | _is_worth_fitting(served, gaps) | on_every_step
        else:
            cells = _is_worth_fitting(served & ~too_few, gaps)
            too_few |= served & ~cells[:, None]
        if cells.any():
            sampler, rows = _narrow(whole, cells)
            wanted = (is_open & cells[:, None])[rows]
            if model.pretrained:
                tile_shifts = [shift[rows] for shift in shifts]
                results = _estimate_pretrained(chain, sampler, tile_shifts, wanted, gaps[rows])
            elif reference and reference.is_of(sampler, model):
                results = _estimate_fitted(chain, reference, wanted & gaps)
            else:
                fit = LocalFit(sampler, model, chain.plan)
                results = _estimate_fitted(chain, fit, wanted & gaps[rows])
            if on_every_step:
                extra["annual_cycle"] = results["radiation"]
            results["source"] += first_code
            taken = wanted & ~np.isnan(results["radiation"])
            _keep(best, rows, results, taken)
            is_open[rows] &= ~taken
        first_code += len(origins)
    return best | extra


def run_chain(chain: ModelChain, tile: Tile, *shifts: np.ndarray) -> list[np.ndarray]:
    """Fill the gaps of one tile, and return the chain's `outputs` over (cell, day).

    If the Dataset has no measured radiation, nothing is fitted, and the tile may hold only a part
    of the records. ``shifts`` then holds the corrections of the pretrained model's bias for each
    set of inputs, which were found from the whole records.
    """
    measured = tile["radiation"] if "radiation" in tile.spec.channels else np.full((1, 1), np.nan)
    gaps = np.isnan(tile.full(measured))
    results = _estimate_open_steps(chain, tile, gaps, shifts)
    if chain.for_neighbours:
        results["h0"] = tile["h0"]
        results["clearness"] = results["radiation"] / tile["h0"]
        results["usual"] = results["annual_cycle"] / tile["h0"]
    where_measured: Results = dict.fromkeys(("radiation", "lower", "upper"), measured)
    where_measured |= {"source": MEASURED, "out_of_range": 0}
    for name in where_measured.keys() & chain.outputs.keys():
        results[name] = np.where(gaps, results[name], where_measured[name])
    return [results[name] for name in chain.outputs]


def _adaptive_inputs(data: Data) -> list[tuple[str, ...]]:
    """Return `_INPUTS_IN_ORDER`, cut down to the inputs that the Dataset has."""
    available = registry.available_inputs(registry.MODELS[adaptive.NAME], data.has)
    temperature = "temperature" if "temperature" in available else "mean_temperature"
    choices: list[tuple[str, ...]] = []
    for text in _INPUTS_IN_ORDER:
        names = text.replace("temperature", temperature).split()
        inputs = tuple(name for name in names if name in available)
        # A choice that has lost inputs may equal a later, poorer one. It then takes that place.
        choices = [choice for choice in choices if choice != inputs]
        if inputs:
            choices.append(inputs)
    if "background" in available:
        return [*((*inputs, "background") for inputs in (*choices, ())), *choices]
    return choices


def _candidates(data: Data, input_sets: Sequence[int]) -> list[Candidate]:
    """Return the models that a Dataset allows, in order, given the worldwide input sets."""
    candidates, daily = [], data.time.step == "daily"
    if data.has("radiation"):
        for inputs in _adaptive_inputs(data):
            origin = Origin("_".join((adaptive.NAME, *inputs)))
            candidates.append(Candidate(adaptive.build(inputs, daily=daily), [origin]))
    used = [input_names(inputs) for inputs in input_sets[1:]]
    if background.roles_of(data) and (used or data.has("background")):
        used += [[*input_names(inputs), "background"] for inputs in input_sets]
    if used:
        names = ["_".join((WORLDWIDE.name, *inputs)) for inputs in used]
        candidates.append(Candidate(WORLDWIDE, [Origin(name, pretrained=True) for name in names]))
    if data.has("radiation"):
        origin = Origin(f"{adaptive.NAME}_season", annual_cycle=True)
        candidates.append(Candidate(adaptive.build((), daily=daily), [origin]))
    return candidates


def _reference_model(data: Data) -> Model:
    """Return the adaptive model on all the inputs that a Dataset has."""
    return adaptive.build(registry.available_inputs(registry.MODELS[adaptive.NAME], data.has))


def _with_reference(chain: ModelChain, selection: Selection) -> ModelChain:
    """Ask a chain for the residuals too. The model is fitted as the verb `fit` would do it."""
    model = _reference_model(selection.data)
    coverage = Coverage(usual_shares(selection.weather(model.terms)), selection.sources)
    return chain._replace(reference=(model, coverage))


def _run(chain: ModelChain, selection: Selection, terms: int) -> dict[str, xr.Variable]:
    """Run a chain whose models have so many terms in all, and return its outputs by name."""
    has_radiation = selection.data.has("radiation")
    arrays = bridge.transform(
        selection,
        partial(run_chain, chain),
        list(chain.outputs.values()),
        parameters=[] if has_radiation else worldwide.find_shifts(selection, chain.input_sets),
        whole=has_radiation or bool(background.roles_of(selection.data)),
        # More than half of the terms are products of others, and those are never stored.
        columns=len(selection.sources) // 2 + bias_adjustment.COLUMNS,
        sweeps=2 * terms if has_radiation else 0,
    )
    return dict(zip(chain.outputs, arrays, strict=True))


def residuals(data: Data, settings: Settings, level: float | None) -> Residuals:
    """Return the residuals alone, for a series of days that was filled from other sources."""
    terms = _reference_model(data).terms
    with errors.muted():  # filling the gaps has warned of these data already
        selection = data.select(["h0", "radiation", *terms], settings, "totals()")
        chain = ModelChain([], [], planning.grouped(selection), level, for_neighbours=False)
        outputs = _run(_with_reference(chain, selection), selection, len(terms))
    return Residuals(*(outputs[name] for name in Residuals._fields))


def fill(
    data: Data, settings: Settings, level: float | None, use_neighbours: bool, with_residuals: bool
) -> tuple[FilledSeries, Residuals | None]:
    """Fill a Dataset's gaps by the default chain, with bounds at ``level`` unless that is None."""
    has_radiation = data.has("radiation")
    available = registry.worldwide_input_set(data.has) if data.has(*WORLDWIDE.terms) else 0
    input_sets = input_sets_within(available)
    candidates = _candidates(data, input_sets)
    terms = [term for candidate in candidates for term in candidate.model.terms]
    terms += _reference_model(data).terms if with_residuals else ()
    names = ["h0", "radiation", *terms] if has_radiation else ["h0", *terms]
    selection = data.select([*names, *background.roles_of(data)], settings, "fill()")
    if not candidates:
        raise nothing_to_fill_from()

    stations = neighbours.find_network(selection) if use_neighbours else None
    plan = planning.grouped(selection)
    chain = ModelChain(candidates, input_sets, plan, level, for_neighbours=stations is not None)
    chain = _with_reference(chain, selection) if with_residuals else chain
    outputs = _run(chain, selection, len(terms))
    series = FilledSeries(
        worldwide.warn_of_unfamiliar(outputs["radiation"], outputs["out_of_range"]),
        outputs["source"],
        [] if level is None else [outputs["lower"], outputs["upper"]],
        [origin for candidate in candidates for origin in candidate.origins],
    )
    if stations is not None:
        series = neighbours.improve(series, outputs, stations, data.time, level)
    diagnosis.warn_if_mostly_missing(series.radiation, selection)
    # The work needed whole records, but the result gets the chunks of the input.
    chunks = bridge.chunk_sizes(selection.variables.values())
    series = series.chunk(chunks) if chunks else series
    if not with_residuals:
        return series, None
    return series, Residuals(*(outputs[name] for name in Residuals._fields))
