"""Which model to recommend at one station, judged by errors on values that were held out."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from xsolar.catalogue.records import Model
from xsolar.inputs.selection import Data
from xsolar.inputs.time.time_axis import TimeAxis

#: With fewer measurements, chance would pick the winner.
FEWEST_VALUES = 10

#: Errors that lie within this share of the lowest count as equal.
TOLERANCE = 0.02

_FEWEST_FOR_HALVES = 60


class Ranking(NamedTuple):
    """The models of one station in order of their held-out error, and the one to recommend."""

    #: The result of `compare`, and its rows for the models that were scored, best first.
    comparison: xr.Dataset
    scores: pd.DataFrame
    #: How values were held out: "year", "forward" or "loo".
    cv: str
    recommended: str
    #: The best of the models that fit a few coefficients, and so can be written down.
    written: str | None
    #: How many calendar months have a measurement, or are in polar night.
    months: int

    @property
    def leading(self) -> list[str]:
        """Up to four models: those recommended, the classic one, and then the best."""
        classic = [name for name in self.scores.index if name == "angstrom_prescott"]
        names = [self.recommended, self.written, *classic, *self.scores.index]
        return list(dict.fromkeys(filter(None, names)))[:4]


def _validation(time: TimeAxis, measured: np.ndarray, dark: np.ndarray) -> str:
    """Choose the strictest cross-validation that leaves enough to fit, from masks of the steps."""
    count, daily = np.count_nonzero(measured), time.step == "daily"
    if time.step != "climatology":
        per_year = np.bincount(time.groups("year").codes[measured])
        year = (365 if daily else 12) * (1 - dark.mean())
        if count >= 1.5 * year and per_year.max() <= 0.7 * count:
            return "year"
    # Neighbouring days are alike, so a day that is held out alone is too easy to estimate.
    return "forward" if daily and count >= _FEWEST_FOR_HALVES else "loo"


def _simplest(scores: pd.DataFrame, models: Mapping[str, Model]) -> str:
    """Name the model with the fewest coefficients, among those with nearly the lowest error."""
    near = scores.index[scores["rmse"] <= (1 + TOLERANCE) * scores["rmse"].min()]
    return min(near, key=lambda name: len(models[name].coefficients))


def _period(time: TimeAxis, measured: np.ndarray, cv: str) -> np.ndarray:
    """Return the indices of the steps to compare on, in order: those of the measured period."""
    order = time.index.argsort()
    good = np.flatnonzero(measured[order])
    period = order[good[0] : good[-1] + 1]
    # A long gap would leave one half nearly empty, or make too many folds.
    return period if cv == "year" or good.size > 0.8 * period.size else order[good]


def choose(
    ds: xr.Dataset, named: Sequence[Model] | None, models: Mapping[str, Model]
) -> Ranking | None:
    """Rank the ``named`` models, or all. Return None if too little was measured to test any."""
    data = Data(ds)
    if not (models and data.has("radiation")):
        return None
    measured = ds.solar.clearness_index().notnull().to_numpy()
    if np.count_nonzero(measured) < FEWEST_VALUES:
        return None
    if data.time.step != "climatology":  # scattered days would no longer say that they are days
        ds = ds.solar.declare(time_step=data.time.step)
    dark = ds.solar.h0().to_numpy() == 0
    first = _validation(data.time, measured, dark)
    # The inputs may cover only a part of the measured period, and then a less strict test is tried.
    for cv in dict.fromkeys((first, "forward" if first == "year" else first, "loo")):
        steps = _period(data.time, measured, cv)
        if cv == "loo" and steps.size > 1000:
            break
        comparison = ds.isel({data.time.dim: steps}).solar.compare(named, cv=cv)
        table = comparison.drop_vars("best").solar.to_dataframe().set_index("model")
        scores = table.dropna(subset="rank").sort_values("rank")
        if len(scores) and scores["n_obs"].max() >= FEWEST_VALUES * (0.5 if cv == "forward" else 1):
            short = [
                n
                for n in scores.index
                if models[n].coefficients and models[n].readable_coefficients
            ]
            written = _simplest(scores.loc[short], models) if short else None
            months = np.unique(data.time.month[measured | dark]).size
            return Ranking(comparison, scores, cv, _simplest(scores, models), written, months)
    return None
