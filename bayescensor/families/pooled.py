"""The law of a unit that is picked at random from a pool of unlike ones."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from bayescensor.families.law import Law
from bayescensor.numerics.functions import cloglog, exp, log, log_add, value_of, where
from bayescensor.numerics.roots import rising_root
from bayescensor.numerics.taylor import Floats, Number, lift

_NEGLIGIBLE = 700.0  # in logs, below the largest term of a sum
_LATE = np.log(0.999)  # of the share that has failed: from here on, only the survivors' share has enough digits


@dataclass(frozen=True, kw_only=True)
class PooledLaw(Law):
    """It has its units' family, but no parameters of its own."""

    groups: tuple[tuple[Floats, Law], ...]
    """The units, some at a time: the logs of their shares, and their laws. Both have them along a first axis."""
    typical: Law
    """That of one unit, from which searches start."""

    @np.errstate(all="ignore")
    def log_average(self, log_value: Callable[[Law], Number]) -> Number:
        return reduce(log_add, (_log_sum(log_value(law) + log_shares) for log_shares, law in self.groups))

    def log_survival(self, log_t: Number) -> Number:
        return self.log_average(lambda law: law.log_survival(log_t))

    def log_cdf(self, log_t: Number) -> Number:
        return self.log_average(lambda law: law.log_cdf(log_t))

    def log_density(self, log_t: Number) -> Number:
        return self.log_average(lambda law: law.log_density(log_t))

    def log_hazard(self, log_t: Number) -> Number:
        """The weak fail first, so it is the mean hazard of those that are left."""
        return self.log_density(log_t) - self.log_survival(log_t)

    def log_never(self) -> Number:
        return self.log_average(Law.log_never)

    def log_mean(self) -> Number:
        return self.log_average(Law.log_mean)

    @np.errstate(all="ignore")
    def log_cumulative_hazard(self, log_t: Number) -> Number:
        log_failed = self.log_cdf(log_t)
        late = value_of(log_failed) > _LATE
        return where(late, log(-self.log_survival(log_t)), cloglog(log_failed)) if np.any(late) else cloglog(log_failed)

    @np.errstate(all="ignore")
    def log_time(self, level: Number) -> Number:
        still = self.mapped(value_of)
        last = np.log(-value_of(still.log_never()))
        reached = value_of(level) < last
        goal = np.where(reached, value_of(level), last - 1)
        guess = np.nan_to_num(value_of(self.typical.mapped(value_of).log_time(goal)), posinf=0.0, neginf=0.0)
        root = rising_root(lambda x: value_of(still.log_cumulative_hazard(x)) - goal, guess.shape, guess)

        if order := max(lift(x).order for x in (level, *self.numbers)):
            slope = np.exp(value_of(still.log_hazard(root)) - goal + root)
            for _ in range(order):  # each Newton step from the root makes one more order of its derivatives exact
                root = root - (self.log_cumulative_hazard(root) - level) / slope
        return where(reached, root, np.inf)

    @property
    def log_breaks(self) -> tuple[Number, ...]:
        return self.typical.log_breaks

    @property
    def rule_step(self) -> float:
        return min(self.typical.rule_step, 0.05)

    def populations(self) -> list[tuple[Number, Law]]:
        return []

    def mapped(self, change: Callable[[Number], Number]) -> "PooledLaw":
        groups = tuple((change(log_shares), law.mapped(change)) for log_shares, law in self.groups)
        return replace(self, groups=groups, typical=self.typical.mapped(change))

    @property
    def numbers(self) -> tuple[Number, ...]:
        return self.typical.numbers


def _log_sum(logs: Number) -> Number:
    """Over the first axis. A term that is negligible adds nothing, even if its derivatives have overflowed."""
    values = value_of(logs)
    peak = values.max(axis=0)
    if not lift(logs).terms:
        return np.where(np.isfinite(peak), np.log(np.exp(values - peak).sum(axis=0)) + peak, peak)
    terms = exp(where(values > peak - _NEGLIGIBLE, logs - peak, -_NEGLIGIBLE))
    total = terms.map(lambda term: np.broadcast_to(term, values.shape).sum(axis=0))
    return where(np.isfinite(peak), log(total) + peak, peak)
