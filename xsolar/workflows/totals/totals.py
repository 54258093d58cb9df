"""The verb `totals`: radiation summed over months and years, with an interval."""

import copy
from collections.abc import Hashable, Iterable
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xsolar import errors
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
from xsolar.workflows.tilt import inputs, tilted
from xsolar.workflows.tilt.inputs import Light, Plane, Value
from xsolar.workflows.totals import error_sources, months, total_uncertainty
from xsolar.workflows.totals.months import MONTH, YEAR, Years
from xsolar.workflows.totals.total_uncertainty import ErrorParts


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

#: A year shows its weather unless the mean annual cycle gave more than this share of its total.
_MOST_CYCLE = 0.2

#: A sensor's error is stated at 95 %, which is so many standard deviations.
_AT_95 = 1.959963984540054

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

    def error(self, parts: ErrorParts) -> xr.Variable:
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


class _Sums(NamedTuple):
    """A period's sums and their standard errors. Energies are in MJ m-2."""

    total: xr.Variable
    #: The part of the total that was measured.
    measured: xr.Variable
    #: The error of the estimated and the unknown days, and the part of it that differs by year.
    error: xr.Variable
    changing_error: xr.Variable
    #: The error of carrying the radiation to a tilted plane.
    plane_error: xr.Variable
    days: xr.Variable
    measured_share: xr.Variable


def _unchanged(values: np.ndarray) -> list[np.ndarray]:
    return [values]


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
        self.data = data = absent_dates.add(Data(ds))
        self._settings = data.settings(None, "mean", screen=True)
        self._years = years = Years(data.time)
        filled = fill.fill_gaps(data, self._settings, sources, months.LEVEL, with_residuals=True)
        self._filled = filled
        self._plane: Plane | None = None
        self._tables = months.sum_by_month(data, filled.series, years)
        self._errors = error_sources.error_parts(data, filled, self._tables, years)
        #: A table of the standard errors that carrying the radiation to a plane adds, in MJ m-2.
        self._plane_error = xr.Variable((), 0.0)

    def light(self) -> Light:
        """Return the filled radiation, with what tells of its sky."""
        with errors.muted():  # filling the gaps has warned of these data already
            return inputs.read_light(self.data, "A tilted plane", self._filled.series)

    def on_plane(self, plane: Plane) -> "MonthlyTotals":
        """Return the sums on a tilted plane, without filling the gaps again."""
        data, light, series = self.data, self.light(), self._filled.series
        radiation, *bounds = (
            tilted.on_plane(data, light._replace(radiation=values), plane)
            for values in (series.radiation, *series.bounds)
        )
        other = copy.copy(self)
        other._plane = plane
        series = series._replace(radiation=radiation, bounds=bounds)
        other._tables = months.sum_by_month(data, series, self._years)
        other._errors = error_sources.error_parts(data, self._filled, other._tables, self._years)
        length = xr.Variable(data.time.dim, data.time.length)
        error = (radiation * tilted.relative_error(plane, light.latitude)).fillna(0) * length
        (other._plane_error,) = self._years.sums(_unchanged, 1, [error])
        return other

    @property
    def filled(self) -> xr.Dataset:
        """The series that was summed, as `fill` returns it."""
        return fill.to_dataset(self._filled.series, self.data, self._settings, months.LEVEL)

    @property
    def whole_years(self) -> int:
        """The number of calendar years that the time axis covers in full."""
        on_axis, length = self._years.lengths()
        is_dated = self.data.time.step != "climatology"
        return int((on_axis == length).all(MONTH).sum()) if is_dated else 0

    def _add_up(self, period: Period) -> _Sums:
        """Add the months up to a period."""
        tables, weights = self._tables, _weights(period, self._tables, self._years)
        known, whole = _Adder(period, weights.known), _Adder(period, weights.whole)
        radiation, zero = tables.known_radiation, xr.Variable((), 0.0)
        parts = total_uncertainty.scale_to_full_month(self._errors, radiation, weights.scale)
        plane_error = self._plane_error * weights.scale
        sunlit = whole.total(tables.sunlit_days)
        share = known.total(tables.measured_days) / sunlit.where(sunlit > 0)
        return _Sums(
            total=known.total(radiation * weights.scale),
            measured=known.total(tables.measured_radiation),
            error=known.error(parts),
            changing_error=known.error(parts._replace(lasting=zero, seasonal=zero)),
            # A plane's error has a lasting part, and another as large in each calendar month.
            plane_error=known.error(ErrorParts(plane_error, plane_error, zero, zero)),
            days=whole.total(self._years.lengths()[0]),
            # Polar night needs no measurement.
            measured_share=share.clip(max=1).where(sunlit != 0, 1),
        )

    def mean_year(self, sensor_error: float) -> tuple[xr.Variable, xr.Variable]:
        """Return the total of a mean year and its standard error from all causes, in MJ m-2."""
        sums = self._add_up(PERIODS["mean_year"])
        _warn_of_gaps(sums.total, "mean_year")
        sensor = sensor_error / _AT_95 * sums.total
        return sums.total, (sums.error**2 + sums.plane_error**2 + sensor**2) ** 0.5

    def single_years(self) -> tuple[xr.Variable, xr.Variable]:
        """Return each year's total, and the standard error that changes from year to year.

        Both are in MJ m-2 along `YEAR`. They are NaN for a year that is not whole, or of which so
        much was filled from the mean annual cycle that it does not show its weather.
        """
        sums = self._add_up(PERIODS["year"])
        is_known = self._tables.annual_cycle_radiation.sum(MONTH) <= _MOST_CYCLE * sums.total
        is_known = is_known & (self.whole_years > 0)
        return sums.total.where(is_known), sums.changing_error.where(is_known)

    def describe(self, adjective: str, units: str) -> str:
        """Return the long name of totals of a period such as "yearly", in these units."""
        what = "global radiation" if self._plane is None else totals_format.ON_A_PLANE
        return (
            f"{adjective} mean of daily {what}" if units.endswith("d-1") else f"{adjective} {what}"
        )

    def labelled(self, variables: dict[str, xr.Variable], attrs: dict[str, Any]) -> xr.Dataset:
        """Make a result with the coordinates of the places and, if there is one, of the plane."""
        data, plane = self.data, self._plane
        attrs = attrs | fit_format.reading_attrs(data, self._settings) | fill.series_caveats(data)
        timeless = data.ds.drop_dims([data.time.dim]).drop_vars(["year", "month"], errors="ignore")
        result = labelling.dataset(timeless, variables, attrs=attrs)
        if plane is None:
            return result
        fixed = {name: x for name, x in plane.stated.items() if data.time.dim not in x.dims}
        if data.time.dim in plane.azimuth.dims:
            fixed.pop("tilt", None)  # alone, it would say that the plane faces the equator
        return result.assign_coords({**plane.coords, **fixed})

    def totals(
        self, by: str, units: str = "kWh m-2", level: float = 0.9, sensor_error: float = 0.0
    ) -> xr.Dataset:
        """Return the result of `totals` for one of `PERIODS`, in one of `TOTAL_UNITS`."""
        from scipy.special import ndtri

        if self.data.time.step == "climatology" and not by.startswith("mean_"):
            by = f"mean_{by}"
        sums, quantile = self._add_up(PERIODS[by]), total_uncertainty.quantile(level)
        sensor = ndtri((1 + level) / 2) / _AT_95 * sensor_error * sums.total
        of_measured = np.hypot(quantile * sums.plane_error, sensor)
        half = np.hypot(quantile * sums.error, of_measured)
        # The total is at least what was measured, less the errors that measurements have too.
        least = (sums.measured - of_measured).clip(min=0)
        divisor = TOTAL_UNITS[units] * (sums.days if units.endswith("d-1") else 1)
        results = {
            "total": sums.total / divisor,
            "lower": (sums.total - half).where(~(sums.total - half < least), least) / divisor,
            "upper": (sums.total + half) / divisor,
            "measured_share": sums.measured_share,
        }
        results, coords = _lay_out(results, by, self._years)
        total, lower, upper, share = results.values()
        _warn_of_gaps(total, by)

        what = self.describe(PERIODS[by].name, units)
        variables = totals_format.total_with_bounds(total, lower, upper, what, units, level)
        variables["measured_share"] = labelling.with_attrs(
            share, "share of the days with sun that were measured", "1"
        )
        attrs = {"title": what.capitalize(), "by": by, "level": level}
        if sensor_error:
            attrs["sensor_error"] = sensor_error
        return totals_format.with_days(self.labelled(variables, attrs).assign_coords(coords))


def check_options(units: object, sensor_error: object) -> str:
    """Refuse bad units or a bad error of the sensor, and return the units' usual spelling."""
    if not (isinstance(sensor_error, Real) and 0 <= float(sensor_error) < 0.5):
        raise SolarError(
            f"sensor_error is a share, such as 0.05 for a good pyranometer. Got {sensor_error!r}."
        )
    if (unit := total_unit(str(units))) is None:
        raise SolarError(unknown("units", units, TOTAL_UNITS))
    return unit


def monthly_totals(
    ds: xr.Dataset,
    fit: Source | Iterable[Source] | None,
    tilt: Value | None,
    azimuth: Value | None,
    albedo: Value,
) -> MonthlyTotals:
    """Fill a Dataset and sum it by month, on level ground or, given a tilt, on that plane."""
    if tilt is None:
        if azimuth is not None:
            raise SolarError(
                "An azimuth needs a tilt. Give " + option("tilt", 30) + " or the like."
            )
        return MonthlyTotals(ds, fit)
    inputs.read_plane(Data(ds), tilt, azimuth, albedo)  # a bad plane is refused before the work
    sums = MonthlyTotals(ds, fit)
    return sums.on_plane(inputs.read_plane(sums.data, tilt, azimuth, albedo))


def totals(
    ds: xr.Dataset,
    fit: Source | Iterable[Source] | None,
    *,
    by: str,
    units: str,
    level: float,
    sensor_error: float,
    tilt: Value | None,
    azimuth: Value | None,
    albedo: Value,
) -> xr.Dataset:
    """Sum the filled radiation over a period, with bounds. The accessor documents the arguments."""
    if isinstance(fit, str) and fit in PERIODS:
        raise SolarError(f'Give the period by keyword: ds.solar.totals(by="{fit}").')
    check_choice("period", by, PERIODS)
    intervals.check_level(level)
    units = check_options(units, sensor_error)
    return monthly_totals(ds, fit, tilt, azimuth, albedo).totals(by, units, level, sensor_error)
