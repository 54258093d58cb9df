"""What the stations nearby say about a station's radiation.

They share its weather, so their errors correct its expected values. They share its air too, so
they show whether a low reading is haze.
"""

import numpy as np
import xarray as xr

from xsolar.engine import network
from xsolar.engine.network import NEIGHBOUR, StationNetwork
from xsolar.numerics import nanops

#: How many neighbours a station has at most.
COUNT = 6

# Neighbours that explain less of a station's daily errors than this correlation are not used.
_LEAST_CORRELATION = 0.3

# The stations that `_median` takes at a time, so that its arrays stay in the cache.
_BATCH_VALUES = 20_000


def _median(values: np.ndarray, index: np.ndarray, fewest: int) -> np.ndarray:
    """Return the median of each station's neighbours.

    ``values`` is over (…, station). ``index`` is over (…, station, neighbour), with -1 for none,
    and its leading axes broadcast against those of ``values``.
    """
    index = index.reshape((1,) * (values.ndim + 1 - index.ndim) + index.shape)
    medians = np.empty_like(values)
    for at in np.ndindex(index.shape[:-2]):
        part = tuple(i if n > 1 else slice(None) for i, n in zip(at, index.shape, strict=False))
        records, out = np.moveaxis(values[part], -1, 0), np.moveaxis(medians[part], -1, 0)
        padded = np.full((len(records) + 1, *records.shape[1:]), np.nan, values.dtype)
        padded[:-1] = records
        batch = max(_BATCH_VALUES // max(padded[0].size, 1), 1)
        for start in range(0, len(records), batch):
            stations = slice(start, start + batch)
            out[stations] = nanops.median_of_few(padded[index[at][stations].T], fewest)
    return medians


def median(
    values: xr.Variable, stations: StationNetwork, usable: xr.Variable, fewest: int
) -> xr.Variable:
    """Return the median of each station's nearest neighbours, which one fault cannot move.

    Only the stations that ``usable`` marks can be neighbours. The result is NaN where fewer than
    ``fewest`` of them have a value.
    """
    index, _ = network.neighbours(stations, usable, COUNT)
    return xr.apply_ufunc(
        _median,
        *network.whole_along([values], stations.dim),
        index,
        kwargs={"fewest": fewest},
        input_core_dims=[[stations.dim], [stations.dim, NEIGHBOUR]],
        output_core_dims=[[stations.dim]],
        dask="parallelized",
        output_dtypes=[values.dtype],
    )


def regression_slope(residual: np.ndarray, nearby: np.ndarray) -> np.ndarray:
    """Return how much of its neighbours' residual a station shares, from 0 to 1.

    Both arrays are over (station, day), and the result is over (station, 1). The regression is on
    the changes from day to day, which a step or a drift does not disturb.
    """
    x, y = np.diff(nearby), np.diff(residual)
    both = np.isfinite(x + y)
    x, y = nanops.zero_outside(both, x), nanops.zero_outside(both, y)
    xx, xy, yy = (np.vecdot(a, b)[:, None] for a, b in ((x, x), (x, y), (y, y)))
    return np.where(xy > _LEAST_CORRELATION * np.sqrt(xx * yy), np.minimum(xy / xx, 1), 0)
