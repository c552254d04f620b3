"""The inverse Weibull family."""

import numpy as np

from bayescensor.families.base import Candidates
from bayescensor.families.forms import ReversedFamily
from bayescensor.families.parameters import Positive
from bayescensor.families.rough_data import WeibullLine
from bayescensor.numerics.functions import capped_exp, log, other_tail
from bayescensor.numerics.taylor import Number


class InverseWeibull(ReversedFamily):
    """The Fréchet law: a hazard that rises and then falls, and a power tail."""

    parameters = (Positive("shape"), Positive("scale", time_power=1))
    formula = "F(t) = exp(-(t/scale)^-shape)"

    def log_reversed_hazard_sum(self, t: Number, shape: Number, scale: Number) -> Number:
        return shape * (log(scale) - log(t))

    def log_density(self, t: Number, shape: Number, scale: Number) -> Number:
        w = self.log_reversed_hazard_sum(t, shape, scale)
        return w - capped_exp(w) + (log(shape) - log(t))

    def log_time(self, level: Number, shape: Number, scale: Number) -> Number:
        return log(scale) - other_tail(level) / shape

    def candidates(self, line: WeibullLine) -> Candidates:
        mirrored = line.mirrored()
        shape = mirrored.slope * np.array([1.0, 0.4])
        return np.log(shape), line.log_time + mirrored.level / shape
