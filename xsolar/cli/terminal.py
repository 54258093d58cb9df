"""What the command prints: tables, messages and progress."""

import contextlib
import math
import re
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd
import xarray as xr

from xsolar.cli.flags import in_flags
from xsolar.display import number_format
from xsolar.results.tidy import to_table

_CLEAR_LINE = "\r\x1b[K"
_PATIENCE_SECONDS = 1.0


def say(text: str = "") -> None:
    """Print on standard output."""
    print(_printable(text))


def _printable(text: str) -> str:
    """Replace control characters, and those that the terminal's encoding lacks, by "?"."""
    encoding = sys.stdout.encoding or "utf-8"
    text = re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", "?", text)
    return text.encode(encoding, "replace").decode(encoding)


def tell(kind: str, message: str) -> None:
    """Print a "note", a "warning" or an "error" as one line on standard error."""
    line = _printable(" ".join(in_flags(message).split()))
    start = _CLEAR_LINE if sys.stderr.isatty() else ""
    print(f"{start}xsolar: {kind}: {line}", file=sys.stderr)


def show_frame(table: pd.DataFrame) -> None:
    """Print a table, with the same decimals all down each column."""
    numbers = table.select_dtypes("floating").items()
    formats = {name: number_format(column) for name, column in numbers}
    say(table.to_string(index=False, na_rep="-", formatters=formats))


def show(result: xr.Dataset, names: Sequence[str], most: int = 60) -> None:
    """Print some variables as a table. Only its first ``most`` rows or so are computed."""
    part, room = result[list(names)].reset_coords(drop=True), most
    rows = math.prod(part.sizes.values())
    for dim in reversed(list(part.dims)):
        part = part.isel({dim: slice(room)})
        room = max(room // part.sizes[dim], 1)
    table = to_table(part)
    show_frame(table)
    if len(table) < rows:
        say(f"… {len(table)} of {rows:,} rows. With -o, a file gets them all.")


@contextlib.contextmanager
def progress(doing: str) -> Iterator[None]:
    """In a terminal, show the time that the context takes, and the share of dask's work done."""
    if not sys.stderr.isatty():
        yield
        return
    from dask.callbacks import Callback

    start, done, share = time.monotonic(), threading.Event(), ""

    def note(key: Any, result: Any, graph: Any, state: dict[str, Any], worker: Any) -> None:
        nonlocal share
        tasks = sum(len(state[kind]) for kind in ("finished", "ready", "waiting", "running"))
        share = f"{len(state['finished']) / tasks:4.0%}  "

    def draw() -> None:
        pause = _PATIENCE_SECONDS
        while not done.wait(pause):
            line, pause = f"{doing}…  {share}{time.monotonic() - start:.0f} s", 0.2
            print(_CLEAR_LINE + line, end="", file=sys.stderr, flush=True)
        print(_CLEAR_LINE, end="", file=sys.stderr, flush=True)

    thread = threading.Thread(target=draw, daemon=True)
    thread.start()
    try:
        with Callback(posttask=note):
            yield
    finally:
        done.set()
        thread.join()
