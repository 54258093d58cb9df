"""Gather what is known of the errors of each month's total.

Three things count: the bounds of the estimated steps; how much of the station's own record the
estimates were fitted to; and how far its measurements drift from month to month.
"""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from xsolar import errors
from xsolar.inputs import place
from xsolar.inputs.selection import Data, normalise
from xsolar.numerics.nanops import zero_outside
from xsolar.results import alignment
from xsolar.workflows.fill.fill import Filled
from xsolar.workflows.fill.series import Residuals
from xsolar.workflows.predict.background import use as background
from xsolar.workflows.predict.estimators import Estimator
from xsolar.workflows.totals import total_uncertainty
from xsolar.workflows.totals.months import MONTH, YEAR, MonthTables, Years, standard_error

#: A fit knows a calendar month once it has seen so many of its days.
_DAYS_TO_KNOW_A_MONTH = 20

_DAYS_IN_A_MONTH, _DAYS_IN_A_YEAR = 30.4, 365

#: In seasons that it has not seen, a mean annual cycle has no weather to go by. The variance of its
#: bias is larger than other models' by this share.
_ANNUAL_CYCLE_EXCESS = 1.5

#: A fit whose latitude is within so many degrees of a station's was made at that station.
_SAME_PLACE_DEGREES = 0.01

_ZERO = xr.Variable((), 0.0)


def _drift_terms(estimate: np.ndarray, residual: np.ndarray, width: np.ndarray) -> list[np.ndarray]:
    """Return what each day adds to the sums of `_drift`, from the fields of `Residuals`."""
    paired = ~np.isnan(residual + width)
    values = residual, standard_error(0, width) ** 2, estimate
    return [paired, *(zero_outside(paired, array) for array in values)]


def _drift(residuals: Residuals | None, years: Years) -> xr.Variable:
    """Return how far each station's measurements wander from its adaptive model.

    It is the standard deviation from month to month, as a share of the radiation. A station
    without measurements, or at which the fit fails, gets the usual drift.
    """
    if residuals is None:
        return total_uncertainty.drift(_ZERO, _ZERO)
    days, residual, squares, radiation = years.sums(_drift_terms, 4, residuals)
    excess = total_uncertainty.excess_variance(residual, squares).sum([YEAR, MONTH])
    scale, days = (radiation**2).sum([YEAR, MONTH]), days.sum([YEAR, MONTH])
    share = (excess / scale.where(scale > 0)).fillna(0)
    return total_uncertainty.drift(share, days / _DAYS_IN_A_YEAR)


class _Training(NamedTuple):
    """How much of each station's own record a model was fitted to."""

    #: The share of the calendar months that it has seen, from 0 to 1.
    seasons: xr.Variable
    #: The length of the record, in years.
    years: xr.Variable


def _training_here(measured_days: xr.Variable) -> _Training:
    """Return the share of calendar months, and the years, that a fit to this Dataset has seen.

    ``measured_days`` counts each station's measured days by year and calendar month.
    """
    days = measured_days.sum(YEAR)
    seasons = (days / _DAYS_TO_KNOW_A_MONTH).clip(max=1).mean(MONTH)
    return _Training(seasons, days.sum(MONTH) / _DAYS_IN_A_YEAR)


def _training_of_fit(saved: xr.Dataset, data: Data) -> _Training:
    """Return the training of a user's fit at each station, or none if it was made elsewhere."""
    saved = normalise(saved)
    latitude, here = (place.position(ds, "latitude") for ds in (saved, data.ds))
    if "n_obs" not in saved or latitude is None or here is None:
        return _Training(_ZERO, _ZERO)
    days = saved["n_obs"] * (1 if saved.attrs.get("time_step") == "daily" else _DAYS_IN_A_MONTH)
    days = days.sum([dim for dim in ("month", "season", "year") if dim in days.dims])
    table = days.to_dataset(name="days").assign(made_at=latitude.to_base_variable())
    table["made_at"].attrs = {}  # so that it is not taken for a second latitude
    with errors.muted():  # filling the gaps has warned of absent stations already
        table = alignment.line_up(table, data.ds, "fit")
    is_here = abs(table["made_at"].variable - here) < _SAME_PLACE_DEGREES
    years = table["days"].variable.where(is_here, 0) / _DAYS_IN_A_YEAR
    return _Training(years.clip(max=1), years)


def _training(
    chosen: Sequence[Estimator] | None, data: Data, measured_days: xr.Variable
) -> _Training:
    """Return the least training among the chosen estimators, or for None the default chain's."""
    if chosen is None:
        return _training_here(measured_days)
    each = []
    for estimator in chosen:
        if estimator.fitted_here:
            each.append(_training_here(measured_days))
        elif estimator.fit is not None:
            each.append(_training_of_fit(estimator.fit, data))
        else:
            each.append(_Training(_ZERO, _ZERO))
    if not each:
        return _Training(_ZERO, _ZERO)
    return _Training(*(functools.reduce(np.minimum, field) for field in zip(*each, strict=True)))


def error_parts(
    data: Data, filled: Filled, tables: MonthTables, years: Years
) -> total_uncertainty.ErrorParts:
    """Return the standard errors of each month's known radiation, as tables in MJ m-2."""
    estimated = tables.estimated_radiation
    sums = total_uncertainty.MonthSums(estimated, tables.errors, tables.squared_errors)
    training = _training(filled.estimators, data, tables.measured_days)
    pretrained, annual_cycle = (
        (part / estimated.where(estimated > 0)).fillna(0)
        for part in (tables.pretrained_radiation, tables.annual_cycle_radiation)
    )
    # Even a station with a long record gets the worldwide model for inputs that were not fitted.
    unfitted = np.maximum(pretrained, 1 - training.seasons)
    if years.time.step == "daily":
        unfitted = unfitted * (1 + _ANNUAL_CYCLE_EXCESS * annual_cycle)
        drift = _drift(filled.residuals, years)
        parts = total_uncertainty.of_days(sums, unfitted, drift, training.years)
    else:
        parts = total_uncertainty.of_months(sums, unfitted, training.years)
    has_background = bool(background.roles_of(data))
    return total_uncertainty.with_pretrained_bias(
        parts, tables.pretrained_radiation, has_background
    )
