"""The verb `exceedance`: the total that a single year exceeds with a given probability."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from xsolar.errors import SolarError, warn
from xsolar.inputs.names import roles
from xsolar.results import labelling
from xsolar.workflows.predict.estimators import Source
from xsolar.workflows.tilt.inputs import Value
from xsolar.workflows.totals import totals
from xsolar.workflows.totals.months import YEAR
from xsolar.workflows.totals.totals import MonthlyTotals

#: With fewer whole years, the spread between them is poorly known, and the mean may be unusual.
LEAST_YEARS = 10

#: The usual standard deviation of a year's total, as a share of the mean. It weighs as much as so
#: many degrees of freedom of a station's own years.
_USUAL_SPREAD, _USUAL_FREEDOM = 0.04, 2


def _probabilities(values: Any) -> xr.Variable:
    """Check the user's probabilities, and return them along their dimension."""
    array = np.asarray(values)
    is_numbers = array.dtype.kind == "f" and array.ndim <= 1 and array.size
    if not (is_numbers and ((array > 0) & (array < 1)).all()):
        raise SolarError(
            "Give probabilities between 0 and 1, such as [0.5, 0.9] for P50 and P90, and not "
            f"{values!r}."
        )
    attrs = {"long_name": "probability that a year exceeds the total", "units": "1"}
    return xr.Variable("probability" if array.ndim else (), array, attrs)


def _warn_if_short(years: xr.Variable, on_axis: int) -> None:
    """Warn of too few whole years. For lazy data, only the length of the time axis is known."""
    counts = np.atleast_1d(years.values if years.chunks is None else on_axis)
    if (short := counts < LEAST_YEARS).any():
        where = f" at {short.sum()} of {short.size} places" if not short.all() else ""
        warn(
            f"The record is too short for a reliable P90{where}: it has as few as {counts.min()} "
            f"whole years, and needs {LEAST_YEARS}. The spread between years then rests partly on "
            f"a usual {100 * _USUAL_SPREAD:g} %. Use a longer record, even one without radiation."
        )


def of_totals(
    sums: MonthlyTotals, probability: xr.Variable, units: str, sensor_error: float
) -> xr.Dataset:
    """Return the result of `exceedance`, from a filled series' monthly sums.

    A new year differs from the record's mean by Student's t, with the variance s²(1 + 1/n) for n
    years. The errors of that mean, from estimates, the plane and the sensor, are taken as normal.
    """
    from scipy.special import ndtri, stdtrit

    mean, mean_error = sums.mean_year(sensor_error)
    yearly, yearly_error = sums.single_years()
    years = yearly.count(YEAR)
    _warn_if_short(years, sums.whole_years)
    squares = ((yearly - yearly.sum(YEAR) / years.clip(min=1)) ** 2).sum(YEAR)
    # Estimates miss a part of what makes one year differ from another, so their errors add to it.
    freedom = (years - 1).clip(min=0)
    squares = squares + (yearly_error**2).sum(YEAR) * freedom / years.clip(min=1)
    freedom = freedom + _USUAL_FREEDOM
    spread = np.sqrt((squares + _USUAL_FREEDOM * (_USUAL_SPREAD * mean) ** 2) / freedom)

    of_weather = stdtrit(freedom, probability) * spread * np.sqrt(1 + 1 / years.clip(min=1))
    distance = np.hypot(of_weather, ndtri(probability) * mean_error)
    total = (mean - np.sign(probability - 0.5) * distance).clip(min=0)
    divisor = totals.TOTAL_UNITS[units] * (365.25 if units.endswith("d-1") else 1)
    described = {
        "total": (total.transpose(*probability.dims, ...), sums.describe("yearly", units)),
        "spread": (spread, "standard deviation between years"),
        "mean_error": (mean_error, "standard error of the record's mean, with the sensor's"),
    }
    variables = {
        name: labelling.with_attrs(x / divisor, text, units, **{roles.ESTIMATED: "exceedance"})
        for name, (x, text) in described.items()
    }
    variables["years"] = labelling.with_attrs(years, "number of whole years", "1")
    attrs = {"title": "Exceedance of a year's total", "sensor_error": sensor_error}
    if sensor_error:
        attrs["comment"] = f"The sensor is assumed to be within {100 * sensor_error:g} %, at 95 %."
    return sums.labelled(variables, attrs).assign_coords(probability=probability)


def exceedance(
    ds: xr.Dataset,
    probabilities: float | Sequence[float],
    fit: Source | Iterable[Source] | None,
    *,
    units: str,
    sensor_error: float,
    tilt: Value | None,
    azimuth: Value | None,
    albedo: Value,
) -> xr.Dataset:
    """Return the totals that a year exceeds. The accessor documents the arguments."""
    probability, units = _probabilities(probabilities), totals.check_options(units, sensor_error)
    sums = totals.monthly_totals(ds, fit, tilt, azimuth, albedo)
    return of_totals(sums, probability, units, sensor_error)
