"""Parse the text of a unit by the grammar of UDUNITS, which CF uses, and by looser rules.

There are three steps. `standardise` rewrites everyday spellings, such as "tenths of °C", in the
grammar's own terms. The text is then cut into tokens, and each word is looked up in the table of
units. Lastly `interpretations` multiplies the factors out. It does so first exactly as UDUNITS
would, and then in looser ways, so that a caller can take the first result that has the dimensions
it expects.

>>> next(interpretations(standardise("kJ/m²")))
Unit(size=1000.0, mass=1, length=0, time=-2, month=0, angle=0, temperature=0, zero=0.0)
"""

import math
import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple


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
        """The powers of all the dimensions, from mass to temperature."""
        return self[1:-1]

    def times(self, other: "Unit", power: int = 1) -> "Unit":
        """Multiply this unit by a power of another. A scale of temperature keeps its zero."""
        powers = (a + power * b for a, b in zip(self.dimensions, other.dimensions, strict=True))
        return Unit._make([self.size * other.size**power, *powers, self.zero or other.zero])


def _energy(joules: float) -> Unit:
    return Unit(joules, mass=1, length=2, time=-2)


DAY = Unit(86400, time=1)
MONTH = Unit(month=1)
WATT = Unit(mass=1, length=2, time=-3)

#: The units that weather records use, with their sizes as UDUNITS defines them. Each has its
#: symbols, in which case matters, and its names, in which it does not and which may end in "s".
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
    (Unit(3600, time=1), "h hr", "hour hrs uur std hora heure"),
    (DAY, "d", "day dy dia día jour tag"),
    (Unit(7 * 86400, time=1), "", "week"),
    (MONTH, "", "month mon mes mês mois"),
    (Unit(31556925.9747, time=1), "yr a", "year"),
    (_energy(1), "J", "joule"),
    (_energy(3600), "Wh", "watthour watt_hour"),
    (_energy(1e-7), "erg", "ergs"),
    (_energy(1055.05585262), "Btu", "btus british_thermal_unit"),
    # Radiometry's calorie, of which one to a cm² is a langley. That of UDUNITS is 0.07 % larger.
    (_energy(4.184), "cal", "calorie thermochemical_calorie"),
    (Unit(41840, mass=1, time=-2), "Ly", "langley"),
    (WATT, "W", "watt"),
    (Unit(angle=1), "rad", "radian"),
    (Unit(math.pi / 180, angle=1), "°", "degree deg arc_degree angular_degree arcdeg"),
    (Unit(math.pi / 200, angle=1), "grad", "grads grade gon"),
    (Unit(temperature=1), "K", "kelvin degk"),
    (Unit(temperature=1, zero=273.15), "", "celsius degc"),
    (Unit(5 / 9, temperature=1, zero=459.67 * 5 / 9), "", "fahrenheit degf"),
]
_SYMBOLS = {symbol: unit for unit, symbols, _ in _TABLE for symbol in symbols.split()}
_NAMES = {name + s: unit for unit, _, names in _TABLE for name in names.split() for s in ("", "s")}

#: The SI prefixes from pico to tera, each with its power of ten.
_POWERS = (-12, -9, -6, -3, -2, -1, 1, 2, 3, 6, 9, 12)
_PREFIX_SYMBOLS = dict(zip([*"pnumcd", "da", *"hkMGT"], _POWERS, strict=True)) | {"μ": -6}
_PREFIX_WORDS = "pico nano micro milli centi deci deka hecto kilo mega giga tera"
_PREFIX_NAMES = dict(zip(_PREFIX_WORDS.split(), _POWERS, strict=True)) | {"deca": 1}

#: The symbols that files run together, as in "Wm-2". One that starts with another comes before it.
_JOINABLE = "kWh Wh kW MJ kJ W J cal kg cm mm m day d h s"
_JOINABLE_PATTERN = "|".join(_JOINABLE.lower().split())

#: Each symbol in its right case, by its lower case. Files write "Kj", "mj" and "KWH".
_RIGHT_CASE = {
    symbol.lower(): symbol for symbol in (*_SYMBOLS, *_JOINABLE.split(), "km", "kcal", "GJ")
}

_SUPERSCRIPTS = "⁺⁻⁰¹²³⁴⁵⁶⁷⁸⁹"

#: What may stand before the name of a scale of temperature.
_DEGREE = r"(?<![a-zμ])(?:°|o|deg\.?|degrees?|graden|grad)?[ _]*"

#: Patterns of everyday spellings and their replacements, applied in order and in any case. None
#: changes what UDUNITS would read.
_REWRITES = [
    (r"[−–]", "-"),
    # A decimal comma. One before three digits may part thousands instead, unless a zero leads.
    (r"(?<![\d,.])(0|\d+(?!,\d{3})),(\d)", r"\1.\2"),
    # "0-1", "(0 to 1)", a lone hyphen and no text at all stand for a fraction.
    (r"^[(\[]?\s*0\s*(-|\.\.\.?|to)\s*1\s*[)\]]?$|^-?$", "1"),
    (r"\[(.*)\]", r"(\1)"),
    # Factors in words, as in "tenths of an hour" and "1/10 of a mm".
    (r"\btenths?\b( of)?( an?\b)?", "0.1 "),
    (r"\bhundredths?\b( of)?( an?\b)?", "0.01 "),
    (r"(?<=\d) of( an?\b)?", ""),
    # Endings that describe the quantity and not its unit.
    (r"\s*(of water equivalent|above (mean )?sea level|\ba\.?m?\.?s\.?l\.?)(?=\)?$)", ""),
    (r"%( ?rh\b)?|\bper ?cent\b", " percent"),
    # Division, areas and feet in words.
    (r"(?<![a-z])per(?![a-z])", "/"),
    (r"_*/_*", "/"),
    (r"\b(?:sq\.?|square)[ _]?(c?m|ft|foot|(?:centi)?met(?:er|re))s?\b", r"\g<1>2"),
    (r"\bus survey f", "us_survey_f"),
    # Products and powers, as in "1 x 10**4" and "m^{-2}".
    (r"(?<=\d)\s*[x×]\s*(?=\d)", " "),
    (r"\s*(?:\^|\*\*)\s*(?:[({]([+-]?\d+)[)}]|([+-]?\d+))", r"^\1\2"),
    # Scales of temperature.
    (_DEGREE + r"(c|celsius|centigrade)\b", " celsius"),
    (_DEGREE + r"(f|fahrenheit)\b", " fahrenheit"),
    (_DEGREE + r"(k|kelvins?)\b", " kelvin"),
]

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"

#: One token: what joins it to the token before, then a bracket, a number or a word, and then an
#: optional power. A number must stand apart from what precedes it, as "m.1" and "m2.5" may mean
#: several things.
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


class _Liberties(NamedTuple):
    """The ways in which one attempt at parsing departs from UDUNITS."""

    #: Whether symbols may be in the wrong case, or be run together.
    any_case: bool
    #: Whether a slash divides by all that follows it, and not by the next factor alone.
    long_slash: bool


#: The attempts, from the strictest to the loosest.
_ATTEMPTS = (
    _Liberties(any_case=False, long_slash=False),
    _Liberties(any_case=True, long_slash=False),
    _Liberties(any_case=True, long_slash=True),
)


def standardise(text: str) -> str:
    """Rewrite superscripts, everyday phrases and names of temperature in the grammar's terms."""
    text = re.sub(f"[{_SUPERSCRIPTS}]+", r"^\g<0>", text.replace("º", "°")).replace("^^", "^")
    text = unicodedata.normalize("NFKC", text).strip()
    for pattern, replacement in _REWRITES:
        text = re.sub(pattern, replacement, text, flags=re.IGNORECASE)
    return text.strip()


def interpretations(text: str) -> Iterator[Unit]:
    """Yield what a standardised text can mean: first what UDUNITS reads, then looser meanings.

    Nothing is yielded if the text is no unit. UDUNITS' shift of the origin, as in "K @ 273.15",
    is accepted only for a temperature.
    """
    factors, is_shifted, origin = text.partition("@")
    for liberties in _ATTEMPTS:
        try:
            unit = _product(_tokens(factors), liberties)
            if is_shifted:
                if not unit.temperature:
                    return
                unit = unit._replace(zero=unit.zero + unit.size * float(origin))
        except (ValueError, ArithmeticError):
            continue
        yield unit


def named_units(text: str) -> list[Unit]:
    """List the units that the words of a standardised text name, before they are multiplied.

    For "Wm-2" these are the watt and the metre. Words that name no unit are skipped.
    """
    named = []
    for word in re.findall(r"[^\W\d]+", text):
        exact = _exact_unit(word)
        named += [exact] if exact else list(filter(None, _loose_units(word)))
    return named


def _unprefixed_unit(word: str) -> Unit | None:
    return _SYMBOLS.get(word) or _NAMES.get(word.lower())


def _exact_unit(word: str) -> Unit | None:
    """Look up a symbol or a name, which may have an SI prefix, by the rules of UDUNITS."""
    if unit := _unprefixed_unit(word):
        return unit
    for prefixes, text in ((_PREFIX_NAMES, word.lower()), (_PREFIX_SYMBOLS, word)):
        for prefix, power in prefixes.items():
            if text.startswith(prefix) and (unit := _unprefixed_unit(word[len(prefix) :])):
                return Unit(10.0**power).times(unit)
    return None


def _loose_units(word: str) -> list[Unit | None]:
    """Look up a word whose case may be wrong, and in which several units may be run together.

    A part that is no unit gives None.
    """
    lower = word.lower()
    if lower in _RIGHT_CASE:
        return [_exact_unit(_RIGHT_CASE[lower])]
    if lower not in _NAMES and re.fullmatch(f"({_JOINABLE_PATTERN})+", lower):
        return [_exact_unit(_RIGHT_CASE[part]) for part in re.findall(_JOINABLE_PATTERN, lower)]
    if not _exact_unit(word) and "_" in word.strip("_"):
        return [unit for part in word.split("_") for unit in _loose_units(part)]
    return [_exact_unit(word) or _exact_unit(lower)]


def _tokens(text: str) -> Iterator[re.Match[str]]:
    """Yield the matches of `_TOKEN` that make up a text, or raise ValueError where none fits."""
    position = 0
    while position < len(text.rstrip(". ")):
        token = _TOKEN.match(text, position)
        if not token:
            raise ValueError(f"no token at position {position} of {text!r}")
        position = token.end()
        yield token


def _factors(token: re.Match[str], any_case: bool) -> list[Unit]:
    """Return the units that a number or a word stands for, without the token's power.

    There are several only for a word of symbols that are run together, which needs ``any_case``.
    """
    if token["number"]:
        if token["power"] and not token["number"].isdigit() and "^" not in token[0]:
            raise ValueError("UDUNITS reads 1.5-2 as a product, and people as a power")
        return [Unit(float(token["number"]))]
    units = _loose_units(token["word"]) if any_case else [_exact_unit(token["word"])]
    if None in units:
        raise ValueError(f"{token['word']!r} is no unit")
    return list(filter(None, units))


def _product(
    tokens: Iterator[re.Match[str]], liberties: _Liberties, in_brackets: bool = False
) -> Unit:
    """Multiply the tokens out, by recursive descent. Raise ValueError if they make no unit.

    With ``in_brackets``, tokens are taken only up to the closing bracket, and the result is raised
    to that bracket's power.
    """
    result = Unit()
    in_denominator = False  # whether a long slash has been passed
    for token in tokens:
        power = int(token["power"] or 1)
        if token["close"]:
            if not in_brackets or token["slash"]:
                raise ValueError("a closing bracket is out of place")
            return Unit().times(result, power)
        if in_denominator and token["number"] and not token["slash"]:
            raise ValueError("this number could belong on either side of the slash")
        # The slash of a leading fraction, as in "1/10 MJ/m2 d", divides only by its own number.
        if liberties.long_slash and token["slash"] and any(result.dimensions):
            in_denominator = True

        if token["open"]:
            factors = [_product(tokens, liberties, in_brackets=True)]
        else:
            factors = _factors(token, liberties.any_case)
        sign = -1 if in_denominator or token["slash"] else 1
        if in_denominator:
            power = abs(power)  # "MJ/m2 d-1" means per day, and not divided by d-1
        # In "Wm-2", the power belongs to the last symbol alone.
        for unit in factors[:-1]:
            result = result.times(unit, sign)
        result = result.times(factors[-1], sign * power)
    if in_brackets:
        raise ValueError("a bracket is not closed")
    return result
