"""Finding ridges: walk both ways from each mode, until what is left adds nothing to the mass or to the variances.

All the walks take their steps together, so that the replicates of a study cost little more than one data set.
"""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from bayescensor.data.kinds import Mask
from bayescensor.errors import NoEstimateError
from bayescensor.estimators.posteriors.ridge import (
    FARTHEST,
    SLIGHT,
    STEP,
    Ridge,
    Slices,
    depth_to_spare,
    leading_coordinate,
    log_stretch_slope,
    slices,
    stretch,
)
from bayescensor.model.density import Density
from bayescensor.numerics.newton import Ascent, Indices
from bayescensor.numerics.taylor import Floats

_DIED_AWAY = 8.0  # the least drop at each end of the ridge, for the posterior to count as proper
_SPLINE_ERROR, _ERROR_PER_DROP = 0.25, 0.1  # in log density: what the spline may miss by, and more where mass is thin
_REFINEMENTS = 4


@dataclass(frozen=True)
class _Gait:
    step: float
    farthest: float
    first_round: tuple[int, int]
    """The slices that a walk tries at once, and Newton's iterations for each."""
    later_rounds: tuple[int, int]
    persists: bool
    """Whether a walk that finds no slice tries again: along the leading axis alone, and then in short steps."""


_ALONE = _Gait(STEP, FARTHEST, first_round=(12, 5), later_rounds=(3, 60), persists=True)
_TOGETHER = _Gait(0.75, 15.0, first_round=(1, 12), later_rounds=(1, 12), persists=False)


@np.errstate(all="ignore")
def trace(density: Density, mode: Floats, hessian: Floats) -> Ridge:
    """The ridge of one data set."""
    (ridge,), _ = _walk(density, mode[None], hessian[None], np.zeros(1, dtype=np.intp), _ALONE)
    if len(ridge.x) < 3 or not ridge.log_marginal[[0, -1]].max() <= ridge.log_marginal.max() - _DIED_AWAY:
        cause = (
            f"The posterior cannot be traced to its end along {density.model.names[ridge.lead]}: it is improper, or"
            " too diffuse for floating-point numbers."
        )
        raise NoEstimateError(cause, "improper_posterior", "Give more informative priors.")
    kept = np.flatnonzero(ridge.spare(density.model) > 0)
    span = slice(max(kept[0] - 1, 0), kept[-1] + 2)
    return _refined(replace(ridge, x=ridge.x[span], slices=ridge.slices[span]), density)


@np.errstate(all="ignore")
def trace_together(density: Density, mode: Ascent, wanted: Indices) -> dict[int, Ridge]:
    """By replicate. One that gives any trouble is left out, to be traced alone."""
    from scipy.interpolate import CubicSpline, PPoly

    ridges, finished = _walk(density, mode.point[wanted], mode.hessian[wanted], wanted, _TOGETHER)
    alike = defaultdict(list)
    for position in np.flatnonzero(finished):
        if len(ridges[position].x) > 3:
            alike[ridges[position].x.tobytes()].append(position)
    traced = {}
    for positions in alike.values():  # ridges with the same knots have their splines made in one call
        knots = ridges[positions[0]].x
        table = Slices.joined([ridges[position].slices for position in positions]).table()
        pieces = CubicSpline(knots, table.reshape(len(positions), len(knots), -1).swapaxes(0, 1)).c
        for index, position in enumerate(positions):
            spline = PPoly.construct_fast(np.ascontiguousarray(pieces[:, :, index]), knots)
            traced[int(wanted[position])] = replace(ridges[position], given_spline=spline)
    return traced


class _Walks:
    """Two walks for each mode, one to each side. Each array has an entry for every walk that is still going."""

    def __init__(self, points: Floats, headings: Floats) -> None:
        self.owner = np.tile(np.arange(len(points)), 2)
        self.side = np.repeat([-1.0, 1.0], len(points))
        self.x = np.zeros(len(self.owner))
        self.point = points[self.owner]
        self.heading = headings[self.owner]
        self.failures = np.zeros(len(self.owner), dtype=int)

    def keep(self, going: Mask) -> None:
        for name, array in list(vars(self).items()):
            setattr(self, name, array[going])


def _walk(
    density: Density, modes: Floats, hessians: Floats, replicates: Indices, gait: _Gait
) -> tuple[list[Ridge], Mask]:
    """Each mode's ridge as far as it could be followed, and whether that is to both its ends."""
    lead = leading_coordinate(density.model)
    sizes, axes = np.linalg.eigh(-hessians)
    towards = np.vecdot(axes / np.maximum(np.abs(sizes), 1e-8)[:, None], axes[:, None, lead])
    units = np.minimum(np.sqrt(towards[:, lead]), 1.0)

    middle = slices(density, lead, modes, gait.first_round[1], replicates)
    found = [(np.arange(len(modes)), np.zeros(len(modes)), middle)]
    peak, peak_point = middle.log_mass.copy(), middle.points.copy()
    finished = middle.found.copy()
    walks = _Walks(middle.points, towards / towards[:, [lead]])
    count, iterations = gait.first_round

    while len(walks.owner):
        step = np.where(walks.failures == 2, gait.step / 8, gait.step)
        x = walks.x[:, None] + (walks.side * step)[:, None] * np.arange(1, count + 1)
        onward = modes[walks.owner, lead, None] + units[walks.owner, None] * stretch(x) - walks.point[:, [lead]]
        direction = np.where((walks.failures == 1)[:, None], np.eye(modes.shape[1])[lead], walks.heading)
        starts = walks.point[:, None] + onward[..., None] * direction[:, None]
        if gait.persists and len(found) > 1:
            starts = np.array([density.back_on_ridge(*pair) for pair in zip(starts, walks.point, strict=True)])
        owners = walks.owner.repeat(count)
        more = slices(density, lead, np.concatenate(starts), iterations, replicates[owners])

        # Each walk keeps the unbroken run of slices that were found, and goes on from the last of them.
        unbroken = np.logical_and.accumulate(more.found.reshape(x.shape), axis=1)
        kept, run = unbroken.ravel(), unbroken.sum(axis=1)
        found.append((owners[kept], x.ravel()[kept], more[kept]))
        heights = np.where(kept, more.log_mass + log_stretch_slope(x.ravel()), -np.inf)
        np.fmax.at(peak, owners, heights)
        highest = heights == peak[owners]
        peak_point[owners[highest]] = more.points[highest]

        moved, last = run > 0, np.arange(len(run)) * count + np.maximum(run - 1, 0)
        stride = more.points[last] - np.where((run > 1)[:, None], more.points[last - 1], walks.point)
        walks.heading[moved] = (stride / stride[:, [lead]])[moved]
        walks.point[moved] = more.points[last[moved]]
        walks.x[moved] = x.ravel()[last[moved]]
        hurried = gait.persists and len(found) == 2  # the first round's few iterations prove nothing
        walks.failures = np.where(moved | hurried, 0, walks.failures + 1)

        spare = depth_to_spare(density.model, peak[walks.owner] - heights[last], walks.point - peak_point[walks.owner])
        ended = moved & ~(spare > 0)
        lost = ~ended & ((walks.failures > (2 if gait.persists else 0)) | (np.abs(walks.x) >= gait.farthest))
        finished[walks.owner[lost]] = False
        walks.keep(~ended & ~lost)
        count, iterations = gait.later_rounds

    owner, x = (np.concatenate([piece[index] for piece in found]) for index in (0, 1))
    every = Slices.joined([piece[2] for piece in found])
    of_each = np.split(np.lexsort((x, owner)), np.cumsum(np.bincount(owner))[:-1])
    return [Ridge(lead, modes[i, lead], units[i], x[own], every[own]) for i, own in enumerate(of_each)], finished


def _refined(ridge: Ridge, density: Density) -> Ridge:
    """Add slices wherever the splines miss the true ridge, or the mass changes too fast between two of them."""
    for _ in range(_REFINEMENTS):
        middle = (ridge.x[1:] + ridge.x[:-1]) / 2
        height = np.maximum(ridge.log_marginal[1:], ridge.log_marginal[:-1]) - ridge.log_marginal.max()
        guess, factors = ridge.frame(middle)
        expected = np.interp(middle, ridge.x, ridge.slices.log_mass)
        seen = density.evaluate(guess).value + np.log(np.diagonal(factors, axis1=1, axis2=2)).sum(axis=1)
        rough = (height > -SLIGHT) & ~(np.abs(seen - expected) < _SPLINE_ERROR - _ERROR_PER_DROP * height)
        if not rough.any():
            break
        more = slices(density, ridge.lead, guess[rough])
        x = np.append(ridge.x, middle[rough][more.found])
        order = np.argsort(x)
        ridge = replace(ridge, x=x[order], slices=Slices.joined([ridge.slices, more[more.found]])[order])
    return ridge
