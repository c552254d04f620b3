"""The best removals, the best inspection times and the units needed."""

from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

import bayescensor as bc
from bayescensor import Gamma, LogNormal, Quantile
from bayescensor.errors import DiagnosticWarning, InputError
from bayescensor.plans.choosing import removal_search

TRUTH = {"shape": 2.0, "scale": 3.0}
EVERY_PLAN = [bc.ProgressiveType2(r) for r in product(range(6), repeat=4) if sum(r) == 5]


def by_hand(plan, criterion, truth=TRUTH):
    covariance = np.linalg.inv(plan.information("weibull", truth))
    if isinstance(criterion, Quantile):
        slope = np.array([-np.log(-np.log1p(-criterion.p)) / truth["shape"] ** 2, 1 / truth["scale"]])
        return slope @ covariance @ slope
    return {"determinant": np.linalg.det, "trace": np.trace}[criterion](covariance)


@pytest.mark.parametrize("criterion", ["determinant", "trace", Quantile(0.1)], ids=str)
@pytest.mark.parametrize("cap", [None, 3.0])
def test_the_best_plan_is_the_best_of_all(criterion, cap):
    best = bc.optimal_plan("weibull", TRUTH, 9, 4, criterion, max_duration=cap)
    allowed = [plan for plan in EVERY_PLAN if cap is None or plan.duration("weibull", TRUTH) <= cap]
    assert best.plan == min(allowed, key=lambda plan: by_hand(plan, criterion))
    assert (best.exhaustive, best.tried) == (True, len(EVERY_PLAN))
    assert best.value == pytest.approx(by_hand(best.plan, criterion))
    ratio = by_hand(bc.ProgressiveType2("0*3,5"), criterion) / best.value
    assert best.gain == pytest.approx(ratio ** (0.5 if criterion == "determinant" else 1))
    for plan, value, duration in best.frontier:
        assert (value, duration) == pytest.approx((by_hand(plan, criterion), plan.duration("weibull", TRUTH)))


def test_of_equally_precise_plans_the_quickest_wins():
    best = bc.optimal_plan("exponential", {"rate": 2}, 12, 4)
    assert (best.plan.removed, best.value) == ((0, 0, 0, 8), pytest.approx(1.0))


@pytest.mark.parametrize(
    ("family", "criterion", "cap"),
    [("weibull", "determinant", None), ("weibull", "determinant", 3.0), ("loglogistic", Quantile(0.7), 4.0)],
)
def test_the_local_search_finds_what_the_exhaustive_one_does(family, criterion, cap, monkeypatch):
    exhaustive = bc.optimal_plan(family, TRUTH, 21, 8, criterion, max_duration=cap)
    monkeypatch.setattr(removal_search, "_EXHAUSTIVE_WORK", 0)
    local = bc.optimal_plan(family, TRUTH, 21, 8, criterion, max_duration=cap)
    assert local.plan == exhaustive.plan
    assert exhaustive.exhaustive and not local.exhaustive


def test_a_large_search_is_seeded_and_says_that_it_is_local():
    first, again = (bc.optimal_plan("weibull", TRUTH, 50, 20, max_duration=3.0, seed=4) for _ in range(2))
    assert (first.plan, first.tried) == (again.plan, again.tried)
    assert first.duration <= 3.0 and first.gain > 1.1
    assert "local_search" in [d.code for d in first.diagnostics]


def test_averaging_over_a_prior_in_closed_form():
    # For the exponential the variance is rate² / failures, and the duration is in proportion to 1 / rate.
    prior = {"rate": Gamma(20, 10)}
    best = bc.optimal_plan("exponential", prior, 6, 2, "trace")
    assert (best.value, best.duration) == pytest.approx((20 * 21 / 100 / 2, (1 / 6 + 1 / 5) * 10 / 19), rel=2e-3)
    assert bc.optimal_plan("exponential", {"rate": LogNormal(1, 2)}, 6, 2).value == pytest.approx(np.exp(2) / 2)


def test_averaging_over_an_earlier_fit():
    draws = {"shape": np.array([0.8, 3.0]), "scale": np.array([1.0, 2.0])}
    fit = SimpleNamespace(family="weibull", draws=lambda count, seed: draws)
    truths = [{name: column[i] for name, column in draws.items()} for i in range(2)]
    values = {plan: np.mean([by_hand(plan, Quantile(0.1), truth) for truth in truths]) for plan in EVERY_PLAN}
    best = bc.optimal_plan("weibull", fit, 9, 4, Quantile(0.1))
    assert (best.plan, best.value) == (min(values, key=values.get), pytest.approx(min(values.values())))
    with pytest.raises(InputError, match="same family"):
        bc.optimal_plan("loglogistic", fit, 9, 4)


def test_an_average_that_rests_on_one_draw_is_flagged():
    with pytest.warns(DiagnosticWarning, match="planning_tail_dominates"):
        bc.optimal_plan("exponential", {"rate": LogNormal(0, 3)}, 6, 2, "trace")


def test_inspection_times_for_the_exponential():
    # One inspection is best where x = 2(1 - exp(-x)); the first of two, a gap earlier that a fine grid gives.
    first = np.linspace(0.5, 1.5, 10001)
    gap = first[np.argmax(first**2 / np.expm1(first) + np.exp(-first) * 1.59362**2 / np.expm1(1.59362))]
    best = bc.optimal_inspections("exponential", {"rate": 1e-4}, 100, 2)
    assert best.plan.times == pytest.approx((1e4 * gap, 1e4 * (gap + 1.59362)), rel=2e-3)


@pytest.mark.parametrize("criterion", ["determinant", Quantile(0.1)], ids=str)
def test_no_inspection_times_on_a_grid_are_better(criterion):
    best = bc.optimal_inspections("weibull", TRUTH, 10_000, 2, criterion, proportions=[0.3, 1], max_duration=4)
    grid = np.linspace(0.2, 4, 20)
    rivals = [bc.ProgressiveInterval(10_000, [a, b], [0.3]) for a in grid for b in grid if a < b]
    assert best.value <= min(by_hand(plan, criterion) for plan in rivals)
    assert best.plan.times[-1] <= 4 and best.value == pytest.approx(by_hand(best.plan, criterion))


@pytest.mark.parametrize("factor", [3.0, 1.2, 1.02])
def test_units_needed_in_closed_form(factor):
    needed = (stats.norm.ppf(0.95) / np.log(factor)) ** 2  # failures, since var(log rate) = 1 / failures
    half = bc.units_needed("exponential", {"rate": 3}, bc.ProgressiveType2("5,0*4"), "rate", factor, level=0.9)
    assert half.units == pytest.approx(2 * needed, abs=2) and half.factor <= factor
    timed = bc.units_needed("exponential", {"rate": 3}, bc.ProgressiveType1(5, [0.1]), "rate", factor, level=0.9)
    assert timed.units == np.ceil(needed / -np.expm1(-0.3))


@pytest.mark.parametrize(
    "pattern",
    [
        bc.ProgressiveType2("4,0,0,2"),
        bc.ProgressiveFirstFailure("1,1", 3),
        bc.ProgressiveInterval(9, [1, 3], removed=[2]),
    ],
    ids=str,
)
def test_the_size_found_is_just_enough(pattern):
    size = bc.units_needed("weibull", TRUTH, pattern, Quantile(0.1), 1.25)
    smaller = pattern.resized(size.units - getattr(pattern, "group_size", 1))
    factors = [np.exp(stats.norm.ppf(0.975) * by_hand(plan, Quantile(0.1)) ** 0.5) for plan in (size.plan, smaller)]
    assert size.factor == pytest.approx(factors[0]) and factors[0] <= 1.25 < factors[1]


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: bc.optimal_plan("weibull", TRUTH, 9, 10), "failures is 10"),
        (lambda: bc.optimal_plan("weibull", TRUTH, 10**9, 10), "units is"),
        (lambda: bc.optimal_plan("weibull", TRUTH, 9, 4, "determinent"), 'Did you mean "determinant"'),
        (lambda: bc.optimal_plan("weibull", TRUTH, 9, 4, max_duration=0.1), "the quickest"),
        (lambda: bc.optimal_plan("weibull", {"shape": 2}, 9, 4), "No value for scale"),
        (lambda: bc.optimal_plan("weibull", {"shape": Gamma(0, 0), "scale": 1}, 9, 4), "improper"),
        (lambda: bc.optimal_plan("weibull", TRUTH, 9, 4, fixed=["shap"]), 'Did you mean "shape"'),
        (lambda: bc.optimal_plan("pareto", TRUTH, 9, 4), "not regular"),
        (lambda: bc.optimal_inspections("weibull", TRUTH, 9, 1), "one inspection per parameter"),
        (lambda: bc.optimal_inspections("weibull", TRUTH, 9, 2, max_duration=1e-9), "Hardly any"),
        (lambda: bc.units_needed("weibull", TRUTH, EVERY_PLAN[0], "shape", 0.2), "above 1"),
        (lambda: bc.units_needed("weibull", TRUTH, EVERY_PLAN[0], "shape", 1 + 1e-9), "less precision"),
        (lambda: bc.units_needed("weibull", TRUTH, EVERY_PLAN[0], "trace", 1.2), "no interval"),
        (lambda: bc.units_needed("weibull", TRUTH, bc.ProgressiveInterval(9, [1]), "shape", 1.2), "singular"),
    ],
)
def test_bad_input_is_explained(attempt, message):
    with pytest.raises(InputError, match=message):
        attempt()
