"""A table: its columns, and what its file says around them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from xsolar.errors import TableError, listing, warn
from xsolar.io.table.column import Column
from xsolar.io.table.headings import Heading, fold
from xsolar.io.table.legend import Legend
from xsolar.io.table.preamble import Preamble
from xsolar.io.table.providers import UNKNOWN, Provider

Keys = dict[str, Column]
"""The columns that give a row's time, station and position, by their meaning."""


@dataclass(frozen=True, eq=False)
class Table:
    source: str
    """How messages refer to the table."""
    labels: Sequence[str]
    """The names of its file and its sheet, the more telling one first."""
    columns: list[Column]
    """Those that are not keys."""
    lines: np.ndarray
    excess: np.ndarray
    """For each row, the number of cells beyond the header's. It is negative in a short row."""
    keys: Keys = field(default_factory=dict)
    preamble: Preamble = field(default_factory=Preamble)
    notes: Mapping[int, str] = field(default_factory=dict)
    """The text of the lines below the header that hold no data."""
    legend: Legend = field(default_factory=Legend)
    provider: Provider = UNKNOWN
    at_spaces: bool = False
    is_station_list: bool = False

    @property
    def all_columns(self) -> list[Column]:
        """The keys and the other columns, in the order of the file."""
        return sorted([*self.keys.values(), *self.columns], key=lambda column: column.number)

    @property
    def names(self) -> list[str]:
        return [column.heading.name for column in self.all_columns]

    def lookup(self, name: str) -> Column | None:
        """Find a column by its name, with or without its unit; failing that, in any case."""
        for same in (str, fold):
            for column in self.all_columns:
                if same(name) in (same(column.heading.name), same(column.heading.written)):
                    return column
        return None

    def with_keys(self, keys: Keys) -> "Table":
        """Add these keys, and take them out of the other columns."""
        columns = [column for column in self.columns if column not in keys.values()]
        return replace(self, keys=self.keys | keys, columns=columns)

    def without_keys(self, *meanings: str) -> "Table":
        """Make ordinary columns of these keys."""
        keys = {meaning: key for meaning, key in self.keys.items() if meaning not in meanings}
        return replace(self, keys={}, columns=self.all_columns).with_keys(keys)

    def with_heading(self, column: Column, heading: Heading) -> "Table":
        columns = [replace(c, heading=heading) if c is column else c for c in self.columns]
        return replace(self, columns=columns)

    def keeping(self, columns: list[Column], what: str) -> "Table":
        """Leave out all but the keys and these columns, and say so."""
        if names := [c.heading.name for c in self.columns if c not in columns and any(c.texts)]:
            warn(f"{self.source}: left out what stands beside {what}: {listing(names)}.")
        return replace(self, columns=columns)

    def select(self, rows: np.ndarray) -> "Table":
        """The rows that a mask marks, or those at these positions."""
        if rows.dtype == bool and rows.all():
            return self
        return replace(
            self,
            columns=[column.select(rows) for column in self.columns],
            keys={meaning: column.select(rows) for meaning, column in self.keys.items()},
            lines=self.lines[rows],
            excess=self.excess[rows],
        )

    def without(self, rows: np.ndarray, reason: str) -> "Table":
        """Leave out the rows that a mask marks, and say so."""
        if rows.any():
            warn(f"{self.source}: left out {name_lines(np.unique(self.lines[rows]))}{reason}.")
        return self.select(~rows)

    def check_widths(self) -> None:
        """Refuse rows whose cells may have slipped into the wrong column."""
        width = self.all_columns[-1].number
        short, long = self.excess < 0, self.excess > 0
        # Between spaces a blank cell leaves no trace, so it could be any of them.
        refused = long | short if self.at_spaces else long
        if refused.any():
            row = refused.argmax()
            fix = "Look for a stray separator or a column without a name."
            fix = fix if long[row] else "Mark each missing value with NA."
            raise TableError(
                f"{self.source}, line {self.lines[row]} has {width + self.excess[row]} cells, but "
                f"the header has {width}. {fix}"
            )
        if short.any():
            warn(
                f"{self.source}: fewer cells than the header's {width} on "
                f"{name_lines(self.lines[short])}. The last columns were taken as missing there."
            )


def name_lines(lines: Sequence[int] | np.ndarray) -> str:
    return f"line{'s' if len(lines) > 1 else ''} {listing(lines)}"
