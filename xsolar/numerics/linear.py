"""Weighted linear least squares, for many cells and many subsets of the terms at once.

A fit has two steps. `accumulate` reduces the samples to their `Moments`: the means and the centred
cross-products. Moments can be merged, so a record can be read in any pieces. `solve` then solves
the normal equations by Cholesky's method, with a `Ridge` penalty if there is one. Its `Solution`
and `Status` serve `nonlinear` too.

The moments have a column for each term and, last, one for the target. Coefficient 0 is the
intercept, and coefficient j + 1 belongs to column j.
"""

from collections.abc import Sequence
from enum import IntEnum
from types import ModuleType
from typing import NamedTuple

import numpy as np

from xsolar.numerics.samples import GOOD, Samples

#: A column is collinear when the others explain all but this share of its variance.
COLLINEAR = 1e-10

# A column is constant when its variance is below this share of its squared mean,
# which is as much as rounding to float32 can leave.
_CONSTANT = 1e-13

# When a group is subtracted from a sum of squares, less than this share of it is rounding error.
_CANCELLATION = 1e-12

# About how many values the matrices that are solved at one time may have. It bounds the memory.
_BATCH = 2_000_000


class Moments(NamedTuple):
    """The sufficient statistics of weighted least squares, for each cell and group."""

    #: The number of samples, over (cell, group).
    n: np.ndarray
    #: The sum of their weights w, over (cell, group).
    weight: np.ndarray
    #: The weighted mean of each column, over (cell, group, column). It is 0 without samples.
    mean: np.ndarray
    #: Σ w (x − mean)(x − mean)ᵀ, over (cell, group, column, column).
    cross: np.ndarray

    def merge(self, other: "Moments") -> "Moments":
        """Return the moments of two sets of samples together.

        This is Chan, Golub and LeVeque's parallel update. With the weights W₁ and W₂ and the
        difference d of the means, the cross-products are C₁ + C₂ + d dᵀ W₁W₂/(W₁ + W₂).
        """
        weight = self.weight + other.weight
        share = _share(other.weight, weight)
        shift = other.mean - self.mean
        cross = self.cross + other.cross + _weighted_outer(shift, self.weight * share)
        return Moments(self.n + other.n, weight, self.mean + shift * share[..., None], cross)

    def total(self) -> "Moments":
        """Merge all the groups of each cell. The axis of groups is kept, with length 1."""
        weight = self.weight.sum(1, keepdims=True)
        mean = (self.mean * _share(self.weight, weight)[..., None]).sum(1, keepdims=True)
        between_groups = _weighted_outer(self.mean - mean, self.weight)
        cross = (self.cross + between_groups).sum(1, keepdims=True)
        return Moments(self.n.sum(1, keepdims=True), weight, mean, cross)

    def leave_each_out(self) -> "Moments":
        """Return, in each group's place, the moments of all the other groups.

        These are the training sets of a cross-validation. A group is taken out of the total by
        merging it in with a negative weight.
        """
        total = self.total()
        rest = total.merge(Moments(-self.n, -self.weight, self.mean, -self.cross))
        # A column that varies only within the group left out must come out constant, not as noise.
        squares = _diagonal(rest.cross)
        squares[squares < _CANCELLATION * _diagonal(total.cross)] = 0
        return rest


def _share(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    """Divide ``part`` by ``whole``, and give 0 where the whole is not positive."""
    return part / np.where(whole > 0, whole, np.inf)


def _weighted_outer(vector: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Return w v vᵀ over (…, k, k), for vectors over (…, k) and weights over (…)."""
    return (vector * weight[..., None])[..., :, None] * vector[..., None, :]


def _diagonal(matrices: np.ndarray) -> np.ndarray:
    """Return a writable view of the diagonals: from (…, k, k) to (…, k)."""
    return np.einsum("...ii->...i", matrices)


def accumulate(samples: Samples, terms: Sequence[str], target: str, power: int = 0) -> Moments:
    """Reduce the good samples of each cell and group to their moments.

    Parameters
    ----------
    terms
        The names of the columns of ``samples`` that are the predictors.
    target
        The name of the column to predict, or "clearness" for the radiation divided by H0.
    power
        −1, 0 or 1. Each error is multiplied by H0 to this power before it is squared. So with 1, a
        model of clearness is fitted to the errors of radiation, and with −1 the other way round.
    """
    of_h0 = target == "clearness"
    columns = samples.indices(*terms, "radiation" if of_h0 else target)
    n = samples.counts[..., GOOD]
    return Moments(n, *samples.kernels.moments(samples, columns, of_h0, power))


class Ridge(NamedTuple):
    """A penalty Σ λ (coefficient − prior)² that is added to the sum of squared errors.

    This is ridge regression towards prior values. The arrays have one value for each coefficient.
    """

    #: λ for a long record, in units of the mean weight of a sample. 0 leaves a coefficient free.
    strength: np.ndarray
    prior: np.ndarray
    #: The number of samples at which λ is three times ``strength``. The samples of a short record
    #: share their season and weather, and so say less than their number suggests.
    short: float = 0

    @classmethod
    def none(cls, columns: int) -> "Ridge":
        """Return no penalty, for an intercept and this many terms."""
        return cls(np.zeros(1 + columns), np.zeros(1 + columns))

    def strength_for(self, n: np.ndarray) -> np.ndarray:
        """Return λ for n samples: five times ``strength`` at n = 0, and once for a large n."""
        return self.strength * (1 + 4 * self.short / (self.short + n))


class Status(IntEnum):
    """Whether a fit succeeded, or why not. Saved fits hold these codes, so they never change."""

    OK = 0
    NO_DATA = 1
    TOO_FEW_VALUES = 2
    COLLINEAR = 3
    NOT_CONVERGED = 4
    IMPLAUSIBLE_INPUT = 5


class Solution(NamedTuple):
    """The fits of each (cell, group, model). All but the status are NaN where a fit failed."""

    #: Over (cell, group, model, coefficient).
    coefficients: np.ndarray
    #: The standard errors of the coefficients, in the same shape.
    stderr: np.ndarray
    #: 1 − sse/(the target's weighted sum of squares about its mean).
    r2: np.ndarray
    #: The weighted sum of squared errors, without any penalty.
    sse: np.ndarray
    #: The number of coefficients or, with a penalty, the effective degrees of freedom.
    n_parameters: np.ndarray
    #: A `Status`, as int8.
    status: np.ndarray

    @classmethod
    def empty(cls, shape: tuple[int, ...], size: int) -> "Solution":
        """Return NaN with the status OK, over (cell, group, model) and ``size`` coefficients."""
        vector, scalar = np.full((*shape, size), np.nan), np.full(shape, np.nan)
        status = np.zeros(shape, np.int8)
        return cls(vector, vector.copy(), scalar, scalar.copy(), scalar.copy(), status)

    @classmethod
    def joined(cls, solutions: Sequence["Solution"], axis: int) -> "Solution":
        """Concatenate solutions along the axis of cells (0), groups (1) or models (2)."""
        return cls(*(np.concatenate(parts, axis) for parts in zip(*solutions, strict=True)))

    def fail(self, status: np.ndarray) -> None:
        """Where ``status`` is not OK, store it and set the results to NaN, in place.

        ``status`` broadcasts to (cell, group, model).
        """
        if not status.any():
            return
        failed = np.broadcast_to(status != Status.OK, self.status.shape)
        np.copyto(self.status, status, casting="unsafe", where=failed)
        for array in (self.coefficients, self.stderr, self.r2, self.sse, self.n_parameters):
            array[failed] = np.nan


class NormalEquations(NamedTuple):
    """What the kernels' `regress` solves: the moments of each (cell, group), with any penalty."""

    #: The centred cross-products, over (cell, group, column, column). Only the lower triangle is
    #: read.
    products: np.ndarray
    #: Over (cell, group, column).
    mean: np.ndarray
    #: Over (cell, group).
    weight: np.ndarray


class Regression(NamedTuple):
    """What the kernels' `regress` returns. A coefficient that a model does not use has zeros."""

    #: Over (cell, group, model, coefficient).
    coefficients: np.ndarray
    #: The diagonal of (XᵀWX)⁻¹, in the same shape. These are the variances of the coefficients if
    #: the errors have a variance of 1.
    variances: np.ndarray
    #: The least sum of squares, with any penalty, over (cell, group, model).
    sse: np.ndarray
    #: True where the other results mean nothing, over (cell, group, model).
    collinear: np.ndarray


def solve(moments: Moments, use: np.ndarray, penalty: Ridge, kernels: ModuleType) -> Solution:
    """Regress the last column of the moments on subsets of the others.

    The equations are centred, and each pivot is compared with its own diagonal entry, which
    amounts to scaling them. So terms as alike as Tmax and Tmax² lose no accuracy that matters.

    Parameters
    ----------
    use : (cell, model, coefficient)
        True for the coefficients that each model has, with the intercept first.
    kernels
        The plain or the compiled kernels.

    Returns
    -------
    Solution
        A coefficient that a model does not use is 0, and its standard error is NaN.
    """
    step = max(1, _BATCH // (2 * moments.cross.size))
    batches = (use[:, start : start + step] for start in range(0, use.shape[1], step))
    solutions = [_solve_batch(moments, batch, penalty, kernels) for batch in batches]
    return Solution.joined(solutions, axis=2)


def _solve_batch(
    moments: Moments, use: np.ndarray, penalty: Ridge, kernels: ModuleType
) -> Solution:
    """Fit the models that ``use`` (cell, model, coefficient) marks, with their statistics."""
    n, weight = moments.n[..., None], moments.weight[..., None]
    in_model = use[:, None]  # with an axis for the groups
    strengths = penalty.strength_for(n) * (weight / n)
    is_penalised = penalty.strength.any()
    if is_penalised:
        equations = _penalised_equations(moments, strengths, penalty.prior)
    else:
        equations = NormalEquations(moments.cross, moments.mean, moments.weight)
    coefficients, variances, sse, collinear = kernels.regress(equations, use)

    n_parameters = in_model.sum(3) + np.zeros(n.shape)
    if is_penalised:
        sse = sse - np.vecdot(strengths[:, :, None], (coefficients - penalty.prior) ** 2)
        # The effective degrees of freedom are the trace of the hat matrix, p − Σ λ variance.
        n_parameters -= np.vecdot(strengths[:, :, None], variances)
    sse, total_squares = np.maximum(sse, 0), moments.cross[..., -1, -1:]
    r2 = 1 - sse / np.where(total_squares > 0, total_squares, np.nan)
    error_variance = sse / (n - n_parameters)
    stderr = np.sqrt(variances * error_variance[..., None] + np.where(in_model, 0, np.nan))

    free = penalty.strength == 0
    singular = collinear | _has_constant_term(equations, use, free)
    status = np.where(singular, Status.COLLINEAR, Status.OK)
    status = np.where(n <= (in_model & free).sum(3), Status.TOO_FEW_VALUES, status).astype(np.int8)
    solution = Solution(coefficients, stderr, r2, sse, n_parameters, status)
    solution.fail(status)
    return solution


def _penalised_equations(
    moments: Moments, strengths: np.ndarray, prior: np.ndarray
) -> NormalEquations:
    """Add a ridge penalty to the moments, as one made-up sample for each coefficient.

    ``strengths`` is λ over (cell, group, coefficient), and ``prior`` is over (coefficient,). Each
    made-up sample has the weight λ, a predictor of 1 for its own coefficient and of 0 for the
    others, and the prior value as its target.
    """
    # The intercept's sample is an ordinary one whose terms are 0, so it is merged in.
    weight, terms = strengths[..., 0], np.arange(prior.size - 1)
    sample = np.append(np.zeros(terms.size), prior[0])
    merged = moments.merge(Moments(np.zeros_like(weight), weight, sample, np.zeros(1)))
    # The slopes' samples do not involve the intercept, so they leave the means as they are.
    products = merged.cross
    products[..., terms, terms] += strengths[..., 1:]
    products[..., -1, terms] += strengths[..., 1:] * prior[1:]
    products[..., -1, -1] += strengths[..., 1:] @ prior[1:] ** 2
    return NormalEquations(products, merged.mean, merged.weight)


def _has_constant_term(equations: NormalEquations, use: np.ndarray, free: np.ndarray) -> np.ndarray:
    """Mark each (cell, group, model) that has both an intercept and a constant, unpenalised term.

    Such a term repeats the intercept. Centring leaves only its rounding errors, which Cholesky's
    method would take for data. ``use`` is over (cell, model, coefficient), and ``free``
    (coefficient,) is True where there is no penalty.
    """
    rounding = _CONSTANT * equations.weight[..., None] * equations.mean**2
    constant = (_diagonal(equations.products) <= rounding)[..., :-1] & free[1:]
    uses_constant = constant @ use[..., 1:].mT
    return uses_constant & use[:, None, :, 0]
