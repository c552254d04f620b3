"""A population of which only a fraction can ever fail."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from bayescensor.families.base import Candidates
from bayescensor.families.catalogue import FamilyLike, family_title
from bayescensor.families.composite.base import Composite, as_candidates, best_guess, data_behind
from bayescensor.families.parameters import Between, Limit
from bayescensor.families.rough_data import WeibullLine
from bayescensor.numerics.functions import LOG_2, cloglog, log, log1mexp, log1mexp_exp, log_add, value_of, where
from bayescensor.numerics.taylor import Floats, Number

_SUSCEPTIBLE = (0.9, 0.3, 0.03, 1e-4)  # the shares of the survivors that the starting values take to be able to fail


class Cure(Composite):
    """Only a `fraction` of the units can fail, and their lives follow `family`: F = fraction × F₀.

    Engineers call it a limited failure population. A life that is never reached is infinite.

    Examples
    --------
    >>> Cure("weibull").names
    ('shape', 'scale', 'fraction')
    """

    keyword = "cure"
    searches = len(_SUSCEPTIBLE)

    def __init__(self, family: FamilyLike) -> None:
        self._assemble([family], after=(Between("fraction", 0, 1),))
        base = self.parts[0]
        self.title, self.threshold = f"{family_title(base)} cure", base.threshold
        self.formula = f"F(t) = fraction × F₀(t), where F₀ is the {family_title(base)}"
        self.limits = (Limit("fraction", 1, base.name),)

    def peaks_at_threshold(self, fixed: Mapping[str, float]) -> bool:
        return self.parts[0].peaks_at_threshold(fixed)

    def log_shares(self, *parameters: Number) -> Sequence[Number]:
        return [log(parameters[-1])]

    def log_cdf(self, t: Number, *parameters: Number) -> Number:
        return log(parameters[-1]) + self.laws(*parameters)[0].log_cdf(log(t))

    def log_density(self, t: Number, *parameters: Number) -> Number:
        return log(parameters[-1]) + self.laws(*parameters)[0].log_density(log(t))

    def log_survival(self, t: Number, *parameters: Number) -> Number:
        share, log_cdf = log(parameters[-1]), self.log_cdf(t, *parameters)
        early = value_of(log_cdf) < -LOG_2
        late = log_add(log1mexp(share), share + self.laws(*parameters)[0].log_survival(log(t)))
        return where(early, log1mexp(where(early, log_cdf, -1.0)), late)

    def log_never(self, *parameters: Number) -> Number:
        share = log(parameters[-1])
        return log_add(log1mexp(share), share + self.laws(*parameters)[0].log_never())

    def log_time(self, level: Number, *parameters: Number) -> Number:
        own = log1mexp_exp(level) - log(parameters[-1])  # log F₀
        reached = value_of(own) < 0
        return where(reached, self.laws(*parameters)[0].log_time(cloglog(where(reached, own, -1.0))), np.inf)

    def log_mean(self, *parameters: Number) -> Number:
        return np.inf + 0 * value_of(parameters[-1])

    def candidates(self, line: WeibullLine) -> Candidates:
        data = data_behind(line)
        # A survivor far past the last failure would flatten the line of those that can fail.
        data = replace(data, log_time=np.minimum(data.log_time, data.failure_span()[1] + 1))

        def guess(share: float) -> list[Floats]:
            units = data.failed + share * (data.units - data.failed)
            fraction = units.sum(axis=1, keepdims=True) / data.units.sum(axis=1, keepdims=True)
            return [*best_guess(self.parts[0], replace(data, units=units)), special.logit(np.minimum(fraction, 0.95))]

        return as_candidates(map(guess, _SUSCEPTIBLE))
