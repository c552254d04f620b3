"""Marginal likelihoods, against a closed form and SciPy."""

import numpy as np
import pytest
from cases import FLUID, FLUID_PRIORS, MIXED, MYELOMA
from conjugate import PRIOR, B, log_marginal
from scipy import integrate, stats

import bayescensor as bc


def test_evidence_and_bayes_factors(any_fit):
    fit = any_fit[0]
    assert fit.log_evidence == pytest.approx(log_marginal(8, B - 10), abs=1e-5)
    other = bc.fit(FLUID, "weibull", "quadrature", FLUID_PRIORS)
    assert bc.bayes_factor(fit, other) == pytest.approx(np.exp(log_marginal(8, B - 10) + 27.449), rel=1e-3)
    with pytest.raises(bc.NoEstimateError, match="improper"):
        bc.bayes_factor(fit, bc.fit(FLUID, "exponential", "quadrature", {"rate": bc.Gamma(0, 0)}))
    with pytest.raises(ValueError, match="different data"):
        bc.bayes_factor(fit, bc.fit(MYELOMA, "exponential", "quadrature", PRIOR))


def test_evidence_for_mixed_rows_against_scipy():
    def integrand(rate):
        return np.exp(
            bc.fit(MIXED, "exponential", "mle").answer.likelihood.evaluate(np.log([[rate]])).value[0]
        ) * stats.gamma.pdf(rate, 2, scale=0.1)

    expected = np.log(integrate.fixed_quad(np.vectorize(integrand), 0.01, 1.5, n=60)[0])
    assert bc.fit(MIXED, "exponential", "quadrature", PRIOR).log_evidence == pytest.approx(expected, abs=1e-5)
