"""Judge values against their limits, in one sweep, and count the verdicts."""

from typing import NamedTuple

import numpy as np

from xsolar.numerics.compiled import Kernel
from xsolar.numerics.layout import Table, spell_row

#: The bits of a verdict. A good value has none.
MISSING, TOO_LOW, TOO_HIGH, INCONSISTENT, DARK = 1, 2, 4, 8, 16

_LARGEST = float(np.finfo(float).max)


class Limits(NamedTuple):
    """Values outside low…high fail. Those that pass are then moved into floor…ceiling."""

    low: float = -_LARGEST
    high: float = _LARGEST
    floor: float = -_LARGEST
    ceiling: float = _LARGEST
    #: A base of this or less is dark.
    dark: float = -_LARGEST


@Kernel
def _judge(
    values: np.ndarray, base: Table, limits: Limits, relative: bool, verdict: np.ndarray
) -> None:
    low, high, floor, ceiling, dark = limits
    above = np.empty(values.shape[1])
    for cell in range(len(values)):
        spell_row(base, cell, above)
        row, out = values[cell], verdict[cell]
        for i in range(row.size):
            value, top = row[i], above[i]
            bits = (value < low) * TOO_LOW + (value > top + high) * TOO_HIGH
            out[i] = bits + (np.isnan(value) | np.isnan(top)) * MISSING + (top <= dark) * DARK
            moved = floor if value < floor else top + ceiling if value > top + ceiling else value
            value = value if bits else moved
            row[i] = value / top if relative else value


def judge(values: np.ndarray, limits: Limits, base: Table | None, relative: bool) -> np.ndarray:
    """The verdict on each of ``values`` (cell, sample), which are moved in place.

    ``high`` and ``ceiling`` count from ``base``, if there is one. Where it is NaN the value is
    missing. If ``relative``, the values become fractions of it.
    """
    if base is None:
        base = Table.of(np.zeros((1, values.shape[1])))._replace(rows=np.zeros(len(values), int))
    verdict = np.empty(values.shape, np.uint8)
    _judge(values, base, Limits(*map(float, limits)), relative, verdict)
    return verdict


@Kernel
def _tally(used: np.ndarray, verdict: np.ndarray, edges: np.ndarray, out: np.ndarray) -> None:
    for cell, group in np.ndindex(used.shape[0], edges.size - 1):
        run = slice(edges[group], edges[group + 1])
        taken, bits = used[cell, run], verdict[cell, run]
        good = present = by_day = 0
        for i in range(taken.size):
            good += taken[i]
            present += bits[i] & MISSING == 0
            by_day += bits[i] & (MISSING | DARK) == 0
        out[0, cell, group], out[1, cell, group], out[2, cell, group] = good, present, by_day


def tally(used: np.ndarray, verdict: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Count the samples used, present, and present but not dark, over (count, cell, group)."""
    out = np.empty((3, used.shape[0], edges.size - 1))
    _tally(used, verdict, edges, out)
    return out
