"""A model's estimates on a tile."""

from collections.abc import Sequence

import numpy as np

from xsolar.catalogue.records import Model
from xsolar.engine.tile import Tile, Unused
from xsolar.numerics.samples import GOOD


def each_day(tile: Tile, parameter: np.ndarray) -> np.ndarray:
    """From (cell, group) to (cell, day)."""
    return parameter if parameter.shape[1] == 1 else parameter[:, tile.spec.days.group]


def _unused(tile: Tile, model: Model, coefficients: Sequence[np.ndarray]) -> Unused:
    """The channels that a cell's estimate does not depend on, since their coefficients are 0."""
    if model.curve is not None or np.all(np.hstack(coefficients)):
        return {}
    unused: dict[str, np.ndarray] = {}
    for term, coefficient in zip(model.terms, coefficients, strict=True):
        zero = (coefficient == 0).all(1)
        for channel in tile.spec.sources[term]:
            unused[channel] = unused.get(channel, True) & zero
    return {channel: cells for channel, cells in unused.items() if cells.any()}


def bounded(tile: Tile, radiation: np.ndarray) -> np.ndarray:
    """Within 0…H0, or without screening at least 0 in polar night. NaN stays NaN."""
    h0 = tile["h0"]
    if tile.spec.screen:
        return np.minimum(radiation.clip(0, np.inf), h0)
    return np.where(h0 == 0, 0 * radiation + 0.0, radiation)


def _evaluated(tile: Tile, model: Model, coefficients: list[np.ndarray]) -> np.ndarray:
    """The model's left-hand side."""
    if model.curve is not None or {c.shape for c in coefficients} != {(tile.shape[0], 1)}:
        return model.evaluate(coefficients, [tile[term] for term in model.terms])
    # Where the coefficients hold on all days, no product needs an array of its own.
    spec, total = tile.spec, np.empty(tile.shape)
    tile.stack(factor for term in model.terms for factor in spec.factors[term])
    columns = np.array([spec.columns[term] for term in model.terms])
    tile.kernels.combine(tile.rows, columns, np.hstack(coefficients), total)
    return total


def estimate(
    tile: Tile, model: Model, coefficients: Sequence[np.ndarray], wanted: np.ndarray | bool = True
) -> np.ndarray:
    """Radiation over (cell, day), from coefficients over (cell, group), where it is ``wanted``."""
    h0, daily = tile["h0"], [each_day(tile, coefficient) for coefficient in coefficients]
    unused = _unused(tile, model, coefficients)
    tile.expect(model.terms, unused)
    good = (tile.grade(model.terms, unused) == GOOD) & wanted
    value = _evaluated(tile, model, daily) if good.any() else np.full((1, 1), np.nan)
    value = value * h0 if model.target == "clearness" else value
    value = np.where(good & np.isfinite(value), value, np.nan)
    if (dark := h0 == 0).any():
        # The sun is down whatever the inputs say, but a failed fit estimates nothing.
        value = np.where(dark, 0 * sum(daily) + 0.0, value)
    return bounded(tile, value)
