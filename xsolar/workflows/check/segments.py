"""Cut noisy series into level and sloping pieces, by penalised weighted least squares.

This is *optimal partitioning*: dynamic programming finds the cuts that minimise the weighted sum of
squares plus a penalty for each piece. Arrays are over (series, point), and a point's time is its
index.
"""

from typing import NamedTuple

import numpy as np

# The penalties for a piece and for its slope, in variances. Where a step and a slope fit equally
# well, the step wins.
PIECE_PENALTY, SLOPE_PENALTY = 25.0, 30.0

# An outage is a run of so many missing points. Sensors are often replaced during one, and the place
# of a cut there needs no search, so its penalty is lower.
_OUTAGE_POINTS, _OUTAGE_PENALTY = 3, 10.0

# Over fewer points a piece is as likely to be an outlier, and a slope to be a step.
SHORTEST_PIECE, SHORTEST_SLOPE = 2, 18

# Pieces are a staircase along one line if their squared distance from it is under this share of the
# sum of squares that its slope explains. For a single step that share is a third or more.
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


class _Line(NamedTuple):
    """A weighted least-squares line through the points of a piece."""

    mean_time: np.ndarray
    mean_value: np.ndarray
    slope: np.ndarray
    #: What the mean, and then the slope, take off the weighted sum of squares.
    explained_by_mean: np.ndarray
    explained_by_slope: np.ndarray


def _line(sums: np.ndarray) -> _Line:
    """Fit lines from sums of 1, w, w t, w y, w t² and w t y, which lie along the first axis.

    w is a point's weight, t its time and y its value. A piece of few points gets no slope.
    """
    count, weight, t, y, tt, ty = sums
    weight = np.maximum(weight, 1e-9)
    mean_time, mean_value = t / weight, y / weight
    covariance = ty - t * mean_value
    slope = np.where(count >= SHORTEST_SLOPE, covariance / np.maximum(tt - t * mean_time, 1e-9), 0)
    return _Line(mean_time, mean_value, slope, y * mean_value, slope * covariance)


def last_cuts(sums: np.ndarray, penalty: np.ndarray, starts: np.ndarray) -> None:
    """Find, for each i, where the last piece starts in the best partition of the first i points.

    Parameters
    ----------
    sums
        The running sums that `_line` takes, over (sum, series, point + 1). They start with 0.
    penalty
        Of a piece that starts at each point, over (series, point).
    starts
        Integers over (series, point + 1), into which the result is written.
    """
    best = np.zeros(starts.shape)
    for i in range(1, starts.shape[1]):
        within = sums[..., i, None] - sums[..., :i]
        line = _line(within)
        explained = line.explained_by_mean + np.maximum(line.explained_by_slope - SLOPE_PENALTY, 0)
        explained[within[0] < SHORTEST_PIECE] = -np.inf
        scores = best[:, :i] + explained - penalty[:, :i]
        starts[:, i], best[:, i] = scores.argmax(1), scores.max(1)


def _extents(is_start: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the start and the stop of each point's piece, given a mask of the pieces' starts."""
    size = is_start.shape[1]
    index = np.arange(size)
    start = np.maximum.accumulate(np.where(is_start, index, 0), axis=1)
    is_last = np.roll(is_start, -1, axis=1)
    stop = np.minimum.accumulate(np.where(is_last, index + 1, size)[:, ::-1], axis=1)[:, ::-1]
    return start, stop


def _best_starts(sums: np.ndarray, penalty: np.ndarray, compiled: bool) -> np.ndarray:
    """Mark the points at which the pieces of the best partition start."""
    starts = np.zeros(sums.shape[1:], np.int64)
    if compiled:
        from xsolar.workflows.check import segments_compiled

        segments_compiled.last_cuts(sums, penalty, starts)
    else:
        last_cuts(sums, penalty, starts)
    series, size = penalty.shape
    is_start, rows, at = np.zeros(penalty.shape, bool), np.arange(series), np.full(series, size)
    while at.any():
        at = starts[rows, at]
        is_start[rows, at] = True
    return is_start


def _outage_starts(known: np.ndarray) -> np.ndarray:
    """Mark the first point of each outage that has values before and after it."""
    before = np.pad(np.cumsum(known, axis=1), [(0, 0), (1, 0)])[:, :-1]
    soon_after = np.pad(before, [(0, 0), (0, _OUTAGE_POINTS)], mode="edge")[:, _OUTAGE_POINTS:]
    follows_value = np.pad(known, [(0, 0), (1, 0)])[:, :-1]
    return follows_value & (soon_after == before) & (before < known.sum(1, keepdims=True))


def _fitted(sums: np.ndarray, known: np.ndarray, is_start: np.ndarray) -> Pieces:
    """Fit a level, or a line if its slope is worth the penalty, to each piece."""
    row, t = np.ogrid[: len(known), : known.shape[1]]
    start, stop = _extents(is_start)
    first_row, first_point = np.nonzero(is_start)
    of_pieces = sums[:, first_row, stop[is_start]] - sums[:, first_row, first_point]
    line = _line(of_pieces)
    slope = np.where(line.explained_by_slope > SLOPE_PENALTY, line.slope, 0)
    error = np.where(slope, 2, 1) / np.sqrt(of_pieces[1])
    piece = np.cumsum(is_start).reshape(known.shape) - 1
    mean, centre, slope = line.mean_value[piece], line.mean_time[piece], slope[piece]
    # A line says nothing about the gaps before its first value and after its last.
    following = np.minimum.accumulate(np.where(known, t, t.size)[:, ::-1], axis=1)[:, ::-1]
    preceding = np.maximum.accumulate(np.where(known, t, 0), axis=1)
    ends = following[row, start], preceding[row, stop - 1]
    value, first, last = (mean + slope * (at - centre) for at in (np.clip(t, *ends), *ends))
    return Pieces(value, first, last, error[piece], start)


def _explained_by_levels(sums: np.ndarray, is_start: np.ndarray) -> np.ndarray:
    """Return what a level for each piece takes off each series' sum of squares."""
    row, start = np.nonzero(is_start)
    of_pieces = sums[:, row, _extents(is_start)[1][is_start]] - sums[:, row, start]
    return np.bincount(row, _line(of_pieces).explained_by_mean)[:, None]


def partition(values: np.ndarray, errors: np.ndarray, compiled: bool = False) -> Pieces:
    """Cut series into the pieces that have the least penalised sum of squares.

    Pieces that are only a staircase along one line are replaced by that line.

    Parameters
    ----------
    values, errors
        The points, with NaN for gaps, and their standard errors.
    compiled
        Whether to search with numba, which pays for many or long series.
    """
    known, t = np.isfinite(values), np.arange(values.shape[1])
    weight, y = np.where(known, 1 / errors**2, 0), np.where(known, values, 0)
    addends = [known, weight, weight * t, weight * y, weight * t * t, weight * t * y]
    sums = np.pad(np.cumsum(addends, axis=2), [(0, 0), (0, 0), (1, 0)])

    # All cuts within one gap fit alike, so only that at its start is allowed.
    may_start = np.pad(known, [(0, 0), (1, 0)], constant_values=True)[:, :-1]
    at_outage, at_first = _outage_starts(known), np.broadcast_to(t == 0, known.shape)
    penalty = np.select([at_outage, may_start], [_OUTAGE_PENALTY, PIECE_PENALTY], np.inf)
    pieces = _fitted(sums, known, _best_starts(sums, penalty, compiled))

    line, whole = _fitted(sums, known, at_first), _line(sums[..., -1:])
    distance = np.where(known, abs(pieces.value - line.value), 0)
    is_line = (weight * distance**2).sum(1, keepdims=True) < _STAIRS * whole.explained_by_slope
    is_line &= (distance < abs(line.last - line.first) / 3).all(1, keepdims=True)
    # A line also fits a step that happened in an outage, so it must beat levels between outages.
    line_score = whole.explained_by_mean + whole.explained_by_slope - SLOPE_PENALTY
    penalties = _OUTAGE_PENALTY * at_outage.sum(1, keepdims=True)
    is_line &= line_score > _explained_by_levels(sums, at_first | at_outage) - penalties
    return Pieces(*(np.where(is_line, *pair) for pair in zip(line, pieces, strict=True)))
