"""Lindley's (1980) approximation to posterior expectations.

With σ the inverse observed information, ℓ the log-likelihood and G the log prior, all at the MLE:

    E[u] ≈ u + ½ Σ (u_ij + 2 u_i G_j) σ_ij + ½ Σ ℓ_ijk σ_ij σ_kl u_l

The right side is the first term of an expansion in 1/n, so it is the same number in any smooth parameterisation,
provided that G carries the Jacobian. We evaluate it on the working scale, where nothing overflows.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from bayescensor.diagnostics import Diagnostic
from bayescensor.errors import NoEstimateError
from bayescensor.estimators.answer import in_its_batch
from bayescensor.estimators.maxima.like_batches import at_zero
from bayescensor.estimators.posteriors.approximation import Approximation
from bayescensor.estimators.problem import Problem
from bayescensor.model.losses import Loss
from bayescensor.model.priors.joint import log_prior
from bayescensor.model.quantities.base import Quantity
from bayescensor.numerics.functions import exp
from bayescensor.numerics.newton import Indices
from bayescensor.numerics.taylor import Floats, Number, lift, variables

_LARGE = 0.5  # a correction to the MLE, in standard errors


@dataclass(frozen=True, eq=False, kw_only=True)
class Lindley(Approximation):
    """The formula's value as it is, even where that is impossible. Standard deviations are first-order: from σ."""

    shift: Floats
    """σ_kj G_j + ½ σ_kl ℓ_ijl σ_ij, so that E[u] ≈ u + u_k shift_k + ½ u_ij σ_ij."""
    title = "Lindley's approximation"
    code = "lindley"

    def for_units(self, count: int, batches: Indices | None) -> Self:
        wider = super().for_units(count, batches)
        if batches is None:
            return replace(wider, shift=np.repeat(self.shift, count, axis=0))
        follows = np.linalg.solve(self.covariance[0], wider.covariance[:, :-1, -1].T).T  # the intercept's slopes
        return replace(wider, shift=np.column_stack([np.repeat(self.shift, count, axis=0), follows @ self.shift[0]]))

    def _expectation(self, number: Number) -> Floats:
        u = self.derivatives(number, 2)
        return u.value + np.vecdot(u.gradient, self.shift) + (u.hessian * self.covariance).sum(axis=(1, 2)) / 2

    def mean(self, quantity: Quantity) -> Floats:
        return self._expectation(quantity.scale.natural(self.expand(quantity, 2)))

    def log_expectation(self, quantity: Quantity, exponent: Callable[[Number], Number]) -> Floats:
        power = lift(exponent(self.expand(quantity, 2)))
        return np.ravel(power.value) + np.log(self._expectation(exp(power - power.value)))

    @in_its_batch
    @np.errstate(all="ignore")
    def check(self, quantity: Quantity, loss: Loss) -> list[Diagnostic]:
        if impossible := super().check(quantity, loss):
            return impossible
        plain = quantity.scale.natural(self.derivatives(self.expand(quantity, 0), 0).value)
        size = float((np.abs(self.estimate(quantity, loss) - plain) / self.se(quantity))[0])
        if not size > _LARGE:
            return []
        message = (
            f"Lindley's correction moves {quantity} by {size:.2g} standard errors from the MLE, and the method assumes"
            ' that it is small. Check it against "quadrature" or "mcmc".'
        )
        return [Diagnostic("lindley_large_correction", "warning", message, size, _LARGE)]


@np.errstate(all="ignore")
def lindley(problem: Problem) -> Lindley:
    """Expand round the MLE, with exact third derivatives."""
    likelihood, model = problem.likelihood, problem.likelihood.model
    point, covariance = problem.mle.point.copy(), problem.mle.covariance
    refusals = {i: _without_centre(error) for i, error in problem.mle.refusals.items()}
    for i in np.flatnonzero(at_zero(model, point)):
        message = f'Lindley expands round the MLE, which has {model.names[-1]} at 0, the end of its range. Use "mcmc".'
        refusals[int(i)], point[i] = NoEstimateError(message, "boundary"), np.nan
    for name, prior in problem.chosen.items():
        parameter = model.free[model.names.index(name)]
        value, (least, most) = parameter.natural(point[:, model.names.index(name)]), prior.range_for(parameter)
        for i in np.flatnonzero((value < least) | (value > most)):
            message = f'Lindley expands round the MLE of {name}, which {prior} rules out. Use "quadrature" or "mcmc".'
            refusals[int(i)], point[i] = NoEstimateError(message, "outside_prior"), np.nan

    third = likelihood.evaluate(point, 3).third
    prior_slope = log_prior(model, problem.priors, variables(point, 1)).derivatives(len(point), point.shape[1], 1)
    pull = prior_slope.gradient + np.einsum("bijl,bij->bl", third, covariance) / 2
    shift = (covariance @ pull[:, :, None])[:, :, 0]
    answer = Lindley(likelihood=likelihood, point=point, covariance=covariance, shift=shift, refusals=refusals)
    if likelihood.data is not None and not refusals and problem.impropriety:
        message = f"{problem.impropriety} Lindley's value approximates nothing here."
        return replace(answer, diagnostics=(Diagnostic("improper_posterior", "warning", message),))
    return answer


def _without_centre(error: NoEstimateError) -> NoEstimateError:
    advice = str(error).replace("a Bayesian method", '"quadrature" or "mcmc"')
    return NoEstimateError(f"Lindley's approximation expands round the MLE. {advice}", error.code)
