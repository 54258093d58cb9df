"""Loops that numba compiles on first use, so that importing xsolar does not import numba."""

import contextlib
import functools
import gc
import threading
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

# Sums may be reordered, which lets them use vector instructions. NaN keeps its meaning.
_REORDER = {"reassoc", "contract", "nsz", "arcp"}
_LOCK = threading.Lock()


@functools.cache
def _sources_digest() -> str:
    """For the names of cache files: numba misses a change to a kernel called from another file."""
    sources = (path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    return f"{zlib.crc32(b''.join(sources)):08x}"


@contextlib.contextmanager
def _collector_paused() -> Iterator[None]:
    running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if running:
            gc.enable()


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

                self._function.__qualname__ += f"_{_sources_digest()}"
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
        if self._compiled is not None:
            return self._compiled(*args)
        # The compiler makes so many objects that collecting them would add a tenth to its time.
        with _collector_paused():
            return self._dispatcher()(*args)


def finite_kernel(function: Callable[..., Any]) -> Kernel:
    """A kernel that never meets NaN or infinity, which frees the compiler further."""
    return Kernel(function, finite=True)
