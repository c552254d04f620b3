"""The one result shape. Every array has a leading replicate axis; a single fit is a batch of one."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, wraps
from typing import Any, ClassVar, Self, TypeVar, cast

import numpy as np
from scipy import special

from bayescensor.diagnostics import Diagnostic
from bayescensor.errors import InputError, NoEstimateError
from bayescensor.model.likelihood import Likelihood
from bayescensor.model.losses import Loss, Squared
from bayescensor.model.priors.joint import Priors
from bayescensor.model.quantities.base import Linked, Quantity, as_quantity
from bayescensor.model.specification import Model, columns
from bayescensor.numerics.functions import value_of
from bayescensor.numerics.newton import Indices
from bayescensor.numerics.scales import Scale
from bayescensor.numerics.taylor import Derivatives, Floats, Number, lift, variables

_BLOCK = 4096  # points at once: a mean life takes 80 numbers for each

Tails = tuple[float, float]
"""The probabilities below the lower and the upper bound: (0.025, 0.975), or (0.05, 1) for a lower bound alone."""


Question = TypeVar("Question", bound=Callable[..., Any])


def in_its_batch(question: Question) -> Question:
    """For a method whose first argument is a quantity: put it to the answer that `Answer.about` gives."""

    @wraps(question)
    def asked(answer: "Answer", quantity: Quantity, *arguments: Any, **more: Any) -> Any:
        return question(answer.about(quantity), quantity, *arguments, **more)

    return cast(Question, asked)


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

    has_intercept: bool = False
    """Whether its points have one more coordinate than the model: the intercept of a batch."""

    kinds: ClassVar[tuple[str, ...]]
    """The kinds of interval that `bounds` gives, the default first."""

    @property
    def model(self) -> Model:
        return self.likelihood.model

    def about(self, quantity: Quantity) -> Self:
        """Itself; or, for a question about the units of a batch, itself with that batch's intercept."""
        quantity = quantity.inner if isinstance(quantity, Linked) else quantity
        if not self.model.batches or self.has_intercept or not quantity.of_units:
            return self
        self.model.terms_at(quantity.at)  # refuses a bad condition
        return self.in_batch(self.model.batches.position(quantity.at))

    @abstractmethod
    def in_batch(self, batch: int) -> Self:
        """With the intercept of the batch at this position, or of a new one."""

    @abstractmethod
    def estimate(self, quantity: Quantity, loss: Loss) -> Floats:
        """The estimate under this loss. Classical methods have one estimate whatever the loss."""

    @abstractmethod
    def se(self, quantity: Quantity) -> Floats:
        """The standard error, or the posterior standard deviation."""

    @abstractmethod
    def bounds(self, quantity: Quantity, tails: Tails, kind: str | None = None) -> tuple[Floats, Floats]:
        """An interval."""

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
    """An answer built round one point, with a covariance there, both on the working scale."""

    point: Floats
    covariance: Floats

    def in_batch(self, batch: int) -> Self:
        return self.for_units(1, np.array([batch]))

    @cached_property
    def intercepts(self) -> tuple[Floats, Floats, Floats]:
        """For each batch, and last for a new one: its intercept's mean and variance, and the mean's slopes."""
        offsets, sd = next(self.likelihood.offsets(self.point)), self.model.batch_sd(list(self.point[0]))
        mean, slopes = sd * np.append(offsets.mean, 0.0), sd * np.pad(offsets.slopes()[0], ((0, 1), (0, 0)))
        if self.model.batch_spread is not None:
            slopes[:, -1] += mean
        return mean, sd**2 * np.append(offsets.variance, 1.0), slopes

    def for_units(self, count: int, batches: Indices | None) -> Self:
        """The one answer, repeated for so many units as if they were replicates; with their batches' intercepts."""
        point, covariance = (np.broadcast_to(x, (count, *x.shape[1:])) for x in (self.point, self.covariance))
        if batches is None:
            return replace(self, point=point, covariance=covariance)
        # The variance given the parameters, plus what their own variance adds (Kass and Steffey, 1989).
        mean, variance, slopes = (x[batches] for x in self.intercepts)
        wider, shared = np.pad(covariance, ((0, 0), (0, 1), (0, 1))), slopes @ self.covariance[0]
        wider[:, -1, :-1], wider[:, :-1, -1], wider[:, -1, -1] = shared, shared, variance + np.vecdot(shared, slopes)
        return replace(self, point=np.column_stack([point, mean]), covariance=wider, has_intercept=True)

    def expand(self, quantity: Quantity, order: int) -> Number:
        """The quantity, on its unbounded scale, as a Taylor number at the point."""
        return lift(quantity.linked(self.model, variables(self.point, order)))

    def derivatives(self, number: Number, order: int) -> Derivatives:
        return lift(number).derivatives(len(self.point), self.point.shape[1], order)

    def spread(self, number: Number) -> Floats:
        """The delta method's standard deviation of a Taylor number; 0 where it is infinite."""
        at = self.derivatives(number, 1)
        variance = np.einsum("bi,bij,bj->b", at.gradient, self.covariance, at.gradient)
        return np.where(np.isinf(at.value), 0.0, np.sqrt(np.abs(variance)))

    @in_its_batch
    @np.errstate(all="ignore")
    def se(self, quantity: Quantity) -> Floats:
        linked = self.expand(quantity, 1)
        slope = quantity.scale.natural(variables(self.derivatives(linked, 1).value[:, None], 1)[0])
        spread, natural = self.spread(linked), slope.derivatives(len(self.point), 1)
        return np.where(
            np.isinf(natural.value), np.inf, np.where(spread == 0, 0.0, spread * np.abs(natural.gradient[:, 0]))
        )


@np.errstate(all="ignore")
def values_at(quantity: Quantity, model: Model, points: Floats) -> Floats:
    """The quantity on its unbounded scale at each point."""
    values = np.empty((len(points), 1))
    for first in range(0, len(points), _BLOCK):
        values[first : first + _BLOCK] = value_of(quantity.linked(model, columns(points[first : first + _BLOCK])))
    return values[:, 0]


def normal_bounds(scale: Scale, centre: Floats, spread: Floats, tails: Tails) -> tuple[Floats, Floats]:
    """Bounds that are symmetric on the given scale."""
    sign = -1 if scale.decreasing else 1
    lower, upper = (
        scale.natural(centre + sign * special.ndtri(tail) * spread) if 0 < tail < 1 else end + 0 * spread
        for tail, end in zip(tails, scale.range, strict=True)
    )
    return lower, upper
