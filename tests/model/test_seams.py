"""What a model has room for: an effect on the hazard, a vector with a smoothing prior, and units of several rows."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayescensor as bc
from bayescensor.families.law import Law
from bayescensor.model.likelihood import Likelihood
from bayescensor.model.priors.joint import draw_from_priors, log_prior
from bayescensor.model.priors.laws import RandomWalk
from bayescensor.model.regression.actions import Action, acted_on
from bayescensor.model.specification import Model, columns

LOG_TIMES = np.log([0.2, 1.0, 3.0])
TRUTHS = {
    "lognormal": {"mu": 0.1, "sigma": 0.8},
    "cure(weibull)": {"shape": 2, "scale": 2, "fraction": 0.9},
    "competing(weibull)": {"shape[A]": 2, "scale[A]": 2, "shape[B]": 0.7, "scale[B]": 5},
}


@pytest.mark.parametrize("family", TRUTHS)
def test_an_action_on_the_hazard_raises_survival_to_a_power(family):
    base = Law.of(family, TRUTHS[family])
    law = acted_on(base, [(Action(on_hazard=True), np.log(3.0))])
    assert law.log_survival(LOG_TIMES) == pytest.approx(3 * base.log_survival(LOG_TIMES))
    assert law.log_hazard(LOG_TIMES) == pytest.approx(np.log(3) + base.log_hazard(LOG_TIMES))
    assert law.log_time(law.log_cumulative_hazard(LOG_TIMES)) == pytest.approx(LOG_TIMES, abs=1e-7)


def test_terms_and_intercepts_on_a_weibulls_hazard_are_those_on_its_rate():
    rng, lot = np.random.default_rng(1), np.arange(60) % 10
    x = rng.normal(size=60)
    data = bc.Lifetimes.complete(
        rng.weibull(2, 60) * np.exp(x / 3 + rng.normal(size=10)[lot]), covariates={"x": x, "lot": lot}
    )
    on_rate, on_hazard = (
        Model.of("weibull_rate", data, formula=f"{left} ~ x + (1|lot)") for left in ("rate", "hazard")
    )
    point = np.array([[0.5, -0.2, -0.4, 0.3]])
    one, other = (Likelihood.of(each, data).evaluate(point, 2) for each in (on_rate, on_hazard))
    assert one.value == pytest.approx(other.value) and one.hessian == pytest.approx(other.hessian)


def test_the_smoothing_prior_is_a_multivariate_t_in_its_steps():
    model, walk = Model(bc.Spline(9)), RandomWalk(3, 0.2)
    priors = dict.fromkeys(model.names[1:-1], walk)
    points = draw_from_priors(
        model, dict.fromkeys(model.names, bc.Gamma(2, 1)) | priors, 4000, np.random.default_rng(1)
    )[:, :-1]
    steps = stats.multivariate_t(np.zeros(9), 0.2**2 * np.eye(9), df=3)
    assert log_prior(model, priors, columns(points)).value.ravel() == pytest.approx(steps.logpdf(np.diff(points)))
    assert stats.kstest((np.diff(points) ** 2).mean(axis=1) / 0.2**2, stats.f(9, 3).cdf).pvalue > 0.01


def test_leaving_out_a_unit_leaves_out_all_its_rows():
    times = np.random.default_rng(3).weibull(2, 30)
    whole = bc.fit(bc.Lifetimes.complete(times), "weibull", "quadrature")
    rows = {"id": np.tile(range(30), 2), "time": np.r_[times / 2, times], "event": np.repeat([0, 1], 30)}
    found = bc.fit(bc.read(pd.DataFrame(rows), id="id"), "weibull", "quadrature", whole.priors).loo()
    assert (found.elpd, found.se) == pytest.approx((whole.loo().elpd, whole.loo().se), abs=0.02)
