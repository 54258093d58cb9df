"""Monthly means of the daily values."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xsolar.engine import bridge, periods
from xsolar.engine.bridge import GROUP
from xsolar.engine.tile import Tile
from xsolar.errors import OneWarning
from xsolar.inputs.selection import Data, Settings
from xsolar.inputs.time import time_axis
from xsolar.inputs.time.time_axis import Groups
from xsolar.numerics.samples import DARK
from xsolar.workflows import diagnosis
from xsolar.workflows.resample import output

# Means over months, with radiation, H0 and sunshine on the same days.


Variables = dict[Any, xr.Variable]

_GEOMETRY = ("h0", "day_length")
_SQUARE = "tmax_squared"

# Models divide and subtract within these groups, so each is averaged over one set of steps. The
# first two members that the Dataset has choose the steps, and the companions follow them.
_TOGETHER = (
    (("radiation", "sunshine_fraction", "sunshine"), _GEOMETRY),
    (("tmax", "tmin"), (_SQUARE,)),
)


def _leaders(name: Hashable, present: Sequence[Hashable]) -> list[str]:
    for members, companions in _TOGETHER:
        if name in (*members, *companions):
            return [member for member in members if member in present][:2]
    return []


class _Periods:
    """Runs of steps along the last axis, each of which needs so many values."""

    def __init__(self, period: np.ndarray, needed: np.ndarray) -> None:
        _, self._starts, self._sizes = np.unique(period, return_index=True, return_counts=True)
        self._needed = needed[self._starts]

    def _sum(self, values: np.ndarray, dtype: type = float) -> np.ndarray:
        return np.add.reduceat(values, self._starts, axis=-1, dtype=dtype)

    def chosen(self, *leaders: np.ndarray) -> Any:
        """The steps where all leaders have a value or, if too few, those of the first with enough.

        Where none has enough, there is nothing to keep in step with.
        """
        good, chosen = [np.isfinite(leader) for leader in leaders], np.True_
        for option in reversed([good[0] & good[-1], *good] if good else []):
            enough = (self._sum(option, np.uint16) >= self._needed).repeat(self._sizes, -1)
            chosen = (enough & option) | (~enough & chosen)
        return chosen

    def mean(self, values: np.ndarray, chosen: np.ndarray) -> np.ndarray:
        used = chosen & np.isfinite(values)
        count = self._sum(used, np.uint16)
        return np.where(count >= self._needed, self._sum(np.where(used, values, 0)) / count, np.nan)


def _means(period: np.ndarray, needed: np.ndarray, values: np.ndarray, *leaders: np.ndarray) -> Any:
    """For `periods.reduce`, whose arrays have time first."""
    runs = _Periods(period.ravel(), needed.ravel())
    return runs.mean(values.T, runs.chosen(*(leader.T for leader in leaders))).T


def average(
    variables: Variables,
    dim: Hashable,
    period: np.ndarray,
    needed: np.ndarray,
    wanted: np.ndarray,
    leaders: Mapping[Any, xr.Variable],
) -> Variables:
    """The means of variables over the ``wanted`` periods, in step with their leaders."""

    def mean(name: Hashable) -> xr.Variable:
        beside = [leaders[leader] for leader in _leaders(name, list(leaders))]
        arrays = [xr.Variable(dim, needed), variables[name], *beside]
        return periods.reduce(_means, arrays, dim, period, wanted)

    return {name: mean(name) for name in variables}


def _values(names: Sequence[str], tile: Tile) -> list[np.ndarray]:
    def read(name: str) -> np.ndarray:
        if name == "radiation" and (dark := tile.grade([name]) == DARK).any():
            return np.where(dark, 0, tile[name])  # of no use to a fit, but part of its month
        return tile.full(tile[name])

    return list(map(read, names))


def _monthly_values(min_coverage: float, names: Sequence[str], tile: Tile) -> list[np.ndarray]:
    steps, values = tile.spec.days, dict(zip(names, _values(names, tile), strict=True))
    months = _Periods(steps.group, periods.needed(min_coverage, steps.days_in_month))
    chosen = months.chosen(*(values[leader] for leader in _leaders(names[0], names)))
    return [months.mean(values[name], chosen) for name in names]


def _read(
    data: Data,
    settings: Settings,
    purpose: str,
    function: Callable[..., Any],
    groups: Groups | None = None,
) -> Variables:
    """``function(names, tile)`` for each role, together with those that it keeps in step with."""
    names = list(output.measured(data))
    if data.time.step == "daily":
        if {"radiation", "sunshine", "sunshine_fraction"} & set(names):
            names += [name for name in _GEOMETRY if name not in names and data.has(name)]
        names += [_SQUARE] * ("tmax" in names)
    whole, found = data.select(names, settings, purpose), Variables()
    for leaders in dict.fromkeys(tuple(_leaders(name, names)) or (name,) for name in names):
        some = [name for name in names if (tuple(_leaders(name, names)) or (name,)) == leaders]
        results = bridge.transform(
            data.select(some, settings, purpose),
            partial(function, some),
            [float] * len(some),
            groups=groups,
            by_group=groups is not None,
            sweeps=4 * len(some),
        )
        found |= zip(some, results, strict=True)
    if found and all(diagnosis.is_mostly_missing(variable) for variable in found.values()):
        fix = "A month needs good values on a share min_coverage of its days." * bool(groups)
        diagnosis.warn_if_mostly_missing(found[names[0]], whole, fix=fix)
    return {name: found[name] for name in names}


def months(
    data: Data, settings: Settings, min_coverage: float, purpose: str
) -> tuple[Any, Variables, Variables]:
    """The months, and for each of them the roles and the user's other variables."""
    time, others = data.time, output.carried(data, data.time.dim)
    if time.step != "daily":
        return time.index, _read(data, settings, purpose, _values), others

    month = time.month_number
    wanted = np.arange(month.min(), month.max() + 1)
    groups = Groups(GROUP, *np.unique(month, return_inverse=True))
    found = _read(data, settings, purpose, partial(_monthly_values, min_coverage), groups)
    by_role = {
        name: periods.reindex(means, time.dim, groups.labels, wanted)
        for name, means in found.items()
    }
    needed = periods.needed(min_coverage, time.days_in_month)
    others = average(others, time.dim, month, needed, wanted, {})
    if _SQUARE in by_role:
        others[_SQUARE] = by_role.pop(_SQUARE)
    return time.month_starts(), by_role, others


def dataset(
    data: Data, settings: Settings, step: str, time: xr.Variable, by_role: Variables, own: Variables
) -> xr.Dataset:
    for role in set(_GEOMETRY) & set(by_role):
        by_role[role].attrs |= data.provenance(role, settings)
    if _SQUARE in own and _SQUARE not in data.ds.variables:
        own[_SQUARE].attrs = {"long_name": "square of daily maximum temperature", "units": "degC2"}
    averaged = data.time.step == "daily"
    return output.dataset(data, step, time, by_role, own, old=data.time.dim, averaged=averaged)


# The mean of each calendar month over the years.


def climatology(ds: xr.Dataset, *, min_coverage: float, geometry: str | None) -> xr.Dataset:
    periods.check_coverage(min_coverage)
    data = Data(ds)
    settings = data.settings(geometry, "mean", screen=True)
    with OneWarning():
        index, by_role, others = months(data, settings, min_coverage, "climatology()")
    month = data.time.month if data.time.step == "climatology" else np.asarray(index.month)
    year = xr.Variable("month", np.arange(1, 13), {"long_name": "month"})
    means = (
        average(some, data.time.dim, month, np.ones(month.size), year.values, by_role)
        for some in (by_role, others)
    )
    return dataset(data, settings, "climatology", year, *means)


def monthly(ds: xr.Dataset, *, min_coverage: float, geometry: str | None) -> xr.Dataset:
    periods.check_coverage(min_coverage)
    data = Data(ds)
    if data.time.step == "climatology":
        return climatology(ds, min_coverage=min_coverage, geometry=geometry)
    settings = data.settings(geometry, "mean", screen=True)
    with OneWarning():
        index, by_role, others = months(data, settings, min_coverage, "monthly()")
    attrs = {"standard_name": "time", time_axis.DECLARED: "monthly"}
    time = xr.Variable(data.time.dim, index, attrs)
    return dataset(data, settings, "monthly", time, by_role, others)
