"""Unbounded scales for numbers whose range is limited. Searches and normal approximations work on them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from bayescensor.numerics.functions import cloglog, exp, expm1, log, log1mexp, log1mexp_exp, softplus
from bayescensor.numerics.taylor import Number


@dataclass(frozen=True)
class Scale:
    """A one-to-one map from the whole line to a range."""

    name: str | None
    """Its name in this module; None for one that a function makes."""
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
    recipe: tuple[Any, ...] = ()
    """Where it has no name: that function, and its arguments."""

    @property
    def signed(self) -> bool:
        """Whether its numbers can be negative, and so have no log."""
        return self.range[0] < 0

    @property
    def endless(self) -> bool:
        """Whether its numbers can be infinite, so that they may have no mean."""
        return bool(np.isinf(self.range).any())

    def __reduce__(self) -> str | tuple[Any, ...]:
        """Scales are told apart by identity, so a copy or a pickle refers to the original."""
        return self.name or self.recipe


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

FAILED_BY = Scale(
    "FAILED_BY", lambda x: -expm1(-exp(x)), lambda p: cloglog(log(p)), log1mexp_exp, lambda x: x - exp(x), (0.0, 1.0)
)
"""The same for a probability of failure."""


@cache
def bounded(lower: float, upper: float) -> Scale:
    """For a number between two bounds: the logit of its share of the range."""
    log_width = np.log(upper - lower)

    def natural(x: Number) -> Number:
        above = exp(log_width - softplus(-x))
        return above + lower if lower else above  # left as an exponential, its log stays exact

    def unbounded(value: Number) -> Number:
        log_share = log(value - lower if lower else value) - log_width
        return log_share - log1mexp(log_share)

    def log_slope(x: Number) -> Number:
        return log_width - softplus(x) - softplus(-x)

    def log_of(x: Number) -> Number:
        return log(natural(x)) if lower else log_width - softplus(-x)

    return Scale(None, natural, unbounded, log_of, log_slope, (lower, upper), recipe=(bounded, (lower, upper)))


LOGIT = bounded(0.0, 1.0)


def affine(scale: Scale, intercept: float, slope: float) -> Scale:
    """For intercept + slope * x, where x is on this scale. Both have the same unbounded value."""
    if scale is LOG_LOG and (intercept, slope) == (1, -1):
        return FAILED_BY  # which keeps the digits of a tiny probability

    def natural(x: Number) -> Number:
        return intercept + slope * scale.natural(x)

    def unbounded(value: Number) -> Number:
        return scale.unbounded((value - intercept) / slope)

    def log_of(x: Number) -> Number:
        return np.log(slope) + scale.log(x) if slope > 0 and not intercept else log(natural(x))

    def log_slope(x: Number) -> Number:
        return np.log(abs(slope)) + scale.log_slope(x)

    first, last = (intercept + slope * end for end in scale.range)
    ends = (first, last) if slope > 0 else (last, first)
    recipe = (affine, (scale, intercept, slope))
    return Scale(None, natural, unbounded, log_of, log_slope, ends, scale.decreasing != (slope < 0), recipe)
