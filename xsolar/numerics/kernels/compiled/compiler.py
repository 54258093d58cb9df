"""How the loops are compiled, and how their machine code is kept for the next process.

A loop that Python calls is decorated with `Cached`, and one that only other loops call with `jit`.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numba
import numpy as np

#: `numba.njit` with the options of all kernels. Sums may be reordered, so that they can use vector
#: instructions. NaN and infinity keep their meaning, and a division by zero raises no error.
jit: Callable[..., Any] = partial(
    numba.njit, nogil=True, error_model="numpy", fastmath={"reassoc", "contract", "nsz", "arcp"}
)

# The float64 values in a cache line of 64 bytes.
_CACHE_LINE = 8


def aligned_zeros(shape: tuple[int, ...]) -> np.ndarray:
    """Return float64 zeros that start on a cache line, so that no vector load straddles two."""
    size = math.prod(shape)
    memory = np.zeros(size + _CACHE_LINE)
    skip = -memory.ctypes.data // memory.itemsize % _CACHE_LINE
    return memory[skip : skip + size].reshape(shape)


class Cached:
    """A decorator that compiles a loop, and keeps its machine code on disk.

    If the cache cannot be read or written, the loop is compiled without it. The loop must write
    its results into its arguments, and must raise no errors of its own.
    """

    def __init__(self, function: Callable[..., None]) -> None:
        self._uncached = self._loop = jit(function)
        try:
            self._loop = jit(function, cache=True)
        except RuntimeError:  # no folder can be written to
            return

    def __call__(self, *arguments: Any) -> None:
        try:
            self._loop(*arguments)
        except Exception:  # this came before the loop ran, so it is safe to run it now
            self._loop = self._uncached
            self._loop(*arguments)
