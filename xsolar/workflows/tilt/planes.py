"""Carry radiation from level ground to a tilted plane (transposition), on bare arrays.

Light from the sun's direction is summed over the hours of the day. That depends only on the place,
the plane and the day of the year, so it is done once for each of those and kept as a ratio to
level ground. The weather of a step then only weighs these ratios, by the shares of its `Sky`.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from xsolar.numerics.geometry import METHODS
from xsolar.workflows.tilt import sky
from xsolar.workflows.tilt.sky import Sky

#: The hours from noon to sunset are summed in so many equal parts. The morning mirrors them.
_PARTS = 12

#: A month's sun is that of so many of its days, evenly spread from its first to its last.
_DAYS_OF_A_MONTH = 7


class Moment(NamedTuple):
    """The sun at one time of the afternoon, over (cell, step, day of the step)."""

    #: The components of the unit vector towards the sun.
    up: np.ndarray
    south: np.ndarray
    west: np.ndarray
    #: The time that the moment stands for, in any unit. It is 0 in polar night.
    weight: np.ndarray

    def intensities(self) -> list[np.ndarray]:
        """Return the weight times the sunlight's strength, for each of `sky.OPTICAL_DEPTHS`."""
        mass = sky.air_mass(self.up)
        return [self.weight * np.exp(-depth * mass) for depth in sky.OPTICAL_DEPTHS]


class SunPath:
    """The sun's path on some steps at some latitudes.

    It follows Spencer's series whatever the Dataset's geometry, because a plane feels the error of
    the simpler formulas, which reaches 1.5° of declination in autumn.

    Parameters
    ----------
    latitude : (cell,)
        In degrees.
    first_day, length : (step,)
        The day of the year on which each step starts, and its number of days.
    stretch
        The factor from the calendar's days to those of a 365-day year.
    """

    def __init__(
        self, latitude: np.ndarray, first_day: np.ndarray, length: np.ndarray, stretch: float
    ) -> None:
        spread = np.linspace(0, 1, _DAYS_OF_A_MONTH) if length.max() > 1 else np.zeros(1)
        days = first_day[:, None] + np.round(spread * (length[:, None] - 1)).astype(int)
        method = METHODS["spencer"]
        declination = method.declination(stretch * days)
        self._energy = 0.0864 / np.pi * method.solar_constant * method.eccentricity(stretch * days)
        sin, cos = np.sin(declination), np.cos(declination)
        phi = np.radians(latitude)[:, None, None]
        self._spring = (np.sin(phi) * np.cos(2 * np.pi * (stretch * days - 80) / 365)).mean(-1)
        self._sunset = np.arccos(np.clip(-np.tan(phi) * sin / cos, -1, 1))
        # Each component is a constant plus a multiple of the hour angle's cosine, or of its sine.
        self._up = np.sin(phi) * sin, np.cos(phi) * cos
        self._south = -np.cos(phi) * sin, np.sin(phi) * cos
        self._west = cos

    def moments(self) -> Iterator[Moment]:
        """Yield the sun at the middle of each part of the afternoon."""
        step = self._sunset / _PARTS
        cos, sin, cos_step, sin_step = (f(x) for x in (step / 2, step) for f in (np.cos, np.sin))
        for _ in range(_PARTS):
            up = np.maximum(self._up[0] + self._up[1] * cos, 0)
            yield Moment(up, self._south[0] + self._south[1] * cos, self._west * sin, step)
            # Turning by one step is faster than a new cosine and sine.
            cos, sin = cos * cos_step - sin * sin_step, sin * cos_step + cos * sin_step

    def height(self, steps: np.ndarray | slice = slice(None)) -> sky.SunHeight:
        """Return the sun's typical height over (cell, step), on the steps with these indices."""
        (a, b), sunset = self._up, self._sunset
        sin, cos = np.sin(sunset), np.cos(sunset)
        # These are the integrals of cos z and of its square, from noon to sunset.
        first = a * sunset + b * sin
        second = (a * a * sunset + 2 * a * b * sin + b * b * (sunset + sin * cos) / 2).sum(-1)
        cos_zenith = np.clip(second / np.maximum(first.sum(-1), 1e-12), 0, 1)
        height = sky.SunHeight.of((self._energy * first).mean(-1).clip(0), self._spring, cos_zenith)
        return sky.SunHeight(*(table[:, steps] for table in height))

    def ratios(self, tilt: np.ndarray, azimuth: np.ndarray) -> np.ndarray:
        """Return the light from the sun's direction on a plane, over that on level ground.

        ``tilt`` and ``azimuth`` are in degrees, and broadcast to (cell, step). The result is over
        (optical depth, cell, step). Where the sun does not rise, it is that of an isotropic sky.
        """
        tilt, azimuth = np.radians(tilt)[..., None], np.radians(azimuth)[..., None]
        up, south, west = np.cos(tilt), *(-np.sin(tilt) * f(azimuth) for f in (np.cos, np.sin))
        on_plane, on_ground = np.zeros((2, len(sky.OPTICAL_DEPTHS), *self._sunset.shape))
        for sun in self.moments():
            facing, sideways = up * sun.up + south * sun.south, west * sun.west
            incidence = (np.maximum(facing + sideways, 0) + np.maximum(facing - sideways, 0)) / 2
            for i, intensity in enumerate(sun.intensities()):
                on_plane[i] += intensity * incidence
                on_ground[i] += intensity * sun.up
        on_plane, on_ground = on_plane.sum(-1), on_ground.sum(-1)
        is_lit = on_ground > 1e-12
        return np.where(is_lit, on_plane / np.where(is_lit, on_ground, 1), (1 + up[..., 0]) / 2)


def distinct_steps(first_day: np.ndarray, length: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Find the steps that cover different days of the year.

    It returns the index of one of each, and for every step its position among those.
    """
    _, distinct, lookup = np.unique(first_day * 32 + length, True, True)
    return distinct, lookup


def towards_equator(latitude: Any) -> Any:
    """Return the azimuth of a plane that faces the equator. On the equator it faces south."""
    return 180.0 * (latitude >= 0)


def diffuse_gain(shares: Sky, tilt: np.ndarray, albedo: np.ndarray) -> np.ndarray:
    """Return the light that a plane gets from the even sky, the horizon and the ground.

    It is a share of the global radiation on level ground. ``tilt`` is in degrees.
    """
    tilt = np.radians(tilt)
    sky_view = (1 + np.cos(tilt)) / 2
    return shares.isotropic * sky_view + shares.horizon * np.sin(tilt) + albedo * (1 - sky_view)


def gain(shares: Sky, ratios: np.ndarray, tilt: np.ndarray, albedo: np.ndarray) -> np.ndarray:
    """Return the radiation on a plane over that on level ground, given its `SunPath.ratios`."""
    return shares.clean * ratios[0] + shares.hazy * ratios[1] + diffuse_gain(shares, tilt, albedo)
