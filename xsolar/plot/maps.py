"""Maps of one variable in colour, at stations or on a grid.

Numbers get a colour bar. Flags and names are classes, which get a legend. Where the places lie on
the map is the business of `map_axes`.
"""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xsolar.errors import InputError, SolarError, import_extra, listing, unknown
from xsolar.inputs.selection import normalise
from xsolar.plot import map_axes, panels, style
from xsolar.plot.map_axes import MapPlane
from xsolar.plot.panels import AnyAxes, PanelGrid
from xsolar.results import totals_format

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# The name of the mapped variable in each panel's data, since its own may be that of a coordinate.
_VALUES = "xsolar_mapped"

# With more stations than this, their names would hide the map.
_MOST_NAMES = 30

# The sides of a station on which its name can stand, each as a direction x + iy, with the text's
# horizontal and vertical alignment. Of sides with equal room, the first is taken.
_SIDES: dict[complex, tuple[str, str]] = {
    1j: ("center", "bottom"),
    -1j: ("center", "top"),
    1: ("left", "center"),
    -1: ("right", "center"),
}


def draw(
    ds: xr.Dataset, variable: Hashable, cmap: Any, limits: Any, sea: bool, ax: AnyAxes
) -> "Figure":
    """Map a variable of ``ds``, with a panel for each label of its dimensions beyond the places.

    ``cmap`` is the colour map and ``limits`` the values at its ends. None chooses either. A grid
    is coloured over the sea only if ``sea`` is true, or if it has no value on land.
    """
    import_extra("matplotlib", "plot")
    if not isinstance(variable, Hashable) or variable not in ds.variables:
        what = variable if isinstance(variable, Hashable) else f"<{type(variable).__name__}>"
        raise SolarError(
            f"map() takes a variable's name. {unknown('variable', what, ds.data_vars)}"
        )
    ds = normalise(ds)
    plane = map_axes.plane_of(ds)
    if missing := [dim for dim in plane.dims if dim not in ds[variable].dims]:
        raise InputError(
            f"{variable!r} does not vary along {listing(missing)}, so it cannot be mapped."
        )
    panels.check_count(ds[variable].sizes, plane.dims)
    array, classes = _as_numbers(ds[variable].compute())
    hides_sea = plane.is_grid and not sea
    shown = array.where(xr.Variable(plane.dims, plane.on_land)) if hides_sea else array
    if not shown.count():
        hides_sea, shown = False, array
    scale = _colour_scale(shown, len(classes), cmap, limits)
    parts = panels.split(array.to_dataset(name=_VALUES), plane.dims)

    width = min(5.2, 4.4 / plane.height_to_width)
    size = (width + 1, width * plane.height_to_width + 0.2)
    grid = PanelGrid([part.title for part in parts], ax, size)
    station_positions = totals_format.stations(ds)
    stations = plane.project(*station_positions) if station_positions else None
    draw_values = _draw_cells if plane.is_grid else _draw_stations
    for axes, part in zip(grid, parts, strict=True):
        values = part.data[_VALUES].transpose(*plane.dims).to_numpy()
        artist = draw_values(axes, plane, values, scale)
        plane.draw_frame(axes)
        plane.draw_sea(axes, over_cells=plane.is_grid, filled=hides_sea or not plane.is_grid)
        if plane.is_grid and stations is not None:
            _mark_stations(axes, *stations, small=len(parts) > 1)
    if len(parts) == 1 and (names := _station_names(ds, plane)):
        _write_names(grid.axes[0], plane, names)

    if classes:
        for code, name in enumerate(classes):
            look = {"color": scale["cmap"](code), "marker": "s" if plane.is_grid else "o"}
            grid.axes[0].scatter([], [], label=style.literal(name), **look)  # only for the legend
    else:
        _add_colour_bar(grid, artist, shown, _colour_bar_label(ds, array))
    grid.label_axes(*plane.labels)
    grid.add_legend()
    return grid.figure


def _as_numbers(array: xr.DataArray) -> tuple[xr.DataArray, list[str]]:
    """Return an array as floats, and the names of its classes if it has any.

    CF flags, text and booleans are classes. Those that occur become 0, 1, …, in the order of the
    names, and anything else becomes NaN. Other numbers keep their values, and have no names.
    """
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


def _colour_scale(array: xr.DataArray, class_count: int, cmap: Any, limits: Any) -> style.Look:
    """Return matplotlib's ``cmap`` and ``norm`` for an array, honouring the caller's choices.

    Classes, numbered from 0, each get one colour. Other values span the colour map, and a signed
    metric such as a bias is centred on zero.
    """
    from matplotlib import colormaps, colors

    if isinstance(cmap, str) and cmap not in colormaps:
        raise SolarError(unknown("colour map", cmap, colormaps))
    is_signed = array.name in style.SIGNED_METRICS
    if class_count:
        if cmap is None and class_count <= len(style.COLOURS):
            cmap = colors.ListedColormap(list(style.COLOURS[:class_count]))
        else:
            shades = colormaps.get_cmap(cmap or "viridis")(np.linspace(0, 1, class_count))
            cmap = colors.ListedColormap(shades)
        limits = (-0.5, class_count - 0.5)
    elif limits is None:
        finite = array.to_numpy()[np.isfinite(array.to_numpy())]
        limits = (finite.min(), finite.max()) if finite.size else (0, 1)
        if is_signed:
            largest = np.abs(limits).max() or 1
            limits = (-largest, largest)
    elif np.shape(limits) != (2,) or not limits[0] < limits[1]:
        raise SolarError(f"limits must be (low, high), such as (0.1, 0.3), and is {limits!r}.")
    cmap = colormaps.get_cmap(cmap or ("RdBu_r" if is_signed else "viridis"))
    return {"cmap": cmap.with_extremes(bad=style.FAINT), "norm": colors.Normalize(*limits)}


def _draw_cells(axes: "Axes", plane: MapPlane, values: np.ndarray, scale: style.Look) -> Any:
    """Colour a grid's cells by ``values``, which are over its dimensions. Return the artist."""
    x, y = plane.x, plane.y
    if (x == x[0]).all():
        # Columns must lie in order, which they do not if some longitudes were shifted by 360°.
        order = np.argsort(x[0])
        x, y, values = x[:, order], y[:, order], values[:, order]
    return axes.pcolormesh(x, y, values, shading="nearest", rasterized=True, **scale)


def _draw_stations(axes: "Axes", plane: MapPlane, values: np.ndarray, scale: style.Look) -> Any:
    """Draw each station as a coloured dot, or a cross if it has no value. Return the dots."""
    x, y, values = (np.ravel(array) for array in (plane.x, plane.y, values))
    size = float(np.clip(6000 / x.size, 2, 75))
    known = np.isfinite(values)
    if not known.all():
        look: style.Look = {"marker": "x", "color": style.GREY, "linewidths": 1}
        axes.scatter(x[~known], y[~known], 0.5 * size, label="No value", **look)
    edge: style.Look = {"edgecolors": style.INK, "linewidths": 0.5 if size > 15 else 0}
    return axes.scatter(x[known], y[known], size, values[known], **edge, **scale)


def _mark_stations(axes: "Axes", x: np.ndarray, y: np.ndarray, *, small: bool) -> None:
    """Put a white dot on each station from which a grid was interpolated."""
    size = float(np.clip(2500 / max(x.size, 1), 4, 22))
    if small:
        size /= 4
    look: style.Look = {"edgecolors": style.INK, "linewidths": 0.15 * size**0.5}
    # Fix the limits, so that stations beyond the grid's edge do not widen the map.
    axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())
    axes.scatter(x, y, size, "white", zorder=2, **look)


def _station_names(ds: xr.Dataset, plane: MapPlane) -> list[str]:
    """Return a name for each place, or an empty list if they have none or are too many."""
    station = panels.station_coordinate(ds)
    if station is None or not plane.dims or ds[station].dims != plane.dims:
        return []
    if ds[station].size > _MOST_NAMES:
        return []
    return [style.literal(panels.label_text(name)) for name in ds[station].to_numpy().flat]


def _write_names(axes: "Axes", plane: MapPlane, names: list[str]) -> None:
    """Write each station's name on the side that is furthest from other stations and names."""
    # As complex numbers x + iy, with y stretched as it is on paper.
    points = np.ravel(plane.x + 1j * plane.y * plane.aspect)
    # About how far the middle of a name lies from its station, in units of x.
    offset = 0.05 * np.ptp(axes.get_xlim())
    occupied = list(points[np.isfinite(points)])
    for name, point, x, y in zip(names, points, plane.x.flat, plane.y.flat, strict=True):
        if not np.isfinite(point):
            continue
        to_others = np.array([other for other in occupied if other != point]) - point
        room = {side: abs(to_others - side * offset).min(initial=1.5 * offset) for side in _SIDES}
        side = max(room, key=room.__getitem__)
        occupied.append(point + side * offset)
        horizontal, vertical = _SIDES[side]
        axes.annotate(
            name,
            (x, y),
            (6.5 * side.real, 6.5 * side.imag),
            textcoords="offset points",
            ha=horizontal,
            va=vertical,
            fontsize="x-small",
        )


def _colour_bar_label(ds: xr.Dataset, array: xr.DataArray) -> str:
    """Say what is mapped. A fit's coefficient is named with the formula, if that is short."""
    if array.name not in str(ds.attrs.get("coefficients", "")).split():
        return style.variable_label(array)
    formula = str(ds.attrs.get("formula", ""))
    if 0 < len(formula) <= 32:
        return style.literal(f"Coefficient {array.name} of {formula}")
    return f"{style.variable_label(array)}, {style.literal(array.name)}"


def _add_colour_bar(grid: PanelGrid, artist: Any, array: xr.DataArray, label: str) -> None:
    """Add one colour bar for all panels, pointed at each end beyond which ``array`` has values."""
    below, above = (array < artist.norm.vmin).any(), (array > artist.norm.vmax).any()
    if below and above:
        extend = "both"
    elif below:
        extend = "min"
    elif above:
        extend = "max"
    else:
        extend = "neither"
    look: style.Look = {"pad": 0.025, "aspect": 20 if len(grid.axes) < 4 else 35}
    bar = grid.axes[0].figure.colorbar(artist, ax=grid.axes, extend=extend, **look)
    bar.set_label(label, labelpad=8)
