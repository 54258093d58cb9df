"""Read what a user gives as a background into days or months, at the places of a Dataset."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import xarray as xr

from xsolar import errors
from xsolar.advice import Choice, call
from xsolar.engine import bridge, periods
from xsolar.errors import InputError, listing, warn
from xsolar.inputs import declaration, place
from xsolar.inputs.names import roles
from xsolar.inputs.selection import Data, Settings, normalise_with_time
from xsolar.inputs.storage import laziness
from xsolar.inputs.time import time_axis
from xsolar.inputs.time.time_axis import TimeAxis
from xsolar.workflows.predict.background import sampling
from xsolar.workflows.predict.background.sampling import Position, Stencil
from xsolar.workflows.resample.daily import daily

#: A single month needs values on this share of its days, and a calendar month on so many days.
_SHARE_OF_A_MONTH, _DAYS_OF_A_LEVEL = 0.8, 15

#: Hours in UTC are cut into days at the multiple of so many hours that is nearest to the place's
#: midnight. That lies in the night, so the totals are those of the local day.
_ZONE_HOURS = 6

#: The steps in a chunk of a source that is in memory, where the Dataset is lazy.
_STEPS_OF_A_CHUNK = 1000

_PURPOSE = "with_background()"


def _clearness(
    least_days: float, period: np.ndarray, radiation: np.ndarray, h0: np.ndarray, days: np.ndarray
) -> np.ndarray:
    """Return the clearness of each period, or NaN if it has too few days, for `periods.reduce`."""
    starts, weight = np.unique(period, return_index=True)[1], np.isfinite(radiation + h0) * days
    count, above, below = (
        np.add.reduceat(np.nan_to_num(values) * weight, starts) for values in (1.0, radiation, h0)
    )
    return np.where(count >= least_days, above / np.maximum(below, 1e-9), np.nan)


def _dates(time: TimeAxis) -> np.ndarray:
    """Return a number for each day that is the same in every calendar."""
    return 32 * time.month_number + np.asarray(time.index.day, int)


@dataclass(frozen=True)
class Series:
    """A background on its own days or months. The methods give it at the wanted places.

    Their results lie along ``time.dim``. Steps are picked and averaged before the cells are spread
    over the places, of which there may be far more.
    """

    time: TimeAxis
    stencil: Stencil
    #: At the stencil's cells, in MJ m-2 d-1, and screened.
    radiation: xr.Variable
    h0: xr.Variable
    #: What the source says of its origin.
    attrs: dict[str, str]

    def _clearness(self, period: np.ndarray, wanted: np.ndarray, days: np.ndarray) -> xr.Variable:
        """Return the clearness of the periods whose steps' ``days`` add up to 1 or more."""
        arrays = [self.radiation, self.h0, xr.Variable(self.time.dim, days)]
        table = periods.reduce(partial(_clearness, 1 - 1e-9), arrays, self.time.dim, period, wanted)
        return self.stencil.to_places(table.chunk({self.time.dim: -1}) if table.chunks else table)

    def days(self, time: TimeAxis) -> xr.Variable:
        """Return the radiation of a daily source on the dates of another axis, or NaN."""
        dim = self.time.dim
        labelled = xr.DataArray(self.radiation, {dim: _dates(self.time)})
        return self.stencil.to_places(labelled.reindex({dim: _dates(time)}).variable)

    @cached_property
    def calendar_clearness(self) -> xr.Variable:
        """The clearness of the twelve calendar months over all years, along ``time.dim``."""
        days = self.time.length / _DAYS_OF_A_LEVEL
        return self._clearness(self.time.month, np.arange(1, 13), days)

    def month_clearness(self, months: np.ndarray) -> xr.Variable:
        """Return the clearness of single months, which are numbered as in `TimeAxis`."""
        time = self.time
        days = time.length / time.days_in_month / _SHARE_OF_A_MONTH
        wanted, index = np.unique(months, return_inverse=True)
        return self._clearness(time.month_number, wanted, days)[{time.dim: index}]


def _with_variable(source: object) -> tuple[xr.Dataset, Hashable]:
    """Return a source as a Dataset with a time dimension, and the name of its radiation."""
    name: Hashable | None = None
    if isinstance(source, xr.DataArray):
        name = "background" if source.name is None else source.name
        source = source.to_dataset(name=name)
    if not isinstance(source, xr.Dataset):
        raise InputError(
            "A background is a Dataset, a DataArray, the name of a variable or of a file, or "
            f'"nasa_power", and not a {type(source).__name__}.'
        )
    ds = normalise_with_time(source)
    name = name or roles.find(ds, "background") or roles.find(ds, "radiation")
    if name is None:
        time = ds[time_axis.find(ds)]
        timed = [
            other
            for other, variable in ds.data_vars.items()
            if time.name in variable.dims
            and variable.dtype.kind in "fiu"
            and other != time.attrs.get("bounds")
        ]
        if len(timed) != 1 or any(roles.find(ds, role) == timed[0] for role in roles.ROLES):
            raise InputError(
                "No variable of the background was recognised as radiation (it has: "
                f"{listing(ds.data_vars, 12) or 'none'}). Pass that variable alone, or name it "
                "there with " + call("declare", background=Choice("<variable>")) + "."
            )
        (name,) = timed
    if reason := roles.objection(ds, name, "radiation"):
        raise InputError(f"{name!r} cannot be a background: it {reason}.")
    if time_axis.find(ds) not in ds[name].dims:
        raise InputError(f"The background {name!r} does not vary in time. Give days or months.")
    return ds, name


def position(ds: xr.Dataset) -> Position | None:
    """Return a Dataset's latitude and longitude, or None if it lacks either at all places."""
    latitude, longitude = (place.position(ds, role) for role in ("latitude", "longitude"))
    if latitude is None or longitude is None:
        return None
    loaded = Position(laziness.load(latitude), laziness.load(longitude))
    place.check_latitude(loaded.latitude.values, f"Latitude {roles.find(ds, 'latitude')!r}")
    return loaded if all(axis.notnull().any() for axis in loaded) else None


def _by_labels(ds: xr.Dataset, dims: list[Hashable], target: xr.Dataset) -> xr.Dataset:
    """Line up some of a source's dimensions with the target's dimensions of the same names."""
    for dim in dims:
        if dim in ds.indexes and dim in target.indexes:
            if ds.indexes[dim].equals(target.indexes[dim]):
                continue
            if len(absent := target.indexes[dim].difference(ds.indexes[dim])):
                warn(f"The background lacks {dim} {listing(absent, 5)}, which therefore get none.")
            ds = ds.reindex({dim: target.indexes[dim]})
        elif ds.sizes[dim] == 1 and dim not in target.dims:
            ds = ds.squeeze(dim, drop=True)
        elif ds.sizes[dim] != target.sizes.get(dim):
            raise InputError(
                f"The background has {ds.sizes[dim]} values along {dim!r}, which cannot be matched "
                "with the Dataset. Give both a latitude and a longitude, or select one value or "
                "take the mean."
            )
    return ds


def _resolution(ds: xr.Dataset) -> float:
    """Return the side in degrees of a source's cells, if it states that as a number, or else 0."""
    stated = ds.attrs.get("geospatial_lat_resolution")
    return float(stated) if isinstance(stated, float | np.floating) else 0


def _find_places(ds: xr.Dataset, name: Hashable, target: xr.Dataset) -> tuple[xr.Dataset, Stencil]:
    """Cut a source down to the cells that the target needs, and line up its other dimensions.

    A source that has no positions, or the very same ones, is matched by its dimensions instead.
    """
    there, here = position(ds), position(target)
    dims = [dim for dim in ds[name].dims if dim != time_axis.find(ds)]
    if there is not None and here is not None:
        if not all(first.equals(second) for first, second in zip(there, here, strict=True)):
            stencil = sampling.select(there, here, _resolution(ds))
            ds = _by_labels(ds, [dim for dim in dims if dim not in there.sizes], target)
            return _with_position(ds, name, there, there.sizes).isel(stencil.cells), stencil
        dims = [dim for dim in dims if dim not in there.sizes]
    elif there is not None and any(n > 1 and d not in target.dims for d, n in there.sizes.items()):
        raise roles.not_found(target, "longitude", _PURPOSE)
    ds = _by_labels(ds, dims, target)
    latitude = place.position(target, "latitude")
    if latitude is not None and latitude.size > 1 and not set(latitude.dims) & set(ds[name].dims):
        raise InputError(
            "The background is a single series, and the Dataset has several places. Give the "
            "background their dimension, or give both a latitude and a longitude."
        )
    axes = [place.position(target, role) for role in ("latitude", "longitude")]
    return _with_position(ds, name, axes, ds[name].dims), Stencil({}, [])


def _with_position(
    ds: xr.Dataset, name: Hashable, axes: Sequence[xr.Variable | None], space: Iterable[Hashable]
) -> xr.Dataset:
    """Reduce a source to its radiation and what describes its steps, at these two ``axes``.

    They are latitude and longitude, and replace all that varies along the dimensions of ``space``.
    """
    dim = time_axis.find(ds)
    positions = [n for role in roles.POSITION for n in roles.candidates(ds, role)]
    # Daymet's radiation is converted by its day length.
    needed = (name, dim, "dayl", ds[dim].attrs.get("bounds"))
    unwanted = [
        other
        for other, variable in ds.variables.items()
        if other not in needed
        and (
            other in positions
            or (set(space) - {dim}) & set(variable.dims)
            or "grid_mapping_name" in variable.attrs
            or (other in ds.data_vars and variable.dtype.kind in "fiu")
        )
    ]
    coords = {
        f"cell_{role}": xr.Variable(axis.dims, axis.data, place.POSITION_ATTRS[role])
        for role, axis in zip(("latitude", "longitude"), axes, strict=True)
        if axis is not None
    }
    return ds.drop_vars(unwanted).assign_coords(coords)


def _as_days(ds: xr.Dataset, name: Hashable) -> xr.Dataset:
    """Sum steps shorter than a day over each place's local days.

    The stamps may be in UTC or in local time. Each place gets the reading under which its
    midnight is the darker.
    """
    dim, longitude = time_axis.find(ds), place.position(ds, "longitude")
    make = partial(
        daily,
        declaration.declare(ds, None, {"radiation": name}),
        stamp=None,
        running_totals=None,
        min_coverage=1,
    )
    stamps = time_axis.dates(ds, dim)
    if longitude is None or getattr(stamps, "tz", None) is not None:
        return make(utc_offset=None)
    zone = (((laziness.load(longitude) + 180) % 360 - 180) / 15 / _ZONE_HOURS).round() * _ZONE_HOURS
    is_in_utc = any(key.startswith("GRIB_") for key in ds[name].attrs) or name in ("ssrd", "SSRD")

    def around_midnight(offset: float) -> xr.Variable:
        hours = (np.asarray(stamps.hour) + offset + 3) % 24
        return ds.variables[name][{dim: hours <= 6}].clip(min=0).mean([dim])

    choices = []
    for offset in np.unique(zone.values[np.isfinite(zone.values)]).tolist():
        days, chosen = make(utc_offset=offset), zone == offset
        if offset and not is_in_utc:
            is_local = around_midnight(0) < around_midnight(offset)
            with errors.muted():
                local = make(utc_offset=None)
            choices.append(local["rsds"].where(chosen & is_local))
            chosen = chosen & ~is_local
        choices.append(days["rsds"].where(chosen))
    first, *others = xr.align(*choices, join="outer")
    for other in others:
        first = first.fillna(other)
    return first.assign_attrs(days["rsds"].attrs).to_dataset(name=name)


def _screened(ds: xr.Dataset, name: Hashable, settings: Settings) -> tuple[Data, xr.Variable]:
    """Read the radiation of a source, in MJ m-2 d-1 and with NaN where it cannot be right."""
    if time_axis.is_sub_daily(ds):
        ds = declaration.declare(_as_days(ds, name), "daily", {})
    role = "radiation" if roles.is_daylight_mean(ds, name) else "background"
    data = Data(declaration.declare(ds, None, {role: name}))
    selection = replace(data.select([role], settings, _PURPOSE), keeps_dead_runs=True)
    return data, bridge.read(selection, role)


def _origin(ds: xr.Dataset, name: Hashable) -> dict[str, str]:
    """Return the attributes in which a source names its origin, and the credit that it asks for."""
    attrs = ds.attrs | ds[name].attrs
    origin = next((attrs[key] for key in ("source", "title", "provider") if key in attrs), name)
    credit = {key: str(attrs[key]) for key in ("acknowledgement",) if key in attrs}
    return {"source": str(origin), **credit}


def read(source: object, target: xr.Dataset, settings: Settings, *, lazy: bool) -> Series:
    """Read a source at the places of a ``target``, which must have a latitude.

    The result is lazy if the source is, or if ``lazy`` asks for that.
    """
    ds, name = _with_variable(source)
    if lazy and ds[name].chunks is None:
        ds = ds.assign({name: ds.variables[name].chunk({time_axis.find(ds): _STEPS_OF_A_CHUNK})})
    cells, stencil = _find_places(ds, name, target)
    data, radiation = _screened(cells, name, settings)
    h0 = bridge.read(data.select(["h0"], settings, _PURPOSE), "h0")
    return Series(data.time, stencil, radiation.where(h0 != 0, 0), h0, _origin(ds, name))
