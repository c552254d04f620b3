"""What a quantity is, and those that need no law: a parameter, or a function of the parameters."""

import inspect
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, ClassVar

import numpy as np

from bayescensor.arguments import as_list
from bayescensor.data.profiles import Schedule
from bayescensor.errors import InputError, unknown
from bayescensor.families.law import Law
from bayescensor.model.regression.conditions import Condition, Conditions
from bayescensor.model.specification import Model, Working
from bayescensor.model.values import Values
from bayescensor.numerics.functions import value_of
from bayescensor.numerics.newton import Indices
from bayescensor.numerics.scales import LOG, PLAIN, Scale
from bayescensor.numerics.taylor import Number, lift

_NODES = 80  # about as many as a rule has, where a quantity is an integral


class Quantity:
    """A function of the parameters, computed on its own unbounded `scale`.

    Its times, fractions and ages may be arrays, and its condition a frame. It then stands for as many quantities, its
    `elements`, and its values have a column for each.
    """

    scale: Scale = LOG
    at: Any = None
    title: ClassVar[str]
    of_units: ClassVar[bool] = False
    """Whether it is about the units of some one batch, where there are batches."""
    of_one_family: ClassVar[bool] = False
    """Whether it names the family's parameters, and so means nothing under another."""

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

    @property
    def setting(self) -> str:
        """What follows its label."""
        return f" at {describe_condition(self.at)}" if self.at else ""

    def __str__(self) -> str:
        if array_fields(self):
            return f"{element(self, 0)} and {size_of(self) - 1:,} more"
        return self.label + self.setting


def depends_on_batch(model: Model, quantity: Quantity) -> bool:
    return quantity.of_units and model.effect is not None


def require_answerable(model: Model, quantity: Quantity) -> None:
    """Refuse a condition or a mode that the model lacks, before any long work."""
    for condition in quantity.conditions:
        model.terms_at(condition)
    if quantity.of_units:
        quantity.law(Values(model, [0.0] * len(model.free)))


def array_fields(quantity: Quantity) -> dict[str, Any]:
    """By name, the fields that have a value for each element."""
    return {name: x for name, x in vars(quantity).items() if isinstance(x, np.ndarray | Conditions)}


def size_of(quantity: Quantity) -> int:
    return max((x.count if isinstance(x, Conditions) else len(x) for x in array_fields(quantity).values()), default=1)


def some_elements(quantity: Any, positions: Indices) -> Quantity:
    return replace(quantity, **{name: x.take(positions) for name, x in array_fields(quantity).items()})


def element(quantity: Any, position: int) -> Quantity:
    own = {
        name: (x.row(position) or None) if isinstance(x, Conditions) else x[position].item()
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


@dataclass(frozen=True)
class ParameterValue(Quantity):
    """A parameter, as users see it."""

    name: str
    scale: Scale
    conditions = ()
    of_one_family = True

    def of_values(self, values: Values) -> Number:
        return self.scale.unbounded(values.model.reported(values.working)[self.name])

    @property
    def label(self) -> str:
        return self.name


@dataclass(frozen=True)
class Linked(Quantity):
    """Another quantity, taken on its unbounded scale."""

    inner: Quantity
    scale = PLAIN

    def of_values(self, values: Values) -> Number:
        return self.inner.of_values(values)

    @property
    def label(self) -> str:
        return f"log {self.inner}" if self.inner.scale is LOG else str(self.inner)


@dataclass(frozen=True)
class Function(Quantity):
    """A user's function, which takes parameters by name, or else one mapping that holds them all."""

    function: Callable[..., Number]
    scale = PLAIN
    conditions = ()
    of_one_family = True

    def of_values(self, values: Values) -> Number:
        named = values.model.reported(values.working)
        if not any(lift(x).order for x in values.working):
            named = {name: value_of(x) for name, x in named.items()}
        arguments = inspect.signature(self.function).parameters
        try:
            if any(argument.kind is argument.VAR_KEYWORD for argument in arguments.values()):
                result = self.function(**named)
            elif len(arguments) == 1 and not arguments.keys() & named.keys():
                result = self.function(named)
            else:
                result = self.function(**{name: x for name, x in named.items() if name in arguments})
            return result * 1.0
        except (TypeError, KeyError, ValueError) as error:
            raise InputError(
                f"Cannot evaluate {self}: {error}. It takes parameters by name ({', '.join(named)}), and must be"
                " written with arithmetic and the exp, log and sqrt of NumPy or bayescensor.math."
            ) from error

    @property
    def label(self) -> str:
        name = getattr(self.function, "__name__", "<lambda>")
        return "function" if name == "<lambda>" else name


@dataclass(frozen=True, eq=False)
class Derived(Quantity):
    """One that only the package asks for, such as a plot's curve. `function` gives it on its unbounded scale."""

    function: Callable[[Values], Number]
    scale: Scale = PLAIN
    title = "a derived quantity"

    def of_values(self, values: Values) -> Number:
        return self.function(values)


QuantityLike = str | Quantity | Callable[..., Number]


def as_quantities(model: Model, wanted: QuantityLike | Iterable[QuantityLike]) -> list[Quantity]:
    """A user's quantities, with each that holds arrays replaced by its elements."""
    return [one for quantity in as_list(wanted) for one in elements(as_array_quantity(model, quantity))]


def as_quantity(model: Model, wanted: QuantityLike) -> Quantity:
    """The same, where there is room for only one."""
    quantity = as_array_quantity(model, wanted)
    if array_fields(quantity):
        raise InputError(f"One quantity is wanted here, and this is {quantity}. Give them one by one.")
    return quantity


def as_array_quantity(model: Model, wanted: Any) -> Quantity:
    """A user's quantity, which may hold arrays. A frame's columns that the model does not use are passed over."""
    if isinstance(wanted, Quantity):
        return replace(wanted, at=wanted.at.only(model.columns)) if isinstance(wanted.at, Conditions) else wanted  # type: ignore[type-var]
    if callable(wanted):
        return Function(wanted)
    for parameter in model.parameters:
        if parameter.name == wanted:
            return ParameterValue(parameter.name, parameter.scale)
    raise unknown("parameter", wanted, model.names)
