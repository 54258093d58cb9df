"""What the verbs of this package need: a Dataset's light, and the user's plane."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xsolar.catalogue import registry
from xsolar.engine import bridge, jobs
from xsolar.engine.spec import Timeline
from xsolar.engine.tile import Tile
from xsolar.errors import InputError, OneWarning, SolarError, listing
from xsolar.inputs import place
from xsolar.inputs.names import roles
from xsolar.inputs.selection import Data
from xsolar.inputs.storage import laziness
from xsolar.inputs.time import time_axis
from xsolar.workflows import diagnosis
from xsolar.workflows.fill import fill
from xsolar.workflows.fill.series import FilledSeries
from xsolar.workflows.tilt import planes, sky

#: Below this H0 in MJ m-2 d-1, twilight matters. A measurement may then exceed H0 by as much.
_TWILIGHT = 0.5

#: Estimates from temperature, rain, humidity or cloud miss about this share of the days' variance.
_SMOOTHNESS_WITHOUT_SUNSHINE = 0.5

#: About how many arrays of a tile's size the models hold at once.
_COLUMNS = 24

#: The highest value of each of a plane's properties. The lowest is 0.
_HIGHEST = {"tilt": 90, "azimuth": 360, "albedo": 1}
_MEANINGS = {
    "tilt": "in degrees from 0 for level ground to 90 for a wall",
    "azimuth": "in degrees clockwise from north, from 0 to 360, so that south is 180",
    "albedo": "the share of the light that the ground reflects, from 0 to 1",
}

#: A number, a list of numbers to try, or a DataArray.
Value = float | Sequence[float] | np.ndarray | xr.DataArray


class Light(NamedTuple):
    """A Dataset's radiation and what tells of its sky, as Variables or as one tile's arrays."""

    #: In MJ m-2 d-1.
    radiation: Any
    #: The sunshine fraction, or NaN.
    sunshine: Any
    #: The share of the weather's variance from day to day that the value does not show. It is 0 for
    #: a measurement, and 1 for a monthly mean.
    smoothness: Any
    latitude: Any

    def shares(self, model: Callable[..., Any], sun: sky.SunHeight) -> np.ndarray:
        """Apply `sky.split` or `sky.beam_share` to a tile, with the constants of days or of months.

        Clear days bring more than their share of the beam. An estimate that evens out clear and
        dull days must therefore lean towards the constants of months, as far as it is smooth.
        """
        weather = self.radiation / np.maximum(sun.h0, 1e-9), self.sunshine, sun
        if (self.smoothness == 1).all():
            return np.asarray(model(*weather, sky.MONTHLY))
        shares = np.asarray(model(*weather, sky.DAILY))
        if self.smoothness.any():
            monthly = np.asarray(model(*weather, sky.MONTHLY))
            return (1 - self.smoothness) * shares + self.smoothness * monthly
        return shares


def _smoothness_of(source: str) -> float:
    """Return the smoothness of the values from a source, given its name in a filled series."""
    if source.endswith("_season"):
        return 1.0
    models = [model for name, model in registry.MODELS.items() if source.startswith(name)]
    models = [model for model in models if not model.any_of]  # the others name their inputs
    inputs = " ".join([source, *(term for model in models for term in model.terms)])
    is_detailed = "sunshine" in inputs or source in ("measured", "neighbours", "filled")
    return 0.0 if is_detailed else _SMOOTHNESS_WITHOUT_SUNSHINE


def _smoothness_by_flag(flags: xr.Variable, sources: Mapping[int, str]) -> xr.Variable:
    """Return each step's smoothness, from its code among these names of sources."""
    smoothness = xr.Variable((), 0.0)
    for value in (_SMOOTHNESS_WITHOUT_SUNSHINE, 1.0):
        if codes := [code for code, name in sources.items() if _smoothness_of(name) == value]:
            smoothness = smoothness + value * xr.DataArray(flags).isin(codes).variable
    return smoothness


def _stated_smoothness(data: Data) -> xr.Variable:
    """Return the smoothness of a Dataset's radiation, as far as xsolar's marks on it tell."""
    if not data.holds_estimates:
        return xr.Variable((), 0.0)
    for name in ("source", "inputs"):
        flags = data.ds.variables.get(name)
        if flags is not None and {"flag_values", "flag_meanings"} <= flags.attrs.keys():
            pairs = zip(
                flags.attrs["flag_values"], flags.attrs["flag_meanings"].split(), strict=True
            )
            return _smoothness_by_flag(flags, dict(pairs))
    model = data.ds[data.variable_name("radiation")].attrs.get(roles.ESTIMATED, "filled")
    return xr.Variable((), _smoothness_of(str(model)))


def _read_tile(names: Sequence[str], tile: Tile) -> list[np.ndarray]:
    """Return the radiation, the sunshine fraction or both, with NaN where they are not good."""
    values = {name: tile.screened(name) if name != "radiation" else tile[name] for name in names}
    if "radiation" in names and (is_dim := (h0 := tile["h0"]) < _TWILIGHT).any():
        # Screening leaves out days of twilight, which are of no use to a fit.
        raw = tile.raw("radiation")
        radiation = np.where(is_dim & (abs(raw) <= h0 + _TWILIGHT), raw.clip(0), tile["radiation"])
        values["radiation"] = np.where((h0 == 0) & np.isnan(radiation), 0, radiation)
    return list(values.values())


def read_light(data: Data, purpose: str, series: FilledSeries | None = None) -> Light:
    """Read a Dataset's light. ``purpose`` opens any error.

    The radiation is that of the filled ``series``, or else the Dataset's, with NaN in the gaps. If
    the Dataset has none, it is estimated as `fill` would.
    """
    settings, read = data.settings(None, "mean", screen=True), {}
    data.require(["latitude"], purpose)
    with OneWarning():
        if series is None and not data.has("radiation"):
            series = fill.fill_gaps(data, settings, None, None).series
        names = ["sunshine_fraction"] if data.has("sunshine_fraction") else []
        names += ["radiation"] if series is None else []
        if names:
            selection = data.select(["h0", *names], settings, purpose)
            arrays = bridge.transform(selection, partial(_read_tile, names), [float] * len(names))
            read = dict(zip(names, arrays, strict=True))
        if series is None:
            diagnosis.warn_if_mostly_missing(read["radiation"], selection)

    sunshine = read.get("sunshine_fraction", xr.Variable((), np.nan))
    if data.time.step != "daily":
        smoothness = xr.Variable((), 1.0)
    else:
        smoothness = _stated_smoothness(data)
        if series is not None:
            sources = dict(enumerate((origin.name for origin in series.origins), start=1))
            sources = {code: name for code, name in sources.items() if name != "earlier_estimate"}
            smoothness = (smoothness + _smoothness_by_flag(series.source, sources)).clip(max=1)
        if sunshine.ndim and (smoothness.ndim or smoothness):
            # A day's sunshine shows its weather, whatever its radiation was estimated from.
            smoothness = smoothness * sunshine.isnull()
    radiation = read["radiation"] if series is None else series.radiation
    return Light(radiation, sunshine, smoothness, place.position(data.ds, "latitude"))


@dataclass(frozen=True, kw_only=True)
class Steps(Timeline):
    """The time steps of a tile, with their place in the year."""

    #: The day of the year on which each step starts, its number of days, and its calendar month.
    first_day: np.ndarray
    length: np.ndarray
    month: np.ndarray
    days_in_month: np.ndarray
    #: The factor from the calendar's days to those of a 365-day year.
    stretch: float

    def sun_path(self, latitude: np.ndarray, steps: np.ndarray) -> planes.SunPath:
        """Return the sun's path at latitudes over (cell, 1), on the steps with these indices."""
        first_day, length = self.first_day[steps], self.length[steps]
        return planes.SunPath(latitude[:, 0].astype(float), first_day, length, self.stretch)


def _on_tile(
    function: Callable[..., jobs.Arrays], steps: Steps, cells: int, arrays: jobs.Arrays, _: Any
) -> jobs.Arrays:
    """Call ``function(steps, light, *others)`` on contiguous arrays over (cell, step)."""
    rows = [np.ascontiguousarray(np.broadcast_to(x, (cells, x.shape[1])), float) for x in arrays]
    count = len(Light._fields)
    return function(steps, Light(*rows[:count]), *rows[count:])


def run(
    function: Callable[..., jobs.Arrays],
    results: int,
    data: Data,
    light: Light,
    others: Sequence[xr.Variable] = (),
    *,
    whole_record: bool = False,
) -> list[xr.Variable]:
    """Run ``function(steps, light, *others)`` on tiles, over (cell, step), in memory or lazily.

    It returns so many ``results`` for each step or, for the ``whole_record``, one value of each.
    """
    time = data.time
    if time.dim in light.latitude.dims:
        raise InputError("The latitude changes with time. Give each station a single one.")
    steps = Steps(
        number=time.step_number,
        group=np.zeros(time.size, int),
        first_day=time.first_day,
        length=time.length,
        month=time.month,
        days_in_month=time.days_in_month,
        stretch=time_axis.stretch(time.calendar),
    )
    # The tables of the sun are as long as a year, and have several values for each of its days.
    cells = jobs.tile_cells(_COLUMNS * max(time.size, 1000))
    job = jobs.Transform(
        partial(_on_tile, function), [float] * results, cells, whole_record, whole_record
    )
    return bridge.run_transform(job, steps, time.dim, [*light, *others])


class Plane(NamedTuple):
    """The user's plane, on the Dataset's cells and steps, and perhaps on dimensions of its own."""

    #: In degrees.
    tilt: xr.Variable
    azimuth: xr.Variable
    albedo: xr.Variable
    #: Whether the azimuth is the default.
    faces_equator: bool
    #: The labels along its own dimensions.
    coords: dict[Hashable, xr.Variable]

    @property
    def stated(self) -> dict[str, xr.Variable]:
        """Its properties with their attributes, but without an azimuth that the user left out."""
        properties = {"tilt": self.tilt, "azimuth": self.azimuth, "albedo": self.albedo}
        return {
            name: xr.Variable(x.dims, x.data, {"units": "1" if name == "albedo" else "degree"})
            for name, x in properties.items()
            if not (name == "azimuth" and self.faces_equator)
        }


def _check_range(name: str, values: np.ndarray) -> None:
    if (outside := values[(values < 0) | (values > _HIGHEST[name])]).size:
        raise SolarError(f"{name} is {_MEANINGS[name]}. Got {outside[0]:g}.")


def _as_array(data: Data, name: str, value: Value) -> xr.DataArray:
    """Turn an argument into a DataArray. A list of numbers lies along a new dimension."""
    if isinstance(value, xr.DataArray):
        units = str(value.attrs.get("units", "")).lower()
        if name != "albedo" and units.startswith("rad"):
            return value * (180 / np.pi)
        if name != "albedo" and units in ("%", "percent", "m/m", "m m-1"):
            raise SolarError(f"{name} is {_MEANINGS[name]}, and not in {units}. Convert it first.")
        return value
    values = np.asarray(value)
    if values.dtype.kind not in "fiu" or not values.size or np.isnan(values).all():
        raise SolarError(f"{name} is {_MEANINGS[name]}. Got {value!r}.")
    if not values.ndim:
        return xr.DataArray(values)
    is_list = isinstance(value, list | tuple | range)
    if values.ndim > 1 or (not is_list and len(values) in data.ds.sizes.values()):
        raise SolarError(
            f"This array of {name} does not say what it lies along. Give a DataArray for a value "
            "at each place, or a list for several planes at every place."
        )
    return xr.DataArray(values, {name: values}, name)


def _lined_up(data: Data, name: str, array: xr.DataArray) -> xr.DataArray:
    """Put an array on the Dataset's labels. Values along "month" are spread over its steps."""
    ds, time = data.ds, data.time
    try:
        for dim in array.dims:
            if dim == "month" and dim not in ds.dims:
                array = array.sel(month=xr.Variable(time.dim, time.month)).drop_vars("month")
            elif dim in ds.dims and dim in array.indexes and dim in ds.indexes:
                if not array.indexes[dim].equals(ds.indexes[dim]):
                    array = array.sel({dim: ds.indexes[dim]})
            elif dim in ds.dims and array.sizes[dim] != ds.sizes[dim]:
                raise KeyError(dim)
            elif dim in ds.coords and dim in array.indexes and array[dim].dtype.kind != "f":
                array = array.sel({dim: ds[dim].variable})  # the Dataset is one of its stations
    except (KeyError, IndexError):
        raise InputError(
            f"The {name} does not cover the Dataset along {listing(map(repr, array.dims))}. Put it "
            f"on the same labels first, as with {name}.interp_like(ds)."
        ) from None
    return array


def read_plane(data: Data, tilt: Value, azimuth: Value | None, albedo: Value) -> Plane:
    """Check the user's arguments, and line them up with the Dataset."""
    data.require(["latitude"], "A tilted plane")
    given = {"tilt": tilt, "azimuth": 0 if azimuth is None else azimuth, "albedo": albedo}
    arrays = {name: _lined_up(data, name, _as_array(data, name, x)) for name, x in given.items()}
    variables = {name: array.variable.to_base_variable() * 1.0 for name, array in arrays.items()}
    if azimuth is None:
        variables["azimuth"] = planes.towards_equator(place.position(data.ds, "latitude"))
    elif variables["azimuth"].ndim and set(variables["tilt"].dims) <= set(arrays["azimuth"].dims):
        # Rasters of aspect give level ground NaN, or a code such as −1.
        is_unset = (variables["tilt"] == 0) & ~(variables["azimuth"] >= 0)
        variables["azimuth"] = variables["azimuth"].where(~is_unset, 0)
    checked = [
        laziness.check_values(variable, data.ds, partial(_check_range, name))
        for name, variable in variables.items()
    ]
    coords = {
        label: coordinate.variable
        for array in arrays.values()
        for label, coordinate in array.coords.items()
        if coordinate.ndim and not set(coordinate.dims) & set(data.ds.dims)
    }
    return Plane(checked[0], checked[1], checked[2], azimuth is None, coords)
