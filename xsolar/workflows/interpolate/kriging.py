"""One period's totals at any place: the kriged clearness of the stations, times the H0 there."""

import calendar
import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy  # its subpackages load on first use

from xsolar.numerics import geometry, sphere
from xsolar.workflows.totals import total_uncertainty

# Kriging on the sphere, of the logarithm of clearness at stations whose values are uncertain.
#
# The field is a constant, a slope with height, a part whose correlation falls exponentially with
# distance, and a nugget: what is peculiar to one site and its instrument. Places are rows of
# latitude, longitude and elevation.


#: How many metres of distance a metre of height counts for.
HEIGHT_FACTOR = 200.0

# The standard deviations of the constant, and of the slope for each km of height, before any data.
_CONSTANT, _SLOPE = 1.0, 0.05

# A model errs alike at stations near each other, so many such stations do not average it away.
# This share of their errors' variance is carried to the map as it is. It is no part of the fitted
# covariance, where it could not be told from the field and would flatten the map.
_SHARED_ERROR = 0.8

# The likelihood is summed over compact groups of stations, and the variance at a place is found
# from the stations around it. So neither cost grows with the cube of a large network.
_GROUP, _AROUND = 250, 64

# So many pairs of a place and a station are worked on at once, which keeps them in the cache.
_PAIRS = 2**17


class Variogram(NamedTuple):
    """The standard deviations of the correlated part and of the nugget, and the range in km."""

    spread: float
    nugget: float
    range: float

    def covariance(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Of the field at two sets of points, without the nugget."""
        correlated = self.spread**2 * np.exp(_apart(first, second) / -self.range)
        return correlated + _trend(first) @ _trend(second).T

    def variance(self, points: np.ndarray) -> np.ndarray:
        """Of the field at each point, with the nugget."""
        return self.spread**2 + self.nugget**2 + np.square(_trend(points)).sum(1)


# What real networks have, and the standard deviations of its logarithms. It decides only where
# the stations are too few to tell.
_USUAL, _DOUBT = Variogram(0.1, 0.03, 1000.0), np.array([0.7, 0.7, 1.0])


def _apart(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return scipy.spatial.distance.cdist(first, second)


def _trend(points: np.ndarray) -> np.ndarray:
    return np.column_stack([np.full(len(points), _CONSTANT), _SLOPE * points[:, 3] / HEIGHT_FACTOR])


class Sample(NamedTuple):
    """Stations as `sphere.in_space`, with their values and the standard errors of those."""

    points: np.ndarray
    values: np.ndarray
    errors: np.ndarray

    def at(self, chosen: np.ndarray) -> "Sample":
        return Sample(*(array[chosen] for array in self))

    def covariance(self, variogram: Variogram) -> np.ndarray:
        """Of the stations' values."""
        matrix = variogram.covariance(self.points, self.points)
        matrix[np.diag_indices_from(matrix)] += variogram.nugget**2 + self.errors**2
        return matrix

    def groups(self) -> Iterator["Sample"]:
        """Halve the stations across their widest extent, until each group is small."""
        if len(self.values) <= _GROUP:
            yield self
            return
        order = np.argsort(self.points[:, np.ptp(self.points, axis=0).argmax()], kind="stable")
        for half in np.array_split(order, 2):
            yield from self.at(half).groups()


def fit_variogram(sample: Sample) -> Variogram:
    """The most probable variogram, given the values and what is usual."""
    usual, groups = np.log(_USUAL), []
    for group in sample.groups():
        trend = _trend(group.points)
        fixed = trend @ trend.T + np.diag(group.errors**2)
        groups.append((_apart(group.points, group.points), fixed, group.values))

    def cost(logs: np.ndarray) -> tuple[float, np.ndarray]:
        """Twice the negative logarithm of the probability, and its gradient."""
        spread, nugget, range_km = np.exp(logs)
        total, gradient = np.square((logs - usual) / _DOUBT).sum(), 2 * (logs - usual) / _DOUBT**2
        for apart, fixed, values in groups:
            correlated, unit = spread**2 * np.exp(apart / -range_km), np.eye(len(values))
            factor = scipy.linalg.cho_factor(correlated + fixed + nugget**2 * unit)
            inverse = scipy.linalg.cho_solve(factor, unit)
            weights = inverse @ values
            total += values @ weights + 2 * np.log(factor[0].diagonal()).sum()
            inverse -= np.outer(weights, weights)
            correlated *= inverse
            gradient += (
                2 * correlated.sum(),
                2 * nugget**2 * inverse.trace(),
                np.vdot(correlated, apart) / range_km,
            )
        return total, gradient

    bounds = np.column_stack([usual - 6 * _DOUBT, usual + 4 * _DOUBT])
    return Variogram(*np.exp(scipy.optimize.minimize(cost, usual, jac=True, bounds=bounds).x))


class Prediction(NamedTuple):
    """At each place: the value, its standard error, and the km to the nearest station."""

    value: np.ndarray
    error: np.ndarray
    distance: np.ndarray


class Surface:
    """The field that some stations imply. All places, values and errors must be finite."""

    def __init__(self, places: np.ndarray, values: np.ndarray, errors: np.ndarray) -> None:
        self._centre = values.mean()
        self._sample = Sample(sphere.in_space(places, HEIGHT_FACTOR), values - self._centre, errors)
        self._tree = scipy.spatial.KDTree(self._sample.points[:, :3])
        self.variogram = fit_variogram(self._sample)
        covariance = self._sample.covariance(self.variogram)
        # The stations' errors are kriged along with their values, in a second column.
        columns = np.column_stack([self._sample.values, errors])
        self._weights = scipy.linalg.cho_solve(scipy.linalg.cho_factor(covariance), columns)

    def _prediction(
        self, kriged: np.ndarray, variance: np.ndarray, chord: np.ndarray
    ) -> Prediction:
        value, shared = kriged.T
        error = np.sqrt(variance + _SHARED_ERROR * shared**2)
        return Prediction(self._centre + value, error, sphere.arc(chord))

    def at(self, places: np.ndarray) -> Prediction:
        """The prediction at each place, which does not depend on the other places."""
        points = sphere.in_space(places, HEIGHT_FACTOR)
        chord, nearest = self._tree.query(points[:, :3])
        kriged, variance = np.empty((len(points), 2)), np.empty(len(points))
        order = np.argsort(nearest, kind="stable")
        stations, starts = np.unique(nearest[order], return_index=True)
        for station, served in zip(stations, np.split(order, starts[1:]), strict=False):
            kriged[served], variance[served] = self._around(station, points[served])
        return self._prediction(kriged, variance, chord)

    def _around(self, station: int, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The kriged columns and the variance, at points whose nearest station this is."""
        sample, (spread, _, range_km) = self._sample, self.variogram
        ranks = range(1, min(_AROUND, len(sample.values)) + 1)
        near = self._tree.query(sample.points[station, :3], k=ranks)[1]
        whitening = scipy.linalg.inv(
            scipy.linalg.cholesky(sample.at(near).covariance(self.variogram))
        )
        trend, stations = _trend(points), _trend(sample.points)
        kriged, variance = trend @ (stations.T @ self._weights), self.variogram.variance(points)
        step = max(_PAIRS // len(sample.values), 1)
        for block in (slice(start, start + step) for start in range(0, len(points), step)):
            correlation = _apart(points[block], sample.points)
            np.exp(np.multiply(correlation, -1 / range_km, out=correlation), out=correlation)
            kriged[block] += spread**2 * (correlation @ self._weights)
            covariance = spread**2 * correlation[:, near] + trend[block] @ stations[near].T
            variance[block] -= np.square(covariance @ whitening).sum(1)
        return kriged, variance

    def left_out(self) -> Prediction:
        """The prediction at each station from all the others, under the same variogram."""
        sample, variogram = self._sample, self.variogram
        if len(sample.values) < 2:
            return Prediction(*np.full((3, 1), np.nan))
        inverse = scipy.linalg.inv(sample.covariance(variogram))
        field = variogram.covariance(sample.points, sample.points)
        # Taking a station out changes the inverse by one outer product.
        shares = inverse @ field
        own, precision = shares.diagonal(), inverse.diagonal()
        kriged = field @ self._weights - (own / precision)[:, None] * self._weights
        variance = variogram.variance(sample.points) - (field * shares).sum(0) + own**2 / precision
        chord = self._tree.query(sample.points[:, :3], k=2)[0][:, 1]
        return self._prediction(kriged, variance, chord)


#: In place of a month's number.
WHOLE_YEAR = 0

# Twilight and a sensor's offset come to about so many MJ m-2 d-1, which H0 does not explain.
_TWILIGHT = 0.03


@functools.cache
def _h0_table() -> tuple[np.ndarray, np.ndarray]:
    """Latitudes, and at each the mean H0 of the year and then of the twelve months."""
    latitudes = np.linspace(-90, 90, 1801)
    length = np.array([calendar.monthrange(2001, month)[1] for month in range(1, 13)])
    orbit = geometry.Orbit("duffie_beckman", length.cumsum() - length + 1, length, 1)
    months = geometry.Sun(orbit, latitudes).h0[:, orbit.lookup].T
    return latitudes, np.vstack([length @ months / length.sum(), months])


class ClearnessMap:
    """Made from the stations' totals, their standard errors, and the three arrays of position."""

    def __init__(
        self, month: int, total: np.ndarray, error: np.ndarray, *position: np.ndarray
    ) -> None:
        self._month = month
        total, error = np.ravel(total), np.ravel(error)
        places = np.column_stack([np.ravel(axis) for axis in position])
        h0 = self._h0(places)
        self._used = used = np.isfinite(total + error + places.sum(1)) & (total > 0) & (h0 > 0)
        total, error, h0 = total[used], error[used], h0[used]
        errors = np.hypot(error / total, _TWILIGHT / h0)
        self._surface = Surface(places[used], np.log(total / h0), errors) if used.any() else None

    def _h0(self, places: np.ndarray) -> np.ndarray:
        """Only its change with latitude matters, so units and calendars need not agree with it."""
        latitudes, table = _h0_table()
        return np.interp(places[:, 0], latitudes, table[self._month])

    def at(self, places: np.ndarray, *, level: float, max_km: float, leave_out: bool) -> np.ndarray:
        """The total, its two bounds and the distance, over (result, place).

        With ``leave_out``, the places are the stations, and none counts for itself.
        """
        found = np.full((len(Prediction._fields), len(places)), np.nan)
        placed = np.isfinite(places).all(1)
        if self._surface is not None:
            wanted = placed & ~self._used if leave_out else placed
            found[:, wanted] = self._surface.at(places[wanted])
            if leave_out:
                found[:, self._used] = self._surface.left_out()
        value, error, distance = found
        h0, half = self._h0(places), total_uncertainty.quantile(level) * error
        totals = h0 * np.exp([value, value - half, value + half])
        totals[:, placed & (h0 == 0)] = 0
        totals[:, distance > max_km] = np.nan
        return np.vstack([totals, distance])
