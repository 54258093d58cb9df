"""The kinds of measurement, their internal units, and the conversion from any unit to those.

>>> conversion("J/cm2", RADIATION, "'Q'")
Conversion(scale=0.01, offset=0.0, per='step')
"""

import functools
import math
import re
from typing import NamedTuple

from xsolar.errors import InputError, warn
from xsolar.inputs.units import grammar
from xsolar.inputs.units.grammar import DAY, MONTH, Unit


class Quantity(NamedTuple):
    """A kind of measurement, with the unit in which xsolar computes it."""

    #: The internal unit, as messages and files write it.
    unit: str
    #: What that unit stands for. For a quantity that accumulates, it is a day's amount.
    size: Unit
    #: Some units that convert, for an error to suggest.
    examples: str
    #: Whether it adds up over time, and so may come as an amount or as a rate.
    accumulates: bool = False
    #: A span of values, in the internal unit, that no true valid range would rule out.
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


#: The density of water, which turns rain in kg m-2 into a depth.
_WATER = Unit(1000, mass=1, length=-3)

#: For each value of `Conversion.per`, what a unit is multiplied by to give an amount.
_PERIODS = {"step": Unit(), "day": DAY, "month": MONTH}

#: The end of an angle's unit: the word for degrees, a direction, or both.
_ANGLE_ENDING = re.compile(
    r"(decimal[ _])?(?P<degrees>°|deg|degrees?)?[ _]?(n|e|north|east)?$", re.IGNORECASE
)

#: Slips of case, and what is meant. As written they are valid units, but a billion times off
#: anything that is measured.
_SLIPS = {RADIATION: (r"\bmJ(?=[ ./*]*m)", "MJ"), PRECIPITATION: (r"^Mm\b", "mm")}


def conversion(text: str, quantity: Quantity, what: str) -> Conversion:
    """Return the conversion from the unit ``text`` to a quantity's internal unit.

    An InputError is raised if the text is no unit of that quantity, and a warning is given if a
    slip of case had to be corrected. ``what`` names the variable in both.
    """
    written = str(text).strip()
    meant = _correct_case(written, quantity)
    if meant != written:
        warn(f"{what} has units {text!r}, which are read as {meant!r}. Correct their case.")
    if result := _convert(meant, quantity):
        return result
    message = (
        f"{what} has units {text!r}, which cannot be converted to {quantity.unit}. "
        f"Declare its units, in a form such as: {quantity.examples}."
    )
    if quantity is DURATION and _convert(meant, FRACTION):
        message += " A share of the day length has the role sunshine_fraction."
    raise InputError(message)


def find_conversion(text: str, quantity: Quantity) -> Conversion | None:
    """Return the conversion to a quantity's internal unit, or None if the text is no unit of it.

    Unlike `conversion`, this neither raises nor warns.
    """
    return _convert(_correct_case(text.strip(), quantity), quantity)


def is_same(text: str, unit: str, quantity: Quantity) -> bool:
    """Whether a text is a spelling of ``unit``, as "kilometres" is of "km"."""
    result = find_conversion(text, quantity)
    return result is not None and result == find_conversion(unit, quantity)


def is_amount(text: str, quantity: Quantity) -> bool:
    """Whether a text is a unit of an amount of the quantity, such as "J m-2", and not of a rate."""
    result = find_conversion(text, quantity)
    return result is not None and result.per == "step"


def _correct_case(text: str, quantity: Quantity) -> str:
    """Turn millijoules of radiation into megajoules, and megametres of rain into millimetres."""
    return re.sub(*_SLIPS[quantity], text) if quantity in _SLIPS else text


@functools.lru_cache(maxsize=256)
def _convert(text: str, quantity: Quantity) -> Conversion | None:
    """Convert by the first interpretation of the text that fits the quantity, if any does."""
    if quantity is ANGLE:
        text = _drop_direction(text)
    text = grammar.standardise(text)
    if quantity is DURATION and text in ("0.1", "1/10"):
        text = "0.1 h"  # sunshine in plain "tenths" is in tenths of an hour
    # A mixing ratio in kg/kg is no relative humidity, and a percentage is no share of 24 hours.
    if _has_dimensions(text) != any(quantity.size.dimensions):
        return None
    for unit in grammar.interpretations(text):
        if result := _from_unit(unit, quantity):
            return result
    return None


def _drop_direction(text: str) -> str:
    """Turn "degrees_north", "°E", "decimal degrees" or a lone "N" into plain degrees."""
    ending = _ANGLE_ENDING.search(text)
    if ending and ending[0] and (ending["degrees"] or ending.start() == 0):
        return f"{text[: ending.start()]}degree"
    return text


def _has_dimensions(text: str) -> bool:
    """Whether any word of the text has a dimension, even if they cancel, as in "kg/kg" or "h/h"."""
    words = re.findall(r"[^\W\d]+", text)
    return any(any(unit.dimensions) for word in words for unit in grammar.interpretations(word))


def _from_unit(unit: Unit, quantity: Quantity) -> Conversion | None:
    """Return the conversion from a parsed unit, or None if its dimensions are not the quantity's.

    For a quantity that accumulates, the unit may be an amount, a rate, or an amount per month.
    """
    if quantity is PRECIPITATION and unit.mass:
        unit = unit.times(_WATER, -1)
    periods = _PERIODS if quantity.accumulates else {"day": Unit()}
    for per, period in periods.items():
        ratio = unit.times(period).times(quantity.size, -1)
        if not any(ratio.dimensions) and 0 < ratio.size < math.inf:
            # Rounded, so that equal units give exactly 1, however they were multiplied out.
            return Conversion(float(f"{ratio.size:.14g}"), unit.zero - quantity.size.zero, per)
    return None
