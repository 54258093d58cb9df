"""Lay a tile's terms out as the samples that a reduction sums over."""

import functools
from collections.abc import Collection, Sequence

import numpy as np

from xsolar.catalogue.records import Step
from xsolar.catalogue.registry import TERMS
from xsolar.engine import memory
from xsolar.engine.tile import Tile, Unused
from xsolar.numerics.samples import REJECTED, DayTable, Samples


class Sampler:
    """Gives the `Samples` of one tile to each pass of a reduction.

    A sample is one day at one cell. The samples are sorted by group, and those of the margins and
    of absent dates are left out.

    Parameters
    ----------
    tile
        The values, over (cell, day).
    pooled
        How many consecutive cells of the tile are summed together. Each such run becomes one cell
        of the samples, with that many times the days.
    """

    def __init__(self, tile: Tile, pooled: int) -> None:
        self.tile, self.pooled, spec = tile, pooled, tile.spec
        self._order = spec.sample_order
        #: Whether the tile's own rows can serve as the samples, with no copy.
        self._in_place = pooled == 1 and np.array_equal(self._order, np.arange(tile.shape[1]))
        groups = spec.days.group[self._order]
        self._edges = np.searchsorted(groups, np.arange(spec.groups + 1)) * pooled
        self._season = spec.days.season[self._order].repeat(pooled)
        self._finite: dict[str, np.ndarray | None] = {}
        self._last: tuple[tuple[str, ...], Samples] | None = None

    @functools.cached_property
    def _rows(self) -> np.ndarray:
        """The stored values over (row, cell, sample)."""
        if self._in_place:
            return self.tile.rows
        cells, rows = self.tile.shape[0] // self.pooled, len(self.tile.spec.rows)
        return memory.empty((rows, cells, self._edges[-1]))

    def arrange(self, array: np.ndarray) -> np.ndarray:
        """Turn an array over the tile's (cell, day) into one over (cell, sample)."""
        array = self.tile.full(array)
        if self._in_place:
            return array
        cells = array.take(self._order, axis=1).reshape(-1, self.pooled, self._order.size)
        return cells.swapaxes(1, 2).reshape(len(cells), -1)

    def grade(self, names: Sequence[str], unused: Unused) -> np.ndarray:
        """Return, over (cell, sample), the lowest grade among the channels that the names need."""
        unpooled = {name: cells.repeat(self.pooled) for name, cells in unused.items()}
        return self.arrange(self.tile.grade(names, unpooled))

    def _store(self, names: Sequence[str], required: Collection[str]) -> None:
        """Put the values of these names into their rows, in the order of the samples."""
        tile = self.tile
        if self._in_place:
            tile.stack(names, required)
            return
        for name in names:
            row, value = self._rows[tile.spec.rows[name]], tile.value(name, required)
            if self.pooled == 1:
                tile.kernels.gather(DayTable(tile.full(value), self._order), row)
            else:
                row[:] = self.arrange(value)

    def _finite_mask(self, name: str, required: Collection[str]) -> np.ndarray | None:
        """Return where a value is finite, over (cell, sample), or None if that rules nothing out.

        A channel is finite wherever its grade is good, and a `Step` wherever its argument is.
        """
        if name in TERMS and isinstance(TERMS[name].compute, Step):
            return self._finite_mask(TERMS[name].needs[-1], required)
        if name in self.tile.arrays:
            return None
        if name not in self._finite:
            finite = np.isfinite(self.tile.value(name, required))
            self._finite[name] = None if finite.all() else self.arrange(finite)
        return self._finite[name]

    def samples(self, terms: Sequence[str], unused: Unused, *, with_h0: bool = True) -> Samples:
        """Return the radiation and some terms. A sample counts if all are good and finite.

        Parameters
        ----------
        terms
            The names of the terms.
        unused
            The channels and terms that some cells do without, and so lose no days to.
        with_h0
            Whether a sample needs H0 too. If not, the samples' ``h0`` holds no meaning.
        """
        # The next pass most often asks for the same samples as the last one.
        request = (*terms, *unused)
        if self._last is None or self._last[0] != request:
            self._last = request, self._make_samples(terms, unused, with_h0)
        return self._last[1]

    def _make_samples(self, terms: Sequence[str], unused: Unused, with_h0: bool) -> Samples:
        """Store the values that `samples` was asked for, and grade each sample."""
        tile, spec, names = self.tile, self.tile.spec, ["radiation", *terms]
        required = tile.required(terms, unused)
        stored = list(dict.fromkeys(factor for name in names for factor in spec.factors[name]))
        self._store(stored, required)

        usable = np.ones(self._rows.shape[1:], bool)
        for name in stored:
            finite = self._finite_mask(name, required)
            if finite is not None:
                usable &= (finite | unused[name][:, None]) if name in unused else finite
        if with_h0 and not spec.screen:
            usable &= self.arrange(tile["h0"] > 0)
        # GOOD is REJECTED + 1, so this lowers the grade of unusable samples to REJECTED.
        ceiling = usable.view(np.uint8) + REJECTED
        grade = np.minimum(self.grade([*names, "h0"] if with_h0 else names, unused), ceiling)

        h0 = self.arrange(tile["h0"]) if with_h0 else self._rows[spec.rows["radiation"]]
        return Samples(self._rows, spec.columns, grade, h0, self._edges, self._season, tile.kernels)
