import gzip
import io
import zipfile

import pytest

from tests.io.table.memory import peak_memory
from xsolar import SolarWarning, TableError
from xsolar.io.table import files, read_table

TABLE = b"date,x\n2020-01-01,1\n"


def zipped(name, content, *others):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for member in [(name, content), *others]:
            archive.writestr(*member)
    return buffer.getvalue()


def test_gzip_is_recognised_whatever_the_suffix(series):
    assert series(gzip.compress(TABLE)) == {"2020-01-01": 1}


def test_a_pattern_reads_each_file_as_a_station(write, tmp_path):
    write(TABLE, "012.csv")
    write(gzip.compress(TABLE), "007.csv.gz")
    assert read_table(tmp_path / "*.csv*").station.values.tolist() == ["007", "012"]


def test_a_zip_gives_its_tables_and_their_station_list(read):
    content = zipped(
        "data/7.csv",
        TABLE,
        ("data/8.csv.gz", gzip.compress(TABLE)),
        ("__MACOSX/data/._7.csv", b"\0\5"),
        ("data/7_Note.txt", "Made in 2020"),
        ("stations.txt", "STAID,LAT,HGHT\n7,+52:30:00,12\n8,-01:15:00,40\n"),
    )
    with pytest.warns(SolarWarning, match="left out data/7_Note.txt"):
        ds = read(content)
    assert ds.lat.to_series().to_dict() == {"7": 52.5, "8": -1.25}
    assert ds.elevation.values.tolist() == [12, 40]


def test_a_small_file_does_not_ask_for_the_memory_of_the_limit(write):
    for content in (TABLE, gzip.compress(TABLE)):
        path = write(content)
        read_table(path)
        assert peak_memory(read_table, path) < 5e6


def test_brackets_in_a_file_name_are_not_a_pattern(write):
    assert read_table(str(write(TABLE, "rain [mm].csv"))).station.item() == "rain [mm]"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (gzip.compress(TABLE)[:-12], "damaged or incomplete gzip"),
        (b"\x89HDF\r\n\x1a\n", "is NetCDF. Open it with xarray.open_dataset"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "damaged workbook, or is protected by a password"),
        (zipped("a.pdf", TABLE), "zip archive without tables"),
        (zipped("a.zip", zipped("a.csv", TABLE)), "archive within an archive"),
        (zipped("a.csv", TABLE * 99).replace(b"a.csv", b"b.csv", 1), "damaged or incomplete"),
        (b"<html><table>", "is a web page"),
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


WESTERN = "Estação;Data;Insolação (h);Tmáx (°C)\nSão João;2020-01-01;1,5;30\n"


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_unicode_and_western_text_need_no_argument(read, encoding):
    ds = read(WESTERN.encode(encoding))
    assert ds.station.item() == "São João"
    assert ds["Insolação"].item() == 1.5
    assert ds["Tmáx"].units == "°C"


@pytest.mark.parametrize(
    ("encoding", "header", "name"),
    [
        ("gb18030", "日期,日照时数(h),总辐射(MJ/m2)", "日照时数"),
        ("cp949", "일시,평균기온(°C),합계 일조시간(hr)", "평균기온"),
        ("cp1251", "Дата,Солнце (ч),Радиация (МДж/м2)", "Солнце"),
    ],
)
def test_other_code_pages_are_guessed_aloud(read, encoding, header, name):
    content = f"{header}\n2020-01-01,1.5,3\n".encode(encoding)
    with pytest.warns(SolarWarning, match=r"a guess. If names look wrong, pass encoding="):
        assert read(content)[name].item() == 1.5
    assert read(content, encoding=encoding)[name].item() == 1.5


def test_one_stray_byte_does_not_garble_utf8(read):
    content = WESTERN.encode().replace("á".encode(), "á".encode("cp1252"))
    with pytest.warns(SolarWarning, match="UTF-8 with stray bytes"):
        assert list(read(content)) == ["Insolação", "Tmáx"]


def test_a_wrong_encoding_is_refused(read):
    with pytest.raises(TableError, match=r"line 2 is not valid utf-8. Pass the right encoding="):
        read(b"date,x\n2020-01-01,\xe9\n", encoding="utf-8")
    with pytest.raises(TableError, match="Unknown encoding 'western'"):
        read(WESTERN, encoding="western")
