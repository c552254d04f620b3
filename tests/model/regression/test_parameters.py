"""A formula for any parameter."""

import numpy as np
import pytest
from scipy import special, stats
from wrapped import CASES

import bayescensor as bc
from bayescensor.errors import UnsuitableMethodError

VOLTS = bc.datasets.load("insulating_fluid_voltages")


def two_groups(name, size=500):
    """Lives of a wrapped family, which are half as long where x is 1."""
    rng = np.random.default_rng(2)
    (life, mode), x = CASES[name].lives(size, rng), np.arange(size) % 2
    life = life / (1 + x)
    return bc.Lifetimes.right_censored(np.minimum(life, 4.4), life < 4.4, covariates={"x": x}, mode=mode)


def test_a_shape_for_each_group_is_survregs_strata():
    """R: survreg(Surv(time, status) ~ log(voltage) + strata(voltage), dist = "weibull"), with survival 3.5-3."""
    fit = bc.fit(VOLTS, "weibull", "mle", formula=["log(voltage)", "shape ~ C(voltage)"])
    assert fit.log_likelihood == pytest.approx(-158.178775570, abs=1e-5)
    assert (fit.estimates["log(voltage)"], fit.se["log(voltage)"]) == pytest.approx(
        (-18.300907548, 1.586592165), rel=1e-5
    )
    assert 1 / fit.estimates["shape"] == pytest.approx(1.800225641, rel=1e-5)


@pytest.mark.parametrize("family", ["weibull", "weibull_rate", "gamma", "gompertz", "signed_gompertz"])
def test_a_formula_for_everything_fits_each_group_by_itself(family):
    rng, x = np.random.default_rng(1), np.repeat([0.0, 1.0], 60)
    data = bc.Lifetimes.complete(30 * rng.weibull(2 + x) * (1 + x), covariates={"x": x})
    apart = [bc.fit(data.subset(x == value), family, "mle") for value in (0, 1)]
    fit = bc.fit(data, family, "mle", formula=["x", "shape ~ x"])
    assert fit.log_likelihood == pytest.approx(sum(one.log_likelihood for one in apart), abs=1e-7)
    assert {name: fit.estimates[name] for name in apart[0].estimates} == pytest.approx(apart[0].estimates, rel=1e-5)
    found, expected = fit.quantile([0.1], at={"x": 1}), apart[1].quantile([0.1])
    np.testing.assert_allclose(found, expected, rtol=1e-5)


def test_third_derivatives_through_two_predictors():
    fit = bc.fit(VOLTS, "weibull", "mle", formula=["log(voltage) + voltage", "shape ~ voltage + I(voltage**2)"])
    likelihood, point = fit.answer.likelihood, fit.answer.point
    steps = 1e-5 * np.eye(6)
    slopes = (likelihood.evaluate(point + steps, 2).hessian - likelihood.evaluate(point - steps, 2).hessian) / 2e-5
    np.testing.assert_allclose(likelihood.evaluate(point, 3).third[0], slopes, rtol=1e-5, atol=1e-5)


def test_hazard_ratios():
    by_rate = bc.fit(VOLTS, "weibull_rate", "mle", formula="rate ~ voltage")
    by_time = bc.fit(VOLTS, "weibull", "mle", formula="voltage")
    ratio = np.exp(-by_time.estimates["shape"] * by_time.estimates["voltage"])
    assert np.exp(by_rate.estimates["rate ~ voltage"]) == pytest.approx(ratio) == by_rate.hazard_ratios().iloc[0, 0]
    np.testing.assert_allclose(by_rate.hazard_ratios(), by_time.hazard_ratios(), rtol=1e-6)
    assert "hazard ratio of voltage" in str(by_rate)
    for family, formula in (("lognormal", "voltage"), ("weibull", ["voltage", "shape ~ voltage"])):
        with pytest.raises(UnsuitableMethodError, match="rate ~ x"):
            bc.fit(VOLTS, family, "mle", formula=formula).hazard_ratios()


def test_a_cure_fraction_by_group():
    data = two_groups("cure")
    fit = bc.fit(data, "cure(weibull)", "mle", formula=["x", "fraction ~ x"])
    found, x = fit.estimates, data.covariates["x"]
    share = special.expit(special.logit(found["fraction"]) + found["fraction ~ x"] * x)
    law = stats.weibull_min(found["shape"], scale=found["scale"] * np.exp(found["x"] * x))
    each = np.where(np.isfinite(data.upper), share * law.pdf(data.lower), 1 - share * law.cdf(data.lower))
    assert fit.log_likelihood == pytest.approx(np.log(each).sum())
    with pytest.raises(UnsuitableMethodError, match="quantiles"):
        fit.acceleration_factor({"x": 0}, {"x": 1})


@pytest.mark.parametrize("name", ["cure", "shifted", "mixture", "competing", "nested"])
def test_every_wrapper_takes_a_formula(name, tmp_path):
    case, data = CASES[name], two_groups(name)
    fit = bc.fit(data, case.family, "mle", formula="x")
    truth = case.truth | dict.fromkeys([f"x[{mode}]" for mode in case.modes] or ["x"], -np.log(2))
    assert all(abs(fit.estimates[key] - x) < 3.5 * fit.se[key] for key, x in truth.items())
    assert fit.survival([2], at={"x": 0}).iloc[0, 0] == pytest.approx(case.survival(fit.estimates, 2))
    for method, within in (("em", 1e-3), ("lindley", 1)):
        if (name, method) == ("shifted", "em"):
            continue
        other = bc.fit(data, case.family, method, formula="x").estimates
        assert all(abs(other[key] - x) < within * fit.se[key] for key, x in fit.estimates.items())
    again = bc.load(fit.save(tmp_path / "fit.nc"))
    assert again.quantile([0.1], at={"x": 1}).equals(fit.quantile([0.1], at={"x": 1}))
    assert "can be trusted" in str(fit) and bc.goodness_of_fit(fit, 19, seed=1).resamples > 15


def test_like_populations_swap_with_their_coefficients():
    fit = bc.fit(two_groups("mixture"), "mixture(weibull)", "mle", formula=["scale ~ x", "weight ~ x"])
    assert fit.estimates["scale[1]"] < fit.estimates["scale[2]"] and abs(fit.estimates["weight ~ x"]) < 0.5
    assert (fit.estimates["scale[1] ~ x"], fit.estimates["scale[2] ~ x"]) == pytest.approx([-np.log(2)] * 2, abs=0.2)


def test_the_posterior_with_a_formula_for_the_shape(tmp_path):
    life = {bc.Quantile(0.1, at={"voltage": 30}): bc.LogNormal.between(0.5, 50)}
    model = {"formula": ["log(voltage)", "shape ~ log(voltage)"], "priors": life, "fixed": {"log(voltage)": -17}}
    both = bc.compare(VOLTS, "weibull", methods=["quadrature", "mcmc"], seed=1, **model)
    assert both.table.query("method == 'mcmc'")["distance_mcse"].abs().max() < 4
    assert "log shape = log baseline shape + β2" in both.report(tmp_path / "page.html").read_text(encoding="utf-8")


def test_shapes_that_differ_are_noticed_and_the_remedy_passes():
    x = np.repeat([0.0, 1, 2], 60)
    data = bc.Lifetimes.complete(np.random.default_rng(1).weibull(np.exp(0.6 * x)) / (1 + x), covariates={"x": x})
    assert '"shape ~ x"' in bc.compare(data, "weibull", methods=["mle"], formula="log(1 + x)").verdict
    assert bc.compare(data, "weibull", methods=["mle"], formula=["log(1 + x)", "shape ~ x"]).trusted
    assert not bc.compare(data, "weibull", methods=["mle"], formula="shape ~ x").trusted


@pytest.mark.parametrize(
    ("family", "formula", "cause"),
    [
        ("weibull", "shap ~ voltage", '"shape", "scale" and "hazard"'),
        ("weibull", "shape ~ open('x')", "not allowed"),
        ("weibull", ["voltage", 3], "Give text"),
        ("weibull", "(voltage|voltage)", "one random intercept"),
        ("weibull", "shape ~ (1|voltage) + (1|voltage)", "one random intercept"),
        ("weibull", "voltage + (1|voltage)", "Keep one"),
        ("weibull", "(1|lot)", "not a covariate"),
        ("pareto", "voltage", "shape ~ x"),
    ],
)
def test_refusals(family, formula, cause):
    with pytest.raises(ValueError, match=cause):
        bc.fit(VOLTS, family, "mle", formula=formula)


def test_ranking_keeps_the_families_that_have_the_parameter_and_an_average_refuses():
    assert "lognormal" not in bc.rank(VOLTS, formula=["voltage", "shape ~ voltage"]).table.index
    with pytest.raises(ValueError, match="Name the family"):
        bc.average(VOLTS, formula="shape ~ voltage")


def test_a_threshold_that_covariates_leave_alone():
    fit = bc.fit(VOLTS, "pareto", "mle", formula="shape ~ C(voltage)")
    lowest = VOLTS.lower[VOLTS.covariates["voltage"] == VOLTS.covariates["voltage"].min()]
    assert fit.estimates["scale"] == pytest.approx(VOLTS.lower.min())
    assert fit.estimates["shape"] == pytest.approx(1 / np.log(lowest / VOLTS.lower.min()).mean())
