"""Moments that are merged piece by piece."""

from functools import reduce

import numpy as np
import pytest
from scipy import stats

from bayescensor.studies.tally import Moments


@pytest.mark.parametrize("offset", [0.0, 1e8])
def test_merged_moments_are_those_of_the_whole_sample(offset):
    values = np.random.default_rng(1).exponential(size=1000)
    pieces = np.split(values + offset, [0, 1, 3, 400, 400, 990])
    merged = reduce(Moments.merged, map(Moments.of, pieces))
    assert merged.size == 1000
    assert merged.mean == pytest.approx(values.mean() + offset, abs=1e-7)
    assert merged[2:] == pytest.approx(1000 * stats.moment(values, [2, 3, 4]), rel=1e-6)


def test_the_error_of_a_variance_is_its_spread_over_samples():
    samples = np.random.default_rng(2).exponential(size=(1000, 2000))
    claimed = np.sqrt(np.mean([Moments.of(sample).variance_mcse ** 2 for sample in samples]))
    assert claimed == pytest.approx(np.sqrt(8 / 2000), rel=0.03)  # the exponential's fourth moment is 9
    assert claimed == pytest.approx(samples.var(axis=1).std(), rel=0.1)


def test_overflow_is_not_an_exception():
    merged = Moments.of(np.array([1e200, 1.0])).merged(Moments.of(np.array([np.inf]))).merged(Moments.of(np.ones(2)))
    assert merged.mean == np.inf
    assert not np.isfinite(merged.variance_mcse)
