"""Improve a filled series with the same day's measurements at nearby stations."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import xarray as xr

from xsolar.engine import bridge, network, periods
from xsolar.engine.network import StationNetwork
from xsolar.inputs.selection import Selection
from xsolar.inputs.time.time_axis import TimeAxis
from xsolar.workflows.fill import neighbour_regression
from xsolar.workflows.fill.series import MEASURED, Origin, Series

#: How many of the nearest stations each station looks at.
_COUNT = 8


def find_network(selection: Selection) -> StationNetwork | None:
    """Return the stations, if the Dataset holds their daily series and has no further dimension."""
    data = selection.data
    stations = network.find(data) if data.time.step == "daily" else None
    dims = bridge.all_sizes(selection.variables.values()).keys()
    return stations if stations and dims == {stations.dim, data.time.dim} else None


def improve(
    series: Series,
    chain_outputs: Mapping[str, xr.Variable],
    stations: StationNetwork,
    time: TimeAxis,
    level: float | None,
) -> Series:
    """Replace the estimates in a series wherever neighbours give better ones.

    ``chain_outputs`` holds what the chain of models gave for each station alone: ``radiation``,
    and the other fields of `neighbour_regression.Target`. ``level`` is that of the bounds, if any.
    """
    measured = chain_outputs["radiation"].where(series.source == MEASURED)
    targets = [measured, *(chain_outputs[name] for name in neighbour_regression.Target._fields[1:])]
    (trusted,) = periods.each_record(
        neighbour_regression.trusted_clearness, targets, time, [np.float32]
    )
    donors = trusted.count([time.dim]) >= neighbour_regression.LEAST_DAYS
    estimate, *bounds = network.with_neighbours(
        partial(neighbour_regression.estimate, time.season[network.date_order(time)], level),
        targets,
        [trusted, chain_outputs["clearness"], chain_outputs["usual"]],
        stations,
        network.neighbours(stations, donors, _COUNT),
        time,
        results=1 if level is None else 3,
    )
    return series.overlay(Origin("neighbours"), series.source != MEASURED, estimate, bounds)
