"""A maximum at which a `Spread` is 0, as when batches do not differ. Its log has no peak there."""

from dataclasses import replace

import numpy as np
from scipy import special

from bayescensor.data.kinds import Mask
from bayescensor.model.likelihood import Likelihood
from bayescensor.model.specification import Model
from bayescensor.numerics import newton
from bayescensor.numerics.newton import Ascent, Indices
from bayescensor.numerics.taylor import Floats

NO_SPREAD = -800.0
"""Stands for the log of 0: its exponential is 0 in floating point."""

_SMALL = np.log(0.03)  # a search that ends unconverged below this standard deviation may be heading for 0
_AS_HIGH = 1e-6  # in the log-likelihood


def _others_fitted(
    likelihood: Likelihood, points: Floats, replicates: Indices, log_sd: Floats | float
) -> tuple[Floats, Ascent]:
    """The points with that standard deviation, and the rest at their best."""
    points = points.copy()
    index = likelihood.model.free_spread
    points[:, index] = log_sd
    others = [other for other in range(points.shape[1]) if other != index]
    objective = newton.holding(lambda x, among: likelihood.objective(x, replicates[among]), points, others)
    ascent = newton.maximize(objective, points[:, others])
    points[:, others] = ascent.point
    return points, ascent


def with_zeros(likelihood: Likelihood, ascent: Ascent) -> Ascent:
    """The climbs, with those that were heading for no spread taken there, if the other parameters then have a peak."""
    index = likelihood.model.free_spread
    if index is None or len(likelihood.model.free) == 1:
        return ascent
    heading = np.flatnonzero(~ascent.converged & (ascent.point[:, index] < _SMALL))
    if not len(heading):
        return ascent
    points, there = _others_fitted(likelihood, ascent.point[heading], heading, NO_SPREAD)
    kept = there.converged & (there.value > ascent.value[heading] - _AS_HIGH)
    at, others = heading[kept], np.delete(np.arange(points.shape[1]), index)

    point, hessian, converged = ascent.point.copy(), ascent.hessian.copy(), ascent.converged.copy()
    point[at] = points[kept]
    converged[at] = True
    hessian[at] = -np.eye(points.shape[1])
    hessian[np.ix_(at, others, others)] = there.hessian[kept]
    return replace(ascent, point=point, hessian=hessian, converged=converged)


def at_zero(model: Model, points: Floats) -> Mask:
    return np.zeros(len(points), bool) if model.free_spread is None else points[:, model.free_spread] == NO_SPREAD


def spread_name(model: Model) -> str | None:
    return None if model.free_spread is None else model.names[model.free_spread]


@np.errstate(all="ignore")
def greatest_spread(likelihood: Likelihood, points: Floats, tail: float) -> Floats:
    """For the replicates that are `at_zero`: the profile-likelihood bound with this probability below it."""
    replicates = np.flatnonzero(at_zero(likelihood.model, points))
    if tail == 1:
        return np.full(len(replicates), np.inf)
    points = points[replicates]
    lowest = likelihood.evaluate(points, 0, replicates).value - special.ndtri(tail) ** 2 / 2
    low, high = np.full(len(points), -9.0), np.full(len(points), 3.0)
    for _ in range(14):  # to a thousandth
        middle = (low + high) / 2
        inside = _others_fitted(likelihood, points, replicates, middle)[1].value > lowest
        low, high = np.where(inside, middle, low), np.where(inside, high, middle)
    return np.where(high < 3, np.exp((low + high) / 2), np.inf)
