"""A series that is being filled, with the source of each of its values."""

from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from xsolar.advice import NAME_THE_REST
from xsolar.errors import InputError

#: The codes of ``source`` for a step without a value, and for a measured one. Those of the
#: estimates follow, from 1 on.
MISSING, MEASURED = -1, 0


class Origin(NamedTuple):
    """One source of estimates, with what the uncertainty of a total needs to know of it."""

    #: Its word in the ``flag_meanings`` of the result.
    name: str
    #: Whether it was trained elsewhere, and so has a bias at this station.
    pretrained: bool = False
    #: Whether it is only the station's mean annual cycle, which knows nothing of the weather.
    annual_cycle: bool = False


class FilledSeries(NamedTuple):
    """Radiation in MJ m-2 d-1, on the Dataset's cells and steps."""

    radiation: xr.Variable
    #: `MISSING`, `MEASURED`, or 1 plus an index into ``origins``.
    source: xr.Variable
    #: The lower and the upper bound, or nothing if no interval was asked for.
    bounds: Sequence[xr.Variable]
    origins: Sequence[Origin]

    def overlay(
        self,
        origin: Origin,
        where: xr.Variable,
        estimate: xr.Variable,
        bounds: Sequence[xr.Variable],
    ) -> "FilledSeries":
        """Return the series with a further source, which takes the marked steps that it has."""
        taken, code = where & ~np.isnan(estimate), np.int8(len(self.origins) + 1)
        return FilledSeries(
            xr.where(taken, estimate, self.radiation),
            xr.where(taken, code, self.source),
            [xr.where(taken, new, old) for new, old in zip(bounds, self.bounds, strict=True)],
            [*self.origins, origin],
        )

    def chunk(self, chunks: Mapping[Hashable, tuple[int, ...]]) -> "FilledSeries":
        """Return the series with all its variables in these dask chunks."""
        radiation, source, *bounds = (
            variable.chunk(dict(chunks)) for variable in (self.radiation, self.source, *self.bounds)
        )
        return FilledSeries(radiation, source, bounds, self.origins)


class Residuals(NamedTuple):
    """How a station's measurements differ from its adaptive model on all its inputs.

    The interval of a total needs this. All are in MJ m-2 d-1, on the Dataset's cells and days.
    """

    estimate: xr.Variable
    #: The estimate less the measurement.
    residual: xr.Variable
    #: The distance between the bounds of the estimate's prediction interval.
    width: xr.Variable


def nothing_to_fill_from() -> InputError:
    """Return the error for a Dataset that has neither radiation nor any input of a model."""
    return InputError(
        "A complete series needs measured radiation, or sunshine, tmax and tmin, precipitation, "
        "humidity or cloud, or a fit. " + NAME_THE_REST
    )
