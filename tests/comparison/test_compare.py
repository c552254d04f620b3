import numpy as np
import pytest
from cases import FLUID, FLUID_PRIORS, HEAVY, MYELOMA, REFERENCE, case_name, reference_priors

import bayescensor as bc

QUICK = ["mle", "em", "lindley", "quadrature"]


@pytest.mark.parametrize("case", REFERENCE, ids=case_name)
def test_lindley_is_flagged_exactly_when_it_is_far(case):
    both = bc.compare(
        bc.datasets.load(case["data"]), case["family"], reference_priors(case), methods=["lindley", "quadrature"]
    )
    expected = [
        (case["lindley"][name] - mean) / case["posterior_sd"][name] for name, mean in case["posterior_mean"].items()
    ]
    assert both.table.query("method == 'lindley'")["distance_sd"].tolist() == pytest.approx(expected, abs=1e-3)
    far = np.abs(expected).max() > 0.25
    assert ("lindley_unreliable" in [diagnostic.code for diagnostic in both.diagnostics]) == far
    assert ("should not be used" in both.verdict) == far


def test_the_whole_comparison():
    both = bc.compare(
        FLUID,
        "weibull",
        FLUID_PRIORS,
        seed=1,
        quantities=[bc.Survival(5.0)],
        losses=[bc.Linex(2), bc.Absolute()],
        draws=800,
    )
    assert list(both.fits) == [*QUICK, "mcmc"] and both.best.method == "quadrature"
    table = both.table.set_index(["parameter", "loss", "method"]).sort_index()
    assert table.loc[("shape", "linex(2)", "quadrature"), "estimate"] == pytest.approx(0.87137, rel=1e-4)
    assert table.loc[("S(5)", "linex(2)", "lindley"), "estimate"] == both.fits["lindley"].estimate(
        bc.Survival(5.0), bc.Linex(2)
    )
    assert table.loc[("S(5)", "absolute", "lindley"), "status"] == "unsuitable_loss"
    assert both.table.query("method == 'mcmc' and parameter != 'scale'")["distance_mcse"].abs().max() < 4
    assert both.verdict.startswith("The posterior can be trusted")
    assert both.verdict[:40] in str(both) and "<table>" in both._repr_html_()


def test_a_method_without_an_estimate_is_a_marked_row():
    both = bc.compare(MYELOMA, "exponential_poisson", methods=[*QUICK, "tierney_kadane", "least_squares"])
    status = both.table.groupby("method")["status"].first()
    assert status[["mle", "em", "lindley"]].eq("boundary").all() and status["least_squares"] == "unsuitable_method"
    assert list(both.fits) == ["quadrature", "tierney_kadane"]
    assert "prior is carrying" in both.verdict and "no estimate from MLE, EM" in both.verdict


def test_a_kind_goes_to_the_methods_that_have_it():
    kinds = bc.compare(FLUID, "weibull", methods=["mle", "quadrature"], kind="exact").table["kind"]
    assert kinds.tolist() == ["exact", "equal_tailed", "log_wald", "equal_tailed"]


def test_poor_sampling_is_not_trusted():
    assert "Do not quote" in bc.compare(FLUID, "weibull", methods=["mcmc"], draws=25, seed=1).verdict


def test_an_option_that_no_method_takes_is_refused():
    with pytest.raises(ValueError, match="draws"):
        bc.compare(FLUID, "weibull", methods=QUICK, draws=10)


def test_a_standard_deviation_set_by_the_far_tail_does_not_excuse_lindley():
    both = bc.compare(HEAVY, "weibull_rate", methods=["lindley", "quadrature"])
    assert both.fits["quadrature"].estimates["rate"] > 10 * abs(both.fits["lindley"].estimates["rate"])
    assert both.table.query("method == 'lindley' and parameter == 'rate'")["distance_sd"].item() < -1


@pytest.mark.parametrize("method, words", [("em", "has a maximum"), ("max_spacing", "nothing here checks")])
def test_any_one_method_gets_a_verdict(method, words):
    assert words in bc.compare(bc.datasets.load("carbon_fibre_20mm"), "weibull", methods=[method]).verdict
