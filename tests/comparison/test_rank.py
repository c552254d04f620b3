"""Ranking families."""

import numpy as np
import pytest
from scipy import special

import bayescensor as bc
from bayescensor.errors import InputError

load = bc.datasets.load


class Broken(bc.Family):
    parameters = (bc.Positive("rate"),)

    def log_survival(self, t, rate):
        raise ZeroDivisionError("<b>oops</b>")


class Memoryless(bc.Family):
    parameters = (bc.Positive("rate", time_power=-1),)

    def log_survival(self, t, rate):
        return -rate * t


def test_the_published_order_and_its_weights():
    order = ["weibull", "gamma", "generalized_exponential", "lognormal"]
    ranking = bc.rank(load("carbon_fibre_20mm"), sorted(order))
    gaps = np.array([102.001, 110.165, 117.337, 120.758]) - 102.001
    assert list(ranking.table.index) == list(ranking.fits) == order and ranking.leaders == ("weibull",)
    assert list(ranking.table["delta"]) == pytest.approx(gaps, abs=2e-3)
    assert list(ranking.table["weight"]) == pytest.approx(special.softmax(-gaps / 2), abs=1e-4)
    assert "ahead of gamma by 8.2" in ranking.verdict


def test_the_criterion_changes_the_order():
    best = {by: bc.rank(load("myeloma"), ["weibull", "exponential", "lognormal"], by) for by in ("aic", "aicc", "bic")}
    assert all(ranking.table[by].is_monotonic_increasing for by, ranking in best.items())
    assert best["aic"].leaders == ("weibull",) and "cannot tell it from exponential." in best["bic"].verdict


def test_failures_come_last_with_their_cause():
    ranking = bc.rank(load("myeloma"), [Broken, "exponential_poisson", Memoryless(), "exponential"])
    assert list(ranking.table["status"]) == ["ok", "ok", "fit_failed", "boundary"]
    assert ranking.table.loc["memoryless", "aic"] == pytest.approx(2 + 2 * 232.781, abs=2e-3)
    assert "ZeroDivisionError" in repr(ranking) and "<b>" not in ranking._repr_html_()


def test_only_best_raises_when_nothing_has_an_estimate():
    ranking = bc.rank(bc.Lifetimes.right_censored([1, 2], [0, 0]), ["weibull", "gamma"])
    assert list(ranking.table["status"]) == ["no_failures"] * 2 and "no unit failed" in repr(ranking)
    with pytest.raises(bc.NoEstimateError, match="no unit failed"):
        _ = ranking.best


def test_aicc_needs_enough_units():
    table = bc.rank(bc.Lifetimes.complete([1, 2, 4]), ["weibull", "exponential"], "aicc").table
    assert dict(table["status"]) == {"exponential": "ok", "weibull": "no_criterion"}


def test_the_default_families():
    data = load("insulating_fluid_voltages")
    plain, regression = bc.rank(data).table.index, bc.rank(data, formula="log(voltage)").table
    assert {"weibull", "pareto", "chen"} <= set(plain) and "weibull_rate" not in plain
    assert not {"pareto", "chen"} & set(regression.index) and regression.loc["weibull", "parameters"] == 3


def test_pareto_leads_with_a_warning():
    data = bc.ProgressiveType2("0*40").simulate("pareto", {"shape": 2, "scale": 2}, seed=1)
    with pytest.warns(bc.DiagnosticWarning, match="irregular_criterion"):
        assert bc.rank(data, ["weibull", "pareto"]).best == "pareto"


def test_bootstrap_columns_are_those_of_goodness_of_fit():
    ranking = bc.rank(load("insulating_fluid"), "weibull", bootstrap=99, seed=3)
    assert ranking.table.loc["weibull", "p_ad"] == bc.goodness_of_fit(ranking.fits["weibull"], 99, 3).p_values["ad"]


def test_loo_differences_are_paired_by_unit():
    data = load("myeloma")
    ranking = bc.rank(data, ["rayleigh", "weibull"], "loo", seed=1)
    one, other = (bc.fit(data, name, "quadrature").loo().pointwise for name in ("weibull", "rayleigh"))
    each = np.repeat((one["elpd"] - other["elpd"]).to_numpy(), one["count"].astype(int))
    assert ranking.best == "weibull" and len(each) == 112 and "± se" in repr(ranking)
    assert list(ranking.table.loc["rayleigh", ["delta", "delta_se"]]) == pytest.approx(
        [each.sum(), each.std() * 112**0.5]
    )
    assert -2 * ranking.table.loc["weibull", "elpd"] == pytest.approx(464.68, abs=1)  # AIC, to which it tends


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"by": "waic"}, "criterion"),
        ({"families": []}, "empty"),
        ({"families": ["weibul"]}, "Did you mean"),
        ({"formula": "load"}, "not a covariate"),
        ({"bootstrap": 0.5}, "whole number"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(InputError, match=message):
        bc.rank(load("myeloma"), **arguments)
