"""What a quantity is, how it holds arrays, and its arithmetic."""

import operator
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from typing import Any, ClassVar

import numpy as np

from bayescensor.data.profiles import Schedule
from bayescensor.errors import InputError, NoEstimateError
from bayescensor.families.law import Law
from bayescensor.model.pooling import averages_batches
from bayescensor.model.regression.conditions import Condition, Conditions
from bayescensor.model.specification import Model, Working
from bayescensor.model.values import Values
from bayescensor.numerics.functions import log_add
from bayescensor.numerics.newton import Indices
from bayescensor.numerics.scales import LOG, PLAIN, Scale, affine
from bayescensor.numerics.taylor import Number

_NODES = 80  # about as many as a rule has, where a quantity is an integral
_NATURAL = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
SYMBOLS = tuple(_NATURAL)
_OF_LOGS = {"+": log_add, "*": operator.add, "/": operator.sub}
Time = Callable[[float], str]
"""Writes a time, with any unit."""


def _operator(symbol: str, reflected: bool = False) -> Callable[[Any, Any], Any]:
    def apply(quantity: Any, other: Any) -> Any:
        return combined(other, symbol, quantity) if reflected else combined(quantity, symbol, other)

    return apply


class Quantity:
    """A function of the parameters, computed on its own unbounded `scale`.

    Its times, fractions and ages may be arrays, and its condition a frame. It then stands for as many quantities, its
    `elements`, and its values have a column for each. Quantities take + - * / with each other and with numbers.
    """

    scale: Scale = LOG
    at: Any = None
    over: Any = None
    title: ClassVar[str]
    of_units: bool = False
    """Whether it is about the units of some one batch, where there are batches."""
    of_one_family: bool = False
    """Whether it names the family's parameters, and so means nothing under another."""
    undefined: ClassVar[str | None] = None
    """Where it can have no value: why."""

    __add__, __sub__, __mul__, __truediv__ = map(_operator, "+-*/")
    __radd__, __rsub__, __rmul__, __rtruediv__ = (_operator(symbol, reflected=True) for symbol in "+-*/")
    __array_ufunc__ = None  # so that a NumPy number on the left leaves the work to these

    def __neg__(self) -> "Quantity":
        return -1 * self

    @property
    def operands(self) -> tuple["Quantity", ...]:
        """The plain quantities that it is made of."""
        return (self,)

    def of_values(self, values: Values) -> Number:
        """The quantity on its unbounded scale."""
        return self.of_law(self.law(values))

    def linked(self, model: Model, working: Working) -> Number:
        """The same in a typical batch, as release 0.1 spelt it."""
        return self.of_values(Values(model, working))

    def value(self, model: Model, working: Working) -> Number:
        """That on its natural scale."""
        return self.scale.natural(self.linked(model, working))

    def law(self, values: Values) -> Law:
        """The law that it is a feature of."""
        return values.law(self.at)

    def of_law(self, law: Number) -> Number:
        raise TypeError(f"{self} is not a feature of one law.")

    def effort(self, model: Model) -> int:
        """About how many numbers are held at once, to work it out at one point."""
        return _NODES * size_of(self)

    def is_simulated(self, model: Model) -> bool:
        """Whether it costs so much at one point that it is worked out at few, and interpolated."""
        return False

    @property
    def conditions(self) -> tuple[Condition, ...]:
        """The constant conditions that it is taken at, or passes through."""
        return tuple(self.at.conditions) if isinstance(self.at, Schedule) else (self.at or {},)

    @property
    def label(self) -> str:
        return self.title

    def words(self, time: Time) -> str:
        """Its label, as an engineer would say it."""
        return self.label

    @property
    def setting(self) -> str:
        """What follows its label."""
        at = f" at {describe_condition(self.at)}" if self.at else ""
        return f"{at} over {self.over}" if self.over else at

    def __str__(self) -> str:
        if array_fields(self):
            return f"{element(self, 0)} and {size_of(self) - 1:,} more"
        return self.label + self.setting


def depends_on_batch(model: Model, quantity: Quantity) -> bool:
    """Whether it is about one batch, be that a new one."""
    of_units = (x for x in quantity.operands if x.of_units)
    return model.effect is not None and any(not (x.over and averages_batches(model, x.at)) for x in of_units)


def require_answerable(model: Model, quantity: Quantity) -> None:
    """Refuse a condition or a mode that the model lacks, before any long work."""
    for operand in quantity.operands:
        for condition in () if operand.over else operand.conditions:
            model.terms_at(condition)
        if operand.of_units:
            operand.law(Values(model, [0.0] * len(model.free)))


def no_value(quantity: Quantity, where: str) -> NoEstimateError:
    return NoEstimateError(
        f"{quantity} has no value {where}, because {quantity.undefined}.",
        remedy="Compare an earlier quantile, a reliability or a restricted mean.",
    )


def array_fields(quantity: Quantity) -> dict[str, Any]:
    """By name, the fields that have a value for each element."""
    return {
        name: x
        for name, x in vars(quantity).items()
        if isinstance(x, np.ndarray | Conditions) or (isinstance(x, Quantity) and array_fields(x))
    }


def arrays_in(quantity: Quantity) -> list[Any]:
    """Those fields' arrays and frames, with those of the quantities inside it."""
    return [
        x for own in array_fields(quantity).values() for x in (arrays_in(own) if isinstance(own, Quantity) else [own])
    ]


def size_of(quantity: Quantity) -> int:
    return max((x.count if isinstance(x, Conditions) else len(x) for x in arrays_in(quantity)), default=1)


def some_elements(quantity: Any, positions: Indices) -> Quantity:
    return with_arrays(quantity, lambda x: x.take(positions))


def element(quantity: Any, position: int) -> Quantity:
    return with_arrays(
        quantity, lambda x: (x.row(position) or None) if isinstance(x, Conditions) else x[position].item()
    )


def with_arrays(quantity: Any, change: Callable[[Any], Any]) -> Quantity:
    own = {
        name: with_arrays(x, change) if isinstance(x, Quantity) else change(x)
        for name, x in array_fields(quantity).items()
    }
    return replace(quantity, **own) if own else quantity


def elements(quantity: Quantity) -> list[Quantity]:
    return [element(quantity, position) for position in range(size_of(quantity))]


def describe_condition(at: Condition | Schedule) -> str:
    if isinstance(at, Schedule):
        return str(at)
    return ", ".join(
        f"{name} = {value:g}" if isinstance(value, Real) else f"{name} = {value}" for name, value in at.items()
    )


Operand = Quantity | float


def combined(left: Any, symbol: str, right: Any) -> Any:
    """What an operator returns."""
    if not all(isinstance(x, Quantity | Real) for x in (left, right)):
        return NotImplemented
    left, right = (x if isinstance(x, Quantity) else float(x) for x in (left, right))
    return Arithmetic(left, symbol, right)


@dataclass(frozen=True)
class Arithmetic(Quantity):
    """Two quantities, or one and a number. Both are taken at the same values of the parameters.

    A quantity that is only moved or stretched by a number keeps its interval, moved or stretched alike. Otherwise the
    interval is on the log scale where the result must be positive, as a ratio of lives is.
    """

    left: Operand
    symbol: str
    right: Operand
    undefined = "both are infinite, or both are 0"

    def __post_init__(self) -> None:
        for x in self._sides:
            if not isinstance(x, Quantity) and not (np.isfinite(x) and (x or self.symbol in "+-")):
                raise InputError(f"A quantity is combined with {x:g} here. Give a finite number, and no factor of 0.")
        if len({size_of(x) for x in self.operands if array_fields(x)}) > 1:
            raise InputError("These quantities hold arrays of different lengths. Give each as many values.")

    @property
    def _sides(self) -> tuple[Operand, Operand]:
        return self.left, self.right

    @property
    def operands(self) -> tuple[Quantity, ...]:
        return tuple(x for side in self._sides if isinstance(side, Quantity) for x in side.operands)

    @property
    def conditions(self) -> tuple[Condition, ...]:
        return tuple(at for x in self.operands for at in x.conditions)

    @property
    def of_units(self) -> bool:  # type: ignore[override]
        return any(x.of_units for x in self.operands)

    @property
    def of_one_family(self) -> bool:  # type: ignore[override]
        return any(x.of_one_family for x in self.operands)

    def effort(self, model: Model) -> int:
        return max(x.effort(model) for x in self.operands)

    def is_simulated(self, model: Model) -> bool:
        return any(x.is_simulated(model) for x in self.operands)

    def _line(self) -> tuple[Quantity, float, float] | None:
        """Where it is a straight-line function of one quantity: that, the intercept and the slope."""
        left, right = self.left, self.right
        if isinstance(left, Quantity) and not isinstance(right, Quantity):
            if self.symbol in "+-":
                return left, _NATURAL[self.symbol](0.0, right), 1.0
            return left, 0.0, _NATURAL[self.symbol](1.0, right)
        if isinstance(right, Quantity) and not isinstance(left, Quantity) and self.symbol != "/":
            return (right, 0.0, left) if self.symbol == "*" else (right, left, _NATURAL[self.symbol](0.0, 1.0))
        return None

    @cached_property
    def scale(self) -> Scale:  # type: ignore[override]
        if line := self._line():
            inner, intercept, slope = line
            return affine(inner.scale, intercept, slope)
        signed = any(x.scale.signed if isinstance(x, Quantity) else x < 0 for x in self._sides)
        return PLAIN if signed or self.symbol == "-" else LOG

    @np.errstate(all="ignore")
    def of_values(self, values: Values) -> Number:
        if line := self._line():
            return line[0].of_values(values)
        if self.scale is LOG:
            logs = (x.scale.log(x.of_values(values)) if isinstance(x, Quantity) else np.log(x) for x in self._sides)
            return _OF_LOGS[self.symbol](*logs)
        own = (x.scale.natural(x.of_values(values)) if isinstance(x, Quantity) else x for x in self._sides)
        return _NATURAL[self.symbol](*own)

    def words(self, time: Time) -> str:
        return self._written(lambda x: x.words(time))

    @property
    def label(self) -> str:
        return self._written(lambda x: x.label)

    def _written(self, name: Callable[[Quantity], str]) -> str:
        def side(x: Operand) -> str:
            if not isinstance(x, Quantity):
                return f"{x:.10g}"
            return f"({name(x)}{x.setting})" if x.setting or isinstance(x, Arithmetic) else name(x)

        return f"{side(self.left)} {self.symbol} {side(self.right)}"
