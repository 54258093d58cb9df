"""Bounded nonlinear least squares by Levenberg and Marquardt's method, for many cells at once."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from xsolar.numerics.linear import COLLINEAR, Solution, Status

#: A curve's value, and its derivative by each coefficient.
Evaluation = tuple[np.ndarray, list[np.ndarray]]

_MAX_ITERATIONS = 200

# Stop when a step would remove less than this share of the squared error. For ten years of days
# that step, which is still taken, is under a thousandth of a standard error.
_TOLERANCE = 1e-10

# A long record is first fitted on about this many of its samples, which gets close for little.
_ROUGH_SAMPLES = 300
_ROUGH_TOLERANCE = 1e-3


class Curve(NamedTuple):
    """``function(*terms, *coefficients)``, with start values and bounds for its coefficients.

    Where the curve is ``ln y = ln a + b f(x)``, ``log_abscissa`` is f.
    """

    function: Callable[..., Evaluation]
    start: tuple[float, ...]
    lower: tuple[float, ...]
    upper: tuple[float, ...]
    log_abscissa: Callable[[np.ndarray], np.ndarray] | None = None


class Points(NamedTuple):
    """Arrays over (cell, sample). ``scale`` is the root of the weight: 0 leaves a point out.

    The curve must be finite at every point, also at those that are left out.
    """

    terms: Sequence[np.ndarray]
    target: np.ndarray
    scale: np.ndarray

    def select(self, key: np.ndarray | tuple[slice, slice]) -> "Points":
        target, scale, *terms = (
            np.ascontiguousarray(array[key]) for array in (self.target, self.scale, *self.terms)
        )
        return Points(terms, target, scale)


def _linearise(curve: Curve, points: Points, coefficients: np.ndarray) -> np.ndarray:
    """For each cell, the cross-products of the derivatives and, last, the residual."""
    value, derivatives = curve.function(*points.terms, *coefficients.T[..., None])
    columns = np.empty((len(derivatives) + 1, *points.target.shape))
    for column, values in zip(columns, (*derivatives, points.target - value), strict=True):
        np.multiply(values, points.scale, out=column)
    return np.vecdot(columns[:, None], columns).transpose(2, 0, 1)


def _scaled(products: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The normal matrix with a unit diagonal, and the factors that made it so."""
    normal = np.nan_to_num(products[:, :-1, :-1], posinf=0, neginf=0)
    diagonal = np.einsum("cii->ci", normal)
    factor = 1 / np.sqrt(np.where(diagonal > 0, diagonal, np.inf))
    return normal * factor[:, :, None] * factor[:, None, :], factor


def _step(products: np.ndarray, free: np.ndarray, damping: np.ndarray) -> np.ndarray:
    normal, factor = _scaled(products)
    normal = normal * (free[:, :, None] & free[:, None, :])
    normal += (damping[:, None, None] + COLLINEAR / 10) * np.eye(free.shape[1])
    gradient = products[:, :-1, -1] * factor * free
    return np.linalg.solve(normal, gradient[..., None])[..., 0] * factor


def _descend(
    curve: Curve, points: Points, start: np.ndarray, tolerance: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The coefficients, their cross-products and whether they converged."""
    coefficients, products = start.copy(), _linearise(curve, points, start)
    converged = np.zeros(len(start), bool)
    cells, damping = np.arange(len(start)), np.zeros(len(start))
    for _ in range(_MAX_ITERATIONS):
        at, here = coefficients[cells], products[cells]
        gradient, sse = here[:, :-1, -1], here[:, -1, -1]
        free = ~np.where(gradient > 0, at >= curve.upper, at <= curve.lower)
        step = _step(here, free, np.zeros_like(damping))
        # The second part is what rounding leaves of the error when the fit is exact.
        enough = tolerance * sse + 1e-26 * points.target.shape[1]
        done = (step * gradient).sum(1) <= enough
        coefficients[cells[done]] = np.clip(at + step, curve.lower, curve.upper)[done]
        converged[cells[done]] = True
        if damping.any():
            step = _step(here, free, damping)
        trial = np.clip(at + step, curve.lower, curve.upper)

        going = ~done & np.isfinite(sse) & (damping < 1e12)
        if not going.any():
            break
        if not going.all():
            cells, damping, trial = cells[going], damping[going], trial[going]
            points = points.select(going)
        there = _linearise(curve, points, trial)
        better = there[:, -1, -1] < products[cells, -1, -1]
        coefficients[cells[better]], products[cells[better]] = trial[better], there[better]
        damping = np.where(better, damping / 4, np.maximum(damping * 8, 1e-5))
    return coefficients, products, converged


def solve(curve: Curve, points: Points, start: np.ndarray | None = None) -> Solution:
    """Fit the curve in each cell. The solution has one group and one model."""
    cells, length = points.target.shape
    size = len(curve.start)
    first = np.tile(np.asarray(curve.start, float), (cells, 1))
    if start is not None:
        first = np.where(np.isnan(start), first, start)
    elif length >= 3 * _ROUGH_SAMPLES:
        rough = points.select(np.s_[:, :: length // _ROUGH_SAMPLES])
        guess, _, converged = _descend(curve, rough, first, _ROUGH_TOLERANCE)
        trusted = converged & (np.count_nonzero(rough.scale, axis=1) > _ROUGH_SAMPLES // 3)
        first = np.where(trusted[:, None], guess, first)
    coefficients, products, converged = _descend(curve, points, first, _TOLERANCE)

    weights, n, sse = points.scale**2, np.count_nonzero(points.scale, axis=1), products[:, -1, -1]
    mean = np.vecdot(weights, points.target) / weights.sum(1)
    spread = np.vecdot(weights, (points.target - mean[:, None]) ** 2)
    normal, factor = _scaled(products)
    values, vectors = np.linalg.eigh(normal)
    status = np.select(
        [n <= size, (values < COLLINEAR).any(1), ~converged],
        [Status.TOO_FEW_VALUES, Status.COLLINEAR, Status.NOT_CONVERGED],
    )
    variance = (vectors**2 / values[:, None]).sum(2) * factor**2 * (sse / (n - size))[:, None]

    out, ok = Solution.empty((cells, 1, 1), size), status == Status.OK
    out.status[:, 0, 0] = status
    r2 = 1 - sse / np.where(spread > 0, spread, np.nan)
    results = (coefficients, np.sqrt(variance), r2, sse, np.full(cells, size))
    for into, result in zip(out, results, strict=False):
        into[ok, 0, 0] = result[ok]
    return out
