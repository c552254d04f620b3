"""A change of coordinates in which the posterior is nearly a standard normal.

The first whitened coordinate goes to the ridge's leading one through the quantiles of its Laplace marginal. Each of the
others moves across the ridge by the Cholesky factor there.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import log
from typing import Any

import numpy as np
from scipy import special

from bayescensor.estimators.posteriors.ridge import Ridge
from bayescensor.numerics.native.symbols import Value, apply, clipped
from bayescensor.numerics.newton import Indices
from bayescensor.numerics.taylor import Floats

_END, _STEP = 5.0, 0.1  # the knots, in standard deviations of the first coordinate
_STEEPEST_FALL = 0.7  # a spline whose slope falls to this share within a tenth of a step is about to turn back
_MOST_COMPILED = 40  # parameters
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

    def _tables(self, first: Floats) -> tuple[Indices, Floats]:
        """Each point's piece, and its distance from that piece's knot."""
        piece = np.clip(np.floor((first + _END) / _STEP) + 1, 0, len(self.pieces) - 1).astype(np.intp)
        return piece, first - self.knots[piece]

    def _entry(self, piece: Indices, d: Floats, entry: int) -> Floats:
        a, b, c, e = (self.pieces[:, power, entry][piece] for power in range(4))
        return a + d * (b + d * (c + d * e))

    @property
    def _entries(self) -> list[tuple[int, int]]:
        """The rows and columns of A that are not 0."""
        below = [(entry // self.size, column) for entry in self.diagonal for column in range(1, entry % self.size + 1)]
        return [*((row, 0) for row in range(self.size)), *below]

    def forward(self, white_points: Floats) -> Floats:
        """The density's coordinates, for points of shape (count, size)."""
        (piece, d), points = self._tables(white_points[:, 0]), np.zeros((self.size, len(white_points)))
        if self.size > _MOST_COMPILED:  # then whole matrices are quicker than their entries
            vector = np.column_stack([np.ones(len(d)), white_points[:, 1:]])
            for index in np.unique(piece):
                matrices = (d[piece == index, None] ** np.arange(4) @ self.pieces[index]).reshape(
                    -1, self.size, self.size
                )
                points[:, piece == index] = (matrices @ vector[piece == index, :, None])[..., 0].T
        for row, column in self._entries if self.size <= _MOST_COMPILED else ():
            points[row] += self._entry(piece, d, row * self.size + column) * (
                white_points[:, column] if column else 1.0
            )
        return np.ascontiguousarray(points.T)

    def log_jacobian(self, white_points: Floats) -> Floats:
        piece, d = self._tables(white_points[:, 0])
        _, b, c, e = self.pieces[:, :, self.lead * self.size][piece].T
        along = np.log(np.maximum(b + d * (2 * c + 3 * d * e), 1e-300))
        return sum((np.log(self._entry(piece, d, entry)) for entry in self.diagonal), along)

    @property
    def form(self) -> tuple[int, int] | None:
        """With `numbers` and `symbolic`, this makes it a `Change`. None if it is too large to compile."""
        return (self.lead, self.size) if self.size <= _MOST_COMPILED else None

    @property
    def numbers(self) -> Floats:
        return self.pieces.ravel()

    def symbolic(self, point: Sequence[Value], number_at: Callable[[Value], Value]) -> tuple[list[Value], Value]:
        piece = clipped(apply("floor", (point[0] + _END) / _STEP) + 1, 0, len(self.pieces) - 1)
        d, stride = point[0] + _END - _STEP * clipped(piece - 1, 0, len(self.pieces)), self.size**2

        def coefficients(entry: int) -> list[Value]:
            return [number_at(piece * (4 * stride) + (power * stride + entry)) for power in range(4)]

        def value(entry: int) -> Value:
            a, b, c, e = coefficients(entry)
            return a + d * (b + d * (c + d * e))

        coordinates: list[Value] = [0.0] * self.size
        for row, column in self._entries:
            coordinates[row] += value(row * self.size + column) * (point[column] if column else 1.0)
        _, b, c, e = coefficients(self.lead * self.size)
        along = apply("log", clipped(b + d * (2 * c + 3 * d * e), 1e-300, np.inf))
        return coordinates, sum((apply("log", value(entry)) for entry in self.diagonal), along)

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

    def log_jacobian(self, white_points: Floats) -> Floats:
        return np.sum([whitening.log_jacobian(white_points[:, places]) for places, whitening in self.groups], axis=0)

    @property
    def form(self) -> tuple[Any, ...] | None:
        forms = tuple((tuple(places), whitening.form) for places, whitening in self.groups)
        return forms if all(form for _, form in forms) else None

    @property
    def numbers(self) -> Floats:
        return np.concatenate([whitening.numbers for _, whitening in self.groups])

    def symbolic(self, point: Sequence[Value], number_at: Callable[[Value], Value]) -> tuple[list[Value], Value]:
        coordinates, total, first = list(point), 0.0, 0
        for places, whitening in self.groups:
            own, log_jacobian = whitening.symbolic(
                [point[i] for i in places], lambda at, first=first: number_at(at + first)
            )
            for place, value in zip(places, own, strict=True):
                coordinates[place] = value
            total, first = total + log_jacobian, first + len(whitening.numbers)
        return coordinates, total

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
