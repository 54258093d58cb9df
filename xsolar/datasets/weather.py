"""Synthetic daily weather, in which each value is a function of the seed, the place and the day.

No generator carries state from one value to the next. So any block of any variable can be made by
itself, and comes out the same however the whole is cut up.
"""

import functools
import zlib
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xsolar.numerics.geometry import Orbit, Sun

Array = np.ndarray

_BITS = 16
_TILE = 2**17  # values, few enough for the temporaries to stay in the cache


class WeatherOptions(NamedTuple):
    """The arguments of `synthetic` that decide the values."""

    seed: int
    noise: float
    gaps: float


def elevation(lat: Array, lon: Array) -> Array:
    """Rolling country between 20 and 1,500 m."""
    hills = (1 + np.sin(np.radians(23 * lat))) * (1 + np.sin(np.radians(17 * lon))) / 4
    return np.round(20 + 1480 * hills**2)


def true_a(lat: Array, lon: Array) -> Array:
    """The clearness of a sunless day. It varies smoothly, and rises with the ground."""
    return 0.21 + 0.02 * np.sin(np.radians(7 * lon)) + 2e-5 * elevation(lat, lon)


def true_b(lat: Array, lon: Array) -> Array:
    """The clearness that a day of full sunshine adds."""
    return 0.53 + 0.03 * np.cos(np.radians(9 * lat)) + 0.01 * np.cos(np.radians(5 * lon))


def _hash(x: Array) -> Array:
    """MurmurHash3's finaliser: consecutive 32-bit integers come out as unrelated ones."""
    x = (x ^ (x >> 16)) * np.uint32(0x85EBCA6B)
    x ^= x >> 13
    x *= np.uint32(0xC2B2AE35)
    return x ^ (x >> 16)


@functools.cache
def _normal_quantiles() -> Array:
    """Return evenly spaced quantiles of the standard normal, to look random bits up in."""
    from scipy.special import ndtri

    return ndtri((np.arange(2**_BITS) + 0.5) / 2**_BITS).astype(np.float32)


class SyntheticWeather:
    """The variables over (cell, day), under their usual names. Each is made when first read."""

    def __init__(
        self,
        options: WeatherOptions,
        orbit: Orbit,
        days: Array,
        cells: Array,
        lat: Array,
        lon: Array,
    ) -> None:
        self._options, self._orbit, self._days, self._cells = options, orbit, days, cells
        self._lat, self._lon = lat[:, None], lon[:, None]

    def _bits(self, stream: str, lag: int = 0) -> Array:
        """Return 32 random bits over (cell, day), which depend only on the seed, cell and day.

        Each name of a ``stream`` gives independent bits. With a ``lag`` they are those of so many
        days before.
        """
        entropy = [self._options.seed, zlib.crc32(stream.encode())]
        keys = np.random.SeedSequence(entropy).generate_state(2)
        cells = _hash(self._cells.astype(np.uint32) + keys[0])
        days = _hash((self._days - lag).astype(np.uint32) + keys[1])
        return _hash(cells[:, None] + days)

    def _normal(self, stream: str, lag: int = 0) -> Array:
        """Return standard normal noise over (cell, day), from the `_bits` of a stream."""
        return _normal_quantiles().take(self._bits(stream, lag) >> (32 - _BITS))

    def _autocorrelated(self, stream: str, *weights: float) -> Array:
        """Return standard normal noise as a moving average. The first weight is today's."""
        scaled = (np.array(weights) / np.linalg.norm(weights)).astype(np.float32)
        return np.sum([w * self._normal(stream, lag) for lag, w in enumerate(scaled)], axis=0)

    def _sun(self, name: str) -> Array:
        """Return "h0" or "day_length" over (cell, day)."""
        latitudes, lookup = np.unique(self._lat[:, 0], return_inverse=True)
        table = getattr(Sun(self._orbit, latitudes), name).astype(np.float32)
        return table[lookup].take(self._orbit.lookup, axis=1)

    @cached_property
    def _season(self) -> Array:
        """From −1 in midwinter to 1 in midsummer at 45°, and 0 all year at the equator."""
        wave = -np.cos(self._orbit.year_angle - 0.35)[self._orbit.lookup]
        return np.float32(self._lat / 45) * wave.astype(np.float32)

    @cached_property
    def _unclipped_fraction(self) -> Array:
        """The sunshine fraction before it is limited to what a day can have."""
        usual = np.float32(0.62 - 0.004 * abs(self._lat)) + 0.08 * self._season
        return usual + 0.36 * self._autocorrelated("sun", 1, 0.5)

    @cached_property
    def _fraction(self) -> Array:
        """The sunshine fraction."""
        return np.clip(self._unclipped_fraction, 0, 0.96)

    @cached_property
    def _error(self) -> Array:
        """The noise ε in the clearness index."""
        return self._options.noise * self._normal("clearness")

    @cached_property
    def _clearness(self) -> Array:
        """The clearness index, a + b s + ε."""
        a, b = (np.float32(true(self._lat, self._lon)) for true in (true_a, true_b))
        return np.clip(a + b * self._fraction + self._error, 0.01, 0.99)

    @cached_property
    def _normal_temperature(self) -> Array:
        """The usual temperature of the place and the season, in °C."""
        annual = 28 - 0.0055 * self._lat**2 - 0.0065 * elevation(self._lat, self._lon)
        return np.float32(annual) + 9 * self._season

    @cached_property
    def _half_range(self) -> Array:
        """Half of the daily range of temperature, in °C."""
        # The range still grows when the sky is already clear, as in Bristow and Campbell's model.
        usual = 2.7 * np.exp(np.clip(self._unclipped_fraction + 2 * self._error, -0.3, 1.3))
        return usual * (1 + 0.12 * self._normal("range"))

    @cached_property
    def _mean_temperature(self) -> Array:
        return self._normal_temperature + 2.5 * self._autocorrelated("warmth", 1, 1, 0.6)

    @property
    def rsds(self) -> Array:
        return self._clearness * self._sun("h0")

    @property
    def sund(self) -> Array:
        return self._fraction * self._sun("day_length")

    @property
    def tasmax(self) -> Array:
        return self._mean_temperature + self._half_range

    @property
    def tasmin(self) -> Array:
        return self._mean_temperature - self._half_range

    @property
    def tas(self) -> Array:
        # Not the midpoint of the extremes, or a model with all three would be collinear.
        return self._mean_temperature + 0.1 * self._half_range * self._normal("tas")

    @property
    def tsl(self) -> Array:
        return (
            1
            + 0.6 * self._normal_temperature
            + 0.4 * self._mean_temperature
            + 0.5 * self._normal("tsl")
        )

    @cached_property
    def hurs(self) -> Array:
        usual = 94 - 42 * self._clearness - 4 * self._season
        return np.clip(usual + 6 * self._normal("hurs"), 10, 100)

    @property
    def hursmax(self) -> Array:
        return 100 - (100 - self.hurs) * (0.35 + 0.08 * self._normal("hursmax"))

    @property
    def clt(self) -> Array:
        return np.clip(0.95 - 0.85 * self._fraction + 0.1 * self._normal("clt"), 0, 1)

    @property
    def pr(self) -> Array:
        wetness = 0.6 - 2.2 * self._fraction + 0.8 * self._normal("pr")
        return 5 * np.square(np.maximum(wetness, 0))

    def recorded(self, name: str) -> Array:
        """A variable with its gaps."""
        values = getattr(self, name)
        if not self._options.gaps:
            return values
        missing = self._bits(f"gaps in {name}") < round(self._options.gaps * 2**32)
        return np.where(missing, np.float32("nan"), values)


def generate(
    options: WeatherOptions, names: Sequence[str], days: Array, cells: Array, lat: Array, lon: Array
) -> dict[str, Array]:
    """Arrays over (day, *places). Days count from 1970; the rest broadcast to the places."""
    places = np.broadcast_shapes(cells.shape, lat.shape, lon.shape)
    cells, lat, lon = (np.broadcast_to(array, places).ravel() for array in (cells, lat, lon))
    dates = days.astype("datetime64[D]")
    day_of_year = (dates - dates.astype("datetime64[Y]")).astype(int) + 1
    orbit = Orbit("duffie_beckman", day_of_year, np.ones_like(day_of_year), 1.0)

    arrays = {name: np.empty((days.size, cells.size), np.float32) for name in names}
    width = max(_TILE // max(days.size, 1), 32)
    for start in range(0, cells.size, width):
        tile = slice(start, start + width)
        weather = SyntheticWeather(options, orbit, days, cells[tile], lat[tile], lon[tile])
        for name, array in arrays.items():
            array[:, tile] = weather.recorded(name).T
    return {name: array.reshape(days.size, *places) for name, array in arrays.items()}
