"""The Burr type III family."""

import numpy as np

from bayescensor.families.base import Candidates, log_factor
from bayescensor.families.forms import ReversedFamily
from bayescensor.families.parameters import Positive
from bayescensor.families.rough_data import WeibullLine
from bayescensor.numerics.functions import log, log_expm1_exp, log_softplus, other_tail, softplus
from bayescensor.numerics.taylor import Number


class Burr3(ReversedFamily):
    """A power tail, with a hazard that falls, or rises and then falls."""

    parameters = (Positive("shape"), Positive("power"))
    formula = "F(t) = (1 + t^-shape)^-power"
    searches = 2

    def log_reversed_hazard_sum(self, t: Number, shape: Number, power: Number) -> Number:
        return log(power) + log_softplus(-shape * log(t))

    def log_density(self, t: Number, shape: Number, power: Number) -> Number:
        w = shape * log(t)
        return log(shape) + log(power) - log(t) - softplus(w) - power * softplus(-w)

    def log_time(self, level: Number, shape: Number, power: Number) -> Number:
        return -log_expm1_exp(other_tail(level) - log(power)) / shape

    def candidates(self, line: WeibullLine) -> Candidates:
        mirrored = line.mirrored()
        log_shape = np.log(mirrored.slope) + np.array([0.0, 0.5, 1.5, 3.5])
        return log_shape, log_factor(self.log_reversed_hazard_sum, mirrored, log_shape, 0.0)
