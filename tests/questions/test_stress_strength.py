"""P(X > Y), against closed forms."""

import numpy as np
import pytest
from conjugate import PRIOR, A, B
from scipy import stats

import bayescensor as bc


def test_stress_against_strength(any_fit):
    """The ratio of two gamma rates is an F variable."""
    fit, tolerance = any_fit
    strength = bc.fit(bc.Lifetimes.complete(np.full(20, 30.0)), "exponential", fit.method, PRIOR, seed=2)
    ratio = stats.f(2 * 22, 2 * A, scale=22 / 610 / (A / B))
    found = bc.stress_strength(strength, fit)
    assert found.estimate == pytest.approx(ratio.expect(lambda r: 1 / (1 + r)), rel=max(tolerance, 0.005))
    assert (found.lower, found.upper) == pytest.approx(
        1 / (1 + ratio.ppf([0.975, 0.025])), rel=max(2 * tolerance, 0.02)
    )
