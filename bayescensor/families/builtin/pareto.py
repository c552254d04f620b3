"""The Pareto family."""

import numpy as np

from bayescensor.families.base import Candidates, Family
from bayescensor.families.parameters import Positive
from bayescensor.families.rough_data import WeibullLine
from bayescensor.numerics.functions import exp, log, value_of, where
from bayescensor.numerics.taylor import Number

_ROUNDING = 1e-14  # a time equal to the scale stays in the support after a trip through exp and log


class Pareto(Family):
    """No failure before `scale`, then a power tail. The likelihood is not regular in `scale`."""

    parameters = (Positive("shape"), Positive("scale", time_power=1))
    formula = "S(t) = (scale/t)^shape for t ≥ scale"
    hazard_factor = "shape"
    threshold = "scale"
    searches = 1

    def log_survival(self, t: Number, shape: Number, scale: Number) -> Number:
        excess = log(t) - log(scale)
        return -shape * where(value_of(excess) >= 0, excess, 0.0)

    def log_density(self, t: Number, shape: Number, scale: Number) -> Number:
        excess = log(t) - log(scale)
        return where(value_of(excess) > -_ROUNDING, log(shape) - log(t) - shape * excess, -np.inf)

    def log_time(self, level: Number, shape: Number, scale: Number) -> Number:
        return log(scale) + exp(level) / shape

    def candidates(self, line: WeibullLine) -> Candidates:
        return np.log(line.slope) + line.level, line.log_time - 1 / line.slope
