"""Mark the days on which sunshine, temperature or humidity is dead or stuck at one value.

The engine blanks those days in every job that screens. They are the values that it takes away.
"""

from collections.abc import Hashable, Sequence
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

# The companions are blanked only while the whole logger is out.
_ROLES = (*dead_runs.ROLES, *dead_runs.COMPANIONS)


def names(result: xr.Dataset) -> list[Hashable]:
    """List those variables of a result that `marks` made."""
    return [role + _SUFFIX for role in _ROLES if role + _SUFFIX in result.data_vars]


def _are_missing(roles: Sequence[str], tile: Tile) -> list[np.ndarray]:
    """Mark, over (cell, day), each role's values that are missing once dead runs are blanked."""
    return [np.isnan(tile.raw(role)) for role in roles]


def _is_usable(data: Data, settings: Settings, role: str) -> bool:
    """Tell whether a role has a variable that can be read."""
    try:
        return data.variable_name(role) is not None and bool(data.select([role], settings, role))
    except InputError:  # a job that needs this input says what is wrong with it
        return False


def marks(data: Data, settings: Settings) -> dict[str, xr.Variable]:
    """Make a boolean variable, such as ``sunshine_stuck``, for each input that can be stuck.

    Only daily values can be. The inputs are read together, since one can show that another is out.
    """
    roles = [role for role in _ROLES if _is_usable(data, settings, role)]
    if data.time.step != "daily" or set(roles).isdisjoint(dead_runs.ROLES):
        return {}
    selection = replace(data.select(roles, settings, "flags()"), audited=False)
    masks = bridge.transform(selection, partial(_are_missing, roles), [bool] * len(roles))
    return {
        role + _SUFFIX: labelling.with_attrs(
            missing & selection.variables[role].notnull(), f"{role} stuck at one value, or at zero"
        )
        for role, missing in zip(roles, masks, strict=True)
    }
