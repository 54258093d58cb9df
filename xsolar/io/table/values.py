"""Parse the columns of measurements: decimal marks, missing values, codes and quality flags.

`read_variables` parses all such columns of a table. A column of words is kept as text. In a
column of numbers every cell should be a number, a mark for a missing value or a code. A few other
cells become missing, with a warning. Many are refused, with the line of the first and the fix.
"""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping
from itertools import islice
from typing import NamedTuple

import numpy as np

from xsolar.advice import message_of, option
from xsolar.errors import TableError, listing, warn
from xsolar.inputs.names.headings import roles_of
from xsolar.inputs.units import is_unit
from xsolar.io.table.irregular import are_few, name_lines, warn_left_out
from xsolar.io.table.table import Code, NumberTexts, ReadOptions, Table, TextColumn

# The usual marks for a missing value, a blank among them.
_MISSING_TEXT = re.compile(r"(?i)[-–—−*/.?_]*|[#d]?n/?a|n\.a\.|[-+]?nan|null|none|missing")
# Not -99 or -99.9: in tenths of a degree, or as a net flux, they are measurements.
_MISSING_NUMBERS = {-999.0, -999.9, -999.99, -9999.0, -9999.9, -99999.0}
# Marks for a trace of rain, which is read as 0.
_TRACE = ("T", "Tr", "TR", "tr", "Trace", "TRACE", "trace")

# For each decimal mark, any number: it may have an exponent, and signs between its thousands.
_NUMBER = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{groups}]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][-+]?\d+)?"
    )
    for mark, groups in {".": ", '’", ",": ". '’"}.items()
}
# For each decimal mark, a number that has neither, and so takes the quick way through `float`.
_SIMPLE_NUMBER = {
    mark: re.compile(rf"-?[0-9]{{1,20}}(?:[{mark}][0-9]{{1,20}})?") for mark in _NUMBER
}
# A number and its quality flag, as in "7.5E" or "7.5*". C, F and K are no flags, since they may
# be a temperature's unit, and nor are I and O, which may be slips for 1 and 0.
_WITH_FLAG = re.compile(r"([-+]?[\d.,]*\d)([ABDEGHJLMNP-Zae]| ?[*#$!)\]]{1,2})")
# A number and what may be its unit, as in "7.5 mm".
_WITH_UNIT = re.compile(r"([-+]?[\d.,]*\d) ?([^\d.,].*)")
# A cell that is meant as a number, whether or not it can be read, as "<0.1" is.
_NEARLY_A_NUMBER = re.compile(r"[<>~(]?[-+]?[.,]?\d[\d.,]* ?\D?")
# No cell with more characters is a number, and the patterns are slow on long ones.
_MAX_NUMBER_LENGTH = 100


class ParsedColumn(NamedTuple):
    """The values of one variable in one table."""

    #: One for each row: floats with NaN where missing, or for words strings with "" where missing.
    values: np.ndarray
    unit: str
    description: str
    #: The quality flags that stood behind its numbers.
    flags: frozenset[str] = frozenset()
    #: The CF cell method over time, such as "maximum", where it is known.
    statistic: str = ""


def read_variables(table: Table, options: ReadOptions) -> dict[str, ParsedColumn]:
    """Parse the columns of a table that are not keys, or those that the caller wants, by name."""
    columns = [column for column in table.columns if column.heading.written or any(column.texts)]
    table_mark = evident_decimal_mark(text for column in columns for text in column.texts[:100])
    if options.variables:
        wanted = {table.lookup(name) for name in options.variables}
        columns = [column for column in columns if column in wanted]
    if unnamed := [c.heading.name for c in columns if not c.heading.written and c.number > 1]:
        warn(f"{table.source}: {listing(unnamed)} has no name. Check that the header lines up.")

    given_missing = dict.fromkeys(options.missing, math.nan)
    given_codes = {table.lookup(name): codes for name, codes in options.codes.items()}
    descriptions = list(filter(None, (column.heading.description for column in table.columns)))
    variables = {}
    for column in columns:
        file_codes = _codes_of_file(table, column, descriptions)
        codes = {**file_codes, **given_missing, **given_codes.get(column, {})}
        variable = _parse_column(column, codes, options, table_mark)
        values = _without_unfit_values(table, column, variable.values)
        statistic = column.heading.statistic
        variables[column.heading.name] = variable._replace(values=values, statistic=statistic)

    if flagged := {name: variable.flags for name, variable in variables.items() if variable.flags}:
        flags = sorted(set().union(*flagged.values()))
        warn(
            f"{table.source}: the values of {listing(flagged)} were read without the flags "
            f"behind them ({' '.join(flags)}). Check what the flags mean."
        )
    return variables


def _without_unfit_values(table: Table, column: TextColumn, values: np.ndarray) -> np.ndarray:
    """Put NaN, with a warning, where another of a provider's columns rules a column's value out."""
    for qualifier in table.provider.qualifiers:
        flags = table.lookup(qualifier.flags)
        applies = not qualifier.values or table.lookup(qualifier.values) is column
        if flags and applies and values.dtype.kind == "f":
            is_flag = [bool(re.fullmatch(qualifier.pattern, text)) for text in flags.texts]
            if (is_unfit := flags.per_row(is_flag) & ~np.isnan(values)).any():
                warn(
                    f"{table.source}: {column.heading.name} was read as missing on "
                    f"{name_lines(table.lines[is_unfit])}, where {qualifier.reason}."
                )
                values = np.where(is_unfit, np.nan, values)
    return values


def _codes_of_file(table: Table, column: TextColumn, descriptions: list[str]) -> dict[Code, float]:
    """Collect a column's codes: the legend's, the provider's, and for rain those for a trace.

    ``descriptions`` are those of all the table's columns.
    """
    name, description = column.heading.name, column.heading.description
    codes = table.legend.codes(description, descriptions)
    codes.update(dict.fromkeys(table.provider.missing_in(name), math.nan))
    is_rain = "precipitation" in roles_of(name, description)
    if is_rain and any(text[:1].isdigit() for text in column.texts[:50]):
        codes.update(dict.fromkeys([*_TRACE, *table.legend.trace_codes], 0.0))
    return codes


def _parse_column(
    column: TextColumn, codes: Mapping[Code, float], options: ReadOptions, table_mark: str | None
) -> ParsedColumn:
    """Parse a column as numbers, or keep it as text if it holds words.

    ``codes`` gives the value that each code stands for. The decimal mark is the caller's,
    or else the one that the column shows, or else that of the whole table.
    """
    unit, description = column.heading.unit, column.heading.description
    if isinstance(column.texts, NumberTexts):
        values = _replace_numeric_codes(column.texts.values, codes)
        values[np.isnan(column.texts.values)] = codes.get(column.texts.missing_mark, math.nan)
        return ParsedColumn(column.per_row(values), unit, description)

    uncoded = [t for t in column.texts if t not in codes and not _MISSING_TEXT.fullmatch(t)]
    numeric = [t for t in uncoded if _SIMPLE_NUMBER["."].fullmatch(t) or _possible_values(t)]
    # A column with a unit and any number in it is a measurement, however many words it has.
    if not (unit and numeric) and len(numeric) < len(uncoded) and _are_words(uncoded):
        words = set(uncoded)
        texts = np.array([text if text in words else "" for text in column.texts], dtype=object)
        return ParsedColumn(column.per_row(texts), unit, description)

    mark = options.decimal or evident_decimal_mark(numeric)
    mark = mark or _assume_mark(column, numeric, table_mark)
    is_simple = _SIMPLE_NUMBER[mark].fullmatch
    if not unit:
        units_in_cells = (_split_cell(text)[1] for text in numeric if not is_simple(text))
        unit = next(filter(None, units_in_cells), "")

    numbers, flags, is_bad = [], set(), np.zeros(len(column.texts), bool)
    for at, text in enumerate(column.texts):
        if is_simple(text):
            numbers.append(float(text.replace(",", ".")))
        elif text in codes:
            numbers.append(math.nan)
        else:
            cell = _parse_cell(text, mark, unit)
            is_bad[at] = cell is None
            number, flag = cell or (math.nan, "")
            numbers.append(number)
            flags.add(flag)
    if is_bad.any():
        error = _cell_error(column, column.texts[int(is_bad.argmax())], mark, unit)
        lines = column.lines[column.per_row(is_bad)]
        filled = int(column.per_row([bool(text) for text in column.texts]).sum())
        if options.strict or not are_few(len(lines), filled):
            raise error
        warn_left_out(len(lines), message_of(error) + f" Read as missing: {name_lines(lines)}.")
    values = _replace_numeric_codes(np.array(numbers), codes)
    for at, text in enumerate(column.texts):
        if text in codes:
            values[at] = codes[text]
    return ParsedColumn(column.per_row(values), unit, description, frozenset(flags - {""}))


def _parse_cell(text: str, mark: str, unit: str) -> tuple[float, str] | None:
    """Read a cell of a column that has this decimal mark and unit, as a number and its flag.

    A mark for a missing value gives NaN, except that one such as -999 is returned as it is,
    since it may yet be a code. Return None for any other text, or for another unit.
    """
    digits, unit_in_cell, flag = _split_cell(text)
    number = _parse_number(digits, mark)
    if number is None:
        return (math.nan, "") if is_missing(text) else None
    if unit_in_cell not in ("", unit):
        return None
    # Among decimal commas, the mark "-999.000" has just been read as -999000.
    if is_missing(text) and number not in _MISSING_NUMBERS:
        return math.nan, flag
    return number, flag


def _cell_error(column: TextColumn, text: str, mark: str, unit: str) -> TableError:
    """Make the error for a cell that `_parse_cell` cannot read with this decimal mark and unit."""
    if _parse_number(_split_cell(text)[0], mark) is not None:
        return column.error(text, f"is not in the column's unit, {unit}. Correct the cell.")
    hint = f" with the column's decimal mark, {mark!r}" if _possible_values(text) else ""
    return column.error(text, f"is not a number{hint}. " + _fix_for(text, column.heading.name))


def _fix_for(text: str, column_name: str) -> str:
    """Say how a cell that is no number can be read: as a missing value, or as a code."""
    if len(text) > 60:
        return "Correct it."
    fix = "Correct it, or pass " + option("missing", text) + "."
    # On the command line a colon ends the name of the column, so a code cannot have one.
    if ":" in text:
        return fix
    as_code = option("codes", {column_name: {text: 0}})
    return fix + " If it stands for a number, give that as in " + as_code + "."


def _replace_numeric_codes(numbers: np.ndarray, codes: Mapping[Code, float]) -> np.ndarray:
    """Copy the numbers, with each code's value in its place, and NaN for marks such as -999."""
    values = np.where(np.isin(numbers, list(_MISSING_NUMBERS)), np.nan, numbers)
    for code, value in codes.items():
        # Compared as a number, -1 also matches "-1.0".
        number = _parse_number(str(code), "," if "," in str(code) else ".")
        if number is not None:
            values[numbers == number] = value
    return values


def is_missing(text: str) -> bool:
    """Tell whether the text is one of the usual marks for a missing value."""
    number = _parse_number(text.replace(",", "."), ".")
    return number in _MISSING_NUMBERS or bool(_MISSING_TEXT.fullmatch(text))


def evident_decimal_mark(texts: Iterable[str]) -> str | None:
    """Return the decimal mark of most of the texts that show theirs, or None if none does.

    "1,5" shows its mark, while "1,500" and "15" do not. The first thousand that do are counted.
    """
    numbers = (_split_cell(text)[0] for text in texts if "." in text or "," in text)
    votes = Counter(islice(filter(None, map(_only_possible_mark, numbers)), 1000))
    return max(votes, key=votes.__getitem__, default=None)


def _only_possible_mark(number: str) -> str | None:
    """Return the decimal mark with which the text is a number, or None if both or neither do."""
    marks = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(number)]
    return marks[0] if len(marks) == 1 else None


def _assume_mark(column: TextColumn, numeric: list[str], table_mark: str | None) -> str:
    """Choose the decimal mark for a column whose numbers do not show it: the table's, or a point.

    Refuse the column if a number such as "1,234" leaves a real doubt.
    """
    for text in numeric:
        # Among decimal commas, 1.234 may be a thousand or a column from another program.
        is_doubtful = table_mark is None if "," in text else table_mark == ","
        if is_doubtful and not text.isdecimal() and len(_possible_values(text)) > 1:
            choices = option("decimal", ",") + " or " + option("decimal", ".")
            raise column.error(text, "could have decimals or thousands. Pass " + choices + ".")
    return table_mark or "."


def _are_words(texts: list[str]) -> bool:
    """Tell whether fewer than half of a column's first distinct texts are meant as numbers."""
    # Counting distinct texts keeps a column numeric however often one unknown mark occurs.
    texts = texts[:5000]
    numeric = sum(bool(_NEARLY_A_NUMBER.fullmatch(t) or _possible_values(t)) for t in texts)
    return 2 * numeric < len(texts)


def _possible_values(text: str) -> set[float]:
    """Return the numbers that a cell gives under the two decimal marks: none, one or two."""
    numbers = (_parse_number(_split_cell(text)[0], mark) for mark in _NUMBER)
    return {number for number in numbers if number is not None}


def _split_cell(text: str) -> tuple[str, str, str]:
    """Split a cell into its number, a unit typed beside it, and a quality flag. Each may be ""."""
    if len(text) > _MAX_NUMBER_LENGTH:
        return "", "", ""
    if match := _WITH_FLAG.fullmatch(text):
        return match[1], "", match[2].strip()
    match = _WITH_UNIT.fullmatch(text)
    if match and is_unit(match[2]) and not re.fullmatch("[A-Z]", match[2]):
        return match[1], match[2], ""
    return text, "", ""


def _parse_number(text: str, mark: str) -> float | None:
    """Read a finite number with this decimal mark, and any groups of thousands, or return None."""
    text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("–", "-")
    if len(text) > _MAX_NUMBER_LENGTH or not _NUMBER[mark].fullmatch(text):
        return None
    number = float(re.sub(rf"[^-+\deE{mark}]", "", text).replace(",", "."))
    return number if math.isfinite(number) else None
