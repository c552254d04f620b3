"""A posterior for each replicate of a batch.

A question goes first to the quick sets of points that a method makes along the replicate's ridge. If they cannot answer
it to the method's own accuracy, the replicate is fitted alone, as a user's data set would be, and that fit answers.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import tee
from typing import Any, Self

import numpy as np

from bayescensor.diagnostics import Diagnostic, serious
from bayescensor.errors import NoEstimateError
from bayescensor.estimators.answer import Answer, Tails
from bayescensor.estimators.many.few_times import with_few_times
from bayescensor.estimators.many.ridges import ridges
from bayescensor.estimators.posteriors.points import Points
from bayescensor.estimators.posteriors.posterior import Posterior, credible_bounds
from bayescensor.estimators.posteriors.ridge import Ridge
from bayescensor.estimators.problem import Problem
from bayescensor.model.density import Density
from bayescensor.model.losses import Absolute, Loss, Squared
from bayescensor.model.populations import has_mixture
from bayescensor.model.quantities.base import Quantity
from bayescensor.model.specification import Model
from bayescensor.numerics.scales import LOG
from bayescensor.numerics.taylor import Floats
from bayescensor.numerics.weighted import Distribution

_MOST_KEPT = 4_000_000  # nodes of the fits made alone. Further ones are made again for each question


def is_plain(model: Model) -> bool:
    """Whether one ridge holds the posterior, in coordinates that are the same for every replicate."""
    return not (model.batches or model.family.modes or has_mixture(model) or model.free_threshold is not None)


@dataclass(frozen=True, eq=False, kw_only=True)
class ManyPosteriors(Answer):
    problem: Problem
    quick: dict[int, Iterator[Points]]
    """By replicate: sets of points, each made only when those before it have fallen short."""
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
        quick: Callable[[Density, Ridge, int], Iterator[Points]] | None,
        fit_alone: Callable[[Problem, Ridge | None, int], Posterior],
    ) -> "ManyPosteriors":
        """Both functions take the replicate's number last."""
        refusals = {i: NoEstimateError(reason, "improper_posterior") for i, reason in problem.improprieties.items()}
        wanted = np.setdiff1d(np.flatnonzero(problem.mode.converged), list(refusals))
        traced = ridges(problem.density, problem.mode, wanted) if len(wanted) else {}
        densities = with_few_times(problem.density, traced) if quick else {}
        sets = {i: quick(density, traced[i], i) for i, density in densities.items()} if quick else {}
        many = cls(
            likelihood=problem.likelihood,
            problem=problem,
            quick=sets,
            fit_alone=lambda one, i: fit_alone(one, traced.get(i), i),
            refusals=refusals,
        )
        for replicate in many._answered:
            if next(many._quick(replicate), None) is None:
                try:
                    many.findings[replicate] = many._alone(replicate).diagnostics
                except NoEstimateError as refusal:
                    refusals[replicate] = refusal
        return many

    @property
    def _answered(self) -> list[int]:
        return [replicate for replicate in range(self.likelihood.replicates) if replicate not in self.refusals]

    def _quick(self, replicate: int) -> Iterator[Points]:
        self.quick[replicate], copy = tee(self.quick.get(replicate, iter(())))
        return copy

    def _alone(self, replicate: int) -> Posterior:
        if replicate in self.kept:
            return self.kept[replicate]
        problem = self.problem.one(replicate)
        posterior = replace(self.fit_alone(problem, replicate), priors=problem.priors)
        if sum(len(x.nodes.working) for x in self.kept.values()) < _MOST_KEPT:
            self.kept[replicate] = posterior
        return posterior

    @np.errstate(all="ignore")
    def _each(self, quickly: Callable[[Points], Any], alone: Callable[[Posterior, int], Any], *shape: int) -> Floats:
        """The first answer that is not None, for each replicate. NaN where even the fit made alone is refused."""
        answers = np.full((self.likelihood.replicates, *shape), np.nan)
        for replicate in self._answered:
            found = next((x for x in map(quickly, self._quick(replicate)) if x is not None), None)
            with suppress(NoEstimateError):
                answers[replicate] = np.squeeze(alone(self._alone(replicate), replicate)) if found is None else found
        return answers

    def _values(self, points: Points, quantity: Quantity) -> Floats:
        return quantity.scale.natural(points.values(quantity, self.model))

    def _law(self, points: Points, quantity: Quantity) -> Distribution:
        return points.law_of(points.values(quantity, self.model), quantity.scale)

    def estimate(self, quantity: Quantity, loss: Loss) -> Floats:
        """NaN where it does not exist."""

        def quickly(points: Points) -> Any:
            if isinstance(loss, Absolute):
                return self._law(points, quantity).quantile(0.5)
            if isinstance(loss, Squared):
                values = self._values(points, quantity)
                return points.weights @ values if points.is_enough_for(values, quantity.scale is LOG) else None
            exponent = loss.exponent(quantity.scale, points.values(quantity, self.model))
            values = np.exp(exponent - exponent.max())
            if not points.is_enough_for(values, positive=True):
                return None
            return loss.estimate(np.log(points.weights @ values) + exponent.max())

        def alone(posterior: Posterior, replicate: int) -> Any:
            errors = [found for found in posterior.check(quantity, loss) if found.severity == "error"]
            doubts = [] if replicate in self.findings else serious(posterior.diagnostics)
            if errors or doubts:
                self.objections[replicate] = (errors or doubts)[0]
            return np.nan if errors else posterior.estimate(quantity, loss)

        self.objections.clear()
        return self._each(quickly, alone)

    def se(self, quantity: Quantity) -> Floats:
        def quickly(points: Points) -> Any:
            values = self._values(points, quantity)
            squares = (values - points.weights @ values) ** 2
            return np.sqrt(points.weights @ squares) if points.is_enough_for(squares) else None

        return self._each(quickly, lambda posterior, _: posterior.se(quantity))

    def bounds(self, quantity: Quantity, tails: Tails, kind: str | None = None) -> tuple[Floats, Floats]:
        def quickly(points: Points) -> tuple[float, float]:
            return credible_bounds(self._law(points, quantity), quantity.scale, tails, self.checked_kind(kind))

        lower, upper = self._each(quickly, lambda posterior, _: posterior.bounds(quantity, tails, kind), 2).T
        return lower, upper

    def in_batch(self, batch: int) -> Self:
        raise AssertionError("A model with a random intercept is fitted one data set at a time.")
