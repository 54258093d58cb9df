"""The verbs `diffuse` and `tilted`. The accessor documents their arguments."""

import numpy as np
import xarray as xr

from xsolar.inputs.names import roles
from xsolar.inputs.selection import Data
from xsolar.numerics.metrics import RADIATION_UNITS
from xsolar.results import labelling
from xsolar.workflows.tilt import inputs, planes, sky
from xsolar.workflows.tilt.inputs import Light, Plane, Steps, Value

#: The standard error of a year's total on a wall that faces the equator, as a share of that total.
#: It allows for Perez's model itself, which the benchmark takes for the truth.
_ERROR_OF_A_WALL = 0.025

#: A wall that faces east, west or the pole has this error too, as mornings and afternoons differ.
_ERROR_OF_TURNING = 0.05


def _beam_share(steps: Steps, light: Light) -> list[np.ndarray]:
    distinct, lookup = planes.distinct_steps(steps.first_day, steps.length)
    return [light.shares(sky.beam_share, steps.sun_path(light.latitude, distinct).height(lookup))]


def beam_share(data: Data, light: Light) -> xr.Variable:
    """Return the share of each step's radiation that comes straight from the sun."""
    return inputs.run(_beam_share, 1, data, light)[0]


def _on_plane(
    steps: Steps, light: Light, tilt: np.ndarray, azimuth: np.ndarray, albedo: np.ndarray
) -> list[np.ndarray]:
    """Return the radiation on a plane for one tile. The plane may change from step to step."""
    if tilt.shape[1] > 1 or azimuth.shape[1] > 1:
        distinct = lookup = np.arange(steps.size)
    else:
        distinct, lookup = planes.distinct_steps(steps.first_day, steps.length)
    path = steps.sun_path(light.latitude, distinct)
    shares = sky.Sky(*light.shares(sky.split, path.height(lookup)))
    gain = planes.gain(shares, path.ratios(tilt, azimuth).take(lookup, axis=2), tilt, albedo)
    # The shares add up to 1 only within rounding, and level ground must return its input.
    return [light.radiation * np.where(tilt == 0, 1, gain)]


def on_plane(data: Data, light: Light, plane: Plane) -> xr.Variable:
    """Return the radiation on a plane, in MJ m-2 d-1."""
    return inputs.run(_on_plane, 1, data, light, [plane.tilt, plane.azimuth, plane.albedo])[0]


def relative_error(plane: Plane, latitude: xr.Variable) -> xr.Variable:
    """Return the standard error that `on_plane` adds to a year's total, as a share of it."""
    facing = np.cos(np.radians(plane.azimuth - planes.towards_equator(latitude))).clip(min=0)
    turning = _ERROR_OF_TURNING * (1 - facing)
    return np.sin(np.radians(plane.tilt)) * np.hypot(_ERROR_OF_A_WALL, turning)


def diffuse(ds: xr.Dataset) -> xr.DataArray:
    """Return the diffuse part of the radiation on level ground."""
    data = Data(ds)
    light = inputs.read_light(data, "diffuse()")
    values = labelling.with_attrs(
        light.radiation * (1 - beam_share(data, light)),
        "diffuse radiation",
        RADIATION_UNITS,
        standard_name="surface_diffuse_downwelling_shortwave_flux_in_air",
        **{roles.ESTIMATED: "diffuse"},
    )
    return labelling.array(data, "diffuse", values)


def tilted(ds: xr.Dataset, tilt: Value, azimuth: Value | None, albedo: Value) -> xr.DataArray:
    """Return the radiation on a tilted plane."""
    data = Data(ds)
    plane = inputs.read_plane(data, tilt, azimuth, albedo)
    numbers = {name: float(x) for name, x in plane.stated.items() if not (x.ndim or x.chunks)}
    values = labelling.with_attrs(
        on_plane(data, inputs.read_light(data, "tilted()"), plane),
        "radiation on a tilted plane",
        RADIATION_UNITS,
        **numbers,
        **{roles.ESTIMATED: "tilted"},
    )
    return labelling.array(data, "tilted", values).assign_coords(plane.coords)
