"""The gamma family."""

import numpy as np
from scipy import special

from bayescensor.families.base import Candidates, Family
from bayescensor.families.parameters import Positive
from bayescensor.families.rough_data import WeibullLine
from bayescensor.numerics.functions import capped_exp, gammaln, is_tensor, log, log1mexp_exp, value_of
from bayescensor.numerics.incomplete_gamma import log_incomplete_gamma, symbolic_log_inverse
from bayescensor.numerics.taylor import Number


class Gamma(Family):
    """Hazard that tends to the rate: from above for shape < 1, from below for shape > 1."""

    parameters = (Positive("shape"), Positive("rate", time_power=-1))
    formula = "f(t) = rate^shape t^(shape - 1) exp(-rate t) / Γ(shape)"
    searches = 1

    def log_density(self, t: Number, shape: Number, rate: Number) -> Number:
        log_x = log(rate) + log(t)
        return shape * log_x - capped_exp(log_x) - gammaln(shape) - log(t)

    def log_survival(self, t: Number, shape: Number, rate: Number) -> Number:
        return log_incomplete_gamma(shape, log(rate) + log(t), upper=True)

    def log_cdf(self, t: Number, shape: Number, rate: Number) -> Number:
        return log_incomplete_gamma(shape, log(rate) + log(t), upper=False)

    def log_time(self, level: Number, *parameters: Number) -> Number:
        if is_tensor(level, *parameters):  # a search by way of the incomplete gamma function takes minutes to compile
            return symbolic_log_inverse(parameters[0], log1mexp_exp(level)) - log(parameters[1])
        return super().log_time(level, *parameters)

    def solve(self, level: Number, shape: Number, rate: Number) -> Number:
        a, log_cdf, survival = value_of(shape), log1mexp_exp(level), np.exp(-np.exp(level))
        early = level < 0
        # A NaN makes SciPy skip the tail that is not needed.
        low = special.gammaincinv(a, np.where(early, np.exp(log_cdf), np.nan))
        x = np.where(early, low, special.gammainccinv(a, np.where(early, np.nan, survival)))
        log_x = np.where(x > 1e-20, np.log(x), (log_cdf + special.gammaln(a + 1)) / a)
        if np.any(np.minimum(log_cdf, -np.exp(level)) < -650):
            return self.find_time(level, shape, rate)
        return log_x - value_of(log(rate))

    def log_mean(self, shape: Number, rate: Number) -> Number:
        return log(shape) - log(rate)

    def candidates(self, line: WeibullLine) -> Candidates:
        shape = line.slope ** np.array([1.0, 1.4, 1.8])
        return np.log(shape), self.solve(line.level, shape, 1.0) - line.log_time
