"""Read what the lines around a table say.

The `Preamble` is the lines above the header, read as entries such as ("Latitude", "52.1"). It
tells of the station. The `Legend` is those lines and the ones below the table, searched for what
they tell of the columns: their descriptions, their units, and their codes for missing values.
"""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from xsolar.inputs.names.headings import key_positions, split_unit
from xsolar.io.table.headings import unit_within
from xsolar.io.table.rows import (
    Row,
    cell_spans,
    filled_width,
    has_value,
    place_cells,
    row_text,
    split_at_spaces,
)

_NUMBER = r"[-+]?\d+(?:\.\d+)?"
_POSITION = r"(?i:latitude|longitude|elevation|altitude|lat|long?|elev|alt)\b\.?"
# A key and its value, as in "Station: Kano". After a word such as "Lat", a space is enough.
_ENTRY = re.compile(rf"({_POSITION}(?= [-+\d])|[^:=,;\t]+?(?= ?[:=,;\t]))[:=,;\s]+(\S.*)")
# What lies between two entries on one line, as in "Lat 52.1 Lon 5.2" or "ID: 7, Name: Kano".
_BETWEEN_ENTRIES = re.compile(
    rf"[,;\s]+(?={_POSITION})|(?<=\d), |(?<=[\d.]\d),(?=\d+ ?m\w* a)"
    r"|[,;\t] ?(?=[^\W\d][^,;\t]*[:=])"
)
# A line that puts the value first, as in "52.10 site latitude (deg)".
_VALUE_FIRST = re.compile(rf"([-+]?\d+\.\d+)\s+(?:\w+ ){{0,3}}({_POSITION}(?: \(.*\))?)")
# A height, as in "63 m amsl" or "200 feet above sea level".
_ABOVE_SEA = re.compile(
    rf"(?<![\d.])((?:\d,(?=\d{{3}}\D))?{_NUMBER} ?(?:m|metres|meters|ft|feet))"
    r" (?:a\.?m?\.?s\.?l|above (?:mean )?sea)"
)

# Only numbers that no instrument is likely to give count as codes: "9 = calm" does not.
_CODE = r"(?:-99+(?:\.[09]*)?|(?:888+|999+|7777+)(?:\.\d+)?|99\.99*|-?3276[678])(?!\.?\d)"
_ANY_CODE = re.compile(rf"(?<![\w.-]){_CODE}")
# A whole line that is a code and some words, as in "9999 not observed".
_CODE_LINE = re.compile(rf"{_CODE}[-\s:=,;]+[^\W\d]\D*(?:<\D*[\d.]+\D*)?")
# A code within a line, with its meaning behind a sign, as in "8888: not measured".
_CODE_WITH_MEANING = re.compile(rf"(?<![\w.-])({_CODE})\s*[:=]\s*['\"]?[^\W\d]")
_SAYS_MISSING = re.compile(
    r"missing|no.?data|not available|fill.?value"
    r"|fehlwert|fehlend|manquant|faltante|ausente|sin dato|sem dado|absence de|缺测|缺失",
    re.IGNORECASE,
)
# Any negative number is a code if its meaning follows at once, as in "-1 = missing".
_NEGATIVE_MEANS = r"(?i)(?<![\w.-])(-\d+(?:\.\d+)?) ?(?:[:=]|means|indicates) ?(?:data )?"
_MEANS_MISSING = re.compile(f"{_NEGATIVE_MEANS}(?:{_SAYS_MISSING.pattern})")
# A mark of letters whose meaning follows at once, as in "S/D = Sin Datos".
_MARK_MEANS_MISSING = re.compile(
    rf"(?<![\w/.])([A-Z][A-Z/.]{{0,4}}) ?[:=] ?"
    rf"(?i:(?:dat\w+ |valeur )?(?:{_SAYS_MISSING.pattern}))"
)
_MEANS_TRACE = re.compile(f"{_NEGATIVE_MEANS}trace")
# The code for an amount too small to measure, as in "(-1 for <0.05 hour)".
_MEANS_TOO_SMALL = re.compile(r"\((-\d+) \w+ <")
# The place of a column in a line, with which a legend's line may start: "24-28 TX : Maximum".
_CHARACTER_RANGE = re.compile(r"^\d+- ?\d+ ")


class Entry(NamedTuple):
    """One statement of a preamble, such as ("Elevation", "63", "m")."""

    key: str
    value: str
    unit: str = ""
    #: The id of the station that it is about, if the preamble has a table of stations.
    station: str = ""


@dataclass(frozen=True)
class Preamble:
    """The lines above a header, by their number, and the entries that were found in them."""

    lines: Mapping[int, str] = field(default_factory=dict)
    entries: Sequence[Entry] = ()

    def entries_for(self, meaning: str) -> list[Entry]:
        """List the entries whose key has this meaning, such as "latitude", the surest first."""
        keys = [entry.key for entry in self.entries]
        return [self.entries[at] for at in key_positions(meaning, keys)]

    def units(self) -> dict[str, str]:
        """Collect the units in entries such as ("GHI Units", "w/m2"), by the name in lower case.

        The name is "" for an entry that is only called "Unit".
        """
        units = {}
        for entry in self.entries:
            if match := re.fullmatch(r"(.*?) ?units?", entry.key.lower()):
                units[match[1]] = entry.value
        return units


def read_preamble(rows: Sequence[Row], head: Sequence[str], separator: str) -> Preamble:
    """Read the rows above the header. ``head`` has the first lines of the file, unsplit."""
    lines = {row.line: row_text(row.cells, separator[0]) for row in rows}
    entries = [entry for text in lines.values() for entry in entries_in(text)]
    # A station that has moved gives its present height last.
    heights = _ABOVE_SEA.findall("\n".join(lines.values()))
    entries += [Entry("elevation", height) for height in reversed(heights)]
    for at, row in enumerate(rows):
        entries += _read_station_table(row, rows[at + 1 :], head, separator)
    return Preamble(lines, entries)


def entries_in(line: str) -> Iterator[Entry]:
    """Yield the entries of one line, such as the two of "Lat: 52.1, Lon: 5.2"."""
    for part in _BETWEEN_ENTRIES.split(line):
        if match := _ENTRY.fullmatch(part):
            yield _make_entry(match[1], match[2])
    if match := _VALUE_FIRST.fullmatch(line):
        yield _make_entry(match[2], match[1])


def _make_entry(key: str, value: str, station: str = "") -> Entry:
    """Make an entry, with the unit that stands in brackets behind its number or else its key."""
    key, unit = split_unit(key)
    number, unit_of_number = split_unit(value)
    if re.fullmatch(_NUMBER, number) and value.endswith(")"):
        value, unit = number, unit_of_number
    return Entry(key, value, unit, station)


def _read_station_table(
    header: Row, below: Sequence[Row], head: Sequence[str], separator: str
) -> list[Entry]:
    """Read a small table within a preamble: names such as "ID LAT LON", and the values below.

    The list is empty unless ``header`` has three or more names, of which one is that of a
    station id or a latitude. ``head`` has the first lines of the file, unsplit.
    """
    at_spaces = separator.startswith(" ") or not any(header.cells[1:])

    def cells_of(row: Row) -> list[str]:
        return split_at_spaces(row_text(row.cells, " ")) if at_spaces else row.cells

    headings = cells_of(header)
    keys = [split_unit(heading)[0] for heading in headings]
    del keys[filled_width(keys) :]
    id_columns = key_positions("station", keys)
    if len(list(filter(None, keys))) < 3 or any(key.endswith((":", "=")) for key in keys):
        return []
    if has_value(keys) or not (id_columns or key_positions("latitude", keys)):
        return []
    entries: list[Entry] = []
    for row in below:
        values = cells_of(row)
        if at_spaces and len(values) < len(keys):
            columns = cell_spans(head[header.line - 1])
            placed = place_cells(head[row.line - 1], columns) if columns else None
            values = placed or []
        if not has_value(values) or len(values) < len(keys) or has_value(values[len(keys) :]):
            break
        station = values[id_columns[0]].rstrip(":") if id_columns else ""
        pairs = zip(headings, values, strict=False)
        # Of several rows for one station the last is the present one, so later rows go first.
        entries[:0] = [_make_entry(key, text.rstrip(":"), station) for key, text in pairs if text]
    return entries


@dataclass(frozen=True)
class Legend:
    """The lines above and below a table, as a source of what its columns hold."""

    lines: Sequence[str] = ()
    #: The unit of a column for which the lines give none, by its name in lower case.
    units: Mapping[str, str] = field(default_factory=dict)

    def describe(self, name: str) -> tuple[str, str]:
        """Return the description and the unit of a column. Either may be "".

        They come from a line such as "TX = Maximum (in K)", "TX Maximum (K)" or "TX,Maximum,K".
        """
        default_unit = self.units.get(name.lower(), "")
        for line in self._lines_without_ranges:
            if not (name and line.startswith(name)):
                continue
            match = re.match(r" ?([=:]|- |[,;\s])\s?(.+)", line.removeprefix(name))
            if not match:
                continue
            sign, description = match[1], match[2].rstrip(";, ")
            if sign in ",;\t" and sign in description:
                words, _, last_cell = description.rpartition(sign)
                if unit := unit_within(f"({last_cell})"):
                    return words, unit
            # Without a unit, only "=" or ":" shows that the line is about the column.
            if (unit := unit_within(description)) or sign in "=:":
                return description, unit or default_unit
        return "", default_unit

    def codes(self, description: str, descriptions: Sequence[str]) -> dict[str | float, float]:
        """Return the value that each code stands for in the column with this description.

        That is NaN, or 0 for an amount too small to measure. A code applies to every column,
        unless its line holds one of the table's ``descriptions``: then only to that column.
        """
        codes: dict[str | float, float] = {}
        for line, numbers in self._missing_codes_by_line.items():
            is_about_column = bool(description) and description in line
            if is_about_column or not any(text in line for text in descriptions):
                codes.update(dict.fromkeys(numbers, math.nan))
        return codes | dict.fromkeys(map(float, _MEANS_TOO_SMALL.findall(description)), 0.0)

    @cached_property
    def trace_codes(self) -> list[float]:
        """The codes for a trace of rain."""
        return [float(code) for line in self.lines for code in _MEANS_TRACE.findall(line)]

    @cached_property
    def _lines_without_ranges(self) -> list[str]:
        return [_CHARACTER_RANGE.sub("", line) for line in self.lines]

    @cached_property
    def _missing_codes_by_line(self) -> dict[str, list[str | float]]:
        return {line: codes for line in self.lines if (codes := _missing_codes_in(line))}


def starts_with_code(cell: str) -> bool:
    """Tell whether a cell starts with a number such as -999, which is likely to be a code."""
    return bool(_ANY_CODE.match(cell))


def explains_code(cells: Sequence[str]) -> bool:
    """Tell whether a row reads like "9999 = not observed"."""
    return starts_with_code(cells[0]) and bool(_CODE_LINE.fullmatch(" ".join(cells)[:200]))


def _missing_codes_in(line: str) -> list[str | float]:
    """List the numbers and marks that a line of a legend gives as codes for a missing value."""
    is_about_codes = _SAYS_MISSING.search(line) or explains_code([line])
    pattern = _ANY_CODE if is_about_codes else _CODE_WITH_MEANING
    numbers = map(float, pattern.findall(line) + _MEANS_MISSING.findall(line))
    return [*numbers, *_MARK_MEANS_MISSING.findall(line)]
