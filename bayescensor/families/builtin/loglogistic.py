"""The log-logistic family."""

import numpy as np

from bayescensor.families.base import Candidates, Family
from bayescensor.families.parameters import Positive
from bayescensor.families.rough_data import WeibullLine
from bayescensor.numerics.functions import log, log_expm1_exp, softplus
from bayescensor.numerics.taylor import Number


class Loglogistic(Family):
    """Hazard that falls (shape <= 1), or rises and then falls."""

    parameters = (Positive("shape"), Positive("scale", time_power=1))
    formula = "S(t) = 1 / (1 + (t/scale)^shape)"
    searches = 1

    def log_survival(self, t: Number, shape: Number, scale: Number) -> Number:
        return -softplus(shape * (log(t) - log(scale)))

    def log_cdf(self, t: Number, shape: Number, scale: Number) -> Number:
        return -softplus(shape * (log(scale) - log(t)))

    def log_hazard(self, t: Number, shape: Number, scale: Number) -> Number:
        return log(shape) - log(t) + self.log_cdf(t, shape, scale)

    def log_time(self, level: Number, shape: Number, scale: Number) -> Number:
        return log(scale) + log_expm1_exp(level) / shape

    def candidates(self, line: WeibullLine) -> Candidates:
        log_odds = log_expm1_exp(line.level)
        shape = line.slope / self.slope_at(log_odds, 1.0, 1.0)
        return np.log(shape), line.log_time - log_odds / shape
