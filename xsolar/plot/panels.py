"""Cut a Dataset into panels, and lay them out on a figure.

A panel is what one Axes shows: usually one station. `split` makes a panel for each label of the
dimensions that a figure does not draw along, and `PanelGrid` provides an Axes for each, with
shared labels and one legend.
"""

import math
from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np
import xarray as xr

from xsolar.errors import SolarError, import_extra, listing
from xsolar.inputs.names import roles
from xsolar.plot import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.legend import Legend

#: What a caller may pass as ``ax``: one Axes for each panel, or None for a new figure.
AnyAxes: TypeAlias = "Axes | Sequence[Axes] | np.ndarray | None"

#: More panels than this would be too small to read.
MOST_PANELS = 24

# Panels shrink until a row of them is at most this wide, which fits a screen or a page on its side.
_WIDEST_ROW_INCHES = 11

_APART_FROM_PYPLOT: ContextVar[bool] = ContextVar("apart_from_pyplot", default=False)


class Panel(NamedTuple):
    """The title of one Axes, and the data that it shows."""

    title: str
    data: xr.Dataset


def check_count(sizes: Mapping[Hashable, int], within: Collection[Hashable]) -> list[Hashable]:
    """Return the dimensions that make panels, and raise if they make none or too many.

    ``sizes`` are those of the data, and ``within`` are the dimensions that lie within one panel.
    """
    dims = [dim for dim in sizes if dim not in within]
    count = math.prod(sizes[dim] for dim in dims)
    if not count:
        raise SolarError(f"There is nothing to draw along {listing(dims)}. Check your selection.")
    if count > MOST_PANELS:
        raise SolarError(
            f"That would be {count:,} panels, one for each {' and '.join(map(str, dims))}, and a "
            f"figure holds at most {MOST_PANELS}. Select or average first, as with "
            f"ds.isel({dims[0]}=0)."
        )
    return dims


def station_coordinate(ds: xr.Dataset) -> Hashable | None:
    """Return the name of the coordinate that identifies the stations, or None if there is none."""
    for name, coordinate in ds.coords.items():
        is_id = coordinate.attrs.get("cf_role") == "timeseries_id"
        if is_id or name in ("station", "location", "site"):
            return name
    return None


def label_text(label: object) -> str:
    """Return a coordinate's label as text. It may be bytes, or the tuple of a MultiIndex."""
    if isinstance(label, tuple):
        return " ".join(
            f"{part:g}" if isinstance(part, float) else label_text(part) for part in label
        )
    return label.decode(errors="replace") if isinstance(label, bytes) else str(label)


def _title_part(data: xr.Dataset, name: Hashable) -> str:
    """Word the scalar coordinate ``name`` for a panel's title, as in "De Bilt", "52°N" or "Jul".

    A coordinate such as ``station_name`` is shown in place of ``station``.
    """
    value = data.coords.get(f"{name}_name", data[name]).to_numpy()[()]
    for role, hemispheres in (("latitude", "NS"), ("longitude", "EW")):
        if name in roles.candidates(data, role):
            return style.format_degrees(float(value), hemispheres)
    if isinstance(value, np.datetime64) or hasattr(value, "calendar"):
        return str(value)[:10]
    if isinstance(value, str | bytes | tuple):
        return label_text(value)
    if name == "month" and value in range(1, 13):
        return style.MONTHS[int(value) - 1]
    return f"{name} {value:g}" if isinstance(value, np.floating) else f"{name} {value}"


def split(table: xr.Dataset, within: Collection[Hashable]) -> list[Panel]:
    """Compute ``table``, and make a panel for each label of its dimensions outside ``within``."""
    dims = check_count(table.sizes, within)
    table = table.compute()
    table = table.assign_coords({dim: table[dim] for dim in dims if dim not in table.coords})
    title_coords = dims
    station = station_coordinate(table)
    if station is not None and table[station].ndim == 0:
        title_coords = [station, *dims]
    panels = []
    for position in np.ndindex(*(table.sizes[dim] for dim in dims)):
        data = table.isel(dict(zip(dims, position, strict=True)))
        title = ", ".join(_title_part(data, name) for name in title_coords)
        panels.append(Panel(style.literal(title), data))
    return panels


@contextmanager
def apart_from_pyplot() -> Iterator[None]:
    """Within this context, and on this thread, make figures that pyplot neither keeps nor shows."""
    token = _APART_FROM_PYPLOT.set(True)
    try:
        yield
    finally:
        _APART_FROM_PYPLOT.reset(token)


def new_figure(size: tuple[float, float]) -> "Figure":
    """Make an empty figure of this width and height in inches."""
    if _APART_FROM_PYPLOT.get():
        make = import_extra("matplotlib.figure", "plot").Figure
    else:
        make = import_extra("matplotlib.pyplot", "plot").figure
    return make(figsize=size, layout="compressed")


def _column_count(count: int, most_columns: int) -> int:
    """Choose how many columns ``count`` panels get, so that the rows are about equally full."""
    if count == most_columns == 4:
        return 2
    rows = math.ceil(count / most_columns)
    return math.ceil(count / rows)


def _new_axes(count: int, columns: int, size: tuple[float, float]) -> list["Axes"]:
    """Make a figure of ``count`` Axes that share their scales, and return them row by row.

    ``size`` is the width and height of a lone panel in inches. Several are each made smaller.
    """
    rows = math.ceil(count / columns)
    width, height = size
    if count == 1:
        shrink = 1.0
    elif count <= 4:
        shrink = 0.72
    else:
        shrink = 0.62
    shrink = min(shrink, _WIDEST_ROW_INCHES / width / columns)
    if columns > 1:
        width *= shrink * columns
    figure = new_figure((width + 0.3, height * shrink * rows + 0.5))
    grid = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False)
    for spare in grid.flat[count:]:
        spare.remove()
    return list(grid.flat[:count])


class PanelGrid:
    """An Axes for each panel: the caller's, or those of a new figure. Iterate to get them.

    Parameters
    ----------
    titles
        One for each panel.
    ax
        The caller's Axes, one for each panel, or None to make a figure.
    size
        The width and height of a lone panel in a new figure, in inches.
    most_columns
        How many panels may stand side by side in a new figure.
    """

    def __init__(
        self, titles: Sequence[str], ax: AnyAxes, size: tuple[float, float], most_columns: int = 4
    ) -> None:
        axes_class = import_extra("matplotlib.axes", "plot").Axes
        count = len(titles)
        self._is_new_figure = ax is None
        self._columns = _column_count(count, most_columns)
        self.axes: list[Axes] = (
            _new_axes(count, self._columns, size) if ax is None else list(np.ravel(np.array(ax)))
        )
        if not all(isinstance(axes, axes_class) for axes in self.axes):
            raise SolarError(f"ax must be matplotlib Axes, and is a {type(ax).__name__}.")
        if len(self.axes) != count:
            raise SolarError(
                f"There are {count} panels ({listing(titles, 3)}) and ax holds {len(self.axes)}. "
                "Pass one Axes for each panel, or leave ax out."
            )
        # The figure of a subfigure is the whole figure, which is what can be saved.
        self.figure: Figure = self.axes[0].figure.figure
        for axes, title in zip(self.axes, titles, strict=True):
            axes.set_title(title, loc="left", fontsize="medium")
            axes.spines[["top", "right"]].set_visible(False)

    def __iter__(self) -> Iterator["Axes"]:
        return iter(self.axes)

    def label_axes(self, x: str, y: str) -> None:
        """Label x and y: on all the caller's Axes, or along a new figure's left and lower edges."""
        if not self._is_new_figure:
            for axes in self.axes:
                axes.set(xlabel=x, ylabel=y)
            return
        count = len(self.axes)
        last_row = (count - 1) // self._columns
        for index, axes in enumerate(self.axes):
            row, column = divmod(index, self._columns)
            if row == last_row:
                axes.set_xlabel(x)
            elif index + self._columns >= count:
                # The last row is short, and has no panel below this one to show the ticks.
                axes.tick_params(labelbottom=True)
            if column == 0:
                axes.set_ylabel(y)

    def add_legend(self, corner: str | None = None) -> None:
        """Draw one legend for all panels: above a new figure, or in the caller's first Axes.

        ``corner`` is a location that the data leave free, such as "lower right". A new figure of
        one panel then has its legend there too.
        """
        handle_of: dict[str, Any] = {}
        for axes in self.axes:
            handles, labels = axes.get_legend_handles_labels()
            handle_of |= dict(zip(labels, handles, strict=True))
        if not handle_of:
            return
        handles, labels = list(handle_of.values()), list(handle_of)
        look: style.Look = {"frameon": False, "fontsize": "small", "columnspacing": 1.4}
        if not self._is_new_figure or (corner and len(self.axes) == 1):
            look["loc"] = corner or "best"
            legend = self.axes[0].legend(handles, labels, **look)
        else:
            entry_inches = 0.6 + 0.06 * max(map(len, labels))
            entries_in_a_row = max(int(self.figure.get_figwidth() / entry_inches), 1)
            rows = math.ceil(len(labels) / entries_in_a_row)
            look |= {"loc": "outside upper center", "ncols": math.ceil(len(labels) / rows)}
            self.figure.set_figheight(self.figure.get_figheight() + 0.2 * (rows - 1))
            legend = self.figure.legend(handles, labels, **look)
        enlarge_markers(legend)


def enlarge_markers(legend: "Legend") -> None:
    """Make a legend's markers legible, however small and faint the points that they stand for."""
    handles: list[Any] = legend.legend_handles
    for handle in handles:
        if hasattr(handle, "set_sizes"):
            handle.set(sizes=[24], alpha=1)
        elif hasattr(handle, "set_markersize"):
            handle.set(markersize=4.5, linewidth=max(handle.get_linewidth(), 1))


def write_in_corner(axes: "Axes", text: str) -> None:
    """Write in the upper left corner of a panel."""
    axes.text(0.04, 0.97, text, transform=axes.transAxes, va="top", fontsize="small")


def write_no_data(axes: "Axes") -> None:
    """Write "No data" in the middle of an empty panel."""
    _write_remark(axes, "No data", height=0.5)


def write_no_fit(axes: "Axes", labels: Sequence[str]) -> None:
    """Name, at the foot of a panel, the estimates that are missing from it."""
    _write_remark(axes, "\n".join(f"No fit: {label}" for label in labels), height=0.04)


def _write_remark(axes: "Axes", text: str, height: float) -> None:
    """Write centred grey text, at this share of a panel's height."""
    look: style.Look = {"ha": "center", "fontsize": "small", "color": style.GREY}
    axes.text(0.5, height, text, transform=axes.transAxes, **look)
