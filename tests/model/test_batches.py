"""A random intercept for each batch."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special, stats
from wrapped import CASES

import bayescensor as bc
from bayescensor.errors import UnsuitableMethodError
from bayescensor.estimators.problem import build_problem

FORMULA = "x + (1|lot)"


def batches(count, each, sd=0.6, seed=1, end=3.0):
    rng, lot = np.random.default_rng(seed), np.repeat(np.arange(count), each)
    x = rng.integers(0, 2, len(lot))
    life = 2 * rng.weibull(1.8, len(lot)) * np.exp(sd * rng.standard_normal(count)[lot] - 0.5 * x)
    return bc.Lifetimes.right_censored(np.minimum(life, end), life < end, covariates={"x": x, "lot": lot})


DATA = batches(20, 4)


@cache
def fitted(method):
    return bc.fit(DATA, "weibull", method, formula=FORMULA, seed=1)


def given_intercept(values, lot, b):
    own = DATA.subset(DATA.covariates["lot"] == lot)
    scale = values["scale"] * np.exp(values["x"] * own.covariates["x"] + np.reshape(b, (-1, 1)))
    law = stats.weibull_min(values["shape"], scale=scale)
    each = np.where(np.isfinite(own.upper), law.logpdf(own.lower), law.logsf(own.lower))
    return np.exp(each.sum(axis=1)) * stats.norm.pdf(b, 0, values["sd[lot]"])


def codes(result):
    return {found.code for found in result.diagnostics if found.severity != "info"}


def test_the_likelihood_is_the_brute_force_integral():
    fit, b = fitted("mle"), np.linspace(-5, 5, 2001)
    total = sum(np.log(integrate.trapezoid(given_intercept(fit.estimates, lot, b), b)) for lot in range(20))
    assert fit.log_likelihood == pytest.approx(total, abs=1e-7)
    weights = given_intercept(fit.estimates, 3, b)
    life = stats.weibull_min.ppf(0.1, fit.estimates["shape"], scale=fit.estimates["scale"])
    found = fit.quantile([0.1], at={"x": 0, "lot": 3}).iloc[0, 0]
    assert found == pytest.approx(life * np.exp(np.average(b, weights=weights)))


@pytest.mark.parametrize("order", [1, 2, 3])
def test_its_derivatives(order):
    likelihood, point, steps = fitted("mle").answer.likelihood, fitted("mle").answer.point + 0.1, 1e-4 * np.eye(4)
    likelihood = replace(likelihood, nodes=41)  # so that the rule's own error, which moves with the point, is nil
    above, below = (likelihood.evaluate(point + sign * steps, order - 1).arrays[-1] for sign in (1, -1))
    np.testing.assert_allclose(
        likelihood.evaluate(point, order).arrays[-1][0], (above - below) / 2e-4, rtol=3e-4, atol=1e-3
    )


def test_the_methods_agree():
    mle, em, lindley, mcmc = map(fitted, ("mle", "em", "lindley", "mcmc"))
    assert em.estimates == pytest.approx(mle.estimates, rel=1e-4) and em.se == pytest.approx(mle.se, rel=1e-3)
    assert not codes(mcmc) and all(abs(lindley.estimates[k] - x) < 0.25 * mcmc.se[k] for k, x in mcmc.estimates.items())
    for at in ({"x": 1}, {"x": 1, "lot": 3}):
        exact = np.log(mcmc.quantile([0.1], at=at, loss="absolute").iloc[0])
        for other in (mle, lindley):
            found = np.log(other.quantile([0.1], at=at).iloc[0][1:])
            np.testing.assert_allclose(found, exact[1:], atol=0.13 * (exact.upper - exact.lower))


def test_the_posterior_against_importance_sampling():
    fit = fitted("mcmc")
    draws, density = fit.answer.nodes.working, build_problem(DATA, "weibull", fit.priors, None, FORMULA).density
    law = stats.multivariate_t(draws.mean(axis=0), np.cov(draws.T), 4, seed=1)
    points = law.rvs(3000)
    weights = special.softmax(density.evaluate(points).value - law.logpdf(points))
    assert (np.abs(weights @ points - draws.mean(axis=0)) < 0.12 * draws.std(axis=0)).all()


@pytest.mark.parametrize(("count", "each", "sd"), [(3, 3, 0.6), (3, 300, 0.6), (6, 30, 1e-3), (300, 2, 0.8)])
def test_no_divergences_with_few_or_many(count, each, sd):
    fit = bc.fit(batches(count, each, sd), "weibull", formula=FORMULA, seed=1, draws=500)
    assert not codes(fit) & {"divergences", "r_hat", "ess_bulk"}


def test_a_variance_at_zero():
    data = next(
        x
        for seed in range(20)
        if bc.fit(x := batches(8, 6, 0, seed), "weibull", "mle", formula=FORMULA).se["sd[lot]"] == 0
    )
    plain = bc.fit(data, "weibull", "mle", formula="x")
    for method in ("mle", "em"):
        fit = bc.fit(data, "weibull", method, formula=FORMULA)
        assert fit.estimates == pytest.approx(plain.estimates | {"sd[lot]": 0}) and "no_batch_spread" in codes(fit)
    lower, upper = fit.interval()["sd[lot]"]
    at_bound = bc.fit(data, "weibull", "mle", fixed={"sd[lot]": upper}, formula=FORMULA)
    assert lower == 0 and 2 * (fit.log_likelihood - at_bound.log_likelihood) == pytest.approx(3.84, abs=0.01)
    assert "Do not quote" in str(fit)
    with pytest.raises(bc.NoEstimateError, match='"mcmc"'):
        bc.fit(data, "weibull", "lindley", formula=FORMULA)


def test_what_follows_a_posterior(tmp_path):
    fit = fitted("mcmc")
    loo = fit.loo()
    assert loo.leaves_out == "batch" and "one batch" in str(loo) and len(loo.pointwise) == 20
    assert loo.elpd == pytest.approx(fitted("mle").log_likelihood - 4, abs=1.5)
    assert (
        fit.to_arviz()["log_likelihood"]["batches"].shape
        == fit.idata["posterior"]["offset[lot]"].shape
        == (4, 1000, 20)
    )
    at = {"x": 0, "lot": 7}
    assert bc.load(fit.save(tmp_path / "fit.nc")).survival([1], at=at).equals(fit.survival([1], at=at))
    assert bc.predict_new(fit, at=at).cdf(1) == pytest.approx(1 - fit.survival([1], at=at).iloc[0, 0])
    alive = DATA.to_frame().query("upper == inf")
    chances = 1 - fit.survival([4.0], age=3.0, at=alive)["estimate"]
    assert bc.predict_count(fit, 1.0).mean == pytest.approx(chances.sum(), rel=1e-3)
    page = fit.report(tmp_path / "page.html").read_text(encoding="utf-8")
    assert "The batches" in page and "for a new lot" in page and ">nan" not in page


def test_a_new_batch_is_a_mixture_over_intercepts():
    fit, (roots, rule) = fitted("mcmc"), special.roots_hermitenorm(20)
    draws = {name: x[:, None] for name, x in fit.draws().items()}
    survival = np.exp(-((1.5 / draws["scale"] / np.exp(draws["sd[lot]"] * roots)) ** draws["shape"]))
    assert fit.survival([1.5], at={"x": 0}).iloc[0, 0] == pytest.approx(
        (survival @ rule).mean() / rule.sum(), abs=0.005
    )


@pytest.mark.parametrize("name", ["cure", "shifted", "mixture", "competing"])
def test_every_wrapper_takes_batches(name):
    rng, lot = np.random.default_rng(3), np.repeat(np.arange(25), 12)
    life, mode = CASES[name].lives(300, rng)
    life = life * np.exp(0.3 * rng.standard_normal(25))[lot]
    data = bc.Lifetimes.right_censored(np.minimum(life, 7), life < 7, covariates={"lot": lot}, mode=mode)
    fit = bc.fit(data, CASES[name].family, "mle", formula="(1|lot)")
    assert all(
        abs(fit.estimates[key] - x) < 3.5 * fit.se[key] for key, x in (CASES[name].truth | {"sd[lot]": 0.3}).items()
    )


def test_refusals():
    for method in ("quadrature", "tierney_kadane", "stochastic_em", "max_spacing"):
        with pytest.raises(UnsuitableMethodError, match='"mcmc"'):
            fitted(method)
    with pytest.raises(UnsuitableMethodError, match="log_wald"):
        fitted("mle").quantile([0.1], kind="profile", at={"x": 0})
    with pytest.raises(ValueError, match="new one, leave it out"):
        fitted("mle").quantile([0.1], at=pd.DataFrame({"x": [0, 0], "lot": [1, 99]}))
    with pytest.raises(ValueError, match="different for every unit"):
        bc.fit(batches(20, 1), "weibull", "mle", formula=FORMULA)
