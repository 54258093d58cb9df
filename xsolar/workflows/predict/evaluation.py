"""Apply a model's coefficients: to a tile with `estimate`, and to a whole Dataset with `apply`."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import xarray as xr

from xsolar.catalogue import registry
from xsolar.catalogue.records import Model
from xsolar.engine import bridge
from xsolar.engine.bridge import GROUP
from xsolar.engine.tile import Tile, Unused
from xsolar.errors import InputError, OneWarning, warn
from xsolar.inputs.selection import Data, normalise
from xsolar.inputs.time.time_axis import Groups
from xsolar.numerics.samples import GOOD
from xsolar.results import alignment
from xsolar.results.fit_format import FitRecord
from xsolar.workflows import diagnosis


def each_day(tile: Tile, parameter: np.ndarray) -> np.ndarray:
    """Expand a parameter over (cell, group) to (cell, day). A single group keeps one column."""
    return parameter if parameter.shape[1] == 1 else parameter[:, tile.spec.days.group]


def _unused_channels(tile: Tile, model: Model, coefficients: Sequence[np.ndarray]) -> Unused:
    """Return, by channel, the cells at which all the terms that need it have coefficients of 0."""
    if model.curve is not None or np.all(np.hstack(coefficients)):
        return {}
    unused: dict[str, np.ndarray] = {}
    for term, coefficient in zip(model.terms, coefficients, strict=True):
        zero = (coefficient == 0).all(1)
        for channel in tile.spec.sources[term]:
            unused[channel] = unused.get(channel, True) & zero
    return {channel: cells for channel, cells in unused.items() if cells.any()}


def clip_to_h0(tile: Tile, radiation: np.ndarray) -> np.ndarray:
    """Clip radiation over (cell, day) to 0…H0. NaN stays NaN.

    Without screening nothing is clipped, but polar night is still set to 0.
    """
    h0 = tile["h0"]
    if tile.spec.screen:
        return np.minimum(radiation.clip(0, np.inf), h0)
    # Multiplying by 0 keeps NaN, and adding 0.0 turns −0.0 into 0.0.
    return np.where(h0 == 0, 0 * radiation + 0.0, radiation)


def _left_hand_side(
    tile: Tile, model: Model, coefficients: list[np.ndarray], unused: Unused
) -> np.ndarray:
    """Return the model's clearness or radiation, from coefficients over (cell, day or 1)."""
    if model.curve is not None or {c.shape for c in coefficients} != {(tile.shape[0], 1)}:
        return model.evaluate(coefficients, tile.terms(model.terms, unused))
    # Where the coefficients hold on all days, one kernel multiplies and adds the stored factors.
    spec, total = tile.spec, np.empty(tile.shape)
    factors = [factor for term in model.terms for factor in spec.factors[term]]
    tile.stack(factors, tile.required(model.terms, unused))
    columns = np.array([spec.columns[term] for term in model.terms])
    tile.kernels.combine(tile.rows, columns, np.hstack(coefficients), total)
    return total


def estimate(
    tile: Tile, model: Model, coefficients: Sequence[np.ndarray], wanted: np.ndarray | bool = True
) -> np.ndarray:
    """Return a model's radiation over (cell, day), in MJ m-2 d-1 and within 0…H0.

    Parameters
    ----------
    tile
        The inputs. A day on which one that the model needs is not good gets NaN.
    model
        The model.
    coefficients
        One array over (cell, group) for each of the model's coefficients.
    wanted
        A mask over (cell, day). The other days get NaN, unless they are in polar night.
    """
    h0, daily = tile["h0"], [each_day(tile, coefficient) for coefficient in coefficients]
    unused = _unused_channels(tile, model, coefficients)
    good = (tile.grade(model.terms, unused) == GOOD) & wanted
    value = _left_hand_side(tile, model, daily, unused) if good.any() else np.full((1, 1), np.nan)
    value = value * h0 if model.target == "clearness" else value
    value = np.where(good & np.isfinite(value), value, np.nan)
    if (dark := h0 == 0).any():
        # Polar night is 0 whatever the inputs, but NaN where the fit failed and is NaN itself.
        value = np.where(dark, 0 * sum(daily) + 0.0, value)
    return clip_to_h0(tile, value)


class Finish(NamedTuple):
    """A last step that turns each tile's estimate into other results, such as two bounds."""

    #: ``function(tile, estimate, *values)`` returns so many ``results`` over (cell, day).
    function: Callable[..., Sequence[np.ndarray]]
    results: int
    #: The variables of the fit that the function gets as ``values``, over (cell, group).
    variables: Sequence[str]


def _warn_of_other_data(data: Data, record: FitRecord) -> None:
    """Warn if the Dataset has another time step, or other units, than the fit was made on."""
    if record.time_step and (record.time_step == "daily") != (data.time.step == "daily"):
        warn(
            f"The fit was made on {record.time_step} data, and this Dataset is {data.time.step}. "
            "Coefficients depend on the time step: fit at the step at which you predict."
        )
    for term, units in data.variable_units(record.model.terms).items():
        if record.variable_units.get(term, units) != units:
            warn(
                f"{registry.label(term)!r} is in {units!r}, and the fit saw it in "
                f"{record.variable_units[term]!r}. Your own variables are not converted: do so "
                "first."
            )


def _align_fit(
    data: Data, record: FitRecord, fit: xr.Dataset, names: list[str]
) -> tuple[xr.Dataset, Groups]:
    """Put the named variables of a fit on the Dataset's cells.

    If the fit was made by month or season, that dimension becomes `GROUP`. The second result tells
    which group each of the Dataset's steps is in.
    """
    # A model without coefficients still has its stations checked, by way of the status.
    fit = normalise(fit)[names or [name for name in ["status"] if name in fit]]
    by = next((dim for dim in ("month", "season", record.by) if dim in fit.dims), None)
    # A fit by year says nothing of other years, and the Dataset's own dimension is no grouping.
    if by == "year" or (by in data.ds.dims and by != data.time.dim):
        by = None
    fit, groups = alignment.line_up(fit, data.ds, "fit", own=[by]), data.time.groups(by)
    if by is not None:
        labels = xr.Dataset(coords={by: groups.labels})
        fit = alignment.line_up(fit, labels, "fit", own=set(fit.dims) - {by})
        fit = fit.rename_dims({by: GROUP})
    return fit, groups


def _raise_unless_zero(error: InputError, coefficient: np.ndarray) -> np.ndarray:
    """Return a chunk of a coefficient if it holds only 0 and NaN, and otherwise raise the error."""
    if np.nan_to_num(coefficient).any():
        raise error
    return coefficient


def _drop_unused_terms(
    data: Data, model: Model, fit: xr.Dataset, purpose: str
) -> tuple[Model, xr.Dataset]:
    """Drop a linear model's terms whose coefficient is 0 everywhere, so that none is needed.

    Lazy coefficients are not known yet. So a term that the Dataset lacks is dropped, and the fit
    that is returned raises, when it is computed, if that term turns out to be needed.
    """
    if model.curve is not None:
        return model, fit
    kept, checks = {}, []
    for term, name in zip(model.terms, model.coefficients, strict=True):
        if fit[name].chunks is None:
            if np.nan_to_num(fit.variables[name].data).any():
                kept[name] = term
            continue
        try:
            data.require([term], purpose)
            kept[name] = term
        except InputError as error:
            check = partial(_raise_unless_zero, error)
            checks.append(
                xr.apply_ufunc(check, fit[name], dask="parallelized", output_dtypes=[float])
            )
    if not kept:
        return model, fit
    if checks:
        # Adding the checked zeros to a coefficient that is used makes dask run the checks.
        first = next(iter(kept))
        fit = fit.assign({first: sum(checks, fit[first])})
    return replace(model, terms=tuple(kept.values()), coefficients=tuple(kept)), fit


def _on_tile(
    model: Model, finish: Finish | None, tile: Tile, *parameters: np.ndarray
) -> Sequence[np.ndarray]:
    """Estimate on a tile. The ``parameters`` are the coefficients, then what ``finish`` takes."""
    size = len(model.coefficients)
    radiation = estimate(tile, model, parameters[:size])
    return finish.function(tile, radiation, *parameters[size:]) if finish else [radiation]


def apply(
    data: Data,
    record: FitRecord,
    fit: xr.Dataset,
    may_be_sparse: bool = False,
    finish: Finish | None = None,
) -> list[xr.Variable]:
    """Estimate a Dataset's radiation from coefficients, or what ``finish`` makes of that.

    ``fit`` holds the coefficients of ``record.model``. Unless the result ``may_be_sparse``, a
    warning says why if most of it is NaN.
    """
    purpose, further = f"Predicting with {record.model.name}", finish.variables if finish else ()
    with OneWarning():
        _warn_of_other_data(data, record)
        fit, groups = _align_fit(data, record, fit, [*record.model.coefficients, *further])
        model, fit = _drop_unused_terms(data, record.model, fit, purpose)
        selection = data.select(["h0", *model.terms], record.settings, purpose)
        parameters = [fit.variables[name].astype(float) for name in (*model.coefficients, *further)]
        results = bridge.transform(
            selection,
            partial(_on_tile, model, finish),
            [float] * (finish.results if finish else 1),
            parameters=parameters,
            groups=groups,
            columns=len(model.terms),
            sweeps=len(model.terms),
        )
        if not may_be_sparse:
            diagnosis.warn_if_mostly_missing(results[0], selection, parameters)
    return results
