"""Prediction intervals of a fit: one made at the stations, or one interpolated to other places."""

from collections.abc import Mapping, Sequence
from functools import partial
from numbers import Real

import numpy as np
import xarray as xr

from xsolar.catalogue.records import Model
from xsolar.engine.tile import Tile
from xsolar.errors import FitError, SolarError
from xsolar.inputs.names import roles
from xsolar.inputs.selection import Data
from xsolar.numerics import residuals
from xsolar.numerics.metrics import RADIATION_UNITS, SEASON_SPREADS, SKY_SPREADS, SPREADS
from xsolar.results import labelling
from xsolar.results.fit_format import FitRecord
from xsolar.workflows.predict import estimators, evaluation

# The bounds around a tile's estimates, from the errors that a fit met.


#: The variables of a fit that tell of its errors. Only the seasons' spreads are needed.
ERRORS = ("n_obs", "n_parameters", *SPREADS)

# The share of an error of the coefficients by which a curve is moved, to learn its slope.
_NUDGE = 1e-3


def half_width(
    tile: Tile, level: float, estimate: np.ndarray, errors: Mapping[str, np.ndarray]
) -> np.ndarray:
    """``errors`` has those of the `ERRORS` that the fit has, over (cell, group)."""
    from scipy.special import ndtri, stdtrit

    widening = ndtri((1 + level) / 2)
    if "n_obs" in errors:
        # From the error within the sample to the half-width for a new day.
        n, parameters = errors["n_obs"], errors["n_parameters"]
        freedom = np.where(n > parameters, n - parameters, np.nan)
        widening = stdtrit(freedom, (1 + level) / 2) * np.sqrt((n + parameters) / freedom)
    days, h0 = tile.spec.days, tile["h0"]

    def each_day(names: Sequence[str]) -> np.ndarray:
        halves = np.stack([widening * errors[name] for name in names], 2)
        return halves[:, days.group if halves.shape[1] > 1 else 0, days.season]

    if not errors.keys() >= SKY_SPREADS.keys():
        return each_day(list(SEASON_SPREADS)) * h0
    dull, mixed, clear = map(each_day, np.reshape(list(SKY_SPREADS), (3, -1)).tolist())
    is_dull, _, is_clear = residuals.skies(estimate / np.maximum(h0, 1e-9))
    return (mixed + is_dull * (dull - mixed) + is_clear * (clear - mixed)) * h0


def transfer_error(
    tile: Tile, model: Model, coefficients: Sequence[np.ndarray], errors: np.ndarray
) -> np.ndarray:
    """The root of the sum of squares of what some ``errors`` (row, coefficient) do to estimates."""
    # A term that no cell uses is not read.
    read = [term in tile.spec.sources for term in model.terms]
    terms = [tile.full(tile[term]) for term, has in zip(model.terms, read, strict=True) if has]
    if model.curve is None:
        changes = np.tensordot(errors[:, read], np.nan_to_num(np.stack(terms), copy=False), 1)
    else:
        daily = np.array([tile.full(evaluation.each_day(tile, each)) for each in coefficients])
        moved = [model.evaluate(list(daily + _NUDGE * row[:, None, None]), terms) for row in errors]
        changes = np.nan_to_num(np.array(moved) - model.evaluate(list(daily), terms)) / _NUDGE
    return np.linalg.norm(changes, axis=0) * (tile["h0"] if model.target == "clearness" else 1)


def around(tile: Tile, estimate: np.ndarray, half: np.ndarray) -> list[np.ndarray]:
    return [evaluation.bounded(tile, estimate - half), evaluation.bounded(tile, estimate + half)]


# The attributes of an interpolated fit. The first holds the `SPREADS` of its network on new days.
# The second holds the rows of a matrix R, one after the other. R'R is the mean outer product of the
# coefficients' errors at stations that were left out.
_SPREADS_ATTR, _TRANSFER_ATTR = "network_spreads", "leave_one_out_errors"

_FEWEST_STATIONS = 3


def check_level(level: object) -> None:
    if not (isinstance(level, Real) and 0 < float(level) < 1):
        raise SolarError(f"level is a probability between 0 and 1, such as 0.9, and not {level!r}.")


def is_measured(fit: xr.Dataset) -> bool:
    """Whether the fit has the errors that it met at its own stations."""
    return all(name in fit for name in ("n_obs", "n_parameters", *SEASON_SPREADS))


def is_possible(fit: xr.Dataset) -> bool:
    return is_measured(fit) or fit.attrs.keys() >= {_SPREADS_ATTR, _TRANSFER_ATTR}


def network_attrs(fit: xr.Dataset, left_out: np.ndarray) -> dict[str, np.ndarray]:
    """From the errors (station, coefficient) of leaving each station out, if there are enough."""
    left_out = left_out[np.isfinite(left_out).all(1)]
    if len(left_out) < _FEWEST_STATIONS:
        return {}
    _, root = np.linalg.qr(left_out / np.sqrt(len(left_out)))
    n, parameters = fit["n_obs"], fit["n_parameters"]
    widening = (n + parameters) / (n - parameters).clip(min=1)
    squares = [float((fit[name] ** 2 * widening).mean()) for name in SPREADS if name in fit]
    return {_SPREADS_ATTR: np.sqrt(squares), _TRANSFER_ATTR: root.astype("f4").ravel()}


def _at_stations(
    level: float, names: Sequence[str], tile: Tile, estimate: np.ndarray, *values: np.ndarray
) -> list[np.ndarray]:
    half = half_width(tile, level, estimate, dict(zip(names, values, strict=True)))
    return around(tile, estimate, half)


def _elsewhere(
    level: float,
    model: Model,
    spreads: np.ndarray,
    transfer: np.ndarray,
    tile: Tile,
    estimate: np.ndarray,
    *coefficients: np.ndarray,
) -> list[np.ndarray]:
    from scipy.special import ndtri

    errors = dict(zip(SPREADS, np.reshape(spreads, (-1, 1, 1)), strict=False))
    half = half_width(tile, level, estimate, errors)
    further = ndtri((1 + level) / 2) * transfer_error(tile, model, coefficients, transfer)
    return around(tile, estimate, np.hypot(half, further))


def bounds(
    data: Data, used: FitRecord, fit: xr.Dataset, level: float, *, may_be_sparse: bool = False
) -> list[xr.Variable]:
    """The lower and the upper bound."""
    if is_measured(fit):
        further = [name for name in ERRORS if name in fit]
        finish = partial(_at_stations, level, further)
    elif is_possible(fit):
        model, further = used.model, list(used.model.coefficients if used.model.curve else ())
        transfer = np.reshape(fit.attrs[_TRANSFER_ATTR], (-1, len(model.coefficients)))
        finish = partial(_elsewhere, level, model, fit.attrs[_SPREADS_ATTR], transfer.astype(float))
    else:
        raise FitError(
            "An interval needs the errors measured at each station, and this fit has none. Use a "
            "fit that ds.solar.fit() made. After interpolate(), that fit must have had "
            f"{_FEWEST_STATIONS} stations or more, and have been in memory: "
            "fit.compute().solar.interpolate(places)."
        )
    return estimators.estimates(
        data, used, fit, finish=finish, further=further, count=2, may_be_sparse=may_be_sparse
    )


def described(found: Sequence[xr.Variable], level: float, origin: str) -> dict[str, xr.Variable]:
    """The variables ``lower`` and ``upper``."""
    return {
        name: labelling.with_attrs(
            bound,
            f"{name} bound of the {100 * level:g} % prediction interval",
            RADIATION_UNITS,
            **{roles.ESTIMATED: origin},
        )
        for name, bound in zip(("lower", "upper"), found, strict=True)
    }
