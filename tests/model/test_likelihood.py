import mpmath as mp
import numpy as np
import pytest
from cases import DEFINITIONS, MIXED, UNBOUNDED, exact_log_likelihood, truth
from scipy import stats

import bayescensor as bc
from bayescensor.data.lifetimes import retimed
from bayescensor.model.likelihood import Likelihood
from bayescensor.model.rows import Rows
from bayescensor.model.specification import Model


def at_truth(name, data, order=0):
    model = Model.of(name)
    return Likelihood.of(model, data).evaluate(np.array([model.to_working(truth(name))]), order)


@pytest.mark.parametrize("name", UNBOUNDED)
def test_every_kind_of_row_under_every_family(name):
    with mp.workdps(30):
        assert at_truth(name, MIXED).value[0] == pytest.approx(
            float(exact_log_likelihood(name, MIXED, DEFINITIONS[name][0])), rel=1e-11
        )


def test_every_kind_of_row_on_the_unit_interval():
    data = retimed(MIXED, lambda t: t / 4)
    exact = exact_log_likelihood("kumaraswamy", data, DEFINITIONS["kumaraswamy"][0])
    assert at_truth("kumaraswamy", data).value[0] == pytest.approx(float(exact), rel=1e-9)


@pytest.mark.parametrize("index", [(0, 0, 0), (0, 0, 1), (0, 1, 1), (1, 1, 1)])
def test_third_derivatives(index):
    def exact(a, b):
        return exact_log_likelihood("chen", MIXED, (mp.exp(a), mp.exp(b)))

    with mp.workdps(30):
        expected = mp.diff(exact, np.log(DEFINITIONS["chen"][0]).tolist(), (index.count(0), index.count(1)))
    assert at_truth("chen", MIXED, 3).third[0][index] == pytest.approx(float(expected), rel=1e-9)


def test_late_entry_is_conditioned_on():
    law = stats.weibull_min(1.7, scale=2.0)
    data = bc.Lifetimes.intervals([1, 2, 0], [1, np.inf, 3], [1, 2, 1], entry=[0.5, 1.5, 1])
    expected = law.logpdf(1) - law.logsf(0.5) + 2 * (law.logsf(2) - law.logsf(1.5)) + np.log(1 - law.sf(3) / law.sf(1))
    assert at_truth("weibull", data).value[0] == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("name", ["weibull", "lognormal", "generalized_gompertz"])
def test_many_rows_are_condensed_without_loss(name):
    rng = np.random.default_rng(1)
    life, end = 2 * rng.weibull(1.7, 60_000), rng.uniform(0, 5, 60_000)
    data, model = bc.Lifetimes.right_censored(np.minimum(life, end), life < end), Model.of(name)
    assert sum(block.counts.size for block in Likelihood.of(model, data).rows.blocks) < 5000
    whole = Likelihood(model, Rows.of(data)).evaluate(np.array([model.to_working(truth(name))]), 2)
    for condensed, expected in zip(at_truth(name, data, 2).arrays, whole.arrays, strict=True):
        np.testing.assert_allclose(condensed, expected, rtol=1e-12, atol=1e-8)


def test_a_batch_is_its_members_one_by_one():
    plan, model = bc.ProgressiveInterval(units=12, times=[0.5, 1, 2], proportions=[0.3, 0, 1]), Model.of("weibull")
    point = model.to_working(truth("weibull"))
    samples = plan.draw(model.law(point), np.random.default_rng(3), 20)
    together = Likelihood(model, samples.rows()).evaluate(np.tile(point, (20, 1)), 1)
    for i in range(20):
        np.testing.assert_allclose(
            together.gradient[i], at_truth("weibull", samples.lifetimes(i), 1).gradient[0], rtol=1e-12
        )
