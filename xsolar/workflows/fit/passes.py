"""The passes over the data that fit and score models. A verb lists those that it needs.

1. `Coverage` finds the inputs that a cell hardly has, so that it can be fitted without them.
2. `Fitting` sums the samples, and solves for the coefficients.
3. `Scoring` sums the errors of the fitted models, and evaluates the metrics.

Each follows the engine's `Pass` protocol: ``scan`` sums one tile, ``merge`` adds the sums of two
tiles, and ``conclude`` turns the total into a record, which the next pass gets as ``given``.
``outputs`` names the fields of that record that are results, each with its shape for one cell.

In shapes, a cell is a station or a grid cell. A group is a set of time steps: one that is fitted by
itself, such as a calendar month, or else a fold of a cross-validation.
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

#: The required share for an input that is set aside only where it has no usable value at all.
ANY = 0.0

# A step that lacks one input is lost to the whole fit. So an optional input is used only if it
# covers more than this share of the steps that the cell's best-covered input does.
_USUAL_SHARE = 0.8
# Sunshine and a background tell so much that either is worth losing most of the steps for.
_SUNSHINE_SHARE = 0.25


def required_inputs(families: Sequence[Family]) -> tuple[str, ...]:
    """Name the roles and terms that must be selected from the Dataset to fit these families."""
    terms = (term for family in families for term in family.terms)
    return tuple(dict.fromkeys(("radiation", "h0", *terms)))


def usual_shares(channels: Sequence[str]) -> dict[str, float]:
    """Return the default `Coverage.shares` for these optional inputs."""
    return {
        name: _SUNSHINE_SHARE if name.startswith(("sunshine", "background")) else _USUAL_SHARE
        for name in channels
    }


@dataclass(frozen=True)
class Coverage:
    """The pass that decides which optional inputs each cell is fitted without."""

    #: For each optional channel (a variable that is read), the share of the steps of the cell's
    #: best-covered channel that it must exceed.
    shares: Mapping[str, float]
    #: For each term or role, the channels that it is made from.
    sources: Mapping[str, tuple[str, ...]]

    @property
    def outputs(self) -> dict[str, tuple[int, ...]]:
        return {}

    def scan(self, sampler: Sampler, given: None) -> np.ndarray:
        """Count, over (cell, channel), the steps where both radiation and the channel are good."""
        counts = [count(sampler.grade(["radiation", name], {}) == GOOD) for name in self.shares]
        return np.stack(counts, axis=1)

    def merge(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return first + second

    def conclude(self, sums: np.ndarray, given: None) -> Unused:
        """From the counts (cell, channel), find the terms that rest on a scarce channel.

        Return a mask (cell,) for each term or role that at least one cell does without.
        """
        best = sums.max(1, keepdims=True)
        is_scarce = (sums <= best * list(self.shares.values())) & (best > 0)
        masks = zip(self.shares, is_scarce.T, strict=True)
        scarce = {channel: cells for channel, cells in masks if cells.any()}
        unused = {}
        for name, channels in self.sources.items():
            lacking = [scarce[channel] for channel in channels if channel in scarce]
            if lacking:
                unused[name] = np.any(lacking, axis=0)
        return unused


def coverage(shares: Mapping[str, float], sources: Mapping[str, tuple[str, ...]]) -> list[Pass]:
    """Return a list of one `Coverage` pass, or an empty list if no input is optional."""
    return [Coverage(shares, sources)] if shares else []


class FitSums(NamedTuple):
    """What `Fitting` sums over the samples."""

    #: Over (cell, group, grade), the number of steps that screening gave each grade.
    counts: np.ndarray
    #: Over (cell, group), the sum of the measured radiation. It is 0 unless ``with_mean`` is set.
    radiation: np.ndarray
    #: The result of each family's ``scan``.
    families: list[Any]
    #: Whether the job is large enough for the compiled kernels.
    compiled: bool


class FitResult(NamedTuple):
    """What `Fitting` concludes, and `Scoring` adds to.

    Arrays are over (cell, group, model) unless stated. With folds there is one group, the fit to
    all steps. The first five fields cover only the models of the first family, except that with
    `Fitting.reported` the coefficients and their errors cover all models.
    """

    #: Over (cell, group, model, coefficient), as is their standard error.
    coefficients: np.ndarray
    stderr: np.ndarray
    #: The R² and the residual sum of squares of the regression, in terms of its objective.
    r2_fit: np.ndarray
    sse: np.ndarray
    #: The effective number of coefficients, which a ridge penalty lowers.
    n_parameters: np.ndarray
    #: A `Status` code.
    status: np.ndarray
    #: The number of steps that were used, and that screening or polar night left out.
    n_obs: np.ndarray
    n_rejected: np.ndarray
    #: Over (cell, group), the mean measurement of the scored steps if ``with_mean`` is set, else 0.
    mean_radiation: np.ndarray
    #: The conclusion of `Coverage`, so that `Scoring` takes the same steps as the fit did.
    unused: Unused
    #: For each family, its in-sample coefficients and, with folds, those fitted without each fold.
    family_coefficients: list[tuple[np.ndarray, np.ndarray | None]]
    #: Over (cell, group, model, metric), from the in-sample and from the held-out `Scoring`.
    scores: np.ndarray | None = None
    held_out_scores: np.ndarray | None = None


@dataclass(frozen=True)
class Fitting:
    """The pass that fits every model of some families, all on the same steps.

    A step counts if its radiation and all the terms of all families are good, apart from the terms
    that `Coverage` has set aside at that cell.
    """

    families: Sequence[Family]
    plan: Plan
    #: Whether to find the mean radiation too, which Willmott's index of agreement needs.
    with_mean: bool = False
    #: For each model, the positions of the coefficients to return, among those of its family. If
    #: this is empty, a single family returns all its coefficients, and several return none.
    reported: Sequence[Sequence[int]] = ()

    @property
    def terms(self) -> list[str]:
        """The terms of all families, each once."""
        return list(dict.fromkeys(term for family in self.families for term in family.terms))

    @property
    def shape(self) -> tuple[int, int]:
        """The number of groups and of models in a cell's results."""
        return self.plan.results, sum(family.shape[0] for family in self.families)

    @property
    def cost(self) -> Cost:
        """The rough memory and work of fitting and scoring, by which the engine sizes its tiles."""
        groups, models = len(self.plan.groups.labels), self.shape[1]
        values_per_group = models * residuals.SUMS
        for family in self.families:
            members, coefficients = family.shape
            # A square of cross-products, and a row of results for each model.
            values_per_group += (members + coefficients) * (coefficients + 2)
        return Cost(
            columns=2 * len(self.terms),
            sums=groups * values_per_group,
            sweeps=2 * len(self.terms) + 2 + models,
            # The subclasses of Nonlinear do not iterate, and their sums merge.
            indivisible=any(type(family) is Nonlinear for family in self.families),
        )

    @property
    def outputs(self) -> dict[str, tuple[int, ...]]:
        """The fields of `FitResult` that cover every model, each with its shape for one cell."""
        outputs: dict[str, Any] = dict.fromkeys(("status", "n_obs", "n_rejected"), self.shape)
        coefficients = 0
        if self.reported:
            coefficients = max(map(len, self.reported))
        elif len(self.families) == 1:
            outputs |= dict.fromkeys(("r2_fit", "sse", "n_parameters"), self.shape)
            coefficients = self.families[0].shape[1]
        if coefficients:
            outputs |= dict.fromkeys(("coefficients", "stderr"), (*self.shape, coefficients))
        return outputs

    def scan(self, sampler: Sampler, given: Unused | None) -> FitSums:
        """Sum one tile for every family. ``given`` is the conclusion of `Coverage`, if that ran."""
        samples = sampler.samples(self.terms, given or {})
        sums = [family.scan(samples, self.plan.folds) for family in self.families]
        total = np.zeros(samples.shape)
        if self.with_mean:
            radiation = linear.accumulate(samples, [], "radiation")
            total = radiation.n * radiation.mean[..., 0]
        return FitSums(samples.counts, total, sums, sampler.tile.spec.compiled)

    def merge(self, first: FitSums, second: FitSums) -> FitSums:
        """Add the sums of two tiles that hold other steps, or other pooled cells."""
        sums = [a.merge(b) for a, b in zip(first.families, second.families, strict=True)]
        counts, radiation = first.counts + second.counts, first.radiation + second.radiation
        return FitSums(counts, radiation, sums, first.compiled)

    def conclude(self, sums: FitSums, given: Unused | None) -> FitResult:
        """Solve every family from the merged sums, and give each fit its status and counts."""
        unused = given or {}
        counts = sums.counts.sum(1, keepdims=True) if self.plan.folds else sums.counts
        good, rejected, dark = (counts[..., grade, None] for grade in (GOOD, REJECTED, DARK))
        scored_steps = sums.counts[..., GOOD].copy()
        scored_steps[:, : self.plan.unscored] = 0

        # Where screening rejects most values, the few that pass are not to be trusted either.
        data_status = np.where(good == 0, Status.NO_DATA, Status.OK)
        data_status[rejected > good] = Status.IMPLAUSIBLE_INPUT
        if self.plan.unscored:
            data_status[~scored_steps.any(1)] = Status.NO_DATA

        solutions, family_coefficients = [], []
        nowhere, inner_loops = np.zeros(len(counts), bool), kernels.load(sums.compiled)
        for family, family_sums in zip(self.families, sums.families, strict=True):
            lacking = np.stack([unused.get(term, nowhere) for term in family.terms], axis=1)
            in_sample, held_out = family.solve(family_sums, lacking, self.plan.folds, inner_loops)
            _propagate_failures(in_sample, held_out, data_status, scored_steps)
            solutions.append(in_sample)
            family_coefficients.append(
                (in_sample.coefficients, None if held_out is None else held_out.coefficients)
            )

        coefficients, stderr, r2, sse, n_parameters, _ = solutions[0]
        if self.reported:
            coefficients = self._pick_reported([solution.coefficients for solution in solutions])
            stderr = self._pick_reported([solution.stderr for solution in solutions])
        status = np.concatenate([solution.status for solution in solutions], axis=2)
        return FitResult(
            coefficients=coefficients,
            stderr=stderr,
            r2_fit=r2,
            sse=sse,
            n_parameters=n_parameters,
            status=status,
            n_obs=np.where(status == Status.NO_DATA, 0, good),
            n_rejected=np.broadcast_to(rejected + dark, status.shape),
            mean_radiation=self._mean_radiation(sums.radiation, scored_steps),
            unused=unused,
            family_coefficients=family_coefficients,
        )

    def _mean_radiation(self, total: np.ndarray, scored_steps: np.ndarray) -> np.ndarray:
        """Divide the summed radiation by the number of scored steps, both over (cell, group).

        Folds are first added into one group, without those that are only trained on.
        """
        if self.plan.folds:
            total = total[:, self.plan.unscored :].sum(1, keepdims=True)
            scored_steps = scored_steps.sum(1, keepdims=True)
        return total / np.maximum(scored_steps, 1)

    def _pick_reported(self, arrays: Sequence[np.ndarray]) -> np.ndarray:
        """Join the families' coefficients, or their errors, keeping only the `reported` ones.

        Each array, and the result, is over (cell, group, model, coefficient). A model with fewer
        coefficients than another is padded with NaN.
        """
        models = [values for array in arrays for values in np.moveaxis(array, 2, 0)]
        shape = (*arrays[0].shape[:2], len(models), max(map(len, self.reported)))
        table = np.full(shape, np.nan)
        for i, (values, positions) in enumerate(zip(models, self.reported, strict=True)):
            table[:, :, i, : len(positions)] = values[..., list(positions)]
        return table


def _propagate_failures(
    in_sample: Solution,
    held_out: Solution | None,
    data_status: np.ndarray,
    scored_steps: np.ndarray,
) -> None:
    """Make a model's in-sample and held-out fits fail together, and wherever the data are bad.

    Parameters
    ----------
    in_sample, held_out : Solution
        One family's fits, which are changed in place. Without folds, ``held_out`` is None.
    data_status : ndarray of Status, (cell, group, 1)
        What is wrong with the data. It replaces a failure of the solver, of which it is the cause.
    scored_steps : ndarray of int, (cell, fold)
        How many steps each fold has to be scored on. A failure in a fold with none is ignored.
    """
    if held_out is None:
        in_sample.fail(data_status)
        return
    # A model that fails in one fold would be scored on fewer steps than the other models.
    worst = np.where(scored_steps[..., None] > 0, held_out.status, Status.OK).max(1, keepdims=True)
    in_sample.fail(np.where(in_sample.status == Status.OK, worst, Status.OK))
    in_sample.fail(data_status)
    held_out.fail(in_sample.status)


@dataclass(frozen=True)
class Scoring:
    """The pass that scores the models of a `Fitting` against the measured radiation."""

    fitting: Fitting
    #: The names of the metrics, in the order of the output's last axis.
    metrics: Sequence[str]
    #: Whether each fold is estimated by the fit that left it out, and not by the fit to all steps.
    held_out: bool = False

    @property
    def output(self) -> str:
        """The field of `FitResult` that this pass fills."""
        return "held_out_scores" if self.held_out else "scores"

    @property
    def outputs(self) -> dict[str, tuple[int, ...]]:
        return {self.output: (*self.fitting.shape, len(self.metrics))}

    def scan(self, sampler: Sampler, given: FitResult) -> np.ndarray:
        """Return the error sums of `residuals` for one tile, over (cell, group, model, sum)."""
        plan = self.fitting.plan
        # One metric stands for each set of sums that takes extra time.
        wanted = residuals.OptionalSums("mape" in self.metrics, "spread_djf_dull" in self.metrics)
        samples = sampler.samples(self.fitting.terms, given.unused)
        # The fewer seasons and groups the sums are kept by, the faster they are made.
        if "spread_djf" not in self.metrics:
            samples = replace(samples, season=np.zeros_like(samples.season))
        if plan.folds and not self.held_out:
            samples = replace(samples, edges=samples.edges[[0, -1]])
        if self.held_out:
            # The folds that are only trained on come first. Their grade becomes 0, or missing.
            is_scored = np.arange(samples.edges[-1]) >= samples.edges[plan.unscored]
            samples = replace(samples, grade=samples.grade * is_scored)

        sums = []
        fits = zip(self.fitting.families, given.family_coefficients, strict=True)
        for family, (in_sample, held_out) in fits:
            coefficients = held_out if self.held_out and held_out is not None else in_sample
            estimates = family.estimates(samples, coefficients, sampler.tile.spec.screen)
            sums.append(samples.kernels.errors(samples, estimates, given.mean_radiation, wanted))
        return np.concatenate(sums, axis=2)

    def merge(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return residuals.merge(first, second)

    def conclude(self, sums: np.ndarray, given: FitResult) -> FitResult:
        """Evaluate the metrics from the error sums, and add them to the fit's record."""
        scores: dict[str, Any] = {self.output: metrics.evaluate(sums, self.metrics)}
        return given._replace(**scores)
