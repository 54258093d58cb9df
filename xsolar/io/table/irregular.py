"""Leave out a few irregular rows or cells, and report all of them in one warning.

A step that finds bad rows raises an `IrregularRowsError`. If they are few, the reader drops their
lines and runs the steps again, so no step needs a way of its own to skip rows. A step that leaves
something out by itself calls `warn_left_out`. `give_warnings` then joins those warnings into one.
"""

from collections.abc import Sequence

import numpy as np

from xsolar.advice import Message, joined
from xsolar.errors import TableError, listing, warn

# One row in so many may be irregular. That admits a row for the year after each twelve months.
_ROWS_PER_IRREGULAR = 12
# A table of at least so many rows may have one that is irregular.
_FEWEST_ROWS = 4
# The warning describes so many kinds of irregularity, and only counts the rest.
_MOST_DESCRIBED = 6


class IrregularRowsError(TableError):
    """Some rows cannot be read. The message is about the first of them."""

    #: The numbers of all their lines.
    lines: np.ndarray


class _LeftOut(Message):
    """A warning about some rows or cells that were left out."""

    left_out: int


def in_rows(error: TableError, lines: np.ndarray) -> IrregularRowsError:
    """Turn an error about one row into one about the rows on these lines."""
    irregular = IrregularRowsError(*error.args)
    irregular.lines = lines
    return irregular


def are_few(count: int, rows: int) -> bool:
    """Tell whether so many irregular ones among some rows or cells may be left out."""
    return rows >= _FEWEST_ROWS and count <= max(1, rows // _ROWS_PER_IRREGULAR)


def distinct_lines(lines: np.ndarray) -> np.ndarray:
    """Sort line numbers and drop repeats. `numpy.unique` hashes, and is very slow on millions."""
    ordered = np.sort(lines)
    return ordered[np.diff(ordered, prepend=ordered[:1] - 1) > 0]


def name_lines(lines: Sequence[int] | np.ndarray) -> str:
    """Name lines for a message, as "line 3" or "lines 3, 4"."""
    return f"line{'s' if len(lines) > 1 else ''} {listing(lines)}"


def warn_left_out(count: int, message: str) -> None:
    """Warn that so many rows or cells were left out. The message says which, and why."""
    left_out = _LeftOut(message)
    left_out.left_out = count
    warn(left_out)


def give_warnings(messages: Sequence[str]) -> None:
    """Give the warnings that a reading has collected, with those of `warn_left_out` as one."""
    distinct = list(dict.fromkeys(messages))
    if left_out := [message for message in distinct if isinstance(message, _LeftOut)]:
        count = sum(message.left_out for message in left_out)
        what = "row or cell was" if count == 1 else "rows or cells were"
        text = f"{count:,} irregular {what} left out. " + joined(" ", left_out[:_MOST_DESCRIBED])
        if rest := sum(message.left_out for message in left_out[_MOST_DESCRIBED:]):
            text += f" There are {rest:,} more."
        warn(text)
    for message in distinct:
        if not isinstance(message, _LeftOut):
            warn(message)
