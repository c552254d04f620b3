"""Unbounded scales for numbers whose range is limited. Searches and normal approximations work on them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bayescensor.numerics.functions import exp, log
from bayescensor.numerics.taylor import Number


@dataclass(frozen=True)
class Scale:
    """A one-to-one map from the whole line to a range."""

    name: str
    """Its name in this module."""
    natural: Callable[[Number], Number]
    """From the line to the range."""
    unbounded: Callable[[Number], Number]
    """Its inverse."""
    log: Callable[[Number], Number]
    """The log of the natural value, without overflow on the way."""
    log_slope: Callable[[Number], Number]
    """The log of the size of the derivative of `natural`."""
    range: tuple[float, float]
    decreasing: bool = False

    def __reduce__(self) -> str:
        """Scales are told apart by identity, so a copy or a pickle refers to the original."""
        return self.name


def _same(x: Number) -> Number:
    return x


PLAIN = Scale("PLAIN", _same, _same, log, lambda x: 0.0, (-np.inf, np.inf))


LOG = Scale("LOG", exp, log, _same, _same, (0.0, np.inf))


LOG_LOG = Scale(
    "LOG_LOG",
    lambda x: exp(-exp(x)),
    lambda p: log(-log(p)),
    lambda x: -exp(x),
    lambda x: x - exp(x),
    (0.0, 1.0),
    decreasing=True,
)
"""For a survival probability: the log of its cumulative hazard."""
