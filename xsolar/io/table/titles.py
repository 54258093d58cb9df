"""What a table has in its titles in place of a column: year, month, station or variable.

A sheet often holds one block for each year or station, each under a title of its own.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from xsolar.errors import TableError
from xsolar.inputs.names.headings import mention
from xsolar.io.table.advice import ANY_LAYOUT
from xsolar.io.table.column import Cells, Column
from xsolar.io.table.dates import PARTS, is_part, looks_like_date, month_number, season_start
from xsolar.io.table.headings import Heading, candidates, is_statistic, unit_within
from xsolar.io.table.preamble import Preamble, entries_in
from xsolar.io.table.table import Table

_YEAR = r"(?<![\d.])((?:18|19|20)\d\d)(?!\.?\d| ?(?:m|ft)\b)"
_NAMED_YEAR = re.compile(rf"\b(?:year|yr|tahun|ann[ée]e|a[ñn]o|jahr)\W+{_YEAR}(?![-/]\d)", re.I)
_NOT_A_YEAR = re.compile(
    r"\d+[-/.]\d+[-/.]\d+|(©|\b(elev|alt|height|no\b|id\b|number|code|index|print|copyr)\w*)\W*\d+",
    re.IGNORECASE,
)
_MONTH = re.compile(
    rf"\b(?:month|bulan|mois|mes)\W+(\w+)|([^\W\d_]{{3,}})[\W_]+{_YEAR}|{_YEAR}[-_](\d\d)$"
    r"|^([^\W\d_]+)$",
    re.IGNORECASE,
)
_TITLE_PARTS = re.compile(r"[()\[\],;:\t]| (?:at|for|in|from|-|–) |\b\d{4}\b", re.IGNORECASE)


def lacking_parts(meanings: set[str]) -> list[str]:
    """The parts of the date without which these do not give a time."""
    needed = ["year", "month"] if "day" in meanings else ["year"] * ("day_of_year" in meanings)
    return [] if "date" in meanings else [part for part in needed if part not in meanings]


def with_titled_keys(table: Table, spread: str) -> Table:
    """Take the titles out of the rows, and add a key for what they say.

    `spread` is the meaning of a matrix's columns, or "" if the table is not one.
    """
    table, blocks = _without_titles(table)
    keys, meanings = dict(table.keys), {*table.keys, spread}
    required = lacking_parts(meanings)
    optional = ["year"] * (spread == "month" and not meanings & {"year", "date"})
    labels = table.labels
    for part in dict.fromkeys(required + optional):
        read = _month_in if part == "month" else _season_in if spread == "month" else _year_in
        marks = _marks(blocks, read)
        if first := marks.get(0) or next(filter(None, (read([text]) for text in labels)), ""):
            keys[part] = _column(table, part, {**marks, 0: first})
        elif part in required:
            example = {"year": "Year: 2020", "month": "Month: January"}[part]
            raise TableError(
                f"{table.source} does not say of which {part} it is. Add a column for it, or a "
                f"line such as {example!r} above the header. {ANY_LAYOUT}"
            )
    if required:
        labels = [_without_date(label) for label in labels]
    for meaning, read in {"station": _station_in, "variable": subject_in}.items():
        marks = _marks(blocks, read)
        if meaning not in meanings and 0 in marks and len(set(marks.values())) > 1:
            keys[meaning] = _column(table, meaning, marks)
    return replace(table, keys=keys, labels=labels)


def subject_in(lines: Sequence[str]) -> str:
    """The heading that titles such as "Daily rainfall at Kano, in mm" stand for, or ""."""
    unknown = ""
    for line in reversed(lines):
        parts = list(filter(None, map(str.strip, _TITLE_PARTS.split(line))))
        unit = unit_within(line)
        name = " ".join(part for part in parts if part != unit and mention(part)[0])
        if name:
            return f"{name} ({unit})" if unit else name
        if unit and parts and not any(candidates(m, parts) for m in ("elevation", "unit")):
            unknown = unknown or f"{parts[0]} ({unit})"
    return unknown


def _without_titles(table: Table) -> tuple[Table, dict[int, list[str]]]:
    """Leave out totals and titles. Return the titles by the position of the row below them."""
    nested = {m: c for m, c in table.keys.items() if m in (*PARTS, "date", "station", "variable")}
    innermost = max(nested.values(), key=lambda column: column.number, default=None)
    data = np.ones(len(table.lines), bool)
    for meaning, column in nested.items():
        blank_is_merged = column is not innermost
        fits = [_fits(meaning, text) if text else blank_is_merged for text in column.texts]
        data &= column.spread(fits)
    if innermost and not data.any():
        raise innermost.error_in_row(0, f"is in a row without a valid date. {ANY_LAYOUT}")

    titles = {**table.preamble.lines, **table.notes}
    columns = table.all_columns
    for row in np.flatnonzero(~data).tolist():
        cells = list(filter(None, (column.text_in(row) for column in columns)))
        if cells and not is_statistic(cells[0]) and sum(c[0].isdigit() for c in cells) < 4:
            titles[table.lines[row]] = (" " if table.at_spaces else "\t").join(cells)
    table = table.without(~data, ", taken for titles or totals")
    blocks = defaultdict(list)
    for line in sorted(titles):
        if line < table.lines[-1]:
            blocks[int(np.searchsorted(table.lines, line))].append(titles[line])
    return replace(table, keys={m: c.filled_down() for m, c in table.keys.items()}), blocks


def _fits(meaning: str, text: str) -> bool:
    if meaning in PARTS:
        return is_part(meaning, text) or (meaning == "year" and bool(season_start(text)))
    if meaning == "date":
        return looks_like_date(text)
    return meaning == "variable" or not is_statistic(text)


def _marks(blocks: dict[int, list[str]], read: Callable[[Sequence[str]], str]) -> dict[int, str]:
    return {row: value for row, lines in blocks.items() if (value := read(lines))}


def _column(table: Table, meaning: str, marks: dict[int, str]) -> Column:
    """A column in which each mark holds from its row down to the next."""
    starts = sorted(marks)
    index = np.searchsorted(starts, np.arange(len(table.lines)), "right") - 1
    cells = Cells.of(map(marks.__getitem__, starts), index)
    return Column(table.source, 0, Heading("", meaning), *cells, table.lines)


def _only(found: Sequence[str]) -> str:
    return found[0] if len(set(found)) == 1 else ""


def _year_in(lines: Sequence[str]) -> str:
    text = "\n".join(lines)
    return _only(_NAMED_YEAR.findall(text) or re.findall(_YEAR, _NOT_A_YEAR.sub("", text)))


def _season_in(lines: Sequence[str]) -> str:
    """A season such as "1980/81", unless a year is named. Failing that, any year."""
    text = "\n".join(lines)
    spans = re.findall(r"(?<![\d/-])\d{4}[-/]\d+(?![\d/-])", text)
    season = "" if _NAMED_YEAR.search(text) else _only(list(filter(season_start, spans)))
    return season or _year_in(lines)


def _month_in(lines: Sequence[str]) -> str:
    words = [word for line in lines for match in _MONTH.findall(line) for word in match]
    return _only([word for word in words if is_part("month", word)])


def _station_in(lines: Sequence[str]) -> str:
    block = Preamble(entries=[entry for line in lines for entry in entries_in(line)])
    stated = block.stated("station") + block.stated("station_name")
    return re.split(r"[,;\t]| \w+ ?:", stated[0].value)[0] if stated else ""


def _without_date(label: str) -> str:
    """Make "Kano" of "Kano_Jan_2020", so that the files of one station join."""
    words = re.findall(r"[^\W_]+", re.sub(rf"{_YEAR}([-_]\d\d$)?", "", label))
    return "_".join(word for word in words if not month_number(word))
