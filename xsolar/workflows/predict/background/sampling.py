"""Find some places among the cells or the points of a background.

A grid along latitude and longitude is interpolated bilinearly, and any other grid by the inverse
square of the distance to its four nearest cells. Of scattered points, the nearest one is taken.
"""

import itertools
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import xarray as xr

from xsolar.engine.bridge import all_sizes
from xsolar.errors import warn
from xsolar.numerics import sphere

#: The dimension of the cells that were picked from a source.
CELL = "__cell__"

#: In km. A place may be this far from the nearest point or cell without a warning, or else one
#: diagonal of a cell. Beyond the second distance, or two diagonals, it gets no background.
_NEAR_KM, _TOO_FAR_KM = 50, 250

#: A place within this share of a cell's width from its centre gets that cell alone.
_AT_CENTRE = 1e-4

_KM_PER_DEGREE = np.radians(sphere.EARTH_RADIUS_KM)


class Position(NamedTuple):
    """Latitude and longitude in degrees, in memory."""

    latitude: xr.Variable
    longitude: xr.Variable

    @property
    def sizes(self) -> dict[Hashable, int]:
        return all_sizes(self)

    @property
    def has_axes(self) -> bool:
        """Whether it is a grid whose two dimensions are latitude and longitude."""
        return self.latitude.ndim == self.longitude.ndim == 1 and len(self.sizes) == 2

    def points(self) -> np.ndarray:
        """Return the places as Cartesian points in km, over (place, 4)."""
        columns = [axis.set_dims(self.sizes).values.ravel() for axis in self]
        return sphere.in_space(np.column_stack([*columns, np.zeros_like(columns[0])]), 0)


class Corner(NamedTuple):
    """One of the cells that each place is interpolated from. Its variables lie over the places."""

    #: The number of that cell, counted through the source's dimensions of space in C order.
    cell: xr.Variable
    weight: xr.Variable


class _Sampling(NamedTuple):
    corners: list[Corner]
    #: Over the places: the km to the nearest cell or point.
    distance: xr.Variable
    #: The diagonal of a cell in km, or 0 for points.
    diagonal: float


def _bracket(axis: xr.Variable, wanted: xr.Variable) -> tuple[list[Corner], xr.Variable, float]:
    """Interpolate linearly along one axis of a grid. Angles wrap around at 360°.

    It returns the cell on each side, the degrees to the nearer one, and the degrees between cells.
    Beyond the ends of the axis, the last cell has all the weight.
    """
    angles, index = np.unique(axis.values % 360, return_index=True)
    gaps = np.diff(angles, append=angles[0] + 360)
    spacing = float(np.median(np.sort(gaps)[:-1])) if gaps.size > 1 else 0
    x = np.nan_to_num(wanted.values) % 360
    before = (np.searchsorted(angles, x, "right") - 1) % angles.size
    gap = gaps[before]
    share = (x - angles[before]) % 360 / gap
    degrees = np.where(np.isnan(wanted.values), np.nan, np.minimum(share, 1 - share) * gap)
    is_single = (gap > 3 * spacing) | (degrees < _AT_CENTRE * gap)
    share = np.where(is_single, share.round(), share)
    after = (before + 1) % angles.size
    # The nearer cell comes first, so that the other can be dropped if it has no weight anywhere.
    cells = np.where(share > 0.5, [after, before], [before, after])
    weights = np.maximum(share, 1 - share), np.minimum(share, 1 - share)
    corners = [
        Corner(xr.Variable(wanted.dims, index[cell]), xr.Variable(wanted.dims, w))
        for cell, w in zip(cells, weights, strict=True)
    ]
    return corners, xr.Variable(wanted.dims, degrees), spacing


def _bilinear(source: Position, places: Position) -> _Sampling:
    """Interpolate in a grid along latitude and longitude."""
    (rows, north, height), (columns, east, width) = map(_bracket, source, places)
    corners = [
        Corner(row.cell * source.longitude.size + column.cell, row.weight * column.weight)
        for row, column in itertools.product(rows, columns)
    ]
    degrees = np.hypot(north, east * np.cos(np.radians(places.latitude)))
    return _Sampling(corners, degrees * _KM_PER_DEGREE, np.hypot(height, width) * _KM_PER_DEGREE)


def _nearest(source: Position, places: Position) -> _Sampling:
    """Take the nearest of some points, or weight the four nearest cells of a curvilinear grid."""
    from scipy.spatial import KDTree

    points, wanted = source.points(), places.points()
    usable = np.flatnonzero(np.isfinite(points).all(1))
    count = min(4 if len(source.sizes) > 1 else 1, usable.size)
    tree = KDTree(points[usable])
    chord, nearest = tree.query(np.nan_to_num(wanted), k=range(1, count + 1))
    diagonal = 0.0
    if count > 1:
        some = tree.data[:: usable.size // 100 + 1]
        diagonal = np.sqrt(2) * np.median(tree.query(some, k=[2])[0])
    weights = ((chord[:, :1] + 1e-9) / (chord + 1e-9)) ** 2
    weights[weights < _AT_CENTRE] = 0

    def over_places(values: np.ndarray) -> xr.Variable:
        return xr.Variable(tuple(places.sizes), values.reshape(tuple(places.sizes.values())))

    pairs = zip(usable[nearest].T, weights.T, strict=True)
    corners = [Corner(over_places(cell), over_places(weight)) for cell, weight in pairs]
    distance = np.where(np.isfinite(wanted).all(1), sphere.arc(chord[:, 0]), np.nan)
    return _Sampling(corners, over_places(distance), diagonal)


def _warn_if_far(distance: np.ndarray, near: float, too_far: float) -> None:
    """Warn of the places that have no position, or are far from the background."""
    of_all = f"of {distance.size} places" if distance.size > 1 else "place"
    if unplaced := np.isnan(distance).sum():
        warn(f"{unplaced} {of_all} without a position get no background.")
    if far := (distance > near).sum():
        left_out = (distance > too_far).sum()
        fate = f" {left_out} beyond {too_far:.0f} km get none." if left_out else ""
        warn(
            f"The background is far away from {far} {of_all}: its nearest point is up to "
            f"{np.nanmax(distance):,.0f} km off.{fate} Check the signs of latitude and longitude, "
            "or use a source that covers them."
        )


class Stencil(NamedTuple):
    """The cells of a source that some places need, and how each place follows from them."""

    #: For each of the source's dimensions of space, the cells' indices along `CELL`.
    cells: dict[Hashable, xr.Variable]
    #: These number the cells along `CELL`. With none, the source is on the places already.
    corners: list[Corner]

    def to_places(self, values: xr.Variable) -> xr.Variable:
        """Interpolate from the cells to the places. Cells with NaN, as at sea, are skipped."""
        if not self.corners:
            return values
        total = weight = xr.Variable((), 0.0)
        for corner in self.corners:
            picked = values.isel({CELL: corner.cell}, missing_dims="ignore")
            total = picked.fillna(0) * corner.weight + total
            weight = picked.notnull() * corner.weight + weight
        return total / weight.where(weight > 0)


def select(source: Position, places: Position, resolution: float = 0) -> Stencil:
    """Find the cells that the places need. A place that is too far away will get NaN.

    If the source's points are the centres of cells, ``resolution`` is their side in degrees.
    """
    corners, distance, diagonal = (_bilinear if source.has_axes else _nearest)(source, places)
    diagonal = max(diagonal, np.sqrt(2) * resolution * _KM_PER_DEGREE)
    too_far = max(_TOO_FAR_KM, 2 * diagonal)
    _warn_if_far(distance.values, max(_NEAR_KM, diagonal), too_far)
    first, *others = (c._replace(weight=c.weight * (distance <= too_far)) for c in corners)
    corners = [first, *(corner for corner in others if corner.weight.any())]
    needed = np.unique([corner.cell.values for corner in corners])
    indices = np.unravel_index(needed, tuple(source.sizes.values())) if source.sizes else ()
    return Stencil(
        {dim: xr.Variable(CELL, index) for dim, index in zip(source.sizes, indices, strict=True)},
        [c._replace(cell=c.cell.copy(data=np.searchsorted(needed, c.cell))) for c in corners],
    )
