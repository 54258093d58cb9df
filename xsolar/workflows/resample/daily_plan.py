"""Settle, from metadata alone, what each variable's values cover and how they become days."""

from collections.abc import Hashable
from dataclasses import dataclass
from numbers import Real
from typing import NamedTuple

import numpy as np
import xarray as xr

from xsolar.advice import call, option
from xsolar.engine import periods
from xsolar.errors import InputError, SolarError, check_choice, listing, warn
from xsolar.inputs import place, units
from xsolar.inputs.measurement import Measurement, as_stated, lacks_units
from xsolar.inputs.names import roles
from xsolar.inputs.selection import DEFAULT_GEOMETRY, Data
from xsolar.inputs.time import ecmwf, time_axis
from xsolar.numerics.geometry import Orbit
from xsolar.workflows.resample import aggregation, output
from xsolar.workflows.resample.aggregation import SOLAR, Recipe
from xsolar.workflows.resample.clock import DAY, HOUR, Clock

#: Extremes that are taken from another role's series, unless they have their own.
_EXTREMES = {"tmax": "tmean", "tmin": "tmean", "humidity_max": "humidity"}

#: The fewest steps a day from which extremes are taken.
_FEWEST_FOR_EXTREMES = 4

_ACCUMULATING = ("radiation", "sunshine", "precipitation", "h0")


@dataclass(frozen=True, kw_only=True)
class DailyOptions:
    """The options of daily(), checked."""

    utc_offset: float | None
    stamp: str | None
    running_totals: bool | None
    min_coverage: float

    def __post_init__(self) -> None:
        offset, running = self.utc_offset, self.running_totals
        if offset is not None and not (isinstance(offset, Real) and abs(offset) <= 24):
            raise SolarError(f"utc_offset is in hours, such as -3 or 5.75. Got {offset!r}.")
        if self.stamp is not None:
            check_choice("stamp", self.stamp, ("start", "end"))
        if running not in (None, True, False):
            raise SolarError(f"running_totals is True, False or None. Got {running!r}.")
        periods.check_coverage(self.min_coverage)


class VariablePlan(NamedTuple):
    """All that is needed to make one variable's days."""

    recipe: Recipe
    #: The number of the day to which each step belongs.
    day: np.ndarray
    #: The arrays that the recipe is called with, after ``day``.
    arrays: list[xr.Variable]


@dataclass(frozen=True)
class Planner:
    """Makes the plans of one call of daily()."""

    data: Data
    clock: Clock
    options: DailyOptions

    def plans(self) -> list[VariablePlan]:
        """A plan for each role, and for each of the user's other variables."""
        dim = self.clock.dim
        plans = [
            self._plan(name, role, as_stated(self.data.ds, name, role))
            for role, name in self._sources().items()
        ] + [
            self._plan(name, "", Measurement(variable, units.Conversion()))
            for name, variable in output.carried(self.data, dim).items()
        ]
        if self.clock.per_day == 1 and self.options.running_totals:
            if readings := [recipe.name for recipe, _, _ in plans if not recipe.running_totals]:
                warn(
                    f"Left out {listing(map(repr, readings))}: a reading at the midnight that ends "
                    "a running total is not the mean of a day. Fetch every hour of these."
                )
            plans = [plan for plan in plans if plan.recipe.running_totals]
        if not plans:
            raise InputError(f"daily() found no numbers along {dim!r} to make days from.")
        return plans

    def _sources(self) -> dict[str, Hashable]:
        """The variable from which each role's days are made."""
        ds, names = self.data.ds, output.measured(self.data)
        names = {role: name for role, name in names.items() if self.clock.dim in ds[name].dims}
        sub_daily = names if self.clock.per_day > 1 else {}
        for role, name in sub_daily.items():
            if role == "sunshine_fraction":
                raise InputError(
                    f"The mean of {name!r} over a day and its night is not n/N. Give sunshine as a "
                    "duration, or as a share of each step with units 'h/h', under another name."
                )
            if role in _ACCUMULATING and lacks_units(ds, name, role):
                guess = roles.guess_units(ds, name, role)
                raise InputError(
                    f"{name!r} has no units, so it may be a rate or the amount of each step. "
                    + f"{guess.doubt} Say which with ".lstrip()
                    + call("declare", **guess.declaration)
                    + f", in a form such as: {roles.ROLES[role].quantity.examples}."
                )
        self.data.warn_of_assumptions(names)
        if self.clock.per_day >= _FEWEST_FOR_EXTREMES:
            names = {role: names[of] for role, of in _EXTREMES.items() if of in names} | names
        return {role: names[role] for role in output.MEASURED if role in names}

    def _plan(self, name: Hashable, role: str, source: Measurement) -> VariablePlan:
        """DailyPlan the days of one variable. ``role`` is "" for a variable that has none."""
        amounts = role in _ACCUMULATING and source.conversion.per == "step"
        may_run = amounts or (not role and ecmwf.is_accumulation(self.data.ds, name))
        running = self._running(name) if may_run else False
        if amounts and not running:
            self._check_amounts(name, role)
        stamp = self._stamp(name, running)
        slots = self.clock.slots(stamp, (self.options.utc_offset or 0) * HOUR)
        arrays = [xr.Variable(self.clock.dim, slots.slot), source.variable]
        if running:
            arrays.extend(self._steps_before(name, source.variable, stamp))
        if role in SOLAR:
            arrays.extend(self._sun(source.variable, slots.day))
        recipe = Recipe(
            name=name,
            role=role,
            conversion=source.conversion,
            method=output.MEASURED[role][2].replace("sum", "mean") if role else "mean",
            amounts=amounts,
            running_totals=running,
            hours=slots.hours,
            min_coverage=self.options.min_coverage,
            utc_known=self.options.utc_offset is not None or self.clock.zone is not None,
        )
        return VariablePlan(recipe, slots.day, arrays)

    def _running(self, name: Hashable) -> bool | None:
        """Whether a variable's amounts are running totals, or None where nothing says so."""
        ds = self.data.ds
        if self.options.running_totals is None and ecmwf.is_accumulation(ds, name):
            return (self.clock.step <= HOUR and ecmwf.is_running_total(ds, name)) or None
        return None if self.options.running_totals is None else bool(self.options.running_totals)

    def _stamp(self, name: Hashable, running: bool | None) -> str:
        """Return where in its interval a variable is stamped: "start", "middle" or "end".

        The option comes first, then the time bounds, and then what is known of ECMWF's variables.
        """
        if stated := self.options.stamp or self.clock.stamp:
            return stated
        step = self.clock.step
        if running or (step < DAY and ecmwf.is_stamped_at_end(self.data.ds, name)):
            return "end"
        return "middle" if 2 * (self.clock.seconds[0] % step) == step else "start"

    def _check_amounts(self, name: Hashable, role: str) -> None:
        """Refuse amounts that may not be those of their whole steps."""
        ecmwf.check_period(self.data.ds, name, role, self.clock.step / HOUR)
        if not self.clock.filled:
            raise InputError(
                f"By the bounds of {self.clock.dim!r}, the amounts in {name!r} do not cover their "
                "steps. For running totals, pass "
                + option("running_totals", True)
                + "; otherwise declare them as a rate, with units such as 'J m-2/h'. If you have "
                "summed them, drop the old bounds."
            )

    def _steps_before(self, name: Hashable, totals: xr.Variable, stamp: str) -> list[xr.Variable]:
        """Return the three arrays that turn running totals into amounts.

        For each step they hold the total at the stamp before, whether that stamp is exactly one
        step earlier, and whether the step starts at midnight.
        """
        dim, starts = self.clock.dim, self.clock.starts(stamp)
        if (starts % self.clock.step).any():
            raise InputError(
                f"The running totals in {name!r} start again at midnight, and no step ends there, "
                "so a day's total is not known. In ERA5-Land it is the value at 00 UTC of the next "
                "day: fetch that hour, and keep the stamps in UTC."
            )
        follows = xr.Variable(dim, np.diff(starts, prepend=np.nan) == self.clock.step)
        shifted = xr.Variable.concat([totals[{dim: slice(1)}], totals[{dim: slice(-1)}]], dim)
        return [shifted, follows, xr.Variable(dim, starts % DAY == 0)]

    def _sun(self, variable: xr.Variable, day: np.ndarray) -> list[xr.Variable]:
        """Return the arrays that place the sun, or none if the variable has no latitude.

        They are latitude and longitude in degrees, and for each step the declination in radians and
        the hour at which the sun culminates at 0° E, on the clock of the result.
        """
        latitude, longitude = (place.position(self.data.ds, r) for r in ("latitude", "longitude"))
        longitude = xr.Variable((), np.nan) if longitude is None else longitude
        if latitude is None or {*latitude.dims, *longitude.dims} - set(variable.dims):
            return []
        numbers, lookup = np.unique(day, return_inverse=True)
        dates = self.clock.dates(numbers)
        stretch = time_axis.stretch(getattr(dates, "calendar", "standard"))
        first = time_axis.day_of_year(dates)
        orbit = Orbit(DEFAULT_GEOMETRY, first, np.ones_like(first), stretch)
        greenwich = aggregation.noon_at_greenwich(orbit.year_angle)
        ahead = (self.options.utc_offset or 0) + (self.clock.zone or 0) / HOUR
        declination, noon = (
            xr.Variable(self.clock.dim, values[orbit.lookup][lookup])
            for values in (orbit.declination, greenwich + ahead)
        )
        return [latitude, longitude, declination, noon]


def days(plans: list[VariablePlan], clock: Clock) -> np.ndarray:
    """Return the numbers of all days from the first to the last.

    A first day is left out if it has only one step, as when a record stamped at the end starts at
    midnight.
    """
    first = min(day[1] if clock.per_day > 1 and day[0] < day[1] else day[0] for _, day, _ in plans)
    return np.arange(first, max(plan.day[-1] for plan in plans) + 1)


def _any_value(day: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Tell for each day of a block whether it has any finite value."""
    return np.logical_or.reduceat(np.isfinite(values), np.unique(day, return_index=True)[1])


def warn_of_lost_days(plans: list[VariablePlan], made: list[xr.Variable], clock: Clock) -> None:
    """Where results are in memory, point out variables that lost most of the days they had."""
    lost = {}
    for (recipe, day, (_, values, *_)), result in zip(plans, made, strict=True):
        if result.chunks is None and 2 * (kept := np.isfinite(result.data).sum()) < result.size:
            begun = periods.reduce(_any_value, [values], clock.dim, day, np.unique(day))
            if 2 * kept < begun.data.sum() - result.size / result.sizes[clock.dim]:
                lost[recipe.name] = recipe.role
    nights = (
        " Gaps at night are passed over where the sun can be placed: that takes latitude, the "
        "right "
        + option("stamp")
        + ", and for sunshine also longitude, stamps in UTC and "
        + option("utc_offset")
        + "."
    )
    if lost:
        warn(
            f"Most days of {listing(map(repr, lost))} are NaN, for they lack a possible value at "
            f"some of their {clock.per_day} steps. Check the units, or in Python lower "
            "min_coverage." + (nights if SOLAR.keys() & lost.values() else "")
        )
