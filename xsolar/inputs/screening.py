"""Which values are physically possible. Every test is false for NaN."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

Array = np.ndarray


class Rule(NamedTuple):
    """``passes(*needs)`` judges the ``roles``, and applies where all of them are being read."""

    name: str
    meaning: str
    roles: tuple[str, ...]
    needs: tuple[str, ...]
    passes: Callable[..., Array]


def _rule(role: str, fault: str, meaning: str, passes: Callable[..., Array], *more: str) -> Rule:
    return Rule(f"{role}_{fault}", f"{role} {meaning}", (role,), (role, *more), passes)


def _within(role: str, low: float, high: float, unit: str) -> Rule:
    meaning = f"outside {low:g} to {high:g} {unit}".strip()
    return _rule(role, "out_of_range", meaning, lambda x: (x >= low) & (x <= high))


RULES = (
    _rule("radiation", "not_positive", "of zero or less", lambda h: h > 0),
    _rule("radiation", "above_h0", "above H0", np.less_equal, "h0"),
    _rule("sunshine", "negative", "below zero", lambda n: n >= 0),
    _rule(
        "sunshine",
        "above_day_length",
        "over half an hour longer than the day",
        lambda n, day_length: n <= day_length + 0.5,
        "day_length",
    ),
    _within("sunshine_fraction", 0, 1.05, ""),
    Rule("tmin_above_tmax", "tmin above tmax", ("tmin", "tmax"), ("tmin", "tmax"), np.less_equal),
    *(_within(role, -90, 60, "°C") for role in ("tmax", "tmin", "tmean")),
    _within("soil_temperature", -90, 80, "°C"),
    *(_within(role, 0, 105, "%") for role in ("humidity", "humidity_max")),
    _within("cloud", 0, 1.05, ""),
    # Packing leaves the dry days of climate models a hair below zero.
    _rule("precipitation", "negative", "below zero", lambda p: (p > -0.001) & (p < np.inf)),
)

#: Values that pass but lie just beyond what is possible are moved onto the limit.
#: Each entry names its arguments after the value itself.
LIMITS: dict[str, tuple[Callable[..., Array], tuple[str, ...]]] = {
    "sunshine": (np.minimum, ("day_length",)),
    "sunshine_fraction": (lambda s: np.minimum(s, 1), ()),
    "humidity": (lambda rh: np.minimum(rh, 100), ()),
    "humidity_max": (lambda rh: np.minimum(rh, 100), ()),
    "cloud": (lambda cloud: np.minimum(cloud, 1), ()),
    "precipitation": (lambda p: np.maximum(p, 0), ()),
}


def rules_for(role: str) -> list[Rule]:
    return [rule for rule in RULES if role in rule.roles]
