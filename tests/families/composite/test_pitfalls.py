"""Where each wrapper can mislead, and what the user is told."""

import json

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats
from wrapped import CASES, sample, weibull

import bayescensor as bc
from bayescensor.data.modes import aalen_johansen
from bayescensor.reports.documents import result_document
from bayescensor.summaries.posterior.bridge import bridge
from bayescensor.verdicts.fit_check import check_fit


def codes(result):
    return {found.code for found in result.diagnostics if found.severity != "info"}


def stopped(lives, end, **more):
    return bc.Lifetimes.right_censored(np.minimum(lives, end), lives < end, **more)


def test_questions_about_modes():
    fit = bc.fit(sample("competing", "mixed"), "competing(weibull)", "mle")
    a, b = weibull(fit.estimates, "[a]"), weibull(fit.estimates, "[b]")
    assert fit.quantile([0.1], mode="a").iloc[0, 0] == pytest.approx(a.ppf(0.1))
    assert fit.mean_life(without="a").iloc[0, 0] == pytest.approx(b.mean())
    assert fit.mean_life().iloc[0, 0] == pytest.approx(integrate.quad(lambda t: a.sf(t) * b.sf(t), 0, 30)[0])
    for t in (0.01, 3, 1000):
        share = integrate.quad(lambda x: b.pdf(x) * a.sf(x), 0, min(t, 30))[0]
        assert fit.incidence([t], mode="b").iloc[0, 0] == pytest.approx(share, rel=1e-6)
    assert any(found.code == "independent_modes" for found in fit.diagnostics)
    with pytest.raises(ValueError, match="a, b"):
        fit.survival([1], mode="c")


def test_aalen_johansen_by_hand():
    data = bc.Lifetimes.right_censored([1, 2, 3, 4, 5], [1, 0, 1, 1, 0], mode=["a", "", "b", "a", ""])
    shares = aalen_johansen(data)[1]
    assert shares["a"] == pytest.approx([1 / 5, 1 / 5, 1 / 5 + 4 / 15]) and shares["b"] == pytest.approx(
        [0, 4 / 15, 4 / 15]
    )


def test_a_mode_with_no_failures_gets_the_classical_bound():
    lives = np.random.default_rng(1).exponential(5, 60)
    data, family = stopped(lives, 4, mode=["a"] * 60), bc.Competing({"a": "exponential", "b": "exponential"})
    with pytest.raises(bc.NoEstimateError, match='mode "b"'):
        bc.fit(data, family, "mle")
    fit = bc.fit(data, family, "quadrature")
    assert fit.interval(side="upper")["rate[b]"][1] == pytest.approx(-np.log(0.05) / data.lower.sum(), rel=0.01)
    assert "prior_carries" in codes(fit)


def test_a_life_that_is_never_reached_is_infinite_everywhere():
    both = bc.compare(
        sample("cure", "right"), "cure(weibull)", methods=["mle", "quadrature"], quantities=[bc.Quantile(0.9)]
    )
    for fit in both.fits.values():
        assert fit.quantile([0.9]).iloc[0, 0] == fit.mean_life().iloc[0, 0] == np.inf
    assert bc.predict_new(both.best).interval()[1] == np.inf and "∞" in str(both)
    assert result_document(both)["answers"][-1]["infinite"] == ["estimate", "lower", "upper"]
    assert both.trusted and json.dumps(result_document(both)["data"])


def test_follow_up_that_is_too_short_to_tell_the_fraction():
    lives = CASES["cure"].lives(300, np.random.default_rng(2))[0]
    short = bc.compare(stopped(lives, 1.7), "cure(weibull)", methods=["quadrature"])
    assert "short_follow_up" in codes(short) and not short.trusted


def test_a_spike_is_never_the_estimate():
    """One population and an outlier: the likelihood is highest where a population closes in on the outlier."""
    for seed in range(12):
        lives = np.append(np.random.default_rng(seed).lognormal(0, 0.5, 25), 9.0)
        try:
            found = bc.fit(bc.Lifetimes.complete(lives), "mixture(lognormal)", "mle").estimates
        except bc.NoEstimateError as refusal:
            assert refusal.code in ("unbounded", "boundary")
        else:
            assert min(found["sigma[1]"], found["sigma[2]"]) > 0.05 and found["mu[1]"] < found["mu[2]"]


def test_like_populations_are_in_order_in_every_draw():
    data = bc.Lifetimes.complete(np.random.default_rng(3).exponential(np.repeat([1.0, 3.0], 20)))
    draws = bc.fit(data, "mixture(exponential)", seed=1).draws()
    assert (draws["rate[1]"] >= draws["rate[2]"]).all()


def test_a_threshold_with_no_interior_maximum():
    data = bc.Lifetimes.complete(10 + np.random.default_rng(1).weibull(0.7, 40))
    with pytest.raises(bc.NoEstimateError, match="max_spacing") as refusal:
        bc.fit(data, "shifted(weibull)", "mle")
    assert refusal.value.code == "unbounded"
    for method in ("max_spacing", "quadrature"):
        assert 9.9 < bc.fit(data, "shifted(weibull)", method).estimates["threshold"] < data.lower.min()


def test_a_threshold_with_an_interior_maximum():
    lives = 10 + 5 * np.random.default_rng(1).weibull(3, 80)
    fit = bc.fit(bc.Lifetimes.complete(lives), "shifted(weibull)", "mle")
    shape, threshold, scale = stats.weibull_min.fit(lives, 3, loc=10, scale=5)
    assert fit.estimates == pytest.approx({"shape": shape, "scale": scale, "threshold": threshold}, rel=1e-3)
    assert any(found.code == "interior_maximum" for found in fit.diagnostics)


def test_right_truncation():
    lives = np.random.default_rng(1).exponential(2, 400)
    lives = lives[lives < 3]
    fit = bc.fit(bc.Lifetimes.complete(lives, truncated_at=3), "exponential", "mle")
    rate = optimize.brentq(lambda x: 1 / x - 3 / np.expm1(3 * x) - lives.mean(), 0.01, 5)
    assert (
        fit.estimates["rate"]
        == pytest.approx(rate, rel=1e-6)
        == bc.fit(fit.data, "exponential", "em").estimates["rate"]
    )
    assert "extrapolation" in {found.code for found in fit.quantile([0.5]).attrs["diagnostics"]}


@pytest.mark.parametrize(("name", "family"), [("cure", "weibull"), ("mixture", "weibull"), ("shifted", "weibull")])
def test_a_poor_fit_names_the_wrapper_that_would_help(name, family):
    lives = CASES[name].lives(300, np.random.default_rng(1))[0]
    lives = 5 + np.random.default_rng(1).weibull(1.8, 300) if name == "shifted" else lives
    found = check_fit(bc.fit(stopped(lives, 7), family, "mle").answer)
    assert found.severity == "warning" and f'"{name}(' in found.message and "and it passes" in found.message


def test_bridge_sampling_against_a_closed_form():
    """Exponential modes under gamma priors are conjugate, and four of them are beyond quadrature."""
    rng = np.random.default_rng(1)
    data = bc.Lifetimes.complete(rng.exponential(1, 40), mode=rng.choice(list("abcd"), 40))
    fit = bc.fit(data, "competing(exponential)", priors={f"rate[{x}]": bc.Gamma(2, 4) for x in "abcd"}, seed=1)
    counts = np.unique(data.mode, return_counts=True)[1]
    exact = np.sum(2 * np.log(4) + special.gammaln(2 + counts) - (2 + counts) * np.log(4 + data.lower.sum()))
    assert 0 < fit.log_evidence.se < 0.02 and abs(fit.log_evidence - exact) < 4 * fit.log_evidence.se


def test_bridge_sampling_of_a_mixture_against_draws_from_the_prior():
    lives, rng = np.random.default_rng(3).exponential(np.repeat([1.0, 3.0], 20)), np.random.default_rng(0)
    priors = {"weight": bc.Beta(2, 2), "rate[1]": bc.Gamma(2, 2), "rate[2]": bc.Gamma(2, 2)}
    value, error = bridge(bc.fit(bc.Lifetimes.complete(lives), "mixture(exponential)", priors=priors, seed=1).answer)
    weight, (first, second) = rng.beta(2, 2, (100_000, 1)), rng.gamma(2, 0.5, (2, 100_000, 1))
    each = np.log(weight * first * np.exp(-first * lives) + (1 - weight) * second * np.exp(-second * lives)).sum(axis=1)
    assert value == pytest.approx(special.logsumexp(each) - np.log(len(each)), abs=4 * np.hypot(error, 0.01))
