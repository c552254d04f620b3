"""Estimates under each loss, mostly against the exponential's closed forms."""

import numpy as np
import pytest
from cases import FLUID, FLUID_PRIORS
from conjugate import PRIOR, RATE, A, B
from scipy import optimize, special, stats

import bayescensor as bc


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
    assert [diagnostic.code for diagnostic in table.attrs["diagnostics"]] == ["no_expectation", "extrapolation"]


def test_a_probability_always_has_a_mean():
    assert 0 < bc.fit(FLUID, "weibull", "quadrature", FLUID_PRIORS).estimate(bc.Survival(1e9)) < 1e-6


def test_two_parameter_values_from_a_dense_grid():
    fit = bc.fit(FLUID, "weibull", "quadrature", FLUID_PRIORS)
    assert fit.estimate("shape", bc.Linex(2)) == pytest.approx(0.87137, rel=1e-4)
    assert tuple(fit.survival(5).iloc[0]) == pytest.approx((0.577765, 0.386696, 0.754494), rel=1e-3)
    assert bc.predict_removed(fit, stage=8).median == pytest.approx(8.80271, rel=1e-4)
    assert fit.log_evidence == pytest.approx(-27.449, abs=1e-3)
    assert fit.loo().elpd == pytest.approx(-27.2221, abs=0.1)


@pytest.mark.parametrize("share", [0.6, 0.9, 0.97])
def test_quadrature_follows_a_strong_tilt(share):
    fit = bc.fit(FLUID, "exponential", "quadrature", PRIOR)
    assert fit.estimate("rate", bc.Linex(-share * B)) == pytest.approx(-A * np.log1p(-share) / (share * B), rel=5e-4)


def test_lives_given_survival_to_an_age():
    fit = bc.fit(FLUID, "weibull", "mle")
    law = stats.weibull_min(fit.estimates["shape"], scale=fit.estimates["scale"])
    assert fit.quantile([0.3], age=4)["estimate"].item() == pytest.approx(law.isf(0.7 * law.sf(4)))
    assert fit.mean_life(age=4)["estimate"].item() == pytest.approx(law.expect(lb=4, conditional=True))


def test_a_column_holds_means_or_medians_and_says_which():
    fit = bc.fit(FLUID, "weibull", "quadrature", FLUID_PRIORS)
    early, both = fit.table([bc.Quantile(0.1)]), fit.table([bc.Quantile(0.1), bc.MeanLife()])
    assert (early.attrs["estimate"], both.attrs["estimate"]) == ("mean", "median")
    assert both["estimate"].iloc[0] == fit.estimate(bc.Quantile(0.1), bc.Absolute()) < early["estimate"].iloc[0]
