"""Read the text of a heading, which is the name of a table's column or of a Dataset's variable.

A heading may name a key, such as the date, or a measurement, and may state a unit. A measurement's
heading is read word by word, and has a role only if every word is known. So "Net radiation" and
"RH 9am" have none, without a list of all that can go wrong.
"""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from xsolar.inputs import units
from xsolar.inputs.names import vocabulary

# Only so many characters of a heading are read as words.
_MAX_LENGTH = 200


def fold(name: str) -> str:
    """Reduce a name to its letters and digits, without case or accents."""
    letters = unicodedata.normalize("NFKD", name.casefold())
    return "".join(filter(str.isalnum, letters))


# The unit of a heading

#: A text in brackets, which may be the wide ones of East Asian scripts. The group is the text.
BRACKETS = re.compile(r"[(\[（［]((?:[^()\[\]（）［］]|\([^()]*\))*)[)\]）］]")
# Without brackets only a sign makes a unit: the "min" of "T min" is not minutes.
_BEFORE_BARE_UNIT = re.compile(r"(?:,? in |[,/]? |[,_]|(?=[°º℃%]))(?=.*[°º℃%/])")
_STATISTIC = re.compile(r"(max(imum)?|minimum|mean|avg|average|total|sum|obs(erved)?)\.?", re.I)


def is_statistic(text: str) -> bool:
    """Tell whether the text is a word such as "max" or "mean", beside which "min" is no unit."""
    return bool(_STATISTIC.fullmatch(text))


def split_unit(heading: str) -> tuple[str, str]:
    """Split "Sunshine (h)" or "Tmax °C" into name and unit. The unit may be empty."""
    for match in BRACKETS.finditer(heading):
        inside = match[1].strip().removeprefix("in ")
        before, after = heading[: match.start()].rstrip(" _,"), heading[match.end() :]
        # A closing bracket counts even if unknown: refused later is better than assumed.
        if before and (not after or (units.is_unit(inside) and inside != "min")):
            if is_statistic(inside):
                break
            return before + after, inside
    for match in _BEFORE_BARE_UNIT.finditer(heading, max(len(heading) - 60, 0)):
        name, unit = heading[: match.start()], heading[match.end() :]
        if name and units.is_unit(unit) and not re.match(r"min\b", unit, re.I):
            return name, unit
    return heading, ""


def unit_in_name(name: str) -> str:
    """Return the unit that "Sunshine Hours" or "tmax_C" states, or "" if the name has no role."""
    return _read(name).unit


# The headings of keys

_KEY_RANKS = {
    meaning: {fold(name): rank for rank, name in enumerate(names.split())}
    for meaning, names in vocabulary.KEY_NAMES.items()
}
_TIME_NAMES = {name for meaning in vocabulary.TIME_KEYS for name in _KEY_RANKS[meaning]}


@lru_cache(maxsize=20_000)
def _fold_key(name: str) -> str:
    """Fold a name, without its time zone and without the Chinese before "/Year"."""
    return fold(re.sub(r"(?i)[ _](utc|gmt|lst|local)$|^[^\x00-\u2e7f]+[/_](?=[a-z])", "", name))


def names_time(name: str) -> bool:
    """Tell whether a text is the name of a time column."""
    return _fold_key(name) in _TIME_NAMES


def names_value(name: str) -> bool:
    """Tell whether a name is blank, or says only that there are values and not what they are."""
    return _fold_key(name) in ("", *vocabulary.VALUE_NAMES.split())


def key_positions(meaning: str, names: Sequence[str]) -> list[int]:
    """List the positions of the names that have a meaning, such as "date", the surest first."""
    ranks = _KEY_RANKS[meaning]
    keys = list(map(_fold_key, names))
    return sorted(
        (at for at, key in enumerate(keys) if key in ranks), key=lambda at: ranks[keys[at]]
    )


def loose_key_positions(meaning: str, names: Sequence[str]) -> list[int]:
    """List the positions of the names that mention a coordinate, the shortest first."""
    words = [set(re.findall(r"[a-z]+", name.lower())) for name in names]
    wanted = set(vocabulary.POSITION_WORDS.get(meaning, "").split())
    positions = (at for at in range(len(names)) if words[at] & wanted)
    return sorted(positions, key=lambda at: len(words[at]))


# The headings of measurements


def _meanings_of_words() -> dict[str, list[str]]:
    """Map each known word to its meanings. A role's longer names, such as "tasmax", are words."""
    meanings = {}
    for text, roles in reversed(vocabulary.ROLES_OF_MEANINGS.items()):
        for name in vocabulary.ROLES[roles[0]].names.split():
            if len(name) > 3 and name.isalnum() and len(roles) == 1:
                meanings[name] = text.split()
    for text, words in vocabulary.WORDS.items():
        for word in words.replace("|", "").split():
            meanings[fold(word)] = text.split()
    return meanings


_MEANINGS = _meanings_of_words()
_OTHER_WORDS = frozenset(vocabulary.OTHER_QUANTITIES.split())
# Chinese and Japanese put no spaces between words, so the known ones are cut out, longest first.
_HAN_WORDS = [word for word in (*_MEANINGS, *_OTHER_WORDS) if re.match(r"[\u4e00-\u9fff]", word)]
_HAN_WORD = re.compile("|".join(sorted(_HAN_WORDS, key=lambda word: (-len(word), word))))


class _Reading(NamedTuple):
    """The roles that a heading may stand for, and the unit that its words state, if any."""

    roles: tuple[str, ...] = ()
    unit: str = ""


class Mention(NamedTuple):
    """The roles that some words of a text stand for, those words, and the rest of the text."""

    roles: tuple[str, ...]
    words: str
    rest: str


def _words(heading: str) -> list[str]:
    """Split "AirTC_Max" into air, tc and max. A heading that is one known code stays whole."""
    text = unicodedata.normalize("NFKD", heading[:_MAX_LENGTH])
    text = "".join(letter for letter in text if not unicodedata.combining(letter))
    if (whole := fold(text)) in _MEANINGS:
        return [whole]
    text = re.sub(r"\b[dlDL]['’]", "", text)  # as in "durée d'insolation"
    text = re.sub(r"(?i)(?<![a-z])sw[ _]in(?![a-z])", "swin", text)
    text = _HAN_WORD.sub(r" \g<0> ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text))
    words = re.findall(r"[^\W_]+", text.lower())
    if any(_MEANINGS.get(word) == ["temperature"] for word in words):
        return [vocabulary.EXTREMES_OF_TEMPERATURE.get(word, word) for word in words]
    return words


def _roles_of_words(words: list[str]) -> tuple[str, ...]:
    """Return the roles that these words stand for together, or none if a word is unknown."""
    if not all(word in _MEANINGS for word in words):
        return ()
    meanings = {meaning for word in words for meaning in _MEANINGS[word]}
    if "temperature" in meanings and {"sum", "total"}.intersection(words):
        return ()  # degree days
    return vocabulary.ROLES_OF_MEANINGS.get(" ".join(sorted(meanings)), ())


@lru_cache(maxsize=4096)
def _read(heading: str) -> _Reading:
    """Read all the words of a heading. If they give no role, try taking some for a unit."""
    words = _words(heading)
    if roles := _roles_of_words(words):
        in_hours = not set(vocabulary.SUNSHINE_IN_HOURS.split()).isdisjoint(words)
        return _Reading(roles, "h" if in_hours else "")
    if any(word in _MEANINGS for word in words):
        for rest, unit, quantities in units.split_unit_words(words):
            fitting = [
                r for r in _roles_of_words(rest) if vocabulary.ROLES[r].quantity in quantities
            ]
            if fitting:
                return _Reading(tuple(fitting), unit)
    return _Reading()


@lru_cache(maxsize=4096)
def is_other_quantity(text: str) -> bool:
    """Tell whether a text has a word such as "net" or "dew", or is a symbol such as "Ra"."""
    is_symbol = fold(text[:_MAX_LENGTH]) in vocabulary.OTHER_SYMBOLS.split()
    return is_symbol or not _OTHER_WORDS.isdisjoint(_words(text))


@lru_cache(maxsize=4096)
def roles_of(heading: str, description: str = "") -> tuple[str, ...]:
    """Return the roles that a whole heading may stand for, given units that agree.

    The description counts where the heading is a code. It may be in two languages.
    """
    texts = [re.split(r"[(\[]", text)[0] for text in description.split(" / ")]
    described = next(filter(None, (_read(text).roles for text in texts)), ())
    named = _read(heading).roles
    # The net radiation of some loggers is called "Rs", and only their legend says so.
    if not described and is_other_quantity(description):
        return ()
    if not named and is_other_quantity(heading):
        return ()
    if named == ("tmean",) and (extreme := re.match(r"(?i)\W*(max|min)", description)):
        return (f"t{extreme[1].lower()}",)
    return described if described not in ((), ("tmean",)) else named or described


@lru_cache(maxsize=4096)
def extreme_alone(text: str) -> tuple[str, str] | None:
    """Read a text that has a word such as "Max" or "Tx", but none for any quantity.

    Return the role that it would have as a temperature and its unknown words, as ("tmax", "ws")
    for "WS_MAX". Return None for any other text.
    """
    words = [vocabulary.EXTREMES_ALONE.get(word, word) for word in _words(text)]
    meanings = {meaning for word in words for meaning in _MEANINGS.get(word, [])}
    if meanings not in ({"max"}, {"min"}):
        return None
    return f"t{meanings.pop()}", " ".join(word for word in words if word not in _MEANINGS)


@lru_cache(maxsize=4096)
def mention(text: str) -> Mention:
    """Read the known words of a text, and pass over the others.

    This is a guess: "Kano_tmax" gives tmax, and so does "Tmax at 5 cm".
    """
    if is_other_quantity(text):
        return Mention((), "", text)
    if len(text) > 1 and (roles := _read(text).roles):
        return Mention(roles, text, "")
    words = re.findall(r"[^\W_]+", _HAN_WORD.sub(r" \g<0> ", text[:_MAX_LENGTH]))
    known = [word for word in words if all(part in _MEANINGS for part in _words(word))]
    others = [word for word in words if word not in known]
    roles = _read(" ".join(known)).roles if len("".join(known)) > 1 else ()
    return Mention(roles, " ".join(known), "_".join(others)) if roles else Mention((), "", text)
