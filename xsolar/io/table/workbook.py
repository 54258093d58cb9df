"""Read the sheets of an .xlsx workbook as rows of text, as they would be exported."""

import datetime
import io
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Any

from xsolar.errors import TableError, import_extra, listing
from xsolar.io.table.layout import NO_TABLE, SAMPLE_ROWS, Row, find_layout
from xsolar.io.table.table import Table, build_table


def read_workbook(data: bytes, path: Path, sheets: Sequence[str]) -> list[Table]:
    """Read the named sheets, or else the only one that holds a table."""
    openpyxl = import_extra("openpyxl", "excel")
    with warnings.catch_warnings():
        # Its warnings are about styles and extensions, which matter only to a writer.
        warnings.filterwarnings("ignore", module="openpyxl")
        try:
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            with closing(book):
                return _read_sheets({sheet.title: sheet for sheet in book.worksheets}, path, sheets)
        # Both of the XML parsers that openpyxl may use raise a kind of SyntaxError.
        except (zipfile.BadZipFile, zlib.error, KeyError, OSError, SyntaxError) as error:
            raise TableError(f"{path} is a damaged workbook. Save it again.") from error


def _read_sheets(book: dict[str, Any], path: Path, wanted: Sequence[str]) -> list[Table]:
    for title in wanted:
        if title not in book:
            raise TableError(f"{path} has no sheet {title!r}. Its sheets are: {listing(book)}.")
    layouts = {}
    for title in wanted or book:
        if layout := find_layout(list(islice(_rows(book[title]), SAMPLE_ROWS))):
            layouts[title] = layout
        elif wanted:
            raise TableError(f"{path}, sheet {title!r} {NO_TABLE}")
    if not layouts:
        raise TableError(f"{path} {NO_TABLE}")
    if len(layouts) > 1 and not wanted:
        raise TableError(
            f"{path} has tables on several sheets: {listing(layouts)}. "
            "Pass sheet= with one name or a list of them."
        )
    return [
        build_table(
            _rows(book[title]),
            layout,
            source=f"{path}, sheet {title!r}",
            name=title if len(layouts) > 1 else path.stem,
            separator=None,
        )
        for title, layout in layouts.items()
    ]


def _rows(sheet: Any) -> Iterator[Row]:
    # Some programs declare too small a range, which would cut rows off.
    sheet.reset_dimensions()
    for line, cells in enumerate(sheet.iter_rows(), 1):
        yield Row(line, [_text(cell) for cell in cells])


def _text(cell: Any) -> str:
    match value := cell.value:
        case None:
            return ""
        case datetime.datetime():
            # Times are stored as fractions of a day, and drift when filled down a column.
            return (value + datetime.timedelta(seconds=0.5)).isoformat(" ", "seconds")
        case datetime.timedelta():
            hours, minutes = divmod(round(value.total_seconds() / 60), 60)
            return f"{hours}:{minutes:02}"
        case int() | float() if not isinstance(value, bool):
            return _number_text(value, cell.number_format or "")
        case _:
            return str(value)


def _number_text(value: float, style: str) -> str:
    if re.fullmatch(r"[0#.]+ ?%", style):
        return f"{value * 100:.14g} %"
    if value % 1 == 0:
        # The style "000" is how a sheet shows the leading zeros of a station id.
        return str(int(value)).zfill(len(style) if set(style) == {"0"} else 0)
    # A fourth decimal keeps 1.234 from ever being taken for a thousand and more.
    return re.sub(r"\.\d{3}$", r"\g<0>0", repr(value))
