"""Measure the errors that the weights carry along, on regions that were left out of training."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from training.stations import Station
from xsolar.catalogue.worldwide.trained_model import (
    CEILING,
    ClearnessEstimate,
    HeldOutErrors,
    TrainedModel,
)
from xsolar.catalogue.worldwide.weather import BITS, INPUTS

MIXES = 2 ** len(INPUTS)

# The last years of a record tell enough, and a handful of steps tells nothing.
_MOST_STEPS, _LEAST_STEPS = 2000, 10


def restricted(station: Station, input_set: int) -> Station | None:
    """The record with just these inputs, and with radiation only where it has them all."""
    needs = [need for name, bit in BITS.items() if input_set & bit for need in INPUTS[name]]
    if not set(needs) <= set(station.table):
        return None
    table = station.table[["radiation", "h0", "declination", "year_angle", *needs]]
    radiation = table.radiation.where(table[needs].notna().all(axis=1))
    enough = radiation.count() >= _LEAST_STEPS
    return station._replace(table=table.assign(radiation=radiation)) if enough else None


def _summary(table: pd.DataFrame, estimate: ClearnessEstimate) -> HeldOutErrors:
    """One station's errors, with squares in place of the two that are rms."""
    score, below, above = estimate.outputs
    measured = np.arctanh((2 * table.radiation / table.h0 / CEILING - 1).clip(-0.999, 0.999))
    distance = np.maximum((score - measured) / np.exp(below), (measured - score) / np.exp(above))
    error = (estimate.clearness * table.h0 - table.radiation) / table.radiation.mean()
    months = error.resample("MS")
    complete = months.count() >= 0.8 * months.size().max()
    return HeldOutErrors(
        widening=distance.quantile(0.9),
        bias=error.mean() ** 2,
        persistence=error.autocorr(),
        month=(months.mean()[complete] ** 2).mean(),
    )


def measure(stations: Sequence[Station], left_out: Mapping[str, TrainedModel]) -> HeldOutErrors:
    """For each mix of inputs, the mean over regions of the mean over their stations."""
    rows = {}
    for number, whole in enumerate(stations):
        recent = whole._replace(table=whole.table[-_MOST_STEPS:])
        for input_set in range(1, MIXES) if whole.region in left_out else ():
            if station := restricted(recent, input_set):
                estimate = left_out[station.region](station.weather)
                rows[input_set, station.region, number] = _summary(station.table, estimate)
    table = pd.DataFrame(rows.values(), pd.MultiIndex.from_tuples(rows))
    means = table.groupby(level=[0, 1]).mean().groupby(level=0).mean().reindex(range(MIXES))
    means[["bias", "month"]] **= 0.5
    return HeldOutErrors(*means.to_numpy(np.float32).T)
