import numpy as np
import pytest
from scipy import stats

from bayescensor.numerics import rules
from bayescensor.numerics.newton import maximize
from bayescensor.numerics.taylor import variables
from bayescensor.numerics.weighted import Distribution


def objective(function):
    return lambda points, _: function(*variables(points, 2)).derivatives(*points.shape)


def test_a_curved_valley_from_many_starts_at_once():
    starts = np.random.default_rng(0).uniform(-3, 3, (50, 2))
    ascent = maximize(objective(lambda x, y: -((1 - x) ** 2) - 100 * (y - x * x) ** 2), starts)
    assert ascent.converged.all()
    np.testing.assert_allclose(ascent.point, 1, atol=1e-6)


def test_an_exponential_wall_is_descended_in_few_steps():
    ascent = maximize(objective(lambda x: x - np.exp(x)), np.array([[300.0]]), trace=True)
    assert ascent.point[0, 0] == pytest.approx(0, abs=1e-7) and len(ascent.path) < 60


@pytest.mark.parametrize(
    "function",
    [lambda x, y: -np.exp(x) - y * y, lambda x, y: -50 * (y - x * x) ** 2, lambda x, y: x - y * y],
    ids=["asymptote", "level curved ridge", "unbounded"],
)
def test_no_peak_is_claimed_where_there_is_none(function):
    assert not maximize(objective(function), np.random.default_rng(1).normal(size=(40, 2)), limit=700).converged.any()


def test_rules_integrate_singular_functions():
    log_v, log_rest, weights = rules.tanh_sinh()
    assert weights @ (log_v * log_rest) == pytest.approx(2 - np.pi**2 / 6, rel=1e-13)
    z, log_weights = rules.log_exponential()
    assert np.exp(log_weights) @ z == pytest.approx(-np.euler_gamma, rel=1e-12)


def test_condensed_points_keep_smooth_sums():
    rng = np.random.default_rng(2)
    x = np.sort(np.append(rng.normal(size=200_000), [-40, 9]))
    weights = rng.integers(1, 5, len(x)).astype(float)
    points, masses = rules.condense(x, weights)
    assert len(points) < 3000 and masses.min() > 0
    for function in (np.ones_like, lambda y: np.exp(3 * y), lambda y: np.logaddexp(0, 5 * y)):
        assert masses @ function(points) == pytest.approx(weights @ function(x), rel=1e-12)


def test_quantiles_and_shortest_interval_of_weighted_points():
    x, law = np.linspace(0, 40, 20001), stats.gamma(3)
    found = Distribution(x, law.pdf(x) / law.pdf(x).sum())
    assert found.quantile(np.array([0.05, 0.5])) == pytest.approx(law.ppf([0.05, 0.5]), rel=1e-5)
    lower, upper = found.shortest(0.9)
    assert law.pdf(lower) == pytest.approx(law.pdf(upper), rel=0.02)
    assert law.cdf(upper) - law.cdf(lower) == pytest.approx(0.9, abs=1e-5)
