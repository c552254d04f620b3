"""The Kumaraswamy family."""

import numpy as np

from bayescensor.families.base import Candidates, log_factor
from bayescensor.families.forms import HazardFamily
from bayescensor.families.parameters import Positive
from bayescensor.families.rough_data import WeibullLine
from bayescensor.numerics.functions import cloglog, gammaln, log, log1mexp, log1mexp_exp
from bayescensor.numerics.taylor import Number


class Kumaraswamy(HazardFamily):
    """For times, or proportions, between 0 and 1. Its shapes are like the beta law's."""

    parameters = (Positive("shape"), Positive("power"))
    formula = "F(t) = 1 - (1 - t^shape)^power for t < 1"
    support = (0.0, 1.0)

    def log_cumulative_hazard(self, t: Number, shape: Number, power: Number) -> Number:
        return log(power) + cloglog(shape * log(t))

    def log_hazard(self, t: Number, shape: Number, power: Number) -> Number:
        return log(power) + log(shape) + (shape - 1) * log(t) - log1mexp(shape * log(t))

    def log_time(self, level: Number, shape: Number, power: Number) -> Number:
        return log1mexp_exp(level - log(power)) / shape

    def log_mean(self, shape: Number, power: Number) -> Number:
        return gammaln(1 + 1 / shape) + gammaln(1 + power) - gammaln(1 + 1 / shape + power)

    def candidates(self, line: WeibullLine) -> Candidates:
        log_shape = np.log(line.slope) - np.array([0.0, 0.7, 1.5, 3.0])
        return log_shape, log_factor(self.log_cumulative_hazard, line, log_shape, 0.0)
