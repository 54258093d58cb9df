"""Rank the models or subsets at each station."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import xarray as xr

from xsolar.errors import InputError
from xsolar.results import labelling


def check_free(ds: xr.Dataset, dim: str) -> None:
    if dim in ds.dims:
        raise InputError(
            f"The result needs the dimension {dim!r}, which the Dataset has already. "
            f'Rename yours: ds.rename({dim}="member").'
        )


def _rank(values: np.ndarray) -> np.ndarray:
    ranks = np.empty(values.shape)
    order = np.argsort(values, axis=-1, kind="stable")
    np.put_along_axis(ranks, order, np.arange(1, values.shape[-1] + 1), axis=-1)
    return np.where(np.isnan(values), np.nan, ranks)


def _best(labels: np.ndarray, ranks: np.ndarray) -> np.ndarray:
    first = ranks == 1
    return np.where(first.any(-1), labels[first.argmax(-1)], "")


def rank_and_best(
    values: xr.Variable, dim: str, labels: Sequence[str], by: str
) -> dict[str, xr.Variable]:
    """``rank``, 1 for the lowest value and NaN for a failed fit, and the ``best`` one's label."""
    names = np.array(labels)
    apply = partial(xr.apply_ufunc, input_core_dims=[[dim]], dask="parallelized")
    rank = apply(_rank, values, output_core_dims=[[dim]], output_dtypes=[float])
    best = apply(partial(_best, names), rank, output_dtypes=[names.dtype])
    return {
        "rank": labelling.with_attrs(rank.transpose(*values.dims), f"rank by {by}", "1"),
        "best": labelling.with_attrs(best, f"{dim} of lowest {by}"),
    }
