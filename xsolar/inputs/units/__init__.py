"""The one place that understands the text of a unit. Other code imports this package and asks it.

- `grammar` parses a text into a size and dimensions, as UDUNITS does, and also takes the liberties
  that files take.
- `quantities` has the internal unit of each kind of measurement, and converts a text to it.
- `spellings` answers the questions that depend on how a unit is written: whether a piece of a
  heading is a unit at all, which direction it names, and how to write it in a file.
"""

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
    find_conversion,
    is_amount,
    is_same,
)
from xsolar.inputs.units.spellings import (
    TOTAL_UNITS,
    for_people,
    for_udunits,
    geographic_axis,
    is_as_ecmwf_writes,
    is_in_feet,
    is_in_watts,
    is_unit,
    leading_factor,
    points_south_or_west,
    split_unit_words,
    total_unit,
    translate,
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
    "TOTAL_UNITS",
    "Conversion",
    "Quantity",
    "conversion",
    "find_conversion",
    "for_people",
    "for_udunits",
    "geographic_axis",
    "is_amount",
    "is_as_ecmwf_writes",
    "is_in_feet",
    "is_in_watts",
    "is_same",
    "is_unit",
    "leading_factor",
    "points_south_or_west",
    "split_unit_words",
    "total_unit",
    "translate",
]
