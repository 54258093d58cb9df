"""What ERA5 and ERA5-Land leave unsaid: the time that each of their values covers.

ERA5 gives the amount of the hour before the stamp, and ERA5-Land the total since 00 UTC. Their
names and units are the same, and stay so when the hours are thinned, summed or averaged.
"""

import re
from collections.abc import Hashable

import numpy as np
import xarray as xr

from xsolar.errors import InputError
from xsolar.inputs import roles

# Files from before 2024 have no GRIB attributes.
_ACCUMULATED = (("ssrd", "J m**-2"), ("tp", "m"))
_OVER_THE_PAST_HOUR = ("ssrd", "tp", "mx2t", "mn2t", "msdwswrf", "avg_sdswrf")
_LAND_RESOLUTION = 0.1


def is_accumulation(ds: xr.Dataset, name: Hashable) -> bool:
    """Whether this is an amount over a period that the file does not state."""
    variable = ds.variables[name]
    if roles.time_methods(variable):
        return False
    if kind := variable.attrs.get("GRIB_stepType"):
        return bool(kind == "accum")
    return (name, str(variable.attrs.get("units"))) in _ACCUMULATED


def is_stamped_at_end(ds: xr.Dataset, name: Hashable) -> bool:
    kind = ds.variables[name].attrs.get("GRIB_stepType")
    return kind in ("accum", "avg", "max", "min") or name in _OVER_THE_PAST_HOUR


def is_land(ds: xr.Dataset, name: Hashable) -> bool:
    """Whether an accumulation looks like ERA5-Land's. Only its values can confirm that."""
    spacings = [ds.variables[name].attrs.get("GRIB_jDirectionIncrementInDegrees", 0)]
    for axis in roles.candidates(ds, "latitude"):
        if axis in ds.dims:
            spacings.extend(abs(np.diff(ds[axis][:2])))
    named = re.search("era5.?land", " ".join(map(str, ds.attrs.values())), re.IGNORECASE)
    return bool(named or np.isclose(spacings, _LAND_RESOLUTION, atol=1e-4).any())


def unknown_period(ds: xr.Dataset, name: Hashable, role: str, hours: float) -> InputError:
    """The error for an accumulation whose steps lie more than an hour apart."""
    units = ds.variables[name].attrs.get("units")

    def declaration(period: str) -> str:
        return f"ds.solar.declare({role}=({name!r}, '{units}/{period}'))"

    step = "day" if hours == 24 else f"{hours:g} h"
    return InputError(
        f"{name!r} is an accumulation with steps {hours:g} h apart, and the file does not say what "
        f"time a value covers. If it is the whole step: {declaration(step)}. If it is ERA5-Land's "
        "total since 00 UTC: ds.solar.daily(running_totals=True). If it is a mean of ERA5's hours: "
        f"{declaration('h')}. Single hours of ERA5 do not give a day's total: fetch all 24."
    )
