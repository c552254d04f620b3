"""Features of a lifetime law: reliability, hazard, lives and their means."""

from dataclasses import dataclass, field
from functools import reduce
from typing import Any

import numpy as np

from bayescensor.data.validation import mode_name
from bayescensor.errors import InputError, UnsuitableMethodError
from bayescensor.families.base import log_mean_of
from bayescensor.families.composite.by_mode import log_incidence, mode_number
from bayescensor.families.composite.shifted import Shifted
from bayescensor.families.law import Law
from bayescensor.families.pooled import PooledLaw
from bayescensor.model.quantities.base import Quantity, Time, size_of
from bayescensor.model.quantities.feature import LifeFeature, require_that
from bayescensor.model.quantities.many_ages import at_many_ages, can_interpolate
from bayescensor.model.specification import Model
from bayescensor.model.values import Values
from bayescensor.numerics import rules
from bayescensor.numerics.functions import exp, log, log1mexp, log_add, sum_nodes, value_of, where, with_nodes
from bayescensor.numerics.scales import LOG_LOG, LOGIT, PLAIN, Scale, bounded
from bayescensor.numerics.taylor import Floats, Number, lift

_NO_WEIGHT = 18.0  # minus the log weight of a node, so far in a tail that a formula may fail there


def _require_from_0(name: str, value: Any) -> None:
    require_that(f"The {name}", value, lambda x: (x >= 0) & (x < np.inf), f"Give a finite {name}, 0 or more.")


def _require_time_above_0(t: Any) -> None:
    require_that("The time", t, lambda x: (x > 0) & (x < np.inf), "Give a finite time above 0.")


def _given_age(age: float) -> str:
    return f" given age {age:g}" if age else ""


def _log_age(age: Number) -> Floats:
    """For a fleet an age is an array, in which some may be 0."""
    return np.log(np.maximum(age, 1e-300))


def _logit(log_share: Number) -> Number:
    return log_share - log1mexp(where(value_of(log_share) < 0, log_share, -1e-16))


def _level_after(law: Law, age: Number, level: Number) -> Number:
    """log H, once the cumulative hazard has grown by exp(`level`) from what it is at this age."""
    return log(np.exp(level) - law.log_survival(_log_age(age))) if np.any(age) else level


def _log_mean_age(law: Law, age: Any) -> Number:
    """Of failure, among the units that are still working at this age."""
    if not np.any(age):
        return law.log_mean()
    if isinstance(law, PooledLaw):
        log_age = _log_age(age)
        log_sum = law.log_average(lambda own: own.log_survival(log_age) + _log_mean_age(own, age))
        log_mean = log_sum - law.log_survival(log_age)
    elif populations := law.populations():  # each in its share of the units that are still working
        log_age = _log_age(age)
        terms = (share + own.log_survival(log_age) + _log_mean_age(own, age) for share, own in populations)
        log_mean = reduce(log_add, terms) - law.log_survival(log_age)
    else:
        nodes = law.with_nodes()
        log_mean = log_mean_of(lambda x: nodes.log_time(_level_after(nodes, with_nodes(age), x)), law.rule_step)
    return where(np.isinf(value_of(law.log_mean())), np.inf, log_mean)


@dataclass(frozen=True)
class Survival(LifeFeature):
    """The probability of surviving past time `t`; with `age`, for a unit that is still working at that age.

    Examples
    --------
    >>> print(Survival(5.0), "|", Survival(5.0, age=2.0))
    S(5) | S(5 | age 2)
    """

    t: Any
    age: Any = 0.0
    scale = LOG_LOG

    def __post_init__(self) -> None:
        super().__post_init__()
        _require_from_0("time", self.t)
        remedy = "Give an age from 0 to the time" + ("." if np.ndim(self.t) else f", {self.t:g}.")
        require_that("The age", self.age, lambda age: (age >= 0) & (age <= self.t), remedy)

    def of_law(self, law: Number) -> Number:
        if np.all(self.t == self.age):
            return -np.inf
        level = law.log_cumulative_hazard(_log_age(self.t))
        if np.any(self.age):
            gap = law.log_cumulative_hazard(_log_age(self.age)) - level  # NaN if both lie before a threshold
            level = where(np.isinf(value_of(level)), level, level + log1mexp(where(value_of(gap) > 0, 0.0, gap)))
        return where(self.t == self.age, -np.inf, level) if np.any(self.t == self.age) else level

    def effort(self, model: Model) -> int:
        return size_of(self)

    @property
    def label(self) -> str:
        return f"S({self.t:g} | age {self.age:g})" if self.age else f"S({self.t:g})"

    def words(self, time: Time) -> str:
        return f"reliability at {time(self.t)}" + (f" given age {time(self.age)}" if self.age else "")


@dataclass(frozen=True)
class Hazard(LifeFeature):
    """The hazard rate at time `t`.

    Examples
    --------
    >>> print(Hazard(5.0))
    h(5)
    """

    t: Any

    def __post_init__(self) -> None:
        super().__post_init__()
        _require_time_above_0(self.t)

    def of_law(self, law: Number) -> Number:
        return law.log_hazard(np.log(self.t))

    def effort(self, model: Model) -> int:
        return size_of(self)

    @property
    def label(self) -> str:
        return f"h({self.t:g})"

    def words(self, time: Time) -> str:
        return f"hazard rate at {time(self.t)}"


@dataclass(frozen=True)
class Quantile(LifeFeature):
    """The time by which a fraction `p` of the units has failed: a B-life.

    With `age`, it is a fraction of the units that are still working at that age. The time is still counted from new.

    Examples
    --------
    >>> print(Quantile(0.1))
    B10 life
    """

    p: Any
    age: Any = field(default=0.0, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        remedy = "Give a fraction between 0 and 1: 0.1 for the B10 life."
        require_that("The fraction", self.p, lambda p: (p > 0) & (p < 1), remedy)
        _require_from_0("age", self.age)

    def of_law(self, law: Number) -> Number:
        return self._log_life(law, self.age) if np.ndim(self.p) else at_many_ages(self._log_life, law, self.age)

    def _log_life(self, law: Law, age: Any) -> Number:
        return law.log_time(_level_after(law, age, np.log(-np.log1p(-self.p))))

    def effort(self, model: Model) -> int:
        return size_of(self)

    @property
    def label(self) -> str:
        return f"B{100 * self.p:g} life" + _given_age(self.age)

    def words(self, time: Time) -> str:
        return "median life" + _given_age(self.age) if self.p == 0.5 else self.label


@dataclass(frozen=True)
class MeanLife(LifeFeature):
    """The mean time to failure; with `age`, the mean age at failure of the units that are still working at that age.

    Examples
    --------
    >>> print(MeanLife(at={"voltage": 20}))
    mean life at voltage = 20
    """

    age: Any = field(default=0.0, kw_only=True)
    title = "mean life"

    def __post_init__(self) -> None:
        super().__post_init__()
        _require_from_0("age", self.age)

    def of_law(self, law: Number) -> Number:
        return at_many_ages(_log_mean_age, law, self.age)

    def effort(self, model: Model) -> int:
        return size_of(self) if can_interpolate(model, self.age) else super().effort(model)

    @property
    def label(self) -> str:
        return self.title + _given_age(self.age)


@dataclass(frozen=True)
class ResidualLife(MeanLife):
    """The mean residual life: how much longer a unit that is still working at `age` lasts, on average.

    Examples
    --------
    >>> print(ResidualLife(5.0))
    mean residual life at 5
    """

    age: Any = field(kw_only=False)

    def of_law(self, law: Number) -> Number:
        log_mean = super().of_law(law)
        finite = np.isfinite(value_of(log_mean))
        return log_mean + log1mexp(where(finite, _log_age(self.age) - log_mean, -1.0))

    @property
    def label(self) -> str:
        return f"mean residual life at {self.age:g}"


@dataclass(frozen=True)
class RestrictedMean(LifeFeature):
    """The mean life up to time `t`, E[min(T, t)]. It exists under any tail, and needs no extrapolation past `t`.

    Examples
    --------
    >>> print(RestrictedMean(5.0))
    restricted mean life to 5
    """

    t: Any
    is_bounded_integral = True

    def __post_init__(self) -> None:
        super().__post_init__()
        _require_time_above_0(self.t)

    def of_law(self, law: Number) -> Number:
        return _logit(law.log_average(self._log_share_lived))

    def _log_share_lived(self, law: Law) -> Number:
        log_v, _, weights = rules.tanh_sinh()
        log_t = np.log(self.t)
        share = exp(law.log_survival(log_t))  # of t: from the survivors, and then from the failures
        for log_times, log_mass in law.lifetimes_within(None, np.array(log_t), log_v):
            terms = log_times + log_mass - with_nodes(log_t)
            share = share + sum_nodes(exp(where(value_of(terms) > -700, terms, -700.0)), weights)
        return log(share)

    @property
    def scale(self) -> Scale:  # type: ignore[override]
        return bounded.__wrapped__(0.0, self.t) if np.ndim(self.t) else bounded(0.0, float(self.t))  # uncached

    @property
    def label(self) -> str:
        return f"restricted mean life to {self.t:g}"


@dataclass(frozen=True)
class ShannonEntropy(LifeFeature):
    """The differential entropy, -E[log f(T)], in nats. It can be negative, and depends on the time unit.

    Examples
    --------
    >>> print(ShannonEntropy())
    Shannon entropy
    """

    scale = PLAIN
    title = "Shannon entropy"

    def of_law(self, law: Number) -> Number:
        if law.some_never_fail:
            raise UnsuitableMethodError(
                f"Under {law.family.name} some units never fail, so life has no density and no entropy.",
                remedy="Ask for a restricted mean, or fit a family under which all fail.",
            )
        if isinstance(law.family, Shifted) and not isinstance(law, PooledLaw):
            law = law.part(0)  # a threshold changes nothing, but loses digits
        levels, log_weights = rules.log_exponential(min(law.rule_step, 0.02 if law.family.parts else 0.1))
        total = 0.0
        for log_share, own in law.populations() or [(0.0, law)]:
            logs = law.with_nodes().log_density(own.with_nodes().log_time(levels))
            lost = ~np.isfinite(sum(lift(logs).terms.values(), value_of(logs))) & (log_weights < -_NO_WEIGHT)
            total = total - exp(log_share) * sum_nodes(where(lost, 0.0, logs), np.exp(log_weights))
        return total


@dataclass(frozen=True)
class Incidence(LifeFeature):
    """The share of units that has failed by one mode at time `t`, while the others act too."""

    t: Any
    cause: str
    is_bounded_integral = True
    scale = LOGIT

    def __post_init__(self) -> None:
        super().__post_init__()
        _require_from_0("time", self.t)

    def of_values(self, values: Values) -> Number:
        mode_number(values.model.family, self.cause)
        if mode_name(self.cause) in self.without or self.mode not in (None, mode_name(self.cause)):
            raise InputError(f"No unit fails by {self.cause} once that is designed out. Ask about another mode.")
        if not np.any(self.t):
            return -np.inf
        law = self.law(values)
        if not law.family.modes:
            return _logit(law.log_cdf(_log_age(self.t)))
        mode = mode_number(law.family, self.cause)
        return _logit(law.log_average(lambda own: log_incidence(own, mode, _log_age(self.t))))

    @property
    def label(self) -> str:
        return f"F({self.t:g}, {self.cause})"

    def words(self, time: Time) -> str:
        return f"share failed by mode {self.cause} at {time(self.t)}"


@dataclass(frozen=True)
class EverFails(LifeFeature):
    """The share of units that fail in the end."""

    scale = LOGIT
    title = "share that ever fails"

    def of_law(self, law: Number) -> Number:
        never = law.log_never()
        return where(np.isneginf(value_of(never)), np.inf, log1mexp(never) - never)


def in_words(quantity: Quantity, unit: str | None = None) -> str:
    """A quantity as an engineer would say it, with any times in this unit.

    Examples
    --------
    >>> in_words(Survival(500.0), "hours"), in_words(Quantile(0.5))
    ('reliability at 500 hours', 'median life')
    """

    def time(t: float) -> str:
        return f"{t:,.10g} {unit}" if unit else f"{t:,.10g}"

    return quantity.words(time) + quantity.setting
