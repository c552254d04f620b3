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


def test_two_conditions_of_one_fit_share_its_parameters():
    """For Weibull laws with one shape, P(X > Y) is a logistic function of the log ratio of their scales."""
    fit = bc.fit(bc.datasets.load("insulating_fluid_voltages"), "weibull", "quadrature", formula="log(voltage)")
    found, draws = (
        bc.stress_strength(fit, fit, strength_at={"voltage": 25}, stress_at={"voltage": 27}),
        fit.draws(20_000),
    )
    exact = stats.logistic.cdf(draws["shape"] * draws["log(voltage)"] * np.log(25 / 27))
    expected = (exact.mean(), *np.quantile(exact, [0.025, 0.975]))
    assert (found.estimate, found.lower, found.upper) == pytest.approx(expected, abs=0.004)
