"""Profile-likelihood bounds for any quantity, for a batch of data sets.

Maximising ℓ - K (ψ - c)² / 2 lands on a point where the gradients of ℓ and ψ are parallel: a point of the profile of ψ,
exactly, whatever K. So no quantity needs a parameterisation of its own, and moving c traces the profile.
"""

import numpy as np
from scipy import special

from bayescensor.estimators.answer import Tails, values_at
from bayescensor.estimators.point import PointEstimate
from bayescensor.model.quantities import PLAIN, Quantity
from bayescensor.numerics import newton
from bayescensor.numerics.newton import Indices
from bayescensor.numerics.taylor import Derivatives, Floats, lift, variables


def _crossing(answer: PointEstimate, quantity: Quantity, z: float) -> Floats:
    """Where the signed root of the deviance equals `z`: infinite if it never does, and NaN if the search fails."""
    likelihood, linked = answer.likelihood, answer.expand(quantity, 1)
    centre, spread = answer.derivatives(linked, 1).value, answer.spread(linked)
    top, unit = (
        likelihood.evaluate(answer.point).value,
        np.sign(z) * np.minimum(spread, np.inf if quantity.scale is PLAIN else 1),
    )
    farthest = 1e4 if quantity.scale is PLAIN else 600 / np.abs(unit)

    def solve(active: Indices, distance: Floats, start: Floats) -> Floats:
        def objective(points: Floats, problems: Indices) -> Derivatives:
            own = active[problems]
            miss = (lift(quantity.linked(answer.model, variables(points, 2))) - centre[own, None]) / unit[own, None]
            miss = miss - distance[problems, None]
            return likelihood.objective(points, own) + (-2.0 * miss * miss).derivatives(len(points), points.shape[1], 2)

        return newton.maximize(objective, start, max_iterations=100).point

    # For each replicate: the distance of c and the root deviance, at the last point inside and the first outside.
    count, inner = len(centre), answer.point.copy()
    near, far, at_near, at_far = np.zeros(count), np.full(count, np.inf), np.zeros(count), np.full(count, np.inf)
    result, active = np.where(spread == 0, centre, np.nan), np.flatnonzero(spread > 0)
    for attempt in range(80):
        if not len(active):
            break
        low, high = near[active], far[active]
        share = (abs(z) - at_near[active]) / (at_far[active] - at_near[active])
        share = np.where(np.isfinite(at_far[active]) & (attempt % 4 != 3), share, 0.5)
        distance = np.where(np.isfinite(high), low + share * (high - low), 1.6 * low + abs(z))
        point = solve(active, distance, inner[active])
        root = np.sqrt(np.maximum(2 * (top[active] - likelihood.evaluate(point, 0, active).value), 0))
        inside, done = root < abs(z), np.abs(root - abs(z)) < 1e-6
        near[active[inside]], at_near[active[inside]], inner[active[inside]] = (
            distance[inside],
            root[inside],
            point[inside],
        )
        far[active[~inside]], at_far[active[~inside]] = distance[~inside], root[~inside]
        reached = values_at(quantity, answer.model, point)
        endless = inside & ((distance > np.broadcast_to(farthest, count)[active]) | np.isinf(reached))
        result[active[done]], result[active[endless]] = reached[done], np.sign(z) * np.inf
        active = active[~(done | endless)]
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
