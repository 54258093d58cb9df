"""A faster way through `Fitting` and `Scoring` for the commonest large job, a fit of K = a + b s.

It gives the same sums. Deleting this file would cost only time.
"""

import math
from dataclasses import dataclass

import numpy as np

from xsolar.catalogue.records import Model
from xsolar.engine.bridge import Cost, all_sizes
from xsolar.engine.sampling import Sampler
from xsolar.inputs import screening
from xsolar.inputs.selection import Selection
from xsolar.numerics import kernels
from xsolar.numerics.samples import DayTable
from xsolar.workflows.fit.passes import FitResult, FitSums, Fitting, Scoring

_CHANNELS = ("radiation", "sunshine")

#: Nothing is stored for a day, so a tile can be wide enough to read memory at its full speed. This
#: is four times `fused.LANES`.
COST = Cost(cells=1056, sweeps=5, indivisible=True)


def suits(model: Model, objective: str, selection: Selection, fitting: Fitting) -> bool:
    """Whether this is a plain fit at each of many stations, whose days are in memory."""
    time, variables, plan = selection.data.time, selection.variables, fitting.plan
    sizes = all_sizes(variables.values())
    return (
        (model.name, objective, time.step) == ("angstrom_prescott", "clearness", "daily")
        and (selection.settings.screen and not plan.pooled and plan.results == 1)
        and variables.keys() == {*_CHANNELS, "latitude"}
        and all(variable.chunks is None for variable in variables.values())
        and all(variables[name].sizes == sizes for name in _CHANNELS)
        and all(selection.measurements[name].conversion.per != "month" for name in _CHANNELS)
        and math.prod(sizes.values()) >= max(kernels.LARGE / 10, 64 * time.size)
    )


@dataclass(frozen=True)
class Line:
    """One pass that does the work of both, on tiles that hold whole records."""

    scoring: Scoring

    @property
    def outputs(self) -> dict[str, tuple[int, ...]]:
        return self.scoring.fitting.outputs | self.scoring.outputs

    def scan(self, sampler: Sampler, given: None) -> FitResult:
        from xsolar.numerics.kernels.compiled import fused

        tile, spec = sampler.tile, sampler.tile.spec
        # The same day of each year in turn, while its geometry is in the cache.
        days = np.argsort(spec.orbit.lookup, kind="stable")
        radiation, sunshine = (
            fused.RawSeries.of(
                DayTable(tile.arrays[name], spec.step_of_day[days]),
                spec.channels[name].scale,
                tile.table(screening.BASES[name])._replace(lookup=spec.orbit.lookup[days]),
                screening.LIMITS[name],
            )
            for name in _CHANNELS
        )
        counts, moments = fused.moments(radiation, sunshine)
        sums = FitSums(counts, 0 * moments.n, [moments], compiled=False)
        fit = self.scoring.fitting.conclude(sums, None)
        line = fit.coefficients[:, 0, 0]
        errors = fused.errors(radiation, sunshine, spec.days.season[days], line)
        return self.scoring.conclude(errors, fit)

    def merge(self, first: FitResult, second: FitResult) -> FitResult:
        raise NotImplementedError("A tile holds whole records.")

    def conclude(self, sums: FitResult, given: None) -> FitResult:
        return sums
