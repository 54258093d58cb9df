"""Mark the days on which sunshine, temperature or humidity is dead or stuck at one value."""

from collections.abc import Hashable
from functools import partial

import numpy as np
import xarray as xr

from xsolar import errors
from xsolar.engine import bridge, periods
from xsolar.inputs import dead_runs
from xsolar.inputs.selection import Data, Settings
from xsolar.results import labelling

_SUFFIX = "_stuck"


def names(result: xr.Dataset) -> list[Hashable]:
    """List those variables of a result that `marks` made."""
    return [role + _SUFFIX for role in dead_runs.ROLES if role + _SUFFIX in result.data_vars]


def _find(
    role: str, scale: float, offset: float, values: np.ndarray, h0: np.ndarray | None = None
) -> list[np.ndarray]:
    """Return a mask of the dead runs in records over (cell, day)."""
    h0_of_cells = None if h0 is None else h0.__getitem__
    mask = np.zeros(values.shape, bool)
    mask[dead_runs.find(role, values, h0_of_cells, scale=scale, offset=offset)] = True
    return [mask]


def marks(data: Data, settings: Settings) -> dict[str, xr.Variable]:
    """Make a boolean variable, such as ``sunshine_stuck``, for each input that can be stuck.

    Only daily values can be. Any other Dataset gives none.
    """
    variables = {}
    for role in dead_runs.ROLES:
        try:
            if data.time.step != "daily" or data.variable_name(role) is None:
                continue
            values, conversion = data.measurement(role)
        except errors.InputError:  # a job that needs this input says what is wrong with it
            continue
        if data.time.dim not in values.dims:
            continue
        inputs = [values]
        if role.startswith("sunshine") and data.has("h0"):
            with errors.muted():
                inputs.append(bridge.read(data.select(["h0"], settings, "The check"), "h0"))
        find = partial(_find, role, conversion.scale, conversion.offset)
        (mask,) = periods.each_record(find, inputs, data.time, [bool])
        meaning = f"{role} stuck at zero or at another value"
        variables[role + _SUFFIX] = labelling.with_attrs(mask, meaning)
    return variables
