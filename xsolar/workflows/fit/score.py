"""Score an estimate against the measurements."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xsolar.catalogue.records import VARIABLE
from xsolar.engine import bridge, planning
from xsolar.engine.bridge import MODEL
from xsolar.engine.sampling import Sampler
from xsolar.errors import InputError, OneWarning, warn
from xsolar.inputs import measurement, units
from xsolar.inputs.selection import GEOMETRY_ATTR, Data, Settings, normalise
from xsolar.inputs.time import time_axis
from xsolar.numerics import metrics, residuals
from xsolar.results import alignment, fit_format, labelling
from xsolar.workflows import diagnosis

_NAME = "scored estimate"
_ESTIMATE = VARIABLE + _NAME

# Willmott's index needs the mean measurement first, and so a second pass.
_PASSES = {
    "first": [name for name in metrics.SCORES if name != "willmott_d"],
    "second": ["willmott_d"],
}


class _Errors(NamedTuple):
    """A pass's sums, and the metrics that it gives of them."""

    sums: np.ndarray
    first: np.ndarray | None = None
    second: np.ndarray | None = None


@dataclass(frozen=True)
class _Pairing:
    """One of the `_PASSES`, which sum the errors of the estimate."""

    name: str
    groups: int

    @property
    def outputs(self) -> dict[str, tuple[int, ...]]:
        return {self.name: (self.groups, 1, len(_PASSES[self.name]))}

    def scan(self, sampler: Sampler, given: _Errors | None) -> np.ndarray:
        samples = sampler.samples([_ESTIMATE], {}, with_h0=False)
        centre = np.zeros(samples.shape)
        if given is not None:
            sums = given.sums[:, :, 0]
            centre = sums[..., residuals.M] / np.maximum(sums[..., residuals.N], 1)
        estimates = residuals.Estimates.given(
            samples.column(_ESTIMATE), np.ones(samples.shape, bool)
        )
        return samples.kernels.errors(samples, estimates, centre, residuals.OptionalSums())

    def merge(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return residuals.merge(first, second)

    def conclude(self, sums: np.ndarray, given: _Errors | None) -> _Errors:
        return _Errors(sums, **{self.name: metrics.evaluate(sums, _PASSES[self.name])})


def _on_steps(data: Data, source: xr.Dataset) -> xr.Dataset:
    """Give the estimate the Dataset's stamps, wherever both mean the same day or month."""
    time = data.time
    if time.dim not in source.indexes or time.step == "climatology":
        return source
    try:
        own = time_axis.read(source)
    except InputError:
        return source  # too few steps to tell; they are paired by their stamps
    # Months are stamped with a day, and would pair with that day's value.
    if own.step != time.step and (own.step == "monthly" or not own.index.isin(time.index).all()):
        raise InputError(
            f"The estimate is {own.step}, and the Dataset is {time.step}. Score both at one step, "
            "as with months = ds.assign(estimate=daily_estimate).solar.monthly()."
        )
    if own.calendar != time.calendar:
        return source
    theirs, ours = (a.step_number if time.step == "daily" else a.month_number for a in (own, time))
    if not (shared := np.intersect1d(theirs, ours, return_indices=True))[0].size:
        return source
    stamps = data.ds.indexes[time.dim][shared[2]]
    return source.isel({time.dim: np.sort(shared[1])}).assign_coords(
        {time.dim: stamps[np.argsort(shared[1])]}
    )


def align_estimate(data: Data, estimate: xr.DataArray) -> xr.DataArray:
    """The estimate on the Dataset's steps and stations, in the internal unit."""
    internal, time = units.RADIATION.unit, data.time.dim
    if not isinstance(estimate, xr.DataArray):
        raise InputError(
            f"score() takes a DataArray of estimates, and got a {type(estimate).__name__}. "
            "To score a fit: ds.solar.score(ds.solar.predict(fit))."
        )
    if time not in estimate.dims:
        raise InputError(f"The estimate has no dimension {time!r}, as the Dataset has.")
    # One station's estimate is not an estimate for all.
    picked = [d for d in data.ds.indexes if d in estimate.coords and not estimate[d].ndim]
    estimate = estimate.expand_dims([dim for dim in picked if dim in data.ds.dims])
    if "units" not in estimate.attrs:
        warn(f"The estimate has no units, so {internal} is assumed. Set its 'units' attribute.")
    else:
        units.conversion(estimate.attrs["units"], units.RADIATION, "The estimate")
    own = [dim for dim in estimate.dims if dim not in data.ds.variables and dim not in data.ds.dims]
    source = _on_steps(data, normalise(estimate.to_dataset(name=_NAME)))
    source = alignment.line_up(source, data.ds, "estimate", own=own, partly=[time])
    values, (scale, _, per) = measurement.on_time_axis(data.time, source, _NAME, "radiation")
    values = values if scale == 1 else values * scale
    if per == "month":
        values = values / xr.Variable(time, data.time.days_in_month)
    labelled = labelling.dataset(data.ds, {_NAME: values})[_NAME]
    labelled = labelled.assign_coords(
        {d: estimate[d].variable for d in own if d in estimate.coords}
    )
    return labelled.assign_attrs(estimate.attrs | {"units": internal})


def settings_of(data: Data, made: Mapping[Any, Any], screen: bool | None = None) -> Settings:
    """The settings with which an estimate was made, from its attributes."""
    screen = made.get("screening") != "off" if screen is None else screen
    return data.settings(made.get(GEOMETRY_ATTR), made.get("month_rule", "mean"), screen)


def score(
    ds: xr.Dataset,
    estimate: xr.DataArray,
    *,
    dim: planning.Dims,
    by: str | None,
    screen: bool | None,
) -> xr.Dataset:
    with OneWarning():
        data = Data(ds)
        data.warn_of_estimates("score()")
        estimate = align_estimate(data, estimate)
        own = {dim: estimate[dim].variable for dim in estimate.indexes if dim not in data.ds.coords}
        data = Data(data.ds.assign({_NAME: (estimate.dims, estimate.data)}).assign_coords(own))
        settings = settings_of(data, estimate.attrs, screen)
        selection = data.select(["radiation", _ESTIMATE], settings, "score()")
        plan = planning.grouped(selection, dim, by)

        steps = [_Pairing(name, plan.results) for name in _PASSES]
        cost = bridge.Cost(columns=4, sums=plan.results * residuals.SUMS)
        outputs = bridge.reduce(selection, steps, plan, cost)
        outputs = labelling.name_group_dim(
            {name: v[{MODEL: 0}] for name, v in outputs.items()}, plan.groups.dim
        )
        for name, its_metrics in _PASSES.items():
            outputs |= labelling.split_metrics(outputs[name], its_metrics)
        if plan.groups.dim is None:
            diagnosis.warn_if_mostly_missing(outputs["mbe"], selection)
    attrs = {
        "title": "Scores of an estimate of global radiation",
        **fit_format.reading_attrs(data, settings),
    }
    return labelling.dataset(
        data.ds, labelling.statistics(outputs, metrics.SCORES), plan.groups, attrs
    )
