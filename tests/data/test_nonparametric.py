"""Kaplan-Meier, the life table and Turnbull's estimate, against SciPy, hand work and dense algebra."""

import numpy as np
import pytest
from scipy import stats

import bayescensor as bc
from bayescensor.data import turnbull as npmle
from bayescensor.data.nonparametric import nonparametric
from bayescensor.errors import InputError

Lifetimes = bc.Lifetimes


def mixed(seed, size, late=False, exact=0.3):
    rng = np.random.default_rng(seed)
    life, entry = rng.weibull(1.5, size), late * rng.random(size) * (rng.random(size) < 0.6)
    life, entry = life[life > entry], entry[life > entry]
    first = entry + 1.5 * rng.random(len(life))
    second = first + 0.5 * rng.random(len(life))
    lower = np.select([life <= first, life <= second], [entry, first], second)
    upper = np.select([life <= first, life <= second], [first, second], np.inf)
    known, counts = rng.random(len(life)) < exact, rng.integers(1, 5, len(life))
    return Lifetimes.intervals(np.where(known, life, lower), np.where(known, life, upper), counts, entry=entry)


def test_kaplan_meier_and_its_bounds_match_scipy():
    rng = np.random.default_rng(1)
    times, failed = np.append(rng.integers(1, 30, 200), 40.0), np.append(rng.random(200) < 0.7, False)
    curve = bc.kaplan_meier(Lifetimes.right_censored(times, failed))
    theirs = stats.ecdf(stats.CensoredData.right_censored(times, ~failed)).sf
    bounds = theirs.confidence_interval(0.9, method="log-log")
    assert curve.at(np.arange(0, 40, 0.5)) == pytest.approx(theirs.evaluate(np.arange(0, 40, 0.5)))
    assert curve.interval(0.9)[0] == pytest.approx(bounds.low.evaluate(curve.time))
    assert curve.interval(0.9)[1] == pytest.approx(bounds.high.evaluate(curve.time))
    assert np.isnan(curve.at(41))


def test_late_entrants_are_at_risk_only_after_entry():
    curve = bc.kaplan_meier(Lifetimes.right_censored([2, 4, 5, 6, 7], [1, 1, 0, 1, 0], entry=[1, 1, 2, 3, 5]))
    assert list(curve.at_risk) == [2, 3, 2]
    assert curve.survival == pytest.approx([1 / 2, 1 / 3, 1 / 6])
    assert curve.se[1] == pytest.approx(np.sqrt(1 / 2 + 1 / 6) / 3)
    assert (curve.since, [d.code for d in curve.diagnostics]) == (1, ["conditional_survival"])


@pytest.mark.parametrize("first_failed", [0, 1])
def test_an_empty_risk_set_is_reported(first_failed):
    with pytest.warns(bc.DiagnosticWarning, match="empty_risk_set"):
        bc.kaplan_meier(Lifetimes.right_censored([1, 5], [first_failed, 1], entry=[0, 3]))


def test_counts_are_not_expanded():
    curve = bc.kaplan_meier(Lifetimes.right_censored([1, 2], [1, 0], [10**14, 3 * 10**14]))
    assert curve.survival == pytest.approx([0.75])


def test_life_table_of_the_myeloma_data():
    data = bc.datasets.load("myeloma")
    table = bc.life_table(data).table
    assert list(table["at_risk"]) == [112, 93, 76, 55, 45, 34, 25, 10, 3]
    assert list(table["survival"][:2]) == pytest.approx([94 / 112, 94 / 112 * 77 / 93])
    assert bc.turnbull(data).survival == pytest.approx(table["survival"].to_numpy())


def test_a_life_table_counts_part_of_a_cell_as_half():
    data = Lifetimes.right_censored([0.5, 0.7, 1.0, 1.5, 2.0, 3.0], [1, 0, 0, 1, 0, 1], entry=[0, 0, 0, 0, 0.2, 1])
    curve = bc.life_table(data, times=[1, 2])
    assert (list(curve.at_risk), list(curve.failures), curve.until) == ([4, 3], [1, 1], 2)


@pytest.mark.parametrize("late", [False, True])
@pytest.mark.parametrize(("size", "exact"), [(30, 0.3), (80, 0.0), (600, 0.4)])
def test_turnbull_meets_the_optimality_conditions(size, exact, late):
    """No time, in the support or out of it, would raise the likelihood by taking more mass."""
    data = mixed(size, size, late, exact)
    curve, entry = bc.turnbull(data), np.zeros(len(data.counts)) if data.entry is None else data.entry
    ends = np.unique([*data.lower, *data.upper[np.isfinite(data.upper)], *entry])
    trial = np.concatenate([ends, (ends[1:] + ends[:-1]) / 2, [1e9]])
    atoms, mass = np.append(curve.time, 1e9), -np.diff(curve.survival, prepend=1.0, append=0.0)

    def inside(t):
        return ((data.lower[:, None] < t) & (t <= data.upper[:, None])) | (t == data.upper[:, None])

    def gradient(t):
        seen, entered = inside(atoms) @ mass, (entry[:, None] < atoms) @ mass
        return (data.counts / seen) @ inside(t) - (data.counts / entered) @ (entry[:, None] < t)

    assert gradient(trial).max() < 1e-6 * data.units
    assert np.abs(gradient(atoms[mass > 0])).max() < 1e-6 * data.units


def test_turnbull_reduces_to_kaplan_meier():
    data = mixed(3, 300, late=True, exact=0.5)
    data = data.subset((data.lower == data.upper) | np.isinf(data.upper))
    assert bc.turnbull(data).survival == pytest.approx(bc.kaplan_meier(data).survival)


def test_current_status_data_give_the_isotonic_regression():
    from scipy.optimize import isotonic_regression

    rng = np.random.default_rng(2)
    seen = np.sort(3 * rng.random(20_000))
    failed = rng.exponential(size=len(seen)) < seen
    curve = bc.turnbull(Lifetimes.intervals(np.where(failed, 0, seen), np.where(failed, seen, np.inf)))
    assert 1 - curve.at(seen) == pytest.approx(isotonic_regression(1.0 * failed).x, abs=1e-7)


def test_an_unfinished_turnbull_says_so(monkeypatch):
    monkeypatch.setattr(npmle, "_ITERATIONS", 1)
    with pytest.warns(bc.DiagnosticWarning, match="turnbull_not_converged"):
        bc.turnbull(mixed(1, 500))


def test_each_kind_of_data_gets_its_estimate():
    kinds = [bc.datasets.load("insulating_fluid"), bc.datasets.load("myeloma"), mixed(1, 50)]
    assert [nonparametric(data).method for data in kinds] == ["Kaplan-Meier", "Life table", "Turnbull"]
    assert all(nonparametric(data).method in repr(nonparametric(data)) for data in kinds)
    for estimate, data in [(bc.kaplan_meier, kinds[1]), (bc.life_table, kinds[0]), (bc.life_table, kinds[2])]:
        with pytest.raises(InputError, match=r"bc\.(turnbull|kaplan_meier)"):
            estimate(data)
    with pytest.raises(InputError, match="list"):
        bc.turnbull([1, 2])


@pytest.mark.parametrize("estimate", [bc.kaplan_meier, bc.life_table, bc.turnbull])
def test_without_failures_survival_stays_at_one(estimate):
    curve = estimate(Lifetimes.right_censored([1, 2], [0, 0]))
    assert list(curve.at([0, 1.5, 2])) == [1, 1, 1] and curve.method in repr(curve)
