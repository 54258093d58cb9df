"""Fill from the fits, models and published sets that the user names, in their order."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from xsolar.catalogue import registry
from xsolar.catalogue.records import Model
from xsolar.catalogue.registry import MODELS
from xsolar.catalogue.worldwide.model import MODEL as WORLDWIDE
from xsolar.engine import bridge
from xsolar.errors import SolarError, warn
from xsolar.inputs.selection import Data, Settings
from xsolar.results import fit_format
from xsolar.workflows import diagnosis
from xsolar.workflows.fill.series import MEASURED, MISSING, Series, nothing_to_fill_from
from xsolar.workflows.fit.fit import fit
from xsolar.workflows.predict import estimators, intervals, worldwide

#: A fit; a model; the name of a published set; or a model with its coefficients.
Source = xr.Dataset | str | Model | tuple[str | Model, estimators.Coefficients]

_MOST_SOURCES = np.iinfo(np.int8).max


def _is_pair(source: Any) -> bool:
    """Whether this is a model with its coefficients, and not two sources."""
    if not (isinstance(source, tuple) and len(source) == 2 and isinstance(source[0], str | Model)):
        return False
    if isinstance(source[1], str):
        return source[1] not in MODELS
    return isinstance(source[1], Mapping) and not isinstance(source[1], xr.Dataset)


def _resolved(
    data: Data, settings: Settings, source: Any
) -> Iterator[tuple[str, fit_format.FitRecord, xr.Dataset]]:
    """The name, the record and the coefficients of each estimate that a source stands for."""
    if isinstance(source, str) and (models := registry.publishers(source, data.has)):
        for model in models:
            yield from _resolved(data, settings, (model, source))
        return
    if isinstance(source, str | Model):
        if registry.model(source, data.has).coefficients:
            source = fit(
                data.ds, source, geometry=settings.geometry, month_rule=settings.month_rule
            )
        else:
            source = source, None
    if isinstance(source, tuple) and len(source) == 2:
        model, given = estimators.given(registry.model(source[0], data.has), source[1])
        name = f"{model.name} {source[1].lower() if isinstance(source[1], str) else ''}"
        yield name, fit_format.FitRecord(model, settings), given
    else:
        used = fit_format.read(source)
        yield used.model.name, used, source


def _estimate(data: Data, used: fit_format.FitRecord, coefficients: xr.Dataset) -> xr.Variable:
    if used.model is WORLDWIDE:
        return worldwide.apply(data, used.settings, may_be_sparse=True).radiation[0]
    return estimators.estimates(data, used, coefficients, may_be_sparse=True)[0]


def _bounds(
    data: Data, used: fit_format.FitRecord, coefficients: xr.Dataset, level: float
) -> Sequence[xr.Variable]:
    if used.model is WORLDWIDE:
        return worldwide.apply(data, used.settings, level, may_be_sparse=True).radiation
    if intervals.is_possible(coefficients):
        return intervals.bounds(data, used, coefficients, level, may_be_sparse=True)
    warn(
        f"The errors of these coefficients of {used.model.name} are not known, so its estimates "
        'have NaN for bounds. Fill from a fit, or from "worldwide".'
    )
    return [xr.Variable((), np.nan)] * 2


def fill(data: Data, settings: Settings, fits: Any, level: float | None) -> Series:
    single = isinstance(fits, xr.Dataset | str | Model) or _is_pair(fits)
    sources, measured = [fits] if single else list(fits or ()), data.has("radiation")
    selection = data.select(["radiation"] * measured, settings, "fill()")
    if not (measured or sources):
        raise nothing_to_fill_from()
    found = [each for source in sources for each in _resolved(data, settings, source)]
    if len(found) > _MOST_SOURCES:
        raise SolarError(f"fill() takes at most {_MOST_SOURCES} fits. Pass fewer.")

    known = bridge.read(selection, "radiation") if measured else xr.Variable((), np.nan)
    source = xr.where(np.isnan(known), np.int8(MISSING), np.int8(MEASURED))
    series = Series(known, source, [] if level is None else [known, known], [])
    for name, used, coefficients in found:
        estimate = _estimate(data, used, coefficients)
        bounds = [] if level is None else _bounds(data, used, coefficients, level)
        gaps = series.source == MISSING
        series = series.overlaid("_".join(name.split()), gaps, estimate, bounds)
    diagnosis.warn_if_mostly_missing(series.radiation, selection)
    return series
