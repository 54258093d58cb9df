"""Before a job, judge each station's values as a whole, and warn of those that cannot be right.

This module sums the values. `inputs.plausibility` holds the limits and the wording.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from xsolar import errors
from xsolar.advice import joined
from xsolar.engine import lazy_warnings
from xsolar.engine.jobs import Arrays, Reduction, Slab, cell_shape, tile_cells
from xsolar.engine.sampling import Sampler
from xsolar.engine.spec import JobSpec
from xsolar.engine.tile import Tile
from xsolar.inputs import plausibility, screening
from xsolar.inputs.measurement import stated_units
from xsolar.inputs.plausibility import Tally
from xsolar.inputs.selection import Selection
from xsolar.numerics import kernels
from xsolar.numerics.samples import REJECTED

#: A large job is judged on a sample of at least about so many days.
_ENOUGH_DAYS = 60

#: The most days between two days of that sample.
_WIDEST_STRIDE = 61


def _tally(tile: Tile, role: str, stride: int) -> Tally:
    """Sum what is needed to judge one role, over the days of a tile, for each of its cells.

    ``stride`` is the number of days of the record that each day of the tile stands for.
    """
    raw, values, grade, base = tile.raw(role), tile[role], tile.grade([role]), tile.base(role)
    seen, rejected, limits = grade >= REJECTED, grade == REJECTED, screening.LIMITS[role]
    # The days of evidence in each step. A month's mean says more than one day, but less than its
    # thirty days. So does a sampled day that stands for those around it.
    days = np.sqrt(tile.spec.days.length * min(stride, 16))

    faults = seasons = [np.zeros(tile.shape[0])] * 4
    if rejected.any():
        low, high = rejected & (raw < limits.low), rejected & (raw > base + limits.high)
        total = np.where(rejected & np.isfinite(raw), raw, 0)
        faults = [x.sum(1) for x in (low, high, rejected & ~low & ~high, total)]
    if role in plausibility.EXTREMES and "latitude" in tile.spec.channels:
        latitude, (lowest, highest) = tile["latitude"], plausibility.EXTREMES[role]
        declination = tile["declination"] * np.sign(latitude)  # positive in the local summer
        seasonal = seen & (abs(latitude) >= plausibility.SEASONAL_LATITUDE)
        summer = seasonal & (declination > plausibility.SEASONAL_DECLINATION)
        winter = seasonal & (declination < -plausibility.SEASONAL_DECLINATION)
        clipped = np.fmin(np.fmax(raw, lowest), highest)
        seasons = [(season * x) @ days for season in (summer, winter) for x in (1.0, clipped)]
    positive = values > 0
    levels = [np.fmax(positive * x, 0) @ days for x in (1.0, values, base)]
    return Tally._make([seen.sum(1), *faults, *levels, *seasons])


class _Tallies(NamedTuple):
    #: Over (cell, role, field of `Tally`).
    tally: np.ndarray


@dataclass(frozen=True)
class _Tallying:
    """The `jobs.Pass` that tallies some roles, on days that lie ``stride`` days apart."""

    roles: Sequence[str]
    stride: int

    @property
    def outputs(self) -> dict[str, tuple[int, ...]]:
        return {"tally": (len(self.roles), len(Tally._fields))}

    def scan(self, sampler: Sampler, given: None) -> np.ndarray:
        tallies = [_tally(sampler.tile, role, self.stride) for role in self.roles]
        return np.array(tallies).transpose(2, 0, 1)

    def merge(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return first + second

    def conclude(self, sums: np.ndarray, given: None) -> _Tallies:
        return _Tallies(sums)


class Sample(NamedTuple):
    """The steps on which a record is judged."""

    #: Their values of `Timeline.number`.
    numbers: np.ndarray
    #: How many steps of the record each stands for.
    stride: int


class _Judged(NamedTuple):
    """A variable that is judged."""

    name: Hashable
    #: The units that it states, or None.
    units: str | None
    #: What tells it from other variables of its name: the name of its dask array, if it has one.
    identity: str


@dataclass(frozen=True)
class Audit:
    """Judges the channels of one job. In memory, `run` does all of it.

    On dask, each block gives its `tally`, and `warn_of_block` judges one or the sum of several.
    """

    #: The variable of each role that is judged.
    variables: Mapping[str, _Judged]
    #: The stations' names, if they lie along one dimension.
    labels: np.ndarray | None
    #: Whether the data are so large that only a sample of the days is judged.
    large: bool

    @classmethod
    def of(cls, selection: Selection, cells: Sequence[Hashable]) -> "Audit | None":
        """Prepare the audit of a job whose cells lie along these dimensions, if it needs one."""
        data, variables = selection.data, {}
        if errors.is_muted() or not (selection.settings.screen and selection.audited):
            return None
        for role in screening.LIMITS:
            if role in selection.measurements:
                name, values = data.variable_name(role), selection.variables[role]
                identity = values.data.name if values.chunks else str(name)
                variables[role] = _Judged(
                    name, stated_units(data.ds.variables[name], role), identity
                )
        if not variables:
            return None
        named = len(cells) == 1 and cells[0] in data.ds.indexes
        return cls(
            variables,
            labels=data.ds.indexes[cells[0]].to_numpy() if named else None,
            large=any(v.size >= kernels.LARGE / 25 for v in selection.variables.values()),
        )

    def sample(self, spec: JobSpec) -> Sample:
        """Choose the steps on which these steps are judged: all, unless the data are large."""
        steps, stride = np.arange(spec.size)[spec.interior], 1
        if self.large:
            stride = max(1, min(steps.size // _ENOUGH_DAYS, _WIDEST_STRIDE))
        if stride > 1:
            # Taking the same days of each year keeps the tables of geometry small.
            regular = steps[spec.first_day[steps] % stride == 1]
            steps = regular if 2 * regular.size > _ENOUGH_DAYS else steps[::stride]
        return Sample(spec.number[steps], stride)

    def tally(
        self, sample: Sample, spec: JobSpec, arrays: Arrays, *, parallel: bool = False
    ) -> np.ndarray:
        """Sum the arrays' steps that are in the sample, over (*cells, role, field of `Tally`).

        The sums of blocks of time add up.
        """
        steps = np.arange(spec.size)[spec.interior]
        steps = steps[np.isin(spec.number[steps], sample.numbers)]
        if not steps.size:
            return np.zeros((*cell_shape(arrays), len(self.variables), len(Tally._fields)))
        arrays = [array[..., steps] if array.shape[-1] > 1 else array for array in arrays]
        job = Reduction(
            [_Tallying(list(self.variables), sample.stride)],
            kept=len(cell_shape(arrays)),
            cells=tile_cells(steps.size * (3 * len(arrays) + 30)),
            pooled=1,
        )
        spec = replace(spec.at(steps), halo=0, for_sums=False)
        return job.run(spec, arrays, parallel=parallel)["tally"]

    def run(self, spec: JobSpec, arrays: Arrays) -> None:
        """Judge arrays that are in memory, and warn of all their faults at once."""
        tally = self.tally(self.sample(spec), spec, arrays, parallel=True)
        messages = self._messages(tally, (), excerpt=False)
        if messages:
            errors.warn(joined(" ", messages.values()))

    def warn_of_block(
        self, slab: Slab, tally: np.ndarray, computation: np.ndarray, *, excerpt: bool, partly: bool
    ) -> None:
        """Judge the tally of a dask block, and warn of each variable once in the computation.

        Parameters
        ----------
        slab
            Where the block's cells lie among all cells.
        tally
            Their sums, from `tally`.
        computation
            The value of `lazy_warnings.run_id`.
        excerpt
            Whether the sums cover only a part of the cells' records.
        partly
            Whether there are other blocks.
        """
        lazy_warnings.warn_once(computation, self._messages(tally, slab, excerpt), partly=partly)

    def _messages(self, tally: np.ndarray, slab: Slab, excerpt: bool) -> dict[str, str]:
        """Return the warning about each variable that has a fault, by the variable's identity."""
        tmax = self.variables.get(screening.ORDERED[1])
        messages: dict[str, str] = {}
        for i, (role, variable) in enumerate(self.variables.items()):
            subject = plausibility.Subject(
                role,
                variable.name,
                variable.units,
                partner=tmax.name if tmax else None,
                where=partial(self.where, slab),
            )
            if faults := plausibility.faults(subject, Tally(*tally[..., i, :].T), excerpt=excerpt):
                messages[f"{role}-{variable.identity}"] = joined(" ", faults)
        return messages

    def where(self, slab: Slab, stations: np.ndarray) -> str:
        """Name or count the cells of a slab that a mask marks, as in " at De Bilt, Eelde"."""
        if self.labels is not None:
            return f" at {errors.listing(self.labels[slab][stations], 5)}"
        return f" at {stations.sum()} of {stations.size} places" if stations.ndim else ""
