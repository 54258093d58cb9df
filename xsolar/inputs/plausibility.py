"""Judge each station's values as a whole, and word a warning where they cannot be right.

Screening judges one value at a time, and a value in the wrong units is often a possible one. So
before a job the engine sums each role's values into a `Tally`, and `faults` looks for three things
in it: seasons that fit the other hemisphere, many rejected values, and a mean that no climate has.

None of 820 stations between Greenland and Argentina has a record beyond the limits here.
"""

from collections.abc import Callable, Hashable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from xsolar.advice import Choice, call
from xsolar.inputs import screening
from xsolar.inputs.names import roles

#: Degrees of latitude, north or south, beyond which a station has a summer and a winter.
SEASONAL_LATITUDE = 20

#: Degrees of solar declination beyond which a day counts as summer or as winter.
SEASONAL_DECLINATION = 10

#: The roles whose seasons are compared, and the range in the internal unit to which their values
#: are clipped first. Clipping keeps a code such as 9999 from deciding a season's mean.
EXTREMES = {"radiation": (0, 45), "tmax": (-50, 50), "tmean": (-50, 50)}

#: The days of evidence that each season needs before the two are compared.
_SEASON_DAYS = 20


class Tally(NamedTuple):
    """Sums over the steps of one role, each with one value for each station.

    Values are in the internal unit, and polar night is left out. The fields from ``days`` on are
    weighted by the days of evidence in each step: 1 for a day, and about 5.5 for a month's mean.
    """

    #: The number of steps that have a value, good or rejected.
    seen: np.ndarray
    #: The numbers of steps that screening rejected, by cause. "Swapped" is tmin above tmax.
    too_low: np.ndarray
    too_high: np.ndarray
    swapped: np.ndarray
    #: The sum of the rejected values.
    rejected_total: np.ndarray
    #: Over the good values above zero: the days, the sum of the values, and the sum of their base,
    #: which is H0 for radiation and the day length for sunshine.
    days: np.ndarray
    total: np.ndarray
    base: np.ndarray
    #: The days and the sums of the values in the station's summer and winter.
    summer_days: np.ndarray
    summer: np.ndarray
    winter_days: np.ndarray
    winter: np.ndarray


class Subject(NamedTuple):
    """The variable that is judged, with what a warning needs to name it and its stations."""

    role: str
    name: Hashable
    #: The units that the variable states, or None.
    units: str | None
    #: The name of the tmax variable, with which tmin may have been swapped.
    partner: Hashable
    #: Turns a boolean array over the stations into a phrase such as " at De Bilt, Eelde".
    where: Callable[[np.ndarray], str]

    @property
    def label(self) -> str:
        """The variable as a warning names it, such as "'qq' (radiation, read as 'W m-2')"."""
        read_as = f", read as {self.units!r}" if self.units else ""
        return f"{self.name!r} ({self.role}{read_as})"

    @property
    def internal_unit(self) -> str:
        """The words that follow a value of this role in a warning."""
        unit = roles.ROLES[self.role].quantity.unit
        return "as a fraction" if unit == "1" else unit


#: A boolean array that marks the stations with a fault, and the warning about them.
_Fault = tuple[np.ndarray, str]


def faults(subject: Subject, tally: Tally, *, excerpt: bool) -> list[str]:
    """Return a warning for each kind of fault that some stations have in one variable.

    Each station is named once, under the first of the checks that it fails. ``excerpt`` says that
    the tally covers only a part of the record, such as one dask chunk.
    """
    checks = (_reversed_seasons, _many_rejected, partial(_impossible_mean, excerpt=excerpt))
    warnings = []
    reported = np.zeros(tally.seen.shape, bool)
    with np.errstate(all="ignore"):
        for check in checks:
            remaining = Tally(*(np.where(reported, 0, sums) for sums in tally))
            for stations, warning in check(subject, remaining):
                warnings.append(warning)
                reported = reported | stations
    return warnings


def _reversed_seasons(subject: Subject, tally: Tally) -> Iterator[_Fault]:
    """Find stations whose summer is far duller or colder than their winter."""
    summer, winter = tally.summer / tally.summer_days, tally.winter / tally.winter_days
    # The monsoon can make summer the duller and cooler season, but not by 30 % or by 4 °C.
    is_reversed = summer < 0.7 * winter if subject.role == "radiation" else summer < winter - 4
    stations = is_reversed & (np.minimum(tally.summer_days, tally.winter_days) >= _SEASON_DAYS)
    if stations.any():
        yield (
            stations,
            f"The seasons of {subject.label} fit the other hemisphere{subject.where(stations)}: a "
            f"typical value is {np.median(summer[stations]):.3g} {subject.internal_unit} in summer "
            f"and {np.median(winter[stations]):.3g} in winter. Check the sign of the latitude, "
            "which is negative south of the equator, and check the dates.",
        )


def _many_rejected(subject: Subject, tally: Tally) -> Iterator[_Fault]:
    """Find stations where screening rejects more than two values plus a fifth of all values."""
    rejected = tally.too_low + tally.too_high + tally.swapped
    stations = rejected > 2 + tally.seen / 5
    # A swap rejects both temperatures, so only the first of the two reports it.
    if subject.role != screening.ORDERED[0]:
        stations &= 2 * tally.swapped < rejected
    if not stations.any():
        return
    commonest = max(
        ("too_low", "too_high", "swapped"), key=lambda side: getattr(tally, side)[stations].sum()
    )
    rule = next(r for r in screening.RULES if subject.role in r.roles and commonest in r.sides)
    if commonest == "swapped":
        question = f"are {subject.name!r} and {subject.partner!r} swapped?"
    else:
        question = (
            f"are the units of {subject.name!r} right, or is that a code for a missing value?"
        )
    percent = 100 * rejected[stations].sum() / tally.seen[stations].sum()
    typical = np.median(tally.rejected_total[stations] / rejected[stations])
    yield (
        stations,
        f"Screening leaves out {percent:.0f} % of {subject.label}{subject.where(stations)}, with a "
        f"typical value of {typical:.3g} {subject.internal_unit}. "
        f"The commonest fault is {rule.meaning}: {question} See " + call("flags") + ".",
    )


class _MeanLimits(NamedTuple):
    """The limits of the mean of a station's positive values, or of its share of their base."""

    #: What the mean is divided by, as a warning names it, or "" if it is judged as it stands.
    base: str
    #: The lower limit for each length of record in `_RECORD_DAYS`.
    lowest: tuple[float, float, float]
    highest: float = np.inf


#: Lengths of record, in days of evidence. A short spell can be far duller than a season, so the
#: lower limit rises with the length. It is interpolated in the logarithm of the days.
_RECORD_DAYS = (10, 100, 300)

#: By role, in the internal unit or as a share of the base.
_MEAN_LIMITS = {
    "radiation": _MeanLimits("H0", (0.06, 0.1, 0.19), 0.9),
    # No snow or dirt covers a satellite, so a desert's kWh that are labelled MJ can be caught.
    "background": _MeanLimits("H0", (0.08, 0.16, 0.24), 0.9),
    "sunshine": _MeanLimits("the day length", (0.02, 0.08, 0.13), 0.99),
    "sunshine_fraction": _MeanLimits("", (0.02, 0.08, 0.13), 0.99),
    "humidity": _MeanLimits("", (1.5, 2, 3)),
    "humidity_max": _MeanLimits("", (1.5, 2, 3)),
    "cloud": _MeanLimits("", (0.011, 0.05, 0.07)),
    "precipitation": _MeanLimits("", (0.0005, 0.01, 0.02)),
}


def _impossible_mean(subject: Subject, tally: Tally, excerpt: bool) -> Iterator[_Fault]:
    """Find stations whose mean is outside `_MEAN_LIMITS`, as it is under the wrong units."""
    role = subject.role
    if role not in _MEAN_LIMITS:
        return
    limits = _MEAN_LIMITS[role]
    mean = np.nan_to_num(tally.total / tally.days)
    level = np.nan_to_num(tally.total / tally.base) if limits.base else mean
    days = tally.days
    if role == "sunshine":
        # A recorder that only ever gives 0 has no positive values, so every step counts a little.
        days = days + tally.seen / 25
    # Snow on a pyranometer darkens some weeks of many a good record, so an excerpt needs more days.
    fewest_days = _RECORD_DAYS[1] if excerpt and role == "radiation" else _RECORD_DAYS[0]
    judged = days >= fewest_days
    too_low = judged & (level < np.interp(np.log(days), np.log(_RECORD_DAYS), limits.lowest))
    if role == "precipitation":
        # Climate models do give deserts only drizzle, so it is a fault only if it is everywhere.
        too_low &= too_low[judged].all()
    too_high = (days >= _RECORD_DAYS[-1]) & (level > limits.highest)

    for side, stations in (("low", too_low), ("high", too_high)):
        if not stations.any():
            continue
        typical = f"{np.median(mean[stations]):.3g} {subject.internal_unit}"
        if limits.base:
            typical += f", or {100 * np.median(level[stations]):.2g} % of {limits.base}"
        yield (
            stations,
            f"{subject.label} is far too {side}{subject.where(stations)}: a typical value is "
            f"{typical}. Its units are probably not the stated ones, since arithmetic and "
            "resampling keep the old attributes. State the right ones with "
            + call("declare", **{role: (subject.name, Choice("<units>"))})
            + ".",
        )
