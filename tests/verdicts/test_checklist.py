"""The checklist, and the checks that look beyond the fit. `benchmarks/verdicts.py` measures how often they fire."""

import json

import numpy as np
import pandas as pd
import pytest
from histories import lives
from scipy import stats

import bayescensor as bc
from bayescensor.diagnostics import codes_of
from bayescensor.verdicts.columns import check_columns

Lifetimes = bc.Lifetimes


def judged(data, family="weibull", **settings):
    return bc.compare(bc.read(data) if isinstance(data, pd.DataFrame) else data, family, methods=["mle"], **settings)


def outcomes(result):
    return {check.assumption: check.outcome for check in result.checklist}


def stopped(life, end, **more):
    return Lifetimes.right_censored(np.minimum(life, end), life <= end, **more)


def table(name, values, effect, seed=1):
    life = 100 * np.random.default_rng(seed).weibull(2, len(values)) * np.exp(effect)
    return pd.DataFrame({"hours": life.clip(max=150), "event": life < 150, name: values})


LEVEL = np.repeat([0, 1, 2], 40)


def test_every_assumption_is_listed_in_python_json_and_the_page(tmp_path):
    result = judged(Lifetimes.complete(np.random.default_rng(1).weibull(2, 50)))
    assert [name for name, outcome in outcomes(result).items() if outcome == "passed"] == [
        "computation",
        "family",
        "times",
    ]
    assert len(outcomes(result)) == 8 and "its computation, the family and the times have passed" in result.verdict
    assert {x["assumption"]: x["outcome"] for x in json.loads(result.to_json())["checklist"]} == outcomes(result)
    assert "No column groups the units" in result.report(tmp_path / "page.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("name", "values", "code", "words"),
    [
        ("Temp (C)", 40 + 20 * LEVEL, "ignored_column", "arrhenius(`Temp (C)`)"),
        ("q7", 1.5 * LEVEL, "ignored_column", '--formula "q7"'),
        ("Design", np.array(list("ABC"))[LEVEL], "ignored_column", '--use "Design=VALUE"'),
        ("Batch No", np.arange(120) // 10, "repeated_units", "(1|`Batch No`)"),
    ],
)
def test_a_condition_or_a_lot_that_matters_is_named(name, values, code, words, tmp_path):
    frame = table(name, values, -0.5 * LEVEL)
    result = judged(bc.read(frame, time="hours", event="event"))
    assert not result.trusted and code in codes_of(result.diagnostics) and words in result.verdict
    assert bc.load(result.save(tmp_path / "fit.nc")).checklist == result.checklist
    assert code not in codes_of(judged(bc.read(frame, ignore=name)).diagnostics)


def test_a_trait_leaves_the_answer_standing_for_the_same_mix():
    result = judged(table("Sex", np.array(["F", "M"])[LEVEL // 2], -0.4 * (LEVEL // 2)))
    assert result.trusted and "population with the same mix" in result.verdict


def test_the_outcome_said_again_raises_no_alarm():
    frame = table("Serial", np.arange(120), 0.0).sort_values("hours")
    frame = frame.assign(place=range(500, 620), bill=frame["event"] * 40.0, found=np.where(frame["event"], "crack", ""))
    frame = frame.assign(until=pd.Timestamp("2024-01-01") + pd.to_timedelta(frame["hours"].round(), "D"))
    result = judged(bc.read(frame, time="hours", event="event"))
    assert result.trusted and "ignored_column" not in {x.code for x in result.diagnostics}


def test_columns_follow_their_rows_through_counts_gaps_and_dropped_rows():
    frame = table("Volts", 10.0 + LEVEL, -0.5 * LEVEL).assign(count=np.arange(120) % 3).astype({"hours": object})
    frame.loc[5, "hours"], frame.loc[7, "Volts"] = "?", np.nan
    data = bc.read(frame, drop_bad_rows=True)
    np.testing.assert_array_equal(data._unused["Volts"], frame.drop(5).query("count > 0")["Volts"])
    assert "ignored_column" in codes_of(judged(data).diagnostics)


def test_a_load_that_changes_within_units_is_not_said_to_have_passed():
    result = judged(lives(1))
    assert outcomes(result)["columns"] == "not tested" and '"load" could not be screened' in result.verdict


def test_a_trend_is_tested_as_by_poisson_regression():
    rng, x = np.random.default_rng(2), np.repeat([0.0, 1.0], 100)
    data = stopped(rng.exponential(np.exp(-0.6 * x)), 1.5, covariates={"volts": x})
    pooled, apart = (bc.fit(data, "exponential", "mle", formula=formula) for formula in (None, "volts"))
    (found,) = check_columns(pooled.answer).of_model
    assert found.value == pytest.approx(stats.chi2.sf(2 * (apart.log_likelihood - pooled.log_likelihood), 1), rel=1e-3)


def test_one_row_is_named_and_only_the_answers_that_it_moves_are_doubted():
    rng = np.random.default_rng([7, 0])
    life, seen = 1000 * rng.weibull(3, 500), rng.uniform(50, 450, 500)
    data = Lifetimes.right_censored([*np.minimum(life, seen), 4321], [*(life <= seen), False])
    result = bc.compare(data, "weibull", methods=["quadrature"], quantities=[bc.Survival(300)])
    assert "still running at 4,321" in result.verdict and outcomes(result)["times"] == "failed"
    assert ["influential_row" in x["warnings"] for x in json.loads(result.to_json())["answers"]] == [True, True, False]


@pytest.mark.parametrize("inspections", [np.arange(0, 1001, 250), [0, 168, 500, 700, 1000]])
def test_inspections_given_as_failures(inspections):
    life, times = 1000 * np.random.default_rng(3).weibull(1.5, 150), np.array([*inspections, np.inf])
    found = times[np.searchsorted(times, life)]
    assert "coarse_times" in codes_of(judged(stopped(found, 1000)).diagnostics)
    assert "coarse_times" not in codes_of(judged(stopped(np.ceil(life / 20) * 20, 1000)).diagnostics)


@pytest.mark.parametrize(
    ("name", "values", "term", "wrong"),
    [
        ("temp", [350, 380, 410], "arrhenius", True),
        ("temp_C", [350, 380, 410], "arrhenius", False),
        ("temp_F", [150, 200, 250], "arrhenius", True),
        ("temp", [60, 90, 120], "arrhenius_kelvin", True),
        ("temp", [350, 380, 410], "arrhenius_kelvin", False),
    ],
)
def test_a_temperature_s_unit(name, values, term, wrong):
    life = np.random.default_rng(4).weibull(2, 120) * np.exp(-LEVEL)
    result = judged(Lifetimes.complete(life, covariates={name: np.array(values)[LEVEL]}), formula=f"{term}({name})")
    assert ("temperature_unit" in codes_of(result.diagnostics)) == wrong


def test_the_other_relation_through_two_stresses_is_what_fitting_it_would_give():
    volts = np.repeat([30.0, 100.0], 30)
    data = Lifetimes.complete(np.exp(-0.06 * volts) * np.random.default_rng(5).weibull(3, 60), covariates={"v": volts})
    life = bc.Quantile(0.1, at={"v": 55})
    other = bc.fit(data, "weibull", "mle", formula="v").estimate(life)
    assert f"{other:.3g} under a log-linear" in judged(data, formula="log(v)", quantities=[life]).verdict
    assert "untested_relation" not in codes_of(judged(data, formula="log(v)").diagnostics)


def test_a_curve_is_found_among_many_conditions_whatever_the_formula_acts_on():
    rng = np.random.default_rng(6)
    x = rng.uniform(-1, 1, 150)
    data = Lifetimes.complete(np.exp(0.9 * x - 0.6 * x * x) * rng.weibull(3, 150), covariates={"x": x})
    for formula in ("x", "scale ~ x", "hazard ~ x"):
        assert outcomes(judged(data, formula=formula))["formula"] == "failed"
    assert outcomes(judged(data, formula="x + I(x**2)"))["formula"] == "passed"


def test_a_rare_mode_is_doubted_by_itself():
    data = Lifetimes.complete(100 * np.random.default_rng(1).weibull(3, 60), mode=["B"] * 3 + ["A"] * 57)
    result = judged(data, "competing(weibull)")
    assert result.trusted and [x["trusted"] for x in json.loads(result.to_json())["answers"]] == [True] * 3 + [False]
    assert not judged(data, "competing(weibull)", quantities=[bc.Quantile(0.1, mode="B")]).trusted


def test_batches_that_survived_to_enter_are_noticed():
    rng = np.random.default_rng(7)
    life = np.exp(rng.normal(0, 0.8, (300, 1))) * rng.weibull(2, (300, 2))
    kept = life[life.min(axis=1) > 0.7]
    lots = {"lot": np.repeat(range(len(kept)), 2)}
    for entry, warned in ((0.7, True), (1e-3, False)):
        fit = bc.fit(
            Lifetimes.complete(kept.ravel(), entry=np.full(kept.size, entry), covariates=lots),
            "weibull",
            "mle",
            formula="(1|lot)",
        )
        assert ("selected_batches" in codes_of(fit.diagnostics)) == warned


def test_one_stray_unit_does_not_bring_an_age_into_range():
    life = np.random.default_rng(8).weibull(0.7, 300)
    old = Lifetimes.right_censored([*life.clip(max=0.1), 3.0], [*(life < 0.1), False])
    late = Lifetimes.complete([*life[life > 0.5], 0.8], entry=[*[0.5] * (life > 0.5).sum(), 0.0])
    for data in (old, late):
        assert "extrapolation" in codes_of(bc.fit(data, "weibull", "mle").survival([1.0]).attrs["diagnostics"])
    with pytest.warns(bc.DiagnosticWarning, match="extrapolation"):
        bc.predict_count(bc.fit(old, "weibull", "quadrature"), 1.0)
