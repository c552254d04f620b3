"""The Gompertz family."""

import numpy as np

from bayescensor.families.base import Candidates, log_factor
from bayescensor.families.forms import HazardFamily
from bayescensor.families.parameters import Limit, Positive
from bayescensor.families.rough_data import WeibullLine
from bayescensor.numerics.functions import (
    capped_exp,
    log,
    log_expm1_exp,
    log_softplus,
)
from bayescensor.numerics.taylor import Number


class Gompertz(HazardFamily):
    """Hazard that grows exponentially with age."""

    parameters = (Positive("shape", time_power=-1), Positive("rate", time_power=-1))
    formula = "h(t) = rate exp(shape t)"
    hazard_factor = "rate"
    limits = (Limit("shape", 0, "exponential"),)

    def log_cumulative_hazard(self, t: Number, shape: Number, rate: Number) -> Number:
        return log(rate) - log(shape) + log_expm1_exp(log(shape) + log(t))

    def log_hazard(self, t: Number, shape: Number, rate: Number) -> Number:
        return log(rate) + capped_exp(log(shape) + log(t))

    def log_time(self, level: Number, shape: Number, rate: Number) -> Number:
        return log_softplus(level + log(shape) - log(rate)) - log(shape)

    def candidates(self, line: WeibullLine) -> Candidates:
        # The slope on Weibull paper is x / (1 - exp(-x)) at x = shape t.
        log_shape = np.log(np.maximum(line.slope - 1 / line.slope, 0.1)) - line.log_time
        return log_shape, log_factor(self.log_cumulative_hazard, line, log_shape, 0.0)
