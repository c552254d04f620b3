import numpy as np
import pytest
from cases import (
    FLUID,
    FLUID_PRIORS,
    FLUID_REMOVED,
    FLUID_TIMES,
    HEAVY,
    MYELOMA,
    REFERENCE,
    case_name,
    reference_priors,
)
from scipy import integrate, special, stats

import bayescensor as bc
from bayescensor.estimators.problem import build_problem
from bayescensor.estimators.sampling.whitening import Whitening
from bayescensor.model.pymc.compiled import COMPILED

EXPOSURE = FLUID_TIMES @ (FLUID_REMOVED + 1)
FLAT = bc.Gamma(0, 0)


def codes(result):
    return {diagnostic.code: diagnostic for diagnostic in result.diagnostics}


def gap(fit, case):
    return max(
        abs(fit.estimates[name] - mean) / case["posterior_sd"][name] for name, mean in case["posterior_mean"].items()
    )


@pytest.mark.parametrize("case", REFERENCE, ids=case_name)
def test_reference_values(case):
    data, priors = bc.datasets.load(case["data"]), reference_priors(case)
    assert bc.fit(data, case["family"], "lindley", priors).estimates == pytest.approx(case["lindley"], rel=1e-6)
    exact = bc.fit(data, case["family"], "quadrature", priors)
    assert gap(exact, case) < 1e-4 and exact.se == pytest.approx(case["posterior_sd"], rel=1e-4)
    assert gap(bc.fit(data, case["family"], "tierney_kadane", priors), case) < 0.1


@pytest.mark.parametrize("a, b", [(0, 0), (2, 10), (1, 0)])
def test_the_exponential_has_closed_forms(a, b):
    priors, rate = {"rate": bc.Gamma(a, b)}, 8 / EXPOSURE
    assert bc.fit(FLUID, "exponential", "lindley", priors).estimates["rate"] == pytest.approx(
        rate * (1 + (a - b * rate) / 8)
    )
    fit, law = bc.fit(FLUID, "exponential", "quadrature", priors), stats.gamma(a + 8, scale=1 / (b + EXPOSURE))
    assert (fit.estimates["rate"], fit.se["rate"]) == pytest.approx((law.mean(), law.std()), rel=1e-6)
    assert fit.interval(0.9)["rate"] == pytest.approx(law.interval(0.9), rel=1e-4)
    n = a + 8  # Stirling's formula for both gamma functions
    stirling = (n + 1) ** (n + 0.5) / n ** (n - 0.5) / np.e / (b + EXPOSURE)
    assert bc.fit(FLUID, "exponential", "tierney_kadane", priors).estimates["rate"] == pytest.approx(stirling, rel=1e-6)


def test_lindley_returns_an_impossible_value_and_says_so():
    with pytest.warns(bc.DiagnosticWarning, match="impossible value"):
        fit = bc.fit(FLUID, "exponential", "lindley", {"rate": bc.Gamma(1, 200)})
    assert fit.estimates["rate"] < 0 and codes(fit)["lindley_out_of_range"].severity == "error"
    assert "lindley_large_correction" in codes(bc.fit(FLUID, "exponential", "lindley", {"rate": bc.Gamma(5, 1)}))


def test_a_curved_ridge_against_one_dimensional_integrals():
    """Under a gamma prior the Weibull rate integrates out."""
    failed = HEAVY.lower[HEAVY.lower == HEAVY.upper]

    def moment(k, power_of_rate):
        exposure = 1e3 + HEAVY.counts @ HEAVY.lower**k
        return np.exp(
            7 * np.log(k)
            - k
            + k * np.log(failed).sum()
            + special.gammaln(6.01 + power_of_rate)
            - (6.01 + power_of_rate) * np.log(exposure)
            + 60
        )

    total, shape, rate = (
        integrate.quad(lambda k, a=a, b=b: k**a * moment(k, b), 0, 12, epsabs=0)[0] for a, b in ((0, 0), (1, 0), (0, 1))
    )
    fit = bc.fit(
        HEAVY, "weibull_rate", "quadrature", {"shape": bc.Gamma(2, 1), "rate": bc.Gamma(0.01, 1e3)}, tolerance=1e-7
    )
    assert fit.estimates == pytest.approx({"shape": shape / total, "rate": rate / total}, rel=1e-6)
    assert codes(fit)["quadrature_error"].value < 1e-7


@pytest.mark.parametrize("method, tolerance", [("quadrature", 1e-4), ("mcmc", 0.03)])
def test_bounded_parameters(method, tolerance):
    def weight(scale):
        return (1 + (FLUID_REMOVED + 1) @ np.log(FLUID_TIMES / scale)) ** -10.0

    mass, first = (integrate.quad(lambda s, p=p: s**p * weight(s), 0.05, 0.19, epsabs=0)[0] for p in (0, 1))
    fit = bc.fit(FLUID, "pareto", method, {"shape": bc.Gamma(2, 1), "scale": bc.Uniform(0.05, 3)}, seed=1)
    assert fit.estimates["scale"] == pytest.approx(first / mass, rel=tolerance)


@pytest.mark.parametrize(
    "data, family",
    [
        (MYELOMA, "gompertz"),
        (bc.datasets.load("carbon_fibre_20mm"), "gompertz"),
        (MYELOMA, "exponential_poisson"),
        (bc.datasets.load("carbon_fibre_20mm"), "generalized_gompertz"),
        (bc.Lifetimes.right_censored([5], [0], [9]), "weibull"),
        (bc.Lifetimes.right_censored([5, 9], [1, 0], [1, 9]), "weibull"),
        (bc.Lifetimes.intervals([0, 0, 1, 2], [1, 2, np.inf, np.inf], [2, 5, 8, 5]), "weibull_rate"),
    ],
)
@pytest.mark.parametrize("method", ["quadrature", "mcmc", "tierney_kadane"])
def test_an_improper_posterior_is_refused(data, family, method):
    with pytest.raises(bc.NoEstimateError, match="improper"):
        bc.fit(data, family, method, dict.fromkeys(build_problem(data, family).likelihood.model.names, FLAT))


def test_lindley_warns_of_an_improper_posterior():
    assert "improper_posterior" in codes(bc.fit(MYELOMA, "gompertz", "lindley", {"shape": FLAT, "rate": FLAT}))
    assert not codes(bc.fit(MYELOMA, "weibull", "lindley", {"shape": FLAT, "scale": FLAT}))


def test_a_mean_that_does_not_exist_is_infinite_and_the_interval_stands():
    fit = bc.fit(FLUID, "weibull", "quadrature", {"shape": FLAT, "scale": FLAT})
    assert fit.estimates["scale"] == np.inf and "no_expectation" in codes(fit)
    same = bc.fit(FLUID, "weibull_rate", "quadrature", {"shape": FLAT, "rate": FLAT}, tolerance=1e-5)
    tilted = same.estimate(lambda shape: 1 / shape)  # the two reference priors differ by a factor of the shape
    assert fit.estimates["shape"] == pytest.approx(1 / tilted, rel=1e-4)
    assert np.isfinite(fit.interval()["scale"]).all()


@pytest.mark.parametrize("family", ["exponential", "lognormal", "generalized_gompertz"])
def test_the_rounding_map_carries_its_jacobian_and_gradient(family):
    # A prior that is implied has a finite difference in it, whose rounding would swamp the differences taken here.
    problem = build_problem(
        HEAVY, family, {"mu": bc.Normal(10, 5)} if family == "lognormal" else {"rate": bc.Gamma(1, 1e4)}
    )
    rounding = Whitening.along(problem.ridge)

    def density(z):
        at = problem.density.evaluate(z[None], 1)
        return np.append(at.gradient[0], at.value)

    logp, steps = rounding.pull_back(density), 1e-6 * np.eye(rounding.size)
    for w in np.array([[0.33, -0.5, 0.7], [-5.4, 0.2, 0.1], [2.07, 1.0, -1.0]])[:, : rounding.size]:
        jacobian = (rounding.forward(w + steps) - rounding.forward(w - steps)) / 2e-6
        value, gradient = logp(w)
        assert value == pytest.approx(
            density(rounding.forward(w[None])[0])[-1] + np.linalg.slogdet(jacobian)[1], abs=1e-6
        )
        np.testing.assert_allclose(
            gradient, [(logp(w + h)[0] - logp(w - h)[0]) / 2e-6 for h in steps], rtol=1e-5, atol=1e-6
        )


@pytest.mark.parametrize(
    "data, family", [(HEAVY, "weibull"), (HEAVY, "weibull_rate"), (MYELOMA, "exponential_poisson")]
)
def test_mcmc_agrees_with_quadrature_on_hard_posteriors(data, family):
    fit, exact = bc.fit(data, family, seed=1), bc.fit(data, family, "quadrature")
    found = codes(fit)
    assert found["divergences"].value == 0 and found["ess_bulk"].value > 1000 and found["r_hat"].value < 1.01
    assert abs(fit.estimates["shape"] - exact.estimates["shape"]) < 4 * fit.monte_carlo_error["shape"]
    assert fit.idata.posterior["shape"].shape == (4, 1000) == fit.idata.sample_stats["diverging"].shape


def test_a_run_that_diverges_is_done_again_more_carefully():
    data = bc.Lifetimes.right_censored([1000], [0], [20])
    priors = {"shape": bc.Gamma(1, 0.3), "scale": bc.Gamma(1, 1e-4)}  # the posterior ends at a cliff
    hasty, careful = (
        codes(bc.fit(data, "weibull", priors=priors, seed=1, target_accept=target))["divergences"]
        for target in (0.9, None)
    )
    assert hasty.severity == "warning" and careful.value < hasty.value / 3


@pytest.mark.parametrize("sampler", ["nutpie", "pymc"])
def test_both_samplers_are_seeded_and_take_settings(sampler):
    settings = {"draws": 400, "tune": 150, "chains": 2, "target_accept": 0.85, "sampler": sampler}
    first, again, other = (bc.fit(FLUID, "weibull", priors=FLUID_PRIORS, seed=seed, **settings) for seed in (1, 1, 2))
    assert first.estimates == again.estimates != other.estimates
    assert first.idata.posterior["scale"].shape == (2, 400)
    assert abs(first.estimates["shape"] - 0.9296) < 4 * first.monte_carlo_error["shape"]


def test_other_data_and_priors_compile_nothing_new():
    bc.fit(FLUID, "weibull", draws=20, tune=20)
    before = len(COMPILED)
    bc.fit(HEAVY, "weibull", priors={"shape": bc.Gamma(3, 1)}, draws=20, tune=20)
    assert len(COMPILED) == before


def test_a_short_run_is_flagged_and_shows_progress(capsys):
    with pytest.warns(bc.DiagnosticWarning, match="effective sample size"):
        bc.fit(FLUID, "weibull", draws=30, chains=1, seed=1, progressbar=True)
    shown = capsys.readouterr()
    assert "Sampling" in shown.err and not shown.out


@pytest.mark.parametrize(
    "settings, cause",
    [
        ({"draws": 10**12}, "draws"),
        ({"chains": 0}, "chains"),
        ({"sampler": "stan"}, "nutpie"),
        ({"target_accept": 2}, "target_accept"),
        ({"drawz": 5}, "draws"),
    ],
)
def test_bad_settings(settings, cause):
    with pytest.raises(ValueError, match=cause):
        bc.fit(FLUID, "weibull", **settings)
