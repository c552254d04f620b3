"""Answers for a whole population, against sums over its units with SciPy."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

import bayescensor as bc
from bayescensor.model import pooling
from bayescensor.numerics.recombination import recombined

pytestmark = pytest.mark.filterwarnings("ignore::bayescensor.DiagnosticWarning")

RNG = np.random.default_rng(3)
UNITS = pd.DataFrame({"x": RNG.normal(size=120), "z": RNG.normal(size=120), "arm": RNG.choice(["a", "b"], 120)})
LIVES = 10 * np.exp(0.5 * UNITS["x"] - 0.3 * UNITS["z"] + 0.3 * (UNITS["arm"] == "b")) * RNG.weibull(2, 120)
COUNTS = RNG.integers(1, 4, 120)
DATA = bc.Lifetimes.right_censored(np.minimum(LIVES, 20), LIVES < 20, COUNTS, covariates=dict(UNITS))
MANY = pd.DataFrame({"x": RNG.normal(size=3000), "z": RNG.exponential(size=3000) - 1})
B = {"arm": "b"}


@pytest.fixture(scope="module")
def fit():
    return bc.fit(DATA, "weibull", "mle", formula="x + z + arm")


def laws_of(values, frame):
    scales = values["scale"] * np.exp(values["x"] * frame["x"] + values["z"] * frame["z"] + values["arm[T.b]"])
    return stats.weibull_min(values["shape"], scale=scales.to_numpy())


@pytest.mark.parametrize(("over", "frame", "weights"), [("data", UNITS, COUNTS), (MANY, MANY, None)])
def test_every_feature_is_that_of_the_mixed_law(fit, over, frame, weights):
    laws = laws_of(fit.estimates, frame)

    def survival(t):
        return np.average(laws.sf(t), weights=weights)

    def life(p, age=0):
        return optimize.brentq(lambda t: survival(t) / survival(age) - 1 + p, 1e-9, 1e4, xtol=1e-12)

    own = {"at": B, "over": over}
    right = {
        bc.Survival(8, **own): survival(8),
        bc.Survival(8, age=3, **own): survival(8) / survival(3),
        bc.Survival(400, **own): survival(400),
        bc.Hazard(8, **own): np.average(laws.pdf(8), weights=weights) / survival(8),
        bc.Quantile(1e-6, **own): life(1e-6),
        bc.Quantile(0.99999, **own): life(0.99999),
        bc.Quantile(0.5, age=6, **own): life(0.5, 6),
        bc.RestrictedMean(15, **own): integrate.quad(survival, 0, 15)[0],
        bc.MeanLife(**own): np.average(laws.mean(), weights=weights),
        bc.ResidualLife(6, **own): integrate.quad(survival, 6, np.inf)[0] / survival(6),
    }
    assert fit.table(list(right))["estimate"].tolist() == pytest.approx(list(right.values()), rel=2e-5, abs=0)


@pytest.mark.parametrize("kind", [bc.Quantile(0.1, at=B, over=MANY), bc.RestrictedMean(15, at=B, over=MANY)])
def test_the_interval_is_the_delta_methods(fit, kind):
    def by_hand(**values):
        laws = laws_of(values, MANY)
        if isinstance(kind, bc.Quantile):
            return optimize.brentq(lambda t: laws.cdf(t).mean() - 0.1, 1e-3, 1e3, xtol=1e-13)
        return integrate.quad(lambda t: laws.sf(t).mean(), 0, 15)[0]

    answer, step = fit._answer(), 1e-5
    points = answer.point + step * np.vstack([np.eye(5), -np.eye(5)])
    values = [by_hand(**{k: float(v) for k, v in answer.model.reported(list(x)).items()}) for x in points]
    slopes = np.subtract(values[:5], values[5:]) / (2 * step)
    row = fit.table([kind], kind="wald").iloc[0]
    assert (row["upper"] - row["lower"]) / 2 == pytest.approx(
        1.959964 * np.sqrt(slopes @ answer.covariance[0] @ slopes), rel=3e-3
    )


def test_stand_ins_serve_a_whole_posterior():
    fit = bc.fit(DATA, "weibull", "mcmc", formula="x + z + arm", seed=1, draws=250)
    count = len(fit._answer().nodes)
    draws = pd.DataFrame(fit.draws(count))
    right = np.array([laws_of(row, MANY).sf(8).mean() for _, row in draws.iterrows()])
    (ours,) = fit.draws(count, quantities=[bc.Survival(8, at=B, over=MANY)]).values()
    assert np.abs(ours - right).max() < 0.1 * right.std()


def test_recombination_keeps_the_means():
    values, weights = RNG.normal(size=(5000, 12)) ** 2, RNG.dirichlet(np.ones(5000))
    kept, own = recombined(values, weights)
    assert len(kept) <= 13 and own.min() > 0 and own.sum() == pytest.approx(1)
    assert own @ values[kept] == pytest.approx(weights @ values)


@pytest.mark.parametrize(
    ("family", "formula"),
    [
        ("spline", "hazard ~ x + arm"),
        ("cure(weibull)", "x + arm"),
        ("mixture(weibull, exponential)", "x + arm"),
        ("generalized_gamma", "x + arm"),
        ("weibull", ["x + arm", "shape ~ x"]),
    ],
)
def test_any_family_and_any_effect(family, formula, monkeypatch):
    lives = LIVES * np.where(np.arange(120) % 4, 1, 1e9 if "cure" in family else 0.05)
    data = bc.Lifetimes.right_censored(np.minimum(lives, 60), lives < 60, covariates=dict(UNITS))
    fit, frame = bc.fit(data, family, "mle", formula=formula), MANY.assign(arm="b")[:400]
    monkeypatch.setattr(pooling, "_EXACT_UP_TO", 0)
    median = fit.estimate(bc.Quantile(0.5, over=frame))
    assert fit.estimate(bc.Survival(median, at=frame)).mean() == pytest.approx(0.5, abs=1e-4)
    means = fit.estimate(bc.RestrictedMean(15, at=frame))
    assert fit.estimate(bc.RestrictedMean(15, over=frame)) == pytest.approx(means.mean(), rel=1e-4)
    if "cure" in family:
        assert fit.estimate(bc.Quantile(0.99, over=frame)) == fit.estimate(bc.MeanLife(over=frame)) == np.inf


def test_modes():
    modes = np.where(LIVES < 20, np.where(np.arange(120) % 2, "wear", "crack"), "")
    data = bc.Lifetimes.right_censored(np.minimum(LIVES, 20), LIVES < 20, covariates=dict(UNITS), mode=modes)
    fit, frame = bc.fit(data, "competing(wear=weibull, crack=weibull)", "mle", formula="x"), MANY[:50]
    for ask in (fit.incidence, fit.survival):
        each = ask([8], mode="wear", at=frame)["estimate"]
        assert ask([8], mode="wear", over=frame)["estimate"].item() == pytest.approx(each.mean())


def test_under_a_profile(fit):
    def steps(**more):
        return bc.Steps([4], {"z": [0, 1], "arm": ["b", "b"], **more})

    each = [fit.estimate(bc.Survival(8, at=steps(x=[x, x]))) for x in MANY["x"][:5]]
    assert fit.estimate(bc.Survival(8, at=steps(), over=MANY[:5])) == pytest.approx(np.mean(each))


def test_batches_are_averaged_out_unless_one_is_named():
    lot = np.arange(120) // 6
    lives = LIVES * np.exp(RNG.normal(0, 0.6, 20))[lot]
    fit = bc.fit(
        bc.Lifetimes.complete(lives, covariates={**UNITS, "lot": lot}),
        "weibull",
        "mle",
        formula="x + z + arm + (1|lot)",
    )
    laws, (z, w) = laws_of(fit.estimates, MANY), np.polynomial.hermite_e.hermegauss(60)
    shares = [laws.cdf(3 * np.exp(-fit.estimates["sd[lot]"] * own)).mean() for own in z]
    whole = 1 - bc.Survival(3, at=B, over=MANY)
    assert fit.estimate(whole) == pytest.approx(np.average(shares, weights=w), rel=1e-4)
    in_one = fit.estimate(bc.Survival(3, at=MANY.assign(arm="b", lot=4)))
    assert fit.estimate(bc.Survival(3, at={**B, "lot": 4}, over=MANY)) == pytest.approx(in_one.mean())


@pytest.mark.parametrize("repair", ["minimal", "perfect"])
def test_a_fleet_of_repaired_systems(repair):
    rows = []
    for unit, load in enumerate(np.linspace(0, 1, 15)):
        ages = np.cumsum(10 * np.exp(-load) * RNG.weibull(2, 30))
        rows += [(unit, age, 1, load) for age in ages[ages < 40]] + [(unit, 40, 0, load)]
    frame = pd.DataFrame(rows, columns=["id", "time", "event", "load"])
    data = bc.read(frame, id="id", repairs="ages", covariates=["load"])
    fit = bc.fit(data, "weibull", "mle", formula="load", repair=repair)
    each = [fit.estimate(bc.ExpectedFailures(30, at={"load": load})) for load in np.linspace(0, 1, 15)]
    assert fit.estimate(bc.ExpectedFailures(30, over="data")) == pytest.approx(np.mean(each))


def test_every_method_and_interval_agrees():
    ratio = bc.Quantile(0.3, at=B, over="data") / bc.Quantile(0.3, at={"arm": "a"}, over="data")
    asked = [bc.Quantile(0.3, at=B, over="data"), ratio]
    mle = bc.fit(DATA, "exponential", "mle", formula="x + arm")
    tables = [mle.table(asked, kind=kind) for kind in ("profile", "bootstrap")]
    tables += [
        bc.fit(DATA, "exponential", x, formula="x + arm").table(asked)
        for x in ("lindley", "tierney_kadane", "quadrature")
    ]
    for table in tables:
        assert table.to_numpy() == pytest.approx(mle.table(asked).to_numpy(), rel=0.06)


def test_a_standardised_contrast_and_its_files(tmp_path):
    frame = MANY[:30].assign(seen=pd.Timestamp("2020-01-01"))
    asked = bc.Survival(8, at=B, over=frame)
    comparison = bc.compare(
        DATA, "weibull", methods=["mle"], formula="x + z + arm", quantities=[asked, bc.MeanLife(over="data")]
    )
    row = bc.contrast(comparison, bc.Survival(8), "arm", over=frame).table.iloc[0]
    assert row["difference"] == pytest.approx(comparison.estimate(asked - bc.Survival(8, at={"arm": "a"}, over=frame)))
    for again in (bc.load(comparison.save(tmp_path / "a.nc")), pickle.loads(pickle.dumps(comparison))):
        pd.testing.assert_frame_equal(again.table, comparison.table)
    assert "over 30 rows" in comparison.report(tmp_path / "a.html").read_text()


def test_without_covariates_there_is_one_law():
    fit = bc.fit(bc.Lifetimes.complete(LIVES), "weibull", "mle")
    assert fit.quantile([0.1], over="data").equals(fit.quantile([0.1]))


def test_gaps_are_named_and_spoil_only_their_rows(fit):
    frame = pd.DataFrame({"x": [0, np.nan, 1, 0], "z": 0.0, "arm": ["a", "b", "b", None]}, index=list("pqrs"))
    with pytest.warns(bc.DiagnosticWarning, match='is missing in row "[qs]"') as said:
        table = fit.survival([5, 8], at=frame)
    assert len(said) == 2
    assert table.dropna().equals(fit.survival([5, 8], at=frame.loc[["p", "r"]]))
    with pytest.warns(bc.DiagnosticWarning, match='row "q", which is left out of the average'):
        whole = fit.survival([5], at=B, over=frame)
    assert whole.equals(fit.survival([5], at=B, over=frame.drop("q")))
    with pytest.warns(bc.DiagnosticWarning, match='The age is missing in row "p"'):
        table = fit.survival([5], at=frame.loc[["p", "r"]], age=pd.Series([np.nan, 1], ["p", "r"]))
    assert table["estimate"].isna().tolist() == [True, False]


def test_a_frame_beyond_the_data_is_flagged(fit):
    with pytest.warns(bc.DiagnosticWarning, match="x = 9 is outside the tested range"):
        fit.survival([5], at=B, over=pd.DataFrame({"x": [0, 9], "z": 0}))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        fit.survival([5], over="data")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"over": "all"}, 'Give "data"'),
        ({"over": MANY[:0]}, "an empty frame"),
        ({"over": MANY}, 'no column "arm"'),
        ({"over": MANY, "at": UNITS}, "Give only one"),
        ({"over": "data", "at": {"amr": "a"}}, "amr"),
        ({"over": MANY.assign(arm="c")}, "level of arm"),
        ({"at": UNITS.assign(x=np.nan)}, "No row can be answered"),
    ],
)
def test_what_is_refused(fit, arguments, words):
    with pytest.raises(bc.InputError, match=words):
        fit.survival([5], **arguments)
