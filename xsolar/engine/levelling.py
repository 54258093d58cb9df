"""The worldwide model on tiles, kept at one level where a record's inputs change.

Each mix of inputs has a bias of its own at a station. So `Census` finds the mixes that a record
has for long, and `Comparison` sets each against the best of them, on the steps that allow both.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from xsolar.catalogue.worldwide import model, novelty
from xsolar.catalogue.worldwide.estimator import Estimate
from xsolar.catalogue.worldwide.network import CEILING
from xsolar.catalogue.worldwide.weather import Weather
from xsolar.engine.sampling import Sampler
from xsolar.engine.tile import Tile
from xsolar.numerics.robust import count

#: About how many arrays of a tile's size the model needs at once.
COLUMNS = 50

# A mix that a record has for fewer days, or months, is a gap and not a change of its inputs.
_LEAST_DAYS, _LEAST_MONTHS = 30, 3


def _weather(tile: Tile) -> Weather:
    return Weather({name: tile[need] for name, need in model.NEEDS.items()})


def _least(tile: Tile) -> int:
    return _LEAST_DAYS if tile.reader.daily else _LEAST_MONTHS


def _counted(tile: Tile) -> np.ndarray:
    """The steps that are the tile's own, and have sun."""
    own = np.zeros(tile.shape[1], bool)
    own[tile.reader.own_days] = True
    return own & tile.full(tile["h0"] > 0)


@dataclass(frozen=True)
class Census:
    """Count each cell's steps of each mix, over (cell, mix)."""

    mixes: Sequence[int]

    @property
    def outputs(self) -> dict[str, tuple[int, ...]]:
        return {}

    def scan(self, sampler: Sampler, given: None) -> np.ndarray:
        tile = sampler.tile
        mix, counted = tile.full(_weather(tile).mix), _counted(tile)
        if tile.reader.daily:
            # Scattered single days are gaps too, however many they are.
            counted[:, 1:] &= mix[:, 1:] == mix[:, :-1]
        mix = mix * counted
        return np.stack([count(mix == each) for each in self.mixes], axis=1)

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

    mixes: Sequence[int]

    @property
    def outputs(self) -> dict[str, tuple[int, ...]]:
        return {"shifts": (len(self.mixes),)}

    def scan(self, sampler: Sampler, given: np.ndarray, wanted: Any = True) -> np.ndarray:
        """Only the shifts that are ``wanted`` (cell, mix) are found. The others stay 0."""
        tile = sampler.tile
        estimator, mixes = model.released(tile.reader.daily), np.array(self.mixes)
        lasting = (given >= _least(tile)) & (mixes > 0)
        best = mixes[np.where(lasting, estimator.errors.month[mixes], np.inf).argmin(1)]
        others = lasting & (mixes != best[:, None]) & wanted
        sums = np.zeros((3, *given.shape))
        for reference in np.unique(best[others.any(1)]):
            whole, cells = _weather(tile), (best == reference) & others.any(1)
            aim = estimator(whole.only(cells, reference))
            for i in np.flatnonzero(others[cells].any(0)):
                found = estimator(whole.only(cells, mixes[i]))
                both = (aim.mix == reference) & (found.mix == mixes[i]) & _counted(tile)[cells]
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


def positions(mixes: Sequence[int]) -> np.ndarray:
    """Indexed by a mix, its place among these."""
    return np.searchsorted(mixes, np.arange(model.EVERY_INPUT + 1))


def shifts_for(sampler: Sampler, mixes: Sequence[int], steps: np.ndarray) -> Shifts:
    """Both passes on a tile of whole records, for the mixes that some ``steps`` have."""
    counts, comparison = Census(mixes).scan(sampler, None), Comparison(mixes)
    cell, day = np.divmod(np.flatnonzero(steps), steps.shape[1])
    wanted, mix = np.zeros(counts.shape, bool), sampler.tile.full(_weather(sampler.tile).mix)
    wanted[cell, positions(mixes)[mix[cell, day]]] = True
    return comparison.conclude(comparison.scan(sampler, counts, wanted), counts)


def estimate(tile: Tile, mixes: Sequence[int], *shifts: np.ndarray) -> tuple[Estimate, np.ndarray]:
    """The estimate, and its `novelty.faults`. ``shifts`` are those of `Comparison`, if it ran."""
    weather, daily = _weather(tile), tile.reader.daily
    found = model.released(daily)(weather)
    for shift in shifts:
        cells = shift.any(1)
        places = positions(mixes).take(found.mix[cells])
        found.outputs[0, cells] += np.take_along_axis(shift[cells], places, axis=1)
    return found, novelty.faults(weather, daily) * ((found.mix > 0) & (tile["h0"] > 0))


def radiation(tile: Tile, clearness: np.ndarray) -> np.ndarray:
    """It is 0 in polar night, whatever the inputs."""
    h0 = tile["h0"]
    return clearness * h0 if h0.all() else np.where(h0 == 0, 0.0, clearness * h0)
