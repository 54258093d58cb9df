"""Carry a fit or totals to other places, and learn how well that works by leaving stations out."""

import xarray as xr

from xsolar.errors import InputError, SolarError
from xsolar.numerics.sphere import Weighting
from xsolar.results import totals_format
from xsolar.workflows.interpolate import area, drift, fits, totals

Method = Weighting | totals.MapOptions


def method(
    ds: xr.Dataset,
    neighbours: int,
    power: float,
    elevation: float | None,
    max_km: float | None,
    background: drift.Opener | None = None,
) -> Method:
    """Check the user's arguments, and return those of kriging for totals, or else of weighting."""
    if not totals_format.is_totals(ds):
        if background is not None:
            raise SolarError(
                "A background is for a map of totals. With a fit, add it to the places' weather: "
                "ds.solar.with_background(source)."
            )
        return fits.weighting(neighbours, power, elevation or False, max_km)
    if (neighbours, power) != (8, 2):
        raise SolarError("Kriging finds the weights of totals. Leave out neighbours and power.")
    return totals.options(elevation, max_km)._replace(background=background)


def interpolate(ds: xr.Dataset, other: xr.Dataset | xr.DataArray, how: Method) -> xr.Dataset:
    """Carry the fit or the totals in ``ds`` to the places of ``other``."""
    if isinstance(how, totals.MapOptions):
        return totals.interpolate(ds, area.read(other), how)
    if not isinstance(other, xr.Dataset | xr.DataArray):
        raise InputError(
            "Give the places as a Dataset with latitude and longitude, and not as a "
            f"{type(other).__name__}."
        )
    places = other if isinstance(other, xr.Dataset) else other.to_dataset(name="_")
    return fits.interpolate(ds, places, how)


def leave_one_out(ds: xr.Dataset, how: Method) -> xr.Dataset:
    """Carry the fit or the totals in ``ds`` to each of its stations from the others."""
    if isinstance(how, totals.MapOptions):
        return totals.interpolate(ds, None, how)
    return fits.interpolate(ds, None, how)
