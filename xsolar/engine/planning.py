"""Turn the user's ``dim``, ``by`` and ``cv`` into a plan of what a reduction sums over."""

from collections.abc import Hashable, Iterable

import numpy as np

from xsolar.advice import Choice, option
from xsolar.engine.bridge import Plan, all_sizes
from xsolar.errors import InputError, check_choice, unknown
from xsolar.inputs.selection import Selection
from xsolar.inputs.time.time_axis import GROUPINGS, Groups, TimeAxis

#: One dimension, several, ``...`` for all, or None for time.
Dims = Hashable | Iterable[Hashable] | None

#: The ways of cross-validation: leave a year out, leave a step out, or test on the later half.
VALIDATIONS = ("year", "loo", "forward")

#: The most steps for leaving one out at a time. Each step is a fold with sums of its own.
_MOST_SINGLE_FOLDS = 1000

_YEAR, _LOO, _FORWARD = (option("cv", Choice(name)) for name in VALIDATIONS)


def grouped(selection: Selection, dim: Dims = None, by: str | None = None) -> Plan:
    """Plan a reduction over ``dim``, for each month, season or year alone if ``by`` says so.

    If ``dim`` leaves out time, each step is a group of its own.
    """
    time, dims = selection.data.time, all_sizes(selection.variables.values())
    dim = dims if dim is ... else dim
    reduced = [dim] if isinstance(dim, str) or not isinstance(dim, Iterable) else list(dim)
    reduced = [time.dim if name in (None, "time") else name for name in reduced]
    for name in reduced:
        if name not in dims:
            raise InputError(unknown("dimension", name, dims))
    if by is not None:
        check_choice("grouping", by, GROUPINGS)
        if time.dim not in reduced:
            raise InputError(
                option("by", by) + f" groups the time steps, so add {time.dim!r} to dim."
            )
        if by in dims and by != time.dim:
            raise InputError(
                f"The Dataset has a dimension {by!r} already. Rename it to use "
                + option("by", by)
                + "."
            )
    pooled = tuple(name for name in dims if name in reduced and name != time.dim)
    return Plan(pooled, time.groups(by if time.dim in reduced else time.dim))


def _halves(time: TimeAxis) -> Groups:
    """Group the steps into the earlier and the later half of the record."""
    if time.step == "climatology" or time.size < 2:
        raise InputError(_FORWARD + " needs an earlier and a later period. Use " + _LOO + ".")
    later = np.argsort(time.index.argsort()) >= time.size / 2
    return Groups("half", ["earlier", "later"], later.astype(int))


def validated(selection: Selection, dim: Dims, cv: str | None) -> Plan:
    """Plan a reduction over ``dim`` whose groups are the folds of a cross-validation.

    ``cv`` is one of `VALIDATIONS`, or None for a single group with nothing held out.
    """
    time, plan = selection.data.time, grouped(selection, dim)
    if plan.groups.dim is not None:
        raise InputError(f"Models are compared over time, so add {time.dim!r} to dim.")
    if cv is None:
        return plan
    check_choice("cv", cv, VALIDATIONS)
    if cv == "forward":
        return Plan(plan.pooled, _halves(time), folds=True, unscored=1)
    if cv == "loo" and time.size > _MOST_SINGLE_FOLDS:
        raise InputError(
            _LOO
            + f" is for short tables, of up to {_MOST_SINGLE_FOLDS} steps, and this one has "
            + f"{time.size}. Use "
            + _YEAR
            + ", which also keeps neighbouring days out of the training."
        )
    if cv == "year" and (time.step == "climatology" or len(time.groups("year").labels) < 2):
        raise InputError(_YEAR + " needs two years or more. For a shorter record use " + _LOO + ".")
    return Plan(plan.pooled, time.groups("year" if cv == "year" else time.dim), folds=True)
