"""The trapezoid rule on a grid that follows the posterior's ridge.

For a smooth integrand that dies away at both ends, the rule's error falls exponentially with the step. Dropping every
second node therefore gives a safe bound on it, at no cost.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from bayescensor.estimators.points import Points
from bayescensor.estimators.posteriors.ridge import FARTHEST, HOPELESS, Ridge
from bayescensor.families.parameters import Parameter
from bayescensor.machine.progress import progress_bar
from bayescensor.model.density import Density
from bayescensor.numerics import rules
from bayescensor.numerics.scales import PLAIN
from bayescensor.numerics.taylor import Floats
from bayescensor.numerics.weighted import log_sum_exp

EDGE_SHARE = 1e-3
"""An integral that takes more than this from the edge of the grid has not converged."""
_FIRST_STEP, _FIRST_REACH = 0.3, 6.0  # of the first grid, in standard deviations before `stretch`
_WIDENING = 2.4  # how far an axis is lengthened at a time
_WILD = 1e8  # a standard deviation this many times the value at the mode comes from a tail that has no end
_WILD_KURTOSIS = 300.0  # the same for a log, whose variance does not exist with three failures
_MOST_NODES = 3_000_000  # a few hundred megabytes
_AT_ONCE = 4_000_000  # nodes times rows: a fraction of a second
_QUANTILE_DROP = 22.0  # in log density: the box from which quantiles are taken leaves out less than 1e-9 of the mass
_LEAST_WEIGHT = 1e-11  # relative to the largest, for a point to be kept


@dataclass(frozen=True)
class ProductGrid:
    """The integrand on a product grid whose first axis runs along the ridge."""

    axes: tuple[Floats, ...]
    working: Floats
    log_density: Floats

    @classmethod
    def over(cls, density: Density, ridge: Ridge, axes: tuple[Floats, ...]) -> "ProductGrid":
        shape = tuple(map(len, axes))
        across = np.array(np.meshgrid(*axes[1:], indexing="ij")).reshape(len(axes) - 1, int(np.prod(shape[1:]))).T
        points, log_jacobian = ridge.place(axes[0], across[None])
        values, stride = np.empty(len(points)), max(_AT_ONCE // density.likelihood.rows.size, 256)
        with progress_bar(f"Grid of {len(points):,} nodes", len(points)) as advance:
            for span in (slice(first, first + stride) for first in range(0, len(points), stride)):
                values[span] = density.evaluate(points[span]).value
                advance(len(values[span]))
        return cls(axes, density.to_working(points), (values + log_jacobian).reshape(shape))

    @property
    def log_integral(self) -> float:
        return log_sum_exp(self.log_density) + float(sum(np.log(axis[1] - axis[0]) for axis in self.axes))

    @cached_property
    def edge(self) -> NDArray[np.bool_]:
        edge = np.ones(self.log_density.shape, dtype=bool)
        edge[(slice(1, -1),) * edge.ndim] = False
        return edge

    def integrands(self, free: Sequence[Parameter]) -> tuple[Floats, Floats]:
        """The integrands that must come out right, and then those of all the second moments.

        The first are the mass and two moments of each parameter and of its log, scaled so that errors are in standard
        deviations. They leave out a moment that the edge dominates, which does not exist.
        """
        weights = np.exp(self.log_density - log_sum_exp(self.log_density)).ravel()
        pairs = zip(free, np.minimum(self.working.T, 300), strict=True)  # capped, so that squares stay finite
        values = np.vstack([self.working.T, *(p.natural(x) for p, x in pairs if p.scale is not PLAIN)])
        centres = np.abs(values[:, weights.argmax()]) + 1.0 * (np.arange(len(values)) < len(free))
        values -= (values @ weights)[:, None]
        wild = np.sqrt(values**2 @ weights) > _WILD * centres
        values /= np.abs(values).max(axis=1, keepdims=True) + 1e-300
        values /= np.sqrt(values**2 @ weights)[:, None] + 1e-150
        squares = values**2 * weights
        exists = squares[:, self.edge.ravel()].sum(axis=1) < 10 * EDGE_SHARE
        wild[: len(free)] |= (squares * values**2)[: len(free)].sum(axis=1) > _WILD_KURTOSIS
        exists &= ~wild
        moments = np.vstack([weights, (values * weights)[exists], squares[exists] / 2])
        return moments.reshape(-1, *self.log_density.shape), squares


def _wider(grid: ProductGrid, squares: Floats, tolerance: float) -> tuple[Floats, ...]:
    """The axes across the ridge, lengthened on each side where the integrands have not died away."""
    axes, peak = list(grid.axes), grid.log_density.max()
    squares = squares.reshape(-1, *grid.log_density.shape)
    for number, axis in enumerate(grid.axes[1:], start=1):
        step = axis[1] - axis[0]
        more = step * np.arange(1, 2 * round(_WIDENING / 2 / step) + 1)
        for end, sign in ((0, -1), (-1, 1)):
            share = squares.take(end, axis=number + 1).reshape(len(squares), -1).sum(axis=1).max() / step
            alive = grid.log_density.take(end, axis=number).max() > peak - HOPELESS
            if share > tolerance / 10 and alive and abs(axis[end]) < FARTHEST:
                axes[number] = np.sort(np.r_[axes[number], axis[end] + sign * more])
    return tuple(axes)


def _errors(integrands: Floats) -> list[float]:
    """For each axis, the most that any integral changes when every second node is dropped."""
    errors = []
    for number in range(1, integrands.ndim):
        along = integrands.sum(axis=tuple(other for other in range(1, integrands.ndim) if other != number))
        errors.append(float(np.abs(along[:, ::2].sum(axis=1) - along[:, 1::2].sum(axis=1)).max()))
    return errors


def integrate(density: Density, ridge: Ridge, tolerance: float) -> tuple[ProductGrid, float]:
    def axis(low: float, high: float) -> Floats:
        return np.linspace(low, high, max(round((high - low) / _FIRST_STEP), 8) + 1)

    axes = (axis(ridge.x[0], ridge.x[-1]), *(axis(-_FIRST_REACH, _FIRST_REACH) for _ in ridge.others))
    while True:
        grid = ProductGrid.over(density, ridge, axes)
        integrands, squares = grid.integrands(density.model.free)
        errors, axes = _errors(integrands), _wider(grid, squares, tolerance)
        if sum(map(len, axes)) == sum(map(len, grid.axes)):
            halve = [error > max(tolerance, max(errors) / 10) for error in errors]
            axes = tuple(np.linspace(x[0], x[-1], 2 * len(x) - 1) if h else x for x, h in zip(axes, halve, strict=True))
        nodes = np.prod([len(x) for x in axes])
        if nodes == grid.log_density.size or nodes > _MOST_NODES:
            return grid, max(*errors, float(integrands[0][grid.edge].sum()))


@np.errstate(all="ignore")
def quantile_points(density: Density, ridge: Ridge, grid: ProductGrid, fine: bool) -> Points:
    """Lattice points over the grid's box, weighted by the interpolated density."""
    from scipy.ndimage import map_coordinates

    unit = rules.lattice(len(grid.axes), fine)
    # Interpolate the density's fourth root. Its log falls too steeply at the edges, and the density itself would
    # lose its tails in the interpolation's error.
    root = np.exp((grid.log_density - grid.log_density.max()) / 4)
    held = np.argwhere(root > np.exp(-_QUANTILE_DROP / 4))
    low, high = np.maximum(held.min(axis=0) - 1, 0), np.minimum(held.max(axis=0) + 1, np.array(root.shape) - 1)
    index = low + unit * (high - low)
    weights = np.maximum(map_coordinates(root, index.T, order=3, mode="nearest"), 0) ** 4
    kept = weights > _LEAST_WEIGHT * weights.max()
    box = np.array([axis[0] for axis in grid.axes]) + index[kept] * [axis[1] - axis[0] for axis in grid.axes]
    points, _ = ridge.place(box[:, 0], box[:, None, 1:])
    return Points(density.model, density.to_working(points), np.log(weights[kept] / weights[kept].sum()))
