"""A family's parameters."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from bayescensor.arguments import settle
from bayescensor.errors import InputError
from bayescensor.numerics.scales import LOG, PLAIN, Scale, bounded
from bayescensor.numerics.taylor import Number


@dataclass(frozen=True)
class Parameter:
    """A named parameter. Estimators move in its working scale, on which it is unbounded."""

    name: str
    time_power: int = 0
    """How it changes with the time unit: 1 for a scale (or a location of log time), -1 for a rate, else 0."""
    scale: ClassVar[Scale] = PLAIN
    """Its range, and the map to its working scale. Other code asks this, and assumes neither."""
    positive: ClassVar[bool] = False

    def natural(self, working: Number) -> Number:
        return self.scale.natural(working)

    def working(self, natural: Number) -> Number:
        return self.scale.unbounded(natural)

    def log_jacobian(self, working: Number) -> Number:
        """The log of d natural / d working."""
        return self.scale.log_slope(working)


class Positive(Parameter):
    """A parameter above 0."""

    scale = LOG
    positive = True


class Spread(Positive):
    """The standard deviation of effects that are not estimated one by one. Its estimate can be 0."""


@dataclass(frozen=True)
class Smooth(Positive):
    """One of a vector of positive parameters whose logs change little from each to the next."""

    position: int = 0
    """In the vector, whose elements are declared one after another."""


def follows(parameter: Parameter, other: Parameter) -> bool:
    """Whether it comes later in the same vector as the one declared before it."""
    return isinstance(parameter, Smooth) and isinstance(other, Smooth) and parameter.position > other.position


def is_flexible(parameters: Iterable[Parameter]) -> bool:
    """Whether a vector is among them, as in a spline."""
    return any(isinstance(parameter, Smooth) for parameter in parameters)


class Real(Parameter):
    """A parameter of either sign."""


@dataclass(frozen=True, init=False)
class Between(Parameter):
    """A parameter between two bounds. A `Beta` prior for it is stretched over that range.

    Examples
    --------
    >>> Between("tilt", -1, 1).scale.range
    (-1.0, 1.0)
    """

    lower: float = 0.0
    upper: float = 1.0

    def __init__(self, name: str, lower: float, upper: float) -> None:
        if not all(isinstance(x, int | float | np.number) for x in (lower, upper)) or not 0 < upper - lower < np.inf:
            raise InputError(f"{name} lies between {lower!r} and {upper!r}. Give two finite numbers, the lower first.")
        settle(self, name=name, time_power=0, lower=float(lower), upper=float(upper))

    @property
    def scale(self) -> Scale:  # type: ignore[override]
        return bounded(self.lower, self.upper)


@dataclass(frozen=True)
class Scaled(Real):
    """A parameter of either sign whose size depends on some unit. Times `spread`, it is of ordinary size."""

    spread: float = 1.0

    def natural(self, working: Number) -> Number:
        return working / self.spread

    def working(self, natural: Number) -> Number:
        return natural * self.spread

    def log_jacobian(self, working: Number) -> Number:
        return -np.log(self.spread)


def renamed(parameter: Parameter, name: str) -> Parameter:
    if isinstance(parameter, Between):
        return Between(name, parameter.lower, parameter.upper)
    return replace(parameter, name=name)


@dataclass(frozen=True)
class Limit:
    """As `parameter` goes to `end` (an end of its range), the family becomes another."""

    parameter: str
    end: float
    family: str
    mode: str | None = None
    """The failure mode whose family that is, if it is only one mode's."""
