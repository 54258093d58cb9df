"""The sums of a model's errors, from which `metrics` computes every score.

The kernels' `errors` makes the sums, as an array whose last axis has the positions named below.
Sums of separate samples can be merged, so a record can be scored a piece at a time.

Here m is the measured radiation and e the estimate less m, both in MJ m-2 d-1.

=========== ======================================================================================
Position    Sum over the good samples
=========== ======================================================================================
N           1, which counts them
M, MM       m and m²
ZEROS       1 where m is 0
E, EE, EM   e, e² and e·m
ABS_E       The absolute value of e
P, ABS_P    The relative error e/m, and its absolute value
AGREEMENT   (abs(estimate − c) + abs(m − c))² for the mean measurement c, as in Willmott's index
DULL_N      The weight of a dull sky, from `skies`
DULL_KK     That weight times (e/H0)², the squared error of clearness
CLEAR_N     The weight of a clear sky
CLEAR_KK    That weight times (e/H0)²
SEASON_N    1
SEASON_KK   (e/H0)²
P_MIN       No sum, but the lowest e/m
P_MAX       No sum, but the highest e/m
=========== ======================================================================================

Each of DULL_N to SEASON_KK is the first of four positions, one for each of the `SEASONS`.
"""

from typing import NamedTuple

import numpy as np

from xsolar.numerics.samples import ONE, SEASONS

# The kernels write to runs of these positions, so their order matters.
N, M, MM, ZEROS, E, EE, EM, ABS_E, P, ABS_P, AGREEMENT = range(11)
DULL_N, DULL_KK, CLEAR_N, CLEAR_KK, SEASON_N, SEASON_KK, P_MIN = range(11, 36, len(SEASONS))
P_MAX = P_MIN + 1

#: The length of the axis of sums.
SUMS = P_MAX + 1

#: Stands for infinity, since some compiled loops assume that all numbers are finite.
HUGE = 1e300

#: The sums over no samples. Merging them with others changes nothing.
NOTHING = np.append(np.zeros(P_MIN), [HUGE, -HUGE])

#: The classes of sky that have prediction intervals of their own.
SKIES = ("dull", "mixed", "clear")

#: The estimated clearness at which a sky starts to count as dull, and at which it is wholly dull.
#: The spreads in saved fits were measured with these values, so they cannot change.
DULL = (0.26, 0.22)

#: The estimated clearness at which a sky starts to count as clear, and at which it is wholly clear.
#: Saved fits depend on these values too.
CLEAR = (0.64, 0.68)


class Estimates(NamedTuple):
    """The estimates that are to be scored, described as linear models of some columns.

    The kernels evaluate the models as they sum, so the estimates of many models are never stored.
    """

    #: Over (row, cell, sample), like `Samples.values`.
    values: np.ndarray
    #: Over (column, 2): the two rows whose product is each column, as from `Samples.indices`.
    columns: np.ndarray
    #: Over (cell, group, model, coefficient), with the intercept first. A model whose intercept is
    #: NaN is skipped. If there is a single group, its coefficients serve all groups.
    coefficients: np.ndarray
    #: Whether the models give clearness, which is then multiplied by H0.
    of_h0: bool = False
    #: Whether to clip the estimated radiation to 0…H0.
    clip: bool = False

    @classmethod
    def given(cls, values: np.ndarray, exist: np.ndarray) -> "Estimates":
        """Describe estimates that are already computed, as the single model 0 + 1·``values``.

        ``values`` is over (cell, sample). ``exist`` is over (cell, group), and is False for the
        groups that have no estimates.
        """
        coefficients = np.where(exist[..., None, None], [0.0, 1.0], np.nan)
        return cls(values[None], np.array([[0, ONE]]), coefficients)


class OptionalSums(NamedTuple):
    """Which of the costlier sums to make. Those that are not wanted stay 0."""

    #: ABS_P and AGREEMENT.
    absolutes: bool = True
    #: DULL_N, DULL_KK, CLEAR_N and CLEAR_KK.
    skies: bool = False


def skies(clearness: np.ndarray) -> list[np.ndarray]:
    """Return the weights with which an estimated clearness counts as dull, mixed and clear.

    The three arrays have the shape of ``clearness``, and add up to 1. They change linearly across
    `DULL` and `CLEAR`, so that a prediction interval does not jump from one class to the next.
    """
    dull, clear = (
        np.clip((clearness - start) / (full - start), 0, 1) for start, full in (DULL, CLEAR)
    )
    return [dull, 1 - dull - clear, clear]


def total(sums: np.ndarray, axis: int) -> np.ndarray:
    """Merge the sets of sums that lie along ``axis``, which counts from the first axis."""
    out = sums.sum(axis)
    out[..., P_MIN] = sums[..., P_MIN].min(axis)
    out[..., P_MAX] = sums[..., P_MAX].max(axis)
    return out


def merge(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return the sums of two sets of samples together, from those of each."""
    return total(np.stack([first, second]), axis=0)
