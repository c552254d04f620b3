"""Independence Metropolis-Hastings against quadrature, and where it must hand over to NUTS."""

import numpy as np
import pytest

import bayescensor as bc
from bayescensor.estimators import mcmc
from bayescensor.estimators.sampling.metropolis import through_whitening

FLUID = bc.datasets.load("insulating_fluid")


def found(fit):
    return {x.code: x for x in fit.diagnostics}


def assert_right(fit, family):
    exact = bc.fit(FLUID, family, "quadrature")
    for name, (lower, upper) in exact.interval().items():
        assert fit.interval()[name] == pytest.approx((lower, upper), rel=0.2, abs=0.06 * (upper - lower))


@pytest.mark.parametrize("family", ["exponential", "weibull", "lognormal", "gamma", "chen", "pareto"])
def test_it_agrees_with_quadrature(family):
    fit = bc.fit(FLUID, family, sampler="metropolis", seed=1, draws=3000)
    assert "proposal_weights" in found(fit)
    assert found(fit)["ess_bulk"].value > 6000
    assert_right(fit, family)


def test_proposals_that_are_too_narrow_are_noticed(monkeypatch):
    monkeypatch.setattr(mcmc, "through_whitening", lambda whitening, normal: through_whitening(whitening, 0.3 * normal))
    fit = bc.fit(FLUID, "weibull", sampler="metropolis", seed=1)
    assert "NUTS was used in place of Metropolis-Hastings" in " ".join(str(fit).split())
    assert_right(fit, "weibull")


def test_a_fit_is_saved_printed_and_reported(tmp_path):
    fit = bc.fit(FLUID, "weibull", sampler="metropolis", seed=1)
    fit.save(tmp_path / "fit.nc")
    again = bc.load(tmp_path / "fit.nc")
    assert again.estimates == fit.estimates
    assert np.mean(again.idata.sample_stats["accepted"]) > 0.8
    again.report(tmp_path / "page.html")
    assert "Metropolis-Hastings accepted" in (tmp_path / "page.html").read_text(encoding="utf-8")


def test_a_study_says_when_it_went_over_to_nuts():
    plan = bc.Arms([({"lot": name}, "0*5") for name in "abcd"])
    truth = {"shape": 2, "scale": 1, "sd[lot]": 0.3}
    result = bc.study(
        "weibull",
        truth,
        plan,
        "mcmc",
        replications=2,
        seed=1,
        formula="(1|lot)",
        sampler="metropolis",
        draws=50,
        chains=1,
    )
    assert "in 2 of 2 replicates" in found(result)["sampler_replaced"].message
