"""What one may want to estimate: a parameter, a feature of the law, or any function of the parameters."""

import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, ClassVar

import numpy as np

from bayescensor.arguments import as_list, by_name
from bayescensor.data.validation import mode_name
from bayescensor.errors import InputError, UnsuitableMethodError, unknown
from bayescensor.families.base import log_mean_of
from bayescensor.families.composite.by_mode import acting, log_incidence, mode_number
from bayescensor.families.law import Law, part_spans
from bayescensor.model.regression.conditions import Condition
from bayescensor.model.specification import Model, Working
from bayescensor.numerics.functions import log, log1mexp, value_of, where, with_nodes
from bayescensor.numerics.scales import LOG, LOG_LOG, LOGIT, PLAIN, Scale
from bayescensor.numerics.taylor import Floats, Number, lift
from bayescensor.quoting import joined


class Quantity:
    """A function of the parameters, computed on its own unbounded `scale`."""

    scale: Scale = LOG
    at: Condition | None = None
    title: ClassVar[str]
    of_units: ClassVar[bool] = False
    """Whether it is about the units of some one batch, where there are batches."""

    def __post_init__(self) -> None:
        for name in {"at", "use", "stress"} & set(vars(self)):
            object.__setattr__(self, name, by_name(getattr(self, name)))

    def linked(self, model: Model, working: Working) -> Number:
        """The quantity on its unbounded scale."""
        return self.of_law(self.law(model, working))

    def law(self, model: Model, working: Working) -> Law:
        """The law that it is a feature of."""
        return model.law(working, self.at)

    def of_law(self, law: Number) -> Number:
        raise TypeError(f"{self} is not a feature of one law.")

    def value(self, model: Model, working: Working) -> Number:
        return self.scale.natural(self.linked(model, working))

    @property
    def conditions(self) -> tuple[Condition, ...]:
        """The use conditions that it is taken at."""
        return (self.at or {},)

    @property
    def label(self) -> str:
        return self.title

    @property
    def setting(self) -> str:
        """What follows its label."""
        return f" at {describe_condition(self.at)}" if self.at else ""

    def __str__(self) -> str:
        return self.label + self.setting


@dataclass(frozen=True, kw_only=True)
class LifeFeature(Quantity):
    """A feature of the law at the condition `at`: with every failure mode, one `mode` alone, or `without` some."""

    at: Condition | None = field(default=None, hash=False)
    mode: Any = None
    without: Any = ()

    of_units = True

    def __post_init__(self) -> None:
        super().__post_init__()
        without = () if self.without is None else tuple(map(mode_name, as_list(self.without)))
        if self.mode is not None and without:
            raise InputError("A mode acting alone is already without the others. Give mode or without, not both.")
        vars(self).update(mode=None if self.mode is None else mode_name(self.mode), without=without)

    def law(self, model: Model, working: Working) -> Law:
        return acting(model.law(working, self.at), self.mode, self.without)

    @property
    def setting(self) -> str:
        modes = f" of mode {self.mode} alone" if self.mode else f" without mode {joined(self.without, 'or')}"
        return modes * bool(self.mode or self.without) + super().setting


def describe_condition(at: Condition) -> str:
    return ", ".join(
        f"{name} = {value:g}" if isinstance(value, Real) else f"{name} = {value}" for name, value in at.items()
    )


def _require(name: str, value: object, holds: Callable[[float], bool], remedy: str) -> None:
    if not isinstance(value, Real) or not holds(float(value)):
        raise InputError(f"{name} is {value!r}. {remedy}")


def _require_age(age: float) -> None:
    _require("The age", age, lambda a: 0 <= a < np.inf, "Give a finite age, 0 or more.")


def _given_age(age: float) -> str:
    return f" given age {age:g}" if age else ""


def _log_age(age: Number) -> Floats:
    """For a fleet an age is an array, in which some may be 0."""
    return np.log(np.maximum(age, 1e-300))


def _level_after(law: Law, age: Number, level: Number) -> Number:
    """log H, once the cumulative hazard has grown by exp(`level`) from what it is at this age."""
    return log(np.exp(level) - law.log_survival(_log_age(age))) if np.any(age) else level


@dataclass(frozen=True)
class Survival(LifeFeature):
    """The probability of surviving past time `t`; with `age`, for a unit that is still working at that age.

    Examples
    --------
    >>> print(Survival(5.0), "|", Survival(5.0, age=2.0))
    S(5) | S(5 | age 2)
    """

    t: float
    age: float = 0.0
    scale = LOG_LOG

    def __post_init__(self) -> None:
        super().__post_init__()
        _require("The time", self.t, lambda t: 0 <= t < np.inf, "Give a finite time, 0 or more.")
        _require("The age", self.age, lambda a: 0 <= a <= self.t, f"Give an age from 0 to the time, {self.t:g}.")

    def of_law(self, law: Number) -> Number:
        if np.all(self.t == self.age):
            return -np.inf
        level = law.log_cumulative_hazard(np.log(self.t))
        if not np.any(self.age):
            return level
        gap = law.log_cumulative_hazard(_log_age(self.age)) - level  # NaN if both lie before a threshold
        return where(np.isinf(value_of(level)), level, level + log1mexp(where(value_of(gap) > 0, 0.0, gap)))

    @property
    def label(self) -> str:
        return f"S({self.t:g} | age {self.age:g})" if self.age else f"S({self.t:g})"


@dataclass(frozen=True)
class Hazard(LifeFeature):
    """The hazard rate at time `t`.

    Examples
    --------
    >>> print(Hazard(5.0))
    h(5)
    """

    t: float

    def __post_init__(self) -> None:
        super().__post_init__()
        _require("The time", self.t, lambda t: 0 < t < np.inf, "Give a finite time above 0.")

    def of_law(self, law: Number) -> Number:
        return law.log_hazard(np.log(self.t))

    @property
    def label(self) -> str:
        return f"h({self.t:g})"


@dataclass(frozen=True)
class Quantile(LifeFeature):
    """The time by which a fraction `p` of the units has failed: a B-life.

    With `age`, it is a fraction of the units that are still working at that age. The time is still counted from new.

    Examples
    --------
    >>> print(Quantile(0.1))
    B10 life
    """

    p: float
    age: float = field(default=0.0, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        _require("The fraction", self.p, lambda p: 0 < p < 1, "Give a fraction between 0 and 1: 0.1 for the B10 life.")
        _require_age(self.age)

    def of_law(self, law: Number) -> Number:
        return law.log_time(_level_after(law, self.age, np.log(-np.log1p(-self.p))))

    @property
    def label(self) -> str:
        return f"B{100 * self.p:g} life" + _given_age(self.age)


@dataclass(frozen=True)
class MeanLife(LifeFeature):
    """The mean time to failure; with `age`, the mean age at failure of the units that are still working at that age.

    Examples
    --------
    >>> print(MeanLife(at={"voltage": 20}))
    mean life at voltage = 20
    """

    age: float = field(default=0.0, kw_only=True)
    title = "mean life"

    def __post_init__(self) -> None:
        super().__post_init__()
        _require_age(self.age)

    def of_law(self, law: Number) -> Number:
        if not np.any(self.age):
            return law.log_mean()
        nodes = law.with_nodes()
        log_mean = log_mean_of(lambda levels: nodes.log_time(_level_after(nodes, with_nodes(self.age), levels)))
        return where(np.isinf(value_of(law.log_mean())), np.inf, log_mean)

    @property
    def label(self) -> str:
        return self.title + _given_age(self.age)


@dataclass(frozen=True)
class Incidence(LifeFeature):
    """The share of units that has failed by one mode at time `t`, while the others act too."""

    t: float
    cause: str
    scale = LOGIT

    def __post_init__(self) -> None:
        super().__post_init__()
        _require("The time", self.t, lambda t: 0 <= t < np.inf, "Give a finite time, 0 or more.")

    def linked(self, model: Model, working: Working) -> Number:
        mode_number(model.family, self.cause)
        if mode_name(self.cause) in self.without:
            raise InputError(f"No unit fails by {self.cause} once that is designed out. Ask about another mode.")
        if not np.any(self.t):
            return -np.inf
        law, log_t = self.law(model, working), np.log(self.t)
        share = (
            log_incidence(law, mode_number(law.family, self.cause), log_t) if law.family.modes else law.log_cdf(log_t)
        )
        return share - log1mexp(where(value_of(share) < 0, share, -1e-16))

    @property
    def label(self) -> str:
        return f"F({self.t:g}, {self.cause})"


@dataclass(frozen=True)
class EverFails(LifeFeature):
    """The share of units that fail in the end."""

    scale = LOGIT
    title = "share that ever fails"

    def of_law(self, law: Number) -> Number:
        never = law.log_never()
        return where(np.isneginf(value_of(never)), np.inf, log1mexp(never) - never)


@dataclass(frozen=True)
class AccelerationFactor(Quantity):
    """How many times longer units live at the condition `use` than at `stress`."""

    use: Condition
    stress: Condition
    mode: str | None = None

    @property
    def conditions(self) -> tuple[Condition, ...]:
        return self.use, self.stress

    def linked(self, model: Model, working: Working) -> Number:
        if model.regression is None:
            raise InputError("An acceleration factor needs covariates. Fit with a formula.")
        if model.batches and model.batches.position(self.use) != model.batches.position(self.stress):
            raise InputError(f"An acceleration factor is within one batch. Leave {model.batches.column} out.")
        mode, regression = mode_number(model.family, self.mode) if self.mode else None, model.regression
        change = regression.row(self.use) - regression.row(self.stress)
        differing = [x for x in regression.predictors if change[x.columns].any()]
        own = model.family.names[part_spans(model.family)[mode]] if mode is not None else model.family.names
        if any(x.parameter in own or (x.mode is not None and not self.mode) for x in differing):
            instead = "Name a mode" if model.family.modes and not self.mode else "Compare their quantiles"
            raise UnsuitableMethodError(
                f"These conditions differ in more than the pace of time, so no one factor links them. {instead}."
            )
        use, stress = (acting(model.law(working, at), self.mode) for at in (self.use, self.stress))
        return stress.log_age(0.0) - use.log_age(0.0)

    @property
    def label(self) -> str:
        of_mode = f" of mode {self.mode}" * bool(self.mode)
        return f"acceleration{of_mode} at {describe_condition(self.stress)} from {describe_condition(self.use)}"


@dataclass(frozen=True)
class HazardRatio(Quantity):
    """The factor by which the hazard grows when a term grows by 1. `hazard_ratios` says where there is one."""

    term: str
    log_time: float
    terms: tuple[float, ...]
    """The time and the condition at which it is worked out."""
    mode: str | None = None

    conditions = ()

    def linked(self, model: Model, working: Working) -> Number:
        assert model.regression is not None
        names = np.array([name for design in model.regression.designs for name in design.names])
        before, after = np.array(self.terms), np.array(self.terms)
        after[: len(names)] += (names == self.term) / model.regression.spread
        first, second = (
            acting(model.law_for(working, x), self.mode).log_hazard(self.log_time) for x in (before, after)
        )
        return second - first

    @property
    def label(self) -> str:
        return f"hazard ratio of {self.term}" + f" for mode {self.mode}" * bool(self.mode)


@dataclass(frozen=True)
class ParameterValue(Quantity):
    """A parameter, as users see it."""

    name: str
    scale: Scale
    conditions = ()

    def linked(self, model: Model, working: Working) -> Number:
        return self.scale.unbounded(model.reported(working)[self.name])

    @property
    def label(self) -> str:
        return self.name


@dataclass(frozen=True)
class Linked(Quantity):
    """Another quantity, taken on its unbounded scale."""

    inner: Quantity
    scale = PLAIN

    def linked(self, model: Model, working: Working) -> Number:
        return self.inner.linked(model, working)

    @property
    def label(self) -> str:
        return f"log {self.inner}" if self.inner.scale is LOG else str(self.inner)


@dataclass(frozen=True)
class Function(Quantity):
    """A user's function, which takes parameters by name, or else one mapping that holds them all."""

    function: Callable[..., Number]
    scale = PLAIN
    conditions = ()

    def linked(self, model: Model, working: Working) -> Number:
        values = model.reported(working)
        if not any(lift(x).order for x in working):
            values = {name: value_of(x) for name, x in values.items()}
        arguments = inspect.signature(self.function).parameters
        try:
            if any(argument.kind is argument.VAR_KEYWORD for argument in arguments.values()):
                result = self.function(**values)
            elif len(arguments) == 1 and not arguments.keys() & values.keys():
                result = self.function(values)
            else:
                result = self.function(**{name: x for name, x in values.items() if name in arguments})
            return result * 1.0
        except (TypeError, KeyError, ValueError) as error:
            raise InputError(
                f"Cannot evaluate {self}: {error}. It takes parameters by name ({', '.join(values)}), and must be"
                " written with arithmetic and the exp, log and sqrt of NumPy or bayescensor.math."
            ) from error

    @property
    def label(self) -> str:
        name = getattr(self.function, "__name__", "<lambda>")
        return "function" if name == "<lambda>" else name


QuantityLike = str | Quantity | Callable[..., Number]


def as_quantity(model: Model, wanted: QuantityLike) -> Quantity:
    if isinstance(wanted, Quantity):
        return wanted
    if callable(wanted):
        return Function(wanted)
    for parameter in model.parameters:
        if parameter.name == wanted:
            return ParameterValue(parameter.name, parameter.scale)
    raise unknown("parameter", wanted, model.names)


def in_words(quantity: Quantity, unit: str | None = None) -> str:
    """A quantity as an engineer would say it, with any times in this unit.

    Examples
    --------
    >>> in_words(Survival(500.0), "hours"), in_words(Quantile(0.5))
    ('reliability at 500 hours', 'median life')
    """

    def time(t: float) -> str:
        return f"{t:,.10g} {unit}" if unit else f"{t:,.10g}"

    if isinstance(quantity, Survival):
        words = f"reliability at {time(quantity.t)}" + (f" given age {time(quantity.age)}" if quantity.age else "")
    elif isinstance(quantity, Incidence):
        words = f"share failed by mode {quantity.cause} at {time(quantity.t)}"
    elif isinstance(quantity, Hazard):
        words = f"hazard rate at {time(quantity.t)}"
    else:
        words = re.sub(r"^B50 life", "median life", quantity.label)
    return words + quantity.setting
