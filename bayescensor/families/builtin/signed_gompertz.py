"""The Gompertz family, with a shape of either sign."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayescensor.data.kinds import failed_rows
from bayescensor.data.lifetimes import Lifetimes
from bayescensor.families.base import Candidates, Family
from bayescensor.families.forms import HazardFamily
from bayescensor.families.parameters import Positive, Scaled
from bayescensor.families.rough_data import WeibullLine
from bayescensor.numerics.functions import capped_exp, exp, log, log1mexp, log1p, near_zero, value_of, where
from bayescensor.numerics.taylor import Number

_LOG_GROWTH = (0.0, 1 / 2, 1 / 24, 0.0, -1 / 2880, 0.0, 1 / 181440, 0.0, -1 / 9676800)  # log((exp(x) - 1) / x)
_LOG_OVER = tuple((-1) ** power / (power + 1) for power in range(12))  # log(1 + y) / y


class SignedGompertz(HazardFamily):
    """Hazard that grows exponentially with age; or, for shape < 0, dies away, so that some units never fail."""

    formula = "h(t) = rate exp(shape t), with shape of either sign"
    hazard_factor = "rate"

    def __init__(self, typical_time: float = 1.0) -> None:
        """Estimators move the shape times a typical time, which is of ordinary size in any unit."""
        spread = 10.0 ** round(np.log10(typical_time)) if 0 < typical_time < np.inf else 1.0
        self.parameters = (Scaled("shape", -1, spread), Positive("rate", time_power=-1))

    def for_data(self, data: Lifetimes) -> Family:
        times = data.upper[failed_rows(data)] if data.failures else data.lower
        return SignedGompertz(float(np.median(times)))

    def for_values(self, values: Mapping[str, Any]) -> Family:
        rate = values.get("rate")
        return SignedGompertz(1 / rate) if isinstance(rate, int | float) and rate > 0 else self

    def log_cumulative_hazard(self, t: Number, shape: Number, rate: Number) -> Number:
        def growth(x: Number) -> Number:
            size = where(value_of(x) > 0, x, -x)
            return where(value_of(x) > 0, x, 0.0) + log1mexp(-size) - log(size)

        return log(rate) + log(t) + near_zero(shape * t, 0.1, _LOG_GROWTH, growth)

    def log_hazard(self, t: Number, shape: Number, rate: Number) -> Number:
        return log(rate) + shape * t

    def log_never(self, shape: Number, rate: Number) -> Number:
        falls = value_of(shape) < 0
        return where(falls, rate / where(falls, shape, -1.0), -np.inf)

    def log_time(self, level: Number, shape: Number, rate: Number) -> Number:
        plain = level - log(rate)  # at shape 0
        y = shape * capped_exp(plain)
        reached = value_of(y) > -1
        return where(
            reached, plain + log(near_zero(where(reached, y, 0.0), 0.03, _LOG_OVER, lambda y: log1p(y) / y)), np.inf
        )

    def log_mean(self, shape: Number, rate: Number) -> Number:
        return where(value_of(shape) < 0, np.inf, super().log_mean(where(value_of(shape) < 0, 0.0, shape), rate))

    def rescaled(self, log_factor: Number, shape: Number, rate: Number) -> tuple[Number, ...]:
        return shape * exp(-log_factor), exp(log(rate) - log_factor)

    def candidates(self, line: WeibullLine) -> Candidates:
        # The slope on Weibull paper is x / (1 - exp(-x)) at x = shape t.
        shape = np.maximum(line.slope - 1 / line.slope, -2.0) * np.exp(-line.log_time) * np.array([1.0, 0.0])
        log_rate = line.level - self.log_cumulative_hazard(np.exp(line.log_time), shape, 1.0)
        return self.parameters[0].working(shape), log_rate
