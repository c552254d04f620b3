"""Demonstration tests against the binomial and beta-binomial laws."""

import json

import numpy as np
import pytest
from scipy import stats

import bayescensor as bc
from bayescensor.cli.main import main
from bayescensor.errors import InputError


@pytest.mark.parametrize(
    ("reliability", "confidence", "failures"), [(0.95, 0.95, 0), (0.9, 0.9, 1), (0.9999, 0.6, 7), (0.5, 0.75, 0)]
)
def test_the_units_are_the_fewest_that_will_do(reliability, confidence, failures):
    test = bc.demonstration(reliability, confidence, failures, true_reliability=0.99)
    passing, with_one_less = stats.binom.cdf(failures, [test.units, test.units - 1], 1 - reliability)
    assert passing <= 1 - confidence + 1e-12 < with_one_less
    assert test.achieved == pytest.approx(1 - passing)
    assert test.chance_of_passing == pytest.approx(stats.binom.cdf(failures, test.units, 0.01))


def test_the_duration_for_so_many_units_and_a_shape_that_is_wrong():
    test = bc.demonstration(0.99, 0.9, 1, time=1000, shape=2, units=10)
    assert stats.binom.cdf(1, 10, 1 - 0.99 ** ((test.duration / 1000) ** 2)) == pytest.approx(0.1)
    assert bc.demonstration(0.99, 0.9, 1, 1000, 1.0001 * test.duration, 2).units == 10
    (found,) = test.diagnostics
    assert found.severity == "warning"
    assert found.value == pytest.approx(stats.binom.sf(1, 10, 1 - 0.99 ** ((test.duration / 1000) ** (2 / 1.3))))


def test_assurance_from_a_beta_prior_and_from_a_fit():
    test = bc.demonstration(0.9, 0.9, 1, prior=bc.Beta(40, 2))
    assert test.assurance == pytest.approx(stats.betabinom.cdf(1, 38, 2, 40), abs=1e-4)
    met = sum(stats.betabinom.pmf(k, 38, 2, 40) * stats.beta.sf(0.9, 78 - k, 2 + k) for k in (0, 1))
    assert test.met_if_passed == pytest.approx(met / test.assurance, abs=1e-3)
    fit = bc.fit(bc.Lifetimes.complete([300.0, 500]), "exponential", "quadrature", {"rate": bc.Gamma(1, 200)})
    test = bc.demonstration(0.9, 0.9, time=10, duration=20, shape=1, prior=fit)
    assert test.assurance == pytest.approx((1 + test.units * 20 / 1000) ** -3, abs=1e-3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"reliability": 95}, "reliability"),
        ({"time": 1, "duration": 2}, "known Weibull shape"),
        ({"units": 5}, "Give time and shape"),
        ({"prior": bc.Gamma(1, 1)}, "beta law"),
        ({"time": 1, "duration": 1e-200, "shape": 2}, "needs over"),
        ({"failures": np.nan}, "failures"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(InputError, match=message):
        bc.demonstration(**{"reliability": 0.9, "confidence": 0.9, **arguments})


def test_the_command(capsys):
    with pytest.raises(SystemExit):
        main(["demonstrate", "--reliability", "0.95", "--confidence", "0.95", "--prior", "60,1", "--json"])
    document = json.loads(capsys.readouterr().out)
    assert (document["units"], document["assurance"]) == pytest.approx((59, 60 / 119), abs=1e-4)


@pytest.mark.filterwarnings("ignore::bayescensor.DiagnosticWarning")
@pytest.mark.parametrize("failures", [0, 1, 5])
def test_an_mttf_takes_the_chi_square_time(failures):
    total = 1000 * stats.chi2.ppf(0.9, 2 * failures + 2) / 2
    asked = {"mttf": 1000, "confidence": 0.9, "failures": failures}
    assert bc.demonstration(**asked, units=2).duration == pytest.approx(total / 2)
    test = bc.demonstration(**asked, duration=100, true_mttf=3000)
    assert test.units == np.ceil(total / 100)
    assert test.chance_of_passing == pytest.approx(stats.poisson.cdf(failures, test.units / 30))


@pytest.mark.filterwarnings("ignore::bayescensor.DiagnosticWarning")
def test_an_mttf_under_a_weibull_shape():
    test = bc.demonstration(mttf=1000, confidence=0.9, failures=1, shape=2, units=8)
    law = stats.weibull_min(2, scale=1000 / stats.weibull_min(2).mean())
    assert stats.binom.cdf(1, 8, law.cdf(test.duration)) == pytest.approx(0.1)


@pytest.mark.filterwarnings("ignore::bayescensor.DiagnosticWarning")
def test_the_assurance_of_an_mttf():
    fit = bc.fit(bc.Lifetimes.complete([1000, 3000]), "exponential", "quadrature", {"rate": bc.Gamma(1, 1000)})
    test = bc.demonstration(mttf=1000, confidence=0.9, prior=fit)
    assert test.assurance == pytest.approx((5000 / (5000 + test.duration)) ** 3, 0.01)
    assert test.met_if_passed == pytest.approx(stats.gamma(3, scale=1 / (5000 + test.duration)).cdf(1e-3), 0.01)


@pytest.mark.parametrize("more", [{"reliability": 0.9}, {"time": 5}, {"true_reliability": 0.9}, {"mttf": -1}])
def test_an_mttf_stands_alone(more):
    with pytest.raises(bc.InputError):
        bc.demonstration(**{"mttf": 1000, "confidence": 0.9} | more)
