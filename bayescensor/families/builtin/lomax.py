"""The Lomax family."""

import numpy as np

from bayescensor.families.base import Candidates, log_factor
from bayescensor.families.forms import HazardFamily
from bayescensor.families.parameters import Limit, Positive
from bayescensor.families.rough_data import WeibullLine
from bayescensor.numerics.functions import (
    log,
    log_expm1_exp,
    log_softplus,
    softplus,
)
from bayescensor.numerics.taylor import Number


class Lomax(HazardFamily):
    """The Pareto law shifted to start at 0: a falling hazard and a power tail."""

    parameters = (Positive("shape"), Positive("scale", time_power=1))
    formula = "S(t) = (1 + t/scale)^-shape"
    hazard_factor = "shape"
    limits = (Limit("shape", np.inf, "exponential"),)
    searches = 4

    def log_cumulative_hazard(self, t: Number, shape: Number, scale: Number) -> Number:
        return log(shape) + log_softplus(log(t) - log(scale))

    def log_hazard(self, t: Number, shape: Number, scale: Number) -> Number:
        return log(shape) - log(scale) - softplus(log(t) - log(scale))

    def log_time(self, level: Number, shape: Number, scale: Number) -> Number:
        return log(scale) + log_expm1_exp(level - log(shape))

    def candidates(self, line: WeibullLine) -> Candidates:
        log_scale = line.log_time + np.array([-8.0, -3.0, 0.0, 3.0])
        return log_factor(self.log_cumulative_hazard, line, 0.0, log_scale), log_scale
