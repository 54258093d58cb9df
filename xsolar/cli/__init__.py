"""The ``xsolar`` command: a thin layer over the library.

- `arguments` defines the commands and their flags. `commands` and `mapping` run them.
- `reading` turns the input flags into a Dataset, and `heights` reads a raster.
- `terminal` prints, `flags` words the library's advice as flags, and `writing` saves the result.
"""

import atexit
import functools
import gc
import os
import sys
import warnings
from collections.abc import Sequence

import xarray as xr

from xsolar.advice import message_of
from xsolar.cli import arguments, terminal
from xsolar.errors import SolarError, SolarWarning


def _text(problem: BaseException | str) -> str:
    """Return the message of an error or a warning, with the advice that it carries."""
    return problem if isinstance(problem, str) else message_of(problem)


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status. A user's mistake never shows a traceback."""
    if argv is None:
        # In a process of its own. Searching all that was imported for garbage takes a while.
        gc.freeze()
        atexit.register(gc.freeze)
    args = arguments.parser().parse_args(argv)
    try:
        # The command owns its process, so it may redirect warnings, which dask gives on any thread.
        # It keeps few files open, because netCDF holds what it has unpacked for each.
        with xr.set_options(file_cache_maxsize=4), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            warnings.simplefilter("always", SolarWarning)
            tell_once = functools.cache(functools.partial(terminal.tell, "warning"))
            warnings.showwarning = lambda message, *_, **__: tell_once(_text(message))
            args.run(args)
            sys.stdout.flush()
    except BrokenPipeError:
        # The reader, such as head, has had enough. Python would flush again on its way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (SolarError, ImportError, OSError) as error:
        terminal.tell("error", _text(error))
        return 1
    except KeyboardInterrupt:
        terminal.tell("error", "Interrupted.")
        return 130
    return 0
