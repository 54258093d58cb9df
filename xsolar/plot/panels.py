"""Cut a Dataset into panels, and lay them out on a figure."""

import math
from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np
import xarray as xr

from xsolar.errors import SolarError, import_extra, listing
from xsolar.inputs.names import roles
from xsolar.plot import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

AnyAxes: TypeAlias = "Axes | Sequence[Axes] | np.ndarray | None"

MOST_PANELS = 24
_WIDEST = 11  # inches


class Panel(NamedTuple):
    title: str
    data: xr.Dataset


def check_count(sizes: Mapping[Hashable, int], within: Collection[Hashable]) -> list[Hashable]:
    """The dimensions that make panels, provided that a figure can hold them."""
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


def label_text(label: object) -> str:
    """A station's label, which under a MultiIndex has a part for each level."""
    if isinstance(label, tuple):
        return " ".join(
            f"{part:g}" if isinstance(part, float) else label_text(part) for part in label
        )
    return label.decode(errors="replace") if isinstance(label, bytes) else str(label)


def _caption(data: xr.Dataset, name: Hashable) -> str:
    value = data.coords.get(f"{name}_name", data[name]).to_numpy()[()]
    for role, hemispheres in (("latitude", "NS"), ("longitude", "EW")):
        if name in roles.candidates(data, role):
            return style.degrees(float(value), hemispheres)
    if isinstance(value, np.datetime64) or hasattr(value, "calendar"):
        return str(value)[:10]
    if isinstance(value, str | bytes | tuple):
        return label_text(value)
    if name == "month" and value in range(1, 13):
        return style.MONTHS[int(value) - 1]
    return f"{name} {value:g}" if isinstance(value, np.floating) else f"{name} {value}"


def station(data: xr.Dataset) -> list[Hashable]:
    """The coordinate that names the stations, in a list, or else an empty list."""
    return [
        name
        for name, coordinate in data.coords.items()
        if name in ("station", "location", "site")
        or coordinate.attrs.get("cf_role") == "timeseries_id"
    ][:1]


def split(table: xr.Dataset, within: Collection[Hashable]) -> list[Panel]:
    """A panel, in memory, for each step of the dimensions that do not lie ``within`` one."""
    dims = check_count(table.sizes, within)
    table = table.compute()
    table = table.assign_coords({dim: table[dim] for dim in dims if dim not in table.coords})
    picked = [name for name in station(table) if not table[name].ndim]
    panels = []
    for position in np.ndindex(*(table.sizes[dim] for dim in dims)):
        data = table.isel(dict(zip(dims, position, strict=True)))
        panels.append(Panel(", ".join(_caption(data, name) for name in (*picked, *dims)), data))
    return panels


class Sheet:
    """The Axes of some panels: the caller's, or a new figure's with shared scales.

    ``size`` is that of a lone panel in inches. Several are each made smaller.
    """

    def __init__(
        self, titles: Sequence[str], ax: AnyAxes, size: tuple[float, float], columns: int = 4
    ) -> None:
        pyplot = import_extra("matplotlib.pyplot", "plot")
        self._own, count = ax is None, len(titles)
        rows = math.ceil(count / columns)
        self._columns = 2 if count == columns == 4 else math.ceil(count / rows)
        if ax is None:
            rows = math.ceil(count / self._columns)
            shrink = 1 if count == 1 else 0.72 if count <= 4 else 0.62
            shrink = min(shrink, _WIDEST / size[0] / self._columns)
            width = size[0] * (shrink * self._columns if self._columns > 1 else 1)
            ax = pyplot.subplots(
                rows,
                self._columns,
                figsize=(width + 0.3, size[1] * shrink * rows + 0.5),
                sharex=True,
                sharey=True,
                layout="compressed",
            )[1]
            for spare in np.ravel(np.array(ax))[count:]:
                spare.remove()
        self.axes: list[Axes] = list(np.ravel(np.array(ax)))[: count if self._own else None]
        if not all(isinstance(axes, pyplot.Axes) for axes in self.axes):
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

    def label(self, x: str, y: str) -> None:
        """Label the axes: in a figure of our own, only along its left and lower edges."""
        count, columns = len(self.axes), self._columns
        for number, axes in enumerate(self.axes):
            if not self._own or number // columns == (count - 1) // columns:
                axes.set_xlabel(x)
            elif number + columns >= count:
                axes.tick_params(labelbottom=True)
            if not self._own or number % columns == 0:
                axes.set_ylabel(y)

    def legend(self, corner: str | None = None) -> None:
        """One key for all panels, above a figure of our own and otherwise in the first Axes.

        A lone panel that has a free ``corner`` keeps it there.
        """
        entries: dict[str, Any] = {}
        for axes in self.axes:
            handles, labels = axes.get_legend_handles_labels()
            entries |= dict(zip(labels, handles, strict=True))
        if not entries:
            return
        look: style.Look = {"frameon": False, "fontsize": "small", "columnspacing": 1.4}
        if not self._own or (corner and len(self.axes) == 1):
            look["loc"] = corner or "best"
            opaque(self.axes[0].legend(entries.values(), entries, **look))
            return
        inches = 0.6 + 0.06 * max(map(len, entries))
        rows = math.ceil(len(entries) / max(int(self.figure.get_figwidth() / inches), 1))
        look |= {"loc": "outside upper center", "ncols": math.ceil(len(entries) / rows)}
        self.figure.set_figheight(self.figure.get_figheight() + 0.2 * (rows - 1))
        opaque(self.figure.legend(entries.values(), entries, **look))


def opaque(legend: Any) -> Any:
    """Make a legend's points legible, however small and faint those of a dense cloud are."""
    for handle in legend.legend_handles:
        if hasattr(handle, "set_sizes"):
            handle.set(sizes=[24], alpha=1)
        elif hasattr(handle, "set_markersize"):
            handle.set(markersize=4.5, linewidth=max(handle.get_linewidth(), 1))
    return legend


def note(axes: "Axes", text: str) -> None:
    """Write in the upper left corner."""
    axes.text(0.04, 0.97, text, transform=axes.transAxes, va="top", fontsize="small")


def excuse(axes: "Axes", failed: Sequence[str] = ()) -> None:
    """Say why a panel is empty, or which models are missing from it."""
    text = "\n".join(f"No fit: {label}" for label in failed) or "No data"
    look: style.Look = {"ha": "center", "fontsize": "small", "color": style.GREY}
    axes.text(0.5, 0.04 if failed else 0.5, text, transform=axes.transAxes, **look)
