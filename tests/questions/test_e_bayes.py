"""E-Bayes estimates against the exponential's closed forms."""

import json

import numpy as np
import pytest
from scipy import integrate

import bayescensor as bc
from bayescensor.errors import InputError
from bayescensor.studies.chunks import draw

FLUID = bc.datasets.load("insulating_fluid")
EXPOSURE = FLUID.lower @ FLUID.counts


@pytest.mark.parametrize("most", [5, 100, 1000])
def test_the_closed_forms(most):
    result = bc.e_bayes(FLUID, "exponential", {"rate": bc.HyperGamma((0, 1), (0, most))}, losses=["linex(2)"])
    squared = 8.5 / most * np.log1p(most / EXPOSURE)
    linex = 8.5 / 2 / most * integrate.quad(lambda b: np.log1p(2 / (EXPOSURE + b)), 0, most)[0]
    assert result.table.estimate.tolist() == pytest.approx([squared, linex], rel=1e-4)
    assert ("hyperprior_sensitive" in {x.code for x in result.diagnostics}) == (most > 5)
    assert json.loads(result.to_json())["priors"]["rate"]["ranges"] == [[0, 1], [0, most]]


@pytest.mark.parametrize(
    ("method", "options"), [("lindley", {}), ("tierney_kadane", {}), ("mcmc", {"sampler": "metropolis"})]
)
def test_every_method_on_two_parameters(method, options):
    data, priors = bc.datasets.load("myeloma"), dict.fromkeys(["shape", "rate"], bc.HyperGamma((0, 1), (0, 2)))
    exact, found = (
        bc.e_bayes(data, "weibull_rate", priors, x, seed=1, **more)
        for x, more in (("quadrature", {}), (method, options))
    )
    assert found.table.estimate.tolist() == pytest.approx(exact.table.estimate.tolist(), rel=0.02)
    assert "HyperGamma(shape=0..1, rate=0..2)" in str(found)


def test_in_a_study_and_a_model_file(tmp_path):
    (tmp_path / "model.toml").write_text(
        'format = 1\nfamily = "exponential"\nseed = 1\n[study]\ntruths = [{rate = 2}]\nplans = ["0*9,5"]\n'
        'methods = ["quadrature"]\npriors.rate = "hyper(0..1,0..3)"\nreplications = 20\n'
    )
    result = bc.read_model(tmp_path / "model.toml").study()
    exposure = np.array([x.lower @ x.counts for x in map(draw(result.design, 0, 0, 20).lifetimes, range(20))])
    assert result.table.bias.item() == pytest.approx(np.mean(10.5 / 3 * np.log1p(3 / exposure)) - 2, abs=1e-4)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: bc.fit(FLUID, "exponential", priors={"rate": bc.HyperGamma(1, (0, 1))}), "for bc.e_bayes"),
        (lambda: bc.e_bayes(FLUID, "exponential", {"rate": bc.Gamma(1, 1)}), "No prior has a hyperprior"),
        (lambda: bc.e_bayes(FLUID, "exponential", {"rate": bc.HyperGamma(1, (0, 1))}, "mle"), "uses no prior"),
        (lambda: bc.HyperGamma((2, 1), 1), "The shape is"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.parametrize("failures", [0, 3])
def test_a_range_far_wider_than_the_time_on_test(failures):
    data = bc.Lifetimes.right_censored([0.1] * 5, np.arange(5) < failures)
    found = bc.e_bayes(data, "exponential", {"rate": bc.HyperGamma(1, (0, 1000))}).table.estimate.item()
    assert found == pytest.approx((failures + 1) / 1000 * np.log1p(1000 / 0.5), rel=2e-4)
