"""Profile-likelihood bounds for any quantity, for a batch of data sets.

Maximising ℓ - K (ψ - c)² / 2 lands on a point where the gradients of ℓ and ψ are parallel: a point of the profile of ψ,
exactly, whatever K. So no quantity needs a parameterisation of its own, and moving c traces the profile.
"""

import numpy as np
from scipy import special

from bayescensor.estimators.answer import Tails, values_at
from bayescensor.estimators.maxima.point_estimate import PointEstimate
from bayescensor.model.quantities import PLAIN, Quantity
from bayescensor.numerics import newton
from bayescensor.numerics.newton import Indices
from bayescensor.numerics.taylor import Derivatives, Floats, lift, variables

_STIFFNESS = 20.0  # K, in units of the likelihood's own curvature along ψ


def _root_deviance(answer: PointEstimate, points: Floats, owners: Indices) -> Floats:
    top, there = (answer.likelihood.evaluate(x, 0, owners).value for x in (answer.point[owners], points))
    return np.sqrt(np.maximum(2 * (top - there), 0))


def _foothold(answer: PointEstimate, quantity: Quantity, z: float) -> Floats:
    """The estimate; or, where the quantity is infinite there, the plausible point nearby at which it is least."""
    points, size = answer.point.copy(), answer.point.shape[1]
    for i in np.flatnonzero(np.isposinf(values_at(quantity, answer.model, points)) & (z < 0)):
        around = np.random.default_rng(0).multivariate_normal(points[i], answer.covariance[i] * z * z / size, 2000)
        values = values_at(quantity, answer.model, around)
        usable = np.isfinite(values) & (_root_deviance(answer, around, np.full(len(around), i)) < abs(z))
        if usable.any():
            points[i] = around[usable][values[usable].argmin()]
    return points


def _pulled(
    answer: PointEstimate, quantity: Quantity, owners: Indices, target: Floats, unit: Floats, starts: list[Floats]
) -> Floats:
    """The best point at which ψ is near its target, over several starts."""

    def objective(points: Floats, problems: Indices) -> Derivatives:
        own = problems % len(owners)
        miss = (lift(quantity.linked(answer.model, variables(points, 2))) - target[own, None]) / unit[own, None]
        penalty = (miss * miss * (-_STIFFNESS / 2)).derivatives(len(points), points.shape[1], 2)
        return answer.likelihood.objective(points, owners[own]) + penalty

    ascent = newton.maximize(objective, np.vstack(starts), max_iterations=100)
    return ascent.point[ascent.value.reshape(len(starts), -1).argmax(axis=0) * len(owners) + np.arange(len(owners))]


def _crossing(answer: PointEstimate, quantity: Quantity, z: float) -> Floats:
    """Where the signed root of the deviance equals `z`: infinite if it never does, and NaN if the search fails."""
    home, count = _foothold(answer, quantity, z), len(answer.point)
    centre, spread = values_at(quantity, answer.model, home), answer.spread(answer.expand(quantity, 1))
    spread = np.where(np.isfinite(centre) & (home != answer.point).any(axis=1), 1.0, spread)
    unit = np.sign(z) * (spread if quantity.scale is PLAIN else np.minimum(spread, 1))
    farthest = np.full(count, 1e4) if quantity.scale is PLAIN else 600 / np.abs(unit)

    # For each replicate: the distance of c and the root deviance, at the last point inside and the first outside.
    near, at_near, inner = np.zeros(count), _root_deviance(answer, home, np.arange(count)), home.copy()
    far, at_far, beyond = np.full(count, np.inf), np.full(count, np.inf), np.full(count, np.nan)
    result, active = np.where(spread == 0, centre, np.nan), np.flatnonzero(spread > 0)
    for attempt in range(100):
        if not len(active):
            break
        low, high = near[active], far[active]
        share = (abs(z) - at_near[active]) / (at_far[active] - at_near[active])
        share = np.where(np.isfinite(at_far[active]) & (attempt % 4 != 3), share, 0.5)
        distance = np.where(np.isfinite(high), low + share * (high - low), 1.6 * low + abs(z))
        # The last point inside may lie on a limiting model's plateau, from which there is no way back: so start twice.
        target = centre[active] + distance * unit[active]
        point = _pulled(answer, quantity, active, target, unit[active], [inner[active], home[active]])
        root, reached = _root_deviance(answer, point, active), values_at(quantity, answer.model, point)
        inside = root < abs(z)
        came_in, went_out = active[inside], active[~inside]
        near[came_in], at_near[came_in], inner[came_in] = distance[inside], root[inside], point[inside]
        far[went_out], at_far[went_out], beyond[went_out] = distance[~inside], root[~inside], reached[~inside]
        done, endless = np.abs(root - abs(z)) < 1e-6, inside & ((distance > farthest[active]) | np.isinf(reached))
        jumped = far[active] - near[active] < 1e-4 * (
            attempt > 15
        )  # between two peaks: the outer value is the safe one
        result[active[jumped]] = beyond[active[jumped]]
        result[active[done]], result[active[endless]] = reached[done], np.sign(z) * np.inf
        active = active[~(done | endless | jumped)]
    return result


@np.errstate(all="ignore")
def profile_bounds(answer: PointEstimate, quantity: Quantity, tails: Tails) -> tuple[Floats, Floats]:
    """Likelihood-ratio bounds. An open end is the end of the quantity's range."""
    sign, everyone = -1 if quantity.scale.decreasing else 1, 0 * answer.point[:, 0]
    lower, upper = (
        quantity.scale.natural(_crossing(answer, quantity, sign * float(special.ndtri(tail)) or 1e-9))
        if 0 < tail < 1
        else end + everyone
        for tail, end in zip(tails, quantity.scale.range, strict=True)
    )
    return lower, upper
