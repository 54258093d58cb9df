import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from xsolar.workflows.check import logger, segments


@pytest.mark.parametrize("seed", range(5))
def test_spells_are_the_best_of_all_markings(seed):
    evidence = np.random.default_rng(seed).normal(0.3, 2, 10)
    markings = np.array(list(itertools.product([0, 1], repeat=10)))
    switches = abs(np.diff(markings, prepend=0, append=0)).sum(1)
    best = markings[(markings @ evidence - 1.5 * switches).argmax()]
    assert_array_equal(logger.spells(evidence, 1.5), best)


def test_pieces_recover_a_level_and_a_line():
    truth = np.r_[np.zeros(40), np.linspace(-0.5, -0.2, 60)]
    values = truth + np.random.default_rng(0).normal(0, 0.02, 100)
    values[50:55] = np.nan
    pieces = segments.partition(values[None], np.full((1, 100), 0.02))
    assert np.unique(pieces.start).tolist() == [0, 40]
    assert_allclose(pieces.value[0], truth, atol=0.015)


@pytest.mark.parametrize("seed", range(3))
def test_the_compiled_search_finds_the_same_pieces(seed):
    rng = np.random.default_rng(seed)
    values = np.cumsum(rng.normal(0, 0.1, (20, 150)) * (rng.random((20, 150)) < 0.03), axis=1)
    values += rng.normal(0, 0.02, values.shape) + rng.normal(0, 0.001, (20, 1)) * np.arange(150)
    values[rng.random(values.shape) < 0.2], values[:5, 40:70] = np.nan, np.nan
    errors = rng.uniform(0.015, 0.03, values.shape)
    plain, compiled = (segments.partition(values, errors, flag) for flag in (False, True))
    assert len(np.unique(plain.start)) > 20
    assert_array_equal(compiled.start, plain.start)
