"""The one place that understands the text of a unit."""

from xsolar.inputs.units.quantities import (
    ANGLE,
    DURATION,
    FRACTION,
    HEIGHT,
    PERCENT,
    PRECIPITATION,
    RADIATION,
    TEMPERATURE,
    Conversion,
    Quantity,
    conversion,
)

__all__ = [
    "ANGLE",
    "DURATION",
    "FRACTION",
    "HEIGHT",
    "PERCENT",
    "PRECIPITATION",
    "RADIATION",
    "TEMPERATURE",
    "Conversion",
    "Quantity",
    "conversion",
]
