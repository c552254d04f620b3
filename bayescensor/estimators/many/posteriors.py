"""A posterior for each replicate of a batch.

A question goes first to the quick sets of points that a method makes along the replicate's ridge. If they cannot answer
it to the method's own accuracy, the replicate is fitted alone, as a user's data set would be, and that fit answers.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from bayescensor.diagnostics import Diagnostic, serious
from bayescensor.errors import NoEstimateError
from bayescensor.estimators.answer import Answer, Tails
from bayescensor.estimators.many.few_times import with_few_times
from bayescensor.estimators.many.point_sets import Attempt, PointSets, Ridges
from bayescensor.estimators.posteriors.posterior import Posterior
from bayescensor.estimators.posteriors.ridge import Ridge
from bayescensor.estimators.posteriors.tracing import trace_together
from bayescensor.estimators.posteriors.whole import credible_bounds
from bayescensor.estimators.problem import Problem
from bayescensor.model.density import Density
from bayescensor.model.losses import Absolute, Loss, Squared
from bayescensor.model.populations import has_mixture
from bayescensor.model.quantities.base import Quantity
from bayescensor.model.specification import Model
from bayescensor.numerics.taylor import Floats

_MOST_KEPT = 4_000_000  # nodes of the fits made alone. Further ones are made again for each question


def has_one_ridge(model: Model) -> bool:
    """Whether one ridge holds the posterior, in coordinates that are the same for every replicate."""
    return model.sums_over_rows and not (model.family.modes or has_mixture(model) or model.free_threshold is not None)


@dataclass(frozen=True, eq=False, kw_only=True)
class ManyPosteriors(Answer):
    problem: Problem
    attempts: Sequence[Attempt]
    """Each is made for a replicate only when those before it have fallen short."""
    groups: Sequence[tuple[Density, Ridges]]
    fit_alone: Callable[[Problem, int], Posterior]
    findings: dict[int, tuple[Diagnostic, ...]] = field(default_factory=dict)
    """By replicate: the diagnostics of a fit made alone because there were no quick points at all."""
    kept: dict[int, Posterior] = field(default_factory=dict)
    objections: dict[int, Diagnostic] = field(default_factory=dict)
    """By replicate: what stands against its latest estimate."""
    kinds = Posterior.kinds

    @classmethod
    @np.errstate(all="ignore")
    def of(
        cls,
        problem: Problem,
        attempts: Sequence[Attempt],
        fit_alone: Callable[[Problem, Ridge | None, int], Posterior],
    ) -> "ManyPosteriors":
        """`fit_alone` takes the replicate's number last."""
        refusals = dict(problem.improprieties)
        wanted = np.setdiff1d(np.flatnonzero(problem.mode.converged), list(refusals))
        traced = trace_together(problem.density, problem.mode, wanted) if len(wanted) else {}
        many = cls(
            likelihood=problem.likelihood,
            problem=problem,
            attempts=attempts,
            groups=with_few_times(problem.density, traced) if attempts else [],
            fit_alone=lambda one, i: fit_alone(one, traced.get(i), i),
            refusals=refusals,
        )
        for replicate in many._quickly(lambda sets: sets.replicates)[1]:  # those that have no points at all
            try:
                many.findings[replicate] = many._alone(replicate).diagnostics
            except NoEstimateError as refusal:
                refusals[replicate] = refusal
        return many

    def _quickly(self, question: Callable[[PointSets], Any], *shape: int) -> tuple[Floats, list[int]]:
        """Each replicate's first answer that is not NaN; and the replicates that are left with none."""
        answers = np.full((self.likelihood.replicates, *shape), np.nan)
        left = ~np.isin(np.arange(len(answers)), list(self.refusals))
        for attempt in self.attempts:
            for sets in attempt.sets(self.groups, left):
                found = np.asarray(question(sets))
                new = left[sets.replicates] & ~np.isnan(found).reshape(len(found), -1).any(axis=1)
                answers[sets.replicates[new]], left[sets.replicates[new]] = found[new], False
        return answers, np.flatnonzero(left).tolist()

    def _alone(self, replicate: int) -> Posterior:
        if replicate in self.kept:
            return self.kept[replicate]
        problem = self.problem.one(replicate)
        posterior = replace(self.fit_alone(problem, replicate), priors=problem.priors)
        if sum(len(x.nodes.working) for x in self.kept.values()) < _MOST_KEPT:
            self.kept[replicate] = posterior
        return posterior

    @np.errstate(all="ignore")
    def _each(self, quickly: Callable[[PointSets], Any], alone: Callable[[Posterior, int], Any], *shape: int) -> Floats:
        """NaN where even the fit made alone is refused."""
        answers, left = self._quickly(quickly, *shape)
        for replicate in left:
            with suppress(NoEstimateError):
                answers[replicate] = np.squeeze(alone(self._alone(replicate), replicate))
        return answers

    def estimate(self, quantity: Quantity, loss: Loss) -> Floats:
        """NaN where it does not exist."""
        scale = quantity.scale

        def quickly(sets: PointSets) -> Any:
            linked = sets.values(quantity, self.model)
            if isinstance(loss, Absolute):
                return [law.quantile(0.5) for law in sets.laws(linked, scale)]
            if isinstance(loss, Squared):
                return sets.means(scale.natural(linked), positive=scale.endless and not scale.signed)
            exponent = loss.exponent(scale, linked)
            peak = exponent.max(axis=1)
            return loss.estimate(np.log(sets.means(np.exp(exponent - peak[:, None]), positive=True)) + peak)

        def alone(posterior: Posterior, replicate: int) -> Any:
            errors = [found for found in posterior.check(quantity, loss) if found.severity == "error"]
            doubts = [] if replicate in self.findings else serious(posterior.diagnostics)
            if errors or doubts:
                self.objections[replicate] = (errors or doubts)[0]
            return np.nan if errors else posterior.estimate(quantity, loss)

        self.objections.clear()
        return self._each(quickly, alone)

    def se(self, quantity: Quantity) -> Floats:
        def quickly(sets: PointSets) -> Floats:
            values = quantity.scale.natural(sets.values(quantity, self.model))
            return np.sqrt(sets.means((values - np.vecdot(sets.weights, values)[:, None]) ** 2))

        return self._each(quickly, lambda posterior, _: posterior.se(quantity))

    def bounds(self, quantity: Quantity, tails: Tails, kind: str | None = None) -> tuple[Floats, Floats]:
        def quickly(sets: PointSets) -> list[tuple[Floats, Floats]]:
            laws = sets.laws(sets.values(quantity, self.model), quantity.scale)
            return [credible_bounds(law, quantity.scale, tails, self.checked_kind(kind)) for law in laws]

        lower, upper = self._each(quickly, lambda posterior, _: posterior.bounds(quantity, tails, kind), 2).T
        return lower, upper
