"""The grammar of UDUNITS, which CF uses for units, and the liberties that files take with it."""

import math
import re
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

# The units and prefixes that weather records use, with their sizes as UDUNITS defines them.


class Unit(NamedTuple):
    """A size in SI units, and the power of each dimension.

    A month is a dimension of its own, as only the calendar knows its length. ``zero`` is where a
    scale of temperature starts, in kelvin.
    """

    size: float = 1.0
    mass: int = 0
    length: int = 0
    time: int = 0
    month: int = 0
    angle: int = 0
    temperature: int = 0
    zero: float = 0.0

    @property
    def dimensions(self) -> tuple[int, ...]:
        return self[1:-1]

    def times(self, other: "Unit", power: int = 1) -> "Unit":
        """This unit, multiplied by a power of another."""
        powers = (a + power * b for a, b in zip(self.dimensions, other.dimensions, strict=True))
        return Unit._make([self.size * other.size**power, *powers, self.zero or other.zero])


def _energy(joules: float) -> Unit:
    return Unit(joules, mass=1, length=2, time=-2)


DAY = Unit(86400, time=1)
MONTH = Unit(month=1)

# Each unit with its symbols, in which case matters, and its names, in which it does not.
_TABLE = [
    (Unit(), "", "fraction ratio dimensionless unitless none"),
    (Unit(0.01), "%", "percent pct percentage procent procenten"),
    (Unit(0.001), "‰", "permille"),
    (Unit(0.125), "", "okta octa octant eighth achtsten achtel"),
    (Unit(0.001, mass=1), "g", "gram"),
    (Unit(1000, mass=1), "t", "tonne metric_ton"),
    (Unit(length=1), "m", "meter metre masl"),
    (Unit(0.0254, length=1), "in", "inch inches international_inch"),
    (Unit(0.3048, length=1), "ft", "foot feet international_foot international_feet"),
    (Unit(1200 / 3937, length=1), "", "us_survey_foot us_survey_feet survey_foot"),
    (Unit(0.9144, length=1), "yd", "yard"),
    (Unit(1609.344, length=1), "mi", "mile"),
    (Unit(1e4, length=2), "ha", "hectare"),
    (Unit(0.001, length=3), "L l", "liter litre"),
    (Unit(time=1), "s", "second sec"),
    (Unit(60, time=1), "min", "minute mins"),
    (Unit(3600, time=1), "h hr", "hour hrs uur std"),
    (DAY, "d", "day dy dia jour tag"),
    (Unit(7 * 86400, time=1), "", "week"),
    (MONTH, "", "month mon"),
    (Unit(31556925.9747, time=1), "yr a", "year"),
    (_energy(1), "J", "joule"),
    (_energy(3600), "Wh", "watthour watt_hour"),
    (_energy(1e-7), "erg", "ergs"),
    (_energy(1055.05585262), "Btu", "btus british_thermal_unit"),
    # Radiometry's calorie, of which one to a cm² is a langley. That of UDUNITS is 0.07 % larger.
    (_energy(4.184), "cal", "calorie thermochemical_calorie"),
    (Unit(41840, mass=1, time=-2), "Ly", "langley"),
    (Unit(mass=1, length=2, time=-3), "W", "watt"),
    (Unit(angle=1), "rad", "radian"),
    (Unit(math.pi / 180, angle=1), "°", "degree deg arc_degree angular_degree arcdeg"),
    (Unit(math.pi / 200, angle=1), "grad", "grads grade gon"),
    (Unit(temperature=1), "K", "kelvin degk"),
    (Unit(temperature=1, zero=273.15), "", "celsius degc"),
    (Unit(5 / 9, temperature=1, zero=459.67 * 5 / 9), "", "fahrenheit degf"),
]
_SYMBOLS = {symbol: unit for unit, symbols, _ in _TABLE for symbol in symbols.split()}
_NAMES = {name + s: unit for unit, _, names in _TABLE for name in names.split() for s in ("", "s")}

_POWERS = (-12, -9, -6, -3, -2, -1, 1, 2, 3, 6, 9, 12)
_PREFIX_SYMBOLS = dict(zip([*"pnumcd", "da", *"hkMGT"], _POWERS, strict=True)) | {"μ": -6}
_PREFIX_WORDS = "pico nano micro milli centi deci deka hecto kilo mega giga tera"
_PREFIX_NAMES = dict(zip(_PREFIX_WORDS.split(), _POWERS, strict=True)) | {"deca": 1}

# Files write Kj, mj and KWH, and run symbols together, as in Wm-2.
_JOINED = (
    "kWh",
    "Wh",
    "kW",
    "MJ",
    "kJ",
    "W",
    "J",
    "cal",
    "kg",
    "cm",
    "mm",
    "m",
    "day",
    "d",
    "h",
    "s",
)
_FOLDED = {symbol.lower(): symbol for symbol in (*_SYMBOLS, *_JOINED, "km", "kcal", "GJ")}
_PART = "|".join(_JOINED).lower()


def _unprefixed(word: str) -> Unit | None:
    return _SYMBOLS.get(word) or _NAMES.get(word.lower())


def exact(word: str) -> Unit | None:
    """The unit that a word stands for by the rules of SI and UDUNITS."""
    if unit := _unprefixed(word):
        return unit
    for prefixes, text in ((_PREFIX_NAMES, word.lower()), (_PREFIX_SYMBOLS, word)):
        for prefix, power in prefixes.items():
            if text.startswith(prefix) and (unit := _unprefixed(word[len(prefix) :])):
                return Unit(10.0**power).times(unit)
    return None


def loose(word: str) -> list[Unit | None]:
    """The units in a word whose case may be wrong, and in which several may be run together."""
    lower = word.lower()
    if lower in _FOLDED:
        return [exact(_FOLDED[lower])]
    if lower not in _NAMES and re.fullmatch(f"({_PART})+", lower):
        return [exact(_FOLDED[part]) for part in re.findall(_PART, lower)]
    if not exact(word) and "_" in word.strip("_"):
        return [unit for part in word.split("_") for unit in loose(part)]
    return [exact(word) or exact(lower)]


_SUPERSCRIPTS = "⁺⁻⁰¹²³⁴⁵⁶⁷⁸⁹"
_DEGREE = r"(?<![a-zμ])(?:°|o|deg\.?|degrees?|graden|grad)?[ _]*"

# From everyday spellings to those of the grammar. None changes what UDUNITS would read.
_REWRITES = [
    (r"[−–]", "-"),
    # A comma before three digits may part thousands, unless a zero leads.
    (r"(?<![\d,.])(0|\d+(?!,\d{3})),(\d)", r"\1.\2"),
    (r"^[(\[]?\s*0\s*(-|\.\.\.?|to)\s*1\s*[)\]]?$|^-?$", "1"),
    (r"\[(.*)\]", r"(\1)"),
    (r"\btenths?\b( of)?( an?\b)?", "0.1 "),
    (r"\bhundredths?\b( of)?( an?\b)?", "0.01 "),
    (r"(?<=\d) of( an?\b)?", ""),
    (r"\s*(of water equivalent|above (mean )?sea level|\ba\.?m?\.?s\.?l\.?)(?=\)?$)", ""),
    (r"%( ?rh\b)?|\bper ?cent\b", " percent"),
    (r"(?<![a-z])per(?![a-z])", "/"),
    (r"_*/_*", "/"),
    (r"\b(?:sq\.?|square)[ _]?(c?m|ft|foot|(?:centi)?met(?:er|re))s?\b", r"\g<1>2"),
    (r"\bus survey f", "us_survey_f"),
    (r"(?<=\d)\s*[x×]\s*(?=\d)", " "),
    (r"\s*(?:\^|\*\*)\s*(?:[({]([+-]?\d+)[)}]|([+-]?\d+))", r"^\1\2"),
    (_DEGREE + r"(c|celsius|centigrade)\b", " celsius"),
    (_DEGREE + r"(f|fahrenheit)\b", " fahrenheit"),
    (_DEGREE + r"(k|kelvins?)\b", " kelvin"),
]

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
# A number must stand apart from what precedes it, as "m.1" and "m2.5" may mean several things.
_TOKEN = re.compile(
    rf"""
    (?: [\s.]*(?P<slash>/)\s* | \s*[*·⋅_]\s* | \s*\.+(?![\d.])\s* | -(?=[^\W\d]|\() | \s* )
    (?: (?P<open>\() | (?P<close>\))
      | (?<![^\s(*·⋅/]) (?P<number>{_NUMBER})
      | (?P<word>[^\W\d_](?:[^\W\d]*[^\W\d_])?|[°‰]) )
    (?: (?<!\() \^? (?P<power>[+-]?\d+) )?
    """,
    re.VERBOSE,
)


def tidy(text: str) -> str:
    """The text with superscripts, everyday phrases and spellings of temperature made regular."""
    text = re.sub(f"[{_SUPERSCRIPTS}]+", r"^\g<0>", text.replace("º", "°")).replace("^^", "^")
    text = unicodedata.normalize("NFKC", text).strip()
    for pattern, replacement in _REWRITES:
        text = re.sub(pattern, replacement, text, flags=re.IGNORECASE)
    return text.strip()


def _tokens(text: str) -> Iterator[re.Match[str]]:
    position = 0
    while position < len(text.rstrip(". ")):
        if not (token := _TOKEN.match(text, position)):
            raise ValueError(text)
        position = token.end()
        yield token


def _units(token: re.Match[str], any_case: bool) -> list[Unit]:
    if token["number"]:
        if token["power"] and not token["number"].isdigit() and "^" not in token[0]:
            raise ValueError(token.string)  # UDUNITS reads 1.5-2 as a product
        return [Unit(float(token["number"]))]
    found = loose(token["word"]) if any_case else [exact(token["word"])]
    if None in found:
        raise ValueError(token.string)
    return list(filter(None, found))


def _product(
    tokens: Iterator[re.Match[str]], any_case: bool, long_slash: bool, nested: bool = False
) -> Unit:
    """Multiply up to the end, or if ``nested`` up to the closing bracket, and raise to its power.

    A slash divides by the next factor alone, and a ``long_slash`` by all that follow.
    """
    result, below = Unit(), False
    for token in tokens:
        power = int(token["power"] or 1)
        if token["close"]:
            if not nested or token["slash"]:
                break
            return Unit().times(result, power)
        if below and token["number"] and not token["slash"]:
            break  # there is no telling on which side of the slash this factor belongs
        # The slash of a leading fraction, as in "1/10 MJ/m2 d", reaches only its denominator.
        below |= long_slash and bool(token["slash"]) and any(result.dimensions)
        divides = below or token["slash"]
        inner = [_product(tokens, any_case, long_slash, True)] if token["open"] else None
        *leading, last = inner or _units(token, any_case)
        for unit in leading:
            result = result.times(unit, -1 if divides else 1)
        # "MJ/m2 d-1" means per day, however it would parse.
        result = result.times(last, -abs(power) if below else -power if divides else power)
    else:
        if not nested:
            return result
    raise ValueError("a bracket or a factor is out of place")


def readings(text: str) -> Iterator[Unit]:
    """What a tidy text can mean: first what UDUNITS reads, and then ever looser readings."""
    text, shifted, origin = text.partition("@")
    for any_case, long_slash in ((False, False), (True, False), (True, True)):
        with suppress(ValueError, ArithmeticError):
            unit = _product(_tokens(text), any_case, long_slash)
            if shifted and not unit.temperature:
                return
            yield unit._replace(zero=unit.zero + unit.size * float(origin)) if shifted else unit
