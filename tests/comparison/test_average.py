"""Averages of families."""

import numpy as np
import pytest
from cases import FLUID, HEAVY, MYELOMA, TWO_HUMPS

import bayescensor as bc

TWO = ["weibull", "lognormal"]


def codes(result, severity="warning"):
    return {found.code for found in result.diagnostics if found.severity == severity}


@pytest.fixture(scope="module")
def heavy():
    return bc.average(HEAVY, ["weibull", "inverse_weibull"])


def test_weights_are_akaikes():
    weights = bc.average(MYELOMA, TWO).weights
    assert weights == pytest.approx(bc.rank(MYELOMA, TWO).table["weight"].to_dict()) and list(weights) == TWO


def test_quantiles_are_those_of_the_mixture(heavy):
    found = heavy.quantile([0.1], 0.9).to_numpy()[0]
    above = [
        sum(weight * heavy.fits[name].probability(bc.Quantile(0.1), life) for name, weight in heavy.weights.items())
        for life in found
    ]
    assert above == pytest.approx([0.5, 0.95, 0.05], abs=0.003)


def test_an_average_of_one_family_is_its_posterior():
    alone, fit = bc.average(FLUID, ["gamma"]), bc.fit(FLUID, "gamma", "quadrature")
    for ask in (lambda x: x.survival([3], age=1), lambda x: x.hazard([3]), lambda x: x.mean_life()):
        assert ask(alone).to_numpy()[0, 1:] == pytest.approx(ask(fit).to_numpy()[0, 1:], rel=0.01)


def test_families_that_disagree_say_so_only_where_they_do(heavy):
    far, within = (heavy.quantile([p]).attrs["diagnostics"] for p in (0.5, 0.005))
    assert {found.code for found in far} == {"family_uncertain", "extrapolation"} and not within
    assert heavy.trusted and "depend on the family" in heavy.verdict


def test_a_special_case_is_left_out():
    mixed = bc.average(FLUID, ["exponential", "weibull", "rayleigh", "lognormal"])
    assert set(mixed.weights) == set(TWO) and "family_left_out" in codes(mixed, "info")


def test_fits_that_failed_a_check_are_never_mixed_in_silently():
    with pytest.warns(bc.DiagnosticWarning, match="100.0% of its weight"):
        mixed = bc.average(TWO_HUMPS, TWO)
    assert not mixed.trusted and "poor_fit" in codes(mixed) and "poor fit" in str(mixed)


def test_a_flaw_that_moves_nothing_is_named_and_does_not_spoil_the_verdict():
    mixed = bc.average(bc.datasets.load("carbon_fibre_20mm"), ["weibull", "inverse_weibull"])
    assert mixed.trusted and "poor_fit" in codes(mixed, "info") and "poor fit" in str(mixed)


def test_with_no_failures_every_family_gives_the_classical_bound():
    mixed = bc.average(bc.Lifetimes.right_censored([10], [0], [59]))
    assert mixed.survival([10], side="lower")["lower"].item() == pytest.approx(0.05 ** (1 / 59), abs=1e-3)
    assert not mixed.trusted and "prior_carries" in codes(mixed)


def test_priors_and_questions_must_mean_the_same_in_every_family(heavy):
    firm = bc.average(HEAVY, TWO, priors={bc.Quantile(0.1): bc.LogNormal(np.log(6000), 0.01)})
    assert firm.quantile([0.1])["estimate"].item() == pytest.approx(6000, rel=0.01)
    with pytest.raises(ValueError, match="belongs to one family"):
        bc.average(HEAVY, priors={"shape": bc.Gamma(2, 1)})
    with pytest.raises(ValueError, match="same in every family"):
        heavy.table(["shape"])


def test_covariates_and_the_report(tmp_path):
    mixed, at = bc.average(bc.datasets.load("insulating_fluid_voltages"), TWO, formula="log(voltage)"), {"voltage": 30}
    own = sorted(fit.estimate(bc.Quantile(0.5, at=at), bc.Absolute()) for fit in mixed.fits.values())
    assert own[0] < mixed.quantile([0.5], at=at)["estimate"].item() < own[1]
    page = mixed.report(tmp_path / "report.html").read_text(encoding="utf-8")
    assert page.index("B10 life") < page.index("The families in the average") < page.index("MCMC")


def test_a_ranking_says_the_same_of_near_ties():
    assert "family_uncertain" in codes(bc.rank(HEAVY, TWO))
    assert "family_uncertain" not in codes(bc.rank(bc.datasets.load("carbon_fibre_20mm"), TWO))
