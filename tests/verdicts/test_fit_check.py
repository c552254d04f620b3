"""The quick check of fit. `benchmarks/verdicts.py` measures it more closely."""

import numpy as np
import pytest

import bayescensor as bc
from bayescensor.verdicts.fit_check import check_fit

Lifetimes, EDGES = bc.Lifetimes, np.r_[0:2.1:0.25, np.inf]


def censored(life, scheme, rng):
    age = rng.uniform(0.1, 3, len(life))
    if scheme == "right":
        return Lifetimes.right_censored(np.minimum(life, age), life < age)
    if scheme == "left":
        return Lifetimes.intervals(np.where(life < 0.2, 0, life), np.maximum(life, 0.2))
    if scheme == "inspections":
        return Lifetimes.intervals(EDGES[:-1], EDGES[1:], np.histogram(life, EDGES)[0])
    return Lifetimes.right_censored(life[life > age / 8], [1] * sum(life > age / 8), entry=age[life > age / 8] / 8)


def checked(data, family="weibull", **settings):
    return check_fit(bc.fit(data, family, "mle", **settings).answer)


@pytest.mark.parametrize("scheme", ["right", "left", "inspections", "late entry"])
def test_p_values_are_about_uniform_for_the_true_family_and_tiny_for_two_humps(scheme):
    rng = np.random.default_rng(1)
    p_values = np.array([checked(censored(rng.weibull(1.5, 100), scheme, rng)).value for _ in range(40)])
    assert np.mean(p_values < 0.04) <= 0.1 and 0.35 < p_values.mean() < 0.65
    humps = checked(censored(rng.weibull(5, 150) * rng.choice([0.3, 1.6], 150), scheme, rng))
    assert (humps.code, humps.severity) == ("poor_fit", "warning") and humps.value < 1e-3


@pytest.mark.parametrize(
    "shapes, scales, words", [([1, 1, 5], [1, 2, 4], "differ in shape"), ([3, 3, 3], [1, 4, 4], "formula does not")]
)
def test_with_covariates_the_shape_and_the_formula_are_checked(shapes, scales, words):
    x = np.repeat([0, 1, 2], 40)
    life = np.random.default_rng(2).weibull(np.array(shapes)[x]) * np.array(scales)[x]
    found = checked(Lifetimes.complete(life, covariates={"x": x}), formula="x")
    assert found.severity == "warning" and words in found.message


def test_many_rows_are_sampled_and_still_judged():
    life = np.random.default_rng(3).lognormal(size=40_000)
    data = Lifetimes.intervals(life, life * 1.001)
    assert checked(data).severity == "warning" and checked(data, "lognormal").severity == "info"


def test_two_inspections_cannot_test_two_parameters():
    assert checked(Lifetimes.intervals([0, 1, 2], [1, 2, np.inf], [30, 30, 40])).code == "fit_untested"
