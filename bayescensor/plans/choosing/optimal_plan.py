"""The result of a search for the best plan."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bayescensor.diagnostics import Diagnostic, warn
from bayescensor.plans.base import Plan
from bayescensor.plans.choosing.criteria import Assessment, Criterion, assessment_fields
from bayescensor.plans.kinds.progressive import ProgressiveType2


class Candidate(NamedTuple):
    """A plan, with its criterion and its expected duration."""

    plan: Plan
    value: float
    duration: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class OptimalPlan(Assessment):
    """The best plan that was found, with the fields of an `Assessment` for it.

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


def candidate(plan: Plan, criterion: Criterion) -> Candidate:
    with np.errstate(over="ignore"):
        value = np.exp(criterion.log_values(plan.working_information(criterion.scenarios)))
    return Candidate(plan, float(value), plan.mean_duration(criterion.scenarios.law))


def optimal_result(
    plan: Plan,
    ordinary: Plan,
    criterion: Criterion,
    frontier: Iterable[Candidate],
    tried: int,
    why_local: str | None,
    max_duration: float | None,
) -> OptimalPlan:
    fields, baseline = assessment_fields(plan, criterion), candidate(ordinary, criterion)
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


def baseline_name(best: OptimalPlan) -> str:
    return "ordinary Type-II" if isinstance(best.plan, ProgressiveType2) else "even spacing"
