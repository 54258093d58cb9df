"""Fast masks, and statistics that skip NaN.

numpy has most of these, but is slow on many short rows or on scattered gaps. Its statistics also
warn of a row that is all NaN, where these just give NaN.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view


def zero_outside(where: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return ``np.where(where, values, 0)`` for floats, but faster if the gaps are scattered."""
    # As a float, NaN times 0 is NaN. As an integer, its bits times 0 are the bits of 0.0.
    return np.multiply(values.view(f"i{values.itemsize}"), where).view(values.dtype)


def nan_to_zero(values: np.ndarray) -> np.ndarray:
    """Replace NaN by 0 in a copy. Unlike `np.nan_to_num`, this keeps infinite values."""
    return zero_outside(~np.isnan(values), values)


def count(mask: np.ndarray) -> np.ndarray:
    """Count the True values along the last axis, five times as fast as ``mask.sum(-1)``."""
    return np.bitwise_count(np.packbits(mask, axis=-1)).sum(-1, dtype=int)


def quantile(values: np.ndarray, share: float, axis: int = -1) -> np.ndarray:
    """Return the quantile ``share`` (0 to 1) along an axis, skipping NaN.

    It interpolates linearly between ranks, as `np.nanquantile` does, but sorts all rows at once.
    The values must be finite or NaN.
    """
    ordered = np.sort(np.moveaxis(values, axis, -1), axis=-1)  # NaN comes last
    last = np.maximum(count(np.isfinite(ordered))[..., None] - 1, 0)
    rank, fraction = np.divmod(share * last, 1)
    rank = rank.astype(int)
    low = np.take_along_axis(ordered, rank, -1)
    high = np.take_along_axis(ordered, np.minimum(rank + 1, last), -1)
    return (low + fraction * (high - low))[..., 0]


def median(values: np.ndarray, axis: int = -1) -> np.ndarray:
    """Return the median along an axis, skipping NaN."""
    return quantile(values, 0.5, axis)


def median_of_few(values: np.ndarray, fewest: int = 1) -> np.ndarray:
    """Return the median along a short first axis, or NaN where under ``fewest`` values are known.

    This is an insertion sort on whole arrays, which is far faster than sorting many short rows.
    """
    known_count = np.isfinite(values).sum(0, dtype=np.int8)
    ordered = list(values)
    for end in range(1, len(ordered)):
        for i in range(end, 0, -1):
            # Of a number and NaN, fmin gives the number and maximum gives NaN, so NaN goes last.
            pair = ordered[i - 1], ordered[i]
            ordered[i - 1], ordered[i] = np.fmin(*pair), np.maximum(*pair)
    median = np.zeros_like(values[0])
    for known in range(fewest, len(ordered) + 1):
        middle = (ordered[(known - 1) // 2] + ordered[known // 2]) / 2
        median += zero_outside(known_count == known, middle)
    median[known_count < fewest] = np.nan
    return median


def running_median(values: np.ndarray, width: int) -> np.ndarray:
    """Return the median of a centred window of odd ``width``, along each row of a 2-D array.

    NaN is skipped, and the window is cut short at the ends of a row.
    """
    padded = np.pad(values, [(0, 0), (width // 2, width // 2)], constant_values=np.nan)
    windows = sliding_window_view(padded, width, axis=1)
    return median_of_few(np.moveaxis(windows, -1, 0)) if width <= 5 else median(windows)


def running_mean(values: np.ndarray, width: int) -> np.ndarray:
    """Return the mean of a centred window of odd ``width``, along the last axis.

    Values that are not finite are skipped, and the window is cut short at the ends. A window with
    no value gives NaN.
    """
    from scipy.ndimage import uniform_filter1d

    if width == 1:
        return values + 0 * values  # turns an infinite value into NaN
    known = np.isfinite(values)
    mean_with_zeros = uniform_filter1d(
        zero_outside(known, values), width, output=float, mode="constant"
    )
    share_known = uniform_filter1d(known, width, output=float, mode="constant")
    # The filter keeps a running sum, so the share in an empty window may be just off 0.
    return mean_with_zeros / np.where(share_known > 0.5 / width, share_known, np.nan)
