"""The kernels in numpy. Their docstrings define what the compiled ones must do too."""

import numpy as np

from xsolar.numerics import residuals
from xsolar.numerics.linear import COLLINEAR, NormalEquations, Regression
from xsolar.numerics.residuals import Estimates, OptionalSums
from xsolar.numerics.samples import (
    DARK,
    GOOD,
    GRADES,
    MISSING,
    REJECTED,
    SEASONS,
    DayTable,
    Limits,
    Samples,
    product,
)

# About how many errors are held at one time, over all samples and models. It bounds the memory.
_BATCH = 200_000


def daylight(rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Compute H0 and the day length for every pair of a latitude φ and a day.

    The sunset hour angle is ωs = arccos(−tan φ tan δ), where δ is the sun's declination. Then
    H0 = E (cos φ cos δ sin ωs + ωs sin φ sin δ), and the day lasts 24 ωs/π hours.

    Parameters
    ----------
    rows, columns : (3, n)
        One holds tan φ, cos φ and sin φ of some latitudes. The other holds tan δ, E cos δ and
        E sin δ of some days, as in `Orbit.factors`. Either may come first.

    Returns
    -------
    h0, hours : (row, column)
        H0 is in MJ m-2 d-1.
    """
    tan, cos, sin = rows[..., None]
    cos_sunset = np.clip(-tan * columns[0], -1, 1)
    sunset = np.arccos(cos_sunset)
    h0 = np.sqrt(1 - np.square(cos_sunset))  # sin ωs
    h0 *= cos * columns[1]
    h0 += sin * columns[2] * sunset
    return np.maximum(h0, 0, out=h0), sunset / np.pi * 24


def gather(source: DayTable, out: np.ndarray) -> None:
    """Expand a table to one column for each day, into the float64 array ``out`` (cell, day)."""
    out[:] = source.values[:, source.lookup]


def has_flat_block(values: np.ndarray, size: int) -> np.ndarray:
    """Tell, for each cell, whether one of its blocks of ``size`` days has a single distinct value.

    ``values`` is over (cell, day). NaN is passed over, and so are the days after the last block.
    """
    cells, days = values.shape
    blocks = values[:, : days - days % size].reshape(cells, days // size, size)
    low = high = blocks[..., 0]
    for day in range(1, size):
        low, high = np.fmin(low, blocks[..., day]), np.fmax(high, blocks[..., day])
    return (low == high).any(axis=1)


def screen(
    values: np.ndarray,
    scale: float,
    offset: float,
    base: np.ndarray,
    limits: Limits,
    relative: bool,
) -> np.ndarray:
    """Convert values to their internal unit in place, and grade them against their limits.

    Parameters
    ----------
    values : (cell, day)
        They become ``values * scale + offset``. The good ones are then clipped to the floor and
        the ceiling of the limits, and the others become NaN.
    base : (cell, day) or (1, day)
        What the upper limits are added to, such as H0 for radiation.
    relative
        Whether to divide the values by the base at the end, as for the sunshine fraction.

    Returns
    -------
    (cell, day)
        One of the `GRADES` for each value.
    """
    values *= scale
    values += offset
    grade = np.where((values < limits.low) | (values > base + limits.high), REJECTED, GOOD)
    np.copyto(grade, DARK, where=base <= limits.dark)
    np.copyto(grade, MISSING, where=np.isnan(values) | np.isnan(base))
    np.maximum(values, limits.floor, out=values)
    np.minimum(values, base + limits.ceiling, out=values)
    np.copyto(values, np.nan, where=grade != GOOD)
    if relative:
        values /= base
    return grade


def combine(
    values: np.ndarray, columns: np.ndarray, coefficients: np.ndarray, out: np.ndarray
) -> None:
    """Write the sum of some columns, each times its coefficient, into ``out`` (cell, sample).

    Parameters
    ----------
    values : (row, cell, sample)
    columns : (column, 2)
        The two rows whose product is each column, as from `Samples.indices`.
    coefficients : (cell, column)
        A coefficient of 0 leaves its column out, even where that is NaN.
    """
    out[:] = 0
    for rows, coefficient in zip(columns, coefficients.T[..., None], strict=True):
        np.add(out, coefficient * product(values, *rows), out=out, where=coefficient != 0)


def count(samples: Samples) -> np.ndarray:
    """Count the samples of each grade, over (cell, group, grade)."""
    grades = samples.padded(samples.grade)
    counts = np.stack([np.count_nonzero(grades == grade, axis=2) for grade in GRADES], axis=2)
    # The padding looks like missing samples, so those are counted as what the others leave.
    counts[..., MISSING] = np.diff(samples.edges) - counts[..., DARK:].sum(2)
    return counts


def moments(
    samples: Samples, columns: np.ndarray, of_h0: bool, power: int
) -> tuple[np.ndarray, ...]:
    """Compute the weighted means and centred cross-products of some columns, over the good samples.

    Parameters
    ----------
    columns : (column, 2)
        The two rows whose product is each column, as from `Samples.indices`.
    of_h0
        Whether to divide the last column by H0.
    power
        −1, 0 or 1. A sample has the weight (H0 ** power)².

    Returns
    -------
    weight : (cell, group)
    mean : (cell, group, column)
    cross : (cell, group, column, column)
    """
    *terms, target = (product(samples.values, *rows) for rows in columns)
    if of_h0:
        target = target / samples.h0
    # Both are over (cell, group, column, sample), and are 0 at the samples that do not count.
    x = np.stack([samples.by_group(column) for column in (*terms, target)], axis=2)
    root_weight = samples.by_group(samples.h0**power)[:, :, None]
    weight = np.vecdot(root_weight, root_weight)
    mean = np.vecdot(x, root_weight**2) / np.where(weight > 0, weight, 1)
    x -= mean[..., None]
    x *= root_weight
    return weight[..., 0], mean, x @ x.swapaxes(2, 3)


def regress(equations: NormalEquations, use: np.ndarray) -> Regression:
    """Solve the normal equations for each subset that ``use`` (cell, model, coefficient) marks.

    Let XᵀX = L Lᵀ be the Cholesky factorisation of the terms' cross-products, z = L⁻¹Xᵀy, and
    u = L⁻¹x̄ for the terms' means x̄. Then the slopes are L⁻ᵀz, the intercept is ȳ − z·u, and the sum
    of squared errors is yᵀy − z·z.
    """
    # The columns come first, and (cell, group, model) last, where numpy's loops are fastest.
    weight, mean = equations.weight[..., None], np.moveaxis(equations.mean, 2, 0)[..., None]
    has_intercept, has_term = use[:, None, :, 0], np.moveaxis(use[:, None, :, 1:], 3, 0)
    products = np.moveaxis(equations.products, (2, 3), (0, 1))[..., None]
    # A model without an intercept needs its cross-products about 0, and not about the means.
    uncentring = 0 if has_intercept.all() else np.where(has_intercept, 0, weight)
    products = products + uncentring * mean[:, None] * mean

    rows = np.concatenate([products, np.broadcast_to(mean, products[:1].shape)])
    solved, collinear = _cholesky(rows[:, :-1], has_term)
    z, u, inverse = solved[0], solved[1], solved[2:]
    intercept = mean[-1] - (z * u).sum(0)
    intercept_variance = 1 / weight + (u**2).sum(0)
    slopes = np.einsum("ik...,k...->i...", inverse, z)
    slope_variances = np.einsum("ik...,ik...->i...", inverse, inverse)
    return Regression(
        coefficients=np.stack([intercept * has_intercept, *slopes], -1),
        variances=np.stack([intercept_variance * has_intercept, *slope_variances], -1),
        sse=products[-1, -1] - (z**2).sum(0),
        collinear=collinear,
    )


def _cholesky(rows: np.ndarray, has_term: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Factorise XᵀX = L Lᵀ by Cholesky's method, and solve for two right-hand sides on the way.

    A row that is stacked below the matrix, and eliminated with it, comes out multiplied by L⁻ᵀ.

    Parameters
    ----------
    rows : (k + 2, k, …)
        The k rows of XᵀX, and then the two right-hand sides.
    has_term : (k, …)
        False for the columns to leave out. Their results are 0.

    Returns
    -------
    solved : (2 + k, k, …)
        The two right-hand sides times L⁻ᵀ, and then L⁻ᵀ itself.
    collinear : (…)
        True where a pivot is no more than the share `COLLINEAR` of its diagonal entry.
    """
    size = len(has_term)
    systems = np.broadcast_shapes(rows.shape[2:], has_term.shape[1:])
    stack = np.zeros((2 * size + 2, size, *systems))
    stack[: size + 2] = rows
    collinear = np.zeros(systems, bool)
    for j in range(size):
        # The identity is stacked last, to become L⁻ᵀ. Its rows after j are still 0 in column j.
        stack[size + 2 + j, j] = 1
        below = stack[j : size + 3 + j]
        column = below[:, j] - np.einsum("ik...,k...->i...", below[:, :j], stack[j, :j])
        pivot = column[0]
        collinear |= has_term[j] & ~(pivot > COLLINEAR * stack[j, j])
        below[:, j] = column * np.where(has_term[j], 1 / np.sqrt(pivot), 0)
    return stack[size:], collinear


def errors(
    samples: Samples, estimates: Estimates, centre: np.ndarray, wanted: OptionalSums
) -> np.ndarray:
    """Sum the errors of some models against the samples' radiation, as `residuals` lays them out.

    Parameters
    ----------
    centre : (cell, group) or (cell, 1)
        The mean measurement in MJ m-2 d-1, for Willmott's index. If it has a single group, the
        sums of all groups are merged into one.

    Returns
    -------
    (cell, group, model, sum)
        A model whose intercept is NaN gets `residuals.NOTHING`.
    """
    values, columns, coefficients, of_h0, clip = estimates
    # These are over (cell, group, column or 1, sample), and are 0 at the samples that do not count.
    terms = (product(values, *rows) for rows in columns)
    design = np.stack([samples.by_group(column) for column in (np.ones(1), *terms)], axis=2)
    good = design[:, :, :1]
    measured = samples.by_group(samples.column("radiation"))[:, :, None]
    h0 = samples.by_group(samples.h0)[:, :, None]

    per_measured = 1 / np.where(measured != 0, measured, 1)
    per_h0 = 1 / np.where(h0 != 0, h0, 1)
    anomaly = measured - centre[..., None, None]
    # A matrix product with this, which is over (cell, group, sample, season), sums by season.
    seasons = [samples.by_group(samples.season == i) for i in range(len(SEASONS))]
    in_season = np.stack(seasons, axis=3, dtype=float)

    out = np.zeros((*samples.shape, coefficients.shape[2], residuals.SUMS))
    out[..., residuals.N] = good.sum(3)
    out[..., residuals.M] = measured.sum(3)
    out[..., residuals.MM] = (measured * measured).sum(3)
    out[..., residuals.ZEROS] = (good * (measured == 0)).sum(3)
    out[..., residuals.SEASON_N : residuals.SEASON_KK] = good @ in_season

    step = max(1, _BATCH // measured.size)
    for start in range(0, out.shape[2], step):
        models = slice(start, start + step)
        estimate = coefficients[:, :, models] @ design
        if of_h0:
            estimate = estimate * h0
        if clip:
            estimate = np.minimum(np.maximum(estimate, 0), h0)
        error = estimate - measured
        relative, clearness_squares = error * per_measured, (error * per_h0) ** 2

        sums = out[:, :, models]
        sums[..., residuals.E] = error.sum(3)
        sums[..., residuals.EE] = (error * error).sum(3)
        sums[..., residuals.EM] = (error * measured).sum(3)
        sums[..., residuals.ABS_E] = abs(error).sum(3)
        sums[..., residuals.P] = relative.sum(3)
        sums[..., residuals.SEASON_KK : residuals.P_MIN] = clearness_squares @ in_season
        sums[..., residuals.P_MIN] = relative.min(3, where=good > 0, initial=residuals.HUGE)
        sums[..., residuals.P_MAX] = relative.max(3, where=good > 0, initial=-residuals.HUGE)
        if wanted.absolutes:
            agreement = good * (abs(error + anomaly) + abs(anomaly)) ** 2
            sums[..., residuals.ABS_P] = abs(relative).sum(3)
            sums[..., residuals.AGREEMENT] = agreement.sum(3)
        if wanted.skies:
            dull, _, clear = residuals.skies((error + measured) * per_h0)
            addends = dull, dull * clearness_squares, clear, clear * clearness_squares
            by_season = [addend @ in_season for addend in addends]
            sums[..., residuals.DULL_N : residuals.SEASON_N] = np.concatenate(by_season, axis=3)

    np.copyto(out, residuals.NOTHING, where=np.isnan(coefficients[..., :1]))
    return out if centre.shape == samples.shape else residuals.total(out, axis=1)[:, None]
