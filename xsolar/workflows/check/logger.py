"""Faults of logging: radiation that is stuck at one value, or stored under the wrong date.

Arrays are over (station, day), on consecutive days, with NaN for gaps.
"""

import numpy as np

from xsolar.numerics.nanops import running_mean

# A run of equal values is stuck if it is this unlikely, and has at least so many.
_CHANCE, _SHORTEST_RUN = 1e-7, 4

# How often values repeat by chance is judged on so many runs on either side of a run.
_AROUND = 45

# The evidence for a wrong date is a difference of correlations, summed over days. From that of a
# spell, so much is taken for each day, and so much for its start and again for its end.
_DAILY_COST, _SPELL_COST = 0.05, 9.0


def stuck(radiation: np.ndarray) -> np.ndarray:
    """Mark the runs of equal values that rounding cannot explain. A gap does not end a run."""
    is_stuck = np.zeros(radiation.shape, bool)
    for row, marks in zip(radiation, is_stuck, strict=True):
        days = np.flatnonzero(np.isfinite(row))
        values = row[days]
        if not (values[_SHORTEST_RUN - 1 :] == values[: 1 - _SHORTEST_RUN]).any():
            continue
        padded = np.concatenate([[np.nan], values, [np.nan]])
        edges = np.flatnonzero(padded[1:] != padded[:-1])
        lengths = np.diff(edges)
        for run in np.flatnonzero(lengths >= _SHORTEST_RUN):
            around = np.r_[lengths[max(run - _AROUND, 0) : run], lengths[run + 1 :][:_AROUND]]
            # Other stuck runs must not excuse this one, so each counts as a short run at most.
            repeats = np.minimum(around - 1, _SHORTEST_RUN).sum()
            chance = (repeats + 1) / (repeats + around.size + 5)
            marks[days[edges[run] : edges[run + 1]]] = chance ** (lengths[run] - 1) < _CHANCE
    return is_stuck


def anomaly(clearness: np.ndarray) -> np.ndarray:
    """Return each day's difference from the 15 around it, in local standard deviations."""
    change = clearness - running_mean(clearness, 15).astype(clearness.dtype)
    return change / np.sqrt(running_mean(change**2, 31).astype(clearness.dtype) + 0.02**2)


def later(values: np.ndarray, days: int) -> np.ndarray:
    """Return the values of so many days later, which is 1 or -1."""
    padded = np.pad(values, [(0, 0), (1, 1)], constant_values=np.nan)
    return padded[:, 1 + days : padded.shape[1] - 1 + days]


def spells(evidence: np.ndarray, cost: float) -> np.ndarray:
    """Mark the spells along the last axis with the most evidence, less a cost for each end.

    This is Viterbi's path through two states, in a spell or out of one. Only the lead of the first
    state over the second need be kept, once going forwards and once going backwards.
    """
    steps = np.ascontiguousarray(np.moveaxis(evidence, -1, 0))
    both = np.stack([steps, steps[::-1]], axis=1)
    lead = np.full(both.shape, -cost)
    for i in range(1, len(both)):
        np.minimum(np.maximum(lead[i - 1] + both[i - 1], -cost), cost, out=lead[i])
    return np.moveaxis(lead[:, 0] + steps + lead[::-1, 1] > 0, 0, -1)


def delay(clearness: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """Return by how many days the measured clearness lags the expected one: 1, 0 or -1."""
    measured, today = anomaly(clearness), anomaly(expected)
    lags = np.zeros(clearness.shape, np.int8)
    for days in (1, -1):
        evidence = np.clip(measured * (later(today, -days) - today) - _DAILY_COST, -3, 3)
        # A gap is very slight evidence against, so that a spell does not extend into it on a tie.
        evidence[np.isnan(evidence)] = -1e-3
        # Few stations have any stretch of days whose evidence pays for both ends of a spell.
        total = np.cumsum(evidence, axis=1)
        best = (total - np.minimum.accumulate(total, axis=1).clip(max=0)).max(axis=1)
        if (rows := np.flatnonzero(best > 2 * _SPELL_COST)).size:
            lags[rows] += np.int8(days) * spells(evidence[rows], _SPELL_COST)
    return lags
