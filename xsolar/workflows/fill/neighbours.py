"""Improve a filled series with the same day's measurements at nearby stations."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import xarray as xr

from xsolar.engine import bridge, records
from xsolar.engine.records import StationNetwork
from xsolar.inputs.selection import Selection
from xsolar.inputs.time.time_axis import TimeAxis
from xsolar.workflows.fill import neighbour_regression
from xsolar.workflows.fill.series import MEASURED, Series

NAME = "neighbours"

_COUNT = 8


def stations(selection: Selection) -> StationNetwork | None:
    """The network, if the Dataset is one of daily series and has no further dimension."""
    data, dims = selection.data, bridge.all_sizes(selection.variables.values())
    found = records.find(data) if data.time.step == "daily" else None
    return found if found and dims.keys() == {found.dim, data.time.dim} else None


def improved(
    series: Series,
    climbed: Mapping[str, xr.Variable],
    among: StationNetwork,
    time: TimeAxis,
    level: float | None,
) -> Series:
    """``climbed`` has the outputs of `climbing.climb`."""
    measured = climbed["radiation"].where(series.source == MEASURED)
    own = [measured, *(climbed[name] for name in neighbour_regression.Target._fields[1:])]
    (trusted,) = records.each_record(
        neighbour_regression.trusted_clearness, own, time, [np.float32]
    )
    enough = trusted.count([time.dim]) >= neighbour_regression.LEAST_DAYS
    estimate, *bounds = records.with_neighbours(
        partial(neighbour_regression.estimate, time.season, level),
        own,
        [trusted, climbed["clearness"], climbed["usual"]],
        among,
        records.neighbours(among, enough, _COUNT),
        results=1 if level is None else 3,
    )
    return series.overlaid(NAME, series.source != MEASURED, estimate, bounds)
