"""From a tile's terms to the samples that sums are taken over."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from xsolar.catalogue.records import Step
from xsolar.catalogue.registry import TERMS
from xsolar.engine import memory
from xsolar.engine.tile import Tile, Unused
from xsolar.numerics.samples import REJECTED, DayTable, Samples


class Sampler:
    """Lays a tile's values side by side, in the order of groups, for all passes.

    Each run of ``pooled`` cells of the tile becomes one cell with so many times the samples.
    """

    def __init__(self, tile: Tile, pooled: int) -> None:
        self.tile, self.pooled, spec = tile, pooled, tile.spec
        self._order = spec.by_group
        self._in_place = pooled == 1 and np.array_equal(self._order, np.arange(tile.shape[1]))
        groups = spec.days.group[self._order]
        self._edges = np.searchsorted(groups, np.arange(spec.groups + 1)) * pooled
        self._season = spec.days.season[self._order].repeat(pooled)
        self._copied: set[str] = set()
        self._finite: dict[str, Any] = {}
        self._last: tuple[tuple[str, ...], Samples] | None = None

    @functools.cached_property
    def _values(self) -> np.ndarray:
        if self._in_place:
            return self.tile.rows
        cells, rows = self.tile.shape[0] // self.pooled, len(self.tile.spec.rows)
        return memory.empty((rows, cells, self._edges[-1]))

    def arranged(self, array: np.ndarray) -> np.ndarray:
        """From (cell, day) to (cell, sample)."""
        array = self.tile.full(array)
        if self._in_place:
            return array
        cells = array.take(self._order, axis=1).reshape(-1, self.pooled, self._order.size)
        return cells.swapaxes(1, 2).reshape(len(cells), -1)

    def grade(self, names: Sequence[str], unused: Unused) -> np.ndarray:
        of_tile = {name: cells.repeat(self.pooled) for name, cells in unused.items()}
        return self.arranged(self.tile.grade(names, of_tile))

    def _copy(self, names: Sequence[str]) -> None:
        """Copy the values of these names into their rows, in the order of the samples, once."""
        tile, new = self.tile, [name for name in names if name not in self._copied]
        self._copied.update(new)
        for name in new:
            row = self._values[tile.spec.rows[name]]
            if self.pooled == 1:
                tile.kernels.gather(DayTable(tile.full(tile[name]), self._order), row)
            else:
                row[:] = self.arranged(tile[name])

    def _is_finite(self, name: str) -> np.ndarray:
        """Where a value is finite, given that its channels are good. Often that is just True."""
        if name in TERMS and isinstance(TERMS[name].compute, Step):
            return self._is_finite(TERMS[name].needs[-1])
        if name not in self._finite:
            finite: Any = np.True_ if name in self.tile.arrays else np.isfinite(self.tile[name])
            self._finite[name] = np.True_ if finite.all() else self.arranged(finite)
        return self._finite[name]

    def samples(self, terms: Sequence[str], unused: Unused, *, with_h0: bool = True) -> Samples:
        """The radiation and these terms. A day counts if its values are good and finite."""
        # The next pass most often wants what the last one took.
        if self._last is None or self._last[0] != (*terms, *unused):
            self._last = (*terms, *unused), self._take(terms, unused, with_h0)
        return self._last[1]

    def _take(self, terms: Sequence[str], unused: Unused, with_h0: bool) -> Samples:
        names, usable = ["radiation", *terms], np.ones(self._values.shape[1:], bool)
        spec = self.tile.spec
        self.tile.expect(terms, unused)
        stored = list(dict.fromkeys(factor for term in names for factor in spec.factors[term]))
        if self._in_place:
            self.tile.stack(stored)
        else:
            self._copy(stored)
        for name in stored:
            if (finite := self._is_finite(name)).ndim:
                usable &= finite | unused[name][:, None] if name in unused else finite
        if with_h0 and not spec.screen:
            usable &= self.arranged(self.tile["h0"] > 0)
        grade = np.minimum(
            self.grade([*names, *["h0"] * with_h0], unused), usable.view(np.uint8) + REJECTED
        )
        h0 = self.arranged(self.tile["h0"]) if with_h0 else self._values[spec.rows["radiation"]]
        return Samples(
            self._values, spec.columns, grade, h0, self._edges, self._season, self.tile.kernels
        )
