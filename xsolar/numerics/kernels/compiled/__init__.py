"""The kernels of `plain`, as loops for numba. Each runs on one thread, and releases the GIL.

- `values` has `gather`, `has_flat_block`, `screen`, `step` and `combine`.
- `sun` has `daylight`.
- `sums` has those that sum over samples: `count`, `moments` and `errors`.
- `solver` has `regress`.
- `fused` screens and sums in a single loop, for the commonest models of sunshine.
- `compiler` sets numba's options, and keeps the machine code on disk.

`plain` documents the arguments and results. The docstrings here say how each loop is made fast.

A loop calls only others of its own file, since numba's cache notices no change to another file.
"""

from xsolar.numerics.kernels.compiled.solver import regress
from xsolar.numerics.kernels.compiled.sums import count, errors, moments
from xsolar.numerics.kernels.compiled.sun import daylight
from xsolar.numerics.kernels.compiled.values import combine, gather, has_flat_block, screen, step

__all__ = [
    "combine",
    "count",
    "daylight",
    "errors",
    "gather",
    "has_flat_block",
    "moments",
    "regress",
    "screen",
    "step",
]
