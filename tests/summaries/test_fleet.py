"""Many units at once give what they give one by one."""

import numpy as np
import pandas as pd
import pytest

import bayescensor as bc

RNG = np.random.default_rng(1)
X, LOT = RNG.integers(0, 3, 120), np.arange(120) % 12
DATA = bc.Lifetimes.complete(
    10 * RNG.weibull(2, 120) * np.exp(0.4 * RNG.standard_normal(12)[LOT] - 0.3 * X), covariates={"x": X, "lot": LOT}
)
FLEET = pd.DataFrame(
    {"x": RNG.uniform(0, 2, 200), "lot": np.where(np.arange(200) % 3, np.arange(200) % 12, np.nan), "owner": "us"},
    index=[f"unit {i}" for i in range(200)],
).assign(age=np.append(0, RNG.uniform(0, 9, 199)))


@pytest.mark.parametrize(
    ("method", "formula", "tolerance"),
    [
        ("mle", "x", 1e-5),
        ("lindley", ["x", "shape ~ x"], 1e-9),
        ("quadrature", "x", 5e-3),
        ("quadrature", "shape ~ x", 5e-3),
        ("mle", "x + (1|lot)", 1e-5),
        ("lindley", "x + (1|lot)", 1e-5),
        ("mcmc", "x + (1|lot)", 1e-3),
    ],
)
def test_each_question(method, formula, tolerance):
    fit = bc.fit(DATA, "weibull", method, formula=formula, seed=1)
    fleet = FLEET[: 30 if "shape" in formula else 200]
    questions = [
        lambda at, age, **more: fit.quantile([0.1], at=at, age=age, **more),
        lambda at, age, **more: fit.mean_life(at=at, age=age, **more),
        lambda at, age, **more: fit.survival(age + 2, at=at, age=age, side="lower", **more),
        lambda at, age, **more: fit.hazard([3], at=at, **more),
    ]
    for ask in questions:
        table = ask(fleet, fleet["age"])
        assert table.index.equals(fleet.index)
        for name, row in fleet[:3].iterrows():
            at = row[["x", "lot"] if "lot" in formula else ["x"]].dropna()
            one = ask(at, row["age"], loss="absolute" if table.attrs["estimate"] == "median" else None)
            np.testing.assert_allclose(table.loc[name], one.iloc[0], rtol=tolerance)


def test_several_fractions_and_an_average():
    mixed = bc.average(DATA, ["weibull", "gamma"], formula="x")
    table = mixed.quantile([0.1, 0.5], at=FLEET, age=FLEET["age"])
    one = mixed.quantile([0.1, 0.5], at=FLEET.loc["unit 5", ["x"]], age=FLEET["age"].iloc[5])
    np.testing.assert_allclose(table.loc["unit 5"], one, rtol=0.01)


def test_ages_with_no_covariates():
    fit, ages = bc.fit(DATA, "exponential", "mle"), np.linspace(0, 50, 30)
    assert fit.mean_life(age=ages)["estimate"].to_numpy() == pytest.approx(ages + DATA.lower.mean())


def test_what_is_wrong_with_one_row_is_said():
    fit, fleet = bc.fit(DATA, "weibull", "mle", formula="x"), FLEET.copy()
    fleet.loc["unit 77", "x"] = 9
    assert any("x = 9 is outside" in x.message for x in fit.quantile([0.1], at=fleet).attrs["diagnostics"])
    with pytest.raises(ValueError, match=f"{(FLEET['age'] > 8).idxmax()}.*age"):
        fit.survival([8], at=FLEET, age=FLEET["age"])
    with pytest.raises(ValueError, match="depends on x"):
        fit.survival([8], at=FLEET[["age"]])
    with pytest.raises(ValueError, match="different indexes"):
        fit.mean_life(at=FLEET, age=FLEET["age"][::-1])
    with pytest.raises(ValueError, match="no covariates"):
        bc.fit(DATA, "weibull", "mle").mean_life(at=FLEET)


@pytest.mark.parametrize("method", ["mle", "quadrature"])
def test_steep_wear_out_over_a_wide_range_of_ages(method):
    fit = bc.fit(bc.Lifetimes.complete(1000 * np.random.default_rng(1).weibull(10, 60)), "weibull", method)
    ages = np.r_[0.01, np.linspace(1, 1300, 400)]
    for ask in (lambda age: fit.quantile([0.01], age=age), lambda age: fit.mean_life(age=age)):
        together = ask(ages)
        for row in (250, 340, 400):
            alone = ask(ages[row]).iloc[0]
            assert together.iloc[row].tolist() == pytest.approx(alone.tolist(), abs=0.04 * (alone.upper - alone.lower))


def test_times_under_another_index_are_refused():
    fit = bc.fit(bc.datasets.load("myeloma"), "weibull", "mle")
    with pytest.raises(ValueError, match="different indexes"):
        fit.survival(pd.Series([30, 11], ["b", "a"]), age=pd.Series([1, 10], ["a", "b"]))
