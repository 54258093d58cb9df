"""Make tables of Excel workbooks and of pandas DataFrames, whose cells are typed.

Their numbers and dates are written out as text, so that all later steps treat them as they treat
a text file. `read_workbook` turns each sheet into tab-separated text, in which the header has
still to be found. A DataFrame has its header already, so `read_frame` makes the columns itself.
"""

import datetime
import io
import re
import struct
import zipfile
import zlib
from collections.abc import Hashable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from xsolar.advice import option
from xsolar.errors import TableError, import_extra, listing
from xsolar.inputs.names.headings import key_positions, mention, names_time
from xsolar.io.table.dates import is_part, looks_like_date, month_number
from xsolar.io.table.delimited import read_delimited
from xsolar.io.table.headings import read_headings
from xsolar.io.table.layout import NoTableError
from xsolar.io.table.rows import MAX_TEXT, SEPARATORS, clean
from xsolar.io.table.table import (
    Cells,
    ReadOptions,
    Table,
    check_density,
    number_text,
    numbered_columns,
)

#: The row, the column and the text of each cell of a sheet. Both are counted from 0.
SheetCells = Iterator[tuple[int, int, str]]

# The most rows that a sheet can have in Excel.
_MAX_ROWS = 2**20
# The most XML tags in a part that openpyxl reads whole. A different text in each row takes half.
_MAX_TAGS = 8 * _MAX_ROWS
# How the names start of the parts of a workbook that have no bearing on its cells.
_UNUSED_PARTS = ("xl/chart", "xl/drawings/", "xl/media/", "xl/pivot", "xl/calc", "docProps/custom")
# Empty columns are kept among the first so many, so that messages count columns as the sheet does.
_KEPT_EMPTY_COLUMNS = 64
# The XML of a cell that has an address and perhaps a style, but no value.
_EMPTY_CELL = re.compile(rb'<(?:\w+:)?c (?=[^<>]*\br=")[^<>]*(?:/>|></(?:\w+:)?c>)')
# An end for the styles of a workbook, with a default style. "_:" stands for the XML's prefix.
_DEFAULT_STYLE = (
    b'<_:cellStyleXfs><_:xf/></_:cellStyleXfs><_:cellStyles><_:cellStyle name="Normal" xfId="0"/>'
    b"</_:cellStyles></_:styleSheet>"
)
# What the libraries raise on a damaged file. XML parsers raise a kind of SyntaxError.
_DAMAGE_ERRORS = (
    *(zipfile.BadZipFile, zlib.error, struct.error, OSError, EOFError, SyntaxError, RuntimeError),
    *(LookupError, ValueError, TypeError, AttributeError, ArithmeticError, AssertionError),
)

# How messages refer to a DataFrame.
_FRAME = "The DataFrame"
# A column of a DataFrame with more distinct floats than this keeps them as floats, to save time.
_MAX_FLOATS_AS_TEXT = 1000


def read_workbook(
    data: bytes, source: str, stem: str, options: ReadOptions, most_text: int
) -> list[Table]:
    """Read the sheets that the caller names, or else the only one that holds a table.

    Of several tables, one with dates is preferred. ``stem`` is the file's name without its suffix.
    The workbook is refused once its cells have more than ``most_text`` characters in all.
    """
    sheets = _sheet_texts(data, source, options.sheets, most_text)
    tables: dict[str, Table] = {}
    errors_by_size = {}
    # A sheet with one column may hold a text file that was never split, or mere notes. Such
    # sheets come last, and are split only if they were asked for or no other has a table.
    for title, text in sorted(sheets.items(), key=lambda sheet: b"\t" not in sheet[1]):
        may_be_unsplit = b"\t" not in text and bool(options.sheets or not tables)
        separators = SEPARATORS if may_be_unsplit else ("\t",)
        labels = [title, stem] if len(options.sheets) > 1 else [stem, title]
        sheet_source = f"{source}, sheet {title!r}"
        try:
            tables[title] = read_delimited(text, sheet_source, labels, options.names, separators)
        except NoTableError as error:
            if options.sheets:
                raise
            errors_by_size[len(text)] = error
    if not tables and errors_by_size:
        raise errors_by_size[max(errors_by_size)]
    if not tables:
        raise TableError(f"{source} has no sheets.")
    if options.sheets:
        # If some sheets are named for a measurement, the others are too, known or not.
        are_variables = len(tables) > 1 and any(mention(title).roles for title in tables)
        return [replace(table, is_named_by_sheet=are_variables) for table in tables.values()]

    titles = [title for title, table in tables.items() if _has_dates(table)] or list(tables)
    if len(titles) > 1:
        fix = option("sheet", titles[0]) + " for one, or " + option("sheet", titles) + " for all."
        raise TableError(f"{source} has tables on several sheets: {listing(titles)}. Pass " + fix)
    return [tables[titles[0]]]


def _has_dates(table: Table) -> bool:
    """Tell whether any column is named for a time or a month, or holds dates."""
    return any(
        names_time(column.heading.name)
        or month_number(column.heading.name)
        or column.mostly(looks_like_date)
        for column in table.columns
    )


def _sheet_texts(
    data: bytes, source: str, wanted: Sequence[str], most_text: int
) -> dict[str, bytes]:
    """Turn the wanted sheets of a workbook, or else all, into tab-separated text, by title."""
    sheets = _xlsx_sheets(data, source) if data.startswith(b"PK") else _xls_sheets(data)
    titles, texts, room = [], {}, most_text
    try:
        for title, cells in sheets:
            titles.append(title)
            if title in wanted or not wanted:
                texts[title] = _tab_separated(cells, f"{source}, sheet {title!r}", room)
                room -= len(texts[title])
    except TableError:
        raise
    except _DAMAGE_ERRORS as error:
        problem = "is a damaged workbook, or is protected by a password. Save it again."
        raise TableError(f"{source} {problem}") from error
    if absent := [title for title in wanted if title not in texts]:
        raise TableError(f"{source} has no sheet {absent[0]!r}. Its sheets are: {listing(titles)}.")
    return {title: texts[title] for title in wanted or texts}


def _xlsx_sheets(data: bytes, source: str) -> Iterator[tuple[str, SheetCells]]:
    """Yield the title and the cells of each sheet of an .xlsx file."""
    openpyxl = import_extra("openpyxl", "excel")

    def cells(sheet: Any) -> SheetCells:
        # Some programs declare too small a range, which would cut rows off.
        sheet.reset_dimensions()
        for row, cells_of_row in enumerate(islice(sheet.iter_rows(), _MAX_ROWS)):
            for column, cell in enumerate(cells_of_row):
                if cell.value is not None:
                    yield row, column, _sheet_cell_text(cell.value, cell.number_format)

    book = openpyxl.load_workbook(_values_only(data, source), read_only=True, data_only=True)
    with closing(book):
        yield from ((sheet.title, cells(sheet)) for sheet in book.worksheets)


def _values_only(data: bytes, source: str) -> io.BytesIO:
    """Copy an .xlsx file without the cells that have no value, and without what is not cells.

    openpyxl pads each row up to its last cell, which may be a mere format in column 16,384. It also
    warns of charts, print areas, extensions and a missing default style, which matter only to a
    writer. Filtering those warnings would affect the whole process, so their causes are removed.
    """
    copy = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as given, zipfile.ZipFile(copy, "w") as stripped:
        for name in dict.fromkeys(given.namelist()):
            if name.startswith(_UNUSED_PARTS):
                continue
            content = given.read(name)
            if "sheets/" not in name and content.count(b"<") > _MAX_TAGS:
                raise TableError(f"{source} has too many texts or styles. Save its table as CSV.")
            if "sheets/" in name:
                content = _EMPTY_CELL.sub(b"", content)
                content = _without_part(content, rb"</(\w+:)?sheetData>", rb"</(\w+:)?worksheet>")
            elif name == "xl/workbook.xml":
                content = _without_part(content, rb"</(\w+:)?sheets>", rb"</(\w+:)?workbook>")
            elif name == "xl/styles.xml":
                if not (match := re.search(rb"</(\w+:)?cellXfs>", content)):
                    continue
                default = _DEFAULT_STYLE.replace(b"_:", match[1] or b"")
                content = content[: match.end()] + default
            stripped.writestr(name, content)
    return copy


def _without_part(xml: bytes, after: bytes, before: bytes) -> bytes:
    """Cut out what lies between the first match of one pattern and the next match of another."""
    start = re.search(after, xml)
    end = start and re.compile(before).search(xml, start.end())
    return xml[: start.end()] + xml[end.start() :] if start and end else xml


def _xls_sheets(data: bytes) -> Iterator[tuple[str, SheetCells]]:
    """Yield the title and the cells of each sheet of a file in the older .xls format."""
    xlrd = import_extra("xlrd", "excel")
    options = {"formatting_info": True, "ragged_rows": True, "logfile": io.StringIO()}
    try:
        book = xlrd.open_workbook(file_contents=data, **options)
    except (xlrd.XLRDError, xlrd.compdoc.CompDocError) as error:
        raise ValueError(error) from error

    def value_of(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        if cell.ctype != xlrd.XL_CELL_DATE:
            return cell.value
        # A date is a number of days, and up to 1 it is a time of day.
        if cell.value > 1:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        return datetime.timedelta(days=cell.value)

    def cells(sheet: Any) -> SheetCells:
        for row in range(sheet.nrows):
            for column, cell in enumerate(sheet.row(row)):
                if cell.value != "":
                    style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
                    number_format = style.format_str if style else None
                    yield row, column, _sheet_cell_text(value_of(cell), number_format)

    yield from ((sheet.name, cells(sheet)) for sheet in book.sheets())


def _tab_separated(sheet: SheetCells, source: str, room: int) -> bytes:
    """Write a sheet as tab-separated UTF-8, with a line for each of its rows.

    Refuse it as soon as its cells and lines take more than ``room`` characters.
    """
    rows: dict[int, dict[int, str]] = {}
    characters = 0
    for row, column, text in sheet:
        characters += len(text) + 1
        if characters + row > room:
            raise TableError(
                f"{source} holds far more text than the size of its workbook allows. Remove the "
                "cells that repeat a long text, or save the table as CSV."
            )
        if text:
            rows.setdefault(row, {})[column] = text
    filled_columns = {column for cells in rows.values() for column in cells}
    leading_columns = range(min(max(filled_columns, default=0), _KEPT_EMPTY_COLUMNS))
    columns = sorted(filled_columns.union(leading_columns))
    values = sum(map(len, rows.values()))
    check_density(len(rows) * len(columns), values, source, "Remove what lies beside the table.")
    lines = [""] * (max(rows, default=0) + 1)
    for row, cells in rows.items():
        lines[row] = "\t".join([cells.get(column, "") for column in columns])
    return "\n".join(lines).encode(errors="replace")


def _sheet_cell_text(value: Any, number_format: str | None) -> str:
    """Write the value of a sheet's cell as a cell of tab-separated text."""
    match value:
        case datetime.datetime():
            # Times are stored as fractions of a day, and drift when filled down a column, so
            # they are rounded to the second.
            return (value + datetime.timedelta(seconds=0.5)).isoformat(" ", "seconds")
        case datetime.timedelta():
            hours, minutes = divmod(round(value.total_seconds() / 60), 60)
            return f"{hours}:{minutes:02}"
        case int() | float() if not isinstance(value, bool):
            return _sheet_number_text(value, number_format or "")
        case _:
            text = " ".join(str(value).split())
            # A quotation mark at the start would open a quoted cell, so it is quoted itself.
            return '"' + text.replace('"', '""') + '"' if text.startswith('"') else text


def _sheet_number_text(value: float, number_format: str) -> str:
    """Write a number in full, with the percent sign or the leading zeros that the sheet shows."""
    if re.fullmatch(r"[0#.]+ ?%", number_format):
        return f"{value * 100:.14g} %"
    # The format "000" is how a sheet shows the leading zeros of a station id.
    if set(number_format) == {"0"} and value % 1 == 0:
        return number_text(value).zfill(len(number_format))
    return number_text(value)


def read_frame(frame: pd.DataFrame | pd.Series, names: Sequence[str] = ()) -> Table:
    """Make a table of a DataFrame, with the caller's ``names`` for its columns if there are any.

    Its index counts among the columns, unless it only numbers the rows. Messages call its rows
    lines, and count them from 1.
    """
    frame = _stack_stations(pd.DataFrame(frame))
    if frame.empty:
        raise TableError(f"{_FRAME} is empty. Check the steps that made it.")
    if names and len(names) != frame.shape[1]:
        raise TableError(f"{_FRAME} has {frame.shape[1]} columns. Give as many names.")
    levels = [frame.index.get_level_values(at) for at in range(frame.index.nlevels)]
    levels = [level for level in levels if _is_informative(level, frame)]
    header = [_label_text(level.name) for level in levels]
    header += names or map(_label_text, frame.columns)
    contents = [*levels, *(values for _, values in frame.items())]

    lines = np.arange(1, len(frame) + 1)
    columns = numbered_columns(_FRAME, read_headings(header), map(_frame_cells, contents), lines)
    return Table(_FRAME, ["station"], columns, lines, extra_cells=np.zeros(len(frame), int))


def _stack_stations(frame: pd.DataFrame) -> pd.DataFrame:
    """Move a level of the columns that is named for the station into the rows.

    This undoes ``unstack`` and ``pivot``. A frame without such a level is returned as it is.
    """
    levels = key_positions("station", list(map(_label_text, frame.columns.names)))
    if not levels or frame.columns.has_duplicates:
        return frame
    stacked = frame.stack(levels[0], future_stack=True)
    return stacked.to_frame("value") if isinstance(stacked, pd.Series) else stacked


def _is_informative(level: pd.Index, frame: pd.DataFrame) -> bool:
    """Tell whether a level of the index is more than row numbers or a copy of a column.

    Integers without a name count only if they could be years, and no column gives a time.
    """
    if level.name is not None:
        return level.name not in list(frame.columns)
    if level.dtype.kind not in "iu":
        return True
    has_dates = any(names_time(_label_text(label)) for label in frame.columns)
    return not has_dates and all(is_part("year", str(end)) for end in (level.min(), level.max()))


def _label_text(label: Hashable) -> str:
    """Write a DataFrame's label as a heading. Levels are joined, and "Unnamed: 0" is blank."""
    if isinstance(label, tuple):
        return " ".join(filter(None, map(_label_text, label)))
    text = "" if label is None else _frame_value_text(label)[:MAX_TEXT]
    return "" if text.startswith("Unnamed: ") else text


def _frame_cells(values: pd.Series | pd.Index) -> Cells:
    """Turn a column of a DataFrame, of any dtype, into cells."""
    try:
        indices, distinct = values.factorize()
    except TypeError:  # The values cannot be hashed.
        indices, distinct = values.map(str).factorize()
    if values.dtype.kind == "f" and len(distinct) > _MAX_FLOATS_AS_TEXT:
        numbers = values.to_numpy(float, na_value=np.nan)
        if not np.isinf(numbers).any():
            return Cells.from_numbers(numbers)
    if isinstance(distinct, pd.DatetimeIndex | pd.PeriodIndex):
        return Cells.from_factorized(distinct.astype(str).tolist(), indices)
    return Cells.from_factorized(map(_frame_value_text, distinct.tolist()), indices)


def _frame_value_text(value: object) -> str:
    if isinstance(value, bool):
        return str(int(value))
    return number_text(value) if isinstance(value, float) else clean(str(value))
