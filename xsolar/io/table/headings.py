"""Names, units and descriptions of columns, from the header and from a legend."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Container, Sequence
from itertools import chain, repeat
from typing import NamedTuple

from xsolar.inputs.names.headings import unit_in_name

# Enough to tell a unit from prose. What a unit means is decided where it is converted.
_UNIT_WORD = re.compile(
    r"[kmg]?(j|wh?)(c?m)?|k?cal|ly|langleys?|(mega|kilo)?(joules?|watts?)"
    r"|[kcm]?m|(milli|centi)?met(er|re)s?|in|inch(es)?|ft|feet|k?g|[uµμ]?mol"
    r"|s|secs?|seconds?|mins?|minutes?|h|hrs?|hours?|uur|jam|horas?|heures?|std|stunden|d|days?"
    r"|[cfk]|deg[cfk]?|degrees?|grad(en|os)?|cel[sc]ius|centigrade|fahrenheit|kelvin"
    r"|pct|percents?|procent(en)?|o[ck]tas?|octants|eighths|achtsten|tenths|fraction"
    r"|[hk]?pa|mb|m?bar|kt|knots|mph|kph"
)
_RESPELLED = {r"jam|horas?|heures?|stunden": "h", r"(deg\w*\.? )?celcius": "degC"}
_JOINING_WORDS = {"per", "of", "square", "sq"}
_STATISTIC = re.compile(r"(max(imum)?|minimum|mean|avg|average|total|sum|obs(erved)?)\.?", re.I)

_BRACKETS = re.compile(r"[(\[（［]((?:[^()\[\]（）［］]|\([^()]*\))*)[)\]）］]")
# Without brackets only a sign makes a unit: the "min" of "T min" is not minutes.
_BARE_UNIT = re.compile(r"(?:,? in |[,/]? |[,_]|(?=[°º℃%]))(?=.*[°º℃%/])")


class Heading(NamedTuple):
    written: str
    name: str
    unit: str = ""
    description: str = ""


def is_unit(text: str) -> bool:
    """Whether the text reads as a unit, such as "0.1 hour", "MJ/m²" or "1/10"."""
    text = unicodedata.normalize("NFKC", re.sub(r"º|\bo(?=[CF]\b)", "°", text)).lower()
    words = set(re.findall(r"[^\W\d_]+", text)) - _JOINING_WORDS
    if re.search(r"[=<>:]", text) or not all(map(_UNIT_WORD.fullmatch, words)):
        return False
    factor = re.match(r"[\d.,]*", text)
    if factor and factor[0].strip("0.,") not in ("", "1"):
        return False
    return bool(words) or text in ("%", "1 %", "°", "1/8", "1/10")


def is_statistic(text: str) -> bool:
    """Whether the text is a word such as "max" or "mean", beside which "min" is no unit."""
    return bool(_STATISTIC.fullmatch(text))


def split_unit(heading: str) -> tuple[str, str]:
    """Split "Sunshine (h)" or "Tmax °C" into name and unit. The unit may be empty."""
    for match in _BRACKETS.finditer(heading):
        inside = match[1].strip().removeprefix("in ")
        before, after = heading[: match.start()].rstrip(" _,"), heading[match.end() :]
        # A closing bracket counts even if unknown: refused later is better than assumed.
        if before and (not after or (is_unit(inside) and inside != "min")):
            if is_statistic(inside):
                break
            return before + after, inside
    for match in _BARE_UNIT.finditer(heading, max(len(heading) - 60, 0)):
        name, unit = heading[: match.start()], heading[match.end() :]
        if name and is_unit(unit) and not re.match(r"min\b", unit, re.I):
            return name, unit
    return heading, ""


def unit_within(description: str) -> str:
    """The last unit in brackets, because a legend in two languages ends in English."""
    inside = [text.partition(",")[0].strip() for text in _BRACKETS.findall(description)]
    candidates = [re.sub(r".*\bin (?=.)", "", text) for text in inside]
    candidates = [*re.findall(r"\b(?:in|IN) ([^()]+?)\.?$", description), *candidates]
    return next(filter(is_unit, reversed(candidates)), "")


def read_headings(
    header: Sequence[str],
    units: Sequence[str] = (),
    describe: Callable[[str], tuple[str, str]] = lambda name: ("", ""),
) -> list[Heading]:
    """Give each column a distinct name that NetCDF accepts, and its unit where one is stated.

    `describe` gives the description and the unit that the legend has for a name.
    """
    split = [split_unit(written) for written in header]
    shared = Counter(name for name, _ in split)
    lower_case = set(map(str.lower, header))
    headings: dict[str, Heading] = {}
    repeats: Counter[str] = Counter()
    for written, (name, unit), below in zip(header, split, chain(units, repeat("")), strict=False):
        if unit.lower() == "min" and f"{name} (max)".lower() in lower_case:
            name, unit = written, ""
        elif shared[name] > 1:
            name = written
        description, stated = describe(name)
        unit = unit or _unbracketed(below) or stated or unit_in_name(name)
        unit = next((new for old, new in _RESPELLED.items() if re.fullmatch(old, unit, re.I)), unit)
        name = savable(name) or f"column_{len(headings) + 1}"
        repeats[name] += 1
        name = distinct_name(name, headings, repeats[name])
        headings[name] = Heading(written, name, unit, description)
    return list(headings.values())


def distinct_name(name: str, taken: Container[str], number: int = 1) -> str:
    """Number a name that is taken: flag, flag_2, flag_3."""
    while (candidate := f"{name}_{number}" if number > 1 else name) in taken:
        number += 1
    return candidate


def _unbracketed(cell: str) -> str:
    match = _BRACKETS.fullmatch(cell)
    unit = match[1].strip() if match else cell
    return unit if unit.strip("-") else ""


def savable(name: str) -> str:
    name = re.sub(r"^(?=[\x00-\x7f])\W", r"_\g<0>", name.replace("/", "_"))
    return name.encode()[:240].decode(errors="ignore").rstrip()
