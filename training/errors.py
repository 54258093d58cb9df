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

INPUT_SETS = 2 ** len(INPUTS)

# The last years of a record tell enough, and a handful of steps tells nothing.
_MOST_STEPS, _LEAST_STEPS = 2000, 10


def restricted(station: Station, input_set: int) -> Station | None:
    """Return the record with only the inputs of one set, and radiation only where it has them all.

    It returns None if that leaves too few steps.
    """
    needs = [need for name, bit in BITS.items() if input_set & bit for need in INPUTS[name]]
    if not set(needs) <= set(station.table):
        return None
    table = station.table[["radiation", "h0", "declination", "year_angle", *needs]]
    radiation = table.radiation.where(table[needs].notna().all(axis=1))
    enough = radiation.count() >= _LEAST_STEPS
    return station._replace(table=table.assign(radiation=radiation)) if enough else None


def _summary(table: pd.DataFrame, estimate: ClearnessEstimate) -> HeldOutErrors:
    """Return one station's errors. ``bias`` and ``month`` are left squared, to be averaged."""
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
    """Return, for each input set, the errors' mean over regions of the mean over their stations.

    ``left_out`` holds, by region, the model that was trained without that region.
    """
    rows = {}
    for number, whole in enumerate(stations):
        recent = whole._replace(table=whole.table[-_MOST_STEPS:])
        for input_set in range(1, INPUT_SETS) if whole.region in left_out else ():
            if station := restricted(recent, input_set):
                estimate = left_out[station.region](station.weather)
                rows[input_set, station.region, number] = _summary(station.table, estimate)
    table = pd.DataFrame(rows.values(), pd.MultiIndex.from_tuples(rows))
    means = table.groupby(level=[0, 1]).mean().groupby(level=0).mean().reindex(range(INPUT_SETS))
    means[["bias", "month"]] **= 0.5
    return HeldOutErrors(*means.to_numpy(np.float32).T)
