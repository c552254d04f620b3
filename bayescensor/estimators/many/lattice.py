"""Posteriors on lattices along their ridges. No two points share a coordinate, so they serve for quantiles too.

Every second point makes a lattice of its own. So the difference between the two halves bounds an integral's error.
"""

from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from bayescensor.estimators.many.point_sets import Attempt, PointSets, Ridges
from bayescensor.estimators.posteriors.ridge import HOPELESS, Ridge, place_on_each
from bayescensor.model.density import Density
from bayescensor.model.specification import Model
from bayescensor.numerics import rules
from bayescensor.numerics.newton import Indices
from bayescensor.numerics.scales import Scale
from bayescensor.numerics.taylor import Floats
from bayescensor.numerics.weighted import Distribution, Smoothed

_LATTICES: dict[int, list[tuple[tuple[int, ...], float]]] = {
    1: [((256, 1), 0.0), ((2048, 1), 0.0)],
    2: [((610, 1, 377), 4.8), ((2584, 1, 1597), 6.0), ((10946, 1, 6765), 8.0)],  # Fibonacci numbers
    3: [
        ((16384, 1, 4029, 12681), 5.0),
        ((65536, 1, 21201, 36513), 7.0),
    ],  # searched for, so that the halves are even too
}
"""By dimension, in the order in which they are tried: the count of points with the generator, and the reach across the
ridge. Once stretched, a reach of 4.8 is 7 standard deviations."""
_EDGE = 0.02  # of each side of the box
_AT_ONCE = 10_000  # points: enough to hide Python's overhead, few enough to stay in cache


@cache
def _unit(count: int, *generator: int) -> tuple[Floats, Floats, Indices]:
    """The points, in the cube from -1 to 1; 1 or -1 for the half that each is in; and those near the edge."""
    points = 2 * rules.rank_one(count, *generator) - 1
    return points, (-1.0) ** np.arange(count), np.flatnonzero((np.abs(points) > 1 - 2 * _EDGE).any(axis=1))


@dataclass(frozen=True, eq=False)
class Lattices(PointSets):
    halves: Floats
    edge: Indices
    tolerance: float

    def laws(self, linked: Floats, scale: Scale) -> list[Distribution]:
        return [Smoothed(*own, scale.natural, scale.decreasing) for own in zip(linked, self.weights, strict=True)]

    def means(self, values: Floats, positive: bool = False) -> Floats:
        means = np.vecdot(self.weights, values)
        deviations = values - means[..., None]
        terms = self.weights * deviations
        size = np.minimum(np.sqrt(np.vecdot(terms, deviations)), means if positive else np.inf)
        error = np.maximum(np.abs(np.vecdot(terms, self.halves)), np.abs(terms[..., self.edge]).sum(axis=-1))
        allowed = self.tolerance * size + 1e-14 * np.abs(means)
        return np.where((error <= allowed) & (allowed < np.inf) & ((means > 0) | (not positive)), means, np.nan)


def lattices(size: int, tolerance: float) -> list[Attempt]:
    """Ever larger ones, for so many free parameters."""
    return [
        Attempt(partial(_laid, numbers, reach, tolerance, tight=not order), max(_AT_ONCE // numbers[0], 1))
        for order, (numbers, reach) in enumerate(_LATTICES[size])
    ]


def _ends(ridge: Ridge, model: Model) -> list[float]:
    """Where the slices cease to matter: at each end, between the last two."""
    spare = np.maximum(ridge.spare(model), -HOPELESS)
    return [float(np.interp(0, spare[pair], ridge.x[pair])) for pair in ([0, 1], [-1, -2])]


def _laid(
    numbers: tuple[int, ...], reach: float, tolerance: float, density: Density, ridges: Ridges, tight: bool
) -> Lattices:
    """Leaving out those on which the variance of a parameter, or of its log, misses the tolerance."""
    (unit, halves, edge), model, replicates = _unit(*numbers), density.model, np.array(list(ridges))
    low, high = np.array([_ends(x, model) if tight else x.x[[0, -1]] for x in ridges.values()]).T[..., None]
    along, across = (low + high + unit[:, 0] * (high - low)) / 2, np.tile(reach * unit[:, None, 1:], (len(low), 1, 1))
    points, log_jacobian = place_on_each(list(ridges.values()), along, across)
    logs = (density.evaluate(points, 0, replicates.repeat(len(unit))).value + log_jacobian).reshape(along.shape)
    weights = np.exp(logs - logs.max(axis=1, keepdims=True))
    weights /= weights.sum(axis=1, keepdims=True)
    working = density.to_working(points).reshape(*along.shape, -1)
    found = Lattices(replicates, working, weights, halves, edge, tolerance)
    by_parameter = np.moveaxis(working, -1, 0)
    values = np.concatenate([by_parameter, np.exp(by_parameter[[p.positive for p in model.free]])])
    variances = found.means((values - np.vecdot(weights, values)[..., None]) ** 2)
    sound = (np.abs(np.vecdot(weights, halves)) < tolerance) & ~np.isnan(variances).any(axis=0)
    return replace(found, replicates=replicates[sound], working=working[sound], weights=weights[sound])
