"""From the user's ``dim``, ``by`` and ``cv`` to what a reduction sums over."""

from collections.abc import Hashable, Iterable

import numpy as np

from xsolar.engine.bridge import Plan, all_sizes
from xsolar.errors import InputError, check_choice, unknown
from xsolar.inputs.selection import Selection
from xsolar.inputs.time.time_axis import GROUPINGS, Groups, TimeAxis

Dims = Hashable | Iterable[Hashable] | None

VALIDATIONS = ("year", "loo", "forward")

_MOST_SINGLE_FOLDS = 1000


def grouped(selection: Selection, dim: Dims = None, by: str | None = None) -> Plan:
    """Reduce ``dim``, for each month, season or year by itself if ``by`` says so."""
    time, dims = selection.data.time, all_sizes(selection.variables.values())
    dim = dims if dim is ... else dim
    named = [dim] if isinstance(dim, str) or not isinstance(dim, Iterable) else list(dim)
    named = [time.dim if name in (None, "time") else name for name in named]
    for name in named:
        if name not in dims:
            raise InputError(unknown("dimension", name, dims))
    if by is not None:
        check_choice("grouping", by, GROUPINGS)
        if time.dim not in named:
            raise InputError(f"by={by!r} groups the time steps, so add {time.dim!r} to dim.")
        if by in dims and by != time.dim:
            raise InputError(
                f"The Dataset has a dimension {by!r} already. Rename it to use by={by!r}."
            )
    pooled = tuple(name for name in dims if name in named and name != time.dim)
    return Plan(pooled, time.groups(by if time.dim in named else time.dim))


def _halves(time: TimeAxis) -> Groups:
    if time.step == "climatology" or time.size < 2:
        raise InputError('cv="forward" needs an earlier and a later period. Use cv="loo".')
    later = np.argsort(time.index.argsort()) >= time.size / 2
    return Groups("half", ["earlier", "later"], later.astype(int))


def validated(selection: Selection, dim: Dims, cv: str | None) -> Plan:
    """Reduce ``dim``, with the groups of steps that ``cv`` holds out in turn."""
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
            f'cv="loo" is for short tables, of up to {_MOST_SINGLE_FOLDS} steps, and this one has '
            f'{time.size}. Use cv="year", which also keeps neighbouring days out of the training.'
        )
    if cv == "year" and (time.step == "climatology" or len(time.groups("year").labels) < 2):
        raise InputError('cv="year" needs two years or more. For a shorter record use cv="loo".')
    return Plan(plan.pooled, time.groups("year" if cv == "year" else time.dim), folds=True)
