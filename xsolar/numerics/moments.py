"""Weighted, centred cross-products: all that least squares needs, in a form that merges."""

from typing import NamedTuple

import numpy as np

from xsolar.numerics.compiled import Kernel
from xsolar.numerics.layout import capacity, pad, scratch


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

    def uncentred(self) -> np.ndarray:
        """The cross-products about zero."""
        return self.cross + _outer(self.mean, self.weight)


def _ratio(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    return part / np.where(whole > 0, whole, np.inf)


def _outer(vector: np.ndarray, weight: np.ndarray) -> np.ndarray:
    return (vector * weight[..., None])[..., :, None] * vector[..., None, :]


@Kernel
def _add_products(centred: np.ndarray, size: int, cross: np.ndarray) -> None:
    """Add to the lower triangle, four entries at a time so that each load serves twice."""
    last = centred.shape[0] - 1
    for j in range(0, last + 1, 2):
        j1 = min(j + 1, last)
        for k in range(0, j + 1, 2):
            k1 = min(k + 1, last)
            a, b, c, d = centred[j], centred[j1], centred[k], centred[k1]
            ac = ad = bc = bd = 0.0
            for i in range(size):
                ac += a[i] * c[i]
                ad += a[i] * d[i]
                bc += b[i] * c[i]
                bd += b[i] * d[i]
            cross[j, k] += ac
            if k < j:
                cross[j, k1] += ad
            if j1 > j:
                cross[j1, k] += bc
                cross[j1, k1] += bd


@Kernel
def _accumulate(
    columns: np.ndarray,
    scale: np.ndarray,
    edges: np.ndarray,
    centred: np.ndarray,
    n: np.ndarray,
    weight: np.ndarray,
    mean: np.ndarray,
    cross: np.ndarray,
) -> None:
    width, cells, _ = columns.shape
    for cell in range(cells):
        for group in range(edges.size - 1):
            first, end = edges[group], edges[group + 1]
            root = scale[cell, first:end]
            count, total = 0, 0.0
            for i in range(root.size):
                count += root[i] > 0
                total += np.float64(root[i]) ** 2
            if count == 0:
                continue
            n[cell, group], weight[cell, group] = count, total
            for j in range(width):
                x, weighted = columns[j, cell, first:end], 0.0
                for i in range(root.size):
                    value = np.float64(root[i]) ** 2 * x[i]
                    weighted += value if root[i] > 0 else 0.0
                mean[cell, group, j] = weighted / total
            for start in range(first, end, capacity(centred)):
                stop = min(start + capacity(centred), end)
                root = scale[cell, start:stop]
                for j in range(width):
                    x, into, centre = columns[j, cell, start:stop], centred[j], mean[cell, group, j]
                    for i in range(root.size):
                        value = root[i] * (x[i] - centre)
                        into[i] = value if root[i] > 0 else 0.0
                _add_products(centred, pad(centred, root.size), cross[cell, group])
            for j in range(width):
                for k in range(j):
                    cross[cell, group, k, j] = cross[cell, group, j, k]


def accumulate(columns: np.ndarray, scale: np.ndarray, edges: np.ndarray) -> Moments:
    """Sum ``columns`` (column, cell, sample) over the runs of samples between ``edges``.

    ``scale`` (cell, sample) is a mask, or the square root of each sample's weight. Where it is 0
    the sample is left out, and may hold anything.
    """
    width, cells, _ = columns.shape
    shape = (cells, edges.size - 1)
    moments = Moments(*(np.zeros(shape + (width,) * rank) for rank in (0, 0, 1, 2)))
    _accumulate(columns, scale, np.ascontiguousarray(edges), scratch(width), *moments)
    return moments
