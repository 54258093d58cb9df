"""The variables and attributes of totals, and of the maps that are interpolated from them.

Both have the variables ``total``, ``lower`` and ``upper``, and the interval's probability in the
attribute ``level``. Saved totals must stay readable by every later release.
"""

import calendar
from typing import Any

import numpy as np
import xarray as xr

from xsolar.inputs.names import roles
from xsolar.results import fit_format, labelling

#: The probability of the interval of totals that do not state it.
DEFAULT_LEVEL = 0.9

#: The attributes in which a map keeps the positions of its stations.
STATION_ATTRS = ("station_latitudes", "station_longitudes")

#: How the long name of a total on a tilted plane ends. Its coordinates ``tilt``, ``albedo`` and, if
#: it does not face the equator, ``azimuth`` describe the plane.
ON_A_PLANE = "radiation on a tilted plane"


def is_totals(ds: xr.Dataset) -> bool:
    """Tell whether a Dataset holds totals: it has a variable ``total``, and is not a fit."""
    return "total" in ds.data_vars and fit_format.VERSION_ATTR not in ds.attrs


def level(totals: xr.Dataset) -> float:
    """Return the probability that the true total lies between ``lower`` and ``upper``."""
    return float(totals.attrs.get("level", DEFAULT_LEVEL))


def stations(mapped: xr.Dataset) -> list[np.ndarray]:
    """Return [latitudes, longitudes] of the stations behind a map, or [] if it records none."""
    return [np.atleast_1d(mapped.attrs[name]) for name in STATION_ATTRS if name in mapped.attrs]


def with_days(totals: xr.Dataset) -> xr.Dataset:
    """Give monthly totals the variable ``days``: each month's length, or NaN if it has no total.

    It is a data variable, so that a user's sums and means change it along with the totals. A map
    can then tell a month from a season or a year that is stamped with that month.
    """
    if "time" in totals.dims:
        dim, lengths = "time", totals["time"].dt.days_in_month.values.tolist()
    elif "month" in totals.dims:
        dim, lengths = "month", [calendar.monthrange(2001, int(m))[1] for m in totals["month"]]
    else:
        return totals
    days = 0 * totals["total"].variable + xr.Variable(dim, np.array(lengths, float))
    labelled = labelling.with_attrs(days, "number of days that the total covers", "1")
    if mapping := totals["total"].attrs.get("grid_mapping"):
        labelled.attrs["grid_mapping"] = mapping
    return totals.assign(days=labelled)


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
