"""A batch's posteriors against closed forms, and against each data set fitted alone."""

import numpy as np
import pytest
from scipy import stats

import bayescensor as bc
from bayescensor.estimators.methods import METHODS
from bayescensor.estimators.problem import Problem
from bayescensor.families.law import Law
from bayescensor.model.likelihood import Likelihood
from bayescensor.model.losses import Squared, as_loss
from bayescensor.model.quantities.parameters import as_quantity
from bayescensor.model.specification import Model

QUICK = {"quadrature": {"fine": False}, "mcmc": {"sampler": "metropolis"}}
TAILS = (0.025, 0.975)
INSPECTIONS = bc.ProgressiveInterval(units=25, times=[0.3, 0.8, 1.5], proportions=[0.2, 0, 1])


def problem_of(family, truth, plan, priors, count=6):
    plan = bc.ProgressiveType2(plan) if isinstance(plan, str) else plan
    samples = plan.draw(Law.of(family, truth), np.random.default_rng(1), count)
    return Problem(Likelihood(Model.of(family), samples.rows()), priors), samples


@pytest.mark.parametrize(("method", "near", "quantiles"), [("quadrature", 1e-4, 0.005), ("mcmc", 0.08, 0.25)])
def test_the_conjugate_exponential(method, near, quantiles):
    problem, samples = problem_of("exponential", {"rate": 2}, "0*9,5", {"rate": bc.Gamma(3, 1)})
    many, rate = METHODS[method].run(problem, 1, QUICK[method]), as_quantity(problem.likelihood.model, "rate")
    exposure = 1 + np.array([data.lower @ data.counts for data in map(samples.lifetimes, range(6))])
    law = stats.gamma(13, scale=1 / exposure)
    assert np.abs((many.estimate(rate, Squared()) - law.mean()) / law.std()).max() < near
    assert many.se(rate) == pytest.approx(law.std(), rel=near)
    assert many.estimate(rate, bc.Linex(0.5)) == pytest.approx(26 * np.log1p(0.5 / exposure), rel=near)
    assert np.abs((many.bounds(rate, TAILS) - law.ppf(np.array(TAILS)[:, None])) / law.std()).max() < quantiles
    assert not many.kept  # none needed a fit of its own


@pytest.mark.parametrize(
    ("family", "truth", "plan", "priors"),
    [
        ("weibull_rate", {"shape": 0.5, "rate": 0.3}, "0*29,20", dict.fromkeys(["shape", "rate"], bc.Gamma(0, 0))),
        ("weibull", {"shape": 2, "scale": 1}, "0*3,96", {}),
        ("lognormal", {"mu": 0, "sigma": 1}, INSPECTIONS, {"sigma": bc.Uniform(0.2, 3)}),
        ("generalized_exponential", {"shape": 3, "rate": 1}, "5,0*9", {"shape": bc.Gamma(1, 0.1)}),
        ("generalized_gompertz", dict.fromkeys(["rate", "shape", "power"], 1.0), "0*40", {"shape": bc.Gamma(4, 4)}),
    ],
)
def test_quadrature_gives_what_it_gives_alone(family, truth, plan, priors):
    problem, samples = problem_of(family, truth, plan, priors, 3)
    many, model = METHODS["quadrature"].run(problem, None, {"fine": False}), problem.likelihood.model
    alone = [bc.fit(samples.lifetimes(i), family, "quadrature", priors).answer for i in range(3)]
    for quantity in (as_quantity(model, x) for x in (*truth, bc.Survival(0.5))):
        widths = np.array([np.ptp(x.bounds(quantity, TAILS)) for x in alone])
        for loss in map(as_loss, ("squared", "absolute", bc.Entropy(1))):
            if isinstance(loss, bc.Entropy) and str(quantity) == "mu":
                continue
            lacking = [any(found.severity == "error" for found in x.check(quantity, loss)) for x in alone]
            wanted = np.where(lacking, np.nan, [x.estimate(quantity, loss)[0] for x in alone])
            near = 5e-3 if str(loss) == "absolute" else 1e-4
            assert many.estimate(quantity, loss) / widths == pytest.approx(wanted / widths, abs=near, nan_ok=True), (
                quantity,
                loss,
            )
        wanted = np.hstack([x.bounds(quantity, TAILS) for x in alone])
        assert many.bounds(quantity, TAILS) / widths == pytest.approx(wanted / widths, abs=0.015)


def test_an_improper_posterior_is_refused_for_each_replicate():
    flat = dict.fromkeys(["shape", "rate"], bc.Gamma(0, 0))
    problem, _ = problem_of("gompertz", {"shape": 1, "rate": 1}, "0*20", flat)
    refusals = METHODS["quadrature"].run(problem, None, {"fine": False}).refusals
    assert [x.code for x in refusals.values()] == ["improper_posterior"] * 6


def test_a_mean_that_does_not_exist_is_not_given():
    problem, _ = problem_of(
        "weibull", {"shape": 1, "scale": 1}, "0,0,40", {"shape": bc.Gamma(1, 1), "scale": bc.LogNormal(0, 30)}
    )
    many = METHODS["quadrature"].run(problem, None, {"fine": False})
    assert np.isnan(many.estimate(as_quantity(many.model, "scale"), Squared())).all()
    assert {found.code for found in many.objections.values()} == {"no_expectation"}
