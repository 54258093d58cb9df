"""Copies between the caller's arrays, in any order and precision, and (cell, time) tiles."""

import numpy as np

from xsolar.numerics.compiled import Kernel

# With time as the slow axis each step lies in another cache line. Taking a run of steps
# cell by cell fetches those lines together, and uses them up before they are evicted.
_RUN = 32


@Kernel
def _gather(
    source: np.ndarray, steps: np.ndarray, scale: float, offset: float, out: np.ndarray
) -> None:
    for start in range(0, steps.size, _RUN):
        run = steps[start : start + _RUN]
        for cell in range(source.shape[0]):
            row, into = source[cell], out[cell, start : start + _RUN]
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


@Kernel
def _count(mask: np.ndarray, edges: np.ndarray, out: np.ndarray) -> None:
    for cell, group in np.ndindex(out.shape):
        run, total = mask[cell, edges[group] : edges[group + 1]], np.int32(0)
        for i in range(run.size):
            total = np.int32(total + run[i])
        out[cell, group] = total


def count(mask: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """How many of ``mask`` (cell, sample) are true in each run of samples between ``edges``."""
    out = np.empty((mask.shape[0], edges.size - 1))
    _count(mask.view(np.uint8), np.ascontiguousarray(edges), out)
    return out
