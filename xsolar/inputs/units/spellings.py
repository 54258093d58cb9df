"""The questions about a unit that depend on how it is written, and not only on its size.

There are three groups: finding units in the headings of a table, reading what a spelling says
beyond its size, and choosing the spelling of a result's unit.
"""

import re
import unicodedata
from collections.abc import Iterator

from xsolar.inputs.units import grammar
from xsolar.inputs.units.quantities import (
    DURATION,
    FRACTION,
    PERCENT,
    PRECIPITATION,
    RADIATION,
    TEMPERATURE,
    Quantity,
    is_same,
)

# Finding units in the headings of a table

#: The words that tell a unit from prose, in lower case. The grammar's table cannot serve for this.
#: It has words such as "a", "t" and "none" that are more often prose, and it lacks the units of
#: pressure, wind and photons, which tables hold and xsolar does not convert.
_UNIT_WORD = re.compile(
    r"[kmg]?(j|wh?)(c?m)?|k?cal|ly|langleys?|(mega|kilo)?(joules?|watts?)"
    r"|[kcm]?m|(milli|centi)?met(er|re)s?|in|inch(es)?|ft|feet|k?g|[uµμ]?mol"
    r"|s|secs?|seconds?|mins?|minutes?|h|hrs?|hours?|uur|jam|horas?|heures?|std|stunden|d|days?"
    r"|d[ií]a|jour|mes|mês|mois|month"
    r"|[cfk]|deg[cfk]?|degrees?|grad(en|os)?|cel[sc]ius|centigrade|fahrenheit|kelvin"
    r"|pct|percents?|procent(en)?|o[ck]tas?|octants|eighths|achtsten|tenths|fraction"
    r"|[hk]?pa|mb|m?bar|kt|knots|mph|kph"
)

#: Words that may stand between those of a unit.
_JOINING_WORDS = {"per", "of", "square", "sq"}

#: The units that have no word in them.
_UNITS_WITHOUT_WORDS = ("%", "1 %", "°", "1/8", "1/10")

#: Patterns of units that tables use and the grammar does not know, and what the grammar calls them.
_TRANSLATIONS = {
    r"jam|horas?|heures?|stunden|hs|小时|時間": "h",
    r"(deg\w*\.? )?celcius|(grados|graus|degrés)( c(elsius|entígrados))?|摄氏度": "degC",
    r"mm/m": "mm/month",
    r"毫米": "mm",
}

#: Patterns of units that are written as words of a heading, as in "Rs_MJ_m2", with the unit that
#: each stands for and the quantities that it can go with. The heading has lost its signs and case.
_UNITS_AS_WORDS = (
    (r"hours?|hrs?|h|horas|heures", "h", (DURATION,)),
    (r"minutes|mins?", "min", (DURATION,)),
    (r"(deg ?)?c|celsius", "degC", (TEMPERATURE,)),
    (r"(deg ?)?f|fahrenheit", "degF", (TEMPERATURE,)),
    (r"mm", "mm", (PRECIPITATION,)),
    (r"inch(es)?", "inch", (PRECIPITATION,)),
    (r"pct|percent", "%", (PERCENT, FRACTION)),
    (r"mj( ?m ?2)?", "MJ m-2", (RADIATION,)),
    (r"mj ?m ?2 ?(day|d)( 1)?", "MJ m-2 d-1", (RADIATION,)),
    (r"k ?wh ?m ?2", "kWh m-2", (RADIATION,)),
    (r"k ?wh ?m ?2 ?(day|d)( 1)?", "kWh m-2 d-1", (RADIATION,)),
    (r"w( ?m ?2)?", "W m-2", (RADIATION,)),
)


def is_unit(text: str) -> bool:
    """Whether a piece of a heading or a legend looks like a unit, such as "0.1 hour" or "MJ/m²".

    It need not be one that converts: "hPa" counts. A number in front must be a power of ten, so
    that the "2 m" of a sensor's height and the "24 h" of a period do not count.
    """
    text = re.sub(r"º|\bo(?=[CF]\b)", "°", text)
    text = unicodedata.normalize("NFKC", text).lower()
    words = set(re.findall(r"[^\W\d_]+", text)) - _JOINING_WORDS
    if re.search(r"[=<>:]", text) or not all(map(_UNIT_WORD.fullmatch, words)):
        return False
    factor = re.match(r"[\d.,]*", text)
    if factor and factor[0].strip("0.,") not in ("", "1"):
        return False
    return bool(words) or text in _UNITS_WITHOUT_WORDS


def translate(text: str) -> str:
    """Give a table's unit, such as "horas", in a form that converts. Any other text is kept."""
    for pattern, unit in _TRANSLATIONS.items():
        if re.fullmatch(pattern, text, re.IGNORECASE):
            return unit
    return text


def split_unit_words(words: list[str]) -> Iterator[tuple[list[str], str, tuple[Quantity, ...]]]:
    """Yield each way to take a unit out of the lower-case words of a heading.

    Each result holds the words that remain, the unit, and the quantities that it can go with.

    >>> [(rest, unit) for rest, unit, _ in split_unit_words(["rain", "mm"])]
    [(['rain'], 'mm')]
    """
    text = " ".join(words)
    for pattern, unit, quantities in _UNITS_AS_WORDS:
        rest, count = re.subn(rf"\b({pattern})\b", "", text, count=1)
        if count:
            yield rest.split(), unit, quantities


# Reading what a spelling says beyond its size

#: CF's units of true latitude and longitude, in lower case.
_AXIS_UNITS = {"latitude": "degrees?_?n(orth)?", "longitude": "degrees?_?e(ast)?"}

#: The units of ECMWF's accumulations, as its files and the tools that convert them write them.
_ECMWF_UNITS = {RADIATION: r"J[ ./]*m[*^]*[-⁻]?[2²]", PRECIPITATION: "m|met(er|re)s?"}


def is_in_watts(text: str) -> bool:
    """Whether a unit is written as a power: with watts, and with no time to multiply them by.

    "W m-2" and "MJ m-2 d-1" have the same dimensions, and only this tells a mean irradiance from a
    day's total.
    """
    dimensions = [unit.dimensions for unit in grammar.named_units(grammar.standardise(text))]
    return grammar.WATT.dimensions in dimensions and grammar.DAY.dimensions not in dimensions


def is_in_feet(text: str) -> bool:
    """Whether the words beside a station's elevation, such as "ft above MSL", say feet."""
    return bool(re.search(r"\b(ft|feet)\b", text, re.IGNORECASE))


def is_as_ecmwf_writes(text: str, quantity: Quantity) -> bool:
    """Whether radiation is in plain joules per square metre, or precipitation in plain metres."""
    return bool(re.fullmatch(_ECMWF_UNITS[quantity], text))


def geographic_axis(text: str) -> str | None:
    """Return "latitude" for CF's "degrees_north", "longitude" for "degrees_east", or else None."""
    for axis, pattern in _AXIS_UNITS.items():
        if re.fullmatch(pattern, text.strip().lower()):
            return axis
    return None


def points_south_or_west(text: str) -> bool:
    """Whether an angle's unit, such as "°S" or "degrees west", makes its values negative."""
    direction = re.sub(r"degrees?|deg|[\W_]", "", text.lower())
    return direction in ("s", "w", "west") or direction.startswith("south")


def leading_factor(text: str) -> float | None:
    """Return the number that stands apart at the start of a unit, as in "0.1 mm", or None."""
    try:
        return float(text.partition(" ")[0].strip("{}[](),"))
    except ValueError:
        return None


# Choosing the spelling of a result's unit

#: The units in which totals are given, and the MJ m-2 in each. Those with "d-1" are daily means.
TOTAL_UNITS = {"kWh m-2": 3.6, "MJ m-2": 1.0, "kWh m-2 d-1": 3.6, "MJ m-2 d-1": 1.0}

#: Spellings that UDUNITS does not know, and ones that it knows and that xsolar reads the same.
_FOR_UDUNITS = {
    "(0 - 1)": "1",
    "0-1": "1",
    "fraction": "1",
    "okta": "0.125",
    "oktas": "0.125",
    "kWh m-2": "kW h m-2",
    "kWh m-2 d-1": "kW h m-2 d-1",
}


def total_unit(text: str) -> str | None:
    """Return the one of `TOTAL_UNITS` that a user means by a text, or None if it is none of them.

    Any spelling that the grammar reads will do. So will a shorthand, in which case and signs do
    not count and the square metre may be left out.

    >>> total_unit("kW h m-2"), total_unit("mj/day"), total_unit("W m-2")
    ('kWh m-2', 'MJ m-2 d-1', None)
    """
    letters = re.sub(r"[\s/.·*^⁻−-]", "", text.lower().replace("²", "2"))
    if shorthand := re.fullmatch(r"(?P<energy>kwh|mj)(m2)?(?P<day>d(ay)?[1¹]?)?", letters):
        text = f"{shorthand['energy']} m-2"
        if shorthand["day"]:
            text += " d-1"
    return next((unit for unit in TOTAL_UNITS if is_same(text, unit, RADIATION)), None)


def for_udunits(text: str) -> str:
    """Spell a unit for a CF file, so that UDUNITS can read it. Most texts are kept as they are."""
    return _FOR_UDUNITS.get(text, text)


def for_people(text: str) -> str:
    """Undo the "kW h" that a CF file needs, for a summary that people read."""
    return text.replace("kW h", "kWh")
