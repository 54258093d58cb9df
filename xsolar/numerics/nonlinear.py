"""Bounded nonlinear least squares by the Levenberg-Marquardt method, for many cells at once.

`solve` fits a `Curve` to the `Points` of each cell. All cells take their steps together, each with
its own damping, and a cell drops out once it has converged.

The functions pass the linearised problem as *products*, over (cell, k + 1, k + 1) for k
coefficients. With the weighted Jacobian J and the weighted residual r = target − curve, they are
[J r]ᵀ[J r]: the normal matrix JᵀJ, then Jᵀr as the last column, and the sum of squares last of all.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from xsolar.numerics.linear import COLLINEAR, Solution, Status

#: A curve's value, and its derivative by each coefficient.
Evaluation = tuple[np.ndarray, list[np.ndarray]]

# A cell that has not converged after this many steps fails.
_MAX_ITERATIONS = 200

# Stop when a step would remove less than this share of the squared error. For ten years of days
# that step, which is still taken, is under a thousandth of a standard error.
_TOLERANCE = 1e-10

# The squared error of a sample that rounding leaves when the fit is exact.
_ROUNDING = 1e-26

# The damping after a cell's first failed step, relative to the diagonal of the normal matrix.
_FIRST_DAMPING = 1e-5

# At this damping the steps are too short to matter, and a cell is given up.
_MAX_DAMPING = 1e12

# A long record is first fitted on about this many of its samples, which gives a cheap start.
_ROUGH_SAMPLES = 300

# That first fit stops when a step would remove less than this share of the squared error.
_ROUGH_TOLERANCE = 1e-3


class Curve(NamedTuple):
    """A nonlinear model, with a start value and two bounds for each coefficient."""

    #: Called as ``function(*terms, *coefficients)``, with arrays that broadcast together.
    function: Callable[..., Evaluation]
    start: tuple[float, ...]
    lower: tuple[float, ...]
    upper: tuple[float, ...]
    #: The function f, if the curve can be written as ln y = ln a + b f(x).
    log_abscissa: Callable[[np.ndarray], np.ndarray] | None = None


class Points(NamedTuple):
    """The data that a curve is fitted to. Each array is over (cell, sample).

    The curve must be finite at every point, also at those that are left out.
    """

    terms: Sequence[np.ndarray]
    target: np.ndarray
    #: The square root of each point's weight. 0 leaves a point out.
    scale: np.ndarray

    def select(self, key: np.ndarray | tuple[slice, slice]) -> "Points":
        """Index every array with ``key``, and make the results contiguous."""
        target, scale, *terms = (
            np.ascontiguousarray(array[key]) for array in (self.target, self.scale, *self.terms)
        )
        return Points(terms, target, scale)


def solve(curve: Curve, points: Points, start: np.ndarray | None = None) -> Solution:
    """Fit the curve in each cell, by weighted least squares within the curve's bounds.

    Parameters
    ----------
    start : (cell, coefficient), optional
        The first guess. Where it is NaN, the curve's own start values are used.

    Returns
    -------
    Solution
        It has one group and one model. The standard errors are the asymptotic ones, the roots of
        the diagonal of (JᵀJ)⁻¹ sse/(n − k).
    """
    guess = _first_guess(curve, points, start)
    coefficients, products, converged = _levenberg_marquardt(curve, points, guess, _TOLERANCE)
    cells, size = coefficients.shape
    n, sse = np.count_nonzero(points.scale, axis=1), products[:, -1, -1]

    weights = points.scale**2
    mean = np.vecdot(weights, points.target) / weights.sum(1)
    total_squares = np.vecdot(weights, (points.target - mean[:, None]) ** 2)
    r2 = 1 - sse / np.where(total_squares > 0, total_squares, np.nan)

    # Eigenvalues show a singular matrix, and give its inverse without raising an error.
    normal, factor = _unit_normal_matrix(products)
    eigenvalues, eigenvectors = np.linalg.eigh(normal)
    inverse_diagonal = (eigenvectors**2 / eigenvalues[:, None]).sum(2) * factor**2
    stderr = np.sqrt(inverse_diagonal * (sse / (n - size))[:, None])

    status = np.select(
        [n <= size, (eigenvalues < COLLINEAR).any(1), ~converged],
        [Status.TOO_FEW_VALUES, Status.COLLINEAR, Status.NOT_CONVERGED],
    )
    solution, ok = Solution.empty((cells, 1, 1), size), status == Status.OK
    solution.status[:, 0, 0] = status
    solution.coefficients[ok, 0, 0] = coefficients[ok]
    solution.stderr[ok, 0, 0] = stderr[ok]
    solution.r2[ok, 0, 0] = r2[ok]
    solution.sse[ok, 0, 0] = sse[ok]
    solution.n_parameters[ok, 0, 0] = size
    return solution


def _first_guess(curve: Curve, points: Points, start: np.ndarray | None) -> np.ndarray:
    """Choose the coefficients to start from, over (cell, coefficient).

    They are ``start`` if that is given, and for a long record a rough fit to evenly spaced samples.
    Where neither has a result, they are the curve's own start values.
    """
    cells, length = points.target.shape
    default = np.tile(np.asarray(curve.start, float), (cells, 1))
    if start is not None:
        return np.where(np.isnan(start), default, start)
    if length < 3 * _ROUGH_SAMPLES:
        return default
    subset = points.select(np.s_[:, :: length // _ROUGH_SAMPLES])
    rough, _, converged = _levenberg_marquardt(curve, subset, default, _ROUGH_TOLERANCE)
    trusted = converged & (np.count_nonzero(subset.scale, axis=1) > _ROUGH_SAMPLES // 3)
    return np.where(trusted[:, None], rough, default)


def _levenberg_marquardt(
    curve: Curve, points: Points, start: np.ndarray, tolerance: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Minimise each cell's sum of squares, from ``start`` (cell, coefficient).

    A step that lowers the sum is taken, and lowers the damping. Any other raises the damping. Steps
    are clipped to the bounds, and a coefficient that pushes against its bound is held there. A cell
    has converged when an undamped step would remove less than the share ``tolerance`` of its sum.

    Returns
    -------
    coefficients : (cell, coefficient)
    products : (cell, k + 1, k + 1)
        From `_linearise`, before the last, negligible step.
    converged : (cell,)
    """
    coefficients, products = start.copy(), _linearise(curve, points, start)
    converged = np.zeros(len(start), bool)
    # The cells that are still iterating. `damping` and `points` hold only these.
    active, damping = np.arange(len(start)), np.zeros(len(start))
    for _ in range(_MAX_ITERATIONS):
        current, current_products = coefficients[active], products[active]
        downhill, sse = current_products[:, :-1, -1], current_products[:, -1, -1]
        free = ~np.where(downhill > 0, current >= curve.upper, current <= curve.lower)

        step = _damped_step(current_products, free, np.zeros_like(damping))
        predicted_gain = (step * downhill).sum(1)
        done = predicted_gain <= tolerance * sse + _ROUNDING * points.target.shape[1]
        coefficients[active[done]] = np.clip(current + step, curve.lower, curve.upper)[done]
        converged[active[done]] = True

        if damping.any():
            step = _damped_step(current_products, free, damping)
        trial = np.clip(current + step, curve.lower, curve.upper)
        going_on = ~done & np.isfinite(sse) & (damping < _MAX_DAMPING)
        if not going_on.any():
            break
        if not going_on.all():
            active, damping, trial = active[going_on], damping[going_on], trial[going_on]
            points = points.select(going_on)

        trial_products = _linearise(curve, points, trial)
        better = trial_products[:, -1, -1] < products[active, -1, -1]
        coefficients[active[better]] = trial[better]
        products[active[better]] = trial_products[better]
        damping = np.where(better, damping / 4, np.maximum(damping * 8, _FIRST_DAMPING))
    return coefficients, products, converged


def _linearise(curve: Curve, points: Points, coefficients: np.ndarray) -> np.ndarray:
    """Return [J r]ᵀ[J r] over (cell, k + 1, k + 1), at ``coefficients`` (cell, k).

    J holds the curve's derivatives, and r is the target less the curve. Both are weighted.
    """
    value, derivatives = curve.function(*points.terms, *coefficients.T[..., None])
    columns = np.empty((len(derivatives) + 1, *points.target.shape))
    for column, values in zip(columns, (*derivatives, points.target - value), strict=True):
        np.multiply(values, points.scale, out=column)
    return np.vecdot(columns[:, None], columns).transpose(2, 0, 1)


def _unit_normal_matrix(products: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Scale the normal matrix JᵀJ in the ``products`` of `_linearise` to a diagonal of ones.

    Returns the matrix over (cell, k, k), and the factors 1/√diagonal over (cell, k). A coefficient
    that has no effect, or whose derivative is not finite, gets a factor of 0.
    """
    normal = np.nan_to_num(products[:, :-1, :-1], posinf=0, neginf=0)
    diagonal = np.einsum("cii->ci", normal)
    factor = 1 / np.sqrt(np.where(diagonal > 0, diagonal, np.inf))
    return normal * factor[:, :, None] * factor[:, None, :], factor


def _damped_step(products: np.ndarray, free: np.ndarray, damping: np.ndarray) -> np.ndarray:
    """Solve Marquardt's equation (JᵀJ + λ diag JᵀJ) step = Jᵀr, for a step over (cell, k).

    ``products`` are from `_linearise`, and ``damping`` (cell,) is λ: 0 gives the Gauss-Newton step.
    A coefficient does not move where ``free`` (cell, k) is False.
    """
    normal, factor = _unit_normal_matrix(products)
    normal = normal * (free[:, :, None] & free[:, None, :])
    # A trace of damping is always added, so that a singular cell raises no error for the others.
    normal += (damping[:, None, None] + COLLINEAR / 10) * np.eye(free.shape[1])
    downhill = products[:, :-1, -1] * factor * free
    return np.linalg.solve(normal, downhill[..., None])[..., 0] * factor
