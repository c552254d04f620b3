"""Tierney and Kadane's (1986) approximation: an expectation as the ratio of two Laplace approximations.

Both are taken on the log scale of positive parameters, where the integrands are nearer to normal and have a mode.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bayescensor.errors import NoEstimateError
from bayescensor.estimators.posteriors.approximation import Approximation
from bayescensor.estimators.problem import Problem
from bayescensor.model.density import Density
from bayescensor.model.losses import Loss
from bayescensor.model.quantities.base import Quantity
from bayescensor.model.values import Values
from bayescensor.numerics import newton
from bayescensor.numerics.newton import Indices
from bayescensor.numerics.taylor import Derivatives, Floats, Number, lift, variable, variables

_TILT = 0.05  # in standard deviations: the step of the differences that turn cumulants into moments
_RESOLVED = 1e-6  # the least squared coefficient of variation that a difference of Laplace integrals can resolve


@dataclass(frozen=True, eq=False, kw_only=True)
class TierneyKadane(Approximation):
    density: Density
    mode: Floats
    """In the density's coordinates."""
    title = "The Tierney-Kadane approximation"
    code = "tierney_kadane"

    def has_bands(self, loss: Loss, kind: str | None) -> bool:
        return False  # each expectation has a mode of its own to be found

    def _laplace(self, tilt: Callable[[list[Number], Indices], Number]) -> Floats:
        """The log of the integral of exp(log density + tilt), less a constant."""

        def objective(points: Floats, replicates: Indices) -> Derivatives:
            extra = lift(tilt(self.density.working(variables(points, 2)), replicates))
            return self.density.objective(points, replicates) + extra.derivatives(len(points), points.shape[1], 2)

        ascent = newton.maximize(objective, self.mode, max_iterations=60)
        curvature = np.linalg.slogdet(np.nan_to_num(-ascent.hessian))[1]
        return np.where(ascent.converged, ascent.value - curvature / 2, np.nan)

    def log_expectation(self, quantity: Quantity, exponent: Callable[[Number], Number]) -> Floats:
        return self._laplace(lambda x, _: exponent(quantity.of_values(Values(self.model, x)))) - self._laplace(
            lambda *_: 0.0
        )

    def _moments(self, quantity: Quantity) -> tuple[Floats, Floats]:
        """The mean and sd of a quantity of either sign, from its cumulant generating function."""
        value = quantity.scale.natural(self.expand(quantity, 1))
        centre, spread = self.derivatives(value, 1).value, self.spread(value)
        step = _TILT / np.where(spread > 0, spread, 1.0)

        def cumulant(sign: int) -> Floats:
            def tilt(working: list[Number], own: Indices) -> Number:
                natural = quantity.scale.natural(quantity.of_values(Values(self.model, working)))
                return (natural - centre[own, None]) * sign * step[own, None]

            return self._laplace(tilt)

        down, level, up = map(cumulant, (-1, 0, 1))
        return centre + (up - down) / (2 * step), np.where(spread > 0, np.sqrt(up + down - 2 * level) / step, 0.0)

    def mean(self, quantity: Quantity) -> Floats:
        if quantity.scale.signed:
            return self._moments(quantity)[0]
        return np.exp(self.log_expectation(quantity, quantity.scale.log))

    @np.errstate(all="ignore")
    def se(self, quantity: Quantity) -> Floats:
        if quantity.scale.signed:
            return self._moments(quantity)[1]
        first = self.log_expectation(quantity, quantity.scale.log)
        excess = self.log_expectation(quantity, lambda x: 2 * quantity.scale.log(x)) - 2 * first
        # A very tight posterior loses the difference to rounding, and then the first-order value is as good.
        return np.where(excess > _RESOLVED, np.exp(first) * np.sqrt(np.expm1(excess)), super().se(quantity))


@np.errstate(all="ignore")
def tierney_kadane(problem: Problem) -> TierneyKadane:
    """Expand round the posterior mode, so that no MLE is needed."""
    likelihood, density = problem.likelihood, problem.density
    if likelihood.data is not None:
        problem.require_proper()
    found = problem.mode.converged
    mode = np.where(found[:, None], problem.mode.point, np.nan)
    working = density.working([variable(column, 0, 1) for column in mode.T])
    slopes = np.hstack([value.derivatives(len(mode), 1).gradient for value in working])
    cause = f"{TierneyKadane.title} needs a posterior mode, and there is none."
    remedy = 'Give proper priors, or use "mcmc".'
    return TierneyKadane(
        likelihood=likelihood,
        density=density,
        mode=mode,
        point=density.to_working(mode),
        covariance=newton.covariance(problem.mode.hessian, found) * slopes[:, :, None] * slopes[:, None, :],
        refusals={int(i): NoEstimateError(cause, "no_mode", remedy) for i in np.flatnonzero(~found)},
    )
