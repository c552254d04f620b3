"""The answer of a classical method."""

from dataclasses import dataclass

import numpy as np

from bayescensor.estimators.answer import Expansion, Tails, normal_bounds
from bayescensor.model.losses import Loss
from bayescensor.model.quantities.base import Quantity
from bayescensor.model.quantities.parameters import ParameterValue
from bayescensor.numerics.scales import PLAIN
from bayescensor.numerics.taylor import Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class PointEstimate(Expansion):
    """An estimate with its asymptotic covariance."""

    path: Floats | None = None
    """For a single data set, the point after each iteration, the start first."""
    monte_carlo_covariance: Floats | None = None
    """From stochastic EM."""
    at_edge: Floats | None = None
    """For a threshold family: 1 where the threshold's estimate is the first failure, else 0."""
    kinds = ("log_wald", "wald")

    def centre(self) -> Floats:
        return self.point

    @np.errstate(all="ignore")
    def estimate(self, quantity: Quantity, loss: Loss) -> Floats:
        return quantity.scale.natural(self.derivatives(self.expand(quantity, 0), 0).value) + 0 * self.point[:, 0]

    @np.errstate(all="ignore")
    def bounds(self, quantity: Quantity, tails: Tails, kind: str | None = None) -> tuple[Floats, Floats]:
        linked = self.expand(quantity, 1)
        centre, spread = self.derivatives(linked, 1).value, self.spread(linked)
        if self.checked_kind(kind) == "wald":
            lower, upper = normal_bounds(PLAIN, quantity.scale.natural(centre), self.se(quantity), tails)
        else:
            lower, upper = normal_bounds(quantity.scale, centre, spread, tails)
        threshold = isinstance(quantity, ParameterValue) and quantity.name == self.model.family.threshold
        if threshold and self.at_edge is not None:
            # The first failure overshoots the threshold by an exponential amount, not by a normal one.
            low, high = (np.exp(centre + spread * np.log(tail)) for tail in tails)
            return np.where(self.at_edge, low, lower), np.where(self.at_edge, high, upper)
        return lower, upper
