"""Colours, and the wording of labels."""

import re
import textwrap
from typing import Any

import numpy as np
import xarray as xr

from xsolar.numerics.metrics import RADIATION_UNITS

#: Okabe and Ito's colours, which stay apart in every common kind of colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#F0E442", "#000000")
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
INK, GREY, FAINT = "#1A1A1A", "#777777", "#E3E3E3"

#: Keyword arguments for matplotlib.
Look = dict[str, Any]

_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))

#: Metrics that are best at 0, and can lie on either side of it.
SIGNED = ("mbe", "rmbe", "mpe")

MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def colour(number: int) -> str:
    # Yellow is too pale for a line, and black stands for the measurements.
    return COLOURS[number % 6]


def marker(number: int) -> str:
    return MARKERS[number % len(MARKERS)]


def line(number: int) -> Look:
    """Lines differ in dash as well as colour, so that they survive printing in grey."""
    return {"color": colour(number), "linestyle": _DASHES[number % len(_DASHES)], "linewidth": 1.6}


def dots(count: int) -> Look:
    """The more points, the smaller and fainter, so that their density shows."""
    return {
        "s": float(np.clip(260 / np.sqrt(max(count, 1)), 1.5, 24)),
        "alpha": float(np.clip(22 / np.sqrt(max(count, 1)), 0.05, 0.9)),
        "linewidths": 0,
        # Thousands of vector points make a PDF slow to open.
        "rasterized": count > 2000,
    }


def number(value: float, spec: str) -> str:
    """With a true minus sign, and none before a zero."""
    return format(value, f"z{spec}").replace("-", "−")


def with_units(text: str, units: object) -> str:
    """A label such as "Rain (mm d⁻¹)"."""
    if units in (None, "", "1"):
        return text
    typeset = re.sub(r"(?<=[A-Za-z])(?:\*\*|\^)?(-?\d)\b", r"$^{\1}$", str(units))
    return f"{text} ({typeset.replace('degC', '°C')})"


def radiation(text: str) -> str:
    return with_units(text, RADIATION_UNITS)


def label(array: xr.DataArray) -> str:
    """What a variable is, and its units."""
    text = str(array.attrs.get("long_name", array.name))
    text = text[:1].upper() + text[1:] if "long_name" in array.attrs else text
    return with_units(textwrap.fill(text, 42), array.attrs.get("units"))


def degrees(value: float, hemispheres: str) -> str:
    """A position such as "47.5°N". ``hemispheres`` is "NS" or "EW"."""
    value = round((value + 180) % 360 - 180, 4)
    side = "" if value in (0, -180) else hemispheres[int(value < 0)]
    return f"{abs(value):g}°{side}"
