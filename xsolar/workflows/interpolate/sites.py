"""Find the stations that are one site: twin instruments, and records that are listed twice.

They say no more about the land between the sites than one of them does. Counted apart, each would
be predicted from its twin when it is left out, and the error of interpolation would look too small.
"""

from typing import NamedTuple

import numpy as np
import scipy  # its subpackages load on first use

from xsolar.numerics import sphere

# Stations are twins within this share of the network's spacing, but always within the first of
# these distances in km, and never beyond the second or if their heights differ by more metres.
_TWIN_SHARE, _TWIN_KM, _TWIN_METRES = 0.1, (0.05, 2.0), 100

# Stations with the very same values are copies within so many km, or the network's spacing if that
# is less. Two lists that round a position to a tenth of a degree can differ by nearly as much.
_COPY_KM = 15.0


class Sites(NamedTuple):
    """Stations sorted into sites."""

    #: For each station, the number of its site.
    site: np.ndarray
    #: For each site, the index of the station whose position it takes.
    first: np.ndarray

    def mean(self, values: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
        """Average values over (station, column) to (site, column), with weights over (station,)."""
        if len(self.first) == len(self.site):
            return values
        weights = np.ones(len(values)) if weights is None else weights
        sums = np.zeros((len(self.first), values.shape[1]))
        np.add.at(sums, self.site, weights[:, None] * values)
        return sums / np.bincount(self.site, weights)[:, None]


def find(places: np.ndarray, values: np.ndarray) -> Sites:
    """Sort stations into sites, which keep the stations' order.

    Each station joins the first of its twins and copies. So a dense network does not become one
    site by a chain of near neighbours.

    Parameters
    ----------
    places : (station, 3)
        Latitude and longitude in degrees, and elevation in metres. All are finite.
    values : (station, column)
        What is known of each station, such as its total or its coefficients.
    """
    leader = np.arange(len(places))
    if len(places) > 1:
        points = sphere.in_space(places, 0)[:, :3]
        spacing = np.sqrt(points.var(0).sum() / len(points))
        twin_km = np.clip(_TWIN_SHARE * spacing, *_TWIN_KM)
        search_km = max(twin_km, min(_COPY_KM, spacing))
        one, other = scipy.spatial.KDTree(points).query_pairs(search_km, output_type="ndarray").T
        is_twin = np.linalg.norm(points[one] - points[other], axis=1) <= twin_km
        is_twin &= abs(places[one, 2] - places[other, 2]) <= _TWIN_METRES
        same = is_twin | np.isclose(values[one], values[other], rtol=1e-6, atol=0).all(1)
        np.minimum.at(leader, other[same], one[same])
        # A station that others have joined stays with them.
        joined = np.unique(leader[leader != np.arange(len(places))])
        leader[joined] = joined
    first, site = np.unique(leader, return_inverse=True)
    return Sites(site, first)
