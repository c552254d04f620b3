"""Profile-likelihood bounds for any quantity, for a batch of data sets.

Maximising ℓ - K (ψ - c)² / 2 lands on a point where the gradients of ℓ and ψ are parallel: a point of the profile of ψ,
exactly, whatever K. So no quantity needs a parameterisation of its own, and moving c traces the profile.
"""

import numpy as np
from scipy import special

from bayescensor.data.kinds import Mask
from bayescensor.estimators.answer import Tails
from bayescensor.estimators.maxima.point_estimate import PointEstimate
from bayescensor.estimators.points import values_at
from bayescensor.model.quantities.base import Quantity
from bayescensor.model.values import Values
from bayescensor.numerics import newton
from bayescensor.numerics.newton import Indices
from bayescensor.numerics.scales import PLAIN
from bayescensor.numerics.taylor import Derivatives, Floats, lift, variables

_STIFFNESS = 20.0  # K, in units of the likelihood's own curvature along ψ
_SOLVED = 1e-6  # in the root of the deviance
_MOST_ATTEMPTS = 100
_GROWTH = 1.6  # until the bound is bracketed, each attempt goes this much farther out
_LAST_LOG, _LAST_ERRORS = 600, 1e4  # a bound is open past this on a log scale, or past so many standard errors
_NARROW, _PATIENCE = 1e-4, 15  # a bracket this narrow, still unsolved after so many attempts, holds a jump


def _root_deviance(answer: PointEstimate, points: Floats, owners: Indices) -> Floats:
    top, there = (answer.likelihood.evaluate(x, 0, owners).value for x in (answer.point[owners], points))
    return np.sqrt(np.maximum(2 * (top - there), 0))


def _finite_start(answer: PointEstimate, quantity: Quantity, z: float) -> Floats:
    """The estimate; or, where the quantity is infinite there, the plausible point nearby at which it is least."""
    points, size = answer.point.copy(), answer.point.shape[1]
    for i in np.flatnonzero(np.isposinf(values_at(quantity, answer.model, points)) & (z < 0)):
        around = np.random.default_rng(0).multivariate_normal(points[i], answer.covariance[i] * z * z / size, 2000)
        values = values_at(quantity, answer.model, around)
        usable = np.isfinite(values) & (_root_deviance(answer, around, np.full(len(around), i)) < abs(z))
        if usable.any():
            points[i] = around[usable][values[usable].argmin()]
    return points


def _constrained_maximum(
    answer: PointEstimate, quantity: Quantity, owners: Indices, target: Floats, unit: Floats, starts: list[Floats]
) -> tuple[Floats, Mask]:
    """The best point at which ψ is near its target, over several starts, and whether the search for it stalled."""

    def objective(points: Floats, problems: Indices) -> Derivatives:
        own = problems % len(owners)
        linked = lift(quantity.of_values(Values(answer.model, variables(points, 2))))
        miss = (linked - target[own, None]) / unit[own, None]
        penalty = (miss * miss * (-_STIFFNESS / 2)).derivatives(len(points), points.shape[1], 2)
        return answer.likelihood.objective(points, owners[own]) + penalty

    ascent = newton.maximize(objective, np.vstack(starts), max_iterations=100)
    best = ascent.value.reshape(len(starts), -1).argmax(axis=0) * len(owners) + np.arange(len(owners))
    return ascent.point[best], ~ascent.converged[best]


def _bound(answer: PointEstimate, quantity: Quantity, z: float) -> Floats:
    """Where the signed root of the deviance equals `z`: infinite if it never does, and NaN if the search fails."""
    home, count = _finite_start(answer, quantity, z), len(answer.point)
    centre, spread = values_at(quantity, answer.model, home), answer.spread(answer.expand(quantity, 1))
    spread = np.where(np.isfinite(centre) & (home != answer.point).any(axis=1), 1.0, spread)
    unit = np.sign(z) * (spread if quantity.scale is PLAIN else np.minimum(spread, 1))
    farthest = np.full(count, _LAST_ERRORS) if quantity.scale is PLAIN else _LAST_LOG / np.abs(unit)

    # For each replicate: the distance of c and the root deviance, at the last point inside and the first outside.
    near, at_near, inner = np.zeros(count), _root_deviance(answer, home, np.arange(count)), home.copy()
    far, at_far, beyond = np.full(count, np.inf), np.full(count, np.inf), np.full(count, np.nan)
    level = np.zeros(count, bool)
    result, active = np.where(spread == 0, centre, np.nan), np.flatnonzero(spread > 0)
    for attempt in range(_MOST_ATTEMPTS):
        if not len(active):
            break
        low, high = near[active], far[active]
        share = (abs(z) - at_near[active]) / (at_far[active] - at_near[active])
        # Interpolate within the bracket; but halve it every fourth time, in case that is slow.
        share = np.where(np.isfinite(at_far[active]) & (attempt % 4 != 3), share, 0.5)
        distance = np.where(np.isfinite(high), low + share * (high - low), _GROWTH * low + abs(z))
        # Start from the estimate too: the last point inside may lie where the likelihood is flat, and Newton stalls.
        target = centre[active] + distance * unit[active]
        starts = [inner[active], home[active]]
        point, stalled = _constrained_maximum(answer, quantity, active, target, unit[active], starts)
        root, reached = _root_deviance(answer, point, active), values_at(quantity, answer.model, point)
        inside = root < abs(z)
        came_in, went_out = active[inside], active[~inside]
        # The profile has levelled off if, at its latest rate of climb, it would stay inside to the end of the range.
        advance = (reached - values_at(quantity, answer.model, inner[active])) / unit[active]
        climb, measured = np.abs(root - at_near[active]) / advance, inside & (advance > 1)
        level[active[measured]] = (climb * farthest[active] < abs(z) - root)[measured]
        near[came_in], at_near[came_in], inner[came_in] = distance[inside], root[inside], point[inside]
        far[went_out], at_far[went_out], beyond[went_out] = distance[~inside], root[~inside], reached[~inside]
        done, endless = np.abs(root - abs(z)) < _SOLVED, inside & ((distance > farthest[active]) | np.isinf(reached))
        # The profile can jump from one local maximum to another. The outer value then gives the safer bound.
        jumped = (far[active] - near[active] < _NARROW) & (attempt > _PATIENCE)
        # Far out on a level profile the arithmetic gives way, and that is no bound.
        endless |= level[active] & (jumped | (stalled & ~inside))
        result[active[jumped]] = beyond[active[jumped]]
        result[active[done]], result[active[endless]] = reached[done], np.sign(z) * np.inf
        active = active[~(done | endless | jumped)]
    return result


@np.errstate(all="ignore")
def profile_bounds(answer: PointEstimate, quantity: Quantity, tails: Tails) -> tuple[Floats, Floats]:
    """Likelihood-ratio bounds. An open end is the end of the quantity's range."""
    sign, everyone = -1 if quantity.scale.decreasing else 1, 0 * answer.point[:, 0]
    lower, upper = (
        quantity.scale.natural(_bound(answer, quantity, sign * float(special.ndtri(tail)) or 1e-9))
        if 0 < tail < 1
        else end + everyone
        for tail, end in zip(tails, quantity.scale.range, strict=True)
    )
    return lower, upper
