"""A change of coordinates in which the posterior is nearly a standard normal.

The first whitened coordinate goes to the ridge's leading one through the quantiles of its Laplace marginal. Each of the
others moves across the ridge by the Cholesky factor there.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import log
from typing import Any

import numpy as np
from scipy import special

from bayescensor.estimators.posteriors.ridge import Ridge
from bayescensor.numerics.taylor import Floats

_END, _STEP = 5.0, 0.1  # the knots, in standard deviations of the first coordinate
_STEEPEST_FALL = 0.7  # a spline whose slope falls to this share within a tenth of a step is about to turn back
_RUNAWAY = 1e6  # a leapfrog step that lands farther out has diverged


@dataclass(frozen=True)
class Whitening:
    """z = A(w₀) (1, w₁, w₂, ...), where each entry of A is a piecewise cubic, continued as a line beyond ±5."""

    lead: int
    knots: Floats
    pieces: Floats
    """Of shape (pieces, 4, size × size): the coefficients of 1, d, d² and d³, where d is the distance from the knot."""
    diagonal: list[int]
    """Where the Cholesky factor's diagonal lies in the flattened A."""

    @classmethod
    def along(cls, ridge: Ridge) -> "Whitening":
        from scipy.interpolate import CubicSpline, PchipInterpolator

        fine = np.linspace(ridge.x[0], ridge.x[-1], 2000)
        log_marginal = PchipInterpolator(ridge.x, ridge.log_marginal - ridge.log_marginal.max())(fine)
        mass = np.exp(log_marginal)
        below = (np.cumsum(mass) - mass / 2) / mass.sum()
        knots = np.arange(-_END, _END + _STEP / 2, _STEP)
        centres, factors = ridge.frame(np.interp(special.ndtr(knots), below, fine))
        size = centres.shape[1]
        table: Floats = np.zeros((len(knots), size, size))
        table[:, :, 0], table[:, ridge.others, 1:] = centres, factors
        table = table.reshape(len(knots), -1)
        diagonal = [row * size + column + 1 for column, row in enumerate(ridge.others)]

        # Smooth splines, unless one would turn back or reach 0: then shape-preserving ones, which cannot.
        spline, probe = CubicSpline(knots, table), np.linspace(-_END, _END, 10 * len(knots))
        slope = spline(probe, 1)[:, ridge.lead * size]
        if (
            (slope[1:] / slope[:-1]).min() < _STEEPEST_FALL
            or slope.min() <= 0
            or (spline(probe)[:, diagonal] <= 0).any()
        ):
            spline = PchipInterpolator(knots, table)
        ends = np.zeros((2, 4, size * size))
        ends[:, 0] = table[[0, -1]]
        ends[:, 1, ::size] = (table[[1, -1]] - table[[0, -2]])[:, ::size] / _STEP
        pieces = np.concatenate([ends[:1], spline.c[::-1].swapaxes(0, 1), ends[1:]])
        return cls(ridge.lead, np.r_[knots[0], knots], np.ascontiguousarray(pieces), diagonal)

    @property
    def size(self) -> int:
        return len(self.diagonal) + 1

    def forward(self, white_points: Floats) -> Floats:
        """The density's coordinates, for points of shape (count, size)."""
        piece = np.clip(np.floor((white_points[:, 0] + _END) / _STEP) + 1, 0, len(self.pieces) - 1).astype(int)
        powers = (white_points[:, 0] - self.knots[piece])[:, None] ** np.arange(4)
        vector = np.column_stack([np.ones(len(piece)), white_points[:, 1:]])
        points = np.empty_like(white_points)
        for index in np.unique(piece):
            own = piece == index
            matrices = (powers[own] @ self.pieces[index]).reshape(-1, self.size, self.size)
            points[own] = (matrices @ vector[own, :, None])[..., 0]
        return points

    def pull_back(self, density: Callable[[Floats], Floats]) -> Callable[[Floats], tuple[float, Floats]]:
        """The log density and its gradient in the whitened coordinates, with the Jacobian.

        `density` gives the gradient followed by the value. This runs at every leapfrog step, so it calls NumPy little.
        """
        size, pieces, knots, diagonal = self.size, list(self.pieces), self.knots.tolist(), self.diagonal
        lead, last = self.lead * size, len(pieces) - 1

        def logp(w: Floats) -> tuple[float, Floats]:
            first = w.item(0)
            if not abs(first) < _RUNAWAY:
                return -np.inf, np.zeros(size)
            piece = min(max(int((first + _END) / _STEP + 1), 0), last)
            d = first - knots[piece]
            table = np.array(((1, d, d * d, d * d * d), (0, 1, 2 * d, 3 * d * d), (0, 0, 2, 6 * d))).dot(pieces[piece])
            vector = w.copy()
            vector[0] = 1.0
            mapped = table.reshape(3 * size, size).dot(vector)
            result = density(mapped[:size])
            slope = result[:size]
            gradient = slope.dot(table[0].reshape(size, size))
            stride = max(table.item(1, lead), 1e-300)
            value, along = (
                result.item(size) + log(stride),
                slope.dot(mapped[size : 2 * size]) + table.item(2, lead) / stride,
            )
            for entry in diagonal:
                value += log(table.item(0, entry))
                along += table.item(1, entry) / table.item(0, entry)
            gradient[0] = along
            return value, gradient

        return logp


@dataclass(frozen=True)
class Blocks:
    """Groups of coordinates that are nearly independent, each with its own whitening. It is used as one is."""

    groups: tuple[tuple[list[int], Any], ...]
    left_alone: int = 0
    """How many further coordinates there are."""

    @property
    def size(self) -> int:
        return sum(whitening.size for _, whitening in self.groups) + self.left_alone

    def forward(self, white_points: Floats) -> Floats:
        points = white_points.copy()
        for places, whitening in self.groups:
            points[:, places] = whitening.forward(white_points[:, places])
        return points

    def pull_back(self, density: Callable[[Floats], Floats]) -> Callable[[Floats], tuple[float, Floats]]:
        for places, whitening in self.groups:
            density = _pulled_back_in(np.array(places), whitening, density, self.size)

        def logp(w: Floats) -> tuple[float, Floats]:
            result = density(w)
            return result.item(-1), result[:-1].copy()

        return logp


def _pulled_back_in(
    places: Any, whitening: Whitening, density: Callable[[Floats], Floats], size: int
) -> Callable[[Floats], Floats]:
    """`density`, with only these coordinates whitened."""
    point, result, own_and_value = np.empty(size), np.zeros(size + 1), np.append(places, size)

    def of_own(z: Floats) -> Floats:
        point[places] = z
        result[:] = density(point)
        return result[own_and_value]

    own = whitening.pull_back(of_own)

    def whitened(w: Floats) -> Floats:
        point[:] = w
        result[-1], result[places] = own(w[places])
        return result

    return whitened
