"""The exponential-Poisson family."""

import numpy as np

from bayescensor.families.base import Candidates, Family
from bayescensor.families.parameters import Limit, Positive
from bayescensor.families.rough_data import WeibullLine
from bayescensor.numerics.functions import (
    LOG_2,
    capped_exp,
    cloglog,
    exp,
    expm1,
    log,
    log1mexp_exp,
    log_expm1_exp,
    log_softplus,
    value_of,
    where,
)
from bayescensor.numerics.taylor import Number


class ExponentialPoisson(Family):
    """The first of a Poisson number of exponential lifetimes: a hazard that falls to `rate`."""

    parameters = (Positive("shape"), Positive("rate", time_power=-1))
    formula = "S(t) = (exp(shape exp(-rate t)) - 1) / (exp(shape) - 1)"
    limits = (Limit("shape", 0, "exponential"), Limit("shape", np.inf, "exponential"))
    searches = 4

    def log_density(self, t: Number, shape: Number, rate: Number) -> Number:
        x = capped_exp(log(rate) + log(t))
        return log(shape) + log(rate) - log1mexp_exp(log(shape)) - x + shape * expm1(-x)

    def log_survival(self, t: Number, shape: Number, rate: Number) -> Number:
        x = capped_exp(log(rate) + log(t))
        return shape * expm1(-x) + (log1mexp_exp(log(shape) - x) - log1mexp_exp(log(shape)))

    def log_cdf(self, t: Number, shape: Number, rate: Number) -> Number:
        return log1mexp_exp(log(shape) + log1mexp_exp(log(rate) + log(t))) - log1mexp_exp(log(shape))

    def log_time(self, level: Number, shape: Number, rate: Number) -> Number:
        # Solve for x = rate t through 1 - exp(-x) where x is small, and through exp(-x) where it is not.
        log_share = cloglog(log1mexp_exp(level) + log1mexp_exp(log(shape))) - log(shape)
        early = value_of(log_share) < -LOG_2
        late = log(shape) - log_softplus(log_expm1_exp(log(shape)) - exp(level))
        return where(early, cloglog(where(early, log_share, -1.0)), log(where(early, 1.0, late))) - log(rate)

    def candidates(self, line: WeibullLine) -> Candidates:
        shape = np.array([0.3, 1.5, 4.0, 12.0])
        return np.log(shape), self.log_time(line.level, shape, 1.0) - line.log_time
