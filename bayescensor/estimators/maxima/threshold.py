"""Maximum likelihood for a family whose support begins at a free parameter, such as Pareto's scale."""

import numpy as np
from numpy.typing import NDArray

from bayescensor.data.kinds import INEXACT
from bayescensor.estimators.maxima import starts
from bayescensor.estimators.maxima.global_search import LIMIT
from bayescensor.model.likelihood import Likelihood
from bayescensor.numerics import newton
from bayescensor.numerics.newton import Ascent
from bayescensor.numerics.taylor import Floats

_GOLDEN = (np.sqrt(5) - 1) / 2
_NEAREST, _FARTHEST = -25.0, 5.0  # the search's range, in the log of the log threshold's distance below the edge
_INTERIOR = (-20.0, 4.9)  # a search that ends outside this has run to an end of its range, and found no maximum
_SECTIONS = 45  # they narrow the range to about 1e-8
_ROUNDING = 1e-9  # in the log-likelihood


def profile_threshold(
    likelihood: Likelihood, points: Floats, log_threshold: Floats
) -> tuple[Floats, Floats, NDArray[np.bool_]]:
    """Maximise over the other parameters, from `points`: where that ends, the value there, and whether it is a peak."""
    index = likelihood.model.threshold
    others = [i for i in range(points.shape[1]) if i != index]
    points = points.copy()
    points[:, index] = log_threshold
    if not others:
        value = likelihood.evaluate(points).value
        return points, value, np.isfinite(value)
    objective = newton.holding(likelihood.objective, points, others)
    ascent = newton.maximize(objective, points[:, others], tolerance=1e-20, limit=LIMIT)
    points[:, others] = ascent.point
    return points, ascent.value, ascent.converged


@np.errstate(all="ignore")
def threshold_maximum(likelihood: Likelihood) -> tuple[Ascent, NDArray[np.bool_]]:
    """The maximum, and whether it has the threshold at the first failure.

    When failure times are exact it always has, since the likelihood rises with the threshold until it drops to 0. With
    failures known only to an interval it may lie below, and a golden-section search of the profile finds it.
    """
    index, start = likelihood.model.threshold, starts.candidates(likelihood)[:, 0]
    edge = likelihood.first_failure()
    bounded = np.isfinite(edge)
    edge = np.where(bounded, edge, start[:, index])
    point, value, converged = profile_threshold(likelihood, start, edge)
    at_edge = np.ones(len(edge), dtype=bool)
    if likelihood.rows.count(*INEXACT).any():
        low, high = np.full(len(edge), _NEAREST), np.full(len(edge), _FARTHEST)
        for _ in range(_SECTIONS):
            near, far = high - _GOLDEN * (high - low), low + _GOLDEN * (high - low)
            _, at_near, _ = profile_threshold(likelihood, start, edge - np.exp(near))
            inner, at_far, peaked = profile_threshold(likelihood, start, edge - np.exp(far))
            low, high = np.where(at_near >= at_far, (low, far), (near, high))
        at_edge = value >= at_far - _ROUNDING
        point, value = np.where(at_edge[:, None], point, inner), np.maximum(value, at_far)
        converged = np.where(at_edge, converged, peaked & (far > _INTERIOR[0]) & (far < _INTERIOR[1]))

    there = likelihood.evaluate(point, 2)
    hessian, slope = there.hessian, there.gradient[:, index]
    # At the edge the estimate overshoots by an exponential amount, whose mean is 1 over the slope there.
    hessian[at_edge, index, :] = hessian[at_edge, :, index] = 0.0
    hessian[at_edge, index, index] = -(slope[at_edge] ** 2)
    curved = newton.Direction.at(np.zeros_like(point), np.nan_to_num(hessian)).curved
    converged = converged & bounded & curved
    if not likelihood.rows.count("exact").any():  # the likelihood is a probability, and at 1 it is on a plateau
        converged &= value < -_ROUNDING
    return Ascent(point, value, hessian, converged, point - start, point[None, :1]), at_edge
