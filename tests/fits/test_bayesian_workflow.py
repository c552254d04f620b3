"""Most checks use the exponential, whose posterior under a gamma prior is a gamma."""

import numpy as np
import pytest
from cases import FLUID, FLUID_PRIORS, FLUID_REMOVED, FLUID_TIMES, MIXED, MYELOMA
from scipy import integrate, optimize, special, stats

import bayescensor as bc

PRIOR = {"rate": bc.Gamma(2, 10)}
A, B = 2 + 8, 10 + FLUID_TIMES @ (FLUID_REMOVED + 1)
RATE = stats.gamma(A, scale=1 / B)
TOLERANCES = {"quadrature": 5e-4, "mcmc": 0.05, "lindley": 0.03, "tierney_kadane": 0.03}


@pytest.fixture(scope="module", params=TOLERANCES)
def any_fit(request):
    return bc.fit(FLUID, "exponential", request.param, PRIOR, seed=1), TOLERANCES[request.param]


@pytest.fixture(scope="module", params=["quadrature", "mcmc"])
def posterior(request):
    return bc.fit(FLUID, "exponential", request.param, PRIOR, seed=1), TOLERANCES[request.param]


@pytest.mark.parametrize(
    "quantity, loss, expected",
    [
        ("rate", bc.Squared(), A / B),
        ("rate", bc.Linex(8), A * np.log1p(8 / B) / 8),
        ("rate", "linex(-8)", -A * np.log1p(-8 / B) / 8),
        ("rate", bc.Entropy(1), (A - 1) / B),
        ("rate", bc.Precautionary(), np.sqrt(A * (A + 1)) / B),
        (bc.Survival(5.0), None, (B / (B + 5)) ** A),
        (bc.Survival(7.0, age=2.0), bc.Entropy(2), (1 - 10 / B) ** (A / 2)),
        (bc.Hazard(1.0), None, A / B),
        (bc.Quantile(0.5), None, np.log(2) * B / (A - 1)),
        (bc.MeanLife(), None, B / (A - 1)),
        (lambda rate: np.log(rate), None, special.digamma(A) - np.log(B)),
        (lambda values: 1 / values["rate"], bc.Entropy(1), B / A),
    ],
)
def test_losses_and_quantities(any_fit, quantity, loss, expected):
    fit, tolerance = any_fit
    assert fit.estimate(quantity, loss) == pytest.approx(expected, rel=tolerance)


def test_medians_intervals_and_probabilities(posterior):
    fit, tolerance = posterior
    assert fit.estimate("rate", bc.Absolute()) == pytest.approx(RATE.median(), rel=tolerance)
    assert fit.interval(0.9, side="upper")["rate"] == pytest.approx((0, RATE.ppf(0.9)), rel=tolerance)
    assert fit.survival(5, 0.9, side="lower").iloc[0]["lower"] == pytest.approx(
        np.exp(-5 * RATE.ppf(0.9)), rel=tolerance
    )
    start = optimize.brentq(lambda p: np.diff(RATE.pdf(RATE.ppf([p, p + 0.9])))[0], 1e-6, 0.099)
    assert fit.interval(0.9, "hdi")["rate"] == pytest.approx(RATE.ppf([start, start + 0.9]), rel=2 * tolerance)
    assert fit.probability(bc.Survival(5.0), above=0.5) == pytest.approx(RATE.cdf(np.log(2) / 5), rel=2 * tolerance)


@pytest.mark.parametrize("loss", [bc.Linex(-1.2 * B), bc.Entropy(A + 1), bc.Linex(-0.8 * B)])
def test_an_expectation_that_is_infinite_or_set_by_the_tail_is_flagged(any_fit, loss):
    with pytest.warns(bc.DiagnosticWarning, match="does not exist|farthest"):
        any_fit[0].estimate("rate", loss)


@pytest.mark.parametrize("method", ["quadrature", "mcmc"])
def test_a_table_falls_back_on_the_median_where_there_is_no_mean(method):
    fit = bc.fit(FLUID, "weibull", method, FLUID_PRIORS, seed=1)  # Γ(1 + 1/shape) outgrows any power of the shape
    table = fit.mean_life()
    assert table.iloc[0]["estimate"] == fit.estimate(bc.MeanLife(), bc.Absolute())
    assert [diagnostic.code for diagnostic in table.attrs["diagnostics"]] == ["no_expectation"]


def test_a_probability_always_has_a_mean():
    assert 0 < bc.fit(FLUID, "weibull", "quadrature", FLUID_PRIORS).estimate(bc.Survival(1e9)) < 1e-6


def test_two_parameter_values_from_a_dense_grid():
    fit = bc.fit(FLUID, "weibull", "quadrature", FLUID_PRIORS)
    assert fit.estimate("shape", bc.Linex(2)) == pytest.approx(0.87137, rel=1e-4)
    assert tuple(fit.survival(5).iloc[0]) == pytest.approx((0.577765, 0.386696, 0.754494), rel=1e-3)
    assert bc.predict_removed(fit, stage=8).median == pytest.approx(8.80271, rel=1e-4)
    assert fit.log_evidence == pytest.approx(-27.449, abs=1e-3)
    assert fit.loo().elpd == pytest.approx(-27.2221, abs=0.1)


def test_predictions_of_order_statistics(any_fit):
    fit, tolerance = any_fit
    assert bc.predict_new(fit, units=4).median == pytest.approx(B * (2 ** (1 / A) - 1) / 4, rel=tolerance)
    assert bc.predict_removed(fit, stage=3).quantile(0.8) == pytest.approx(
        0.96 + B * (5 ** (1 / A) - 1) / 3, rel=tolerance
    )
    expected = RATE.expect(lambda rate: stats.binom.sf(2, 5, -np.expm1(-rate * 6)))
    assert bc.predict_removed(fit, stage=8, order=3).cdf(7.35 + 6) == pytest.approx(expected, rel=tolerance)


def test_prediction_of_a_count(posterior):
    coming = bc.predict_count(posterior[0], period=4.0)
    assert coming.mean == pytest.approx(11 * (1 - (B / (B + 4)) ** A), rel=0.02)
    exact = [RATE.expect(lambda rate, k=k: stats.binom.cdf(k, 11, -np.expm1(-4 * rate))) for k in range(12)]
    assert [coming.cdf(k) for k in range(12)] == pytest.approx(exact, abs=0.02)
    assert coming.interval(0.9) == tuple(np.searchsorted(exact, [0.05, 0.95]))


@pytest.mark.parametrize(
    "call, cause",
    [
        (lambda fit: bc.predict_removed(fit, stage=1), "Choose one of: 3, 5, 8"),
        (lambda fit: bc.predict_removed(fit, stage=8, order=6), "from 1 to 5"),
        (lambda fit: bc.predict_count(fit, -1), "above 0"),
        (lambda fit: bc.predict_new(bc.fit(FLUID, "weibull", "mle")), "quadrature"),
        (lambda fit: fit.estimate(lambda shape: shape), "by name"),
        (lambda fit: bc.fit(FLUID, "weibull", "lindley").estimate("shape", bc.Absolute()), "median"),
        (lambda fit: bc.Linex(0), "other than 0"),
    ],
)
def test_refusals(call, cause):
    with pytest.raises(ValueError, match=cause):
        call(bc.fit(FLUID, "exponential", "quadrature", PRIOR))


def test_stress_against_strength(any_fit):
    """The ratio of two gamma rates is an F variable."""
    fit, tolerance = any_fit
    strength = bc.fit(bc.Lifetimes.complete(np.full(20, 30.0)), "exponential", fit.method, PRIOR, seed=2)
    ratio = stats.f(2 * 22, 2 * A, scale=22 / 610 / (A / B))
    found = bc.stress_strength(strength, fit)
    assert found.estimate == pytest.approx(ratio.expect(lambda r: 1 / (1 + r)), rel=max(tolerance, 0.005))
    assert (found.lower, found.upper) == pytest.approx(
        1 / (1 + ratio.ppf([0.975, 0.025])), rel=max(2 * tolerance, 0.02)
    )


def log_marginal(failures, exposure):
    return 2 * np.log(10) + special.gammaln(2 + failures) - (2 + failures) * np.log(10 + exposure)


def test_evidence_and_bayes_factors(any_fit):
    fit = any_fit[0]
    assert fit.log_evidence == pytest.approx(log_marginal(8, B - 10), abs=1e-5)
    other = bc.fit(FLUID, "weibull", "quadrature", FLUID_PRIORS)
    assert bc.bayes_factor(fit, other) == pytest.approx(np.exp(log_marginal(8, B - 10) + 27.449), rel=1e-3)
    with pytest.raises(bc.NoEstimateError, match="improper"):
        bc.bayes_factor(fit, bc.fit(FLUID, "exponential", "quadrature", {"rate": bc.Gamma(0, 0)}))
    with pytest.raises(ValueError, match="different data"):
        bc.bayes_factor(fit, bc.fit(MYELOMA, "exponential", "quadrature", PRIOR))


@pytest.mark.parametrize("entry", [None, [0.5, 0, 1, 2]])
def test_loo_leaves_out_one_unit_at_a_time(entry):
    data = bc.Lifetimes.right_censored([2, 9, 4, 30], [1, 1, 0, 0], [3, 2, 300, 1], entry=entry)
    failed, lived = np.array([1, 1, 0, 0]), data.lower - (entry or 0)
    total = data.counts @ lived
    exact = data.counts @ (log_marginal(5, total) - log_marginal(5 - failed, total - lived))
    found = bc.fit(data, "exponential", "quadrature", PRIOR).loo()
    assert found.elpd == pytest.approx(exact, abs=0.03) and found.pointwise["count"].sum() == 306
    assert found.diagnostics[0].severity == "info" and "elpd" in str(found)


def test_loo_flags_a_unit_that_moves_the_posterior():
    data = bc.Lifetimes.complete([1, 1.1, 0.9, 1.2, 0.8, 400])
    with pytest.warns(bc.DiagnosticWarning, match="Pareto k"):
        bc.fit(data, "exponential", "quadrature", {"rate": bc.Gamma(1, 1)}).loo()


def test_power_scaling_matches_a_refit():
    """Raising the prior of the log rate to a power α gives Gamma(2 α, 10 α)."""

    shape, rate = 8 + 2 * np.array([0.999, 1, 1.001]), B - 10 + 10 * np.array([0.999, 1, 1.001])
    means = np.array([shape / rate, special.digamma(shape) - np.log(rate)])
    variances = np.array([shape / rate**2, special.polygamma(1, shape)])
    shifts = (means[:, 2] - means[:, 0]) / 0.002 / np.sqrt(variances[:, 1])
    shares = np.log(variances[:, 0] / variances[:, 2]) / 0.002
    row = bc.fit(FLUID, "exponential", "quadrature", PRIOR).sensitivity().loc["rate"]
    assert (row["prior_shift"], row["prior_share"]) == pytest.approx(
        (min(shifts, key=abs), min(shares, key=abs)), rel=1e-3
    )
    assert not row["prior_drives"]
    with pytest.warns(bc.DiagnosticWarning, match="prior drives"):
        bc.fit(FLUID, "exponential", "quadrature", {"rate": bc.Gamma(30, 100)})


def test_predictive_replicates_follow_the_plan(posterior):
    fit = posterior[0]
    for source, law in ((bc.posterior_predictive, RATE), (bc.prior_predictive, stats.gamma(2, scale=0.1))):
        made = source(fit, 300, seed=1).replicates
        assert all(replicate.scheme == FLUID.scheme for replicate in made)
        first = [replicate.lower.min() for replicate in made]
        shape, rate = law.args[0], 1 / law.kwds["scale"]
        assert stats.kstest(first, stats.lomax(shape, scale=rate / 19).cdf).pvalue > 0.001


def test_evidence_for_mixed_rows_against_scipy():
    def integrand(rate):
        return np.exp(
            bc.fit(MIXED, "exponential", "mle").answer.likelihood.evaluate(np.log([[rate]])).value[0]
        ) * stats.gamma.pdf(rate, 2, scale=0.1)

    expected = np.log(integrate.fixed_quad(np.vectorize(integrand), 0.01, 1.5, n=60)[0])
    assert bc.fit(MIXED, "exponential", "quadrature", PRIOR).log_evidence == pytest.approx(expected, abs=1e-5)
