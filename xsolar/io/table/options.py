"""The arguments of `read_table` that apply to each table, and their checks."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

from xsolar.errors import TableError, listing
from xsolar.io.table.headings import MEANINGS
from xsolar.io.table.keys import Declared
from xsolar.io.table.table import Table
from xsolar.io.table.values import Code


def as_list(value: Any) -> list[Any]:
    if value is None:
        return []
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


@dataclass(frozen=True)
class Options:
    station: str | None = None
    columns: Declared = field(default_factory=dict)
    names: Sequence[str] = ()
    values: str | None = None
    variables: Sequence[str] = ()
    missing: Sequence[Code] = ()
    codes: Mapping[str, Mapping[Code, float]] = field(default_factory=dict)
    date_format: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheets: Sequence[str] = ()

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise TableError(f"decimal must be '.' or ',', not {self.decimal!r}.")
        if not isinstance(self.columns, Mapping) or not set(self.columns) <= set(MEANINGS):
            raise TableError(
                f"columns={self.columns!r} should map a meaning to a column, as in "
                "columns={'date': '<column>'}. "
                f"The meanings are: {listing(MEANINGS, len(MEANINGS))}."
            )
        if not isinstance(self.codes, Mapping) or not all(
            isinstance(codes, Mapping) and all(isinstance(v, Real) for v in codes.values())
            for codes in self.codes.values()
        ):
            raise TableError(
                f"codes={self.codes!r} should give, for each column, the number that each code "
                "stands for, as in {'rain': {-1: 0}}."
            )


class NameCheck:
    """Catches a misspelt column. Files may differ, so one that has it is enough."""

    def __init__(self, options: Options) -> None:
        self.keys = list(filter(None, options.columns.values()))
        self.variables = [*options.variables, *options.codes]
        self.example = ""

    def see_written(self, table: Table) -> None:
        self.keys = [name for name in self.keys if table.lookup(name) is None]

    def see_reshaped(self, table: Table) -> None:
        self.variables = [name for name in self.variables if table.lookup(name) is None]
        self.example = self.example or f"{table.source} has: {listing(table.names, 20)}"

    def check(self) -> None:
        if unseen := self.variables + self.keys:
            raise TableError(f"There is no column {listing(map(repr, unseen))}. {self.example}.")
