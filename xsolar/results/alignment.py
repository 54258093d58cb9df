"""Line up a fit or an estimate with a Dataset's stations or cells, never silently."""

from collections.abc import Collection, Hashable

import numpy as np
import pandas as pd
import xarray as xr

from xsolar.errors import FitError, listing, warn
from xsolar.inputs import place
from xsolar.inputs.names import roles
from xsolar.inputs.storage import laziness

# Degrees by which a place may differ: by the rounding of a station list where labels vouch for
# it, and by that of float32 where only the order does.
_LABELLED, _UNLABELLED = 0.1, 1e-3

_FIX = {
    "fit": "To carry a fit to other places, use fit.solar.interpolate(ds).",
    "estimate": "Make the estimate from this Dataset, or give both the same labels.",
}


def _positions(own: pd.Index, wanted: pd.Index, longitude: bool) -> np.ndarray:
    """Where each wanted label is among the own, or -1."""
    if own.dtype.kind == "f" and wanted.dtype.kind in "fiu":
        have, want = (index.to_numpy(float) for index in (own, wanted))
        if longitude and len(np.unique(have % 360)) == len(have):
            have, want = have % 360, want % 360
        order = np.argsort(have)
        tolerance = 3e-7 * max(abs(have).max(), 1)
        found = pd.Index(have[order]).get_indexer(want, method="nearest", tolerance=tolerance)
        return np.where(found >= 0, order[found], -1)
    if own.inferred_type != wanted.inferred_type:
        own, wanted = (pd.Index(index.to_numpy().astype(str)) for index in (own, wanted))
    return own.get_indexer(wanted)


def _along(source: xr.Dataset, ds: xr.Dataset, dim: Hashable, what: str, quiet: bool) -> xr.Dataset:
    if dim not in source.indexes or dim not in ds.coords:
        if source.sizes[dim] != ds.sizes[dim]:
            raise FitError(
                f"The {what} has {source.sizes[dim]} along {dim!r} and the Dataset has "
                f"{ds.sizes[dim]}, with no labels to line them up by. Give both a {dim!r} "
                f"coordinate. {_FIX[what]}"
            )
        return source
    own = source.indexes[dim]
    wanted = ds.indexes[dim] if dim in ds.dims else pd.Index(np.atleast_1d(ds[dim].to_numpy()))
    if not own.equals(wanted):
        if not own.is_unique:
            raise FitError(f"The {what} has duplicates along {dim!r}. Make its labels unique.")
        found = _positions(own, wanted, dim in roles.candidates(ds, "longitude"))
        if (found < 0).all():
            raise FitError(
                f"The {what} and the Dataset do not line up along {dim!r}: the {what} has "
                f"{listing(own, 4)}, and the Dataset has {listing(wanted, 4)}. {_FIX[what]}"
            )
        source = source.isel({dim: found})
        if (found < 0).any():
            source = source.where(xr.Variable(dim, found >= 0))
            lost = [name for name, c in source.coords.items() if dim in c.dims and name != dim]
            source = source.assign_coords(
                {n: source[n].variable.where(xr.Variable(dim, found >= 0)) for n in lost}
            )
            if not quiet:
                warn(
                    f"The {what} does not cover {dim} {listing(wanted[found < 0], 5)}, so the "
                    f"results there are NaN. {_FIX[what]}"
                )
    return source if dim in ds.dims else source.isel({dim: 0}, drop=True)


def _check_places(source: xr.Dataset, ds: xr.Dataset, what: str) -> None:
    for role in ("latitude", "longitude"):
        if len(roles.candidates(source, role)) != 1 or len(roles.candidates(ds, role)) != 1:
            continue
        theirs, ours = place.position(source, role), place.position(ds, role)
        if theirs is None or ours is None or not theirs.ndim:
            continue
        theirs, ours = laziness.load(theirs), laziness.load(ours)
        labelled = all(dim in source.indexes and dim in ds.indexes for dim in theirs.dims)
        apart = abs((theirs - ours + 180) % 360 - 180).fillna(0).max().item()
        if apart > (_LABELLED if labelled else _UNLABELLED):
            raise FitError(
                f"The {what} and the Dataset do not line up: along {listing(theirs.dims)} their "
                f"{role}s differ by up to {apart:.3g}°. {_FIX[what]}"
            )


def line_up(
    source: xr.Dataset,
    ds: xr.Dataset,
    what: str,
    *,
    own: Collection[Hashable] = (),
    partly: Collection[Hashable] = (),
) -> xr.Dataset:
    """``source`` in the Dataset's order, with NaN and a warning where it has nothing.

    Its ``own`` dimensions are left alone, and those it may cover only ``partly`` give no warning.
    """
    for dim in [dim for dim in source.dims if dim not in own]:
        picked = dim in ds.coords and ds[dim].ndim == 0 and dim in source.indexes
        if dim not in ds.dims and not picked:
            raise FitError(
                f"The {what} still has the dimension {dim!r}, which the Dataset lacks. Reduce it "
                f"first, as with fit.mean({dim!r}) or fit.sel({dim}=...)."
                + ("" if dim in ("year", "subset") else f" {_FIX[what]}")
            )
        source = _along(source, ds, dim, what, dim in partly)
    _check_places(source, ds, what)
    return source
