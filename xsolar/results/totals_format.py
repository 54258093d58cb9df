"""What totals, and maps of them, say about themselves."""

from typing import Any

import numpy as np
import xarray as xr

from xsolar.inputs.names import roles
from xsolar.results import fit_format, labelling

DEFAULT_LEVEL = 0.9

#: The attributes in which a map keeps the positions of its stations.
STATION_ATTRS = ("station_latitudes", "station_longitudes")


def is_totals(ds: xr.Dataset) -> bool:
    return "total" in ds.data_vars and fit_format.VERSION_ATTR not in ds.attrs


def level(totals: xr.Dataset) -> float:
    return float(totals.attrs.get("level", DEFAULT_LEVEL))


def stations(mapped: xr.Dataset) -> list[np.ndarray]:
    """The latitudes and longitudes of the stations behind a map, or an empty list."""
    return [np.atleast_1d(mapped.attrs[name]) for name in STATION_ATTRS if name in mapped.attrs]


def total_with_bounds(
    total: xr.Variable, lower: xr.Variable, upper: xr.Variable, what: str, units: Any, level: float
) -> dict[str, xr.Variable]:
    """The three variables, described. None claims to be a measurement of daily radiation."""
    mark = {roles.ESTIMATED: "total"}
    interval = f"bound of the {100 * level:g} % interval"
    return {
        "total": labelling.with_attrs(
            total, what, units, ancillary_variables="lower upper", **mark
        ),
        "lower": labelling.with_attrs(lower, f"lower {interval}", units, **mark),
        "upper": labelling.with_attrs(upper, f"upper {interval}", units, **mark),
    }
