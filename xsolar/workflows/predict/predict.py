"""Estimate radiation from a fit, from given coefficients, or with the worldwide model."""

from dataclasses import replace

import xarray as xr

from xsolar.catalogue import adaptive, registry
from xsolar.catalogue.records import Model
from xsolar.catalogue.worldwide.model import MODEL as WORLDWIDE
from xsolar.errors import FitError, SolarError
from xsolar.inputs.names import roles
from xsolar.inputs.selection import GEOMETRY_ATTR, Data
from xsolar.numerics.metrics import RADIATION_UNITS
from xsolar.results import fit_format, labelling
from xsolar.workflows.predict import estimators, intervals, worldwide

# The bounds that a measurement lies within, from the errors that a fit or a model met.


def _record(data: Data, fit: xr.Dataset | str, geometry: str | None) -> fit_format.FitRecord:
    if not isinstance(fit, str):
        if geometry:
            raise SolarError("A fit brings its own geometry. Leave geometry out.")
        return fit_format.read(fit)
    if registry.model(fit, data.has) is not WORLDWIDE:
        raise FitError(
            f'Only "worldwide" has an interval without a fit. Pass that, or ds.solar.fit("{fit}").'
        )
    return fit_format.FitRecord(WORLDWIDE, data.settings(geometry, "mean", screen=True))


def predict_interval(
    ds: xr.Dataset, fit: xr.Dataset | str, *, level: float = 0.9, geometry: str | None = None
) -> xr.Dataset:
    data = Data(ds)
    used = _record(data, fit, geometry)
    intervals.check_level(level)
    attrs = {
        "model": used.model.name,
        "level": level,
        **fit_format.reading_attrs(data, used.settings),
    }
    if isinstance(fit, str):
        found, inputs, its_attrs = worldwide.apply(data, used.settings, level)
        coords, attrs = {"inputs": inputs}, attrs | its_attrs
    else:
        found, coords = intervals.bounds(data, used, fit, level), {}
    bounds = intervals.described(found, level, used.model.name)
    return labelling.dataset(data.ds, bounds, attrs=attrs).assign_coords(coords)


def predict(
    ds: xr.Dataset,
    model: xr.Dataset | str | Model,
    coefficients: estimators.Coefficients = None,
    *,
    geometry: str | None = None,
    month_rule: str | None = None,
    screen: bool | None = None,
) -> xr.DataArray:
    data = Data(ds)
    if isinstance(model, str | Model):
        if model == adaptive.NAME:
            raise FitError('The adaptive model must be fitted first: ds.solar.fit("adaptive").')
        settings = data.settings(geometry, month_rule or "mean", screen is not False)
        chosen, fit = estimators.given(registry.model(model, data.has), coefficients)
        used = fit_format.FitRecord(chosen, settings)
    else:
        used, fit = fit_format.read(model), model
        if coefficients is not None or geometry or month_rule:
            raise SolarError(
                "A fit brings its own coefficients, geometry and month_rule. Leave them out, or "
                "pass the model's name in place of the fit."
            )
        if screen is not None:
            used = used._replace(settings=replace(used.settings, screen=screen))

    attrs = {roles.ESTIMATED: used.model.name, **fit_format.reading_attrs(data, used.settings)}
    attrs[GEOMETRY_ATTR] = attrs.pop("geometry")  # on a variable, CF has another use for that name
    if used.model is WORLDWIDE and not isinstance(model, xr.Dataset):
        (values,), inputs, its_attrs = worldwide.apply(data, used.settings)
        coords, attrs = {"inputs": inputs}, attrs | its_attrs
    else:
        (values,), coords = estimators.estimates(data, used, fit), {}
    values = labelling.with_attrs(
        values,
        f"global radiation estimated by {used.model.name}",
        RADIATION_UNITS,
        standard_name=roles.RADIATION_FLUX,
        **attrs,
    )
    return labelling.array(data, "estimate", values).assign_coords(coords)
