"""Tell which months each total covers, and refuse totals that are not what their labels say.

A map needs the H0 of the right months. xarray keeps all attributes through sums, means and
differences, and stamps a season with its first month, so the labels alone can mislead. Monthly
totals therefore carry their ``days``, which any such arithmetic changes too. For totals without
``days``, as older files are, the other variables and the size of the values are the evidence.
"""

from typing import NamedTuple

import numpy as np
import xarray as xr

from xsolar.errors import InputError, warn
from xsolar.inputs import units
from xsolar.inputs.storage import laziness
from xsolar.workflows.interpolate.clearness import WHOLE_YEAR, mean_h0

_YEAR_DAYS = 365.25
_MONTH_DAYS = _YEAR_DAYS / 12

_FIX = "Map the totals as totals() gave them, and then sum, average or subtract the maps."

# No network is as dull as this clearness for a month. It is judged where the mean H0 is at least so
# many MJ m-2 d-1.
_LEAST_CLEARNESS, _LEAST_H0 = 0.05, 3.0

# In MJ m-2 d-1. A total may exceed the H0 of the map's table by so much, through twilight and
# through the differences between geometries and calendars.
_ALLOWANCE = 0.5


class TotalledPeriod(NamedTuple):
    """What the totals cover. Both fields broadcast against the totals' periods."""

    #: The calendar month, or `WHOLE_YEAR`.
    month: xr.Variable
    #: The factor from a total to its mean in MJ m-2 d-1, or NaN if its size is not to be judged.
    to_daily_mean: xr.Variable


def _combined(evidence: str) -> InputError:
    """Return the error for monthly totals that no longer cover single months or whole years."""
    return InputError(
        f"These totals cover neither single months nor whole years: {evidence}. {_FIX}"
    )


def _largest(variable: xr.Variable, station_dims: set[object]) -> xr.Variable:
    """Return a variable's maximum over the stations, which is NaN if all of them are."""
    over = [dim for dim in variable.dims if dim in station_dims]
    largest = variable.fillna(-np.inf).max(over) if over else variable
    return largest.where(np.isfinite(largest))


def _measured_share(totals: xr.Dataset, station_dims: set[object]) -> xr.Variable | None:
    """Return the largest ``measured_share`` of each period, unless it is absent or costly."""
    if "measured_share" not in totals.data_vars:
        return None
    share = laziness.load_if_small(totals["measured_share"].variable, totals)
    return _largest(share, station_dims) if share.chunks is None else None


def _is_whole_years(days: np.ndarray) -> np.ndarray:
    """Tell which are the days of a sum over whole years, or of a mean over their months."""
    years = np.maximum(np.round(days / _YEAR_DAYS), 1)
    is_mean = (12 * days > 364.99) & (12 * days < 365.51)
    # A leap year's mean is also that of April to September, so it counts only beside other years.
    is_mean |= is_mean.any() & np.isclose(12 * days, 366)
    return (abs(days - years * _YEAR_DAYS) < 1) | (days == years * 360) | is_mean


def _months_covered(days: np.ndarray, month: np.ndarray, length: np.ndarray) -> np.ndarray:
    """Return the month that each total of so many ``days`` covers, or refuse the totals.

    ``month`` is the month that each is stamped with and ``length`` its days, or NaN with no stamp.
    """
    days, month, length = np.broadcast_arrays(days, month, length)
    ratio, known = days / length, ~np.isnan(days)
    # Multiplying a Dataset by a number scales the days of long and short months alike.
    if known.any() and np.ptp(length[known]) > 0:
        least, most = ratio[known].min(), ratio[known].max()
        if 0 < most < least * (1 + 1e-6):
            return month.copy()
    is_month = ~known | (abs(ratio - 1) < 1e-6)
    if (other := ~is_month & ~_is_whole_years(days)).any():
        raise _combined(f"the variable 'days' says that one covers {days[other][0]:.4g} days")
    return np.where(is_month, month, WHOLE_YEAR)


def _by_days(days: xr.Variable, month: xr.Variable, length: xr.Variable) -> xr.Variable:
    """Apply `_months_covered` to all the periods at once, and lazily if the days are lazy."""
    result: xr.Variable = xr.apply_ufunc(
        _months_covered,
        days.chunk(-1) if days.chunks else days,
        month,
        length,
        dask="parallelized",
        output_dtypes=[int],
        keep_attrs=False,
    )
    return result


def whole_totals(totals: xr.Dataset, station_dims: set[object]) -> xr.Variable:
    """Return the totals, with NaN at a station whose sum or mean lacks months that others have.

    xarray skips a missing month, so such a total covers fewer ``days`` than its label says.
    """
    total = totals["total"].variable
    if "days" not in totals.data_vars:
        return total
    days = totals["days"].variable
    # A station that was joined from a file without ``days`` has NaN, or 0 after a sum.
    return total.where(~((days > 0) & (days < 0.999 * _largest(days, station_dims))))


def _check_stamps(totals: xr.Dataset, share: xr.Variable | None) -> None:
    """Refuse totals without ``days`` that were resampled, as their dates or ``share`` show."""
    time = totals["time"]
    gaps = np.diff(np.atleast_1d(12 * time.dt.year + time.dt.month))
    if (abs(gaps) == 1).any():
        return
    frequency = str(getattr(totals.indexes.get("time"), "freqstr", ""))
    if frequency.lstrip("0123456789").startswith(("Q", "Y")):
        raise _combined("they were resampled to seasons or years")
    if share is not None and (share > 1.5).any():
        raise _combined(f"their measured_share adds up to {float(share.max()):.3g}")


def _check_unlabelled(totals: xr.Dataset, share: xr.Variable | None) -> None:
    """Speak up about monthly totals that have lost both their months and their ``days``."""
    if "season" in totals.coords:
        raise _combined("they lie along 'season'")
    # Only all twelve months of a year can add up to a measured share above 11.
    if share is None or not ((share > 11) & (share <= 12)).all():
        warn(
            "These totals were made for months, and no longer say for which. They are mapped as "
            f"whole years, which is wrong for anything else. {_FIX}"
        )


def _to_daily_mean(totals: xr.Dataset, days: float) -> xr.Variable:
    """Return the factor from a total over so many days to MJ m-2 d-1, or NaN if it is unknown."""
    attrs = totals["total"].attrs
    # Only xsolar's own totals on level ground are known to be as their units say.
    if not str(attrs.get("long_name")).endswith("global radiation"):
        return xr.Variable((), np.nan)
    try:
        conversion = units.conversion(str(attrs.get("units")), units.RADIATION, "total")
    except InputError:
        return xr.Variable((), np.nan)
    per = {"day": 1, "month": _MONTH_DAYS, "step": days}[conversion.per]
    return xr.Variable((), conversion.scale / per)


def coverage(totals: xr.Dataset, station_dims: set[object]) -> TotalledPeriod:
    """Tell which months the totals cover. ``station_dims`` are the dimensions of the stations."""
    unjudged, whole_year = xr.Variable((), np.nan), xr.Variable((), WHOLE_YEAR)
    days = _largest(totals["days"].variable, station_dims) if "days" in totals.data_vars else None
    if "month" in totals.coords:
        month = totals["month"].variable.to_base_variable()
        if not np.isin(month, range(1, 13)).all():
            raise InputError("The totals' 'month' must hold numbers from 1 to 12. " + _FIX)
        return TotalledPeriod(month.astype(int), _to_daily_mean(totals, _MONTH_DAYS))
    described = f"{totals.attrs.get('by')} {totals['total'].attrs.get('long_name')}"
    if "time" in totals.coords and ("month" in described or "year" not in described):
        dates = totals["time"].dt
        month = dates.month.variable.to_base_variable()
        if days is not None:
            length = dates.days_in_month.variable.to_base_variable()
            return TotalledPeriod(_by_days(days, month, length), unjudged)
        _check_stamps(totals, _measured_share(totals, station_dims))
        return TotalledPeriod(month, _to_daily_mean(totals, _MONTH_DAYS))
    if "month" not in described:
        return TotalledPeriod(whole_year, _to_daily_mean(totals, _YEAR_DAYS))
    if days is not None:
        return TotalledPeriod(_by_days(days, whole_year, xr.Variable((), np.nan)), unjudged)
    _check_unlabelled(totals, _measured_share(totals, station_dims))
    return TotalledPeriod(whole_year, unjudged)


def check_values(month: int, to_daily_mean: float, total: np.ndarray, latitude: np.ndarray) -> None:
    """Refuse one period's totals if they cannot be the radiation of that period.

    ``month`` is the calendar month that they cover, or 0 for a year. ``to_daily_mean`` turns a
    total into MJ m-2 d-1. The arrays are over the stations.
    """
    if (total < 0).any():
        raise InputError(
            "Some totals are negative, so they are differences or marks for missing values. Set "
            f"such marks to NaN. {_FIX}"
        )
    daily, h0 = total * to_daily_mean, mean_h0(month, latitude)
    # A sum over several years is larger than one year's H0, but changes with latitude as that does.
    if month != WHOLE_YEAR and (daily > 1.1 * h0 + _ALLOWANCE).any():
        raise InputError(
            f"Some totals that are labelled as month {month} exceed that month's radiation above "
            f"the atmosphere, so they cover other months too, or have other units. {_FIX}"
        )
    judged = (daily > 0) & (h0 > _LEAST_H0)
    if judged.any() and (clearness := np.median(daily[judged] / h0[judged])) < _LEAST_CLEARNESS:
        raise InputError(
            f"The totals are only {100 * clearness:.2g} % of the radiation above the atmosphere, "
            f"so they are differences or ratios, or have other units than they state. {_FIX}"
        )
