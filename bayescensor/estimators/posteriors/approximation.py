"""What Lindley's and Tierney and Kadane's methods share: they approximate smooth expectations and nothing else."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from bayescensor.diagnostics import Diagnostic, finding
from bayescensor.errors import UnsuitableMethodError
from bayescensor.estimators.answer import Expansion, Tails, normal_bounds
from bayescensor.estimators.maxima.point_estimate import PointEstimate
from bayescensor.model.losses import Absolute, Loss, Squared
from bayescensor.model.quantities.base import Quantity
from bayescensor.model.quantities.parameters import Linked
from bayescensor.numerics.taylor import Floats, Number


@dataclass(frozen=True, eq=False, kw_only=True)
class Approximation(Expansion):
    """Intervals are normal on the quantity's unbounded scale, round its approximate posterior mean there."""

    kinds = ("equal_tailed",)
    title: ClassVar[str]
    code: ClassVar[str]

    def at_its_estimates(self) -> PointEstimate:
        """For curves. Its own expectations along one need not be those of any law."""
        return PointEstimate(likelihood=self.likelihood, point=self.centre(), covariance=self.covariance)

    @abstractmethod
    def mean(self, quantity: Quantity) -> Floats:
        """The posterior mean."""

    @abstractmethod
    def log_expectation(self, quantity: Quantity, exponent: Callable[[Number], Number]) -> Floats:
        """log E[exp(exponent(x))], where x is the quantity on its unbounded scale."""

    @np.errstate(all="ignore")
    def estimate(self, quantity: Quantity, loss: Loss) -> Floats:
        if isinstance(loss, Absolute):
            raise UnsuitableMethodError(
                f"{self.title} approximates smooth expectations, and a median is not one.",
                remedy='Use "quadrature" or "mcmc".',
            )
        centre = self.derivatives(self.expand(quantity, 0), 0).value
        if isinstance(loss, Squared):
            estimate = self.mean(quantity)
        else:
            estimate = loss.estimate(self.log_expectation(quantity, lambda x: loss.exponent(quantity.scale, x)))
        return np.where(np.isinf(centre), quantity.scale.natural(centre), estimate)

    @np.errstate(all="ignore")
    def bounds(self, quantity: Quantity, tails: Tails, kind: str | None = None) -> tuple[Floats, Floats]:
        self.checked_kind(kind)
        linked = Linked(quantity)
        return normal_bounds(quantity.scale, self.estimate(linked, Squared()), self.se(linked), tails)

    def check(self, quantity: Quantity, loss: Loss) -> list[Diagnostic]:
        value, (least, most) = float(self.estimate(quantity, loss)[0]), quantity.scale.range
        if least <= value <= most:
            return []
        outcome = "no value" if np.isnan(value) else f"the impossible value {value:.4g}"
        cause = f"{self.title} gives {outcome} for {quantity} under {loss} loss."
        remedy = 'Use "quadrature" or "mcmc".'
        return [finding(f"{self.code}_out_of_range", "error", cause, remedy, None if np.isnan(value) else value)]
