"""What the steps of the reader hand each other: a `Table` of `TextColumn`s, and `ReadOptions`.

A table is still text, and remembers where each cell came from, so that an error can name its
line and column. A column keeps each distinct text once, as `Cells`. Measurements repeat, so a
million cells are parsed by looking at a few hundred texts, and plain Python is fast enough.
"""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from xsolar.advice import option
from xsolar.errors import TableError, listing, warn
from xsolar.inputs.names.headings import fold
from xsolar.inputs.names.vocabulary import KEY_NAMES
from xsolar.io.table.headings import Heading
from xsolar.io.table.irregular import distinct_lines, in_rows, name_lines, warn_left_out
from xsolar.io.table.preamble import Legend, Preamble
from xsolar.io.table.providers import UNKNOWN, Provider
from xsolar.io.weather.header import Header

#: The sentence that ends an error about a layout which the reader does not know.
ANY_LAYOUT = "Any other layout can be read with pandas, and the DataFrame given to read_table."
#: A number that `float` reads as it is meant: no exponent, no groups, and a decimal point if any.
PLAIN_NUMBER = re.compile(r"-?[0-9]{1,20}(\.[0-9]{1,20})?")
# An array of up to this many cells (160 MB of floats) may be as empty as it likes.
_SMALL_ARRAY_CELLS = 20_000_000
# A larger array may have this many cells for each value that the file holds.
_MAX_CELLS_PER_VALUE = 200

#: A text or a number that stands for another value, or for none.
Code = str | float
#: The caller's ``columns``: for a meaning such as "date", its column, or None if there is none.
Declared = Mapping[str, str | None]


@dataclass(frozen=True)
class ReadOptions:
    """The arguments of `read_table` that apply to each table. They are described there."""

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
    strict: bool = False
    #: The roles of position that the caller gives, as arguments or in a station list.
    given_positions: Sequence[str] = ()

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise TableError(f"decimal must be '.' or ',', not {self.decimal!r}.")
        if not isinstance(self.columns, Mapping) or not set(self.columns) <= set(KEY_NAMES):
            raise TableError(
                option("columns", self.columns)
                + " should map a meaning to a column, as in "
                + option("columns", {"date": "<column>"})
                + f". The meanings are: {listing(KEY_NAMES, len(KEY_NAMES))}."
            )
        if not isinstance(self.codes, Mapping) or not all(
            isinstance(codes, Mapping) and all(isinstance(v, Real) for v in codes.values())
            for codes in self.codes.values()
        ):
            raise TableError(
                option("codes", self.codes) + " should give, for each column, the number that "
                "each code stands for, as in {'rain': {-1: 0}}."
            )


def number_text(number: float) -> str:
    """Write a number so that it can be read in one way only. NaN becomes a blank."""
    if math.isnan(number):
        return ""
    if number % 1 == 0:
        return str(int(number))
    # A fourth decimal keeps 1.234 from ever being taken for a thousand and more.
    return re.sub(r"\.\d{3}$", r"\g<0>0", str(number))


class NumberTexts(Sequence[str]):
    """Many floats that pass for texts. Each is written out only when it is looked at."""

    def __init__(self, values: np.ndarray, missing_mark: str = "") -> None:
        self.values = values
        #: The text that NaN stands for.
        self.missing_mark = missing_mark

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, at: Any) -> Any:
        if isinstance(at, slice):
            return [number_text(value) or self.missing_mark for value in self.values[at]]
        return number_text(self.values[at]) or self.missing_mark


class Cells(NamedTuple):
    """The cells of one column. That of row ``i`` is ``texts[indices[i]]``."""

    #: The distinct texts.
    texts: Sequence[str]
    #: For each row, the position of its cell in `texts`.
    indices: np.ndarray

    @classmethod
    def from_texts(cls, texts: Iterable[str], indices: np.ndarray) -> "Cells":
        """Make cells from texts that may repeat, and each row's position among those texts."""
        distinct: dict[str, int] = {}
        positions = np.array([distinct.setdefault(text, len(distinct)) for text in texts], np.int32)
        return cls(list(distinct), positions[indices])

    @classmethod
    def from_factorized(cls, texts: Iterable[str], indices: np.ndarray) -> "Cells":
        """Make cells from the result of `pandas.factorize`, in which a blank has the index -1."""
        # Selecting all rows drops the blank again if no row has it.
        return cls.from_texts([*texts, ""], indices).select(slice(None))

    @classmethod
    def from_numbers(cls, numbers: np.ndarray, missing_mark: str = "") -> "Cells":
        """Make cells from a float for each row. NaN stands for the text ``missing_mark``."""
        indices, distinct = pd.factorize(numbers, use_na_sentinel=False)
        return cls(NumberTexts(distinct, missing_mark), indices)

    @classmethod
    def concatenate(cls, parts: Sequence["Cells"]) -> "Cells":
        """Put the parts below one another. If the first holds floats, keep to floats if all can."""
        first = parts[0].texts
        if isinstance(first, NumberTexts):
            floats = [part._as_floats(first.missing_mark) for part in parts]
            numeric = [values for values in floats if values is not None]
            if len(numeric) == len(parts):
                return cls.from_numbers(np.concatenate(numeric), first.missing_mark)
        texts: list[str] = []
        indices = []
        for part in parts:
            indices.append(part.indices.astype(np.int64) + len(texts))
            texts += part.texts
        return cls.from_texts(texts, np.concatenate(indices))

    def select(self, rows: np.ndarray | slice) -> "Cells":
        """Keep these rows, and only their texts, in the order in which those first appear."""
        indices, kept = pd.factorize(self.indices[rows])
        if isinstance(self.texts, NumberTexts):
            return Cells(NumberTexts(self.texts.values[kept], self.texts.missing_mark), indices)
        return Cells([self.texts[at] for at in kept.tolist()], indices.astype(np.int32))

    def _as_floats(self, missing_mark: str) -> np.ndarray | None:
        """Return a float for each row, or None unless all are plain numbers or this mark."""
        texts = self.texts
        if isinstance(texts, NumberTexts) and texts.missing_mark == missing_mark:
            return texts.values[self.indices]
        if not all(text == missing_mark or PLAIN_NUMBER.fullmatch(text) for text in texts):
            return None
        values = [math.nan if text == missing_mark else float(text) for text in texts]
        return np.array(values)[self.indices]


@dataclass(frozen=True, eq=False)
class TextColumn:
    """The heading and the cells of a column, and where they stand in the file."""

    #: How messages refer to the table.
    source: str
    #: The column's place in the file, counted from 1. It is 0 for one that the reader has made.
    number: int
    heading: Heading
    #: The distinct cells, in the order in which they first appear.
    texts: Sequence[str]
    #: For each row, the position of its cell in `texts`.
    indices: np.ndarray
    #: For each row, the number of its line.
    lines: np.ndarray
    #: The columns of a matrix that this one was made from.
    origins: Sequence["TextColumn"] = ()

    @property
    def cells(self) -> Cells:
        return Cells(self.texts, self.indices)

    def with_cells(self, cells: Cells) -> "TextColumn":
        return replace(self, texts=cells.texts, indices=cells.indices)

    def select(self, rows: np.ndarray) -> "TextColumn":
        """Keep the rows that a mask marks, or those at these positions."""
        return replace(self.with_cells(self.cells.select(rows)), lines=self.lines[rows])

    def text_in(self, row: int) -> str:
        return self.texts[self.indices[row]]

    def per_row(self, values: ArrayLike) -> np.ndarray:
        """Turn one value for each distinct text into one for each row."""
        return np.asarray(values)[self.indices]

    def mostly(self, test: Callable[[str], object]) -> bool:
        """Tell whether half or more of the first 50 distinct cells pass a test, blanks aside."""
        texts = list(filter(None, self.texts[:50]))
        return bool(texts) and 2 * sum(bool(test(text)) for text in texts) >= len(texts)

    def fill_down(self) -> "TextColumn":
        """Repeat each cell in the blanks below it, which is what a merged cell means."""
        if "" not in self.texts:
            return self
        is_blank = self.indices == self.texts.index("")
        last_filled_row = np.maximum.accumulate(np.where(is_blank, 0, np.arange(len(is_blank))))
        return self.with_cells(self.cells.select(last_filled_row))

    def error(self, text: str, problem: str) -> TableError:
        """Make an error about the first cell that holds this text, at its place in the file."""
        row = int(np.argmax(self.indices == self.texts.index(text)))
        for origin in self.origins:
            row_in_matrix = int(np.searchsorted(origin.lines, self.lines[row]))
            if origin.text_in(row_in_matrix) == text:
                return origin.error_in_row(row_in_matrix, problem)
        return self.error_in_row(row, problem)

    def irregular(self, is_bad: ArrayLike, problem: str) -> TableError:
        """Make an error about the rows whose texts are marked as bad. It quotes the first."""
        first = self.texts[int(np.argmax(is_bad))]
        return in_rows(self.error(first, problem), self.lines[self.per_row(is_bad)])

    def error_in_row(self, row: int, problem: str) -> TableError:
        """Make an error that quotes a cell and goes on with ``problem``, such as "is no date."."""
        text = self.text_in(row)
        place = f"{self.source}, line {self.lines[row]}, column {self.number} ({self.heading.name})"
        cell = repr(text[:60]) if text else "a blank cell"
        return TableError(f"{place}: {cell} " + problem)


def numbered_columns(
    source: str, headings: Iterable[Heading], contents: Iterable[Cells], lines: np.ndarray
) -> list[TextColumn]:
    """Pair headings with cells, as columns that are numbered from 1."""
    pairs = enumerate(zip(headings, contents, strict=True), 1)
    return [
        TextColumn(source, number, heading, *cells, lines) for number, (heading, cells) in pairs
    ]


#: The columns that give a row's time, station, position or variable, by their meaning.
Keys = dict[str, TextColumn]


@dataclass(frozen=True, eq=False)
class Table:
    """The columns of one file, sheet or DataFrame, and what is written around them."""

    #: How messages refer to the table.
    source: str
    #: The names of its file and its sheet. The one more likely to name the station is first.
    labels: Sequence[str]
    #: The columns that are not keys.
    columns: list[TextColumn]
    #: For each row, the number of its line.
    lines: np.ndarray
    #: For each row, the number of cells beyond the header's. It is negative in a short row.
    extra_cells: np.ndarray
    keys: Keys = field(default_factory=dict)
    preamble: Preamble = field(default_factory=Preamble)
    #: The text of the lines below the header that hold no data, by their number.
    notes: Mapping[int, str] = field(default_factory=dict)
    legend: Legend = field(default_factory=Legend)
    provider: Provider = UNKNOWN
    #: What a crop model's weather file says above its table.
    crop_header: Header = field(default_factory=Header)
    #: Whether the lines were split at spaces rather than at a delimiter.
    at_spaces: bool = False
    #: Whether this is the list of stations that came in an archive with the data.
    is_station_list: bool = False
    #: Whether the first of its labels, the name of its sheet, names its variable.
    is_named_by_sheet: bool = False

    @property
    def all_columns(self) -> list[TextColumn]:
        """The keys and the other columns, in the order of the file."""
        return sorted([*self.keys.values(), *self.columns], key=lambda column: column.number)

    @property
    def names(self) -> list[str]:
        return [column.heading.name for column in self.all_columns]

    def lookup(self, name: str) -> TextColumn | None:
        """Find a column by its name, with or without its unit.

        If none matches exactly, case, accents and punctuation are ignored.
        """
        for normalise in (str, fold):
            for column in self.all_columns:
                if normalise(name) in map(normalise, (column.heading.name, column.heading.written)):
                    return column
        return None

    def with_keys(self, keys: Keys) -> "Table":
        """Add these keys, and take them out of the other columns."""
        columns = [column for column in self.columns if column not in keys.values()]
        return replace(self, keys=self.keys | keys, columns=columns)

    def without_keys(self, *meanings: str) -> "Table":
        """Make ordinary columns of the keys with these meanings."""
        keys = {meaning: key for meaning, key in self.keys.items() if meaning not in meanings}
        return replace(self, keys={}, columns=self.all_columns).with_keys(keys)

    def with_heading(self, column: TextColumn, heading: Heading) -> "Table":
        """Give one of the columns another heading."""
        columns = [replace(c, heading=heading) if c is column else c for c in self.columns]
        return replace(self, columns=columns)

    def keep_columns(self, columns: list[TextColumn], what: str) -> "Table":
        """Keep only the keys and these columns, and warn of what stood beside ``what``."""
        if names := [c.heading.name for c in self.columns if c not in columns and any(c.texts)]:
            warn(f"{self.source}: left out what stands beside {what}: {listing(names)}.")
        return replace(self, columns=columns)

    def select(self, rows: np.ndarray) -> "Table":
        """Keep the rows that a mask marks, or those at these positions."""
        if rows.dtype == bool and rows.all():
            return self
        return replace(
            self,
            columns=[column.select(rows) for column in self.columns],
            keys={meaning: column.select(rows) for meaning, column in self.keys.items()},
            lines=self.lines[rows],
            extra_cells=self.extra_cells[rows],
        )

    def drop_rows(self, mask: np.ndarray, reason: str) -> "Table":
        """Drop the rows that a mask marks, with a warning that names their lines and the reason."""
        if mask.any():
            lines = distinct_lines(self.lines[mask])
            warn_left_out(len(lines), f"{self.source}: left out {name_lines(lines)}" + reason + ".")
        return self.select(~mask)

    def check_widths(self) -> None:
        """Refuse rows whose cells may be in the wrong column, and warn of short rows."""
        width = self.all_columns[-1].number
        is_short, is_long = self.extra_cells < 0, self.extra_cells > 0
        # Between spaces a blank cell leaves no trace, so a short row may lack any of its cells.
        is_refused = is_long | is_short if self.at_spaces else is_long
        if is_refused.any():
            row = is_refused.argmax()
            if is_long[row]:
                fix = "Look for a stray separator or a column without a name."
            else:
                fix = "Mark each missing value with NA."
            error = TableError(
                f"{self.source}, line {self.lines[row]} has {width + self.extra_cells[row]} cells, "
                f"but the header has {width}. {fix}"
            )
            raise in_rows(error, self.lines[is_refused])
        if is_short.any():
            warn(
                f"{self.source}: fewer cells than the header's {width} on "
                f"{name_lines(self.lines[is_short])}. The last columns were taken as missing there."
            )


def check_density(cells: int, values: int, what: str, fix: str) -> None:
    """Refuse to make a large array of so many cells for so few values, which could fill memory."""
    if cells > max(_SMALL_ARRAY_CELLS, _MAX_CELLS_PER_VALUE * values):
        raise TableError(f"{what} would take {cells:,} cells to hold {values:,} values. {fix}")
