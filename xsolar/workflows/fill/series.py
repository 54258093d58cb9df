"""A series that is being filled."""

from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from xsolar.errors import InputError

#: Codes of ``source``. The models' codes follow, from 1 on.
MISSING, MEASURED = -1, 0


class Series(NamedTuple):
    radiation: xr.Variable
    source: xr.Variable
    #: The lower and the upper bound, or nothing.
    bounds: Sequence[xr.Variable]
    #: The meanings of the sources from 1 on.
    names: Sequence[str]

    def overlaid(
        self, name: str, where: xr.Variable, estimate: xr.Variable, bounds: Sequence[xr.Variable]
    ) -> "Series":
        """The series with a further source, which takes these steps if it can estimate them."""
        takes, code = where & ~np.isnan(estimate), np.int8(len(self.names) + 1)
        return Series(
            xr.where(takes, estimate, self.radiation),
            xr.where(takes, code, self.source),
            [xr.where(takes, new, old) for new, old in zip(bounds, self.bounds, strict=True)],
            [*self.names, name],
        )

    def chunked(self, chunks: Mapping[Hashable, tuple[int, ...]]) -> "Series":
        radiation, source, *bounds = (
            variable.chunk(dict(chunks)) for variable in (self.radiation, self.source, *self.bounds)
        )
        return Series(radiation, source, bounds, self.names)


def nothing_to_fill_from() -> InputError:
    return InputError(
        "A complete series needs measured radiation, or sunshine, tmax and tmin, precipitation, "
        "humidity or cloud, or a fit. Print ds.solar to see what was recognised, and name the "
        "rest with ds.solar.declare()."
    )
