"""Extraterrestrial radiation (H0) and day length, from latitude and the day of the year.

An `Orbit` holds what depends on the day alone, by one of the `METHODS`. A `Sun` combines that with
some latitudes. Both work on the distinct steps of one year, however long the record is.

The symbols are the latitude φ, the sun's declination δ, the sunset hour angle ωs, the solar
constant Gsc, and the eccentricity factor E0, which is (mean distance / distance to the sun)².
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from xsolar.numerics import kernels

#: For each month, the day of the year whose H0 is nearest to the month's mean (Klein 1977).
MEAN_DAYS = np.array([17, 47, 75, 105, 135, 162, 198, 228, 258, 288, 318, 344])

#: The quantities that follow from the day alone. They are attributes of `Orbit`.
FROM_DAY = ("declination", "year_angle")

#: The quantities that need the latitude too. They are attributes of `Sun`.
FROM_LATITUDE = ("h0", "day_length", "sunset_hour_angle")

# The angle that the Earth travels around the sun in a day of a 365-day year.
_RADIANS_PER_DAY = 2 * np.pi / 365


class GeometryMethod(NamedTuple):
    """One published set of formulas for the Earth's orbit."""

    #: In W m-2.
    solar_constant: float
    #: E0 as a function of the day of the year, which is 1 on 1 January.
    eccentricity: Callable[[np.ndarray], np.ndarray]
    #: δ in radians, as a function of the day of the year.
    declination: Callable[[np.ndarray], np.ndarray]


def _eccentricity(day: np.ndarray) -> np.ndarray:
    """Return E0 on these days of the year, as Duffie and Beckman and FAO-56 both give it."""
    return 1 + 0.033 * np.cos(_RADIANS_PER_DAY * day)


def _fourier_series(
    mean: float, *harmonics: tuple[float, float]
) -> Callable[[np.ndarray], np.ndarray]:
    """Build the function mean + Σ aₖ cos kΓ + bₖ sin kΓ of the day of the year.

    Γ is Spencer's day angle, 2π (day − 1)/365. ``harmonics`` are the pairs (aₖ, bₖ) from k = 1 on.
    """

    def series(day: np.ndarray) -> np.ndarray:
        angle = _RADIANS_PER_DAY * (day - 1)
        waves = [
            a * np.cos(k * angle) + b * np.sin(k * angle)
            for k, (a, b) in enumerate(harmonics, start=1)
        ]
        return mean + np.sum(waves, axis=0)

    return series


#: The choices of the argument ``geometry``.
METHODS = {
    "duffie_beckman": GeometryMethod(
        solar_constant=1367,
        eccentricity=_eccentricity,
        declination=lambda day: np.radians(23.45) * np.sin(_RADIANS_PER_DAY * (284 + day)),
    ),
    "fao56": GeometryMethod(
        solar_constant=0.0820e6 / 60,  # 0.0820 MJ m-2 min-1
        eccentricity=_eccentricity,
        declination=lambda day: 0.409 * np.sin(_RADIANS_PER_DAY * day - 1.39),
    ),
    "spencer": GeometryMethod(
        solar_constant=1361,
        eccentricity=_fourier_series(1.000110, (0.034221, 0.001280), (0.000719, 0.000077)),
        declination=_fourier_series(
            0.006918, (-0.399912, 0.070257), (-0.006758, 0.000907), (-0.002697, 0.00148)
        ),
    ),
}


class Orbit:
    """The Earth's place in its orbit, on each day of some time steps.

    Steps that cover the same days of the year are computed once. The days of these *distinct*
    steps are laid end to end, and `average` reduces them to one value for each distinct step. So
    ``orbit.average(orbit.declination)[orbit.lookup]`` is the mean declination of every step.

    Parameters
    ----------
    method
        A key of `METHODS`.
    first : (step,)
        The day of the year on which each step starts, from 1.
    length : (step,)
        The days in each step, from 1 to 31.
    stretch
        The factor from the calendar's days to those of a 365-day year, such as 365/360.

    Attributes
    ----------
    lookup : (step,)
        The index of each step among the distinct steps, which are in the order of their first use.
    year_angle, declination : (day,)
        2π day/365 and δ, in radians.
    factors : (3, day)
        tan δ, E cos δ and E sin δ, which the formula of H0 needs. E is Gsc·E0 times a day's seconds
        over π, in MJ m-2 d-1.
    """

    def __init__(self, method: str, first: np.ndarray, length: np.ndarray, stretch: float) -> None:
        key = first * 32 + length  # one number for each pair, since a length is below 32
        _, first_use, inverse = np.unique(key, return_index=True, return_inverse=True)
        distinct = np.sort(first_use)
        self.lookup = np.searchsorted(distinct, first_use)[inverse]
        first, self._length = first[distinct], length[distinct]
        self._start = np.cumsum(self._length) - self._length
        days = np.repeat(first - self._start, self._length) + np.arange(self._length.sum())

        solar_constant, eccentricity, declination = METHODS[method]
        self.year_angle = _RADIANS_PER_DAY * stretch * days
        self.declination = declination(stretch * days)
        sin, cos = np.sin(self.declination), np.cos(self.declination)
        energy = 86400e-6 / np.pi * solar_constant * eccentricity(stretch * days)
        self.factors = np.array([sin / cos, energy * cos, energy * sin])

    def average(self, daily: np.ndarray) -> np.ndarray:
        """Average the last axis over each step's days: from (…, day) to (…, distinct step)."""
        if daily.shape[-1] == self._length.size:
            return daily
        return np.add.reduceat(daily, self._start, axis=-1) / self._length


class Sun:
    """The sun's daily path at some latitudes.

    Each attribute is a table over (latitude, distinct step of the orbit), and holds the mean over a
    step's days. Sunset is when the sun's centre reaches the horizon, without refraction.

    Parameters
    ----------
    orbit
        The steps.
    latitude : (latitude,)
        In degrees. One beyond the poles gives NaN.
    compiled
        Whether to use the compiled kernel. `kernels.plain.daylight` gives the formulas.
    by_day
        Whether the latitudes of one step lie side by side in memory, and not the steps of one
        latitude. The shapes are the same.

    Attributes
    ----------
    h0
        The daily radiation on a level surface above the atmosphere, in MJ m-2 d-1.
    day_length
        The hours from sunrise to sunset.
    """

    def __init__(
        self, orbit: Orbit, latitude: np.ndarray, *, compiled: bool = False, by_day: bool = False
    ) -> None:
        angle = np.radians(np.where(abs(latitude) <= 90, latitude, np.nan))
        factors = np.array([np.tan(angle), np.cos(angle), np.sin(angle)], float)
        daylight = kernels.load(compiled).daylight
        if by_day:
            tables = [table.T for table in daylight(orbit.factors, factors)]
        else:
            tables = daylight(factors, orbit.factors)
        self.h0, self.day_length = map(orbit.average, tables)

    @property
    def sunset_hour_angle(self) -> np.ndarray:
        """ωs in degrees. It is 0 in polar night, and 180 in polar day."""
        return self.day_length * (180 / 24)
