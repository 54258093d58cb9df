"""Linear least squares from moments, for many subsets of the columns at once."""

from collections.abc import Sequence
from enum import IntEnum
from types import ModuleType
from typing import NamedTuple

import numpy as np

from xsolar.numerics.samples import GOOD, Samples

# Why a fit failed. Saved fits hold these codes, so they never change.


class Status(IntEnum):
    OK = 0
    NO_DATA = 1
    TOO_FEW_VALUES = 2
    COLLINEAR = 3
    NOT_CONVERGED = 4
    IMPLAUSIBLE_INPUT = 5


# Weighted, centred cross-products: all that least squares needs, in a form that merges.


class Moments(NamedTuple):
    """Sums over the samples of each (cell, group)."""

    n: np.ndarray
    weight: np.ndarray
    mean: np.ndarray  # (cell, group, column)
    cross: np.ndarray  # (cell, group, column, column), about the mean

    def merge(self, other: "Moments") -> "Moments":
        """The moments of both sets of samples together (Chan, Golub and LeVeque's update)."""
        weight = self.weight + other.weight
        share = _ratio(other.weight, weight)
        shift = other.mean - self.mean
        cross = self.cross + other.cross + _outer(shift, self.weight * share)
        return Moments(self.n + other.n, weight, self.mean + shift * share[..., None], cross)

    def total(self) -> "Moments":
        """All groups merged into one."""
        weight = self.weight.sum(1, keepdims=True)
        mean = (self.mean * _ratio(self.weight, weight)[..., None]).sum(1, keepdims=True)
        cross = (self.cross + _outer(self.mean - mean, self.weight)).sum(1, keepdims=True)
        return Moments(self.n.sum(1, keepdims=True), weight, mean, cross)

    def leave_each_out(self) -> "Moments":
        """For each group, the moments of all the others."""
        total = self.total()
        rest = total.merge(Moments(-self.n, -self.weight, self.mean, -self.cross))
        # A column that varies only within the group left out must come out constant, not as noise.
        spread, whole = np.einsum("...ii->...i", rest.cross), np.einsum("...ii->...i", total.cross)
        spread[spread < 1e-12 * whole] = 0
        return rest


def _ratio(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    return part / np.where(whole > 0, whole, np.inf)


def _outer(vector: np.ndarray, weight: np.ndarray) -> np.ndarray:
    return (vector * weight[..., None])[..., :, None] * vector[..., None, :]


def accumulate(samples: Samples, terms: Sequence[str], target: str, power: int = 0) -> Moments:
    """The moments of the terms and, last, the target. Each sample has the weight (H0 ** power)²."""
    of_h0 = target == "clearness"
    columns = samples.indices(*terms, "radiation" if of_h0 else target)
    n = samples.counts[..., GOOD]
    return Moments(n, *samples.kernels.moments(samples, columns, of_h0, power))


#: A column is collinear when the others explain all but this share of its variance.
COLLINEAR = 1e-10

# A column is constant when its variance is below this share of its squared mean,
# which is as much as rounding to float32 can leave.
_CONSTANT = 1e-13

# Values in the matrices that are solved at one time.
_BATCH = 2_000_000


class Ridge(NamedTuple):
    """For each coefficient, from the intercept on, a penalty on its distance from a prior value."""

    #: In units of the mean weight of a sample.
    strength: np.ndarray
    prior: np.ndarray
    #: Samples of a record this short, or shorter, are so alike that the penalty is raised.
    short: float = 0

    @classmethod
    def none(cls, columns: int) -> "Ridge":
        return cls(np.zeros(1 + columns), np.zeros(1 + columns))

    def at(self, n: np.ndarray) -> np.ndarray:
        """The strength for so many samples. It rises up to fivefold."""
        return self.strength * (1 + 4 * self.short / (self.short + n))


class Solution(NamedTuple):
    """Results over (cell, group, model), NaN where the status is not OK."""

    coefficients: np.ndarray  # (cell, group, model, coefficient)
    stderr: np.ndarray
    r2: np.ndarray
    sse: np.ndarray
    n_parameters: np.ndarray
    status: np.ndarray

    @classmethod
    def empty(cls, shape: tuple[int, ...], size: int) -> "Solution":
        vector, scalar = np.full((*shape, size), np.nan), np.full(shape, np.nan)
        status = np.zeros(shape, np.int8)
        return cls(vector, vector.copy(), scalar, scalar.copy(), scalar.copy(), status)

    @classmethod
    def joined(cls, solutions: Sequence["Solution"], axis: int) -> "Solution":
        return cls(*(np.concatenate(parts, axis) for parts in zip(*solutions, strict=True)))

    def fail(self, status: np.ndarray) -> None:
        """Where ``status`` is not OK, take it over and set the results to NaN."""
        if status.any():
            failed = np.broadcast_to(status != Status.OK, self.status.shape)
            np.copyto(self.status, status, "unsafe", failed)
            for array in self[:-1]:
                array[failed] = np.nan


class Equations(NamedTuple):
    """The normal equations of each (cell, group), centred. The last column is the target."""

    #: Only the lower triangle is read.
    products: np.ndarray
    mean: np.ndarray
    weight: np.ndarray


class Regression(NamedTuple):
    """Their solution over (cell, group, model). It is 0 for a coefficient that is not used."""

    coefficients: np.ndarray
    #: Those of the coefficients, for errors of variance 1.
    variances: np.ndarray
    #: What is left of the target's sum of squares.
    rest: np.ndarray
    collinear: np.ndarray


def _penalised(moments: Moments, ridges: np.ndarray, prior: np.ndarray) -> Equations:
    """Each penalty is one more sample, which its coefficient would meet with the prior value."""
    # The intercept's sample has terms of 0. The others leave the intercept out, and so the mean.
    anchor, slopes = ridges[..., 0], np.arange(prior.size - 1)
    target = np.append(0 * slopes, prior[0])
    _, weight, mean, products = moments.merge(Moments(0 * anchor, anchor, target, np.zeros(1)))
    products[..., slopes, slopes] += ridges[..., 1:]
    products[..., -1, slopes] += ridges[..., 1:] * prior[1:]
    products[..., -1, -1] += ridges[..., 1:] @ prior[1:] ** 2
    return Equations(products, mean, weight)


def _solve(moments: Moments, use: np.ndarray, penalty: Ridge, kernels: ModuleType) -> Solution:
    n, weight, used = moments.n[..., None], moments.weight[..., None], use[:, None]
    ridges, free = penalty.at(n) * (weight / n), penalty.strength == 0
    equations = Equations(moments.cross, moments.mean, moments.weight)
    if not free.all():
        equations = _penalised(moments, ridges, penalty.prior)
    coefficients, variances, sse, collinear = kernels.regress(equations, use)
    parameters = used.sum(3) + 0.0 * n
    if not free.all():
        sse = sse - np.vecdot(ridges[:, :, None], (coefficients - penalty.prior) ** 2)
        # A penalised coefficient uses up only the share of a degree of freedom that the data set.
        parameters -= np.vecdot(ridges[:, :, None], variances)
    sse, total = np.maximum(sse, 0), moments.cross[..., -1, -1:]
    r2 = 1 - sse / np.where(total > 0, total, np.nan)
    stderr = np.sqrt(variances * (sse / (n - parameters))[..., None] + np.where(used, 0, np.nan))

    spread = np.einsum("...ii->...i", equations.products)
    level = _CONSTANT * equations.weight[..., None] * equations.mean**2
    constant = ((spread <= level)[..., :-1] & free[1:]) @ use[..., 1:].mT & used[..., 0]
    status = np.where(
        n <= (used & free).sum(3), Status.TOO_FEW_VALUES, (constant | collinear) * Status.COLLINEAR
    ).astype(np.int8)
    solution = Solution(coefficients, stderr, r2, sse, parameters, status)
    solution.fail(status)
    return solution


def solve(moments: Moments, use: np.ndarray, penalty: Ridge, kernels: ModuleType) -> Solution:
    """Regress the last column on subsets of the others.

    ``use`` (cell, model, coefficient) marks the subsets. Coefficient 0 is the intercept, and
    coefficient j + 1 belongs to column j; one that is not used is 0, with no standard error.

    The system is centred, and its pivots are judged against their own diagonal, which amounts to
    scaling it: terms as alike as Tmax and Tmax² lose no accuracy that matters.
    """
    step = max(1, _BATCH // (2 * moments.cross.size))
    batches = (use[:, start : start + step] for start in range(0, use.shape[1], step))
    return Solution.joined([_solve(moments, batch, penalty, kernels) for batch in batches], axis=2)
