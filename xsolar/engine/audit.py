"""Before any job: tally each station's values, and warn of those that cannot be right."""

import sys
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from xsolar.advice import joined
from xsolar.engine.jobs import Arrays, Reduction, Slab, cell_shape, tile_cells
from xsolar.engine.sampling import Sampler
from xsolar.engine.spec import JobSpec
from xsolar.engine.tile import Tile
from xsolar.errors import SolarWarning, listing, warn
from xsolar.inputs import plausibility, screening
from xsolar.inputs.measurement import stated_units
from xsolar.inputs.plausibility import Tally
from xsolar.inputs.selection import Selection
from xsolar.numerics import kernels
from xsolar.numerics.samples import REJECTED

# A large job is judged on about so many of its days, which lie at most so far apart.
_ENOUGH_DAYS, _WIDEST_STRIDE = 60, 61


class _Found(NamedTuple):
    tally: np.ndarray


def _tally(tile: Tile, role: str, spacing: int) -> Tally:
    raw, values, grade, base = tile.raw(role), tile[role], tile.grade([role]), tile.base(role)
    seen, rejected, limits = grade >= REJECTED, grade == REJECTED, screening.LIMITS[role]
    # A month's mean says more than one day, but less than its thirty days. So does one day
    # of a sample that stands for those around it.
    days = np.sqrt(tile.spec.days.length * min(spacing, 16))
    faults = seasons = [np.zeros(tile.shape[0])] * 4
    if rejected.any():
        low, high = rejected & (raw < limits.low), rejected & (raw > base + limits.high)
        total = np.where(rejected & np.isfinite(raw), raw, 0)
        faults = [x.sum(1) for x in (low, high, rejected & ~low & ~high, total)]
    if role in plausibility.EXTREMES and "latitude" in tile.spec.channels:
        latitude, (lowest, highest) = tile["latitude"], plausibility.EXTREMES[role]
        height = tile["declination"] * np.sign(latitude)
        seasonal = seen & (abs(latitude) >= plausibility.SEASONAL_LATITUDE)
        bounded = np.fmin(np.fmax(raw, lowest), highest)
        halves = [seasonal & (s * height > plausibility.SEASONAL_DECLINATION) for s in (1, -1)]
        seasons = [(half * x) @ days for half in halves for x in (1.0, bounded)]
    positive = values > 0
    levels = [np.fmax(positive * x, 0) @ days for x in (1.0, values, base)]
    return Tally._make([seen.sum(1), *faults, *levels, *seasons])


@dataclass(frozen=True)
class Audit:
    """It is a `jobs.Pass` too, over a sample of the days, with nothing pooled."""

    #: For each role that is judged, its variable's name and stated units.
    variables: Mapping[str, tuple[Hashable, str | None]]
    #: The stations' names, where they lie along one dimension.
    labels: np.ndarray | None
    large: bool
    #: How far apart the days of the sample lie.
    spacing: int = 1

    @classmethod
    def of(cls, selection: Selection, cells: Sequence[Hashable]) -> "Audit":
        data, judged = selection.data, selection.settings.screen and selection.audited
        roles = [role for role in screening.LIMITS if judged and role in selection.measurements]
        names = {role: data.variable_name(role) for role in roles}
        named = len(cells) == 1 and cells[0] in data.ds.indexes
        return cls(
            {role: (n, stated_units(data.ds.variables[n], role)) for role, n in names.items()},
            data.ds.indexes[cells[0]].to_numpy() if named else None,
            large=any(v.size >= kernels.LARGE / 25 for v in selection.variables.values()),
        )

    @property
    def outputs(self) -> dict[str, tuple[int, ...]]:
        return {"tally": (len(self.variables), len(Tally._fields))}

    def scan(self, sampler: Sampler, given: None) -> np.ndarray:
        return np.array(
            [_tally(sampler.tile, role, self.spacing) for role in self.variables]
        ).transpose(2, 0, 1)

    def merge(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return first + second

    def conclude(self, sums: np.ndarray, given: None) -> _Found:
        return _Found(sums)

    def tally(self, spec: JobSpec, arrays: Arrays, *, parallel: bool = False) -> np.ndarray:
        """Over (*cells, role, field of `Tally`). The tallies of blocks of time add up."""
        if not self.variables:
            return np.zeros(0)
        steps = np.arange(spec.size)[spec.own]
        stride = min(steps.size // _ENOUGH_DAYS, _WIDEST_STRIDE) if self.large else 1
        if stride > 1:
            # The same days of each year, so that little geometry is needed.
            some = steps[spec.steps.first_day[steps] % stride == 1]
            steps = some if 2 * some.size > _ENOUGH_DAYS else steps[::stride]
        sample = [array[..., steps] if array.shape[-1] > 1 else array for array in arrays]
        cells = tile_cells(steps.size * (3 * len(arrays) + 30))
        job = Reduction(
            [replace(self, spacing=max(stride, 1))],
            kept=len(cell_shape(arrays)),
            cells=cells,
            pooled=1,
        )
        return job.run(replace(spec.at(steps), halo=0, for_sums=False), sample, parallel=parallel)[
            "tally"
        ]

    def warn(self, slab: Slab | None, tally: np.ndarray, *, excerpt: bool = False) -> None:
        """``slab`` is where the cells lie if they are those of a dask block."""
        partner, messages = self.variables.get(screening.ORDERED[1], [None])[0], []
        for i, (role, (name, units)) in enumerate(self.variables.items()):
            where = partial(self._where, slab=slab)
            subject = plausibility.Subject(role, name, units, partner, where)
            messages += plausibility.faults(subject, Tally(*tally[..., i, :].T), excerpt=excerpt)
        if messages and slab is not None and "distributed" in sys.modules:
            # On a worker this also reaches the client, where the user is.
            sys.modules["distributed"].warn(joined(" ", messages), SolarWarning)
        elif messages:
            warn(joined(" ", messages))

    def _where(self, stations: np.ndarray, slab: Slab | None) -> str:
        if self.labels is not None:
            return f" at {listing(self.labels[slab or ...][stations], 5)}"
        whose = "" if slab is None else " in one chunk"
        return f" at {stations.sum()} of {stations.size} places{whose}" if stations.ndim else ""
