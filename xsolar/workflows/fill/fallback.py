"""Fill by default: each step gets the best model that its inputs allow."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from xsolar.catalogue import adaptive, registry
from xsolar.catalogue.records import Model
from xsolar.catalogue.worldwide.model import MODEL as WORLDWIDE
from xsolar.catalogue.worldwide.weather import input_names, input_sets_within
from xsolar.engine import bridge, planning
from xsolar.engine.bridge import Plan
from xsolar.engine.sampling import Sampler
from xsolar.engine.tile import Tile
from xsolar.inputs.selection import Data, Settings
from xsolar.numerics import metrics
from xsolar.numerics.nanops import count
from xsolar.numerics.samples import GOOD
from xsolar.workflows import diagnosis
from xsolar.workflows.fill import neighbours as nearby
from xsolar.workflows.fill.series import MEASURED, MISSING, Series, nothing_to_fill_from
from xsolar.workflows.fit import families
from xsolar.workflows.fit.passes import Fitting, Scoring
from xsolar.workflows.predict import bias_adjustment, evaluation, intervals, worldwide

# A ladder of models, each of which estimates the steps that those before it could not.
#
# A tile holds whole records. So a model is fitted only at the stations that turn out to need it,
# and estimates from the very terms that it was fitted on.


# Fewer steps than this say less about a station than a simpler model does.
_LEAST_DAYS, _LEAST_MONTHS = 30, 6

# A model is worth fitting for so many gaps, or for this share of a station's gaps. Neighbours need
# the measured steps estimated too, and there it takes a larger share.
_MANY_GAPS, _SHARE_OF_GAPS, _SHARE_OF_STEPS = 30, 0.05, 0.1

# The worldwide model's interval at this level is about one standard error to each side.
_ONE_SIGMA = 0.72


class Candidate(NamedTuple):
    """A model to try, and its names in ``source``. All but worldwide are fitted to the station."""

    model: Model
    names: Sequence[str]


class ModelChain(NamedTuple):
    """The last rung of a ladder ``for_neighbours`` is the mean annual cycle."""

    rungs: Sequence[Candidate]
    #: The mixes of inputs that the worldwide model may meet.
    input_sets: Sequence[int]
    plan: Plan
    level: float | None
    for_neighbours: bool

    @property
    def outputs(self) -> dict[str, type]:
        """What `climb` gives. Neighbours need the fields of `borrowing.Own`."""
        outputs: dict[str, type] = {"radiation": float, "source": np.int8, "out_of_range": np.int8}
        if self.level is not None:
            outputs |= {"lower": float, "upper": float}
        if self.for_neighbours:
            outputs |= {"h0": float} | dict.fromkeys(("clearness", "variance", "usual"), np.float32)
        return outputs


def _fitted(
    ladder: ModelChain, sampler: Sampler, model: Model, wanted: np.ndarray
) -> dict[str, Any]:
    tile, fitting = sampler.tile, Fitting(families.group([model], None)[0], ladder.plan)
    sums = fitting.scan(sampler, None)
    fit = fitting.conclude(sums, None)
    n, parameters = fit.n_obs[:, 0], fit.n_parameters[:, 0]
    enough = n >= (_LEAST_DAYS if tile.spec.daily else _LEAST_MONTHS)
    coefficients = np.where(enough, fit.coefficients[:, 0, 0], np.nan)
    estimate = evaluation.estimate(tile, model, list(coefficients.T[..., None]), wanted & enough)
    variance = fit.sse[:, 0] / sums.families[0].weight * (n + parameters) / (n - parameters)
    found = {"radiation": estimate, "variance": variance, "source": 0, "out_of_range": 0}
    if ladder.level is not None:
        scoring = Scoring(fitting, list(metrics.SPREADS))
        spreads = metrics.evaluate(scoring.scan(sampler, fit)[:, 0], scoring.metrics)
        errors = dict(
            zip(intervals.ERRORS, (n, parameters, *spreads.T.swapaxes(1, 2)), strict=True)
        )
        half = intervals.half_width(tile, ladder.level, estimate, errors)
        found["lower"], found["upper"] = intervals.around(tile, estimate, half)
    return found


def _worldwide(
    ladder: ModelChain, sampler: Sampler, shifts: Sequence[np.ndarray], wanted: np.ndarray
) -> dict[str, Any]:
    tile, input_sets = sampler.tile, ladder.input_sets
    if "radiation" in tile.spec.channels:
        shifts = bias_adjustment.shifts_for(sampler, input_sets, wanted)
    estimate, out_of_range = bias_adjustment.estimate(tile, input_sets, *shifts)
    # Polar night needs no input, and goes under the last and fullest mix.
    source = ((bias_adjustment.positions(input_sets) - 1) % (len(input_sets) - 1)).take(
        estimate.input_set
    )
    found = {"radiation": bias_adjustment.radiation(tile, estimate.clearness), "source": source}
    if ladder.level is not None:
        bounds = (
            bias_adjustment.radiation(tile, bound) for bound in estimate.interval(ladder.level)
        )
        found |= dict(zip(("lower", "upper"), bounds, strict=True))
    if ladder.for_neighbours:
        found["variance"] = (np.subtract(*estimate.interval(_ONE_SIGMA)) / 2) ** 2
    return found | {"out_of_range": out_of_range}


def _is_worth_fitting(served: np.ndarray, gaps: np.ndarray) -> np.ndarray:
    """For each cell, whether a model that could estimate these steps is worth its time."""
    least = np.clip(_SHARE_OF_GAPS * count(gaps), 1, _MANY_GAPS)
    return (count(served & gaps) >= least) | (count(served) / gaps.shape[1] > _SHARE_OF_STEPS)


def _some(whole: Sampler, cells: np.ndarray) -> tuple[Sampler, slice | np.ndarray]:
    """A sampler for at least these cells, and the cells that it has."""
    if cells.mean() > 0.6:  # the terms that the whole tile has already are worth more
        return whole, slice(None)
    arrays = [array[cells] for array in whole.tile.arrays.values()]
    return Sampler(Tile(whole.tile.spec, arrays, cells.sum()), 1), np.flatnonzero(cells)


def climb(ladder: ModelChain, tile: Tile, *shifts: np.ndarray) -> list[np.ndarray]:
    """The ladder's `outputs`.

    Without radiation nothing is fitted. The tile may then be a part of the records, with the
    worldwide model's ``shifts`` for the whole of them.
    """
    measured = tile["radiation"] if "radiation" in tile.spec.channels else np.nan
    gaps, wanted = np.isnan(tile.full(np.asarray(measured))), np.zeros(tile.shape, bool)
    wanted[:, tile.spec.own_days] = (gaps | ladder.for_neighbours)[:, tile.spec.own_days]
    floats = {"radiation", "lower", "upper", "variance"} & ladder.outputs.keys()
    best = {name: np.full(tile.shape, np.nan) for name in floats}
    best |= {
        "source": np.full(tile.shape, MISSING, np.int8),
        "out_of_range": np.zeros(tile.shape, np.int8),
    }

    whole, passed_over, code = Sampler(tile, 1), np.zeros(tile.shape, bool), 1
    dark = tile["h0"] == 0
    for rung in ladder.rungs:
        is_usual = ladder.for_neighbours and rung is ladder.rungs[-1]
        served = wanted & ((tile.grade(rung.model.terms) == GOOD) | dark)
        if rung.model is WORLDWIDE or rung is ladder.rungs[-1]:
            cells = (served & gaps).any(1) | _is_worth_fitting(served, gaps) | is_usual
        else:
            # Steps that were too few for a better model are no reason to fit a poorer one.
            cells = _is_worth_fitting(served & ~passed_over, gaps)
            passed_over |= served & ~cells[:, None]
        if cells.any():
            sampler, rows = _some(whole, cells)
            open_steps = (wanted & cells[:, None])[rows]
            if rung.model is WORLDWIDE:
                found = _worldwide(ladder, sampler, [shift[rows] for shift in shifts], open_steps)
            else:
                found = _fitted(ladder, sampler, rung.model, open_steps | is_usual)
            found["source"] += code
            taken = open_steps & ~np.isnan(found["radiation"])
            for name, array in best.items():
                part = array[rows]
                np.copyto(part, found[name], "unsafe", where=taken)
                array[rows] = part
            wanted[rows] &= ~taken
        code += len(rung.names)

    if ladder.for_neighbours:
        h0 = tile["h0"]
        best |= {"h0": h0, "clearness": best["radiation"] / h0, "usual": found["radiation"] / h0}
    known = dict.fromkeys(("radiation", "lower", "upper"), measured)
    known |= {"source": MEASURED, "out_of_range": 0}
    return [
        np.where(gaps, best[name], known[name]) if name in known else best[name]
        for name in ladder.outputs
    ]


# The adaptive model's inputs, most accurate first. Sunshine tells more than all the rest together,
# and cloud comes next.
_LADDER = (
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


def _rungs(data: Data) -> list[Candidate]:
    """Each station's own fits, then the worldwide model, then the station's mean annual cycle."""

    def own(inputs: tuple[str, ...]) -> list[Candidate]:
        name = "_".join(("adaptive", *(inputs or ["season"])))
        model = adaptive.build(inputs, daily=data.time.step == "daily")
        return [Candidate(model, [name])] * data.has("radiation")

    available = registry.available_inputs(data.has)
    warmth = "temperature" if "temperature" in available else "mean_temperature"
    wanted = (rung.replace("temperature", warmth).split() for rung in _LADDER)
    input_sets = [tuple(name for name in rung if name in available) for rung in wanted]
    # A rung that loses inputs to this Dataset takes the place of its shorter twin, further down.
    ladder = [
        rung
        for input_set in list(dict.fromkeys(input_sets[::-1]))[::-1]
        if input_set
        for rung in own(input_set)
    ]
    if input_set := data.has(*WORLDWIDE.terms) and registry.worldwide_input_set(data.has):
        names = [
            "_".join((WORLDWIDE.name, *input_names(part)))
            for part in input_sets_within(input_set)[1:]
        ]
        ladder.append(Candidate(WORLDWIDE, names))
    return ladder + own(())


def fill(data: Data, settings: Settings, level: float | None, neighbours: bool) -> Series:
    measured, rungs = ["radiation"] * data.has("radiation"), _rungs(data)
    terms = [term for rung in rungs for term in rung.model.terms]
    selection = data.select(["h0", *measured, *terms], settings, "fill()")
    if not rungs:
        raise nothing_to_fill_from()
    stations = nearby.stations(selection) if neighbours else None
    input_sets = input_sets_within(
        registry.worldwide_input_set(data.has) * data.has(*WORLDWIDE.terms)
    )
    ladder = ModelChain(rungs, input_sets, planning.grouped(selection), level, stations is not None)
    outputs = bridge.transform(
        selection,
        partial(climb, ladder),
        list(ladder.outputs.values()),
        parameters=[] if measured else worldwide.shifts(selection, input_sets),
        columns=len(selection.sources) + bias_adjustment.COLUMNS,
        sweeps=2 * len(terms) * len(measured),
        whole=bool(measured),
    )
    found = dict(zip(ladder.outputs, outputs, strict=True))
    series = Series(
        worldwide.warned(found["radiation"], found["out_of_range"]),
        found["source"],
        [found[name] for name in ("lower", "upper") if name in found],
        [name for rung in rungs for name in rung.names],
    )
    if stations is not None:
        series = nearby.improved(series, found, stations, data.time, level)
    diagnosis.warn_if_mostly_missing(series.radiation, selection)
    # Whole records were needed for the work, but the result gets the chunks of the input.
    lazy = [variable for variable in selection.variables.values() if variable.chunks]
    return series.chunked(max(lazy, key=lambda v: v.size).chunksizes) if lazy else series
