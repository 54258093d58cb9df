"""The terms of the published models. Saved fits name them, so a term never changes its meaning."""

import numpy as np

from xsolar.catalogue.records import INTERCEPT, Term, neighbour

KELVIN = 273.15

#: What the inputs layer supplies for terms to build on, with the symbol of each.
#: Angles are in degrees, except ``year_angle``, which is 2πJ/365.
GIVEN = {
    "sunshine": "n",
    "tmax": "Tmax",
    "tmin": "Tmin",
    "tmean": "Tmean",
    "soil_temperature": "Tsoil",
    "humidity": "RH",
    "humidity_max": "RHmax",
    "cloud": "C",
    "precipitation": "P",
    "latitude": "φ",
    "longitude": "λ",
    "elevation": "z",
    "h0": "H0",
    "day_length": "N",
    "declination": "δ",
    "sunset_hour_angle": "ωs",
    "year_angle": "2πJ/365",
}


#: The units of terms that have any. None is for the root of a unit, which CF cannot write.
UNITS = {
    **dict.fromkeys(("tmax", "tmin", "tmean", "soil_temperature"), "K"),
    **dict.fromkeys(("temperature_range", "overnight_range"), "K"),
    **dict.fromkeys(("humidity", "humidity_max"), "percent"),
    **dict.fromkeys(("sunshine", "day_length"), "h"),
    **dict.fromkeys(("latitude", "longitude", "declination", "sunset_hour_angle"), "degree"),
    **dict.fromkeys(("h0", "h0_sqrt_clear"), "MJ m-2 d-1"),
    **dict.fromkeys(("sqrt_temperature_range", "h0_sqrt_range")),
    "range_per_day_length": "K h-1",
    "tmax_squared": "K2",
    "precipitation": "mm d-1",
    "elevation": "m",
}


def _temperature_ratio(tmax: np.ndarray, tmin: np.ndarray) -> np.ndarray:
    """Return the mean over the maximum temperature in kelvin, from the extremes in °C."""
    return ((tmax + tmin) / 2 + KELVIN) / (tmax + KELVIN)


def _overnight_range(tmax: np.ndarray, tmin: np.ndarray, next_tmin: np.ndarray) -> np.ndarray:
    """Return Bristow and Campbell's D: tmax less the mean of today's and tomorrow's tmin, in K."""
    night = np.where(np.isnan(next_tmin), tmin, (tmin + next_tmin) / 2)
    # A warm front can lift the next minimum above today's maximum, and D^c needs D ≥ 0.
    return np.maximum(tmax - night, 0)


#: The clearness index H/H0. It is what most models estimate, so none may use it as a predictor.
CLEARNESS = Term("clearness", "K", ("radiation", "h0"), np.divide)

TERMS = (
    Term(INTERCEPT, "1", (), lambda: np.ones((1, 1))),
    Term("sunshine_fraction", "s", ("sunshine", "day_length"), np.divide),
    Term("sunshine_fraction_squared", "s²", ("sunshine_fraction",), np.square),
    Term("sunshine_fraction_cubed", "s³", ("sunshine_fraction",), lambda s: s * s * s),
    Term("temperature_range", "ΔT", ("tmax", "tmin"), np.subtract),
    Term("sqrt_temperature_range", "√ΔT", ("temperature_range",), np.sqrt),
    Term("range_per_day_length", "ΔT/N", ("temperature_range", "day_length"), np.divide),
    Term("overnight_range", "D", ("tmax", "tmin", neighbour("tmin", +1)), _overnight_range),
    Term("theta", "ΔT/Tmin", ("temperature_range", "tmin"), np.divide, tabulated=True),
    Term("temperature_ratio", "Tav/Tmax", ("tmax", "tmin"), _temperature_ratio, tabulated=True),
    Term("tmax_squared", "Tmax²", ("tmax",), np.square, tabulated=True),
    Term("log_humidity", "ln RH", ("humidity",), np.log, tabulated=True),
    Term(
        "sin_declination",
        "sin δ",
        ("declination",),
        lambda declination: np.sin(np.radians(declination)),
        tabulated=True,
    ),
    Term("cos_latitude", "cos φ", ("latitude",), lambda latitude: np.cos(np.radians(latitude))),
    Term("h0_sqrt_range", "H0 √ΔT", ("h0", "sqrt_temperature_range"), np.multiply),
    Term("h0_sqrt_clear", "H0 √(1 − C)", ("h0", "cloud"), lambda h0, c: h0 * np.sqrt(1 - c)),
)
