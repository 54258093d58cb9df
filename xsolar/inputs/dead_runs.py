"""Find the days on which a logger wrote zeros, or repeated one value, in place of the weather.

A *run* is a series of equal values with no other value between them. Up to nine missing days do not
end it. A run is *dead* in these cases:

- It spans five weeks.
- It is shorter, but the days around it vary far too much to explain it. So a record in whole
  degrees, which has few different values, needs a longer run than one in tenths.
- It holds zeros, and no value around it is near zero.

Some values do repeat for weeks, and have rules of their own. Saturated air and a cloudless sky are
never dead. Days without sunshine are dead after five weeks, or after 25 days under a high sun, and
never in the darkest months of high latitudes.

On a dead day, the logger as a whole is *out* if no other input changes either. All inputs are then
dead, even a short run without sunshine, a dry spell or a clear sky.

Whether a day is dead depends only on the `HALO` days on either side of it, so a long record can be
searched in overlapping pieces.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from xsolar.inputs.screening import LIMITS
from xsolar.numerics import kernels

# A run that spans so many days is dead, if it has so many values. The longest dull spell at 136
# stations with sunshine, in a Swiss winter, has 29 days.
_LONG_DAYS, _LONG_VALUES = 35, 24

# The days on either side of a run that it is compared with. Equal values that lie further apart
# than this belong to different runs.
_AROUND = 10

#: The number of days before and after a day that decide whether it is dead.
HALO = _LONG_DAYS - 1 + _AROUND

# A short run is dead if the values around it make it less likely than this.
_LEAST_CHANCE = 1e-9

# Zeros are plausible if the weather around them comes this near to zero, in °C or %.
_NEAR_ZERO = 3.0

# Under this H0, in MJ m-2 d-1, a low sun and the horizon can leave months without sunshine.
_LOW_SUN = 5.0

# Over this H0, so many days without sunshine are dead. Taiwan's winter monsoon gives up to 15.
_HIGH_SUN, _HIGH_SUN_DAYS = 25.0, 25


class _Rule(NamedTuple):
    """How the runs of one role are judged."""

    #: The fewest values of a dead run.
    shortest: int
    #: Runs from this value up are never dead: the value is at the top of its scale, or rejected.
    top: float
    #: Whether zeros are days without sunshine.
    is_sunshine: bool = False


_RULES = {
    "sunshine": _Rule(20, top=23.5, is_sunshine=True),
    "sunshine_fraction": _Rule(20, top=0.95, is_sunshine=True),
    **{role: _Rule(10, top=LIMITS[role].high) for role in ("tmax", "tmin", "tmean")},
    **{role: _Rule(10, top=95) for role in ("humidity", "humidity_max")},
}

#: The roles whose runs can be judged by themselves.
ROLES = tuple(_RULES)

#: These really do repeat for months, so they are dead only in an outage of the whole logger.
COMPANIONS = ("precipitation", "cloud", "soil_temperature")

# In an outage, every input keeps its value for so many days before or after a day.
_STILL_DAYS = 4

#: The fewest values of any dead run.
SHORTEST = min(rule.shortest for rule in _RULES.values())


def find(
    role: str,
    values: np.ndarray,
    h0: Callable[[np.ndarray], np.ndarray] | None = None,
    *,
    scale: float = 1.0,
    offset: float = 0.0,
) -> tuple[np.ndarray, np.ndarray]:
    """Find the dead days of one input.

    Parameters
    ----------
    role
        One of `ROLES`.
    values
        Over (cell, day), on consecutive days, with NaN where a value is missing. They may have any
        type and memory layout, and should not be screened or clipped.
    h0
        ``h0(cells)`` returns H0 in MJ m-2 d-1 over (cell, day), for an array of indices of cells.
        It is called only for sunshine, and only for cells that may have a dead run. Without it,
        days without sunshine are never dead, since they could be polar night.
    scale, offset
        ``values * scale + offset`` is in the role's internal unit: hours, °C or %.

    Returns
    -------
    cells, days
        The indices of the dead values, as from `numpy.nonzero`. Both are usually empty.
    """
    rule = _RULES[role]
    cells = suspects(role, [values])
    if not cells.size:
        return cells, cells
    # The records are put end to end, with enough missing days between them to keep them apart.
    width = values.shape[1] + HALO
    series = np.full((cells.size, width), np.nan)
    series[:, :-HALO] = values[cells]
    day = np.flatnonzero(np.isfinite(series))
    value = series.ravel()[day]
    repeats = np.append(False, (value[1:] == value[:-1]) & (np.diff(day) <= _AROUND))

    edges = np.append(np.flatnonzero(~repeats), day.size)
    long_enough = np.flatnonzero(np.diff(edges) >= rule.shortest)
    start, stop = edges[long_enough], edges[long_enough + 1]
    level = value[start] * scale + offset
    possible = (level >= LIMITS[role].low) & (level < rule.top)
    start, stop = start[possible], stop[possible]
    if not start.size:
        return start, start

    is_zero = value[start] == 0
    sunless = is_zero & rule.is_sunshine
    steps = np.arange(1, _AROUND + 1)
    around = series.ravel()[np.hstack([day[start, None] - steps, day[stop - 1, None] + steps])]
    improbable = _chance_of_repeat(around) ** (stop - start - 1) < _LEAST_CHANCE
    out_of_place = is_zero & ~(abs(around * scale) < _NEAR_ZERO).any(axis=1)
    is_short = day[stop - 1] - day[start] < _LONG_DAYS
    dead_and_short = is_short & ~sunless & (improbable | out_of_place)

    # From here on, arrays have one element for each value in a run.
    run = np.repeat(np.arange(start.size), stop - start)
    day = day[np.arange(run.size) + (stop - np.cumsum(stop - start))[run]]
    row, column = np.divmod(day, width)
    sun = np.zeros(day.size)
    if h0 is not None and sunless.any():
        sun = h0(cells)[row, column]
    dead = dead_and_short[run]
    dead |= _in_span(day, run, ~sunless[run] | (sun >= _LOW_SUN), _LONG_DAYS, _LONG_VALUES)
    dead |= _in_span(day, run, sunless[run] & (sun >= _HIGH_SUN), _HIGH_SUN_DAYS, rule.shortest)
    return cells[row[dead]], column[dead]


def suspects(role: str, pieces: Sequence[np.ndarray], *, compiled: bool = False) -> np.ndarray:
    """Return the indices of the cells that may have a dead run. This is much faster than `find`.

    ``pieces`` are arrays over (cell, step) that follow each other in time. They are cut into blocks
    of half the shortest run, so that any run covers a block in which all values are equal.
    """
    size, has_flat_block = _RULES[role].shortest // 2, kernels.load(compiled).has_flat_block
    flat = np.zeros(len(pieces[0]), bool)
    for values in pieces:
        steps = values.shape[1]
        if steps >= size:
            flat |= has_flat_block(values, size)
        if steps % size:
            flat |= has_flat_block(values[:, -size:], min(size, steps))
    return np.flatnonzero(flat)


def is_still(values: np.ndarray) -> np.ndarray:
    """Mark the days that are missing, or whose value holds for some days before or after them.

    ``values`` and the result are over (cell, day).
    """
    changed_before, changes_after = np.zeros((2, *values.shape), bool)
    for lag in range(1, _STILL_DAYS + 1):
        differs = abs(values[:, lag:] - values[:, :-lag]) > 0  # false beside a missing day
        changed_before[:, lag:] |= differs
        changes_after[:, :-lag] |= differs
    return ~(changed_before & changes_after)


def held_value(head: np.ndarray, tail: np.ndarray) -> np.ndarray:
    """Return the one value with which each cell's record both starts and ends, or else NaN.

    Such a value was most likely put there on purpose, unless it is zero. ``head`` and ``tail`` are
    the first and the last `HALO` steps, over (cell, step).
    """
    extremes = [f.reduce(end, axis=1) for end in (head, tail) for f in (np.fmin, np.fmax)]
    value = extremes[0].astype(float)
    return np.where((np.ptp(extremes, axis=0) == 0) & (value != 0), value, np.nan)


def _chance_of_repeat(around: np.ndarray) -> np.ndarray:
    """Estimate the probability that a day repeats the one before, from values over (run, day).

    Among k equally likely values it would be 1 / k. It is doubled because weather persists.
    """
    distinct = 1 + (np.diff(np.sort(around, axis=1), axis=1) > 0).sum(axis=1)
    return np.minimum(2 / distinct, 1)


def _in_span(
    day: np.ndarray, run: np.ndarray, eligible: np.ndarray, days: int, values: int
) -> np.ndarray:
    """Mark the values in any stretch of one run that spans ``days`` and holds enough ``values``.

    The arrays are over (value,): its rising day, the number of its run, and whether it counts.
    """

    def forwards(day: np.ndarray, run: np.ndarray) -> np.ndarray:
        """Mark the shortest such stretch that starts at each value."""
        first = np.arange(day.size)
        last = np.minimum(np.searchsorted(day, day + days - 1), day.size - 1)
        span = day[last] - day + 1
        enough = (run[last] == run) & (span >= days) & (span <= HALO) & (last - first >= values - 1)
        return np.maximum.accumulate(np.where(enough, last, -1)) >= first

    day, run = day[eligible], run[eligible]
    marks = np.zeros_like(eligible)
    marks[eligible] = forwards(day, run) | forwards(-day[::-1], run[::-1])[::-1]
    return marks
