"""The loops in which a large job spends its time, in two versions with the same functions.

`plain` defines them in numpy, and is the one to read. `compiled` gives the same numbers, to within
rounding, several times as fast. But numba takes most of a second to load, which is longer than
most jobs last, so only large jobs use it.

- `daylight` gives H0 and the day length.
- `has_flat_block`, `gather` and `screen` read the inputs, and `combine` evaluates a linear model.
- `count`, `moments` and `errors` sum over samples.
- `regress` solves the normal equations.
"""

import importlib
from types import ModuleType

#: A job is worth loading numba for if its samples, times its sweeps over them, come to this many.
LARGE = 25_000_000


def load(compiled: bool) -> ModuleType:
    """Import and return the compiled kernels, or the plain ones."""
    return importlib.import_module(f"{__name__}.{'compiled' if compiled else 'plain'}")
