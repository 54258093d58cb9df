"""The formulas of the nonlinear models, with the starting values and bounds of their coefficients.

Each function takes its terms and then its coefficients a, b, c, as arrays that broadcast. It
returns the clearness index K, and a list of K's derivatives by each coefficient. s is the sunshine
fraction.
"""

import numpy as np

from xsolar.numerics.nonlinear import Curve, Evaluation

Array = np.ndarray


def _power(x: Array, exponent: Array) -> tuple[Array, Array]:
    """Return x to a positive power, and its derivative by the exponent. Both are 0 at x = 0."""
    nonzero = x != 0
    log = np.log(x + ~nonzero)
    power = np.exp(exponent * log) * nonzero
    return power, power * log


def _el_metwally(s: Array, a: Array) -> Evaluation:
    """K = a^(1/s), which tends to 0 on a sunless day."""
    sunny = s != 0
    inverse = 1 / (s + ~sunny)
    value = np.exp(np.log(a) * inverse) * sunny
    return value, [value * inverse / a]


def _bakirci(s: Array, a: Array, b: Array) -> Evaluation:
    """K = a s^b."""
    power, by_exponent = _power(s, b)
    return a * power, [power, a * by_exponent]


def _exponential(s: Array, a: Array, b: Array) -> Evaluation:
    """K = a exp(b s)."""
    growth = np.exp(b * s)
    value = a * growth
    return value, [growth, value * s]


def _power_offset(s: Array, a: Array, b: Array, c: Array) -> Evaluation:
    """K = a + b s^c."""
    power, by_exponent = _power(s, c)
    return a + b * power, [np.ones_like(a), power, b * by_exponent]


def _bristow_campbell(d: Array, a: Array, b: Array, c: Array) -> Evaluation:
    """K = a (1 − exp(−b D^c)), where D is the overnight range of temperature in K."""
    power, by_exponent = _power(d, c)
    decay = np.exp(-b * power)
    rise, slope = 1 - decay, a * decay
    return a * rise, [rise, slope * power, slope * b * by_exponent]


def _tiwari_sangeeta(s: Array, cos_latitude: Array) -> Evaluation:
    """K = a + b s, where a and b follow from s and the latitude, so that nothing is fitted."""
    a = -0.110 + 0.235 * cos_latitude + 0.323 * s
    b = 1.449 - 0.553 * cos_latitude - 0.694 * s
    return a + b * s, []


def _identity(clearness: Array) -> Evaluation:
    """Pass on a term that is the clearness index already, for a model with nothing to fit."""
    return clearness, []


EL_METWALLY = Curve(_el_metwally, start=(0.75,), lower=(0.01,), upper=(1,))
BAKIRCI = Curve(_bakirci, start=(0.7, 0.4), lower=(0, 0.001), upper=(2, 5), log_abscissa=np.log)
EXPONENTIAL = Curve(
    _exponential, start=(0.25, 1), lower=(0, -5), upper=(2, 5), log_abscissa=np.positive
)
POWER_OFFSET = Curve(_power_offset, start=(0.15, 0.55, 0.75), lower=(-1, 0, 0.01), upper=(1, 2, 5))
BRISTOW_CAMPBELL = Curve(
    _bristow_campbell, start=(0.7, 0.04, 1.5), lower=(0.01, 1e-6, 0.1), upper=(1, 5, 5)
)
IDENTITY = Curve(_identity, start=(), lower=(), upper=())
TIWARI_SANGEETA = Curve(_tiwari_sangeeta, start=(), lower=(), upper=())
