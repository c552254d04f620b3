"""The generalized exponential family."""

from bayescensor.families.base import Candidates
from bayescensor.families.builtin.exponential import Exponential
from bayescensor.families.forms import LOG_POWERS, Exponentiated
from bayescensor.families.parameters import Positive
from bayescensor.families.rough_data import WeibullLine
from bayescensor.numerics.taylor import Number


class GeneralizedExponential(Exponentiated):
    """Also called the exponentiated exponential. Its hazard behaves like the gamma's."""

    parameters = (Positive("shape"), Positive("rate", time_power=-1))
    formula = "F(t) = (1 - exp(-rate t))^shape"
    base = Exponential()

    def split(self, shape: Number, rate: Number) -> tuple[Number, ...]:
        return shape, rate

    def candidates(self, line: WeibullLine) -> Candidates:
        return self.closest_slope(line, LOG_POWERS, *self.base.candidates(self.base_line(line, LOG_POWERS)))
