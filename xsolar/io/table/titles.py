"""Make key columns of what a table says only in its titles: year, month, station or variable.

A sheet often holds one block of rows for each year or station, each under a title of its own.
A *title* is a line of the preamble, a line without data, or a row whose keys are no date.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from xsolar.errors import TableError
from xsolar.inputs.names.headings import is_statistic, key_positions, mention
from xsolar.io.table.dates import PART_RANGES, is_part, looks_like_date, month_number, season_start
from xsolar.io.table.headings import Heading, unit_within
from xsolar.io.table.preamble import Preamble, entries_in
from xsolar.io.table.table import ANY_LAYOUT, Cells, Table, TextColumn

# A year from 1800 to 2099 that is not part of a longer number, nor a height such as "1850 m".
_YEAR = r"(?<![\d.])((?:18|19|20)\d\d)(?!\.?\d| ?(?:m|ft)\b)"
# "Year: 2020", in several languages.
_NAMED_YEAR = re.compile(rf"\b(?:year|yr|tahun|ann[ée]e|a[ñn]o|jahr)\W+{_YEAR}(?![-/]\d)", re.I)
# Numbers that are not the table's year: those in a full date, a height, an id or a copyright.
_NOT_A_YEAR = re.compile(
    r"\d+[-/.]\d+[-/.]\d+|(©|\b(elev|alt|height|no\b|id\b|number|code|index|print|copyr)\w*)\W*\d+",
    re.IGNORECASE,
)
# Where a title may have its month: "Month: 3", "March 2020", "2020-03", or a word by itself.
_MONTH = re.compile(
    rf"\b(?:month|bulan|mois|mes)\W+(\w+)|([^\W\d_]{{3,}})[\W_]+{_YEAR}|{_YEAR}[-_](\d\d)$"
    r"|^([^\W\d_]+)$",
    re.IGNORECASE,
)
# What separates the phrases of a title such as "Daily rainfall at Kano, 2020 (mm)".
_BETWEEN_PHRASES = re.compile(r"[()\[\],;:\t]| (?:at|for|in|from|-|–) |\b\d{4}\b", re.IGNORECASE)

#: The titles above each block of rows, by the position of the block's first row.
Titles = dict[int, list[str]]
#: Finds one thing, such as the year, in the titles of a block. It returns "" if they lack it.
TitleReader = Callable[[Sequence[str]], str]


def missing_date_parts(meanings: set[str]) -> list[str]:
    """List the parts of the date that keys with these meanings need to place their days."""
    if "date" in meanings:
        return []
    if "day" in meanings:
        needed = ["year", "month"]
    elif "day_of_year" in meanings:
        needed = ["year"]
    else:
        needed = []
    return [part for part in needed if part not in meanings]


def add_keys_from_titles(table: Table, across: str = "") -> Table:
    """Take the titles out of a table's rows, and add the keys that only they give.

    For a matrix, ``across`` is the part of the date that its columns stand for. A year or a month
    may also come from the name of the file or the sheet. A station or a variable becomes a key
    only if it changes from block to block.
    """
    table, titles = _extract_titles(table)
    keys, meanings = dict(table.keys), {*table.keys, across}
    required = missing_date_parts(meanings)
    parts = list(required)
    # Months without a year are valid as they are, but take one if a title has it.
    if across == "month" and not meanings & {"year", "date"} and "year" not in parts:
        parts.append("year")

    readers = {"month": _month_in, "year": _season_in if across == "month" else _year_in}
    for part in parts:
        read = readers[part]
        texts = _read_titles(titles, read)
        in_labels = (read([label]) for label in table.labels)
        if first := texts.get(0) or next(filter(None, in_labels), ""):
            keys[part] = _block_column(table, part, {**texts, 0: first})
        elif part in required:
            example = {"year": "Year: 2020", "month": "Month: January"}[part]
            raise TableError(
                f"{table.source} does not say of which {part} it is. Add a column for it, or a "
                f"line such as {example!r} above the header. {ANY_LAYOUT}"
            )
    for meaning, read in {"station": _station_in, "variable": variable_in}.items():
        texts = _read_titles(titles, read)
        if meaning not in meanings and 0 in texts and len(set(texts.values())) > 1:
            keys[meaning] = _block_column(table, meaning, texts)
    labels = list(map(_strip_date, table.labels)) if required else table.labels
    return replace(table, keys=keys, labels=labels)


def _extract_titles(table: Table) -> tuple[Table, Titles]:
    """Drop the rows that are titles or totals, and collect all the titles of the table.

    Blank cells in the keys are then filled from above.
    """
    is_data = _find_data_rows(table)
    by_line = {**table.preamble.lines, **table.notes}
    columns = table.all_columns
    for row in np.flatnonzero(~is_data).tolist():
        cells = list(filter(None, (column.text_in(row) for column in columns)))
        # A row of totals starts with a word such as "Mean", or has many numbers.
        if cells and not is_statistic(cells[0]) and sum(cell[0].isdigit() for cell in cells) < 4:
            by_line[table.lines[row]] = (" " if table.at_spaces else "\t").join(cells)
    table = table.drop_rows(~is_data, ", taken for titles or totals")

    titles = defaultdict(list)
    for line in sorted(by_line):
        if line < table.lines[-1]:
            titles[int(np.searchsorted(table.lines, line))].append(by_line[line])
    keys = {meaning: column.fill_down() for meaning, column in table.keys.items()}
    return replace(table, keys=keys), titles


def _find_data_rows(table: Table) -> np.ndarray:
    """Mark the rows whose date, station and variable are valid. Refuse a table that has none.

    All of those keys but the rightmost may be blank, as a merged cell leaves them.
    """
    meanings = (*PART_RANGES, "date", "station", "variable")
    keys = {meaning: column for meaning, column in table.keys.items() if meaning in meanings}
    rightmost = max(keys.values(), key=lambda column: column.number, default=None)
    is_data = np.ones(len(table.lines), bool)
    for meaning, column in keys.items():
        may_be_blank = column is not rightmost
        is_valid = [_is_valid_key(meaning, text) if text else may_be_blank for text in column.texts]
        is_data &= column.per_row(is_valid)
    if rightmost and not is_data.any():
        raise rightmost.error_in_row(0, f"is in a row without a valid date. {ANY_LAYOUT}")
    return is_data


def _is_valid_key(meaning: str, text: str) -> bool:
    """Tell whether a cell can have this meaning. A station cannot be called "Total" or "Mean"."""
    if meaning in PART_RANGES:
        return is_part(meaning, text) or (meaning == "year" and bool(season_start(text)))
    if meaning == "date":
        return looks_like_date(text)
    return meaning == "variable" or not is_statistic(text)


def _read_titles(titles: Titles, read: TitleReader) -> dict[int, str]:
    """Return what ``read`` finds in each block's titles, by its first row, where it finds any."""
    return {row: text for row, lines in titles.items() if (text := read(lines))}


def _block_column(table: Table, meaning: str, texts: dict[int, str]) -> TextColumn:
    """Make a key column in which each text holds from its row down to that of the next."""
    starts = sorted(texts)
    blocks = np.searchsorted(starts, np.arange(len(table.lines)), "right") - 1
    cells = Cells.from_texts([texts[start] for start in starts], blocks)
    return TextColumn(table.source, 0, Heading("", meaning), *cells, table.lines)


def variable_in(lines: Sequence[str]) -> str:
    """Make a heading such as "Daily rainfall (mm)" of a title like "Daily rainfall at Kano, in mm".

    The last line that names a known measurement counts. Failing that, the last line with a unit
    does, unless it gives an elevation or only the unit. Return "" if there is neither.
    """
    fallback = ""
    for line in reversed(lines):
        phrases = list(filter(None, map(str.strip, _BETWEEN_PHRASES.split(line))))
        unit = unit_within(line)
        name = " ".join(phrase for phrase in phrases if phrase != unit and mention(phrase).roles)
        if name:
            return f"{name} ({unit})" if unit else name
        if unit and phrases and not any(key_positions(m, phrases) for m in ("elevation", "unit")):
            fallback = fallback or f"{phrases[0]} ({unit})"
    return fallback


def _year_in(lines: Sequence[str]) -> str:
    """Return the one year that titles call the year, or else the one that they hold, or ""."""
    text = "\n".join(lines)
    return _sole_text(_NAMED_YEAR.findall(text) or re.findall(_YEAR, _NOT_A_YEAR.sub("", text)))


def _season_in(lines: Sequence[str]) -> str:
    """Return the titles' season, such as "1980/81". If they name a year or have none, the year."""
    text = "\n".join(lines)
    ranges = re.findall(r"(?<![\d/-])\d{4}[-/]\d+(?![\d/-])", text)
    season = "" if _NAMED_YEAR.search(text) else _sole_text(list(filter(season_start, ranges)))
    return season or _year_in(lines)


def _month_in(lines: Sequence[str]) -> str:
    """Return the one month that titles hold, as it is written, or ""."""
    words: list[str] = []
    for line in lines:
        for groups in _MONTH.findall(line):
            words += groups
    return _sole_text([word for word in words if is_part("month", word)])


def _station_in(lines: Sequence[str]) -> str:
    """Return the id or else the name in titles such as "Station: Kano", or ""."""
    titles = Preamble(entries=[entry for line in lines for entry in entries_in(line)])
    entries = titles.entries_for("station") + titles.entries_for("station_name")
    # The value runs on to the end of the line, which may hold more, as in "Kano Year: 2020".
    return re.split(r"[,;\t]| \w+ ?:", entries[0].value)[0] if entries else ""


def _sole_text(texts: Sequence[str]) -> str:
    """Return the text that all of these are, or "" if they differ or there are none."""
    return texts[0] if len(set(texts)) == 1 else ""


def _strip_date(label: str) -> str:
    """Make "Kano" of the file name "Kano_Jan_2020", so that the files of one station join."""
    words = re.findall(r"[^\W_]+", re.sub(rf"{_YEAR}([-_]\d\d$)?", "", label))
    return "_".join(word for word in words if not month_number(word))
