"""The verbs `monthly` and `climatology`: means of daily values over months.

Models divide radiation by H0 and sunshine by the day length, and subtract tmin from tmax. So within
each of those two groups, all the means of a month are taken over one set of days.
"""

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
from xsolar.numerics.nanops import zero_outside
from xsolar.numerics.samples import DARK
from xsolar.workflows import diagnosis
from xsolar.workflows.resample import output

Variables = dict[Any, xr.Variable]

_GEOMETRY = ("h0", "day_length")

#: One model needs the month's mean of the daily squares, which the mean of tmax does not give.
_TMAX_SQUARED = "tmax_squared"

#: The variable that holds the share of a month's days behind its radiation, sunshine and geometry.
SHARE_OF_DAYS = "share_of_days"

#: The attributes of those two variables, which have no role.
_NO_ROLES = {
    _TMAX_SQUARED: {"long_name": "square of daily maximum temperature", "units": "degC2"},
    SHARE_OF_DAYS: {"long_name": "share of the month's days that were averaged", "units": "1"},
}

#: The groups that are averaged over one set of steps, each as (measurements, companions). The first
#: two measurements that the Dataset has are the group's *leaders*, and their gaps decide the steps.
_GROUPS = (
    (("radiation", "sunshine_fraction", "sunshine"), (*_GEOMETRY, SHARE_OF_DAYS)),
    (("tmax", "tmin"), (_TMAX_SQUARED,)),
)


def _leaders(name: Hashable, available: Sequence[Hashable]) -> list[str]:
    """Return the available roles whose gaps decide which steps the named one is averaged over."""
    for measurements, companions in _GROUPS:
        if name in (*measurements, *companions):
            return [role for role in measurements if role in available][:2]
    return []


class _PeriodMeans:
    """Takes means over runs of steps along the last axis.

    Parameters
    ----------
    period : (step,)
        The number of each step's period, in rising order.
    needed : (step,)
        How many values the step's period needs to have a mean.
    """

    def __init__(self, period: np.ndarray, needed: np.ndarray) -> None:
        _, self._starts, self._sizes = np.unique(period, return_index=True, return_counts=True)
        self._needed = needed[self._starts]

    def _sum(self, values: np.ndarray, dtype: type = float) -> np.ndarray:
        return np.add.reduceat(values, self._starts, axis=-1, dtype=dtype)

    def shared_steps(self, *leaders: np.ndarray) -> Any:
        """Return a mask of the steps to average over, given up to two leaders over (cell, step).

        In each period, these are the steps on which both leaders have a value. If those are too
        few, they are the steps of the first leader that has enough, and failing that all steps.
        """
        good, steps = [np.isfinite(leader) for leader in leaders], np.True_
        choices = [good[0] & good[-1], *good] if good else []
        for choice in reversed(choices):  # a better choice overwrites a poorer one
            enough = (self.count(choice) >= self._needed).repeat(self._sizes, -1)
            steps = (enough & choice) | (~enough & steps)
        return steps

    def count(self, steps: np.ndarray) -> np.ndarray:
        """Count the marked steps of each period."""
        return self._sum(steps, np.uint16)

    def mean(self, values: np.ndarray, steps: np.ndarray) -> np.ndarray:
        """Return the mean of the marked steps over (cell, period), or NaN if they are too few."""
        used = steps & np.isfinite(values)
        floats = values if values.dtype.kind == "f" else values.astype(float)
        count, total = self.count(used), self._sum(zero_outside(used, floats))
        return np.where(count >= self._needed, total / count, np.nan)


def _mean_time_first(
    period: np.ndarray, needed: np.ndarray, values: np.ndarray, *leaders: np.ndarray
) -> np.ndarray:
    """Average values over (step, cell) on the steps of their leaders, for `periods.reduce`."""
    means = _PeriodMeans(period.ravel(), needed.ravel())
    return means.mean(values.T, means.shared_steps(*(leader.T for leader in leaders))).T


def _average(
    variables: Variables,
    dim: Hashable,
    period: np.ndarray,
    needed: np.ndarray,
    wanted: np.ndarray,
    by_role: Mapping[Any, xr.Variable],
) -> Variables:
    """Average variables that need no screening over the ``wanted`` periods.

    ``period`` and ``needed`` are as for `_PeriodMeans`, along ``dim``. The variables' leaders are
    looked for in ``by_role``.
    """

    def mean(name: Hashable) -> xr.Variable:
        leaders = [by_role[role] for role in _leaders(name, list(by_role))]
        arrays = [xr.Variable(dim, needed), variables[name], *leaders]
        return periods.reduce(_mean_time_first, arrays, dim, period, wanted)

    return {name: mean(name) for name in variables}


def _screened_values(names: Sequence[str], tile: Tile) -> list[np.ndarray]:
    """Return the named roles of a tile over (cell, step), with NaN where they are not good."""

    def read(name: str) -> np.ndarray:
        # Screening drops polar night, which is of no use to a fit but is part of its month.
        if name == "radiation" and (dark := tile.grade([name]) == DARK).any():
            return np.where(dark, 0, tile[name])
        return tile.full(tile[name])

    return list(map(read, names))


def _screened_means(min_coverage: float, names: Sequence[str], tile: Tile) -> list[np.ndarray]:
    """Return the monthly means, over (cell, month), of a tile's roles that share their leaders.

    If the last name is `SHARE_OF_DAYS`, the last result is the share of each month's days used.
    """
    roles = [name for name in names if name != SHARE_OF_DAYS]
    days, values = tile.spec.days, dict(zip(roles, _screened_values(roles, tile), strict=True))
    means = _PeriodMeans(days.group, periods.needed(min_coverage, days.days_in_month))
    steps = means.shared_steps(*(values[leader] for leader in _leaders(names[0], names)))
    results = [means.mean(values[name], steps) for name in roles]
    if SHARE_OF_DAYS in names:
        length = days.days_in_month[np.unique(days.group, return_index=True)[1]]
        results.append(means.count(steps) / length)
    return results


def _roles_to_average(data: Data) -> list[str]:
    """Return the Dataset's roles and, for daily data, the companions that are computed for them."""
    names = list(output.measured(data))
    if data.time.step == "daily":
        if {"radiation", "sunshine", "sunshine_fraction"} & set(names):
            names += [name for name in _GEOMETRY if name not in names and data.has(name)]
        if "tmax" in names:
            names.append(_TMAX_SQUARED)
    return names


def _transform_roles(
    data: Data,
    settings: Settings,
    purpose: str,
    function: Callable[..., Any],
    months: Groups | None = None,
) -> Variables:
    """Run ``function(names, tile)`` on each set of roles that share their leaders.

    The function gives a value for each step or, if there are ``months``, for each of those.
    ``purpose`` is the name of the verb in errors.
    """
    names = _roles_to_average(data)
    selection = data.select(names, settings, purpose)
    names_by_leaders: dict[tuple[str, ...], list[str]] = {}
    for name in names:
        names_by_leaders.setdefault(tuple(_leaders(name, names)) or (name,), []).append(name)
    by_role = Variables()
    for leaders, together in names_by_leaders.items():
        inputs = data.select(together, settings, purpose)
        if months and list(leaders) == _leaders(SHARE_OF_DAYS, names):
            together.append(SHARE_OF_DAYS)
        results = bridge.transform(
            inputs,
            partial(function, together),
            [float] * len(together),
            groups=months,
            by_group=months is not None,
            sweeps=4 * len(together),
        )
        by_role |= zip(together, results, strict=True)
    if names and all(diagnosis.is_mostly_missing(by_role[name]) for name in names):
        fix = "A month needs good values on a share min_coverage of its days." if months else ""
        diagnosis.warn_if_mostly_missing(by_role[names[0]], selection, fix=fix)
    return {name: by_role[name] for name in (*names, SHARE_OF_DAYS) if name in by_role}


def _monthly_means(
    data: Data, settings: Settings, min_coverage: float, purpose: str
) -> tuple[Any, Variables, Variables]:
    """Return the index of the months, the means by role, and those of the user's other variables.

    Data that is monthly already is only screened and converted.
    """
    time, others = data.time, output.carried(data, data.time.dim)
    if time.step != "daily":
        return time.index, _transform_roles(data, settings, purpose, _screened_values), others

    month = time.month_number
    wanted = np.arange(month.min(), month.max() + 1)
    months = Groups(GROUP, *np.unique(month, return_inverse=True))
    means = _transform_roles(
        data, settings, purpose, partial(_screened_means, min_coverage), months
    )
    by_role = {
        name: periods.reindex(mean, time.dim, months.labels, wanted) for name, mean in means.items()
    }
    needed = periods.needed(min_coverage, time.days_in_month)
    others = _average(others, time.dim, month, needed, wanted, {})
    others |= {name: by_role.pop(name) for name in _NO_ROLES if name in by_role}
    return time.month_starts(), by_role, others


def _to_dataset(
    data: Data,
    settings: Settings,
    step: str,
    time: xr.Variable,
    by_role: Variables,
    others: Variables,
) -> xr.Dataset:
    """Label the means on their new ``time``, whose ``step`` is "monthly" or "climatology"."""
    for role in set(_GEOMETRY) & set(by_role):
        by_role[role].attrs |= data.provenance(role, settings)
    for name in (_NO_ROLES.keys() & others.keys()) - data.ds.variables.keys():
        others[name].attrs = _NO_ROLES[name]
    averaged = data.time.step == "daily"
    return output.dataset(data, step, time, by_role, others, old=data.time.dim, averaged=averaged)


def climatology(ds: xr.Dataset, *, min_coverage: float, geometry: str | None) -> xr.Dataset:
    """Return the mean over the years of each calendar month. See the accessor's `climatology`."""
    periods.check_coverage(min_coverage)
    data = Data(ds)
    settings = data.settings(geometry, "mean", screen=True)
    with OneWarning():
        index, by_role, others = _monthly_means(data, settings, min_coverage, "climatology()")
    month = data.time.month if data.time.step == "climatology" else np.asarray(index.month)
    twelve = xr.Variable("month", np.arange(1, 13), {"long_name": "month"})
    means = (
        _average(variables, data.time.dim, month, np.ones(month.size), twelve.values, by_role)
        for variables in (by_role, others)
    )
    return _to_dataset(data, settings, "climatology", twelve, *means)


def monthly(ds: xr.Dataset, *, min_coverage: float, geometry: str | None) -> xr.Dataset:
    """Return the mean of each month. See the accessor's `monthly`."""
    periods.check_coverage(min_coverage)
    data = Data(ds)
    if data.time.step == "climatology":
        return climatology(ds, min_coverage=min_coverage, geometry=geometry)
    settings = data.settings(geometry, "mean", screen=True)
    with OneWarning():
        index, by_role, others = _monthly_means(data, settings, min_coverage, "monthly()")
    attrs = {"standard_name": "time", time_axis.DECLARED: "monthly"}
    time = xr.Variable(data.time.dim, index, attrs)
    return _to_dataset(data, settings, "monthly", time, by_role, others)
