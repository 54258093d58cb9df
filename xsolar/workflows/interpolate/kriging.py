"""Kriging (Gaussian process regression) on the sphere, from stations whose values are uncertain.

The field is the sum of a constant, a slope with height, a part whose correlation falls
exponentially with distance, and a nugget, which is what is peculiar to one site and its instrument.
The constants here suit the logarithm of clearness.

*Places* are rows of latitude, longitude and elevation. *Points* are the same places as rows of four
Cartesian coordinates in km, as `sphere.in_space` gives them.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy  # its subpackages load on first use

from xsolar.numerics import sphere

#: How many metres of distance a metre of height counts for.
HEIGHT_FACTOR = 200.0

# The standard deviations of the constant, and of the slope for each km of height, before any data.
_CONSTANT_SD, _SLOPE_SD = 1.0, 0.05

# Standard deviations of a satellite's clearness: of its own error from place to place, and of its
# true variation in a region that a single station says nothing about.
_DRIFT_ERROR, _DRIFT_SPREAD = 0.04, 0.06

# The standard deviation of the slope on that clearness, before any data.
_DRIFT_SLOPE_SD = 0.3

# A model errs alike at stations near each other, so many such stations do not average it away.
# This share of their errors' variance is carried to the map as it is. It is no part of the fitted
# covariance, where it could not be told from the field and would flatten the map.
_SHARED_ERROR = 0.8

# The likelihood is summed over compact groups of stations, and the variance at a place is found
# from the stations around it. So neither cost grows with the cube of a large network.
_GROUP_SIZE, _NEIGHBOURS = 250, 64

# So many stations from all over the network also count in every variance. Far from any station the
# trend decides it, and with the nearest stations alone it would jump wherever those change.
_ANCHORS = 32

# So many pairs of a place and a station are worked on at once, which keeps them in the cache.
_PAIRS_AT_ONCE = 2**17


class Variogram(NamedTuple):
    """The standard deviations of the correlated part and of the nugget, and the range in km."""

    spread: float
    nugget: float
    range_km: float

    def covariance(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Return the field's covariance between two sets of points, without the nugget."""
        correlated = self.spread**2 * np.exp(_distances(first, second) / -self.range_km)
        return correlated + _trend(first) @ _trend(second).T

    def variance(self, points: np.ndarray) -> np.ndarray:
        """Return the field's variance at each point, with the nugget."""
        return self.spread**2 + self.nugget**2 + np.square(_trend(points)).sum(1)


# The prior: a variogram typical of real networks, and the standard deviations of the logarithms of
# its three parameters. It matters only where the stations are too few to fit a variogram.
_PRIOR, _PRIOR_SD = Variogram(0.1, 0.03, 1000.0), np.array([0.7, 0.7, 1.0])


def _distances(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return the straight distances in km, over (first point, second point)."""
    return scipy.spatial.distance.cdist(first, second)


def _trend(points: np.ndarray) -> np.ndarray:
    """Return the constant and the height in km, each times its coefficient's prior deviation.

    The result T is over (point, 2), and T Tᵀ is the covariance that the trend adds to the field.
    """
    return np.column_stack(
        [np.full(len(points), _CONSTANT_SD), _SLOPE_SD * points[:, 3] / HEIGHT_FACTOR]
    )


class Observations(NamedTuple):
    """The stations' points, their values, and the standard errors of those values."""

    points: np.ndarray
    values: np.ndarray
    errors: np.ndarray

    def at(self, chosen: np.ndarray) -> "Observations":
        """Return the stations with these indices."""
        return Observations(*(array[chosen] for array in self))

    def covariance(self, variogram: Variogram) -> np.ndarray:
        """Return the covariance of the values: the field's, the nugget and their own errors."""
        matrix = variogram.covariance(self.points, self.points)
        matrix[np.diag_indices_from(matrix)] += variogram.nugget**2 + self.errors**2
        return matrix

    def groups(self) -> Iterator["Observations"]:
        """Halve the stations across their widest extent, until each group is small."""
        if len(self.values) <= _GROUP_SIZE:
            yield self
            return
        order = np.argsort(self.points[:, np.ptp(self.points, axis=0).argmax()], kind="stable")
        for half in np.array_split(order, 2):
            yield from self.at(half).groups()


def fit_variogram(observed: Observations) -> Variogram:
    """Fit the variogram by maximum a posteriori, under a log-normal prior.

    The values must have a mean near 0. The likelihood is a composite one: it treats compact groups
    of stations as independent of each other.
    """
    prior, groups = np.log(_PRIOR), []
    for group in observed.groups():
        trend = _trend(group.points)
        fixed = trend @ trend.T + np.diag(group.errors**2)
        groups.append((_distances(group.points, group.points), fixed, group.values))

    def cost(logs: np.ndarray) -> tuple[float, np.ndarray]:
        """Return twice the negative log posterior of the parameters' logs, and its gradient."""
        spread, nugget, range_km = np.exp(logs)
        total, gradient = (
            np.square((logs - prior) / _PRIOR_SD).sum(),
            2 * (logs - prior) / _PRIOR_SD**2,
        )
        for distances, fixed, values in groups:
            correlated, unit = spread**2 * np.exp(distances / -range_km), np.eye(len(values))
            factor = scipy.linalg.cho_factor(correlated + fixed + nugget**2 * unit)
            inverse = scipy.linalg.cho_solve(factor, unit)
            weights = inverse @ values
            total += values @ weights + 2 * np.log(factor[0].diagonal()).sum()
            inverse -= np.outer(weights, weights)
            correlated *= inverse
            gradient += (
                2 * correlated.sum(),
                2 * nugget**2 * inverse.trace(),
                np.vdot(correlated, distances) / range_km,
            )
        return total, gradient

    bounds = np.column_stack([prior - 6 * _PRIOR_SD, prior + 4 * _PRIOR_SD])
    return Variogram(*np.exp(scipy.optimize.minimize(cost, prior, jac=True, bounds=bounds).x))


def _spread_out(points: np.ndarray, count: int) -> np.ndarray:
    """Return the indices of up to ``count`` points, each the farthest from those before it."""
    chosen, distance = [], np.linalg.norm(points - points.mean(0), axis=1)
    for _ in range(count):
        chosen.append(distance.argmax())
        distance = np.minimum(distance, np.linalg.norm(points - points[chosen[-1]], axis=1))
    return np.unique(chosen)


def drift_slope(
    places: np.ndarray, values: np.ndarray, errors: np.ndarray, drift: np.ndarray
) -> float:
    """Return the slope of the values on an external drift, by generalised least squares.

    The arguments are those of `Surface`, and the drift at each station. The slope has a normal
    prior. Its mean is the share of the drift's variance that is not the drift's own error, so in a
    region that is much the same everywhere the drift counts for little.
    """
    drift = drift - drift.mean()
    variance = (drift @ drift + _DRIFT_SPREAD**2) / drift.size
    mean = variance / (variance + _DRIFT_ERROR**2)
    rest = values - mean * drift
    observed = Observations(sphere.in_space(places, HEIGHT_FACTOR), rest - rest.mean(), errors)
    factor = scipy.linalg.cho_factor(observed.covariance(fit_variogram(observed)))
    weights = scipy.linalg.cho_solve(factor, drift)
    return float(mean + weights @ observed.values / (weights @ drift + _DRIFT_SLOPE_SD**-2))


class Kriged(NamedTuple):
    """At each place: the value, its standard error, and the km to the nearest station."""

    value: np.ndarray
    error: np.ndarray
    distance: np.ndarray


class Surface:
    """The field that is kriged from some stations, with a variogram fitted to them.

    Parameters
    ----------
    places : (station, 3)
        Latitude and longitude in degrees, and elevation in metres.
    values, errors : (station,)
        The values and their standard errors. All must be finite, like the places.
    """

    def __init__(self, places: np.ndarray, values: np.ndarray, errors: np.ndarray) -> None:
        self._centre = values.mean()
        self._observed = Observations(
            sphere.in_space(places, HEIGHT_FACTOR), values - self._centre, errors
        )
        self._tree = scipy.spatial.KDTree(self._observed.points[:, :3])
        self._anchors = _spread_out(self._observed.points, _ANCHORS)
        self.variogram = fit_variogram(self._observed)
        covariance = self._observed.covariance(self.variogram)
        # The stations' errors are kriged along with their values, in a second column.
        columns = np.column_stack([self._observed.values, errors])
        self._weights = scipy.linalg.cho_solve(scipy.linalg.cho_factor(covariance), columns)

    def _finish(self, kriged: np.ndarray, variance: np.ndarray, chord: np.ndarray) -> Kriged:
        """Add the mean back to the value, and the stations' shared error to the kriging variance.

        ``kriged`` is over (place, 2), with the centred value and the stations' standard error.
        ``chord`` is the straight distance in km to the nearest station.
        """
        value, shared = kriged.T
        error = np.sqrt(variance + _SHARED_ERROR * shared**2)
        return Kriged(self._centre + value, error, sphere.arc(chord))

    def at(self, places: np.ndarray) -> Kriged:
        """Krige onto places over (place, 3). No result depends on the other places."""
        points = sphere.in_space(places, HEIGHT_FACTOR)
        chord, nearest = self._tree.query(points[:, :3])
        kriged, variance = np.empty((len(points), 2)), np.empty(len(points))
        order = np.argsort(nearest, kind="stable")
        stations, starts = np.unique(nearest[order], return_index=True)
        for station, members in zip(stations, np.split(order, starts[1:]), strict=False):
            kriged[members], variance[members] = self._near_station(station, points[members])
        return self._finish(kriged, variance, chord)

    def _near_station(self, station: int, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Krige onto the points whose nearest station has this index.

        Returns
        -------
        kriged : (point, 2)
            The centred value and the stations' standard error, from all the stations.
        variance : (point,)
            The kriging variance, from the station's nearest `_NEIGHBOURS` and the anchors.
        """
        observed, (spread, _, range_km) = self._observed, self.variogram
        ranks = range(1, min(_NEIGHBOURS, len(observed.values)) + 1)
        near = self._tree.query(observed.points[station, :3], k=ranks)[1]
        near = np.union1d(near, self._anchors)
        whitening = scipy.linalg.inv(
            scipy.linalg.cholesky(observed.at(near).covariance(self.variogram))
        )
        trend, stations = _trend(points), _trend(observed.points)
        kriged, variance = trend @ (stations.T @ self._weights), self.variogram.variance(points)
        step = max(_PAIRS_AT_ONCE // len(observed.values), 1)
        for block in (slice(start, start + step) for start in range(0, len(points), step)):
            correlation = _distances(points[block], observed.points)
            np.exp(np.multiply(correlation, -1 / range_km, out=correlation), out=correlation)
            kriged[block] += spread**2 * (correlation @ self._weights)
            covariance = spread**2 * correlation[:, near] + trend[block] @ stations[near].T
            variance[block] -= np.square(covariance @ whitening).sum(1)
        return kriged, variance

    def left_out(self) -> Kriged:
        """Krige onto each station from all the others, under the variogram of all stations."""
        observed, variogram = self._observed, self.variogram
        if len(observed.values) < 2:
            return Kriged(*np.full((3, 1), np.nan))
        inverse = scipy.linalg.inv(observed.covariance(variogram))
        field = variogram.covariance(observed.points, observed.points)
        # Taking a station out changes the inverse by one outer product.
        shares = inverse @ field
        diagonal, precision = shares.diagonal(), inverse.diagonal()
        kriged = field @ self._weights - (diagonal / precision)[:, None] * self._weights
        variance = (
            variogram.variance(observed.points) - (field * shares).sum(0) + diagonal**2 / precision
        )
        chord = self._tree.query(observed.points[:, :3], k=2)[0][:, 1]
        return self._finish(kriged, variance, chord)
