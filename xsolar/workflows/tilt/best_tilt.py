"""The verb `best_tilt`: the plane that gets the most radiation in a mean year, or in each month.

The model's mornings mirror its afternoons, so that plane faces due south or due north. Its tilt is
found by golden-section search, on the record's light summed by the day of the year.
"""

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np
import xarray as xr

from xsolar import errors
from xsolar.engine.bridge import GROUP
from xsolar.errors import SolarError, check_choice, warn
from xsolar.inputs.names import roles
from xsolar.inputs.selection import Data
from xsolar.numerics.nanops import nan_to_zero
from xsolar.results import labelling
from xsolar.workflows.fill import fill
from xsolar.workflows.predict.estimators import Source
from xsolar.workflows.tilt import inputs, planes, sky
from xsolar.workflows.tilt.inputs import Light, Steps, Value

#: A calendar month needs so many days with radiation, over all the years.
_LEAST_DAYS = 20

#: So many steps of the search narrow 90° down to less than 0.1°.
_SEARCH_STEPS = 15

_GOLDEN = (np.sqrt(5) - 1) / 2


def _days_in_mean_year(steps: Steps, known: np.ndarray) -> np.ndarray:
    """Return how many days of a mean year each (cell, step) stands for, given those ``known``.

    So a season counts no more because the record has it more often. A month with too few days gets
    NaN.
    """
    days = known * steps.length.astype(float)
    for month in np.unique(steps.month):
        columns = steps.month == month
        count = days[:, columns].sum(1, keepdims=True)
        length = steps.days_in_month[columns].mean()
        days[:, columns] *= length / np.where(count >= _LEAST_DAYS, count, np.nan)
    return days


class _MeanYear:
    """The light of some cells in a mean year, by period: the whole year, or each month.

    Its *columns* are the distinct steps of the year, sorted by month.
    """

    def __init__(self, steps: Steps, light: Light, albedo: np.ndarray, by_month: bool) -> None:
        key = (steps.month * 400 + steps.first_day) * 32 + steps.length
        _, distinct, lookup = np.unique(key, return_index=True, return_inverse=True)
        order = np.argsort(lookup, kind="stable")
        starts = np.searchsorted(lookup[order], np.arange(distinct.size))
        self._period = steps.month[distinct] - 1 if by_month else np.zeros(distinct.size, int)
        self._periods = 12 if by_month else 1

        path = steps.sun_path(light.latitude, distinct)
        shares = sky.Sky(*light.shares(sky.split, path.height(lookup)))
        days = _days_in_mean_year(steps, ~np.isnan(light.radiation))

        def by_column(share: np.ndarray | float) -> np.ndarray:
            energy = days * nan_to_zero(light.radiation * share)
            return np.add.reduceat(energy[:, order], starts, axis=1)

        #: Over (cell, period), in MJ m-2: the radiation on level ground, and its parts.
        self.level = self._by_period(by_column(1.0))
        if not by_month and np.unique(steps.month).size < 12:
            self.level[:] = np.nan
        self._isotropic, self._horizon, self._reflected = (
            self._by_period(by_column(share))
            for share in (shares.isotropic, shares.horizon, albedo)
        )

        # The directed light at each moment, as vectors over (moment, cell, column, day of a step).
        moments = list(path.moments())
        up, south = (np.array([getattr(m, name) for m in moments]) for name in ("up", "south"))
        intensities = np.array([moment.intensities() for moment in moments]).swapaxes(0, 1)
        strength = np.zeros(up.shape)
        for share, intensity in zip((shares.clean, shares.hazy), intensities, strict=True):
            on_ground = np.maximum((intensity * up).sum((0, 3)), 1e-12)
            strength += intensity * (by_column(share) / on_ground)[..., None]
        self._up, self._south = strength * up, strength * south

    def _by_period(self, values: np.ndarray) -> np.ndarray:
        """Sum over (cell, column) to (cell, period). A period without columns is NaN."""
        periods, starts = np.unique(self._period, return_index=True)
        sums = np.full((len(values), self._periods), np.nan)
        sums[:, periods] = np.add.reduceat(values, starts, axis=1)
        return sums

    def on_plane(self, southward: np.ndarray, tilt: np.ndarray) -> np.ndarray:
        """Return the radiation over (cell, period) on planes of that shape, tilted in radians.

        ``southward`` is 1 at a cell whose plane faces south, and −1 if it faces north.
        """
        cos, sin = np.cos(tilt), np.sin(tilt)
        incident = self._up * cos[:, self._period, None]
        incident += self._south * (southward * sin)[:, self._period, None]
        directed = self._by_period(np.maximum(incident, 0, out=incident).sum((0, 3)))
        diffuse = self._isotropic * (1 + cos) / 2 + self._horizon * sin
        return directed + diffuse + self._reflected * (1 - cos) / 2


def _maximise(
    function: Callable[[np.ndarray], np.ndarray], shape: tuple[int, ...]
) -> tuple[np.ndarray, np.ndarray]:
    """Return the tilts from 0 to π/2 at which a function is highest, and its values there."""
    start, end = np.zeros(shape), np.full(shape, np.pi / 2)
    best = start + _GOLDEN * (end - start)
    highest = function(best)
    for _ in range(_SEARCH_STEPS):
        # Try the mirror image of the best point. The worse of the two becomes an end of the range.
        other = start + end - best
        value = function(other)
        is_better = value > highest
        worse, better = np.where(is_better, best, other), np.where(is_better, other, best)
        start, end = np.where(worse < better, worse, start), np.where(worse < better, end, worse)
        best, highest = better, np.maximum(value, highest)
    return best, highest


def _best_planes(
    by_month: bool, steps: Steps, light: Light, albedo: np.ndarray
) -> list[np.ndarray]:
    """Return the tilts of all periods, then their azimuths and their gains, each over (cell, 1)."""
    year = _MeanYear(steps, light, albedo, by_month)
    equatorward = np.where(light.latitude >= 0, 1, -1)
    (tilt, most), (other_tilt, other) = (
        _maximise(partial(year.on_plane, side), year.level.shape)
        for side in (equatorward, -equatorward)
    )
    gain = np.maximum(most, other) / np.maximum(year.level, 1e-9) - 1
    is_level = (gain <= 0) | (year.level == 0)
    faces_pole = (other > most) & ~is_level
    tilt = np.where(is_level, 0, np.degrees(np.where(faces_pole, other_tilt, tilt)).round(1))
    azimuth = (planes.towards_equator(light.latitude) + 180 * faces_pole) % 360
    results = np.where(np.isnan(gain), np.nan, [tilt, azimuth, np.where(is_level, 0, gain)])
    return list(results.transpose(0, 2, 1).reshape(-1, len(gain), 1))


def of_light(data: Data, light: Light, by: str, albedo: Value) -> xr.Dataset:
    """Return the result of `best_tilt` for radiation that has been filled."""
    plane = inputs.read_plane(data, 0, None, albedo)
    periods = 12 if by == "month" else 1
    function = partial(_best_planes, by == "month")
    results = inputs.run(function, 3 * periods, data, light, [plane.albedo], whole_record=True)
    results = [result.isel({GROUP: 0}) for result in results]
    if by == "month":
        results = [xr.Variable.concat(results[i : i + 12], "month") for i in (0, 12, 24)]
    tilt, azimuth, gain = results
    if tilt.chunks is None and tilt.isnull().all():
        warn(
            f"The best tilt is NaN, because it needs {_LEAST_DAYS} days with radiation in each "
            'calendar month. For a shorter record, try by="month".'
        )
    mark = {roles.ESTIMATED: "best_tilt"}
    variables = {
        "tilt": labelling.with_attrs(tilt, "best tilt", "degree", **mark),
        "azimuth": labelling.with_attrs(azimuth, "azimuth, clockwise from north", "degree", **mark),
        "gain": labelling.with_attrs(gain, "share by which it exceeds level ground", "1", **mark),
    }
    timeless = data.ds.drop_dims([data.time.dim]).drop_vars(["year", "month"], errors="ignore")
    result = labelling.dataset(timeless, variables, attrs={"title": "Best tilt", "by": by})
    months = {"month": ("month", np.arange(1, 13), {"long_name": "month"})} if by == "month" else {}
    return result.assign_coords(plane.coords | months)


def best_tilt(
    ds: xr.Dataset, fit: Source | Iterable[Source] | None, *, by: str, albedo: Value
) -> xr.Dataset:
    """Return the best tilt, its azimuth and its gain. The accessor documents the arguments."""
    if isinstance(fit, str) and fit in ("year", "month"):
        raise SolarError(f'Give the period by keyword: ds.solar.best_tilt(by="{fit}").')
    check_choice("period", by, ("year", "month"))
    data = Data(ds)
    inputs.read_plane(data, 0, None, albedo)  # a bad argument is refused before the work
    filled = fill.fill_gaps(data, data.settings(None, "mean", screen=True), fit, None)
    with errors.muted():  # filling the gaps has warned of these data already
        light = inputs.read_light(data, "best_tilt()", filled.series)
    return of_light(data, light, by, albedo)
