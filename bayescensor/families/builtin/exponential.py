"""The exponential family."""

from bayescensor.families.base import Candidates
from bayescensor.families.forms import HazardFamily
from bayescensor.families.parameters import Positive
from bayescensor.families.rough_data import WeibullLine
from bayescensor.numerics.functions import log
from bayescensor.numerics.taylor import Number


class Exponential(HazardFamily):
    """Constant hazard."""

    parameters = (Positive("rate", time_power=-1),)
    formula = "S(t) = exp(-rate t)"
    hazard_factor = "rate"

    def log_cumulative_hazard(self, t: Number, rate: Number) -> Number:
        return log(rate) + log(t)

    def log_hazard(self, t: Number, rate: Number) -> Number:
        return log(rate) + 0 * log(t)

    def log_time(self, level: Number, rate: Number) -> Number:
        return level - log(rate)

    def log_mean(self, rate: Number) -> Number:
        return -log(rate)

    def candidates(self, line: WeibullLine) -> Candidates:
        return [line.level - line.log_time]
