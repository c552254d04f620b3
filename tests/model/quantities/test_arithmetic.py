"""Sums, differences, products and ratios of quantities, against closed forms for two exponential samples."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayescensor as bc

pytestmark = pytest.mark.filterwarnings("ignore::bayescensor.DiagnosticWarning")

ARM = np.repeat(["old", "new"], 40)
LIVES = np.random.default_rng(1).exponential(np.where(ARM == "new", 30, 20))
DATA = bc.Lifetimes.complete(LIVES, covariates={"arm": ARM, "lot": np.arange(80) % 8})
OLD, NEW = LIVES[:40].mean(), LIVES[40:].mean()
AT_OLD, AT_NEW = {"arm": "old"}, {"arm": "new"}
old, new = bc.MeanLife(at=AT_OLD), bc.MeanLife(at=AT_NEW)
Z = np.array([0, -1, 1]) * stats.norm.ppf(0.975)


@pytest.fixture(scope="module")
def mle():
    return bc.fit(DATA, "exponential", "mle", formula="arm")


def test_a_difference_is_symmetric_and_a_ratio_is_so_on_the_log_scale(mle):
    difference, ratio = mle.table([new - old, new / old]).to_numpy()
    assert difference == pytest.approx(NEW - OLD + Z * np.hypot(NEW, OLD) / 40**0.5, 1e-5)
    assert ratio == pytest.approx(NEW / OLD * np.exp(Z / 20**0.5), 1e-5)


def test_every_operator(mle):
    asked = [new + old, new * old, 2 / new, np.float64(2) * new - 1, 5 - new, -new, (new - old) / (new + old)]
    right = [NEW + OLD, NEW * OLD, 2 / NEW, 2 * NEW - 1, 5 - NEW, -NEW, (NEW - OLD) / (NEW + OLD)]
    assert mle.table(asked)["estimate"].tolist() == pytest.approx(right, 1e-5)


@pytest.mark.parametrize("kind", ["log_wald", "profile"])
def test_a_number_only_moves_the_interval(mle, kind):
    survival = bc.Survival(1, at=AT_OLD)
    own, percent = mle.table([survival, 100 - 100 * survival], kind=kind).to_numpy()
    assert percent == pytest.approx(100 - 100 * own[[0, 2, 1]], 1e-5)


def test_a_tiny_risk_keeps_its_digits(mle):
    risks = [1 - bc.Survival(1e-20, at=at) for at in (AT_OLD, AT_NEW)]
    assert mle.estimate(risks[0] / risks[1]) == pytest.approx(NEW / OLD, 1e-5)


def test_arrays_and_frames(mle):
    times = np.arange(1.0, 12)
    gaps = mle.estimate(bc.Survival(times, at=AT_NEW) - bc.Survival(times, at=AT_OLD))
    assert gaps == pytest.approx(np.exp(-times / NEW) - np.exp(-times / OLD), 1e-4)
    each = bc.MeanLife(at=pd.DataFrame({"arm": ["new", "old"], "unused": 1}))
    assert mle.estimate(each / old) == pytest.approx([NEW / OLD, 1], 1e-5)


def test_labels_and_copies():
    assert str(1 - bc.Survival(5)) == "1 - S(5)"
    assert str((new - old) / 2) == "((mean life at arm = new) - (mean life at arm = old)) / 2"
    moved = 3 - new
    assert moved.scale.range == pickle.loads(pickle.dumps(moved)).scale.range == (-np.inf, 3)


@pytest.mark.parametrize(
    "make", [lambda: new / 0, lambda: new + np.nan, lambda: bc.Hazard([1, 2]) - bc.Hazard([1, 2, 3])]
)
def test_nonsense_is_refused(make):
    with pytest.raises(bc.InputError, match="Give"):
        make()


@pytest.mark.parametrize("method", ["mle", "quadrature"])
def test_infinite_lives(method):
    failed = np.arange(80) % 4 == 0
    fit = bc.fit(bc.Lifetimes.right_censored(np.where(failed, LIVES, 900), failed), "cure(exponential)", method)
    with pytest.raises(bc.NoEstimateError, match="both are infinite"):
        fit.table([bc.Quantile(0.6) - bc.Quantile(0.5)])
    if method == "mle":
        assert fit.table([bc.Quantile(0.1) / bc.Quantile(0.5)]).iloc[0].tolist() == [0, 0, np.inf]


def test_a_classical_fit_does_not_compare_two_batches():
    lives = LIVES * np.exp(np.arange(80) % 8 / 2)
    fit = bc.fit(
        bc.Lifetimes.complete(lives, covariates={"lot": np.arange(80) % 8}), "weibull", "mle", formula="(1|lot)"
    )
    with pytest.raises(bc.InputError, match="two batches"):
        fit.table([bc.MeanLife(at={"lot": 1}) / bc.MeanLife(at={"lot": 2})])


def test_an_extrapolation_in_either_side_is_marked(mle):
    found = mle.table([bc.Survival(5000, at=AT_NEW) - bc.Survival(5, at=AT_NEW)]).attrs["diagnostics"]
    assert "extrapolation" in [x.code for x in found]


def test_saved_and_reported(tmp_path):
    comparison = bc.compare(DATA, "exponential", formula="arm", methods=["mle"], quantities=[100 * (new / old - 1)])
    assert bc.load(comparison.save(tmp_path / "c.nc")).quantities == comparison.quantities
    assert "(mean life at arm = new) / (mean life at arm = old)" in comparison.report(tmp_path / "c.html").read_text()


def test_in_a_study():
    spread = bc.Quantile(0.9) - bc.Quantile(0.1)
    study = bc.study(
        "exponential",
        truth={"rate": 1},
        plans=["0*40"],
        methods=["mle", "quadrature"],
        quantities=[spread, 1 - bc.Survival(1)],
        replications=100,
        seed=1,
    )
    rows = study.table[study.table["parameter"] == str(spread)]
    assert len(rows) == 2 and (rows["bias"].abs() < 0.2).all() and (rows["coverage"] > 0.85).all()
