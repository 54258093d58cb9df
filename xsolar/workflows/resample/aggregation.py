"""The arithmetic of daily(): one variable's days, from a block of its steps. Time is the first
axis.

`Recipe`, at the end, is the entry point. Before it come the functions that tell how much of a day's
sun the gaps miss, and the tests for running totals.
"""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from xsolar.advice import option
from xsolar.engine.periods import Check, needed
from xsolar.errors import InputError
from xsolar.inputs import screening
from xsolar.inputs.units import Conversion

Array = np.ndarray

#: The sine of the sun's elevation, as a share of that at noon, below which a gap counts as night.
#: A fifth of a percent of the day's energy arrives then.
_DUSK = 0.06

#: The share of the sine at noon above which even an overcast sky gives a reading.
_BROAD_DAY = 0.15

#: The most that an instrument reads in the dark, as a daily rate: 12 W m-2, or 4 % of the time.
_FAINT = 1.0

# On local clocks the sun culminates between these hours.
_LOCAL_NOONS = (11.0, 14.0)


class SunPositions(NamedTuple):
    """The sun's path on some days.

    ``latitude`` (degrees) and ``declination`` (radians) have shape (days, 1). ``hours`` has the
    middle of each of a day's intervals.
    """

    latitude: Array
    declination: Array
    hours: Array

    def heights(self, noon: Array | float) -> tuple[Array, Array, Array]:
        """Return the sine of the sun's elevation at its highest, in the middle and at its lowest in
        each interval.

        Each has shape (days, intervals). ``noon`` is the hour of solar noon.
        """
        away, half = abs((self.hours - noon + 12) % 24 - 12), 12 / self.hours.size
        high, middle, low = (self.height(np.clip(away + d, 0, 12)) for d in (-half, 0, half))
        return high, middle, low

    def height(self, hours_from_noon: Array | float) -> Array:
        """Return the sine of the sun's elevation so many hours from solar noon."""
        latitude, declination = np.radians(self.latitude), self.declination
        swing = np.cos(latitude) * np.cos(declination)
        return np.sin(latitude) * np.sin(declination) + swing * np.cos(hours_from_noon * np.pi / 12)


def noon_at_greenwich(year_angle: Array) -> Array:
    """The hour of UTC at which the sun culminates at 0° E (Spencer 1971)."""
    cos, sin = np.cos(year_angle), np.sin(year_angle)
    late = 0.001868 * cos - 0.032077 * sin - 0.014615 * (2 * cos**2 - 1) - 0.081698 * sin * cos
    return 12 - late * 12 / np.pi


def _covered_share(rates: Array, weights: Array) -> Array:
    """Return the share of each row's weight that lies where ``rates`` has a value.

    It is 1 if all weights are zero, as in polar night, and NaN if the weights are.
    """
    whole = weights.sum(1)
    return np.where(whole == 0, 1, 1 - (weights * np.isnan(rates)).sum(1) / whole)


def _centre_of_light(lit: Array, hours: Array) -> Array:
    """Return the circular mean of the ``hours`` that are ``lit``, with shape (days, 1), or NaN."""
    angle = np.angle(lit @ np.exp(1j * np.pi / 12 * hours))
    return np.where(lit.any(1), angle * 12 / np.pi, np.nan)[:, None]


def radiation_coverage(rates: Array, sky: SunPositions, utc_noon: Array, utc_known: bool) -> Array:
    """Return the share of each day's H0 that falls in intervals with a value.

    H0 is integrated over each interval by Simpson's rule. That needs the hour of noon. The one in
    UTC is tried first and then, unless ``utc_known``, the centre of the day's light. The first is
    taken that gives neither light at night nor darkness in broad day.

    Parameters
    ----------
    rates : ndarray of shape (days, intervals)
        Radiation in MJ m-2 d-1, with NaN in the gaps.
    sky : SunPositions
        The sun's path on those days.
    utc_noon : ndarray of shape (days, 1)
        The hour of solar noon if the stamps are UTC, or NaN without a longitude.
    utc_known : bool
        Whether the stamps are known to be UTC.

    Returns
    -------
    ndarray of shape (days,)
        From 0 to 1, or NaN where the values contradict the sun's position.
    """
    noons = [(utc_noon, _DUSK)]
    if not utc_known:
        noons += [(_centre_of_light(rates > least, sky.hours), 0.0) for least in (0, _FAINT)]
    coverage, top = np.full(len(rates), np.nan), sky.height(0)
    for noon, dusk in noons:
        high, middle, low = sky.heights(noon)
        light_at_night = (high <= 0) & (rates > _FAINT)
        dark_by_day = (low > _BROAD_DAY * top) & (rates <= 0)
        simpson = high.clip(0) + 4 * middle.clip(0) + low.clip(0)
        share = _covered_share(rates, np.where(high <= dusk * top, 0, simpson))
        settled = np.isfinite(coverage) | (light_at_night | dark_by_day).any(1)
        coverage = np.where(settled, coverage, share)
    return coverage


def sunshine_coverage(rates: Array, sky: SunPositions, utc_noon: Array, utc_known: bool) -> Array:
    """Return the share of each day's daylight that falls in intervals with a value.

    A day without sunshine does not show where noon is. So unless ``utc_known``, an interval counts
    as night only if it is night both in UTC and on a local clock.

    Parameters
    ----------
    rates : ndarray of shape (days, intervals)
        Sunshine in hours per day, with NaN in the gaps.
    sky : SunPositions
        The sun's path on those days.
    utc_noon : ndarray of shape (days, 1)
        The hour of solar noon if the stamps are UTC, or NaN without a longitude.
    utc_known : bool
        Whether the stamps are known to be UTC.

    Returns
    -------
    ndarray of shape (days,)
        From 0 to 1, or NaN where the values contradict the sun's position.
    """
    noons: list[Array | float] = [utc_noon, *(() if utc_known else _LOCAL_NOONS)]
    high = np.maximum.reduce([sky.heights(noon)[0] for noon in noons])
    coverage = _covered_share(rates, np.heaviside(high - _DUSK * sky.height(0), 0))
    return np.where(((high <= 0) & (rates > _FAINT)).any(1), np.nan, coverage)


# Two tests of whether values are running totals since midnight: one for values that are taken to
# be so, and one for values that are taken to be amounts. Each has a `signs_in_` function, which
# gives a few numbers for each day of a block, and a `judge_` function, which gets those numbers
# reduced over the whole record. So the verdict does not depend on the chunks.

#: How many numbers a `signs_in_` function gives for each day.
SIGNS = 4


def _noise(previous: Array, per_day: int) -> Array:
    """By how much packing may lower a running total, in MJ m-2, mm or h."""
    return 0.02 * (1 + abs(previous)) * min(24 / per_day, 1) ** 2


def _highest_by_day(*signs: Array) -> Array:
    """Take the maximum of each array over all but its first axis. The shape is (days, arrays)."""
    return np.stack([sign.reshape(len(sign), -1).max(1) for sign in signs], axis=1).astype(float)


def signs_in_totals(totals: Array, previous: Array, at_midnight: Array) -> Array:
    """Find how running totals behave on each day, for `judge_totals`.

    The arguments have shape (days, intervals, *cells). They are the totals, the total of the step
    before, and whether a step starts at midnight. The result has shape (days, 4), and is 1 where in
    some cell a total above zero meets midnight, starts again there, stays unchanged there, and
    falls during the day.
    """
    due = at_midnight & (previous > 0) & np.isfinite(totals)
    falls = ~at_midnight & (previous - totals > _noise(previous, totals.shape[1]))
    return _highest_by_day(due, due & (totals < previous), due & (totals == previous), falls)


def judge_totals(name: Hashable, role: str, days_with_sign: Array) -> None:
    """Refuse totals that never start again, or that fall during the day."""
    midnights, restarts, unchanged, falls = days_with_sign
    # One wet night proves nothing. But no hour repeats the radiation of the whole day before it.
    if not restarts and (midnights >= 3 or (unchanged and role == "radiation")):
        raise InputError(
            f"{name!r} was taken for running totals that start again at midnight, but it carries "
            "on from day to day. If it is a counter or a forecast's total, take its differences "
            'first, as with ds.diff("time") or ds.diff("step"); if it is not, pass '
            + option("running_totals", False)
            + "."
        )
    if falls:
        raise InputError(
            f"{name!r} was taken for running totals that start again at midnight, as ERA5-Land's "
            "do, but it falls during the day. If each value is the amount of its own step, pass "
            + option("running_totals", False)
            + ". If the totals start at another hour, shift the time axis so "
            "that it is midnight, and shift it back with " + option("utc_offset") + "."
        )


def signs_in_amounts(role: str, amounts: Array) -> Array:
    """Find what makes amounts of shape (days, intervals, *cells) look like running totals.

    The result, for `judge_amounts`, has shape (days, 4). It holds the last interval in which a
    value falls, minus the first such interval, whether values hold or rise for a quarter of the
    day, and whether one is too large for a single step. The first interval is negated so that the
    maximum over days reduces all four.
    """
    per_day, previous = amounts.shape[1], amounts[:, :-1]
    change, noise = amounts[:, 1:] - previous, _noise(previous, per_day)
    falls = (change < -noise).any(tuple(range(2, amounts.ndim)))
    last, first = (np.where(falls, way * np.arange(per_day - 1), -np.inf) for way in (1, -1))
    held = (previous > 5 * noise) & (change >= -noise)
    builds_up = (held.sum(1) >= max(2, per_day / 4)) & (held & (change > noise)).any(1)
    # The sunshine of a clear day also rises, holds and falls once, but within its steps.
    most = 1.05 * 24 / per_day if role == "sunshine" else 0
    return _highest_by_day(last, first, builds_up, amounts > most)


def judge_amounts(name: Hashable, highest: Array) -> None:
    """Refuse amounts that fall at one time of day at most, and rise for a quarter of some day."""
    last_fall, negated_first_fall, builds_up, too_much = highest
    if last_fall <= -negated_first_fall and builds_up and too_much:
        raise InputError(
            f"{name!r} builds up through the day like a running total, as in ERA5-Land. If it is "
            "one, pass "
            + option("running_totals", True)
            + "; if each value is the amount of its own step, "
            + option("running_totals", False)
            + "."
        )


#: The roles that are zero at night, each with the function that gives its coverage of a day.
SOLAR = {"radiation": radiation_coverage, "sunshine": sunshine_coverage}

# A thermopile reads below zero as it cools to the night sky, but not by 50 W m-2.
_LOWEST_RADIATION = -50 * 0.0864


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """How to make days of one variable. ``role`` is "" for a user's own."""

    name: Hashable
    role: str
    conversion: Conversion
    #: "mean", "maximum" or "minimum". The sum of amounts is the mean of their daily rates.
    method: str
    #: Whether a value is the amount of its interval.
    amounts: bool
    #: Whether the values are totals since midnight. None means no, but only by assumption.
    running_totals: bool | None
    #: The middle of each of a day's intervals.
    hours: Array
    min_coverage: float
    utc_known: bool

    @property
    def check(self) -> Check | None:
        """The test of the values against what was settled or assumed about running totals."""
        if not self.amounts or self.running_totals is False or self.hours.size == 1:
            return None
        if self.running_totals:
            judge = partial(judge_totals, self.name, self.role)
            return Check(self._signs, SIGNS, np.sum, judge)
        judge = partial(judge_amounts, self.name)
        return Check(self._signs, SIGNS, np.max, judge)

    def _signs(self, day: Array, slot: Array, values: Array, *more: Array) -> Array:
        """Return the signs of running totals in a block. The arguments are those of `__call__`."""
        if self.running_totals:
            return signs_in_totals(*self._totals(day, slot, values, *more[:3]))
        amounts = self._screened(self._by_day(day, slot, values))
        return signs_in_amounts(self.role, amounts)

    def _by_day(self, day: Array, slot: Array, values: Array) -> Array:
        """Values in the internal unit, as (day, interval, *cells) with NaN for absent steps."""
        days, row = np.unique(day, return_inverse=True)
        shape = (days.size, self.hours.size, *values.shape[1:])
        values = np.multiply(values, self.conversion.scale, dtype=float) + self.conversion.offset
        if len(values) == days.size * self.hours.size:
            return values.reshape(shape)
        grid = np.full(shape, np.nan)
        grid[row.ravel(), slot.ravel()] = values
        return grid

    def _totals(self, day: Array, slot: Array, *arrays: Array) -> tuple[Array, Array, Array]:
        """Arrange totals by day, with the totals one step earlier and the steps that start at
        midnight.
        """
        totals, previous, follows, at_midnight = (self._by_day(day, slot, a) for a in arrays)
        return totals, np.where(follows > 0, previous, np.nan), at_midnight > 0

    def __call__(self, day: Array, slot: Array, values: Array, *more: Array) -> Array:
        """Make the days of a block.

        Parameters
        ----------
        day, slot : ndarray of shape (steps, 1, ...)
            The number of each step's day, and its position within that day.
        values : ndarray of shape (steps, *cells)
            In the variable's own units.
        *more : ndarray
            For running totals, first the previous totals, whether they are one step back, and
            which steps start at midnight. Then the ``sun`` of `_with_nights`, if it is known.

        Returns
        -------
        ndarray of shape (days, *cells)
            In the internal unit, with NaN for days that have too few values.
        """
        if self.running_totals:
            totals, previous, at_midnight = self._totals(day, slot, values, *more[:3])
            grid, more = totals - np.where(at_midnight, 0, previous), more[3:]
        else:
            grid = self._by_day(day, slot, values)
        grid, per_day = self._screened(grid), self.hours.size

        count = np.isfinite(grid).sum(1)
        if self.method != "mean":
            result = (np.fmax if self.method == "maximum" else np.fmin).reduce(grid, 1)
        elif self.role in SOLAR:
            first = np.unique(day, return_index=True)[1]
            sun = [array[first] if len(array) > 1 else array for array in more]
            return self._with_nights(grid * per_day if self.amounts else grid, count, sun)
        else:
            result = np.nansum(grid, 1) * ((per_day if self.amounts else 1) / count)
        return np.where(count >= needed(self.min_coverage, per_day), result, np.nan)

    def _screened(self, grid: Array) -> Array:
        """Set to NaN what no instrument reads, such as -999, since a mean would hide it."""
        good = np.isfinite(grid)
        if self.running_totals:
            # A dip from packing is made up by the next increment, so it must stay.
            return np.where(good, grid, np.nan)
        if self.role == "radiation":
            good &= grid > _LOWEST_RADIATION / (self.hours.size if self.amounts else 1)
            return np.where(good, grid.clip(0), np.nan)
        if limits := screening.LIMITS.get(self.role):
            good &= grid >= limits.low
            if self.role not in screening.BASES:
                good &= grid <= limits.high
        return np.where(good, grid, np.nan)

    def _with_nights(self, rates: Array, count: Array, sun: list[Array]) -> Array:
        """The day's mean rate, where gaps count by the sun that they miss.

        ``sun`` is empty, or holds latitude, longitude, declination and the hour of noon at 0° E.
        """
        per_day = self.hours.size
        coverage = np.where(count == per_day, 1.0, np.nan)
        gappy = (count > 0) & (count < per_day)
        if sun and gappy.any():
            columns = (np.broadcast_to(array, count.shape)[gappy][:, None] for array in sun)
            latitude, longitude, declination, noon = columns
            sky = SunPositions(latitude, declination, self.hours)
            rows = np.moveaxis(rates, 1, -1)[gappy]
            coverage[gappy] = SOLAR[self.role](rows, sky, noon - longitude / 15, self.utc_known)
        enough = (coverage >= self.min_coverage) & (coverage > 0)
        return np.where(enough, np.nansum(rates, 1) / per_day / coverage, np.nan)
