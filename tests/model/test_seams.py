"""What a model has room for: an effect on the hazard, a vector with a smoothing prior, and units of several rows."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from cases import MYELOMA
from scipy import stats

import bayescensor as bc
from bayescensor.diagnostics import codes_of
from bayescensor.estimators.maxima import starts
from bayescensor.families.law import Law
from bayescensor.families.parameters import Smooth
from bayescensor.math import expm1, log1p
from bayescensor.model.likelihood import Likelihood
from bayescensor.model.priors.joint import draw_from_priors, log_prior
from bayescensor.model.priors.laws import RandomWalk
from bayescensor.model.regression.actions import Action, acted_on
from bayescensor.model.specification import Model, columns
from bayescensor.verdicts.trust import SAMPLING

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
    model = Model.of("weibull_rate", data, formula=["rate ~ x", "(1|lot)"])
    on_rate = replace(model, effect=replace(model.effect, action=Action(parameter="rate")))
    predictors = (replace(model.regression.predictors[0], parameter=None, on_hazard=True),)
    effect = replace(model.effect, action=Action(on_hazard=True))
    on_hazard = replace(model, regression=replace(model.regression, predictors=predictors), effect=effect)
    point = np.array([[0.5, -0.2, -0.4, 0.3]])
    one, other = (Likelihood.of(each, data).evaluate(point, 2) for each in (on_rate, on_hazard))
    assert one.value == pytest.approx(other.value) and one.hessian == pytest.approx(other.hessian)


class Bands(bc.Family):
    """Its hazard is level within each of ten bands of time, whose edges are rounded off."""

    parameters = tuple(Smooth(f"rate{band}", position=band) for band in range(10))

    def log_survival(self, t, *rates):
        since = [t, *(edge * expm1(log1p((t / edge) ** 4) / 4) for edge in 1.5 ** np.arange(-6.0, 3)), 0.0]
        return -sum(rate * (since[band] - since[band + 1]) for band, rate in enumerate(rates))


def test_a_vector_takes_one_axis_of_the_starting_grid():
    guesses = starts.candidates(Likelihood.of(Model(Bands()), MYELOMA))[0]
    assert len(guesses) == 9 and not np.ptp(guesses, axis=1).any()


def test_the_smoothing_prior_is_a_multivariate_t_in_its_steps():
    model, walk = Model(Bands()), RandomWalk(3, 0.2)
    priors = dict.fromkeys(model.names[1:], walk)
    points = draw_from_priors(model, {"rate0": bc.Gamma(2, 1), **priors}, 4000, np.random.default_rng(1))
    steps = stats.multivariate_t(np.zeros(9), 0.2**2 * np.eye(9), df=3)
    assert log_prior(model, priors, columns(points)).value.ravel() == pytest.approx(steps.logpdf(np.diff(points)))
    assert stats.kstest((np.diff(points) ** 2).mean(axis=1) / 0.2**2, stats.f(9, 3).cdf).pvalue > 0.01


def test_a_smoothed_posterior_is_sampled_and_saved(tmp_path):
    times = np.random.default_rng(2).exponential(1, 200)
    fit = bc.fit(bc.Lifetimes.right_censored(np.minimum(times, 3), times < 3), Bands, seed=1)
    assert not codes_of(fit.diagnostics) & SAMPLING and isinstance(fit.priors["rate9"], RandomWalk)
    lower, upper = np.array(list(fit.interval().values())).T
    assert (lower < 1).all() and (upper > 1).all() and (upper / lower < 4).all()
    assert bc.load(fit.save(tmp_path / "fit.nc"), family=Bands).priors == fit.priors


def test_leaving_out_a_unit_leaves_out_all_its_rows():
    times = np.random.default_rng(3).weibull(2, 30)
    whole = bc.fit(bc.Lifetimes.complete(times), "weibull", "quadrature")
    rows = {"id": np.tile(range(30), 2), "time": np.r_[times / 2, times], "event": np.repeat([0, 1], 30)}
    found = bc.fit(bc.read(pd.DataFrame(rows), id="id"), "weibull", "quadrature", whole.priors).loo()
    assert (found.elpd, found.se) == pytest.approx((whole.loo().elpd, whole.loo().se), abs=0.02)
