"""The best removals for a progressive Type-II test."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from math import comb, log10
from typing import NamedTuple

import numpy as np

from bayescensor import limits
from bayescensor.diagnostics import Diagnostic, warn
from bayescensor.errors import InputError
from bayescensor.families.catalogue import FamilyLike
from bayescensor.model.quantities import QuantityLike
from bayescensor.plans.base import Plan, generator, positive_number
from bayescensor.plans.criteria import Criterion, Forecast, assessed, unidentified
from bayescensor.plans.progressive import ProgressiveType2
from bayescensor.plans.scenarios import Scenarios, Truth
from bayescensor.plans.search import Ledger, search

_MOST_UNITS = 3000
_MOST_SHOWN = 200


class Candidate(NamedTuple):
    """A plan, with its criterion and its expected duration."""

    plan: Plan
    value: float
    duration: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class OptimalPlan(Forecast):
    """The best plan that was found, with the fields of a `Forecast` for it.

    Attributes
    ----------
    baseline
        The ordinary plan of the same size: Type-II censoring, or evenly spaced inspections.
    gain
        How many times the baseline test would have to be run to be as precise: 1.25 is 25% more information.
    exhaustive, tried
        Whether every plan was assessed, and how many assessments were made.
    frontier
        From the quickest to the most precise, plans that no other tried beats in both. It ignores the cap.
    """

    baseline: Candidate
    gain: float
    exhaustive: bool
    tried: int
    frontier: tuple[Candidate, ...]
    max_duration: float | None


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
    cap = np.inf if max_duration is None else positive_number("max_duration", max_duration)
    quickest = ordinary.mean_duration(measure.scenarios.law)
    if quickest > cap * (1 + 1e-9):
        raise InputError(
            f"No plan is expected to end by {cap:g}: the quickest, ordinary Type-II censoring, takes {quickest:.6g}."
            " Raise the cap, add units, or wait for fewer failures."
        )
    ledger = Ledger(measure, units, ordinary.failures, cap * (1 + 1e-8))
    exhaustive = search(ledger, rng)
    if (removed := ledger.best()) is None:
        raise unidentified(measure.scenarios)
    shown = np.unique(np.linspace(0, len(ledger.plans) - 1, _MOST_SHOWN).round().astype(int))
    frontier = (
        Candidate(ProgressiveType2(ledger.plans[i]), float(np.exp(ledger.log_values[i])), float(ledger.durations[i]))
        for i in shown
    )
    plans = comb(units - 1, ordinary.failures - 1)
    size = f"{plans:,}" if plans < 10**9 else f"about 10^{log10(plans):.0f}"
    note = None if exhaustive else f"There are {size} plans, too many to try them all."
    return concluded(ProgressiveType2(removed), ordinary, measure, frontier, ledger.count, note, max_duration)


def candidate(plan: Plan, criterion: Criterion) -> Candidate:
    with np.errstate(over="ignore"):
        value = np.exp(criterion.log_values(plan.working_information(criterion.scenarios)))
    return Candidate(plan, float(value), plan.mean_duration(criterion.scenarios.law))


def concluded(
    plan: Plan,
    ordinary: Plan,
    criterion: Criterion,
    frontier: Iterable[Candidate],
    tried: int,
    why_local: str | None,
    max_duration: float | None,
) -> OptimalPlan:
    fields, baseline = assessed(plan, criterion), candidate(ordinary, criterion)
    if why_local:
        message = f"{why_local} This is the best that a local search found; another seed may find a better one."
        fields["diagnostics"] += (Diagnostic("local_search", "info", message),)
    warn(fields["diagnostics"], stacklevel=4)
    return OptimalPlan(
        **fields,
        baseline=baseline,
        gain=(baseline.value / fields["value"]) ** (1 / criterion.degree),
        exhaustive=why_local is None,
        tried=tried,
        frontier=tuple(frontier),
        max_duration=max_duration,
    )
