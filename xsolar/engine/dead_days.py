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

    #: The roles that are searched.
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
        return cls(roles, audit) if roles else None

    def describe(self, spec: JobSpec) -> JobSpec:
        """Describe what the search reads: the `roles`, and then the source of H0 if it has one."""
        source = [name for name in ("h0", "latitude") if name in spec.channels][:1]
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
        boxes = slabs(shape, tile_cells(spec.size))
        sources = pieces[len(self.roles) :]
        runs = {}
        for role, parts, ends in zip(self.roles, pieces, record, strict=False):
            search = partial(_search_slab, spec, role, [parts, *sources], ends)
            cells, steps, constant = zip(
                *threads.each(search, boxes, parallel=parallel), strict=True
            )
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
        self, slab: Slab, runs: Mapping[str, Runs], run: np.ndarray, *, partly: bool
    ) -> None:
        """Warn of a dask block's runs. `Audit.warn_of_block` explains the arguments."""
        lazy_warnings.warn_once(run, self._messages(runs, slab), partly=partly)

    def _messages(self, runs: Mapping[str, Runs], slab: Slab) -> dict[str, str]:
        """Return the warnings about each variable, by topic."""
        messages: dict[str, str] = {}
        if self.audit is None:
            return messages
        for role, (cells, _, constant) in runs.items():
            variable = self.audit.variables[role]
            if cells.size:
                dead = np.bincount(cells, minlength=constant.size).reshape(constant.shape) > 0
                messages[f"dead-{role}-{variable.identity}"] = (
                    f"{variable.name!r} repeats one value for weeks{self.audit.where(slab, dead)}, "
                    f"as a dead or stuck logger does. Those {cells.size} values are taken as "
                    "missing, and " + call("check") + " lists them."
                )
            # A variable that is constant at every station was plainly meant to be.
            if constant.any() and not constant.all():
                messages[f"constant-{role}-{variable.identity}"] = (
                    f"{variable.name!r} starts and ends with weeks of one value"
                    f"{self.audit.where(slab, constant)}, which is used as it is. If that is a "
                    "stuck sensor or a code for missing values, set it to NaN."
                )
        return messages


def _search_slab(
    spec: JobSpec, role: str, pieces: Sequence[Arrays], record: Ends, slab: Slab
) -> Runs:
    """Search one role at the cells of one slab, which the result counts from 0 along one axis.

    ``pieces`` holds the role's arrays, and then those of the source of H0 if ``spec`` has one.
    """
    count = math.prod(slab_shape(slab))

    def rows(array: np.ndarray, cells: np.ndarray | slice) -> np.ndarray:
        return for_each_cell(cut(array, slab), count)[cells]

    def series(parts: Arrays, cells: np.ndarray) -> np.ndarray:
        return np.concatenate([rows(part, cells) for part in parts], axis=1, dtype=float)

    def h0(some: np.ndarray) -> np.ndarray:
        *_, source = spec.channels.items()
        arrays = [series(pieces[1], suspects[some])]
        return ScreenedInputs(replace(spec, channels=dict([source])), arrays, some.size).clean("h0")

    constant = np.zeros(count, bool)
    tables = [rows(part, slice(None)) for part in pieces[0]]
    suspects = dead_runs.suspects(role, tables, compiled=spec.compiled)
    if not suspects.size:
        return Runs(suspects, suspects, constant)
    values = series(pieces[0], suspects)[:, spec.step_of_day]
    values[:, spec.absent] = np.nan
    scale, offset, _ = spec.channels[role]
    row, day = dead_runs.find(role, values, h0 if pieces[1:] else None, scale=scale, offset=offset)

    held = dead_runs.held_value(*(rows(end, suspects) for end in record))
    is_held = values[row, day] == held[row]
    constant[suspects[row[is_held]]] = True
    step = spec.step_of_day[day] - spec.margins[0]
    wanted = ~is_held & (step >= 0) & (step < spec.size - sum(spec.margins))
    return Runs(suspects[row[wanted]], step[wanted], constant)
