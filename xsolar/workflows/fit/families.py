"""Families of models that are solved together: how each sums samples, solves and estimates."""

from collections.abc import Sequence
from dataclasses import dataclass
from types import ModuleType
from typing import Any, NamedTuple, Protocol

import numpy as np

from xsolar.catalogue.records import INTERCEPT, Model
from xsolar.numerics import linear, nonlinear
from xsolar.numerics.linear import Moments, Ridge, Solution, Status
from xsolar.numerics.residuals import Estimates
from xsolar.numerics.samples import Samples


class Solutions(NamedTuple):
    """The fit to each group or, with folds, the fit to all and those without each group."""

    own: Solution
    held_out: Solution | None = None


class Family(Protocol):
    """One or more models of the same target and objective."""

    @property
    def terms(self) -> tuple[str, ...]: ...

    @property
    def shape(self) -> tuple[int, int]:
        """The number of models, and of coefficients."""

    def scan(self, samples: Samples, folds: bool) -> Any:
        """What the solver needs from these samples. Where it can merge, it has that method."""

    def solve(self, sums: Any, lacking: np.ndarray, folds: bool, kernels: ModuleType) -> Solutions:
        """``lacking`` (cell, term) marks the terms that a cell does without."""

    def estimates(self, samples: Samples, coefficients: np.ndarray, clip: bool) -> Estimates: ...


def _power(target: str, objective: str) -> int:
    """The power of H0 that turns an error of the target into one of the objective."""
    return (objective == "radiation") - (target == "radiation")


def _without_data(solutions: Solutions, where: np.ndarray) -> Solutions:
    solutions.own.fail(where * Status.NO_DATA)
    return solutions


@dataclass(frozen=True, eq=False)
class Linear:
    """Subsets of one set of terms, all solved from the same cross-products.

    ``use`` (model, coefficient) marks each subset, with the intercept first. Penalised models
    carry on without a term that a cell lacks; others fail there.
    """

    terms: tuple[str, ...]
    use: np.ndarray
    target: str
    objective: str
    ridge: Ridge

    @classmethod
    def of(cls, models: Sequence[Model], objective: str) -> "Linear":
        terms = tuple(dict.fromkeys(t for model in models for t in model.terms if t != INTERCEPT))
        use = np.array([[t in model.terms for t in (INTERCEPT, *terms)] for model in models])
        first, ridge = models[0], Ridge.none(len(terms))
        if first.penalty:
            order = [first.terms.index(term) for term in (INTERCEPT, *terms)]
            strength, prior = np.take([first.penalty, first.prior], order, axis=1)
            ridge = Ridge(strength, prior, first.short_record)
        return cls(terms, use, first.target, objective, ridge)

    @property
    def shape(self) -> tuple[int, int]:
        return self.use.shape[0], self.use.shape[1]

    def scan(self, samples: Samples, folds: bool) -> Moments:
        power = _power(self.target, self.objective)
        return linear.accumulate(samples, self.terms, self.target, power)

    def solve(
        self, sums: Moments, lacking: np.ndarray, folds: bool, kernels: ModuleType
    ) -> Solutions:
        use = np.repeat(self.use[None], len(lacking), axis=0)
        use[..., 1:] &= ~lacking[:, None]
        each = (sums.total(), sums.leave_each_out()) if folds else (sums,)
        solutions = Solutions(*(linear.solve(some, use, self.ridge, kernels) for some in each))
        return _without_data(
            solutions,
            np.not_equal(use, self.use).any(2, keepdims=True).swapaxes(1, 2)
            & ~self.ridge.strength.any(),
        )

    def estimates(self, samples: Samples, coefficients: np.ndarray, clip: bool) -> Estimates:
        estimates = Estimates(samples.values, samples.indices(*self.terms), coefficients)
        if coefficients.shape[1:3] == (1, 1):
            # With one set of coefficients, summing the terms once is cheaper than copying them.
            total, own = np.empty(samples.grade.shape), coefficients[:, 0, 0]
            samples.kernels.combine(samples.values, estimates.columns, own[:, 1:].copy(), total)
            estimates = Estimates.given(total, np.ones((len(own), 1), bool))
            estimates.coefficients[:, 0, 0, 0] = own[:, 0]
        return estimates._replace(of_h0=self.target == "clearness", clip=clip)


@dataclass(frozen=True, eq=False)
class Nonlinear:
    """One curve. It is iterated on the samples themselves, so they must all be in one tile."""

    model: Model
    curve: nonlinear.Curve
    objective: str

    @property
    def terms(self) -> tuple[str, ...]:
        return self.model.terms

    @property
    def shape(self) -> tuple[int, int]:
        return 1, len(self.model.coefficients)

    def _target(self, samples: Samples) -> np.ndarray:
        radiation = samples.column("radiation")
        return radiation / samples.h0 if self.model.target == "clearness" else radiation

    def scan(self, samples: Samples, folds: bool) -> Any:
        cells, groups = samples.shape
        scale = samples.h0 ** _power(self.model.target, self.objective)
        scale, target, *terms = (
            samples.by_group(values).reshape(cells if folds else cells * groups, -1)
            for values in (scale, self._target(samples), *map(samples.column, self.terms))
        )
        solution = nonlinear.solve(self.curve, nonlinear.Points(terms, target, scale))
        if not folds:
            return Solutions(Solution(*(a.reshape(cells, groups, *a.shape[2:]) for a in solution)))

        start, group = (
            solution.coefficients[:, 0, 0],
            np.arange(groups).repeat(scale.shape[1] // groups),
        )
        scale = scale * np.isfinite(start[:, :1])
        rests = (nonlinear.Points(terms, target, scale * (group != fold)) for fold in range(groups))
        held_out = [nonlinear.solve(self.curve, rest, start) for rest in rests]
        return Solutions(solution, Solution.joined(held_out, axis=1))

    def solve(self, sums: Any, lacking: np.ndarray, folds: bool, kernels: ModuleType) -> Solutions:
        return _without_data(sums, np.any(lacking, axis=1, keepdims=True)[..., None])

    def estimates(self, samples: Samples, coefficients: np.ndarray, clip: bool) -> Estimates:
        own = coefficients[:, :, 0]
        daily = np.moveaxis(
            own if own.shape[1] == 1 else own.repeat(np.diff(samples.edges), axis=1), 2, 0
        )
        values = self.model.evaluate(list(daily), list(map(samples.column, self.terms)))
        estimates = Estimates.given(values, np.isfinite(coefficients).all((2, 3)))
        return estimates._replace(of_h0=self.model.target == "clearness", clip=clip)


class Fixed(Nonlinear):
    """A formula with nothing to fit."""

    def scan(self, samples: Samples, folds: bool) -> Moments:
        return linear.accumulate(samples, [], self.model.target)

    def solve(
        self, sums: Moments, lacking: np.ndarray, folds: bool, kernels: ModuleType
    ) -> Solutions:
        solution = Solution.empty((len(lacking), 1 if folds else sums.n.shape[1], 1), 0)
        solution.n_parameters[:] = 0
        solutions = Solutions(solution, solution if folds else None)
        return super().solve(solutions, lacking, folds, kernels)


class LogLinear(Nonlinear):
    """``ln K = ln a + b f(x)`` by linear least squares, as a spreadsheet's trend line is fitted."""

    def scan(self, samples: Samples, folds: bool) -> Moments:
        assert self.curve.log_abscissa is not None
        x, y = self.curve.log_abscissa(samples.column(self.terms[0])), np.log(self._target(samples))
        return linear.accumulate(samples.of({"x": x, "y": y}), ["x"], "y")

    def solve(
        self, sums: Moments, lacking: np.ndarray, folds: bool, kernels: ModuleType
    ) -> Solutions:
        solution = linear.solve(sums, np.ones((len(lacking), 1, 2), bool), Ridge.none(1), kernels)
        solution.coefficients[..., 0] = np.exp(solution.coefficients[..., 0])
        solution.stderr[..., 0] *= solution.coefficients[..., 0]
        return Solutions(solution)


def objective(model: Model, minimize: str | None) -> str:
    """Whose squared error is minimised. A published model follows its paper; our own aims at H."""
    return minimize or model.objective or model.target


def group(models: Sequence[Model], minimize: str | None) -> tuple[list[Family], list[Model]]:
    """Sort models into as few families as can solve them, and give the models in that order."""
    members: dict[object, list[Model]] = {}
    for model in models:
        alone = model.curve is not None or model.penalty
        members.setdefault(model.name if alone else model.target, []).append(model)

    def family(models: list[Model]) -> Family:
        first = models[0]
        if first.curve is None:
            return Linear.of(models, objective(first, minimize))
        kind = Nonlinear if first.coefficients else Fixed
        return kind(first, first.curve, objective(first, minimize))

    return list(map(family, members.values())), [m for some in members.values() for m in some]
