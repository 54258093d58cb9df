import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from numpy.testing import assert_allclose, assert_array_equal

from xsolar.numerics import nanops

FLOATS = arrays.arrays(st.sampled_from(["f4", "f8"]), arrays.array_shapes(max_side=20))


@given(FLOATS, st.integers(0, 99))
def test_the_quick_masks_give_what_numpy_gives(values, seed):
    values = values.T
    mask = np.random.default_rng(seed).random(values.shape) < 0.6
    assert_array_equal(nanops.zero_outside(mask, values), np.where(mask, values, 0), strict=True)
    assert_array_equal(nanops.nan_to_zero(values), np.where(np.isnan(values), 0, values))
    assert_array_equal(nanops.count(mask), mask.sum(-1))


@pytest.mark.parametrize("width", [1, 3, 15])
def test_a_running_mean_is_that_of_pandas(width):
    values = np.random.default_rng(0).normal(size=60)
    values[[3, 20, 21, 22, 23]], values[40] = np.nan, np.inf
    expected = pd.Series(values).replace(np.inf, np.nan).rolling(width, 1, center=True).mean()
    with np.errstate(invalid="ignore"):
        assert_allclose(nanops.running_mean(values[None], width)[0], expected)


def test_quantiles_are_those_of_numpy():
    values = np.random.default_rng(0).normal(size=(6, 30))
    values[values > 0.5] = np.nan
    assert_allclose(nanops.quantile(values, 0.8), np.nanquantile(values, 0.8, axis=1))
