"""The verb `score`: the metrics of any estimate against the measured radiation.

The estimate may come from anywhere, such as a satellite product. `align_estimate` puts it on the
Dataset's steps and stations, in the internal unit. It then joins the Dataset as one more variable,
and two passes sum its errors.
"""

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

# The name under which the estimate joins the Dataset, and the term that reads that variable.
_NAME = "scored estimate"
_ESTIMATE = VARIABLE + _NAME

# The metrics of each pass. Willmott's index of agreement needs the mean measurement beforehand, so
# it takes a second pass.
_PASS_METRICS = {
    "first": [name for name in metrics.SCORES if name != "willmott_d"],
    "second": ["willmott_d"],
}


class _PassResult(NamedTuple):
    """What an `_ErrorPass` concludes. It fills the one field of metrics that has its name."""

    #: The sums of `residuals`, over (cell, group, 1, sum).
    sums: np.ndarray
    #: The metrics of `_PASS_METRICS`, over (cell, group, 1, metric).
    first: np.ndarray | None = None
    second: np.ndarray | None = None


@dataclass(frozen=True)
class _ErrorPass:
    """A `Pass` that sums the estimate's errors, on the steps that also have a good measurement."""

    #: "first" or "second".
    name: str
    #: The number of groups of steps that are scored separately.
    groups: int

    @property
    def outputs(self) -> dict[str, tuple[int, ...]]:
        return {self.name: (self.groups, 1, len(_PASS_METRICS[self.name]))}

    def scan(self, sampler: Sampler, given: _PassResult | None) -> np.ndarray:
        """Sum one tile's errors. The second pass takes the mean measurement from ``given``."""
        samples = sampler.samples([_ESTIMATE], {}, with_h0=False)
        mean_radiation = np.zeros(samples.shape)
        if given is not None:
            sums = given.sums[:, :, 0]
            mean_radiation = sums[..., residuals.M] / np.maximum(sums[..., residuals.N], 1)
        estimates = residuals.Estimates.given(
            samples.column(_ESTIMATE), np.ones(samples.shape, bool)
        )
        return samples.kernels.errors(samples, estimates, mean_radiation, residuals.OptionalSums())

    def merge(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return residuals.merge(first, second)

    def conclude(self, sums: np.ndarray, given: _PassResult | None) -> _PassResult:
        return _PassResult(sums, **{self.name: metrics.evaluate(sums, _PASS_METRICS[self.name])})


def _match_time_stamps(data: Data, estimate: xr.Dataset) -> xr.Dataset:
    """Give the estimate the Dataset's time stamps, wherever both mean the same day or month.

    One may stamp a day at noon and the other at midnight. Steps that only the estimate has are
    dropped. If the steps cannot be matched in this way, the estimate is returned as it is, to be
    paired by its exact stamps. A daily series against a monthly one raises an `InputError`.
    """
    time = data.time
    if time.dim not in estimate.indexes or time.step == "climatology":
        return estimate
    try:
        estimate_time = time_axis.read(estimate)
    except InputError:
        return estimate  # it has too few steps to tell days from months
    # A month is stamped with one of its days, and would be paired with that day's value.
    if estimate_time.step != time.step and (
        estimate_time.step == "monthly" or not estimate_time.index.isin(time.index).all()
    ):
        raise InputError(
            f"The estimate is {estimate_time.step}, and the Dataset is {time.step}. Score both at "
            "one step, as with months = ds.assign(estimate=daily_estimate).solar.monthly()."
        )
    if estimate_time.calendar != time.calendar:
        return estimate
    if time.step == "daily":
        numbers = estimate_time.step_number, time.step_number
    else:
        numbers = estimate_time.month_number, time.month_number
    shared, in_estimate, in_data = np.intersect1d(*numbers, return_indices=True)
    if not shared.size:
        return estimate
    order = np.argsort(in_estimate)  # the estimate keeps its own order
    stamps = data.ds.indexes[time.dim][in_data[order]]
    return estimate.isel({time.dim: in_estimate[order]}).assign_coords({time.dim: stamps})


def align_estimate(data: Data, estimate: xr.DataArray) -> xr.DataArray:
    """Put an estimate of radiation on the Dataset's steps and stations, in MJ m-2 d-1.

    It is NaN where the estimate has no value. Dimensions that only the estimate has, such as one of
    ensemble members, are kept.
    """
    internal, time = units.RADIATION.unit, data.time.dim
    if not isinstance(estimate, xr.DataArray):
        raise InputError(
            f"score() takes a DataArray of estimates, and got a {type(estimate).__name__}. "
            "To score a fit: ds.solar.score(ds.solar.predict(fit))."
        )
    if time not in estimate.dims:
        raise InputError(f"The estimate has no dimension {time!r}, as the Dataset has.")
    # After sel(station="A") the label is a scalar. As a dimension again, it is matched to station A
    # and not broadcast to all stations.
    selected = [dim for dim in data.ds.indexes if dim in estimate.coords and not estimate[dim].ndim]
    estimate = estimate.expand_dims([dim for dim in selected if dim in data.ds.dims])
    if "units" not in estimate.attrs:
        warn(f"The estimate has no units, so {internal} is assumed. Set its 'units' attribute.")
    else:
        # This raises an error if they are not units of radiation.
        units.conversion(estimate.attrs["units"], units.RADIATION, "The estimate")
    extra_dims = [
        dim for dim in estimate.dims if dim not in data.ds.variables and dim not in data.ds.dims
    ]
    source = _match_time_stamps(data, normalise(estimate.to_dataset(name=_NAME)))
    source = alignment.line_up(source, data.ds, "estimate", own=extra_dims, partly=[time])

    values, (scale, _, per) = measurement.on_time_axis(data.time, source, _NAME, "radiation")
    if scale != 1:
        values = values * scale
    if per == "month":
        values = values / xr.Variable(time, data.time.days_in_month)
    labelled = labelling.dataset(data.ds, {_NAME: values})[_NAME]
    labelled = labelled.assign_coords(
        {dim: estimate[dim].variable for dim in extra_dims if dim in estimate.coords}
    )
    return labelled.assign_attrs(estimate.attrs | {"units": internal})


def settings_of(data: Data, attrs: Mapping[Any, Any], screen: bool | None = None) -> Settings:
    """Return the settings with which an estimate was made, from its attributes.

    What they do not state takes its default. ``screen``, if given, overrides them.
    """
    if screen is None:
        screen = attrs.get("screening") != "off"
    return data.settings(attrs.get(GEOMETRY_ATTR), attrs.get("month_rule", "mean"), screen)


def score(
    ds: xr.Dataset,
    estimate: xr.DataArray,
    *,
    dim: planning.Dims,
    by: str | None,
    screen: bool | None,
) -> xr.Dataset:
    """Score an estimate against the measurements. ``ds.solar.score`` documents the arguments."""
    with OneWarning():
        data = Data(ds)
        data.warn_of_estimates("score()")
        estimate = align_estimate(data, estimate)
        extra_coords = {
            name: estimate[name].variable for name in estimate.indexes if name not in data.ds.coords
        }
        with_estimate = data.ds.assign({_NAME: (estimate.dims, estimate.data)})
        data = Data(with_estimate.assign_coords(extra_coords))
        settings = settings_of(data, estimate.attrs, screen)
        selection = data.select(["radiation", _ESTIMATE], settings, "score()")
        plan = planning.grouped(selection, dim, by)

        steps = [_ErrorPass(name, plan.results) for name in _PASS_METRICS]
        cost = bridge.Cost(columns=4, sums=plan.results * residuals.SUMS)
        outputs = bridge.reduce(selection, steps, plan, cost)
        outputs = {name: variable[{MODEL: 0}] for name, variable in outputs.items()}
        outputs = labelling.name_group_dim(outputs, plan.groups.dim)
        for name, metric_names in _PASS_METRICS.items():
            outputs |= labelling.split_metrics(outputs[name], metric_names)
        if plan.groups.dim is None:
            diagnosis.warn_if_mostly_missing(outputs["mbe"], selection)
    attrs = {
        "title": "Scores of an estimate of global radiation",
        **fit_format.reading_attrs(data, settings),
    }
    return labelling.dataset(
        data.ds, labelling.statistics(outputs, metrics.SCORES), plan.groups, attrs
    )
