"""Small files that would take much memory are refused before they do. All are synthetic."""

import gzip
import io
import re
import zipfile

import pandas as pd
import pytest

from tests.io.table.memory import peak_memory
from xsolar import SolarWarning, TableError
from xsolar.io.table import delimited, files, read_table


def zipped(members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


def workbook_parts(rows):
    book, saved = pytest.importorskip("openpyxl").Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(saved)
    with zipfile.ZipFile(saved) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def peak_of_refusal(path, message):
    def refuse():
        with pytest.raises(TableError, match=message):
            read_table(path)

    return peak_memory(refuse)


def test_a_workbook_that_repeats_one_long_text(write):
    parts, sheet = workbook_parts([["x"]]), "xl/worksheets/sheet1.xml"
    rows = b"<sheetData>" + b'<row><c t="s"><v>0</v></c></row>' * 5000 + b"</sheetData>"
    parts[sheet] = re.sub(rb"<sheetData>.*</sheetData>", rows, parts[sheet])
    parts["xl/sharedStrings.xml"] = (
        b'<sst xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main">'
        b"<si><t>" + b"ab " * 10_000 + b"</t></si></sst>"
    )
    parts["[Content_Types].xml"] = parts["[Content_Types].xml"].replace(
        b"</Types>",
        b'<Override PartName="/xl/sharedStrings.xml" ContentType="application/vnd.openxmlformats-'
        b'officedocument.spreadsheetml.sharedStrings+xml"/></Types>',
    )
    assert peak_of_refusal(write(zipped(parts), "book.xlsx"), "far more text") < 20e6


def test_workbooks_in_a_zip_count_together_and_as_unpacked(write, monkeypatch):
    monkeypatch.setattr(files, "MAX_BYTES", 1_000_000)
    book = zipped(workbook_parts([["date", "x"], ["2020-01-01", 1]]) | {"pad": b" " * 400_000})
    assert read_table(write(zipped({f"{n}.xlsx": book for n in range(2)}))).sizes["station"] == 2
    with pytest.raises(TableError, match="more than the limit"):
        read_table(write(zipped({f"{n}.xlsx": book for n in range(3)})))


def test_a_workbook_with_millions_of_texts(write):
    parts = workbook_parts([["x"]]) | {"xl/sharedStrings.xml": b"<si/>" * 9_000_000}
    with pytest.raises(TableError, match="too many texts"):
        read_table(write(zipped(parts)))


@pytest.mark.parametrize("line", [b"\n", b"\r", b",\n", b"1\n"])
def test_millions_of_lines_without_data(write, line):
    path = write(gzip.compress(b"date,x\n2020-01-01,1\n" + line * 5_000_000, 1))
    assert peak_of_refusal(path, "lines, mostly without data") < 40e6


def test_what_only_a_writer_of_workbooks_needs_gives_no_warning(write):
    parts = workbook_parts([["date", "x"], ["2020-01-01", 1]])
    sheet, extension = "xl/worksheets/sheet1.xml", b'<extLst><ext uri="{0}"/></extLst></worksheet>'
    parts[sheet] = parts[sheet].replace(b"</worksheet>", extension)
    parts["xl/styles.xml"] = re.sub(rb"<cellStyles.*</cellStyles>", b"", parts["xl/styles.xml"])
    assert read_table(write(zipped(parts))).x.item() == 1


def test_a_sheet_that_is_only_a_chart_is_passed_over(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    book.active.append(["date", "x"])
    book.active.append(["2020-01-01", 1])
    book.create_chartsheet().add_chart(pytest.importorskip("openpyxl.chart").BarChart())
    book.save(tmp_path / "book.xlsx")
    assert read_table(tmp_path / "book.xlsx").x.item() == 1


@pytest.mark.parametrize("row", ["12,34,56\n", "123456\n"])
def test_very_many_unfit_rows_are_refused_before_the_end(read, monkeypatch, row):
    monkeypatch.setattr(delimited, "_MAX_UNFIT_ROWS", 50)
    with pytest.raises(TableError, match="over 50 rows with one cell .* from line 1102 on"):
        read("date,x\n" + "2020-01-01,1\n" * 1100 + row * 51)


def test_short_rows_of_a_large_file_are_read_as_those_of_a_small_one(read, monkeypatch):
    days = pd.date_range("2000-01-01", periods=2500).strftime("%Y-%m-%d")
    ends = ["" if n % 10 else f",{n}.25" for n in range(len(days))]
    text = "date,x,y\n" + "".join(f"{days[n]},{n}.5{end}\n" for n, end in enumerate(ends))
    message = "fewer cells than the header's 3 on lines 3, 4, "
    with pytest.warns(SolarWarning, match=message):
        by_pandas = read(text)
    monkeypatch.setattr(delimited, "_PANDAS_FROM_LINES", 10_000)
    with pytest.warns(SolarWarning, match=message):
        assert read(text).identical(by_pandas)
    assert (by_pandas.x.count(), by_pandas.y.count()) == (2500, 250)
