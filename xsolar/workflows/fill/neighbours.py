"""Improve a filled series with the same day's measurements at nearby stations."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import xarray as xr

from xsolar.engine import bridge, network, periods
from xsolar.engine.network import StationNetwork
from xsolar.inputs.selection import Selection
from xsolar.inputs.time.time_axis import TimeAxis
from xsolar.numerics.nanops import zero_outside
from xsolar.workflows.check import logger
from xsolar.workflows.fill import neighbour_regression
from xsolar.workflows.fill.neighbour_regression import Target
from xsolar.workflows.fill.series import MEASURED, FilledSeries, Origin

#: How many of the nearest stations each station looks at.
_COUNT = 8

#: For windows of so many days, the mean and the rms of a station's errors, in standard errors,
#: beyond which its measurements are no longer trusted to help its neighbours.
_LIMITS_OF_TRUST = {1: (6.0, 6.0), 15: (1.4, 2.0), 45: (0.85, 1.45)}

#: Below this H0 in MJ m-2 d-1, the errors of clearness grow as 1/√H0.
_BRIGHT_H0 = 30.0


def find_network(selection: Selection) -> StationNetwork | None:
    """Return the stations, if the Dataset holds their daily series and has no further dimension."""
    data = selection.data
    stations = network.find(data) if data.time.step == "daily" else None
    dims = bridge.all_sizes(selection.variables.values()).keys()
    return stations if stations and dims == {stations.dim, data.time.dim} else None


class _WindowSums:
    """Sums finite values over (station, day) in centred windows, cut short at the ends."""

    def __init__(self, values: np.ndarray) -> None:
        self._margin = margin = max(_LIMITS_OF_TRUST) // 2 + 1
        self._days = values.shape[1]
        self._cumulative = np.pad(values, [(0, 0), (margin, margin)]).cumsum(1, dtype=float)

    def over(self, width: int) -> np.ndarray:
        """Return the sums over an odd number of days, at most the longest in `_LIMITS_OF_TRUST`."""
        after = self._cumulative[:, self._margin + width // 2 :]
        before = self._cumulative[:, self._margin - width // 2 - 1 :]
        return after[:, : self._days] - before[:, : self._days]


def _trusted_clearness(*arrays: np.ndarray) -> list[np.ndarray]:
    """Return the measured clearness, with NaN where it is stuck or far from the own estimate.

    The arguments are the fields of `Target`, over (station, day) with every date in order.
    """
    from scipy.ndimage import maximum_filter1d

    target = Target(*arrays)
    clearness = target.measured / target.h0
    # The variance is that of bright seasons. Under a low sun, clearness errs by more.
    brightness = np.sqrt(np.minimum(target.h0 / _BRIGHT_H0, 1))
    z_score = brightness * (clearness - target.clearness) / np.sqrt(target.variance + 1e-4)
    trusted = ~logger.stuck(target.measured)
    known = np.isfinite(z_score)
    z_score = zero_outside(known, z_score)
    counts, sums, squares = map(_WindowSums, (known, z_score, z_score**2))
    for days, (most_mean, most_rms) in _LIMITS_OF_TRUST.items():
        count = counts.over(days)
        fails = (abs(sums.over(days)) > most_mean * count) | (
            squares.over(days) > most_rms**2 * count
        )
        # Every day of a window that fails is dropped, and not only its middle.
        stations = fails.any(1)
        trusted[stations] &= ~maximum_filter1d(fails[stations], days)
    return [np.where(trusted, clearness, np.nan)]


def improve(
    series: FilledSeries,
    chain_outputs: Mapping[str, xr.Variable],
    stations: StationNetwork,
    time: TimeAxis,
    level: float | None,
) -> FilledSeries:
    """Replace the estimates in a series wherever neighbours give better ones.

    ``chain_outputs`` holds what the chain of models gave for each station alone: ``radiation``,
    and the other fields of `Target`. ``level`` is that of the bounds, if any.
    """
    measured = chain_outputs["radiation"].where(series.source == MEASURED)
    targets = [measured, *(chain_outputs[name] for name in Target._fields[1:])]
    (trusted,) = periods.each_record(_trusted_clearness, targets, time, [np.float32])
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
