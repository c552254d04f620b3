"""The Rayleigh family."""

from bayescensor.families.base import Candidates
from bayescensor.families.forms import HazardFamily
from bayescensor.families.parameters import Positive
from bayescensor.families.rough_data import WeibullLine
from bayescensor.numerics.functions import LOG_2, log
from bayescensor.numerics.taylor import Number


class Rayleigh(HazardFamily):
    """Hazard in proportion to age."""

    parameters = (Positive("scale", time_power=1),)
    formula = "S(t) = exp(-t^2 / (2 scale^2))"
    hazard_factor = "scale"

    def log_cumulative_hazard(self, t: Number, scale: Number) -> Number:
        return 2 * (log(t) - log(scale)) - LOG_2

    def log_hazard(self, t: Number, scale: Number) -> Number:
        return log(t) - 2 * log(scale)

    def log_time(self, level: Number, scale: Number) -> Number:
        return log(scale) + (level + LOG_2) / 2

    def with_hazard_times(self, log_ratio: Number, scale: Number) -> tuple[Number, ...]:
        return self.rescaled(-log_ratio / 2, scale)

    def candidates(self, line: WeibullLine) -> Candidates:
        return [line.log_time - (line.level + LOG_2) / 2]
