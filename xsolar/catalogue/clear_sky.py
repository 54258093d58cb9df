"""Published formulas that start from the radiation under a clear sky, and have nothing to fit.

All arrays broadcast to (cell, day). Temperatures are in °C, radiation in MJ m-2 d-1, elevation in
m, and latitude and declination in degrees. ``span`` is tmax − tmin, and ``pressure`` is the air's
pressure as a share of that at sea level.
"""

import numpy as np

from xsolar.catalogue.records import DAILY, Term, neighbour
from xsolar.catalogue.terms import KELVIN

Array = np.ndarray

# Thornton and Running's means are over so many days, up to and including today.
_RANGE_DAYS, _RAIN_DAYS = 30, 90


def _height(elevation: Array) -> Array:
    """Return the elevation, with sea level where it is not known."""
    return np.nan_to_num(elevation)


def _fao56(h0: Array, elevation: Array) -> Array:
    """Return the radiation under a clear sky, by eq. 37 of Allen et al. 1998."""
    return (0.75 + 2e-5 * _height(elevation)) * h0


def _mahmood_hubbard(span: Array, h0: Array, latitude: Array, year_angle: Array) -> Array:
    """Return the clearness index by Mahmood and Hubbard 2002. ``year_angle`` is 2πJ/365.

    The formula is for the northern hemisphere, so in the south the date is moved by half a year.
    """
    angle = np.radians(abs(latitude))
    sin, cos = np.sin(angle), np.cos(angle)
    day = (year_angle / (2 * np.pi) * 365 + np.where(latitude < 0, 182.5, 0) - 1) % 365 + 1
    # The clear-sky radiation of Cengiz et al. 1981, from the length of the longest day.
    sine = np.sqrt(np.minimum(0.5 + (0.007895 + 0.2168875 * sin) / cos, 1))
    longest = 0.267 * np.degrees(np.arcsin(sine))
    noon = cos * np.sin(np.pi * longest / 24)
    mean = sin * (46.355 * longest - 574.3885) + 816.41 * noon
    swing = sin * (574.355 - 1.509 * longest) - 26.59 * noon
    season = -np.cos(2 * np.pi * (day + 10.5) / 365)
    clear = 0.04188 * (0.29 * cos + 0.52) * np.maximum(mean + swing * season, 0)
    transmissivity = 0.8 + 0.12 * (abs(182 - day) / 183) ** 1.5
    return (0.182 * span**0.69 * (transmissivity * clear) ** 0.91 - 2.4999) / 0.8023 / h0


def _trailing_mean(x: Array, days: int) -> Array:
    """Return the mean of the finite values among so many days, up to and including each day."""
    from scipy.ndimage import correlate1d

    known = np.isfinite(x)
    total, count = (
        correlate1d(values, np.ones(days), mode="constant", origin=(days - 1) // 2)
        for values in (np.where(known, x, 0), known.astype(float))
    )
    return total / count


def _dry_transmittance(latitude: Array, declination: Array, pressure: Array) -> Array:
    """Return the share of a day's H0 that passes through a dry, clear sky.

    It is 0.87 to the power of the air mass, averaged from noon to sunset with the sun's height as
    the weight, by five-point Gauss-Legendre quadrature.
    """
    latitude, declination = np.radians(latitude), np.radians(declination)
    sines, cosines = np.sin(latitude) * np.sin(declination), np.cos(latitude) * np.cos(declination)
    sunset = np.arccos(np.clip(-sines / cosines, -1, 1))
    passed = arrived = np.zeros(())
    for node, weight in zip(*np.polynomial.legendre.leggauss(5), strict=True):
        height = sines + cosines * np.cos(sunset * (node + 1) / 2)
        air_mass = 35 / np.sqrt(1224 * height**2 + 1)  # of a curved atmosphere
        passed = passed + weight * height * 0.87 ** (pressure * air_mass)
        arrived = arrived + weight * height
    return passed / arrived


def _vapour_pressure(temperature: Array) -> Array:
    """Return the saturation vapour pressure in Pa: over water, and below 0 °C over ice."""
    frost = np.minimum(temperature, 0)
    over_water = 610.78 * np.exp(17.269 * temperature / (237.3 + temperature))
    return over_water * (1 + 0.00972 * frost + 0.000042 * frost**2)


def _evaporation_per_radiation(temperature: Array, pressure: Array) -> Array:
    """Return Priestley and Taylor's potential evaporation, in mm for each MJ m-2 of radiation."""
    latent_heat = 2.5023 - 0.00243054 * temperature
    psychrometric = 1010e-6 * 101325 * pressure / (0.62196 * latent_heat)
    slope = (_vapour_pressure(temperature + 0.2) - _vapour_pressure(temperature - 0.2)) / 0.4
    return 1.26 * 0.72 * slope / (slope + psychrometric) / latent_heat


def _thornton_running(
    daily: Array,
    span: Array,
    tmin: Array,
    rain: Array,
    h0: Array,
    latitude: Array,
    declination: Array,
    elevation: Array,
) -> Array:
    """Return the clearness index by Thornton and Running 1999, as MTCLIM computes it.

    It is what a clear sky lets through, times the share of that which the clouds leave. ``rain`` is
    in mm a day. ``daily`` is False for monthly means, which take the place of the trailing means.
    """
    usual_span, usual_rain = span, rain
    if daily.item():
        usual_span, usual_rain = _trailing_mean(span, _RANGE_DAYS), _trailing_mean(rain, _RAIN_DAYS)
    steepness = 0.031 + 0.201 * np.exp(-0.185 * usual_span)
    clouds = (1 - 0.9 * np.exp(-steepness * span**1.5)) * np.where(rain > 0, 0.75, 1)

    pressure = (1 - 0.0065 * _height(elevation) / 288.15) ** 5.2559
    dry = _dry_transmittance(latitude, declination, pressure)
    # Vapour dims the sky. The dew point is the minimum temperature, lowered in a dry climate
    # (Kimball et al. 1997), and dryness depends on the radiation in turn.
    aridity = h0 * _evaporation_per_radiation(tmin + 0.725 * span, pressure)
    aridity = aridity / np.maximum(365.25 * usual_rain, 80)
    dew_point = tmin
    for _ in range(4):
        clearness = clouds * np.maximum(dry - 6.1e-5 * _vapour_pressure(dew_point), 1e-4)
        ratio = aridity * clearness
        dryness = 1.003 + ratio * (-1.444 + ratio * (12.312 - 32.766 * ratio))
        dew_point = (tmin + KELVIN) * (-0.127 + 1.121 * dryness + 0.0006 * span) - KELVIN
    return clearness


_ELEVATION = neighbour("elevation", 0)

TERMS = (
    Term("clear_sky", "Hclear", ("h0", _ELEVATION), _fao56),
    Term(
        "mahmood_hubbard",
        "K",
        ("temperature_range", "h0", "latitude", "year_angle"),
        _mahmood_hubbard,
    ),
    Term(
        "thornton_running",
        "K",
        (
            *(DAILY, "temperature_range", "tmin", "precipitation"),
            *("h0", "latitude", "declination", _ELEVATION),
        ),
        _thornton_running,
        halo=_RAIN_DAYS - 1,
    ),
)
