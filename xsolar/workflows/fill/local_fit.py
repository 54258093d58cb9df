"""A linear model that is fitted to each cell of one tile, and gives its estimates on that tile."""

from functools import cached_property

import numpy as np

from xsolar.catalogue.records import Model
from xsolar.engine.bridge import Plan
from xsolar.engine.sampling import Sampler
from xsolar.engine.tile import Unused
from xsolar.numerics import metrics, residuals
from xsolar.workflows.fit import families
from xsolar.workflows.fit.passes import Fitting
from xsolar.workflows.predict import evaluation, intervals

#: A fit to fewer days, or months, says less about a station than the next model in the chain.
_LEAST_DAYS, _LEAST_MONTHS = 30, 6


class LocalFit:
    """A fit at each cell, with the same numbers as the verbs `fit` and `predict_interval` give.

    Parameters
    ----------
    sampler
        It holds a tile of whole records.
    model
        A linear model.
    plan
        The plan of a fit over time, cell by cell.
    unused
        The inputs that some cells are fitted without.
    """

    def __init__(
        self, sampler: Sampler, model: Model, plan: Plan, unused: Unused | None = None
    ) -> None:
        self._sampler, self._model = sampler, model
        self._fitting = Fitting(families.group([model], None)[0], plan)
        sums = self._fitting.scan(sampler, unused)
        self._fit = fit = self._fitting.conclude(sums, unused)
        n, parameters = fit.n_obs[:, 0], fit.n_parameters[:, 0]
        #: Over (cell, 1): whether a cell has enough measurements for its fit to fill gaps.
        self.is_usable = n >= (_LEAST_DAYS if sampler.tile.spec.daily else _LEAST_MONTHS)
        mean_square = fit.sse[:, 0] / sums.families[0].weight
        #: Over (cell, 1): the variance of the error of clearness on a new day.
        self.variance = mean_square * (n + parameters) / (n - parameters)

    def is_of(self, sampler: Sampler, model: Model) -> bool:
        """Tell whether this is a fit of that model to all the inputs of that sampler's cells."""
        return (
            sampler is self._sampler and model.terms == self._model.terms and not self._fit.unused
        )

    @cached_property
    def estimate(self) -> np.ndarray:
        """The radiation over (cell, day), in MJ m-2 d-1."""
        coefficients = list(self._fit.coefficients[:, 0, 0].T[..., None])
        return evaluation.estimate(self._sampler.tile, self._model, coefficients)

    @cached_property
    def _errors(self) -> dict[str, np.ndarray]:
        """The fit's `intervals.ERRORS`, each over (cell, 1)."""
        fit = self._fit
        samples = self._sampler.samples(self._fitting.terms, fit.unused)
        exists = np.isfinite(fit.coefficients[:, :, 0, 0])
        estimates = residuals.Estimates.given(self._sampler.arrange(self.estimate), exists)
        wanted = residuals.OptionalSums(absolutes=False, skies=True)
        sums = samples.kernels.errors(samples, estimates, fit.mean_radiation, wanted)
        spreads = metrics.evaluate(sums[:, 0], list(metrics.SPREADS))
        values = (fit.n_obs[:, 0], fit.n_parameters[:, 0], *spreads.T.swapaxes(1, 2))
        return dict(zip(intervals.ERRORS, values, strict=True))

    def bounds(self, level: float, at: intervals.StepIndices = None) -> list[np.ndarray]:
        """Return the lower and the upper bound, over (cell, day) or only ``at`` some steps."""
        tile = self._sampler.tile
        estimate = self.estimate if at is None else self.estimate[at]
        half = intervals.half_width(tile, level, estimate, self._errors, at)
        h0 = tile["h0"] if at is None else tile.full(tile["h0"])[at]
        return [
            np.minimum(np.maximum(bound, 0), h0) for bound in (estimate - half, estimate + half)
        ]
