"""From the units that files spell to the units inside."""

import functools
import re
import unicodedata
from typing import Any, NamedTuple

from xsolar.errors import InputError


class Quantity(NamedTuple):
    """A kind of measurement. ``unit`` is for people and files, ``parsed`` for pint."""

    unit: str
    parsed: str
    examples: str
    #: Whether it adds up over time, and so may come as an amount or as a rate.
    accumulates: bool = False


RADIATION = Quantity("MJ m-2 d-1", "MJ/m**2", "W m-2, MJ m-2 d-1, J cm-2, kWh m-2, langley", True)
DURATION = Quantity("h", "hour", "h, min, s, 0.1 h", True)
PRECIPITATION = Quantity("mm d-1", "mm", "mm, 0.1 mm, m, inch, kg m-2 s-1", True)
TEMPERATURE = Quantity("degC", "degC", "degC, K, degF, 0.1 degC")
PERCENT = Quantity("%", "percent", "%, 1")
FRACTION = Quantity("1", "dimensionless", "1, %, okta, tenths")
ANGLE = Quantity("degrees", "degree", "degrees_north, degrees_east, radian")
HEIGHT = Quantity("m", "m", "m, km, ft")


class Conversion(NamedTuple):
    """``value * scale + offset`` is in the unit inside.

    For a quantity that accumulates, ``per`` says what time the result covers: a "day" (the value
    was a rate), a "month", or the "step" of the time axis (it was an amount).
    """

    scale: float = 1.0
    offset: float = 0.0
    per: str = "day"


# Case is ignored, since files write Kj, mj and KWH, and nobody measures millijoules.
_WORDS = {
    "W": "w watt watts",
    "kW": "kw",
    "J": "j joule joules",
    "kJ": "kj",
    "MJ": "mj megajoule megajoules",
    "Wh": "wh",
    "kWh": "kwh",
    "cal": "cal",
    "langley": "ly langley langleys",
    "day": "d dy day days dia jour tag",
    "month": "mon month months",
    "hour": "h hr hrs hour hours uur std",
    "minute": "min mins minute minutes",
    "second": "s sec secs second seconds",
    "m": "m meter meters metre metres masl",
    "cm": "cm",
    "mm": "mm",
    "kg": "kg",
    "liter": "l liter liters litre litres",
    "inch": "in inch inches",
    "percent": "pct percent percents percentage procent procenten",
    "okta": "okta oktas octa octas octant octants eighth eighths achtsten achtel",
    "1": "fraction ratio dimensionless unitless none",
}
_PINT_NAME = {word: name for name, words in _WORDS.items() for word in words.split()}
_SHORT = "kwh|wh|kw|mj|kj|w|j|cal|kg|cm|mm|m|day|d|h|s"

_REWRITES = [
    (r"[−–]", "-"),
    (r"(\d),(\d)", r"\1.\2"),
    (r"^[(\[]?\s*0\s*(-|\.\.\.?|to)\s*1\s*[)\]]?$|^-$", "1"),
    (r"^[(\[]([^()\[\]]*)[)\]]$", r"\1"),
    (r"\b(tenths?|1/10)\b( of)?( an?\b)?", "0.1 "),
    (r"\b1/8\b", "0.125"),
    (r"\s*(of water equivalent|above (mean )?sea level|a\.?m?\.?s\.?l\.?)$", ""),
    (r"%( ?rh\b)?|\bper ?cent\b", " percent "),
    (r"\s*\bper\b\s*", "/"),
    (r"(\^|\*\*)[({]?(-?\d)[)}]?", r"\2"),
    (r"-hours?\b|-hr\b", " h"),
    (r"(?<!\d)\.|\.(?!\d)|[·*_]", " "),
    (r"\b(?:sq|square) ?(m|cm|meter|metre)\b", r"\g<1>2"),
]
_TOKEN = re.compile(r"\s*(?:(\d*\.?\d+(?:e-?\d+)?)|([a-z]+)(-?\d)?|([/()]))")
_TEMPERATURE = re.compile(
    r"([\d.]+)?\s*(?:°|o|deg|degrees?|graden|grad)?\s*(c|celsius|centigrade|k|kelvins?|f|fahrenheit)"
)
_SCALES = {"c": (1, 0.0), "k": (1, -273.15), "f": (5 / 9, -32 * 5 / 9)}
_TIMES = {"second", "minute", "hour", "day", "month"}
_DEGREES = re.compile(r"(decimal )?(°|deg|degrees?)? ?(n|e|north|east)?")


@functools.cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry()
    registry.define("okta = 0.125")
    return registry


def _tidy(text: str) -> str:
    text = unicodedata.normalize("NFKC", text.replace("º", "°")).lower().strip()
    for pattern, replacement in _REWRITES:
        text = re.sub(pattern, replacement, text)
    return text.strip()


def _words(word: str) -> list[str]:
    """Split units that were run together, as in Wm-2."""
    if word not in _PINT_NAME and re.fullmatch(f"({_SHORT})+", word):
        return [_PINT_NAME[part] for part in re.findall(_SHORT, word)]
    return [_PINT_NAME.get(word, word)]


def _parse(text: str) -> tuple[float, dict[str, int]]:
    """A factor, and the power of each unit. All that follows a slash divides."""
    if _TOKEN.sub("", text).strip():
        raise ValueError(text)
    factor, sign = 1.0, 1
    powers: dict[str, int] = {}
    for number, word, power, mark in _TOKEN.findall(text):
        if mark == "/":
            sign = -1
        elif number:
            factor *= float(number) ** sign
        elif word:
            *first, last = _words(word)
            # "MJ/m2 d-1" means per day, however it would parse.
            exponent = min(int(power), sign * int(power)) if power else sign
            for name, add in (*((name, sign) for name in first), (last, exponent)):
                powers[name] = powers.get(name, 0) + add
    powers.pop("1", None)
    return factor, powers


def _convert(text: str, quantity: Quantity) -> Conversion:
    if quantity is ANGLE and _DEGREES.fullmatch(text):
        return Conversion()
    if quantity is TEMPERATURE:
        if not (match := _TEMPERATURE.fullmatch(text)):
            raise ValueError(text)
        scale, offset = _SCALES[match[2][0]]
        return Conversion(float(match[1] or 1) * scale, offset)

    factor, powers = _parse(text)
    # To pint an angle, a mixing ratio and a percentage are all just numbers.
    if quantity is ANGLE and set(powers) not in ({"rad"}, {"radian"}, {"radians"}):
        raise ValueError(text)
    if quantity in (PERCENT, FRACTION) and not set(powers) <= {"percent", "okta"}:
        raise ValueError(text)
    if quantity is DURATION and not powers:
        if factor != 0.1:
            raise ValueError(text)
        powers = {"hour": 1}  # plain "tenths"
    if quantity is DURATION and not set(powers) <= _TIMES:
        raise ValueError(text)  # a percentage is a sunshine fraction, not a duration
    per = "step" if quantity.accumulates else "day"
    if quantity.accumulates and powers.get("month") == -1:
        per, powers["month"] = "month", 0
    registry = _registry()
    value = registry.Quantity(factor)
    for name, power in powers.items():
        value = value * registry.Unit(name) ** power
    if quantity is PRECIPITATION and "[mass]" in value.dimensionality:
        value = value / registry.Quantity(1000, "kg/m**3")
    if per == "step" and not value.is_compatible_with(quantity.parsed):
        per, value = "day", value * registry.day
    if not factor:
        raise ValueError(text)
    return Conversion(float(value.m_as(quantity.parsed)), 0.0, per)


def conversion(units: str, quantity: Quantity, what: str) -> Conversion:
    """How to bring ``units`` to the quantity's own. ``what`` names the variable in an error."""
    if units == quantity.unit:
        return Conversion(per="step" if quantity is DURATION else "day")
    try:
        return _convert(_tidy(units), quantity)
    # pint's errors for unknown and for incompatible units are of the last two kinds.
    except (ValueError, ArithmeticError, AttributeError, TypeError) as error:
        share = quantity is DURATION and _tidy(units) in ("percent", "1")
        raise InputError(
            f"{what} has units {units!r}, which cannot be converted to {quantity.unit}. "
            f"Declare its units, in a form such as: {quantity.examples}."
            + " A share of the day length has the role sunshine_fraction."
            * share
        ) from error
