"""The compiled `regress`, which solves one small system of normal equations at a time.

Unlike the plain kernel, it copies out only the columns that a model uses. So a small subset of many
candidate terms costs no more than a small model.
"""

import numpy as np

from xsolar.numerics.kernels.compiled.compiler import Cached, jit
from xsolar.numerics.linear import COLLINEAR, NormalEquations, Regression


def regress(equations: NormalEquations, use: np.ndarray) -> Regression:
    """Solve the normal equations for each subset that ``use`` (cell, model, coefficient) marks."""
    shape = (*equations.weight.shape, *use.shape[1:])
    coefficients, variances = np.zeros((2, *shape))
    out = Regression(coefficients, variances, np.empty(shape[:3]), np.empty(shape[:3], bool))
    contiguous = NormalEquations(*map(np.ascontiguousarray, equations))
    _regress(contiguous, np.ascontiguousarray(use), out)
    return out


@jit(forceinline=True)
def _cholesky(stack: np.ndarray, size: int) -> bool:
    """Factorise XᵀX = L Lᵀ in place by Cholesky's method, and return whether it is collinear.

    ``stack`` is over (column, row), so that the inner loops run along memory. Its first ``size``
    rows hold the lower triangle of XᵀX. Below them come Xᵀy, the terms' means, and the identity.
    Those rows are eliminated with the matrix, and so come out multiplied by L⁻ᵀ.
    """
    collinear = False
    for j in range(size):
        # The rows of the identity after its row j are still 0 here, and are skipped.
        # Unsigned indices need no check for counting from the end, and so can be vectorised.
        diagonal, rows = stack[j, j], range(np.uint64(j), np.uint64(size + 3 + j))
        for k in range(j):
            factor = stack[k, j]
            for i in rows:
                stack[j, i] -= stack[k, i] * factor
        collinear |= not stack[j, j] > COLLINEAR * diagonal
        scale = 1 / np.sqrt(stack[j, j])
        for i in rows:
            stack[j, i] *= scale
    return collinear


@Cached
def _regress(equations: NormalEquations, use: np.ndarray, out: Regression) -> None:
    """Fill ``out`` for each cell, group and model. Its coefficients and variances must start at 0.

    For a model of ``size`` terms, `_cholesky` leaves z = L⁻¹Xᵀy in row ``size`` of the stack,
    u = L⁻¹x̄ in the next row, and L⁻ᵀ in those after. The slopes are L⁻ᵀz, the intercept is ȳ − z·u,
    and the sum of squared errors is yᵀy − z·z.
    """
    (products, mean, weight), width = equations, use.shape[2]
    coefficients, variances, sses, collinear = out
    stack, picked = np.empty((width, 2 * width)), np.empty(width, np.int64)
    for cell, model in np.ndindex(use.shape[:2]):
        # List the model's columns, and then the target's. An unused column is overwritten.
        size, has_intercept = 0, use[cell, model, 0]
        for j in range(width - 1):
            picked[size] = j
            size += use[cell, model, j + 1]
        picked[size] = width - 1

        for group in range(weight.shape[1]):
            # A model without an intercept needs its cross-products about 0, not about the means.
            uncentring = 0.0 if has_intercept else weight[cell, group]
            for i in range(size + 1):
                stack[i, size + 1] = mean[cell, group, picked[i]]
                for j in range(i + 1):
                    shift = uncentring * stack[i, size + 1] * stack[j, size + 1]
                    stack[j, i] = products[cell, group, picked[i], picked[j]] + shift
                for j in range(size):
                    stack[i, size + 2 + j] = i == j
            collinear[cell, group, model] = _cholesky(stack, size)

            sse, intercept = stack[size, size], stack[size, size + 1]
            intercept_variance = 1 / weight[cell, group]
            for i in range(size):
                slope = variance = 0.0
                for k in range(i, size):
                    slope += stack[k, size + 2 + i] * stack[k, size]
                    variance += stack[k, size + 2 + i] ** 2
                coefficients[cell, group, model, picked[i] + 1] = slope
                variances[cell, group, model, picked[i] + 1] = variance
                sse -= stack[i, size] ** 2
                intercept -= stack[i, size] * stack[i, size + 1]
                intercept_variance += stack[i, size + 1] ** 2
            sses[cell, group, model] = sse
            if has_intercept:
                coefficients[cell, group, model, 0] = intercept
                variances[cell, group, model, 0] = intercept_variance
