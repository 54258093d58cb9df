"""Warnings that say where a result is missing, and why. Several verbs share them.

They are for results in memory, since the values of a lazy result are not known yet.
"""

import functools
import math
import operator
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from xsolar.advice import call, joined, option
from xsolar.engine import bridge
from xsolar.errors import listing, warn
from xsolar.inputs.selection import Data, Selection
from xsolar.numerics.linear import Status

#: How a warning words each status of a failed fit.
_CAUSES = {
    Status.NO_DATA: "no day with radiation and all the inputs",
    Status.TOO_FEW_VALUES: "too few values",
    Status.COLLINEAR: "a constant or collinear predictor",
    Status.NOT_CONVERGED: "no convergence",
    Status.IMPLAUSIBLE_INPUT: "mostly implausible input",
}

#: A cause that leaves a smaller share of the values NaN is not worth naming.
_LEAST_CAUSE = 0.05


def _percent(share: float) -> str:
    return f"{100 * share:.0f} %"


def _station_names(failed: xr.DataArray) -> str:
    """Name the marked stations in brackets, if they lie along one labelled dimension."""
    if failed.ndim != 1 or failed.dims[0] not in failed.coords:
        return ""
    return f" ({listing(failed[failed.dims[0]].to_numpy()[failed.to_numpy()], 5)})"


def warn_of_failures(status: xr.DataArray) -> None:
    """Warn of the fits that failed, counting and naming them by cause."""
    if status.chunks is not None or not status.data.any():
        return
    parts = [
        f"{int(failed.sum())} with {cause}{_station_names(failed)}"
        for code, cause in _CAUSES.items()
        if (failed := status == code).any()
    ]
    warn(
        f"{np.count_nonzero(status)} of {status.size} fits failed and are NaN: {'; '.join(parts)}."
    )


def warn_if_unreached(result: xr.Variable, what: str, max_km: float, left_out: bool) -> None:
    """Warn if an interpolation gave NaN everywhere.

    ``what`` is what a station must have to count, and ``max_km`` how near it must be. ``left_out``
    says that the places are the stations themselves, each estimated from the others.
    """
    if result.chunks is None and result.isnull().all():
        station = "another station" if left_out else "a station"
        within = f" within {max_km:g} km" if math.isfinite(max_km) else ""
        warn(
            f"The result is all NaN: no place has {station} with {what}{within}. "
            "Check the stations, all positions, and " + option("max_distance") + "."
        )


def _nan_share(variable: xr.Variable, within: xr.Variable | None = None) -> float:
    """Return the share of the values that are NaN, in all cells or in those marked ``within``."""
    if within is None or not set(within.dims) <= set(variable.dims):
        return np.count_nonzero(np.isnan(variable.data)) / variable.size
    return float(variable.isnull().where(within).mean())


def _cells_with_data(data: Data) -> xr.Variable | None:
    """Mark the cells that have any value, unlike the sea of a land grid, if there are any."""
    timed = (v for v in data.ds.data_vars.variables.values() if data.time.dim in v.dims)
    masks = [v.notnull().any(data.time.dim) for v in timed if v.dtype.kind == "f" and not v.chunks]
    cells = functools.reduce(operator.or_, masks, xr.Variable((), False))
    return cells if cells.any() else None


def is_mostly_missing(result: xr.Variable, within: xr.Variable | None = None) -> bool:
    """Tell whether a result in memory is more than half NaN, and has more than two NaN."""
    return result.chunks is None and _nan_share(result, within) > max(0.5, 2 / result.size)


def warn_if_mostly_missing(
    result: xr.Variable,
    selection: Selection,
    coefficients: Sequence[xr.Variable] = (),
    fix: str = "",
) -> None:
    """Warn if most of a result is NaN at the cells that have data, and name up to three causes.

    A cause is a variable of the ``selection`` that is missing or screened out, or ``coefficients``
    that are NaN. ``fix`` is a sentence that ends the warning.
    """
    if not (
        is_mostly_missing(result) and is_mostly_missing(result, _cells_with_data(selection.data))
    ):
        return
    share = max(map(_nan_share, coefficients), default=0)
    causes = [(share, f"the fit has no values for {_percent(share)}")]
    for channel, variable in selection.variables.items():
        name, absent = repr(selection.data.variable_name(channel)), _nan_share(variable)
        screened = _nan_share(bridge.read(replace(selection, audited=False), channel)) - absent
        why = (
            f"screening leaves out {_percent(screened)} of {name} (" + call("flags") + " says why)"
        )
        causes += [(absent, f"{name} is missing for {_percent(absent)}"), (screened, why)]
    causes.sort(key=lambda cause: -cause[0])
    main = [text for share, text in causes[:3] if share >= _LEAST_CAUSE]
    message = f"{_percent(_nan_share(result))} of the result is NaN"
    if main:
        message += ": " + joined("; ", main)
    warn(message + (f". {fix}" if fix else "."))
