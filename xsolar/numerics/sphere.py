"""Distances, nearest neighbours and inverse-distance means on a spherical Earth.

Places become points in space, where a k-d tree finds the nearest ones with no special case for the
poles or the date line. The straight distance between two points is their *chord*.
"""

from typing import NamedTuple

import numpy as np

#: The Earth's mean radius.
EARTH_RADIUS_KM = 6371.0088

# A millimetre, in km, that is added to each distance. It gives a donor at the very place of a
# target a weight that is finite, and still outweighs all others.
_LEAST_DISTANCE_KM = 1e-6


class Weighting(NamedTuple):
    """The settings of `inverse_distance_mean`."""

    #: How many of the nearest donors take part.
    neighbours: int
    #: A donor's weight is its distance to the power of minus this.
    power: float
    #: How many metres of distance a metre of elevation counts for.
    height_factor: float
    #: In km along the ground. Donors that are farther away have no weight.
    max_distance: float


def in_space(places: np.ndarray, height_factor: float) -> np.ndarray:
    """Convert places to Cartesian points, with the elevation as a fourth coordinate.

    Parameters
    ----------
    places : (place, 3)
        Latitude and longitude in degrees, and elevation in metres.
    height_factor
        How many metres of distance a metre of elevation counts for.

    Returns
    -------
    (place, 4)
        In km: x, y and z on the sphere, and the elevation times ``height_factor``.
    """
    latitude, longitude = np.radians(places[:, 0]), np.radians(places[:, 1])
    from_axis, z = EARTH_RADIUS_KM * np.cos(latitude), EARTH_RADIUS_KM * np.sin(latitude)
    x, y = from_axis * np.cos(longitude), from_axis * np.sin(longitude)
    return np.column_stack([x, y, z, places[:, 2] * height_factor / 1000])


def arc(chord: np.ndarray) -> np.ndarray:
    """Convert a straight distance through the Earth to the great-circle distance, both in km."""
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chord / (2 * EARTH_RADIUS_KM), 1))


def inverse_distance_mean(
    values: np.ndarray,
    donors: np.ndarray,
    targets: np.ndarray,
    weighting: Weighting,
    leave_out: bool = False,
) -> tuple[np.ndarray, np.ndarray]:
    """Interpolate values from the donors to the targets by inverse distance weighting.

    The donors nearest along the ground take part. Each has the weight (d² + h²) ** (−power/2),
    where d is the great-circle distance and h the difference in elevation times the height factor.

    Parameters
    ----------
    values : (donor, column)
        A donor with NaN in any column, or in its position, is ignored.
    donors : (donor, 3)
    targets : (target, 3)
        Latitude and longitude in degrees, and elevation in metres.
    leave_out
        If True, the targets are the donors themselves, and each is estimated from the others.

    Returns
    -------
    means : (target, column)
        NaN where a target has no position, or no donor within the maximum distance.
    nearest_km : (target,)
        The great-circle distance to the nearest donor, even if that is beyond the maximum.
    """
    from scipy.spatial import KDTree

    means = np.full((len(targets), values.shape[1]), np.nan)
    nearest_km = np.full(len(targets), np.nan)
    donors = in_space(donors, weighting.height_factor)
    targets = in_space(targets, weighting.height_factor)
    usable = np.flatnonzero(np.isfinite(values).all(1) & np.isfinite(donors).all(1))
    placed = np.flatnonzero(np.isfinite(targets).all(1))
    if not usable.size or not placed.size:
        return means, nearest_km

    count = min(weighting.neighbours + 1 if leave_out else weighting.neighbours, usable.size)
    chord, index = KDTree(donors[usable, :3]).query(targets[placed, :3], k=range(1, count + 1))
    index, distance = usable[index], arc(chord)
    if leave_out:
        # One neighbour too many was fetched. Drop the target itself, or else the farthest.
        dropped = index == placed[:, None]
        dropped[~dropped.any(1), weighting.neighbours :] = True
        distance[dropped] = np.inf
    closest = distance.min(1)
    nearest_km[placed] = np.where(np.isfinite(closest), closest, np.nan)

    with_height = np.hypot(distance, donors[index, 3] - targets[placed, 3:]) + _LEAST_DISTANCE_KM
    within = np.isfinite(distance) & (distance <= weighting.max_distance)
    with np.errstate(invalid="ignore"):
        # Ratios to the least distance cannot overflow, whatever the power.
        closeness = with_height.min(1, keepdims=True) / with_height
        weights = np.where(within, closeness**weighting.power, 0)
        weights /= weights.sum(1, keepdims=True)
    means[placed] = sum(weights[:, k, None] * values[index[:, k]] for k in range(count))
    return means, nearest_km


def nearest_others(
    latitude: np.ndarray, longitude: np.ndarray, donors: np.ndarray, count: int, max_km: float
) -> tuple[np.ndarray, np.ndarray]:
    """Find each place's nearest neighbours among the other places.

    Parameters
    ----------
    latitude, longitude : (place,)
        In degrees. A place with NaN has no neighbours, and is nobody's neighbour.
    donors : (place,)
        True for the places that may serve as neighbours.
    count
        How many neighbours to find.
    max_km
        The longest chord to a neighbour.

    Returns
    -------
    index, distance : (place, count)
        The neighbours from the nearest on, and their great-circle distances in km. Where there are
        too few, the index is -1 and the distance is infinite.
    """
    from scipy.spatial import KDTree

    points = in_space(np.column_stack([latitude, longitude, np.zeros_like(latitude)]), 0)
    placed = np.isfinite(points).all(1)
    candidates = np.flatnonzero(placed & donors)
    chord, index = KDTree(points[candidates]).query(
        np.nan_to_num(points), k=count + 1, distance_upper_bound=max_km
    )
    # For a neighbour that it does not find, the tree gives the index after its last point.
    index = np.append(candidates, -1)[index]
    is_itself = index == np.arange(len(points))[:, None]
    chord[is_itself | ~placed[:, None]] = np.inf
    order = np.argsort(chord, axis=1, kind="stable")[:, :count]
    chord, index = np.take_along_axis(chord, order, 1), np.take_along_axis(index, order, 1)
    within = np.isfinite(chord)
    return np.where(within, index, -1), np.where(within, arc(chord), np.inf)
