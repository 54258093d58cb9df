"""A report as a zip archive: the page, the workbook, and each figure as SVG and as PNG."""

import tempfile
import zipfile
from pathlib import Path

from xsolar.report import page, workbook
from xsolar.report.document import Document, FigureBlock

#: The resolution that journals ask for.
_DPI = 300


def add_figures(document: Document, archive: zipfile.ZipFile) -> None:
    """Add the figures, numbered as on the page, and a file of their captions."""
    from xsolar.plot import saving

    blocks = [block for section in document.sections for block in section.blocks]
    figures = [block for block in blocks if isinstance(block, FigureBlock)]
    captions = ""
    for number, figure in enumerate(figures, start=1):
        archive.writestr(f"figure_{number}.svg", figure.svg)
        archive.writestr(f"figure_{number}.png", saving.as_png(figure.draw, _DPI))
        captions += f"Figure {number}. {figure.caption}\n"
    archive.writestr("captions.txt", captions)


def write(document: Document, path: Path) -> None:
    """Write the archive."""
    with (
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive,
        tempfile.TemporaryDirectory() as folder,
    ):
        for name, writer in {"report.html": page.write, "report.xlsx": workbook.write}.items():
            writer(document, Path(folder, name))
            archive.write(Path(folder, name), name)
        add_figures(document, archive)
