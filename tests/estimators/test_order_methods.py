import numpy as np
import pytest
from cases import FLUID, FLUID_REMOVED, FLUID_TIMES, MYELOMA
from scipy import optimize, stats

import bayescensor as bc
from bayescensor.estimators.least_squares import least_squares
from bayescensor.model.likelihood import Likelihood
from bayescensor.model.specification import Model

AT_RISK = np.cumsum((FLUID_REMOVED + 1)[::-1])[::-1]
EXPECTED, VARIANCE = np.cumsum(1 / AT_RISK), np.cumsum(1 / AT_RISK**2)


@pytest.mark.parametrize("weighted", [False, True])
def test_least_squares_against_scipy(weighted):
    sigma = np.sqrt(VARIANCE) if weighted else np.ones(8)
    values, _ = optimize.curve_fit(
        lambda t, k, r: r * np.expm1(t**k), FLUID_TIMES, EXPECTED, (0.5, 0.1), sigma, xtol=1e-13, ftol=1e-13
    )
    assert list(bc.fit(FLUID, "chen", "least_squares", weighted=weighted).estimates.values()) == pytest.approx(
        values, rel=1e-6
    )
    slope, intercept = np.polyfit(np.log(FLUID_TIMES), EXPECTED, 1, w=1 / sigma)
    pareto = bc.fit(FLUID, "pareto", "least_squares", weighted=weighted)
    assert pareto.estimates == pytest.approx({"shape": slope, "scale": np.exp(-intercept / slope)}, rel=1e-10)


def test_least_squares_counts_each_tied_failure():
    data = bc.Lifetimes.right_censored([1, 2, 3, 3], [1, 1, 1, 0], [3, 1, 4, 5])
    times, expected = np.repeat([1.0, 2, 3], [3, 1, 4]), np.cumsum(1 / np.arange(13, 5, -1))
    assert bc.fit(data, "exponential", "least_squares").estimates["rate"] == pytest.approx(
        times @ expected / (times @ times)
    )


def test_least_squares_standard_errors_match_simulation():
    model = Model.of("weibull")
    samples = bc.ProgressiveType2("50,0*148,100").draw(model.law(np.log([1.5, 2.0])), np.random.default_rng(1), 1500)
    estimates, errors = least_squares(Likelihood(model, samples.rows()), weighted=True).parameter("shape")
    assert errors.mean() == pytest.approx(estimates.std(), rel=0.08)


def test_spacings_against_scipy_on_a_complete_sample():
    times = np.unique(bc.datasets.load("carbon_fibre_20mm").lower)
    bounds = {"c": (1, 9), "loc": (0, 0), "scale": (0.5, 4)}
    theirs = stats.fit(
        stats.weibull_min,
        times,
        bounds,
        method="mse",
        optimizer=lambda f, **k: optimize.differential_evolution(f, seed=1, tol=1e-10, **k),
    )
    ours = bc.fit(bc.Lifetimes.complete(times), "weibull", "max_spacing")
    assert ours.estimates == pytest.approx({"shape": theirs.params.c, "scale": theirs.params.scale}, rel=1e-4)


def test_spacings_with_ties_and_withdrawals():
    def criterion(rate):
        law = stats.expon(scale=1 / rate)
        return (
            -np.log(np.diff(law.cdf([0, 1, 2, 4, np.inf]))).sum() - law.logpdf(2) - 3 * law.logsf(1) - 2 * law.logsf(4)
        )

    best = optimize.minimize_scalar(criterion, bounds=(0.01, 2), options={"xatol": 1e-10}).x
    data = bc.Lifetimes.progressive([1, 2, 2, 4], [3, 0, 0, 2])
    assert bc.fit(data, "exponential", "max_spacing").estimates["rate"] == pytest.approx(best, rel=1e-6)


def test_spacings_put_paretos_scale_below_the_first_failure():
    assert 0 < bc.fit(FLUID, "pareto", "max_spacing").estimates["scale"] < 0.19


@pytest.mark.parametrize("method", ["least_squares", "max_spacing"])
def test_grouped_data_are_refused_with_a_method_that_suits(method):
    with pytest.raises(bc.NoEstimateError, match=r"exact failure times.*mle"):
        bc.fit(MYELOMA, "weibull", method)
    with pytest.raises(bc.NoEstimateError, match="no unit failed"):
        bc.fit(bc.Lifetimes.right_censored([5], [0], [9]), "weibull", method)
