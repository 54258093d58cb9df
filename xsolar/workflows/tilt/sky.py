"""Split a day's or a month's global radiation by where in the sky it comes from.

`beam_share` is a decomposition model, which tells beam from diffuse light. `split` gives the parts
of Perez's anisotropic sky, in which the bright surround of the sun counts with the beam. Both are
logistic regressions on clearness, air mass and sunshine. ``tests/benchmarks/tilt.py`` fits them.
All arrays broadcast against each other.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np


class SkyConstants(NamedTuple):
    """The fitted constants for one time step. The functions that use them give their meaning."""

    #: These two are the constants of `_logistic`, without sunshine and with it.
    beam: tuple[tuple[float, ...], tuple[float, ...]]
    directed: tuple[tuple[float, ...], tuple[float, ...]]
    horizon: tuple[float, ...]
    hazy: tuple[float, ...]


#: Fitted to twelve sites with measured hours.
DAILY = SkyConstants(
    beam=(
        (-1.213, 0.5, 5.271, -1.162, 0.363, -0.197),
        (-2.293, 0.5, 4.152, -1.057, 0.547, -0.143, 2.904, -1.254),
    ),
    directed=(
        (0.053, 0.901, 4.33, -0.897, 0.084, -0.427),
        (-1.12, 0.5, 1.249, -0.401, 0.051, -0.311, 1.12, 1.763),
    ),
    horizon=(-0.004, -0.41, 0.848),
    hazy=(5.409, -5.612),
)
#: Fitted to the monthly means of the daily model, at stations around the world.
MONTHLY = SkyConstants(
    beam=(
        (-0.048, 1.144, 3.329, 0.692, -1.79, -0.066),
        (-2.234, 0.5, 3.387, 0.239, -0.854, -0.013, 4.608, -2.843),
    ),
    directed=(
        (0.736, 0.808, 3.122, -0.401, -0.57, -0.327),
        (-1.458, 0.5, -0.051, 0.098, -0.394, -0.187, 3.713, -0.049),
    ),
    horizon=(0.234, -1.138, 1.314),
    hazy=(2.436, -2.288),
)

#: The optical depths of a clean and of a hazy atmosphere. Through the day, the light from the
#: sun's direction varies as a mixture of exp(−depth × air mass) for these two.
OPTICAL_DEPTHS = (0.02, 0.3)

#: No clearness, once it is corrected for air mass, counts as higher than this.
_CLEAREST = 0.85


class Sky(NamedTuple):
    """Shares of the global radiation on level ground. The first three add up to 1."""

    #: Beam and circumsolar light, which vary through the day as with each of `OPTICAL_DEPTHS`.
    clean: np.ndarray
    hazy: np.ndarray
    #: Diffuse light that is the same from all over the sky.
    isotropic: np.ndarray
    #: What the band at the horizon adds on a wall. It is negative under an overcast sky.
    horizon: np.ndarray


def air_mass(cos_zenith: np.ndarray) -> np.ndarray:
    """Return the relative path of sunlight through a uniform spherical atmosphere, from 1 to 38."""
    scaled = 708 * cos_zenith  # the Earth's radius over the atmosphere's height of 9 km
    return np.sqrt(scaled**2 + 2 * 708 + 1) - scaled


class SunHeight(NamedTuple):
    """What the models need to know of the sun's typical height in a step."""

    #: In MJ m-2 d-1.
    h0: np.ndarray
    #: The sine of the latitude, times 1 at the spring equinox and −1 at that of autumn.
    spring: np.ndarray
    log_air_mass: np.ndarray
    #: Clearness is divided by this, which makes it independent of the sun's height.
    usual_clearness: np.ndarray
    #: The highest share of H0 that can reach the ground as beam.
    most_beam: np.ndarray

    @classmethod
    def of(cls, h0: np.ndarray, spring: np.ndarray, cos_zenith: np.ndarray) -> "SunHeight":
        """Complete it from the cosine of the zenith angle, averaged with H0 as the weight."""
        mass = air_mass(cos_zenith)
        # The first is as in pvlib's clearness_index_zenith_independent.
        usual = 1.031 * np.exp(-1.4 / (0.9 + 9.4 / mass)) + 0.1
        return cls(h0, spring, np.log(mass), usual, 0.85 ** (mass**0.678))


def _logistic(
    clearness: np.ndarray,
    sunshine: np.ndarray,
    sun: SunHeight,
    constants: Sequence[Sequence[float]],
) -> np.ndarray:
    """Return a share of the global radiation that rises with clearness and sunshine.

    Its logit is a + b ln k + c k² + (d + e k) ln m + f × spring, for the air mass m and the
    clearness k, corrected for it. In spring, snow and dry air make a day look clearer than it is.
    Where the ``sunshine`` fraction s is not NaN, the second set of constants applies, and adds
    g √s + h s.
    """
    k = np.clip(clearness / sun.usual_clearness, 1e-3, _CLEAREST)
    log_k, k_squared = np.log(k), k * k

    def of_clearness(a: float, b: float, c: float, d: float, e: float, f: float) -> np.ndarray:
        return a + b * log_k + c * k_squared + (d + e * k) * sun.log_air_mass + f * sun.spring

    sunless, (*sunny, g, h) = constants
    logit = of_clearness(*sunless)
    if not (unknown := np.isnan(sunshine)).all():
        logit = np.where(
            unknown, logit, of_clearness(*sunny) + g * np.sqrt(sunshine) + h * sunshine
        )
    return 1 / (1 + np.exp(-logit))


def beam_share(
    clearness: np.ndarray, sunshine: np.ndarray, sun: SunHeight, constants: SkyConstants
) -> np.ndarray:
    """Return the share of the global radiation on level ground that comes straight from the sun."""
    share = _logistic(clearness, sunshine, sun, constants.beam)
    # Under a very low sun, high clearness is twilight and not beam.
    return np.minimum(share, sun.most_beam / np.maximum(clearness, 1e-9))


def split(
    clearness: np.ndarray, sunshine: np.ndarray, sun: SunHeight, constants: SkyConstants
) -> Sky:
    """Divide the global radiation into the parts of a `Sky`.

    Let D be the share of beam and circumsolar light together. The hazy part of it is linear in D,
    and the horizon's light is (1 − D) times a quadratic in D.
    """
    share = _logistic(clearness, sunshine, sun, constants.directed)
    directed = np.minimum(share, sun.most_beam / np.maximum(clearness, 1e-9))
    a, b = constants.hazy
    hazy = directed * np.clip(a + b * directed, 0, 1)
    a, b, c = constants.horizon
    isotropic = 1 - directed
    return Sky(directed - hazy, hazy, isotropic, isotropic * (a + (b + c * directed) * directed))
