"""How each kind of model is summed, solved and evaluated.

A *family* is a set of models that are solved together from the same sums. The passes know only the
`Family` protocol, and `group` sorts any models into families of these kinds:

- `Linear`: linear models of one target, by weighted least squares or by ridge regression.
- `Nonlinear`: one curve, by Levenberg-Marquardt.
- `Fixed`: one formula with nothing to fit, which is only scored.

`LogLinear` fits a curve by a regression of its logarithm, and is used only on request.

The *target* is a model's left-hand side, clearness K or radiation H. The *objective* is the one of
the two whose squared error is minimised. In shapes, a cell is a station or a grid cell, and a group
is a set of time steps, such as a calendar month or a fold of a cross-validation.
"""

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
    """A family's solutions, over (cell, group, model)."""

    #: The fit to each group. With folds it is the fit to all steps, and has one group.
    in_sample: Solution
    #: With folds, for each fold the fit to all the other folds.
    held_out: Solution | None = None


class Family(Protocol):
    """One or more models of the same target and objective, which are solved together.

    In every method, ``folds`` says that the groups are the folds of a cross-validation.
    """

    @property
    def terms(self) -> tuple[str, ...]:
        """The terms that the models read, without the intercept."""

    @property
    def shape(self) -> tuple[int, int]:
        """The number of models, and the number of coefficients that the solver gives for each."""

    def scan(self, samples: Samples, folds: bool) -> Any:
        """Reduce one tile's samples to what `solve` needs.

        The result has a method ``merge``, unless the family needs all its samples in one tile.
        """

    def solve(self, sums: Any, lacking: np.ndarray, folds: bool, kernels: ModuleType) -> Solutions:
        """Find the coefficients from the merged results of `scan`.

        ``lacking`` (cell, term) is True where a cell is fitted without one of the `terms`.
        ``kernels`` is the numpy or the compiled module of inner loops.
        """

    def estimates(self, samples: Samples, coefficients: np.ndarray, clip: bool) -> Estimates:
        """Describe the models' estimates of the samples, for the kernel that sums their errors.

        ``coefficients`` is over (cell, group, model, coefficient), where a single group stands for
        all. With ``clip``, the estimated radiation is held within 0…H0.
        """


def _h0_power(target: str, objective: str) -> int:
    """Return the power of H0 that turns an error of the target into an error of the objective.

    Since H = K H0, it is 1 from clearness to radiation, −1 the other way, and else 0.
    """
    return int(objective == "radiation") - int(target == "radiation")


def _fail_for_no_data(solutions: Solutions, where: np.ndarray) -> Solutions:
    """Mark in-sample fits as `Status.NO_DATA`, in place. ``where`` is (cell, 1, model)."""
    solutions.in_sample.fail(np.where(where, Status.NO_DATA, Status.OK))
    return solutions


@dataclass(frozen=True, eq=False)
class Linear:
    """Linear models that are subsets of one list of terms.

    The cross-products of all the terms are summed once, and each model solves the normal equations
    of its own submatrix. A cell that lacks a term fails in each model that has the term, unless the
    family has a ridge penalty: then the term is left out there.
    """

    terms: tuple[str, ...]
    #: Over (model, 1 + term), whether each model has the intercept and each of the terms.
    use: np.ndarray
    target: str
    objective: str
    ridge: Ridge

    @classmethod
    def of(cls, models: Sequence[Model], objective: str) -> "Linear":
        """Build the family of linear models with one target. A penalised model must be alone."""
        every_term = dict.fromkeys(term for model in models for term in model.terms)
        terms = tuple(term for term in every_term if term != INTERCEPT)
        columns = (INTERCEPT, *terms)
        use = np.array([[term in model.terms for term in columns] for model in models])
        first, ridge = models[0], Ridge.none(len(terms))
        if first.penalty:
            order = [first.terms.index(term) for term in columns]
            strength, prior = np.take([first.penalty, first.prior], order, axis=1)
            ridge = Ridge(strength, prior, first.short_record)
        return cls(terms, use, first.target, objective, ridge)

    @property
    def shape(self) -> tuple[int, int]:
        return self.use.shape[0], self.use.shape[1]

    def scan(self, samples: Samples, folds: bool) -> Moments:
        """Sum the means and cross-products of terms and target, weighted for the objective."""
        power = _h0_power(self.target, self.objective)
        return linear.accumulate(samples, self.terms, self.target, power)

    def solve(
        self, sums: Moments, lacking: np.ndarray, folds: bool, kernels: ModuleType
    ) -> Solutions:
        """Solve the normal equations. A held-out fit uses the total less its fold's own sums."""
        use = np.repeat(self.use[None], len(lacking), axis=0)  # (cell, model, coefficient)
        use[..., 1:] &= ~lacking[:, None]
        if folds:
            solutions = Solutions(
                linear.solve(sums.total(), use, self.ridge, kernels),
                linear.solve(sums.leave_each_out(), use, self.ridge, kernels),
            )
        else:
            solutions = Solutions(linear.solve(sums, use, self.ridge, kernels))
        if self.ridge.strength.any():
            return solutions
        lost_a_term = np.not_equal(use, self.use).any(2)
        return _fail_for_no_data(solutions, lost_a_term[:, None])

    def estimates(self, samples: Samples, coefficients: np.ndarray, clip: bool) -> Estimates:
        """Pair the terms with ``coefficients`` (cell, group, model, coefficient) for scoring."""
        estimates = Estimates(samples.values, samples.indices(*self.terms), coefficients)
        if coefficients.shape[1:3] == (1, 1):
            # With one set of coefficients, summing the terms once is cheaper than copying them.
            # What is scored is then the intercept plus 1 times that sum.
            total, only_set = np.empty(samples.grade.shape), coefficients[:, 0, 0]
            slopes = only_set[:, 1:].copy()
            samples.kernels.combine(samples.values, estimates.columns, slopes, total)
            estimates = Estimates.given(total, np.ones((len(only_set), 1), bool))
            estimates.coefficients[:, 0, 0, 0] = only_set[:, 0]
        return estimates._replace(of_h0=self.target == "clearness", clip=clip)


@dataclass(frozen=True, eq=False)
class Nonlinear:
    """One curve, fitted by bounded nonlinear least squares (Levenberg-Marquardt).

    The iteration needs the samples themselves, so all those of a cell must be in one tile. `scan`
    therefore does the whole fit, and `solve` has little left to do.
    """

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
        """Return the measured left-hand side, K or H, over (cell, sample)."""
        radiation = samples.column("radiation")
        return radiation / samples.h0 if self.model.target == "clearness" else radiation

    def _points(self, samples: Samples, rows: int) -> nonlinear.Points:
        """Lay the samples out for the solver, with one row for each separate fit.

        ``rows`` is the number of cells, or that of cells times groups. Groups are padded to one
        length. Padding and unusable samples get a scale of 0, which leaves them out.
        """

        def in_rows(values: np.ndarray) -> np.ndarray:
            return samples.by_group(values).reshape(rows, -1)

        return nonlinear.Points(
            [in_rows(samples.column(term)) for term in self.terms],
            in_rows(self._target(samples)),
            in_rows(samples.h0 ** _h0_power(self.model.target, self.objective)),
        )

    def scan(self, samples: Samples, folds: bool) -> Any:
        """Fit the curve to each group or, with folds, to all and then without each fold in turn."""
        cells, groups = samples.shape
        if not folds:
            solution = nonlinear.solve(self.curve, self._points(samples, cells * groups))
            arrays = (array.reshape(cells, groups, *array.shape[2:]) for array in solution)
            return Solutions(Solution(*arrays))

        points = self._points(samples, cells)
        solution = nonlinear.solve(self.curve, points)
        # Each held-out fit starts from the full fit. Cells where that failed get no points.
        start = solution.coefficients[:, 0, 0]
        scale = points.scale * np.isfinite(start[:, :1])
        fold_of_point = np.arange(groups).repeat(scale.shape[1] // groups)
        held_out = []
        for fold in range(groups):
            training = points._replace(scale=scale * (fold_of_point != fold))
            held_out.append(nonlinear.solve(self.curve, training, start))
        return Solutions(solution, Solution.joined(held_out, axis=1))

    def solve(self, sums: Any, lacking: np.ndarray, folds: bool, kernels: ModuleType) -> Solutions:
        """Take the `Solutions` that `scan` made, and fail the cells that lack any term."""
        return _fail_for_no_data(sums, np.any(lacking, axis=1)[:, None, None])

    def estimates(self, samples: Samples, coefficients: np.ndarray, clip: bool) -> Estimates:
        """Evaluate the curve at each sample, with the coefficients of the sample's group."""
        by_sample = coefficients[:, :, 0]  # (cell, group, coefficient)
        if by_sample.shape[1] > 1:
            by_sample = by_sample.repeat(np.diff(samples.edges), axis=1)
        terms = [samples.column(term) for term in self.terms]
        values = self.model.evaluate(list(np.moveaxis(by_sample, 2, 0)), terms)
        estimates = Estimates.given(values, np.isfinite(coefficients).all((2, 3)))
        return estimates._replace(of_h0=self.model.target == "clearness", clip=clip)


class Fixed(Nonlinear):
    """A formula with no coefficients. It goes through the passes only to be scored."""

    def scan(self, samples: Samples, folds: bool) -> Moments:
        """Sum the target alone, which tells `solve` the number of groups and can be merged."""
        return linear.accumulate(samples, [], self.model.target)

    def solve(
        self, sums: Moments, lacking: np.ndarray, folds: bool, kernels: ModuleType
    ) -> Solutions:
        """Return a solution of no coefficients, which fails only where a cell lacks a term."""
        groups = 1 if folds else sums.n.shape[1]
        solution = Solution.empty((len(lacking), groups, 1), 0)
        solution.n_parameters[:] = 0
        solutions = Solutions(solution, solution if folds else None)
        return super().solve(solutions, lacking, folds, kernels)


class LogLinear(Nonlinear):
    """A curve fitted as the line ln K = ln a + b f(x), as a spreadsheet fits a trend line.

    f is the curve's ``log_abscissa``: ln x for K = a x^b, and x for K = a exp(b x). This family is
    never cross-validated.
    """

    def scan(self, samples: Samples, folds: bool) -> Moments:
        """Sum the moments of f(x) and ln K, over the samples where both are finite."""
        assert self.curve.log_abscissa is not None
        x = self.curve.log_abscissa(samples.column(self.terms[0]))
        y = np.log(self._target(samples))
        return linear.accumulate(samples.of({"x": x, "y": y}), ["x"], "y")

    def solve(
        self, sums: Moments, lacking: np.ndarray, folds: bool, kernels: ModuleType
    ) -> Solutions:
        """Fit the line, and turn its intercept ln a into a.

        The standard error of a is a times that of ln a (the delta method).
        """
        solution = linear.solve(sums, np.ones((len(lacking), 1, 2), bool), Ridge.none(1), kernels)
        solution.coefficients[..., 0] = np.exp(solution.coefficients[..., 0])
        solution.stderr[..., 0] *= solution.coefficients[..., 0]
        return Solutions(solution)


def objective(model: Model, minimize: str | None) -> str:
    """Name the quantity whose squared error is minimised: "clearness" or "radiation".

    It is the user's choice ``minimize``, else the model's own default, else the model's target.
    """
    return minimize or model.objective or model.target


def _family_of(models: Sequence[Model], minimize: str | None) -> Family:
    """Build the family of some linear models with one target, or of any one model."""
    first = models[0]
    if first.curve is None:
        return Linear.of(models, objective(first, minimize))
    kind = Nonlinear if first.coefficients else Fixed
    return kind(first, first.curve, objective(first, minimize))


def group(models: Sequence[Model], minimize: str | None) -> tuple[list[Family], list[Model]]:
    """Sort models into as few families as can solve them.

    Unpenalised linear models of one target share a family, and every other model has its own.
    Return the families, and the models in the order in which those give their results.
    """
    members: dict[str, list[Model]] = {}
    for model in models:
        is_alone = model.curve is not None or bool(model.penalty)
        members.setdefault(model.name if is_alone else model.target, []).append(model)
    families = [_family_of(related, minimize) for related in members.values()]
    return families, [model for related in members.values() for model in related]
