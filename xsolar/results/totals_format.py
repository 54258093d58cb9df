"""The variables and attributes of totals, and of the maps that are interpolated from them.

Both have the variables ``total``, ``lower`` and ``upper``, and the interval's probability in the
attribute ``level``. Saved totals must stay readable by every later release.
"""

from typing import Any

import numpy as np
import xarray as xr

from xsolar.inputs.names import roles
from xsolar.results import fit_format, labelling

#: The probability of the interval of totals that do not state it.
DEFAULT_LEVEL = 0.9

#: The attributes in which a map keeps the positions of its stations.
STATION_ATTRS = ("station_latitudes", "station_longitudes")


def is_totals(ds: xr.Dataset) -> bool:
    """Tell whether a Dataset holds totals: it has a variable ``total``, and is not a fit."""
    return "total" in ds.data_vars and fit_format.VERSION_ATTR not in ds.attrs


def level(totals: xr.Dataset) -> float:
    """Return the probability that the true total lies between ``lower`` and ``upper``."""
    return float(totals.attrs.get("level", DEFAULT_LEVEL))


def stations(mapped: xr.Dataset) -> list[np.ndarray]:
    """Return [latitudes, longitudes] of the stations behind a map, or [] if it records none."""
    return [np.atleast_1d(mapped.attrs[name]) for name in STATION_ATTRS if name in mapped.attrs]


def total_with_bounds(
    total: xr.Variable, lower: xr.Variable, upper: xr.Variable, what: str, units: Any, level: float
) -> dict[str, xr.Variable]:
    """Give a total and the bounds of its interval their names and attributes.

    ``what`` is the total's long name, and ``level`` the interval's probability. All three are
    marked as xsolar's own output, so that none is later taken for measured daily radiation.
    """
    mark = {roles.ESTIMATED: "total"}
    interval = f"bound of the {100 * level:g} % interval"
    return {
        "total": labelling.with_attrs(
            total, what, units, ancillary_variables="lower upper", **mark
        ),
        "lower": labelling.with_attrs(lower, f"lower {interval}", units, **mark),
        "upper": labelling.with_attrs(upper, f"upper {interval}", units, **mark),
    }
