"""From paths to tables: find the files, unpack them, tell their formats apart and decode them.

`expand` lists the files, and `read_file` gives the tables of one. A file's content decides its
format, whatever its suffix. Text is recoded as UTF-8 and goes to `delimited`, and a workbook goes
to `spreadsheets`. The size is checked while a file is unpacked, so that none can fill the memory.
"""

import codecs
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
from itertools import islice
from pathlib import Path, PurePath
from typing import IO, cast

from xsolar.advice import option
from xsolar.errors import TableError, listing, warn
from xsolar.io.table.delimited import read_delimited
from xsolar.io.table.layout import NoTableError
from xsolar.io.table.spreadsheets import read_workbook
from xsolar.io.table.table import ReadOptions, Table

PathLike = str | os.PathLike[str]

#: The most bytes that a file may hold when it is unpacked, since it is read into memory whole.
MAX_BYTES = 500_000_000

# A workbook stores a text once, however many cells hold it. Written out, its cells may take so
# many characters, and so many more for each byte of the unpacked file.
_FREE_TEXT, _TEXT_PER_BYTE = 2_000_000, 4

#: The first four bytes of a NetCDF file, in each of its formats.
NETCDF_STARTS = (b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05")
# The first bytes of the formats that are read. An .xlsx workbook is a zip file.
_GZIP, _ZIP, _XLS = b"\x1f\x8b", b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
# The first bytes of formats that are refused, and what to say of each.
_OTHER_FORMATS = {
    NETCDF_STARTS: "NetCDF. Open it with xarray.open_dataset",
    (b"<!DOCTYPE", b"<!doctype", b"<html", b"<table"): "a web page. Save its table as CSV",
    (b"%PDF",): "a PDF. Save its table as CSV",
    (b"BZh9", b"\xfd7zXZ", b"7z\xbc\xaf", b"Rar!"): "an archive other than zip or gzip. Unpack it",
}
# What providers put in an archive beside their tables: a list of stations, and documents.
_STATION_LIST = "stations.txt"
_DOCUMENT = re.compile(
    r"read.?me|(\b|_)notes?\.txt|metadat|licen[cs]e|^(sources|elements)\.txt"
    r"|\.(pdf|html?|docx?|xml|json|png|jpe?g)$",
    re.IGNORECASE,
)
_HIDDEN_OR_FOLDER = re.compile(r"(^|/)(\.[^./]|__MACOSX)|/$")

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
}
# Read as Windows-1252, another script shows as runs of accents, or as signs that no table uses.
_NOT_WESTERN = re.compile(r"[À-ÿ]{4}|[^\x00-\x7fÀ-ÿŒœŠšŽž°ºª²³µ·±©®«»‰€–—‘’“”…\xa0]")
# What the error handler "surrogateescape" makes of a byte that is not valid UTF-8.
_ESCAPED_BYTE = re.compile("[\udc80-\udcff]")


def expand(paths: PathLike | Iterable[PathLike]) -> list[Path]:
    """List the files that a path, a pattern or several of them stand for, each once."""
    files: list[Path] = []
    # An open file is iterable too, but not over paths.
    several = isinstance(paths, Iterable) and not isinstance(paths, str | io.IOBase)
    for item in cast(Iterable[object], paths) if several else [paths]:
        if not isinstance(item, str | os.PathLike):
            raise TableError(f"Expected the path of a file, not {type(item).__name__}.")
        path = Path(item).expanduser()
        # A name such as "rain [mm].csv" is taken for a pattern only if there is no such file.
        matches = [path] if path.exists() else glob.glob(str(path), recursive=True)  # noqa: PTH207
        if not matches:
            raise TableError(f"No file matches '{item}'. Check the path.")
        files += sorted(map(Path, matches))
    if not files:
        raise TableError("The list of files is empty. Pass at least one path.")
    return list(dict.fromkeys(files))


def read_file(path: Path, options: ReadOptions) -> Iterable[Table]:
    """Read the tables of one file. A zip archive may have a station list among them."""
    data = _read_bytes(path)
    if _is_archive(data, str(path)):
        return _read_archive(data, path, options)
    return _read_content(data, str(path), path, options)


def _read_archive(data: bytes, path: Path, options: ReadOptions) -> Iterator[Table]:
    """Yield the tables in a zip archive, and warn of the members that hold none."""
    left_out, first_error, has_data = [], None, False
    for name, content in _archive_members(data, str(path)):
        member, source = PurePath(name), f"{path}/{name}"
        try:
            if member.name == _STATION_LIST:
                list_options = ReadOptions(encoding=options.encoding)
                for table in _read_content(content, source, member, list_options):
                    yield replace(table, is_station_list=True)
            elif _DOCUMENT.search(member.name):
                left_out.append(name)
            else:
                yield from _read_content(content, source, member, options)
                has_data = True
        except NoTableError as error:
            left_out.append(name)
            first_error = first_error or error
    if not has_data:
        raise first_error or TableError(
            f"{path} is a zip archive without tables. Save them as CSV."
        )
    if left_out:
        warn(f"{path}: left out {listing(left_out)}, which seemed not to be tables of data.")


def _read_content(data: bytes, source: str, path: PurePath, options: ReadOptions) -> list[Table]:
    """Read the tables in an unpacked file, which is a workbook or text. Refuse other formats."""
    stem = PurePath(path.stem).stem if path.suffix.lower() == ".gz" else path.stem
    if _is_archive(data, source):
        raise TableError(f"{source} is an archive within an archive. Unpack the outer one.")
    if data.startswith((_ZIP, _XLS)):
        most_text = min(MAX_BYTES, _FREE_TEXT + _TEXT_PER_BYTE * _unpacked_size(data, source))
        return read_workbook(data, source, stem, options, most_text)
    for starts, what in _OTHER_FORMATS.items():
        if data.startswith(starts):
            raise TableError(f"{source} is {what}.")
    return [read_delimited(_to_utf8(data, source, options.encoding), source, [stem], options.names)]


def _read_bytes(path: Path) -> bytes:
    """Read a whole file, and unpack it if it is gzipped."""
    if path.is_dir():
        raise TableError(f"{path} is a folder. Pass a pattern such as '{path / '*.csv'}'.")
    try:
        _check_size(path.stat().st_size, path)
        with path.open("rb") as file:
            return _read_within_limit(file, path)
    except OSError as error:
        raise TableError(f"{path} cannot be opened: {error.strerror}.") from error


def _read_within_limit(file: IO[bytes], source: object, bytes_before: int = 0) -> bytes:
    """Read an open file, unpacking gzip, and stop once it and ``bytes_before`` pass the limit.

    It is read in pieces: the size that a gzip file declares wraps at 4 GiB, and a pipe has none.
    """
    is_gzip = cast(io.BufferedReader, file).peek(2).startswith(_GZIP)
    stream = gzip.GzipFile(fileobj=file) if is_gzip else file
    data = io.BytesIO()
    try:
        while piece := stream.read(1 << 20):
            data.write(piece)
            _check_size(bytes_before + data.tell(), source)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        problem = f"a damaged or incomplete {'gzip' if is_gzip else 'zip'} file"
        raise TableError(f"{source} is {problem}. Fetch it again.") from error
    return data.getvalue()


def _check_size(size: int, source: object) -> None:
    """Refuse a file that holds more than `MAX_BYTES` when it is unpacked."""
    if size > MAX_BYTES:
        raise TableError(
            f"{source} holds more than the limit of {MAX_BYTES / 1e6:g} MB, unpacked. "
            "Split it by station or by year, or convert it to NetCDF."
        )


@contextmanager
def _open_zip(data: bytes, source: str) -> Iterator[zipfile.ZipFile]:
    """Open a zip file, and turn the errors of opening or reading it into a `TableError`."""
    try:
        yield zipfile.ZipFile(io.BytesIO(data))
    except TableError:
        raise
    # RuntimeError is raised for a password, and for an unknown way of packing.
    except (zipfile.BadZipFile, zlib.error, ValueError, OSError, EOFError, RuntimeError) as error:
        problem = "is a damaged or incomplete workbook or zip file, or needs a password"
        raise TableError(f"{source} {problem}. Save it again.") from error


def _is_archive(data: bytes, source: str) -> bool:
    """Tell whether the data are a zip file other than a workbook. Refuse either if too large."""
    if not data.startswith(_ZIP):
        return False
    _check_size(_unpacked_size(data, source), source)
    with _open_zip(data, source) as archive:
        return "xl/workbook.xml" not in archive.namelist()


def _unpacked_size(data: bytes, source: str) -> int:
    """Return the bytes that the members of a zip file declare, or those of any other file."""
    if not data.startswith(_ZIP):
        return len(data)
    with _open_zip(data, source) as archive:
        # zipfile never unpacks more than a member declares.
        return max(len(data), sum(member.file_size for member in archive.infolist()))


def _archive_members(data: bytes, source: str) -> list[tuple[str, bytes]]:
    """List the name and the content of each file in a zip archive that is not hidden.

    The limit holds for all of them together, and a workbook among them counts as unpacked.
    """
    members, size = [], 0
    with _open_zip(data, source) as archive:
        for name in sorted(set(archive.namelist())):
            if not _HIDDEN_OR_FOLDER.search(name):
                with archive.open(name) as file:
                    content = _read_within_limit(file, source, size)
                size += _unpacked_size(content, f"{source}/{name}")
                _check_size(size, source)
                members.append((name, content))
    return members


def _to_utf8(data: bytes, source: str, encoding: str | None) -> bytes:
    """Recode text as UTF-8, in which a large table takes the least memory.

    If the caller states no encoding, it is found from the data.
    """
    encoding = encoding or _detect_wide_encoding(data)
    if not encoding and data.isascii():
        return data
    text = _decode(data, encoding, source) if encoding else _decode_unknown(data, source)
    return text.removeprefix("\ufeff").encode(errors="replace")


def _detect_wide_encoding(data: bytes) -> str | None:
    """Recognise UTF-16 and UTF-32 by their mark, or UTF-16 by the zero byte beside each digit."""
    for marks, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(marks):
            return encoding
    even, odd = data[0:1000:2].count(0), data[1:1000:2].count(0)
    if abs(even - odd) > len(data[:1000]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode(data: bytes, encoding: str, source: str) -> str:
    """Decode text in a given encoding, or name the line on which that fails."""
    try:
        return data.decode(encoding)
    except LookupError:
        raise TableError(
            f"Unknown encoding {encoding!r}. Use a name such as 'utf-8', 'cp1252' or 'gb18030'."
        ) from None
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        problem = f"{source}, line {line} is not valid {encoding}."
        raise TableError(
            f"{problem} Pass the right " + option("encoding", "<name>") + "."
        ) from None


def _decode_unknown(data: bytes, source: str) -> str:
    """Decode text whose encoding is not stated.

    It is tried as UTF-8, as UTF-8 with stray bytes, and as Windows-1252. If it is none of them,
    charset-normalizer guesses, with a warning.
    """
    try:
        return data.decode()
    except UnicodeDecodeError:
        pass
    # Digits say nothing about a code page, and would outweigh the few words that do.
    lines = dict.fromkeys(islice((line for line in io.BytesIO(data) if not line.isascii()), 200))
    sample = re.sub(rb"[0-9.,;\t -]{4,}", b" ", b"".join(lines))[:100_000]

    as_utf8 = sample.decode(errors="surrogateescape")
    invalid_bytes = len(_ESCAPED_BYTE.findall(as_utf8))
    if sum(not character.isascii() for character in as_utf8) > 2 * invalid_bytes:
        warn(f"{source} is UTF-8 with stray bytes, which were read as cp1252. Check its names.")
        return _ESCAPED_BYTE.sub(_escaped_byte_as_cp1252, data.decode(errors="surrogateescape"))
    if not _NOT_WESTERN.search(sample.decode("cp1252", "replace")):
        return _decode(data, "cp1252", source)

    from charset_normalizer import from_bytes

    guess = from_bytes(sample, cp_exclusion=["utf_16", "utf_16_be", "utf_16_le"]).best()
    if guess is None:
        examples = option("encoding", "cp1250") + " or " + option("encoding", "gb18030")
        raise TableError(
            f"{source} is not text in any encoding that can be recognised. "
            "If it is a table, pass its own, such as " + examples + "."
        )
    fix = "If names look wrong, pass " + option("encoding", "<name>") + "."
    warn(f"{source} was read as {guess.encoding}, a guess. " + fix)
    return _decode(data, guess.encoding, source)


def _escaped_byte_as_cp1252(escaped: re.Match[str]) -> str:
    return escaped[0].encode(errors="surrogateescape").decode("cp1252", "replace")
