"""Find the units in which a variable's values would be ordinary weather.

Each role has a short list of the units in common use. A unit *fits* if the high values of the
record, once converted, lie in the range that stations have. Radiation is measured against H0 and
sunshine against the day length, or against their range over the globe if there is no latitude.
A record of all seasons has a narrow range, and a short one a wide range, which often leaves
several units. Tenths fit only whole numbers.

Units that a variable states are never judged by this. It only ranks and rules out guesses.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from xsolar.inputs import units
from xsolar.inputs.names.vocabulary import ROLES
from xsolar.numerics.geometry import Orbit, Sun

# About so many values are read, to find the stations or cells that have any. Of those, about so
# many are judged, over so many steps at most.
_VALUES_READ, _VALUES_JUDGED, _MOST_STEPS = 2_000_000, 30_000, 100_000
# Fewer values than this can be too high for a unit, but not too low.
_FEWEST_VALUES = 5
# A record with values in so many calendar months has seen all seasons.
_MONTHS_OF_ALL_SEASONS = 9
# The share of values at each end that is disregarded, as it may hold codes such as 999.
_TAIL = 0.05
_DAYS_IN_MONTH = 30.4
# The high values of radiation and of sunshine are about this share of H0 and of the day length.
_USUAL_SHARE = 0.7
# Rain on land averages about this, in mm a day. Of two units, the one that comes nearer is first.
_USUAL_RAIN = 2.5
# The mean rain of fewer days than this says nothing of its unit.
_DATES_FOR_MEAN_RAIN = 20

_TEMPERATURE_UNITS = ("degC", "degF", "0.1 degC", "K")
# For each quantity, the units in common use for "hours" or less, "days" and "months".
_COMMON_UNITS: dict[units.Quantity, dict[str, Sequence[str]]] = {
    units.RADIATION: {
        "hours": ("W m-2", "kJ m-2", "MJ m-2", "J cm-2", "kW m-2"),
        "days": (
            *("MJ m-2 d-1", "W m-2", "kWh m-2 d-1", "J cm-2", "cal cm-2"),
            *("Wh m-2", "kJ m-2", "J m-2"),
        ),
        "months": (
            *("MJ m-2 d-1", "W m-2", "kWh m-2 d-1", "kWh m-2/month", "MJ m-2/month"),
            *("cal cm-2 d-1", "J cm-2 d-1", "Wh m-2 d-1", "kJ m-2 d-1"),
        ),
    },
    units.DURATION: {
        "hours": ("h", "min", "0.1 h", "s"),
        "days": ("h", "0.1 h", "min", "s"),
        "months": ("h", "h/month", "0.1 h/month"),
    },
    units.PRECIPITATION: {
        "hours": ("mm", "0.1 mm", "inch"),
        "days": ("mm d-1", "0.1 mm", "inch"),
        "months": ("mm/month", "mm d-1", "inch/month"),
    },
}
_UNITS_OF_ANY_STEP = {
    **dict.fromkeys(("tmax", "tmin", "tmean", "soil_temperature"), _TEMPERATURE_UNITS),
    **dict.fromkeys(("humidity", "humidity_max"), ("%", "1")),
    "cloud": ("1", "okta", "tenths", "%"),
    "sunshine_fraction": ("1", "%"),
}


class _HighValues(NamedTuple):
    """The range of a record's high values, in the internal unit or as a share of the yardstick."""

    #: The least in a short record, in the days of all seasons, and in the months of all seasons.
    least_if_short: float
    least_of_days: float
    least_of_months: float
    most: float


_HIGH_VALUES = {
    "radiation": _HighValues(0.15, 0.43, 0.33, 0.9),
    "sunshine": _HighValues(0.15, 0.45, 0.25, 1.05),
    "sunshine_fraction": _HighValues(0.3, 0.45, 0.25, 1.05),
    "tmax": _HighValues(-30, 12, 10, 55),
    "tmean": _HighValues(-35, 8, 6, 48),
    "tmin": _HighValues(-40, 4, 2, 40),
    "soil_temperature": _HighValues(-30, 8, 6, 65),
    "humidity": _HighValues(5, 5, 5, 105),
    "humidity_max": _HighValues(5, 5, 5, 105),
    "cloud": _HighValues(0.15, 0.5, 0.2, 1.13),  # 9 oktas stand for a sky that cannot be seen
    "precipitation": _HighValues(0, 0, 0, 300),
}
# Without a latitude: the least and the most that the high values of H0, in MJ m-2 d-1, and of the
# day length, in hours, can be over all seasons, and the least at any time.
_YARDSTICKS_ANYWHERE = {"radiation": (37, 44, 5), "sunshine": (12, 24, 6)}
# In °C: the lowest that the low temperatures of a record can be, and the least by which they lie
# below the high ones at a place that is never warm.
_COLDEST, _RANGE_OF_COLD_PLACES = -75, 20
# The highest mean of rain in mm a day, in a record of all seasons and in a shorter one.
_WETTEST_YEAR, _WETTEST_SPELL = 25, 80


class ValueSample(NamedTuple):
    """A sample of a variable's values, with what is needed to judge them."""

    #: Over (step, place), in the variable's own units.
    values: np.ndarray
    #: "hours" for any step under a day, "days" or "months".
    step: str
    #: For each step: the number of its date, its day of the year and its month.
    date: np.ndarray
    day_of_year: np.ndarray
    month: np.ndarray
    steps_per_day: float
    #: The latitudes of all places in degrees, as far as they are known.
    latitudes: np.ndarray

    @property
    def has_all_seasons(self) -> bool:
        has_value = np.isfinite(self.values).any(axis=1)
        return np.unique(self.month[has_value]).size >= _MONTHS_OF_ALL_SEASONS

    @property
    def dates_with_values(self) -> int:
        return np.unique(self.date[np.isfinite(self.values).any(axis=1)]).size

    @property
    def is_enough(self) -> bool:
        """Whether there are enough values, on enough dates, to call them too low for a unit."""
        return bool(np.isfinite(self.values).sum() >= _FEWEST_VALUES and self.dates_with_values > 1)


def sample(array: xr.DataArray, latitudes: np.ndarray) -> ValueSample | None:
    """Take a `ValueSample` from a variable. Return None if it is lazy or has no values."""
    if array.chunks is not None or not array.size:
        return None
    indexes = {dim: array.indexes[dim] for dim in array.dims if dim in array.indexes}
    dated = [dim for dim, index in indexes.items() if hasattr(index, "month") or dim == "month"]
    places = [dim for dim in array.dims if dim not in dated[:1]]
    array = array.isel(dict.fromkeys(dated[:1], slice(_MOST_STEPS)))
    steps = array.sizes[dated[0]] if dated else 1
    per_dim = int((_VALUES_READ / steps) ** (1 / max(len(places), 1)))
    array = array.isel({dim: _evenly(array.sizes[dim], per_dim) for dim in places})
    values = array.transpose(*dated[:1], ...).to_numpy().reshape(steps, -1)
    with_values = np.flatnonzero(np.isfinite(values).any(axis=0))
    if not with_values.size:
        return None
    values = values[:, with_values[_evenly(with_values.size, _VALUES_JUDGED // steps)]]
    values = np.where(np.isfinite(values), values, np.nan)
    index = array.indexes[dated[0]] if dated else None
    if index is None or index.hasnans:
        # The steps are taken for days, of an unknown season.
        values = values.reshape(-1, 1)
        ones = np.ones(len(values), int)
        return ValueSample(values, "days", ones.cumsum(), ones, ones, 1, np.empty(0))
    return ValueSample(values, *_calendar(index), latitudes[abs(latitudes) <= 90])


def _evenly(size: int, most: int) -> slice:
    """Return a slice that takes at least one and at most ``most`` of ``size`` items, evenly."""
    return slice(None, None, -(-size // max(most, 1)))


def _calendar(index: pd.Index) -> tuple[str, np.ndarray, np.ndarray, np.ndarray, float]:
    """Return the fields of a `ValueSample` from ``step`` to ``steps_per_day``."""
    if not hasattr(index, "month"):
        month = np.asarray(pd.to_numeric(index, errors="coerce").fillna(1), int)
        return "months", month, (month * _DAYS_IN_MONTH - 15).astype(int), month, 1
    year, month, day = (np.asarray(getattr(index, f), int) for f in ("year", "month", "day"))
    date = (year * 12 + month) * 31 + day
    if len(index) > 1 and np.unique(year * 12 + month).size == len(index):
        return "months", date, (month * _DAYS_IN_MONTH - 15).astype(int), month, 1
    day_of_year = ((month - 1) * _DAYS_IN_MONTH + day).astype(int)
    per_day = np.unique(date, return_counts=True)[1]
    step = "hours" if per_day.max() > 1 else "days"
    return step, date, day_of_year, month, float(np.quantile(per_day, 0.9, method="higher"))


def _high(values: np.ndarray) -> float:
    """Return the high end of some values, without the tail."""
    return float(np.nanquantile(values, 1 - _TAIL))


def _converted(record: ValueSample, role: str, unit: str) -> np.ndarray:
    """Convert the values to the internal unit. What accumulates becomes the amount of a day."""
    quantity = ROLES[role].quantity
    conversion = units.find_conversion(unit, quantity) or units.Conversion(np.nan)
    values = record.values * conversion.scale + conversion.offset
    if conversion.per == "month":
        return values / _DAYS_IN_MONTH
    if record.step != "hours" or not quantity.accumulates:
        return values
    sums = pd.DataFrame(values.clip(0)).groupby(record.date).sum(min_count=1).to_numpy()
    return sums if conversion.per == "step" else sums / record.steps_per_day


def _yardsticks(record: ValueSample, role: str) -> tuple[float, float]:
    """Return the least and the most that a role's high values are a share of. Mostly that is 1."""
    if role not in _YARDSTICKS_ANYWHERE:
        return 1, 1
    least, most, least_at_any_time = _YARDSTICKS_ANYWHERE[role]
    if not record.latitudes.size:
        return least if record.has_all_seasons else least_at_any_time, most
    days = record.day_of_year[np.isfinite(record.values).any(axis=1)].clip(1, 365)
    orbit = Orbit("duffie_beckman", days, np.ones_like(days), 1.0)
    sun = Sun(orbit, np.quantile(record.latitudes, [0, 0.5, 1]))
    table = (sun.h0 if role == "radiation" else sun.day_length)[:, orbit.lookup]
    highs = [_high(row) for row in table]
    return min(highs), max(highs)


def _suits_resolution(record: ValueSample, unit: str) -> bool:
    """Tell whether the numbers are whole for a unit of tenths, and have hundredths for inches."""
    values = record.values[np.isfinite(record.values)]

    def are_whole(numbers: np.ndarray) -> bool:
        return bool(np.allclose(numbers, numbers.round(), rtol=1e-6, atol=1e-4))

    if unit.startswith("0.1 "):
        return are_whole(values)
    return not (unit.startswith("inch") and are_whole(10 * values))


def fits(record: ValueSample, role: str, unit: str) -> bool:
    """Tell whether the values would be ordinary weather of a role, in a unit."""
    values, limits = _converted(record, role, unit), _HIGH_VALUES[role]
    if np.isnan(values).all():
        return False
    high, (shortest, longest) = _high(values), _yardsticks(record, role)
    if high > limits.most * longest:
        return False
    if role == "precipitation":
        # The tail is kept, as most rain falls in it. Codes beyond any day's rain are not.
        mean = np.nanmean(np.where((values >= 0) & (values < 900), values, 0))
        return bool(mean <= (_WETTEST_YEAR if record.has_all_seasons else _WETTEST_SPELL))
    if ROLES[role].quantity is units.TEMPERATURE:
        low = float(np.nanquantile(values, _TAIL))
        if low < _COLDEST:
            return False
        # Summits and ice sheets are never warm, but they do have seasons.
        if unit == "degC" or high - low >= _RANGE_OF_COLD_PLACES:
            return True
    if not record.is_enough:
        return True
    least = limits.least_of_months if record.step == "months" else limits.least_of_days
    return high >= (least if record.has_all_seasons else limits.least_if_short) * shortest


def fits_each_place(record: ValueSample, role: str, unit: str) -> bool:
    """Tell whether a unit fits each station or cell of a sample by itself."""
    return all(fits(record._replace(values=one[:, None]), role, unit) for one in record.values.T)


def fitting_units(record: ValueSample, role: str) -> list[str]:
    """List the common units of a role that the values fit, the likeliest first."""
    quantity = ROLES[role].quantity
    if role not in _HIGH_VALUES:
        return [quantity.unit]
    common = _UNITS_OF_ANY_STEP.get(role) or _COMMON_UNITS[quantity][record.step]
    fitting = [u for u in common if _suits_resolution(record, u) and fits(record, role, u)]
    if not record.is_enough:
        return fitting
    if role == "precipitation":
        return rank_rain_units(record, fitting)
    if role in _YARDSTICKS_ANYWHERE:
        _, most = _yardsticks(record, role)
        usual = _USUAL_SHARE * (most if record.latitudes.size else _YARDSTICKS_ANYWHERE[role][0])
        fitting.sort(key=lambda u: _distance(_high(_converted(record, role, u)), usual))
        # A dull spell or a failing sensor can be too low for its unit, and so fit a wrong one.
        is_low = _high(_converted(record, role, common[0])) < usual
        if fitting and not record.has_all_seasons and is_low and common[0] not in fitting:
            fitting.append(common[0])
    return fitting


def rank_rain_units(record: ValueSample, candidates: Sequence[str]) -> list[str]:
    """Order units by how usual they make the mean rain. A few days leave them as they are."""
    if not record.has_all_seasons and record.dates_with_values < _DATES_FOR_MEAN_RAIN:
        return list(candidates)

    def distance(unit: str) -> float:
        mean = np.nanmean(_converted(record, "precipitation", unit).clip(0))
        return _distance(float(mean), _USUAL_RAIN)

    return sorted(candidates, key=distance)


def _distance(value: float, usual: float) -> float:
    """Return how far apart two amounts are, as the size of the logarithm of their ratio."""
    return abs(float(np.log(max(value, 1e-9) / max(usual, 1e-9))))
