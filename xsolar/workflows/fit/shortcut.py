"""A faster `Fitting` and `Scoring` for the commonest large job, a fit of K = a + b s.

They give the same sums, in memory and on dask. Deleting this file would cost only time.
"""

import math
from typing import TYPE_CHECKING

import numpy as np

from xsolar.catalogue.records import INTERCEPT, Model
from xsolar.engine.bridge import Cost, Plan, all_sizes, chunk_sizes
from xsolar.engine.sampling import Sampler
from xsolar.engine.tile import Tile, Unused
from xsolar.inputs import screening
from xsolar.inputs.selection import Selection
from xsolar.numerics import kernels
from xsolar.numerics.samples import DayTable
from xsolar.workflows.fit.passes import FitResult, FitSums, Fitting, Scoring

if TYPE_CHECKING:
    from xsolar.numerics.kernels.compiled.fused import RawSeries

_CHANNELS = ("radiation", "sunshine")

# The loops run across cells, so they pay only if a block has at least so many.
_FEWEST_CELLS = 64


def suits(model: Model, objective: str, selection: Selection, plan: Plan) -> bool:
    """Tell whether this is a plain fit of K = a + b s to the days of each of many cells."""
    time, variables = selection.data.time, selection.variables
    sizes, chunks = all_sizes(variables.values()), chunk_sizes(variables.values())
    cells = math.prod(max(chunks.get(dim, [n])) for dim, n in sizes.items() if dim != time.dim)
    return (
        (model.terms == (INTERCEPT, "sunshine_fraction") and not model.curve and not model.penalty)
        and model.target == objective == "clearness"
        and (time.step == "daily" and selection.settings.screen)
        and (not plan.pooled and plan.results == 1)
        and variables.keys() == {*_CHANNELS, "latitude"}
        and all(variables[name].sizes == sizes for name in _CHANNELS)
        and all(selection.measurements[name].conversion.per != "month" for name in _CHANNELS)
        and (cells >= _FEWEST_CELLS and math.prod(sizes.values()) >= kernels.LARGE / 10)
    )


def _read(tile: Tile) -> tuple["RawSeries", "RawSeries", np.ndarray]:
    """Return a tile's radiation and sunshine as the fused loops take them, and each day's season.

    The days are put in the order of the year, so that all years use a day's geometry while it is in
    the cache.
    """
    from xsolar.numerics.kernels.compiled.fused import RawSeries

    spec = tile.spec
    days = np.argsort(spec.orbit.lookup, kind="stable")
    radiation, sunshine = (
        RawSeries.of(
            DayTable(tile.arrays[name], spec.step_of_day[days]),
            spec.channels[name].scale,
            tile.table(screening.BASES[name], by_day=True)._replace(lookup=spec.orbit.lookup[days]),
            screening.LIMITS[name],
        )
        for name in _CHANNELS
    )
    return radiation, sunshine, spec.days.season[days]


class LineFitting(Fitting):
    """The `Fitting` of K = a + b s, which screens and sums in one loop."""

    @property
    def cost(self) -> Cost:
        """Nothing is stored for a day, so a tile can be wide enough to read memory at full speed.

        It has four times `fused.LANES` cells.
        """
        return Cost(cells=1056, sweeps=5)

    def scan(self, sampler: Sampler, given: Unused | None) -> FitSums:
        from xsolar.numerics.kernels.compiled import fused

        radiation, sunshine, _ = _read(sampler.tile)
        counts, moments = fused.moments(radiation, sunshine)
        return FitSums(counts, 0 * moments.n, [moments], compiled=False)


class LineScoring(Scoring):
    """The `Scoring` of a `LineFitting`, which screens and sums in one loop."""

    def scan(self, sampler: Sampler, given: FitResult) -> np.ndarray:
        from xsolar.numerics.kernels.compiled import fused

        return fused.errors(*_read(sampler.tile), given.coefficients[:, 0, 0])
