"""The compiled kernels that read the inputs and make terms of them, one value at a time.

The inner loops choose between values without branching, so that the compiler can turn them into
vector instructions.
"""

import numpy as np

from xsolar.numerics.kernels.compiled.compiler import Cached, jit
from xsolar.numerics.samples import ONE, DayTable, Limits

# How many days `gather` copies for all cells before it goes on. Their cache lines must all fit in
# the nearest cache.
_DAYS_AT_A_TIME = 64


def gather(source: DayTable, out: np.ndarray) -> None:
    """Expand a table to one column for each day, into the float64 array ``out`` (cell, day)."""
    values = source.values
    if values.dtype not in (np.float32, np.float64):
        values = values.astype(float)
    # Unsigned indices need no check for counting from the end.
    _gather(values, source.lookup.view(np.uint64), out)


@Cached
def _gather(source: np.ndarray, lookup: np.ndarray, out: np.ndarray) -> None:
    """Copy ``source[:, lookup]`` into ``out``, in an order that suits the source's layout.

    If time is the source's slow axis, each day lies in another cache line, with the same day of the
    next cells. Copying a few days for all cells uses up those lines before they are evicted.
    """
    days = _DAYS_AT_A_TIME if source.strides[1] > source.itemsize else lookup.size
    for start in range(0, lookup.size, days):
        run = lookup[start : start + days]
        for cell in range(len(source)):
            row, into = source[cell], out[cell, start:]
            for i in range(run.size):
                into[i] = row[run[i]]


def has_flat_block(values: np.ndarray, size: int) -> np.ndarray:
    """Tell which cells have a block of days with one value. See `plain.has_flat_block`."""
    if values.dtype not in (np.float32, np.float64):
        values = values.astype(float)
    flat = np.zeros(len(values), bool)
    _has_flat_block(values, size, flat)
    return flat


@Cached
def _has_flat_block(values: np.ndarray, size: int, flat: np.ndarray) -> None:
    """Set ``flat`` for each cell with a block whose lowest value is its highest.

    The inner loop runs across cells, since time is the slow axis of most files.
    """
    low, high = np.empty(flat.size, values.dtype), np.empty(flat.size, values.dtype)
    for start in range(0, values.shape[1] - size + 1, size):
        low[:], high[:] = np.inf, -np.inf
        for day in range(start, start + size):
            today = np.ascontiguousarray(values[:, day])
            for i in range(flat.size):
                low[i] = today[i] if today[i] < low[i] else low[i]
                high[i] = today[i] if today[i] > high[i] else high[i]
        for i in range(flat.size):
            flat[i] |= low[i] == high[i]


def screen(
    values: np.ndarray,
    scale: float,
    offset: float,
    base: np.ndarray,
    limits: Limits,
    relative: bool,
) -> np.ndarray:
    """Convert and screen ``values`` (cell, day) in place, and return their grades.

    See `plain.screen` for the arguments.
    """
    # Integers are made floats, since numba would compile the loop again for them.
    grade, limits = np.empty(values.shape, np.uint8), Limits(*map(float, limits))
    _screen(values, float(scale), float(offset), base, limits, relative, grade)
    return grade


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
    """Convert, grade and clip each value in one sweep, and write the grades into ``grade``."""
    low, high, floor, ceiling, dark = limits
    for cell in range(len(values)):
        row, bases, grades = values[cell], base[min(cell, len(base) - 1)], grade[cell]
        for i in range(row.size):
            value, day_base = row[i] * scale + offset, bases[i]
            present = not (np.isnan(value) | np.isnan(day_base))
            sunlit = present & (day_base > dark)
            good = sunlit & (value >= low) & (value <= day_base + high)
            # The grades run from 0 to 3, and each test that is passed gives the next.
            grades[i] = np.uint8(present) + np.uint8(sunlit) + np.uint8(good)
            value = min(max(value, floor), day_base + ceiling)
            row[i] = value if good else np.nan
        if relative:
            for i in range(row.size):
                row[i] /= bases[i]


@jit
def _tanh(x: float) -> float:
    """Return tanh x to within 1e-15, in arithmetic that can be vectorised, unlike the library's.

    Lambert's continued fraction gives tanh y = p/q for y = x/8. Then e²ʸ = (q + p)/(q − p), whose
    eighth power is e²ˣ. Beyond ±20, tanh x is ±1 in float64.
    """
    y = min(max(x, -20.0), 20.0) / 8
    p = y * (2027025 + y**2 * (270270 + y**2 * (6930 + y**2 * 36)))
    q = 2027025 + y**2 * (945945 + y**2 * (51975 + y**2 * (630 + y**2)))
    up, down = (q + p) ** 8, (q - p) ** 8
    return (up - down) / (up + down)


@jit(forceinline=True)
def _step_of_row(
    x: np.ndarray, today: np.ndarray, days: int, shape: tuple[float, ...], out: np.ndarray
) -> None:
    """Compute `step` for one cell: of ``x`` or, if ``days`` is not 0, of ``x - today``.

    ``shape`` is the step's centre, width and power.
    """
    centre, width, power = shape
    for i in range(out.size):
        u = ((x[i] - today[i] if days else x[i]) - centre) / width
        ramp = min(max(u, 0.0), 1.0)
        if power == 0.5:
            ramp = np.sqrt(ramp)
        elif power == 4:
            ramp = ramp**4
        value = 2 * ramp - 1 if power else _tanh(u)
        out[i] = 0.0 if days != 0 and np.isnan(u) else value


@Cached
def step(
    values: np.ndarray, days: int, centre: float, width: float, power: float, out: np.ndarray
) -> None:
    """Write a smooth step from −1 to 1 of the values into ``out``. Both are over (cell, day).

    This is the compiled form of the catalogue's `Step`, and has no twin in `plain`.

    Parameters
    ----------
    days
        If 0, x is the value. Otherwise x is the value this many days later less today's, and the
        result is 0 where either is missing or beyond the record.
    centre, width
        In the unit of the values. They give u = (x − centre)/width.
    power
        0 gives tanh u. A power p of ½, 1 or 4 gives 2uᵖ − 1, with u clipped to 0…1.
    """
    first, end = max(-days, 0), out.shape[1] - max(days, 0)
    for cell in range(len(out)):
        out[cell, :first] = out[cell, end:] = 0
        x, today, into = values[cell, first + days :], values[cell, first:], out[cell, first:end]
        # With the power as a constant, the compiler leaves only the tanh in the first loop.
        if power == 0:
            _step_of_row(x, today, days, (centre, width, 0.0), into)
        else:
            _step_of_row(x, today, days, (centre, width, power), into)


@jit
def _factors(
    values: np.ndarray,
    columns: np.ndarray,
    coefficients: np.ndarray,
    cell: int,
    j: int,
    ones: np.ndarray,
) -> tuple[float, np.ndarray, np.ndarray]:
    """Return a cell's coefficient of column j, and the two rows whose product is that column.

    If the coefficient is 0, or j is past the last column, the rows are ``ones``. The product of all
    three is then 0, even where the column is NaN.
    """
    if j >= len(columns) or coefficients[cell, j] == 0:
        return 0.0, ones, ones
    first, second = columns[j]
    return (
        coefficients[cell, j],
        values[first, cell],
        ones if second == ONE else values[second, cell],
    )


@Cached
def combine(
    values: np.ndarray, columns: np.ndarray, coefficients: np.ndarray, out: np.ndarray
) -> None:
    """Write the sum of some columns, each times its coefficient, into ``out`` (cell, sample).

    See `plain.combine` for the arguments. Four columns are added in each sweep, since memory
    delivers four rows at once nearly as fast as one.
    """
    ones = np.ones(out.shape[1])
    for cell in range(len(out)):
        total = out[cell]
        total[:] = 0
        for j in range(0, len(columns), 4):
            a, s, t = _factors(values, columns, coefficients, cell, j, ones)
            b, u, v = _factors(values, columns, coefficients, cell, j + 1, ones)
            c, w, x = _factors(values, columns, coefficients, cell, j + 2, ones)
            d, y, z = _factors(values, columns, coefficients, cell, j + 3, ones)
            for i in range(ones.size):
                total[i] += a * s[i] * t[i] + b * u[i] * v[i] + c * w[i] * x[i] + d * y[i] * z[i]
