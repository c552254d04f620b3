"""Features of a system that is repaired: the failures to expect, and the time between them.

Under minimal repair the expected failures are the cumulative hazard. Under the others they have no formula, so a few
hundred lives of the system are followed, always from the same evenly spread random numbers. The result is then a smooth
function of the parameters, which every method can use.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import count, islice
from operator import itemgetter
from typing import Any

import numpy as np

from bayescensor.errors import UnsuitableMethodError
from bayescensor.families.exposure import Exposure
from bayescensor.families.law import Law
from bayescensor.model.quantities.base import Time, size_of
from bayescensor.model.quantities.feature import LifeFeature, require_that
from bayescensor.model.quantities.life import Quantile
from bayescensor.model.specification import Model
from bayescensor.model.values import Values
from bayescensor.numerics.functions import exp, log, log1mexp, sum_nodes, where, with_nodes
from bayescensor.numerics.scales import PLAIN
from bayescensor.numerics.taylor import Floats, Number, lift

_LIVES, _FEWEST_LIVES = 256, 128  # followed at first; and once they have had many failures, and so differ little
_HALVED_EVERY = 8  # failures
_MOST_FAILURES = 5000  # past so many, the answer is infinite
_AT_ONCE = 64  # failures for which random numbers are made
_WINDOW = np.linspace(-0.15, 0.15, 5)  # shares of an age, from it: where the slope of the failures is taken
_NEW = 1e-300  # an age of 0, but with a log


@dataclass(frozen=True)
class OfSystem(LifeFeature):
    """A feature of a repaired system at the age `t`."""

    t: Any

    def __post_init__(self) -> None:
        super().__post_init__()
        require_that("The age", self.t, lambda t: (t > 0) & (t < np.inf), "Give a finite age above 0.")

    def law(self, values: Values) -> Law:
        law = super().law(values)
        if law.repair is None:
            raise UnsuitableMethodError(
                f"The {self} is for systems that are repaired, and these units fail once.",
                remedy='Ask for bc.Survival; or read the data with repairs="ages".',
            )
        if law.repair.resets and law.log_breaks:
            raise UnsuitableMethodError(
                f"Under {law.repair.title}, the failures to expect are worked out for a constant condition.",
                remedy='Give one, or use the repair "minimal".',
            )
        return law

    def is_simulated(self, model: Model) -> bool:
        return model.repair is not None and model.repair.resets

    def effort(self, model: Model) -> int:
        return size_of(self) * (_LIVES if self.is_simulated(model) else 1)

    @property
    def label(self) -> str:
        return self.words("{:g}".format)


@dataclass(frozen=True)
class ExpectedFailures(OfSystem):
    """The mean number of failures of a repaired system by the age `t`: its mean cumulative function.

    With `age`, only those after that age are counted.

    Examples
    --------
    >>> print(ExpectedFailures(500))
    failures expected by 500
    """

    age: Any = field(default=0.0, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        require_that("The age", self.age, lambda age: (age >= 0) & (age < self.t), "Give one from 0 to below the time.")

    def of_law(self, law: Number) -> Number:
        return law.log_average(self._log_failures)

    def _log_failures(self, law: Number) -> Number:
        if law.repair.resets:
            before, after = _expected(law, [self.age, self.t])
            return log(after - before)
        level = law.log_cumulative_hazard(np.log(self.t))
        if not np.any(self.age):
            return level
        return level + log1mexp(law.log_cumulative_hazard(np.log(np.maximum(self.age, _NEW))) - level)

    def words(self, time: Time) -> str:
        span = f"from {time(self.age)} to {time(self.t)}" if self.age else f"by {time(self.t)}"
        return f"failures expected {span}"


@dataclass(frozen=True)
class TimeBetweenFailures(OfSystem):
    """The MTBF at an age: one over the rate at which failures are then expected."""

    def of_law(self, law: Number) -> Number:
        return -law.log_average(self._log_rate)

    def _log_rate(self, law: Number) -> Number:
        if not law.repair.resets:
            return law.log_hazard(np.log(self.t))
        failures = _expected(law, [(1 + share) * self.t for share in _WINDOW])
        slope = sum(own * share for own, share in zip(failures, _WINDOW / (_WINDOW @ _WINDOW), strict=True))
        return log(slope) - np.log(self.t)

    def words(self, time: Time) -> str:
        return f"MTBF at age {time(self.t)}"


@dataclass(frozen=True)
class GrowthRate(OfSystem):
    """Under minimal repair, the slope of a Duane plot. For the power law it is 1 - shape at every age."""

    scale = PLAIN

    def of_law(self, law: Number) -> Number:
        log_t = np.log(self.t)
        log_rate = law.log_average(lambda own: own.log_hazard(log_t))
        log_failures = law.log_average(lambda own: own.log_cumulative_hazard(log_t))
        return 1 - exp(log_rate + log_t - log_failures)

    def words(self, time: Time) -> str:
        return "growth rate"


@dataclass(frozen=True)
class FirstFailure(Quantile):
    """A B-life, named so that it is not taken for the life of the system."""

    @property
    def label(self) -> str:
        return f"{super().label} to the first failure"


@cache
def _exponentials(part: int) -> Floats:
    """A row for each failure, with a column for each life. The first 128 of a row, too, are evenly spread."""
    from scipy.stats import qmc

    return -np.log(qmc.Sobol(_AT_ONCE, seed=part).random(_LIVES).T + 2.0**-31)


def _hazards_to_failure() -> Iterator[Floats]:
    rows = (row for part in count() for row in _exponentials(part))
    for failure, row in enumerate(islice(rows, _MOST_FAILURES)):
        own = row[: max(_LIVES >> failure // _HALVED_EVERY, _FEWEST_LIVES)]
        yield own / own.mean()


def _expected(law: Law, times: Sequence[Any]) -> list[Number]:
    """The failures by each time: the mean, over the lives, of the hazard that each has met by then."""
    law, horizon = law.with_nodes(), np.max(times[-1])
    assert law.repair is not None and not isinstance(law.shift, Exposure)
    totals: list[Number] = [0.0] * len(times)
    clock, age = lift(np.zeros(_LIVES)), lift(np.full(_LIVES, _NEW))
    for hazards in _hazards_to_failure():
        clock, age = (x.map(itemgetter((..., slice(len(hazards))))) for x in (clock, age))
        spent = -law.log_survival(log(age))
        failure = exp(law.log_time(log(spent + hazards)))
        reached = clock + failure - age
        for index, time in enumerate(map(with_nodes, times)):
            met, cut_short = hazards * (reached.value < time), (clock.value < time) & ~(reached.value < time)
            if cut_short.any():
                met = where(cut_short, -law.log_survival(log(age + where(cut_short, time - clock, 0.0))) - spent, met)
            totals[index] = totals[index] + sum_nodes(met, np.full(len(hazards), 1 / len(hazards)))

        going = reached.value < horizon
        clock = lift(where(going, reached, horizon))
        age = lift(where(going, law.repair.age_after(age, failure), horizon) + _NEW)
        if not going.any():
            return totals
    return [*totals[:-1], where(going.any(axis=-1), np.inf, totals[-1])]
