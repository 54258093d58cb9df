"""Sums of the errors of estimates: all that the metrics need, in a form that merges."""

from typing import NamedTuple

import numpy as np

from xsolar.numerics.samples import ONE, SEASONS

# Positions along the last axis. m is the measurement, e its error and p = e/m. Each season has a
# count and a sum of (e/H0)². AGREEMENT is the denominator of Willmott's index.
# So have its dull and its clear days, which count by their weights from `skies`.
N, M, MM, ZEROS, E, EE, EM, ABS_E, P, ABS_P, AGREEMENT = range(11)
DULL_N, DULL_KK, CLEAR_N, CLEAR_KK, SEASON_N, SEASON_KK, P_MIN = range(11, 36, len(SEASONS))
P_MAX = P_MIN + 1
SUMS = P_MAX + 1

SKIES = ("dull", "mixed", "clear")

#: The estimated clearness at which a sky starts to be dull or clear, and at which it is wholly so.
#: Saved fits rest on these.
DULL, CLEAR = (0.26, 0.22), (0.64, 0.68)

#: Stands for infinity, which the compiled loops must never meet.
HUGE = 1e300

#: The sums over no samples.
NOTHING = np.array([*[0] * P_MIN, HUGE, -HUGE])


class Estimates(NamedTuple):
    """Linear models of some columns, as `Samples` has them. What they give is never stored."""

    values: np.ndarray
    columns: np.ndarray
    #: Over (cell, group, model, coefficient), with the intercept first. NaN passes a model over.
    #: A single group stands for all.
    coefficients: np.ndarray
    #: Whether the models give a fraction of H0, and whether to hold radiation within 0…H0.
    of_h0: bool = False
    clip: bool = False

    @classmethod
    def given(cls, values: np.ndarray, exist: np.ndarray) -> "Estimates":
        """Values that are made already. ``exist`` (cell, group) is False where there are none."""
        coefficients = np.where(exist[..., None, None], [0.0, 1.0], np.nan)
        return cls(values[None], np.array([[0, ONE]]), coefficients)


class Wanted(NamedTuple):
    """Whether to take the time for ABS_P and AGREEMENT, and for the skies."""

    absolutes: bool = True
    skies: bool = False


def skies(clearness: np.ndarray) -> list[np.ndarray]:
    """How far an estimate's sky is dull, mixed and clear. The three weights add up to 1."""
    dull, clear = (np.clip((clearness - a) / (b - a), 0, 1) for a, b in (DULL, CLEAR))
    return [dull, 1 - dull - clear, clear]


def total(sums: np.ndarray, axis: int) -> np.ndarray:
    """The sums of several sets of samples together."""
    out = sums.sum(axis)
    out[..., P_MIN], out[..., P_MAX] = sums[..., P_MIN].min(axis), sums[..., P_MAX].max(axis)
    return out


def merge(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return total(np.stack([first, second]), axis=0)
