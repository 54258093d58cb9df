"""A map of totals beside the map of their uncertainty. `maps` draws each of the two."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xsolar.errors import SolarError
from xsolar.inputs.selection import normalise
from xsolar.plot import map_axes, maps, panels
from xsolar.plot.panels import AnyAxes
from xsolar.results import totals_format

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The name under which `map` offers the uncertainty of totals, as if it were one of their variables.
_UNCERTAINTY = "uncertainty"

# How many panels may stand side by side: half of a year's months.
_MOST_COLUMNS = 6


def draw(ds: xr.Dataset, variable: Any, cmap: Any, limits: Any, sea: bool, ax: AnyAxes) -> "Figure":
    """Map one variable or, for totals with no ``variable`` named, them and their uncertainty.

    In the second case ``cmap`` and ``limits`` are for the totals, and ``ax`` holds the Axes of the
    totals and then those of the uncertainty.
    """
    has_interval = totals_format.is_totals(ds) and {"lower", "upper"} <= set(ds.data_vars)
    if has_interval and _UNCERTAINTY not in ds:
        ds = ds.assign({_UNCERTAINTY: _uncertainty(ds)})
    if variable is not None or not has_interval:
        return maps.draw(ds, variable, cmap, limits, sea, ax)

    plane = map_axes.plane_of(normalise(ds))
    panel_dims = panels.check_count(ds["total"].sizes, plane.dims)
    count = math.prod(ds.sizes[dim] for dim in panel_dims)
    if ax is not None and np.size(np.array(ax)) != 2 * count:
        raise SolarError(
            f"The totals and their uncertainty take {2 * count} Axes. Pass so many, or name one "
            'variable, as in map("total").'
        )
    all_axes = _new_axes(plane, count) if ax is None else np.array(ax).reshape(2, count)
    ds = ds[["total", _UNCERTAINTY]].compute()
    maps.draw(ds, "total", cmap or "inferno", limits, sea, all_axes[0])
    figure = maps.draw(ds, _UNCERTAINTY, "YlGnBu", None, sea, all_axes[1])
    if ax is None:
        for axes in all_axes.flat:
            axes.set(xlabel="", ylabel="")  # the ticks already say what the axes are
            if count > 1:
                axes.locator_params(nbins=3)
                axes.label_outer()
    return figure


def _uncertainty(totals: xr.Dataset) -> xr.DataArray:
    """Return half the width of the totals' interval, in per cent of the total."""
    total = totals["total"]
    percent = 50 * (totals["upper"] - totals["lower"]) / total.where(total > 0)
    name = f"uncertainty, at a level of {100 * totals_format.level(totals):g} %"
    percent.attrs = {"long_name": name, "units": "± %"}
    return percent


def _new_axes(plane: map_axes.MapPlane, count: int) -> np.ndarray:
    """Make a figure for two sets of ``count`` maps, and return its Axes over (set, panel).

    Two single maps stand side by side. Larger sets stand one above the other.
    """
    if count == 1:
        width = min(4.6, 4.4 / plane.height_to_width)
        size = (2 * width + 3, width * plane.height_to_width + 0.7)
        return panels.new_figure(size).subplots(1, 2, squeeze=False).reshape(2, 1)
    columns = math.ceil(count / math.ceil(count / _MOST_COLUMNS))
    rows = math.ceil(count / columns)
    width = min(3.5, 12 / columns)
    size = (width * columns + 1.8, 2 * rows * (width * plane.height_to_width + 0.3) + 1)
    grid = panels.new_figure(size).subplots(2 * rows, columns, sharex=True, sharey=True)
    halves = grid.reshape(2, -1)
    for spare in halves[:, count:].flat:
        spare.remove()
    return halves[:, :count]
