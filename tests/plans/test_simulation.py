"""Simulated tests against closed forms, and against the physical test run unit by unit."""

import json
import pickle

import numpy as np
import pytest
from scipy import stats

import bayescensor as bc
from bayescensor.errors import InputError
from bayescensor.families.catalogue import FAMILIES
from bayescensor.families.law import Law
from bayescensor.model.likelihood import Likelihood
from bayescensor.model.specification import Model
from bayescensor.plans.catalogue import plan_from_settings
from bayescensor.plans.replication import replicate

TRUTH = {"shape": 1.5, "scale": 2.0}
LAW = Law.of("weibull", TRUTH)
PLANS = [
    bc.ProgressiveType2("3,0,2,0,2"),
    bc.Hybrid(12, 5, 1.2),
    bc.Hybrid(12, 5, 1.2, "later"),
    bc.ProgressiveHybrid("2,0,2,4", 1.0),
    bc.ProgressiveHybrid("2,0,2,4", 1.5, "later"),
    bc.AdaptiveProgressive("2,2,2,2", 0.7),
    bc.ProgressiveFirstFailure("1,0,2", 3),
    bc.BinomialRemovals(12, 4, 0.3),
    bc.ProgressiveInterval(15, [0.8, 1.6, 3], [0.3, 0.5, 1]),
    bc.ProgressiveInterval(15, [0.8, 1.6, 3], removed=[4, 5]),
    bc.ProgressiveType1(15, [0.8, 2], [0.4]),
]


def withdraw(working, number, rng):
    return [working.pop(rng.integers(len(working))) for _ in range(number)]


def physical_rows(plan, lives, rng):
    """The test as a technician would run it: (time, failed) for each unit."""
    size, rows = getattr(plan, "group_size", 1), []
    working = sorted(lives.reshape(-1, size).min(axis=1))
    if hasattr(plan, "times"):
        for stage, time in enumerate(plan.times):
            while working and working[0] <= time:
                life = working.pop(0)
                rows.append((life if isinstance(plan, bc.ProgressiveType1) else time, 1))
            wanted = int(plan.proportions[stage] * len(working)) if plan.proportions else (*plan.removed, 99)[stage]
            rows += [(time, 0) for _ in withdraw(working, min(wanted, len(working)), rng)]
        return rows
    stop = getattr(plan, "stop", None)
    for stage in range(plan.failures):
        if stop == "earlier" and working[0] > plan.time:
            return rows + [(plan.time, 0)] * len(working)
        now = working.pop(0)
        if stage == plan.failures - 1:
            number = 0 if stop == "later" and now < plan.time else len(working)
        elif isinstance(plan, bc.BinomialRemovals):
            number = rng.binomial(len(working) - (plan.failures - 1 - stage), plan.probability)
        else:
            number = 0 if isinstance(plan, bc.AdaptiveProgressive) and now > plan.time else plan.removed[stage]
        rows += [(now, 1)] + [(now, 0)] * (size * (1 + len(withdraw(working, number, rng))) - 1)
    return rows + [(min(life, plan.time), int(life <= plan.time)) for life in working]


def features(time, failed, counts):
    """Failures, total time on test, the sum of the failure times, and the end of the test."""
    columns = [counts * failed, counts * time, counts * time * failed]
    return np.stack([*(x.sum(axis=-1) for x in columns), (time * (counts > 0)).max(axis=-1)], axis=-1)


def features_of(rows):
    failed = np.isfinite(rows.upper)
    return features(np.where(failed, rows.upper, rows.lower), failed, rows.counts)


@pytest.mark.parametrize("plan", PLANS, ids=str)
def test_draw_and_censor_match_the_physical_test(plan):
    rng = np.random.default_rng(1)
    lives = 2 * rng.weibull(1.5, (3000, plan.units))
    physical = np.array([features(*np.array(physical_rows(plan, x, rng)).T, 1) for x in lives])
    samples = plan.draw(LAW, rng, 20_000)
    assert (samples.counts.sum(axis=1) == plan.units).all()
    censored = np.array([features_of(plan.censor(2 * rng.weibull(1.5, plan.units), seed)) for seed in range(500)])
    for ours in (features_of(samples), censored):
        error = np.sqrt(physical.var(axis=0) / len(physical) + ours.var(axis=0) / len(ours))
        assert (np.abs(ours.mean(axis=0) - physical.mean(axis=0)) <= 4 * error + 1e-12).all()
    np.testing.assert_allclose(features_of(samples).std(axis=0)[:3], physical.std(axis=0)[:3], rtol=0.08)


@pytest.mark.parametrize("family", FAMILIES.values(), ids=lambda family: family.name)
def test_every_family_has_exponential_spacings(family):
    law = Law.of(family, dict(zip(family.names, [1.5, 0.7, 1.2], strict=False)))
    times = bc.ProgressiveType2("3,0,2").draw(law, np.random.default_rng(2), 1000).lower[:, ::2]
    spacings = np.diff(-law.log_survival(np.log(times)), prepend=0) * [8, 4, 3]
    assert stats.kstest(spacings.ravel(), "expon").pvalue > 0.01


@pytest.mark.parametrize("plan", PLANS, ids=str)
def test_each_replicate_may_have_its_own_parameters(plan):
    def draw(scale):
        return features_of(plan.draw(Law(LAW.family, (1.5, scale)), np.random.default_rng(3), 4000))

    mixed, plain = draw(np.tile([[2.0], [0.2]], (2000, 1))), draw(2.0)
    np.testing.assert_allclose(mixed[::2].mean(axis=0), plain.mean(axis=0), rtol=0.05)
    assert mixed[1::2, 1].mean() < 0.7 * plain[:, 1].mean()


@pytest.mark.parametrize("plan", PLANS, ids=str)
def test_plans_are_values(plan):
    assert plan_from_settings(json.loads(json.dumps(plan.settings()))) == plan
    assert {plan: 1}[pickle.loads(pickle.dumps(plan))] == 1
    first, again, other = (plan.simulate("weibull", TRUTH, seed).to_frame() for seed in (1, 1, 2))
    assert first.equals(again) and not first.equals(other)


@pytest.mark.parametrize("plan", PLANS, ids=str)
def test_a_batch_has_the_likelihoods_of_its_data_sets(plan):
    model, point = Model.of("weibull"), np.array([[0.3, 0.5]])
    samples = plan.draw(LAW, np.random.default_rng(4), 6)
    singly = [Likelihood.of(model, samples.lifetimes(i)).evaluate(point).value[0] for i in range(6)]
    np.testing.assert_allclose(Likelihood(model, samples.rows()).evaluate(point.repeat(6, axis=0)).value, singly)


@pytest.mark.parametrize("plan", PLANS[:7], ids=str)
@pytest.mark.parametrize("seed", range(4))
def test_observed_data_follow_from_the_failure_times_and_remember_the_plan(plan, seed):
    simulated = plan.simulate("weibull", TRUTH, seed)
    data = plan.observed(simulated.lower[np.isfinite(simulated.upper)][::-1])
    assert data.to_frame().equals(simulated.to_frame())
    ours, theirs = replicate(data, LAW, np.random.default_rng(5), 9), plan.draw(LAW, np.random.default_rng(5), 9)
    np.testing.assert_array_equal(features_of(ours), features_of(theirs))


def test_observed_data_by_hand():
    data = bc.ProgressiveHybrid("2,1,4", 5.0).observed([1.0, 3.0])
    assert (data.lower.tolist(), data.counts.tolist()) == ([1, 1, 3, 3, 5], [1, 2, 1, 1, 5])
    assert bc.Hybrid(10, 3, 5.0).observed([]).to_frame().to_numpy().tolist() == [[5, np.inf, 10]]
    binomial = bc.BinomialRemovals.observed([1, 2, 3], [2, 1, 3])
    assert binomial.scheme.details["probability"] == (2 + 1) / (6 + 4)
    assert len(np.unique(replicate(binomial, LAW, np.random.default_rng(1), 50).counts[:, 1])) > 2


def test_a_proportion_is_not_lost_to_rounding():
    data = bc.ProgressiveInterval(100, [1e-9, 2e-9], [0.29]).simulate("weibull", TRUTH, seed=1)
    assert data.scheme.details["removed"] == (29, 71)


def test_vast_numbers_of_units_cost_nothing():
    for plan in (bc.ProgressiveType2("0*4,1000000000000"), bc.ProgressiveType1(10**12, [1e-7])):
        data = plan.simulate("weibull", TRUTH, seed=1)
        assert data.units == plan.units and 0 < data.failures < 40
    with pytest.raises(InputError, match="separate failure times"):
        bc.ProgressiveType1(10**12, [1.0]).simulate("weibull", TRUTH)


def test_times_beyond_floating_point_are_censored_at_its_edge():
    truth, plan = {"shape": 0.001, "scale": 1.0}, bc.ProgressiveType2("0*50")
    samples = plan.draw(Law.of("weibull", truth), np.random.default_rng(1), 400)
    assert samples.out_of_range.all() and samples.lifetimes(0).scheme.kind == "intervals"
    rows = samples.rows()
    assert rows.count("left").mean() / 50 == pytest.approx(1 - np.exp(-(1e-300**0.001)), abs=0.012)
    assert rows.count("right").mean() / 50 == pytest.approx(np.exp(-(1e300**0.001)), abs=0.012)
    with pytest.raises(InputError, match="floating point"):
        plan.simulate("weibull", truth, seed=1)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: bc.ProgressiveType2("9*0,10"), r"0\*9,10"),
        (lambda: bc.ProgressiveType2.ordinary(5, 6), "failures is 6"),
        (lambda: bc.ProgressiveInterval(10, [2, 1]), "increasing"),
        (lambda: bc.ProgressiveInterval(10, [1, 2], [0.5, 0.5]), "Make it 1"),
        (lambda: bc.ProgressiveInterval(10, [1, 2], [25, 1]), "from 0 to 1"),
        (lambda: bc.ProgressiveInterval(10, [1, 2, 3], [0.5]), "1 values for 3 times"),
        (lambda: bc.ProgressiveInterval(10, [1, 2], [0.5], [1]), "both"),
        (lambda: bc.ProgressiveInterval(10, [1, 2], removed=[10]), "Withdraw fewer"),
        (lambda: bc.Hybrid(10, 5, np.nan), "time is nan"),
        (lambda: bc.Hybrid(10, 5, 1, "latter"), 'Did you mean "later"'),
        (lambda: bc.BinomialRemovals(10, 5, 1.5), "probability"),
        (lambda: bc.Hybrid(10, 3, 2.0).observed([1, 3]), "before the one at 3"),
        (lambda: bc.AdaptiveProgressive("1,1", 2.0).observed([1]), "runs to 2 failures"),
        (lambda: PLANS[0].censor([1, 2, 3]), "12 units and the sample has 3"),
        (lambda: PLANS[0].censor(bc.Lifetimes.progressive([1], [11])), "complete sample"),
        (lambda: PLANS[0].simulate("weibull", TRUTH, seed=-1), "seed"),
        (lambda: plan_from_settings({"removed": "1"}), '"kind"'),
        (lambda: plan_from_settings({"kind": "hybird"}), 'Did you mean "hybrid"'),
        (lambda: plan_from_settings({"kind": "progressive_type2", "remove": "1"}), '"remove"'),
        (lambda: plan_from_settings({"kind": "hybrid", "units": 5, "failures": 2}), '"time"'),
    ],
)
def test_bad_input_is_explained(attempt, message):
    with pytest.raises(InputError, match=message):
        attempt()
