"""Proportional hazards, for any family: S = S₀^ratio."""

from collections.abc import Mapping
from functools import lru_cache

from bayescensor.families.base import Family
from bayescensor.families.law import Law
from bayescensor.families.parameters import Real
from bayescensor.numerics.functions import exp, log1mexp_exp
from bayescensor.numerics.taylor import Number


class _Multiplied(Family):
    """The base family, and one more parameter: the log of the factor that multiplies its hazard."""

    def __init__(self, base: Family) -> None:
        self.base = base
        self.name, self.threshold, self.log_breaks = base.name, base.threshold, base.log_breaks
        self.parameters = (*base.parameters, Real("log hazard ratio"))

    @property
    def defective(self) -> bool:
        return self.base.defective

    def peaks_at_threshold(self, fixed: Mapping[str, float]) -> bool:
        return self.base.peaks_at_threshold(fixed)

    def log_survival(self, t: Number, *parameters: Number) -> Number:
        *own, log_ratio = parameters
        return exp(log_ratio) * self.base.at("log_survival", t, *own)

    def log_cumulative_hazard(self, t: Number, *parameters: Number) -> Number:
        *own, log_ratio = parameters
        return log_ratio + self.base.at("log_cumulative_hazard", t, *own)

    def log_hazard(self, t: Number, *parameters: Number) -> Number:
        *own, log_ratio = parameters
        return log_ratio + self.base.at("log_hazard", t, *own)

    def log_cdf(self, t: Number, *parameters: Number) -> Number:
        return log1mexp_exp(self.log_cumulative_hazard(t, *parameters))

    def log_density(self, t: Number, *parameters: Number) -> Number:
        return self.log_hazard(t, *parameters) + self.log_survival(t, *parameters)

    def log_never(self, *parameters: Number) -> Number:
        *own, log_ratio = parameters
        log_never = self.base.log_never(*own)
        return exp(log_ratio) * log_never if self.defective else log_never

    def log_time(self, level: Number, *parameters: Number) -> Number:
        *own, log_ratio = parameters
        return self.base.log_time(level - log_ratio, *own)


_multiplied = lru_cache(maxsize=64)(_Multiplied)


def with_hazard_multiplied(law: Law, log_ratio: Number) -> Law:
    return Law(_multiplied(law.family), (*law.parameters, log_ratio), law.shift)


def without_hazard_ratio(law: Law) -> Law:
    return Law(law.family.base, law.parameters[:-1], law.shift) if isinstance(law.family, _Multiplied) else law
