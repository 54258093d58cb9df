"""The parts of a report, whatever its format. Their text is plain, and never markup."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd

from xsolar.catalogue.bibliography import Work

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DAILY_UNITS, TOTAL_UNITS = "MJ m⁻² d⁻¹", "kWh m⁻²"

#: The column that names each row's station, and the one that marks the rows to stress.
STATION, MARKED = "Station", "Recommended"


class TextBlock(NamedTuple):
    """A paragraph."""

    text: str
    #: "plain", "caution" or "equation".
    style: str = "plain"


class TableBlock(NamedTuple):
    """A table, with how to show it."""

    #: Short enough to name a sheet.
    title: str
    caption: str
    rows: pd.DataFrame
    #: The format of each column of numbers that does not have two decimals.
    formats: Mapping[str, str] = {}
    #: On a page, a column may be set in small print beneath another. A number there is a standard
    #: error, unless its column has a format of its own.
    beneath: Mapping[str, str] = {}
    #: Whether a page about a network gives each station its own copy.
    by_station: bool = False
    #: Columns that only a workbook has room for.
    details: Sequence[str] = ()
    #: Whether the whole table is too long for a page.
    workbook_only: bool = False


@dataclass(frozen=True)
class FigureBlock:
    """A figure, which is not drawn until a writer calls ``draw``."""

    caption: str
    draw: Callable[[], "Figure"]

    @cached_property
    def svg(self) -> str:
        """The figure as SVG, drawn on first use."""
        from xsolar.plot import saving

        return saving.as_svg(self.draw)


Block = TextBlock | TableBlock | FigureBlock


class Section(NamedTuple):
    """A heading and what follows it."""

    heading: str
    blocks: Sequence[Block]


class Document(NamedTuple):
    """A whole report."""

    title: str
    subtitle: str
    sections: Sequence[Section]
    references: Sequence[Work]
    #: The heading for each value of the `STATION` column.
    stations: Mapping[str, str]


def printable(text: object) -> str:
    """Replace the characters that XML forbids, and so a workbook and an SVG too, by "?"."""
    return re.sub("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]", "?", str(text))


def joined(words: Sequence[str], most: int = 8) -> str:
    """Join words as in "a, b and c", counting those beyond the first ``most``."""
    words = [*words[:most], f"{len(words) - most} more"] if len(words) > most + 1 else words
    return " and ".join(filter(None, (", ".join(words[:-1]), *words[-1:])))


def counted(count: int, noun: str) -> str:
    """Give a count with its noun, as in "1 day" or "1,200 days"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"
