"""Carry a fit to places without a pyranometer."""

import math
from collections.abc import Hashable
from functools import partial

import numpy as np
import xarray as xr

from xsolar.engine.bridge import COEFFICIENT, GROUP
from xsolar.errors import FitError, InputError, SolarError, listing, warn
from xsolar.inputs import place
from xsolar.inputs.names import roles
from xsolar.inputs.selection import normalise
from xsolar.inputs.storage import laziness
from xsolar.numerics.linear import Status
from xsolar.numerics.sphere import Weighting, inverse_distance_mean
from xsolar.results import fit_format, labelling
from xsolar.workflows import diagnosis
from xsolar.workflows.predict import intervals

_DONOR, _AXIS = "__donor__", "__axis__"

# With elevation=True, 100 m of height count as 10 km of distance.
_HEIGHT_FACTOR = 100.0


def weighting(
    neighbours: int, power: float, elevation: bool | float, max_distance: float | None
) -> Weighting:
    factor = _HEIGHT_FACTOR if elevation is True else float(elevation)
    max_km = math.inf if max_distance is None else max_distance
    if not (neighbours >= 1 and power >= 0 and factor >= 0 and max_km > 0):
        raise SolarError(
            "neighbours must be 1 or more, power and elevation 0 or more, and max_distance a "
            f"positive number of km. Got {neighbours}, {power}, {elevation} and {max_distance}."
        )
    return Weighting(int(neighbours), power, factor, max_km)


def _positions(ds: xr.Dataset, how: Weighting, whose: str) -> list[xr.Variable]:
    found = []
    for role in roles.POSITION:
        needed = role != "elevation" or how.height_factor
        variable = place.position(ds, role) if needed else xr.Variable((), 0.0)
        if variable is None:
            raise roles.not_found(ds, role, f"Interpolating {whose}")
        if role == "latitude":
            check = partial(place.check_latitude, what=f"Latitude {roles.find(ds, role)!r}")
            variable = laziness.check_values(variable, ds, check)
        found.append(variable)
    return found


def _chunked_like(variable: xr.Variable, ds: xr.Dataset) -> xr.Variable:
    lazy = sorted((v for v in ds.variables.values() if v.chunks), key=lambda v: v.size)
    chunks = {dim: sizes for v in lazy for dim, sizes in v.chunksizes.items()}
    return variable.chunk({d: chunks.get(d, -1) for d in variable.dims}) if lazy else variable


def _flat(variable: xr.Variable, sizes: dict[Hashable, int], name: str) -> xr.Variable:
    """Join these dimensions, of which there may be none, into one that has one chunk."""
    variable = variable.set_dims({**variable.sizes, **sizes}).transpose(..., *sizes)
    rest = variable.dims[: variable.ndim - len(sizes)]
    data = variable.data.rechunk(-1) if variable.chunks else variable.data
    return xr.Variable((*rest, name), data.reshape(*variable.shape[: len(rest)], -1))


def _interpolate(
    how: Weighting, leave_out: bool, values: np.ndarray, donors: np.ndarray, *places: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """``values`` are (coefficient, donor, group); the results are (…, group, [coefficient])."""
    values, donors = values.reshape(values.shape[-3:]), donors.reshape(donors.shape[-2:])
    targets = np.stack(np.broadcast_arrays(*places), axis=-1)
    means, distances = zip(
        *(
            inverse_distance_mean(group, donors.T, targets.reshape(-1, 3), how, leave_out)
            for group in values.T
        ),
        strict=True,
    )
    shape = (*targets.shape[:-1], len(means))
    return np.stack(means, 1).reshape(*shape, -1), np.stack(distances, 1).reshape(shape)


def _warn_of_mixed_inputs(values: xr.Variable, names: tuple[str, ...]) -> None:
    if values.chunks is None:
        unused, used = (values == 0).any(_DONOR), (abs(values) > 0).any(_DONOR)
        if (mixed := (unused & used).any(GROUP).to_numpy()).any():
            warn(
                f"Only some stations of this fit use {listing(np.array(names)[mixed], 3)}. The "
                "interpolated fit needs all that any donor used, and predicts NaN without it. "
                "Fit with the same terms or inputs= everywhere."
            )


def _errors(
    fit: xr.Dataset, how: Weighting, values: xr.Variable, donors: xr.Variable
) -> dict[str, np.ndarray]:
    """The attributes that give intervals: how the stations err, and do so when left out."""
    if values.chunks or not intervals.is_measured(fit):
        return {}
    own = values.transpose(COEFFICIENT, _DONOR, GROUP).to_numpy()
    places = laziness.load(donors).to_numpy()
    # A station whose neighbours are too far to be used is as hard a case as any.
    unseen, _ = _interpolate(how._replace(max_distance=math.inf), True, own, places, *places)
    return intervals.network_attrs(fit, (unseen - np.moveaxis(own, 0, -1)).reshape(-1, len(own)))


def carried(fit: xr.Dataset, other: xr.Dataset | None, how: Weighting) -> xr.Dataset:
    """The fit at other places or, given none, at each of its stations from the others."""
    names, fit = fit_format.read(fit).model.coefficients, normalise(fit)
    if not names:
        raise FitError(f"{fit.attrs['model']} has no coefficients: predict with it anywhere.")
    donors = _positions(fit, how, "a fit")
    stations = {dim: size for variable in donors for dim, size in variable.sizes.items()}
    # A status that was averaged over years is no code: the mean has skipped the failed years.
    coded = "status" in fit and fit["status"].dtype.kind != "f"
    good = fit["status"].variable == Status.OK if coded else xr.Variable((), True)
    values = xr.Variable.concat([fit[name].variable.where(good) for name in names], COEFFICIENT)
    groups = {d: n for d, n in values.sizes.items() if d not in stations and d != COEFFICIENT}
    values = _flat(_flat(values, stations, _DONOR), groups, GROUP)
    _warn_of_mixed_inputs(values, names)
    donors = [_flat(variable, stations, _DONOR) for variable in donors]
    stacked = _flat(xr.Variable.concat(donors, _AXIS), {_DONOR: donors[0].size}, _DONOR)

    if other is None:
        target, places = fit, [xr.Variable("__target__", v.data) for v in donors]
    else:
        target = normalise(other)
        places = [_chunked_like(v, target) for v in _positions(target, how, "to a Dataset")]
        if clash := [dim for dim in groups if any(dim in v.dims for v in places)]:
            raise InputError(f"Both the fit and the places have {clash[0]!r}. Rename one.")
    means, distance = xr.apply_ufunc(
        partial(_interpolate, how, other is None),
        values,
        stacked,
        *places,
        input_core_dims=[[COEFFICIENT, _DONOR, GROUP], [_AXIS, _DONOR], [], [], []],
        output_core_dims=[[GROUP, COEFFICIENT], [GROUP]],
        dask="parallelized",
        output_dtypes=[float, float],
        keep_attrs=False,
    )

    def unflattened(variable: xr.Variable) -> xr.Variable:
        cells = (
            stations if other is None else {d: n for d, n in variable.sizes.items() if d != GROUP}
        )
        data = variable.data.reshape((*cells.values(), *groups.values()))
        return xr.Variable((*cells, *groups), data).transpose(*groups, ...)

    variables = {
        name: labelling.with_attrs(
            unflattened(means[{COEFFICIENT: i}]),
            fit[name].attrs.get("long_name", name),
            fit[name].attrs.get("units"),
        )
        for i, name in enumerate(names)
    }
    diagnosis.warn_if_unreached(variables[names[0]], "a good fit", how.max_distance, other is None)
    variables["distance"] = labelling.with_attrs(
        unflattened(distance), "distance to the nearest donor station", "km"
    )
    variables["status"] = labelling.status(variables[names[0]].isnull() * Status.NO_DATA.value)
    attrs = fit.attrs | {"interpolation": _account(how, leave_out=other is None)}
    attrs |= _errors(fit, how, values, stacked)
    own = [name for name, c in target.coords.items() if groups.keys() & set(c.dims)]
    result = labelling.dataset(target.drop_vars(own), variables, attrs=attrs)
    return result.assign_coords({dim: fit[dim].variable for dim in groups if dim in fit.coords})


def _account(how: Weighting, leave_out: bool) -> str:
    parts = [f"inverse distance to the power {how.power:g}", f"{how.neighbours} neighbours"]
    parts += [f"elevation counted {how.height_factor:g} times"] * bool(how.height_factor)
    parts += [f"within {how.max_distance:g} km"] * math.isfinite(how.max_distance)
    return ", ".join(parts + ["each station left out"] * leave_out)
