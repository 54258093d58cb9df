"""The clearness index H/H0 and the sunshine fraction n/N."""

import xarray as xr

from xsolar.engine import bridge
from xsolar.errors import OneWarning
from xsolar.inputs.names import roles
from xsolar.inputs.selection import Data
from xsolar.numerics.metrics import RADIATION_UNITS
from xsolar.results import labelling
from xsolar.workflows import diagnosis

# H0, day length and the sun's angles: the verbs that need only time and latitude.


_ATTRS = {
    "h0": {
        "long_name": "extraterrestrial radiation",
        "units": RADIATION_UNITS,
        "standard_name": "toa_incoming_shortwave_flux",
    },
    "day_length": {"long_name": "day length", "units": "h"},
    "declination": {"long_name": "solar declination", "units": "degree"},
    "sunset_hour_angle": {"long_name": "sunset hour angle", "units": "degree"},
}


def geometry(
    ds: xr.Dataset, name: str, *, method: str | None, month_rule: str | None
) -> xr.DataArray:
    """Naming a method or a rule sets a table's own values aside."""
    data = Data(ds)
    if method or month_rule:
        data = data.without("h0", "day_length")
    settings = data.settings(method, month_rule or "mean", screen=False)
    values = bridge.read(data.select([name], settings, name), name)
    values.attrs = _ATTRS[name] | data.provenance(name, settings)
    return labelling.array(data, name, values)


# The global radiation under a cloudless sky.


def clear_sky(ds: xr.Dataset, *, geometry: str | None, month_rule: str | None) -> xr.DataArray:
    """Naming a geometry or a rule sets a table's own H0 aside."""
    data = Data(ds)
    if geometry or month_rule:
        data = data.without("h0")
    settings = data.settings(geometry, month_rule or "mean", screen=False)
    selection = data.select(["clear_sky"], settings, "clear_sky()")
    where = (
        "where the elevation is missing"
        if "elevation" in selection.measurements
        else "for lack of an elevation"
    )
    values = labelling.with_attrs(
        bridge.read(selection, "clear_sky"),
        "global radiation under a clear sky",
        RADIATION_UNITS,
        standard_name=f"{roles.RADIATION_FLUX}_assuming_clear_sky",
        comment=f"FAO-56, eq. 37. Sea level is taken {where}.",
        **data.provenance("h0", settings),
    )
    return labelling.array(data, "clear_sky", values)


_TERMS = {"clearness_index": "clearness", "sunshine_fraction": "sunshine_fraction"}


def ratio(
    ds: xr.Dataset, name: str, *, geometry: str | None, month_rule: str, screen: bool
) -> xr.DataArray:
    data = Data(ds)
    settings = data.settings(geometry, month_rule, screen)
    with OneWarning():
        selection = data.select([_TERMS[name]], settings, name)
        values = bridge.read(selection, _TERMS[name])
        diagnosis.warn_if_mostly_missing(values, selection)
    provenance = data.provenance(name, settings)
    values = labelling.with_attrs(values, name.replace("_", " "), "1", **provenance)
    return labelling.array(data, name, values)
