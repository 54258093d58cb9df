"""A report as one HTML page, which asks for no other file and runs no script."""

import base64
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from xsolar.plot.style import format_number
from xsolar.report.document import (
    MARKED,
    STATION,
    Block,
    Document,
    Figure,
    Section,
    Table,
    Text,
    printable,
)

#: A larger network's page would be a book. Its workbook has every station's tables.
MOST_CHAPTERS = 30


class Cell(NamedTuple):
    text: str
    small: str
    numeric: bool


def _cell(value: Any, spec: str | None) -> str:
    if pd.isna(value):
        return ""
    if pd.api.types.is_integer(value):
        return format(value, spec or ",")
    return (
        format_number(value, spec or ".2f").rstrip(".") if isinstance(value, float) else str(value)
    )


def _laid_out(table: Table) -> tuple[list[Cell], list[tuple[bool, list[Cell]]]]:
    """The headings, and the rows with whether each is marked."""
    frame = table.rows.dropna(axis=1, how="all")
    hidden = (MARKED, *table.details, *table.beneath.values())
    names = [name for name in frame if name not in hidden]
    numeric = {name: pd.api.types.is_numeric_dtype(frame[name]) for name in names}

    def heading(name: str) -> Cell:
        text, _, units = name.partition(" (")
        return Cell(text, units.removesuffix(")"), numeric[name])

    def cell(row: dict[str, Any], name: str) -> Cell:
        lower = table.beneath.get(name, "")
        text, small = (_cell(row.get(key), table.formats.get(key)) for key in (name, lower))
        return Cell(text, f"±{small}" if small and numeric[name] else small, numeric[name])

    rows = frame.to_dict("records")
    cells = [(row.get(MARKED, False), [cell(row, name) for name in names]) for row in rows]
    return list(map(heading, names)), cells


def _image(figure: Figure) -> str:
    """Draw a figure, and return it as a data URL. Within an image, a browser runs nothing."""
    from xsolar.plot import saving

    svg = saving.as_svg(figure.draw)
    return f"data:image/svg+xml;base64,{base64.b64encode(svg.encode()).decode()}"


def _is_split(block: Block) -> bool:
    return isinstance(block, Table) and block.by_station and STATION in block.rows


def _of_station(tables: Sequence[Table], station: str) -> Iterator[Table]:
    for table in tables:
        if len(rows := table.rows[table.rows[STATION] == station]):
            yield table._replace(rows=rows.drop(columns=STATION))


def _arranged(document: Document) -> tuple[list[Section], list[Section]]:
    """The sections about all stations, and a chapter for each."""
    blocks = [block for section in document.sections for block in section.blocks]
    split = [block for block in blocks if isinstance(block, Table) and _is_split(block)]
    sections = [
        section._replace(blocks=common)
        for section in document.sections
        if (common := [block for block in section.blocks if not _is_split(block)])
    ]
    if not split:
        return sections, []
    if len(document.stations) > MOST_CHAPTERS:
        advice = (
            f"With more than {MOST_CHAPTERS} stations, this page has no chapter for each. A report "
            "whose name ends in .xlsx has every station's gaps, monthly means, models and totals."
        )
        return [*sections, Section("Each station", [Text(advice)])], []
    names = document.stations.items()
    return sections, [Section(heading, list(_of_station(split, id_))) for id_, heading in names]


def write(document: Document, path: Path) -> None:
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
        table=lambda block: isinstance(block, Table), figure=lambda block: isinstance(block, Figure)
    )
    sections, chapters = _arranged(document)
    page = environment.get_template("page.html").render(
        document=document, sections=sections, chapters=chapters
    )
    page = re.sub(r"(?<=\d) (?=%)| (?=[md]⁻)", "\N{NO-BREAK SPACE}", printable(page))
    path.write_text(page, encoding="utf-8")
