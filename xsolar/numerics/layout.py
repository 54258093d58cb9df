"""The memory that kernels work in: (cell, sample) tiles, and scratch rows."""

from typing import NamedTuple

import numpy as np

from xsolar.numerics.compiled import Kernel

# With time as the slow axis each step lies in another cache line. Taking a run of steps
# cell by cell fetches those lines together, and uses them up before they are evicted.
_FETCH = 64

# Kernels work through so many samples at a time, in scratch rows that stay in the nearest cache.
_RUN = 320

# The most values that one turn of a vectorised loop takes. A remainder would be done one by one.
_VECTOR = 32


def scratch(rows: int) -> np.ndarray:
    """Rows that start on cache lines, and not a power of two apart, which would make them clash."""
    width, line = _RUN + 24, 8
    memory = np.zeros(rows * width + line)
    skip = -memory.ctypes.data // memory.itemsize % line
    return memory[skip : skip + rows * width].reshape(rows, width)


@Kernel
def capacity(rows: np.ndarray) -> int:
    """How many samples scratch rows take."""
    return rows.shape[1] // _VECTOR * _VECTOR


@Kernel
def pad(rows: np.ndarray, size: int) -> int:
    """Fill each row from ``size`` with zeros, up to a size of whole vectors, and give that."""
    padded = -(-size // _VECTOR) * _VECTOR
    for j in range(rows.shape[0]):
        for i in range(size, padded):
            rows[j, i] = 0
    return padded


@Kernel
def _gather(
    source: np.ndarray, steps: np.ndarray, scale: float, offset: float, out: np.ndarray
) -> None:
    for start in range(0, steps.size, _FETCH):
        run = steps[start : start + _FETCH]
        for cell in range(source.shape[0]):
            row, into = source[cell], out[cell, start : start + _FETCH]
            for i in range(run.size):
                into[i] = row[run[i]] * scale + offset


def gather(
    source: np.ndarray, steps: np.ndarray, scale: float, offset: float, out: np.ndarray | None
) -> np.ndarray:
    """``source[:, steps] * scale + offset``, as contiguous float64."""
    if source.dtype not in (np.float32, np.float64):
        source = source.astype(np.float64)
    out = np.empty((source.shape[0], steps.size)) if out is None else out
    _gather(source, steps.view(np.uint64), float(scale), float(offset), out)
    return out


def runs(lookup: np.ndarray) -> np.ndarray:
    """Rows of (position, index, length), one for each stretch of consecutive indices."""
    starts = np.flatnonzero(np.diff(lookup, prepend=-2) != 1)
    return np.column_stack([starts, lookup[starts], np.diff(starts, append=lookup.size)])


class Table(NamedTuple):
    """Stands for the (cell, sample) array ``values[rows][:, lookup]``, by that lookup's `runs`.

    Geometry repeats from year to year. Kernels spell out one cell's at a time, in the cache.
    """

    values: np.ndarray
    rows: np.ndarray
    runs: np.ndarray

    @classmethod
    def of(cls, array: np.ndarray) -> "Table":
        return cls(array, np.arange(len(array)), np.array([[0, 0, array.shape[1]]]))

    def spelled_out(self) -> np.ndarray:
        out = np.empty((self.rows.size, self.runs[-1, 0] + self.runs[-1, 2]))
        _spell_out(self, out)
        return out


@Kernel
def spell_row(table: Table, cell: int, out: np.ndarray) -> None:
    values, stretches = table.values[table.rows[cell]], table.runs
    for k in range(len(stretches)):
        source, into = values[stretches[k, 1] :], out[stretches[k, 0] :]
        for i in range(stretches[k, 2]):
            into[i] = source[i]


@Kernel
def _spell_out(table: Table, out: np.ndarray) -> None:
    for cell in range(len(out)):
        spell_row(table, cell, out[cell])
