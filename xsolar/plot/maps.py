"""A variable in colour, at stations or on a grid."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xsolar.errors import InputError, SolarError, import_extra, listing, unknown
from xsolar.inputs.selection import normalise
from xsolar.plot import map_axes, panels, style
from xsolar.plot.map_axes import Ground
from xsolar.plot.panels import AnyAxes, Sheet
from xsolar.results import totals_format

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_VALUES = "xsolar_mapped"
_MOST_NAMES = 30


def _classes(array: xr.DataArray) -> tuple[xr.DataArray, list[str]]:
    """Flags or names as the numbers 0, 1, … with what each stands for. Numbers stay as they are."""
    values = array.to_numpy()
    if {"flag_values", "flag_meanings"} <= set(array.attrs):
        meanings = array.attrs["flag_meanings"].split()
        names = dict(zip(np.atleast_1d(array.attrs["flag_values"]), meanings, strict=False))
    elif values.dtype.kind in "USOb":
        values = np.where(array.isnull(), "", values.astype(str))
        names = {name: name for name in np.unique(values) if name}
    else:
        return array.astype(float), []
    present = {value: name for value, name in names.items() if (values == value).any()}
    codes = np.full(values.shape, np.nan)
    for code, value in enumerate(present):
        codes[values == value] = code
    return array.copy(data=codes), list(present.values())


def _scale(array: xr.DataArray, classes: list[str], cmap: Any, limits: Any) -> dict[str, Any]:
    from matplotlib import colormaps, colors

    if isinstance(cmap, str) and cmap not in colormaps:
        raise SolarError(unknown("colour map", cmap, colormaps))
    if count := len(classes):
        few = cmap is None and count <= len(style.COLOURS)
        shades = colormaps.get_cmap(cmap or "viridis")(np.linspace(0, 1, count))
        cmap = colors.ListedColormap(list(style.COLOURS[:count]) if few else shades)
        limits = (-0.5, count - 0.5)
    elif limits is None:
        finite = array.to_numpy()[np.isfinite(array.to_numpy())]
        limits = (finite.min(), finite.max()) if finite.size else (0, 1)
        if array.name in style.SIGNED:
            limits = np.array([-1, 1]) * (np.abs(limits).max() or 1)
    elif np.shape(limits) != (2,) or not limits[0] < limits[1]:
        raise SolarError(f"limits must be (low, high), such as (0.1, 0.3), and is {limits!r}.")
    cmap = colormaps.get_cmap(cmap or ("RdBu_r" if array.name in style.SIGNED else "viridis"))
    return {"cmap": cmap.with_extremes(bad=style.FAINT), "norm": colors.Normalize(*limits)}


def _draw_grid(axes: "Axes", land: Ground, values: np.ndarray, scale: dict[str, Any]) -> Any:
    x, y = land.x, land.y
    if (x == x[0]).all():
        # Cells must lie in order, which those of a region that straddled the seam do not.
        order = np.argsort(x[0])
        x, y, values = x[:, order], y[:, order], values[:, order]
    return axes.pcolormesh(x, y, values, shading="nearest", rasterized=True, **scale)


def _draw_stations(axes: "Axes", land: Ground, values: np.ndarray, scale: dict[str, Any]) -> Any:
    x, y, values = (np.ravel(array) for array in (land.x, land.y, values))
    size, good = float(np.clip(6000 / x.size, 2, 75)), np.isfinite(values)
    if not good.all():
        look: style.Look = {"marker": "x", "color": style.GREY, "linewidths": 1}
        axes.scatter(x[~good], y[~good], 0.5 * size, label="No value", **look)
    edge: style.Look = {"edgecolors": style.INK, "linewidths": 0.5 if size > 15 else 0}
    return axes.scatter(x[good], y[good], size, values[good], **edge, **scale)


def _mark_stations(axes: "Axes", x: np.ndarray, y: np.ndarray, *, crowded: bool) -> None:
    """The stations behind a surface. Those beyond its edge do not widen the map."""
    size = float(np.clip(2500 / max(x.size, 1), 4, 22)) / (4 if crowded else 1)
    look: style.Look = {"edgecolors": style.INK, "linewidths": 0.15 * size**0.5}
    axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())
    axes.scatter(x, y, size, "white", **look)


def _name_stations(axes: "Axes", land: Ground, names: list[str]) -> None:
    """Put each name on the side of its station that has the most room."""
    points = np.ravel(land.x + 1j * land.y * land.aspect)
    reach = 0.05 * np.ptp(axes.get_xlim())
    sides = {1j: ("center", "bottom"), -1j: ("center", "top"), 1: ("left", "center")}
    sides[-1] = ("right", "center")
    taken = list(points[np.isfinite(points)])
    for name, point, x, y in zip(names, points, land.x.flat, land.y.flat, strict=True):
        if np.isfinite(point):
            others = np.array([other for other in taken if other != point])
            room = {s: abs(others - point - s * reach).min(initial=1.5 * reach) for s in sides}
            side = max(room, key=room.__getitem__)
            taken.append(point + side * reach)
            axes.annotate(
                name,
                (x, y),
                (6.5 * side.real, 6.5 * side.imag),
                textcoords="offset points",
                ha=sides[side][0],
                va=sides[side][1],
                fontsize="x-small",
            )


def _label(ds: xr.Dataset, array: xr.DataArray) -> str:
    if array.name not in str(ds.attrs.get("coefficients", "")).split():
        return style.label(array)
    formula = str(ds.attrs.get("formula", ""))
    if 0 < len(formula) <= 32:
        return f"Coefficient {array.name} of {formula}"
    return f"{style.label(array)}, {array.name}"


def _colour_bar(sheet: Sheet, drawn: Any, array: xr.DataArray, label: str) -> None:
    below, above = bool((array < drawn.norm.vmin).any()), bool((array > drawn.norm.vmax).any())
    extend = ("neither", "min", "max", "both")[below + 2 * above]
    look: style.Look = {"pad": 0.025, "aspect": 20 if len(sheet.axes) < 4 else 35}
    bar = sheet.axes[0].figure.colorbar(drawn, ax=sheet.axes, extend=extend, **look)
    bar.set_label(label, labelpad=8)


def draw(ds: xr.Dataset, variable: Hashable, cmap: Any, limits: Any, ax: AnyAxes) -> "Figure":
    import_extra("matplotlib.pyplot", "plot")
    if not isinstance(variable, Hashable) or variable not in ds.variables:
        what = variable if isinstance(variable, Hashable) else f"<{type(variable).__name__}>"
        raise SolarError(
            f"map() takes a variable's name. {unknown('variable', what, ds.data_vars)}"
        )
    ds = normalise(ds)
    land = map_axes.read(ds)
    if missing := [dim for dim in land.dims if dim not in ds[variable].dims]:
        raise InputError(
            f"{variable!r} does not vary along {listing(missing)}, so it cannot be mapped."
        )
    panels.check_count(ds[variable].sizes, land.dims)
    array, classes = _classes(ds[variable].compute())
    scale = _scale(array, classes, cmap, limits)
    parts = panels.split(array.to_dataset(name=_VALUES), land.dims)

    width = min(5.2, 4.4 / land.shape)
    sheet = Sheet([part.title for part in parts], ax, (width + 1, width * land.shape + 0.2))
    names = [ds[n] for n in panels.station(ds) if ds[n].dims == land.dims and land.dims]
    stations = map_axes.locate(land, *behind) if (behind := totals_format.stations(ds)) else ()
    for axes, part in zip(sheet, parts, strict=True):
        values = part.data[_VALUES].transpose(*land.dims).to_numpy()
        drawn = (_draw_grid if land.is_grid else _draw_stations)(axes, land, values, scale)
        land.frame(axes)
        if land.is_grid and stations:
            _mark_stations(axes, *stations, crowded=len(parts) > 1)
        if names and len(parts) == 1 and values.size <= _MOST_NAMES:
            _name_stations(
                axes, land, [panels.label_text(name) for name in names[0].to_numpy().flat]
            )
    for code, name in enumerate(classes):
        look = {"color": scale["cmap"](code), "marker": "s" if land.is_grid else "o"}
        sheet.axes[0].scatter([], [], label=name, **look)
    if not classes:
        _colour_bar(sheet, drawn, array, _label(ds, array))
    sheet.label(*land.labels)
    sheet.legend()
    return sheet.figure
