"""The exponentiated Weibull family."""

import numpy as np

from bayescensor.families.builtin.weibull import Weibull
from bayescensor.families.forms import Exponentiated
from bayescensor.families.parameters import Limit, Positive


class ExponentiatedWeibull(Exponentiated):
    """Hazard that rises, falls, or takes the shape of a bathtub or a hump."""

    parameters = (Positive("shape"), Positive("scale", time_power=1), Positive("power"))
    formula = "F(t) = (1 - exp(-(t/scale)^shape))^power"
    base = Weibull()
    limits = (Limit("power", np.inf, "inverse_weibull"),)
    searches = 7
