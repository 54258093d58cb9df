import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from xsolar.numerics import kernels
from xsolar.numerics.linear import accumulate
from xsolar.numerics.samples import GOOD, ONE, Samples


def sample(seed, width, size):
    rng = np.random.default_rng(seed)
    columns, scale = rng.normal(1e4, 1, (width, size)), rng.uniform(0.5, 2, size)
    columns[:, rng.random(size) < 0.2] = np.nan
    return columns, scale


def moments_of(columns, scale, sizes, compiled):
    """Of one cell, whose groups have these sizes."""
    names = {str(i): (i, ONE) for i in range(len(columns))}
    edges, season = np.append(0, np.cumsum(sizes)), np.zeros(scale.size, int)
    grade = np.isfinite(columns[:1]) * GOOD
    h0 = scale[None].copy()
    values = columns[:, None].copy()
    samples = Samples(values, names, grade, h0, edges, season, kernels.load(compiled))
    *terms, target = names
    return accumulate(samples, terms, target, power=1)


def assert_moments_of(moments, group, x, scale):
    used = np.isfinite(x[0])
    x, weights = x[:, used], scale[used] ** 2
    assert moments.n[0, group] == used.sum()
    assert_allclose(moments.mean[0, group], np.average(x, axis=1, weights=weights))
    expected = np.cov(x, aweights=weights, bias=True) * weights.sum()
    assert_allclose(moments.cross[0, group], np.atleast_2d(expected), rtol=1e-7, atol=1e-7)


@given(st.integers(0, 999), st.integers(1, 7), st.integers(1, 1199), st.booleans())
def test_merged_moments_are_those_of_the_whole_despite_a_large_mean(seed, width, cut, compiled):
    columns, scale = sample(seed, width, 1200)
    first = moments_of(columns[:, :cut], scale[:cut], [cut], compiled)
    second = moments_of(columns[:, cut:], scale[cut:], [1200 - cut], compiled)
    assert_moments_of(first.merge(second), 0, columns, scale)


@given(st.integers(0, 999), st.integers(1, 5), st.booleans())
def test_leaving_a_group_out_equals_never_adding_it(seed, width, compiled):
    columns, scale = sample(seed, width, 300)
    rest = moments_of(columns, scale, [100, 30, 170], compiled).leave_each_out()
    others = np.r_[:100, 130:300]
    assert_moments_of(rest, 1, columns[:, others], scale[others])
