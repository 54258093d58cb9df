"""A pool of memory, so that each tile of a job uses that of the tile before it.

Memory that goes back to the operating system must be cleared before it is handed out again, which
can take a fifth of a job's time.
"""

import contextlib
import functools
import math
import threading
import weakref
from collections.abc import Iterator

import numpy as np

#: Its attribute ``pool`` is the list of spare buffers of the job that this thread works on.
_thread = threading.local()


@functools.cache
def _warm_allocator() -> None:
    """Allocate and free one large array, so that glibc reuses numpy's temporary arrays too.

    glibc keeps freed blocks up to the size of the largest that it has seen freed, with a limit of
    32 MiB (see mallopt(3)). This block is never touched, so it costs nothing with any allocator.
    """
    np.empty(2**25 - 2**16, np.uint8)


@contextlib.contextmanager
def using(pool: list[np.ndarray]) -> Iterator[None]:
    """Within this context, take this thread's `empty` arrays from ``pool`` and return them to it.

    A job that runs inside another keeps the outer job's pool.
    """
    _warm_allocator()
    outer = getattr(_thread, "pool", None)
    _thread.pool = pool if outer is None else outer
    try:
        yield
    finally:
        _thread.pool = outer


def empty(shape: tuple[int, ...]) -> np.ndarray:
    """Return an uninitialised float64 array, from the thread's pool if it has one.

    The buffer goes back to the pool once the array and all its views are gone.
    """
    pool, size = getattr(_thread, "pool", None), math.prod(shape)
    if pool is None:
        return np.empty(shape)
    try:
        buffer = pool.pop()
    except IndexError:  # other threads share the pool, so testing its length first would not do
        buffer = np.empty(0)
    if buffer.size < size:
        buffer = np.empty(size)
    # Views of an array from `frombuffer` keep that array alive, and not just the buffer behind it.
    flat = np.frombuffer(buffer.data, count=size)
    weakref.finalize(flat, pool.append, buffer)
    return flat.reshape(shape)
