"""Apply the worldwide model to a Dataset, and say which inputs it used and what was unfamiliar."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xsolar.catalogue import registry
from xsolar.catalogue.worldwide import model, weather
from xsolar.catalogue.worldwide.weather import BITS, input_names, input_sets_within
from xsolar.engine import bridge, planning
from xsolar.engine.tile import Tile
from xsolar.errors import OneWarning, listing, warn
from xsolar.inputs.selection import Data, Selection, Settings
from xsolar.results import labelling
from xsolar.workflows import diagnosis
from xsolar.workflows.predict import bias_adjustment

#: The bit of ``inputs`` for a step that is unlike the training records.
UNFAMILIAR = model.EVERY_INPUT + 1


class Applied(NamedTuple):
    #: The estimate, or the two bounds of an interval.
    radiation: Sequence[xr.Variable]
    #: The flag variable ``inputs``.
    inputs: xr.Variable
    attrs: dict[str, Any]


def shifts(selection: Selection, input_sets: Sequence[int]) -> list[xr.Variable]:
    """What keeps each record at one level, or nothing if its inputs cannot change."""
    if len(input_sets) <= 2 or selection.data.time.step == "climatology":
        return []
    passes = bias_adjustment.InputCounts(input_sets), bias_adjustment.Comparison(input_sets)
    cost = bridge.Cost(columns=bias_adjustment.COLUMNS)
    unaudited = replace(selection, audited=False)
    return [bridge.reduce(unaudited, passes, planning.grouped(selection), cost)["shifts"]]


def _warn(radiation: np.ndarray, out_of_range: np.ndarray) -> np.ndarray:
    if count := np.count_nonzero(out_of_range):
        causes = listing(
            weather.describe_out_of_range(np.bitwise_or.reduce(out_of_range, axis=None))
        )
        warn(
            f"{count} of the worldwide model's estimates are for weather or places unlike those it "
            f"was trained on: {causes}. They are bounded, but may be far off. Check the units of "
            "these inputs, or fit a model to local measurements."
        )
    return radiation


def warned(radiation: xr.Variable, out_of_range: xr.Variable) -> xr.Variable:
    """The same radiation. It warns of `out_of_range` now or, if it is lazy, when it is computed."""
    return xr.apply_ufunc(
        _warn, radiation, out_of_range, dask="parallelized", output_dtypes=[float]
    )


def _evaluate(
    input_sets: Sequence[int], level: float | None, tile: Tile, *shifts: np.ndarray
) -> list[np.ndarray]:
    found, out_of_range = bias_adjustment.estimate(tile, input_sets, *shifts)
    clearness = [found.clearness] if level is None else found.interval(level)
    radiation = [bias_adjustment.radiation(tile, each) for each in clearness]
    return [*radiation, found.input_set | (out_of_range > 0) * np.int8(UNFAMILIAR), out_of_range]


def apply(
    data: Data, settings: Settings, level: float | None = None, *, may_be_sparse: bool = False
) -> Applied:
    """The estimate or, given a ``level``, the bounds of its interval."""
    with OneWarning():
        selection = data.select(["h0", model.TERM.name], settings, f"Predicting with {model.NAME}")
        data.warn_of_near_misses()
        available = registry.worldwide_input_set(data.has)
        input_sets = input_sets_within(available)
        *radiation, inputs, out_of_range = bridge.transform(
            selection,
            partial(_evaluate, input_sets, level),
            [*[float] * (1 if level is None else 2), np.int8, np.int8],
            parameters=shifts(selection, input_sets),
            columns=bias_adjustment.COLUMNS,
        )
        radiation = [warned(each, out_of_range) for each in radiation]
        if not may_be_sparse:
            diagnosis.warn_if_mostly_missing(radiation[0], selection)
    version: dict[str, Any] = {model.VERSION_ATTR: model.VERSION}
    flags = labelling.with_attrs(
        inputs,
        "inputs of the estimate",
        flag_masks=np.array([*BITS.values(), UNFAMILIAR], np.int8),
        flag_meanings=" ".join([*BITS, "unlike_training"]),
        **version,
    )
    attrs = {"inputs": " ".join(input_names(available)), **version}
    return Applied(radiation, flags, attrs)
