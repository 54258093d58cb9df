"""Linear least squares from moments, for many subsets of the columns at once."""

from typing import NamedTuple

import numpy as np

from xsolar.numerics.compiled import Kernel
from xsolar.numerics.moments import Moments
from xsolar.numerics.status import Status

#: A column is collinear when the others explain all but this share of its variance.
COLLINEAR = 1e-10

# A column is constant when its variance is below this share of its squared mean,
# which is as much as rounding to float32 can leave.
_CONSTANT = 1e-13

_TOO_FEW, _COLLINEAR = int(Status.TOO_FEW_VALUES), int(Status.COLLINEAR)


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

    def blank(self, where: np.ndarray) -> None:
        """Set the results there to NaN."""
        for array in self[:-1]:
            array[where] = np.nan


@Kernel
def _factorise(a: np.ndarray, size: int) -> bool:
    """Cholesky's factor in place, with the right-hand side, row ``size``, substituted forwards."""
    for j in range(size):
        least = COLLINEAR * a[j, j]
        for i in range(j, size + 1):
            value = a[i, j]
            for k in range(j):
                value -= a[i, k] * a[j, k]
            if i == j and not value > least:
                return False
            a[i, j] = np.sqrt(value) if i == j else value / a[j, j]
    return True


@Kernel
def _inverse_form(factor: np.ndarray, size: int, first: int, v: np.ndarray) -> float:
    """v' A⁻¹ v from the factor of A, for a v that is 0 before ``first``. Overwrites v."""
    total = 0.0
    for i in range(first, size):
        for k in range(first, i):
            v[i] -= factor[i, k] * v[k]
        v[i] /= factor[i, i]
        total += v[i] * v[i]
    return total


@Kernel
def _solve(
    moments: Moments, use: np.ndarray, penalty: np.ndarray, with_stderr: bool, out: Solution
) -> None:
    cells, groups, width = moments.mean.shape
    y = width - 1
    a, v, beta = np.empty((width, width)), np.empty(width), np.empty(width)
    picked = np.empty(width, np.int64)
    for cell, group, model in np.ndindex(cells, groups, use.shape[1]):
        n, weight = moments.n[cell, group], moments.weight[cell, group]
        mean, cross = moments.mean[cell, group], moments.cross[cell, group]
        intercept = use[cell, model, 0]
        size, free, constant = np.int64(0), int(intercept), False
        for j in range(y):
            if use[cell, model, j + 1]:
                picked[size] = j
                size += 1
                if penalty[j] == 0:
                    free += 1
                    constant |= intercept and cross[j, j] <= _CONSTANT * weight * mean[j] ** 2
        picked[size] = y
        if n <= free:
            out.status[cell, group, model] = _TOO_FEW
            continue

        origin = 0.0 if intercept else weight
        for i in range(size + 1):
            for k in range(i + 1):
                a[i, k] = cross[picked[i], picked[k]] + origin * mean[picked[i]] * mean[picked[k]]
        for i in range(size):
            a[i, i] += penalty[picked[i]] * weight / n
        if constant or not _factorise(a, size):
            out.status[cell, group, model] = _COLLINEAR
            continue

        coefficients, stderr = out.coefficients[cell, group, model], out.stderr[cell, group, model]
        coefficients.fill(0)
        sse, offset = a[size, size], mean[y]
        for i in range(size - 1, -1, -1):
            value = a[size, i]
            for k in range(i + 1, size):
                value -= a[k, i] * beta[k]
            beta[i] = coefficients[picked[i] + 1] = value / a[i, i]
            offset -= beta[i] * mean[picked[i]]
            sse -= a[size, i] ** 2 + penalty[picked[i]] * weight / n * beta[i] ** 2
        coefficients[0] = offset if intercept else 0.0
        out.sse[cell, group, model] = sse = max(sse, 0.0)
        out.r2[cell, group, model] = 1 - sse / cross[y, y] if cross[y, y] > 0 else np.nan
        if not with_stderr:
            continue

        # A penalised coefficient uses up only the share of a degree of freedom that the data set.
        freedom = n - size - intercept
        for i in range(size):
            v.fill(0)
            v[i] = 1
            stderr[picked[i] + 1] = variance = _inverse_form(a, size, i, v)
            freedom += variance * penalty[picked[i]] * weight / n
        if intercept:
            for i in range(size):
                v[i] = mean[picked[i]]
            stderr[0] = 1 / weight + _inverse_form(a, size, np.int64(0), v)
        out.n_parameters[cell, group, model] = n - freedom
        for j in range(width):
            stderr[j] = np.sqrt(stderr[j] * sse / freedom)


def solve(
    moments: Moments, use: np.ndarray, penalty: np.ndarray, with_stderr: bool = True
) -> Solution:
    """Regress the last column on subsets of the others.

    ``use`` (cell, model, coefficient) marks the subsets. Coefficient 0 is the intercept, and
    coefficient j + 1 belongs to column j; one that is not used is 0, with no standard error.
    ``penalty`` (column) is a ridge penalty, in units of the mean weight.

    The system is centred, and its pivots are judged against their own diagonal, which amounts to
    scaling it: terms as alike as Tmax and Tmax² lose no accuracy that matters.
    """
    out = Solution.empty((*moments.n.shape, use.shape[1]), use.shape[2])
    _solve(moments, np.ascontiguousarray(use), penalty, with_stderr, out)
    return out
