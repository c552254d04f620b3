"""A maximum at an end of a parameter's range, where the model is still a model but the working scale has no peak.

Batches that do not differ have a `Spread` of 0. Repairs that are perfect, or minimal, keep none of the age, or all.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from bayescensor.data.kinds import Mask
from bayescensor.families.repair import AGE_KEPT
from bayescensor.model.likelihood import Likelihood
from bayescensor.model.specification import Model
from bayescensor.numerics import newton
from bayescensor.numerics.newton import Ascent, Indices
from bayescensor.numerics.taylor import Floats

_SMALL = np.log(0.03)  # a search that ends unconverged below this standard deviation may be heading for 0
_AS_HIGH = 1e-6  # in the log-likelihood


class End(NamedTuple):
    """Its last two fields are on the working scale."""

    place: int
    """The parameter's, among the free ones."""
    value: float
    stand_in: float
    """For the infinity that it lies at. In floating point, the likelihood there is the same."""
    search: tuple[float, float]
    """Where the other bound of its interval is looked for: from near it, to far away."""


def _ends(model: Model) -> list[End]:
    ends = [] if model.free_spread is None else [End(model.free_spread, 0.0, -800.0, (-9.0, 3.0))]
    if AGE_KEPT in model.free:
        index = model.free.index(AGE_KEPT)
        ends += [End(index, 1.0, 40.0, (12.0, -12.0)), End(index, 0.0, -200.0, (-25.0, 12.0))]
    return ends


def _others_fitted(
    likelihood: Likelihood, points: Floats, replicates: Indices, index: int, working: Floats | float
) -> tuple[Floats, Ascent, list[int]]:
    """The points with one parameter held, and the rest at their best; and which of them were moved."""
    points = points.copy()
    points[:, index] = working
    held = np.atleast_1d(at_an_end(likelihood.model, points).all(axis=0))
    others = [other for other in range(points.shape[1]) if other != index and not held[other]]
    objective = newton.holding(lambda x, among: likelihood.objective(x, replicates[among]), points, others)
    ascent = newton.maximize(objective, points[:, others])
    points[:, others] = ascent.point
    return points, ascent, others


def with_ends(likelihood: Likelihood, ascent: Ascent) -> Ascent:
    """The climbs, each taken to an end if the other parameters have a peak there that is as high."""
    model = likelihood.model
    for end in _ends(model) if len(model.free) > 1 else ():
        # The likelihood often has several peaks in the age kept, so its ends are always tried.
        untried = ~at_an_end(model, ascent.point)[:, end.place] & np.isfinite(ascent.value)
        heading = ~ascent.converged & (ascent.point[:, end.place] < _SMALL)
        tried = np.flatnonzero(untried & heading if end.place == model.free_spread else np.isfinite(ascent.value))
        if not len(tried):
            continue
        points, there, others = _others_fitted(likelihood, ascent.point[tried], tried, end.place, end.stand_in)
        kept = there.converged & (there.value > ascent.value[tried] - _AS_HIGH)
        at = tried[kept]

        ascent = replace(ascent, **{x: getattr(ascent, x).copy() for x in ("point", "value", "hessian", "converged")})
        ascent.point[at], ascent.value[at], ascent.converged[at] = points[kept], there.value[kept], True
        ascent.hessian[at] = -np.eye(points.shape[1])
        ascent.hessian[np.ix_(at, np.array(others, dtype=int), np.array(others, dtype=int))] = there.hessian[kept]
    return ascent


def at_their_shares(likelihood: Likelihood, guesses: Floats) -> Floats:
    """Guesses of shape (replicates, count, size), each at its best for its own share of the age kept, if it has one.

    A family guesses as if every failure were a first one, and from there a climb would soon leave that share behind.
    """
    model = likelihood.model
    if AGE_KEPT not in model.free or len(model.free) == 1:
        return guesses
    flat, index = guesses.reshape(-1, guesses.shape[2]), model.free.index(AGE_KEPT)
    owners = np.repeat(np.arange(len(guesses)), guesses.shape[1])
    points, ascent, _ = _others_fitted(likelihood, flat, owners, index, flat[:, index])
    return np.where(ascent.converged[:, None], points, flat).reshape(guesses.shape)


def at_an_end(model: Model, points: Floats) -> Mask:
    """Which coordinates of the points are."""
    found = np.zeros(points.shape, dtype=bool)
    for end in _ends(model):
        found[:, end.place] |= points[:, end.place] == end.stand_in
    return found


def end_reached(model: Model, point: Floats) -> str | None:
    """As in "sd[lot] at 0"."""
    return next((f"{model.names[x.place]} at {x.value:g}" for x in _ends(model) if point[x.place] == x.stand_in), None)


@np.errstate(all="ignore")
def profile_range(likelihood: Likelihood, points: Floats, index: int, tails: tuple[float, float]) -> Floats:
    """The profile-likelihood bounds of a parameter, of shape (2, replicates). NaN where it is not at an end."""
    bounds, parameter = np.full((2, len(points)), np.nan), likelihood.model.free[index]
    for end in _ends(likelihood.model):
        replicates = np.flatnonzero((points[:, index] == end.stand_in) & (end.place == index))
        side = int(end.stand_in < 0)  # of the bound that is to be found
        bounds[:, replicates] = np.array(parameter.scale.range)[:, None]
        if not len(replicates) or tails[side] in (0, 1):
            continue
        own = points[replicates]
        lowest = likelihood.evaluate(own, 0, replicates).value - special.ndtri(tails[side]) ** 2 / 2
        near, far = (np.full(len(own), x) for x in end.search)
        for _ in range(14):  # to about a thousandth
            middle = (near + far) / 2
            inside = _others_fitted(likelihood, own, replicates, index, middle)[1].value > lowest
            near, far = np.where(inside, middle, near), np.where(inside, far, middle)
        found = far != end.search[1]
        bounds[side, replicates[found]] = parameter.natural((near + far) / 2)[found]
    return bounds
