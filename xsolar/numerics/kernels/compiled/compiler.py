"""How the loops are compiled, and kept for the next process."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numba
import numpy as np

# Sums may be reordered, which lets them use vector instructions. NaN keeps its meaning.
jit: Callable[..., Any] = partial(
    numba.njit, nogil=True, error_model="numpy", fastmath={"reassoc", "contract", "nsz", "arcp"}
)


def aligned(shape: tuple[int, ...]) -> np.ndarray:
    """Zeros that start on a line of the cache, so that no vector of them straddles two."""
    size, line = math.prod(shape), 8
    memory = np.zeros(size + line)
    skip = -memory.ctypes.data // memory.itemsize % line
    return memory[skip : skip + size].reshape(shape)


class Cached:
    """A loop whose machine code is kept on disk. If that fails in any way, it is compiled anew."""

    def __init__(self, function: Callable[..., None]) -> None:
        self._uncached = self._loop = jit(function)
        try:
            self._loop = jit(function, cache=True)
        except RuntimeError:  # no folder can be written to
            return

    def __call__(self, *arguments: Any) -> None:
        try:
            self._loop(*arguments)
        except Exception:  # the loops raise nothing, so this came before one ran
            self._loop = self._uncached
            self._loop(*arguments)
