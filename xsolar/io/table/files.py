"""From paths to tables: find the files, unpack them, and tell text from workbooks."""

import glob
import gzip
import io
import os
import zipfile
import zlib
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import cast

import pandas as pd

from xsolar.errors import TableError
from xsolar.io.table.delimited import read_delimited
from xsolar.io.table.encoding import to_utf8
from xsolar.io.table.table import Table
from xsolar.io.table.workbook import read_workbook

PathLike = str | os.PathLike[str]

MAX_BYTES = 500_000_000

NETCDF_STARTS = (b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05")
_GZIP, _ZIP = b"\x1f\x8b", b"PK\x03\x04"
_OTHER_FORMATS = {
    NETCDF_STARTS: "NetCDF. Open it with xarray.open_dataset",
    (b"\xd0\xcf\x11\xe0",): "an old or password-protected Excel file. Save it as .xlsx or CSV",
    (b"%PDF",): "a PDF. Save its table as CSV",
    (b"BZh9", b"\xfd7zXZ", b"7z\xbc\xaf", b"Rar!"): "an archive other than gzip. Unpack it first",
}


def expand(paths: PathLike | Iterable[PathLike]) -> list[Path]:
    """List the files that a path, a pattern or several of them stand for."""
    found: list[Path] = []
    # An open file and a DataFrame are iterable too, but not over paths.
    several = isinstance(paths, Iterable) and not isinstance(paths, str | io.IOBase | pd.DataFrame)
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


def load(path: Path, encoding: str | None = None, sheets: Sequence[str] = ()) -> list[Table]:
    """Read the tables of one file. Its content decides the format, whatever its suffix."""
    data = _unpack(path)
    if data.startswith(_ZIP):
        _check_workbook(data, path)
        return read_workbook(data, path, sheets)
    for signatures, what in _OTHER_FORMATS.items():
        if data.startswith(signatures):
            raise TableError(f"{path} is {what}.")
    return [read_delimited(to_utf8(data, str(path), encoding), path)]


def _unpack(path: Path) -> bytes:
    if path.is_dir():
        raise TableError(f"{path} is a folder. Pass a pattern such as '{path / '*.csv'}'.")
    try:
        _check_size(path.stat().st_size, path)
        with path.open("rb") as file:
            # The size that a gzip file declares wraps at 4 GiB, so only unpacking can tell.
            stream = gzip.GzipFile(fileobj=file) if file.peek(2).startswith(_GZIP) else file
            data = stream.read(MAX_BYTES + 1)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise TableError(f"{path} is a damaged or incomplete gzip file. Fetch it again.") from error
    except OSError as error:
        raise TableError(f"{path} cannot be opened: {error.strerror}.") from error
    _check_size(len(data), path)
    return data


def _check_workbook(data: bytes, path: Path) -> None:
    try:
        members = zipfile.ZipFile(io.BytesIO(data)).infolist()
    except zipfile.BadZipFile as error:
        raise TableError(f"{path} is a damaged or incomplete workbook. Save it again.") from error
    # zipfile never unpacks more than a member declares.
    _check_size(sum(member.file_size for member in members), path)
    if not any(member.filename == "xl/workbook.xml" for member in members):
        raise TableError(f"{path} is a zip archive, not .xlsx. Unpack it, or save it as .xlsx.")


def _check_size(size: int, path: Path) -> None:
    if size > MAX_BYTES:
        raise TableError(
            f"{path} holds more than the limit of {MAX_BYTES / 1e6:g} MB, unpacked. "
            "Split it by station or by year, or convert it to NetCDF."
        )
