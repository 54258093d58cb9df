"""`segments.last_cuts` as a loop for numba. It is imported only for large jobs."""

import numpy as np

from xsolar.numerics.kernels.compiled.compiler import Cached
from xsolar.workflows.check import segments


def last_cuts(sums: np.ndarray, penalty: np.ndarray, starts: np.ndarray) -> None:
    """Write into ``starts`` where the last piece begins in the best partition of each prefix.

    This is `segments.last_cuts` as a compiled loop, with the same arguments.
    """
    # numba's cache would not notice a change to constants of another file, so they are passed.
    limits = segments.SLOPE_PENALTY, segments.SHORTEST_PIECE, segments.SHORTEST_SLOPE
    _last_cuts(np.ascontiguousarray(sums), penalty, *map(float, limits), starts)


@Cached
def _last_cuts(
    sums: np.ndarray,
    penalty: np.ndarray,
    slope_penalty: float,
    shortest_piece: float,
    shortest_slope: float,
    starts: np.ndarray,
) -> None:
    """Score the starts in a loop that uses vector instructions, and then find the best one."""
    size = penalty.shape[1]
    before, scores = np.empty(size + 1), np.empty(size)
    for row in range(len(penalty)):
        n, w, wt = sums[0, row], sums[1, row], sums[2, row]
        wy, wtt, wty = sums[3, row], sums[4, row], sums[5, row]
        # The best score of the points before a start, less the penalty of that start.
        before[0] = -penalty[row, 0]
        best = 0
        for i in range(1, size + 1):
            for j in range(i):
                count, t, y = n[i] - n[j], wt[i] - wt[j], wy[i] - wy[j]
                inverse = 1 / max(w[i] - w[j], 1e-9)
                covariance = wty[i] - wty[j] - t * y * inverse
                variance = max(wtt[i] - wtt[j] - t * t * inverse, 1e-9)
                by_slope = max(covariance * covariance / variance - slope_penalty, 0.0)
                score = before[j] + y * y * inverse + (by_slope if count >= shortest_slope else 0.0)
                scores[j] = score if count >= shortest_piece else -np.inf
            # The start that was best for one point fewer is seldom beaten, so count its rivals.
            top, rivals = scores[best], 0
            for j in range(i):
                rivals += scores[j] >= top
            if rivals > 1:
                best = int(np.argmax(scores[:i]))
            starts[row, i] = best
            if i < size:
                before[i] = scores[best] - penalty[row, i]
