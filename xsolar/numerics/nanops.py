"""Quick ways past gaps: masks, and statistics that skip NaN and do not warn if nothing is left."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view


def zero_outside(where: np.ndarray, values: np.ndarray) -> np.ndarray:
    """As ``np.where(where, values, 0)`` for floats. Scattered gaps make that one slow."""
    # NaN survives a product with 0, but its bits do not.
    return np.multiply(values.view(f"i{values.itemsize}"), where).view(values.dtype)


def nan_to_zero(values: np.ndarray) -> np.ndarray:
    return zero_outside(~np.isnan(values), values)


def count(mask: np.ndarray) -> np.ndarray:
    """As ``mask.sum(-1)``, which takes five times as long."""
    return np.bitwise_count(np.packbits(mask, axis=-1)).sum(-1, dtype=int)


def quantile(values: np.ndarray, share: float, axis: int = -1) -> np.ndarray:
    """As `np.nanquantile`, which goes through the rows one by one."""
    ordered = np.sort(np.moveaxis(values, axis, -1), axis=-1)
    last = np.maximum(np.isfinite(ordered).sum(-1, keepdims=True) - 1, 0)
    below, part = np.divmod(share * last, 1)
    low, high = (
        np.take_along_axis(ordered, np.minimum(below.astype(int) + step, last), -1)
        for step in (0, 1)
    )
    return (low + part * (high - low))[..., 0]


def median(values: np.ndarray, axis: int = -1) -> np.ndarray:
    return quantile(values, 0.5, axis)


def running_median(values: np.ndarray, width: int) -> np.ndarray:
    """Over a centred window of odd width along the rows."""
    padded = np.pad(values, [(0, 0), (width // 2, width // 2)], constant_values=np.nan)
    return median(sliding_window_view(padded, width, axis=1))


def running_mean(values: np.ndarray, width: int) -> np.ndarray:
    """Over a centred window of odd width along the rows."""
    from scipy.ndimage import uniform_filter1d

    if width == 1:
        return values + 0 * values  # as below, an infinite value counts as missing
    known = np.isfinite(values)
    total, share = (
        uniform_filter1d(x, width, output=float, mode="constant")
        for x in (zero_outside(known, values), known)
    )
    return total / np.where(share > 0.5 / width, share, np.nan)
