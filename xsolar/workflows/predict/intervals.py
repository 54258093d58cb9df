"""Prediction intervals from the errors that a fit met.

A fit holds the root mean square error of clearness for each season and, if it has coefficients, for
each kind of sky within the season. These are its *spreads*. A fit that was interpolated to other
places holds its network's spreads, and the errors of the coefficients at stations left out.
"""

from collections.abc import Mapping, Sequence
from functools import partial
from numbers import Real

import numpy as np
import xarray as xr

from xsolar.catalogue.records import Model
from xsolar.engine.tile import Tile
from xsolar.errors import FitError, SolarError
from xsolar.inputs.names import roles
from xsolar.numerics import residuals
from xsolar.numerics.metrics import RADIATION_UNITS, SEASON_SPREADS, SKY_SPREADS, SPREADS
from xsolar.results import labelling
from xsolar.workflows.predict import evaluation

#: The variables of a fit that describe its errors. Those of the skies may be absent.
ERRORS = ("n_obs", "n_parameters", *SPREADS)

#: The attribute of an interpolated fit that holds the `SPREADS` of its network on new days.
_SPREADS_ATTR = "network_spreads"

#: The attribute of an interpolated fit that holds the rows of a matrix R, one after the other.
#: RᵀR is the mean outer product of the coefficients' errors at stations that were left out.
_TRANSFER_ATTR = "leave_one_out_errors"

#: With fewer stations, leaving one out says too little about the error of interpolation.
_FEWEST_STATIONS = 3

#: The step of the finite difference that gives a curve's slope, as a share of a row of R.
_FINITE_STEP = 1e-3

#: Some steps of a tile, as the indices of their cells and of their days. None means all.
StepIndices = tuple[np.ndarray, np.ndarray] | None


def check_level(level: object) -> None:
    """Refuse a level that is not a probability strictly between 0 and 1."""
    if not (isinstance(level, Real) and 0 < float(level) < 1):
        raise SolarError(f"level is a probability between 0 and 1, such as 0.9, and not {level!r}.")


def is_measured(fit: xr.Dataset) -> bool:
    """Tell whether a fit holds the errors that it met at its own stations."""
    return all(name in fit for name in ("n_obs", "n_parameters", *SEASON_SPREADS))


def is_possible(fit: xr.Dataset) -> bool:
    """Tell whether a fit can give an interval, from its own errors or from its network's."""
    return is_measured(fit) or fit.attrs.keys() >= {_SPREADS_ATTR, _TRANSFER_ATTR}


def half_width(
    tile: Tile,
    level: float,
    estimate: np.ndarray,
    errors: Mapping[str, np.ndarray],
    at: StepIndices = None,
) -> np.ndarray:
    """Return the half-width of a prediction interval, over (cell, day) in MJ m-2 d-1.

    It is H0 times the spread of the day's season and sky, times a quantile. For a fit of p
    parameters to n days, that is Student's t with n − p degrees of freedom, times
    √((n + p)/(n − p)) for a day that was not in the fit (Akaike's final prediction error).
    Without n, it is the normal quantile.

    Parameters
    ----------
    tile
        It gives H0 and each day's season.
    level
        The probability that the interval covers the measurement.
    estimate
        The radiation over (cell, day), whose clearness tells how dull or clear the sky is.
    errors
        Those of the `ERRORS` that the fit has, each over (cell, group).
    at
        If given, the estimate and the result are only those of these steps.
    """
    from scipy.special import ndtri, stdtrit

    quantile = ndtri((1 + level) / 2)
    if "n_obs" in errors:
        n, parameters = errors["n_obs"], errors["n_parameters"]
        freedom = np.where(n > parameters, n - parameters, np.nan)
        quantile = stdtrit(freedom, (1 + level) / 2) * np.sqrt((n + parameters) / freedom)
    days, h0 = tile.spec.days, tile["h0"] if at is None else tile.full(tile["h0"])[at]
    cell, day = at or (slice(None), slice(None))

    def each_day(season_spreads: Sequence[str]) -> np.ndarray:
        widths = np.stack([quantile * errors[name] for name in season_spreads], 2)
        return widths[cell, days.group[day] if widths.shape[1] > 1 else 0, days.season[day]]

    if not errors.keys() >= SKY_SPREADS.keys():
        return each_day(list(SEASON_SPREADS)) * h0
    dull, mixed, clear = map(each_day, np.reshape(list(SKY_SPREADS), (3, -1)).tolist())
    is_dull, _, is_clear = residuals.skies(estimate / np.maximum(h0, 1e-9))
    return (mixed + is_dull * (dull - mixed) + is_clear * (clear - mixed)) * h0


def around(tile: Tile, estimate: np.ndarray, half: np.ndarray) -> list[np.ndarray]:
    """Return the lower and the upper bound, estimate ± half, each clipped to 0…H0."""
    return [evaluation.clip_to_h0(tile, bound) for bound in (estimate - half, estimate + half)]


def _transfer_error(
    tile: Tile, model: Model, coefficients: Sequence[np.ndarray], root: np.ndarray
) -> np.ndarray:
    """Return the standard error that uncertain coefficients give an estimate (the delta method).

    ``root`` is a square root R of the coefficients' covariance, over (row, coefficient). A curve
    also needs its ``coefficients``, over (cell, group). The result is over (cell, day), in
    MJ m-2 d-1.
    """
    # A term whose coefficient is 0 at every cell was not read.
    is_read = [term in tile.spec.sources for term in model.terms]
    names = [term for term in model.terms if term in tile.spec.sources]
    terms = [tile.full(term) for term in tile.terms(names, {})]
    if model.curve is None:
        changes = np.tensordot(root[:, is_read], np.nan_to_num(np.stack(terms), copy=False), 1)
    else:
        daily = np.array([tile.full(evaluation.each_day(tile, c)) for c in coefficients])
        moved = [
            model.evaluate(list(daily + _FINITE_STEP * row[:, None, None]), terms) for row in root
        ]
        changes = np.nan_to_num(np.array(moved) - model.evaluate(list(daily), terms)) / _FINITE_STEP
    return np.linalg.norm(changes, axis=0) * (tile["h0"] if model.target == "clearness" else 1)


def network_attrs(fit: xr.Dataset, left_out: np.ndarray) -> dict[str, np.ndarray]:
    """Return the attributes that give an interpolated fit its interval, if it can have one.

    ``fit`` is the network's own, and ``left_out`` holds, over (station, coefficient), the errors of
    interpolating to each station from the others.
    """
    left_out = left_out[np.isfinite(left_out).all(1)]
    if len(left_out) < _FEWEST_STATIONS:
        return {}
    _, root = np.linalg.qr(left_out / np.sqrt(len(left_out)))
    n, parameters = fit["n_obs"], fit["n_parameters"]
    for_new_days = (n + parameters) / (n - parameters).clip(min=1)
    squares = [float((fit[name] ** 2 * for_new_days).mean()) for name in SPREADS if name in fit]
    return {_SPREADS_ATTR: np.sqrt(squares), _TRANSFER_ATTR: root.astype("f4").ravel()}


def _bounds_at_stations(
    level: float, names: Sequence[str], tile: Tile, estimate: np.ndarray, *values: np.ndarray
) -> list[np.ndarray]:
    """Return the bounds where a fit was made. ``values`` are its `ERRORS` of these names."""
    half = half_width(tile, level, estimate, dict(zip(names, values, strict=True)))
    return around(tile, estimate, half)


def _bounds_between_stations(
    level: float,
    model: Model,
    spreads: np.ndarray,
    root: np.ndarray,
    tile: Tile,
    estimate: np.ndarray,
    *coefficients: np.ndarray,
) -> list[np.ndarray]:
    """Return the bounds of an interpolated fit.

    The network's ``spreads`` and the error of the interpolated coefficients, whose covariance has
    the square ``root``, add in quadrature.
    """
    from scipy.special import ndtri

    errors = dict(zip(SPREADS, np.reshape(spreads, (-1, 1, 1)), strict=False))
    half = half_width(tile, level, estimate, errors)
    transfer = ndtri((1 + level) / 2) * _transfer_error(tile, model, coefficients, root)
    return around(tile, estimate, np.hypot(half, transfer))


def finish(model: Model, fit: xr.Dataset, level: float) -> evaluation.Finish:
    """Return the step that turns a fit's estimates into the lower and the upper bound."""
    if is_measured(fit):
        names = [name for name in ERRORS if name in fit]
        return evaluation.Finish(partial(_bounds_at_stations, level, names), 2, names)
    if not is_possible(fit):
        raise FitError(
            "An interval needs the errors measured at each station, and this fit has none. Use a "
            "fit that ds.solar.fit() made. After interpolate(), that fit must have had "
            f"{_FEWEST_STATIONS} stations or more, and have been in memory: "
            "fit.compute().solar.interpolate(places)."
        )
    root = np.reshape(fit.attrs[_TRANSFER_ATTR], (-1, len(model.coefficients))).astype(float)
    function = partial(_bounds_between_stations, level, model, fit.attrs[_SPREADS_ATTR], root)
    return evaluation.Finish(function, 2, model.coefficients if model.curve else ())


def label_bounds(
    bounds: Sequence[xr.Variable], level: float, origin: str
) -> dict[str, xr.Variable]:
    """Return the variables ``lower`` and ``upper``, marked as estimates made by ``origin``."""
    return {
        name: labelling.with_attrs(
            bound,
            f"{name} bound of the {100 * level:g} % prediction interval",
            RADIATION_UNITS,
            **{roles.ESTIMATED: origin},
        )
        for name, bound in zip(("lower", "upper"), bounds, strict=True)
    }
