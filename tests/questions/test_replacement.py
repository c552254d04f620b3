"""The best age to replace or to overhaul, against SciPy's integrals and Barlow and Hunter's closed form."""

import json

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import integrate, optimize, special, stats

import bayescensor as bc

pytestmark = pytest.mark.filterwarnings("ignore::bayescensor.DiagnosticWarning")

RNG = np.random.default_rng(5)
LIVES = 1000 * RNG.weibull(2.5, 60)
WORN = bc.Lifetimes.complete(LIVES)


def rate_of(survival, planned, failure):
    return lambda age: (failure - (failure - planned) * survival(age)) / integrate.quad(survival, 0, age)[0]


def least(rate, low, high):
    found = optimize.minimize_scalar(lambda x: rate(np.exp(x)), bounds=np.log([low, high]), options={"xatol": 1e-7})
    return np.exp(found.x), found.fun


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
@pytest.mark.parametrize("failure", [2, 5, 1e6])
def test_a_weibull_at_its_estimates(failure, unit):
    fit = bc.fit(bc.Lifetimes.complete(LIVES * unit), "weibull", "mle")
    law = stats.weibull_min(fit.estimates["shape"], scale=fit.estimates["scale"])
    rate = rate_of(law.sf, 1, failure)
    age, cost = least(rate, 0.1 * unit, 3000 * unit)
    best = bc.replacement(fit, 1, failure)
    assert best.age == pytest.approx(age, rel=2e-3)
    assert (best.cost_rate, best.saving) == pytest.approx((cost, 1 - cost * law.mean() / failure), rel=1e-4)
    assert [rate(best.age_lower), rate(best.age_upper)] == pytest.approx([1.01 * cost] * 2, rel=1e-3)
    assert best.saving_lower < best.saving <= best.saving_upper < 1


def test_it_is_the_posterior_mean_that_is_least():
    fit = bc.fit(bc.Lifetimes.complete(LIVES[:8]), "weibull", "quadrature")
    shape, scale = fit.draws(20_000, seed=3).values()
    mean = scale * special.gamma(1 + 1 / shape)

    def rates(age):
        hazard = (age / scale) ** shape
        return (20 - 19 * np.exp(-hazard)) / (mean * special.gammainc(1 / shape, hazard))

    age, cost = least(lambda age: rates(age).mean(), 10, 2000)
    best = bc.replacement(fit, 1, 20)
    assert (best.age, best.cost_rate) == pytest.approx((age, cost), rel=0.02)
    savings = np.quantile(1 - rates(age) * mean / 20, [0.025, 0.975])
    assert [best.saving_lower, best.saving_upper] == pytest.approx(savings, abs=0.03)


def test_the_best_age_may_lie_between_two_populations():
    lives = np.append(30 * RNG.weibull(1, 30), 1000 * RNG.weibull(6, 270))
    fit = bc.fit(bc.Lifetimes.complete(lives), "mixture(weibull)", "mle")
    ages = np.linspace(0, 1500, 3001)[1:]
    left = fit.survival(ages)["estimate"].to_numpy()
    rates = (5 - 4 * left) / integrate.cumulative_trapezoid(np.append(1, left), np.append(0, ages))
    best = bc.replacement(fit, 1, 5)
    assert (best.age, best.cost_rate) == pytest.approx((ages[rates.argmin()], rates.min()), rel=3e-3)


@pytest.mark.parametrize(
    ("lives", "family", "failure"),
    [
        (RNG.weibull(0.7, 80), "weibull", 5),
        (LIVES, "exponential", 5),
        (LIVES, "weibull", 1),
        (np.append(LIVES, np.full(40, 1e9)), "cure(weibull)", 5),
    ],
)
@pytest.mark.parametrize("method", ["mle", "quadrature"])
def test_where_it_never_pays(lives, family, failure, method):
    data = bc.Lifetimes.right_censored(np.minimum(lives, 4000), lives < 4000)
    best = bc.replacement(bc.fit(data, family, method), 1, failure)
    assert (best.age, best.saving, best.cost_rate) == (np.inf, 0, best.cost_rate_without)
    assert "never pays" in str(best) and json.loads(best.to_json())["age"] is None
    assert bc.plots.replacement(best, Figure().subplots()).get_ylim()[1] > best.cost_rate


def systems(shape, seed=1):
    rng, rows = np.random.default_rng(seed), []
    for unit in range(15):
        ages = 100 * np.cumsum(rng.exponential(size=100)) ** (1 / shape)
        rows += [(unit, age, 1) for age in ages[ages < 400]] + [(unit, 400, 0)]
    return bc.read(pd.DataFrame(rows, columns=["id", "time", "event"]), id="id", repairs="ages")


def test_an_overhaul_under_the_power_law():
    fit = bc.fit(systems(2), "weibull", "mle")
    shape, scale = fit.estimates.values()
    age = scale * (4 / (shape - 1)) ** (1 / shape)
    best = bc.replacement(fit, planned_cost=4, failure_cost=1)
    assert (best.age, best.cost_rate) == pytest.approx((age, 4 * shape / (shape - 1) / age), rel=2e-3)
    assert best.saving == pytest.approx(1 - best.cost_rate * 400 / (4 + (400 / scale) ** shape))
    assert "Overhaul at" in str(best)


@pytest.mark.parametrize(("shape", "repair"), [(0.7, "minimal"), (1, "minimal"), (2, "perfect")])
def test_an_overhaul_never_pays_without_wear(shape, repair):
    best = bc.replacement(bc.fit(systems(shape), "weibull", "quadrature", repair=repair), 4, 1)
    assert best.age == np.inf and "never pays" in str(best)


def test_new_units_come_from_any_batch():
    lot = np.arange(120) // 4
    lives = 100 * np.exp(RNG.normal(0, 0.3, 30))[lot] * RNG.weibull(4, 120)
    fit = bc.fit(bc.Lifetimes.complete(lives, covariates={"lot": lot}), "weibull", "mle", formula="(1|lot)")
    (shape, scale, sd), (z, w) = fit.estimates.values(), np.polynomial.hermite_e.hermegauss(60)
    rate = rate_of(lambda t: np.average(np.exp(-((t / scale / np.exp(sd * z)) ** shape)), weights=w), 1, 5)
    assert bc.replacement(fit, 1, 5).age == pytest.approx(least(rate, 5, 200)[0], rel=2e-3)


def test_every_result_gives_much_the_same():
    results = [bc.fit(WORN, "weibull", method) for method in ("mle", "lindley", "tierney_kadane", "quadrature")]
    results += [bc.fit(WORN, "spline", "mle"), bc.compare(WORN, "weibull", methods=["mle"]), bc.average(WORN, seed=1)]
    ages = [bc.replacement(result, 1, 5).age for result in results]
    assert ages == pytest.approx([ages[0]] * len(ages), rel=0.25)


def test_a_family_that_does_not_fit_is_not_trusted():
    lives = np.append(30 * RNG.weibull(5, 100), 100 * RNG.weibull(8, 100))
    assert bc.replacement(bc.fit(WORN, "weibull", "mle"), 1, 5).trusted
    assert not bc.replacement(bc.fit(bc.Lifetimes.complete(lives), "weibull", "mle"), 1, 5).trusted


@pytest.mark.parametrize(
    ("costs", "words"), [((-1, 5), "planned cost"), ((1, np.nan), "cost of a failure"), ((6, 5), "above the cost")]
)
def test_costs_that_make_no_sense(costs, words):
    with pytest.raises(bc.InputError, match=words):
        bc.replacement(bc.fit(WORN, "weibull", "mle"), *costs)


def test_a_best_age_beyond_the_data_is_marked():
    young = bc.Lifetimes.right_censored(np.minimum(LIVES, 600), LIVES < 600)
    assert (
        "best age rests on the family's form"
        in bc.replacement(bc.fit(young, "weibull", "mle", fixed={"shape": 2.5}), 1, 1.5).verdict
    )


def test_one_law_for_several_modes_cannot_rule_it_out():
    data = bc.Lifetimes.right_censored(np.random.default_rng(0).weibull(0.8, 60), [1] * 60, mode=["a", "b"] * 30)
    best = bc.replacement(bc.fit(data, "weibull", "quadrature"), 1, 5)
    assert best.age == np.inf and not best.trusted and "competing" in best.verdict
