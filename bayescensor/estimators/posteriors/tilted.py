"""An expectation whose integrand lies away from the posterior, as under a strong LINEX loss.

The posterior's own grid does not reach there. So the product of the two is treated as a density in its own right, and
gets a mode, a ridge and a grid of its own.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bayescensor.errors import NoEstimateError
from bayescensor.estimators.posteriors.grid import integrate
from bayescensor.estimators.posteriors.tracing import trace
from bayescensor.model.density import Density
from bayescensor.model.specification import Working
from bayescensor.numerics import newton
from bayescensor.numerics.newton import Indices
from bayescensor.numerics.taylor import Derivatives, Floats, Number, lift, variables

_TOLERANCE = 1e-4
_ROUGH = 0.01  # an integration error past which the result is not used


@dataclass(frozen=True, eq=False)
class _Tilted(Density):
    exponent: Callable[[Working], Number]

    @np.errstate(all="ignore")
    def evaluate(self, points: Floats, order: int = 0, replicates: Indices | None = None) -> Derivatives:
        tilt = lift(self.exponent(self.working(variables(points, order))))
        total = super().evaluate(points, order, replicates) + tilt.derivatives(len(points), points.shape[1], order)
        total.value[np.isnan(total.value)] = -np.inf
        return total


@np.errstate(all="ignore")
def log_integral(density: Density, exponent: Callable[[Working], Number], starts: Floats) -> float:
    """The log of the integral of the density times exp(exponent); infinite if that has no peak, or does not die away.

    `starts` are points on the working scale from which to look for the peak.
    """
    tilted = _Tilted(density.likelihood, density.priors, exponent)
    ascent = newton.maximize(
        tilted.objective, density.from_working(starts), tolerance=1e-3, max_iterations=60, limit=700
    )
    best = int(ascent.value.argmax())
    if not ascent.converged[best]:
        return np.inf
    try:
        grid, error = integrate(tilted, trace(tilted, ascent.point[best], ascent.hessian[best]), _TOLERANCE)
    except NoEstimateError:
        return np.inf
    return grid.log_integral if error < _ROUGH else np.inf
