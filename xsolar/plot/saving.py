"""Draw a figure straight into a file, without touching anything that the process shares.

pyplot keeps a list of figures and may open windows, and matplotlib's settings are global. A report
or a server must change neither, so its figures are made apart from pyplot, and the SVG renderer is
subclassed where others would change a setting. Importing this module imports matplotlib.
"""

import codecs
import io
import re
import threading
from collections.abc import Callable
from typing import IO, Any

from matplotlib import font_manager
from matplotlib.backends.backend_mixed import MixedModeRenderer
from matplotlib.backends.backend_svg import FigureCanvasSVG, RendererSVG
from matplotlib.figure import Figure

from xsolar.plot import panels

# matplotlib shares its fonts and its parser of formulas between figures.
_ONE_AT_A_TIME = threading.Lock()

_POINTS_PER_INCH = 72


class _TextRenderer(RendererSVG):
    """Writes text as text, so that it can be edited and a browser finds a font for any script."""

    def _draw_text_as_path(self, *arguments: Any) -> None:
        self._draw_text_as_text(*arguments)

    def get_text_width_height_descent(self, s: str, prop: Any, ismath: Any) -> Any:
        """Measure a character that the font lacks as a wide letter, which gives no warning."""
        font = font_manager.get_font(font_manager.findfont(prop))
        measurable = "".join(c if font.get_char_index(ord(c)) else "W" for c in s)
        return super().get_text_width_height_descent(measurable, prop, ismath)


class _TextCanvas(FigureCanvasSVG):
    """Saves SVG with a `_TextRenderer`."""

    def print_svg(self, filename: IO[bytes], **options: Any) -> None:
        figure, dpi = self.figure, self.figure.dpi
        figure.dpi = _POINTS_PER_INCH
        width, height = figure.get_size_inches()
        size = width * _POINTS_PER_INCH, height * _POINTS_PER_INCH
        writer = codecs.getwriter("utf-8")(filename)
        vector = _TextRenderer(*size, writer, image_dpi=dpi, metadata={"Date": None})
        restore = options.get("bbox_inches_restore")
        figure.draw(MixedModeRenderer(figure, width, height, dpi, vector, None, restore))  # type: ignore[arg-type]
        vector.finalize()


def as_svg(draw: Callable[[], Figure], dpi: float = 150) -> str:
    """Draw a figure and return it as SVG. ``dpi`` is for the parts that are too dense for vectors.

    The same figure always gives the same text.
    """
    content = io.BytesIO()
    with _ONE_AT_A_TIME, panels.apart_from_pyplot():
        _TextCanvas(draw()).print_figure(content, format="svg", dpi=dpi, bbox_inches="tight")
    svg = re.sub(r"<!DOCTYPE[^>]*>", "", content.getvalue().decode(), count=1)
    # matplotlib makes random ids, so they are numbered anew.
    ids: dict[str, str] = {}
    random_id = r'(?:(?<= id=")|(?<=href="#)|(?<="url\(#))[A-Za-z]\w*[0-9a-f]{10}(?=\)?")'
    return re.sub(random_id, lambda match: ids.setdefault(match[0], f"id{len(ids)}"), svg)


def as_png(draw: Callable[[], Figure], dpi: float = 300) -> bytes:
    """Draw a figure and return it as PNG."""
    content = io.BytesIO()
    with _ONE_AT_A_TIME, panels.apart_from_pyplot():
        draw().savefig(content, format="png", dpi=dpi, bbox_inches="tight")
    return content.getvalue()
