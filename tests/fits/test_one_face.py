"""A fit, a comparison and an average answer the same questions, and every function takes any of them."""

import json
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from cases import FLUID, HEAVY
from matplotlib.figure import Figure
from scipy import stats

import bayescensor as bc

VOLTS = bc.datasets.load("insulating_fluid_voltages")
TWO = ["weibull", "lognormal"]
MAKERS = {
    "fit": lambda data, **more: bc.fit(data, "weibull", "quadrature", **more),
    "comparison": lambda data, **more: bc.compare(data, "weibull", methods=["mle", "quadrature"], seed=1, **more),
    "average": lambda data, **more: bc.average(data, TWO, seed=1, **more),
}
B10 = bc.Quantile(0.1)


@pytest.fixture(scope="module", params=MAKERS)
def result(request):
    return MAKERS[request.param](FLUID)


@pytest.fixture(scope="module", params=MAKERS)
def regression(request):
    return MAKERS[request.param](VOLTS, formula="log(voltage)")


@pytest.fixture(scope="module")
def average():
    return MAKERS["average"](FLUID)


def test_estimates_probabilities_and_draws_are_of_one_law(result):
    median, lower, upper = result.quantile([0.1], loss="absolute").iloc[0]
    assert result.estimate(B10, "absolute") == pytest.approx(median)
    assert [result.probability(B10, x) for x in (median, lower, upper)] == pytest.approx([0.5, 0.975, 0.025], abs=2e-3)
    draws = result.draws(4000, quantities=[B10, bc.Survival([1.0, 5.0])])
    assert list(draws) == ["B10 life", "S(1)", "S(5)"]
    assert np.mean(draws["B10 life"] > median) == pytest.approx(0.5, abs=0.02)
    assert np.array_equal(draws["B10 life"] > 1, draws["S(1)"] > 0.9)  # they come from the same draws


def test_a_table_says_what_it_holds_and_the_loss_chooses(result):
    means, medians, linex = (result.survival([5.0], loss=loss) for loss in ("squared", "absolute", bc.Linex(3)))
    assert [x.columns.name for x in (means, medians, linex)] == ["posterior mean", "posterior median", "linex(3) loss"]
    draws = result.draws(20_000, quantities=[bc.Survival(5.0)])["S(5)"]
    expected = [draws.mean(), np.median(draws), -np.log(np.exp(-3 * draws).mean()) / 3]
    assert [x["estimate"].item() for x in (means, medians, linex)] == pytest.approx(expected, abs=2e-3)


def test_the_verdict_is_the_same_in_python_in_json_and_in_print(result):
    document = json.loads(result.to_json())
    assert document["trusted"] is result.trusted is True and document["verdict"] == result.verdict
    assert document["reason"] in result.verdict and document["reason"] in " ".join(str(result).split())
    assert document.keys() == json.loads(bc.compare(FLUID, "gamma", methods=["mle"]).to_json()).keys()


@pytest.mark.parametrize("method", ["mle", "lindley", "least_squares"])
def test_a_fit_that_is_not_to_be_trusted_says_so_everywhere(method):
    fit = bc.fit(FLUID, "weibull", method)
    document = json.loads(fit.to_json())
    assert not fit.trusted and not document["trusted"] and fit.verdict.startswith(document["reason"])
    assert [row["method"] for row in document["results"]] == [method]


def test_it_is_saved_and_loaded_whole(result, tmp_path):
    for back in (bc.load(result.save(tmp_path / "result.nc")), pickle.loads(pickle.dumps(result))):
        assert type(back) is type(result) and back.to_json() == result.to_json() and str(back) == str(result)


def test_a_comparison_keeps_its_questions_refusals_and_draws(tmp_path):
    asked = [bc.Survival(5.0, at={"voltage": 30}), bc.StrengthExceeds({"voltage": 30}, {"voltage": 36}), "rate"]
    settings = {"formula": "log(voltage)", "losses": [bc.Linex(1 / 3)], "level": 0.9, "draws": 100}
    methods = ["mle", "least_squares", "mcmc"]
    both = bc.compare(VOLTS, "gompertz", methods=methods, quantities=asked, seed=3, **settings)
    back = bc.load(both.save(tmp_path / "both.nc"))
    pd.testing.assert_frame_equal(back.table, both.table)
    assert back.diagnostics == both.diagnostics and back.refusals["least_squares"].remedy == 'Use "mle" or "mcmc".'


def test_what_cannot_be_saved_is_refused_before_a_file_is_made(tmp_path):
    both = bc.compare(FLUID, "weibull", methods=["mle"], quantities=[lambda shape: 1 / shape])
    for spoilt in (both, replace(both, quantities=(), ranking=bc.rank(FLUID, TWO))):
        with pytest.raises(bc.InputError, match=r"hold no code|ranking"):
            spoilt.save(tmp_path / "both.nc")
    assert not list(tmp_path.iterdir())


class Own(bc.Family):
    parameters = (bc.Positive("rate", -1),)

    def log_survival(self, t, rate):
        return -rate * t


def test_an_average_with_a_family_of_ones_own(tmp_path):
    mixed = bc.average(FLUID, [Own, "lognormal"])
    path = mixed.save(tmp_path / "mixed.nc")
    assert bc.load(path, family=Own).verdict == mixed.verdict
    with pytest.raises(bc.InputError, match="your own family"):
        bc.load(path)
    with pytest.raises(bc.InputError, match="gamma"):
        bc.load(path, family=[Own, "gamma"])


def test_predictions_from_an_average_are_the_weighted_predictions_of_its_families(average):
    def mixed(of_fit):
        return sum(weight * of_fit(average.fits[name]) for name, weight in average.weights.items())

    for predict in (lambda x: bc.predict_new(x, 5, 2), lambda x: bc.predict_removed(x, stage=8, order=2)):
        assert predict(average).cdf(12.0) == pytest.approx(mixed(lambda fit, ask=predict: ask(fit).cdf(12.0)))
    assert bc.predict_count(average, 5.0).mean == pytest.approx(
        mixed(lambda x: bc.predict_count(x, 5.0).mean), rel=0.01
    )
    other = bc.fit(bc.Lifetimes.complete([1, 2, 4, 5]), "exponential", "quadrature")
    expected = mixed(lambda fit: bc.stress_strength(fit, other).estimate)
    assert bc.stress_strength(average, other).estimate == pytest.approx(expected, abs=0.003)
    assert bc.stress_strength(other, average).estimate == pytest.approx(1 - expected, abs=0.003)
    factor = np.mean([bc.bayes_factor(fit, average.fits["weibull"]) for fit in average.fits.values()])
    assert bc.bayes_factor(average, average.fits["weibull"]) == pytest.approx(factor)


def test_every_function_takes_it(result):
    assert len(bc.posterior_predictive(result, 7).replicates) == len(bc.prior_predictive(result, 7).replicates) == 7
    assert 0 < bc.forecast(result, [5.0]).table["expected"].item() < 11
    assert 0 < bc.demonstration(0.8, 0.8, time=0.5, prior=result).assurance < 1
    assert bc.goodness_of_fit(result, 0).statistics["aic"] > 0
    of_weibull = bc.fit(FLUID, "weibull", "quadrature")
    plans = [bc.optimal_plan("weibull", truth, 8, 4) for truth in (result, of_weibull)]
    assert plans[0].value == pytest.approx(plans[1].value)


def test_every_function_of_a_regression_takes_it(regression):
    low, high = {"voltage": 30}, {"voltage": 36}
    chance = bc.outlives(regression, low, high)
    same = bc.stress_strength(regression, regression, strength_at=low, stress_at=high)
    assert (chance.estimate, chance.lower) == pytest.approx((same.estimate, same.lower)) and chance.longer_lived > 0.99
    assert regression.acceleration_factor(low, high)["lower"].item() > 1
    assert bc.common_shape(regression).degrees_of_freedom == 3
    assert bc.plots.life_stress(regression, Figure().subplots()).get_xlabel() == "voltage"


@pytest.mark.parametrize("name", ["survival", "cdf", "density", "hazard", "probability_paper", "qq", "pp", "contours"])
def test_every_plot_takes_it(result, name):
    assert getattr(bc.plots, name)(result, Figure().subplots()).get_legend_handles_labels()[1]


def test_an_averages_curve_is_its_own(average):
    line = next(x for x in bc.plots.survival(average, Figure().subplots()).lines if x.get_label().startswith("Average"))
    times, drawn = (values[20::60] for values in line.get_data())
    assert drawn == pytest.approx(average.survival(times, loss="squared")["estimate"].to_numpy(), abs=3e-3)


def test_work_on_one_family_says_which(average):
    assert "leading_family" in [found.code for found in bc.goodness_of_fit(average, 0).diagnostics]
    for ask in (average.draws, lambda: average.estimate("shape"), lambda: average.probability("shape", 1)):
        with pytest.raises(bc.InputError, match="one of the fits"):
            ask()


def test_an_average_has_no_mean_where_one_of_its_families_has_none():
    table = bc.average(HEAVY, ["weibull", "loglogistic"]).mean_life(loss="squared")
    assert "no_expectation" in [found.code for found in table.attrs["diagnostics"]]


def test_a_comparison_with_no_estimate_gives_its_refusal():
    none = bc.compare(bc.Lifetimes.right_censored([5], [0], [9]), "weibull", methods=["mle"])
    assert not none.trusted and json.loads(none.to_json())["answers"] == []
    with pytest.raises(bc.NoEstimateError, match="no unit failed"):
        none.survival([1])


@pytest.mark.parametrize("function", [bc.predict_new, bc.posterior_predictive, bc.goodness_of_fit, bc.plots.survival])
def test_what_is_no_result_is_refused(function):
    with pytest.raises(bc.InputError, match=r"bc\.average"):
        function(FLUID)


def test_arguments_are_used_or_refused():
    fit = bc.fit(FLUID, "weibull", "mle")
    bootstrap = {"kind": "bootstrap", "replications": 200, "seed": 4}
    assert fit.summary(**bootstrap)["lower"].tolist() == [lower for lower, _ in fit.interval(**bootstrap).values()]
    for mistake in (
        lambda: fit.interval(loss="absolute"),
        lambda: bc.demonstration(0.9, 0.9, at={"voltage": 30}),
    ):
        with pytest.raises(bc.InputError):
            mistake()


def test_the_seed_that_a_comparison_reports_is_its_bootstraps():
    both = bc.compare(FLUID, "weibull", methods=["mle"], kind="bootstrap", replications=200)
    again = both.best.interval(kind="bootstrap", replications=200, seed=both.seed)
    assert both.table["lower"].tolist() == [lower for lower, _ in again.values()] and f"Seed {both.seed}" in str(both)


def test_a_wald_interval_for_stress_against_strength():
    """For two exponential samples P = b / (a + b), whose standard error is P (1 - P) sqrt(1 / m + 1 / n)."""
    strength, stress = (bc.fit(bc.Lifetimes.complete(x), "exponential", "mle") for x in ([4, 8, 9, 15], [1, 2, 6]))
    found, chance = bc.stress_strength(strength, stress, kind="wald"), 0.75
    se = chance * (1 - chance) * np.sqrt(1 / 4 + 1 / 3)
    assert (found.lower, found.upper) == pytest.approx(stats.norm.interval(0.95, chance, se), abs=1e-5)


def test_replications_without_the_bootstrap_are_warned_of():
    with pytest.warns(bc.DiagnosticWarning, match="Only the bootstrap has replications"):
        bc.fit(FLUID, "exponential", "quadrature").quantile([0.1], replications=200)
