"""Sums by month, in a table of years by calendar months."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import xarray as xr

from xsolar.engine import periods
from xsolar.inputs.time.time_axis import TimeAxis

YEAR, MONTH = "__year__", "__month__"


def _sum_runs(period: np.ndarray, values: np.ndarray) -> np.ndarray:
    starts = np.unique(period.ravel(), return_index=True)[1]
    return np.add.reduceat(values, starts, axis=0, dtype=float)


@dataclass(frozen=True)
class Years:
    """The table of every calendar year that a time axis touches."""

    time: TimeAxis

    @property
    def labels(self) -> np.ndarray:
        years = self.time.month_number // 12
        return np.arange(years.min(), years.max() + 1)

    @property
    def _months(self) -> np.ndarray:
        return 12 * self.labels[0] + np.arange(12 * self.labels.size)

    def sum(self, values: xr.Variable) -> xr.Variable:
        """Over (year, month, …), with NaN for a month that has no step, or one that is NaN."""
        time = self.time
        sums = periods.reduce(_sum_runs, [values], time.dim, time.month_number, self._months)
        sums = sums.transpose(time.dim, ...)
        data = sums.data.rechunk({0: -1}) if sums.chunks else sums.data
        shape = (self.labels.size, 12, *sums.shape[1:])
        return xr.Variable((YEAR, MONTH, *sums.dims[1:]), data.reshape(shape))

    def over_days(self, values: xr.Variable) -> xr.Variable:
        """The same, with a monthly mean counted once for each of its days."""
        return self.sum(values * xr.Variable(self.time.dim, self.time.length))

    def days(self) -> xr.Variable:
        """The length of each month, or NaN where the time axis lacks some of its days."""
        time = self.time
        days = self.sum(xr.Variable(time.dim, time.length))
        share = self.sum(xr.Variable(time.dim, time.length / time.days_in_month))
        return days.where(share > 1 - 1e-9)

    def in_a_row(self, table: xr.Variable, dim: Hashable) -> xr.Variable:
        """The months one after the other, from the first of the time axis to its last."""
        table, months = table.transpose(YEAR, MONTH, ...), self.time.month_number
        row = table.data.reshape((self._months.size, *table.shape[2:]))
        start, stop = months.min() - self._months[0], months.max() - self._months[0] + 1
        return xr.Variable((dim, *table.dims[2:]), row[start:stop])
