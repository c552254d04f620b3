"""One posterior on a lattice along its ridge. No two points share a coordinate, so they serve for quantiles too.

Every second point makes a lattice of its own. So the difference between the two halves bounds an integral's error.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from bayescensor.estimators.posteriors.points import Points
from bayescensor.estimators.posteriors.ridge import HOPELESS, Ridge
from bayescensor.model.density import Density
from bayescensor.numerics import rules
from bayescensor.numerics.newton import Indices
from bayescensor.numerics.scales import Scale
from bayescensor.numerics.taylor import Floats
from bayescensor.numerics.weighted import Distribution, Smoothed, log_sum_exp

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


@cache
def _unit(count: int, *generator: int) -> tuple[Floats, Floats, Indices]:
    """The points, in the cube from -1 to 1; 1 or -1 for the half that each is in; and those near the edge."""
    points = 2 * rules.rank_one(count, *generator) - 1
    return points, (-1.0) ** np.arange(count), np.flatnonzero((np.abs(points) > 1 - 2 * _EDGE).any(axis=1))


@dataclass(frozen=True)
class Lattice(Points):
    halves: Floats
    edge: Indices
    tolerance: float

    def law_of(self, linked: Floats, scale: Scale) -> Distribution:
        return Smoothed(linked, self.weights, scale.natural, scale.decreasing)

    def is_enough_for(self, values: Floats, positive: bool = False) -> bool:
        """Whether their mean is right to the tolerance: in standard deviations, and if positive, relatively too."""
        mean = self.weights @ values
        deviations = values - mean
        terms = self.weights * deviations
        if positive and not mean > 0:
            return False
        size = min(np.sqrt(terms @ deviations), mean if positive else np.inf)
        return bool(
            max(abs(terms @ self.halves), np.abs(terms[self.edge]).sum())
            <= self.tolerance * size + 1e-14 * abs(mean)
            < np.inf
        )


def lattices(density: Density, ridge: Ridge, tolerance: float) -> Iterator[Lattice]:
    """Ever larger ones, leaving out those on which the variance of a parameter, or of its log, misses the tolerance."""
    size, spare = len(density.model.free), np.maximum(ridge.spare(density.model), -HOPELESS)
    # Each end is where the slices cease to matter, between the last two.
    low, high = (np.interp(0, spare[pair], ridge.x[pair]) for pair in ([0, 1], [-1, -2]))
    for numbers, reach in _LATTICES[size]:
        unit, halves, edge = _unit(*numbers)
        points, log_jacobian = ridge.place((low + high + unit[:, 0] * (high - low)) / 2, reach * unit[:, None, 1:])
        log_weights = density.evaluate(points).value + log_jacobian
        found = Lattice(density.to_working(points), log_weights - log_sum_exp(log_weights), halves, edge, tolerance)
        values = np.vstack([found.working.T, np.exp(found.working.T[[p.positive for p in density.model.free]])])
        squares = (values - (values @ found.weights)[:, None]) ** 2
        if abs(found.weights @ halves) < tolerance and all(map(found.is_enough_for, squares)):
            yield found
        low, high = ridge.x[[0, -1]]
