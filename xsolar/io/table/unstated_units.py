"""Settle from the values what a table leaves unsaid about the units of its inputs.

This is done once, on reading, when all values are in memory. The answer is written into the
attributes, so that every later step, lazy or not, goes by those alone. Where the values leave
several answers, nothing is written, and the verbs and the command ask.
"""

import xarray as xr

from xsolar.advice import Placeholder, call
from xsolar.errors import warn
from xsolar.inputs import units
from xsolar.inputs.names import guessing, magnitudes, roles

# Fewer days or months than this may be unusual ones, and settle nothing.
_FEWEST_DATES = 8
# The roles that a table may hold as a month's total.
_ACCUMULATING = ("radiation", "sunshine", "precipitation")


def settle(ds: xr.Dataset) -> None:
    """Give each clearly named input the one unit that fits it, in place and with a warning."""
    latitudes = roles.latitudes(ds)
    taken = {}
    for role in guessing.MEASURED:
        for name in roles.clearly_named(ds, role):
            stated = ds[name].attrs.get("units")
            if stated and role not in _ACCUMULATING:
                continue
            if (record := magnitudes.sample(ds[name], latitudes)) is None:
                continue
            if stated:
                _settle_period(ds[name], role, record, has_role=name in roles.candidates(ds, role))
                continue
            options = guessing.options(ds, name, role, latitudes)
            if (
                record.dates_with_values >= _FEWEST_DATES
                and len(options) == 1
                and options[0][0] == role
            ):
                unit = options[0][1]
                # The verbs assume a usual name's internal unit anyway, and say so.
                is_assumed = unit == roles.ROLES[role].quantity.unit and record.step != "hours"
                if is_assumed and name in roles.candidates(ds, role):
                    continue
                # Files that were joined may each have their own unit.
                if magnitudes.fits_each_place(record, role, unit):
                    taken[name] = role, unit
    for name, (_, unit) in taken.items():
        ds[name].attrs["units"] = unit
    if taken:
        listed = ", ".join(f"{name!r} is in {unit}" for name, (_, unit) in taken.items())
        name, (role, _) = next(iter(taken.items()))
        warn(
            f"No units are given, and the values fit only these: {listed}. If that is wrong, "
            "state them as in " + call("declare", **{role: (name, Placeholder("<units>"))}) + "."
        )


def _settle_period(
    array: xr.DataArray, role: str, record: magnitudes.ValueSample, has_role: bool
) -> None:
    """Mark monthly amounts as totals, with a warning, if they are too large to be daily means.

    Rain that could be either is left as it is. It gets a warning if it ``has_role`` by its name,
    since it then counts as a daily mean.
    """
    stated = array.attrs["units"]
    is_amount = units.is_amount(stated, roles.ROLES[role].quantity)
    if record.step != "months" or not is_amount or "cell_methods" in array.attrs:
        return
    total, mean = f"{stated}/month", f"{stated}/day"
    if record.dates_with_values < _FEWEST_DATES or not magnitudes.fits(record, role, total):
        return
    if not magnitudes.fits(record, role, mean):
        array.attrs["cell_methods"] = "time: sum"
        warn(f"{array.name!r} was taken for each month's total, as it is too large for a day's.")
    elif has_role and role == "precipitation":
        as_total = call("declare", **{role: (array.name, total)})
        warn(
            f"{array.name!r} counts as a daily mean. If it is each month's total: " + as_total + "."
        )
