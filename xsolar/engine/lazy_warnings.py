"""Warn from inside dask's tasks: once for each computation, and where the user can see it.

A lazy job finds its faults chunk by chunk, and on a cluster it does so in other processes. So each
task that may warn depends on `run_id`, which is drawn anew whenever a graph is computed. Of all the
tasks with one id, only the first to raise a topic warns of it, and a worker sends its warning to
the client.
"""

import pickle
import sys
import threading
import uuid
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xsolar import errors
from xsolar.advice import joined

#: How many pairs of a run and a topic this process remembers having dealt with.
_REMEMBERED = 1000

_raised: dict[str, None] = {}
_lock = threading.Lock()


def _new_id() -> np.ndarray:
    return np.array(uuid.uuid4().hex, object)


def run_id() -> Any:
    """Return a dask scalar whose value is a random name, shared by all tasks of a computation."""
    import dask.array as da

    from xsolar.inputs.storage.rereading import RUN_ID

    return da.Array({(RUN_ID,): (_new_id,)}, RUN_ID, (), object)


def _worker() -> Any:
    """Return the dask.distributed worker that runs this task, or None on any other scheduler."""
    if "distributed" not in sys.modules:
        return None
    try:
        return sys.modules["distributed"].get_worker()
    except ValueError:
        return None


def _is_first(name: str) -> bool:
    """Tell whether no task has yet asked about this name, in this process or on the cluster."""
    with _lock:
        if name in _raised:
            return False
        _raised[name] = None
        if len(_raised) > _REMEMBERED:
            del _raised[next(iter(_raised))]
    if _worker() is None:
        return True
    from distributed import Event, Lock

    with Lock(name):
        event = Event(name)
        is_first = not event.is_set()
        event.set()
    return is_first


def warn_once(computation: np.ndarray, messages: Mapping[str, str], *, partly: bool) -> None:
    """Give one warning with those messages whose topics this computation has not yet raised.

    Parameters
    ----------
    computation
        The value of `run_id`.
    messages
        The text for each topic, such as a variable. Tasks that share a topic warn once in all.
    partly
        Whether the task saw only one of several chunks, which the warning then says.
    """
    new = [text for topic, text in messages.items() if _is_first(f"xsolar-{computation}-{topic}")]
    if not new:
        return
    if partly:
        new.append("This was found in one chunk of the data. It is not repeated for other chunks.")
    message = joined(" ", new)
    if (worker := _worker()) is None:
        errors.warn(message)
    else:
        # This is the event that `distributed.warn` sends. That function would also warn on the
        # worker, which on a local cluster prints to the user's terminal a second time.
        event = {"message": pickle.dumps(message), "category": pickle.dumps(errors.SolarWarning)}
        worker.log_event("warn", event)


def _pass_through(
    describe: Callable[[np.ndarray], str],
    topic: str,
    partly: bool,
    values: np.ndarray,
    evidence: np.ndarray,
    computation: np.ndarray,
) -> np.ndarray:
    """Warn once of what ``describe`` finds in a chunk of evidence, and return the values."""
    if message := describe(evidence):
        warn_once(computation, {topic: message}, partly=partly)
    return values


def attach(
    values: xr.Variable, evidence: xr.Variable, describe: Callable[[np.ndarray], str]
) -> xr.Variable:
    """Return the same values, with a warning now or, if they are lazy, when they are computed.

    ``describe`` takes the evidence, or a chunk of it, and returns the warning, or "" if there is
    nothing to say. The evidence is laid out and chunked like the values.
    """
    if errors.is_muted():
        return values
    if evidence.chunks is None:
        if message := describe(evidence.data):
            errors.warn(message)
        return values
    check = partial(_pass_through, describe, evidence.data.name, evidence.data.npartitions > 1)
    meta = np.empty((0,) * values.ndim, values.dtype)
    return values.copy(data=values.data.map_blocks(check, evidence.data, run_id(), meta=meta))
