"""Which values are physically possible."""

from typing import NamedTuple

import numpy as np

from xsolar.numerics.limits import INCONSISTENT, TOO_HIGH, TOO_LOW, Limits

_AIR = Limits(-90, 60)
_HUMIDITY = Limits(0, 105, ceiling=100)
_FRACTION = Limits(0, 1.05, ceiling=1)

LIMITS = {
    "radiation": Limits(low=float(np.finfo(float).tiny), high=0, dark=0),
    "sunshine": Limits(0, 0.5, ceiling=0),
    "sunshine_fraction": _FRACTION,
    "tmax": _AIR,
    "tmin": _AIR,
    "tmean": _AIR,
    "soil_temperature": Limits(-90, 80),
    "humidity": _HUMIDITY,
    "humidity_max": _HUMIDITY,
    "cloud": _FRACTION,
    # Packing leaves the dry days of climate models a hair below zero.
    "precipitation": Limits(low=-0.001, floor=0),
}

#: The roles whose upper limits count from the day's geometry.
BASES = {"radiation": "h0", "sunshine": "day_length"}

#: Where both are read, the first may not exceed the second.
ORDERED = ("tmin", "tmax")


class Rule(NamedTuple):
    """A named reason to leave values out: the bits of the verdict on some roles."""

    name: str
    meaning: str
    roles: tuple[str, ...]
    bits: int


def _rule(role: str, fault: str, meaning: str, bits: int) -> Rule:
    return Rule(f"{role}_{fault}", f"{role} {meaning}", (role,), bits)


def _range(role: str, unit: str = "") -> Rule:
    meaning = f"outside {LIMITS[role].low:g} to {LIMITS[role].high:g} {unit}".strip()
    return _rule(role, "out_of_range", meaning, TOO_LOW | TOO_HIGH)


RULES = (
    _rule("radiation", "not_positive", "of zero or less", TOO_LOW),
    _rule("radiation", "above_h0", "above H0", TOO_HIGH),
    _rule("sunshine", "negative", "below zero", TOO_LOW),
    _rule("sunshine", "above_day_length", "over half an hour longer than the day", TOO_HIGH),
    _range("sunshine_fraction"),
    Rule("tmin_above_tmax", "tmin above tmax", ORDERED, INCONSISTENT),
    *(_range(role, "°C") for role in ("tmax", "tmin", "tmean", "soil_temperature")),
    *(_range(role, "%") for role in ("humidity", "humidity_max")),
    _range("cloud"),
    _rule("precipitation", "negative", "below zero, or infinite", TOO_LOW | TOO_HIGH),
)
