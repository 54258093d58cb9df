"""Faults of logging: values that are stuck, and values under the wrong date."""

import numpy as np

from xsolar.numerics.nanops import running_mean
from xsolar.workflows.check.segments import spells

# A run of equal values is stuck if it is this unlikely, and has at least so many.
_CHANCE, _SHORTEST_RUN = 1e-7, 4

# How often values repeat by chance is judged on so many values on either side of a run.
_AROUND = 45

# Evidence is a difference of correlations, summed over days. A spell pays for each day, and for
# its start and its end.
_DAILY_COST, _SPELL_COST = 0.05, 9.0


def stuck(radiation: np.ndarray) -> np.ndarray:
    """The runs of equal values that rounding cannot explain. A gap does not end a run."""
    found = np.zeros(radiation.shape, bool)
    for row, marks in zip(radiation, found, strict=True):
        days = np.flatnonzero(np.isfinite(row))
        padded = np.concatenate([[np.nan], row[days], [np.nan]])
        edges = np.flatnonzero(padded[1:] != padded[:-1])
        lengths = np.diff(edges)
        for run in np.flatnonzero(lengths >= _SHORTEST_RUN):
            around = np.r_[lengths[max(run - _AROUND, 0) : run], lengths[run + 1 :][:_AROUND]]
            # Other stuck runs must not excuse this one, so each counts as a short run at most.
            repeats = np.minimum(around - 1, _SHORTEST_RUN).sum()
            chance = (repeats + 1) / (repeats + around.size + 5)
            marks[days[edges[run] : edges[run + 1]]] = chance ** (lengths[run] - 1) < _CHANCE
    return found


def anomaly(clearness: np.ndarray) -> np.ndarray:
    """Each day against the days around it, in their standard deviations."""
    change = clearness - running_mean(clearness, 15)
    return change / np.sqrt(running_mean(change**2, 31) + 0.02**2)


def later(values: np.ndarray, days: int) -> np.ndarray:
    """The values of so many days later, which is 1 or -1."""
    padded = np.pad(values, [(0, 0), (1, 1)], constant_values=np.nan)
    return padded[:, 1 + days : padded.shape[1] - 1 + days]


def delay(clearness: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """1 where the values match the day before better than their own, and -1 for the day after."""
    measured, today = anomaly(clearness), anomaly(expected)
    gains = [measured * (later(today, -days) - today) - _DAILY_COST for days in (1, -1)]
    # A gap is very slight evidence against, so that a spell does not reach into it on a tie.
    late, early = spells(np.nan_to_num(np.clip(gains, -3, 3), nan=-1e-3), _SPELL_COST)
    return late.astype(np.int8) - early
