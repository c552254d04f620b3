"""Variants of progressive Type-II censoring: hybrid, adaptive, first-failure and with random removals."""

from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from bayescensor import limits
from bayescensor.arguments import positive_number, settle
from bayescensor.data.kinds import Mask
from bayescensor.data.lifetimes import Lifetimes
from bayescensor.errors import InputError, unknown
from bayescensor.numerics.taylor import Floats
from bayescensor.plans.kinds.progressive import FailurePlan, FailureTimes, FixedRemovals, RemovalPlan, type2_removals
from bayescensor.plans.kinds.ranks import at_risk
from bayescensor.plans.samples import Counts, Samples, at_failures

Stop = Literal["earlier", "later"]


def _stopped(plan: RemovalPlan, times: Floats, removed: Counts, seen: Mask, end: Floats) -> Samples:
    """A test that sees only some of its failures, and withdraws every unit that is left at its `end`."""
    left = plan.units - (seen * (removed + 1)).sum(axis=1, keepdims=True)
    stages = np.hstack([np.minimum(times, end), end])
    return at_failures(stages, np.hstack([seen, 0 * left]), np.hstack([seen * removed, left]), plan.scheme)


@dataclass(frozen=True, init=False, repr=False)
class ProgressiveHybrid(RemovalPlan):
    """Progressive Type-II censoring with a set time as well.

    Parameters
    ----------
    removed
        The units withdrawn at each failure.
    time, stop
        The test ends at the "earlier" of its last planned failure and `time` (Type-I hybrid), or at the "later" of
        the two (Type-II hybrid), in which case the last units stay on test until `time`.

    Examples
    --------
    >>> ProgressiveHybrid("2,0,0,4", time=3.0).observed([0.4, 1.9])
    Lifetimes(10 units, 2 failed, 8 censored (progressive hybrid))
    """

    kind = "progressive_hybrid"
    time: float
    stop: Stop

    def __init__(self, removed: str | ArrayLike, time: float, stop: Stop = "earlier") -> None:
        super().__init__(removed)
        if stop not in ("earlier", "later"):
            raise unknown("stop", stop, ("earlier", "later"))
        settle(self, time=positive_number("time", time), stop=stop)

    def __str__(self) -> str:
        return f"{super().__str__()} or time {self.time:g}, the {self.stop}"

    @property
    def stages(self) -> int:
        return self.failures + self.removed[-1] * (self.stop == "later")

    def _run(self, failure_times: FailureTimes, rng: np.random.Generator, replicates: int) -> Samples:
        removed = np.array(self.removed)
        if self.stop == "later":
            removed = np.append(removed[:-1], np.zeros(removed[-1] + 1, dtype=np.int64))
        times = failure_times(removed)
        planned = times[:, self.failures - 1, None]
        end = np.minimum(planned, self.time) if self.stop == "earlier" else np.maximum(planned, self.time)
        seen = (times <= self.time) | ((np.arange(self.stages) < self.failures) & (self.stop == "later"))
        return _stopped(self, times, removed, seen, end)


@dataclass(frozen=True, init=False, repr=False)
class GeneralizedProgressiveHybrid(RemovalPlan):
    """As `ProgressiveHybrid` with the earlier stop, but going on past `time` until there are `at_least` failures.

    After Cho, Sun and Lee (2015).

    Examples
    --------
    >>> GeneralizedProgressiveHybrid("2,0,0,4", time=1.0, at_least=2).observed([0.4, 1.9])
    Lifetimes(10 units, 2 failed, 8 censored (generalized progressive hybrid))
    """

    kind = "generalized_progressive_hybrid"
    time: float
    at_least: int

    def __init__(self, removed: str | ArrayLike, time: float, at_least: int) -> None:
        super().__init__(removed)
        settle(
            self,
            time=positive_number("time", time),
            at_least=limits.whole_number("at_least", at_least, 1, self.failures),
        )

    def __str__(self) -> str:
        return f"{super().__str__()} or time {self.time:g}, with at least {self.at_least}"

    def _run(self, failure_times: FailureTimes, rng: np.random.Generator, replicates: int) -> Samples:
        removed = np.array(self.removed)
        times = failure_times(removed)
        end = np.maximum(times[:, [self.at_least - 1]], np.minimum(times[:, -1:], self.time))
        return _stopped(self, times, removed, (times <= self.time) | (np.arange(self.stages) < self.at_least), end)

    def resized(self, units: int) -> Self:
        removed = self._stretched(units)
        return type(self)(removed, self.time, max(round(self.at_least * len(removed) / self.failures), 1))


@dataclass(frozen=True, init=False, repr=False)
class Hybrid(ProgressiveHybrid):
    """Hybrid censoring: the test ends at the "earlier" or the "later" of a set failure and a set time.

    Examples
    --------
    >>> Hybrid(units=10, failures=2, time=3.0, stop="later").observed([0.4, 1.9, 2.5])
    Lifetimes(10 units, 3 failed, 7 censored (hybrid))
    """

    kind = "hybrid"

    def __init__(self, units: int, failures: int, time: float, stop: Stop = "earlier") -> None:
        super().__init__(type2_removals(units, failures), time, stop)

    def __str__(self) -> str:
        return f"{self.failures} of {self.units} or time {self.time:g}, the {self.stop}"

    def resized(self, units: int) -> Self:
        return type(self)(units, len(self._stretched(units)), self.time, self.stop)


@dataclass(frozen=True, init=False, repr=False)
class AdaptiveProgressive(RemovalPlan):
    """Adaptive progressive Type-II censoring: once `time` has passed, no unit is withdrawn until the last failure.

    Examples
    --------
    >>> AdaptiveProgressive("2,2,2", time=1.0).observed([0.4, 1.9, 2.5]).counts
    array([1, 2, 1, 1, 4])
    """

    kind = "adaptive_progressive"
    time: float

    def __init__(self, removed: str | ArrayLike, time: float) -> None:
        super().__init__(removed)
        settle(self, time=positive_number("time", time))

    def __str__(self) -> str:
        return f"{super().__str__()} adapting at time {self.time:g}"

    def _adapted(self, failure_times: FailureTimes) -> Counts:
        # The failures up to the first one past the set time are the same whether or not the plan adapts.
        planned = np.array(self.removed)
        removed = planned * (failure_times(planned) <= self.time)
        removed[:, -1] += self.units - at_risk(removed)[:, 0]
        return removed

    def _run(self, failure_times: FailureTimes, rng: np.random.Generator, replicates: int) -> Samples:
        removed = self._adapted(failure_times)
        return at_failures(failure_times(removed), 1, removed, self.scheme)


@dataclass(frozen=True, init=False, repr=False)
class ImprovedAdaptiveProgressive(AdaptiveProgressive):
    """As `AdaptiveProgressive`, but the test ends at `stop_at` if its last failure has not come by then.

    After Yan, Li and Yu (2021).

    Examples
    --------
    >>> ImprovedAdaptiveProgressive("2,2,2", time=1.0, stop_at=2.0).observed([0.4, 1.9]).counts
    array([1, 2, 1, 5])
    """

    kind = "improved_adaptive_progressive"
    stop_at: float

    def __init__(self, removed: str | ArrayLike, time: float, stop_at: float) -> None:
        super().__init__(removed, time)
        if positive_number("stop_at", stop_at) <= self.time:
            raise InputError(f"The test would stop at {stop_at:g}, before it adapts at {time:g}. Give a later stop.")
        settle(self, stop_at=float(stop_at))

    def __str__(self) -> str:
        return f"{super().__str__()}, stopping by {self.stop_at:g}"

    def _run(self, failure_times: FailureTimes, rng: np.random.Generator, replicates: int) -> Samples:
        removed = self._adapted(failure_times)
        times = failure_times(removed)
        return _stopped(self, times, removed, times <= self.stop_at, np.minimum(times[:, -1:], self.stop_at))


@dataclass(frozen=True, init=False, repr=False)
class ProgressiveFirstFailure(FixedRemovals):
    """Units are tested in groups. At the i-th failure its own group leaves, and `removed[i]` other groups too.

    Examples
    --------
    >>> ProgressiveFirstFailure("1,0,2", group_size=5).observed([0.4, 1.9, 2.5])
    Lifetimes(30 units, 3 failed, 27 censored (progressive first failure))
    """

    kind = "progressive_first_failure"
    group_size: int

    def __init__(self, removed: str | ArrayLike, group_size: int) -> None:
        super().__init__(removed)
        size = limits.whole_number("group_size", group_size, 1, limits.UNITS // self.units)
        settle(self, group_size=size, units=self.units * size)

    def __str__(self) -> str:
        return f"{super().__str__()} in groups of {self.group_size}"

    @property
    def together(self) -> int:
        return self.group_size

    def _run(self, failure_times: FailureTimes, rng: np.random.Generator, replicates: int) -> Samples:
        removed = np.array(self.removed)
        return at_failures(failure_times(removed), 1, (removed + 1) * self.group_size - 1, self.scheme)

    def resized(self, units: int) -> Self:
        return type(self)(self._stretched(-(-units // self.group_size)), self.group_size)


@dataclass(frozen=True, init=False, repr=False)
class BinomialRemovals(FailurePlan):
    """Random removals: at each failure, each unit that the test can spare leaves with the same `probability`.

    Examples
    --------
    >>> data = BinomialRemovals.observed([0.4, 1.9, 2.5], removed=[2, 1, 3])
    >>> data.scheme.details
    {'units': 9, 'failures': 3, 'probability': 0.3}
    """

    kind = "binomial_removals"
    probability: float

    def __init__(self, units: int, failures: int, probability: float) -> None:
        removed = type2_removals(units, failures)
        if isinstance(probability, bool) or not isinstance(probability, int | float) or not 0 <= probability <= 1:
            raise InputError(f"probability is {probability!r}. Give a number from 0 to 1.")
        settle(self, units=len(removed) + removed[-1], failures=len(removed), probability=float(probability))

    def __str__(self) -> str:
        return f"{self.failures} of {self.units}, binomial removals {self.probability:g}"

    def _run(self, failure_times: FailureTimes, rng: np.random.Generator, replicates: int) -> Samples:
        # The failure at which a spare unit leaves is geometric; those that are left go at the last.
        chances = (1 - self.probability) ** np.arange(self.failures)
        chances[:-1] *= self.probability
        removed = rng.multinomial(self.units - self.failures, chances / chances.sum(), size=replicates)
        return at_failures(failure_times(removed), 1, removed, self.scheme)

    def resized(self, units: int) -> Self:
        """The withdrawals come as far through the test as before."""
        failures = max(round(units * self.failures / self.units), 1)
        return type(self)(units, failures, 1 - (1 - self.probability) ** (self.failures / failures))

    @classmethod
    def observed(cls, times: ArrayLike, removed: ArrayLike, probability: float | None = None) -> Lifetimes:
        """The data of a real test. By default `probability` is its maximum-likelihood estimate from the removals."""
        data = Lifetimes.progressive(times, removed)
        if probability is None:
            withdrawn = np.array(data.scheme.details["removed"], dtype=float)
            spare = np.cumsum(withdrawn[::-1])[::-1]
            probability = float(withdrawn[:-1].sum() / max(spare[:-1].sum(), 1))
        return replace(data, scheme=cls(data.units, data.failures, probability).scheme)
