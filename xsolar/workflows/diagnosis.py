"""Warnings that say where a result in memory is missing, and why. Lazy ones are not known yet."""

import functools
import math
import operator
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from xsolar.engine import bridge
from xsolar.errors import listing, warn
from xsolar.inputs.selection import Data, Selection
from xsolar.numerics.linear import Status

_CAUSES = {
    Status.NO_DATA: "no day with radiation and all the inputs",
    Status.TOO_FEW_VALUES: "too few values",
    Status.COLLINEAR: "a constant or collinear predictor",
    Status.NOT_CONVERGED: "no convergence",
    Status.IMPLAUSIBLE_INPUT: "mostly implausible input",
}


def _where(failed: xr.DataArray) -> str:
    """Name the stations, if there is one dimension of them."""
    if failed.ndim != 1 or failed.dims[0] not in failed.coords:
        return ""
    return f" ({listing(failed[failed.dims[0]].to_numpy()[failed.to_numpy()], 5)})"


def warn_of_failures(status: xr.DataArray) -> None:
    """Sum up the stations where a fit failed."""
    if status.chunks is not None or not status.data.any():
        return
    parts = [
        f"{int(failed.sum())} with {cause}{_where(failed)}"
        for code, cause in _CAUSES.items()
        if (failed := status == code).any()
    ]
    warn(
        f"{np.count_nonzero(status)} of {status.size} fits failed and are NaN: {'; '.join(parts)}."
    )


def warn_if_unreached(result: xr.Variable, what: str, max_km: float, left_out: bool) -> None:
    """Say so if an interpolation gave nothing anywhere. ``max_km`` is in km."""
    if result.chunks is None and result.isnull().all():
        station = "another station" if left_out else "a station"
        within = f" within {max_km:g} km" * math.isfinite(max_km)
        warn(
            f"The result is all NaN: no place has {station} with {what}{within}. "
            "Check the stations, all positions, and max_distance."
        )


def _share(variable: xr.Variable, within: xr.Variable | None = None) -> float:
    """Of the values that are NaN, in all cells or in some."""
    if within is None or not set(within.dims) <= set(variable.dims):
        return np.count_nonzero(np.isnan(variable.data)) / variable.size
    return float(variable.isnull().where(within).mean())


def _unmasked(data: Data) -> xr.Variable | None:
    """The cells that have any value. The sea around a grid of land is not worth a warning."""
    timed = (v for v in data.ds.data_vars.variables.values() if data.time.dim in v.dims)
    found = [v.notnull().any(data.time.dim) for v in timed if v.dtype.kind == "f" and not v.chunks]
    cells = functools.reduce(operator.or_, found, xr.Variable((), False))
    return cells if cells.any() else None


def is_mostly_missing(result: xr.Variable, within: xr.Variable | None = None) -> bool:
    """One or two NaN are seen at a glance, and need no word."""
    return result.chunks is None and _share(result, within) > max(0.5, 2 / result.size)


def warn_if_mostly_missing(
    result: xr.Variable,
    selection: Selection,
    coefficients: Sequence[xr.Variable] = (),
    fix: str = "",
) -> None:
    """Name the inputs that are absent or screened out, if most of the result is NaN."""
    if not (is_mostly_missing(result) and is_mostly_missing(result, _unmasked(selection.data))):
        return
    shares = {"the fit has no values for {}": max(map(_share, coefficients), default=0)}
    for channel, variable in selection.variables.items():
        name, absent = repr(selection.data.variable_name(channel)), _share(variable)
        nan = _share(bridge.read(replace(selection, audited=False), channel))
        shares[f"{name} is missing for {{}}"] = absent
        shares[f"screening leaves out {{}} of {name} (ds.solar.flags() says why)"] = nan - absent
    main = sorted((cause for cause in shares if shares[cause] >= 0.05), key=lambda c: -shares[c])
    causes = "; ".join(cause.replace("{}", f"{100 * shares[cause]:.0f} %") for cause in main[:3])
    lead = f"{100 * _share(result):.0f} % of the result is NaN"
    warn(f"{lead}: {causes}. {fix}".replace(": .", ".").strip())
