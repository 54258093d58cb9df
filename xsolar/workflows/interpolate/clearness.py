"""The map of one period's totals: the kriged clearness of the stations, times the H0 of each place.

Clearness is the total divided by the extraterrestrial radiation H0. Dividing takes out the change
with latitude, which is known exactly. Its logarithm is kriged, so errors are shares of the total.
"""

import calendar
import functools

import numpy as np

from xsolar.numerics import geometry
from xsolar.workflows.interpolate import sites
from xsolar.workflows.interpolate.kriging import Kriged, Surface, drift_slope
from xsolar.workflows.tilt import planes, sky
from xsolar.workflows.totals import total_uncertainty

#: Stands in place of a month's number for a total that covers all twelve months.
WHOLE_YEAR = 0

#: Stands in place of an azimuth for a plane that faces the equator.
TO_THE_EQUATOR = -1.0

# Twilight and a sensor's offset come to about so many MJ m-2 d-1, which H0 does not explain.
_TWILIGHT = 0.03


# The clearness, corrected for air mass, for which a tilted plane's change with latitude is taken.
_USUAL_CLEARNESS = 0.55


@functools.cache
def _h0_table() -> tuple[np.ndarray, np.ndarray]:
    """Return latitudes, and the mean H0 over (the year and then each month, latitude)."""
    latitudes = np.linspace(-90, 90, 1801)
    length = np.array([calendar.monthrange(2001, month)[1] for month in range(1, 13)])
    orbit = geometry.Orbit("duffie_beckman", length.cumsum() - length + 1, length, 1)
    months = geometry.Sun(orbit, latitudes).h0[:, orbit.lookup].T
    return latitudes, np.vstack([length @ months / length.sum(), months])


def mean_h0(month: int, latitude: np.ndarray) -> np.ndarray:
    """Return the mean H0 in MJ m-2 d-1 of a month from 1 to 12, or of the `WHOLE_YEAR`."""
    latitudes, table = _h0_table()
    return np.interp(latitude, latitudes, table[month])


@functools.lru_cache(maxsize=16)
def _plane_table(tilt: float, azimuth: float, albedo: float) -> np.ndarray:
    """Return `_h0_table`'s H0 times a plane's gain under a usual sky."""
    latitudes, h0 = _h0_table()
    length = np.array([calendar.monthrange(2001, month)[1] for month in range(1, 13)])
    path = planes.SunPath(latitudes, length.cumsum() - length + 1, length, 1)
    facing = planes.towards_equator(latitudes) if azimuth == TO_THE_EQUATOR else np.full(1, azimuth)
    sun = path.height()
    shares = sky.split(_USUAL_CLEARNESS * sun.usual_clearness, np.array(np.nan), sun, sky.MONTHLY)
    ratios = path.ratios(np.array(tilt), facing[:, None])
    gain = planes.gain(shares, ratios, np.array(tilt), np.array(albedo))
    months = h0[1:] * gain.T
    return np.vstack([length @ months / length.sum(), months])


class ClearnessMap:
    """One period's totals at any place.

    Only the change of H0 with latitude matters, so the totals may have any units and calendar.

    Parameters
    ----------
    month
        The calendar month that the totals cover, or `WHOLE_YEAR`.
    plane
        The tilt, azimuth and albedo. On a tilted plane, H0 is multiplied by its usual gain.
    total, error
        The stations' totals and their standard errors. A station is not used if either is NaN,
        or if the sun does not rise there.
    *position
        The stations' latitude and longitude in degrees, and elevation in metres.
    drift : (*stations, 13)
        The logarithm of a background's clearness, for the year and then each month. What is kriged
        is then the departure from its pattern.
    """

    def __init__(
        self,
        month: int,
        plane: tuple[float, float, float],
        total: np.ndarray,
        error: np.ndarray,
        *position: np.ndarray,
        drift: np.ndarray | None = None,
    ) -> None:
        self._month, self._slope, self._usual_drift = month, 0.0, 0.0
        latitudes, table = _h0_table()
        row = (_plane_table(*plane) if plane[0] else table)[month]
        self._h0_table = latitudes, row
        total, error = np.ravel(total), np.ravel(error)
        places = np.column_stack([np.ravel(axis) for axis in position])
        h0 = np.interp(places[:, 0], *self._h0_table)
        self._used = used = np.isfinite(total + error + places.sum(1)) & (total > 0) & (h0 > 0)
        self._surface = None
        if used.any():
            total, error, h0, places = total[used], error[used], h0[used], places[used]
            self._sites = sites.find(places, total[:, None])
            h0 = h0[self._sites.first][self._sites.site]
            errors = np.hypot(error / total, _TWILIGHT / h0)
            # Twins share their errors, so a site's error is their mean and does not shrink.
            columns = self._sites.mean(np.column_stack([np.log(total / h0), errors]), errors**-2)
            places, (values, errors) = places[self._sites.first], columns.T
            if drift is not None:
                known = drift[..., month].ravel()[used][self._sites.first]
                if np.isfinite(known).any():
                    self._usual_drift = np.nanmean(known)
                    self._slope = drift_slope(places, values, errors, self._centred(known))
                    values = values - self._slope * self._centred(known)
            self._surface = Surface(places, values, errors)

    def _centred(self, drift: np.ndarray) -> np.ndarray:
        """Return a drift less its mean at the stations. A place that has none gets that mean."""
        return np.nan_to_num(drift - self._usual_drift)

    def at(
        self,
        places: np.ndarray,
        drift: np.ndarray | None = None,
        *,
        level: float,
        max_km: float,
        leave_out: bool,
    ) -> np.ndarray:
        """Evaluate the map.

        Parameters
        ----------
        places : (place, 3)
            Latitude and longitude in degrees, and elevation in metres.
        drift : (place, 13)
            The background at the places, if the map was made with one.
        level
            The probability of the interval.
        max_km
            A place that is farther from every station gets NaN.
        leave_out
            If True, the places are the stations, and each is mapped from the other sites.

        Returns
        -------
        (4, place)
            The total, its lower and upper bound, and the km to the nearest station.
        """
        kriged = np.full((len(Kriged._fields), len(places)), np.nan)
        placed = np.isfinite(places).all(1)
        if self._surface is not None:
            wanted = placed & ~self._used if leave_out else placed
            kriged[:, wanted] = self._surface.at(places[wanted])
            if leave_out:
                kriged[:, self._used] = np.array(self._surface.left_out())[:, self._sites.site]
        value, error, distance = kriged
        if drift is not None:
            value = value + self._slope * self._centred(drift[:, self._month])
        h0, half = (
            np.interp(places[:, 0], *self._h0_table),
            total_uncertainty.quantile(level) * error,
        )
        totals = h0 * np.exp([value, value - half, value + half])
        totals[:, placed & (h0 == 0)] = 0
        totals[:, distance > max_km] = np.nan
        return np.vstack([totals, distance])
