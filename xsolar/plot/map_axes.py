"""The plane of a map: where stations and cells lie on it, and what its axes say."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from xsolar.errors import InputError
from xsolar.inputs import place
from xsolar.inputs.names import roles
from xsolar.numerics import sphere
from xsolar.plot import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Ground:
    """Positions over ``dims``, which are two for a grid and fewer for stations."""

    dims: tuple[Hashable, ...]
    x: np.ndarray
    y: np.ndarray
    labels: tuple[str, str] = ("Longitude", "Latitude")
    #: The true longitude and latitude, where x and y are a grid's own coordinates.
    graticule: tuple[np.ndarray, np.ndarray] | None = None

    @property
    def is_grid(self) -> bool:
        # A single row of cells has no height to draw, and is shown as points.
        return self.x.ndim == 2 and min(self.x.shape) > 1

    @property
    def aspect(self) -> float:
        """The stretch of y under which distances are true in the middle of the map."""
        if self.graticule is not None:
            return 1.0
        middle = (np.nanmin(self.y) + np.nanmax(self.y)) / 2
        return 1 / np.cos(np.radians(min(abs(middle), 75)))

    @property
    def shape(self) -> float:
        """Height over width, within what makes a usable panel."""
        width, height = (np.nanmax(v) - np.nanmin(v) for v in (self.x, self.y))
        return float(np.clip(self.aspect * height / width, 0.45, 1.4)) if width else 1.0

    def frame(self, axes: "Axes") -> None:
        """Set the proportions, the ticks and, over a grid's own coordinates, the graticule."""
        axes.spines[:].set_visible(True)
        axes.set_aspect(self.aspect)
        # Whole fractions of the circle suit a map of the globe, and decimals any other.
        wide = self.graticule is None and np.nanmax(self.x) - np.nanmin(self.x) > 120
        axes.locator_params(nbins=6, steps=[1, 3, 6, 9, 10] if wide else [1, 2, 5, 10])
        if not self.is_grid:
            self._surround(axes)
        if self.graticule is None:
            axes.xaxis.set_major_formatter(lambda value, _: style.degrees(value, "EW"))
            axes.yaxis.set_major_formatter(lambda value, _: style.degrees(value, "NS"))
        elif self.is_grid:
            for degrees, hemispheres in zip(self.graticule, ("EW", "NS"), strict=True):
                self._draw_lines(axes, degrees, hemispheres)

    def _surround(self, axes: "Axes") -> None:
        """Leave room around the stations, also where they lie in a line or there is just one."""
        (west, east), (south, north) = ((np.nanmin(v), np.nanmax(v)) for v in (self.x, self.y))
        width = 1.3 * max(east - west, (north - south) * self.aspect / self.shape) or 1
        half = np.array([-0.5, 0.5])
        y = (south + north) / 2 + half * width * self.shape / self.aspect
        axes.set_xlim(*((west + east) / 2 + half * width))
        axes.set_ylim(*(y if self.graticule else y.clip(-90, 90)))

    def _draw_lines(self, axes: "Axes", degrees: np.ndarray, hemispheres: str) -> None:
        from matplotlib.patheffects import withStroke
        from matplotlib.ticker import MaxNLocator

        levels = MaxNLocator(8, steps=[1, 2, 5, 10])
        # Around a pole the longitude jumps, and every meridian would be drawn along the jump.
        jumps = sum(abs(np.gradient(degrees, axis=axis)) for axis in (0, 1)) > 60
        lines = axes.contour(
            self.x,
            self.y,
            np.ma.masked_where(jumps, degrees),
            locator=levels,
            colors=style.INK,
            linewidths=0.4,
            linestyles="solid",
            alpha=0.6,
        )
        halo = [withStroke(linewidth=2, foreground="white")]
        look: style.Look = {"ha": "center", "va": "center", "fontsize": "x-small"}
        for level, path in zip(lines.levels, lines.get_paths(), strict=True):
            if (spot := self._label_spot(np.asarray(path.vertices), hemispheres)) is not None:
                axes.text(*spot, style.degrees(level, hemispheres), path_effects=halo, **look)

    def _label_spot(self, line: np.ndarray, hemispheres: str) -> tuple[float, float] | None:
        """Where a meridian nears the lower edge, or a parallel the left: they never collide."""
        corner = np.array([self.x.min(), self.y.min()])
        shares = (line - corner) / [np.ptp(self.x), np.ptp(self.y)]
        inward, along = shares.T[::-1] if hemispheres == "EW" else shares.T
        margin = 0.04 if hemispheres == "EW" else 0.07
        free = (along > 0.12) & (along < 0.95) & (inward < margin + 0.06)
        if not free.any():
            return None
        x, y = line[free][abs(inward[free] - margin).argmin()]
        return x, y


def _together(lon: np.ndarray) -> np.ndarray:
    """Longitudes cut at their widest gap, so that no region is torn at 0° or at 180°."""
    around = np.unique(lon[np.isfinite(lon)] % 360)
    gaps = np.diff(around, append=around[0] + 360)
    if np.nanmax(lon) - np.nanmin(lon) <= 360 - gaps.max() + 1e-3:
        return lon
    west = around[(gaps.argmax() + 1) % around.size]
    return (lon % 360 - west) % 360 + (west + 180) % 360 - 180


def _own_axis(coordinate: xr.DataArray, rotated: str, projected: str) -> tuple[xr.Variable, str]:
    values, units = coordinate.variable.to_base_variable(), str(coordinate.attrs.get("units", ""))
    if units.startswith("degree"):
        return values.copy(data=np.unwrap(values.to_numpy(), period=360)), f"Rotated {rotated} (°)"
    if units in ("m", "metre", "meter", "metres", "meters"):
        values, units = values / 1000, "km"
    return values, style.with_units(projected, units)


def read(ds: xr.Dataset) -> Ground:
    """The ground of a Dataset whose positions are coordinates."""
    positions = []
    for role in ("latitude", "longitude"):
        if (position := place.position(ds, role)) is None:
            raise roles.not_found(ds, role, "A map")
        positions.append(position.compute())
    sizes = {dim: size for position in positions for dim, size in position.sizes.items()}
    lat, lon = (position.set_dims(sizes).to_numpy() for position in positions)
    if not np.isfinite(lat + lon).any():
        raise InputError("A map needs positions, and no station has both latitude and longitude.")
    lon = _together(lon)

    axes = place.grid_axes(ds)
    if axes is None or set(axes) != set(sizes) or positions[0].ndim < 2:
        return Ground(tuple(sizes), lon, lat)
    x, x_label = _own_axis(ds[axes[0]], "longitude", "Easting")
    y, y_label = _own_axis(ds[axes[1]], "latitude", "Northing")
    xs, ys = (axis.set_dims(sizes).to_numpy() for axis in (x, y))
    return Ground(tuple(sizes), xs, ys, (x_label, y_label), (lon, lat))


def locate(land: Ground, lat: np.ndarray, lon: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where other places lie on this ground."""
    if land.graticule is None:
        middle = (np.nanmin(land.x) + np.nanmax(land.x)) / 2
        return (lon - middle + 180) % 360 - 180 + middle, lat
    from scipy.spatial import KDTree

    # Each goes to its nearest cell, which serves for any projection. The rim stands for outside.
    cells, places = (
        sphere.in_space(np.column_stack([np.ravel(y), np.ravel(x), np.zeros(np.size(x))]), 0)
        for x, y in (land.graticule, (lon, lat))
    )
    on_earth = np.flatnonzero(np.isfinite(cells).all(1))
    nearest = on_earth[KDTree(cells[on_earth], balanced_tree=False).query(places)[1]]
    inner = np.zeros(land.x.shape, bool)
    inner[(slice(1, -1),) * inner.ndim] = True
    nearest = nearest[inner.flat[nearest]]
    return land.x.flat[nearest], land.y.flat[nearest]
