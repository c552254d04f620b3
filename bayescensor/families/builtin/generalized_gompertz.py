"""The generalized Gompertz family."""

from bayescensor.families.builtin.gompertz import Gompertz
from bayescensor.families.forms import Exponentiated
from bayescensor.families.parameters import Limit, Positive


class GeneralizedGompertz(Exponentiated):
    """Rising hazard, or a bathtub for power < 1."""

    parameters = (Positive("shape", time_power=-1), Positive("rate", time_power=-1), Positive("power"))
    formula = "F(t) = (1 - exp(-(rate/shape) (exp(shape t) - 1)))^power"
    base = Gompertz()
    limits = (Limit("shape", 0, "generalized_exponential"),)
    searches = 7
