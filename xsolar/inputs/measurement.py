"""A variable made ready to be read as numbers, with the conversion to the internal unit."""

import re
from collections.abc import Hashable, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np
import xarray as xr

from xsolar.advice import call
from xsolar.errors import InputError, warn
from xsolar.inputs import place, units
from xsolar.inputs.names import derivation, roles
from xsolar.inputs.storage import decoding, laziness
from xsolar.inputs.time import ecmwf, time_axis


class Measurement(NamedTuple):
    """The numbers of a variable in its own units, and their conversion to the internal unit."""

    variable: xr.Variable
    conversion: units.Conversion


def stated_units(variable: xr.Variable, role: str) -> str | None:
    """Return a variable's units, or None if it has none. Empty units are those of a fraction."""
    if variable.dtype.kind == "m":
        return units.DURATION.unit
    stated = variable.attrs.get("units")
    dimensionless = roles.ROLES[role].quantity in (units.PERCENT, units.FRACTION)
    if stated is None or not (str(stated).strip() or dimensionless):
        return None
    return str(stated)


def measurement(ds: xr.Dataset, name: Hashable, role: str) -> Measurement:
    """Read a variable in a role. Under any other name than a role's, it is taken as it stands."""
    return _usable(ds, name, role, conversion_of(ds, name, role))


def conversion_of(ds: xr.Dataset, name: Hashable, role: str) -> units.Conversion:
    """Return the conversion of a variable in a role, without reading any of its values."""
    conversion = _stated_conversion(ds, name, role)
    if conversion.per == "step":
        ecmwf.check_period(ds, name, role)
    return conversion


def on_time_axis(
    time: time_axis.TimeAxis, ds: xr.Dataset, name: Hashable, role: str
) -> Measurement:
    """Read a variable in a role, and let the time axis settle if an amount is a month's total."""
    conversion = conversion_of(ds, name, role)
    if conversion.per == "step" and time.step != "daily" and _is_monthly_total(ds, name, time.dim):
        _warn_of_daily_sums(ds, name, role, time.dim)
        conversion = conversion._replace(per="month")
    variable = _usable(ds, name, role, conversion).variable
    if role == "latitude":
        if time.dim in variable.dims:
            raise place.moving(name, time.dim)
        check = partial(place.check_latitude, what=f"Latitude {name!r}", scale=conversion.scale)
        variable = laziness.check_values(variable, ds, check)
    return Measurement(variable, conversion)


def _is_monthly_total(ds: xr.Dataset, name: Hashable, dim: Hashable) -> bool:
    """Whether the last thing done to the days of a month was to add them up."""
    methods = derivation.over_time(ds.variables[name], [dim])
    last = next((m for m in reversed(methods) if not m.endswith("over years")), "")
    return last.startswith("sum") and not last.endswith("within days")


def _warn_of_daily_sums(ds: xr.Dataset, name: Hashable, role: str, dim: Hashable) -> None:
    """Warn if the "sum" in the cell_methods of monthly values seems to have been written for days.

    xarray's resampling keeps that attribute, whether it adds the days up or averages them.
    """
    variable = ds.variables[name]
    said = (
        ds.variables[dim].attrs.get(time_axis.DECLARED),
        ds.attrs.get("frequency"),
        variable.attrs.get("long_name"),
    )
    text = " ".join(map(str, said)).lower()
    as_in_file = "dtype" in variable.encoding
    if re.search(r"\b(daily|day)\b", text) and "mon" not in text and not as_in_file:
        unit = stated_units(variable, role) or roles.ROLES[role].quantity.unit
        mean, total = (
            call("declare", **{role: (name, f"{unit}/{period}")}) for period in ("day", "month")
        )
        warn(
            f"{name!r} is taken for monthly totals, as its cell_methods say 'sum', but they were "
            "written for days. If the days were averaged: "
            + mean
            + ". If they were added up: "
            + total
            + "."
        )


def as_stated(ds: xr.Dataset, name: Hashable, role: str) -> Measurement:
    """Read a variable in a role, for a caller that settles what time an amount covers."""
    return _usable(ds, name, role, _stated_conversion(ds, name, role))


def _stated_conversion(ds: xr.Dataset, name: Hashable, role: str) -> units.Conversion:
    """Return the conversion that a variable's units give. Refuse one that holds no numbers."""
    variable = ds.variables[name]
    if variable.dtype.kind not in "fiubm":
        raise InputError(
            f"{name!r} holds {variable.dtype} values, not numbers. Convert it, for example with "
            f"ds[{name!r}].astype(float)."
        )
    decoding.check_unpacked(name, variable)
    if role not in roles.ROLES:
        return units.Conversion()
    quantity, stated = roles.ROLES[role].quantity, stated_units(variable, role)
    conversion = units.conversion(
        quantity.unit if stated is None else stated, quantity, f"{name!r} ({role})"
    )
    if _is_daylight_power(ds, name, role, conversion):
        _day_length(ds, name)
    return conversion


def _usable(ds: xr.Dataset, name: Hashable, role: str, conversion: units.Conversion) -> Measurement:
    """The variable as numbers for the whole day, with NaN where its file says that it has none."""
    ordinary = roles.ROLES[role].quantity.ordinary if role in roles.ROLES else None
    if ordinary is not None:
        scale = conversion.scale / (31 if conversion.per == "month" else 1)
        low, high = ((value - conversion.offset) / scale for value in ordinary)
        ordinary = (low, high)
    variable = decoding.mask_invalid(ds.variables[name].to_base_variable(), ordinary)
    if role in roles.POSITION:
        variable = place.mask_missing_codes(variable, ds, role)
    if _is_daylight_power(ds, name, role, conversion):
        length = measurement(ds, _day_length(ds, name), "day_length")
        variable = variable * length.variable * (length.conversion.scale / 24)
    return Measurement(_in_hours(variable), conversion)


def _is_daylight_power(
    ds: xr.Dataset, name: Hashable, role: str, conversion: units.Conversion
) -> bool:
    """Tell whether radiation is a mean power over the hours of daylight, as Daymet's is.

    Once a user has made it a daily total, it keeps its name but is no longer in watts.
    """
    if role != "radiation" or conversion.per != "day" or not roles.is_daylight_mean(ds, name):
        return False
    stated = stated_units(ds.variables[name], role)
    return stated is None or units.is_in_watts(stated)


def _in_hours(variable: xr.Variable) -> xr.Variable:
    """Turn timedeltas into hours, and leave numbers as they are."""
    if variable.dtype.kind != "m":
        return variable
    return variable.copy(data=variable.data / np.timedelta64(1, "h"))


def _day_length(ds: xr.Dataset, name: Hashable) -> Hashable:
    """The variable with which a mean over the hours of daylight is converted."""
    length = "dayl" if "dayl" in ds.variables else roles.find(ds, "day_length")
    if length is None:
        raise InputError(
            f"{name!r} is a mean over the hours of daylight, not over the day, and the Dataset has "
            "no day length to convert it with. Merge in Daymet's 'dayl'."
        )
    if stated_units(ds.variables[length], "day_length") is None:
        raise InputError(f"{length!r} has no units, and {name!r} depends on it. Set its units.")
    return length


def lacks_units(ds: xr.Dataset, name: Hashable, role: str) -> bool:
    """Tell whether a variable's units must be assumed, in a role that has several usual ones."""
    has_one_unit = role in (*roles.POSITION, "sunshine_fraction")
    return not has_one_unit and stated_units(ds.variables[name], role) is None


def assumed_units(ds: xr.Dataset, names: Mapping[str, Hashable]) -> str:
    """Word a warning for the variables, by role, that do not say their units. It is "" if all do.

    The fix that it offers has the units that the values fit best.
    """
    silent = {role: name for role, name in names.items() if lacks_units(ds, name, role)}
    if not silent:
        return ""
    assumed, doubts = [], []
    declarations: dict[str, tuple[str, str]] = {}
    for role, name in silent.items():
        assumed.append(f"{name!r} is in {roles.ROLES[role].quantity.unit}")
        guess = roles.guess_units(ds, name, role)
        declarations |= guess.declaration
        if guess.options[0][1] != roles.ROLES[role].quantity.unit and len(guess.options) == 1:
            doubts.append(guess.doubt or f"The values of {name!r} do not fit that.")
        elif guess.doubt:
            doubts.append(guess.doubt)
    start = " ".join([f"No units are given, so it is assumed that {', '.join(assumed)}.", *doubts])
    return f"{start} Set them, for example with " + call("declare", **declarations) + "."
