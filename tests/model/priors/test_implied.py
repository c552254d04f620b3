"""Priors on a life or a reliability, against closed forms and dense grids."""

import numpy as np
import pytest
from cases import FLUID, FLUID_REMOVED, FLUID_TIMES, MYELOMA
from scipy import special, stats

import bayescensor as bc
from bayescensor.estimators.problem import build_problem
from bayescensor.math import log1p
from bayescensor.model.priors.notation import parse_priors

B10, EXPOSURE = bc.Quantile(0.1), FLUID_TIMES @ (FLUID_REMOVED + 1)


class Burr(bc.Family):
    """It states no quantile function, so its lives come from a search."""

    parameters = (bc.Positive("shape"), bc.Positive("rate"))

    def log_survival(self, t, shape, rate):
        return -rate * log1p(t**shape)


@pytest.mark.parametrize(
    "method, tolerance", [("quadrature", 1e-4), ("mcmc", 0.03), ("tierney_kadane", 0.01), ("lindley", 0.03)]
)
def test_a_beta_prior_on_an_exponential_reliability_is_conjugate(method, tolerance):
    """If S(2) is Beta(5, 1), the rate is exponential with rate 10."""
    fit = bc.fit(FLUID, "exponential", method, {bc.Survival(2): bc.Beta(5, 1)}, seed=1)
    assert fit.estimates["rate"] == pytest.approx(9 / (10 + EXPOSURE), rel=tolerance)


@pytest.mark.parametrize("family", ["weibull", "weibull_rate"])
def test_a_prior_on_a_life_against_a_dense_grid(family):
    shape, life = np.meshgrid(np.linspace(0.02, 4, 400), np.geomspace(1e-3, 30, 600), indexing="ij")
    hazard = -np.log(0.9) * (FLUID_TIMES / life[..., None]) ** shape[..., None]
    log_weight = (np.log(shape[..., None] * hazard) - (FLUID_REMOVED + 1) * hazard).sum(axis=-1)
    weights = special.softmax(log_weight + stats.gamma(4, scale=0.25).logpdf(shape) + stats.norm.logpdf(np.log(life)))
    fit = bc.fit(FLUID, family, "quadrature", {"shape": bc.Gamma(4, 4), B10: bc.LogNormal(0, 1)})
    assert (fit.estimate(B10), fit.estimates["shape"]) == pytest.approx(
        ((weights * life).sum(), (weights * shape).sum()), rel=2e-4
    )


@pytest.mark.parametrize("family", ["weibull", "lognormal", "gamma", "gompertz", Burr])
def test_the_implied_density_integrates_to_the_stated_prior(family):
    """One unit, seen for an instant, says nothing: the posterior is the prior, and the evidence is 1."""
    other = {"sigma" if family == "lognormal" else "shape": bc.Gamma(30, 20)}
    nothing = bc.Lifetimes.right_censored([1e-20], [0])
    fit = bc.fit(nothing, family, "quadrature", other | {B10: bc.LogNormal.between(0.5, 3)})
    assert fit.quantile([0.1]).to_numpy()[0, 1:] == pytest.approx([0.5, 3], rel=3e-3)
    assert fit.log_evidence == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize("family", ["gamma", Burr])
def test_pymc_has_the_same_density_and_gradient_where_a_life_has_no_formula(family):
    from bayescensor.model.pymc.compiled import log_density

    density = build_problem(FLUID, family, {B10: bc.LogNormal(0, 1)}).density
    points = np.array([[0.1, -2.0], [-1.0, -0.5], [1.0, -1.0]])
    expected = density.evaluate(points, 1)
    with log_density(density, np.zeros((1, len(density.priors)))) as compiled:
        found = np.array([compiled(point) for point in points])
    assert found == pytest.approx(np.c_[expected.gradient, expected.value], rel=1e-4)


def test_with_covariates_the_prior_is_for_the_stated_condition(tmp_path):
    life = bc.Quantile(0.1, at={"voltage": 20})
    data, priors = bc.datasets.load("insulating_fluid_voltages"), {life: bc.LogNormal(np.log(5000), 0.01)}
    fit = bc.fit(data, "weibull", "tierney_kadane", priors, formula="log(voltage)")
    assert fit.estimate(life) == pytest.approx(5000, rel=0.01)
    assert bc.load(fit.save(tmp_path / "fit.nc")).priors == fit.priors


def test_notation():
    priors = parse_priors({"B10": "1000..20000", "R500": "0.8..0.99"}, [bc.Positive("shape")])
    assert priors[B10].quantile(np.array([0.025, 0.975])) == pytest.approx([1000, 20000])
    beta = priors[bc.Survival(500)]
    assert beta.quantile(np.array([0.025, 0.975])) == pytest.approx([0.8, 0.99], rel=1e-5) and isinstance(beta, bc.Beta)
    with pytest.raises(ValueError, match="two dots"):
        parse_priors({"B10": "1000,20000"}, [])


@pytest.mark.parametrize(
    "settings",
    [
        {"priors": {B10: bc.Gamma(2, 1), "scale": bc.Gamma(2, 1)}},
        {"priors": {B10: bc.Gamma(2, 1), bc.Quantile(0.5): bc.Gamma(2, 1)}},
        {"priors": {B10: bc.Gamma(2, 1)}, "fixed": {"scale": 3}},
        {"priors": {B10: bc.Beta(2, 1)}},
        {"priors": {bc.Survival(5): bc.Gamma(2, 1)}},
        {"priors": {bc.Hazard(5): bc.Gamma(2, 1)}},
    ],
)
def test_a_prior_that_cannot_stand_in_for_the_scale_is_refused(settings):
    with pytest.raises(ValueError, match="prior"):
        bc.fit(MYELOMA, "weibull", "quadrature", **settings)
