"""The hybrid and adaptive plans: their rules, and information and duration by simulation against closed forms."""

import numpy as np
import pytest
from scipy import integrate, stats

import bayescensor as bc
from bayescensor.errors import InputError
from bayescensor.plans.catalogue import plan_from_settings

WEIBULL = {"shape": 1.5, "scale": 2}
PLANS = [
    bc.Hybrid(20, 10, 1.2),
    bc.ProgressiveHybrid("2,0*8,8", 1.2, "later"),
    bc.GeneralizedProgressiveHybrid("1*10", 1.2, 6),
    bc.AdaptiveProgressive("1*10", 1.2),
    bc.ImprovedAdaptiveProgressive("1*10", 0.8, 1.6),
    bc.BinomialRemovals(20, 10, 0.2),
]


@pytest.mark.parametrize(
    ("plan", "times", "counts", "end"),
    [
        (bc.GeneralizedProgressiveHybrid("1,1,1,3", 1.0, 2), [0.5, 1.5], [1, 1, 1, 7], 1.5),
        (bc.GeneralizedProgressiveHybrid("1,1,1,3", 2.0, 2), [0.5, 1.5, 1.7], [1, 1, 1, 1, 1, 1, 4], 2.0),
        (bc.GeneralizedProgressiveHybrid("1,1,1,3", 9.0, 2), [1, 2, 3, 4], [1, 1, 1, 1, 1, 1, 1, 3], 4),
        (bc.ImprovedAdaptiveProgressive("1,1,1,3", 1.0, 9.0), [0.5, 2, 3, 4], [1, 1, 1, 1, 1, 5], 4),
        (bc.ImprovedAdaptiveProgressive("1,1,1,3", 1.0, 2.5), [0.5, 2], [1, 1, 1, 7], 2.5),
    ],
)
def test_the_rules_by_hand(plan, times, counts, end):
    data = plan.observed(times)
    assert (data.failures, data.units, data.lower.max()) == (len(times), 10, end)
    assert data.counts[data.lower < end].tolist() == counts[: (data.lower < end).sum()]


@pytest.mark.parametrize("plan", PLANS, ids=lambda plan: plan.kind)
def test_the_information_is_the_variance_of_the_score(plan):
    from bayescensor.families.law import Law

    samples = plan.draw(Law.of("weibull", WEIBULL), np.random.default_rng(5), 20_000)
    z, failed = (samples.lower / 2) ** 1.5, np.isfinite(samples.upper)
    scores = [
        (samples.counts * x).sum(axis=1)
        for x in ((failed * (1 + np.log(z)) - z * np.log(z)) / 1.5, (z - failed) * 0.75)
    ]
    assert plan.information("weibull", WEIBULL) == pytest.approx(np.cov(scores), rel=0.04, abs=0.08)
    assert plan_from_settings(plan.settings()) == plan
    assert plan.resized(200).units == 200
    assert bc.units_needed("weibull", WEIBULL, plan, bc.Quantile(0.1), 1.4).units > 20


def test_a_hybrid_s_duration_and_information_in_closed_form():
    plan = bc.Hybrid(20, 10, 0.7)
    duration = integrate.quad(lambda t: stats.binom.cdf(9, 20, -np.expm1(-t)), 0, 0.7)[0]
    failures = stats.binom(20, -np.expm1(-0.7)).expect(lambda k: np.minimum(k, 10))
    assert plan.duration("exponential", {"rate": 1}) == pytest.approx(duration, rel=0.005)
    assert plan.information("exponential", {"rate": 1}).item() == pytest.approx(failures, rel=0.005)


def test_a_plan_that_never_adapts_matches_the_formula_under_a_prior():
    prior = {"shape": bc.Gamma(20, 10), "scale": 2}
    simulated, exact = (
        x.information("weibull", prior) for x in (bc.AdaptiveProgressive("1*10", 1e9), bc.ProgressiveType2("1*10"))
    )
    assert simulated == pytest.approx(exact, rel=0.02, abs=0.03)


def test_a_duration_that_may_be_infinite_and_a_test_that_may_never_end():
    with pytest.warns(bc.DiagnosticWarning, match="may be infinite"):
        bc.AdaptiveProgressive("9,0*9", 1e9).duration("lomax", {"shape": 0.7, "scale": 1})
    with pytest.raises(InputError, match="may never end"):
        bc.GeneralizedProgressiveHybrid("0*9,2", 1.0, 8).information("cure(exponential)", {"fraction": 0.5, "rate": 1})
