"""Lindley's (1980) approximation to posterior expectations.

With σ the inverse observed information, ℓ the log-likelihood and G the log prior, all at the MLE:

    E[u] ≈ u + ½ Σ (u_ij + 2 u_i G_j) σ_ij + ½ Σ ℓ_ijk σ_ij σ_kl u_l

The right side is the first term of an expansion in 1/n, so it is the same number in any smooth parameterisation,
provided that G carries the Jacobian. We evaluate it on the working scale, where nothing overflows.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from bayescensor.diagnostics import Diagnostic, finding, restated
from bayescensor.errors import NoEstimateError
from bayescensor.estimators.maxima.ends import at_an_end, end_reached
from bayescensor.estimators.maxima.no_maximum import NoMaximum
from bayescensor.estimators.posteriors.approximation import Approximation
from bayescensor.estimators.problem import Problem
from bayescensor.model.losses import Loss
from bayescensor.model.priors.joint import log_prior
from bayescensor.model.quantities.base import Quantity
from bayescensor.numerics.functions import exp
from bayescensor.numerics.taylor import Floats, Number, lift, variables

_LARGE = 0.5  # a correction to the MLE, in standard errors


@dataclass(frozen=True, eq=False, kw_only=True)
class Lindley(Approximation):
    """The formula's value as it is, even where that is impossible. Standard deviations are first-order: from σ."""

    shift: Floats
    """σ_kj G_j + ½ σ_kl ℓ_ijl σ_ij, so that E[u] ≈ u + u_k shift_k + ½ u_ij σ_ij."""
    title = "Lindley's approximation"
    code = "lindley"

    def _expectation(self, number: Number) -> Floats:
        u = self.derivatives(number, 2)
        moved = np.vecdot(u.gradient[:, : self.shift.shape[1]], self.shift)
        return u.value + moved + (u.hessian * self.whole_covariance).sum(axis=(1, 2)) / 2

    def mean(self, quantity: Quantity) -> Floats:
        return self._expectation(quantity.scale.natural(self.expand(quantity, 2)))

    def log_expectation(self, quantity: Quantity, exponent: Callable[[Number], Number]) -> Floats:
        power = lift(exponent(self.expand(quantity, 2)))
        return np.ravel(power.value) + np.log(self._expectation(exp(power - power.value)))

    @np.errstate(all="ignore")
    def check(self, quantity: Quantity, loss: Loss) -> list[Diagnostic]:
        if impossible := super().check(quantity, loss):
            return impossible
        plain = quantity.scale.natural(self.derivatives(self.expand(quantity, 0), 0).value)
        size = float((np.abs(self.estimate(quantity, loss) - plain) / self.se(quantity))[0])
        if not size > _LARGE:
            return []
        cause = (
            f"Lindley's correction moves {quantity} by {size:.2g} standard errors from the MLE, and the method assumes"
            " that it is small."
        )
        remedy = 'Check it against "quadrature" or "mcmc".'
        return [finding("lindley_large_correction", "warning", cause, remedy, size, _LARGE)]


@np.errstate(all="ignore")
def lindley(problem: Problem) -> Lindley:
    """Expand round the MLE, with exact third derivatives."""
    likelihood, model = problem.likelihood, problem.likelihood.model
    point, covariance = problem.mle.point.copy(), problem.mle.covariance
    refusals = {i: _without_centre(error) for i, error in problem.mle.refusals.items()}
    for i in np.flatnonzero(at_an_end(model, point).any(axis=1)):
        cause = f"Lindley expands round the MLE, which has {end_reached(model, point[i])}, the end of its range."
        remedy = 'Use "mcmc".'
        refusals[int(i)], point[i] = NoEstimateError(cause, "boundary", remedy), np.nan
    for name, prior in problem.chosen.items():
        parameter = model.free[model.names.index(name)]
        value, (least, most) = parameter.natural(point[:, model.names.index(name)]), prior.range_for(parameter)
        for i in np.flatnonzero((value < least) | (value > most)):
            cause = f"Lindley expands round the MLE of {name}, which {prior} rules out."
            remedy = 'Use "quadrature" or "mcmc".'
            refusals[int(i)], point[i] = NoEstimateError(cause, "outside_prior", remedy), np.nan

    third = likelihood.evaluate(point, 3).third
    prior_slope = log_prior(model, problem.priors, variables(point, 1)).derivatives(len(point), point.shape[1], 1)
    pull = prior_slope.gradient + np.einsum("bijl,bij->bl", third, covariance) / 2
    shift = (covariance @ pull[:, :, None])[:, :, 0]
    answer = Lindley(likelihood=likelihood, point=point, covariance=covariance, shift=shift, refusals=refusals)
    if likelihood.data is not None and not refusals and problem.impropriety:
        found = restated(
            problem.impropriety, "improper_posterior", "warning", "Lindley's value approximates nothing here. "
        )
        return replace(answer, diagnostics=(found,))
    return answer


def _without_centre(error: NoEstimateError) -> NoEstimateError:
    remedy = error.remedy_with('"quadrature" or "mcmc"') if isinstance(error, NoMaximum) else error.remedy
    return NoEstimateError(f"Lindley's approximation expands round the MLE. {error.cause}", error.code, remedy)
