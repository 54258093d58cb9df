"""Loops that numba compiles on first use, so that importing xsolar does not import numba."""

import functools
import threading
from collections.abc import Callable
from typing import Any

# Sums may be reordered, which lets them use vector instructions. NaN keeps its meaning.
_REORDER = {"reassoc", "contract", "nsz", "arcp"}
_LOCK = threading.RLock()


class Kernel:
    """A single-threaded loop that releases the GIL. Its machine code is cached on disk."""

    def __init__(self, function: Callable[..., Any], finite: bool = False) -> None:
        functools.update_wrapper(self, function)
        self._function, self._finite = function, finite
        self._compiled: Any = None

    def _dispatcher(self) -> Any:
        with _LOCK:
            if self._compiled is None:
                import numba

                fastmath = self._finite or _REORDER
                jit = functools.partial(
                    numba.njit, nogil=True, fastmath=fastmath, error_model="numpy"
                )
                try:
                    self._compiled = jit(cache=True)(self._function)
                except RuntimeError:  # neither the install nor the home folder can be written to
                    self._compiled = jit()(self._function)
        return self._compiled

    @property
    def _numba_type_(self) -> Any:
        """Lets one kernel call another."""
        return self._dispatcher()._numba_type_

    def __call__(self, *args: Any) -> Any:
        return (self._compiled or self._dispatcher())(*args)


def finite_kernel(function: Callable[..., Any]) -> Kernel:
    """A kernel that never meets NaN or infinity, which frees the compiler further."""
    return Kernel(function, finite=True)
