"""The long-run cost per unit of time, if units are renewed at a set age (Barlow and Hunter, 1960)."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayescensor.estimators.answer import Answer, Band, Tails
from bayescensor.model.quantities.base import Quantity
from bayescensor.model.quantities.feature import LifeFeature
from bayescensor.model.quantities.life import MeanLife, Survival
from bayescensor.model.quantities.parameters import Derived
from bayescensor.model.quantities.systems import ExpectedFailures
from bayescensor.model.values import Values
from bayescensor.numerics.functions import exp, log, sum_nodes, value_of
from bayescensor.numerics.scales import LOG
from bayescensor.numerics.taylor import Floats, Number, lift
from bayescensor.summaries.extrapolation import oldest_known, span_of

_ROOTS, _WEIGHTS = np.polynomial.legendre.leggauss(3)
_AGES, _SIMULATED_AGES = 80, 32
_EARLIEST, _LATEST = 1e-3, 12.0  # cumulative hazards: the first is times the ratio of the costs


@dataclass(frozen=True)
class Policy(ABC):
    answer: Answer
    planned_cost: float
    failure_cost: float
    setting: dict[str, Any]
    """Which law is meant: the arguments of a `LifeFeature`."""
    tails: Tails

    @abstractmethod
    def ages(self) -> Floats:
        """In order, all that are worth trying."""

    @abstractmethod
    def rates(self, ages: Floats) -> Band:
        """At those ages, and any between them."""

    @abstractmethod
    def rate_without(self) -> float:
        """What a saving is measured against."""

    @abstractmethod
    def ratio(self, age: float) -> Quantity:
        """Of the cost rate at this age to that."""

    @abstractmethod
    def rests_on(self, age: float) -> list[Quantity]:
        """The answer on which this age rests, and then any on which only its saving does."""


class AgeReplacement(Policy):
    """A unit is replaced when it fails, or at the age. The rate is a cycle's mean cost over its mean length."""

    @np.errstate(all="ignore")
    def ages(self) -> Floats:
        levels = np.linspace(np.log(_EARLIEST * self.planned_cost / self.failure_cost), np.log(_LATEST), _AGES)
        law = LifeFeature(**self.setting).law(Values.at(self.answer.model, span_of(self.answer).point))
        last = np.minimum(np.log(-np.ravel(value_of(law.log_never()))[0]) - 1e-3, levels[-1])
        lives = np.exp(np.ravel(value_of(law.log_time(levels + last - levels[-1]))))
        lives = lives[np.isfinite(lives) & (lives > 0)]
        # Few fail before a threshold, or between two populations. Those ages are to be tried too.
        return np.union1d(lives, np.geomspace(lives[0] / 2, lives[-1], _AGES)[:-1])

    def _log_rates(self, values: Values, ages: Floats) -> Number:
        law = LifeFeature(**self.setting).law(values)
        widths = np.diff(ages, prepend=0.0)
        nodes = ages[:, None] - widths[:, None] * (1 - _ROOTS) / 2
        pieces = sum_nodes(exp(law.with_nodes().log_survival(np.log(nodes))), _WEIGHTS / 2) * widths
        lengths = lift(pieces).map(lambda term: np.cumsum(term, axis=-1))
        costs = self.planned_cost + (self.failure_cost - self.planned_cost) * exp(law.log_cdf(np.log(ages)))
        return log(costs) - log(lengths)

    def rates(self, ages: Floats) -> Band:
        return self.answer.band(Derived(lambda values: self._log_rates(values, ages), LOG), self.tails)

    def rate_without(self) -> float:
        return self.answer.band(self.failure_cost / MeanLife(**self.setting), self.tails).mean.item()

    def ratio(self, age: float) -> Quantity:
        ages = self.ages()
        ages = np.append(ages[ages < age], age)

        def log_ratio(values: Values) -> Number:
            log_rate = lift(self._log_rates(values, ages)).map(lambda term: term[..., -1:])
            return log_rate + MeanLife(**self.setting).of_values(values) - np.log(self.failure_cost)

        return Derived(log_ratio, LOG)

    def rests_on(self, age: float) -> list[Quantity]:
        return [Survival(age, **self.setting), MeanLife(**self.setting)]


class Overhaul(Policy):
    """A system is repaired when it fails, and made new at the age.

    A system that wears and is never overhauled costs more and more, without bound. So the saving is against an
    overhaul at the greatest age that the data cover.
    """

    @property
    def oldest(self) -> float:
        return oldest_known(self.answer.data)

    def ages(self) -> Floats:
        if ExpectedFailures(self.oldest).is_simulated(self.answer.model):
            return self.oldest * np.geomspace(0.01, 3, _SIMULATED_AGES)
        return self.oldest * np.geomspace(1e-4, 100, 2 * _AGES)

    def rates(self, ages: Floats) -> Band:
        failures = self.answer.band(ExpectedFailures(ages, **self.setting), self.tails)
        return Band(*((self.planned_cost + self.failure_cost * x) / ages for x in failures))

    def rate_without(self) -> float:
        return self.rates(np.array([self.oldest])).mean.item()

    def ratio(self, age: float) -> Quantity:
        early, late = (self.planned_cost + self.failure_cost * self.rests_on(x)[0] for x in (age, self.oldest))
        return early / late * (self.oldest / age)

    def rests_on(self, age: float) -> list[Quantity]:
        return [ExpectedFailures(age, **self.setting)]
