"""The spline against SciPy's B-splines, and what follows from it: knots, priors, formulas and saved fits."""

import numpy as np
import pytest
from scipy import stats
from scipy.interpolate import BSpline, CubicSpline

import bayescensor as bc
from bayescensor.diagnostics import codes_of
from bayescensor.families.catalogue import resolve
from bayescensor.families.law import Law
from bayescensor.families.spline import knots_of
from bayescensor.model.pymc.compiled import COMPILED
from bayescensor.verdicts.trust import SAMPLING

KNOTS = np.log([0.5, 1, 3, 4, 20])
FAMILY = bc.Spline([1, 3, 4], outer=[0.5, 20])
SHAPES = np.array([0.6, 3.0, 0.2, 1.5])
LAW = Law(FAMILY, (*SHAPES, 0.7))
X = np.r_[np.linspace(-6, 6, 61), KNOTS]


def bathtub(seed, units=150):
    rng = np.random.default_rng(seed)
    life = np.minimum(900 * rng.weibull(0.5, units), 100 * rng.weibull(6, units))
    return bc.Lifetimes.right_censored(np.minimum(life, 110), life < 110)


def test_the_law_is_the_integral_of_a_b_spline():
    slope = BSpline(np.r_[KNOTS[0], KNOTS[0], KNOTS, KNOTS[-1], KNOTS[-1]], SHAPES[[0, 0, 1, 2, 3, 3]], 2)
    inside, area = np.clip(X, KNOTS[0], KNOTS[-1]), slope.antiderivative()
    level = np.log(0.7) + area(inside) - area(KNOTS[-2]) + slope(inside) * (X - inside)
    assert LAW.log_cumulative_hazard(X) == pytest.approx(level, abs=1e-12)
    assert LAW.log_hazard(X) == pytest.approx(level + np.log(slope(inside)) - X, abs=1e-12)
    assert LAW.log_time(level) == pytest.approx(X, abs=1e-10)


def test_it_is_a_natural_cubic_spline():
    natural = CubicSpline(KNOTS, LAW.log_cumulative_hazard(KNOTS), bc_type="natural")
    between = np.linspace(KNOTS[0], KNOTS[-1], 40)
    assert LAW.log_cumulative_hazard(between) == pytest.approx(natural(between), abs=1e-12)


def test_equal_shapes_are_a_weibull_and_the_family_is_sound():
    law = Law(FAMILY, (1.7, 1.7, 1.7, 1.7, 1.0))
    assert law.log_density(X) == pytest.approx(stats.weibull_min(1.7, scale=4).logpdf(np.exp(X)))
    assert bc.check_family(FAMILY) == []


def test_knots_lie_at_quantiles_of_the_failures():
    times, counts = np.array([1.0, 2, 3, 5, 8, 13, 40]), np.array([1, 3, 1, 2, 1, 1, 4])
    data = bc.Lifetimes.right_censored(times, times < 40, counts)
    (knots,) = knots_of(resolve("spline(2)", data))
    assert knots == pytest.approx(np.quantile(np.log(np.repeat(times, counts)[:-4]), [0, 1 / 3, 2 / 3, 1]))
    (tied,) = knots_of(resolve("spline(2)", bc.Lifetimes.complete([1] * 50 + [2, 4, 8])))
    assert np.exp(tied) == pytest.approx([1, 2, 4, 8])


@pytest.mark.parametrize("text", ["spline", "spline(3)", "spline([30])", "cure(spline([1.5,30],[1,99]))"])
def test_its_name_is_its_text(text):
    assert resolve(text).name == text and resolve("spline(30, 90)").name == "spline([30,90])"


@pytest.mark.parametrize(
    ("family", "words"),
    [
        ("spline(5)", 'at most "spline\\(2\\)"'),
        ("spline([100])", "must lie between"),
        ("spline([3,2])", "increasing order"),
        ("spline(two)", "Cannot read the knots"),
        ("spline(-1)", "number of knots"),
        ("mixture(spline)", "by itself"),
    ],
)
def test_refusals(family, words):
    with pytest.raises((bc.InputError, bc.NoEstimateError), match=words):
        bc.fit(bc.Lifetimes.complete([1, 2, 3, 4]), family, "mle")


def test_too_few_failures_and_no_data():
    with pytest.raises(bc.NoEstimateError, match='Fit "weibull"'):
        bc.fit(bc.Lifetimes.complete([1, 1, 2]), "spline")
    with pytest.raises(bc.InputError, match="outer="):
        bc.ProgressiveType2("0*9").simulate("spline(0)", {"shape[1]": 1, "level": 1})


def test_a_classical_fit_chooses_the_knots_by_aic():
    data = bathtub(1)
    chosen = bc.fit(data, "spline", "mle")
    scores = [bc.fit(data, bc.Spline(k), "mle").log_likelihood - k for k in range(7)]
    assert chosen.family == f"spline({np.argmax(scores)})" and "knots_chosen" in {x.code for x in chosen.diagnostics}
    assert bc.fit(data, chosen.family, "em").log_likelihood == pytest.approx(chosen.log_likelihood, abs=1e-4)
    assert "spline(2)" in str(bc.compare(data, "spline", methods=["mle", "mcmc"], seed=1).refusals["mle"])


def test_mcmc_agrees_with_quadrature_under_the_smoothing_prior():
    both = bc.compare(bathtub(2), "spline(1)", methods=["quadrature", "mcmc"], seed=1)
    assert both.table["distance_mcse"].abs().max() < 4


def test_other_data_use_the_same_compiled_code_and_are_saved_with_their_knots(tmp_path):
    bc.fit(bathtub(3), "spline(4)", seed=1)
    known = set(COMPILED)
    fit = bc.fit(bathtub(4), "spline(4)", seed=1)
    assert set(COMPILED) == known and not codes_of(fit.diagnostics) & SAMPLING
    assert bc.load(fit.save(tmp_path / "fit.nc")).survival([10, 90]).equals(fit.survival([10, 90]))
    assert "extrapolation" in codes_of(fit.survival([112]).attrs["diagnostics"])


def test_each_mode_has_knots_among_its_own_failures():
    data = bc.Lifetimes.complete([1, 2, 3, 4, 50, 60, 70, 80], mode=list("aaaabbbb"))
    assert np.exp(knots_of(resolve("competing(spline(0))", data))) == pytest.approx(np.array([[1, 4], [50, 80]]))


def test_a_plain_term_does_not_depend_on_its_origin():
    rng = np.random.default_rng(5)
    x = rng.uniform(0, 3, 200)
    life = np.exp(2 * x) * rng.lognormal(0, 0.5, 200)
    near, far = (
        bc.fit(bc.Lifetimes.complete(life, covariates={"x": x + k}), "spline(2)", "mle", formula="x") for k in (0, 50)
    )
    assert near.estimates == pytest.approx(far.estimates, rel=1e-5)
    assert near.estimates["x"] == pytest.approx(2, abs=3 * near.se["x"])


def test_unattended_it_takes_the_place_of_families_that_fail(tmp_path):
    data = bathtub(6, 400)
    result = bc.average(data, seed=1)
    assert result.trusted and result.weights["spline"] == 1 and result.weights["weibull"] == 0
    assert "flexible hazard" in result.verdict and "would have put the B10 life at" in result.verdict
    assert "falls until about" in str(result) and "then rises" in " ".join(str(result).split())
    table = result.survival([10, 50, 85])
    truth = np.exp(-((table.index / 900) ** 0.5) - (table.index / 100) ** 6)
    assert ((table["lower"] < truth) & (truth < table["upper"])).all()
    assert bc.load(result.save(tmp_path / "average.nc")).verdict == result.verdict
    page = result.report(tmp_path / "page.html").read_text(encoding="utf-8")
    assert "What the plain families would have said" in page and "Lindley" in page
    assert "spline" not in bc.average(data, ["weibull", "lognormal"], seed=1).weights


def test_the_spline_is_checked_in_its_turn():
    rng = np.random.default_rng(7)
    heaps = rng.choice(np.arange(1.0, 9), 600) + rng.normal(0, 0.05, 600)
    assert "poor_fit" in codes_of(bc.compare(bc.Lifetimes.complete(heaps), "spline(1)", methods=["mle"]).diagnostics)
