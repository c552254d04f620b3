"""`hazard ~ x`, and a random intercept inside any formula, against likelihoods written out in SciPy."""

import numpy as np
import pytest
from scipy import special, stats

import bayescensor as bc
from bayescensor.diagnostics import codes_of
from bayescensor.families.catalogue import FAMILIES
from bayescensor.families.law import Law


def sample(seed, units=200, shape_slope=0.0):
    rng = np.random.default_rng(seed)
    x, lot = rng.integers(2, size=units) * 1.0, np.arange(units) // 10
    frailty = rng.normal(0, 0.0 if shape_slope or seed % 2 else 0.7, units // 10)[lot]
    life = 10 * (rng.exponential(size=units) / np.exp(0.8 * x + frailty)) ** (1 / (1.5 * np.exp(shape_slope * x)))
    return bc.Lifetimes.right_censored(np.minimum(life, 14), life < 14, covariates={"x": x, "lot": lot, "far": x + 60})


def by_row(data, law, log_ratio):
    failed, t = np.isfinite(data.upper), data.lower
    return failed * (log_ratio + law.logpdf(t) - law.logsf(t)) + np.exp(log_ratio) * law.logsf(t)


@pytest.mark.parametrize("name", [name for name, family in FAMILIES.items() if family.hazard_factor])
def test_a_family_s_factor_multiplies_its_hazard(name):
    family, times = FAMILIES[name], np.log([1.5, 2.5])
    values = (1.3, 0.8)[: len(family.parameters)]
    more = Law(family, family.with_hazard_times(0.4, *values))
    assert more.log_hazard(times) - Law(family, values).log_hazard(times) == pytest.approx(0.4)


def test_a_weibull_is_the_same_model_either_way_and_wherever_the_term_is_zero():
    data = sample(1)
    by_time, by_hazard, far = (bc.fit(data, "weibull", "mle", formula=x) for x in ("x", "hazard ~ x", "hazard ~ far"))
    assert by_hazard.estimates["hazard ~ x"] == pytest.approx(-by_time.estimates["x"] * by_time.estimates["shape"])
    assert by_hazard.estimates["scale"] == pytest.approx(by_time.estimates["scale"])
    assert far.hazard_ratios().to_numpy() == pytest.approx(by_hazard.hazard_ratios().to_numpy(), rel=1e-6)


def test_a_family_with_no_factor_says_that_its_baseline_matters():
    data = sample(1)
    fit = bc.fit(data, "lognormal", "mle", formula="hazard ~ x")
    mu, sigma, slope = fit.estimates.values()
    rows = by_row(data, stats.lognorm(sigma, scale=np.exp(mu)), slope * data.covariates["x"])
    assert fit.log_likelihood == pytest.approx(rows.sum()) and "baseline_matters" in {x.code for x in fit.diagnostics}


@pytest.mark.parametrize("formula", [["hazard ~ x + (1|lot)"], ["hazard ~ x", "shape ~ (1|lot)"]])
def test_a_random_intercept_acts_where_it_is_written(formula, tmp_path):
    data, (nodes, weights) = sample(2), special.roots_hermitenorm(80)
    fit = bc.fit(data, "weibull", "mle", fixed={"sd[lot]": 0.4, "scale": 9}, formula=formula)
    shape, b, log_ratio = (
        fit.estimates["shape"],
        0.4 * nodes[:, None],
        fit.estimates["hazard ~ x"] * data.covariates["x"],
    )
    on_shape = len(formula) > 1
    rows = by_row(data, stats.weibull_min(shape * np.exp(b * on_shape), scale=9), log_ratio + b * (not on_shape))
    each = special.logsumexp(rows.reshape(80, -1, 10).sum(axis=2), axis=0, b=weights[:, None] / weights.sum())
    assert fit.log_likelihood == pytest.approx(each.sum(), abs=1e-3)
    assert bc.load(fit.save(tmp_path / "fit.nc")).survival([5], at={"x": 1}).equals(fit.survival([5], at={"x": 1}))


def partial_likelihood_estimate(data):
    """Cox's, with its standard error."""
    order = np.argsort(-data.lower, kind="stable")
    x, failed, slope = data.covariates["x"][order], np.isfinite(data.upper)[order], 0.0
    for _ in range(20):
        mean = (np.cumsum(x * np.exp(slope * x)) / np.cumsum(np.exp(slope * x)))[failed]
        information = np.sum(mean * (1 - mean))
        slope += np.sum(x[failed] - mean) / information
    return slope, information**-0.5


def test_with_a_spline_it_is_cox_s_model():
    data = sample(3, 400)
    fit, (slope, se) = bc.fit(data, "spline", formula="hazard ~ x", seed=1), partial_likelihood_estimate(data)
    assert fit.estimates["hazard ~ x"] == pytest.approx(slope, abs=0.15 * se)
    assert fit.se["hazard ~ x"] == pytest.approx(se, rel=0.1) and fit.trusted


def test_a_ratio_that_changes_with_age_is_found_and_then_followed():
    data = sample(5, 400, shape_slope=0.7)
    assert "not proportional" in str(bc.compare(data, "spline(2)", methods=["mle"], formula="hazard ~ x").diagnostics)
    fit = bc.fit(data, "spline(2)", formula=["hazard ~ x", "shape ~ x"], seed=1)
    ax = bc.plots.hazard_ratio(fit)
    times, ratios = ax.lines[0].get_data()
    truth = np.exp(0.8 + 0.7) * (times / 10) ** (1.5 * np.exp(0.7) - 1.5)
    assert fit.trusted and not codes_of(fit.diagnostics)
    assert ratios[times > 4] == pytest.approx(truth[times > 4], rel=0.45)


def test_each_mode_has_a_ratio_of_its_own():
    data = sample(7)
    modes = np.where(np.isfinite(data.upper), np.where(np.arange(200) % 3, "a", "b"), "")
    data = bc.Lifetimes.right_censored(data.lower, modes != "", covariates=data.covariates, mode=modes)
    both = bc.fit(data, "competing(weibull)", "mle", formula="hazard ~ x")
    alone = bc.Lifetimes.right_censored(data.lower, modes == "b", covariates=data.covariates)
    right = bc.fit(alone, "weibull", "mle", formula="hazard ~ x").estimates
    assert (both.estimates["hazard ~ x[b]"], both.estimates["scale[b]"]) == pytest.approx(
        (right["hazard ~ x"], right["scale"])
    )
    assert "hazard ~ x[a]" not in bc.fit(data, "competing(weibull)", "mle", formula="hazard[b] ~ x").estimates
