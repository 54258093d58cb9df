"""Bring a Dataset's background into the worldwide estimate."""

import numpy as np

from xsolar.catalogue.worldwide.blend import Background, Blend, Calendar
from xsolar.catalogue.worldwide.trained_model import ClearnessEstimate
from xsolar.engine.tile import Tile
from xsolar.inputs.selection import Data

#: The roles of a background, in the order of the fields of `Background`.
ROLES = ("background", "background_month", "background_level", "background_weight")


def roles_of(data: Data) -> list[str]:
    """Return the `ROLES` that a Dataset has, or none if it has a weight alone."""
    names = [role for role in ROLES if data.variable_name(role) is not None]
    return [] if names == ["background_weight"] else names


def is_on(tile: Tile) -> bool:
    """Tell whether a job reads a background. Its tiles must then hold whole records."""
    return any(role in tile.spec.channels for role in ROLES)


def compare(tile: Tile, estimate: ClearnessEstimate) -> Blend:
    """Set the estimate of all a tile's steps against its background."""
    step, month, level, weight = (tile[role] for role in ROLES)
    days = tile.spec.days
    length = np.ones_like(days.month) if tile.spec.daily else days.days_in_month
    background = Background(step, month, level, weight[:, :1].clip(0, 1))
    return Blend(estimate, tile.full(tile["h0"]), background, Calendar(days.month, length))


def attrs(data: Data) -> dict[str, str]:
    """Return the attributes in which a result names its background, and gives it credit."""
    if not (names := roles_of(data)):
        return {}
    name = data.variable_name(names[0])
    stated = data.ds[name].attrs
    credit = {key: stated[key] for key in ("acknowledgement",) if key in stated}
    return {"background": str(stated.get("source", name)), **credit}
