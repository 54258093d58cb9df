"""What the lines above a header state, as entries such as ("Latitude", "52.1")."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from xsolar.io.table import spaced
from xsolar.io.table.headings import candidates, split_unit
from xsolar.io.table.layout import MAX_TEXT, Row, clean, filled_width, has_value

_POSITION = r"(?i:latitude|longitude|elevation|altitude|lat|long?|elev|alt)\b\.?"
_ENTRY = re.compile(rf"({_POSITION}(?= [-+\d])|[^:=,;\t]+?(?= ?[:=,;\t]))[:=,;\s]+(\S.*)")
_NEXT_ENTRY = re.compile(
    rf"[,;\s]+(?={_POSITION})|(?<=\d), |(?<=\d),(?=\d+ ?m\w* a)|[,;\t](?=[^\W\d][^,;\t]*[:=])"
)
_NUMBER = r"[-+]?\d+(?:\.\d+)?"
# Sentences that put the value first.
_VALUE_FIRST = re.compile(rf"([-+]?\d+\.\d+)\s+(?:\w+ ){{0,3}}({_POSITION}(?: \(.*\))?)")
_ABOVE_SEA = re.compile(
    rf"(?<![\d.])({_NUMBER} ?(?:m|metres|meters|ft|feet)) (?:a\.?m?\.?s\.?l|above (?:mean )?sea)"
)


class Entry(NamedTuple):
    key: str
    value: str
    unit: str = ""
    station: str = ""
    """The station that it is about, if the preamble lists several."""


@dataclass(frozen=True)
class Preamble:
    lines: Mapping[int, str] = field(default_factory=dict)
    entries: Sequence[Entry] = ()

    def stated(self, meaning: str) -> list[Entry]:
        """The entries that have this meaning, the surest first."""
        return [self.entries[at] for at in candidates(meaning, [e.key for e in self.entries])]

    def units(self) -> dict[str, str]:
        """The units in entries such as ("GHI Units", "w/m2"), by the name in lower case."""
        keys = ((re.fullmatch(r"(.*?) ?units?", e.key.lower()), e.value) for e in self.entries)
        return {key[1]: value for key, value in keys if key}


def as_text(cells: Sequence[str], separator: str) -> str:
    return separator.join(filter(None, map(clean, filter(None, cells))))[:MAX_TEXT]


def read_preamble(rows: Sequence[Row], head: Sequence[str], separator: str) -> Preamble:
    """Read the rows above the header. `head` has the first lines of the file as written."""
    lines = {row.line: as_text(row.cells, separator[0]) for row in rows}
    entries = [entry for text in lines.values() for entry in entries_in(text)]
    # A station that has moved gives its present height last.
    heights = _ABOVE_SEA.findall("\n".join(lines.values()))
    entries += [Entry("elevation", height) for height in reversed(heights)]
    for at, row in enumerate(rows):
        entries += _side_table(row, rows[at + 1 :], head, separator)
    return Preamble(lines, entries)


def entries_in(line: str) -> Iterator[Entry]:
    for part in _NEXT_ENTRY.split(line):
        if entry := _ENTRY.fullmatch(part):
            yield _entry(entry[1], entry[2])
    if entry := _VALUE_FIRST.fullmatch(line):
        yield _entry(entry[2], entry[1])


def _entry(key: str, value: str, station: str = "") -> Entry:
    (key, unit), (bare, behind) = split_unit(key), split_unit(value)
    if re.fullmatch(_NUMBER, bare) and value.endswith(")"):
        value, unit = bare, behind
    return Entry(key, value, unit, station)


def _side_table(
    names: Row, below: Sequence[Row], head: Sequence[str], separator: str
) -> list[Entry]:
    """Read a row of names, such as "ID LAT LON", and the rows of values below it."""
    at_spaces = separator.startswith(" ") or not any(names.cells[1:])

    def cells(row: Row) -> list[str]:
        return spaced.split(as_text(row.cells, " ")) if at_spaces else row.cells

    keys = [split_unit(cell)[0] for cell in cells(names)]
    del keys[filled_width(keys) :]
    ids = candidates("station", keys)
    if len(keys) < 2 or has_value(keys) or not (ids or candidates("latitude", keys)):
        return []
    if any(key.endswith((":", "=")) for key in keys) or len(list(filter(None, keys))) < 3:
        return []
    entries: list[Entry] = []
    for row in below:
        values = cells(row)
        if at_spaces and len(values) < len(keys):
            columns = spaced.spans(head[names.line - 1])
            values = (spaced.place(head[row.line - 1], columns) if columns else None) or []
        if not has_value(values) or len(values) < len(keys) or has_value(values[len(keys) :]):
            break
        station = values[ids[0]].rstrip(":") if ids else ""
        pairs = zip(cells(names), values, strict=False)
        # Of several rows for one station, the last is the present one.
        entries[:0] = [_entry(key, value.rstrip(":"), station) for key, value in pairs if value]
    return entries
