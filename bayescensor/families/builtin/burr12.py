"""The Burr type XII family."""

import numpy as np

from bayescensor.families.base import Candidates, log_factor
from bayescensor.families.forms import HazardFamily
from bayescensor.families.parameters import Positive
from bayescensor.families.rough_data import WeibullLine
from bayescensor.numerics.functions import log, log_expm1_exp, log_softplus, softplus
from bayescensor.numerics.taylor import Number


class Burr12(HazardFamily):
    """A power tail, with a hazard that falls (shape <= 1), or rises and then falls."""

    parameters = (Positive("shape"), Positive("power"))
    formula = "S(t) = (1 + t^shape)^-power"
    hazard_factor = "power"
    searches = 2

    def log_cumulative_hazard(self, t: Number, shape: Number, power: Number) -> Number:
        return log(power) + log_softplus(shape * log(t))

    def log_hazard(self, t: Number, shape: Number, power: Number) -> Number:
        return log(power) + log(shape) - log(t) - softplus(-shape * log(t))

    def log_time(self, level: Number, shape: Number, power: Number) -> Number:
        return log_expm1_exp(level - log(power)) / shape

    def candidates(self, line: WeibullLine) -> Candidates:
        log_shape = np.log(line.slope) + np.array([0.0, 0.5, 1.5, 3.5])
        return log_shape, log_factor(self.log_cumulative_hazard, line, log_shape, 0.0)
