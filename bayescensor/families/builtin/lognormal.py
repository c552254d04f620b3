"""The lognormal family."""

import numpy as np
from scipy import special

from bayescensor.families.base import Candidates, Family
from bayescensor.families.parameters import Positive, Real
from bayescensor.families.rough_data import WeibullLine
from bayescensor.numerics.functions import (
    LOG_2,
    LOG_ROOT_2PI,
    capped_exp,
    is_tensor,
    log,
    log1mexp_exp,
    log_ndtr,
    symbolic_ndtri_exp,
    where,
)
from bayescensor.numerics.taylor import Number, Taylor


class Lognormal(Family):
    """Hazard that rises, then falls."""

    parameters = (Real("mu", time_power=1), Positive("sigma"))
    formula = "log t is normal with mean mu and standard deviation sigma"
    searches = 1

    def log_density(self, t: Number, mu: Number, sigma: Number) -> Number:
        z = (log(t) - mu) / sigma
        return -0.5 * z * z - (log(sigma) + LOG_ROOT_2PI) - log(t)

    def log_survival(self, t: Number, mu: Number, sigma: Number) -> Number:
        return log_ndtr((mu - log(t)) / sigma)

    def log_cdf(self, t: Number, mu: Number, sigma: Number) -> Number:
        return log_ndtr((log(t) - mu) / sigma)

    def log_time(self, level: Number, mu: Number, sigma: Number) -> Number:
        if is_tensor(level):  # a search would be compiled step by step
            early = level < np.log(LOG_2)
            z = symbolic_ndtri_exp(where(early, log1mexp_exp(level), -capped_exp(level)))
            return mu + sigma * where(early, z, -z)
        if isinstance(level, Taylor):  # SciPy's inverse takes plain numbers only
            return mu + sigma * super().log_time(level, 0.0, 1.0)
        return self.solve(level, mu, sigma)

    def solve(self, level: Number, mu: Number, sigma: Number) -> Number:
        z = np.where(level < 0, special.ndtri_exp(log1mexp_exp(level)), -special.ndtri_exp(-np.exp(level)))
        return mu + sigma * z

    def log_mean(self, mu: Number, sigma: Number) -> Number:
        return mu + sigma * sigma / 2

    def candidates(self, line: WeibullLine) -> Candidates:
        z = self.log_time(line.level, 0.0, 1.0)
        sigma = self.slope_at(z, 0.0, 1.0) / line.slope
        return line.log_time - sigma * z, np.log(sigma)
