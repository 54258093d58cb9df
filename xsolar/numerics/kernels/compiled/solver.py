"""Least squares, one small system at a time."""

import numpy as np

from xsolar.numerics.kernels.compiled.compiler import Cached, jit
from xsolar.numerics.linear import COLLINEAR, Equations, Regression


@jit(forceinline=True)
def _factorise(a: np.ndarray, size: int) -> bool:
    """Cholesky's method, which also divides the rows below the matrix by L'. True if collinear.

    ``a`` is over (column, row). Below the matrix come the target's row, the means, and then the
    identity, whose row j is 0 before column j.
    """
    collinear = False
    for j in range(size):
        # Unsigned indices need no check for counting from the end, and so can be vectorised.
        diagonal, rows = a[j, j], range(np.uint64(j), np.uint64(size + 3 + j))
        for k in range(j):
            factor = a[k, j]
            for i in rows:
                a[j, i] -= a[k, i] * factor
        collinear |= not a[j, j] > COLLINEAR * diagonal
        scale = 1 / np.sqrt(a[j, j])
        for i in rows:
            a[j, i] *= scale
    return collinear


@Cached
def _regress(equations: Equations, use: np.ndarray, out: Regression) -> None:
    (products, mean, weight), width = equations, use.shape[2]
    coefficients, variances, rests, collinear = out
    a, picked = np.empty((width, 2 * width)), np.empty(width, np.int64)
    for cell, model in np.ndindex(use.shape[:2]):
        size, intercept = 0, use[cell, model, 0]
        for j in range(width - 1):
            picked[size] = j
            size += use[cell, model, j + 1]
        picked[size] = width - 1
        for group in range(weight.shape[1]):
            origin = 0.0 if intercept else weight[cell, group]
            for i in range(size + 1):
                a[i, size + 1] = mean[cell, group, picked[i]]
                for j in range(i + 1):
                    shift = origin * a[i, size + 1] * a[j, size + 1]
                    a[j, i] = products[cell, group, picked[i], picked[j]] + shift
                for j in range(size):
                    a[i, size + 2 + j] = i == j
            collinear[cell, group, model] = _factorise(a, size)

            rest, offset, at_mean = a[size, size], a[size, size + 1], 1 / weight[cell, group]
            for i in range(size):
                slope = variance = 0.0
                for k in range(i, size):
                    slope += a[k, size + 2 + i] * a[k, size]
                    variance += a[k, size + 2 + i] ** 2
                coefficients[cell, group, model, picked[i] + 1] = slope
                variances[cell, group, model, picked[i] + 1] = variance
                rest -= a[i, size] ** 2
                offset -= a[i, size] * a[i, size + 1]
                at_mean += a[i, size + 1] ** 2
            rests[cell, group, model] = rest
            if intercept:
                coefficients[cell, group, model, 0] = offset
                variances[cell, group, model, 0] = at_mean


def regress(equations: Equations, use: np.ndarray) -> Regression:
    shape = (*equations.weight.shape, *use.shape[1:])
    coefficients, variances = np.zeros((2, *shape))
    out = Regression(coefficients, variances, np.empty(shape[:3]), np.empty(shape[:3], bool))
    _regress(Equations(*map(np.ascontiguousarray, equations)), np.ascontiguousarray(use), out)
    return out
