"""Read the text of one latitude, longitude or elevation, and say where it is ambiguous."""

import re
from collections.abc import Sequence

import numpy as np

from xsolar.advice import Placeholder, option
from xsolar.errors import warn
from xsolar.inputs import place, units
from xsolar.inputs.names.vocabulary import POSITION

#: Positions that differ by more than this, in degrees or metres, are those of different stations.
FAR_APART = {"latitude": 0.2, "longitude": 0.2, "elevation": 300}

#: The lowest and highest value of each coordinate, in degrees north, degrees east and metres.
RANGES = {"latitude": (-90, 90), "longitude": (-180, 360), "elevation": (-500, 9000)}
_METRES_PER_FOOT = 0.3048

_UNSIGNED = r"((?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]\d\d?)?)"
# A sign or a hemisphere, degrees, minutes, seconds and a hemisphere. Only degrees are needed.
_ANGLE = re.compile(
    rf"([-+NSEW]?) ?{_UNSIGNED}"
    rf"(?:[°º: ] ?(?:{_UNSIGNED}(?:['′’: ] ?(?:{_UNSIGNED}(?:[\"″”]|'')?)?)?)?)?"
    r" ?([NSEW]?)"
)
# What to put for the words in an angle such as "52 DEG 6 MIN NORTH".
_ANGLE_WORDS = {
    r" ?DEG(REES?)?\.?": "°",
    r" ?M(TS|INS?|INUTES)\.?": "'",
    r"\bO(ESTE|UEST)$": "W",
    r"(?<=[NS])O[RU]TH|(?<=[EW])[AE]ST|(?<=N)OR(TE|D)|(?<=S)U[RLD]|(?<=E)STE?": "",
}
# An angle that goes on after its degrees, with minutes.
_WITH_MINUTES = re.compile(r"\d+ ?(?:[°º: ]|deg\w*\.?) ?\d", re.IGNORECASE)
# A height such as "1,337". No survey gives a station's to the millimetre, so these are thousands.
# So are those of "1.337 m", whereas a program may write a bare "1.337" for a low station.
_THOUSANDS = re.compile(r"[1-9]\d?[, ]\d{3}(?![\d,])|[1-9]\.\d{3}(?= ?m)")
# A height, whose number is the first group and whose unit is the third.
_HEIGHT = re.compile(rf"([-+]?{_UNSIGNED}) ?(m\b.*|met.*|masl|msnm.*|米|ft|feet)?", re.IGNORECASE)


def is_code(text: str, meaning: str) -> bool:
    """Tell whether the text of a coordinate is a code for an unknown one, such as -99."""
    number = re.match(r"[-+]?\d{2,40}(?:[.,]\d{1,20})?(?:[eE]\+?\d\d?)?(?= ?m?$)", text)
    if meaning not in POSITION or not number:
        return False
    return bool(place.is_missing_code(float(number[0].replace(",", ".")), meaning))


def read_coordinate(text: str, meaning: str, unit: str) -> float | None:
    """Read a latitude, a longitude or an elevation, or return None if it is not a possible one.

    ``unit`` is that of its heading, such as "°S" or "ft". The result is in degrees or metres.
    """
    if meaning == "elevation" and _THOUSANDS.match(text):
        text = re.sub("[,. ]", "", text, count=1)
    text = text[:100].replace(",", ".").replace("−", "-")
    value = _read_metres(text, unit) if meaning == "elevation" else _read_degrees(text, unit)
    low, high = RANGES[meaning]
    return value if value is not None and low <= value <= high else None


def _read_metres(text: str, unit: str) -> float | None:
    """Read a height in metres. It is converted if the text or the heading's unit says feet."""
    if not (match := _HEIGHT.fullmatch(text)):
        return None
    is_in_feet = units.is_in_feet(f"{match[3]} {unit}")
    return float(match[1]) * _METRES_PER_FOOT if is_in_feet else float(match[1])


def _read_degrees(text: str, unit: str) -> float | None:
    """Read an angle such as -8.91 or 52°06'N in degrees, negative to the south and west."""
    text = text.upper()
    for word, sign in _ANGLE_WORDS.items():
        text = re.sub(word, sign, text)
    if not (match := _ANGLE.fullmatch(text)):
        return None
    before, *parts, after = match.groups()
    degrees = sum(float(part or 0) / 60**place for place, part in enumerate(parts))
    # The heading "Latitude (°S)" gives the sign of cells that have none.
    is_negative = before == "-" or units.points_south_or_west(before + after or unit)
    return -degrees if is_negative else degrees


def warn_of_ambiguity(source: str, meaning: str, texts: Sequence[str], unit: str) -> None:
    """Warn if the texts of one coordinate can be read in two ways. ``unit`` is their heading's.

    Degrees and minutes have no sign, so they need a hemisphere. One text that has either shows that
    the others are meant as they stand.
    """
    texts = [text for text in texts[:1000] if read_coordinate(text, meaning, unit) is not None]
    if meaning == "elevation":
        if text := next(filter(_THOUSANDS.match, texts), None):
            height = read_coordinate(text, meaning, unit)
            warn(
                f"{source}: the elevation {text!r} may have decimals or thousands. It was read as "
                f"{height:g} m. If that is wrong, pass "
                + option("elevation", Placeholder("<number>"))
                + "."
            )
        return
    has_side = re.search(r"(?i)\b[nsew]\b|north|south|east|west", unit.replace("_", " "))
    if has_side or any(re.search(r"(?i)^[-−+nsew]|[a-z]$", text) for text in texts):
        return
    if text := next(filter(_WITH_MINUTES.match, texts), None):
        taken, other = ("north", "south") if meaning == "latitude" else ("east", "west")
        negative = -round(read_coordinate(text, meaning, unit) or 0, 4)
        warn(
            f"{source}: the {meaning} {text} names no hemisphere, and was taken as {taken}. If it "
            f"is {other}, pass " + option(meaning, negative) + "."
        )


def spread(values: Sequence[float], meaning: str) -> float:
    """Return the range of some values of a coordinate. Longitudes may differ by a whole turn."""
    offsets = np.subtract(values, values[0])
    return float(np.ptp((offsets + 180) % 360 - 180 if meaning == "longitude" else offsets))
