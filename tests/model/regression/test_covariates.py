import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import bayescensor as bc

VOLTS = bc.datasets.load("insulating_fluid_voltages")
USE = {"voltage": 20}


def accelerated(units=120, seed=1, shapes=(2.0, 2.0)):
    """Two suppliers at three temperatures, with an activation energy of 0.6 eV."""
    rng = np.random.default_rng(seed)
    celsius, second = np.resize([80.0, 110, 140], units), np.arange(units) % 2
    life = np.exp(-12 + 0.6 * 11604.518 / (celsius + 273.15) + 0.5 * second) * rng.weibull(np.array(shapes)[second])
    life = np.maximum(life.round(1), 0.1)
    return bc.Lifetimes.right_censored(
        np.minimum(life, 2500), life < 2500, covariates={"celsius": celsius, "supplier": np.array(["A", "B"])[second]}
    )


@pytest.mark.parametrize(
    "family, slope, se, log_likelihood",
    [
        ("weibull", -17.869658, 1.936774, -160.820197),
        ("lognormal", -16.455415, 2.156888, -162.622621),
        ("loglogistic", -17.854611, 2.114918, -162.037542),
    ],
)
@pytest.mark.parametrize("method", ["mle", "em"])
def test_against_survreg(family, slope, se, log_likelihood, method):
    """The values are those of R's survival 3.5-3."""
    fit = bc.fit(VOLTS, family, method, formula="log(voltage)")
    assert (fit.estimates["log(voltage)"], fit.se["log(voltage)"]) == pytest.approx((slope, se), rel=1e-5)
    assert fit.log_likelihood == pytest.approx(log_likelihood, abs=1e-5)


def test_censoring_factors_and_an_interaction_against_survreg():
    fit = bc.fit(accelerated(), "weibull", "mle", formula="arrhenius(celsius) * supplier")
    assert list(fit.estimates)[2:] == ["arrhenius(celsius)", "supplier[T.B]", "arrhenius(celsius):supplier[T.B]"]
    assert [np.log(fit.estimates["scale"]), *list(fit.estimates.values())[2:]] == pytest.approx(
        [-11.67106, 0.5892441, -0.169028, 0.02353156], rel=1e-5
    )
    assert [fit.se["scale"] / fit.estimates["scale"], *list(fit.se.values())[2:]] == pytest.approx(
        [1.17401, 0.03864406, 1.872521, 0.0622885], rel=1e-5
    )


def test_the_baseline_and_the_use_condition():
    fit = bc.fit(VOLTS, "weibull", "mle", formula="log(voltage)")
    assert np.log(fit.estimates["scale"]) == pytest.approx(65.303906, rel=1e-7)
    with pytest.warns(bc.DiagnosticWarning, match="outside the tested range, 26 to 38"):
        life = fit.quantile([0.1], at=USE).iloc[0]["estimate"]
    assert life == pytest.approx(np.exp(65.303906 - 17.869658 * np.log(20) + 1.19929 * np.log(-np.log(0.9))), rel=1e-4)
    factor = fit.acceleration_factor({"voltage": 26}, {"voltage": 38}).iloc[0]
    assert np.log(factor[["lower", "upper"]].tolist()) == pytest.approx(
        np.log(38 / 26) * (17.869658 + np.array([-1, 1]) * 1.959964 * 1.936774), rel=1e-5
    )


@pytest.mark.parametrize(
    "family, fixed", [("chen", None), ("weibull_rate", None), ("gamma", {"shape": 0.8}), ("weibull", {"x": -1.0})]
)
def test_any_family_with_intervals_and_late_entry_against_a_direct_search(family, fixed):
    rng = np.random.default_rng(2)
    x = rng.normal(1, 0.5, 200)
    life = rng.weibull(1.3, 200) * np.exp(1 - x)
    entry, grouped = life * rng.uniform(0, 0.3, 200), np.arange(200) % 3 == 0
    data = bc.Lifetimes.intervals(
        np.where(grouped, 0.7 * life, life), np.where(grouped, 1.2 * life, life), entry=entry, covariates={"x": x}
    )
    fit = bc.fit(data, family, "mle", fixed=fixed, formula="x")
    law, free = fit.answer.model.family, [name for name in fit.estimates if name not in fit.fixed]

    def cost(values):
        *own, slope = (fit.estimates | dict(zip(free, values, strict=True))).values()
        lower, upper, since = (t * np.exp(-slope * x) for t in (data.lower, data.upper, entry))
        with np.errstate(divide="ignore"):
            between = np.log(np.exp(law.log_survival(lower, *own)) - np.exp(law.log_survival(upper, *own)))
        return -np.sum(
            np.where(grouped, between, law.log_density(lower, *own) - slope * x) - law.log_survival(since, *own)
        )

    search = optimize.minimize(
        cost,
        [1.05 * fit.estimates[name] for name in free],
        method="Nelder-Mead",
        options={"xatol": 1e-8, "fatol": 1e-10},
    )
    assert [fit.estimates[name] for name in free] == pytest.approx(search.x, rel=1e-5)
    assert fit.log_likelihood == pytest.approx(-search.fun, abs=1e-7)


def test_the_posterior_leaves_a_steep_slope_to_the_data(tmp_path):
    both = bc.compare(VOLTS, "weibull", formula="log(voltage)", seed=1, quantities=[bc.Quantile(0.1, at=USE)])
    fit = both.fits["mcmc"]
    assert fit.estimates["log(voltage)"] == pytest.approx(-17.87, abs=0.4) and both.verdict.startswith(
        "The posterior can be"
    )
    assert fit.log_likelihood == pytest.approx(-160.82, abs=0.2) and fit.loo().elpd == pytest.approx(-163.8, abs=1)
    assert both.table["distance_sd"].abs().max() < 0.15
    assert bc.load(fit.save(tmp_path / "fit.nc")).survival([100], at=USE).equals(fit.survival([100], at=USE))
    assert "B10 life at voltage = 20" in both.report(tmp_path / "report.html").read_text(encoding="utf-8")


def test_one_group_against_another():
    fit = bc.fit(accelerated(40), "exponential", "quadrature", formula="arrhenius(celsius) + supplier")
    effect = fit.draws(20000)["supplier[T.B]"]
    found = bc.outlives(fit, {"supplier": "B", "celsius": 110}, {"supplier": "A", "celsius": 110})
    assert found.longer_lived == pytest.approx(np.mean(effect > 0), abs=0.01)
    assert found.estimate == pytest.approx(np.mean(1 / (1 + np.exp(-effect))), abs=0.005)


def test_the_common_shape_check():
    formula = "arrhenius(celsius) + supplier"
    p_values = [
        bc.common_shape(bc.fit(accelerated(300, seed), "weibull", "mle", formula=formula)).p_value for seed in range(25)
    ]
    assert stats.kstest(p_values, "uniform").pvalue > 0.01
    with pytest.warns(bc.DiagnosticWarning, match="differ in shape"):
        check = bc.common_shape(bc.fit(accelerated(300, shapes=(1, 3)), "weibull", "mle", formula=formula))
    assert check.degrees_of_freedom == 5 and "supplier = B" in str(check)


def test_each_group_keeps_its_own_progressive_plan():
    data = bc.Lifetimes.progressive([1, 2, 4, 3, 5, 9], [2, 0, 1, 0, 0, 4], covariates={"arm": list("aaabbb")})
    fit = bc.fit(data, "exponential", "mle", formula="arm")
    assert fit.estimates == pytest.approx({"rate": 3 / 13, "arm[T.b]": np.log(53 / 13)})
    exact = np.log(53 / 13 * stats.f(6, 6).ppf([0.05, 0.95]))
    assert fit.interval(0.9, "bootstrap", replications=8000)["arm[T.b]"] == pytest.approx(exact, abs=0.1)


@pytest.mark.parametrize(
    "formula, cause",
    [
        ("celsius + I(2 * celsius + 1)", r"celsius, I\(2 \* celsius \+ 1\) are collinear"),
        ("I(0 * celsius)", "same in every row"),
        ("humidity", '"humidity", which is not a covariate'),
        ("log(celsius - 100)", "celsius = 80"),
        ("log(supplier)", "Cannot evaluate"),
        ("time ~ celsius", "no response"),
        ("celsius - 1", "intercept"),
        ("celsius +", "Cannot read"),
        ("open('notes.txt')", "not allowed"),
        ("I(celsius.__class__)", "not allowed"),
        ("{[x for x in celsius]}", "not allowed"),
        ("I(9**9**9)", "not allowed"),
        ("C(supplier, levels=celsius)", "not allowed"),
    ],
)
def test_bad_formulas_name_the_cause(formula, cause):
    with pytest.raises(ValueError, match=cause):
        bc.fit(accelerated(), "weibull", "mle", formula=formula)


@pytest.mark.parametrize(
    "at, cause",
    [
        (None, "depends on celsius, supplier"),
        ({"celsius": 50, "supplier": "C"}, 'level of supplier "C"'),
        ({"celcius": 50}, 'Did you mean "celsius"'),
    ],
)
def test_bad_conditions_name_the_cause(at, cause):
    with pytest.raises(ValueError, match=cause):
        bc.fit(accelerated(), "weibull", "mle", formula="celsius + supplier").survival([10], at=at)


def test_a_group_with_no_failures_is_named():
    data = bc.Lifetimes.right_censored([1, 2, 4, 5, 5], [1, 1, 1, 0, 0], covariates={"the arm": list("aaabb")})
    with pytest.raises(bc.NoEstimateError, match="group the arm = b"):
        bc.fit(data, "weibull", "mle", formula="`the arm`")
    with pytest.warns(bc.DiagnosticWarning, match="prior is carrying.*the arm = b"):
        bc.fit(data, "weibull", "quadrature", formula="`the arm`")


def test_a_baseline_beyond_floating_point_is_explained():
    data = bc.Lifetimes.complete(VOLTS.lower, covariates={"year": 2000 + VOLTS.covariates["voltage"]})
    with pytest.warns(bc.DiagnosticWarning, match="centre the term"):
        far = bc.fit(data, "weibull", "mle", formula="year")
    near = bc.fit(VOLTS, "weibull", "mle", formula="voltage")
    assert (far.estimates["year"], far.log_likelihood) == pytest.approx(
        (near.estimates["voltage"], near.log_likelihood)
    )


def test_a_family_with_no_scale_warns_of_the_missing_intercept():
    with pytest.warns(bc.DiagnosticWarning, match="intercept"):
        bc.fit(VOLTS, "burr12", "mle", formula="log(voltage)")


def test_a_start_is_read_as_the_estimates_are_reported():
    peak = bc.fit(VOLTS, "weibull", "mle", formula="log(voltage)")
    assert len(bc.fit(VOLTS, "weibull", "mle", formula="log(voltage)", start=peak.estimates).history) == 1


def test_numbers_as_levels():
    levels = pd.Series(VOLTS.covariates["voltage"]).astype("category")
    as_category = bc.fit(bc.Lifetimes.complete(VOLTS.lower, covariates={"kv": levels}), "weibull", "mle", formula="kv")
    by_formula = bc.fit(VOLTS, "weibull", "mle", formula="C(voltage)")
    assert as_category.estimates["kv[T.30]"] == pytest.approx(by_formula.estimates["C(voltage)[T.30]"])


def test_failures_at_only_one_stress_are_named():
    data = bc.Lifetimes.right_censored(
        [1, 2, 4, 5, 5], [1, 1, 1, 0, 0], covariates={"celsius": [150, 150, 150, 80, 40]}
    )
    with pytest.raises(bc.NoEstimateError, match="celsius = 40"):
        bc.fit(data, "weibull", "mle", formula="arrhenius(celsius)")


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("x + log(2)", "names no column"),
        ("I(1 + 1)", "names no column"),
        ("x:exp(1)", "names no column"),
        ("C(id)", "600 levels"),
        ("C(lot):C(line)", "900 levels"),
    ],
)
def test_constant_terms_and_too_many_levels(formula, cause):
    number = np.arange(600)
    columns = {"x": np.sin(number), "id": number, "lot": number % 30, "line": number // 20}
    with pytest.raises(ValueError, match=cause):
        bc.fit(bc.Lifetimes.complete(number + 1.0, covariates=columns), "exponential", "mle", formula=formula)
