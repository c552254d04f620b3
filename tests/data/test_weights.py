"""A row with weight w counts as w units."""

import numpy as np
import pytest
from cases import MIXED

import bayescensor as bc

WEIGHTED = bc.Lifetimes.intervals(MIXED.lower, MIXED.upper, MIXED.counts, weights=np.full(len(MIXED.counts), 2.25))


@pytest.mark.parametrize("method", ["mle", "em"])
def test_one_weight_for_all_keeps_the_estimates_and_scales_the_errors(method):
    plain, weighted = (bc.fit(data, "weibull", method) for data in (MIXED, WEIGHTED))
    assert weighted.estimates == pytest.approx(plain.estimates, rel=1e-5)
    assert weighted.se["shape"] == pytest.approx(plain.se["shape"] / 1.5, rel=1e-4)
    assert "weighted" in [found.code for found in weighted.diagnostics]


def test_the_exponential_posterior_is_conjugate():
    data = bc.Lifetimes.right_censored([2, 3, 5], [1, 1, 0], weights=[0.5, 2.25, 1.5])
    fit = bc.fit(data, "exponential", "quadrature", {"rate": bc.Gamma(2, 1)})
    assert fit.estimates["rate"] == pytest.approx((2 + 2.75) / (1 + 15.25), rel=1e-5)
    assert bc.kaplan_meier(data).at([2]) == pytest.approx([1 - 0.5 / 4.25])


def test_whole_weights_are_counts():
    assert bc.Lifetimes.complete([2, 3], weights=[2.0, 5.0]).counts.tolist() == [2, 5]


@pytest.mark.parametrize("weights", [[1, -1], [1, np.nan], [1, np.inf], [1], [0, 0]])
def test_bad_weights(weights):
    with pytest.raises(bc.DataError, match=r"weight|no units"):
        bc.Lifetimes.complete([2, 3], weights=weights)


def test_what_needs_whole_units_says_so_and_the_rest_works(tmp_path):
    fit = bc.fit(WEIGHTED, "weibull", "quadrature")
    mle = bc.fit(WEIGHTED, "weibull", "mle")
    for ask in (
        fit.loo,
        lambda: bc.predict_count(fit, 1),
        lambda: bc.posterior_predictive(fit),
        lambda: mle.interval(kind="bootstrap"),
    ):
        with pytest.raises(ValueError, match="whole units"):
            ask()
    assert bc.goodness_of_fit(fit, bootstrap=0).statistics["ks"] == pytest.approx(
        bc.goodness_of_fit(bc.fit(MIXED, "weibull", "mle"), bootstrap=0).statistics["ks"], rel=1e-4
    )
    again = bc.load(fit.save(tmp_path / "fit.nc"))
    assert again.data.counts.tolist() == WEIGHTED.counts.tolist()
    assert "sum of their weights" in again.report(tmp_path / "report.html").read_text(encoding="utf-8")
