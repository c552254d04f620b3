"""What a quantity is, and those that need no law: a parameter, or a function of the parameters."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import ClassVar

from bayescensor.arguments import by_name
from bayescensor.errors import InputError, unknown
from bayescensor.families.law import Law
from bayescensor.model.regression.conditions import Condition
from bayescensor.model.specification import Model, Working
from bayescensor.numerics.functions import value_of
from bayescensor.numerics.scales import LOG, PLAIN, Scale
from bayescensor.numerics.taylor import Number, lift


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


def describe_condition(at: Condition) -> str:
    return ", ".join(
        f"{name} = {value:g}" if isinstance(value, Real) else f"{name} = {value}" for name, value in at.items()
    )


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
