"""A maximum at which the batches do not differ: their standard deviation is 0, where its log has no peak."""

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
    points[:, -1], others = log_sd, list(range(points.shape[1] - 1))
    objective = newton.holding(lambda x, among: likelihood.objective(x, replicates[among]), points, others)
    ascent = newton.maximize(objective, points[:, others])
    points[:, others] = ascent.point
    return points, ascent


def with_zeros(likelihood: Likelihood, ascent: Ascent) -> Ascent:
    """The climbs, with those that were heading for no spread taken there, if the other parameters then have a peak."""
    heading = np.flatnonzero(~ascent.converged & (ascent.point[:, -1] < _SMALL))
    if not likelihood.model.batch_spread or not len(heading):
        return ascent
    points, there = _others_fitted(likelihood, ascent.point[heading], heading, NO_SPREAD)
    kept = there.converged & (there.value > ascent.value[heading] - _AS_HIGH)
    point, hessian, converged, at = ascent.point.copy(), ascent.hessian.copy(), ascent.converged.copy(), heading[kept]
    point[at], converged[at], hessian[at] = points[kept], True, -np.eye(points.shape[1])
    hessian[at, :-1, :-1] = there.hessian[kept]
    return replace(ascent, point=point, hessian=hessian, converged=converged)


def at_zero(model: Model, points: Floats) -> Mask:
    return (points[:, -1] == NO_SPREAD) & (model.batch_spread is not None)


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
        inside = _others_fitted(likelihood, points, replicates, middle := (low + high) / 2)[1].value > lowest
        low, high = np.where(inside, middle, low), np.where(inside, high, middle)
    return np.where(high < 3, np.exp((low + high) / 2), np.inf)
