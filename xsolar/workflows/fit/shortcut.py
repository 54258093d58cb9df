"""A faster `Fitting` and `Scoring` for the commonest large jobs: fits of K = a + b s + c x + d y.

x and y are up to two simple terms of the weather, as in the models of Joshi et al. 2021. These
passes give the usual sums, in memory and on dask. Deleting this file would cost only time.
"""

import math
from collections.abc import Sequence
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
    from xsolar.numerics.kernels.compiled.fused import RawSeries, WeatherTerm

_CHANNELS = ("radiation", "sunshine")

# The terms that x and y can be, each with its channel, or with the two ends of its range.
_WEATHER_TERMS = {
    **{role: (role,) for role in ("tmax", "tmean", "humidity", "cloud", "precipitation")},
    "temperature_range": ("tmax", "tmin"),
    "range_per_day_length": ("tmax", "tmin"),
}

# The loops run across cells, so they pay only if a block has at least so many.
_FEWEST_CELLS = 64


def suits(model: Model, objective: str, selection: Selection, plan: Plan) -> bool:
    """Tell whether this is a plain fit of such a model to the days of each of many cells."""
    line, others = model.terms[:2], model.terms[2:]
    if line != (INTERCEPT, "sunshine_fraction") or others[2:] or {*others} - _WEATHER_TERMS.keys():
        return False
    channels = {*_CHANNELS, *(name for term in others for name in _WEATHER_TERMS[term])}
    time, variables = selection.data.time, selection.variables
    sizes, chunks = all_sizes(variables.values()), chunk_sizes(variables.values())
    cells = math.prod(max(chunks.get(dim, [n])) for dim, n in sizes.items() if dim != time.dim)
    return (
        not (model.curve or model.penalty or model.optional_inputs)
        and model.target == objective == "clearness"
        and (time.step == "daily" and selection.settings.screen)
        and (not plan.pooled and plan.results == 1)
        and variables.keys() == {*channels, "latitude"}
        and all(variables[name].sizes == sizes for name in channels)
        and all(selection.measurements[name].conversion.per != "month" for name in channels)
        and (cells >= _FEWEST_CELLS and math.prod(sizes.values()) >= kernels.LARGE / 10)
    )


def _read(
    tile: Tile, terms: Sequence[str]
) -> tuple["RawSeries", "RawSeries", list["WeatherTerm"], np.ndarray]:
    """Lay a tile out for the fused loops: its radiation, sunshine, other terms and days' seasons.

    ``terms`` starts with the sunshine fraction. The days are put in the order of the year, so that
    all years use a day's geometry while it is in the cache.
    """
    from xsolar.numerics.kernels.compiled.fused import RawSeries, WeatherTerm

    spec = tile.spec
    days = np.argsort(spec.orbit.lookup, kind="stable")
    bases = {
        name: tile.table(name, by_day=True)._replace(lookup=spec.orbit.lookup[days])
        for name in ("h0", "day_length")
    }
    series = {
        name: RawSeries.of(
            DayTable(tile.arrays[name], spec.step_of_day[days]),
            conversion.scale,
            conversion.offset,
            bases["h0" if name == "radiation" else "day_length"],
            screening.LIMITS[name],
        )
        for name, conversion in spec.channels.items()
        if name != "latitude"
    }
    others = []
    for term in terms[1:]:
        upper, lower = _WEATHER_TERMS[term][0], _WEATHER_TERMS[term][-1]
        per_day_length = term == "range_per_day_length"
        others.append(WeatherTerm(series[upper], series[lower], upper != lower, per_day_length))
    return series["radiation"], series["sunshine"], others, spec.days.season[days]


class FusedFitting(Fitting):
    """A `Fitting` that screens and sums in one loop."""

    @property
    def cost(self) -> Cost:
        """Nothing is stored for a day, so a tile can be wide enough to read memory at full speed.

        It has four times `fused.LANES` cells.
        """
        return Cost(cells=1056, sweeps=5)

    def scan(self, sampler: Sampler, given: Unused | None) -> FitSums:
        from xsolar.numerics.kernels.compiled import fused

        radiation, sunshine, others, _ = _read(sampler.tile, self.terms)
        counts, moments = fused.moments(radiation, sunshine, others)
        return FitSums(counts, 0 * moments.n, [moments], compiled=False)


class FusedScoring(Scoring):
    """The `Scoring` of a `FusedFitting`, which screens and sums in one loop."""

    def scan(self, sampler: Sampler, given: FitResult) -> np.ndarray:
        from xsolar.numerics.kernels.compiled import fused

        return fused.errors(*_read(sampler.tile, self.fitting.terms), given.coefficients[:, 0, 0])
