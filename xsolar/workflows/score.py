"""Score an estimate against the measurements."""

from functools import partial

import numpy as np
import xarray as xr

from xsolar.catalogue.records import VARIABLE
from xsolar.errors import InputError, check_choice, warn
from xsolar.inputs import units
from xsolar.inputs.selection import Data
from xsolar.inputs.tile import Tile
from xsolar.inputs.time_axis import GROUPINGS
from xsolar.numerics import metrics, residuals
from xsolar.numerics.tiling import Known, Pass
from xsolar.workflows import alignment, engine, record, results
from xsolar.workflows.engine import MODEL

_NAME = "xsolar_scored"
_ESTIMATE = VARIABLE + _NAME

# Willmott's index needs the mean measurement first, and so a second pass.
_SECOND = ["willmott_d"]
_FIRST = [name for name in metrics.SCORES if name not in _SECOND]


def _errors(tile: Tile, known: Known) -> np.ndarray:
    measured, cells = tile.full(tile["radiation"]), tile.shape[0]
    used = tile.usable("radiation", _ESTIMATE)
    observed = residuals.Observations(measured, measured, used, tile.season_edges)
    centre = known.get("centre", np.zeros((cells, tile.group_edges.size - 1)))
    estimate = tile.full(tile[_ESTIMATE])[None]
    return residuals.accumulate(observed, estimate, residuals.as_given(cells), centre)


def _conclude(names: list[str], sums: np.ndarray, known: Known) -> Known:
    centre = sums[:, :, 0, residuals.M] / np.maximum(sums[:, :, 0, residuals.N], 1)
    return metrics.evaluate(sums, names) | {"centre": centre}


def _aligned(data: Data, estimate: xr.DataArray) -> xr.Variable:
    """The estimate on the Dataset's steps and stations, in the unit inside."""
    if not isinstance(estimate, xr.DataArray):
        raise InputError(
            f"score() takes a DataArray of estimates, and got a {type(estimate).__name__}. "
            "To score a fit: ds.solar.score(ds.solar.predict(fit))."
        )
    if data.time.dim not in estimate.dims:
        raise InputError(f"The estimate has no dimension {data.time.dim!r}, as the Dataset has.")
    if "units" not in estimate.attrs:
        warn(
            f"The estimate has no units, so {units.RADIATION.unit} is assumed. "
            "Set its 'units' attribute."
        )
    stated = estimate.attrs.get("units", units.RADIATION.unit)
    scale = units.conversion(stated, units.RADIATION, "The estimate").scale
    own = [dim for dim in estimate.dims if dim not in data.ds.variables and dim not in data.ds.dims]
    source = estimate.to_dataset(name=_NAME)
    values = alignment.line_up(source, data.ds, "estimate", own=own, partly=[data.time.dim])[_NAME]
    variable = xr.Variable(values.dims, values.data)
    return variable if scale == 1 else variable * scale


def score(
    ds: xr.Dataset, estimate: xr.DataArray, dim: engine.Dims, by: str | None, screen: bool | None
) -> xr.Dataset:
    if by is not None:
        check_choice("grouping", by, GROUPINGS)
    data = Data(ds)
    values, made = _aligned(data, estimate), estimate.attrs
    extra = {name: index for name, index in estimate.indexes.items() if name not in data.ds.coords}
    data = Data(data.ds.assign({_NAME: values}).assign_coords(extra))
    screen = made.get("screening") != "off" if screen is None else screen
    settings = data.settings(made.get("geometry"), made.get("month_rule", "mean"), screen)
    selection = data.select(["radiation", _ESTIMATE], settings, "score()")
    pooled, groups = engine.plan_reduction(selection, dim, by)

    shape = (len(groups.labels), 1)
    passes = [
        Pass(_errors, residuals.merge, partial(_conclude, names), dict.fromkeys(names, shape))
        for names in (_FIRST, _SECOND)
    ]
    state = shape[0] * (residuals.P_MAX + 1)
    outputs = engine.reduce(selection, passes, pooled, groups, state=state)
    outputs = {name: v[{MODEL: 0}] for name, v in results.ungrouped(outputs, groups.dim).items()}
    attrs = {"title": "Scores of an estimate of global radiation", **record.reading(data, settings)}
    return results.dataset(data.ds, results.statistics(outputs, metrics.SCORES), groups, attrs)
