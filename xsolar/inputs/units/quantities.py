"""From the units that files spell to the internal units."""

import functools
import math
import re
from typing import NamedTuple

from xsolar.errors import InputError, warn
from xsolar.inputs.units import grammar
from xsolar.inputs.units.grammar import DAY, MONTH, Unit


class Quantity(NamedTuple):
    """A kind of measurement. ``unit`` is for people and files, and ``size`` is what it stands for.

    For a quantity that accumulates, the size is that of a day's amount.
    """

    unit: str
    size: Unit
    examples: str
    #: Whether it adds up over time, and so may come as an amount or as a rate.
    accumulates: bool = False
    #: A span of values, in the internal unit, that no valid range would rule out.
    ordinary: tuple[float, float] | None = None


RADIATION = Quantity(
    "MJ m-2 d-1",
    Unit(1e6, mass=1, time=-2),
    "W m-2, MJ m-2 d-1, J cm-2, kWh m-2, langley",
    accumulates=True,
    ordinary=(1, 35),
)
DURATION = Quantity("h", Unit(3600, time=1), "h, min, s, 0.1 h", accumulates=True, ordinary=(0, 16))
PRECIPITATION = Quantity(
    "mm d-1",
    Unit(0.001, length=1),
    "mm, 0.1 mm, m, inch, kg m-2 s-1",
    accumulates=True,
    ordinary=(0, 200),
)
TEMPERATURE = Quantity(
    "degC", Unit(temperature=1, zero=273.15), "degC, K, degF, 0.1 degC", ordinary=(-20, 45)
)
PERCENT = Quantity("%", Unit(0.01), "%, 1", ordinary=(10, 100))
FRACTION = Quantity("1", Unit(), "1, %, okta, tenths", ordinary=(0, 1))
ANGLE = Quantity(
    "degrees",
    Unit(math.pi / 180, angle=1),
    "degrees_north, degrees_east, radian",
    ordinary=(-90, 90),
)
HEIGHT = Quantity("m", Unit(length=1), "m, km, ft", ordinary=(0, 4000))


class Conversion(NamedTuple):
    """``value * scale + offset`` is in the internal unit.

    For a quantity that accumulates, ``per`` says what time the result covers: a "day" (the value
    was a rate), a "month", or the "step" of the time axis (it was an amount).
    """

    scale: float = 1.0
    offset: float = 0.0
    per: str = "day"


_WATER = Unit(1000, mass=1, length=-3)
_DIRECTION = re.compile(r"(decimal[ _])?(°|deg|degrees?)?[ _]?(n|e|north|east)?$", re.IGNORECASE)

# Slips of case that are valid units, but a billion times off anything that is measured.
_SLIPS = {RADIATION: (r"\bmJ(?=[ ./*]*m)", "MJ"), PRECIPITATION: (r"^Mm\b", "mm")}


def _has_dimensions(text: str) -> bool:
    """Whether any unit in the text has, though they may cancel, as in "kg/kg" or "h/h"."""
    words = re.findall(r"[^\W\d]+", text)
    return any(any(unit.dimensions) for word in words for unit in grammar.readings(word))


def _as(unit: Unit, quantity: Quantity) -> Conversion | None:
    """The conversion from a unit, if that is one of this quantity."""
    if quantity is PRECIPITATION and unit.mass:
        unit = unit.times(_WATER, -1)
    periods = {"step": Unit(), "day": DAY, "month": MONTH}
    for per, period in periods.items() if quantity.accumulates else [("day", Unit())]:
        ratio = unit.times(period).times(quantity.size, -1)
        if not any(ratio.dimensions) and 0 < ratio.size < math.inf:
            # Rounded, so that equal units give exactly 1, by whatever route they were reached.
            return Conversion(float(f"{ratio.size:.14g}"), unit.zero - quantity.size.zero, per)
    return None


@functools.lru_cache(maxsize=256)
def _convert(text: str, quantity: Quantity) -> Conversion | None:
    if quantity is ANGLE and (direction := _DIRECTION.search(text)) and direction[0]:
        bare = direction.start() == 0 or direction[2]
        text = f"{text[: direction.start()]}degree" if bare else text
    text = grammar.tidy(text)
    if quantity is DURATION and text in ("0.1", "1/10"):
        text = "0.1 h"  # plain "tenths"
    # A mixing ratio is no relative humidity, and a percentage is no share of 24 hours.
    if _has_dimensions(text) != any(quantity.size.dimensions):
        return None
    return next(filter(None, (_as(unit, quantity) for unit in grammar.readings(text))), None)


def conversion(units: str, quantity: Quantity, what: str) -> Conversion:
    """How to bring ``units`` to the quantity's own. ``what`` names the variable in an error."""
    text = str(units).strip()
    if quantity in _SLIPS and (meant := re.sub(*_SLIPS[quantity], text)) != text:
        warn(f"{what} has units {units!r}, which are read as {meant!r}. Correct their case.")
        text = meant
    if found := _convert(text, quantity):
        return found
    share = quantity is DURATION and _convert(text, FRACTION)
    raise InputError(
        f"{what} has units {units!r}, which cannot be converted to {quantity.unit}. "
        f"Declare its units, in a form such as: {quantity.examples}."
        + (" A share of the day length has the role sunshine_fraction." if share else "")
    )
