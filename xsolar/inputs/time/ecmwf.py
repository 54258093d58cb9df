"""What ERA5 and ERA5-Land leave unsaid: the time that each of their values covers.

ERA5 gives the amount of the hour before the stamp, and ERA5-Land the total since 00 UTC. Their
names and units are the same, and stay so when the hours are thinned, summed or averaged.
"""

import re
from collections.abc import Hashable

import numpy as np
import xarray as xr

from xsolar.advice import call
from xsolar.errors import InputError
from xsolar.inputs import units
from xsolar.inputs.names import derivation, roles
from xsolar.inputs.time import time_axis

# Each parameter's short name, its number in GRIB, and its long name, as `_names` spells them.
_RADIATION = "ssrd|var169|surface_(solar|short_wave_solar)_radiation_downwards"
_PRECIPITATION = "tp|var228|total_precipitation"
_OVER_THE_PAST_HOUR = (
    "m[xn]2t|m(ax|in)imum_(2m_temperature|temperature_at_2_metres)_since_previous_post_processing"
    "|msdwswrf|avg_sdswrf|(time_)?mean_surface_downward_short_wave_radiation_flux"
    "|mtpr|avg_tprate|(time_)?mean_total_precipitation_rate"
)
_ACCUMULATED = {_RADIATION: units.RADIATION, _PRECIPITATION: units.PRECIPITATION}
_SHORT_NAMES = ("GRIB_shortName", "GRIB_cfVarName", "short_name", "shortNameECMWF")

#: The spacing of ERA5-Land's grid, in degrees. That of ERA5 is 0.25.
_LAND_RESOLUTION = 0.1


def _names(ds: xr.Dataset, name: Hashable) -> list[str]:
    """All that a variable is called, without the endings that Earth Engine adds."""
    attrs = ds.variables[name].attrs
    names = [name, *(attrs[key] for key in (*_SHORT_NAMES, "long_name") if key in attrs)]
    return [re.sub(r"_(hourly|sum)$", "", re.sub(r"\W+", "_", str(n).lower())) for n in names]


def _is_called(ds: xr.Dataset, name: Hashable, pattern: str) -> bool:
    """Whether a pattern matches a variable's name, short name or long name."""
    return any(re.fullmatch(pattern, called) for called in _names(ds, name))


def is_accumulation(ds: xr.Dataset, name: Hashable) -> bool:
    """Whether this is an amount over a period that the file does not state."""
    variable = ds.variables[name]
    if any(method.startswith("sum") for method in derivation.time_methods(ds, name)):
        return False
    if kind := variable.attrs.get("GRIB_stepType"):
        return bool(kind == "accum")
    # Other providers use these names too, but not with ECMWF's units.
    return any(
        units.is_as_ecmwf_writes(str(variable.attrs.get("units")), quantity)
        and _is_called(ds, name, pattern)
        for pattern, quantity in _ACCUMULATED.items()
    )


def is_stamped_at_end(ds: xr.Dataset, name: Hashable) -> bool:
    """Whether ECMWF stamps this variable with the end of the interval that a value covers."""
    kind = ds.variables[name].attrs.get("GRIB_stepType")
    return (
        kind in ("accum", "avg", "max", "min")
        or _is_called(ds, name, f"{_RADIATION}|tp|{_OVER_THE_PAST_HOUR}")
        or is_accumulation(ds, name)
    )


def is_running_total(ds: xr.Dataset, name: Hashable) -> bool:
    """Whether an accumulation looks like ERA5-Land's. Only its values can confirm that."""
    if str(name).endswith("_hourly"):
        return False
    spacings = [ds.variables[name].attrs.get("GRIB_jDirectionIncrementInDegrees", 0)]
    for axis in roles.candidates(ds, "latitude"):
        if axis in ds.dims:
            spacings.extend(abs(np.diff(ds[axis][:2])))
    named = re.search("era5.?land", " ".join(map(str, ds.attrs.values())), re.IGNORECASE)
    return bool(named or np.isclose(spacings, _LAND_RESOLUTION, atol=1e-4).any())


def check_period(ds: xr.Dataset, name: Hashable, role: str, hours: float | None = None) -> None:
    """Refuse an accumulation that may not be the amount of its step.

    ``hours`` is the length of a step. Without it, only days and months are judged.
    """
    if not is_accumulation(ds, name):
        return
    if hours is None:
        ds = time_axis.with_time_dimension(ds)
        if time_axis.is_sub_daily(ds):
            return
        hours = 24 if time_axis.read(ds).step == "daily" else np.inf
    attrs = ds.variables[name].attrs
    # The older CDS files name nothing but the parameter. Their monthly means are per day, and a
    # user who has written other units has seen to the period.
    plain = not {"GRIB_stepType", *_SHORT_NAMES} & set(attrs) and "_" not in str(name)
    if hours >= 24 and plain and (hours > 24 or attrs["units"] not in ("J m**-2", "m")):
        return
    if hours > (24 if str(name).endswith("_sum") else 1):
        raise _unknown_period(name, role, attrs.get("units"), hours)


def _unknown_period(name: Hashable, role: str, unit: object, hours: float) -> InputError:
    """Make the error that lists what an accumulation may cover, with the fix for each case."""

    def declaration(period: str) -> str:
        return call("declare", **{role: (name, f"{unit}/{period}")})

    if hours > 24:
        steps = "monthly steps"
        fixes = (
            "If it is the month's total: "
            + declaration("month")
            + ". If it is a mean of daily totals: "
            + declaration("day")
        )
    else:
        steps, step = f"steps {hours:g} h apart", "day" if hours == 24 else f"{hours:g} h"
        fixes = (
            "If it is the whole step: "
            + declaration(step)
            + ". If it is ERA5-Land's total since 00 UTC: "
            + call("daily", running_totals=True)
        )
    return InputError(
        f"{name!r} is an accumulation with {steps}, and the file does not say what time a value "
        "covers. "
        + fixes
        + ". If it is a mean of ERA5's hours: "
        + declaration("h")
        + ". Single hours of ERA5 do not give a day's total: fetch all 24."
    )
