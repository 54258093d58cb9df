"""Before a job, blank the days on which a logger was dead or stuck, and warn of them.

`inputs.dead_runs` says which days those are. This module runs that search over a job's arrays,
which are over (*cells, time) with their steps in order. The job then sees the days as missing.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from xsolar import errors
from xsolar.advice import call, joined
from xsolar.engine import lazy_warnings, threads
from xsolar.engine.audit import Audit
from xsolar.engine.jobs import Arrays, Slab, cell_shape, cut, slab_shape, slabs, tile_cells
from xsolar.engine.spec import JobSpec
from xsolar.engine.tile import ScreenedInputs, for_each_cell
from xsolar.inputs import dead_runs
from xsolar.inputs.selection import Selection

#: More cells than this are a model's grid, which has no loggers. Such a grid often comes in chunks
#: of a few days, and a search would have to hold three months of it in memory.
MOST_CELLS = 200_000

# The channels from which H0 is taken, best first.
_SOURCES_OF_H0 = ("h0", "latitude")


class Ends(NamedTuple):
    """The first and the last `dead_runs.HALO` steps of an array, over (*cells, step)."""

    head: np.ndarray
    tail: np.ndarray

    @classmethod
    def of(cls, array: np.ndarray) -> "Ends":
        """Take the ends of an array as views."""
        return cls(array[..., : dead_runs.HALO], array[..., -dead_runs.HALO :])


class Runs(NamedTuple):
    """What the search found in one role."""

    #: The dead values, as indices of the flattened cells and of the steps.
    cells: np.ndarray
    steps: np.ndarray
    #: Over (*cells,), whether the record holds one value from end to end, which is then kept.
    constant: np.ndarray


def blank(array: np.ndarray, runs: Runs) -> np.ndarray:
    """Return an array with NaN for its dead values. It is copied only if there are any."""
    if not runs.cells.size:
        return array
    shape = runs.constant.shape
    values = np.broadcast_to(array, (*shape, array.shape[-1]))
    values = values.astype(np.promote_types(array.dtype, np.float32), order="K")
    values[*(np.unravel_index(runs.cells, shape) if shape else ()), runs.steps] = np.nan
    return values


@dataclass(frozen=True)
class DeadDays:
    """Searches the channels of one job. In memory, `run` does all of it."""

    #: The roles that are searched, and then those that are only dead along with them.
    roles: tuple[str, ...]
    #: What names the variables and stations in a warning. Without it, nothing is said.
    audit: Audit | None

    @classmethod
    def of(cls, selection: Selection, cells: int, audit: Audit | None) -> "DeadDays | None":
        """Prepare the search for a job on so many cells, if it needs one."""
        time = selection.data.time
        if selection.keeps_dead_runs or not selection.settings.screen:
            return None
        if time.step != "daily" or time.size < dead_runs.SHORTEST or cells > MOST_CELLS:
            return None
        varying = [name for name, values in selection.variables.items() if time.dim in values.dims]
        roles = tuple(role for role in dead_runs.ROLES if role in varying)
        companions = tuple(role for role in dead_runs.COMPANIONS if role in varying)
        return cls(roles + companions, audit) if roles else None

    def describe(self, spec: JobSpec) -> JobSpec:
        """Describe what the search reads: the `roles`, and then the source of H0 if it has one."""
        source = [name for name in _SOURCES_OF_H0 if name in spec.channels][:1]
        return replace(
            spec,
            channels={name: spec.channels[name] for name in (*self.roles, *source)},
            # These would only make the searches of two jobs on the same arrays look different.
            names=(),
            sources={},
            group=np.zeros_like(spec.group),
            groups=1,
            halo=dead_runs.HALO,
            screen=False,
            for_sums=False,
        )

    def search(
        self,
        spec: JobSpec,
        pieces: Sequence[Arrays],
        record: Sequence[Ends],
        *,
        parallel: bool = False,
    ) -> dict[str, Runs]:
        """Find the dead values of each role, among the steps between the margins.

        Parameters
        ----------
        spec
            The result of `describe`, or a part of it.
        pieces
            For each of its channels, some arrays that follow each other in time and together hold
            its steps. Those of the margins come apart, so that a block need not be copied.
        record
            For each role, the ends of the whole record.
        """
        shape = cell_shape([parts[0] for parts in pieces])
        search = partial(_search_slab, spec, pieces, dict(zip(self.roles, record, strict=False)))
        results = list(threads.each(search, slabs(shape, tile_cells(spec.size)), parallel=parallel))
        runs = {}
        for role in self.roles:
            cells, steps, constant = zip(*(result[role] for result in results), strict=True)
            starts = np.cumsum([0, *map(len, constant)])
            runs[role] = Runs(
                np.concatenate([rows + start for rows, start in zip(cells, starts, strict=False)]),
                np.concatenate(steps),
                np.concatenate(constant).reshape(shape),
            )
        return runs

    def run(self, spec: JobSpec, arrays: Arrays) -> list[np.ndarray]:
        """Return arrays that are in memory without their dead values, and warn of those."""
        channels, spec = dict(zip(spec.channels, arrays, strict=True)), self.describe(spec)
        pieces = [[channels[name]] for name in spec.channels]
        record = [Ends.of(channels[role]) for role in self.roles]
        runs = self.search(spec, pieces, record, parallel=True)
        if messages := self._messages(runs, ()):
            errors.warn(joined(" ", messages.values()))
        return [blank(x, runs[name]) if name in runs else x for name, x in channels.items()]

    def warn_of_block(
        self, slab: Slab, runs: Mapping[str, Runs], computation: np.ndarray, *, partly: bool
    ) -> None:
        """Warn of the dead runs in one dask block, unless another block has done so already.

        ``slab`` is where the block's cells lie among all cells, and ``computation`` is the id of
        this computation. With ``partly``, the warning says that there are other blocks.
        """
        lazy_warnings.warn_once(computation, self._messages(runs, slab), partly=partly)

    def _messages(self, runs: Mapping[str, Runs], slab: Slab) -> dict[str, str]:
        """Return the warnings by topic: one of all dead runs, and one of each doubtful constant."""
        messages: dict[str, str] = {}
        if self.audit is None:
            return messages
        names = {role: repr(self.audit.variables[role].name) for role in runs}
        if affected := [role for role in runs if runs[role].cells.size]:
            places = np.zeros_like(runs[affected[0]].constant)
            places.flat[np.concatenate([runs[role].cells for role in affected])] = True
            counts = (f"{runs[role].cells.size} of {names[role]}" for role in affected)
            messages["dead"] = (
                f"One value repeats for weeks{self.audit.where(slab, places)}, as when a logger is "
                f"dead or stuck. These values are taken as missing: {errors.listing(counts)}. "
                "List the periods with " + call("check") + "."
            )
        for role, (_, _, constant) in runs.items():
            # A variable that is constant at every station was plainly meant to be.
            if constant.any() and not constant.all():
                messages[f"constant-{role}"] = (
                    f"{names[role]} starts and ends with weeks of one value"
                    f"{self.audit.where(slab, constant)}, which is used as it is. If that is a "
                    "stuck sensor or a code for missing values, set it to NaN."
                )
        return messages


class _Records:
    """The records of one slab's cells, from which a search takes the few that it needs.

    ``pieces`` holds, for each of ``spec.channels``, some arrays over (*cells, step) that follow
    each other in time. Here the slab's cells are counted from 0 along one axis.
    """

    def __init__(self, spec: JobSpec, pieces: Sequence[Arrays], slab: Slab) -> None:
        self.spec, self.slab, self.count = spec, slab, math.prod(slab_shape(slab))
        #: Each channel's pieces over (cell, step).
        self.pieces = {
            name: [self.flattened(part) for part in parts]
            for name, parts in zip(spec.channels, pieces, strict=True)
        }

    def flattened(self, array: np.ndarray) -> np.ndarray:
        """Return the slab's part of an array over (*cells, step) as (cell, step)."""
        return for_each_cell(cut(array, self.slab), self.count)

    def _joined(self, name: str, cells: np.ndarray) -> np.ndarray:
        return np.concatenate([part[cells] for part in self.pieces[name]], axis=1, dtype=float)

    def days(self, role: str, cells: np.ndarray) -> np.ndarray:
        """Return some cells' raw values over (cell, day), with NaN on absent dates."""
        values = self._joined(role, cells)[:, self.spec.step_of_day]
        values[:, self.spec.absent] = np.nan
        return values

    def h0(self, cells: np.ndarray) -> np.ndarray:
        """Return some cells' H0 over (cell, day), or zeros if no channel gives it."""
        source, conversion = [*self.spec.channels.items()][-1]
        if source not in _SOURCES_OF_H0:
            return np.zeros((cells.size, self.spec.days.size))
        spec = replace(self.spec, channels={source: conversion})
        return ScreenedInputs(spec, [self._joined(source, cells)], cells.size).clean("h0")


def _dead_by_itself(records: _Records, role: str, ends: Ends) -> tuple[np.ndarray, ...]:
    """Return the cells and the days of one role's dead values, and a mask of its constant cells."""
    constant = np.zeros(records.count, bool)
    cells = np.empty(0, int)
    if role in dead_runs.ROLES:
        cells = dead_runs.suspects(role, records.pieces[role], compiled=records.spec.compiled)
    if not cells.size:
        return cells, cells, constant
    values, (scale, offset, _) = records.days(role, cells), records.spec.channels[role]
    row, day = dead_runs.find(
        role, values, lambda rows: records.h0(cells[rows]), scale=scale, offset=offset
    )
    held = dead_runs.held_value(*(records.flattened(end)[cells] for end in ends))
    is_held = values[row, day] == held[row]
    constant[cells[row[is_held]]] = True
    return cells[row[~is_held]], day[~is_held], constant


def _search_slab(
    spec: JobSpec, pieces: Sequence[Arrays], ends: Mapping[str, Ends], slab: Slab
) -> dict[str, Runs]:
    """Find each role's dead values at the cells of one slab: its own runs, and then the outages.

    ``pieces`` holds each channel's arrays in the order of time, and ``ends`` the first and the last
    steps of each role's whole record.
    """
    records = _Records(spec, pieces, slab)
    alone = {role: _dead_by_itself(records, role, ends[role]) for role in ends}
    cells = np.unique(np.concatenate([dead_cells for dead_cells, _, _ in alone.values()]))
    if not cells.size:
        return {role: Runs(*nothing) for role, nothing in alone.items()}

    # From here on, arrays are over (cell that has a dead run, day).
    values = {role: records.days(role, cells) for role in ends}
    dead = {role: np.zeros(values[role].shape, bool) for role in ends}
    for role, (dead_cells, days, _) in alone.items():
        dead[role][np.searchsorted(cells, dead_cells), days] = True
    is_still = [dead_runs.is_still(values[role]) for role in ends]
    is_out = np.any(list(dead.values()), axis=0) & np.all(is_still, axis=0)
    runs = {}
    for role, (_, _, constant) in alone.items():
        marks = dead[role] | (is_out & np.isfinite(values[role]))
        row, step = np.nonzero(marks[:, spec.result_days])
        runs[role] = Runs(cells[row], step, constant)
    return runs
