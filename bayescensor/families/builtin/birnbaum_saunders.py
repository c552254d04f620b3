"""The Birnbaum-Saunders family."""

import numpy as np

from bayescensor.families.base import Candidates, Family
from bayescensor.families.builtin.lognormal import Lognormal
from bayescensor.families.parameters import Positive
from bayescensor.families.rough_data import WeibullLine
from bayescensor.numerics.functions import (
    LOG_2,
    LOG_ROOT_2PI,
    capped_exp,
    log,
    log1p,
    log_ndtr,
    softplus,
    value_of,
    where,
)
from bayescensor.numerics.taylor import Number

_NORMAL = Lognormal()  # at mu = 0 and sigma = 1, its log time is the normal quantile


class BirnbaumSaunders(Family):
    """Fatigue life, as the time for a crack to grow by random steps: a hazard that rises, and falls back to a level."""

    parameters = (Positive("shape"), Positive("scale", time_power=1))
    formula = "F(t) = Φ((√(t/scale) - √(scale/t)) / shape)"
    searches = 2

    def _score(self, t: Number, shape: Number, scale: Number) -> Number:
        half = (log(t) - log(scale)) / 2
        return (capped_exp(half) - capped_exp(-half)) / shape

    def log_density(self, t: Number, shape: Number, scale: Number) -> Number:
        z, u = self._score(t, shape, scale), log(t) - log(scale)
        return -0.5 * z * z + softplus(u) - u / 2 - log(t) - (log(shape) + LOG_2 + LOG_ROOT_2PI)

    def log_survival(self, t: Number, shape: Number, scale: Number) -> Number:
        return log_ndtr(-self._score(t, shape, scale))

    def log_cdf(self, t: Number, shape: Number, scale: Number) -> Number:
        return log_ndtr(self._score(t, shape, scale))

    def log_time(self, level: Number, shape: Number, scale: Number) -> Number:
        x = shape * _NORMAL.log_time(level, 0.0, 1.0) / 2
        sign = where(value_of(x) < 0, -1.0, 1.0)
        return log(scale) + 2 * sign * log(sign * x + (1 + x * x) ** 0.5)  # 2 asinh(x)

    def log_mean(self, shape: Number, scale: Number) -> Number:
        return log(scale) + log1p(shape * shape / 2)

    def candidates(self, line: WeibullLine) -> Candidates:
        log_shape = _NORMAL.candidates(line)[1] + np.array([0.0, 1.0, 2.5])
        return log_shape, line.log_time - self.log_time(line.level, np.exp(log_shape), 1.0)
