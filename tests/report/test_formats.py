import base64
import re
import sys
import zipfile
from html.parser import HTMLParser
from xml.etree import ElementTree

import openpyxl
import pytest
from matplotlib import pyplot
from PIL import Image

from xsolar.cli import main
from xsolar.datasets import kebbi, nepal, synthetic, wa

NAMES = ["<script>alert(1)</script>", '=SUM(1)"><img src=x>', "$a_$ \x01서울", "#N/A"]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.text += data

    def drawings(self):
        sources = [attrs["src"] for tag, attrs in self.tags if tag == "img"]
        assert all(source.startswith("data:image/svg+xml;base64,") for source in sources)
        return [ElementTree.fromstring(base64.b64decode(s.partition(",")[2])) for s in sources]


@pytest.fixture
def odd():
    return nepal().assign_coords(station=NAMES).assign_attrs(source="<iframe> {{ 7 * 7 }}")


def test_a_page_is_whole_in_itself_and_a_file_s_text_stays_text(odd, tmp_path):
    open_before = pyplot.get_fignums()
    odd.solar.report(tmp_path / "study.html", models="angstrom_prescott", title="</title><b>x")
    page = Page(tmp_path / "study.html")
    assert {"script", "iframe"}.isdisjoint(tag for tag, _ in page.tags)
    for text in (*NAMES[:2], "<iframe> {{ 7 * 7 }}", "</title><b>x"):
        assert text in page.text
    links = [attrs["href"] for _, attrs in page.tags if "href" in attrs]
    assert all(re.match(r"#|data:|https://doi\.org/", link) for link in links)
    assert any("$a_$ ?서울" in "".join(drawing.itertext()) for drawing in page.drawings())
    assert pyplot.get_fignums() == open_before


def test_a_workbook_holds_no_formula(odd, tmp_path):
    odd.solar.report(tmp_path / "study.xlsx", models="angstrom_prescott", title="=1+1")
    book = openpyxl.load_workbook(tmp_path / "study.xlsx")
    kinds = {cell.data_type for sheet in book for row in sheet.iter_rows() for cell in row}
    assert kinds <= {"s", "n", "b"}
    assert book["Summary"]["A1"].value == "=1+1"
    assert [cell.value for cell in book["Stations"]["A"]][1:] == [
        name.replace("\x01", "?") for name in NAMES
    ]


def test_a_failure_leaves_the_old_file_whole(tmp_path, monkeypatch):
    def fail(book, path):
        path.write_text("half")
        raise KeyboardInterrupt

    monkeypatch.setattr(openpyxl.Workbook, "save", fail)
    (old := tmp_path / "study.xlsx").write_text("old")
    with pytest.raises(KeyboardInterrupt):
        kebbi().solar.report(old, models="ogelman")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_missing_package_is_named_with_its_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "jinja2", None)
    with pytest.raises(ImportError, match="'report' extra: pip install jinja2"):
        kebbi().solar.report(tmp_path / "study.html")


def test_the_command_turns_a_spreadsheet_into_a_page(tmp_path, capsys):
    ds = synthetic(1, days=730, gaps=0.05, latitude=(28.2, 28.4)).isel(station=0)
    names = {"rsds": "Global radiation (MJ/m2/day)", "sund": "Sunshine (h)"}
    ds.to_dataframe()[list(names)].rename(columns=names).to_excel(source := tmp_path / "in.xlsx")
    command = ["report", str(source), "--latitude", "28.3", "-m", "angstrom_prescott", "-o"]
    assert main([*command, str(tmp_path / "study.html")]) == 0
    page = Page(tmp_path / "study.html")
    assert "The recommended model is “Ångström-Prescott”" in page.text
    assert len(page.drawings()) == 6
    assert main([*command, str(source)]) == 1
    assert "will not be overwritten" in capsys.readouterr().err


def test_an_archive_has_each_figure_as_svg_and_as_png_for_print(tmp_path):
    wa().solar.report(tmp_path / "study.zip", models="angstrom_prescott")
    with zipfile.ZipFile(tmp_path / "study.zip") as archive:
        archive.extractall(tmp_path)
    page = Page(tmp_path / "report.html")
    assert len(page.drawings()) == len(list(tmp_path.glob("figure_*.svg"))) > 3
    assert "Models" in openpyxl.load_workbook(tmp_path / "report.xlsx")
    for number, drawing in enumerate(page.drawings(), start=1):
        with Image.open(tmp_path / f"figure_{number}.png") as image:
            inches = float(drawing.get("width").removesuffix("pt")) / 72
            assert image.width / inches == pytest.approx(300, rel=0.03)
    # The digits of a coefficient end with the second of its standard error.
    assert re.search(r"\d\.\d\d±0\.[1-9]\d|\d\.\d{3}±0\.0[1-9]\d", page.text)
    assert "angstrom_prescott" not in page.text
