"""Tests that withdraw units when failures occur: progressive Type-II censoring, and what its variants share."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from bayescensor import limits
from bayescensor.arguments import settle
from bayescensor.data.lifetimes import Lifetimes, Scheme
from bayescensor.data.notation import format_removals, parse_removals
from bayescensor.errors import DataError
from bayescensor.families.law import Law
from bayescensor.numerics.taylor import Floats
from bayescensor.plans.base import Plan, never_ending
from bayescensor.plans.hazards import time_at
from bayescensor.plans.kinds.ranks import Grid, at_risk, hazard_quantile, rank_chances
from bayescensor.plans.samples import Counts, Samples, at_failures, require_room
from bayescensor.plans.scenarios import Scenarios

FailureTimes = Callable[[Counts], Floats]
"""The failure times of one set of units under given removals. Asked again, it answers for the same units."""


@dataclass(frozen=True, init=False, repr=False)
class FailurePlan(Plan):
    """A plan that acts at failures. It states its rule once, for simulated, real and recorded lifetimes alike."""

    failures: int

    @property
    def stages(self) -> int:
        """The most failures that the test can see."""
        return self.failures

    @property
    def together(self) -> int:
        """The units that leave the test together, at the first failure among them."""
        return 1

    @property
    def cells(self) -> int:
        return 2 * self.stages

    @abstractmethod
    def _run(self, failure_times: FailureTimes, rng: np.random.Generator, replicates: int) -> Samples:
        """Apply the plan's rule."""

    def draw(self, law: Law, rng: np.random.Generator, replicates: int) -> Samples:
        require_room(self.stages, replicates)
        spacings = rng.standard_exponential((replicates, self.stages)) / self.together
        return self._run(lambda removed: time_at(law, np.cumsum(spacings / at_risk(removed), axis=1)), rng, replicates)

    def _censor(self, lifetimes: Floats, rng: np.random.Generator) -> Samples:
        firsts = np.sort(rng.permutation(lifetimes).reshape(-1, self.together).min(axis=1))
        return self._run(partial(_run_on_lifetimes, firsts, rng.permutation(len(firsts)).tolist()), rng, 1)


def _run_on_lifetimes(lifetimes: Floats, queue: list[int], removed: Counts) -> Floats:
    """Run a test on sorted lifetimes, withdrawing the working units in the order of a random queue."""
    gone = bytearray(len(lifetimes))
    by_age, by_lot = iter(range(len(lifetimes))), iter(queue)
    seen = []
    for withdrawn in removed.ravel().tolist():
        seen.append(next(unit for unit in by_age if not gone[unit]))
        gone[seen[-1]] = True
        for _ in range(withdrawn):
            gone[next(unit for unit in by_lot if not gone[unit])] = True
    return lifetimes[seen][None]


@dataclass(frozen=True, init=False, repr=False)
class RemovalPlan(FailurePlan):
    """A plan with set removals."""

    removed: tuple[int, ...]

    def __init__(self, removed: str | ArrayLike) -> None:
        values = parse_removals(removed)
        settle(self, removed=values, failures=len(values), units=len(values) + sum(values))

    def __str__(self) -> str:
        return format_removals(self.removed)

    def settings(self) -> dict[str, Any]:
        return {name: format_removals(x) if name == "removed" else x for name, x in super().settings().items()}

    def _stretched(self, size: int) -> Counts:
        """Removals for `size` units or groups, in the same proportions and at the same points of the test."""
        failures = max(1, round(size * self.failures * self.together / self.units))
        limits.whole_number("The number of failures", failures, 1, limits.PLAN_LENGTH)
        gone = np.cumsum(self.removed) / max(sum(self.removed), 1) * (size - failures)
        stage = np.rint(np.linspace(failures - 1, 0, self.failures)[::-1]).astype(int)
        return np.bincount(stage, np.diff(np.rint(gone), prepend=0), failures).astype(np.int64)

    def resized(self, units: int) -> Self:
        settings = {name: value for name, value in self.settings().items() if name != "kind"}
        return type(self)(**settings | {"removed": self._stretched(units)})

    def observed(self, times: ArrayLike) -> Lifetimes:
        """The data of a real test under this plan, from all its failure times. The withdrawals follow from them."""
        given = np.sort(Lifetimes.complete(times).lower) if np.size(times) else np.empty(0)
        padded = np.append(given, np.full(self.stages, np.inf))[None, : self.stages]
        samples = self._run(lambda _: padded, np.random.default_rng(0), 1)
        seen = int(samples.counts[0, ::2].sum())
        if seen > len(given):
            raise DataError(
                f'The plan "{self}" runs to {seen:,} failures, not {len(given):,}. Give every failure time.'
            )
        if seen < len(given):
            raise DataError(
                f'The plan "{self}" ends after {seen:,} of these {len(given):,} failures, before the one at'
                f" {given[seen]:g}. Check the plan and the times."
            )
        return samples.lifetimes(0)


def require_an_end(law: Law) -> None:
    if law.some_never_fail:
        raise never_ending(law)


def type2_removals(units: int, failures: int) -> tuple[int, ...]:
    units = limits.whole_number("units", units, 1, limits.UNITS)
    failures = limits.whole_number("failures", failures, 1, min(units, limits.PLAN_LENGTH))
    return (0,) * (failures - 1) + (units - failures,)


@dataclass(frozen=True, init=False, repr=False)
class FixedRemovals(RemovalPlan):
    """A plan whose removals are carried out whatever happens, so that its information and duration have formulas."""

    def _grid(self, tail: float, finer: float = 1.0) -> Grid:
        """Reaching to where the density of the last failure has fallen by about exp(-`tail`)."""
        spacings = 1 / at_risk(np.array(self.removed))
        highest = spacings.sum() + 10 * np.sqrt(spacings @ spacings) + tail * spacings[-1]
        return Grid.of(self.units // self.together, self.failures, highest, finer)

    def working_information(self, scenarios: Scenarios) -> Floats:
        require_an_end(scenarios.law)
        finer = (
            20 if scenarios.law.log_breaks else 1
        )  # across a jump in the hazard, the rule's error is that of one step
        seen, grid = rank_chances(np.array([self.removed]))[0], self._grid(40, finer)
        weights = grid.mixtures(seen)[0] * grid.width
        return scenarios.information(grid.level - np.log(self.together), weights)

    def mean_failures(self, law: Law) -> float:
        return float(self.failures)

    def mean_duration(self, law: Law) -> float:
        if law.some_never_fail:
            return np.inf
        last, grid = rank_chances(np.array([self.removed]))[1], self._grid(500, 0.2 / law.rule_step)
        # The mean exists only if it does under the far tail, whose ranks may be too unlikely to have been kept.
        far_tail = grid.level - (self.removed[-1] + 1) * np.exp(grid.level)
        with np.errstate(divide="ignore"):
            densities = np.vstack([np.log(grid.mixtures(last)), far_tail])
        mean, check = grid.mean_times(law, densities, np.log(self.together))
        return float(mean if np.isfinite(check) else np.inf)

    def duration_quantile(self, law: Law, probability: float) -> float:
        hazard = hazard_quantile(self.units // self.together, rank_chances(np.array([self.removed]))[1][0], probability)
        return time_at(law, np.array([hazard / self.together])).item()


@dataclass(frozen=True, init=False, repr=False)
class ProgressiveType2(FixedRemovals):
    """Progressive Type-II censoring: at the i-th failure, `removed[i]` working units are withdrawn at random.

    Parameters
    ----------
    removed
        A list, or text in value*repeats notation. "0*9,10" is ordinary Type-II censoring; "0*20" is a complete sample.

    Examples
    --------
    >>> plan = ProgressiveType2("0*9,10")
    >>> plan.units, plan.failures, plan == ProgressiveType2.ordinary(units=20, failures=10)
    (20, 10, True)
    """

    kind = "progressive_type2"

    @classmethod
    def ordinary(cls, units: int, failures: int | None = None) -> Self:
        """Ordinary Type-II censoring, which stops at a set failure; by default the last, for a complete sample."""
        return cls(type2_removals(units, units if failures is None else failures))

    @property
    def scheme(self) -> Scheme:
        return Scheme("progressive", {"removed": self.removed}) if self.units > self.failures else Scheme("complete")

    def _run(self, failure_times: FailureTimes, rng: np.random.Generator, replicates: int) -> Samples:
        removed = np.array(self.removed)
        return at_failures(failure_times(removed), 1, removed, self.scheme)
