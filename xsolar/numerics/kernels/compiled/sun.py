"""The compiled kernel `daylight`, which gives H0 and the day length.

The library's arccos takes one value at a time, and would be most of the work of a lazy fit. Here it
is a polynomial, which the compiler turns into vector instructions.
"""

from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from xsolar.numerics.kernels.compiled.compiler import Cached, jit


def _arccos_ratio(u: np.ndarray) -> Any:
    """Return ω/sin ω for cos ω = (u + 1)/2. Unlike ω itself, it is smooth for u from −1 to 1."""
    return 1 / np.sinc(np.arccos((u + 1) / 2) / np.pi)


# The polynomial that interpolates that ratio at Chebyshev points, to within 1e-15.
_POLYNOMIAL = tuple(map(float, chebyshev.cheb2poly(chebyshev.chebinterpolate(_arccos_ratio, 19))))
# Its coefficients of the odd and of the even powers, each from the highest power down.
_ODD, _EVEN = _POLYNOMIAL[::-2], _POLYNOMIAL[-2::-2]


@jit(forceinline=True)
def _angle(cos: float, sin: float) -> float:
    """Return the angle from 0 to π that has this cosine and sine. It is exact at both ends."""
    u = 2 * abs(cos) - 1
    # Horner's rule for the odd and the even powers apart, so that the two can run side by side.
    square, odd, even = u * u, 0.0, 0.0
    for i in range(len(_ODD)):
        odd, even = odd * square + _ODD[i], even * square + _EVEN[i]
    acute = sin * (odd * u + even)
    return np.pi - acute if cos < 0 else acute


def daylight(rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return H0 and the day length over (row, column). See `plain.daylight` for the arguments."""
    h0, hours = np.empty((2, rows.shape[1], columns.shape[1]))
    _daylight(rows, columns, h0, hours)
    return h0, hours


@Cached
def _daylight(rows: np.ndarray, columns: np.ndarray, h0: np.ndarray, hours: np.ndarray) -> None:
    """Fill ``h0`` and ``hours``. The comparisons are written so that NaN passes through them."""
    tans, cosines, sines = columns[0], columns[1], columns[2]
    for row in range(len(h0)):
        tan, cos, sin = rows[0, row], rows[1, row], rows[2, row]
        h0_row, hours_row = h0[row], hours[row]
        for i in range(tans.size):
            x = -tan * tans[i]
            cos_sunset = -1.0 if x < -1 else 1.0 if x > 1 else x
            sin_sunset = np.sqrt(1 - cos_sunset * cos_sunset)
            sunset = _angle(cos_sunset, sin_sunset)
            total = cos * cosines[i] * sin_sunset + sin * sines[i] * sunset
            h0_row[i] = 0.0 if total < 0 else total
            hours_row[i] = sunset * (24 / np.pi)
