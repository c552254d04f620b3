"""Two populations in one lot."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from bayescensor.errors import InputError
from bayescensor.families.base import Candidates
from bayescensor.families.catalogue import FamilyLike, family_title
from bayescensor.families.composite.base import Composite, as_candidates, best_guess, data_behind
from bayescensor.families.law import Law
from bayescensor.families.parameters import Between, Limit
from bayescensor.families.rough_data import WeibullLine
from bayescensor.numerics.functions import LOG_2, log, log1mexp, log_add, value_of, where
from bayescensor.numerics.taylor import Floats, Number

# The starting values give one population the failures whose ranks lie in a window: so much of each row inside it, and a
# little of the others. The first five split the data in two. The rest set a narrow population within a wide one.
_WINDOWS = (
    *((0.0, end, 0.95) for end in (0.1, 0.25, 0.5, 0.75, 0.9)),
    (0.25, 0.75, 0.7),
    (0.1, 0.45, 0.7),
    (0.5, 0.97, 0.8),
)
_OUTSIDE = 0.02


class Mixture(Composite):
    """A share `weight` of the units follows `first`, and the rest `second`: F = weight F₁ + (1 - weight) F₂.

    With one family named, both follow it. Of two alike, the first is the one with the shorter median.

    Examples
    --------
    >>> Mixture("weibull", "lognormal").names
    ('weight', 'shape[1]', 'scale[1]', 'mu[2]', 'sigma[2]')
    """

    keyword = "mixture"

    def __init__(self, first: FamilyLike, second: FamilyLike | None = None) -> None:
        self._assemble([first, first if second is None else second], ("1", "2"), before=(Between("weight", 0, 1),))
        one, other = map(family_title, self.parts)
        if edged := [part.name for part in self.parts if part.threshold]:
            raise InputError(
                f"The support of {edged[0]} begins at a parameter, so in a mixture the likelihood breaks at every"
                ' failure. Use "shifted(mixture(weibull))" for a shared threshold, or "lomax" for a power tail.'
            )
        self.alike = self.parts[0].name == self.parts[1].name and type(self.parts[0]) is type(self.parts[1])
        self.title = f"{one} mixture" if self.alike else f"{one} and {other} mixture"
        self.formula = f"F(t) = weight F₁(t) + (1 - weight) F₂(t), where F₁ is the {one} and F₂ the {other}"
        self.limits = (Limit("weight", 0, self.parts[1].name), Limit("weight", 1, self.parts[0].name))
        self.searches = len(_WINDOWS) * (1 if self.alike else 2)

    @property
    def defective(self) -> bool:
        return any(part.defective for part in self.parts)

    def log_shares(self, *parameters: Number) -> Sequence[Number]:
        return log(parameters[0]), log1mexp(log(parameters[0]))

    def _mixed(self, feature: Callable[[Law], Number], parameters: Sequence[Number]) -> Number:
        return log_add(*(share + feature(law) for share, law in Law(self, tuple(parameters)).populations()))

    def log_density(self, t: Number, *parameters: Number) -> Number:
        return self._mixed(lambda law: law.log_density(log(t)), parameters)

    def _tail(self, t: Number, parameters: Sequence[Number], upper: bool) -> Number:
        """A tail near 1 is taken from the other, since a sum near 1 has lost the digits that matter."""
        survival = self._mixed(lambda law: law.log_survival(log(t)), parameters)
        cdf = self._mixed(lambda law: law.log_cdf(log(t)), parameters)
        wanted, other = (survival, cdf) if upper else (cdf, survival)
        large = value_of(other) < -LOG_2
        return where(large, log1mexp(where(large, other, -1.0)), wanted)

    def log_survival(self, t: Number, *parameters: Number) -> Number:
        return self._tail(t, parameters, upper=True)

    def log_cdf(self, t: Number, *parameters: Number) -> Number:
        return self._tail(t, parameters, upper=False)

    def log_never(self, *parameters: Number) -> Number:
        return self._mixed(Law.log_never, parameters)

    def log_mean(self, *parameters: Number) -> Number:
        return self._mixed(Law.log_mean, parameters)

    def candidates(self, line: WeibullLine) -> Candidates:
        data = data_behind(line)
        order = np.argsort(data.log_time, axis=1, kind="stable")
        failed = np.take_along_axis(data.failed, order, axis=1)
        shares = (failed.cumsum(axis=1) - failed / 2) / np.maximum(failed.sum(axis=1, keepdims=True), 1e-300)
        ranks = np.take_along_axis(shares, order.argsort(axis=1), axis=1)

        def guess(first: Floats) -> list[Floats]:
            weight = np.vecdot(first, data.units)[:, None] / data.units.sum(axis=1, keepdims=True)
            own = (replace(data, units=data.units * x, failed=data.failed * x) for x in (first, 1 - first))
            return [
                special.logit(weight),
                *(x for pair in zip(self.parts, own, strict=True) for x in best_guess(*pair)),
            ]

        outside = np.where(data.failed > 0, _OUTSIDE, 1e-9)
        members = [np.where((ranks >= low) & (ranks < high), inside, outside) for low, high, inside in _WINDOWS]
        return as_candidates(map(guess, members if self.alike else [*members, *(1 - x for x in members)]))
