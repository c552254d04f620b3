"""Expected information and duration, against closed forms, 100-digit sums and simulation."""

import mpmath
import numpy as np
import pytest
from scipy import special, stats

import bayescensor as bc
from bayescensor.errors import InputError
from bayescensor.estimators.mle import mle
from bayescensor.families.catalogue import FAMILIES
from bayescensor.families.law import Law
from bayescensor.model.likelihood import Likelihood
from bayescensor.model.specification import Model

UNIT = {"shape": 1.0, "scale": 1.0}
TRUTH = {"shape": 1.5, "scale": 2.0}
PLANS = [
    bc.ProgressiveType2("6,0*5,3,0,2"),
    bc.ProgressiveFirstFailure("2,0*5,1", 4),
    bc.ProgressiveInterval(14, [0.8, 1.6, 3, 5], [0.3, 0.5, 0]),
    bc.ProgressiveInterval(14, [0.8, 1.6, 3, 5], removed=[4, 4, 0]),
    bc.ProgressiveType1(14, [0.8, 2, 3], [0.3, 0.5]),
]


def at_risk(plan):
    return [plan.units - i - sum(plan.removed[:i]) for i in range(plan.failures)]


@mpmath.workdps(150)
def alternating_sum(plan):
    """The textbook formula for a unit Weibull, with enough digits to survive its cancellation."""
    rates, first, second, weights = at_risk(plan), 0, 0, []
    for i, rate in enumerate(rates):
        fresh = mpmath.fprod(mpmath.mpf(g) / (g - rate) for g in rates[:i])
        weights = [w * rate / (rate - g) for w, g in zip(weights, rates, strict=False)] + [fresh]
        means = [1 - mpmath.euler - mpmath.log(g) for g in rates[: i + 1]]
        first += mpmath.fdot(weights, means)
        second += mpmath.fdot(weights, [mean**2 + mpmath.pi**2 / 6 for mean in means])
    return np.array([[second, -first], [-first, len(rates)]], dtype=float)


@pytest.mark.parametrize("removed", ["0", "0,0,3,0,3,0,0,5", "1*80", "500,0*60,7", "0*9,1000000000000"])
def test_information_and_duration_of_type_2_plans(removed):
    plan = bc.ProgressiveType2(removed)
    assert plan.duration("weibull", UNIT) == pytest.approx(sum(1 / g for g in at_risk(plan)), rel=1e-10)
    np.testing.assert_allclose(plan.information("weibull", UNIT), alternating_sum(plan), rtol=1e-9)


def test_complete_samples_in_the_family_s_own_parameters():
    plan = bc.ProgressiveType2.ordinary(3000)
    gamma = [[special.polygamma(1, 2.5), -1 / 1e-6], [-1 / 1e-6, 2.5 / 1e-12]]
    np.testing.assert_allclose(plan.information("gamma", {"shape": 2.5, "rate": 1e-6}) / 3000, gamma, rtol=1e-8)
    lognormal = plan.information("lognormal", {"mu": -4, "sigma": 0.5}) / 3000
    np.testing.assert_allclose(lognormal, np.diag([4, 8]), atol=1e-7)


def simulated_information(plan, family, truth, replicates):
    model = Model.of(family, fixed={"scale": truth["scale"]} if family == "pareto" else None)
    samples = plan.draw(Law.of(family, truth), np.random.default_rng(1), replicates)
    point = np.tile([p.working(truth[p.name]) for p in model.free], (replicates, 1))
    slopes = [truth[p.name] if p.positive else 1 for p in model.free]
    scores = Likelihood(model, samples.rows()).evaluate(point, 1).gradient / slopes
    products = scores[:, :, None] * scores[:, None]
    return products.mean(axis=0), stats.sem(products)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("plan", PLANS[::2], ids=lambda plan: plan.kind)
def test_information_is_the_variance_of_the_score_for_every_family(plan, family):
    truth = dict(zip(FAMILIES[family].names, [1.5, 0.7, 1.2], strict=False))
    mean, error = simulated_information(plan, family, truth, 4000)
    assert (np.abs(plan.information(family, truth, fixed=["scale"] * (family == "pareto")) - mean) < 4.5 * error).all()


@pytest.mark.parametrize("plan", PLANS, ids=str)
def test_small_plans_against_long_simulations(plan):
    mean, error = simulated_information(plan, "weibull", TRUTH, 100_000)
    assert (np.abs(plan.information("weibull", TRUTH) - mean) < 4 * error).all()
    samples = plan.draw(Law.of("weibull", TRUTH), np.random.default_rng(2), 100_000)
    ends = (np.where(np.isinf(samples.upper), samples.lower, samples.upper) * (samples.counts > 0)).max(axis=1)
    if hasattr(plan, "times"):
        ends = np.array(plan.times)[np.searchsorted(plan.times, ends)]
    assert abs(plan.duration("weibull", TRUTH) - ends.mean()) < 4 * stats.sem(ends)
    for p in (0.05, 0.5, 0.9):
        assert plan.duration("weibull", TRUTH, p) == pytest.approx(np.quantile(ends, p), rel=0.01)


@pytest.mark.parametrize(
    "plan", [bc.ProgressiveType2("200,0*298,100"), bc.ProgressiveInterval(5000, [0.5, 1, 3], [0.25, 0.25])], ids=str
)
def test_simulation_confirms_the_predicted_variances_of_a_large_plan(plan):
    samples = plan.draw(Law.of("weibull", TRUTH), np.random.default_rng(3), 4000)
    estimates = np.exp(mle(Likelihood(Model.of("weibull"), samples.rows())).point)
    predicted = np.diag(np.linalg.inv(plan.information("weibull", TRUTH)))
    np.testing.assert_allclose(estimates.var(axis=0), predicted, rtol=4 * np.sqrt(2 / 4000))


def test_one_inspection_and_type_1_in_closed_form():
    rate, chance = {"rate": 2.0}, -np.expm1(-2 * 0.4)
    assert bc.ProgressiveType1(30, [0.4]).information("exponential", rate) == pytest.approx(30 * chance / 4)
    grouped = bc.ProgressiveInterval(10**9, [0.4]).information("exponential", rate)
    assert grouped == pytest.approx(1e9 * 0.4**2 * (1 - chance) / chance)


@pytest.mark.parametrize("p", [1e-12, 0.3, 1 - 1e-12])
def test_duration_quantiles_in_both_tails(p):
    longest = -np.log(-np.expm1(np.log(p) / 40))
    assert bc.ProgressiveType2("0*40").duration("weibull", UNIT, p) == pytest.approx(longest, rel=1e-8)


@pytest.mark.parametrize(("removed", "shape"), [("3,0,0", 1.5), ("3,0,0", 1.002), ("3,0,4", 0.21)])
def test_heavy_tails_with_a_mean_duration(removed, shape):
    plan = bc.ProgressiveType2(removed)
    exact = np.prod([g / (g - 1 / shape) for g in at_risk(plan)])
    assert plan.duration("pareto", {"shape": shape, "scale": 1}) == pytest.approx(exact, rel=1e-3)


@pytest.mark.parametrize(("removed", "shape"), [("3,0,0", 1.0), ("3,0,0", 0.5), ("3000,0,19", 0.04)])
def test_heavy_tails_without_one(removed, shape):
    assert bc.ProgressiveType2(removed).duration("pareto", {"shape": shape, "scale": 1}) == np.inf


def test_pareto_needs_its_scale_fixed():
    plan, truth = bc.ProgressiveType2("2*6"), {"shape": 2, "scale": 3}
    with pytest.raises(InputError, match="not regular"):
        plan.information("pareto", truth)
    assert plan.information("pareto", truth, fixed=["scale"]) == pytest.approx(6 / 4)
    assert plan.information("pareto", {"shape": 2}, fixed={"scale": 3}) == pytest.approx(6 / 4)


def test_what_cannot_be_computed_is_refused():
    with pytest.raises(InputError, match="limit for exact planning"):
        bc.ProgressiveType2("1000000000,0*5").information("weibull", UNIT)
    for scale in (1e-200, 1e200):
        with pytest.raises(InputError, match="another time unit"):
            PLANS[0].information("weibull", {"shape": 2, "scale": scale})
    with pytest.raises(InputError, match="between 0 and 1"):
        PLANS[0].duration("weibull", UNIT, 90)
