"""Sum a filled series by month, in tables of years by calendar months.

Every total follows from these tables, so the days are read only once.
"""

import itertools
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xsolar.engine import bridge, jobs, periods
from xsolar.engine.spec import Timeline
from xsolar.inputs.selection import Data
from xsolar.inputs.time.time_axis import TimeAxis
from xsolar.numerics.nanops import zero_outside
from xsolar.workflows.fill.series import MEASURED, FilledSeries, Origin
from xsolar.workflows.geometry import geometry
from xsolar.workflows.resample.monthly import SHARE_OF_DAYS
from xsolar.workflows.totals import total_uncertainty

#: The tables' dimensions. Their names cannot clash with a user's.
YEAR, MONTH = "__year__", "__month__"

#: The level of the bounds of single steps, from which their standard errors are taken.
LEVEL = 0.9

#: The share of its days that a monthly mean is taken to have, if it is only known to lack some.
#: It is the least that `monthly` accepts by default.
_LEAST_SHARE = 0.8

#: So many cells are summed at once, which keeps a month of them in the cache.
_CELLS = 512


@dataclass(frozen=True)
class Years:
    """Makes tables over (`YEAR`, `MONTH`, *cells) for the calendar years of a time axis."""

    time: TimeAxis

    @property
    def labels(self) -> np.ndarray:
        """The years, from the first to the last."""
        years = self.time.month_number // 12
        return np.arange(years.min(), years.max() + 1)

    @property
    def months(self) -> np.ndarray:
        """The number of each month of those years, as 12 × year + month − 1."""
        return 12 * self.labels[0] + np.arange(12 * self.labels.size)

    def sums(self, terms: Any, count: int, variables: Sequence[xr.Variable]) -> list[xr.Variable]:
        """Return tables of monthly sums. A month that has no step, or has a NaN, is NaN.

        ``terms(*arrays)`` gets one month of the variables over (step, cell), and returns the
        ``count`` arrays that are to be summed over the steps.
        """
        time = self.time
        present, group = np.unique(time.month_number, return_inverse=True)
        job = jobs.Transform(partial(_sum_tile, terms, count), [float] * count, _CELLS, True)
        timeline = Timeline(number=time.month_number, group=group)
        tables = []
        for sums in bridge.run_transform(job, timeline, time.dim, variables):
            monthly = periods.reindex(sums, time.dim, present, self.months).transpose(time.dim, ...)
            data = monthly.data.rechunk({0: -1}) if monthly.chunks else monthly.data
            shape = (self.labels.size, 12, *monthly.shape[1:])
            tables.append(xr.Variable((YEAR, MONTH, *monthly.dims[1:]), data.reshape(shape)))
        return tables

    def lengths(self) -> tuple[xr.Variable, xr.Variable]:
        """Return tables of each month's days on the time axis, and of its days in the calendar."""
        time, tables = self.time, np.full((2, self.months.size), np.nan)
        month = time.month_number - self.months[0]
        tables[0, month] = np.bincount(month, time.length)[month]
        tables[1, month] = time.days_in_month
        on_axis, in_calendar = tables.reshape(2, -1, 12)
        return xr.Variable((YEAR, MONTH), on_axis), xr.Variable((YEAR, MONTH), in_calendar)

    def unfold(self, table: xr.Variable, dim: Hashable) -> xr.Variable:
        """Lay a table's months out along ``dim``, from the first of the time axis to its last."""
        table, months = table.transpose(YEAR, MONTH, ...), self.time.month_number
        row = table.data.reshape((self.months.size, *table.shape[2:]))
        start, stop = months.min() - self.months[0], months.max() - self.months[0] + 1
        return xr.Variable((dim, *table.dims[2:]), row[start:stop])


def _sum_tile(
    terms: Any, count: int, timeline: Timeline, cells: int, arrays: jobs.Arrays, _: jobs.Arrays
) -> list[np.ndarray]:
    """Sum ``terms(*arrays)`` over each month of a tile, to ``count`` arrays over (cell, month)."""
    edges = [*np.unique(timeline.group, return_index=True)[1], timeline.size]
    sums = np.empty((count, len(edges) - 1, cells))
    whole = [np.broadcast_to(array.T, (timeline.size, len(array))) for array in arrays]
    for month, (start, stop) in enumerate(itertools.pairwise(edges)):
        for total, values in zip(sums, terms(*(x[start:stop] for x in whole)), strict=True):
            total[month] = values.sum(0)
    return list(sums.swapaxes(1, 2))


def standard_error(lower: Any, upper: Any) -> Any:
    """Turn the bounds of single steps, at `LEVEL`, into their standard errors."""
    return (upper - lower) / (2 * total_uncertainty.quantile(LEVEL))


class MonthTables(NamedTuple):
    """Sums over the days of each month that are on the time axis. Energies are in MJ m-2.

    A day is *known* if it has a measurement or an estimate.
    """

    h0: Any
    #: The number of days on which the sun rises.
    sunlit_days: Any
    known_days: Any
    known_h0: Any
    known_radiation: Any
    measured_days: Any
    measured_radiation: Any
    #: Over the estimated steps: the radiation, its standard errors, and their squares.
    estimated_radiation: Any
    errors: Any
    squared_errors: Any
    #: The parts of the estimated radiation that a pretrained model and the annual cycle gave.
    pretrained_radiation: Any
    annual_cycle_radiation: Any


def _terms(
    origins: Sequence[Origin],
    length: np.ndarray,
    share: np.ndarray,
    h0: np.ndarray,
    h0_behind: np.ndarray,
    radiation: np.ndarray,
    source: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
) -> MonthTables:
    """Return what each step adds to the tables. All arrays broadcast to (step, cell).

    A step spans ``length`` days, whose mean H0 is ``h0``. Its value stands for a ``share`` of them,
    whose mean H0 is ``h0_behind``. The last four are those of a `FilledSeries` of these origins.
    """
    days = length * share
    known, measured, estimated = ~np.isnan(radiation), source == MEASURED, source > MEASURED
    energy = zero_outside(known, radiation * days)
    error = zero_outside(estimated, standard_error(lower, upper) * days)
    # These are indexed by the code of the source. The last place serves for MISSING, which is −1.
    is_pretrained = np.array([False, *(origin.pretrained for origin in origins), False])
    is_cycle = np.array([False, *(origin.annual_cycle for origin in origins), False])
    return MonthTables(
        h0=h0 * length,
        sunlit_days=(h0 != 0) * length,
        known_days=known * days,
        known_h0=zero_outside(known, h0_behind * days),
        known_radiation=energy,
        measured_days=measured * days,
        measured_radiation=energy * measured,
        estimated_radiation=energy * estimated,
        errors=error,
        squared_errors=error**2,
        pretrained_radiation=energy * is_pretrained.take(source),
        annual_cycle_radiation=energy * is_cycle.take(source),
    )


def _days_behind(data: Data) -> tuple[xr.Variable, xr.Variable, xr.Variable]:
    """Return the share of each step's days behind its values, its H0, and the H0 of those days.

    `monthly` averages over the days that have values, and gives their share and their mean H0.
    Any other step stands for all its days.
    """
    ds, share = data.ds, xr.Variable((), 1.0)
    h0_behind = geometry(ds, "h0", method=None, month_rule=None).variable
    if data.time.step == "daily":
        return share, h0_behind, h0_behind
    if SHARE_OF_DAYS in ds:
        stated = ds[SHARE_OF_DAYS].variable
        share = stated.where((stated > 0) & (stated < 1), 1).astype(float)
    method = data.computed_by("h0")
    is_averaged = method and "cell_methods" in ds[data.variable_name("h0")].attrs
    if not (is_averaged and data.has("latitude")):
        return share, h0_behind, h0_behind
    h0 = geometry(ds, "h0", method=method, month_rule=None).variable
    if SHARE_OF_DAYS not in ds and data.time.step == "monthly":
        share = xr.where(abs(h0_behind - h0) > 1e-5 * h0, _LEAST_SHARE, 1.0)
    return share, h0, h0_behind.where((share < 1) & h0_behind.notnull(), h0)


def sum_by_month(data: Data, series: FilledSeries, years: Years) -> MonthTables:
    """Return the tables of a filled series, which must have bounds at `LEVEL`."""
    length = xr.Variable(data.time.dim, data.time.length.astype(float))
    variables = [length, *_days_behind(data), series.radiation, series.source, *series.bounds]
    terms = partial(_terms, series.origins)
    return MonthTables(*years.sums(terms, len(MonthTables._fields), variables))
