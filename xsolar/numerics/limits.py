"""Judge values against their limits, in one sweep, and count the verdicts."""

from typing import NamedTuple

import numpy as np

from xsolar.numerics.compiled import Kernel

#: The bits of a verdict. A good value has none.
MISSING, TOO_LOW, TOO_HIGH, INCONSISTENT = 1, 2, 4, 8

_LARGEST = float(np.finfo(float).max)


class Limits(NamedTuple):
    """Values outside low…high fail. Those that pass are then moved into floor…ceiling."""

    low: float = -_LARGEST
    high: float = _LARGEST
    floor: float = -_LARGEST
    ceiling: float = _LARGEST


@Kernel
def _judge(values: np.ndarray, base: np.ndarray, limits: Limits, verdict: np.ndarray) -> None:
    low, high, floor, ceiling = limits
    for cell in range(values.shape[0]):
        row, out, above = values[cell], verdict[cell], base[min(cell, base.shape[0] - 1)]
        for i in range(row.size):
            value, top = row[i], above[i]
            bits = (value < low) * TOO_LOW + (value > top + high) * TOO_HIGH
            out[i] = bits + (np.isnan(value) | np.isnan(top)) * MISSING
            moved = floor if value < floor else top + ceiling if value > top + ceiling else value
            row[i] = value if bits else moved


@Kernel
def _tally(
    used: np.ndarray, verdict: np.ndarray, lit: np.ndarray, edges: np.ndarray, out: np.ndarray
) -> None:
    for cell, group in np.ndindex(used.shape[0], edges.size - 1):
        run = slice(edges[group], edges[group + 1])
        taken, bits, day = used[cell, run], verdict[cell, run], lit[cell, run]
        good = there = by_day = 0
        for i in range(taken.size):
            present = bits[i] & MISSING == 0
            good += taken[i]
            there += present
            by_day += present & day[i]
        out[0, cell, group], out[1, cell, group], out[2, cell, group] = good, there, by_day


def tally(used: np.ndarray, verdict: np.ndarray, lit: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Count the samples used, present, and both present and lit, over (count, cell, group)."""
    out = np.empty((3, used.shape[0], edges.size - 1))
    _tally(used, verdict, lit, edges, out)
    return out


def judge(values: np.ndarray, limits: Limits, base: np.ndarray | None = None) -> np.ndarray:
    """The verdict on each of ``values`` (cell, sample), which are moved in place.

    ``high`` and ``ceiling`` count from ``base``, if given. Where that is NaN, the value is missing.
    """
    verdict = np.empty(values.shape, np.uint8)
    base = np.zeros((1, values.shape[1])) if base is None else base
    _judge(values, base, Limits(*map(float, limits)), verdict)
    return verdict
