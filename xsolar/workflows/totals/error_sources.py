"""The errors of each month's total, from the filled series and what is known of each station."""

import functools
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from xsolar.catalogue import adaptive, registry
from xsolar.catalogue.records import Model
from xsolar.catalogue.registry import MODELS
from xsolar.engine import bridge
from xsolar.errors import SolarWarning
from xsolar.inputs import place
from xsolar.inputs.selection import Data, normalise
from xsolar.results import alignment
from xsolar.workflows.fill.fill import MEASURED
from xsolar.workflows.fit.fit import fit
from xsolar.workflows.predict.predict import predict, predict_interval
from xsolar.workflows.totals import total_uncertainty
from xsolar.workflows.totals.years import MONTH, YEAR, Years

#: The level at which the bounds of single steps are read as a standard error.
LEVEL = 0.9

# A fit knows a calendar month once it has seen so many of its days.
_DAYS_OF_A_MONTH, _DAYS_OF_A_YEAR = 20, 365

# A mean annual cycle has no weather to go by in seasons that it has not seen. The variance of its
# bias is so many times larger again.
_BLIND = 1.5

_SAME_PLACE_DEGREES = 0.01

_NONE = xr.Variable((), 0.0)


def _standard_errors(bounds: xr.Dataset) -> xr.Variable:
    width = bounds["upper"].variable - bounds["lower"].variable
    return width / (2 * total_uncertainty.quantile(LEVEL))


def _drift(data: Data, years: Years) -> xr.Variable:
    """How far each station's measurements wander from its own best model, month by month."""
    if not data.has("radiation"):
        return total_uncertainty.drift(_NONE, _NONE, _NONE)
    with warnings.catch_warnings():
        # fill() has told of the data, and a station where this fit fails gets the usual drift.
        warnings.simplefilter("ignore", SolarWarning)
        inputs, settings = registry.available_inputs(data.has), data.settings(None, "mean", True)
        own = fit(data.ds, adaptive.NAME, inputs=inputs)
        estimate = predict(data.ds, own).variable
        error = _standard_errors(predict_interval(data.ds, own, level=LEVEL))
        measured = bridge.read(data.select(["radiation"], settings, "totals()"), "radiation")
    paired = (estimate + error + measured).notnull()
    days, residual, squares, radiation = (
        years.sum(values.where(paired, 0))
        for values in (paired * 1.0, estimate - measured, error**2, estimate)
    )
    excess, scale, days = (
        table.sum([YEAR, MONTH])
        for table in (total_uncertainty.excess_variance(residual, squares), radiation**2, days)
    )
    share = (excess / scale.where(scale > 0)).fillna(0)
    return total_uncertainty.drift(share, 12 * days / _DAYS_OF_A_YEAR, days / _DAYS_OF_A_YEAR)


def _days_behind(saved: xr.Dataset, data: Data) -> xr.Variable:
    """On how many days of its own each station's fit rests: none, if it was made elsewhere."""
    saved = normalise(saved)
    latitude, here = (place.position(ds, "latitude") for ds in (saved, data.ds))
    if "n_obs" not in saved or latitude is None or here is None:
        return _NONE
    count = saved["n_obs"] * (1 if saved.attrs.get("time_step") == "daily" else 30.4)
    count = count.sum([dim for dim in ("month", "season", "year") if dim in count.dims])
    made = count.to_dataset(name="days").assign(made_at=latitude.to_base_variable())
    made["made_at"].attrs = {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SolarWarning)  # fill() has told of absent stations
        made = alignment.line_up(made, data.ds, "fit")
    apart = abs(made["made_at"].variable - here)
    return made["days"].variable.where(apart < _SAME_PLACE_DEGREES, 0)


def _experience(fits: Any, data: Data, measured: xr.Variable) -> tuple[xr.Variable, xr.Variable]:
    """The share of the seasons, and the years, that the estimates were fitted to at each station.

    ``measured`` counts each month's days. Of several fits, the least experienced decides.
    """

    def of_one(source: Any) -> tuple[xr.Variable, xr.Variable]:
        if isinstance(source, xr.Dataset):
            years = _days_behind(source, data) / _DAYS_OF_A_YEAR
            return years.clip(max=1), years
        model = MODELS.get(source) if isinstance(source, str) else source
        if source in (None, adaptive.NAME) or (isinstance(model, Model) and model.coefficients):
            days = measured.sum(YEAR)
            seasons = (days / _DAYS_OF_A_MONTH).clip(max=1).mean(MONTH)
            return seasons, days.sum(MONTH) / _DAYS_OF_A_YEAR
        return _NONE, _NONE

    several = isinstance(fits, Iterable) and not isinstance(fits, xr.Dataset | str | Model | dict)
    found = [of_one(source) for source in (fits if several else [fits])] or [(_NONE, _NONE)]
    seasons, years = (functools.reduce(np.minimum, each) for each in zip(*found, strict=True))
    return seasons, years


def parts(data: Data, fits: Any, filled: xr.Dataset, years: Years) -> total_uncertainty.ErrorParts:
    """Over (year, month, …), in MJ m-2."""
    source, length = filled["source"], xr.Variable(years.time.dim, years.time.length)
    estimated = source.variable > MEASURED
    radiation = filled["radiation"].variable.where(estimated, 0) * length
    errors = _standard_errors(filled).where(estimated, 0) * length
    sums = total_uncertainty.MonthSums(*map(years.sum, (radiation, errors, errors**2)))

    seasons, record = _experience(fits, data, years.over_days(source.variable == MEASURED))

    def share(prefix: str) -> xr.Variable:
        """Of each month's estimated radiation, the share from the sources so named."""
        meanings = zip(source.flag_values, source.flag_meanings.split(), strict=True)
        chosen = source.isin([code for code, name in meanings if name.startswith(prefix)])
        whole = sums.radiation.where(sums.radiation > 0)
        return (years.sum(radiation * chosen.variable) / whole).fillna(0)

    # Even a station with a long record gets the worldwide model for inputs that were not fitted.
    foreign = np.maximum(share("worldwide"), 1 - seasons)
    if years.time.step != "daily":
        return total_uncertainty.of_months(sums, foreign, record)
    foreign = foreign * (1 + _BLIND * share("adaptive_season"))
    return total_uncertainty.of_days(sums, foreign, _drift(data, years), record)
