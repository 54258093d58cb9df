"""Apply the worldwide model to a Dataset, and say which inputs it used and what was unfamiliar."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xsolar.catalogue import registry
from xsolar.catalogue.worldwide import model, weather
from xsolar.catalogue.worldwide.weather import BITS, input_names, input_sets_within
from xsolar.engine import bridge, lazy_warnings, planning
from xsolar.engine.tile import Tile
from xsolar.errors import OneWarning, listing
from xsolar.inputs.selection import Data, Selection
from xsolar.results import labelling
from xsolar.results.fit_format import FitRecord
from xsolar.workflows import diagnosis
from xsolar.workflows.predict import bias_adjustment

#: The bit of the flag ``inputs`` that marks a step unlike the training records.
UNFAMILIAR = model.EVERY_INPUT + 1


def find_shifts(selection: Selection, input_sets: Sequence[int]) -> list[xr.Variable]:
    """Return the shifts of `bias_adjustment`, as a list of parameters for a transform.

    The list is empty if the inputs cannot change within a record: where the only ``input_sets``
    are the empty one and one other, or where the steps are the twelve months of a climatology.
    """
    if len(input_sets) <= 2 or selection.data.time.step == "climatology":
        return []
    passes = bias_adjustment.InputCounts(input_sets), bias_adjustment.Comparison(input_sets)
    cost = bridge.Cost(columns=bias_adjustment.COLUMNS)
    unaudited = replace(selection, audited=False)
    return [bridge.reduce(unaudited, passes, planning.grouped(selection), cost)["shifts"]]


def _describe_unfamiliar(out_of_range: np.ndarray) -> str:
    """Word the warning for the bits of `weather.out_of_range`, or return "" if none is set."""
    count = np.count_nonzero(out_of_range)
    if not count:
        return ""
    causes = listing(weather.describe_out_of_range(np.bitwise_or.reduce(out_of_range, axis=None)))
    return (
        f"{count} of the worldwide model's estimates are for weather or places unlike those it "
        f"was trained on: {causes}. They are bounded, but may be far off. Check the units of "
        "these inputs, or fit a model to local measurements."
    )


def warn_of_unfamiliar(radiation: xr.Variable, out_of_range: xr.Variable) -> xr.Variable:
    """Return the radiation, and warn of inputs out of range: now, or when it is computed."""
    return lazy_warnings.attach(radiation, out_of_range, _describe_unfamiliar)


def _on_tile(
    version: int, input_sets: Sequence[int], level: float | None, tile: Tile, *shifts: np.ndarray
) -> list[np.ndarray]:
    """Return the estimate or its two bounds, the flag ``inputs``, and the bits out of range."""
    estimate, out_of_range = bias_adjustment.estimate(tile, input_sets, *shifts, version=version)
    clearness = [estimate.clearness] if level is None else estimate.interval(level)
    radiation = [bias_adjustment.radiation(tile, values) for values in clearness]
    inputs = estimate.input_set | (out_of_range > 0) * np.int8(UNFAMILIAR)
    return [*radiation, inputs, out_of_range]


def apply(
    data: Data, record: FitRecord, level: float | None, may_be_sparse: bool
) -> tuple[list[xr.Variable], dict[str, xr.Variable], dict[str, Any]]:
    """Estimate a Dataset's radiation or, given a ``level``, the two bounds of its interval.

    It also returns the coordinate ``inputs``, which flags the inputs of each step, and attributes.
    Unless the result ``may_be_sparse``, a warning says why if most of it is NaN.
    """
    settings, version = record.settings, model.version_behind(record.model.terms) or model.VERSION
    with OneWarning():
        selection = data.select(["h0", model.TERM.name], settings, f"Predicting with {model.NAME}")
        data.warn_of_near_misses()
        available = registry.worldwide_input_set(data.has)
        input_sets = input_sets_within(available)
        *radiation, inputs, out_of_range = bridge.transform(
            selection,
            partial(_on_tile, version, input_sets, level),
            [*[float] * (1 if level is None else 2), np.int8, np.int8],
            parameters=find_shifts(selection, input_sets),
            columns=bias_adjustment.COLUMNS,
        )
        radiation = [warn_of_unfamiliar(values, out_of_range) for values in radiation]
        if not may_be_sparse:
            diagnosis.warn_if_mostly_missing(radiation[0], selection)
    made_with: dict[str, Any] = {model.VERSION_ATTR: version}
    flags = labelling.with_attrs(
        inputs,
        "inputs of the estimate",
        flag_masks=np.array([*BITS.values(), UNFAMILIAR], np.int8),
        flag_meanings=" ".join([*BITS, "unlike_training"]),
        **made_with,
    )
    return radiation, {"inputs": flags}, {"inputs": " ".join(input_names(available)), **made_with}
