"""The loops that give a value for each day."""

from typing import Any

import numpy as np

from xsolar.numerics.kernels.compiled.compiler import Cached, jit
from xsolar.numerics.samples import ONE, DayTable, Limits

# Steps that are fetched from memory together.
_FETCH = 64


@Cached
def _gather(source: np.ndarray, steps: np.ndarray, out: np.ndarray) -> None:
    # With time as the slow axis each step lies in another cache line. Taking a run of steps
    # cell by cell fetches those lines together, and uses them up before they are evicted.
    fetch = _FETCH if source.strides[1] > source.itemsize else steps.size
    for start in range(0, steps.size, fetch):
        run = steps[start : start + fetch]
        for cell in range(len(source)):
            row, into = source[cell], out[cell, start:]
            for i in range(run.size):
                into[i] = row[run[i]]


def gather(source: DayTable, out: np.ndarray) -> None:
    native = source.values.dtype in (np.float32, np.float64)
    _gather(
        source.values if native else source.values.astype(float), source.lookup.view(np.uint64), out
    )


@Cached
def _screen(
    values: np.ndarray,
    scale: float,
    offset: float,
    base: np.ndarray,
    limits: Limits,
    relative: bool,
    grade: np.ndarray,
) -> None:
    low, high, floor, ceiling, dark = limits
    for cell in range(len(values)):
        row, tops, marks = values[cell], base[min(cell, len(base) - 1)], grade[cell]
        for i in range(row.size):
            value, top = row[i] * scale + offset, tops[i]
            present = not (np.isnan(value) | np.isnan(top))
            sunlit = present & (top > dark)
            good = sunlit & (value >= low) & (value <= top + high)
            marks[i] = np.uint8(present) + np.uint8(sunlit) + np.uint8(good)
            value = min(max(value, floor), top + ceiling)
            row[i] = value if good else np.nan
        for i in range(row.size * relative):
            row[i] /= tops[i]


def screen(
    values: np.ndarray,
    scale: float,
    offset: float,
    base: np.ndarray,
    limits: Limits,
    relative: bool,
) -> np.ndarray:
    grade, limits = np.empty(values.shape, np.uint8), Limits(*map(float, limits))
    _screen(values, float(scale), float(offset), base, limits, relative, grade)
    return grade


@jit
def _tanh(x: float) -> float:
    """Exact to 1e-15, in arithmetic that uses vector instructions, as the library's does not.

    Lambert's continued fraction gives tanh y = p/q for y = x/8, so that e²ʸ = (q + p)/(q − p).
    """
    y = min(max(x, -20.0), 20.0) / 8
    p = y * (2027025 + y**2 * (270270 + y**2 * (6930 + y**2 * 36)))
    q = 2027025 + y**2 * (945945 + y**2 * (51975 + y**2 * (630 + y**2)))
    up, down = (q + p) ** 8, (q - p) ** 8
    return (up - down) / (up + down)


@jit(forceinline=True)
def _rise(
    x: np.ndarray, today: np.ndarray, days: int, shape: tuple[float, ...], out: np.ndarray
) -> None:
    centre, width, power = shape
    for i in range(out.size):
        u = ((x[i] - today[i] if days else x[i]) - centre) / width
        r = min(max(u, 0.0), 1.0)
        r = np.sqrt(r) if power == 0.5 else r**4 if power == 4 else r
        value = 2 * r - 1 if power else _tanh(u)
        out[i] = 0.0 if days != 0 and np.isnan(u) else value


@Cached
def step(
    values: np.ndarray, days: int, centre: float, width: float, power: float, out: np.ndarray
) -> None:
    """A `Step` of the values, or of their change in so many ``days``. `Step` is its plain twin."""
    first, end = max(-days, 0), out.shape[1] - max(days, 0)
    for cell in range(len(out)):
        out[cell, :first] = out[cell, end:] = 0
        x, today, into = values[cell, first + days :], values[cell, first:], out[cell, first:end]
        # A constant power leaves only its own arithmetic in the loop.
        if power == 0:
            _rise(x, today, days, (centre, width, 0.0), into)
        else:
            _rise(x, today, days, (centre, width, power), into)


@jit
def _term(
    rows: np.ndarray, columns: np.ndarray, coefficients: np.ndarray, cell: int, j: int, ones: Any
) -> tuple[float, np.ndarray, np.ndarray]:
    """A coefficient and the two factors of its column. Past the last, or unused, they make 0."""
    if j >= len(columns) or coefficients[cell, j] == 0:
        return 0.0, ones, ones
    first, second = columns[j]
    return coefficients[cell, j], rows[first, cell], ones if second == ONE else rows[second, cell]


@Cached
def combine(
    values: np.ndarray, columns: np.ndarray, coefficients: np.ndarray, out: np.ndarray
) -> None:
    ones = np.ones(out.shape[1])
    for cell in range(len(out)):
        total = out[cell]
        total[:] = 0
        # Memory delivers four rows at once nearly as fast as one.
        for j in range(0, len(columns), 4):
            a, s, t = _term(values, columns, coefficients, cell, j, ones)
            b, u, v = _term(values, columns, coefficients, cell, j + 1, ones)
            c, w, x = _term(values, columns, coefficients, cell, j + 2, ones)
            d, y, z = _term(values, columns, coefficients, cell, j + 3, ones)
            for i in range(ones.size):
                total[i] += a * s[i] * t[i] + b * u[i] * v[i] + c * w[i] * x[i] + d * y[i] * z[i]
