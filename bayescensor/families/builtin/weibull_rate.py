"""The Weibull (rate form) family."""

import numpy as np

from bayescensor.families.base import Candidates
from bayescensor.families.forms import HazardFamily
from bayescensor.families.parameters import Positive
from bayescensor.families.rough_data import WeibullLine
from bayescensor.numerics.functions import exp, gammaln, log
from bayescensor.numerics.taylor import Number


class WeibullRate(HazardFamily):
    """The Weibull law with a rate in place of the scale, to which a gamma prior is conjugate."""

    parameters = (Positive("shape"), Positive("rate", time_power=-1))
    formula = "S(t) = exp(-rate t^shape)"
    hazard_factor = "rate"

    def log_cumulative_hazard(self, t: Number, shape: Number, rate: Number) -> Number:
        return log(rate) + shape * log(t)

    def log_hazard(self, t: Number, shape: Number, rate: Number) -> Number:
        return log(rate) + log(shape) + (shape - 1) * log(t)

    def log_time(self, level: Number, shape: Number, rate: Number) -> Number:
        return (level - log(rate)) / shape

    def log_mean(self, shape: Number, rate: Number) -> Number:
        return gammaln(1 + 1 / shape) - log(rate) / shape

    def rescaled(self, log_factor: Number, shape: Number, rate: Number) -> tuple[Number, ...]:
        return shape, exp(log(rate) - shape * log_factor)

    def candidates(self, line: WeibullLine) -> Candidates:
        return np.log(line.slope), line.level - line.slope * line.log_time
