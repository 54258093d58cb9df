"""The passes that fit and score families of models. A verb lines up those that it needs.

`Coverage` finds the inputs that a station hardly has, `Fitting` sums and solves, and `Scoring`
judges the result. Each hands a small record to the next. Arrays have the cell as their first axis.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from xsolar.engine.bridge import Cost, Plan
from xsolar.engine.jobs import Pass
from xsolar.engine.sampling import Sampler
from xsolar.engine.tile import Unused
from xsolar.numerics import kernels, linear, metrics, residuals
from xsolar.numerics.linear import Solution, Status
from xsolar.numerics.nanops import count
from xsolar.numerics.samples import DARK, GOOD, REJECTED
from xsolar.workflows.fit.families import Family, Nonlinear

#: The share for an input that is set aside only where it has no usable value at all.
ANY = 0.0


def usual_shares(channels: Sequence[str]) -> dict[str, float]:
    """How much of a station's record an optional input must cover to be worth the days it costs."""
    return {name: 0.25 if name.startswith("sunshine") else 0.8 for name in channels}


@dataclass(frozen=True)
class Coverage:
    """Count the days of each optional channel. Concludes what each cell does without."""

    #: For each channel, the share of the best-covered one's days that it must exceed.
    shares: Mapping[str, float]
    #: The channels behind each term.
    sources: Mapping[str, tuple[str, ...]]

    @property
    def outputs(self) -> dict[str, tuple[int, ...]]:
        return {}

    def scan(self, sampler: Sampler, given: None) -> np.ndarray:
        good = (sampler.grade(["radiation", name], {}) == GOOD for name in self.shares)
        return np.stack(list(map(count, good)), axis=1)

    def merge(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return first + second

    def conclude(self, sums: np.ndarray, given: None) -> Unused:
        best = sums.max(1, keepdims=True)
        scarce = (sums <= best * list(self.shares.values())) & (best > 0)
        channels = {
            name: cells for name, cells in zip(self.shares, scarce.T, strict=True) if cells.any()
        }
        return {
            name: np.any(lacking, axis=0)
            for name, sources in self.sources.items()
            if (lacking := [channels[source] for source in sources if source in channels])
        }


def coverage(shares: Mapping[str, float], sources: Mapping[str, tuple[str, ...]]) -> list[Pass]:
    """That pass, or none where no input is optional."""
    return [Coverage(shares, sources)] if shares else []


class FitSums(NamedTuple):
    #: The days of each grade, over (cell, group, grade).
    counts: np.ndarray
    #: The sum of the measurements, for Willmott's index.
    radiation: np.ndarray
    #: What each family needs.
    families: list[Any]
    #: Whether the job is large enough for the compiled kernels.
    compiled: bool


class FitResult(NamedTuple):
    """Arrays are over (cell, group, model). The first five are the first family's solution.

    Where the pass has ``reported`` coefficients, the first two hold those of every family.
    """

    coefficients: np.ndarray
    stderr: np.ndarray
    r2_fit: np.ndarray
    sse: np.ndarray
    n_parameters: np.ndarray
    status: np.ndarray
    n_obs: np.ndarray
    n_rejected: np.ndarray
    mean_radiation: np.ndarray
    unused: Unused
    #: Each family's coefficients, and those without each group if there are folds.
    each: list[tuple[np.ndarray, np.ndarray | None]]
    #: The metrics of each `Scoring`, along a last axis.
    scores: np.ndarray | None = None
    held_out_scores: np.ndarray | None = None


@dataclass(frozen=True)
class Fitting:
    """Sum the days that all families can use, and solve."""

    families: Sequence[Family]
    plan: Plan
    #: Whether to find the mean radiation too, which Willmott's index needs.
    with_mean: bool = False
    #: For each model, the coefficients to give, as positions among those of its family.
    reported: Sequence[Sequence[int]] = ()

    @property
    def terms(self) -> list[str]:
        return list(dict.fromkeys(term for family in self.families for term in family.terms))

    @property
    def shape(self) -> tuple[int, int]:
        """The groups and the models of a cell's results."""
        return self.plan.results, sum(family.shape[0] for family in self.families)

    @property
    def cost(self) -> Cost:
        sums = sum((m + p) * (p + 2) for m, p in (family.shape for family in self.families))
        return Cost(
            columns=2 * len(self.terms),
            sums=len(self.plan.groups.labels) * (sums + self.shape[1] * residuals.SUMS),
            sweeps=2 * len(self.terms) + 2 + self.shape[1],
            indivisible=any(type(family) is Nonlinear for family in self.families),
        )

    @property
    def outputs(self) -> dict[str, tuple[int, ...]]:
        outputs: dict[str, Any] = dict.fromkeys(("status", "n_obs", "n_rejected"), self.shape)
        if self.reported:
            if width := max(map(len, self.reported)):
                outputs |= dict.fromkeys(("coefficients", "stderr"), (*self.shape, width))
        elif len(self.families) == 1:
            outputs |= dict.fromkeys(("r2_fit", "sse", "n_parameters"), self.shape)
            if width := self.families[0].shape[1]:
                outputs |= dict.fromkeys(("coefficients", "stderr"), (*self.shape, width))
        return outputs

    def scan(self, sampler: Sampler, given: Unused | None) -> FitSums:
        samples = sampler.samples(self.terms, given or {})
        sums = [family.scan(samples, self.plan.folds) for family in self.families]
        total = np.zeros(samples.shape)
        if self.with_mean:
            radiation = linear.accumulate(samples, [], "radiation")
            total = radiation.n * radiation.mean[..., 0]
        return FitSums(samples.counts, total, sums, sampler.tile.spec.compiled)

    def merge(self, first: FitSums, second: FitSums) -> FitSums:
        sums = [a.merge(b) for a, b in zip(first.families, second.families, strict=True)]
        counts, radiation = first.counts + second.counts, first.radiation + second.radiation
        return FitSums(counts, radiation, sums, first.compiled)

    def _gathered(self, arrays: Sequence[np.ndarray]) -> np.ndarray:
        """The reported values of every family, over (cell, group, model, coefficient)."""
        models = [values for array in arrays for values in np.moveaxis(array, 2, 0)]
        shape = (*arrays[0].shape[:2], len(models), max(map(len, self.reported)))
        table = np.full(shape, np.nan)
        for i, (values, positions) in enumerate(zip(models, self.reported, strict=True)):
            table[:, :, i, : len(positions)] = values[..., list(positions)]
        return table

    def conclude(self, sums: FitSums, given: Unused | None) -> FitResult:
        unused, folds, none = given or {}, self.plan.folds, np.zeros(len(sums.counts), bool)
        counts, radiation = (a.sum(1, keepdims=True) if folds else a for a in sums[:2])
        used, rejected, dark = (counts[..., grade, None] for grade in (GOOD, REJECTED, DARK))
        faults = np.where(rejected > used, Status.IMPLAUSIBLE_INPUT, (used == 0) * Status.NO_DATA)
        scored = sums.counts[..., GOOD].copy()
        if unscored := self.plan.unscored:
            scored[:, :unscored] = 0
            radiation = sums.radiation[:, unscored:].sum(1, keepdims=True)
            faults[~scored.any(1)] = Status.NO_DATA
        scored_days = scored.sum(1, keepdims=True) if folds else scored

        solutions: list[Solution] = []
        each: list[tuple[np.ndarray, np.ndarray | None]] = []
        for family, its_sums in zip(self.families, sums.families, strict=True):
            lacking = np.stack([unused.get(term, none) for term in family.terms], axis=1)
            own, held_out = family.solve(its_sums, lacking, folds, kernels.load(sums.compiled))
            if held_out is not None:
                # A model that fails in one fold would be scored on fewer days than the rest.
                worst = (held_out.status * (scored[..., None] > 0)).max(1, keepdims=True)
                own.fail(worst * (own.status == Status.OK))
            own.fail(faults)  # the faults of the data outrank those that a solver meets
            if held_out is not None:
                held_out.fail(own.status)
            solutions.append(own)
            each.append((own.coefficients, held_out and held_out.coefficients))

        status = np.concatenate([solution.status for solution in solutions], axis=2)
        given_out = solutions[0]
        if self.reported:
            given_out = given_out._replace(
                coefficients=self._gathered([solution.coefficients for solution in solutions]),
                stderr=self._gathered([solution.stderr for solution in solutions]),
            )
        return FitResult(
            *given_out[:-1],
            status=status,
            n_obs=np.where(status == Status.NO_DATA, 0, used),
            n_rejected=np.broadcast_to(rejected + dark, status.shape),
            mean_radiation=radiation / np.maximum(scored_days, 1),
            unused=unused,
            each=each,
        )


@dataclass(frozen=True)
class Scoring:
    """Sum the errors of the fitted models on their own days, or on the days ``held_out``."""

    fitting: Fitting
    metrics: Sequence[str]
    held_out: bool = False

    @property
    def output(self) -> str:
        return "held_out_scores" if self.held_out else "scores"

    @property
    def outputs(self) -> dict[str, tuple[int, ...]]:
        return {self.output: (*self.fitting.shape, len(self.metrics))}

    def scan(self, sampler: Sampler, given: FitResult) -> np.ndarray:
        wanted = residuals.OptionalSums("mape" in self.metrics, "spread_djf_dull" in self.metrics)
        samples, sums = sampler.samples(self.fitting.terms, given.unused), []
        # The fewer seasons and groups the sums are kept by, the faster they are made.
        if "spread_djf" not in self.metrics:
            samples = replace(samples, season=0 * samples.season)
        if self.fitting.plan.folds and not self.held_out:
            samples = replace(samples, edges=samples.edges[[0, -1]])
        if self.held_out:
            scored = np.arange(samples.edges[-1]) >= samples.edges[self.fitting.plan.unscored]
            samples = replace(samples, grade=samples.grade * scored)
        for family, (own, held_out) in zip(self.fitting.families, given.each, strict=True):
            coefficients = held_out if self.held_out and held_out is not None else own
            estimates = family.estimates(samples, coefficients, sampler.tile.spec.screen)
            sums.append(samples.kernels.errors(samples, estimates, given.mean_radiation, wanted))
        return np.concatenate(sums, axis=2)

    def merge(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return residuals.merge(first, second)

    def conclude(self, sums: np.ndarray, given: FitResult) -> FitResult:
        scores: dict[str, Any] = {self.output: metrics.evaluate(sums, self.metrics)}
        return given._replace(**scores)


def required_inputs(families: Sequence[Family]) -> tuple[str, ...]:
    """The roles and terms that fitting these families reads."""
    terms = (term for family in families for term in family.terms)
    return tuple(dict.fromkeys(("radiation", "h0", *terms)))
