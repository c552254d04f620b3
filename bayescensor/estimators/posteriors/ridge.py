"""The ridge along which a posterior lies.

Under heavy censoring the posterior is a narrow, curved ridge that no linear map makes normal. So we step along one
leading coordinate, and at each step find the mode and the Cholesky factor of the others. Quadrature lays its grid along
this ridge and NUTS moves along it. Both carry the Jacobian, so a rough ridge costs them time but not correctness.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayescensor.families.parameters import Between
from bayescensor.model.density import Density
from bayescensor.model.specification import Model
from bayescensor.numerics import newton
from bayescensor.numerics.newton import Indices
from bayescensor.numerics.taylor import Floats

STEP = 0.5
"""Between slices: near the mode, half a standard deviation."""
FARTHEST = 36.0
"""Along any axis, before `stretch`: some 200,000 standard deviations."""
NEGLIGIBLE, HOPELESS = 18.0, 70.0
"""Drops in log density. Past the first there is no mass to speak of; past the second we stop following moments."""
SLIGHT = 12.0
"""A drop past which there is so little mass that a rough ridge will do."""
_RUNAWAY = 1000.0  # in logs from the mode. No moment exists out there, so the ridge is followed for its mass alone
_SLICE_TOLERANCE = 0.01  # Newton's decrement: a tenth of a standard deviation is near enough to a slice's mode
_LEAST_CURVATURE = 1e-4  # so that no slice is taken to be wider than 100


def stretch(x: Floats) -> Floats:
    """Even steps in x are even near the mode, and reach far into a heavy tail."""
    return 3 * np.sinh(x / 3)


def stretched(x: Floats) -> tuple[Floats, Floats]:
    """`stretch` and its slope. This is many times quicker than sinh and cosh, and right to 1e-15 absolutely."""
    rising = np.exp(x / 3)
    falling = 1 / rising
    return 1.5 * (rising - falling), (rising + falling) / 2


def log_stretch_slope(x: Floats) -> Floats:
    return np.log(np.cosh(x / 3))


@dataclass(frozen=True)
class Slices:
    """Normal approximations to the density on slices across the leading coordinate."""

    points: Floats
    factors: Floats
    """Lower Cholesky factors of the other coordinates' covariance."""
    log_mass: Floats
    found: NDArray[np.bool_]

    def __getitem__(self, chosen: Any) -> "Slices":
        return Slices(*(getattr(self, field.name)[chosen] for field in fields(self)))

    def table(self) -> Floats:
        """What is interpolated between slices: the point, the logs of the factor's diagonal, and its scaled columns."""
        diagonal = np.diagonal(self.factors, axis1=-2, axis2=-1)
        scaled = (self.factors / diagonal[..., None, :]).reshape(*self.found.shape, -1)
        return np.concatenate([self.points, np.log(diagonal), scaled], axis=-1)

    @classmethod
    def joined(cls, pieces: Sequence["Slices"]) -> "Slices":
        return cls(*(np.concatenate([getattr(piece, field.name) for piece in pieces]) for field in fields(cls)))


def slices(
    density: Density, lead: int, starts: Floats, max_iterations: int = 60, replicates: Indices | None = None
) -> Slices:
    """Maximise over all coordinates but the leading one, from each start. In a batch, each is of its own replicate."""
    others = [index for index in range(starts.shape[1]) if index != lead]
    if not others:
        value = density.evaluate(starts, 0, replicates).value
        return Slices(starts, np.zeros((len(starts), 0, 0)), value, np.isfinite(value))
    objective = newton.holding(
        lambda points, own: density.evaluate(points, 2, None if replicates is None else replicates[own]), starts, others
    )
    ascent = newton.maximize(objective, starts[:, others], tolerance=_SLICE_TOLERANCE, max_iterations=max_iterations)
    points = starts.copy()
    points[:, others] = ascent.point
    sizes, axes = np.linalg.eigh(np.nan_to_num(-ascent.hessian, posinf=0, neginf=0))
    sizes = np.maximum(np.abs(sizes), 1e-14 * np.abs(sizes).max(axis=1, keepdims=True) + 1e-300)
    scaled_axes = axes / np.sqrt(np.maximum(sizes, _LEAST_CURVATURE))[:, None, :]
    root = np.linalg.qr(scaled_axes.mT).R.mT
    factors = root * np.sign(np.diagonal(root, axis1=1, axis2=2))[:, None, :]
    return Slices(points, factors, ascent.value - np.log(sizes).sum(axis=1) / 2, ascent.converged)


def leading_coordinate(model: Model) -> int:
    """What bends the ridge most: a spread, a threshold, a share, or a shape with no unit of time."""
    if model.free_spread is not None:
        return model.free_spread
    if model.threshold is not None:
        return model.threshold
    if model.family.parts and (shares := [i for i, p in enumerate(model.free) if isinstance(p, Between)]):
        return shares[0]
    if model.smoothed:  # survivors can bound a spline's last shape from above and leave it free below
        return next(vector[-1] for vector in model.vectors if vector)
    shapes = [i for i, p in enumerate(model.free) if p.positive and not p.time_power]
    return next(iter(shapes or [i for i, name in enumerate(model.names) if name == "shape"]), 0)


def depth_to_spare(model: Model, drop: Floats, moved: Floats) -> Floats:
    """How much lower a slice could lie and still matter, given how far it lies below the peak and from it.

    It matters if it adds to the mass, or to the second moment of a positive parameter that has grown there.
    """
    growth = moved * [p.positive for p in model.free]
    deepest = np.minimum(NEGLIGIBLE + 2 * np.maximum(growth.max(axis=1), 0), HOPELESS)
    return np.where(np.abs(growth).max(axis=1) > _RUNAWAY, SLIGHT, deepest) - drop


@dataclass(frozen=True, eq=False)
class Ridge:
    """Slices at positions `x`, where the leading coordinate is `origin` + `unit` stretch(x)."""

    lead: int
    origin: float
    unit: float
    x: Floats
    slices: Slices
    given_spline: Callable[[Floats], Floats] | None = None
    """In a batch, the splines of many ridges are made together."""

    @classmethod
    def straight(cls, density: Density, mode: Floats, hessian: Floats) -> "Ridge":
        """That of the normal approximation at the mode."""
        lead = leading_coordinate(density.model)
        others = np.arange(len(mode)) != lead
        towards = np.linalg.inv(-hessian)[lead]
        unit = float(np.sqrt(towards[lead]))
        x = STEP * np.arange(-10.0, 11)
        points = mode + np.outer(stretch(x), towards / unit)
        factors = np.tile(np.linalg.cholesky(np.linalg.inv(-hessian[others][:, others])), (len(x), 1, 1))
        return cls(lead, float(mode[lead]), unit, x, Slices(points, factors, -(stretch(x) ** 2) / 2, np.isfinite(x)))

    @property
    def others(self) -> list[int]:
        return [index for index in range(self.slices.points.shape[1]) if index != self.lead]

    @cached_property
    def log_marginal(self) -> Floats:
        """Laplace's approximation to the log marginal density of x."""
        return self.slices.log_mass + log_stretch_slope(self.x)

    def leading(self, x: Floats) -> Floats:
        return self.origin + self.unit * stretch(x)

    def spare(self, model: Model) -> Floats:
        """For each slice, `depth_to_spare`."""
        peak = self.log_marginal.argmax()
        drop = self.log_marginal[peak] - self.log_marginal
        return depth_to_spare(model, drop, self.slices.points - self.slices.points[peak])

    @cached_property
    def spline(self) -> Callable[[Floats], Floats]:
        """From x to a row of `Slices.table`."""
        from scipy.interpolate import CubicSpline

        return self.given_spline or CubicSpline(self.x, self.slices.table())

    def frame(self, x: Floats) -> tuple[Floats, Floats]:
        """The ridge's point at each position, and the Cholesky factor across it."""
        size, values = len(self.others), self.spline(np.clip(x, self.x[0], self.x[-1]))
        points, log_diagonal, scaled = np.hsplit(values, [size + 1, 2 * size + 1])
        points[:, self.lead] = self.leading(x)
        return points, scaled.reshape(len(x), size, size) * np.exp(log_diagonal[:, None, :])

    def place(self, x: Floats, across: Floats) -> tuple[Floats, Floats]:
        """The coordinates, and the log Jacobian, at positions x (lines,) and `across` (lines or 1, nodes, others)."""
        return place_on_each([self], x[None], across)


def place_on_each(ridges: Sequence[Ridge], x: Floats, across: Floats) -> tuple[Floats, Floats]:
    """`Ridge.place` for ridges of one model. `x` has a row for each, and the results follow one another."""
    lead, others, size = ridges[0].lead, ridges[0].others, len(ridges[0].others)
    rows = [r.spline(np.minimum(np.maximum(own, r.x[0]), r.x[-1])).T for r, own in zip(ridges, x, strict=True)]
    table = np.hstack(rows)[..., None]
    origin, unit = np.array([(ridge.origin, ridge.unit) for ridge in ridges]).T[..., None]
    (along, slope), (steps, slopes) = stretched(x), stretched(np.moveaxis(across, -1, 0))
    points, log_diagonal = np.empty((size + 1, x.size, across.shape[1])), table[size + 1 : 2 * size + 1]
    points[lead], steps = (origin + unit * along).reshape(-1, 1), steps * np.exp(log_diagonal)
    for row, index in enumerate(others):
        below = (table[(2 + row) * size + 1 + column] * steps[column] for column in range(row))
        points[index] = sum(below, table[index] + steps[row])
    log_jacobian = np.log((unit * slope).reshape(-1, 1) * slopes.prod(axis=0)) + log_diagonal.sum(axis=0)
    return points.reshape(size + 1, -1).T, log_jacobian.ravel()
