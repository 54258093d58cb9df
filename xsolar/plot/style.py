"""What all figures share: colours, lines and markers, and the wording of numbers and labels."""

import re
import textwrap
from typing import Any

import numpy as np
import xarray as xr

from xsolar.inputs.units import for_people
from xsolar.numerics.metrics import RADIATION_UNITS

#: Keyword arguments for matplotlib that say how something is drawn.
Look = dict[str, Any]

#: Okabe and Ito's colours, which stay apart in every common kind of colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#F0E442", "#000000")
BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY_BLUE, YELLOW, BLACK = COLOURS

#: Three greys: for measurements and outlines, for what matters less, and for backgrounds.
INK, GREY, FAINT = "#1A1A1A", "#777777", "#E3E3E3"

#: The tint of the sea on a map.
SEA = "#F3F8FC"

# Successive estimates take these in turn. Yellow is too pale for a line, and black stands for the
# measurements.
_SERIES_COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY_BLUE)
_MARKERS = ("o", "s", "^", "D", "v", "P", "X")
_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))

#: Metrics that are best at 0, and can lie on either side of it.
SIGNED_METRICS = ("mbe", "rmbe", "mpe")

MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def colour(index: int) -> str:
    """Return the colour of the series with this index. The colours repeat after six."""
    return _SERIES_COLOURS[index % len(_SERIES_COLOURS)]


def marker(index: int) -> str:
    """Return the marker of the series with this index. The markers repeat after seven."""
    return _MARKERS[index % len(_MARKERS)]


def line(index: int) -> Look:
    """Return the look of the line with this index.

    Lines differ in dash as well as in colour, so that they can be told apart when printed in grey.
    """
    return {"color": colour(index), "linestyle": _DASHES[index % len(_DASHES)], "linewidth": 1.6}


def dots(count: int) -> Look:
    """Return the look of a scatter of ``count`` points.

    The more points there are, the smaller and fainter each is, so that their density shows.
    """
    return {
        "s": float(np.clip(260 / np.sqrt(max(count, 1)), 1.5, 24)),
        "alpha": float(np.clip(22 / np.sqrt(max(count, 1)), 0.05, 0.9)),
        "linewidths": 0,
        # Thousands of vector points make a PDF slow to open.
        "rasterized": count > 2000,
    }


def literal(text: object) -> str:
    """Escape text from a user's data, so that matplotlib draws it as it stands.

    matplotlib reads what lies between dollar signs as a formula, and leaves a label out of a legend
    if it starts with an underscore.
    """
    escaped = re.sub(r"[\x00-\x09\x0b-\x1f\ud800-\udfff]", "?", str(text)).replace("$", r"\$")
    return "\N{ZERO WIDTH SPACE}" + escaped if escaped.startswith("_") else escaped


def format_number(value: float, spec: str) -> str:
    """Format a number by a spec such as ".2f", with a true minus sign and none before a zero."""
    return format(value, f"z{spec}").replace("-", "−")


def format_degrees(value: float, hemispheres: str) -> str:
    """Format a latitude or a longitude, as in "47.5°N". ``hemispheres`` is "NS" or "EW".

    The value is first wrapped into −180…180. At 0° and at 180° no hemisphere is named.
    """
    value = round((value + 180) % 360 - 180, 4)
    if value in (0, -180):
        return f"{abs(value):g}°"
    positive, negative = hemispheres[0], hemispheres[1]
    return f"{abs(value):g}°{negative if value < 0 else positive}"


def with_units(text: str, units: object) -> str:
    """Add CF units to a label, with their exponents raised: "mm d-1" gives "Rain (mm d⁻¹)"."""
    if units in (None, "", "1"):
        return text
    typeset = re.sub(
        r"(?<=[A-Za-z])(?:\*\*|\^)?(-?\d)\b",
        r"$^{\1}$",
        literal(for_people(str(units))),
    )
    return f"{text} ({typeset.replace('degC', '°C')})"


def radiation_label(text: str) -> str:
    """Add the units of daily radiation to a label."""
    return with_units(text, RADIATION_UNITS)


def variable_label(array: xr.DataArray) -> str:
    """Return a label for an axis: the variable's long name, or else its name, and its units."""
    if "long_name" in array.attrs:
        long_name = str(array.attrs["long_name"])
        text = long_name[:1].upper() + long_name[1:]
    else:
        text = str(array.name)
    return with_units(literal(textwrap.fill(text, 42)), array.attrs.get("units"))
