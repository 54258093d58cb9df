"""Synthetic networks of stations, and grids, as Datasets in memory or lazy."""

from collections.abc import Iterable, Mapping
from functools import partial
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xsolar.datasets import weather
from xsolar.datasets.variables import WEATHER, described
from xsolar.errors import SolarError, check_choice
from xsolar.inputs.place import POSITION_ATTRS

_TRUTH = {"true_a": weather.true_a, "true_b": weather.true_b}

Span = tuple[float, float]
Chunks = int | str | Mapping[str, Any]


def _require(holds: object, name: str, value: object, wanted: str) -> None:
    """Raise unless ``holds``, saying that the argument ``name`` must be what is ``wanted``."""
    if not holds:
        raise SolarError(f"{name} must be {wanted}, and is {value!r}.")


def _is_count(value: Any, least: int = 1) -> bool:
    """Tell whether a value is a whole number of at least ``least``."""
    return isinstance(value, Integral) and int(value) >= least


def _is_within(value: Any, low: float, high: float) -> bool:
    """Tell whether a value is a number from ``low`` to ``high``."""
    return isinstance(value, Real) and low <= float(value) <= high


def _is_pair(value: Any) -> bool:
    """Tell whether a value is a tuple or a list of two."""
    return isinstance(value, tuple | list) and len(value) == 2


def _check_span(name: str, span: Any, limit: int) -> None:
    """Raise unless ``span`` is a pair of different degrees within ±``limit``."""
    holds = _is_pair(span) and all(_is_within(end, -limit, limit) for end in span)
    wanted = f"a pair of different degrees within ±{limit}, such as (35, 60)"
    _require(holds and span[0] != span[1], name, span, wanted)


def _dates(start: Any, days: int) -> pd.DatetimeIndex:
    """Return so many consecutive days, and raise if ``start`` is no date."""
    try:
        return pd.date_range(start, periods=days, normalize=True)
    except (ValueError, TypeError) as error:
        raise SolarError(
            f"start must be a date such as '2001-01-01', and is {start!r} ({error})."
        ) from error


def _stations(count: int, latitude: Span, longitude: Span, seed: int) -> xr.Dataset:
    """Return the coordinates of so many stations, scattered over an extent."""
    names = [f"S{number:03d}" for number in range(count)]
    # Evenly spaced, so that no two share a latitude, and with it their geometry.
    lat = np.linspace(*latitude, 2 * count + 1)[1::2]
    lon = np.random.default_rng(seed).uniform(min(longitude), max(longitude), count)
    return xr.Dataset(
        coords={
            "station": ("station", names, {"long_name": "station", "cf_role": "timeseries_id"}),
            "lat": ("station", lat, POSITION_ATTRS["latitude"]),
            "lon": ("station", lon, POSITION_ATTRS["longitude"]),
        }
    )


def _grid(shape: tuple[int, int], latitude: Span, longitude: Span) -> xr.Dataset:
    """Return the coordinates of a regular grid, whose outermost centres are the extent's ends."""
    return xr.Dataset(
        coords={
            "lat": ("lat", np.linspace(*latitude, shape[0]), POSITION_ATTRS["latitude"]),
            "lon": ("lon", np.linspace(*longitude, shape[1]), POSITION_ATTRS["longitude"]),
        }
    )


def _block(
    options: weather.WeatherOptions,
    names: list[str],
    columns: int,
    days: np.ndarray,
    *axes: np.ndarray,
) -> dict[str, np.ndarray]:
    """Generate the variables in ``names`` for one block of days and places.

    ``days`` count from 1970. For stations, ``axes`` are their numbers, latitudes and longitudes.
    For a grid that is ``columns`` wide, they are the rows' numbers and latitudes, and then the
    columns' numbers and longitudes. All are 1-D.
    """
    if len(axes) == 3:
        return weather.generate(options, names, days, *axes)
    row, lat, column, lon = axes
    return weather.generate(
        options, names, days, row[:, None] * columns + column, lat[:, None], lon
    )


def _block_of_one(
    options: weather.WeatherOptions, name: str, columns: int, *axes: np.ndarray
) -> np.ndarray:
    """Generate one variable of a `_block`. This is the task of a lazy Dataset."""
    return _block(options, [name], columns, *axes)[name]


def _chunk_sizes(sizes: Mapping[Any, int], chunks: Chunks) -> dict[Any, tuple[int, ...]]:
    """Turn the caller's ``chunks`` into the sizes of the chunks along each dimension."""
    from dask.array.core import normalize_chunks

    wanted = chunks if isinstance(chunks, Mapping) else dict.fromkeys(sizes, chunks)
    for dim in wanted:
        check_choice("dimension in chunks", dim, sizes)
    try:
        each = tuple(wanted.get(dim, -1) for dim in sizes)
        return dict(zip(sizes, normalize_chunks(each, (*sizes.values(),), dtype="f4"), strict=True))
    except (ValueError, TypeError, ZeroDivisionError) as error:
        raise SolarError(
            f"chunks must be a size, 'auto' or sizes by dimension, and is {chunks!r} ({error})."
        ) from error


def _with_weather(
    ds: xr.Dataset, options: weather.WeatherOptions, names: list[str], chunks: Chunks | None
) -> xr.Dataset:
    """Add the variables in ``names`` to a Dataset of coordinates, lazily if ``chunks`` is given."""
    dims = ("time", "station") if "station" in ds.dims else ("time", "lat", "lon")
    axes = [("time", ds["time"].to_numpy().astype("datetime64[D]").astype(np.int64))]
    for dim in dims[1:]:
        positions = [ds[name].to_numpy() for name in ("lat", "lon") if dim in ds[name].dims]
        axes += [(dim, values) for values in (np.arange(ds.sizes[dim]), *positions)]
    columns = ds.sizes[dims[-1]]

    if chunks is None:
        arrays = _block(options, names, columns, *(values for _, values in axes))
    else:
        import dask.array as da

        sizes = _chunk_sizes({dim: ds.sizes[dim] for dim in dims}, chunks)
        # Tasks get the 1-D axes alone, which keeps the graph of a global grid small.
        indexed = [x for dim, v in axes for x in (da.from_array(v, (sizes[dim],)), (dim,))]
        meta = np.empty((0,) * len(dims), np.float32)
        arrays = {
            name: da.blockwise(
                partial(_block_of_one, options, name, columns),
                dims,
                *indexed,
                token=name,
                meta=meta,
                align_arrays=False,
            )
            for name in names
        }
        ds = ds.assign({n: ds[n].variable.chunk({d: sizes[d] for d in dims[1:]}) for n in _TRUTH})
    return ds.assign({name: (dims, arrays[name], WEATHER[name]) for name in names})


def synthetic(
    stations: int = 10,
    *,
    grid: tuple[int, int] | None = None,
    days: int = 1096,
    start: str = "2001-01-01",
    latitude: tuple[float, float] = (35, 60),
    longitude: tuple[float, float] = (-10, 30),
    gaps: float = 0.0,
    noise: float = 0.04,
    variables: str | Iterable[str] | None = None,
    seed: int = 0,
    chunks: Chunks | None = None,
) -> xr.Dataset:
    """Synthetic daily weather at stations or on a grid, with known coefficients.

    Radiation is H = H0 (a + b s + ε) under the default geometry, where a and b vary smoothly from
    place to place. Sunny days are drier and have a wider range of temperature, so every model can
    be fitted. Places have independent weather. It is for examples, tests and timing, and says
    nothing about which model is best on Earth.

    Parameters
    ----------
    stations
        How many. Each has its own latitude.
    grid
        The number of latitudes and of longitudes of a regular grid, in place of stations.
    days, start
        The length of the record, and its first day.
    latitude, longitude
        The extent in degrees. For a grid, the centres of the first and the last cell.
    gaps
        The share of values that are missing, at random and separately in each variable.
    noise
        The standard deviation of ε. With 0, ``angstrom_prescott`` fits exactly.
    variables
        Some of ``rsds``, ``sund``, ``tasmax``, ``tasmin``, ``tas``, ``tsl``, ``hurs``,
        ``hursmax``, ``clt``, ``pr``, and the coefficients ``true_a`` and ``true_b``. By default
        all.
    seed
        The same seed gives the same values, whatever the ``variables`` and ``chunks``.
    chunks
        As for `xarray.Dataset.chunk`. The result is then lazy, and may be larger than memory.

    Returns
    -------
    xarray.Dataset
        float32, over (time, station) or (time, lat, lon), with ``lat``, ``lon`` and ``elevation``.

    Examples
    --------
    >>> ds = xsolar.datasets.synthetic(3)
    >>> bool(abs(ds.solar.fit("angstrom_prescott").b - ds.true_b).max() < 0.02)
    True
    >>> globe = xsolar.datasets.synthetic(
    ...     grid=(721, 1440), latitude=(-90, 90), longitude=(0, 359.75), days=10957, chunks="auto"
    ... )
    >>> globe.rsds.shape
    (10957, 721, 1440)
    """
    _require(_is_count(stations), "stations", stations, "a whole number of 1 or more")
    _require(_is_count(days), "days", days, "a whole number of 1 or more")
    _require(_is_count(seed, 0), "seed", seed, "a whole number of 0 or more")
    _require(_is_within(gaps, 0, 1), "gaps", gaps, "a share between 0 and 1")
    _require(_is_within(noise, 0, 1), "noise", noise, "a clearness between 0 and 1, such as 0.04")
    shaped = grid is None or (_is_pair(grid) and all(map(_is_count, grid)))
    _require(shaped, "grid", grid, "the numbers of latitudes and of longitudes, such as (20, 30)")
    _check_span("latitude", latitude, 90)
    _check_span("longitude", longitude, 360)
    known = [*WEATHER, *_TRUTH]
    names = [variables] if isinstance(variables, str) else known if variables is None else variables
    for name in (names := list(dict.fromkeys(names))):
        check_choice("variable", name, known)

    ds = (
        _grid(grid, latitude, longitude) if grid else _stations(stations, latitude, longitude, seed)
    )
    lat, lon = (ds[name].variable.to_base_variable() for name in ("lat", "lon"))

    def field(function: Any, attrs: Mapping[str, str]) -> xr.Variable:
        values = function(lat, lon).astype(np.float32)
        return xr.Variable(values.dims, values.data, attrs).transpose(*lat.dims, ...)

    ds.coords["elevation"] = field(weather.elevation, POSITION_ATTRS["elevation"])
    ds.coords["time"] = ("time", _dates(start, days), {"standard_name": "time"})
    for name, function in _TRUTH.items():
        ds[name] = field(function, described(f"true Ångström-Prescott {name[-1]}", "1"))
    options = weather.WeatherOptions(int(seed), float(noise), float(gaps))
    ds = _with_weather(ds, options, [name for name in names if name in WEATHER], chunks)
    return xr.Dataset(
        {name: ds[name].variable for name in names},
        ds.coords,
        {"title": "Synthetic daily weather", "source": f"xsolar.datasets.synthetic, seed {seed}"},
    )
