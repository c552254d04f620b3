"""The posteriors of several families, mixed by weights."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from bayescensor.diagnostics import Diagnostic, finding
from bayescensor.errors import InputError
from bayescensor.estimators.answer import shared_out
from bayescensor.estimators.points import Draws
from bayescensor.estimators.posteriors.posterior import Posterior
from bayescensor.estimators.posteriors.whole import Seed, WholePosterior
from bayescensor.families.catalogue import family_title
from bayescensor.model.losses import Absolute, Loss, Squared
from bayescensor.model.quantities.base import Quantity
from bayescensor.model.quantities.life import in_words
from bayescensor.numerics.taylor import Floats
from bayescensor.numerics.weighted import Distribution, log_sum_exp
from bayescensor.quoting import number

PLAUSIBLE_WEIGHT = 0.05  # the least at which a family's dissent counts
APART = 0.5  # of the leading family's interval, on the log scale: about two posterior standard deviations
TO_NARROW = "To narrow it, choose a family on physical grounds."
_MARKS = np.array([0.5, 0.025, 0.975])
_MOST_POINTS = 20_000  # of each posterior, which leaves a quantile right to a hundredth of a standard deviation
_FARTHEST = 700.0  # on an unbounded scale: it stands for infinity where differences are taken


@dataclass(frozen=True, eq=False, kw_only=True)
class AveragedPosterior(WholePosterior):
    """Its `likelihood` is that of the heaviest family. The others have the same data and formula."""

    posteriors: tuple[Posterior, ...]
    weights: Floats

    usual_loss = Absolute()  # one heavy tail among the families, however slight its weight, would set a mean

    @classmethod
    def of(cls, posteriors: list[Posterior], weights: list[float]) -> "AveragedPosterior":
        """The heaviest comes first."""
        thinned = (
            x if x.sampled else replace(x, make_quantile_points=partial(x.sample, _MOST_POINTS, 0)) for x in posteriors
        )
        leading = posteriors[0]
        return cls(
            likelihood=leading.likelihood,
            priors=leading.priors,
            method="average",
            posteriors=tuple(thinned),
            weights=np.array(weights),
        )

    @property
    def components(self) -> tuple[tuple[Posterior, float], ...]:
        return tuple(zip(self.posteriors, self.weights.tolist(), strict=True))

    def centre(self) -> Floats:
        return self.posteriors[0].centre()

    def require_meaningful(self, quantity: Quantity) -> None:
        if quantity.of_one_family:
            raise InputError(
                f"{quantity} does not mean the same in every family."
                " Ask for a life, a reliability or a hazard, or ask one of the fits."
            )

    def draws(self, count: int, seed: Seed) -> Draws:
        rng = np.random.default_rng(seed)
        parts = tuple(posterior.sample(own, rng) for posterior, own in shared_out(self, count))
        return Draws(parts, rng.permutation(count))

    def weighted_values(self, quantity: Quantity, weights: Floats | None = None) -> tuple[Floats, Floats]:
        """Under its own `weights`, or others."""
        weights = self.weights if weights is None else weights / weights.sum()
        values, own = zip(*(posterior.weighted_values(quantity) for posterior in self.posteriors), strict=True)
        return np.concatenate(values), np.concatenate([x * weight for x, weight in zip(own, weights, strict=True)])

    @np.errstate(all="ignore")
    def estimate(self, quantity: Quantity, loss: Loss) -> Floats:
        if isinstance(loss, Absolute):
            return self.distribution(quantity).quantile(np.array([0.5]))
        weighted = [(posterior, weight) for posterior, weight in self.components if weight]
        if isinstance(loss, Squared):
            return np.sum([weight * posterior.estimate(quantity, loss) for posterior, weight in weighted], axis=0)
        logs = np.array([np.log(weight) + posterior.log_expectation(quantity, loss) for posterior, weight in weighted])
        return loss.estimate(np.array([log_sum_exp(logs)]))

    @np.errstate(all="ignore")
    def se(self, quantity: Quantity) -> Floats:
        """Within the families, and between them."""
        means = np.hstack([posterior.estimate(quantity, Squared()) for posterior in self.posteriors])
        sds = np.hstack([posterior.se(quantity) for posterior in self.posteriors])
        variance = self.weights @ (sds**2 + (means - self.weights @ means) ** 2)
        return np.sqrt([np.inf if np.isnan(variance) else variance])

    def check(self, quantity: Quantity, loss: Loss) -> list[Diagnostic]:
        """A family that has no expectation leaves the average none. A heavy tail counts only in a plausible one."""
        against = {
            found.code: found
            for posterior, weight in self.components
            for found in posterior.check(quantity, loss)
            if weight >= PLAUSIBLE_WEIGHT or (weight and found.code == "no_expectation")
        }
        return [*against.values(), *self._dissent(quantity)]

    @np.errstate(all="ignore")
    def moved_by(self, quantity: Quantity, weights: Floats) -> float:
        """How far other weights would move the median or an end of the 95% interval, as a share of its width."""
        now, then = (_marks(*self.weighted_values(quantity, own)) for own in (self.weights, weights))
        return float(np.abs(then - now).max() / np.ptp(now))

    @np.errstate(all="ignore")
    def _dissent(self, quantity: Quantity) -> list[Diagnostic]:
        """`family_uncertain`, if choosing another plausible family would move the median or an end of the interval."""
        plausible = [posterior for posterior, weight in self.components if weight >= PLAUSIBLE_WEIGHT]
        marks = np.array([_marks(*posterior.weighted_values(quantity)) for posterior in plausible])
        gaps = np.abs(marks - marks[0]).max(axis=1) / np.ptp(marks[0])
        if not gaps.max() > APART:
            return []

        def answer_of(posterior: Posterior) -> str:
            median, lower, upper = (number(x, 3) for x in posterior.distribution(quantity).quantile(_MARKS))
            return f"{median} ({lower} to {upper}) under the {family_title(posterior.model.family)}"

        cause = (
            f"The data do not settle the family, and the {in_words(quantity, self.data.time_unit)} depends on it:"
            f" {answer_of(plausible[0])}, but {answer_of(plausible[gaps.argmax()])}. The average allows for that."
        )
        return [finding("family_uncertain", "warning", cause, TO_NARROW, float(gaps.max()), APART)]


def _marks(linked: Floats, weights: Floats) -> Floats:
    return Distribution(np.clip(linked, -_FARTHEST, _FARTHEST), weights).quantile(_MARKS)
