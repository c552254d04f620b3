"""The ridges of a batch's posteriors, traced together. One that gives any trouble is left out, to be traced alone."""

from collections import defaultdict
from dataclasses import fields

import numpy as np

from bayescensor.estimators.posteriors.ridge import (
    Ridge,
    Slices,
    leading_coordinate,
    log_stretch_slope,
    room_to_drop,
    slices,
    stretch,
)
from bayescensor.model.density import Density
from bayescensor.numerics.newton import Ascent, Indices
from bayescensor.numerics.taylor import Floats

_STEP, _MOST_STEPS = 0.75, 20  # on each side: as far as 200 standard deviations, once stretched
_ITERATIONS = 12


@np.errstate(all="ignore")
def ridges(density: Density, mode: Ascent, wanted: Indices) -> dict[int, Ridge]:
    """By replicate. Each must have a converged mode."""
    from scipy.interpolate import CubicSpline, PPoly

    lead, x = leading_coordinate(density.model), _STEP * np.arange(-_MOST_STEPS, _MOST_STEPS + 1.0)
    towards = np.linalg.inv(-mode.hessian[wanted])[:, lead]
    units = np.minimum(np.sqrt(towards[:, lead]), 1.0)
    found, ends = _marched(
        density, mode.point[wanted], towards / towards[:, [lead]], np.outer(units, stretch(x)), wanted
    )
    alike = defaultdict(list)
    for position, (first, last) in enumerate(ends.T.tolist()):
        if 0 <= first < last - 2:
            alike[first, last + 1].append(position)
    traced = {}
    for (first, stop), positions in alike.items():
        together, knots = found[positions, first:stop], x[first:stop]
        pieces = CubicSpline(knots, together.table().swapaxes(0, 1)).c
        for index, position in enumerate(positions):
            spline = PPoly.construct_fast(np.ascontiguousarray(pieces[:, :, index]), knots)
            origin = mode.point[wanted[position], lead]
            traced[int(wanted[position])] = Ridge(lead, origin, units[position], knots, together[index], spline)
    return traced


def _marched(
    density: Density, modes: Floats, headings: Floats, offsets: Floats, replicates: Indices
) -> tuple[Slices, Indices]:
    """Slices at the leading coordinate's `offsets`, outward from the modes until they no longer matter.

    Also each replicate's first and last slice, or -1 for both if the way was lost.
    """
    lead, (count, size) = leading_coordinate(density.model), offsets.shape
    middle = slices(density, lead, modes, _ITERATIONS, replicates)
    found = middle[np.repeat(np.arange(count)[:, None], size, axis=1)]
    ends, peak = np.full((2, count), -1), middle.log_mass.copy()
    own, side, headings = np.tile(np.arange(count), 2), np.repeat([-1, 1], count), np.tile(headings, (2, 1))
    for step in range(1, _MOST_STEPS + 1):
        at = _MOST_STEPS + side * step
        before, stride = found.points[own, at - side], (offsets[own, at] - offsets[own, at - side])[:, None]
        more = slices(density, lead, before + stride * headings, _ITERATIONS, replicates[own])
        for field in fields(Slices):
            getattr(found, field.name)[own, at] = getattr(more, field.name)
        height = more.log_mass + log_stretch_slope(np.array(_STEP * step))
        np.fmax.at(peak, own, height)
        matters = room_to_drop(density.model, peak[own] - height, more.points - modes[own]) > 0
        done, going = more.found & ~matters, more.found & matters
        ends[(side[done] + 1) // 2, own[done]] = at[done]
        own, side, headings = own[going], side[going], ((more.points - before) / stride)[going]
        if not len(own):
            break
    return found, np.where((ends >= 0).all(axis=0) & middle.found, ends, -1)
