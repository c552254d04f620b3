"""The verdict covers the computation, the prior and the fit."""

import pytest
from cases import FLUID, HEAVY, MYELOMA, TWO_HUMPS

import bayescensor as bc

QUICK = ["mle", "quadrature"]


def warned(result):
    return {found.code for found in result.diagnostics if found.severity != "info"}


@pytest.mark.parametrize(
    "data, settings, code, words",
    [
        (TWO_HUMPS, {}, "poor_fit", "does not fit"),
        (FLUID, {"fixed": {"shape": 4}}, "poor_fit", "does not fit"),
        (MYELOMA, {"priors": {"shape": bc.Uniform(2.5, 4)}}, "prior_conflict", "contradict"),
        (MYELOMA, {"priors": {"shape": bc.Gamma.between(3, 4)}}, "prior_conflict", "contradict"),
        (MYELOMA, {"priors": {bc.Quantile(0.5): bc.LogNormal.between(400, 600)}}, "prior_conflict", "contradict"),
        (bc.Lifetimes.right_censored([3, 9], [1, 0], [1, 30]), {}, "prior_carries", "prior is carrying"),
        (FLUID, {"methods": ["mle"]}, "few_failures", "profile"),
        (FLUID, {"methods": ["mcmc"], "draws": 20}, "ess_bulk", "computation"),
    ],
)
def test_each_kind_of_fault_is_named(data, settings, code, words):
    both = bc.compare(data, "weibull", seed=1, **{"methods": QUICK} | settings)
    assert not both.trusted and code in warned(both)
    assert both.verdict.startswith("Do not quote") and words in both.verdict and words in " ".join(str(both).split())


@pytest.mark.parametrize("data", [FLUID, MYELOMA, HEAVY])
def test_a_sound_analysis_is_trusted_even_if_a_mean_does_not_exist(data):
    assert bc.compare(data, "weibull", methods=QUICK, quantities=[bc.MeanLife()]).trusted


def test_the_profile_interval_is_trusted_where_walds_is_not():
    assert bc.compare(FLUID, "weibull", methods=["mle"], kind="profile").trusted


def test_a_fit_that_could_not_be_tested_is_not_said_to_have_passed():
    both = bc.compare(bc.Lifetimes.complete([3, 5, 6, 9]), "weibull", methods=QUICK)
    assert "only as far as the choice of family" in both.verdict


def test_lindley_is_judged_on_the_log_scale_too():
    both = bc.compare(FLUID, "weibull", methods=["lindley", "quadrature"])
    row = both.table.query("method == 'lindley' and parameter == 'scale'").iloc[0]
    assert abs(row["distance_log_sd"]) > 0.25 and "lindley_unreliable" in warned(both)


def test_a_median_among_means_is_marked():
    both = bc.compare(HEAVY, "weibull", methods=QUICK)
    assert both.table.query("method == 'quadrature'")["estimate_is"].tolist() == ["mean", "median"]
    assert "(median)" in str(both)
