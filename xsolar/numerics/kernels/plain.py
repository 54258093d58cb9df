"""The kernels in numpy."""

import numpy as np

from xsolar.numerics import residuals as at
from xsolar.numerics.linear import COLLINEAR, Equations, Regression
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

# Errors that are held at one time.
_BATCH = 200_000


def gather(source: DayTable, out: np.ndarray) -> None:
    """Spell a table out, as float64."""
    out[:] = source.values[:, source.lookup]


def screen(
    values: np.ndarray,
    scale: float,
    offset: float,
    base: np.ndarray,
    limits: Limits,
    relative: bool,
) -> np.ndarray:
    """Convert and grade values. In place, move the good ones into bounds and blank the others.

    They become fractions of the base if ``relative``. One row of the base may serve all cells.
    """
    values *= scale
    values += offset
    grade = np.where((values < limits.low) | (values > base + limits.high), REJECTED, GOOD)
    np.copyto(grade, DARK, where=base <= limits.dark)
    np.copyto(grade, MISSING, where=np.isnan(values) | np.isnan(base))
    np.minimum(np.maximum(values, limits.floor, out=values), base + limits.ceiling, out=values)
    np.copyto(values, np.nan, where=grade != GOOD)
    if relative:
        values /= base
    return grade


def combine(
    values: np.ndarray, columns: np.ndarray, coefficients: np.ndarray, out: np.ndarray
) -> None:
    """Sum some columns times their ``coefficients`` (cell, column). A 0 leaves a column out."""
    out[:] = 0
    for rows, coefficient in zip(columns, coefficients.T[..., None], strict=True):
        np.add(out, coefficient * product(values, *rows), out=out, where=coefficient != 0)


def count(samples: Samples) -> np.ndarray:
    """The samples of each grade, over (cell, group, grade)."""
    grades = samples.padded(samples.grade)
    counts = np.stack([np.count_nonzero(grades == grade, axis=2) for grade in GRADES], axis=2)
    counts[..., MISSING] = np.diff(samples.edges) - counts[..., DARK:].sum(2)
    return counts


def moments(
    samples: Samples, columns: np.ndarray, of_h0: bool, power: int
) -> tuple[np.ndarray, ...]:
    """The weight, the means and the centred cross-products of some columns.

    The last is taken as a fraction ``of_h0`` if asked. Each sample has the weight (H0 ** power)².
    """
    h0 = samples.h0
    *terms, last = (product(samples.values, *rows) for rows in columns)
    x = np.stack([samples.by_group(c) for c in (*terms, last / h0 if of_h0 else last)], axis=2)
    root = samples.by_group(h0**power)[:, :, None]
    weight = np.vecdot(root, root)
    mean = np.vecdot(x, root**2) / np.where(weight > 0, weight, 1)
    x -= mean[..., None]
    x *= root
    return weight[..., 0], mean, x @ x.swapaxes(2, 3)


def _factorise(rows: np.ndarray, used: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Cholesky's method, X'X = L L', on the ``used`` columns. It also tells which are collinear.

    ``rows`` (row, column, …) is X'X with two more rows below it. Those come back divided by L', and
    so does the identity after them, which gives the inverse of L'.
    """
    size = len(used)
    a = np.zeros((2 * size + 2, size, *np.broadcast_shapes(rows.shape[2:], used.shape[1:])))
    a[: size + 2] = rows
    collinear = np.zeros(a.shape[2:], bool)
    for j in range(size):
        a[size + 2 + j, j] = 1
        rows = a[j : size + 3 + j]
        column = rows[:, j] - np.einsum("ik...,k...->i...", rows[:, :j], a[j, :j])
        collinear |= used[j] & ~(column[0] > COLLINEAR * a[j, j])
        rows[:, j] = column * np.where(used[j], 1 / np.sqrt(column[0]), 0)
    return a[size:], collinear


def regress(equations: Equations, use: np.ndarray) -> Regression:
    """Solve each subset that ``use`` (cell, model, coefficient) marks."""
    # The columns come first, and (cell, group, model) last, where numpy's loops are fastest.
    weight, mean = equations.weight[..., None], np.moveaxis(equations.mean, 2, 0)[..., None]
    intercept, used = use[:, None, :, 0], np.moveaxis(use[:, None, :, 1:], 3, 0)
    origin = 0 if intercept.all() else weight * ~intercept
    products = np.moveaxis(equations.products, (2, 3), (0, 1))[..., None]
    products = products + origin * mean[:, None] * mean
    rows = np.concatenate([products, np.broadcast_to(mean, products[:1].shape)])
    divided, collinear = _factorise(rows[:, :-1], used)
    target, means, inverse = divided[0], divided[1], divided[2:]
    offset, at_mean = mean[-1] - (target * means).sum(0), 1 / weight + (means**2).sum(0)
    return Regression(
        np.stack([offset * intercept, *np.einsum("ik...,k...->i...", inverse, target)], -1),
        np.stack([at_mean * intercept, *np.einsum("ik...,ik...->i...", inverse, inverse)], -1),
        products[-1, -1] - (target**2).sum(0),
        collinear,
    )


def errors(
    samples: Samples, estimates: at.Estimates, centre: np.ndarray, wanted: at.Wanted
) -> np.ndarray:
    """The sums of `residuals` against the samples' radiation, over (cell, group, model, sum).

    ``centre`` (cell, group) is the mean measurement. If it has one group, so have the sums.
    """
    values, columns, coefficients, of_h0, clip = estimates
    terms = (product(values, *rows) for rows in columns)
    x = np.stack([samples.by_group(c) for c in (np.ones(1), *terms)], axis=2)
    seasons = [samples.by_group(samples.season == i) for i in range(len(SEASONS))]
    used, in_season = x[:, :, :1], np.stack(seasons, axis=3, dtype=float)
    m = samples.by_group(samples.column("radiation"))[:, :, None]
    h0 = samples.by_group(samples.h0)[:, :, None]
    per_m, per_h0, anomaly = (
        1 / np.where(m, m, 1),
        1 / np.where(h0, h0, 1),
        m - centre[..., None, None],
    )

    out = np.zeros((*samples.shape, coefficients.shape[2], at.SUMS))
    for position, addend in {at.N: used, at.M: m, at.MM: m * m, at.ZEROS: used * (m == 0)}.items():
        out[..., position] = addend.sum(3)
    out[..., at.SEASON_N : at.SEASON_KK] = used @ in_season
    step = max(1, _BATCH // m.size)
    for start in range(0, out.shape[2], step):
        estimate = coefficients[:, :, start : start + step] @ x * (h0 if of_h0 else 1)
        e = (np.minimum(np.maximum(estimate, 0), h0) if clip else estimate) - m
        p, sums = e * per_m, out[:, :, start : start + step]
        addends = {at.E: e, at.EE: e * e, at.EM: e * m, at.ABS_E: abs(e), at.P: p}
        if wanted.absolutes:
            addends |= {
                at.ABS_P: abs(p),
                at.AGREEMENT: used * (abs(e + anomaly) + abs(anomaly)) ** 2,
            }
        if wanted.skies:
            (dull, _, clear), kk = at.skies((e + m) * per_h0), (e * per_h0) ** 2
            by_sky = [addend @ in_season for addend in (dull, dull * kk, clear, clear * kk)]
            sums[..., at.DULL_N : at.SEASON_N] = np.concatenate(by_sky, axis=3)
        for position, addend in addends.items():
            sums[..., position] = addend.sum(3)
        sums[..., at.SEASON_KK : at.P_MIN] = (e * per_h0) ** 2 @ in_season
        sums[..., at.P_MIN] = p.min(3, where=used > 0, initial=at.HUGE)
        sums[..., at.P_MAX] = p.max(3, where=used > 0, initial=-at.HUGE)
    np.copyto(out, at.NOTHING, where=np.isnan(coefficients[..., :1]))
    return out if centre.shape == samples.shape else at.total(out, axis=1)[:, None]
