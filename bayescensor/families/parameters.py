"""A family's parameters, and the line through the data from which it guesses them."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from bayescensor.numerics.functions import other_tail
from bayescensor.numerics.scales import LOG, PLAIN, Scale
from bayescensor.numerics.taylor import Floats, Number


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


class Real(Parameter):
    """A parameter of either sign."""


@dataclass(frozen=True)
class Limit:
    """As `parameter` goes to `end` (0 or infinity), the family becomes another."""

    parameter: str
    end: float
    family: str


@dataclass(frozen=True)
class WeibullLine:
    """A straight line through the data on Weibull paper. Each field has shape (replicates, 1)."""

    log_time: Floats
    """The log of a typical failure time."""
    level: Floats
    """The log of the cumulative hazard there."""
    slope: Floats

    def mirrored(self) -> "WeibullLine":
        """The same line, as log(-log F) and minus its slope. Mirroring twice gives the line back."""
        level = other_tail(self.level)
        steepness = np.exp(self.level - np.exp(self.level) - level + np.exp(level))
        return replace(self, level=level, slope=self.slope * steepness)
