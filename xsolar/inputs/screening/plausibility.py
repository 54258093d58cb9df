"""The last line of defence: a station's values, taken together, that cannot be right.

Screening judges one value at a time, and a value in the wrong units is often a possible one.
None of 820 stations between Greenland and Argentina has a record beyond the limits here.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from xsolar.inputs.names import roles
from xsolar.inputs.screening import screening


class Tally(NamedTuple):
    """Sums over the steps of one role, for each station. Polar night is left out."""

    seen: np.ndarray
    too_low: np.ndarray
    too_high: np.ndarray
    swapped: np.ndarray
    rejected_total: np.ndarray
    #: Over the good values above zero: the evidence in days, and the sums of value and of base.
    days: np.ndarray
    total: np.ndarray
    base: np.ndarray
    #: Days and sums in the station's summer and winter, far enough from the equator to have them.
    summer_days: np.ndarray
    summer: np.ndarray
    winter_days: np.ndarray
    winter: np.ndarray


class Finding(NamedTuple):
    """``text`` has the fields ``variable``, ``name``, ``partner`` and ``where``."""

    stations: np.ndarray
    text: str


class _Range(NamedTuple):
    """What the mean of the positive values, or its share of the base, can be."""

    what: str
    #: Over each number of `_DAYS`. A short spell can be far duller than a season.
    lowest: tuple[float, float, float]
    highest: float = np.inf


_DAYS = (10, 100, 300)
_SUNSHINE = _Range("the day length", (0.02, 0.08, 0.13), 0.99)
_HUMIDITY = _Range("", (1.5, 2, 3))
_RANGES = {
    "radiation": _Range("H0", (0.06, 0.1, 0.19), 0.9),
    "sunshine": _SUNSHINE,
    "sunshine_fraction": _SUNSHINE._replace(what=""),
    "humidity": _HUMIDITY,
    "humidity_max": _HUMIDITY,
    "cloud": _Range("", (0.011, 0.05, 0.07)),
    "precipitation": _Range("", (0.0005, 0.01, 0.02)),
}

#: Degrees of latitude and of declination beyond which there is a summer and a winter.
SEASONAL_LATITUDE, SEASONAL_DECLINATION = 20, 10

#: The most that is seen anywhere. It keeps a code such as 9999 from deciding a season's mean.
EXTREMES = {"radiation": (0, 45), "tmax": (-50, 50), "tmean": (-50, 50)}

_UNITS = (
    "Its units are probably not the stated ones, since arithmetic and resampling keep the old "
    'attributes. State the right ones with ds.solar.declare({role}=({{name!r}}, "<units>")).'
)


def _rejected(role: str, tally: Tally) -> Iterator[Finding]:
    rejected = tally.too_low + tally.too_high + tally.swapped
    many = rejected > 2 + tally.seen / 5
    # Both temperatures are left out when they are swapped, and one of them can say so.
    many &= (2 * tally.swapped < rejected) | (role == screening.ORDERED[0])
    if not many.any():
        return
    counts = {side: getattr(tally, side)[many].sum() for side in ("too_low", "too_high", "swapped")}
    side = max(counts, key=counts.__getitem__)
    rule = next(r for r in screening.RULES if role in r.roles and side in r.sides)
    typical = np.median(tally.rejected_total[many] / rejected[many])
    question = (
        "are {name!r} and {partner!r} swapped?"
        if side == "swapped"
        else "are the units of {name!r} right, or is that a code for a missing value?"
    )
    yield Finding(
        many,
        f"Screening leaves out {100 * rejected[many].sum() / tally.seen[many].sum():.0f} % of "
        f"{{variable}}{{where}}, with a typical value of {typical:.3g} {_unit(role)}. "
        f"The commonest fault is {rule.meaning}: {question} See ds.solar.flags().",
    )


def _level(role: str, tally: Tally, excerpt: bool) -> Iterator[Finding]:
    if role not in _RANGES:
        return
    what, lowest, highest = _RANGES[role]
    level = np.nan_to_num(tally.total / (tally.base if what else tally.days))
    # A sunshine recorder that only ever gives 0 is as wrong as one that gives too little.
    days = tally.days + (role == "sunshine") * tally.seen / 25
    # Snow on a pyranometer darkens some weeks of many a good record.
    enough = days >= _DAYS[excerpt and role == "radiation"]
    low = enough & (level < np.interp(np.log(days), np.log(_DAYS), lowest))
    if role == "precipitation":
        low &= low[enough].all()  # climate models do give deserts only drizzle
    for side, found in (("low", low), ("high", (days >= _DAYS[-1]) & (level > highest))):
        if found.any():
            typical = np.median(np.nan_to_num(tally.total / tally.days)[found])
            share = f", or {100 * np.median(level[found]):.2g} % of {what}" if what else ""
            yield Finding(
                found,
                f"{{variable}} is far too {side}{{where}}: a typical value is {typical:.3g} "
                f"{_unit(role)}{share}. {_UNITS.format(role=role)}",
            )


def _hemisphere(role: str, tally: Tally) -> Iterator[Finding]:
    summer, winter = tally.summer / tally.summer_days, tally.winter / tally.winter_days
    # The monsoon can make summer the duller and cooler season, but not by this much.
    turned = summer < 0.7 * winter if role == "radiation" else summer < winter - 4
    if (found := turned & (np.minimum(tally.summer_days, tally.winter_days) >= 20)).any():
        yield Finding(
            found,
            f"The seasons of {{variable}} fit the other hemisphere{{where}}: a typical value is "
            f"{np.median(summer[found]):.3g} {_unit(role)} in summer and "
            f"{np.median(winter[found]):.3g} in winter. Check the sign of the latitude, which is "
            "negative south of the equator, and check the dates.",
        )


def _unit(role: str) -> str:
    unit = roles.ROLES[role].quantity.unit
    return "as a fraction" if unit == "1" else unit


def findings(role: str, tally: Tally, *, excerpt: bool) -> list[Finding]:
    """What is wrong with a role, in a whole record or in an excerpt of it.

    Each station appears once, under its most telling fault.
    """
    found, told = [], np.zeros(tally.seen.shape, bool)
    with np.errstate(all="ignore"):
        for judge in (_hemisphere, _rejected, partial(_level, excerpt=excerpt)):
            for finding in judge(role, Tally(*(np.where(told, 0, sums) for sums in tally))):
                found.append(finding)
                told = told | finding.stations
    return found
