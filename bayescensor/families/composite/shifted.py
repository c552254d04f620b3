"""A time before which no unit fails."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from bayescensor.errors import InputError
from bayescensor.families.base import Candidates
from bayescensor.families.catalogue import FamilyLike, family_title, leaves
from bayescensor.families.composite.base import Composite, as_candidates, best_guess, data_behind
from bayescensor.families.parameters import Limit, Positive
from bayescensor.families.rough_data import WeibullLine
from bayescensor.families.support import EVERY_TIME, confined
from bayescensor.numerics.functions import log, log1mexp, log_add, value_of, where
from bayescensor.numerics.taylor import Floats, Number

# Each starting threshold lies below the first failure by the lesser of two gaps: a multiple of the failures' range, and
# a share of that first time.
_GAPS = ((3.0, 0.95), (0.7, 0.7), (0.2, 0.4), (0.05, 0.15), (0.01, 0.03))


class Shifted(Composite):
    """The lives of `family`, begun at a `threshold` of 0 or more: F(t) = F₀(t - threshold).

    Examples
    --------
    >>> Shifted("weibull").names
    ('shape', 'scale', 'threshold')
    """

    keyword = "shifted"
    threshold = "threshold"
    searches = len(_GAPS)

    def __init__(self, family: FamilyLike) -> None:
        self._assemble([family], after=(Positive("threshold", time_power=1),))
        base = self.parts[0]
        if base.threshold or any(leaf.support != EVERY_TIME for leaf in leaves(base)):
            raise InputError(
                f"The support of {base.name} has an end of its own, which a threshold would move. Fit it as it is, or"
                ' shift a family that starts at 0, as in "shifted(lomax)" or "shifted(weibull)".'
            )
        self.title = f"shifted {family_title(base)}"
        self.formula = f"F(t) = F₀(t - threshold), where F₀ is the {family_title(base)}"
        self.limits = (Limit("threshold", 0, base.name),)

    @property
    def defective(self) -> bool:
        return self.parts[0].defective

    @np.errstate(all="ignore")
    def onset(self, *parameters: Number) -> Floats:
        """The power of the time since the threshold with which F starts to grow. For a Weibull it is the shape."""
        law = self.laws(*parameters)[0]
        early = law.log_time(np.array(-30.0))
        return value_of(law.log_cumulative_hazard(early) - law.log_cumulative_hazard(early - 1))

    def peaks_at_threshold(self, fixed: Mapping[str, float]) -> bool:
        trials = (
            [np.float64(fixed.get(p.name, p.natural(first + 0.2 * i))) for i, p in enumerate(self.parameters)]
            for first in (-0.3, 0.45)
        )
        return all(abs(self.onset(*values) - 1) < 1e-6 for values in trials)

    def elapsed(self, log_t: Number, threshold: Number) -> tuple[Number, Number]:
        """The log of the time since the threshold, and whether it is yet to come. There the first is a placeholder."""
        gap = log(threshold) - log_t
        before = value_of(gap) >= 0
        return log_t + log1mexp(where(before, -1.0, gap)), before

    def _since(self, method: str, t: Number, parameters: Sequence[Number]) -> Number:
        log_t, before = self.elapsed(log(t), parameters[-1])
        return confined(method, getattr(self.laws(*parameters)[0], method)(log_t), before)

    def log_survival(self, t: Number, *parameters: Number) -> Number:
        return self._since("log_survival", t, parameters)

    def log_cdf(self, t: Number, *parameters: Number) -> Number:
        return self._since("log_cdf", t, parameters)

    def log_density(self, t: Number, *parameters: Number) -> Number:
        return self._since("log_density", t, parameters)

    def log_hazard(self, t: Number, *parameters: Number) -> Number:
        return self._since("log_hazard", t, parameters)

    def log_cumulative_hazard(self, t: Number, *parameters: Number) -> Number:
        return self._since("log_cumulative_hazard", t, parameters)

    def log_never(self, *parameters: Number) -> Number:
        return self.laws(*parameters)[0].log_never()

    def log_time(self, level: Number, *parameters: Number) -> Number:
        return log_add(self.laws(*parameters)[0].log_time(level), log(parameters[-1]))

    def log_mean(self, *parameters: Number) -> Number:
        return log_add(self.laws(*parameters)[0].log_mean(), log(parameters[-1]))

    def candidates(self, line: WeibullLine) -> Candidates:
        data = data_behind(line)
        first, last = data.failure_span()
        spread = np.where(last > first, np.expm1(np.minimum(last - first, 50)), 1.0)

        def guess(gaps: tuple[float, float]) -> list[Floats]:
            log_threshold = first + np.log1p(-np.minimum(gaps[0] * spread, gaps[1]))
            log_time, before = self.elapsed(data.log_time, np.exp(log_threshold))
            return [
                *best_guess(self.parts[0], replace(data, log_time=log_time, units=data.units * ~before)),
                log_threshold,
            ]

        return as_candidates(map(guess, _GAPS))
