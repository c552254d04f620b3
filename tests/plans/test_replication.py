"""New data under the observed data's own plan."""

import numpy as np
import pytest
from scipy import stats

from bayescensor import Lifetimes, datasets
from bayescensor.errors import InputError
from bayescensor.families.law import Law
from bayescensor.model.likelihood import Likelihood
from bayescensor.model.specification import Model, columns
from bayescensor.plans.replication import cells, replicate

INF = np.inf
UNIT = Law.of("exponential", {"rate": 1})
ARMS = {"x": [0, 1, 0, 1, 0, 1]}
CASES = {
    "complete": Lifetimes.complete([1, 2, 3]),
    "progressive": Lifetimes.progressive([0.5, 1, 2], [2, 0, 3]),
    "progressive arms": Lifetimes.progressive([1, 2, 3, 4, 5, 6], [4, 0, 0, 1, 0, 3], covariates=ARMS),
    "progressive, late": Lifetimes.progressive([1, 2, 3], [2, 0, 1], entry=[0.5] * 3),
    "inspections": Lifetimes.inspections([1, 2, 3], [4, 0, 5], [3, 0, 8]),
    "inspected arms": Lifetimes.inspections(
        [1, 1, 2, 3, 4, 4], [3, 0, 2, 5, 0, 1], [1, 0, 6, 1, 0, 4], covariates=ARMS
    ),
    "inspections, late": Lifetimes.inspections([1, 2, 2, 3], [1, 2, 3, 1], [1, 5, 0, 4], entry=[0, 0, 1.5, 1.5]),
    "right": Lifetimes.right_censored([0.5, 1, 1, 2, 3, 0], [1, 1, 0, 0, 1, 0], [1, 2, 5, 9, 1, 2]),
    "right, late": Lifetimes.right_censored(
        [1, 2, 2, 3, 4, 5], [1, 0] * 3, entry=[0, 1, 1.5, 2, 3, 5], covariates=ARMS
    ),
    "current status": Lifetimes.intervals([0, 1, 0, 2], [1, INF, 2, INF], [2, 8, 6, 4]),
    "grid": Lifetimes.intervals([0, 1, 1, 2, 3], [1, 2, INF, 3, INF], [3, 4, 2, 2, 9]),
    "grid, lost between": Lifetimes.intervals([0, 1, 1.5, 2, 3], [1, 2, INF, 3, INF], [3, 4, 2, 2, 9]),
    "grid, single units": Lifetimes.intervals([0, 1, 1, 2, 3, 3], [1, 2, 2, 3, INF, INF], covariates={"x": range(6)}),
    "detection limit": Lifetimes.intervals([0, 1.5, 2, 3], [1, 1.5, 2, INF], [4, 1, 1, 3]),
    "mixed": Lifetimes.intervals([0, 1, 1.5, 2, 0.7], [2, 1, 3, INF, 1.9], [2, 1, 3, 6, 1], entry=[0, 0, 1, 0.5, 0]),
}


def draw(data, replicates=20_000, law=UNIT):
    return replicate(data, law, np.random.default_rng(1), replicates)


@pytest.mark.parametrize("data", CASES.values(), ids=CASES)
def test_the_score_has_mean_zero_and_the_variance_of_the_information(data):
    """Bartlett's identities hold only if the replicates come from the law, and their censoring does not look ahead."""
    model = Model.of("weibull", data, formula="x" if data.covariates else None)
    point = np.tile([0.4, 0.9, 0.3][: len(model.free)], (20_000, 1))
    law = model.law(columns(point), model.terms)
    samples = draw(data, law=law)
    at = Likelihood(model, samples.rows(model)).evaluate(point, 2)
    for zero in (at.gradient, at.gradient[:, :, None] * at.gradient[:, None] + at.hessian):
        assert (np.abs(zero.mean(axis=0)) < 4 * stats.sem(zero)).all()
    assert (samples.counts.sum(axis=1) == data.units).all()
    assert cells(data) / 3 < samples.counts.shape[1] < 3 * cells(data)
    for i in range(10):
        one = samples.lifetimes(i)
        assert one.scheme.kind == data.scheme.kind and one.covariates.keys() == data.covariates.keys()
        assert np.isfinite(Likelihood.of(Model.of("weibull"), one).evaluate(point[:1, :2]).value[0])


def test_each_arm_keeps_its_own_removals():
    data = draw(CASES["progressive arms"], 1).lifetimes(0)
    arms = [data.counts[data.covariates["x"] == arm].tolist() for arm in (0, 1)]
    assert arms == [[1, 4, 1, 1], [1, 1, 1, 1, 3]]


def test_each_arm_keeps_its_own_inspections_even_the_empty_ones():
    samples = draw(CASES["inspected arms"], 1)
    assert samples.upper[0, ::2].tolist() == [1, 2, 4, 1, 3, 4]
    assert samples.covariates["x"][samples.source][::2].tolist() == [0, 0, 0, 1, 1, 1]


def test_inspections_keep_the_observed_withdrawal_proportions():
    data = datasets.load("myeloma")
    failed, removed = (np.array(data.scheme.details[key]) for key in ("failures", "removed"))
    survivors = data.units - np.cumsum(failed + removed) + removed
    counts = draw(data, law=Law.of("exponential", {"rate": 0.03})).counts
    left = data.units - np.cumsum(counts, axis=1)[:, ::2]
    np.testing.assert_allclose(
        (counts[:, 1::2].sum(axis=0) / left.sum(axis=0))[:-1], (removed / survivors)[:-1], atol=1e-3
    )


def test_failed_units_draw_a_censoring_time_from_the_reverse_kaplan_meier():
    # Censoring has probability 1/4 at time 2, 3/8 at time 4, and 3/8 never.
    data = Lifetimes.right_censored([1, 2, 3, 4, 5], [1, 0, 1, 0, 1])
    samples = draw(data, law=Law.of("exponential", {"rate": 1e-12}))
    for row, expected in [(0, [1 / 4, 3 / 8]), (1, [1, 0]), (2, [0, 1 / 2]), (4, [0, 0])]:
        ends = samples.lower[:, samples.source == row]
        np.testing.assert_allclose([np.mean(ends == 2), np.mean(ends == 4)], expected, atol=0.012)


def test_arms_that_end_at_different_times_do_not_mix():
    data = Lifetimes.right_censored([1, 2, 1, 9], [1, 0, 1, 0], [3, 9, 3, 9], covariates={"arm": list("aabb")})
    samples = draw(data, 50, Law.of("exponential", {"rate": 1e-12}))
    assert (samples.lower == np.where(samples.source < 2, 2, 9)).all()


def test_late_entrants_are_drawn_given_survival():
    samples = draw(Lifetimes.complete([40.0], entry=[30.0]), 2000, Law.of("weibull", {"shape": 2, "scale": 1}))
    assert stats.kstest(samples.lower[:, 0] ** 2 - 900, "expon").pvalue > 0.01


def test_current_status_rows_keep_their_look():
    samples = draw(CASES["current status"])
    failed_by = [(samples.counts * (samples.upper == time)).sum(axis=1).mean() for time in (1, 2)]
    np.testing.assert_allclose(failed_by, 10 * -np.expm1([-1, -2]), rtol=0.005)


@pytest.mark.parametrize("name", ["grid", "grid, lost between", "grid, single units"])
def test_a_shared_grid_is_kept(name):
    samples = draw(CASES[name], 200)
    assert set(samples.lower[samples.counts > 0]) <= set(CASES[name].lower)


def test_a_detection_limit_is_kept():
    samples = draw(CASES["detection limit"])
    assert samples.lower[(samples.lower == samples.upper) & (samples.counts > 0)].min() > 1
    assert samples.rows().count("left").mean() == pytest.approx(9 * -np.expm1(-1), rel=0.005)


def test_censored_counts_are_never_expanded():
    data = Lifetimes.right_censored([5e-9, 1e-8], [1, 0], [10, 10**9])
    samples = draw(data, 2000)
    assert samples.counts.shape[1] < 50
    assert samples.rows().failures.mean() == pytest.approx(10, abs=0.3)
    grid = Lifetimes.intervals([0, 1, 2], [1, 2, INF], [10**9] * 3)
    assert draw(grid, 5).rows().failures / 3e9 == pytest.approx(-np.expm1(-2), rel=1e-4)
    with pytest.raises(InputError, match="separate failure times"):
        draw(data, 2, Law.of("exponential", {"rate": 1e9}))
