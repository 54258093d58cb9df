"""Cut a noisy series into level and sloping pieces, and find the spells of a rare state."""

from typing import NamedTuple

import numpy as np

# What a piece must take off the sum of squares, in variances, and what its slope must add to that.
# So where a step and a slope fit equally well, it is a step.
_PIECE, _SLOPE = 25.0, 30.0

# Over fewer points a piece is as likely to be an outlier, and a slope to be a step.
_SHORTEST_PIECE, _SHORTEST_SLOPE = 2, 18

# Pieces only follow a line if they depart from it by less than this share of what it explains,
# and nowhere by a third of its rise. For a single step that share is a third or more.
_STAIRS = 0.12


class Pieces(NamedTuple):
    """For each point, the piece that it lies in."""

    #: The fitted value at the point, and at the two ends of its piece.
    value: np.ndarray
    first: np.ndarray
    last: np.ndarray
    #: The standard error of the value at either end.
    error: np.ndarray
    #: The index at which the piece starts.
    start: np.ndarray


def _lines(sums: np.ndarray) -> tuple[np.ndarray, ...]:
    """The mean time and value, the slope, and what mean and slope take off the sum of squares."""
    count, weight, t, y, tt, ty = sums
    weight = np.maximum(weight, 1e-9)
    centre, mean = t / weight, y / weight
    covariance = ty - t * mean
    slope = covariance / np.maximum(tt - t * centre, 1e-9) * (count >= _SHORTEST_SLOPE)
    return centre, mean, slope, y * mean, slope * covariance


def _best_cuts(sums: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each point's piece starts and stops, by dynamic programming."""
    rows, size = sums.shape[1], sums.shape[2] - 1
    best, starts = np.zeros((rows, size + 1)), np.zeros((rows, size + 1), int)
    for i in range(1, size + 1):
        within = sums[..., i, None] - sums[..., :i]
        *_, of_mean, of_slope = _lines(within)
        of_mean[within[0] < _SHORTEST_PIECE] = -np.inf
        gains = best[:, :i] + of_mean + np.maximum(of_slope - _SLOPE, 0) - _PIECE
        starts[:, i], best[:, i] = gains.argmax(1), gains.max(1)

    row, end = np.arange(rows), np.full(rows, size)
    start, stop = np.empty((2, rows, size), int)
    for i in reversed(range(size)):
        end = np.where(i < starts[row, end], i + 1, end)
        start[:, i], stop[:, i] = starts[row, end], end
    return start, stop


def _fitted(sums: np.ndarray, known: np.ndarray, start: np.ndarray, stop: np.ndarray) -> Pieces:
    row, t = np.ogrid[: len(known), : known.shape[1]]
    own = sums[:, row, stop] - sums[:, row, start]
    centre, mean, slope, _, of_slope = _lines(own)
    slope = np.where(of_slope > _SLOPE, slope, 0)
    # A line says nothing about the gaps before its first value and after its last.
    following = np.minimum.accumulate(np.where(known, t, t.size)[:, ::-1], axis=1)[:, ::-1]
    preceding = np.maximum.accumulate(np.where(known, t, 0), axis=1)
    ends = following[row, start], preceding[row, stop - 1]
    value, first, last = (mean + slope * (at - centre) for at in (np.clip(t, *ends), *ends))
    return Pieces(value, first, last, np.where(slope, 2, 1) / np.sqrt(own[1]), start)


def partition(values: np.ndarray, errors: np.ndarray) -> Pieces:
    """The pieces with the least penalised sum of squares, or one line if they only follow it."""
    known, t = np.isfinite(values), np.arange(values.shape[1])
    weight, y = np.where(known, errors**-2, 0), np.where(known, values, 0)
    addends = [known, weight, weight * t, weight * y, weight * t * t, weight * t * y]
    sums = np.pad(np.cumsum(addends, axis=2), [(0, 0), (0, 0), (1, 0)])

    pieces = _fitted(sums, known, *_best_cuts(sums))
    line = _fitted(sums, known, np.zeros_like(pieces.start), np.full_like(pieces.start, t.size))
    departure = np.where(known, abs(pieces.value - line.value), 0)
    straight = (weight * departure**2).sum(1, keepdims=True) < _STAIRS * _lines(sums[..., -1:])[-1]
    straight &= (departure < abs(line.last - line.first) / 3).all(1, keepdims=True)
    return Pieces(*(np.where(straight, *pair) for pair in zip(line, pieces, strict=True)))


def spells(evidence: np.ndarray, cost: float) -> np.ndarray:
    """The spells along the last axis that gather most evidence, if each start and end has a cost.

    This is Viterbi's path through two states, of which only the difference need be kept.
    """
    steps = np.ascontiguousarray(np.moveaxis(evidence, -1, 0))
    both = np.stack([steps, steps[::-1]], axis=1)
    lead = np.full(both.shape, -cost)
    for i in range(1, len(both)):
        np.minimum(np.maximum(lead[i - 1] + both[i - 1], -cost), cost, out=lead[i])
    return np.moveaxis(lead[:, 0] + steps + lead[::-1, 1] > 0, 0, -1)
