"""Three ways of stating a family that keep both tails accurate."""

from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from bayescensor.families.base import Candidates, Family
from bayescensor.families.rough_data import WeibullLine
from bayescensor.numerics.functions import capped_exp, log, log1mexp_exp, other_tail
from bayescensor.numerics.taylor import Number


class HazardFamily(Family):
    """A family given by `log_cumulative_hazard` and `log_hazard`."""

    searches = 1

    def log_survival(self, t: Number, *parameters: Number) -> Number:
        return -capped_exp(self.log_cumulative_hazard(t, *parameters))

    def log_cdf(self, t: Number, *parameters: Number) -> Number:
        return log1mexp_exp(self.log_cumulative_hazard(t, *parameters))


class ReversedFamily(Family):
    """A family given by `log_reversed_hazard_sum`, which is log(-log F), and `log_density`."""

    searches = 1
    log_reversed_hazard_sum: Any

    def log_cdf(self, t: Number, *parameters: Number) -> Number:
        return -capped_exp(self.log_reversed_hazard_sum(t, *parameters))

    def log_survival(self, t: Number, *parameters: Number) -> Number:
        return log1mexp_exp(self.log_reversed_hazard_sum(t, *parameters))

    def log_cumulative_hazard(self, t: Number, *parameters: Number) -> Number:
        return other_tail(self.log_reversed_hazard_sum(t, *parameters))


class Exponentiated(ReversedFamily):
    """F = G^power, where G is the CDF of `base`. By default the power is the last parameter."""

    base: ClassVar[HazardFamily]

    def split(self, *parameters: Number) -> tuple[Number, ...]:
        """The power, then the parameters of the base."""
        return parameters[-1], *parameters[:-1]

    def log_reversed_hazard_sum(self, t: Number, *parameters: Number) -> Number:
        power, *inner = self.split(*parameters)
        return log(power) + other_tail(self.base.log_cumulative_hazard(t, *inner))

    def log_density(self, t: Number, *parameters: Number) -> Number:
        power, *inner = self.split(*parameters)
        level = self.base.log_cumulative_hazard(t, *inner)
        return log(power) + (power - 1) * log1mexp_exp(level) + self.base.log_hazard(t, *inner) - capped_exp(level)

    def log_time(self, level: Number, *parameters: Number) -> Number:
        power, *inner = self.split(*parameters)
        return self.base.log_time(other_tail(other_tail(level) - log(power)), *inner)

    def base_line(self, line: WeibullLine, log_power: Number) -> WeibullLine:
        """The line that G follows if F follows `line`."""
        mirrored = line.mirrored()
        return replace(mirrored, level=mirrored.level - log_power).mirrored()

    def candidates(self, line: WeibullLine) -> Candidates:
        # Such likelihoods can peak at a small power, at a large one, or at either end.
        log_power = np.array([0.0, -4.0, -2.0, -1.0, 1.0, 2.5, 5.0])
        return [*self.base.candidates(self.base_line(line, log_power)), log_power]


LOG_POWERS = np.sinh(np.arange(-2.25, 6.5, 0.25))
"""A grid for the log of a power or a shape, from 0.01 to beyond 1e100."""
