"""The kernels of `plain` as loops for numba. Each takes one thread, and releases the GIL.

A loop calls only others of its own file, since numba's cache notices no change to another.
"""

from xsolar.numerics.kernels.compiled.solver import regress
from xsolar.numerics.kernels.compiled.sums import count, errors, moments
from xsolar.numerics.kernels.compiled.values import combine, gather, screen, step

__all__ = ["combine", "count", "errors", "gather", "moments", "regress", "screen", "step"]
