"""A report as a workbook: its text on the first sheet, and then a sheet for each table."""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from xsolar.report.document import MARKED, Document, TableBlock, TextBlock, printable

_TEXT_WIDTH = 110


def _put(sheet: Any, row: int, values: Iterable[Any], bold: bool = False) -> list[Any]:
    """Write a row. Text stays text, even if it looks like a formula or an error."""
    from openpyxl.styles import Font

    cells = []
    for column, value in enumerate(values, start=1):
        cell = sheet.cell(row, column)
        if isinstance(value, str):
            cell.value = printable(value)
            # The prefix keeps it so when someone edits the cell.
            cell.data_type, cell.quotePrefix = "s", value.lstrip().startswith(tuple("=+-@"))
        elif not pd.isna(value) and math.isfinite(value):
            cell.value = value
        if bold:
            cell.font = Font(bold=True)
        cells.append(cell)
    return cells


def _number_format(spec: str) -> str:
    """Translate a Python format to Excel's. A cell keeps all its digits, whatever it shows."""
    if not spec.endswith("f"):
        return "General"
    return f"0.{'0' * int(spec[1:-1])}".rstrip(".")


def _write_table(sheet: Any, table: TableBlock) -> None:
    """Write a table to a sheet of its own, under a frozen row of headings."""
    from openpyxl.styles import Alignment

    frame = table.rows
    for cell, name in zip(_put(sheet, 1, frame, bold=True), frame, strict=True):
        cell.alignment = Alignment(wrap_text=True, vertical="top")
        longest = frame[name].astype(str).str.len().max() if frame[name].dtype.kind == "O" else 0
        sheet.column_dimensions[cell.column_letter].width = min(max(longest + 2, 15), 60)
    default = {name: "g" if name in table.beneath.values() else ".2f" for name in frame}
    formats = [_number_format(table.formats.get(name, default[name])) for name in frame]
    for number, row in enumerate(frame.to_dict("records"), start=2):
        cells = _put(sheet, number, row.values(), bold=row.get(MARKED, False))
        for cell, shown in zip(cells, formats, strict=True):
            if isinstance(cell.value, float):
                cell.number_format = shown
    sheet.freeze_panes = "A2"


def _write_text(sheet: Any, document: Document) -> None:
    """Write the report's paragraphs and the tables' captions, one in each row."""
    from openpyxl.styles import Alignment

    lines = [(document.title, True), (document.subtitle, False)]
    for section in document.sections:
        texts = [
            block.text
            if isinstance(block, TextBlock)
            else f"Sheet “{block.title}”. {block.caption}"
            for block in section.blocks
            if isinstance(block, TextBlock | TableBlock)
        ]
        if texts:
            lines += [("", False), (section.heading, True), *((text, False) for text in texts)]
    lines += [("", False), ("References", True)]
    for work in document.references:
        lines.append((f"{work.reference} doi:{work.doi}" if work.doi else work.reference, False))
    for number, (text, bold) in enumerate(lines, start=1):
        (cell,) = _put(sheet, number, [text or None], bold)
        cell.alignment = Alignment(wrap_text=True, vertical="top")
    sheet.column_dimensions["A"].width = _TEXT_WIDTH


def write(document: Document, path: Path) -> None:
    """Write the workbook."""
    from openpyxl import Workbook

    book = Workbook()
    book.active.title = "Summary"
    _write_text(book.active, document)
    for section in document.sections:
        for table in (block for block in section.blocks if isinstance(block, TableBlock)):
            _write_table(book.create_sheet(table.title), table)
    book.save(path)
