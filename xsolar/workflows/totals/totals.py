"""The verb `totals`: radiation summed over months and years, with an interval."""

import re
from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xsolar.advice import Choice, joined, option
from xsolar.errors import SolarError, check_choice, unknown, warn
from xsolar.inputs.selection import Data
from xsolar.inputs.time import time_axis
from xsolar.results import fit_format, labelling, totals_format
from xsolar.workflows import diagnosis
from xsolar.workflows.fill import absent_dates, fill
from xsolar.workflows.fill.series import MEASURED
from xsolar.workflows.geometry import geometry
from xsolar.workflows.predict import intervals
from xsolar.workflows.predict.estimators import Source
from xsolar.workflows.totals import error_sources, total_uncertainty
from xsolar.workflows.totals.years import MONTH, YEAR, Years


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

#: The units of a result, with the MJ m-2 in one of each. Those that end in a day are daily means.
UNITS = {"kWh m-2": 3.6, "MJ m-2": 1.0, "kWh m-2 d-1": 3.6, "MJ m-2 d-1": 1.0}

#: The share of its days that a month needs to count in a mean over the years, as in monthly().
_LEAST_SHARE = 0.8

#: For each of `total_uncertainty.ErrorParts`, the axes of the table along which it stays the same.
_SHARED_ALONG = ((YEAR, MONTH), (YEAR,), (MONTH,), ())


def _units(text: object) -> str:
    """Return the key of `UNITS` that a spelling such as "kWh/m²/day" stands for."""
    bare = re.sub(r"[\s/.·*^⁻−-]", "", str(text).lower().replace("²", "2"))
    if not (match := re.fullmatch(r"(kwh|mj)(?:m2)?(d(?:ay)?[1¹]?)?", bare)):
        raise SolarError(unknown("units", text, UNITS))
    energy = "kWh m-2" if match[1] == "kwh" else "MJ m-2"
    return f"{energy} d-1" if match[2] else energy


class _Adder:
    """Adds tables of years by months up to a period, using only the ``usable`` months.

    A total is NaN unless each of its calendar months is usable in at least one of its years.
    """

    def __init__(self, period: Period, usable: xr.Variable) -> None:
        self._over, self._usable = period.over, usable
        years = usable.sum(YEAR) if YEAR in period.over else usable
        self._weight = 1 / years.where(years > 0)

    def _weigh(self, table: xr.Variable) -> xr.Variable:
        """Weigh each month by 1 over the number of years that it is averaged with."""
        return table.where(self._usable, 0) * self._weight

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
        filled = fill.fill_gaps(data, self._settings, sources, error_sources.LEVEL)
        self._series = filled.series
        radiation, measured = filled.series.radiation, filled.series.source == MEASURED
        h0 = geometry(data.ds, "h0", method=None, month_rule=None).variable

        # These are all tables of years by months.
        self._radiation = years.over_days(radiation.fillna(0))
        self._measured_radiation = years.over_days(radiation.where(measured, 0))
        self._errors = error_sources.error_parts(data, filled, years)
        self._days = years.days()
        self._known_days = years.over_days(radiation.notnull())
        self._measured_days = years.over_days(measured)
        self._sunlit_days = years.over_days(h0 != 0)
        self._h0 = years.over_days(h0)
        self._known_h0 = years.over_days(h0.where(radiation.notnull(), 0))

    @property
    def filled(self) -> xr.Dataset:
        """The series that was summed, as `fill` returns it."""
        return fill.to_dataset(self._series, self._data, self._settings, error_sources.LEVEL)

    def _scale(self, period: Period) -> xr.Variable:
        """Return the factor from each month's known days to all its days, or NaN if it is unusable.

        It is 1 for a complete month. A mean over the years also takes months with small gaps, and
        scales them by H0, provided that they hold a whole month's worth of days between them.
        """
        days, known = self._days, self._known_days
        if YEAR not in period.over or self._data.time.step != "daily":
            return (known / days).where(known == days)
        usable = known >= _LEAST_SHARE * days
        usable = usable & (known.where(usable).sum(YEAR) >= days.where(usable).fillna(0).max(YEAR))
        return (self._h0 / self._known_h0.where(self._known_h0 > 0)).fillna(1).where(usable)

    def _add_up(self, period: Period, level: float) -> dict[str, xr.Variable]:
        """Return the total and its bounds in MJ m-2, its days, and the share that was measured."""
        scale = self._scale(period)
        adder = _Adder(period, scale.notnull())
        total = adder.total(self._radiation * scale)
        parts = total_uncertainty.scale_to_full_month(self._errors, self._radiation, scale)
        half = total_uncertainty.quantile(level) * adder.error(parts)
        # The total is at least what was measured. Polar night needs no measurement.
        measured, sunlit = adder.total(self._measured_radiation), adder.total(self._sunlit_days)
        share = adder.total(self._measured_days) / sunlit.where(sunlit > 0)
        return {
            "total": total,
            "lower": (total - half).where(~(total - half < measured), measured),
            "upper": total + half,
            "days": adder.total(self._days),
            "measured_share": share.where(sunlit != 0, 1),
        }

    def totals(self, by: str, units: str = "kWh m-2", level: float = 0.9) -> xr.Dataset:
        """Return the result of `totals` for one of `PERIODS`, in one of `UNITS`."""
        data = self._data
        if data.time.step == "climatology" and not by.startswith("mean_"):
            by = f"mean_{by}"
        sums, coords = _lay_out(self._add_up(PERIODS[by], level), by, self._years)
        _warn_of_gaps(sums["total"], by)

        if units.endswith("d-1"):
            divisor: Any = UNITS[units] * sums["days"]
            what = f"{PERIODS[by].name} mean of daily global radiation"
        else:
            divisor, what = UNITS[units], f"{PERIODS[by].name} global radiation"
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
    units = _units(units)
    return MonthlyTotals(ds, fit).totals(by, units, level)
