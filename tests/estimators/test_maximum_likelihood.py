import numpy as np
import pytest
from cases import DEFINITIONS, FLUID, FLUID_REMOVED, FLUID_TIMES, HEAVY, MIXED, MYELOMA, REFERENCE, case_name, truth
from scipy import optimize, stats

import bayescensor as bc
from bayescensor.estimators.maxima import maximum as newton_module
from bayescensor.estimators.methods import METHODS
from bayescensor.estimators.problem import Problem
from bayescensor.model.likelihood import Likelihood
from bayescensor.model.specification import Model

REGULAR = [name for name in DEFINITIONS if name != "pareto"]


@pytest.mark.parametrize("case", REFERENCE, ids=case_name)
@pytest.mark.parametrize("method, tolerance", [("mle", 1e-6), ("em", 1e-5)])
def test_reference_maxima(case, method, tolerance):
    fit = bc.fit(bc.datasets.load(case["data"]), case["family"], method)
    assert fit.estimates == pytest.approx(case["mle"], rel=tolerance)
    assert fit.se == pytest.approx(case["se"], rel=10 * tolerance)
    assert fit.log_likelihood == pytest.approx(case["log_likelihood"], abs=1e-6)


def mixed_sample(family, units=300):
    """Exact, left-, right- and interval-censored rows from one law."""
    life = bc.ProgressiveType2([0] * units).simulate(family, truth(family), seed=5).lower
    first, second, third, last = np.quantile(life, [0.1, 0.4, 0.6, 0.9])
    inside = (life > second) & (life < third)
    lower = np.select([life < first, inside, life > last], [0, second, last], life)
    return bc.Lifetimes.intervals(lower, np.select([life < first, inside, life > last], [first, third, np.inf], life))


@pytest.mark.parametrize("family", DEFINITIONS)
@pytest.mark.parametrize("fix", [False, True])
def test_newton_and_em_agree_with_a_simplex_search(family, fix):
    data, values = mixed_sample(family), truth(family)
    fixed = dict(list(values.items())[-1:]) if fix and len(values) > 1 else None
    fit = bc.fit(data, family, "mle", fixed=fixed)
    likelihood = fit.answer.likelihood
    simplex = optimize.minimize(
        lambda x: -likelihood.evaluate(x[None]).value[0], likelihood.model.to_working(values), method="Nelder-Mead"
    )
    assert -simplex.fun - 1e-9 <= fit.log_likelihood < -simplex.fun + 1e-3
    if family != "pareto" or fixed:
        assert bc.fit(data, family, "em", fixed=fixed).estimates == pytest.approx(fit.estimates, rel=1e-4)


def test_against_scipy_on_every_kind_of_censoring():
    kinds, (lower, upper) = MIXED.kinds(), (np.repeat(x, MIXED.counts) for x in (MIXED.lower, MIXED.upper))
    rows = {kind: np.repeat(chosen, MIXED.counts) for kind, chosen in kinds.items()}
    censored = stats.CensoredData(
        lower[rows["exact"]],
        left=upper[rows["left"]],
        right=lower[rows["right"]],
        interval=np.c_[lower, upper][rows["interval"]],
    )
    shape, _, scale = stats.weibull_min.fit(censored, floc=0)
    assert bc.fit(MIXED, "weibull", "mle").estimates == pytest.approx({"shape": shape, "scale": scale}, rel=1e-4)


def test_the_higher_of_two_maxima_is_found():
    rng, double = np.random.default_rng(11), 0
    for _ in range(12):
        data = bc.ProgressiveType2("0*150").simulate(
            "exponential_poisson", {"shape": 2, "rate": 1}, int(rng.integers(1e6))
        )
        shapes = np.geomspace(0.3, 30, 25)
        profile = np.array(
            [bc.fit(data, "exponential_poisson", "mle", fixed={"shape": x}).log_likelihood for x in shapes]
        )
        double += ((profile[1:-1] > profile[:-2]) & (profile[1:-1] > profile[2:])).sum() > 1
        assert bc.fit(data, "exponential_poisson", "mle").log_likelihood >= profile.max() - 1e-9
    assert double >= 2


@pytest.mark.parametrize("method", ["mle", "em", "stochastic_em", "lindley"])
@pytest.mark.parametrize(
    "data, family, limit",
    [
        (MYELOMA, "exponential_poisson", "becomes the exponential"),
        (
            bc.datasets.load("insulating_fluid_voltages"),
            "gompertz",
            "shape goes to 0, where gompertz becomes the exponential",
        ),
        (MYELOMA, "lomax", "becomes the exponential"),
    ],
)
def test_a_boundary_is_named(method, data, family, limit):
    with pytest.raises(bc.NoEstimateError, match=limit):
        bc.fit(data, family, method)


@pytest.mark.parametrize("family", [name for name in REGULAR if len(truth(name)) == 2])
@pytest.mark.parametrize("method", ["mle", "em"])
def test_one_inspection_cannot_give_two_parameters(family, method):
    with pytest.raises(bc.NoEstimateError):
        bc.fit(bc.Lifetimes.inspections([5], [3], [10]), family, method)


@pytest.mark.parametrize("failures, removed", [([0, 2], [0, 1]), ([2, 1], [0, 0])])
@pytest.mark.parametrize("method", ["mle", "em"])
def test_a_likelihood_that_levels_off_has_no_maximum(failures, removed, method):
    with pytest.raises(bc.NoEstimateError):
        bc.fit(bc.Lifetimes.inspections([1, 2], failures, removed), "weibull", method)


@pytest.mark.parametrize("method", ["mle", "em"])
@pytest.mark.parametrize("start", [None, {"shape": 0.2, "scale": 10.0}, {"shape": 8.0}])
def test_the_history_climbs_from_any_start(method, start):
    fit = bc.fit(HEAVY, "weibull", method, start=start)
    history = fit.history
    assert bool(start) < len(history) < 60 and (np.diff(history["log_likelihood"]) > -1e-10).all()
    assert history.iloc[-1][["shape", "scale"]].to_dict() == pytest.approx(
        bc.fit(HEAVY, "weibull", "mle").estimates, rel=1e-5
    )
    assert history.iloc[0][list(start or {})].to_dict() == pytest.approx(start or {})


def test_plain_em_takes_the_textbook_steps():
    """For the exponential, each withdrawn unit is expected to live 1 / rate longer."""
    rates = bc.fit(FLUID, "exponential", "em", accelerate=False, start={"rate": 1.0}).history["rate"].to_numpy()
    exposure = FLUID_TIMES @ (FLUID_REMOVED + 1)
    np.testing.assert_allclose(rates[1:], 19 / (exposure + 11 / rates[:-1]), rtol=1e-7)
    assert len(rates) > 3 * len(bc.fit(FLUID, "exponential", "em", start={"rate": 1.0}).history)


def test_em_that_runs_out_of_iterations_gives_no_number():
    with pytest.raises(bc.NoEstimateError, match="stopped short"):
        bc.fit(HEAVY, "lognormal", "em", accelerate=False, max_iterations=5)


def test_em_never_climbs_the_observed_likelihood_by_newton(monkeypatch):
    monkeypatch.setattr(newton_module, "newton_climber", None)
    assert bc.fit(FLUID, "chen", "em").estimates["shape"] == pytest.approx(0.4795, abs=1e-4)


def test_louis_information():
    fit = bc.fit(FLUID, "exponential", "em")
    split, rate = fit.information, fit.estimates["rate"]
    assert [x.iloc[0, 0] * rate**2 for x in (split.complete, split.missing, split.observed)] == pytest.approx(
        [19, 11, 8], rel=1e-6
    )
    assert (split.fraction_missing, split.fraction_by_parameter["rate"]) == pytest.approx((11 / 19, 11 / 19), rel=1e-6)
    observed = bc.fit(MIXED, "gamma", "em").information.observed
    assert np.sqrt(np.diag(np.linalg.inv(observed))) == pytest.approx(
        list(bc.fit(MIXED, "gamma", "mle").se.values()), rel=1e-5
    )


def test_stochastic_em_is_seeded_and_its_error_is_honest():
    peak = bc.fit(FLUID, "weibull", "mle").estimates["shape"]
    runs = [bc.fit(FLUID, "weibull", "stochastic_em", seed=seed, iterations=40, burn_in=30) for seed in range(12)]
    errors = np.array([(run.estimates["shape"] - peak) / run.monte_carlo_error["shape"] for run in runs])
    assert 0.5 < np.sqrt(np.mean(errors**2)) < 1.8
    assert bc.fit(FLUID, "weibull", "stochastic_em", seed=0, iterations=40, burn_in=30).estimates == runs[0].estimates


def test_stochastic_em_takes_any_count():
    data = bc.Lifetimes.intervals(MIXED.lower, MIXED.upper, MIXED.counts * 10**9)
    assert bc.fit(data, "weibull", "stochastic_em", seed=1).estimates == pytest.approx(
        bc.fit(MIXED, "weibull", "mle").estimates, rel=0.01
    )


def test_pareto_in_closed_form_and_its_refusals():
    exposure = (FLUID_REMOVED + 1) @ np.log(FLUID_TIMES / 0.19)
    assert bc.fit(FLUID, "pareto", "mle").estimates == pytest.approx({"shape": 8 / exposure, "scale": 0.19}, rel=1e-10)
    for method in ("em", "stochastic_em", "lindley", "tierney_kadane"):
        with pytest.raises(bc.NoEstimateError, match="regular likelihood"):
            bc.fit(FLUID, "pareto", method)
    with pytest.raises(bc.NoEstimateError, match="before the fixed scale"):
        bc.fit(FLUID, "pareto", "mle", fixed={"scale": 1})


@pytest.mark.parametrize("method", ["mle", "em", "least_squares", "max_spacing", "lindley", "tierney_kadane"])
def test_a_batch_gives_what_its_members_give(method):
    model = Model.of("gompertz")
    samples = bc.ProgressiveType2("0*9,10").draw(model.law(np.log([0.03, 0.1])), np.random.default_rng(6), 12)
    batch = METHODS[method].run(Problem(Likelihood(model, samples.rows())))
    assert method == "tierney_kadane" or 0 < len(batch.refusals) < 12
    for i, together in enumerate(batch.parameter("rate")[0]):
        if i in batch.refusals:
            assert np.isnan(together)
            with pytest.raises(bc.NoEstimateError):
                bc.fit(samples.lifetimes(i), "gompertz", method)
        else:
            assert together == pytest.approx(
                bc.fit(samples.lifetimes(i), "gompertz", method).estimates["rate"], rel=1e-5
            )
