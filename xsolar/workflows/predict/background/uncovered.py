"""Let a fit that uses a background estimate the dates that the background does not cover.

On those dates the worldwide estimate stands in for the background, at the background's level. So
the fit's estimates keep their mean, and only their errors grow.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from xsolar import errors
from xsolar.catalogue import corrections, registry
from xsolar.catalogue.worldwide.model import MODEL as WORLDWIDE
from xsolar.engine import bridge
from xsolar.inputs.selection import Data
from xsolar.numerics.metrics import RADIATION_UNITS
from xsolar.results.fit_format import FitRecord
from xsolar.workflows.predict import worldwide
from xsolar.workflows.predict.background import use


class StandIn(NamedTuple):
    """A Dataset whose background has been completed."""

    data: Data
    #: The steps that were completed.
    steps: xr.Variable
    #: The Dataset and the model that gave their values.
    source: tuple[Data, FitRecord]

    def widen(self, bounds: Sequence[xr.Variable], level: float) -> list[xr.Variable]:
        """Give the completed steps an interval at least as wide as the worldwide model's."""
        data, record = self.source
        with errors.muted():
            (low, high), *_ = worldwide.apply(data, record, level, may_be_sparse=True)
            h0 = bridge.read(data.select(["h0"], record.settings, "h0"), "h0")
        lower, upper = bounds
        more = (((high - low) - (upper - lower)) / 2).clip(min=0).where(self.steps, 0)
        return [(lower - more).clip(min=0), np.minimum(upper + more, h0)]


def _assigned(data: Data, role: str, variable: xr.Variable, units: str) -> Data:
    """Return the Dataset with another variable in a role."""
    ds = data.ds.drop_vars([data.variable_name(role)], errors="ignore")
    return Data(ds.assign({role: (variable.dims, variable.data, {"units": units})}))


def stand_in(data: Data, record: FitRecord) -> StandIn | None:
    """Complete the background for a fit. Return None if that is not needed, or not possible."""
    if corrections.BACKGROUND.name not in record.model.terms:
        return None
    if not (use.roles_of(data) and registry.worldwide_input_set(data.has)):
        return None
    background = xr.Variable((), np.nan)
    if data.has("background"):
        selection = data.select(["background"], record.settings, "A background")
        background = bridge.read(selection, "background")
        if background.chunks is None and background.notnull().all():
            return None
    weighted = _assigned(data, "background_weight", xr.Variable((), 1.0), "1")
    source = weighted, FitRecord(WORLDWIDE, record.settings)
    with errors.muted():  # the fit's own estimate will warn of this weather
        (estimate,), coords, _ = worldwide.apply(*source, None, may_be_sparse=True)
    steps = background.isnull() & (coords["inputs"] & worldwide.BACKGROUND > 0)
    completed = estimate.where(steps, background)
    return StandIn(_assigned(data, "background", completed, RADIATION_UNITS), steps, source)
