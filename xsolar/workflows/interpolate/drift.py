"""A background as the external drift of a map: the pattern that it follows between the stations."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from xsolar.errors import InputError, OneWarning
from xsolar.inputs import place
from xsolar.inputs.selection import Settings
from xsolar.workflows.interpolate.clearness import mean_h0
from xsolar.workflows.predict.background import source as sources

#: The dimension that holds the whole year, and then each calendar month.
PERIOD = "__period__"

#: Returns the source of a background for some places, which a download needs to know.
Opener = Callable[[xr.Dataset], object]

_MONTH_DAYS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])

# Near polar night, a product's clearness can be anything.
_CLEARNESS = (0.1, 0.9)


def _log_table(clearness: np.ndarray, latitude: np.ndarray) -> np.ndarray:
    """From the clearness over (..., 12), return its logarithm over (..., 13), the year first."""
    h0 = np.stack([mean_h0(month, latitude) for month in range(1, 13)], axis=-1) * _MONTH_DAYS
    year = np.where(h0 == 0, 0, clearness * h0).sum(-1) / h0.sum(-1)
    return np.log(np.concatenate([year[..., None], clearness], axis=-1).clip(*_CLEARNESS))


def log_clearness(opener: Opener, latitude: xr.Variable, longitude: xr.Variable) -> xr.Variable:
    """Return the logarithm of a background's long-term clearness, over the places and `PERIOD`."""
    axes = {"latitude": latitude, "longitude": longitude}
    coords = {
        f"place_{role}": xr.Variable(axis.dims, axis.data, place.POSITION_ATTRS[role])
        for role, axis in axes.items()
    }
    places = xr.Dataset(coords=coords | {"month": xr.Variable("month", np.arange(1, 13))})
    with OneWarning():
        series = sources.read(opener(places), places, Settings(), lazy=False)
    if np.unique(series.time.month).size < 12:
        raise InputError("A map's background must cover all twelve calendar months. Give a year.")
    clearness = series.calendar_clearness
    table: xr.Variable = xr.apply_ufunc(
        _log_table,
        clearness.chunk({series.time.dim: -1}) if clearness.chunks else clearness,
        latitude,
        input_core_dims=[[series.time.dim], []],
        output_core_dims=[[PERIOD]],
        dask="parallelized",
        output_dtypes=[float],
        dask_gufunc_kwargs={"output_sizes": {PERIOD: 13}},
        keep_attrs=False,
    )
    return table
