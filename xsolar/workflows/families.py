"""Families of models that are solved together: how each scans a tile, solves and estimates."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from xsolar.catalogue.records import INTERCEPT, Model
from xsolar.inputs.tile import Tile, Waived
from xsolar.numerics import linear, moments, nonlinear, residuals
from xsolar.numerics.linear import Solution
from xsolar.numerics.status import Status

#: The fit to each group or, when cross-validating, the fit to all and those without each group.
Solutions = tuple[Solution, Solution | None]


class Family(Protocol):
    """One or more models of the same target and objective."""

    @property
    def terms(self) -> tuple[str, ...]: ...

    @property
    def target(self) -> str: ...

    @property
    def shape(self) -> tuple[int, int]:
        """The number of models, and of coefficients."""

    def finite(self, tile: Tile, waived: Waived) -> np.ndarray:
        """Where all the terms are finite."""

    def scan(self, tile: Tile, days: np.ndarray, waived: Waived, folds: bool) -> Any:
        """What the solver needs from these days. Unless indivisible, it has a ``merge`` method."""

    def solve(self, state: Any, folds: bool) -> Solutions: ...

    def design(
        self, tile: Tile, waived: Waived, coefficients: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The columns and coefficients whose product is the estimate of the target."""


def _root_weights(tile: Tile, days: np.ndarray, target: str, objective: str) -> np.ndarray:
    if objective == target:
        return days
    return np.where(days, tile["h0"] if objective == "radiation" else 1 / tile["h0"], 0)


def _dropped(tile: Tile, terms: Sequence[str], waived: Waived) -> np.ndarray:
    """Over (cell, term): whether the cell does without something that the term is made from."""
    dropped = np.zeros((tile.shape[0], len(terms)), bool)
    for j, term in enumerate(terms if waived else ()):
        for channel in waived.keys() & tile.channels([term]):
            dropped[:, j] |= waived[channel]
    return dropped


def _fail(solution: Solution, where: np.ndarray, status: Status) -> None:
    solution.blank(where)
    solution.status[where] = status


class _Sums(NamedTuple):
    moments: moments.Moments
    dropped: np.ndarray

    def merge(self, other: "_Sums") -> "_Sums":
        return _Sums(self.moments.merge(other.moments), self.dropped)


@dataclass(frozen=True, eq=False)
class Linear:
    """Subsets of one set of terms, all solved from the same cross-products.

    ``use`` (model, coefficient) marks each subset, with the intercept first. Penalised models
    carry on without a term that a cell has to drop; others fail there.
    """

    terms: tuple[str, ...]
    use: np.ndarray
    target: str
    objective: str
    penalty: np.ndarray

    @classmethod
    def of(cls, models: Sequence[Model], objective: str) -> "Linear":
        terms = tuple(dict.fromkeys(t for model in models for t in model.terms if t != INTERCEPT))
        use = np.array([[t in model.terms for t in (INTERCEPT, *terms)] for model in models])
        penalty = dict(zip(models[0].terms, models[0].penalty, strict=False))
        ridge = np.array([penalty.get(term, 0) for term in terms], float)
        return cls(terms, use, models[0].target, objective, ridge)

    @property
    def shape(self) -> tuple[int, int]:
        return self.use.shape[0], self.use.shape[1]

    def _columns(self, tile: Tile, waived: Waived) -> np.ndarray:
        """The terms, then the target."""
        if self not in tile.memory:
            tile.memory[self] = columns = np.empty((len(self.terms) + 1, *tile.shape))
            tile.put(self.target, columns[-1])
            dropped = _dropped(tile, self.terms, waived).T
            for column, term, drop in zip(columns, self.terms, dropped, strict=False):
                if drop.any():
                    column[...] = np.where(drop[:, None], 0, tile[term])
                else:
                    tile.put(term, column)
        return tile.memory[self]

    def finite(self, tile: Tile, waived: Waived) -> np.ndarray:
        return functools.reduce(np.logical_and, map(np.isfinite, self._columns(tile, waived)[:-1]))

    def scan(self, tile: Tile, days: np.ndarray, waived: Waived, folds: bool) -> _Sums:
        scale = _root_weights(tile, days, self.target, self.objective)
        sums = moments.accumulate(self._columns(tile, waived), scale, tile.group_edges)
        return _Sums(sums, _dropped(tile, self.terms, waived))

    def solve(self, state: _Sums, folds: bool) -> Solutions:
        use = np.repeat(self.use[None], len(state.dropped), axis=0)
        use[..., 1:] &= ~state.dropped[:, None]

        def solved(sums: moments.Moments, with_stderr: bool) -> Solution:
            solution = linear.solve(sums, use, self.penalty, with_stderr)
            if state.dropped.any() and not self.penalty.any():
                lacking = (use != self.use).any(2)[:, None]
                _fail(solution, np.broadcast_to(lacking, solution.status.shape), Status.NO_DATA)
            return solution

        if not folds:
            return solved(state.moments, True), None
        return solved(state.moments.total(), True), solved(state.moments.leave_each_out(), False)

    def design(
        self, tile: Tile, waived: Waived, coefficients: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        return self._columns(tile, waived)[:-1], coefficients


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
    def target(self) -> str:
        return self.model.target

    @property
    def shape(self) -> tuple[int, int]:
        return 1, len(self.model.coefficients)

    def _lacking(self, tile: Tile, waived: Waived) -> np.ndarray:
        return np.logical_or.reduce(_dropped(tile, self.terms, waived), axis=1)

    def finite(self, tile: Tile, waived: Waived) -> np.ndarray:
        finite = np.logical_and.reduce([tile.full(np.isfinite(tile[term])) for term in self.terms])
        finite[self._lacking(tile, waived)] = True
        return finite

    def scan(self, tile: Tile, days: np.ndarray, waived: Waived, folds: bool) -> Any:
        lacking = self._lacking(tile, waived)
        scale = _root_weights(tile, days & ~lacking[:, None], self.target, self.objective)
        target = tile[self.target]
        samples = nonlinear.Samples([tile.full(tile[term]) for term in self.terms], target, scale)
        runs = [np.s_[:, a:b] for a, b in zip(tile.group_edges, tile.group_edges[1:], strict=False)]

        def without(run: tuple[slice, slice], start: np.ndarray) -> Solution:
            rest = scale.copy()
            rest[run] = rest[np.isnan(start).any(1)] = 0
            return nonlinear.solve(self.curve, samples._replace(scale=rest), start)

        if not folds:
            solution = _by_group([nonlinear.solve(self.curve, samples.select(r)) for r in runs])
        else:
            solution = nonlinear.solve(self.curve, samples)
        _fail(solution, lacking, Status.NO_DATA)
        start = solution.coefficients[:, 0, 0]
        return solution, _by_group([without(run, start) for run in runs]) if folds else None

    def solve(self, state: Any, folds: bool) -> Solutions:
        return state

    def design(
        self, tile: Tile, waived: Waived, coefficients: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        own = coefficients[:, :, 0]
        spread = own if own.shape[1] == 1 else np.repeat(own, np.diff(tile.group_edges), axis=1)
        terms = [tile[term] for term in self.terms]
        estimate = self.model.evaluate(list(np.moveaxis(spread, 2, 0)), terms)
        failed = np.isnan(coefficients).any(3, keepdims=True)
        return tile.full(estimate)[None], np.where(failed, np.nan, residuals.as_given(1))


def _by_group(solutions: Sequence[Solution]) -> Solution:
    return Solution(*(np.concatenate(parts, axis=1) for parts in zip(*solutions, strict=True)))


class _Counts(NamedTuple):
    cells: int
    groups: int
    lacking: np.ndarray

    def merge(self, other: "_Counts") -> "_Counts":
        return self


class Fixed(Nonlinear):
    """A formula with nothing to fit."""

    def scan(self, tile: Tile, days: np.ndarray, waived: Waived, folds: bool) -> _Counts:
        lacking = self._lacking(tile, waived)
        return _Counts(tile.shape[0], 1 if folds else tile.group_edges.size - 1, lacking)

    def solve(self, state: _Counts, folds: bool) -> Solutions:
        solution = Solution.empty((state.cells, state.groups, 1), 0)
        solution.n_parameters[:] = 0
        _fail(solution, state.lacking, Status.NO_DATA)
        return solution, solution if folds else None


class LogLinear(Nonlinear):
    """``ln K = ln a + b f(x)`` by linear least squares, as a spreadsheet's trend line is fitted."""

    def scan(self, tile: Tile, days: np.ndarray, waived: Waived, folds: bool) -> moments.Moments:
        assert self.curve.log_abscissa is not None
        columns = np.empty((2, *tile.shape))
        columns[0] = self.curve.log_abscissa(tile[self.terms[0]])
        np.log(tile[self.target], out=columns[1])
        scale = days & np.isfinite(columns).all(0)
        return moments.accumulate(columns, scale, tile.group_edges)

    def solve(self, state: moments.Moments, folds: bool) -> Solutions:
        solution = linear.solve(state, np.ones((len(state.n), 1, 2), bool), np.zeros(1))
        solution.coefficients[..., 0] = np.exp(solution.coefficients[..., 0])
        solution.stderr[..., 0] *= solution.coefficients[..., 0]
        return solution, None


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


def objective(model: Model, minimize: str | None) -> str:
    """Whose squared error is minimised. A published model follows its paper; our own aims at H."""
    return minimize or ("radiation" if model.penalty else model.target)
