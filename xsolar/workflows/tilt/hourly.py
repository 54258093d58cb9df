"""The verb `hourly`: smooth hours of global, diffuse and beam irradiance that add up to each day.

The day's beam follows a sun that the air dims, and its diffuse light a power of the sun's height.
"""

from numbers import Real
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from xsolar.advice import call
from xsolar.engine import bridge
from xsolar.errors import InputError, SolarError
from xsolar.inputs import place
from xsolar.inputs.names import roles
from xsolar.inputs.selection import Data
from xsolar.inputs.storage import laziness
from xsolar.inputs.time import time_axis
from xsolar.results import labelling
from xsolar.workflows.fill import absent_dates
from xsolar.workflows.tilt import inputs, sky, tilted

_HOUR = "__hour__"


class Shape(NamedTuple):
    """The course of a day without any beam, and of one with nothing else. Others lie between."""

    #: The optical depth that dims the beam.
    dull_depth: float
    clear_depth: float
    #: The power of cos z that the diffuse light follows.
    dull_power: float
    clear_power: float


#: Fitted to twelve sites with measured hours, by ``tests/benchmarks/tilt.py``.
SHAPE = Shape(1.03, 0.0, 1.27, 0.72)

#: There is no beam in an hour in whose middle cos z is below this, which is a height of 1°.
_LOWEST_SUN = 0.0175

#: The W m-2 that give 1 MJ m-2 in an hour.
_WATTS = 1e6 / 3600

#: In memory, a result may have so many values in each variable.
_MOST_VALUES = 2**27

#: So many days are worked on at once, which keeps their hours in the cache.
_DAYS_AT_ONCE = 2048

_ATTRS = {
    "ghi": ("global horizontal irradiance", roles.RADIATION_FLUX),
    "dhi": ("diffuse horizontal irradiance", "surface_diffuse_downwelling_shortwave_flux_in_air"),
    "dni": ("direct normal irradiance", "surface_direct_along_beam_shortwave_flux_in_air"),
}


def cos_zenith(moment: np.ndarray, latitude: np.ndarray, longitude: np.ndarray) -> np.ndarray:
    """Return the cosine of the sun's zenith angle, by the almanac's low-precision formulas.

    ``moment`` is in days since the start of 1970 in UTC, and the position is in degrees.
    """
    days = moment - 10957.5  # since noon on 1 January 2000
    mean_longitude = np.radians(280.460 + 0.9856474 * days)
    anomaly, obliquity = np.radians(357.528 + 0.9856003 * days), np.radians(23.439)
    ecliptic = mean_longitude + np.radians(1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly))
    sidereal = mean_longitude + 2 * np.pi * days + np.radians(longitude)
    sin, latitude = np.sin(ecliptic), np.radians(latitude)
    in_equator = np.cos(ecliptic) * np.cos(sidereal) + np.cos(obliquity) * sin * np.sin(sidereal)
    return np.cos(latitude) * in_equator + np.sin(latitude) * np.sin(obliquity) * sin


def _shares(weights: np.ndarray) -> np.ndarray:
    """Scale weights over (day, hour) to add up to 1 on each day, or to 0 if they are all 0."""
    return weights / np.maximum(weights.sum(1, keepdims=True), 1e-300)


def hours_of_days(
    radiation: np.ndarray,
    beam_share: np.ndarray,
    start: np.ndarray,
    latitude: np.ndarray,
    longitude: np.ndarray,
    shape: Shape = SHAPE,
) -> list[np.ndarray]:
    """Return ghi, dhi and dni in W m-2 over (day, hour), from arguments over (day, 1).

    ``radiation`` is in MJ m-2 d-1, and ``start`` is when the day begins, as for `cos_zenith`.
    """
    # The sun at the start, the middle and the end of each hour.
    cos = cos_zenith(start + np.arange(49) / 48, latitude, longitude)
    middle = cos[:, 1::2].clip(0)
    depth, power = (a + (b - a) * beam_share for a, b in (shape[:2], shape[2:]))

    # pvlib takes the sun in the middle of the hour, so the beam is that of the middle too.
    is_up = middle > _LOWEST_SUN
    beam = _shares(is_up * middle * np.exp(-depth * sky.air_mass(middle)))
    beam *= _WATTS * radiation * beam_share
    # This is Simpson's rule. A day without any sun has its twilight around noon.
    light = cos.clip(0) ** power
    light += ~light.any(1, keepdims=True) * (cos - cos.max(1, keepdims=True) + 0.05).clip(0)
    diffuse = _shares(light[:, :-1:2] + 4 * light[:, 1::2] + light[:, 2::2])
    diffuse *= _WATTS * radiation - beam.sum(1, keepdims=True)
    return [beam + diffuse, diffuse, beam / np.where(is_up, middle, 1)]


def _hours(delay: np.ndarray, *arrays: np.ndarray) -> tuple[np.ndarray, ...]:
    """Apply `hours_of_days` to arrays that broadcast, and give the results a last axis of hours.

    Each day's hours are rolled forward by its ``delay``, so that its last hours come first.
    """
    delay, *days = np.broadcast_arrays(delay, *arrays)
    columns = [array.reshape(-1, 1).astype(float) for array in days]
    results = np.empty((3, delay.size, 24))
    order = (np.arange(24) - delay.reshape(-1, 1).astype(np.int8)) % 24 if delay.any() else None
    with np.errstate(invalid="ignore"):
        for start in range(0, delay.size, _DAYS_AT_ONCE):
            some = slice(start, start + _DAYS_AT_ONCE)
            radiation, beam, day, latitude, longitude = (column[some] for column in columns)
            hours = np.array(hours_of_days(radiation, beam, day, latitude, longitude))
            if order is not None:
                hours = np.take_along_axis(hours, order[None, some], axis=2)
            results[:, some] = hours
    return tuple(results.reshape(3, *delay.shape, 24))


def _offsets(longitude: xr.Variable, utc_offset: float | None) -> xr.Variable:
    """Return, in memory, the hours by which the clock of each place's days is ahead of UTC."""
    if utc_offset is None:
        return np.round(((laziness.load(longitude) + 180) % 360 - 180) / 15).astype(float) + 0.0
    if not (isinstance(utc_offset, Real) and -12 <= utc_offset <= 14):
        raise SolarError(f"utc_offset is a number of hours from -12 to 14, and not {utc_offset!r}.")
    return xr.Variable((), float(utc_offset))


def _day_numbers(time: time_axis.TimeAxis) -> np.ndarray:
    """Return the days since the start of 1970. A model's calendar is stretched to the year 2001."""
    if isinstance(time.index, pd.DatetimeIndex):
        return time.step_number
    return 11323 + np.round((time.first_day - 1) * time_axis.stretch(time.calendar))


def _stamps(time: time_axis.TimeAxis, offset: float, count: int) -> pd.Index:
    """Return the middles of so many hours in UTC, from the first midnight at this ``offset``."""
    first = time.index[0].replace(hour=0, minute=0, second=0, microsecond=0)
    is_pandas = isinstance(time.index, pd.DatetimeIndex)
    start = first.tz_localize(None) if is_pandas else first
    start += pd.Timedelta(hours=0.5 - offset).to_pytimedelta()
    return xr.date_range(
        start, periods=count, freq="h", calendar=time.calendar, use_cftime=not is_pandas
    )


def _daily_data(ds: xr.Dataset) -> Data:
    """Return the Dataset with every day in order, or refuse it."""
    data = Data(ds)
    if data.time.step != "daily":
        raise InputError("hourly() needs days, and these are monthly means. Use tilted() on those.")
    if not data.has("longitude"):
        raise InputError(
            "hourly() needs the longitude, to tell when the sun is highest. Give it with "
            + call("declare", longitude=8.5)
            + "."
        )
    if not data.time.index.is_monotonic_increasing:
        data = Data(data.ds.isel({data.time.dim: data.time.index.argsort()}))
    return absent_dates.add(data)


def hourly(ds: xr.Dataset, utc_offset: float | None) -> xr.Dataset:
    """Return smooth hours on the clock of UTC. The accessor documents the argument."""
    data = _daily_data(ds)
    time, longitude = data.time, place.position(data.ds, "longitude")
    assert longitude is not None
    offset = _offsets(longitude, utc_offset)
    light = inputs.read_light(data, "hourly()")
    radiation = light.radiation
    if radiation.chunks is None and 24 * radiation.size > _MOST_VALUES:
        raise SolarError(
            f"The result would have {24 * radiation.size:,} values in each variable, too many to "
            "hold in memory. Select fewer places, or make it lazy with ds.chunk(time=30)."
        )

    # The time axis starts with the first day of the easternmost clock. Other places' days start
    # `delay` hours later, so their last hours belong to the next block of 24.
    earliest = float(offset.fillna(-12).max())
    delay = (earliest - offset).fillna(0).astype(int)
    start = xr.Variable(time.dim, _day_numbers(time)) - offset / 24
    inputs_by_day = [radiation, tilted.beam_share(data, light), start, light.latitude, longitude]
    dims = list(bridge.all_sizes(inputs_by_day))
    hours = xr.apply_ufunc(
        _hours,
        delay,
        *inputs_by_day,
        output_core_dims=[[_HOUR]] * 3,
        dask="parallelized",
        output_dtypes=[float] * 3,
        dask_gufunc_kwargs={"output_sizes": {_HOUR: 24}},
        keep_attrs=False,
    )
    count, variables = 24 * time.size + int(delay.max()), {}
    for (name, (long_name, standard_name)), values in zip(_ATTRS.items(), hours, strict=True):
        if delay.any():
            today, yesterday = (values.pad({time.dim: ends}) for ends in ((0, 1), (1, 0)))
            values = today.where(xr.Variable(_HOUR, np.arange(24)) >= delay, yesterday)
        values = values.transpose(time.dim, _HOUR, ...)
        row = values.data.reshape(-1, *values.shape[2:])[:count]
        series = xr.Variable((time.dim, *values.dims[2:]), row).transpose(*dims)
        if series.chunks:
            series = series.chunk({time.dim: max(series.chunksizes[time.dim])})
        attrs = {"standard_name": standard_name, "cell_methods": "time: mean"}
        variables[name] = labelling.with_attrs(
            series, long_name, "W m-2", **attrs, **{roles.ESTIMATED: "hourly"}
        )
    clock = {"standard_name": "time", "comment": "the middle of each hour, in UTC"}
    coords = {
        time.dim: xr.Variable(time.dim, _stamps(time, earliest, count), clock),
        "utc_offset": labelling.with_attrs(offset, "hours from UTC to the clock of the days"),
    }
    attrs = {"title": "Smooth hourly irradiance, without passing clouds"}
    return labelling.dataset(data.ds.drop_dims([time.dim]), variables, attrs=attrs).assign_coords(
        coords
    )
