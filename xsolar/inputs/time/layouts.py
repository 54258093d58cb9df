"""Bring two layouts that have no plain time dimension onto one.

CF's ragged and incomplete arrays hold stations whose times differ. `to_grid` puts them on one
(time, station) grid. In a forecast, `time` is the start of a run, and a value's date is its valid
time, which is the start plus the lead. `by_valid_time` makes that the time dimension.
"""

from collections.abc import Hashable

import numpy as np
import pandas as pd
import xarray as xr

from xsolar.errors import InputError
from xsolar.inputs.storage import containers
from xsolar.inputs.storage.laziness import load
from xsolar.inputs.time.time_step import DECLARED, SPACING, middle_name

# Ragged arrays


def _link_variable(ds: xr.Dataset, time: Hashable) -> Hashable | None:
    """The variable that says which samples of a ragged array belong to which station."""
    for name, variable in ds.variables.items():
        contiguous = (variable.attrs.get("sample_dimension"),) == ds[time].dims
        indexed = "instance_dimension" in variable.attrs and variable.dims == ds[time].dims
        if contiguous or indexed:
            return name
    return None


def is_ragged(ds: xr.Dataset, time: Hashable) -> bool:
    """Whether each station has times of its own, in one of CF's ragged or incomplete layouts."""
    stations = str(ds.attrs.get("featureType")).lower() == "timeseries"
    return _link_variable(ds, time) is not None or (stations and ds[time].ndim == 2)


def _station_of_samples(
    ds: xr.Dataset, time: Hashable, link: Hashable | None
) -> tuple[Hashable, np.ndarray]:
    """The station dimension, and the position along it of each sample's station."""
    if link is None:
        # Positions and ids lie along the stations, and next to nothing along the samples alone.
        station = max(
            ds[time].dims, key=lambda dim: sum(v.dims == (dim,) for v in ds.variables.values())
        )
        return station, np.indices(ds[time].shape)[ds[time].get_axis_num(station)].ravel()
    numbers = ds[link].to_numpy()
    if station := ds[link].attrs.get("instance_dimension"):
        owners = np.nan_to_num(numbers, nan=-1).astype(int)
    else:
        station = next(iter(ds[link].dims), None)
        owners = np.repeat(np.arange(numbers.size), np.nan_to_num(numbers).astype(int).clip(0))
    if owners.size != ds[time].size or owners.max(initial=0) >= ds.sizes.get(station, 0):
        raise InputError(
            f"{link!r} does not match the samples and stations of this ragged array. Open the "
            "whole file: selecting along either dimension breaks the link between them."
        )
    return station, owners


def to_grid(ds: xr.Dataset, time: Hashable) -> xr.Dataset:
    """Give every station every time, with NaN where it has no sample."""
    link, samples = _link_variable(ds, time), ds[time].dims
    layout = {name: load(ds.variables[name]) for name in (time, link) if name}
    ds = containers.with_variables(ds, layout)
    station, owners = _station_of_samples(ds, time, link)
    rows, times = pd.factorize(ds[time].to_numpy().ravel(), sort=True)
    used = np.flatnonzero((rows >= 0) & (owners >= 0))
    table = np.full((len(times), ds.sizes[station]), -1)
    table[rows[used], owners[used]] = used
    if (lost := used[table[rows[used], owners[used]] != used]).size:
        raise InputError(
            f"{station!r} number {owners[lost[0]]} has two samples at {times[rows[lost[0]]]}. "
            "Keep one of each."
        )

    def spread(variable: xr.Variable) -> xr.Variable:
        flat = variable.transpose(*samples, ...)
        rest = flat.dims[len(samples) :]
        shape = flat.shape[len(samples) :]
        data = flat.data.reshape(-1, *shape)[table.clip(0).ravel()].reshape(table.shape + shape)
        gridded = xr.Variable((time, station, *rest), data)
        gridded = gridded.where(xr.Variable((time, station), table >= 0))
        gridded.attrs = variable.attrs
        return gridded

    gone = [dim for dim in samples if dim != station]
    measured = {
        name: spread(variable)
        for name, variable in ds.data_vars.variables.items()
        if set(samples) <= set(variable.dims) and name not in (time, link)
    }
    fixed = ds.drop_vars([link] if link else []).drop_dims(gone)
    return fixed.assign_coords({time: (time, times, ds[time].attrs)}).assign(measured)


# Forecasts

VALID = "valid_time"

_LEADS = ("step", "forecast_period", "lead_time", "leadtime", "prediction_timedelta")


def _lead_time(ds: xr.Dataset) -> xr.Variable | None:
    """Return the lead times of a forecast as timedeltas, or None if the Dataset has none."""
    for name, variable in ds.coords.variables.items():
        named = name in _LEADS or variable.attrs.get("standard_name") == "forecast_period"
        if named and variable.dtype.kind == "m":
            return load(variable.to_base_variable())
        if named and (unit := variable.attrs.get("units")) in ("days", "hours", "minutes"):
            seconds = load(variable.to_base_variable()) * pd.Timedelta(1, unit).total_seconds()
            return seconds.astype("timedelta64[s]")
    return None


def _valid_time_variable(ds: xr.Dataset, time: Hashable) -> xr.Variable | None:
    """The valid times, if ``time`` holds the starts of runs."""
    start, stated = ds.variables.get(time), ds.variables.get(VALID)
    if start is None or time == VALID or not isinstance(start.dtype, np.dtype):
        return None
    if start.dtype.kind != "M":
        return None
    lead, kind = _lead_time(ds), start.attrs.get("standard_name")
    if stated is not None and stated.dtype.kind == "M":
        stated = load(stated.to_base_variable())
        # A user who has changed `time` and left the rest behind means `time`.
        if lead is None or stated.dims != start.dims or (start + lead == stated).all():
            return stated if set(start.dims) <= set(stated.dims) or start.size == 1 else None
    elif lead is not None:
        lead_dims = set(lead.dims) - set(start.dims)
        if kind == "forecast_reference_time" or (lead_dims and kind != "time"):
            return start.to_base_variable() + lead
    return None


def valid_times(ds: xr.Dataset, dim: Hashable) -> pd.Index:
    """Return the stamps along a time dimension. For a forecast these are its valid times."""
    index, valid = ds.get_index(dim), _valid_time_variable(ds, dim)
    if valid is None or valid.size != len(index):
        return index
    stamps = pd.DatetimeIndex(valid.to_numpy().ravel())
    return index if stamps.equals(index) else stamps


def by_valid_time(ds: xr.Dataset, time: Hashable) -> xr.Dataset:
    """Lay the leads of one or more runs out along one dimension of valid times."""
    valid = _valid_time_variable(ds, time)
    if valid is None:
        return ds
    if set(valid.dims) <= set(ds[time].dims):
        return _with_whole_days(ds, time, valid)
    dims = [*ds[time].dims, *(dim for dim in valid.dims if dim not in ds[time].dims)]
    stamps = pd.DatetimeIndex(valid.set_dims({d: ds.sizes[d] for d in dims}).to_numpy().ravel())
    if stamps.has_duplicates:
        raise InputError(
            f"The forecasts overlap: several have the {VALID} {stamps[stamps.duplicated()][0]}. "
            f"Keep one run, as with ds.isel({dims[0]}=0), or leads that do not overlap, as with "
            f"ds.isel({dims[-1]}=0)."
        )
    declared = {k: v for k, v in ds[time].attrs.items() if k in (DECLARED, SPACING)}
    attrs = {"standard_name": "time", **declared}
    flat = ds.drop_vars(VALID, errors="ignore").stack({VALID: dims}, create_index=False)
    return flat.assign_coords({VALID: (VALID, stamps, attrs)})


def _with_whole_days(ds: xr.Dataset, time: Hashable, valid: xr.Variable) -> xr.Dataset:
    """Date each total over a lead of 24 h to the day before its valid time, which it covers."""
    kinds = {variable.attrs.get("GRIB_stepType") for variable in ds.data_vars.values()}
    if "accum" not in kinds or (valid - ds.variables[time] != np.timedelta64(1, "D")).any():
        return ds
    return ds.assign_coords({middle_name(time): valid - np.timedelta64(12, "h")})
