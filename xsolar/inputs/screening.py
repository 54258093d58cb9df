"""Which values are physically possible."""

from typing import NamedTuple

import numpy as np

from xsolar.numerics.samples import Limits

_BACKGROUNDS = ("background", "background_month", "background_level")

_RADIATION = Limits(low=float(np.finfo(float).tiny), high=0, dark=0)
_AIR = Limits(-90, 60)
_HUMIDITY = Limits(0, 105, ceiling=100)
_FRACTION = Limits(0, 1.05, ceiling=1)

LIMITS = {
    "radiation": _RADIATION,
    "sunshine": Limits(0, 0.5, ceiling=0),
    "sunshine_fraction": _FRACTION,
    "tmax": _AIR,
    "tmin": _AIR,
    "tmean": _AIR,
    "soil_temperature": Limits(-90, 80),
    "humidity": _HUMIDITY,
    "humidity_max": _HUMIDITY,
    "cloud": _FRACTION,
    # Packing leaves the dry days of climate models a hair below zero. The wettest day on record
    # had 1,825 mm, on Réunion in 1966.
    "precipitation": Limits(-0.001, 2000, floor=0),
    **dict.fromkeys(_BACKGROUNDS, _RADIATION),
}

#: The roles whose upper limits count from the day's geometry.
BASES = {"radiation": "h0", "sunshine": "day_length", **dict.fromkeys(_BACKGROUNDS, "h0")}

#: Where both are read, the first may not exceed the second.
ORDERED = ("tmin", "tmax")


class Rule(NamedTuple):
    """A named reason to leave values out: some roles that are too low, too high or swapped."""

    name: str
    meaning: str
    roles: tuple[str, ...]
    sides: tuple[str, ...]


def _rule(role: str, fault: str, meaning: str, *sides: str) -> Rule:
    return Rule(f"{role}_{fault}", f"{role} {meaning}", (role,), sides)


def _range(role: str, unit: str = "") -> Rule:
    meaning = f"outside {LIMITS[role].low:g} to {LIMITS[role].high:g} {unit}".strip()
    return _rule(role, "out_of_range", meaning, "too_low", "too_high")


RULES = (
    _rule("radiation", "not_positive", "of zero or less", "too_low"),
    _rule("radiation", "above_h0", "above H0", "too_high"),
    _rule("sunshine", "negative", "below zero", "too_low"),
    _rule("sunshine", "above_day_length", "over half an hour longer than the day", "too_high"),
    _range("sunshine_fraction"),
    Rule("tmin_above_tmax", "tmin above tmax", ORDERED, ("swapped",)),
    *(_range(role, "°C") for role in ("tmax", "tmin", "tmean", "soil_temperature")),
    *(_range(role, "%") for role in ("humidity", "humidity_max")),
    _range("cloud"),
    _rule("precipitation", "negative", "below zero", "too_low"),
    _rule("precipitation", "too_high", f"above {LIMITS['precipitation'].high:g} mm", "too_high"),
    _rule("background", "not_positive", "of zero or less", "too_low"),
    _rule("background", "above_h0", "above H0", "too_high"),
)
