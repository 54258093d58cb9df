"""The result of a check: its variables, and its periods as a table."""

from collections.abc import Hashable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from xsolar.advice import call
from xsolar.errors import InputError
from xsolar.inputs.selection import Data
from xsolar.results import labelling
from xsolar.workflows.check import stuck_inputs
from xsolar.workflows.check.findings import Kind, runs

#: The columns of `periods`, after those that name the station.
COLUMNS = ("start", "end", "days", "kind", "factor", "end_factor")

# Stuck days of an input that lie further apart than this are different periods.
_LONGEST_GAP = 10


def variables(kind: xr.Variable, factor: xr.Variable, ratio: xr.Variable) -> dict[str, xr.Variable]:
    """Make the result's variables about the radiation, with their attributes."""
    meanings = {code.value: code.name.lower() for code in Kind}
    what = "reading as a share of the expected one"
    return {
        "suspect": labelling.with_attrs(kind != Kind.NONE, "radiation is suspect"),
        "kind": labelling.with_attrs(kind, **labelling.flag_attrs("kind of fault", meanings)),
        "factor": labelling.with_attrs(factor, f"{what}, fitted", "1"),
        "ratio": labelling.with_attrs(ratio, f"{what}, over ten days", "1"),
    }


def is_check(ds: object) -> bool:
    """Tell whether an object is the result of `check`."""
    return isinstance(ds, xr.Dataset) and {"suspect", "kind", "factor", "ratio"} <= set(ds)


def read(checked: xr.Dataset, purpose: str) -> xr.Dataset:
    """Return the result of a check as it is, and raise if it is anything else."""
    if not is_check(checked):
        raise InputError(
            f"{purpose} needs the whole Dataset that "
            + call("check")
            + " returns, with 'suspect', 'kind', 'factor' and 'ratio'."
        )
    return checked


class StationCheck(NamedTuple):
    """One station's part of a check, as 1-D arrays in order of date."""

    #: The station's label along each dimension of places.
    labels: dict[Hashable, Any]
    dates: pd.Index
    day_numbers: np.ndarray
    kind: np.ndarray
    factor: np.ndarray
    #: Each mask of a stuck input, such as "sunshine_stuck".
    stuck: dict[Hashable, np.ndarray]

    def periods(self) -> Iterator[tuple[Any, ...]]:
        """Yield the `COLUMNS` of each period: of the radiation, and then of the other inputs."""
        for days in runs(self.kind, self.factor) if self.kind.any() else ():
            kind, factor = Kind(int(self.kind[days[0]])), self.factor[days]
            ends = factor[[0, -1]] if kind == Kind.DRIFT else (factor.mean(), np.nan)
            yield *self.dates[days[[0, -1]]], days.size, kind.name.lower(), *np.round(ends, 2)
        for name, mask in self.stuck.items():
            marked = np.flatnonzero(mask)
            breaks = np.flatnonzero(np.diff(self.day_numbers[marked]) > _LONGEST_GAP) + 1
            for days in np.split(marked, breaks) if marked.size else ():
                yield *self.dates[days[[0, -1]]], days.size, name, np.nan, np.nan


def by_station(checked: xr.Dataset) -> tuple[list[Hashable], list[StationCheck]]:
    """Compute a check. Return its dimensions of places, and the part of each station."""
    stuck = stuck_inputs.names(checked)
    data = Data(checked[["kind", "factor", *stuck]])
    time = data.time.dim
    ds = data.ds.compute()
    if not ds.indexes[time].is_monotonic_increasing:
        ds = ds.sortby(time)
    sizes = {dim: size for dim, size in ds["kind"].sizes.items() if dim != time}
    arrays = {
        name: ds.variables[name].set_dims(sizes | {time: ds.sizes[time]}).to_numpy()
        for name in ("kind", "factor", *stuck)
    }
    labels = {dim: ds[dim].to_numpy() for dim in sizes}
    day_numbers = np.sort(data.time.step_number)
    return list(sizes), [
        StationCheck(
            {dim: labels[dim][i] for dim, i in zip(sizes, at, strict=True)},
            ds.indexes[time],
            day_numbers,
            arrays["kind"][at],
            arrays["factor"][at],
            {name: arrays[name][at] for name in stuck},
        )
        for at in np.ndindex(*sizes.values())
    ]


def periods(checked: xr.Dataset) -> pd.DataFrame:
    """Tabulate the suspect periods of the radiation, and those in which another input is stuck."""
    dims, stations = by_station(read(checked, "periods()"))
    rows = [(*station.labels.values(), *row) for station in stations for row in station.periods()]
    return pd.DataFrame(rows, columns=[*dims, *COLUMNS])
