"""Apply the worldwide model to a Dataset, and say which inputs it used and what was unfamiliar."""

import re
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
from xsolar.workflows.predict.background import use as background

#: The bit of the flag ``inputs`` that marks a step unlike the training records.
UNFAMILIAR = model.EVERY_INPUT + 1
#: The bit that marks a step in which a background had a part.
BACKGROUND = 2 * UNFAMILIAR


_MODELLED = re.compile(r"\b(ERA-?5|ERA-Interim|MERRA|CMIP|CORDEX)|(?i:reanalysis)")

_GRIDDED = (
    "Gridded temperatures and rain look cloudier than a station's. From ERA5's, the level of the "
    "worldwide estimate was 9 to 29 % too low, which its interval does not allow for. A "
    "satellite's climatology corrects that: ds.solar.with_background(source, weight=1)."
)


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


def _is_gridded(data: Data) -> bool:
    """Tell whether a Dataset lies on a grid, or says that it was taken from a model's."""
    if any(_MODELLED.search(str(text)) for text in data.ds.attrs.values()):
        return True
    positions = (data.variable_name(role) for role in ("latitude", "longitude"))
    return len({dim for name in positions if name is not None for dim in data.ds[name].dims}) > 1


def caveats(data: Data) -> dict[str, str]:
    """Return the attributes that name an estimate's background, or say what lacking one costs."""
    if attrs := background.attrs(data):
        return attrs
    if data.has("sunshine_fraction") or not _is_gridded(data):
        return {}
    return {"comment": _GRIDDED}


def _on_tile(
    version: int, input_sets: Sequence[int], level: float | None, tile: Tile, *shifts: np.ndarray
) -> list[np.ndarray]:
    """Return the estimate or its two bounds, the flag ``inputs``, and the bits out of range."""
    estimate, out_of_range = bias_adjustment.estimate(tile, input_sets, *shifts, version=version)
    inputs = estimate.input_set | (out_of_range > 0) * np.int8(UNFAMILIAR)
    if background.is_on(tile):
        estimate, used = background.compare(tile, estimate).result()
        inputs |= used * np.int8(BACKGROUND)
    clearness = [estimate.clearness] if level is None else estimate.interval(level)
    radiation = [bias_adjustment.radiation(tile, values) for values in clearness]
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
        blended = background.roles_of(data)
        names = ["h0", model.TERM.name, *blended]
        selection = data.select(names, settings, f"Predicting with {model.NAME}")
        data.warn_of_near_misses()
        available = registry.worldwide_input_set(data.has)
        input_sets = input_sets_within(available)
        *radiation, inputs, out_of_range = bridge.transform(
            selection,
            partial(_on_tile, version, input_sets, level),
            [*[float] * (1 if level is None else 2), np.int8, np.int8],
            parameters=find_shifts(selection, input_sets),
            whole=bool(blended),
            columns=bias_adjustment.COLUMNS,
        )
        radiation = [warn_of_unfamiliar(values, out_of_range) for values in radiation]
        if blended and (chunks := bridge.chunk_sizes(selection.variables.values())):
            inputs, *radiation = (values.chunk(chunks) for values in (inputs, *radiation))
        if not may_be_sparse:
            diagnosis.warn_if_mostly_missing(radiation[0], selection)
    made_with: dict[str, Any] = {model.VERSION_ATTR: version}
    bits = BITS | {"unlike_training": UNFAMILIAR} | ({"background": BACKGROUND} if blended else {})
    flags = labelling.with_attrs(
        inputs,
        "inputs of the estimate",
        flag_masks=np.array(list(bits.values()), np.int8),
        flag_meanings=" ".join(bits),
        **made_with,
    )
    used = " ".join([*input_names(available), *(["background"] if blended else [])])
    return radiation, {"inputs": flags}, {"inputs": used, **made_with, **caveats(data)}
