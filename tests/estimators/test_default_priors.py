"""The default priors, against classical bounds and exact theory."""

import numpy as np
import pytest
from cases import ENTERED_LATE, HEAVY
from scipy import stats

import bayescensor as bc


def stopped(failures, units=20, unit=1.0):
    """A test that ran to 1,000."""
    counts = [1] * len(failures) + [units - len(failures)]
    return bc.Lifetimes.right_censored(np.array([*failures, 1000]) * unit, [1] * len(failures) + [0], counts)


def b10(data, family, **settings):
    return bc.fit(data, family, "quadrature", **settings).quantile([0.1]).to_numpy()[0]


def warnings_of(result):
    return {found.code for found in result.diagnostics if found.severity != "info"}


@pytest.mark.parametrize("family", ["weibull", "lognormal", "gamma", "gompertz", "burr12", "chen"])
@pytest.mark.parametrize("unit", [1e-3, 3600])
def test_no_failures_gives_the_binomial_bound(family, unit):
    fit = bc.fit(stopped([], 29, unit), family, "quadrature")
    assert fit.survival([1000 * unit], 0.9, side="lower")["lower"].item() == pytest.approx(0.1 ** (1 / 29), abs=1e-3)


@pytest.mark.parametrize("failures", [[], [500], [300, 800], [300, 600, 800], [100, 300, 350, 600, 800, 900]])
def test_neither_the_unit_nor_the_form_matters(failures):
    other = bc.fit(stopped(failures, unit=60), "weibull_rate", "quadrature")
    above = [other.probability(bc.Quantile(0.1), 60 * life) for life in b10(stopped(failures), "weibull")]
    assert above == pytest.approx([0.5, 0.975, 0.025], abs=0.002)


@pytest.mark.parametrize("failures, units", [(3, 20), (3, 1000), (6, 1000)])
def test_the_interval_is_near_the_exact_conditional_one(failures, units):
    """Lawless (1978): under Type-II censoring it is the posterior's for a prior that is flat in both logs."""
    times = 1000 * (np.arange(0.7, failures) / units) ** 0.5
    counts = np.r_[np.ones(failures - 1), units - failures + 1]
    shapes = np.geomspace(1e-3, 50, 4000)[:, None]
    exposure = (counts * (times / times[-1]) ** shapes).sum(axis=1)
    weights = shapes[:, 0] ** (failures - 1) * np.prod((times / times[-1]) ** shapes, axis=1) / exposure**failures

    def below(life):  # given the shape, the cumulative hazard at the last failure is gamma
        least = -np.log(0.9) * (times[-1] / life) ** shapes[:, 0]
        return weights @ stats.gamma.sf(least * exposure, failures) / weights.sum()

    found = b10(bc.Lifetimes.progressive(times, counts - 1), "weibull")
    assert [below(life) for life in found] == pytest.approx([0.5, 0.025, 0.975], abs=0.03)
    assert below(found[2]) - below(found[1]) == pytest.approx(0.95, abs=0.015)


@pytest.mark.parametrize("failures, carried", [([], True), ([500], True), ([300, 800], True), ([300, 600, 800], False)])
def test_with_fewer_than_three_failures_the_prior_is_said_to_carry_the_answer(failures, carried):
    assert ("prior_carries" in warnings_of(bc.fit(stopped(failures), "weibull", "quadrature"))) == carried


@pytest.mark.parametrize("family", ["weibull", "weibull_rate", "lognormal", "gamma"])
def test_an_answer_that_the_default_sets_under_late_entry_is_not_trusted(family):
    both = bc.compare(ENTERED_LATE, family, methods=["quadrature"])
    assert not both.trusted and "prior" in both.verdict


@pytest.mark.parametrize(
    "data, family, formula",
    [
        (stopped([]), "lognormal", None),
        (HEAVY, "weibull", None),
        (bc.datasets.load("insulating_fluid_voltages"), "weibull", "log(voltage)"),
        (bc.datasets.load("insulating_fluid_voltages"), "weibull_rate", "log(voltage)"),
    ],
)
def test_they_can_be_passed_back_and_are_saved(data, family, formula, tmp_path):
    fit = bc.fit(data, family, "quadrature", formula=formula)
    again = bc.fit(data, family, "quadrature", fit.priors, formula=formula)
    assert list(fit.priors) == list(fit.estimates) and again.priors == fit.priors
    assert again.log_evidence == pytest.approx(fit.log_evidence, abs=1e-6)
    assert bc.load(fit.save(tmp_path / "fit.nc")).priors == fit.priors


def test_a_study_takes_replicates_with_few_failures_and_with_many_together():
    plan, truth = bc.ProgressiveInterval(30, [100, 200, 300], [0, 0, 1]), {"shape": 2, "scale": 900}
    study = bc.study("weibull", truth, [plan], ["quadrature", "tierney_kadane"], None, 12, 1)
    row = study.table.query("method == 'quadrature' and parameter == 'shape'").iloc[0]
    assert row["used"] == 12 and row["coverage"] > 0.7


def test_current_status_data_that_say_little_of_the_shape_still_have_a_posterior():
    data = bc.Lifetimes.intervals([0, 0, 0, 1, 2, 3], [1, 2, 3, np.inf, np.inf, np.inf], [2, 3, 3, 8, 7, 7])
    for family in ("weibull", "lognormal", "gompertz"):
        fit = bc.fit(data, family, "quadrature")
        assert fit.estimate(bc.Survival(2)) == pytest.approx(22 / 30, abs=0.05)
        assert "quadrature_error" not in warnings_of(fit)
