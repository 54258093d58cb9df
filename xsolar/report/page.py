"""A report as one HTML page, which asks for no other file and runs no script."""

import base64
import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from xsolar.plot.style import format_number
from xsolar.report import equations
from xsolar.report.document import (
    MARKED,
    STATION,
    Block,
    Document,
    FigureBlock,
    Section,
    TableBlock,
    TextBlock,
    printable,
)

#: A larger network's page would be a book. Its workbook has every station's tables.
MOST_CHAPTERS = 30


class Cell(NamedTuple):
    """A cell of a table: its text, the small print beneath, and whether it is a number."""

    text: str
    small: str
    numeric: bool


def _cell(value: Any, spec: str | None) -> str:
    """Format a value by ``spec``, which by default gives a float two decimals."""
    if pd.isna(value):
        return ""
    if pd.api.types.is_integer(value):
        return format(value, spec or ",")
    return (
        format_number(value, spec or ".2f").rstrip(".") if isinstance(value, float) else str(value)
    )


def _laid_out(table: TableBlock) -> tuple[list[Cell], list[tuple[bool, list[Cell]]]]:
    """Return a table's headings, and its rows each with whether it is marked."""
    frame = table.rows.dropna(axis=1, how="all")
    hidden = (MARKED, *table.details, *table.beneath.values())
    names = [name for name in frame if name not in hidden]
    numeric = {name: pd.api.types.is_numeric_dtype(frame[name]) for name in names}

    def heading(name: str) -> Cell:
        text, _, units = name.rpartition(" (") if name.endswith(")") else (name, "", "")
        return Cell(text, units.removesuffix(")"), numeric[name])

    def cell(row: dict[str, Any], name: str) -> Cell:
        lower = table.beneath.get(name, "")
        value, below = row[name], row.get(lower, math.nan)
        if numeric[name] and lower not in table.formats and 1e-12 < below < math.inf:
            # A standard error, whose second digit is the last that means anything.
            spec = f".{equations.decimals(below, 2)}f"
            return Cell(_cell(value, spec), f"±{_cell(below, spec)}", True)
        small = _cell(below, table.formats.get(lower))
        if small and lower.endswith("(%)"):
            small += " %"
        return Cell(_cell(value, table.formats.get(name)), small, numeric[name])

    rows = frame.to_dict("records")
    cells = [(row.get(MARKED, False), [cell(row, name) for name in names]) for row in rows]
    return list(map(heading, names)), cells


def _image(figure: FigureBlock) -> str:
    """Return a figure as a data URL. Within an image, a browser runs nothing."""
    return f"data:image/svg+xml;base64,{base64.b64encode(figure.svg.encode()).decode()}"


def _is_split(block: Block) -> bool:
    """Tell whether a block is a table that goes into the stations' chapters."""
    return isinstance(block, TableBlock) and block.by_station and STATION in block.rows


def _is_common(block: Block) -> bool:
    """Tell whether a block belongs in a section about all stations."""
    return not (_is_split(block) or (isinstance(block, TableBlock) and block.workbook_only))


def _of_station(tables: Sequence[TableBlock], station: str) -> Iterator[TableBlock]:
    """Yield one station's rows of each table that has any."""
    for table in tables:
        if len(rows := table.rows[table.rows[STATION] == station]):
            yield table._replace(rows=rows.drop(columns=STATION))


def _arranged(document: Document) -> tuple[list[Section], list[Section]]:
    """Return the sections about all stations, and a chapter for each station."""
    blocks = [block for section in document.sections for block in section.blocks]
    split = [block for block in blocks if isinstance(block, TableBlock) and _is_split(block)]
    sections = [
        section._replace(blocks=common)
        for section in document.sections
        if (common := [block for block in section.blocks if _is_common(block)])
    ]
    if not split:
        return sections, []
    if len(document.stations) > MOST_CHAPTERS:
        advice = (
            f"With more than {MOST_CHAPTERS} stations, this page has no chapter for each. A report "
            "whose name ends in .xlsx has every station's gaps, monthly means, models and totals."
        )
        return [*sections, Section("Each station", [TextBlock(advice)])], []
    names = document.stations.items()
    return sections, [Section(heading, list(_of_station(split, id_))) for id_, heading in names]


def write(document: Document, path: Path) -> None:
    """Write the page."""
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("xsolar.report", "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(laid_out=_laid_out, image=_image)
    environment.tests.update(
        table=lambda block: isinstance(block, TableBlock),
        figure=lambda block: isinstance(block, FigureBlock),
    )
    sections, chapters = _arranged(document)
    page = environment.get_template("page.html").render(
        document=document, sections=sections, chapters=chapters
    )
    page = re.sub(r"(?<=\d) (?=%)| (?=[md]⁻)", "\N{NO-BREAK SPACE}", printable(page))
    path.write_text(page, encoding="utf-8")
