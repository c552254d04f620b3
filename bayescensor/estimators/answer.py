"""The one result shape. Every array has a leading replicate axis; a single fit is a batch of one."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np
from scipy import special

from bayescensor.data.lifetimes import Lifetimes
from bayescensor.diagnostics import Diagnostic
from bayescensor.errors import InputError, NoEstimateError, UnsuitableMethodError
from bayescensor.estimators.points import USUAL_DRAWS, Points, normal_scores
from bayescensor.model.likelihood import Likelihood
from bayescensor.model.losses import Loss, Squared
from bayescensor.model.priors.joint import Priors
from bayescensor.model.quantities.base import Quantity, depends_on_batch, no_value
from bayescensor.model.quantities.parameters import Linked, as_quantity
from bayescensor.model.specification import Model, columns
from bayescensor.model.values import Values
from bayescensor.numerics.functions import value_of
from bayescensor.numerics.newton import Indices
from bayescensor.numerics.scales import Scale
from bayescensor.numerics.taylor import Derivatives, Floats, Number, lift, variable, variables

Tails = tuple[float, float]
"""The probabilities below the lower and the upper bound: (0.025, 0.975), or (0.05, 1) for a lower bound alone."""


class Band(NamedTuple):
    """For each element of a quantity. Where a method has one estimate, that stands for both the mean and the median."""

    mean: Floats
    median: Floats
    lower: Floats
    upper: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Answer(ABC):
    """What a method has learned about the parameters."""

    likelihood: Likelihood
    refusals: Mapping[int, NoEstimateError] = field(default_factory=dict)
    """The replicates that have no estimate, and why. Their numbers are NaN."""
    diagnostics: tuple[Diagnostic, ...] = ()
    """Filled in for a single data set."""
    method: str = "mle"
    options: Mapping[str, Any] = field(default_factory=dict)
    seed: int | None = None
    priors: Priors = field(default_factory=dict)
    """These four say how the answer was made. `Method.run` fills them in; a classical method has no priors."""

    kinds: ClassVar[tuple[str, ...]]
    """The kinds of interval that `bounds` gives, the default first."""
    usual_loss: ClassVar[Loss] = Squared()
    """That of its estimates, where the user names none."""

    @property
    def model(self) -> Model:
        return self.likelihood.model

    @property
    def data(self) -> Lifetimes:
        """For one data set."""
        assert self.likelihood.data is not None
        return self.likelihood.data

    @property
    def components(self) -> tuple[tuple["Answer", float], ...]:
        """Each family's own answer with its weight, the heaviest first. Only an average has more than one."""
        return ((self, 1.0),)

    @abstractmethod
    def estimate(self, quantity: Quantity, loss: Loss) -> Floats:
        """The estimate under this loss. Classical methods have one estimate whatever the loss."""

    @abstractmethod
    def se(self, quantity: Quantity) -> Floats:
        """The standard error, or the posterior standard deviation."""

    @abstractmethod
    def bounds(self, quantity: Quantity, tails: Tails, kind: str | None = None) -> tuple[Floats, Floats]:
        """An interval."""

    def require_meaningful(self, quantity: Quantity) -> None:  # noqa: B027
        """Refuse a quantity that means nothing for this kind of answer."""

    def has_bands(self, loss: Loss, kind: str | None) -> bool:
        """Whether `band` gives this estimate and this kind of interval."""
        return False

    def band(self, quantity: Quantity, tails: Tails, kind: str | None = None, draws: int = USUAL_DRAWS) -> Band:
        """Estimates and intervals for all of a quantity's elements at once, with no checks."""
        estimate = self.estimate(quantity, Squared())
        return Band(estimate, estimate, *self.bounds(quantity, tails, kind))

    def check(self, quantity: Quantity, loss: Loss) -> list[Diagnostic]:
        """What stands against this estimate, for a single data set."""
        return []

    @np.errstate(all="ignore")
    def parameter(self, name: str) -> tuple[Floats, Floats]:
        """A parameter's estimate and standard error.

        A baseline that is extrapolated from the covariates' centre is summarised on the log scale: its posterior can
        span many decades, and its arithmetic mean would not belong with the coefficients' means.
        """
        quantity = as_quantity(self.model, name)
        if name not in self.model.geometric:
            return self.estimate(quantity, Squared()), self.se(quantity)
        estimate = np.exp(self.estimate(Linked(quantity), Squared()))
        return estimate, estimate * self.se(Linked(quantity))

    @np.errstate(all="ignore")
    def centre(self) -> Floats:
        """For one data set, the estimates as a point on the working scale. NaN if one is out of its range."""
        estimates = {name: self.parameter(name)[0][0] for name in self.model.names}
        return np.array([self.model.to_working({**self.model.fixed, **estimates})])

    def checked_kind(self, kind: str | None) -> str:
        if kind is not None and kind not in self.kinds:
            raise InputError(f'This method gives no "{kind}" interval. Choose from: {", ".join(self.kinds)}.')
        return kind or self.kinds[0]


@dataclass(frozen=True, eq=False, kw_only=True)
class Expansion(Answer):
    """An answer built round one point, with a covariance there, both on the working scale.

    Under a random effect it has one more variable, a standard normal: the doubt about a batch's intercept that would
    be left if the parameters were known (Kass and Steffey, 1989).
    """

    point: Floats
    covariance: Floats

    def has_bands(self, loss: Loss, kind: str | None) -> bool:
        return isinstance(loss, Squared) and kind in (None, *self.kinds)

    @cached_property
    def whole_covariance(self) -> Floats:
        """Of all its variables."""
        if not self.model.effect:
            return self.covariance
        wider = np.pad(self.covariance, ((0, 0), (0, 1), (0, 1)))
        wider[:, -1, -1] = 1.0
        return wider

    @cached_property
    def _intercept_laws(self) -> tuple[Floats, Floats, Floats]:
        """For each batch, and last for a new one: its intercept's mean and sd, and the mean's slopes."""
        offsets = next(self.likelihood.offsets(self.point))
        sd = self.model.effect_sd(list(self.point[0]))
        mean = sd * np.append(offsets.mean, 0.0)
        slopes = sd * np.pad(offsets.slopes()[0], ((0, 1), (0, 0)))
        if self.model.free_spread is not None:
            slopes[:, self.model.free_spread] += mean
        return mean, sd * np.sqrt(np.append(offsets.variance, 1.0)), slopes

    def values(self, order: int) -> Values:
        """The parameters and any intercepts, as Taylor numbers at the point."""
        working = variables(self.point, order)

        def intercepts(batches: Indices) -> Number:
            mean, sd, slopes = (x[np.maximum(batches, -1)] for x in self._intercept_laws)
            total = variable(0.0, len(working), order) * sd + mean
            for index in range(len(working)):
                total = total + variable(0.0, index, order) * slopes[:, index]
            return total

        return Values(self.model, working, intercepts)

    @np.errstate(all="ignore")
    def points_at(self, working: Floats, rng: np.random.Generator) -> Points:
        """These points near the estimate, with any intercepts drawn from their normal laws given each."""
        if not self.model.effect:
            return Points.equal(self.model, working)
        mean, sd, slopes = (x[:-1] for x in self._intercept_laws)
        scores = rng.permuted(np.tile(normal_scores(len(working), 0)[:, None], len(mean)), axis=0)
        intercepts = mean + (working - self.point) @ slopes.T + sd * scores
        return Points.equal(
            self.model, working, np.nan_to_num(intercepts / value_of(self.model.effect_sd(columns(working))))
        )

    def expand(self, quantity: Quantity, order: int) -> Number:
        """The quantity, on its unbounded scale, as a Taylor number at the point."""
        self._require_one_batch(quantity)
        number = lift(quantity.of_values(self.values(order)))
        if quantity.undefined and len(self.point) == 1 and not self.refusals and np.isnan(number.value).any():
            raise no_value(quantity, "at the estimates")
        return number

    def _require_one_batch(self, quantity: Quantity) -> None:
        """Its one variable for an intercept cannot stand for two batches at once."""
        if not self.model.effect or len(quantity.operands) == 1:
            return
        effect, of_batches = self.model.effect, [x for x in quantity.operands if depends_on_batch(self.model, x)]
        batches = [effect.position(x.at) if x.over else self.model.terms_at(x.at).batch for x in of_batches]  # type: ignore[union-attr]
        if any(np.any(x != batches[0]) for x in batches):
            raise UnsuitableMethodError(
                f"{self.method} leaves out the doubt about how two batches differ.", remedy='Use "mcmc".'
            )

    def derivatives(self, number: Number, order: int) -> Derivatives:
        """With an entry for each replicate; or, for a quantity that holds arrays, for each of its elements."""
        number = lift(number)
        count = len(self.point) * max(np.shape(number.value)[-1:], default=1)
        return number.derivatives(count, self.whole_covariance.shape[1], order)

    def spread(self, number: Number) -> Floats:
        """The delta method's standard deviation of a Taylor number; 0 where it is infinite."""
        at = self.derivatives(number, 1)
        variance = np.einsum("bi,bij,bj->b", at.gradient, self.whole_covariance, at.gradient)
        return np.where(np.isinf(at.value), 0.0, np.sqrt(np.abs(variance)))

    @np.errstate(all="ignore")
    def se(self, quantity: Quantity) -> Floats:
        linked = self.expand(quantity, 1)
        centre, spread = self.derivatives(linked, 1).value, self.spread(linked)
        natural = quantity.scale.natural(variable(centre, 0, 1)).derivatives(len(centre), 1)
        se = np.where(spread == 0, 0.0, spread * np.abs(natural.gradient[:, 0]))
        return np.where(np.isinf(natural.value), np.inf, se)


def shared_out(answer: Answer, count: int) -> list[tuple[Any, int]]:
    """So many draws, among the answer's families by their weights. A family that gets none is left out."""
    families, weights = zip(*answer.components, strict=True)
    counts = np.diff(np.rint(count * np.cumsum(weights)).astype(int), prepend=0).tolist()
    return [(family, own) for family, own in zip(families, counts, strict=True) if own]


def normal_bounds(scale: Scale, centre: Floats, spread: Floats, tails: Tails) -> tuple[Floats, Floats]:
    """Bounds that are symmetric on the given scale."""
    sign = -1 if scale.decreasing else 1
    lower, upper = (
        scale.natural(centre + sign * special.ndtri(tail) * spread) if 0 < tail < 1 else end + 0 * spread
        for tail, end in zip(tails, scale.range, strict=True)
    )
    return lower, upper
