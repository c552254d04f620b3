"""Safeguarded Newton-Raphson, on a batch of problems at once."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bayescensor.numerics.taylor import Derivatives, Floats

Indices = NDArray[np.intp]
Objective = Callable[[Floats, Indices], Derivatives]
"""Takes points, and the problems that they belong to; returns the value, gradient and Hessian at each."""

TOLERANCE = 1e-14
"""On the Newton decrement g' (-H)^-1 g, the squared distance to the maximum in standard errors."""
_FLAT = 1e-8  # a curvature below this is a standard error above 10,000 on the log scale
_ROUNDING = 1e-14  # relative to the largest curvature, or to the value, anything smaller is rounding error
_TRUE_CURVATURE = 1e3  # times the slope. Beside a level ridge that bends, a false curvature is of the slope's own size

_FIRST_RADIUS = 2.0  # of the trust region: a factor of 7 in a positive parameter
_SMALLEST_RADIUS = 1e-10  # when no step this short goes uphill, the search is stuck
_STUCK_TOLERANCE = 1e-7  # a stuck search is accepted within 0.0003 standard errors of the maximum
_NEAR_DECREMENT, _NEAR_STEP = 1e-6, 1e-3  # this near the maximum, rounding in the value can exceed a step's true gain
_NEAR_LOSS = 1e-7  # so there a step is taken even if the value seems to fall by this much
_FAR_DECREMENT = 100.0  # over ten standard errors from the maximum
_EXCESS_GAIN = 0.6  # of the decrement. A quadratic gains 0.5 of it, and -exp(x) gains 0.63
DRIFT_MEMORY = 0.8
"""The weight that `Ascent.drift` keeps of the earlier steps, at each new one."""


@dataclass(frozen=True)
class Ascent:
    """Where each problem ended. `path` has shape (steps, problems, size)."""

    point: Floats
    value: Floats
    hessian: Floats
    converged: NDArray[np.bool_]
    """At a maximum with curvature in every direction: not on a plateau, nor on the way to a boundary."""
    drift: Floats
    """The sum of the steps, with the latest counting most: where an unfinished climb is heading."""
    path: Floats


@dataclass(frozen=True)
class Direction:
    """The Newton step along each principal axis of the curvature, turned uphill where that has the wrong sign."""

    axes: Floats
    lengths: Floats
    decrement: Floats
    curved: NDArray[np.bool_]
    settled: NDArray[np.bool_]
    """Whether the least curvature is too large to be a side effect of the remaining slope."""

    @classmethod
    def at(cls, gradient: Floats, hessian: Floats) -> "Direction":
        curvature, axes = np.linalg.eigh(-hessian)
        size = np.abs(curvature)
        noise = _ROUNDING * size.max(axis=1) + 1e-30
        slope = (gradient[:, None, :] @ axes)[:, 0]
        lengths = slope / np.maximum(size, noise[:, None])
        least = curvature[:, 0]
        curved, settled = least > np.maximum(_FLAT, 10 * noise), least > _TRUE_CURVATURE * np.abs(slope).max(axis=1)
        return cls(axes, lengths, np.vecdot(slope, lengths), curved, settled)

    def step(self, radius: Floats) -> Floats:
        """The step, cut to the radius along each axis separately, so that a flat one does not hold up a steep one."""
        lengths = np.minimum(np.maximum(self.lengths, -radius[:, None]), radius[:, None])
        return (self.axes @ lengths[:, :, None])[:, :, 0]

    def on_plateau(self, tolerance: float) -> NDArray[np.bool_]:
        """With no curvature in some direction, and nothing more to gain."""
        return ~self.curved & (self.decrement < max(tolerance, _FLAT / 10))


def _finite(at: Derivatives) -> NDArray[np.bool_]:
    return np.isfinite(at.value + at.gradient.sum(axis=1) + at.hessian.sum(axis=(1, 2)))


@np.errstate(all="ignore")
def maximize(
    objective: Objective,
    start: Floats,
    *,
    tolerance: float = TOLERANCE,
    max_iterations: int = 300,
    limit: float = np.inf,
    trace: bool = False,
) -> Ascent:
    """Climb from each row of `start`, within a trust region, until the decrement is below the tolerance.

    A problem stops early, unconverged, on a plateau, where it can climb no further, or past `limit` in any coordinate.
    """
    count = len(start)
    point, active = np.array(start, dtype=float), np.arange(count)
    first = objective(point, active)
    active = active[_finite(first)]
    value = np.full(count, -np.inf)
    value[active] = first.value[active]
    gradient, hessian = first.gradient, first.hessian
    converged, drift = np.zeros(count, dtype=bool), np.zeros_like(point)
    radius, boost = np.full(count, _FIRST_RADIUS), np.ones(count)
    path, loose = [point.copy()], max(tolerance, _STUCK_TOLERANCE)

    for remaining in range(max_iterations, -1, -1):
        newton = Direction.at(gradient[active], hessian[active])
        reach, here = radius[active], point[active]
        stuck = reach < _SMALLEST_RADIUS
        # A caller with a loose tolerance only wants a point near the top, and needs no proof of a strict maximum.
        sure = newton.settled | (tolerance > TOLERANCE)
        converged[active] = peaked = newton.curved & sure & (newton.decrement < np.where(stuck, loose, tolerance))
        going = ~(peaked | newton.on_plateau(tolerance) | stuck) & (np.abs(here).max(axis=1) < limit)
        if not (remaining and going.any()):
            break
        length = np.minimum(np.abs(newton.lengths).max(axis=1), reach)[going]
        trial = (here + boost[active, None] * newton.step(reach))[going]
        active, decrement, reach = active[going], newton.decrement[going], reach[going]
        there = objective(trial, active)
        gain = there.value - value[active]
        near = (decrement < _NEAR_DECREMENT) & (length < _NEAR_STEP)
        noise = np.where(near, _NEAR_LOSS + _ROUNDING * np.abs(there.value), 0.0)
        if there.noise:  # near the top, the slope is then the better guide
            noise = np.where((decrement < 10 * there.noise) & (length < reach), there.noise, noise)
        better = _finite(there) & (gain > -noise)
        moved = active[better]
        drift[moved] = DRIFT_MEMORY * drift[moved] + trial[better] - point[moved]
        point[moved], value[moved] = trial[better], there.value[better]
        gradient[moved], hessian[moved] = there.gradient[better], there.hessian[better]
        boosted = boost[active]
        radius[active] = np.where(better, np.maximum(reach, 2 * length), np.where(boosted > 1, reach, length / 4))
        # Far down a slope like -exp(x), a Newton step moves x by just 1, and gains more than a quadratic would.
        # While that goes on, each step is made twice as long as the last.
        boost[active] = np.where(
            better & (decrement > _FAR_DECREMENT) & (gain > _EXCESS_GAIN * decrement), 2 * boosted, 1.0
        )
        if trace and better.any():
            path.append(point.copy())
    return Ascent(point, value, hessian, converged, drift, np.array(path))


def holding(objective: Objective, points: Floats, free: list[int]) -> Objective:
    """The objective in the `free` coordinates, with the others held at each problem's row of `points`."""

    def restricted(values: Floats, problems: Indices) -> Derivatives:
        whole = points[problems]
        whole[:, free] = values
        return objective(whole, problems).restricted(free)

    return restricted


def covariance(hessian: Floats, usable: NDArray[np.bool_]) -> Floats:
    """The inverse of minus each usable Hessian; NaN for the others."""
    result = np.full(hessian.shape, np.nan)
    result[usable] = np.linalg.inv(-hessian[usable])
    return result
