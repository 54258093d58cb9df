"""Interpolate the coefficients of a fit to places without a pyranometer.

The *donors* are the stations of the fit. Its *groups* are all its other dimensions, such as the
months of a fit by month, and each group is interpolated by itself.
"""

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
from xsolar.workflows.interpolate import sites
from xsolar.workflows.predict import intervals

# The dimensions of the donors, and of their latitude, longitude and elevation.
_DONOR, _AXIS = "__donor__", "__axis__"

# With elevation=True, 100 m of height count as 10 km of distance.
_HEIGHT_FACTOR = 100.0


def weighting(
    neighbours: int, power: float, elevation: bool | float, max_distance: float | None
) -> Weighting:
    """Check the user's arguments of `interpolate`, and gather them."""
    factor = float(elevation) * (_HEIGHT_FACTOR if isinstance(elevation, bool | np.bool_) else 1)
    max_km = math.inf if max_distance is None else max_distance
    if not (neighbours >= 1 and power >= 0 and factor >= 0 and max_km > 0):
        raise SolarError(
            "neighbours must be 1 or more, power and elevation 0 or more, and max_distance a "
            f"positive number of km. Got {neighbours}, {power}, {elevation} and {max_distance}."
        )
    return Weighting(int(neighbours), power, factor, max_km)


def _positions(ds: xr.Dataset, how: Weighting, whose: str) -> list[xr.Variable]:
    """Return latitude, longitude and elevation, which is 0 unless the weighting uses it.

    ``whose`` completes "Interpolating …" in the error for a position that is absent.
    """
    positions = []
    for role in roles.POSITION:
        needed = role != "elevation" or how.height_factor
        variable = place.position(ds, role) if needed else xr.Variable((), 0.0)
        if variable is None:
            raise roles.not_found(ds, role, f"Interpolating {whose}")
        if role == "latitude":
            check = partial(place.check_latitude, what=f"Latitude {roles.find(ds, role)!r}")
            variable = laziness.check_values(variable, ds, check)
        positions.append(variable)
    return positions


def _chunked_like(variable: xr.Variable, ds: xr.Dataset) -> xr.Variable:
    """Chunk a position as the Dataset's largest lazy variable is chunked, if it has any."""
    lazy = sorted((v for v in ds.variables.values() if v.chunks), key=lambda v: v.size)
    chunks = {dim: sizes for v in lazy for dim, sizes in v.chunksizes.items()}
    return variable.chunk({d: chunks.get(d, -1) for d in variable.dims}) if lazy else variable


def _flat(variable: xr.Variable, sizes: dict[Hashable, int], name: str) -> xr.Variable:
    """Join the dimensions in ``sizes``, if any, into a last one of this name, in one chunk."""
    variable = variable.set_dims({**variable.sizes, **sizes}).transpose(..., *sizes)
    rest = variable.dims[: variable.ndim - len(sizes)]
    data = variable.data.rechunk(-1) if variable.chunks else variable.data
    return xr.Variable((*rest, name), data.reshape(*variable.shape[: len(rest)], -1))


def _merge_twins(values: np.ndarray, donors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Put the mean of each site's coefficients at its first donor, and NaN at its others.

    ``values`` are over (donor, coefficient) and ``donors`` over (donor, 3). The second result is,
    for each donor, the index of the first one at its site.
    """
    usable = np.flatnonzero(np.isfinite(values).all(1) & np.isfinite(donors).all(1))
    grouped = sites.find(donors[usable], values[usable])
    merged, first = np.full(values.shape, np.nan), np.arange(len(values))
    merged[usable[grouped.first]] = grouped.mean(values[usable])
    first[usable] = usable[grouped.first][grouped.site]
    return merged, first


def _weighted_means(
    how: Weighting, leave_out: bool, values: np.ndarray, donors: np.ndarray, *places: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Interpolate each group's coefficients to one block of places.

    Parameters
    ----------
    leave_out
        If True, the places are the donors, and each gets the mean of the other sites.
    values : (coefficient, donor, group)
    donors : (3, donor)
        Latitude and longitude in degrees, and elevation in metres.
    *places
        The targets' latitude, longitude and elevation, which broadcast to the shape ``...``.

    Returns
    -------
    means : (..., group, coefficient)
    distance : (..., group)
        The km to the nearest donor.
    """
    values, donors = values.reshape(values.shape[-3:]), donors.reshape(donors.shape[-2:])
    targets = np.stack(np.broadcast_arrays(*places), axis=-1)
    means, distances = [], []
    for group in values.T:
        merged, first = _merge_twins(group, donors.T)
        mean, km = inverse_distance_mean(merged, donors.T, targets.reshape(-1, 3), how, leave_out)
        means.append(mean[first] if leave_out else mean)
        distances.append(km[first] if leave_out else km)
    shape = (*targets.shape[:-1], len(means))
    return np.stack(means, 1).reshape(*shape, -1), np.stack(distances, 1).reshape(shape)


def _warn_of_mixed_inputs(values: xr.Variable, names: tuple[str, ...]) -> None:
    """Warn if a coefficient is 0 at some donors only, which means that they lacked its input."""
    if values.chunks is None:
        unused, used = (values == 0).any(_DONOR), (abs(values) > 0).any(_DONOR)
        if (mixed := (unused & used).any(GROUP).to_numpy()).any():
            warn(
                f"Only some stations of this fit use {listing(np.array(names)[mixed], 3)}. The "
                "interpolated fit needs all that any donor used, and predicts NaN without it. "
                "Fit with the same terms or inputs= everywhere."
            )


def _interval_attrs(
    fit: xr.Dataset, how: Weighting, values: xr.Variable, donors: xr.Variable
) -> dict[str, np.ndarray]:
    """Return the attributes from which an interpolated fit gets its interval, if it can."""
    if values.chunks or not intervals.is_measured(fit):
        return {}
    fitted = values.transpose(COEFFICIENT, _DONOR, GROUP).to_numpy()
    places = laziness.load(donors).to_numpy()
    # Isolated stations must count too, or the interval would be too narrow.
    unseen, _ = _weighted_means(how._replace(max_distance=math.inf), True, fitted, places, *places)
    of_sites = np.stack([_merge_twins(group, places.T)[0] for group in fitted.T], axis=1)
    return intervals.network_attrs(fit, (unseen - of_sites).reshape(-1, len(fitted)))


def interpolate(fit: xr.Dataset, other: xr.Dataset | None, how: Weighting) -> xr.Dataset:
    """Interpolate the fit to other places or, given None, to each station from the others."""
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
        partial(_weighted_means, how, other is None),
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
        """Give a result the dimensions of the groups and of the places again."""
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
    attrs = fit.attrs | {"interpolation": _describe(how, leave_out=other is None)}
    attrs |= _interval_attrs(fit, how, values, stacked)
    clashing = [name for name, c in target.coords.items() if groups.keys() & set(c.dims)]
    result = labelling.dataset(target.drop_vars(clashing), variables, attrs=attrs)
    return result.assign_coords({dim: fit[dim].variable for dim in groups if dim in fit.coords})


def _describe(how: Weighting, leave_out: bool) -> str:
    """Word the method for the result's attribute ``interpolation``."""
    parts = [f"inverse distance to the power {how.power:g}", f"{how.neighbours} neighbours"]
    if how.height_factor:
        parts.append(f"elevation counted {how.height_factor:g} times")
    if math.isfinite(how.max_distance):
        parts.append(f"within {how.max_distance:g} km")
    if leave_out:
        parts.append("each station left out")
    return ", ".join(parts)
