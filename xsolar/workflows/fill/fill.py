"""The verb `fill`: the good measurements, and the best estimate for every other step."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from xsolar.engine import bridge
from xsolar.errors import OneWarning, SolarError, warn
from xsolar.inputs.names import roles
from xsolar.inputs.selection import Data, Settings
from xsolar.numerics.metrics import RADIATION_UNITS
from xsolar.results import fit_format, labelling
from xsolar.workflows import diagnosis
from xsolar.workflows.fill import absent_dates, fallback
from xsolar.workflows.fill.series import (
    MEASURED,
    MISSING,
    FilledSeries,
    Origin,
    Residuals,
    nothing_to_fill_from,
)
from xsolar.workflows.predict import estimators, intervals, worldwide
from xsolar.workflows.predict.background import use as background
from xsolar.workflows.predict.estimators import Estimator, Source

#: The codes of ``source`` are int8.
_MOST_SOURCES = np.iinfo(np.int8).max

_NAN = xr.Variable((), np.nan)


class Filled(NamedTuple):
    """A filled series, before it is labelled."""

    series: FilledSeries
    #: What the user's sources were resolved to, or None if the default chain of models was used.
    estimators: Sequence[Estimator] | None
    #: These are there if they were asked for, and the Dataset has daily measurements.
    residuals: Residuals | None = None


def _bounds(data: Data, estimator: Estimator, level: float | None) -> Sequence[xr.Variable]:
    """Return an estimator's bounds: none without a level, and NaN if its errors are not known."""
    if level is None:
        return []
    if estimator.has_interval:
        return estimator.bounds(data, level, may_be_sparse=True).radiation
    warn(
        f"The errors of these coefficients of {estimator.record.model.name} are not known, so its "
        'estimates have NaN for bounds. Fill from a fit, or from "worldwide".'
    )
    return [_NAN, _NAN]


def _fill_from(
    data: Data, settings: Settings, sources: Sequence[Source], level: float | None
) -> Filled:
    """Fill each gap from the first of the user's sources that can estimate it."""
    has_radiation = data.has("radiation")
    selection = data.select(["radiation"] if has_radiation else [], settings, "fill()")
    if not (has_radiation or sources):
        raise nothing_to_fill_from()
    chosen = estimators.resolve_all(data, sources, settings)
    if len(chosen) > _MOST_SOURCES:
        raise SolarError(f"fill() takes at most {_MOST_SOURCES} fits. Pass fewer.")

    measured = bridge.read(selection, "radiation") if has_radiation else _NAN
    source = xr.where(np.isnan(measured), np.int8(MISSING), np.int8(MEASURED))
    series = FilledSeries(measured, source, [] if level is None else [measured, measured], [])
    for estimator in chosen:
        (estimate,) = estimator.estimate(data, may_be_sparse=True).radiation
        origin = Origin("_".join(estimator.name.split()), pretrained=estimator.pretrained)
        gaps = series.source == MISSING
        series = series.overlay(origin, gaps, estimate, _bounds(data, estimator, level))
    diagnosis.warn_if_mostly_missing(series.radiation, selection)
    return Filled(series, chosen)


def _mark_earlier_estimates(series: FilledSeries, data: Data) -> FilledSeries:
    """Give a source of their own to estimates that the user put back as the radiation."""
    warn(
        f"{data.variable_name('radiation')!r} holds estimates. They are kept, with NaN for bounds, "
        "and any model that fills the remaining gaps is fitted to them too. It is better to start "
        "from the Dataset that the estimates were made from."
    )
    earlier = (series.source == MEASURED) & ~roles.measured_steps(data.ds)
    unknown = [_NAN] * len(series.bounds)
    return series.overlay(Origin("earlier_estimate"), earlier, series.radiation, unknown)


def fill_gaps(
    data: Data,
    settings: Settings,
    sources: Source | Iterable[Source] | None,
    level: float | None,
    *,
    neighbours: bool = True,
    with_residuals: bool = False,
) -> Filled:
    """Fill the gaps on a Dataset's own steps, from these sources or else by the default chain.

    ``level`` is that of the bounds, or None for no bounds. ``neighbours`` lets the default chain
    use nearby stations. The residuals need a level.
    """
    with_residuals = with_residuals and data.time.step == "daily" and data.has("radiation")
    with OneWarning():
        if sources is None:
            data.warn_of_near_misses("radiation")
            series, residuals = fallback.fill(data, settings, level, neighbours, with_residuals)
            filled = Filled(series, None, residuals)
        else:
            filled = _fill_from(data, settings, estimators.as_list(sources), level)
            if with_residuals:
                filled = filled._replace(residuals=fallback.residuals(data, settings, level))
        if data.holds_estimates:
            return filled._replace(series=_mark_earlier_estimates(filled.series, data))
        return filled


def series_caveats(data: Data) -> dict[str, str]:
    """Return the attributes that name a series' background, or say what lacking one costs."""
    return background.attrs(data) if data.has("radiation") else worldwide.caveats(data)


def to_dataset(
    series: FilledSeries, data: Data, settings: Settings, level: float | None
) -> xr.Dataset:
    """Label a filled series as the result of `fill`. ``level`` is that of its bounds, if any."""
    meanings = {MISSING: "missing", MEASURED: "measured"}
    for code, (name, *_) in enumerate(series.origins, start=1):
        meanings[code] = f"{name}_{code}" if name in meanings.values() else name
    variables = {
        "radiation": labelling.with_attrs(
            series.radiation,
            "global radiation, measured or estimated",
            RADIATION_UNITS,
            standard_name=roles.RADIATION_FLUX,
            ancillary_variables="source",
            **{roles.ESTIMATED: "filled"},
        ),
        "source": labelling.with_attrs(
            series.source, **labelling.flag_attrs("source of the value", meanings)
        ),
    }
    attrs = {"title": "Gap-filled global radiation", **fit_format.reading_attrs(data, settings)}
    attrs |= series_caveats(data)
    if level is not None:
        variables |= intervals.label_bounds(series.bounds, level, "filled")
        attrs["level"] = level
    return labelling.dataset(data.ds, variables, attrs=attrs)


def fill(
    ds: xr.Dataset,
    fits: Source | Iterable[Source] | None = None,
    *,
    level: float | None = None,
    add_dates: bool | None = None,
    neighbours: bool = True,
    geometry: str | None = None,
    month_rule: str = "mean",
) -> xr.Dataset:
    """Return a complete series and the source of each value. See the accessor's `fill`."""
    data = Data(ds)
    settings = data.settings(geometry, month_rule, screen=True)
    if level is not None:
        intervals.check_level(level)
    with OneWarning():
        if add_dates:
            data = absent_dates.add(data)
        elif add_dates is None:
            absent_dates.warn_of(data.time)
        series = fill_gaps(data, settings, fits, level, neighbours=neighbours).series
    return to_dataset(series, data, settings, level)
