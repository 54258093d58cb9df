"""Sums by month, laid out in a table of years by calendar months."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import xarray as xr

from xsolar.engine import periods
from xsolar.inputs.time.time_axis import TimeAxis

#: The table's dimensions. Their names cannot clash with a user's.
YEAR, MONTH = "__year__", "__month__"


def _sum_runs(period: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Sum values over (step, cell) within each run of equal ``period``."""
    starts = np.unique(period.ravel(), return_index=True)[1]
    return np.add.reduceat(values, starts, axis=0, dtype=float)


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

    def fold(self, monthly: xr.Variable) -> xr.Variable:
        """Turn a variable that has all the `months` along time into a table."""
        monthly = monthly.transpose(self.time.dim, ...)
        data = monthly.data.rechunk({0: -1}) if monthly.chunks else monthly.data
        shape = (self.labels.size, 12, *monthly.shape[1:])
        return xr.Variable((YEAR, MONTH, *monthly.dims[1:]), data.reshape(shape))

    def sum(self, values: xr.Variable) -> xr.Variable:
        """Return the table of each month's sum. A month with no step, or with a NaN, is NaN."""
        time = self.time
        return self.fold(
            periods.reduce(_sum_runs, [values], time.dim, time.month_number, self.months)
        )

    def over_days(self, values: xr.Variable) -> xr.Variable:
        """Return the table of each month's sum over days. A monthly mean counts on each day."""
        if self.time.step == "daily":
            return self.sum(values)
        return self.sum(values * xr.Variable(self.time.dim, self.time.length))

    def days(self) -> xr.Variable:
        """Return the table of each month's length, with NaN where the time axis lacks some days."""
        time = self.time
        days = self.sum(xr.Variable(time.dim, time.length))
        share = self.sum(xr.Variable(time.dim, time.length / time.days_in_month))
        return days.where(share > 1 - 1e-9)

    def unfold(self, table: xr.Variable, dim: Hashable) -> xr.Variable:
        """Lay a table's months out along ``dim``, from the first of the time axis to its last."""
        table, months = table.transpose(YEAR, MONTH, ...), self.time.month_number
        row = table.data.reshape((self.months.size, *table.shape[2:]))
        start, stop = months.min() - self.months[0], months.max() - self.months[0] + 1
        return xr.Variable((dim, *table.dims[2:]), row[start:stop])
