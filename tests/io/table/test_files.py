import gzip
import io
import zipfile

import pytest

from xsolar import TableError
from xsolar.io.table import files, read_table

TABLE = b"date,x\n2020-01-01,1\n"


def zipped(name, content):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, content)
    return buffer.getvalue()


def test_gzip_is_recognised_whatever_the_suffix(series):
    assert series(gzip.compress(TABLE)) == {"2020-01-01": 1}


def test_a_pattern_reads_each_file_as_a_station(write, tmp_path):
    write(TABLE, "012.csv")
    write(gzip.compress(TABLE), "007.csv.gz")
    assert read_table(tmp_path / "*.csv*").station.values.tolist() == ["007", "012"]


def test_brackets_in_a_file_name_are_not_a_pattern(write):
    assert read_table(str(write(TABLE, "rain [mm].csv"))).station.item() == "rain [mm]"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (gzip.compress(TABLE)[:-12], "damaged or incomplete gzip"),
        (b"\x89HDF\r\n\x1a\n", "is NetCDF. Open it with xarray.open_dataset"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "old or password-protected Excel file. Save it as .xlsx"),
        (zipped("a.csv", TABLE), "zip archive, not .xlsx. Unpack it"),
        (zipped("xl/workbook.xml", "<"), "damaged workbook"),
        (b"PK\x03\x04 cut short", "damaged or incomplete workbook"),
        (b"1," * 60_000, "line of over 100,000 characters"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_a_table_is_named(read, content, message):
    with pytest.raises(TableError, match=message):
        read(content)


def test_wrong_paths_say_what_to_pass(tmp_path):
    with pytest.raises(TableError, match=r"No file matches .*absent\.csv"):
        read_table(tmp_path / "absent.csv")
    with pytest.raises(TableError, match=r"is a folder. Pass a pattern such as .*\*\.csv"):
        read_table(tmp_path)
    with pytest.raises(TableError, match="list of files is empty"):
        read_table([])
    with pytest.raises(TableError, match="path of a file, not StringIO"):
        read_table(io.StringIO("date,x"))


@pytest.mark.parametrize("pack", [bytes, gzip.compress, lambda b: zipped("xl/workbook.xml", b)])
def test_the_size_limit_applies_to_the_unpacked_file(read, monkeypatch, pack):
    monkeypatch.setattr(files, "MAX_BYTES", 1_000_000)
    with pytest.raises(TableError, match=r"more than the limit of 1 MB, unpacked. Split it"):
        read(pack(TABLE * 60_000))


def test_gzip_is_not_unpacked_beyond_the_limit(read, monkeypatch):
    monkeypatch.setattr(files, "MAX_BYTES", 1_000_000)
    # Unpacking to the end would meet the damage first.
    with pytest.raises(TableError, match="more than the limit"):
        read(gzip.compress(TABLE * 500_000)[:-12])
