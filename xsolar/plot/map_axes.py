"""The plane of a map: where stations and cells lie on it, and what its axes show.

Nothing is reprojected. Stations and grids of latitude and longitude are drawn in degrees. A
projected or rotated grid is drawn in its own coordinates, under a graticule: lines of latitude and
longitude. `plane_of` finds the `MapPlane` of a Dataset, and `maps` draws values on it.
"""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from xsolar.errors import InputError
from xsolar.inputs import place
from xsolar.inputs.names import roles
from xsolar.inputs.units import HEIGHT, is_same
from xsolar.numerics import sphere
from xsolar.plot import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class MapPlane:
    """The positions of a Dataset's stations or cells, in the coordinates of its map."""

    #: The dimensions of the places: two for a grid, and fewer for stations.
    dims: tuple[Hashable, ...]
    #: Arrays over ``dims``: longitude and latitude in degrees, or a grid's own coordinates.
    x: np.ndarray
    y: np.ndarray
    #: The labels of the x and the y axis.
    labels: tuple[str, str] = ("Longitude", "Latitude")
    #: The true longitude and latitude over ``dims``, if x and y are a grid's own coordinates.
    graticule: tuple[np.ndarray, np.ndarray] | None = None

    @property
    def is_grid(self) -> bool:
        """Whether to draw cells and not points. A single row of cells has no height to draw."""
        return self.x.ndim == 2 and min(self.x.shape) > 1

    @property
    def aspect(self) -> float:
        """The stretch of y under which distances are true in the middle of the map."""
        if self.graticule is not None:
            return 1.0
        middle = (np.nanmin(self.y) + np.nanmax(self.y)) / 2
        return 1 / np.cos(np.radians(min(abs(middle), 75)))

    @property
    def height_to_width(self) -> float:
        """The proportions of the map on paper, held within those that make a usable panel."""
        width = np.nanmax(self.x) - np.nanmin(self.x)
        height = np.nanmax(self.y) - np.nanmin(self.y)
        return float(np.clip(self.aspect * height / width, 0.45, 1.4)) if width else 1.0

    def project(self, lat: np.ndarray, lon: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the x and y of other places, given as 1-D arrays of degrees.

        On a grid with its own coordinates each place moves to its nearest cell, which serves for
        any projection. Places whose nearest cell is on the grid's edge are left out, since they
        may lie anywhere beyond it.
        """
        if self.graticule is None:
            middle = (np.nanmin(self.x) + np.nanmax(self.x)) / 2
            return (lon - middle + 180) % 360 - 180 + middle, lat
        from scipy.spatial import KDTree

        cells = _cartesian(*self.graticule)
        on_earth = np.flatnonzero(np.isfinite(cells).all(1))
        _, closest = KDTree(cells[on_earth], balanced_tree=False).query(_cartesian(lon, lat))
        nearest = on_earth[closest]
        interior = np.zeros(self.x.shape, bool)
        interior[(slice(1, -1),) * interior.ndim] = True
        nearest = nearest[interior.flat[nearest]]
        return self.x.flat[nearest], self.y.flat[nearest]

    def draw_frame(self, axes: "Axes") -> None:
        """Set the proportions and the ticks, and draw the graticule if there is one."""
        axes.spines[:].set_visible(True)
        axes.set_aspect(self.aspect)
        # Whole fractions of the circle suit a map of the globe, and decimals any other.
        wide = self.graticule is None and np.nanmax(self.x) - np.nanmin(self.x) > 120
        axes.locator_params(nbins=6, steps=[1, 3, 6, 9, 10] if wide else [1, 2, 5, 10])
        if not self.is_grid:
            self._set_limits_around_stations(axes)
        if self.graticule is None:
            axes.xaxis.set_major_formatter(lambda value, _: style.format_degrees(value, "EW"))
            axes.yaxis.set_major_formatter(lambda value, _: style.format_degrees(value, "NS"))
        elif self.is_grid:
            lon, lat = self.graticule
            self._draw_graticule(axes, lon, "EW")
            self._draw_graticule(axes, lat, "NS")

    def _set_limits_around_stations(self, axes: "Axes") -> None:
        """Leave room around the stations, also where they lie in a line or there is just one."""
        west, east = np.nanmin(self.x), np.nanmax(self.x)
        south, north = np.nanmin(self.y), np.nanmax(self.y)
        width = 1.3 * max(east - west, (north - south) * self.aspect / self.height_to_width) or 1
        half = np.array([-0.5, 0.5])
        y_limits = (south + north) / 2 + half * width * self.height_to_width / self.aspect
        if self.graticule is None:
            y_limits = y_limits.clip(-90, 90)
        axes.set_xlim(*((west + east) / 2 + half * width))
        axes.set_ylim(*y_limits)

    def _draw_graticule(self, axes: "Axes", degrees: np.ndarray, hemispheres: str) -> None:
        """Draw labelled contours of each cell's longitude ("EW") or latitude ("NS")."""
        from matplotlib.patheffects import withStroke
        from matplotlib.ticker import MaxNLocator

        # Around a pole the longitude jumps, and every meridian would be drawn along the jump.
        jumps = sum(abs(np.gradient(degrees, axis=axis)) for axis in (0, 1)) > 60
        lines = axes.contour(
            self.x,
            self.y,
            np.ma.masked_where(jumps, degrees),
            locator=MaxNLocator(8, steps=[1, 2, 5, 10]),
            colors=style.INK,
            linewidths=0.4,
            linestyles="solid",
            alpha=0.6,
        )
        look: style.Look = {"ha": "center", "va": "center", "fontsize": "x-small"}
        look["path_effects"] = [withStroke(linewidth=2, foreground="white")]
        for level, path in zip(lines.levels, lines.get_paths(), strict=True):
            spot = self._label_position(np.asarray(path.vertices), is_meridian=hemispheres == "EW")
            if spot is not None:
                axes.text(*spot, style.format_degrees(level, hemispheres), **look)

    def _label_position(self, line: np.ndarray, is_meridian: bool) -> tuple[float, float] | None:
        """Choose the vertex at which to label a line of the graticule, or None if none suits.

        ``line`` is over (vertex, xy). Meridians are labelled near the lower edge and parallels near
        the left one, away from the corners, so that their labels never collide.
        """
        corner = np.array([self.x.min(), self.y.min()])
        x_share, y_share = ((line - corner) / [np.ptp(self.x), np.ptp(self.y)]).T
        if is_meridian:
            along_edge, from_edge, margin = x_share, y_share, 0.04
        else:
            along_edge, from_edge, margin = y_share, x_share, 0.07
        suitable = (along_edge > 0.12) & (along_edge < 0.95) & (from_edge < margin + 0.06)
        if not suitable.any():
            return None
        x, y = line[suitable][abs(from_edge[suitable] - margin).argmin()]
        return x, y


def plane_of(ds: xr.Dataset) -> MapPlane:
    """Find where the places of a Dataset lie on a map. Its positions must be coordinates."""
    positions = []
    for role in ("latitude", "longitude"):
        if (position := place.position(ds, role)) is None:
            raise roles.not_found(ds, role, "A map")
        positions.append(position.compute())
    sizes = {**positions[0].sizes, **positions[1].sizes}
    lat, lon = (position.set_dims(sizes).to_numpy() for position in positions)
    if not np.isfinite(lat + lon).any():
        raise InputError("A map needs positions, and no station has both latitude and longitude.")
    lon = _contiguous_longitudes(lon)

    axes = place.grid_axes(ds)
    if axes is None or set(axes) != set(sizes) or positions[0].ndim < 2:
        return MapPlane(tuple(sizes), lon, lat)
    x, x_label = _grid_axis(ds[axes[0]], "longitude", "Easting")
    y, y_label = _grid_axis(ds[axes[1]], "latitude", "Northing")
    xs, ys = (axis.set_dims(sizes).to_numpy() for axis in (x, y))
    return MapPlane(tuple(sizes), xs, ys, (x_label, y_label), (lon, lat))


def _contiguous_longitudes(lon: np.ndarray) -> np.ndarray:
    """Shift longitudes by whole turns, so that no region is torn apart at 0° or at 180°.

    The circle is cut at the widest gap between them. Those that are cut there already are kept.
    """
    on_circle = np.unique(lon[np.isfinite(lon)] % 360)
    gaps = np.diff(on_circle, append=on_circle[0] + 360)
    if np.nanmax(lon) - np.nanmin(lon) <= 360 - gaps.max() + 1e-3:
        return lon
    west = on_circle[(gaps.argmax() + 1) % on_circle.size]
    return (lon % 360 - west) % 360 + (west + 180) % 360 - 180


def _grid_axis(
    coordinate: xr.DataArray, rotated_name: str, projected_name: str
) -> tuple[xr.Variable, str]:
    """Return the values and the label of one axis of a rotated or a projected grid.

    An axis in degrees is that of a rotated grid. One in metres is shown in km.
    """
    values = coordinate.variable.to_base_variable()
    units = str(coordinate.attrs.get("units", ""))
    if units.startswith("degree"):
        unwrapped = values.copy(data=np.unwrap(values.to_numpy(), period=360))
        return unwrapped, f"Rotated {rotated_name} (°)"
    if is_same(units, "m", HEIGHT):
        values, units = values / 1000, "km"
    return values, style.with_units(projected_name, units)


def _cartesian(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """Turn degrees of any shape into points in space, over (place, coordinate)."""
    places = np.column_stack([np.ravel(lat), np.ravel(lon), np.zeros(np.size(lon))])
    return sphere.in_space(places, 0)
