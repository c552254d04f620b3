"""Predictions, against the exponential's closed forms."""

import numpy as np
import pytest
from cases import FLUID
from conjugate import PRIOR, RATE, A, B
from scipy import stats

import bayescensor as bc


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
        (lambda fit: bc.predict_removed(fit, stage=1), "Choose .*3.*5.*8"),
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
