"""The verb `totals`: radiation summed over months and years, with an interval."""

from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xsolar.advice import Choice, joined, option
from xsolar.errors import SolarError, check_choice, unknown, warn
from xsolar.inputs.selection import Data
from xsolar.inputs.time import time_axis
from xsolar.inputs.units import TOTAL_UNITS, total_unit
from xsolar.results import fit_format, labelling, totals_format
from xsolar.workflows import diagnosis
from xsolar.workflows.fill import absent_dates, fill
from xsolar.workflows.predict import intervals
from xsolar.workflows.predict.estimators import Source
from xsolar.workflows.totals import error_sources, months, total_uncertainty
from xsolar.workflows.totals.months import MONTH, YEAR, Years


class Period(NamedTuple):
    """What a total covers."""

    #: The axes of the table of years by months that go away: months are summed, years averaged.
    over: tuple[str, ...]
    #: Its adjective in titles.
    name: str


PERIODS = {
    "year": Period((MONTH,), "yearly"),
    "month": Period((), "monthly"),
    "mean_year": Period((YEAR, MONTH), "mean yearly"),
    "mean_month": Period((YEAR,), "mean monthly"),
}

#: The share of its days that a month needs to count in a mean over the years, as in monthly().
_LEAST_SHARE = 0.8

#: For each of `total_uncertainty.ErrorParts`, the axes of the table along which it stays the same.
_SHARED_ALONG = ((YEAR, MONTH), (YEAR,), (MONTH,), ())


class _Adder:
    """Adds tables of years by months up to a period, with a weight for each month.

    A month whose weight is 0 is left out, and one whose weight is NaN makes its total NaN.
    """

    def __init__(self, period: Period, weight: xr.Variable) -> None:
        self._over, self._weight = period.over, weight

    def _weigh(self, table: xr.Variable) -> xr.Variable:
        return table.where(self._weight > 0, 0) * self._weight

    def _sum(self, table: xr.Variable, along: tuple[str, ...] = (YEAR, MONTH)) -> xr.Variable:
        """Sum a table along those of these axes that the period does away with."""
        dims = [dim for dim in self._over if dim in along and dim in table.dims]
        return table.sum(dims, skipna=False) if dims else table

    def total(self, table: xr.Variable) -> xr.Variable:
        """Return the period's total of a table of monthly sums."""
        return self._sum(self._weigh(table))

    def error(self, parts: total_uncertainty.ErrorParts) -> xr.Variable:
        """Return the total's standard error. Shared errors add linearly, others in quadrature."""
        variance = xr.Variable((), 0.0)
        for part, shared_along in zip(parts, _SHARED_ALONG, strict=True):
            variance = variance + self._sum(self._sum(self._weigh(part), shared_along) ** 2)
        return variance**0.5


class _Weights(NamedTuple):
    """How each month enters a period's total. All are tables of years by months."""

    #: The factor from the radiation of its known days to that of the days that they stand for.
    scale: xr.Variable
    #: The weight of that scaled radiation.
    known: xr.Variable
    #: The weight of what belongs to all its days on the time axis, such as their number.
    whole: xr.Variable


def _weights(period: Period, tables: months.MonthTables, years: Years) -> _Weights:
    """Choose the months that make a period's total, and allow for their unknown days by H0.

    A single year or month needs all its steps. A mean over the years averages the months that have
    most of their days, if they hold a whole month's worth between them.
    """
    (on_axis, length), known = years.lengths(), tables.known_days
    is_daily, is_mean = years.time.step == "daily", YEAR in period.over
    if not is_daily:
        usable = known > 0
    elif not is_mean:
        usable = known == length
    else:
        usable = (on_axis == length) & (known >= _LEAST_SHARE * length)
        usable &= known.where(usable).sum(YEAR) >= length.where(usable).fillna(0).max(YEAR)
    count = usable.sum(YEAR) if is_mean else usable
    weight = usable / count.where(count > 0)
    scale = (tables.h0 / tables.known_h0.where(tables.known_h0 > 0)).fillna(1)
    weights = _Weights(scale, weight, weight)
    return _join_ends(weights, count == 0, tables, years) if is_daily and is_mean else weights


def _join_ends(
    weights: _Weights, lacking: xr.Variable, tables: months.MonthTables, years: Years
) -> _Weights:
    """Make a ``lacking`` calendar month out of the two ends of a station's record, if they suffice.

    A record from 15 March to 14 March has no whole March, and yet has each of its days. The ends
    may be one day short, as they are when 365 days include 29 February.
    """
    number = xr.Variable((YEAR, MONTH), years.months.reshape(-1, 12))
    has_sun = tables.known_h0 > 0
    first = xr.where(has_sun, number, np.inf).min([YEAR, MONTH])
    last = xr.where(has_sun, number, -np.inf).max([YEAR, MONTH])
    is_end = ((number <= first) | (number >= last)) & (tables.known_days > 0)

    def both_ends(table: xr.Variable) -> xr.Variable:
        return xr.where(is_end, table, 0).sum(YEAR)

    on_axis, length = years.lengths()
    length = xr.where(is_end, length, np.inf).min(YEAR)
    is_joined = lacking & (both_ends(tables.known_days) >= length - 1)
    whole = length.where(is_joined) / both_ends(on_axis)
    known_h0 = both_ends(tables.known_h0)
    # This is below 1 where the ends overlap, and above 1 where they lack a day.
    factor = (whole * both_ends(tables.h0) / known_h0.where(known_h0 > 0)).fillna(1)
    joined = _Weights(factor.clip(min=1), is_end * factor.clip(max=1), is_end * whole)
    return _Weights(*(old.where(~is_joined, new) for old, new in zip(weights, joined, strict=True)))


def _lay_out(
    variables: dict[str, xr.Variable], by: str, years: Years
) -> tuple[dict[str, xr.Variable], dict[Hashable, Any]]:
    """Give totals the dimension of their period, and return them with its coordinate."""
    if by == "year":
        coordinate: Any = "year", years.labels, {"long_name": "year"}
        return labelling.rename_dim(variables, YEAR, "year"), {"year": coordinate}
    if by == "mean_month":
        coordinate = "month", np.arange(1, 13), {"long_name": "month"}
        return labelling.rename_dim(variables, MONTH, "month"), {"month": coordinate}
    if by == "month":
        attrs = {"standard_name": "time", time_axis.DECLARED: "monthly"}
        rows = {name: years.unfold(table, "time") for name, table in variables.items()}
        return rows, {"time": ("time", years.time.month_starts(), attrs)}
    return variables, {}


def _warn_of_gaps(total: xr.Variable, by: str) -> None:
    """Suggest another period if most of the totals are NaN. Lazy totals are not known yet."""
    if total.chunks is None and (diagnosis.is_mostly_missing(total) or total.isnull().all()):
        others = {"year": ["mean_year", "month"], "month": ["mean_month"]}.get(by, ["month"])
        warn(
            f"{100 * float(total.isnull().mean()):.0f} % of the totals are NaN, because their "
            "periods reach beyond the record or have days that nothing could estimate. Try "
            + joined(" or ", (option("by", Choice(other)) for other in others))
            + "."
        )


class MonthlyTotals:
    """A Dataset's filled series, summed by month. The totals of any period follow from these sums.

    Parameters
    ----------
    ds
        The Dataset. The dates that it skips are added.
    sources
        What fills the gaps, as for `fill`.
    """

    def __init__(self, ds: xr.Dataset, sources: Source | Iterable[Source] | None) -> None:
        self._data = data = absent_dates.add(Data(ds))
        self._settings = data.settings(None, "mean", screen=True)
        self._years = years = Years(data.time)
        filled = fill.fill_gaps(data, self._settings, sources, months.LEVEL, with_residuals=True)
        self._series = filled.series
        self._tables = months.sum_by_month(data, filled.series, years)
        self._errors = error_sources.error_parts(data, filled, self._tables, years)

    @property
    def filled(self) -> xr.Dataset:
        """The series that was summed, as `fill` returns it."""
        return fill.to_dataset(self._series, self._data, self._settings, months.LEVEL)

    def _add_up(self, period: Period, level: float) -> dict[str, xr.Variable]:
        """Return the total and its bounds in MJ m-2, its days, and the share that was measured."""
        tables, weights = self._tables, _weights(period, self._tables, self._years)
        known, whole = _Adder(period, weights.known), _Adder(period, weights.whole)
        radiation = tables.known_radiation
        total = known.total(radiation * weights.scale)
        parts = total_uncertainty.scale_to_full_month(self._errors, radiation, weights.scale)
        half = total_uncertainty.quantile(level) * known.error(parts)
        # The total is at least what was measured. Polar night needs no measurement.
        measured, sunlit = known.total(tables.measured_radiation), whole.total(tables.sunlit_days)
        share = known.total(tables.measured_days) / sunlit.where(sunlit > 0)
        return {
            "total": total,
            "lower": (total - half).where(~(total - half < measured), measured),
            "upper": total + half,
            "days": whole.total(self._years.lengths()[0]),
            "measured_share": share.clip(max=1).where(sunlit != 0, 1),
        }

    def totals(self, by: str, units: str = "kWh m-2", level: float = 0.9) -> xr.Dataset:
        """Return the result of `totals` for one of `PERIODS`, in one of `TOTAL_UNITS`."""
        data = self._data
        if data.time.step == "climatology" and not by.startswith("mean_"):
            by = f"mean_{by}"
        sums, coords = _lay_out(self._add_up(PERIODS[by], level), by, self._years)
        _warn_of_gaps(sums["total"], by)

        if units.endswith("d-1"):
            divisor: Any = TOTAL_UNITS[units] * sums["days"]
            what = f"{PERIODS[by].name} mean of daily global radiation"
        else:
            divisor, what = TOTAL_UNITS[units], f"{PERIODS[by].name} global radiation"
        total, lower, upper = (sums[name] / divisor for name in ("total", "lower", "upper"))
        variables = totals_format.total_with_bounds(total, lower, upper, what, units, level)
        variables["measured_share"] = labelling.with_attrs(
            sums["measured_share"], "share of the days with sun that were measured", "1"
        )
        attrs = {"title": what.capitalize(), "by": by, "level": level}
        attrs |= fit_format.reading_attrs(data, self._settings)
        timeless = data.ds.drop_dims([data.time.dim]).drop_vars(["year", "month"], errors="ignore")
        result = labelling.dataset(timeless, variables, attrs=attrs).assign_coords(coords)
        return totals_format.with_days(result)


def totals(
    ds: xr.Dataset, fit: Source | Iterable[Source] | None, *, by: str, units: str, level: float
) -> xr.Dataset:
    """Sum the filled radiation over a period, with bounds. The accessor documents the arguments."""
    if isinstance(fit, str) and fit in PERIODS:
        raise SolarError(f'Give the period by keyword: ds.solar.totals(by="{fit}").')
    check_choice("period", by, PERIODS)
    intervals.check_level(level)
    if (unit := total_unit(str(units))) is None:
        raise SolarError(unknown("units", units, TOTAL_UNITS))
    return MonthlyTotals(ds, fit).totals(by, unit, level)
