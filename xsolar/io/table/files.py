"""From paths to tables: find the files, unpack them, and tell their formats apart."""

import glob
import gzip
import io
import os
import re
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path, PurePath
from typing import IO, cast

from xsolar.errors import TableError, listing, warn
from xsolar.io.table.advice import NoTableError
from xsolar.io.table.dates import looks_like_date, month_number
from xsolar.io.table.delimited import SEPARATORS, read_delimited
from xsolar.io.table.encoding import to_utf8
from xsolar.io.table.headings import names_time
from xsolar.io.table.options import Options
from xsolar.io.table.table import Table
from xsolar.io.table.workbook import read_sheets

PathLike = str | os.PathLike[str]

MAX_BYTES = 500_000_000

NETCDF_STARTS = (b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05")
_GZIP, _ZIP, _XLS = b"\x1f\x8b", b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_OTHER_FORMATS = {
    NETCDF_STARTS: "NetCDF. Open it with xarray.open_dataset",
    (b"<!DOCTYPE", b"<!doctype", b"<html", b"<table"): "a web page. Save its table as CSV",
    (b"%PDF",): "a PDF. Save its table as CSV",
    (b"BZh9", b"\xfd7zXZ", b"7z\xbc\xaf", b"Rar!"): "an archive other than zip or gzip. Unpack it",
}
# What providers put in an archive beside their tables.
_STATION_LIST = "stations.txt"
_PAPERS = re.compile(
    r"read.?me|(\b|_)notes?\.txt|metadat|licen[cs]e|^(sources|elements)\.txt"
    r"|\.(pdf|html?|docx?|xml|json|png|jpe?g)$",
    re.IGNORECASE,
)


def expand(paths: PathLike | Iterable[PathLike]) -> list[Path]:
    """List the files that a path, a pattern or several of them stand for."""
    found: list[Path] = []
    # An open file is iterable too, but not over paths.
    several = isinstance(paths, Iterable) and not isinstance(paths, str | io.IOBase)
    for item in cast(Iterable[object], paths) if several else [paths]:
        if not isinstance(item, str | os.PathLike):
            raise TableError(f"Expected the path of a file, not {type(item).__name__}.")
        path = Path(item).expanduser()
        # A name such as "rain [mm].csv" is a file before it is a pattern.
        matches = [path] if path.exists() else glob.glob(str(path), recursive=True)  # noqa: PTH207
        if not matches:
            raise TableError(f"No file matches '{item}'. Check the path.")
        found += sorted(map(Path, matches))
    if not found:
        raise TableError("The list of files is empty. Pass at least one path.")
    return list(dict.fromkeys(found))


def load(path: Path, options: Options) -> Iterator[Table]:
    """Read the tables of one file. An archive may have a station list among them."""
    data = _unpack(path)
    if not _is_archive(data, str(path)):
        yield from _tables(data, str(path), path, options)
        return
    left_out, refusal, found = [], None, False
    for name, content in _contents(data, str(path)):
        member, source = PurePath(name), f"{path}/{name}"
        try:
            if member.name == _STATION_LIST:
                tables = _tables(content, source, member, Options(encoding=options.encoding))
                yield from (replace(table, is_station_list=True) for table in tables)
            elif _PAPERS.search(member.name):
                left_out.append(name)
            else:
                yield from _tables(content, source, member, options)
                found = True
        except NoTableError as error:
            left_out.append(name)
            refusal = refusal or error
    if not found:
        raise refusal or TableError(f"{path} is a zip archive without tables. Save them as CSV.")
    if left_out:
        warn(f"{path}: left out {listing(left_out)}, which seemed not to be tables of data.")


def _tables(data: bytes, source: str, path: PurePath, options: Options) -> list[Table]:
    """The content of a file decides its format, whatever its suffix."""
    stem = PurePath(path.stem).stem if path.suffix.lower() == ".gz" else path.stem
    if _is_archive(data, source):
        raise TableError(f"{source} is an archive within an archive. Unpack the outer one.")
    if data.startswith((_ZIP, _XLS)):
        return _sheet_tables(read_sheets(data, source, options.sheets), source, stem, options)
    for signatures, what in _OTHER_FORMATS.items():
        if data.startswith(signatures):
            raise TableError(f"{source} is {what}.")
    return [read_delimited(to_utf8(data, source, options.encoding), source, [stem], options.names)]


def _sheet_tables(
    sheets: dict[str, bytes], source: str, stem: str, options: Options
) -> list[Table]:
    """Read the named sheets, or else the only one that holds a table of dates."""
    tables: dict[str, Table] = {}
    refusals = {}
    # A spreadsheet that has not split a file leaves each line in one cell. But so do notes.
    for title, text in sorted(sheets.items(), key=lambda sheet: b"\t" not in sheet[1]):
        labels = [title, stem] if len(options.sheets) > 1 else [stem, title]
        separators = ["\t"] if b"\t" in text or (tables and not options.sheets) else SEPARATORS
        where = f"{source}, sheet {title!r}"
        try:
            tables[title] = read_delimited(text, where, labels, options.names, separators)
        except NoTableError as error:
            if options.sheets:
                raise
            refusals[len(text)] = error
    if not tables:
        raise refusals[max(refusals)] if refusals else TableError(f"{source} has no sheets.")
    if not options.sheets:
        tables = {title: table for title, table in tables.items() if _is_dated(table)} or tables
    if len(tables) > 1 and not options.sheets:
        raise TableError(
            f"{source} has tables on several sheets: {listing(tables)}. "
            f"Pass sheet={next(iter(tables))!r} for one, or sheet={list(tables)!r} for all."
        )
    return list(tables.values())


def _is_dated(table: Table) -> bool:
    return any(
        names_time(column.heading.name)
        or month_number(column.heading.name)
        or column.mostly(looks_like_date)
        for column in table.columns
    )


def _unpack(path: Path) -> bytes:
    if path.is_dir():
        raise TableError(f"{path} is a folder. Pass a pattern such as '{path / '*.csv'}'.")
    try:
        _check_size(path.stat().st_size, path)
        with path.open("rb") as file:
            return _read(file, path)
    except OSError as error:
        raise TableError(f"{path} cannot be opened: {error.strerror}.") from error


def _read(file: IO[bytes], source: object, before: int = 0) -> bytes:
    """Read in pieces: the size that a gzip file declares wraps at 4 GiB, and a pipe has none."""
    packed = cast(io.BufferedReader, file).peek(2).startswith(_GZIP)
    stream, data = gzip.GzipFile(fileobj=file) if packed else file, io.BytesIO()
    try:
        while piece := stream.read(1 << 20):
            data.write(piece)
            _check_size(before + data.tell(), source)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        problem = f"a damaged or incomplete {'gzip' if packed else 'zip'} file"
        raise TableError(f"{source} is {problem}. Fetch it again.") from error
    return data.getvalue()


@contextmanager
def _archive(data: bytes, source: str) -> Iterator[zipfile.ZipFile]:
    try:
        yield zipfile.ZipFile(io.BytesIO(data))
    except TableError:
        raise
    # The last is raised for a password, and for an unknown way of packing.
    except (zipfile.BadZipFile, zlib.error, ValueError, OSError, EOFError, RuntimeError) as error:
        problem = "is a damaged or incomplete workbook or zip file, or needs a password"
        raise TableError(f"{source} {problem}. Save it again.") from error


def _is_archive(data: bytes, source: str) -> bool:
    """Whether the data is a zip file other than a workbook."""
    if not data.startswith(_ZIP):
        return False
    with _archive(data, source) as archive:
        # zipfile never unpacks more than a member declares.
        _check_size(sum(member.file_size for member in archive.infolist()), source)
        return "xl/workbook.xml" not in archive.namelist()


def _contents(data: bytes, source: str) -> Iterator[tuple[str, bytes]]:
    """The files of a zip archive, without folders and hidden files."""
    size = 0
    with _archive(data, source) as archive:
        for name in sorted(archive.namelist()):
            if not re.search(r"(^|/)(\.[^./]|__MACOSX)|/$", name):
                with archive.open(name) as file:
                    content = _read(file, source, size)
                size += len(content)
                yield name, content


def _check_size(size: int, source: object) -> None:
    if size > MAX_BYTES:
        raise TableError(
            f"{source} holds more than the limit of {MAX_BYTES / 1e6:g} MB, unpacked. "
            "Split it by station or by year, or convert it to NetCDF."
        )
