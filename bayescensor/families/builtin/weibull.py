"""The Weibull family."""

import numpy as np

from bayescensor.families.base import Candidates
from bayescensor.families.forms import HazardFamily
from bayescensor.families.parameters import Positive
from bayescensor.families.rough_data import WeibullLine
from bayescensor.numerics.functions import capped_exp, exp, gammaln, log
from bayescensor.numerics.taylor import Number


class Weibull(HazardFamily):
    """Falling hazard for shape < 1, rising for shape > 1."""

    parameters = (Positive("shape"), Positive("scale", time_power=1))
    formula = "S(t) = exp(-(t/scale)^shape)"
    hazard_factor = "scale"

    def log_cumulative_hazard(self, t: Number, shape: Number, scale: Number) -> Number:
        return shape * (log(t) - log(scale))

    def log_hazard(self, t: Number, shape: Number, scale: Number) -> Number:
        return log(shape) - shape * log(scale) + (shape - 1) * log(t)

    def log_density(self, t: Number, shape: Number, scale: Number) -> Number:
        level = self.log_cumulative_hazard(t, shape, scale)
        return level - capped_exp(level) + (log(shape) - log(t))

    def log_time(self, level: Number, shape: Number, scale: Number) -> Number:
        return log(scale) + level / shape

    def log_mean(self, shape: Number, scale: Number) -> Number:
        return log(scale) + gammaln(1 + 1 / shape)

    def with_hazard_times(self, log_ratio: Number, shape: Number, scale: Number) -> tuple[Number, ...]:
        return shape, exp(log(scale) - log_ratio / shape)

    def candidates(self, line: WeibullLine) -> Candidates:
        return np.log(line.slope), line.log_time - line.level / line.slope
