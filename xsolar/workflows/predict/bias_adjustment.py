"""The worldwide model on tiles, kept at one level where a record's inputs change.

An *input set* is the inputs that a step has, as the sum of their bits. At any station each set has
a bias of its own, so the estimates would jump on the day that a sunshine recorder is added. Two
passes prevent that. `InputCounts` finds the sets that a record has for long. `Comparison` then
finds, for each of them, the shift of the model's score that gives it the same mean as the most
accurate set, on the steps that allow both.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from xsolar.catalogue.worldwide import model
from xsolar.catalogue.worldwide.trained_model import CEILING, ClearnessEstimate
from xsolar.catalogue.worldwide.weather import Weather, out_of_range
from xsolar.engine.sampling import Sampler
from xsolar.engine.tile import Tile
from xsolar.numerics.nanops import count

#: About how many arrays of a tile's size the model needs at once.
COLUMNS = 50

#: An input set that a record has for fewer days, or months, is a gap and not a change of inputs.
_LEAST_DAYS, _LEAST_MONTHS = 30, 3


def _weather(tile: Tile) -> Weather:
    """Gather the worldwide model's inputs from a tile."""
    return Weather({name: tile[need] for name, need in model.NEEDS.items()})


def _least_steps(tile: Tile) -> int:
    return _LEAST_DAYS if tile.spec.daily else _LEAST_MONTHS


def _countable(tile: Tile) -> np.ndarray:
    """Mark, over (cell, day), the steps that are no margin, no absent date and no polar night."""
    has_result = np.zeros(tile.shape[1], bool)
    has_result[tile.spec.result_days] = True
    return has_result & tile.full(tile["h0"] > 0)


def positions(input_sets: Sequence[int]) -> np.ndarray:
    """Return a table that maps an input set to its index in this sorted list."""
    return np.searchsorted(input_sets, np.arange(model.EVERY_INPUT + 1))


@dataclass(frozen=True)
class InputCounts:
    """The pass that counts each cell's steps with each input set, over (cell, input set)."""

    input_sets: Sequence[int]

    @property
    def outputs(self) -> dict[str, tuple[int, ...]]:
        return {}

    def scan(self, sampler: Sampler, given: None) -> np.ndarray:
        """Count the steps of one tile. A day counts only if the day before had the same inputs."""
        tile = sampler.tile
        input_set, countable = tile.full(_weather(tile).input_set), _countable(tile)
        if tile.spec.daily:
            # Scattered single days are gaps, however many they are.
            countable[:, 1:] &= input_set[:, 1:] == input_set[:, :-1]
        input_set = input_set * countable
        return np.stack([count(input_set == one) for one in self.input_sets], axis=1)

    def merge(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return first + second

    def conclude(self, sums: np.ndarray, given: None) -> np.ndarray:
        return sums


class Shifts(NamedTuple):
    """What `Comparison` concludes."""

    #: Over (cell, input set): what to add to the model's score on a step with that set.
    shifts: np.ndarray


@dataclass(frozen=True)
class Comparison:
    """The pass that finds each input set's shift, by one Newton step from a shift of 0."""

    input_sets: Sequence[int]

    @property
    def outputs(self) -> dict[str, tuple[int, ...]]:
        return {"shifts": (len(self.input_sets),)}

    def scan(
        self, sampler: Sampler, given: np.ndarray, wanted: np.ndarray | bool = True
    ) -> np.ndarray:
        """Compare each lasting input set with the cell's best one, on the steps that allow both.

        Parameters
        ----------
        sampler
            It holds the tile.
        given
            The counts of `InputCounts`, over (cell, input set).
        wanted
            A mask of that shape. The sums of the other sets stay 0.

        Returns
        -------
        numpy.ndarray
            Three sums over (3, cell, input set): the radiation by which the set falls short of the
            best one; the derivative of its radiation by the score; and the number of steps, in
            units of the fewest that count as lasting.
        """
        tile, input_sets = sampler.tile, np.array(self.input_sets)
        trained = model.released(tile.spec.daily)
        lasting = (given >= _least_steps(tile)) & (input_sets > 0)
        best = input_sets[np.where(lasting, trained.errors.month[input_sets], np.inf).argmin(1)]
        to_shift = lasting & (input_sets != best[:, None]) & wanted
        sums = np.zeros((3, *given.shape))
        for best_set in np.unique(best[to_shift.any(1)]):
            weather, cells = _weather(tile), (best == best_set) & to_shift.any(1)
            reference = trained(weather.only(cells, best_set))
            h0, countable = tile.full(tile["h0"])[cells], _countable(tile)[cells]
            for i in np.flatnonzero(to_shift[cells].any(0)):
                other = trained(weather.only(cells, input_sets[i]))
                both = (reference.input_set == best_set) & (other.input_set == input_sets[i])
                both &= countable & to_shift[cells, i, None]
                clearness = other.clearness
                shortfall = reference.clearness - clearness
                slope = 2 * clearness * (1 - clearness / CEILING)
                terms = [h0 * shortfall, h0 * slope, np.full(h0.shape, 1 / _least_steps(tile))]
                sums[:, cells, i] = np.sum(terms, axis=2, where=both)
        return sums

    def merge(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return first + second

    def conclude(self, sums: np.ndarray, given: np.ndarray) -> Shifts:
        """Divide shortfall by slope, and shrink the shift towards 0 where the overlap is short."""
        shortfall, slope, evidence = sums
        return Shifts(np.where(evidence > 0, shortfall / slope * evidence / (evidence + 1), 0))


def shifts_for(sampler: Sampler, input_sets: Sequence[int], steps: np.ndarray) -> Shifts:
    """Run both passes on a tile of whole records.

    ``steps`` is a mask over (cell, day). Only the input sets of those steps get a shift.
    """
    tile, comparison = sampler.tile, Comparison(input_sets)
    counts = InputCounts(input_sets).scan(sampler, None)
    cell, day = np.divmod(np.flatnonzero(steps), steps.shape[1])
    wanted = np.zeros(counts.shape, bool)
    wanted[cell, positions(input_sets)[tile.full(_weather(tile).input_set)[cell, day]]] = True
    return comparison.conclude(comparison.scan(sampler, counts, wanted), counts)


def estimate(
    tile: Tile,
    input_sets: Sequence[int],
    *shifts: np.ndarray,
    steps: np.ndarray | None = None,
    version: int = model.VERSION,
) -> tuple[ClearnessEstimate, np.ndarray]:
    """Return the worldwide model's estimate on a tile, and the bits of its inputs out of range.

    ``shifts`` is empty, or holds the array over (cell, input set) from `Comparison`. A mask of
    ``steps`` over (cell, day) limits the work to those.
    """
    weather, daily = _weather(tile), tile.spec.daily
    result = model.estimate(weather, daily, version, steps)
    for shift in shifts:
        cells = shift.any(1)
        columns = positions(input_sets).take(result.input_set[cells])
        result.outputs[0, cells] += np.take_along_axis(shift[cells], columns, axis=1)
    is_estimated = (result.input_set > 0) & (tile["h0"] > 0)
    if not is_estimated.any():
        return result, np.zeros(weather.shape, np.int8)
    return result, out_of_range(weather, daily) * is_estimated


def radiation(tile: Tile, clearness: np.ndarray) -> np.ndarray:
    """Turn clearness over (cell, day) into radiation. Polar night gives 0, even from NaN."""
    h0 = tile["h0"]
    return clearness * h0 if h0.all() else np.where(h0 == 0, 0.0, clearness * h0)
