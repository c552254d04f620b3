"""The exponentiated Pareto family."""

from bayescensor.families.base import Candidates, log_factor
from bayescensor.families.builtin.lomax import Lomax
from bayescensor.families.forms import LOG_POWERS, Exponentiated
from bayescensor.families.parameters import Positive
from bayescensor.families.rough_data import WeibullLine
from bayescensor.numerics.taylor import Number


class ExponentiatedPareto(Exponentiated):
    """A power tail, with a hazard that falls (power <= 1) or rises and then falls."""

    parameters = (Positive("shape"), Positive("power"))
    formula = "F(t) = (1 - (1 + t)^-shape)^power"
    base = Lomax()

    def split(self, shape: Number, power: Number) -> tuple[Number, ...]:
        return power, shape, 1.0

    def candidates(self, line: WeibullLine) -> Candidates:
        log_shape = log_factor(self.base.log_cumulative_hazard, self.base_line(line, LOG_POWERS), 0.0, 0.0)
        return self.closest_slope(line, log_shape, LOG_POWERS)
