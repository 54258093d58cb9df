"""How many threads a job in memory may use, and running its tiles on them."""

import contextlib
import functools
import math
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from xsolar.engine import memory

T = TypeVar("T")

#: The environment variables with which users and batch systems limit a program's threads.
_VARIABLES = ("OMP_NUM_THREADS", "NUMBA_NUM_THREADS", "SLURM_CPUS_PER_TASK", "PYTHON_CPU_COUNT")


def cgroup_limits(root: Path, membership: Path) -> list[int]:
    """Return the CPU quotas, in cores, of this process's control group and of its parents.

    dask misses a quota of cgroup v2 that is set on a parent, as SLURM does, or on a group with a
    colon in its path, as containerd makes.

    Parameters
    ----------
    root
        Where the control groups are mounted.
    membership
        The file that names this process's groups, in lines such as ``0::/job/step``.
    """
    try:
        lines = membership.read_text().splitlines()
    except OSError:
        return []
    groups = [Path(line.removeprefix("0::/")) for line in lines if line.startswith("0::/")]
    limits = []
    for folder in {folder for group in groups for folder in (group, *group.parents)}:
        # Without a limit the file is absent, or its quota is "max".
        with contextlib.suppress(OSError, ValueError):
            quota, period = map(int, (root / folder / "cpu.max").read_text().split())
            limits.append(math.ceil(quota / period))
    return limits


@functools.cache
def _quota() -> int:
    """Return the number of cores that the machine, or its container, grants this process."""
    import dask.system

    limits = cgroup_limits(Path("/sys/fs/cgroup"), Path("/proc/self/cgroup"))
    return min([dask.system.cpu_count(), *limits])


def count() -> int:
    """Return the lowest of the limits on threads that the machine and the environment set."""
    limits = [_quota()]
    if hasattr(os, "sched_getaffinity"):  # this may change while the process runs
        limits.append(len(os.sched_getaffinity(0)))
    for name in _VARIABLES:
        # OpenMP takes a list, with one number for each level of nesting.
        text = os.environ.get(name, "").partition(",")[0].strip()
        if text.isdigit() and int(text) > 0:
            limits.append(int(text))
    return min(limits)


def each(function: Callable[[Any], T], items: Sequence[Any], *, parallel: bool) -> Iterator[T]:
    """Yield ``function(item)`` for each item, in order.

    The calls share one pool of memory, and numpy's floating-point warnings are off in them, since
    gaps and polar night make NaN by design. They run on several threads if ``parallel`` is true
    and this is the main thread. On any other, the caller's own pool is already using the cores.
    """
    pool: list[np.ndarray] = []

    def call(item: Any) -> T:
        with np.errstate(all="ignore"), memory.using(pool):
            return function(item)

    on_main_thread = threading.current_thread() is threading.main_thread()
    if not (parallel and on_main_thread and len(items) > 1 and count() > 1):
        yield from map(call, items)
        return
    executor = ThreadPoolExecutor(count())
    try:
        yield from executor.map(call, items)
    finally:
        executor.shutdown(cancel_futures=True)
