"""Mark the days on which sunshine, temperature or humidity is dead or stuck at one value.

The engine blanks those days in every job that screens. They are the values that it takes away.
"""

from collections.abc import Hashable
from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

from xsolar.engine import bridge
from xsolar.engine.tile import Tile
from xsolar.errors import InputError
from xsolar.inputs import dead_runs
from xsolar.inputs.selection import Data, Settings
from xsolar.results import labelling

_SUFFIX = "_stuck"


def names(result: xr.Dataset) -> list[Hashable]:
    """List those variables of a result that `marks` made."""
    return [role + _SUFFIX for role in dead_runs.ROLES if role + _SUFFIX in result.data_vars]


def _is_missing(role: str, tile: Tile) -> list[np.ndarray]:
    """Mark, over (cell, day), the values that are missing once dead runs have been blanked."""
    return [np.isnan(tile.raw(role))]


def marks(data: Data, settings: Settings) -> dict[str, xr.Variable]:
    """Make a boolean variable, such as ``sunshine_stuck``, for each input that can be stuck.

    Only daily values can be. Any other Dataset gives none.
    """
    variables = {}
    for role in dead_runs.ROLES:
        try:
            if data.time.step != "daily" or data.variable_name(role) is None:
                continue
            selection = replace(data.select([role], settings, "flags()"), audited=False)
        except InputError:  # a job that needs this input says what is wrong with it
            continue
        (missing,) = bridge.transform(selection, partial(_is_missing, role), [bool])
        mask = missing & selection.variables[role].notnull()
        meaning = f"{role} stuck at zero or at another value"
        variables[role + _SUFFIX] = labelling.with_attrs(mask, meaning)
    return variables
