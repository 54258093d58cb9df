import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from xsolar.numerics.moments import accumulate


def sample(seed, width, size):
    rng = np.random.default_rng(seed)
    columns = rng.normal(1e4, 1, (width, 1, size))
    scale = rng.uniform(0.5, 2, (1, size)) * (rng.random((1, size)) > 0.2)
    columns[:, scale == 0] = np.nan
    return columns, scale


def assert_moments_of(moments, group, columns, scale):
    used = scale[0] > 0
    x, weights = columns[:, 0, used], scale[0, used] ** 2
    assert moments.n[0, group] == used.sum()
    assert_allclose(moments.mean[0, group], np.average(x, axis=1, weights=weights))
    expected = np.cov(x, aweights=weights, bias=True) * weights.sum()
    assert_allclose(moments.cross[0, group], np.atleast_2d(expected), rtol=1e-7, atol=1e-7)


@given(seed=st.integers(0, 999), width=st.integers(1, 7), cut=st.integers(0, 1200))
def test_merged_moments_are_those_of_the_whole_despite_a_large_mean(seed, width, cut):
    columns, scale = sample(seed, width, 1200)
    first, second = (accumulate(columns, scale, np.array(run)) for run in ([0, cut], [cut, 1200]))
    assert_moments_of(first.merge(second), 0, columns, scale)


@given(seed=st.integers(0, 999), width=st.integers(1, 5))
def test_leaving_a_group_out_equals_never_adding_it(seed, width):
    columns, scale = sample(seed, width, 300)
    rest = accumulate(columns, scale, np.array([0, 100, 130, 300])).leave_each_out()
    scale[:, 100:130] = 0
    assert_moments_of(rest, 1, columns, scale)
