"""What is common to a whole posterior, of one family or averaged over several: it is held as weighted points."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayescensor.errors import InputError, UnsuitableMethodError
from bayescensor.estimators.answer import Answer, Band, Tails
from bayescensor.estimators.points import USUAL_DRAWS, Draws, Recent
from bayescensor.model.losses import Absolute, Loss, Squared
from bayescensor.model.quantities.base import Quantity
from bayescensor.numerics.scales import Scale
from bayescensor.numerics.taylor import Floats
from bayescensor.numerics.weighted import Distribution

Seed = int | np.random.Generator


@dataclass(frozen=True, eq=False, kw_only=True)
class WholePosterior(Answer):
    kinds = ("equal_tailed", "hdi")

    @abstractmethod
    def draws(self, count: int, seed: Seed) -> Draws: ...

    @abstractmethod
    def weighted_values(self, quantity: Quantity) -> tuple[Floats, Floats]:
        """The quantity on its unbounded scale, at points that are fit for quantiles; and their weights."""

    @np.errstate(all="ignore")
    def distribution(self, quantity: Quantity) -> Distribution:
        def work_out() -> Distribution:
            linked, weights = self.weighted_values(quantity)
            return Distribution(quantity.scale.natural(linked), weights)

        return self._distributions.get(quantity, work_out)

    @cached_property
    def _distributions(self) -> Recent:
        return Recent()

    def bounds(self, quantity: Quantity, tails: Tails, kind: str | None = None) -> tuple[Floats, Floats]:
        lower, upper = credible_bounds(self.distribution(quantity), quantity.scale, tails, self.checked_kind(kind))
        return np.array([lower]), np.array([upper])

    def has_bands(self, loss: Loss, kind: str | None) -> bool:
        return isinstance(loss, Squared | Absolute) and kind in (None, "equal_tailed")

    @np.errstate(all="ignore")
    def band(self, quantity: Quantity, tails: Tails, kind: str | None = None, draws: int = USUAL_DRAWS) -> Band:
        return band_of(self.draws(draws, seed=0).of(quantity), quantity.scale, tails, self.checked_kind(kind))


def band_of(values: Floats, scale: Scale, tails: Tails, kind: str | None) -> Band:
    """From equally weighted values, along the last axis."""
    law = Distribution(np.squeeze(values))
    return Band(
        *np.broadcast_arrays(values.mean(axis=-1), law.quantile(0.5), *credible_bounds(law, scale, tails, kind))
    )


def credible_bounds(law: Distribution, scale: Scale, tails: Tails, kind: str | None) -> tuple[Floats, Floats]:
    if kind == "hdi":
        if not (tails[0] > 0 and tails[1] < 1):
            raise InputError('A highest-density interval has two sides. For one, use the kind "equal_tailed".')
        lower, upper = np.array(law.shortest(tails[1] - tails[0]))
        return lower, upper
    lower, upper = law.quantile(np.array(tails)).T
    return lower if tails[0] > 0 else scale.range[0], upper if tails[1] < 1 else scale.range[1]  # type: ignore[return-value]


def whole_posterior(answer: Answer, purpose: str) -> WholePosterior:
    """The answer, provided that it is one. `purpose` begins the sentence that says if it is not."""
    if not isinstance(answer, WholePosterior):
        raise UnsuitableMethodError(
            f"{purpose} needs the whole posterior, which {answer.method} does not give.",
            remedy='Use "quadrature" or "mcmc".',
        )
    return answer
