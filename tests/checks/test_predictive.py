"""Predictive replicates."""

from cases import FLUID
from conjugate import RATE
from scipy import stats

import bayescensor as bc


def test_predictive_replicates_follow_the_plan(posterior):
    fit = posterior[0]
    for source, law in ((bc.posterior_predictive, RATE), (bc.prior_predictive, stats.gamma(2, scale=0.1))):
        made = source(fit, 300, seed=1).replicates
        assert all(replicate.scheme == FLUID.scheme for replicate in made)
        first = [replicate.lower.min() for replicate in made]
        shape, rate = law.args[0], 1 / law.kwds["scale"]
        assert stats.kstest(first, stats.lomax(shape, scale=rate / 19).cdf).pvalue > 0.001
