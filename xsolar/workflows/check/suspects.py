"""The result of a check: its variables, and its suspect periods as a table."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xsolar.errors import InputError
from xsolar.inputs.selection import Data
from xsolar.results import labelling
from xsolar.workflows.check.findings import Kind

CAUTION = (
    "A ratio cannot tell which instrument changed, or whether the air did.\n"
    "Look at the station's history before you leave days out."
)

_COLUMNS = ("start", "end", "days", "kind", "factor", "end_factor")

# Steps in a row are one period while their factors differ by less than this share.
_SAME_FACTOR = 0.15


def variables(kind: xr.Variable, factor: xr.Variable, ratio: xr.Variable) -> dict[str, xr.Variable]:
    meanings = {code.value: code.name.lower() for code in Kind}
    what = "reading as a share of the expected one"
    return {
        "suspect": labelling.with_attrs(kind != Kind.NONE, "radiation is suspect"),
        "kind": labelling.with_attrs(kind, **labelling.flag_attrs("kind of fault", meanings)),
        "factor": labelling.with_attrs(factor, f"{what}, fitted", "1"),
        "ratio": labelling.with_attrs(ratio, f"{what}, over ten days", "1"),
    }


def is_check(found: object) -> bool:
    return isinstance(found, xr.Dataset) and {"suspect", "kind", "factor", "ratio"} <= set(found)


def read(found: xr.Dataset, purpose: str) -> xr.Dataset:
    """The result of a check, or an error that says that this is none."""
    if not is_check(found):
        raise InputError(
            f"{purpose} needs the whole Dataset that ds.solar.check() returns, with 'suspect', "
            "'kind', 'factor' and 'ratio'."
        )
    return found


def runs(kind: np.ndarray, factor: np.ndarray) -> Iterator[np.ndarray]:
    """The days of each suspect period in one record. A gap does not end a period."""
    days = np.flatnonzero((kind != Kind.NONE) | np.isfinite(factor))
    kinds, gains = kind[days], np.log(np.maximum(factor[days], 0.1))
    jumps = (abs(np.diff(gains)) > _SAME_FACTOR) | (np.diff(np.sign(gains)) != 0)
    breaks = (np.diff(kinds) != 0) | (jumps & np.isin(kinds[1:], (Kind.STEP, Kind.DRIFT)))
    for run in np.split(days, np.flatnonzero(breaks) + 1):
        if run.size and kind[run[0]] != Kind.NONE:
            yield run


def _rows(dates: pd.Index, kinds: np.ndarray, factors: np.ndarray) -> Iterator[tuple[Any, ...]]:
    for days in runs(kinds, factors):
        kind, factor = Kind(int(kinds[days[0]])), factors[days]
        ends = factor[[0, -1]] if kind == Kind.DRIFT else (factor.mean(), np.nan)
        yield dates[days[0]], dates[days[-1]], days.size, kind.name.lower(), *np.round(ends, 2)


def periods(found: xr.Dataset) -> pd.DataFrame:
    data = Data(read(found, "periods()")[["kind", "factor"]])
    table = data.ds.sortby(data.time.dim).transpose(..., data.time.dim).compute()
    *dims, _ = table["kind"].dims
    kind, factor, dates = table["kind"].data, table["factor"].data, table.indexes[data.time.dim]
    labels = [table[dim].to_numpy() for dim in dims]
    rows = [
        (*(label[i] for label, i in zip(labels, at, strict=True)), *row)
        for at in map(tuple, np.argwhere(kind.any(-1)))
        for row in _rows(dates, kind[at], factor[at])
    ]
    return pd.DataFrame(rows, columns=[*dims, *_COLUMNS])


def headline(found: xr.Dataset, table: pd.DataFrame) -> str:
    """The sentence that counts the days in a table of `periods`."""
    judged = int((found["suspect"] | found["factor"].notnull()).sum())
    if table.empty:
        return f"None of {judged:,} days is suspect." if judged else "Too few days to check."
    return f"{table['days'].sum():,} of {judged:,} days are suspect."
