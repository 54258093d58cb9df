"""The memory that kernels work in: (cell, sample) tiles, and scratch rows."""

import numpy as np

from xsolar.numerics.compiled import Kernel

# With time as the slow axis each step lies in another cache line. Taking a run of steps
# cell by cell fetches those lines together, and uses them up before they are evicted.
_FETCH = 64

# Kernels work through so many samples at a time, in scratch rows that stay in the nearest cache.
_RUN = 512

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
    """How many samples scratch rows take. As a constant, it would outlive a change in the cache."""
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
    source: np.ndarray, steps: np.ndarray, scale: float = 1.0, offset: float = 0.0
) -> np.ndarray:
    """``source[:, steps] * scale + offset``, as contiguous float64."""
    if source.dtype not in (np.float32, np.float64):
        source = source.astype(np.float64)
    out = np.empty((source.shape[0], steps.size))
    _gather(source, steps.view(np.uint64), float(scale), float(offset), out)
    return out


def runs(lookup: np.ndarray) -> np.ndarray:
    """Rows of (position, index, length), one for each stretch of consecutive indices."""
    starts = np.flatnonzero(np.diff(lookup, prepend=-2) != 1)
    return np.column_stack([starts, lookup[starts], np.diff(starts, append=lookup.size)])


@Kernel
def _expand(table: np.ndarray, rows: np.ndarray, stretches: np.ndarray, out: np.ndarray) -> None:
    for cell, k in np.ndindex(rows.size, stretches.shape[0]):
        source, into = table[rows[cell], stretches[k, 1] :], out[cell, stretches[k, 0] :]
        for i in range(stretches[k, 2]):
            into[i] = source[i]


def expand(table: np.ndarray, rows: np.ndarray, stretches: np.ndarray) -> np.ndarray:
    """``table[rows][:, lookup]``, for the `runs` of that lookup."""
    out = np.empty((rows.size, stretches[-1, 0] + stretches[-1, 2]))
    _expand(table, rows, stretches, out)
    return out
