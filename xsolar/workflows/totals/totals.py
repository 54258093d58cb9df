"""Radiation summed over months and years, with an interval."""

import re
from collections.abc import Hashable, Iterator
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xsolar.errors import SolarError, check_choice, unknown, warn
from xsolar.inputs.selection import Data
from xsolar.inputs.time import time_axis
from xsolar.results import fit_format, labelling, totals_format
from xsolar.workflows import diagnosis
from xsolar.workflows.fill import absent_dates
from xsolar.workflows.fill.fill import MEASURED, fill
from xsolar.workflows.geometry import geometry
from xsolar.workflows.predict import intervals
from xsolar.workflows.totals import error_sources, total_uncertainty
from xsolar.workflows.totals.years import MONTH, YEAR, Years


class Period(NamedTuple):
    """What is done to the table of years by months: months are summed, and years averaged."""

    over: tuple[str, ...]
    name: str


PERIODS = {
    "year": Period((MONTH,), "yearly"),
    "month": Period((), "monthly"),
    "mean_year": Period((YEAR, MONTH), "mean yearly"),
    "mean_month": Period((YEAR,), "mean monthly"),
}

#: The MJ in each. Those that end in a day are daily means.
UNITS = {"kWh m-2": 3.6, "MJ m-2": 1.0, "kWh m-2 d-1": 3.6, "MJ m-2 d-1": 1.0}

# The share of its days that a month needs to count in a mean over the years, as for monthly().
_LEAST_SHARE = 0.8

# Along which axes of the table each of `persistence.Parts` stays the same.
_SHARED = ((YEAR, MONTH), (YEAR,), (MONTH,), ())


def _units(text: object) -> str:
    """One of `UNITS`, also from spellings such as "kWh/m²/day"."""
    bare = re.sub(r"[\s/.·*^⁻−-]", "", str(text).lower().replace("²", "2"))
    if not (found := re.fullmatch(r"(kwh|mj)(?:m2)?(d(?:ay)?[1¹]?)?", bare)):
        raise SolarError(unknown("units", text, UNITS))
    return f"{'kWh' if found[1] == 'kwh' else 'MJ'} m-2{' d-1' * bool(found[2])}"


class _Adder:
    """Adds up tables over the usable months. A period is NaN without all its calendar months."""

    def __init__(self, period: Period, usable: xr.Variable) -> None:
        self._over, self._usable = period.over, usable
        years = usable.sum(YEAR) if YEAR in period.over else usable
        self._weight = 1 / years.where(years > 0)

    def _weighted(self, table: xr.Variable) -> xr.Variable:
        return table.where(self._usable, 0) * self._weight

    def _sum(self, table: xr.Variable, shared: tuple[str, ...] = (YEAR, MONTH)) -> xr.Variable:
        dims = [dim for dim in self._over if dim in shared and dim in table.dims]
        return table.sum(dims, skipna=False) if dims else table

    def total(self, table: xr.Variable) -> xr.Variable:
        return self._sum(self._weighted(table))

    def error(self, parts: total_uncertainty.ErrorParts) -> xr.Variable:
        """What months share adds up as it is, and the rest in quadrature."""
        pairs = zip(parts, _SHARED, strict=True)
        squares = (self._sum(self._weighted(part), shared) ** 2 for part, shared in pairs)
        return sum(map(self._sum, squares), xr.Variable((), 0.0)) ** 0.5


def _laid_out(
    variables: dict[str, xr.Variable], by: str, years: Years
) -> tuple[dict[str, xr.Variable], dict[Hashable, Any]]:
    """The variables along their period's own dimension, and its coordinate."""
    if by == "year":
        coordinate: Any = "year", years.labels, {"long_name": "year"}
        return labelling.rename_dim(variables, YEAR, "year"), {"year": coordinate}
    if by == "mean_month":
        coordinate = "month", np.arange(1, 13), {"long_name": "month"}
        return labelling.rename_dim(variables, MONTH, "month"), {"month": coordinate}
    if by == "month":
        attrs = {"standard_name": "time", time_axis.DECLARED: "monthly"}
        rows = {name: years.in_a_row(table, "time") for name, table in variables.items()}
        return rows, {"time": ("time", years.time.month_starts(), attrs)}
    return variables, {}


def _warn_of_gaps(total: xr.Variable, by: str) -> None:
    if total.chunks is None and (diagnosis.is_mostly_missing(total) or total.isnull().all()):
        other = {"year": 'by="mean_year" or by="month"', "month": 'by="mean_month"'}
        warn(
            f"{100 * float(total.isnull().mean()):.0f} % of the totals are NaN, because their "
            "periods reach beyond the record or have days that nothing could estimate. "
            f"""Try {other.get(by, 'by="month"')}."""
        )


def _stretch(data: Data, known: xr.Variable, years: Years, averaged: bool) -> xr.Variable:
    """From each month's known days to all its days: 1 if it is complete, and NaN if of no use.

    A mean over the years also takes months with small gaps, by their share of H0, provided that
    they hold a whole month's worth of days between them.
    """
    days, present = years.days(), years.over_days(known)
    if not averaged or data.time.step != "daily":
        return (present / days).where(present == days)
    usable = present >= _LEAST_SHARE * days
    usable = usable & (present.where(usable).sum(YEAR) >= days.where(usable).fillna(0).max(YEAR))
    h0 = geometry(data.ds, "h0", method=None, month_rule=None).variable
    whole, part = years.over_days(h0), years.over_days(h0.where(known, 0))
    return (whole / part.where(part > 0)).fillna(1).where(usable)


def _summed(data: Data, fit: Any, period: Period, level: float) -> dict[str, xr.Variable]:
    """The total and its bounds in MJ m-2, the number of days, and the share that was measured."""
    filled, years = fill(data.ds, fit, level=error_sources.LEVEL), Years(data.time)
    radiation, measured = filled["radiation"].variable, filled["source"].variable == MEASURED
    stretch = _stretch(data, radiation.notnull(), years, averaged=YEAR in period.over)
    adder, sums = _Adder(period, stretch.notnull()), years.over_days(radiation.fillna(0))

    parts = total_uncertainty.scale_to_full_month(
        error_sources.parts(data, fit, filled, years), sums, stretch
    )
    total, half = (
        adder.total(sums * stretch),
        total_uncertainty.quantile(level) * adder.error(parts),
    )
    certain = adder.total(years.over_days(radiation.where(measured, 0)))
    # Polar night needs no measurement.
    h0 = geometry(data.ds, "h0", method=None, month_rule=None).variable
    sunlit = adder.total(years.over_days(h0 != 0))
    return {
        "total": total,
        "lower": (total - half).where(~(total - half < certain), certain),
        "upper": total + half,
        "days": adder.total(years.days()),
        "measured_share": (adder.total(years.over_days(measured)) / sunlit.where(sunlit > 0)).where(
            sunlit != 0, 1
        ),
    }


def totals(ds: xr.Dataset, fit: Any, *, by: str, units: str, level: float) -> xr.Dataset:
    if isinstance(fit, str) and fit in PERIODS:
        raise SolarError(f'Give the period by keyword: ds.solar.totals(by="{fit}").')
    check_choice("period", by, PERIODS)
    intervals.check_level(level)
    units, data = _units(units), absent_dates.added(Data(ds))
    if data.time.step == "climatology" and not by.startswith("mean_"):
        by = f"mean_{by}"
    found = _summed(data, list(fit) if isinstance(fit, Iterator) else fit, PERIODS[by], level)
    found, coords = _laid_out(found, by, Years(data.time))
    _warn_of_gaps(found["total"], by)

    daily = units.endswith("d-1")
    scale = UNITS[units] * (found["days"] if daily else 1)
    total, lower, upper = (found[name] / scale for name in ("total", "lower", "upper"))
    what = f"{PERIODS[by].name} {'mean of daily ' * daily}global radiation"
    variables = totals_format.total_with_bounds(total, lower, upper, what, units, level)
    variables["measured_share"] = labelling.with_attrs(
        found["measured_share"], "share of the days with sun that were measured", "1"
    )
    attrs = {"title": what.capitalize(), "by": by, "level": level}
    attrs |= fit_format.reading_attrs(data, data.settings(None, "mean", screen=True))
    timeless = data.ds.drop_dims([data.time.dim]).drop_vars(["year", "month"], errors="ignore")
    return labelling.dataset(timeless, variables, attrs=attrs).assign_coords(coords)
