import numpy as np
import pytest
from cases import ENTERED_LATE, FLUID, FLUID_REMOVED, FLUID_TIMES, HEAVY, MYELOMA
from scipy import optimize, special, stats

import bayescensor as bc
from bayescensor.estimators.mle import mle
from bayescensor.model.likelihood import Likelihood
from bayescensor.model.quantities.parameters import as_quantity
from bayescensor.model.specification import Model
from bayescensor.summaries.intervals import IntervalRequest, bounds_by_replicate

WEIBULL = bc.fit(FLUID, "weibull", "mle")
EXPOSURE = FLUID_TIMES @ (FLUID_REMOVED + 1)
Z = stats.norm.ppf(0.975)


def bounds(table):
    return tuple(table.iloc[0][["lower", "upper"]])


def test_wald_intervals_for_the_exponential():
    fit, rate = bc.fit(FLUID, "exponential", "mle"), 8 / EXPOSURE
    spread = np.array([-1, 1]) * Z / np.sqrt(8)
    assert fit.interval()["rate"] == pytest.approx(rate * np.exp(spread))
    assert fit.interval(kind="wald")["rate"] == pytest.approx(rate * (1 + spread))
    assert bounds(fit.survival(5)) == pytest.approx(np.exp(-5 * rate * np.exp(-spread)))
    assert bounds(fit.survival(7, age=2)) == pytest.approx(bounds(fit.survival(5)))
    assert bounds(fit.hazard(3)) == pytest.approx(fit.interval()["rate"])
    assert bounds(fit.mean_life()) == pytest.approx(np.exp(spread) / rate)
    assert tuple(fit.survival(0).iloc[0]) == (1, 1, 1)


@pytest.mark.parametrize("kind", ["log_wald", "profile", "bootstrap"])
def test_one_side_is_half_of_two(kind):
    both = bounds(WEIBULL.survival(2, 0.8, kind))
    assert bounds(WEIBULL.survival(2, 0.9, kind, side="lower")) == pytest.approx((both[0], 1))
    assert bounds(WEIBULL.survival(2, 0.9, kind, side="upper")) == pytest.approx((0, both[1]))


@pytest.mark.parametrize("data", [FLUID, HEAVY])
@pytest.mark.parametrize(
    "quantity, scale_of",
    [
        ("scale", lambda x, k: x),
        (bc.Quantile(0.1), lambda x, k: x / (-np.log(0.9)) ** (1 / k)),
        (bc.Survival(5.0), lambda x, k: 5 / (-np.log(x)) ** (1 / k)),
        (bc.MeanLife(), lambda x, k: x / special.gamma(1 + 1 / k)),
    ],
)
def test_profile_bounds_lie_where_the_deviance_is_chi_square(data, quantity, scale_of):
    fit, failed = bc.fit(data, "weibull", "mle"), data.lower == data.upper

    def cost(k, x):
        law = stats.weibull_min(k, scale=scale_of(x, k))
        return -data.counts @ np.where(failed, law.logpdf(data.lower), law.logsf(data.lower))

    for bound in bounds(fit.table([quantity], kind="profile")):
        least = optimize.minimize_scalar(cost, bounds=(0.2, 5), args=(bound,), options={"xatol": 1e-9}).fun
        assert 2 * (fit.log_likelihood + least) == pytest.approx(Z**2, abs=1e-4)


def test_a_profile_that_runs_into_a_limiting_model():
    """The bound on S(5) is found by a direct search over the shape."""
    fit = bc.fit(FLUID, "gompertz", "mle")

    def cost(shape, survival):
        rate = -np.log(survival) * shape / np.expm1(5 * shape)
        return -np.sum(
            np.log(rate) + shape * FLUID_TIMES - (FLUID_REMOVED + 1) * rate / shape * np.expm1(shape * FLUID_TIMES)
        )

    for bound in bounds(fit.survival(5, kind="profile")):
        least = optimize.minimize_scalar(cost, bounds=(1e-9, 1), args=(bound,), options={"xatol": 1e-10}).fun
        assert 2 * (fit.log_likelihood + least) == pytest.approx(Z**2, abs=1e-4)


def test_an_infinite_mean_life_still_has_a_lower_bound():
    fit = bc.fit(FLUID, "burr3", "mle")
    lower, upper = bounds(fit.mean_life(kind="profile"))
    shape, power = np.meshgrid(np.linspace(1.001, 1.3, 300), np.linspace(2, 5, 300))
    law = stats.burr(shape[..., None], power[..., None])
    values = (law.logpdf(FLUID_TIMES) + FLUID_REMOVED * law.logsf(FLUID_TIMES)).sum(axis=-1)
    assert upper == np.inf
    assert lower == pytest.approx(law.mean()[2 * (fit.log_likelihood - values) < Z**2].min(), rel=0.02)


def test_intervals_near_a_threshold_are_flagged():
    fit = bc.fit(FLUID, "pareto", "mle")
    assert [d.code for d in fit.survival([0.15, 0.2, 5]).attrs["diagnostics"]] == ["irregular_interval"] * 2 + [
        "few_failures"
    ]


def test_an_open_profile_interval_is_reported():
    with pytest.warns(bc.DiagnosticWarning, match="no lower bound on shape"):
        lower, upper = bc.fit(FLUID, "gompertz", "mle").interval(kind="profile")["shape"]
    assert lower == 0 and 0.1 < upper < 1


def test_an_infinite_mean_life_is_reported():
    with pytest.warns(bc.DiagnosticWarning, match="infinite"):
        assert bc.fit(FLUID, "burr3", "mle").mean_life().iloc[0]["estimate"] == np.inf


def test_a_profile_reaches_an_infinite_mean_life():
    fit = bc.fit(FLUID, "loglogistic", "mle")
    assert fit.estimates["shape"] > 1 > fit.interval(kind="profile")["shape"][0]
    lower, upper = bounds(fit.mean_life(kind="profile"))
    assert 0 < lower < fit.estimate(bc.MeanLife()) < upper == np.inf


def test_exact_intervals():
    rate = stats.chi2(16).ppf([0.025, 0.975]) / (2 * EXPOSURE)
    exponential = bc.fit(FLUID, "exponential", "mle")
    assert exponential.interval(kind="exact")["rate"] == pytest.approx(rate)
    assert bounds(exponential.survival(5, kind="exact")) == pytest.approx(np.exp(-5 * rate[::-1]))
    assert bc.fit(FLUID, "weibull", "mle", fixed={"shape": 1}).interval(kind="exact")["scale"] == pytest.approx(
        1 / rate[::-1]
    )
    assert WEIBULL.interval(kind="exact") == {"shape": pytest.approx((0.324177, 1.769170), rel=1e-5)}


@pytest.mark.parametrize(
    "family, name, kind",
    [
        ("pareto", "shape", "exact"),
        ("pareto", "scale", "exact"),
        ("weibull", "shape", "exact"),
        ("gamma", "rate", "profile"),
    ],
)
@pytest.mark.parametrize("side", ["lower", "upper"])
def test_coverage(family, name, kind, side):
    model, count = Model.of(family), 4000 if kind == "exact" else 1000
    plan = bc.ProgressiveType2("3,0*3,4" if kind == "exact" else "0*80")
    answer = mle(Likelihood(model, plan.draw(model.law(np.log([2.0, 2.0])), np.random.default_rng(2), count).rows()))
    lower, upper = bounds_by_replicate(answer, as_quantity(model, name), IntervalRequest(0.9, kind, side))
    assert np.mean((lower <= 2) & (upper >= 2)) == pytest.approx(0.9, abs=4 * 0.3 / count**0.5)


def test_the_bootstrap_recovers_an_exact_interval_and_is_seeded():
    fit = bc.fit(FLUID, "exponential", "mle")
    found = fit.interval(kind="bootstrap", replications=20000, seed=1)
    assert found["rate"] == pytest.approx(fit.interval(kind="exact")["rate"], rel=0.03)
    assert found == fit.interval(kind="bootstrap", replications=20000, seed=1)


@pytest.mark.parametrize("method", ["mle", "max_spacing", "least_squares"])
def test_the_bootstrap_counts_resamples_without_an_estimate(method):
    data = bc.ProgressiveType2("0*9,10").simulate("gompertz", {"shape": 0.5, "rate": 0.1}, seed=3)
    table = bc.fit(data, "gompertz", method).quantile(0.5, kind="bootstrap", replications=300)
    assert [diagnostic.code for diagnostic in table.attrs["diagnostics"]] == ["bootstrap_failures"]
    assert table.iloc[0]["lower"] < table.iloc[0]["estimate"] < table.iloc[0]["upper"]


@pytest.mark.parametrize(
    "call, cause",
    [
        (lambda: WEIBULL.interval(95), "between 0 and 1"),
        (lambda: WEIBULL.interval(kind="hdi"), "log_wald"),
        (lambda: WEIBULL.interval(side="left"), "lower"),
        (lambda: WEIBULL.quantile([10]), "0.1 for the B10"),
        (lambda: WEIBULL.survival([-1]), "0 or more"),
        (lambda: WEIBULL.survival([1], at={"x": 1}), "no covariates"),
        (lambda: WEIBULL.quantile(0.1, kind="exact"), "profile"),
        (lambda: WEIBULL.estimate("shape", bc.Linex(1)), "needs a posterior"),
        (lambda: bc.fit(HEAVY, "exponential", "mle").interval(kind="exact"), "progressive Type-II"),
        (lambda: bc.fit(MYELOMA, "exponential", "mle").interval(kind="exact"), "exact failure times"),
    ],
)
def test_refusals(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


def test_a_profile_that_levels_off_has_no_bound():
    """As its shape goes to 0 under late entry, the Weibull becomes a Pareto law, which these data allow."""
    table = bc.fit(ENTERED_LATE, "weibull", "mle").table(["shape"], kind="profile")
    assert table["lower"].item() == 0 and "open_interval" in [found.code for found in table.attrs["diagnostics"]]
