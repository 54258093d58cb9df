"""A map of totals beside the map of its uncertainty."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xsolar.errors import SolarError, import_extra
from xsolar.inputs.selection import normalise
from xsolar.plot import map_axes, maps, panels
from xsolar.plot.panels import AnyAxes
from xsolar.results import totals_format

if TYPE_CHECKING:
    from matplotlib.figure import Figure

UNCERTAINTY = "uncertainty"


def with_uncertainty(totals: xr.Dataset) -> xr.Dataset:
    """Add half the interval's width, as a share of the total."""
    total = totals["total"]
    half = 50 * (totals["upper"] - totals["lower"]) / total.where(total > 0)
    name = f"uncertainty, at a level of {100 * totals_format.level(totals):g} %"
    half.attrs = {"long_name": name, "units": "± %"}
    return totals.assign({UNCERTAINTY: half})


def _axes(land: map_axes.Ground, count: int) -> list[Any]:
    """Two sets of panels: side by side if each has one, and otherwise one above the other."""
    pyplot = import_extra("matplotlib.pyplot", "plot")
    if count == 1:
        width = min(4.6, 4.4 / land.shape)
        size = (2 * width + 3, width * land.shape + 0.7)
        return list(pyplot.subplots(1, 2, figsize=size, layout="compressed")[1])
    columns = math.ceil(count / math.ceil(count / 6))
    rows, width = math.ceil(count / columns), min(3.5, 12 / columns)
    size = (width * columns + 1.8, 2 * rows * (width * land.shape + 0.3) + 1)
    shared = {"sharex": True, "sharey": True, "layout": "compressed"}
    halves = pyplot.subplots(2 * rows, columns, figsize=size, **shared)[1].reshape(2, -1)
    for spare in halves[:, count:].flat:
        spare.remove()
    return list(halves[:, :count])


def draw(ds: xr.Dataset, variable: Any, cmap: Any, limits: Any, ax: AnyAxes) -> "Figure":
    """Without a variable, the totals and their uncertainty. Otherwise as `maps.draw`."""
    bounded = totals_format.is_totals(ds) and {"lower", "upper"} <= set(ds.data_vars)
    if bounded and UNCERTAINTY not in ds:
        ds = with_uncertainty(ds)
    if variable is not None or not bounded:
        return maps.draw(ds, variable, cmap, limits, ax)
    land = map_axes.read(normalise(ds))
    count = math.prod(ds.sizes[dim] for dim in panels.check_count(ds["total"].sizes, land.dims))
    if ax is not None and np.size(np.array(ax)) != 2 * count:
        raise SolarError(
            f"The totals and their uncertainty take {2 * count} Axes. Pass so many, or name one "
            'variable, as in map("total").'
        )
    first, second = _axes(land, count) if ax is None else np.array(ax).reshape(2, count)
    ds = ds[["total", UNCERTAINTY]].compute()
    maps.draw(ds, "total", cmap or "inferno", limits, first)
    figure = maps.draw(ds, UNCERTAINTY, "YlGnBu", None, second)
    if ax is None:
        for axes in (*np.ravel(first), *np.ravel(second)):
            axes.set(xlabel="", ylabel="")  # the ticks say as much
            if count > 1:
                axes.locator_params(nbins=3)
                axes.label_outer()
    return figure
