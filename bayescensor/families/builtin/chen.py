"""The Chen family."""

import numpy as np

from bayescensor.families.base import Candidates, log_factor
from bayescensor.families.forms import HazardFamily
from bayescensor.families.parameters import Positive
from bayescensor.families.rough_data import WeibullLine
from bayescensor.numerics.functions import capped_exp, log, log_expm1_exp, log_softplus
from bayescensor.numerics.taylor import Number


class Chen(HazardFamily):
    """Bathtub-shaped hazard for shape < 1, rising otherwise."""

    parameters = (Positive("shape"), Positive("rate"))
    formula = "S(t) = exp(rate (1 - exp(t^shape)))"
    hazard_factor = "rate"

    def log_cumulative_hazard(self, t: Number, shape: Number, rate: Number) -> Number:
        return log(rate) + log_expm1_exp(shape * log(t))

    def log_hazard(self, t: Number, shape: Number, rate: Number) -> Number:
        return log(rate) + log(shape) + (shape - 1) * log(t) + capped_exp(shape * log(t))

    def log_time(self, level: Number, shape: Number, rate: Number) -> Number:
        return log_softplus(level - log(rate)) / shape

    def candidates(self, line: WeibullLine) -> Candidates:
        log_shape = np.log(line.slope) - np.linspace(0, 2.5, 20) ** 2
        return self.closest_slope(line, log_shape, log_factor(self.log_cumulative_hazard, line, log_shape, 0.0))
