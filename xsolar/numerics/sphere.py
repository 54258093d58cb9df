"""Nearest places, and inverse-distance means, on the sphere."""

from typing import NamedTuple

import numpy as np

EARTH_RADIUS_KM = 6371.0088


class Weighting(NamedTuple):
    """``height_factor`` is how many metres of distance a metre of elevation counts for."""

    neighbours: int
    power: float
    height_factor: float
    max_distance: float


def in_space(places: np.ndarray, height_factor: float) -> np.ndarray:
    """From (latitude, longitude, elevation) to km in space, with elevation as a fourth axis."""
    latitude, longitude = np.radians(places[:, 0]), np.radians(places[:, 1])
    ring, axis = EARTH_RADIUS_KM * np.cos(latitude), EARTH_RADIUS_KM * np.sin(latitude)
    height = places[:, 2] * height_factor / 1000
    return np.column_stack([ring * np.cos(longitude), ring * np.sin(longitude), axis, height])


def arc(chord: np.ndarray) -> np.ndarray:
    """From the straight distance between two points to that along the ground."""
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chord / (2 * EARTH_RADIUS_KM), 1))


def inverse_distance_mean(
    values: np.ndarray,
    donors: np.ndarray,
    targets: np.ndarray,
    weighting: Weighting,
    leave_out: bool = False,
) -> tuple[np.ndarray, np.ndarray]:
    """Average ``values`` (donor, column) at the targets, and give the nearest donor's distance.

    Places are rows of latitude, longitude and elevation. The donors nearest on the ground take
    part, and elevation then lowers the weight of each. Donors with any NaN are ignored. With
    ``leave_out``, the targets are the donors, and none counts for itself.
    """
    from scipy.spatial import KDTree

    means, nearest = np.full((len(targets), values.shape[1]), np.nan), np.full(len(targets), np.nan)
    donors, targets = (in_space(places, weighting.height_factor) for places in (donors, targets))
    good = np.flatnonzero(np.isfinite(values).all(1) & np.isfinite(donors).all(1))
    placed = np.flatnonzero(np.isfinite(targets).all(1))
    if not good.size or not placed.size:
        return means, nearest

    count = min(weighting.neighbours + leave_out, good.size)
    chord, found = KDTree(donors[good, :3]).query(targets[placed, :3], k=range(1, count + 1))
    found, distance = good[found], arc(chord)
    if leave_out:
        own = found == placed[:, None]
        own[~own.any(1), weighting.neighbours :] = True
        distance[own] = np.inf
    closest = distance.min(1)
    nearest[placed] = np.where(np.isfinite(closest), closest, np.nan)

    # A millimetre more keeps the weight of a donor at the very place finite, and overwhelming.
    apart = np.hypot(distance, donors[found, 3] - targets[placed, 3:]) + 1e-6
    within = np.isfinite(distance) & (distance <= weighting.max_distance)
    with np.errstate(invalid="ignore"):
        weights = np.where(within, (apart.min(1, keepdims=True) / apart) ** weighting.power, 0)
        weights /= weights.sum(1, keepdims=True)
    means[placed] = sum(weights[:, k, None] * values[found[:, k]] for k in range(count))
    return means, nearest


def nearest_others(
    latitude: np.ndarray, longitude: np.ndarray, donors: np.ndarray, count: int, max_km: float
) -> tuple[np.ndarray, np.ndarray]:
    """Over (place, count), the nearest other places among the ``donors``, and their distances.

    Where there are too few within ``max_km`` km, the index is -1 and the distance is infinite.
    """
    from scipy.spatial import KDTree

    points = in_space(np.column_stack([latitude, longitude, 0 * latitude]), 0)
    placed = np.isfinite(points).all(1)
    candidates = np.append(np.flatnonzero(placed & donors), -1)
    chord, found = KDTree(points[candidates[:-1]]).query(
        np.nan_to_num(points), k=count + 1, distance_upper_bound=max_km
    )
    found = candidates[found]
    chord[(found == np.arange(len(points))[:, None]) | ~placed[:, None]] = np.inf
    order = np.argsort(chord, axis=1, kind="stable")[:, :count]
    chord, found = (np.take_along_axis(x, order, axis=1) for x in (chord, found))
    within = np.isfinite(chord)
    return np.where(within, found, -1), np.where(within, arc(chord), np.inf)
