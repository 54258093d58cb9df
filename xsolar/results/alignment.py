"""Line up a fit or an estimate with a Dataset's stations, cells and steps.

xarray's own alignment silently drops labels that differ, even if only by rounding, and pairs
unlabelled dimensions by position. Here labels are matched with a tolerance, what is not covered
becomes NaN with a warning, and latitude and longitude must then agree. `line_up` does all this.
"""

from collections.abc import Collection, Hashable

import numpy as np
import pandas as pd
import xarray as xr

from xsolar.errors import FitError, listing, warn
from xsolar.inputs import place
from xsolar.inputs.names import roles
from xsolar.inputs.storage import laziness

# Degrees by which two positions of one place may differ. Where labels say that the place is the
# same, this allows for the rounding in a list of stations.
_LABELLED_DEGREES = 0.1
# Where only the order says so, it allows for little more than storage as float32.
_UNLABELLED_DEGREES = 1e-3

# Float labels are equal if they differ by no more than this share of the largest one. It is a few
# times the precision of float32, in which coordinates are often stored.
_LABEL_TOLERANCE = 3e-7

# The last sentence of an error or a warning, for each kind of thing that is lined up.
_FIX = {
    "fit": "To carry a fit to other places, use fit.solar.interpolate(ds).",
    "estimate": "Make the estimate from this Dataset, or give both the same labels.",
}


def line_up(
    source: xr.Dataset,
    ds: xr.Dataset,
    what: str,
    *,
    own: Collection[Hashable] = (),
    partly: Collection[Hashable] = (),
) -> xr.Dataset:
    """Reorder a fit or an estimate to match a Dataset along each of its dimensions.

    Parameters
    ----------
    source : Dataset
        The fit or the estimate.
    ds : Dataset
        The Dataset whose labels and order are wanted.
    what : {"fit", "estimate"}
        What messages call ``source``.
    own : collection of dimensions
        Dimensions that belong to ``source`` alone, and are left as they are.
    partly : collection of dimensions
        Dimensions along which ``source`` may lack some labels without a warning.

    Returns
    -------
    Dataset
        ``source`` in the order of ``ds``, with NaN at the labels that it lacks.

    Raises
    ------
    FitError
        If ``source`` has a dimension that ``ds`` lacks, if the two cannot be matched along a
        dimension, or if matched places have different latitudes or longitudes.
    """
    for dim in [dim for dim in source.dims if dim not in own]:
        # After ds.sel(station="A"), the label is a scalar coordinate that can still be looked up.
        is_selected = dim in ds.coords and ds[dim].ndim == 0 and dim in source.indexes
        if dim not in ds.dims and not is_selected:
            raise FitError(
                f"The {what} still has the dimension {dim!r}, which the Dataset lacks. Reduce it "
                f"first, as with fit.mean({dim!r}) or fit.sel({dim}=...)."
                + ("" if dim in ("year", "subset") else f" {_FIX[what]}")
            )
        source = _align_dim(source, ds, dim, what, quiet=dim in partly)
    _check_places(source, ds, what)
    return source


def _align_dim(
    source: xr.Dataset, ds: xr.Dataset, dim: Hashable, what: str, *, quiet: bool
) -> xr.Dataset:
    """Put ``source`` into the order of ``ds`` along one dimension.

    If either has no labels there, only the lengths are checked. If ``ds`` has one scalar label, the
    dimension is dropped. Labels that ``source`` lacks get NaN and, unless ``quiet``, a warning.
    """
    if dim not in source.indexes or dim not in ds.coords:
        if source.sizes[dim] != ds.sizes[dim]:
            raise FitError(
                f"The {what} has {source.sizes[dim]} along {dim!r} and the Dataset has "
                f"{ds.sizes[dim]}, with no labels to line them up by. Give both a {dim!r} "
                f"coordinate. {_FIX[what]}"
            )
        return source
    labels = source.indexes[dim]
    wanted = ds.indexes[dim] if dim in ds.dims else pd.Index(np.atleast_1d(ds[dim].to_numpy()))
    if not labels.equals(wanted):
        if not labels.is_unique:
            raise FitError(f"The {what} has duplicates along {dim!r}. Make its labels unique.")
        positions = _match_labels(labels, wanted, dim in roles.candidates(ds, "longitude"))
        covered = positions >= 0
        if not covered.any():
            raise FitError(
                f"The {what} and the Dataset do not line up along {dim!r}: the {what} has "
                f"{listing(labels, 4)}, and the Dataset has {listing(wanted, 4)}. {_FIX[what]}"
            )
        source = source.isel({dim: positions})
        if not covered.all():
            source = _blank_outside(source, dim, covered)
            if not quiet:
                warn(
                    f"The {what} does not cover {dim} {listing(wanted[~covered], 5)}, so the "
                    f"results there are NaN. {_FIX[what]}"
                )
    return source if dim in ds.dims else source.isel({dim: 0}, drop=True)


def _match_labels(labels: pd.Index, wanted: pd.Index, is_longitude: bool) -> np.ndarray:
    """Return the position in ``labels`` of each ``wanted`` label, or -1 where there is none.

    Floats match within `_LABEL_TOLERANCE`, and longitudes modulo 360. Labels of different types,
    such as 260 and "260", are compared as text.
    """
    if labels.dtype.kind == "f" and wanted.dtype.kind in "fiu":
        have, want = labels.to_numpy(float), wanted.to_numpy(float)
        # A grid that has both 0 and 360 would get duplicate labels.
        if is_longitude and len(np.unique(have % 360)) == len(have):
            have, want = have % 360, want % 360
        order = np.argsort(have)
        tolerance = _LABEL_TOLERANCE * max(abs(have).max(), 1)
        nearest = pd.Index(have[order]).get_indexer(want, method="nearest", tolerance=tolerance)
        return np.where(nearest >= 0, order[nearest], -1)
    if labels.inferred_type != wanted.inferred_type:
        labels, wanted = (pd.Index(index.to_numpy().astype(str)) for index in (labels, wanted))
    return labels.get_indexer(wanted)


def _blank_outside(source: xr.Dataset, dim: Hashable, keep: np.ndarray) -> xr.Dataset:
    """Set the data, and coordinates such as latitude, to NaN where ``keep`` (dim,) is False."""
    mask = xr.Variable(dim, keep)
    source = source.where(mask)
    names = [name for name, coord in source.coords.items() if dim in coord.dims and name != dim]
    return source.assign_coords({name: source[name].variable.where(mask) for name in names})


def _check_places(source: xr.Dataset, ds: xr.Dataset, what: str) -> None:
    """Raise a `FitError` if places that were paired have different latitudes or longitudes.

    This catches two networks that both number their stations from 1. A ``source`` with one scalar
    position is not checked, so that the fit of a single station may be applied anywhere.
    """
    for role in ("latitude", "longitude"):
        if len(roles.candidates(source, role)) != 1 or len(roles.candidates(ds, role)) != 1:
            continue
        in_source, in_ds = place.position(source, role), place.position(ds, role)
        if in_source is None or in_ds is None or not in_source.ndim:
            continue
        in_source, in_ds = laziness.load(in_source), laziness.load(in_ds)
        labelled = all(dim in source.indexes and dim in ds.indexes for dim in in_source.dims)
        degrees = abs((in_source - in_ds + 180) % 360 - 180).fillna(0).max().item()
        if degrees > (_LABELLED_DEGREES if labelled else _UNLABELLED_DEGREES):
            raise FitError(
                f"The {what} and the Dataset do not line up: along {listing(in_source.dims)} their "
                f"{role}s differ by up to {degrees:.3g}°. {_FIX[what]}"
            )
