"""The best inspection times for an interval plan."""

from collections.abc import Collection

import numpy as np
from numpy.typing import ArrayLike

from bayescensor import limits
from bayescensor.arguments import generator, positive_number
from bayescensor.errors import InputError
from bayescensor.families.catalogue import FamilyLike
from bayescensor.machine.progress import progress_bar
from bayescensor.model.quantities.parameters import QuantityLike
from bayescensor.numerics.functions import cloglog, log1mexp, log1mexp_exp, value_of
from bayescensor.numerics.taylor import Floats
from bayescensor.plans.choosing.criteria import Criterion, unidentified
from bayescensor.plans.choosing.optimal_plan import Candidate, OptimalPlan, candidate, optimal_result
from bayescensor.plans.hazards import checked
from bayescensor.plans.kinds.interval import ProgressiveInterval, grouped_information
from bayescensor.plans.scenarios import Scenarios, Truth

_MOST_INSPECTIONS = 50
_RANDOM_STARTS, _DESCENTS, _SHORTER_TESTS = 60, 4, 7
_APART = 1e-4  # the least gap between inspections, in interquartile ranges of the log lifetime
_SINGULAR = 1e4  # the optimiser cannot take infinity, so a singular plan gets this log criterion


class _Timing:
    """The criterion as a function of the log times, measured from the median life in interquartile ranges."""

    def __init__(self, pattern: ProgressiveInterval, criterion: Criterion) -> None:
        self.pattern, self.criterion, self.count = pattern, criterion, 0
        law = criterion.scenarios.law
        levels = np.log(-np.log1p(-np.linspace(0.002, 0.998, 250)))
        levels = np.append(levels, [-12.0, 2.7])
        if law.family.defective:  # the same shares, of the units that ever fail
            levels = cloglog(log1mexp_exp(levels) + log1mexp(law.log_never()))
        log_lives = checked(value_of(law.log_time(levels)), law)
        low, self.centre, high = np.quantile(log_lives[:, :-2], [0.25, 0.5, 0.75])
        self.spread = high - low
        self.lives = np.sort((log_lives[:, :-2].ravel() - self.centre) / self.spread)
        self.ends = self.position(max(log_lives.min(), -680)), self.position(min(log_lives.max(), 680))

    def position(self, log_time: float) -> float:
        return float((log_time - self.centre) / self.spread)

    def plan(self, x: Floats, cap: float = np.inf) -> ProgressiveInterval:
        spaced = np.sort(x) - _APART * np.arange(len(x))[::-1]
        times = np.minimum(np.exp(self.centre + self.spread * spaced), cap)
        return ProgressiveInterval(self.pattern.units, times, self.pattern.proportions, self.pattern.removed)

    def __call__(self, x: Floats) -> float:
        self.count += 1
        plan, scenarios = self.plan(x), self.criterion.scenarios
        information = grouped_information(scenarios, np.array(plan.times), plan.mean_at_risk(scenarios.law))
        return min(float(self.criterion.log_values(information)), _SINGULAR)

    def descend(self, starts: list[Floats], latest: float, descents: int) -> Floats:
        from scipy.optimize import minimize

        bounds = [(min(self.ends[0], latest - 3), latest)] * len(starts[0])
        ranked = sorted((np.clip(start, *bounds[0]) for start in starts), key=self)[:descents]
        options = {"eps": 1e-6, "maxiter": 12 * descents}
        found = []
        with progress_bar("Searching the times", len(ranked)) as advance:
            for x in ranked:
                found.append(minimize(self, x, method="L-BFGS-B", bounds=bounds, options=options))
                advance()
        return np.sort(min(found, key=lambda result: result.fun).x)

    def starts(self, latest: float, rng: np.random.Generator, count: int) -> list[Floats]:
        """Inspections at even, and at random, shares of the failures that occur by `latest`."""
        size, early = len(self.pattern.times), self.lives[self.lives < latest]
        lives = np.append(early if len(early) > 2 * size else np.linspace(latest - 2, latest, 50), latest)
        shares = [np.arange(1, size + 1) / (size + extra) for extra in (0, 0.2, 1)] + list(rng.random((count, size)))
        return [np.quantile(lives, np.sort(share)) for share in shares]


def optimal_inspections(
    family: FamilyLike,
    truth: Truth,
    units: int,
    inspections: int,
    criterion: QuantityLike = "determinant",
    *,
    proportions: ArrayLike | None = None,
    removed: ArrayLike | None = None,
    max_duration: float | None = None,
    fixed: Collection[str] = (),
    seed: int = 0,
) -> OptimalPlan:
    """The inspection times that estimate best, beside evenly spaced ones that end at the same time.

    Parameters
    ----------
    family, truth, criterion, fixed
        As for `optimal_plan`.
    units, proportions, removed
        As for `ProgressiveInterval`.
    inspections
        How many there are.
    max_duration
        The latest time for the last inspection.

    Examples
    --------
    >>> best = optimal_inspections("exponential", {"rate": 1}, units=50, inspections=1)
    >>> round(best.plan.times[0], 2)
    1.59
    """
    size, rng = limits.whole_number("inspections", inspections, 1, _MOST_INSPECTIONS), generator(seed)
    pattern = ProgressiveInterval(units, np.arange(1.0, size + 1), proportions, removed)
    measure = Criterion.of(criterion, Scenarios.of(family, truth, fixed, seed))
    if size < len(measure.scenarios.free):
        raise unidentified(measure.scenarios)
    cap = np.inf if max_duration is None else positive_number("max_duration", max_duration)
    timing = _Timing(pattern, measure)
    latest = min(timing.ends[1], timing.position(np.log(cap)))
    if latest < timing.ends[0]:
        raise InputError(f"Hardly any unit will have failed by time {cap:g}. Raise the cap, or check the time unit.")
    x = timing.descend(timing.starts(latest, rng, _RANDOM_STARTS), latest, _DESCENTS)
    plan = timing.plan(x, cap)
    even = ProgressiveInterval(units, np.linspace(0, plan.times[-1], size + 1)[1:], proportions, removed)
    frontier = [candidate(plan, measure)]
    reached = np.mean(timing.lives <= x[-1])
    for end in np.quantile(timing.lives, reached * np.linspace(0.97, 0.3, _SHORTER_TESTS)):
        if end < x[-1]:
            x = timing.descend([x - (x[-1] - end), *timing.starts(end, rng, 0)], end, 1)
            frontier.insert(0, candidate(timing.plan(x), measure))
    why_local = "Inspection times vary continuously, so not all can be tried."
    return optimal_result(plan, even, measure, _unbeaten(frontier), timing.count, why_local, max_duration)


def _unbeaten(plans: list[Candidate]) -> list[Candidate]:
    ordered = sorted(plans, key=lambda plan: plan.duration)
    return [x for i, x in enumerate(ordered) if x.value < min((y.value for y in ordered[:i]), default=np.inf)]
