"""Few weighted rows in place of very many: the same likelihood, or else not used."""

import numpy as np
import pytest

import bayescensor as bc
from bayescensor.estimators.sampling.thinning import with_few_rows

RNG = np.random.default_rng(1)
X, LIFE, END = RNG.standard_t(3, 8000), RNG.weibull(1.5, 8000), RNG.uniform(0, 2.5, 8000)
STRESSED = LIFE * np.exp(0.3 * X)
CASES = {
    "covariate": (bc.Lifetimes.right_censored(np.minimum(STRESSED, END), STRESSED < END, covariates={"x": X}), "x"),
    "intervals": (bc.Lifetimes.intervals(LIFE * RNG.uniform(0.5, 1, 8000), LIFE / RNG.uniform(0.5, 1, 8000)), None),
}


def about_the_maximum(case, times=1.0):
    data, formula = CASES[case]
    answer = bc.fit(data, "weibull", "mle", formula=formula).answer
    return answer.likelihood, lambda normal: answer.point + times * normal @ np.linalg.cholesky(answer.covariance[0]).T


@pytest.mark.parametrize("case", CASES)
def test_the_likelihood_is_the_same_over_the_posterior(case):
    likelihood, place = about_the_maximum(case)
    few, points = with_few_rows(likelihood, place), place(RNG.normal(size=(500, len(likelihood.model.free))))
    assert few.rows.size < 150
    assert np.ptp(few.evaluate(points).value - likelihood.evaluate(points).value) < 1e-3


def test_all_rows_are_kept_where_the_match_fails():
    likelihood, place = about_the_maximum("covariate", times=40.0)
    assert with_few_rows(likelihood, place) is likelihood


@pytest.mark.parametrize("sampler", ["nutpie", "metropolis"])
def test_mcmc_meets_lindley_and_keeps_the_whole_data(sampler):
    data, formula = CASES["covariate"]
    fit = bc.fit(data, "weibull", formula=formula, seed=1, sampler=sampler)
    near = bc.fit(data, "weibull", "lindley", formula=formula)
    assert fit.answer.likelihood.rows.size == 8000
    for name, value in near.estimates.items():
        assert fit.estimates[name] == pytest.approx(value, abs=0.08 * near.se[name])
        assert fit.se[name] == pytest.approx(near.se[name], rel=0.06)
