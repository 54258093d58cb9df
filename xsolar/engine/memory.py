"""Let each tile use the memory of the one before it.

Memory that goes back to the system must be cleared again, which can take a fifth of a job's time.
"""

import contextlib
import math
import threading
import weakref
from collections.abc import Iterator

import numpy as np

# glibc keeps small arrays by itself: up to twice the largest block, of at most 32 MiB, that it has
# seen freed (mallopt(3)). This one is never touched, so it costs nothing with any allocator.
np.empty(2**25 - 2**16, np.uint8)

_thread = threading.local()


@contextlib.contextmanager
def kept_in(spare: list[np.ndarray]) -> Iterator[None]:
    """Meanwhile, this thread's `empty` arrays come from this list, and go back to it."""
    outer = getattr(_thread, "spare", None)
    _thread.spare = spare if outer is None else outer
    try:
        yield
    finally:
        _thread.spare = outer


def empty(shape: tuple[int, ...]) -> np.ndarray:
    """As `np.empty`. The memory is spare again once the array and all its views are gone."""
    spare, size = getattr(_thread, "spare", None), math.prod(shape)
    if spare is None:
        return np.empty(shape)
    try:
        memory = spare.pop()
    except IndexError:
        memory = np.empty(0)
    memory = memory if memory.size >= size else np.empty(size)
    # Views of `flat` keep it alive, and not just the memory behind it.
    flat = np.frombuffer(memory.data, count=size)
    weakref.finalize(flat, spare.append, memory)
    return flat.reshape(shape)
