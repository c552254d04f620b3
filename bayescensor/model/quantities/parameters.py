"""Quantities that need no law: a parameter, or a function of the parameters. And what a user may give as a quantity."""

import inspect
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from bayescensor.arguments import as_list
from bayescensor.errors import InputError, unknown
from bayescensor.model.quantities.base import Quantity, array_fields, arrays_in, elements, with_arrays
from bayescensor.model.regression.conditions import Conditions
from bayescensor.model.specification import Model
from bayescensor.model.values import Values
from bayescensor.numerics.functions import value_of
from bayescensor.numerics.scales import LOG, PLAIN, Scale
from bayescensor.numerics.taylor import Number, lift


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
        has_frame = any(isinstance(x, Conditions) for x in arrays_in(wanted))
        return (
            with_arrays(wanted, lambda x: x.only(model.columns) if isinstance(x, Conditions) else x)
            if has_frame
            else wanted
        )
    if callable(wanted):
        return Function(wanted)
    for parameter in model.parameters:
        if parameter.name == wanted:
            return ParameterValue(parameter.name, parameter.scale)
    raise unknown("parameter", wanted, model.names)
