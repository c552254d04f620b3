"""Tests that withdraw units at set times: progressive Type-I censoring, with counted or with exact failures."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bayescensor import limits
from bayescensor.arguments import settle
from bayescensor.data import validation
from bayescensor.data.lifetimes import Scheme
from bayescensor.errors import InputError
from bayescensor.families.composite.by_mode import log_mode_between
from bayescensor.families.law import Law
from bayescensor.numerics import rules
from bayescensor.numerics.functions import exp, value_of
from bayescensor.numerics.taylor import Floats
from bayescensor.plans.base import Plan
from bayescensor.plans.hazards import chance_between, hazard_at, slots, times_within
from bayescensor.plans.samples import LONGEST, SHORTEST, Counts, Samples, at_failures, paired, require_room
from bayescensor.plans.scenarios import Scenarios, outer_sum

_EXACT_WORK = 100_000_000  # units² × stages × scenarios, up to which the law of the number at risk is followed


def count_stages(
    units: int, chances: Floats, withdraw: Callable[[int, Counts], Counts], rng: np.random.Generator
) -> tuple[Counts, Counts]:
    """The failures and withdrawals at each stage, from the conditional chances of shape (replicates, stages)."""
    failed, removed = np.zeros((2, *chances.shape), dtype=np.int64)
    working = np.full(len(chances), units)
    for stage in range(chances.shape[1]):
        failed[:, stage] = rng.binomial(working, chances[:, stage])
        working = working - failed[:, stage]
        removed[:, stage] = withdraw(stage, working)
        working = working - removed[:, stage]
    return failed, removed


def inspected(since: Floats, times: Floats, failed: Counts, removed: Counts) -> Samples:
    counts = paired(failed, removed)
    lower, upper = (np.broadcast_to(ends, counts.shape) for ends in (paired(since, times), paired(times, np.inf)))
    return Samples(lower, upper, counts, scheme=Scheme("inspections"))


@np.errstate(all="ignore")
def grouped_information(scenarios: Scenarios, times: Floats, at_risk: Floats) -> Floats:
    """Each inspection is a binomial experiment on the units at risk since the one before."""
    hazard = np.diff(hazard_at(scenarios.law, times), prepend=0.0)
    slopes = np.nan_to_num(scenarios.gradient(exp(scenarios.varying.log_cumulative_hazard(np.log(times)))))
    useful = (hazard > 1e-300) & (hazard < 700) & (at_risk > 0)
    steps = np.where(useful[..., None], np.diff(slopes, axis=1, prepend=0.0), 0.0)
    information = outer_sum(steps / np.sqrt(np.expm1(np.where(useful, hazard, 1.0)))[..., None], at_risk)
    ends = np.log(np.append(SHORTEST, times[:-1])), np.log(times)
    for mode in range(len(scenarios.model.family.modes)):  # and then its failures fall among the modes
        log_share = log_mode_between(scenarios.varying, mode, *ends) - scenarios.varying.log_between(*ends)
        failures = np.nan_to_num(useful * at_risk * -np.expm1(-hazard) * np.exp(value_of(log_share)))
        information += outer_sum(np.nan_to_num(scenarios.gradient(log_share)), failures)
    return information


@dataclass(frozen=True, init=False, repr=False)
class TimePlan(Plan):
    """A plan that withdraws a share, or a set number, of the working units at set times."""

    times: tuple[float, ...]
    proportions: tuple[float, ...] | None
    removed: tuple[int, ...] | None

    def __init__(
        self, units: int, times: ArrayLike, proportions: ArrayLike | None = None, removed: ArrayLike | None = None
    ) -> None:
        units = limits.whole_number("units", units, 1, limits.UNITS)
        time = validation.times([times] if isinstance(times, int | float) else times, "times")
        validation.require(
            (np.diff(time, prepend=SHORTEST) > 0) & (time < LONGEST),
            "times",
            lambda i: f"{time[i]:g} is out of place. Give times above 0, in increasing order.",
        )
        settle(self, units=units, times=tuple(time.tolist()), proportions=None, removed=None)
        if removed is None:
            settle(self, proportions=checked_proportions(proportions, len(time)))
        elif proportions is None:
            settle(self, removed=_checked_numbers(removed, len(time), units))
        else:
            raise InputError("The plan has both proportions and removed. Give one or the other.")

    def __str__(self) -> str:
        shares = ",".join(f"{x:g}" for x in self.proportions or self.removed or ())
        early = self.removed or any((self.proportions or ())[:-1])
        return f"{self.units} units at {','.join(f'{t:.4g}' for t in self.times)}" + (
            f" less {shares}" if early else ""
        )

    def _withdraw(self, stage: int, working: Any, whole: bool = True) -> Any:
        if stage == len(self.times) - 1:
            return working
        if self.proportions is None:
            return np.minimum(working, (self.removed or ())[stage])
        share = self.proportions[stage] * working
        # The nudge makes 0.29 of 100 units 29, not 28.
        return np.minimum(np.floor(share * (1 + 4e-16)).astype(np.int64), working) if whole else share

    def _spans(self, law: Law) -> tuple[Floats, Floats]:
        """The cumulative hazard at the start of each stage, and the chance of failing within it."""
        hazard = hazard_at(law, (0.0, *self.times))
        return hazard[:, :-1], chance_between(hazard[:, :-1], hazard[:, 1:])

    def _counted(self, chances: Floats, rng: np.random.Generator, replicates: int) -> tuple[Counts, Counts]:
        require_room(len(self.times), replicates)
        return count_stages(self.units, np.broadcast_to(chances, (replicates, len(self.times))), self._withdraw, rng)

    def _failures_by_stage(self, lifetimes: Floats, rng: np.random.Generator) -> tuple[list[Floats], Counts]:
        """The failure times within each stage, and the number withdrawn at its end."""
        working, failed, removed = rng.permutation(lifetimes), [], []
        for stage, time in enumerate(self.times):
            failed.append(working[working <= time])
            working = working[working > time]
            removed.append(int(self._withdraw(stage, len(working))))
            working = working[removed[-1] :]
        return failed, np.array([removed])

    def mean_at_risk(self, law: Law) -> Floats:
        """The units at risk at the start of each stage, if fractions of a unit could fail and be withdrawn."""
        chances = self._spans(law)[1]
        at_risk = np.full(chances.shape, float(self.units))
        for stage in range(len(self.times) - 1):
            working = at_risk[:, stage] * (1 - chances[:, stage])
            at_risk[:, stage + 1] = working - self._withdraw(stage, working, whole=False)
        return at_risk

    def _expected_at_risk(self, law: Law) -> tuple[Floats, Floats]:
        """At the start of each stage: the expected number at risk, and the probability that there is any."""
        chances = self._spans(law)[1]
        if self.units**2 * chances.size > _EXACT_WORK or self.units > 3000:
            at_risk = self.mean_at_risk(law)
            return at_risk, -np.expm1(special.xlog1py(self.units, -at_risk / self.units))
        number = np.arange(self.units + 1)
        at_risk, running = np.zeros((2, *chances.shape))
        state = np.tile(1.0 * (number == self.units), (len(chances), 1))
        for stage, chance in enumerate(chances.T):
            at_risk[:, stage], running[:, stage] = state @ number, state[:, 1:].sum(axis=1)
            survivors, state = _thinned(state, chance[:, None]), np.zeros_like(state)
            np.add.at(state.T, number - self._withdraw(stage, number), survivors.T)
        return at_risk, running

    def mean_failures(self, law: Law) -> float:
        return float((self._expected_at_risk(law)[0] * self._spans(law)[1]).sum(axis=1).mean())

    def mean_duration(self, law: Law) -> float:
        return float(self._expected_at_risk(law)[1].mean(axis=0) @ np.diff(self.times, prepend=0.0))

    def duration_quantile(self, law: Law, probability: float) -> float:
        return self.times[int(np.sum(self._expected_at_risk(law)[1][0, 1:] > 1 - probability))]

    def resized(self, units: int) -> Self:
        removed = None if self.removed is None else [number * units // self.units for number in self.removed]
        return type(self)(units, self.times, self.proportions, removed)


def _thinned(state: Floats, chance: Floats) -> Floats:
    """The law of the number of survivors, by Horner's rule on the generating function of the number at risk."""
    survivors = np.zeros_like(state)
    top = int(np.flatnonzero(state.any(axis=0))[-1])
    for size, number in enumerate(range(top, -1, -1)):
        spared = survivors[:, :size] * (1 - chance)
        survivors[:, :size] *= chance
        survivors[:, 1 : size + 1] += spared
        survivors[:, 0] += state[:, number]
    return survivors


def _per_stage(values: ArrayLike, name: str, stages: int) -> Floats:
    array = np.empty(0) if isinstance(values, list | tuple) and not values else validation.numbers(values, name)
    if len(array) not in (stages - 1, stages):
        raise InputError(
            f"{name} has {len(array)} values for {stages} times. Give one for each; the last may be left out."
        )
    return array


def checked_proportions(proportions: ArrayLike | None, stages: int) -> tuple[float, ...]:
    shares = np.zeros(stages - 1) if proportions is None else _per_stage(proportions, "proportions", stages)
    validation.require(
        (shares >= 0) & (shares <= 1), "proportions", lambda i: f"{shares[i]:g} is no proportion. Give one from 0 to 1."
    )
    if len(shares) == stages and shares[-1] != 1:
        raise InputError(f"The last of the proportions is {shares[-1]:g}, but every unit leaves at the end. Make it 1.")
    return (*shares[: stages - 1].tolist(), 1.0)


def _checked_numbers(removed: ArrayLike, stages: int, units: int) -> tuple[int, ...]:
    given = np.append(_per_stage(removed, "removed", stages), 0)
    numbers = validation.counts(given, "removed", len(given), "units withdrawn at that time")[: stages - 1]
    if numbers.sum() >= units:
        raise InputError(
            f"removed takes {numbers.sum():,} of the {units:,} units before the last time. Withdraw fewer."
        )
    return tuple(numbers.tolist())


@dataclass(frozen=True, init=False, repr=False)
class ProgressiveInterval(TimePlan):
    """Progressive Type-I interval censoring: at each inspection, failures are counted and survivors withdrawn.

    Parameters
    ----------
    units, times
        The units on test, and the inspection times. Every unit leaves at the last.
    proportions
        The share of the survivors to withdraw at each inspection, rounded down. By default, none until the last.
    removed
        Instead, the number to withdraw at each inspection, or all the survivors if they are fewer.

    Examples
    --------
    >>> plan = ProgressiveInterval(units=100, times=[0.1, 0.3, 0.5], proportions=[0.25, 0, 1])
    >>> plan.simulate("exponential", {"rate": 2}, seed=1).units
    100
    """

    kind = "progressive_interval"

    @property
    def cells(self) -> int:
        return 2 * len(self.times)

    def _samples(self, failed: Counts, removed: Counts) -> Samples:
        return inspected(np.array((0.0, *self.times[:-1])), np.array(self.times), failed, removed)

    def draw(self, law: Law, rng: np.random.Generator, replicates: int) -> Samples:
        return self._samples(*self._counted(self._spans(law)[1], rng, replicates))

    def _censor(self, lifetimes: Floats, rng: np.random.Generator) -> Samples:
        failed, removed = self._failures_by_stage(lifetimes, rng)
        return self._samples(np.array([[len(times) for times in failed]]), removed)

    def working_information(self, scenarios: Scenarios) -> Floats:
        return grouped_information(scenarios, np.array(self.times), self._expected_at_risk(scenarios.law)[0])


@dataclass(frozen=True, init=False, repr=False)
class ProgressiveType1(TimePlan):
    """Withdrawals as in `ProgressiveInterval`, but failures are seen as they occur. One time gives ordinary Type-I.

    Examples
    --------
    >>> data = ProgressiveType1(units=20, times=[1.5]).simulate("exponential", {"rate": 1}, seed=1)
    >>> data.units, float(data.lower.max())
    (20, 1.5)
    """

    kind = "progressive_type1"

    def __str__(self) -> str:
        return f"{super().__str__()}, exact times"

    @property
    def cells(self) -> int:
        return 2 * (self.units + len(self.times))

    def _samples(self, failure_times: Floats, filled: Counts, removed: Counts) -> Samples:
        times = np.hstack([failure_times, np.broadcast_to(self.times, removed.shape)])
        order = np.argsort(times, axis=1, kind="stable")
        columns = times, np.hstack([filled, 0 * removed]), np.hstack([0 * filled, removed])
        time, failed, withdrawn = (np.take_along_axis(column, order, axis=1) for column in columns)
        return at_failures(time, failed, withdrawn, self.scheme)

    def draw(self, law: Law, rng: np.random.Generator, replicates: int) -> Samples:
        start, chances = self._spans(law)
        failed, removed = self._counted(chances, rng, replicates)
        require_room(failed.max(axis=0).sum(), replicates)
        stage, filled = slots(failed)
        times = times_within(law, np.minimum(start[:, stage], 1e3), chances[:, stage], rng.random(filled.shape))
        return self._samples(np.minimum(times, np.array(self.times)[stage]), filled, removed)

    def _censor(self, lifetimes: Floats, rng: np.random.Generator) -> Samples:
        failed, removed = self._failures_by_stage(lifetimes, rng)
        times = np.concatenate(failed)[None]
        return self._samples(times, np.ones(times.shape, dtype=np.int64), removed)

    @np.errstate(all="ignore")
    def working_information(self, scenarios: Scenarios) -> Floats:
        changes = np.exp(scenarios.law.log_breaks)
        changes = changes[(changes < self.times[-1]) & ~np.isclose(changes[:, None], self.times).any(axis=1)]
        if len(changes):  # each change of stress becomes a stage, so that the hazard is smooth within each
            places = np.searchsorted(self.times, changes)
            withdrawals = (
                x if x is None else np.insert(np.array(x, dtype=float), places, 0)
                for x in (self.proportions, self.removed)
            )
            return type(self)(self.units, np.insert(self.times, places, changes), *withdrawals).working_information(
                scenarios
            )
        start, chances = (array[..., None] for array in self._spans(scenarios.law))
        log_v, log_rest, rule = rules.tanh_sinh()
        spared = np.where(
            chances < 0.5, np.log1p(-chances * np.exp(log_v)), np.log(1 - chances + chances * np.exp(log_rest))
        )
        weights = (self._expected_at_risk(scenarios.law)[0][..., None] * chances * rule).reshape(len(chances), -1)
        return scenarios.information(np.log(start - spared).reshape(weights.shape), weights)
