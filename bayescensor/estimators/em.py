"""Maximum likelihood by EM, with Louis's information and Louis's acceleration."""

from collections.abc import Mapping
from functools import partial

import numpy as np
from numpy.typing import NDArray

from bayescensor import limits
from bayescensor.estimators.maxima.e_step import CompleteData
from bayescensor.estimators.maxima.global_search import LIMIT, global_maximum
from bayescensor.estimators.maxima.maximum import conclude
from bayescensor.estimators.maxima.point_estimate import PointEstimate
from bayescensor.model.batches import Offsets
from bayescensor.model.likelihood import Likelihood
from bayescensor.numerics import newton
from bayescensor.numerics.newton import Ascent, Direction, Indices
from bayescensor.numerics.taylor import Derivatives, Floats

_TOLERANCE = 1e-12  # on the score, as a squared distance from the maximum in standard errors
_STALLED_TOLERANCE = 1e-6  # where rounding hides any further gain, a thousandth of a standard error will do
_FRACTIONS = 0.5 ** np.array([0, 1, 2, 3, 4, 6, 8, 11])  # of the accelerated step: the lengths that are tried
_LONGEST_STEP = 8.0  # on the log scale; farther out, half the distance from 0
_TINY_STEP = 1e-7  # an EM step below this is mostly rounding error
_SAME_POINT = 0.02  # on the log scale: how far Newton may move from EM's end for the two to count as one maximum


def em(
    likelihood: Likelihood,
    *,
    start: Mapping[str, float] | None = None,
    accelerate: bool = True,
    max_iterations: int | None = None,
) -> PointEstimate:
    """Alternate a deterministic E-step with a full M-step until the score vanishes.

    Plain EM closes only the observed fraction of the remaining distance at each iteration. Acceleration stretches the
    EM step by the ratio of complete to observed information (Louis, 1982), and keeps the stretched step only where its
    likelihood is the higher, so that the likelihood never falls.
    """
    most = (100 if accelerate else 5000) if max_iterations is None else max_iterations
    climb = partial(_climb, likelihood, accelerate, limits.whole_number("max_iterations", most, 1, 10**6))
    # The usual start is nearly the Weibull MLE. Starting from a rougher one makes EM an independent check of Newton.
    return conclude(likelihood, global_maximum(likelihood, climb, start, rough=True))


def information(likelihood: Likelihood, points: Floats) -> tuple[Floats, Floats]:
    """The complete and the missing information at each replicate's point."""
    complete, missing = e_step(likelihood, points).louis()
    return -complete.hessian, missing


def e_step(likelihood: Likelihood, points: Floats) -> CompleteData | Offsets:
    """What is missing is the censored lifetimes; or, where there are batches, their intercepts."""
    if likelihood.model.effect:
        return Offsets.at(likelihood.model, likelihood.rows, points)
    return CompleteData.at(likelihood, points)


def m_step(filled_in: CompleteData | Offsets, tolerance: float = 1e-16) -> Floats:
    objective = filled_in.objective
    return newton.maximize(objective, filled_in.points, tolerance=tolerance, max_iterations=15, limit=LIMIT).point


def _stretched(here: Floats, step: Floats, complete: Derivatives, observed: Floats) -> Floats:
    """The accelerated step at several lengths, of shape (points, lengths, free parameters)."""
    # The complete information times the EM step approximates the score. For a tiny step, the score itself is better.
    implied_score = -(complete.hessian @ step[:, :, None])[:, :, 0]
    tiny = np.abs(step).max(axis=1, keepdims=True) < _TINY_STEP
    direction = Direction.at(np.where(tiny, complete.gradient, implied_score), observed)
    longest = np.minimum(np.abs(direction.lengths).max(axis=1), np.maximum(_LONGEST_STEP, np.abs(here).max(axis=1) / 2))
    return np.stack([here + direction.step(longest * fraction) for fraction in _FRACTIONS], axis=1)


@np.errstate(all="ignore")
def _climb(likelihood: Likelihood, accelerate: bool, max_iterations: int, start: Floats, owners: Indices) -> Ascent:
    count, size = start.shape
    point, value = start.copy(), likelihood.evaluate(start, 0, owners).value
    hessian, drift = np.zeros((count, size, size)), np.zeros((count, size))
    converged, active = np.zeros(count, dtype=bool), np.flatnonzero(np.isfinite(value))
    path = [point.copy()]
    for _ in range(max_iterations):
        if not len(active):
            break
        filled_in = e_step(likelihood.take(owners[active]), point[active])
        complete, missing = filled_in.louis()
        hessian[active] = observed = np.nan_to_num(complete.hessian + missing, posinf=0, neginf=0)
        score = Direction.at(complete.gradient, observed)

        tries = m_step(filled_in)[:, None]
        if accelerate:
            further = _stretched(point[active], tries[:, 0] - point[active], complete, observed)
            tries = np.concatenate([tries, further], axis=1)
        values = likelihood.evaluate(tries.reshape(-1, size), 0, np.repeat(owners[active], tries.shape[1])).value
        values = values.reshape(len(active), -1)
        best, gain = tries[np.arange(len(active)), values.argmax(axis=1)], values.max(axis=1) - value[active]

        converged[active] = score.curved & (score.decrement < np.where(gain > 0, _TOLERANCE, _STALLED_TOLERANCE))
        going = (
            (gain > 0)
            & ~converged[active]
            & ~score.on_plateau(_TOLERANCE)
            & (np.abs(point[active]).max(axis=1) < LIMIT)
        )
        active = active[going]
        drift[active] = newton.DRIFT_MEMORY * drift[active] + best[going] - point[active]
        point[active], value[active] = best[going], values.max(axis=1)[going]
        if likelihood.replicates == 1:
            path.append(point.copy())

    converged[converged] = _is_peak(likelihood, point[converged], owners[converged])
    return Ascent(point, value, hessian, converged, drift, np.array(path))


def _is_peak(likelihood: Likelihood, points: Floats, owners: Indices) -> NDArray[np.bool_]:
    """Whether EM stopped at a maximum, by exact derivatives. Louis's information misses slight curvature."""
    probe = newton.maximize(lambda x, among: likelihood.objective(x, owners[among]), points, max_iterations=6)
    return probe.converged & (np.abs(probe.point - points).max(axis=1) < _SAME_POINT)
