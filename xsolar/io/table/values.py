"""Turn columns of text into variables: decimal marks, missing values and codes."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from xsolar.io.table.headings import is_unit
from xsolar.io.table.table import Column

Code = str | float

_MISSING_TEXT = re.compile(r"[-–—−*/.?_]*|#?n/?a|n\.a\.|[-+]?nan|null|none|missing", re.IGNORECASE)
# Not -99 or -99.9: in tenths of a degree, or as a net flux, they are measurements.
_MISSING_NUMBERS = {-999.0, -999.9, -999.99, -9999.0, -9999.9, -99999.0}

_NUMBER = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{groups}]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][-+]?\d+)?"
    )
    for mark, groups in {".": ", '’", ",": ". '’"}.items()
}
_FLAGGED = re.compile(r"[<>~(]?[-+]?[\d.,]+ ?\D?")
_WITH_UNIT = re.compile(r"([-+]?[\d.,]*\d) ?([^\d.,].*)")


class Variable(NamedTuple):
    values: np.ndarray
    """One for each row: floats, or for a column of words, strings."""
    unit: str
    description: str


def parse_number(text: str, decimal: str) -> float | None:
    """Read a finite number with this decimal mark, and with or without groups of thousands."""
    text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("–", "-")
    if not _NUMBER[decimal].fullmatch(text):
        return None
    number = float(re.sub(rf"[^-+\deE{decimal}]", "", text).replace(",", "."))
    return number if math.isfinite(number) else None


def is_missing(text: str) -> bool:
    """Whether the text is one of the usual marks for a missing value."""
    number = parse_number(text.replace(",", "."), ".")
    return number in _MISSING_NUMBERS or bool(_MISSING_TEXT.fullmatch(text))


def shown_decimal(texts: Iterable[str]) -> str | None:
    """The decimal mark of most texts that show theirs. 1,5 does, while 1,500 and 15 do not."""
    votes: Counter[str] = Counter()
    for text in texts:
        marks = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(_split(text)[0])]
        if len(marks) == 1:
            votes[marks[0]] += 1
    return max(votes, key=votes.__getitem__, default=None)


def read_variable(
    column: Column, codes: Mapping[Code, float], decimal: str | None, usual_decimal: str | None
) -> Variable:
    """Read a column, given the decimal mark that the user states and that of the whole table."""
    _, name, unit, description = column.heading
    plain = [t for t in column.texts if t not in codes and not _MISSING_TEXT.fullmatch(t)]
    numbers = [text for text in plain if _readings(text)]
    if not (unit and numbers) and _are_words(plain):
        words = set(plain)
        texts = np.array([text if text in words else "" for text in column.texts], dtype=object)
        return Variable(column.spread(texts), unit, description)

    mark = decimal or shown_decimal(numbers) or _assume_decimal(column, numbers, usual_decimal)
    unit = unit or next(filter(None, (_split(text)[1] for text in numbers)), "")
    numeric_codes = _by_number(codes)
    values = []
    for text in column.texts:
        digits, suffix = _split(text)
        number = parse_number(digits, mark)
        if text in codes:
            values.append(codes[text])
        elif number in numeric_codes:
            values.append(numeric_codes[number])
        elif number in _MISSING_NUMBERS or is_missing(text):
            values.append(math.nan)
        elif number is None:
            hint = f" with the column's decimal mark, {mark!r}" if _readings(text) else ""
            raise column.error(
                text,
                f"is not a number{hint}. Correct it, or pass "
                f"missing={text[:60]!r} or codes={{{name!r}: {{{text[:60]!r}: value}}}}.",
            )
        elif suffix not in ("", unit):
            raise column.error(text, f"is not in the column's unit, {unit}. Correct the cell.")
        else:
            values.append(number)
    return Variable(column.spread(np.array(values, dtype=float)), unit, description)


def _are_words(texts: list[str]) -> bool:
    # Counting distinct texts keeps a column numeric however often one unknown mark occurs.
    numeric = sum(bool(_readings(text) or _FLAGGED.fullmatch(text)) for text in texts)
    return 2 * numeric < len(texts)


def _split(text: str) -> tuple[str, str]:
    """Split off a unit typed beside the number. A lone capital is more likely a quality flag."""
    match = _WITH_UNIT.fullmatch(text)
    if match and is_unit(match[2]) and not re.fullmatch("[A-Z]", match[2]):
        return match[1], match[2]
    return text, ""


def _readings(text: str) -> set[float]:
    readings = (parse_number(_split(text)[0], mark) for mark in _NUMBER)
    return {number for number in readings if number is not None}


def _assume_decimal(column: Column, numbers: list[str], usual: str | None) -> str:
    """Settle a column that does not show its decimal mark, where that is safe."""
    for text in numbers:
        # Among decimal commas, 1.234 may be a thousand or a column from another program.
        doubtful = usual is None if "," in text else usual == ","
        if doubtful and len(_readings(text)) > 1:
            raise column.error(
                text, "could have decimals or thousands. Pass decimal=',' or decimal='.'."
            )
    return usual or "."


def _by_number(codes: Mapping[Code, float]) -> dict[float | None, float]:
    """Key the codes that are numbers by their value, so that -1 also matches "-1.0"."""
    by_number = {
        parse_number(str(code), "," if "," in str(code) else "."): value
        for code, value in codes.items()
    }
    by_number.pop(None, None)
    return by_number
