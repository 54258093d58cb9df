"""Which values screening leaves out, and why."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

from xsolar.advice import INSPECT, call
from xsolar.engine import bridge
from xsolar.engine.tile import Tile
from xsolar.errors import InputError, muted
from xsolar.inputs import screening
from xsolar.inputs.selection import Data
from xsolar.results import labelling
from xsolar.workflows.check import stuck_inputs


def _violations(rule: screening.Rule, tile: Tile) -> list[np.ndarray]:
    """Mark the values that break a rule, over (cell, day). Polar night breaks none.

    The upper limit is a margin above a base, which is H0 for radiation, the day length for
    sunshine, and otherwise 0.
    """
    if "swapped" in rule.sides:
        return [np.greater(*map(tile.raw, rule.roles))]
    (role,) = rule.roles
    values, base, limits = tile.raw(role), tile.base(role), screening.LIMITS[role]
    beyond = {"too_low": values < limits.low, "too_high": values > base + limits.high}
    broken = np.any([tile.full(beyond[side]) for side in rule.sides], axis=0)
    return [broken & ~(base <= limits.dark)]


def _dark(tile: Tile) -> list[np.ndarray]:
    """Mark polar night, over (cell, day)."""
    return [tile["h0"] == 0]


def flags(ds: xr.Dataset, *, geometry: str | None = None, month_rule: str = "mean") -> xr.Dataset:
    """Make a boolean variable for each rule of screening that applies to the Dataset."""
    data = Data(ds)
    rules = [rule for rule in screening.RULES if all(map(data.variable_name, rule.roles))]
    if not rules:
        raise InputError(
            "There is nothing to screen: no variable was recognised as a measurement. "
            + INSPECT
            + " to see the roles, and name yours with "
            + call("declare")
            + "."
        )
    settings = data.settings(geometry, month_rule, screen=True)
    data.warn_of_assumptions(dict.fromkeys(role for rule in rules for role in rule.roles))

    def flag(names: Sequence[str], function: Callable, meaning: str) -> xr.Variable:
        selection = replace(
            data.select(names, settings, "flags()"), audited=False, keeps_dead_runs=True
        )
        return labelling.with_attrs(bridge.transform(selection, function, [bool])[0], meaning)

    marks = {
        rule.name: flag(rule.roles, partial(_violations, rule), rule.meaning) for rule in rules
    }
    with muted():  # any warning about these inputs has been given above
        marks |= stuck_inputs.marks(data, settings)
    if data.has("h0"):
        marks["polar_night"] = flag(["h0"], _dark, "H0 of zero")
    return labelling.dataset(data.ds, marks)
