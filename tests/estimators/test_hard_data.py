"""For every family, the result is right or is a refusal that says why."""

import numpy as np
import pytest
from cases import FLUID_REMOVED, FLUID_TIMES, UNBOUNDED, truth
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from scipy import optimize

import bayescensor as bc
from bayescensor.families.catalogue import FAMILIES

Lifetimes = bc.Lifetimes
UP_TO_TWO = [name for name in UNBOUNDED if len(FAMILIES[name].parameters) < 3]
DEGENERATE = {
    "no unit failed": Lifetimes.right_censored([1000], [0], [20]),
    "left-censored": Lifetimes.intervals([0, 0, 0], [1, 2, 4], [3, 2, 2]),
    "one and the same time": Lifetimes.right_censored([13760, 13467, 12011, 7798], [1, 0, 0, 0]),
    "narrower law": Lifetimes.complete([5.0] * 4),
}
HARD = {
    "99.8% censored": Lifetimes.right_censored([1, 2, 3, 4, 5, 6], [1] * 5 + [0], [1] * 5 + [2500]),
    "heavy ties": Lifetimes.right_censored([1, 2, 2, 3], [1, 1, 0, 0], [40, 300, 10, 5]),
    "eight decades": Lifetimes.intervals([0, 1e-3, 1, 1e3, 1e5], [1e-3, 1, 1e3, 1e5, np.inf], [2, 5, 7, 4, 3]),
    "a far censored time": Lifetimes.right_censored([0.9, 1, 1.1, 900], [1, 1, 1, 0], [400, 400, 400, 1]),
    "nanoseconds": Lifetimes.progressive(FLUID_TIMES * 1e-9, FLUID_REMOVED),
    "gigaseconds": Lifetimes.progressive(FLUID_TIMES * 1e9, FLUID_REMOVED),
}


def assert_sound(fit):
    assert np.isfinite(list(fit.estimates.values())).all()
    assert all(se > 0 for se in fit.se.values())  # infinite, where the tail is too heavy for a variance
    assert not np.isnan(list(fit.interval().values())).any()
    assert not [d for d in fit.diagnostics if d.code == "quadrature_error" and d.severity != "info"]


@pytest.mark.parametrize("cause", DEGENERATE)
@pytest.mark.parametrize("family", ["weibull", "gamma", "loglogistic", "generalized_exponential"])
def test_no_maximum_but_a_posterior_that_the_prior_carries(cause, family):
    with pytest.raises(bc.NoEstimateError, match=cause):
        bc.fit(DEGENERATE[cause], family, "mle")
    with pytest.warns(bc.DiagnosticWarning, match="prior is carrying"):
        assert_sound(bc.fit(DEGENERATE[cause], family, "quadrature"))


def test_ties_leave_the_lognormal_without_a_posterior():
    """The likelihood grows as 1 / sigma^3, which a prior that is flat near 0 cannot hold."""
    with pytest.raises(bc.NoEstimateError, match="narrows to the one failure time"):
        bc.fit(DEGENERATE["narrower law"], "lognormal", "quadrature")


@pytest.mark.parametrize("family", UP_TO_TWO)
def test_a_posterior_for_every_hard_case(family):
    for data in [*HARD.values(), DEGENERATE["no unit failed"], DEGENERATE["left-censored"]]:
        assert_sound(bc.fit(data, family, "quadrature"))


@pytest.mark.parametrize("family", [name for name in UP_TO_TWO if FAMILIES[name].has_scale and name != "weibull_rate"])
@pytest.mark.parametrize("unit", [1e-9, 3600, 1e9])
def test_the_time_unit_does_not_matter(family, unit):
    plain, scaled = (Lifetimes.progressive(FLUID_TIMES * u, FLUID_REMOVED) for u in (1, unit))
    expected = bc.fit(plain, family, "quadrature").estimate(bc.Survival(3.0))
    assert bc.fit(scaled, family, "quadrature").estimate(bc.Survival(3.0 * unit)) == pytest.approx(expected, rel=1e-4)


def censored(life, scheme, rng):
    if scheme == "complete":
        return Lifetimes.complete(life)
    if scheme == "progressive":
        return Lifetimes.progressive(life, rng.integers(0, 30, len(life)) * (rng.random(len(life)) < 0.3))
    check = rng.permutation(life) * rng.uniform(0.3, 1.5)
    if scheme == "right":
        return Lifetimes.right_censored(np.minimum(life, check), life < check)
    if scheme == "current status":
        return Lifetimes.intervals(np.where(life < check, 0, check), np.where(life < check, check, np.inf))
    edges = np.r_[0, np.sort(check[:4]), np.inf]
    cell = np.searchsorted(edges, life)
    return Lifetimes.intervals(edges[cell - 1], edges[cell])


@pytest.mark.parametrize("family", UNBOUNDED)
@settings(max_examples=6, derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck))
@given(
    scheme=st.sampled_from(["progressive", "right", "current status", "inspections", "complete"]),
    unit=st.sampled_from([1.0, 1e-9, 1e-3, 30.0, 1e9]),
    size=st.sampled_from([25, 2, 6, 120]),
    seed=st.integers(0, 10**6),
)
def test_a_returned_maximum_is_as_good_as_a_many_start_search(family, scheme, unit, size, seed):
    rng = np.random.default_rng(seed)
    data = censored(bc.ProgressiveType2([0] * size).simulate(family, truth(family), seed).lower * unit, scheme, rng)
    try:
        fit = bc.fit(data, family, "mle")
    except bc.NoEstimateError as refusal:
        assert "exists: " in str(refusal) or "was found: " in str(refusal)
        return
    assert not np.isnan([*fit.estimates.values(), *fit.se.values(), *np.ravel(list(fit.interval().values()))]).any()
    likelihood, peak = fit.answer.likelihood, fit.answer.point[0]

    def cost(points):
        return np.minimum(-likelihood.evaluate(points.T).value, 1e100)

    box = np.column_stack([peak - 8, peak + 8])
    search = optimize.differential_evolution(
        cost, box, maxiter=80, tol=0, seed=1, polish=False, vectorized=True, updating="deferred"
    )
    assert fit.log_likelihood >= -search.fun - 1e-6
