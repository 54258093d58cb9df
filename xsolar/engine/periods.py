"""Jobs on plain variables that need whole periods, such as days or months, or whole records.

Both kinds are transforms, so `bridge.run_transform` runs them, in memory or on dask.
"""

from collections.abc import Callable, Hashable, Sequence
from functools import partial
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xsolar.engine import bridge, jobs
from xsolar.engine.bridge import GROUP
from xsolar.engine.spec import Timeline
from xsolar.errors import SolarError
from xsolar.inputs.time import time_axis

#: About how many temporary arrays a function makes of the size of each of its inputs.
_COPIES = 3


class Check(NamedTuple):
    """A test of a whole record, which gives the same answer however the record is cut up."""

    #: Takes the arguments of the function in `reduce`, and returns evidence over (period, sign).
    #: Each sign is the highest over the cells that it was given.
    signs: Callable[..., np.ndarray]
    #: The length of that last axis.
    sign_count: int
    #: `np.sum` or `np.max`, which merges the signs of all periods.
    merge: Callable[..., Any]
    #: Takes the merged signs, and raises if the record fails the test.
    judge: Callable[[np.ndarray], None]


def check_coverage(min_coverage: float) -> None:
    """Refuse a ``min_coverage`` that is not a share from 0 to 1."""
    if not (isinstance(min_coverage, Real) and 0 <= min_coverage <= 1):
        raise SolarError(f"min_coverage is a share from 0 to 1, such as 0.8. Got {min_coverage!r}.")


def needed(min_coverage: float, steps: Any) -> Any:
    """Return how many of a period's ``steps`` must have a value: that share, and at least 1."""
    return np.maximum(np.ceil(min_coverage * steps - 1e-9), 1)


def _tile_cells(variables: Sequence[xr.Variable], dim: Hashable, steps: int) -> int:
    """Return how many cells fit in a tile of so many steps of these variables."""
    timed = sum(dim in variable.dims and variable.ndim > 1 for variable in variables)
    return jobs.tile_cells(steps * _COPIES * max(timed, 1))


def _time_first(
    function: Callable[..., np.ndarray],
    timeline: Timeline,
    cells: int,
    arrays: jobs.Arrays,
    parameters: jobs.Arrays,
) -> list[np.ndarray]:
    """Call ``function(period, *arrays)`` with time as the first axis, and turn its result back."""
    return [function(timeline.number[:, None], *(array.T for array in arrays)).T]


def _signs(check: Check, timeline: Timeline, *tile: Any) -> list[np.ndarray]:
    """Return each of a check's signs as a (1, period) array, which holds for the tile's cells."""
    (signs,) = _time_first(check.signs, timeline, *tile)
    return list(signs[:, None])


def _judge(check: Check, *signs: np.ndarray) -> np.ndarray:
    """Raise if the merged signs fail the check, and otherwise return True."""
    check.judge(np.array(signs))
    return np.array(True)


def _after_check(result: xr.Variable, check: Check, signs: Sequence[xr.Variable]) -> xr.Variable:
    """Judge the signs of the whole record: now, or before any chunk of a lazy result is made."""
    cells = [dim for dim in signs[0].dims if dim != GROUP]
    merged = [check.merge(sign.max(cells, skipna=False).data) for sign in signs]
    if result.chunks is None:
        _judge(check, *merged)
        return result
    from xsolar.inputs.storage.rereading import reread_array

    verdict = merged[0].map_blocks(partial(_judge, check), *merged[1:], meta=np.array(True))
    return xr.Variable(result.dims, reread_array(result.data, after=verdict))


def reindex(
    result: xr.Variable, dim: Hashable, present: Sequence[int] | np.ndarray, wanted: np.ndarray
) -> xr.Variable:
    """Lay a result along ``dim``, with NaN for the ``wanted`` periods that are not ``present``.

    The result has the present periods along `GROUP`. If it is lazy, it is returned in chunks of
    one length, as Zarr needs.
    """
    dims = [dim if name == GROUP else name for name in result.dims]
    labelled = xr.DataArray(result.data, {dim: present}, dims)
    complete = labelled.reindex({dim: wanted}, copy=False).variable
    return complete.chunk({dim: max(result.chunksizes[GROUP])}) if result.chunks else complete


def reduce(
    function: Callable[..., np.ndarray],
    variables: Sequence[xr.Variable],
    dim: Hashable,
    period: np.ndarray,
    wanted: np.ndarray,
    *,
    check: Check | None = None,
) -> xr.Variable:
    """Reduce runs of time steps to one value for each period.

    Parameters
    ----------
    function
        ``function(period, *arrays)`` gets whole periods in rising order, over (step, cell), and
        returns (period, cell). An input has length 1 on an axis along which it does not vary.
    variables
        The inputs.
    dim
        The dimension of time.
    period
        The number of each step's period.
    wanted
        The numbers of the result's periods. Those that have no steps are NaN.
    check
        A test that the whole record must pass before any value is returned or computed.
    """
    present, group = np.unique(period, return_inverse=True)
    timeline = Timeline(number=period, group=group)
    steps = max(bridge.chunk_sizes(variables).get(dim, [period.size]))
    cells = _tile_cells(variables, dim, steps)

    def run(on_tile: Callable[..., jobs.Arrays], count: int) -> list[xr.Variable]:
        job = jobs.Transform(on_tile, [float] * count, cells, by_group=True)
        return bridge.run_transform(job, timeline, dim, variables)

    (result,) = run(partial(_time_first, function), 1)
    if check:
        result = _after_check(result, check, run(partial(_signs, check), check.sign_count))
    return reindex(result, dim, present, wanted).transpose(*bridge.all_sizes(variables), ...)


def _on_every_date(
    function: Callable[..., jobs.Arrays],
    timeline: Timeline,
    cells: int,
    arrays: jobs.Arrays,
    parameters: jobs.Arrays,
) -> list[np.ndarray]:
    """Call a function on float64 arrays with a column for every date, and pick the steps again."""
    day = timeline.number - timeline.number.min()
    length = day.max() + 1
    columns = slice(None) if np.array_equal(day, np.arange(length)) else day
    complete = np.full((len(arrays), cells, length), np.nan)
    for row, array in zip(complete, arrays, strict=True):
        row[:, columns] = array
    return [values[:, columns] for values in function(*complete)]


def each_record(
    function: Callable[..., jobs.Arrays],
    variables: Sequence[xr.Variable],
    time: time_axis.TimeAxis,
    dtypes: Sequence[type],
) -> list[xr.Variable]:
    """Run a function on whole daily records.

    ``function(*arrays)`` gets each variable over (cell, day), with every date in order and NaN on
    the absent ones. It returns an array of that shape for each of ``dtypes``. The results lie on
    the variables' own dates and, if lazy, in the chunks of the first variable.
    """
    day = time_axis.day_numbers(time.index)
    timeline = Timeline(number=day, group=np.zeros_like(day))
    cells = jobs.tile_cells(8 * (np.ptp(day) + 1))
    job = jobs.Transform(partial(_on_every_date, function), dtypes, cells, whole=True)
    results = bridge.run_transform(job, timeline, time.dim, variables)
    return [bridge.chunked_like(result, variables[0]) for result in results]
