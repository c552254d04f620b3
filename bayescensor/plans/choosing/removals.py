"""The best removals for a progressive Type-II test."""

from collections.abc import Collection
from math import comb, log10

import numpy as np

from bayescensor import limits
from bayescensor.arguments import generator, positive_number
from bayescensor.errors import InputError
from bayescensor.families.catalogue import FamilyLike
from bayescensor.model.quantities.parameters import QuantityLike
from bayescensor.plans.choosing.criteria import Criterion, unidentified
from bayescensor.plans.choosing.optimal_plan import Candidate, OptimalPlan, optimal_result
from bayescensor.plans.choosing.removal_search import Frontier, search
from bayescensor.plans.kinds.progressive import ProgressiveType2, require_an_end
from bayescensor.plans.scenarios import Scenarios, Truth

_MOST_UNITS = 3000
_MOST_SHOWN = 200


def optimal_plan(
    family: FamilyLike,
    truth: Truth,
    units: int,
    failures: int,
    criterion: QuantityLike = "determinant",
    *,
    max_duration: float | None = None,
    fixed: Collection[str] = (),
    seed: int = 0,
) -> OptimalPlan:
    """The progressive Type-II plan that estimates best, for given units and failures.

    Every plan is tried where that takes a few seconds. Otherwise a seeded local search runs, and the result says so.

    Parameters
    ----------
    family, truth
        The law that lifetimes are expected to follow. `truth` maps each parameter to a value or to a proper prior, or
        is an earlier fit, whose posterior is then averaged over.
    criterion
        What to make small: the "determinant" or the "trace" of the covariance of the family's parameters, or the
        variance of the log of a parameter or of a quantity such as ``Quantile(0.1)``.
    max_duration
        A cap on the expected length of the test.
    fixed
        The parameters that will not be estimated.

    Examples
    --------
    >>> best = optimal_plan("weibull", {"shape": 1, "scale": 1}, units=15, failures=5)
    >>> best.plan.removed, best.exhaustive
    ((0, 10, 0, 0, 0), True)
    """
    units = limits.whole_number("For a search, units", units, 1, _MOST_UNITS)
    ordinary, rng = (
        ProgressiveType2.ordinary(units, limits.whole_number("failures", failures, 1, units)),
        generator(seed),
    )
    measure = Criterion.of(criterion, Scenarios.of(family, truth, fixed, seed))
    require_an_end(measure.scenarios.law)
    cap = np.inf if max_duration is None else positive_number("max_duration", max_duration)
    quickest = ordinary.mean_duration(measure.scenarios.law)
    if quickest > cap * (1 + 1e-9):
        raise InputError(
            f"No plan is expected to end by {cap:g}: the quickest, ordinary Type-II censoring, takes {quickest:.6g}."
            " Raise the cap, add units, or wait for fewer failures."
        )
    frontier = Frontier(measure, units, ordinary.failures, cap * (1 + 1e-8))
    exhaustive = search(frontier, rng)
    if (removed := frontier.best()) is None:
        raise unidentified(measure.scenarios)
    shown = np.unique(np.linspace(0, len(frontier.plans) - 1, _MOST_SHOWN).round().astype(int))
    candidates = (
        Candidate(
            ProgressiveType2(frontier.plans[i]), float(np.exp(frontier.log_values[i])), float(frontier.durations[i])
        )
        for i in shown
    )
    plans = comb(units - 1, ordinary.failures - 1)
    size = f"{plans:,}" if plans < 10**9 else f"about 10^{log10(plans):.0f}"
    note = None if exhaustive else f"There are {size} plans, too many to try them all."
    return optimal_result(ProgressiveType2(removed), ordinary, measure, candidates, frontier.count, note, max_duration)
