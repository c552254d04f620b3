import numpy as np
import pytest
from cases import ENTERED_LATE, FLUID, HEAVY
from scipy import stats

import bayescensor as bc
from bayescensor.data.lifetimes import retimed
from bayescensor.families.catalogue import FAMILIES
from bayescensor.model.priors.notation import parse_prior

LAWS = {
    bc.Gamma: lambda p: stats.gamma(p.shape, scale=1 / p.rate),
    bc.Normal: lambda p: stats.norm(p.mean, p.sd),
    bc.LogNormal: lambda p: stats.lognorm(p.sigma, scale=np.exp(p.mu)),
    bc.Uniform: lambda p: stats.uniform(p.lower, p.upper - p.lower),
}


@pytest.mark.parametrize("law", LAWS)
def test_priors_from_moments_and_from_ranges(law):
    prior = law.from_mean(2, 0.5)
    assert (LAWS[law](prior).mean(), LAWS[law](prior).std()) == pytest.approx((2, 0.5))
    assert prior.log_density(1.7) == pytest.approx(LAWS[law](prior).logpdf(1.7))
    assert prior.quantile(np.array(0.2)) == pytest.approx(LAWS[law](prior).ppf(0.2))
    assert LAWS[law](law.between(1.5, 3, level=0.9)).cdf([1.5, 3]) == pytest.approx([0.05, 0.95])


@pytest.mark.parametrize(
    "text, expected",
    [
        ("2,3", bc.Gamma(2, 3)),
        (" 0 , 0 ", bc.Gamma(0, 0)),
        ("mean:2,sd:1e-1", bc.Gamma.from_mean(2, 0.1)),
        ("1..3", bc.Gamma.between(1, 3)),
        ("LogNormal(1.5..3@0.8)", bc.LogNormal.between(1.5, 3, 0.8)),
        ("uniform:1..4", bc.Uniform(1, 4)),
        ("normal(-1,2)", bc.Normal(-1, 2)),
    ],
)
def test_notation(text, expected):
    assert parse_prior(text) == expected


@pytest.mark.parametrize("text", ["", "2", "-1,2", "3..1", "0..1", "cauchy(1,1)", "1e999,1", "1..2@2", "nan,1"])
def test_bad_notation(text):
    with pytest.raises(ValueError, match="prior"):
        parse_prior(text)


@pytest.mark.parametrize(
    "family, settings, cause",
    [
        ("weibull", {"priors": {"shap": bc.Gamma(1, 1)}}, 'Did you mean "shape"'),
        ("weibull", {"priors": {"shape": bc.Normal(1, 1)}}, "below 0"),
        ("lognormal", {"priors": {"mu": bc.Gamma(1, 1)}}, "either sign"),
        ("weibull", {"priors": {"shape": (2, 2)}}, "bc.Gamma"),
        ("weibull", {"priors": {"shape": bc.Gamma(1, 1)}, "fixed": {"shape": 1}}, "fixed and has a prior"),
        ("weibull", {"fixed": {"shape": -1}}, "above 0"),
        ("exponential", {"fixed": {"rate": 1}}, "nothing to estimate"),
        ("wiebull", {}, 'Did you mean "weibull"'),
    ],
)
def test_bad_choices_name_the_cause(family, settings, cause):
    with pytest.raises(ValueError, match=cause):
        bc.fit(FLUID, family, "lindley", **settings)


@pytest.mark.parametrize(
    "family, fixed", [("exponential", None), ("weibull", {"shape": 2}), ("weibull_rate", {"shape": 2})]
)
@pytest.mark.parametrize("units", [10, 500])
def test_with_no_failures_defaults_give_about_the_classical_bound(family, fixed, units):
    fit = bc.fit(bc.Lifetimes.right_censored([1000], [0], [units]), family, "quadrature", fixed=fixed)
    assert np.log(fit.survival(1000, side="lower").iloc[0]["lower"]) == pytest.approx(np.log(0.05) / units, rel=0.2)


def test_a_default_that_ends_an_interval_says_so():
    with pytest.warns(bc.DiagnosticWarning, match="no firm lower bound"):
        bc.fit(ENTERED_LATE, "weibull", "quadrature")
    assert all(found.severity == "info" for found in bc.fit(FLUID, "weibull", "quadrature").diagnostics)


@pytest.mark.parametrize("family", FAMILIES)
def test_defaults_are_proper_and_shown(family):
    fit = bc.fit(retimed(FLUID, lambda t: t / 10) if family == "kumaraswamy" else FLUID, family, "quadrature")
    assert set(fit.defaulted) == set(fit.estimates)
    assert all(prior.proper and str(prior) in str(fit) for prior in fit.priors.values())


@pytest.mark.parametrize(
    "data, family",
    [
        (bc.datasets.load("carbon_fibre_10mm"), "burr3"),
        (bc.datasets.load("carbon_fibre_20mm"), "gompertz"),
        (HEAVY, "weibull_rate"),
    ],
)
def test_defaults_do_not_drag_the_estimate(data, family):
    """The posterior stays where the reference prior 1/x puts it, or where the MLE is if that one is improper."""
    mle, fit = bc.fit(data, family, "mle"), bc.fit(data, family, "quadrature")
    for name, estimate in mle.estimates.items():
        spread = mle.se[name] / estimate
        assert abs(np.log(fit.estimate(name, bc.Absolute()) / estimate)) < 0.3 * spread
        assert np.log(fit.draws()[name]).std() == pytest.approx(spread, rel=0.2)
