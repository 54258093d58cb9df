"""How many threads a job in memory may use, and running it on them."""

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

_VARIABLES = ("OMP_NUM_THREADS", "NUMBA_NUM_THREADS", "SLURM_CPUS_PER_TASK", "PYTHON_CPU_COUNT")


def _quotas(cgroups: Path, membership: Path) -> Iterator[int]:
    """The limits on CPU time of this process's control groups, as a container has, in cores."""
    folders = [cgroups, cgroups / "cpu"]
    with contextlib.suppress(OSError):
        for line in membership.read_text().splitlines():
            own = Path(line.rpartition(":")[2].lstrip("/"))
            folders += [root / part for root in folders[:2] for part in (own, *own.parents)]
    for folder in set(folders):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            # The quota is "max" or -1 where there is none.
            with contextlib.suppress(OSError, ValueError):
                quota, period = " ".join((folder / name).read_text() for name in names).split()
                yield math.ceil(int(quota) / int(period))


def quota(cgroups: Path, membership: Path) -> int:
    """The lowest of them, or 0 if there is none."""
    return min((cores for cores in _quotas(cgroups, membership) if cores > 0), default=0)


@functools.cache
def _own_quota() -> int:
    return quota(Path("/sys/fs/cgroup"), Path("/proc/self/cgroup"))


def count() -> int:
    """The lowest of the limits that the machine and the environment set."""
    usable = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else ()
    # OpenMP takes a list, with one number for each level of nesting.
    stated = (os.environ.get(name, "").partition(",")[0].strip() for name in _VARIABLES)
    limits = [
        len(usable) or os.cpu_count() or 1,
        _own_quota(),
        *(int(n) for n in stated if n.isdigit()),
    ]
    return min(limit for limit in limits if limit > 0)


def each(function: Callable[[Any], T], items: Sequence[Any], *, parallel: bool) -> Iterator[T]:
    """The function of each item, in order."""
    spare: list[np.ndarray] = []

    def quietly(item: Any) -> T:
        # Gaps and polar night make NaN by design; grades and statuses account for it.
        with np.errstate(all="ignore"), memory.kept_in(spare):
            return function(item)

    # Off the main thread, somebody else's pool is already using the cores.
    alone = threading.current_thread() is threading.main_thread()
    if not (parallel and alone and len(items) > 1 and count() > 1):
        yield from map(quietly, items)
        return
    pool = ThreadPoolExecutor(count())
    try:
        yield from pool.map(quietly, items)
    finally:
        pool.shutdown(cancel_futures=True)
