"""The Nadarajah-Haghighi family."""

import numpy as np

from bayescensor.families.base import Candidates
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


class NadarajahHaghighi(HazardFamily):
    """Falling hazard for shape < 1, rising for shape > 1, with a finite density at 0."""

    parameters = (Positive("shape"), Positive("rate", time_power=-1))
    formula = "S(t) = exp(1 - (1 + rate t)^shape)"
    limits = (Limit("shape", np.inf, "gompertz"),)
    searches = 4

    def log_cumulative_hazard(self, t: Number, shape: Number, rate: Number) -> Number:
        return log_expm1_exp(log(shape) + log_softplus(log(rate) + log(t)))

    def log_hazard(self, t: Number, shape: Number, rate: Number) -> Number:
        return log(shape) + log(rate) + (shape - 1) * softplus(log(rate) + log(t))

    def log_time(self, level: Number, shape: Number, rate: Number) -> Number:
        return log_expm1_exp(log_softplus(level) - log(shape)) - log(rate)

    def candidates(self, line: WeibullLine) -> Candidates:
        log_x = np.array([8.0, 3.0, 0.0, -3.0])
        return log_softplus(line.level) - log_softplus(log_x), log_x - line.log_time
