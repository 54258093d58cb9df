"""The worldwide model on tiles, kept at one level where a record's inputs change.

Each input set has a bias of its own at a station. So `InputCounts` finds the sets that a record
has for long, and `Comparison` sets each against the best of them, on the steps that allow both.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from xsolar.catalogue.worldwide import model
from xsolar.catalogue.worldwide import weather as novelty
from xsolar.catalogue.worldwide.trained_model import CEILING, ClearnessEstimate
from xsolar.catalogue.worldwide.weather import Weather
from xsolar.engine.sampling import Sampler
from xsolar.engine.tile import Tile
from xsolar.numerics.nanops import count

#: About how many arrays of a tile's size the model needs at once.
COLUMNS = 50

# A mix that a record has for fewer days, or months, is a gap and not a change of its inputs.
_LEAST_DAYS, _LEAST_MONTHS = 30, 3


def _weather(tile: Tile) -> Weather:
    return Weather({name: tile[need] for name, need in model.NEEDS.items()})


def _least(tile: Tile) -> int:
    return _LEAST_DAYS if tile.spec.daily else _LEAST_MONTHS


def _counted(tile: Tile) -> np.ndarray:
    """The steps that are the tile's own, and have sun."""
    own = np.zeros(tile.shape[1], bool)
    own[tile.spec.own_days] = True
    return own & tile.full(tile["h0"] > 0)


@dataclass(frozen=True)
class InputCounts:
    """Count each cell's steps of each mix, over (cell, mix)."""

    input_sets: Sequence[int]

    @property
    def outputs(self) -> dict[str, tuple[int, ...]]:
        return {}

    def scan(self, sampler: Sampler, given: None) -> np.ndarray:
        tile = sampler.tile
        input_set, counted = tile.full(_weather(tile).input_set), _counted(tile)
        if tile.spec.daily:
            # Scattered single days are gaps too, however many they are.
            counted[:, 1:] &= input_set[:, 1:] == input_set[:, :-1]
        input_set = input_set * counted
        return np.stack([count(input_set == each) for each in self.input_sets], axis=1)

    def merge(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return first + second

    def conclude(self, sums: np.ndarray, given: None) -> np.ndarray:
        return sums


class Shifts(NamedTuple):
    #: Over (cell, mix): what to add to the score of a step with that mix.
    shifts: np.ndarray


@dataclass(frozen=True)
class Comparison:
    """Sum how far each mix falls short of the best one, and how much a shift would move it."""

    input_sets: Sequence[int]

    @property
    def outputs(self) -> dict[str, tuple[int, ...]]:
        return {"shifts": (len(self.input_sets),)}

    def scan(self, sampler: Sampler, given: np.ndarray, wanted: Any = True) -> np.ndarray:
        """Only the shifts that are ``wanted`` (cell, mix) are found. The others stay 0."""
        tile = sampler.tile
        estimator, input_sets = model.released(tile.spec.daily), np.array(self.input_sets)
        lasting = (given >= _least(tile)) & (input_sets > 0)
        best = input_sets[np.where(lasting, estimator.errors.month[input_sets], np.inf).argmin(1)]
        others = lasting & (input_sets != best[:, None]) & wanted
        sums = np.zeros((3, *given.shape))
        for reference in np.unique(best[others.any(1)]):
            whole, cells = _weather(tile), (best == reference) & others.any(1)
            aim = estimator(whole.only(cells, reference))
            for i in np.flatnonzero(others[cells].any(0)):
                found = estimator(whole.only(cells, input_sets[i]))
                both = (
                    (aim.input_set == reference)
                    & (found.input_set == input_sets[i])
                    & _counted(tile)[cells]
                )
                both &= others[cells, i, None]
                h0, clearness = tile.full(tile["h0"])[cells], found.clearness
                short, slope = aim.clearness - clearness, 2 * clearness * (1 - clearness / CEILING)
                terms = [h0 * short, h0 * slope, np.full(h0.shape, 1 / _least(tile))]
                sums[:, cells, i] = np.sum(terms, axis=2, where=both)
        return sums

    def merge(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return first + second

    def conclude(self, sums: np.ndarray, given: np.ndarray) -> Shifts:
        short, slope, evidence = sums
        # A short overlap is trusted in part, and a shift is 0 without any.
        return Shifts(np.where(evidence > 0, short / slope * evidence / (evidence + 1), 0))


def positions(input_sets: Sequence[int]) -> np.ndarray:
    """Indexed by a mix, its place among these."""
    return np.searchsorted(input_sets, np.arange(model.EVERY_INPUT + 1))


def shifts_for(sampler: Sampler, input_sets: Sequence[int], steps: np.ndarray) -> Shifts:
    """Both passes on a tile of whole records, for the mixes that some ``steps`` have."""
    counts, comparison = InputCounts(input_sets).scan(sampler, None), Comparison(input_sets)
    cell, day = np.divmod(np.flatnonzero(steps), steps.shape[1])
    wanted, input_set = (
        np.zeros(counts.shape, bool),
        sampler.tile.full(_weather(sampler.tile).input_set),
    )
    wanted[cell, positions(input_sets)[input_set[cell, day]]] = True
    return comparison.conclude(comparison.scan(sampler, counts, wanted), counts)


def estimate(
    tile: Tile, input_sets: Sequence[int], *shifts: np.ndarray
) -> tuple[ClearnessEstimate, np.ndarray]:
    """The estimate, and what is out of range. ``shifts`` are those of `Comparison`, if it ran."""
    weather, daily = _weather(tile), tile.spec.daily
    found = model.released(daily)(weather)
    for shift in shifts:
        cells = shift.any(1)
        places = positions(input_sets).take(found.input_set[cells])
        found.outputs[0, cells] += np.take_along_axis(shift[cells], places, axis=1)
    return found, novelty.out_of_range(weather, daily) * ((found.input_set > 0) & (tile["h0"] > 0))


def radiation(tile: Tile, clearness: np.ndarray) -> np.ndarray:
    """It is 0 in polar night, whatever the inputs."""
    h0 = tile["h0"]
    return clearness * h0 if h0.all() else np.where(h0 == 0, 0.0, clearness * h0)
