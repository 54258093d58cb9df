"""The verbs that return one of the quantities that models are built from, with nothing to fit.

`geometry` gives H0, day length and the sun's angles, which need only time and latitude. `clear_sky`
also uses the elevation. `ratio` divides a measurement by its geometric maximum. The accessor's
methods document the arguments.
"""

import xarray as xr

from xsolar.engine import bridge
from xsolar.errors import OneWarning
from xsolar.inputs.names import roles
from xsolar.inputs.selection import Data
from xsolar.numerics.metrics import RADIATION_UNITS
from xsolar.results import labelling
from xsolar.workflows import diagnosis

# The CF attributes of each quantity that `geometry` computes.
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

# The catalogue's term for each quantity that `ratio` computes.
_RATIO_TERMS = {"clearness_index": "clearness", "sunshine_fraction": "sunshine_fraction"}


def geometry(
    ds: xr.Dataset, name: str, *, method: str | None, month_rule: str | None
) -> xr.DataArray:
    """Return "h0", "day_length", "declination" or "sunset_hour_angle" at each place and step.

    If the Dataset has an H0 or a day length of its own, that is returned. Giving a ``method`` or a
    ``month_rule`` has it computed all the same.
    """
    data = Data(ds)
    if method or month_rule:
        data = data.without("h0", "day_length")
    settings = data.settings(method, month_rule or "mean", screen=False)
    values = bridge.read(data.select([name], settings, name), name)
    values.attrs = _ATTRS[name] | data.provenance(name, settings)
    return labelling.array(data, name, values)


def clear_sky(ds: xr.Dataset, *, geometry: str | None, month_rule: str | None) -> xr.DataArray:
    """Return the radiation under a cloudless sky, (0.75 + 2e-5 z) H0, in MJ m-2 d-1.

    z is the elevation in m, or 0 where it is not known. The Dataset's own H0 is used if it has one,
    unless a ``geometry`` or a ``month_rule`` is given.
    """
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


def ratio(
    ds: xr.Dataset, name: str, *, geometry: str | None, month_rule: str, screen: bool
) -> xr.DataArray:
    """Return the "clearness_index" H/H0 or the "sunshine_fraction" n/N at each place and step.

    With ``screen``, implausible measurements give NaN.
    """
    data = Data(ds)
    settings = data.settings(geometry, month_rule, screen)
    with OneWarning():
        selection = data.select([_RATIO_TERMS[name]], settings, name)
        values = bridge.read(selection, _RATIO_TERMS[name])
        diagnosis.warn_if_mostly_missing(values, selection)
    provenance = data.provenance(name, settings)
    values = labelling.with_attrs(values, name.replace("_", " "), "1", **provenance)
    return labelling.array(data, name, values)
