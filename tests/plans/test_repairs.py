"""Repaired systems: simulated, counted, forecast, studied and checked."""

import json

import numpy as np
import pytest
from histories import fleet, lives, repaired_to
from scipy import stats

import bayescensor as bc
from bayescensor.diagnostics import codes_of
from bayescensor.model.likelihood import Likelihood
from bayescensor.model.quantities.systems import GrowthRate, TimeBetweenFailures
from bayescensor.summaries.bootstrap import simulate_again

pytestmark = pytest.mark.filterwarnings("ignore::bayescensor.DiagnosticWarning")
REPAIRS = ["minimal", "perfect", "kijima1", "kijima2"]


def read(rows, **options):
    return bc.read(rows, id="id", entry="start", time="stop", covariates="load", **{"repairs": "ages"} | options)


def truth(repair, **values):
    return {"shape": 2.0, "scale": 30.0} | ({"age_kept": 0.4} if "kijima" in repair else {}) | values


def followed(repair, values, span, age=0.0, at_last_repair=0.0, pace=1.0, runs=20_000):
    """The failures of so many Weibull systems within a span."""
    rng, shape, scale = np.random.default_rng(0), values["shape"], values["scale"]
    now, failures = np.zeros((2, runs))
    while (now < span).any():
        reached = scale * ((age / scale) ** shape + rng.exponential(size=runs)) ** (1 / shape)
        now = now + (reached - age) / pace
        failures += now < span
        age = at_last_repair = repaired_to(repair, values.get("age_kept", 0), at_last_repair, reached)
    return failures


@pytest.mark.parametrize("repair", REPAIRS)
def test_simulated_and_expected_failures(repair):
    data = bc.Repairs(4000, 100, repair).simulate("weibull", truth(repair), seed=1)
    counts = np.bincount(data.histories.of_rows, np.isfinite(data.upper))
    assert stats.ks_2samp(counts, followed(repair, truth(repair), 100)).pvalue > 0.01

    fit = bc.fit(data, "weibull", "mle", repair=repair)
    assert all(abs(fit.estimates[name] - x) < 3.5 * fit.se[name] for name, x in truth(repair).items())
    for age in (10, 100, 400):
        right = followed(repair, fit.estimates, age, runs=100_000 if age < 400 else 5000)
        error = 3 * stats.sem(right) + 0.006 * right.mean()
        assert fit.estimate(bc.ExpectedFailures(age)) == pytest.approx(right.mean(), abs=error)


def test_in_the_long_run_renewals_come_once_in_a_mean_life():
    fit = bc.fit(
        bc.Repairs(5, 200, "perfect").simulate("weibull", truth("perfect"), seed=2),
        "weibull",
        "quadrature",
        repair="perfect",
    )
    between, life = fit.table([TimeBetweenFailures(400), bc.MeanLife()], loss="absolute").to_numpy()
    np.testing.assert_allclose(between, life, rtol=0.03)


def test_a_growth_test_has_crow_s_estimates():
    data = bc.Repairs(1, 1000).simulate("weibull", {"shape": 0.6, "scale": 4}, seed=3)
    times = data.upper[np.isfinite(data.upper)]
    shape = len(times) / np.log(1000 / times).sum()
    fit = bc.fit(data, "weibull", "mle")
    assert fit.estimate(GrowthRate(1000)) == pytest.approx(1 - shape, rel=1e-6)
    assert fit.estimate(TimeBetweenFailures(1000)) == pytest.approx(1000 / (len(times) * shape), rel=1e-6)
    assert "growth rate" in str(fit) and "The rate of failures falls with age, with probability" in str(fit)


@pytest.mark.parametrize("repair", REPAIRS)
def test_a_forecast_starts_from_each_system_s_own_age_and_load(repair):
    rows, values = fleet(4, 6, repair), truth(repair, load=-0.5)
    fixed = {name: x for name, x in values.items() if name != "scale"}
    fit = bc.fit(
        read(rows), "weibull", "quadrature", {"scale": bc.Gamma(9e6, 3e5)}, fixed, formula="load", repair=repair
    )
    right = 0.0
    for _, own in rows.groupby("id"):
        age = at_last_repair = 0.0
        for row in own.itertuples():
            age += (row.stop - row.start) * np.exp(0.5 * row.load)
            if row.event:
                age = at_last_repair = repaired_to(repair, 0.4, at_last_repair, age)
        right += followed(repair, values, 25, age, at_last_repair, np.exp(0.5 * row.load)).mean()
    assert bc.forecast(fit, [10, 25]).table["cumulative"].iloc[-1] == pytest.approx(right, rel=0.015)


def test_shipped_systems_are_repaired_too():
    fit = bc.fit(bc.Repairs(30, 100).simulate("exponential", {"rate": 0.05}, seed=5), "exponential", "mle")
    table = bc.forecast(fit, [10, 20], shipments=[0, 70]).table
    assert table["expected"].tolist() == pytest.approx(fit.estimates["rate"] * np.array([300, 1000]))


@pytest.mark.parametrize("repair", [None, *REPAIRS])
def test_data_simulated_again_have_a_score_of_mean_zero_and_the_information_as_variance(repair):
    data = read(fleet(6, 10, repair)) if repair else read(lives(6), repairs=None)
    answer = bc.fit(
        data, "weibull", "mle", formula="load", repair=repair, fixed={"age_kept": 0.4} if "kij" in str(repair) else None
    ).answer
    samples = simulate_again(answer.model, data, answer.point, np.random.default_rng(0), 1000)
    batch = Likelihood(answer.model, samples.rows(answer.model)).evaluate(answer.point.repeat(1000, axis=0), 2)
    assert (np.abs(batch.gradient.mean(axis=0)) < 4 * stats.sem(batch.gradient)).all()
    np.testing.assert_allclose(batch.gradient.var(axis=0), -np.diag(batch.hessian.mean(axis=0)), rtol=0.2)
    one = samples.lifetimes(7)
    regression = answer.model.regression
    alone = Likelihood.of(answer.model.bound_to(one, "load", regression.centre, regression.spread), one)
    assert alone.evaluate(answer.point).value[0] == pytest.approx(batch.value[7], abs=1e-7)


def test_a_study_of_a_growth_test_has_the_known_bias():
    """Given n failures, the shape's estimate has the mean n / (n - 1) times the truth."""
    result = bc.study(
        "weibull", {"shape": 0.5, "scale": 2.5}, [bc.Repairs(1, 1000)], ["mle"], replications=2000, seed=1
    )
    counts = np.arange(2, 80)
    row = result.table.set_index("parameter").loc["shape"]
    assert row["bias"] + 0.5 == pytest.approx(0.5 * stats.poisson.pmf(counts, 20) @ (counts / (counts - 1)), abs=0.01)


def test_a_study_of_imperfect_repair_at_two_conditions():
    arms = bc.Arms([({"x": x}, bc.Repairs(10, 100, "kijima2")) for x in (0, 1)])
    asked = {"formula": "x", "quantities": [bc.ExpectedFailures(50, at={"x": 0})], "replications": 100, "seed": 1}
    table = bc.study("weibull", truth("kijima2", x=-0.5), [arms], ["mle"], **asked).table
    assert len(table) == 5 and (table["coverage"] > 0.85).all()


def test_systems_that_differ_are_found_and_their_remedy_works():
    plans = bc.Arms([({"x": x}, bc.Repairs(1, 100)) for x in np.random.default_rng(7).normal(size=25)])
    frame = plans.simulate("weibull", {"shape": 1.5, "scale": 40, "x": 0.5}, seed=1, formula="x").to_frame()
    frame = frame.assign(time=frame["lower"], event=np.isfinite(frame["upper"]))[["system", "time", "event"]]
    data = bc.read(frame, id="system", repairs="ages")
    assert "(1|system)" in bc.fit(data, "weibull", "mle").verdict
    assert bc.fit(data, "weibull", "mle", formula="(1|system)").trusted


def test_a_trend_and_a_wrong_kind_of_repair_are_found():
    ageing = bc.Repairs(10, 100).simulate("weibull", truth("minimal"), seed=8)
    assert not bc.fit(ageing, "exponential", "mle").trusted
    assert "minimal" in bc.fit(ageing, "weibull", "mle", repair="perfect").verdict
    renewed = bc.Repairs(10, 200, "perfect").simulate("weibull", truth("perfect", shape=3), seed=8)
    assert "--repair perfect" in bc.fit(renewed, "weibull", "mle").verdict
    assert bc.fit(renewed, "weibull", "mle", repair="perfect").trusted


def test_under_a_constant_rate_no_kind_of_repair_can_be_told():
    data = bc.Repairs(10, 100).simulate("exponential", {"rate": 0.04}, seed=9)
    fit = bc.fit(data, "weibull", "quadrature", repair="kijima1")
    assert "repair_uncertain" in codes_of(fit.diagnostics) and "cannot tell Kijima I repair from minimal" in fit.verdict


@pytest.mark.parametrize("repair", ["minimal", "kijima2"])
def test_it_is_saved_and_reported(repair, tmp_path):
    data = read(fleet(10, 8, repair))
    asked = [bc.ExpectedFailures(50, at={"load": 1}), bc.Survival(20, at=bc.Ramp([0, 30], {"load": [0, 2]}))]
    result = bc.compare(
        data, "weibull", methods=["mle", "lindley"], formula="load", repair=repair, quantities=asked, seed=1
    )
    again = bc.load(result.save(tmp_path / "fit.nc"))
    assert again.to_json() == result.to_json() and json.loads(again.to_json())["repair"] == repair
    page = again.report(tmp_path / "report.html").read_text(encoding="utf-8")
    assert (
        page.index("MTBF at age 100") < page.index("mean cumulative function")
        and "B10 life to the first failure" in page
    )


def test_an_average_over_families():
    data = bc.Repairs(10, 100).simulate("gompertz", {"shape": 0.04, "rate": 0.01}, seed=11)
    mixed = bc.average(data, seed=1)
    row = mixed.table([bc.ExpectedFailures(100)]).iloc[0]
    assert next(iter(mixed.weights)) == "gompertz" and row["lower"] < data.failures / 10 < row["upper"]


def test_lives_have_no_expected_failures():
    with pytest.raises(bc.NoEstimateError, match="fail once"):
        bc.fit(bc.Lifetimes.complete([1, 2, 3]), "weibull", "mle").estimate(bc.ExpectedFailures(2))
