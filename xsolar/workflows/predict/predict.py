"""The verbs `predict` and `predict_interval`. The accessor documents their arguments."""

import xarray as xr

from xsolar.catalogue import registry
from xsolar.catalogue.records import Model
from xsolar.errors import FitError, SolarError
from xsolar.inputs.names import roles
from xsolar.inputs.selection import GEOMETRY_ATTR, Data
from xsolar.numerics.metrics import RADIATION_UNITS
from xsolar.results import fit_format, labelling
from xsolar.workflows.predict import estimators, intervals


def predict(
    ds: xr.Dataset,
    model: xr.Dataset | str | Model,
    coefficients: estimators.Coefficients = None,
    *,
    geometry: str | None = None,
    month_rule: str | None = None,
    screen: bool | None = None,
) -> xr.DataArray:
    """Estimate radiation from a fit, or from a model and the coefficients that it needs."""
    data = Data(ds)
    if isinstance(model, str) and model in registry.MODELS and registry.MODELS[model].build:
        raise FitError(f'The {model} model must be fitted first: ds.solar.fit("{model}").')
    settings = data.settings(geometry, month_rule or "mean", screen=True)
    estimator = estimators.resolve(data, model, settings, coefficients)
    if isinstance(model, xr.Dataset) and (coefficients is not None or geometry or month_rule):
        raise SolarError(
            "A fit brings its own coefficients, geometry and month_rule. Leave them out, or "
            "pass the model's name in place of the fit."
        )
    if screen is not None:
        estimator = estimator.with_screening(screen)

    (radiation,), coords, made_with = estimator.estimate(data)
    name = estimator.record.model.name
    attrs = {roles.ESTIMATED: name, **fit_format.reading_attrs(data, estimator.record.settings)}
    attrs[GEOMETRY_ATTR] = attrs.pop("geometry")  # on a variable, CF has another use for that name
    radiation = labelling.with_attrs(
        radiation,
        f"global radiation estimated by {name}",
        RADIATION_UNITS,
        standard_name=roles.RADIATION_FLUX,
        **attrs,
        **made_with,
    )
    return labelling.array(data, "estimate", radiation).assign_coords(coords)


def predict_interval(
    ds: xr.Dataset, fit: xr.Dataset | str, *, level: float = 0.9, geometry: str | None = None
) -> xr.Dataset:
    """Return the bounds of the prediction interval of a fit, or of a pretrained model by name."""
    data = Data(ds)
    if isinstance(fit, str):
        if not registry.model(fit, data.has).pretrained:
            raise FitError(
                'Only "worldwide" has an interval without a fit. Pass that, or '
                f'ds.solar.fit("{fit}").'
            )
    elif geometry:
        raise SolarError("A fit brings its own geometry. Leave geometry out.")
    estimator = estimators.resolve(data, fit, data.settings(geometry, "mean", screen=True))
    intervals.check_level(level)

    bounds, coords, made_with = estimator.bounds(data, level)
    name = estimator.record.model.name
    reading = fit_format.reading_attrs(data, estimator.record.settings)
    attrs = {"model": name, "level": level, **reading, **made_with}
    variables = intervals.label_bounds(bounds, level, name)
    return labelling.dataset(data.ds, variables, attrs=attrs).assign_coords(coords)
