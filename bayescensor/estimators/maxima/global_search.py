"""The search for a global maximum: climb from several starts, and from more where none of them reaches a peak."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayescensor.data.kinds import Mask
from bayescensor.estimators.maxima import starts
from bayescensor.estimators.maxima.ends import at_their_shares, with_ends
from bayescensor.model.likelihood import Likelihood
from bayescensor.model.one_mode import mode_likelihoods
from bayescensor.model.populations import has_spike, relabelling
from bayescensor.numerics import newton
from bayescensor.numerics.newton import Ascent, Indices, Objective
from bayescensor.numerics.taylor import Floats

Climber = Callable[[Floats, Indices], Ascent]
"""Climbs from each point, on the replicate that it belongs to."""

_ENDS = ("point", "value", "hessian", "converged", "drift")  # the fields of an `Ascent` that describe its end
_ROUNDING, _RELATIVE_ROUNDING = 1e-7, 1e-13  # differences in a log-likelihood below these mean nothing
_IMPROVEMENT = 1e-8  # the least by which a second search must beat the first
_AT_EDGE = 1e-4  # in log time: a threshold's distance below the first failure
_LAST = -1e300  # in place of a degenerate climb's value

LIMIT = 700.0
"""Past this on the log scale, a parameter is no longer a floating-point number."""


def newton_climber(objective: Objective, limit: float = LIMIT, **settings: Any) -> Climber:
    def climb(points: Floats, replicates: Indices) -> Ascent:
        return newton.maximize(lambda x, problems: objective(x, replicates[problems]), points, limit=limit, **settings)

    return climb


def _merit(value: Floats, converged: NDArray[np.bool_]) -> Floats:
    """A peak is preferred to an unfinished climb that is higher only by rounding."""
    with np.errstate(invalid="ignore"):
        return np.where(converged, value + _ROUNDING + _RELATIVE_ROUNDING * np.abs(value), value)


def highest(climb: Climber, points: Floats, replicates: Indices) -> Ascent:
    """The best of the climbs from `points`, of shape (replicates, starts, free parameters).

    Only the first replicate's path is kept.
    """
    count, tries, size = points.shape
    ascent = climb(points.reshape(-1, size), np.repeat(replicates, tries))
    best = _merit(ascent.value, ascent.converged).reshape(count, tries).argmax(axis=1) + tries * np.arange(count)
    path = ascent.path[:, best[:1]]
    path = path[np.append(True, (path[1:] != path[:-1]).any(axis=(1, 2)))]
    return replace(ascent, path=path, **{name: getattr(ascent, name)[best] for name in _ENDS})


def is_degenerate(likelihood: Likelihood, ascent: Ascent, replicates: Indices) -> Mask:
    """Whether each climb has found one of the ways in which some likelihoods grow without bound."""
    model, found = likelihood.model, has_spike(likelihood, ascent.point, replicates)
    if model.threshold is not None and not model.has_corner:
        found |= ~ascent.converged & (
            likelihood.first_failure()[replicates] - ascent.point[:, model.threshold] < _AT_EDGE
        )
    elif (
        model.threshold is None and model.free_threshold is not None
    ):  # each unit has its own: does one more step pass one?
        further = ascent.point + _AT_EDGE * np.eye(len(model.free))[model.free_threshold]
        found |= ~ascent.converged & np.isneginf(likelihood.evaluate(further, 0, replicates).value)
    return found


def screened(likelihood: Likelihood, climb: Climber) -> Climber:
    """The same climbs, with like populations put in order, and with those that are degenerate ranked last."""
    if not likelihood.model.family.parts:
        return climb

    def climb_and_screen(points: Floats, replicates: Indices) -> Ascent:
        ascent = climb(points, replicates)
        degenerate, swap = is_degenerate(likelihood, ascent, replicates), relabelling(likelihood.model, ascent.point)
        point, drift, path = ((swap @ x[..., None])[..., 0] for x in (ascent.point, ascent.drift, ascent.path))
        value, hessian = np.where(degenerate, _LAST, ascent.value), swap @ np.nan_to_num(ascent.hessian) @ swap.mT
        return Ascent(point, value, hessian, ascent.converged & ~degenerate, drift, path)

    return climb_and_screen


def _mode_by_mode(likelihood: Likelihood, guesses: Floats) -> Floats:
    """The guesses, with each failure mode that may have several peaks moved to its own highest."""
    for _, places, own in mode_likelihoods(likelihood):
        if own.model.family.searches > 1 and not own.model.has_corner:
            ascent = global_maximum(own, newton_climber(own.objective))
            guesses[:, 0, places] = np.where(ascent.converged[:, None], ascent.point, guesses[:, 0, places])
    return guesses


@np.errstate(all="ignore")
def global_maximum(
    likelihood: Likelihood,
    climb: Climber,
    start: Mapping[str, float] | None = None,
    rough: bool = False,
    also: Floats | None = None,
    screen: bool = True,
) -> Ascent:
    """Each replicate's global maximum. A user's `start` replaces the family's guesses if it leads to a peak.

    `also` holds further guesses, of shape (replicates, guesses, free parameters). Without `screen`, the climbs may
    end in other coordinates than the working ones.
    """
    climb = screened(likelihood, climb) if screen else climb
    everyone, searches = np.arange(likelihood.replicates), likelihood.model.searches
    guesses = starts.likeliest(likelihood, starts.candidates(likelihood, rough=rough), searches)
    guesses = _mode_by_mode(likelihood, guesses) if likelihood.model.family.modes else guesses
    guesses = at_their_shares(likelihood, guesses)
    if start is not None:
        ascent = highest(climb, starts.given(likelihood.model, start, guesses), everyone)
        if ascent.converged.all():
            return ascent
    ascent = highest(climb, guesses if also is None else np.concatenate([guesses, also], axis=1), everyone)
    ascent = with_ends(likelihood, ascent) if screen else ascent
    again = everyone[~ascent.converged]
    if not len(again):
        return ascent
    unsolved = likelihood.take(again)
    second = highest(climb, starts.likeliest(unsolved, starts.wider(unsolved), 3), again)
    better = _merit(second.value, second.converged) > ascent.value[again] + _IMPROVEMENT
    for name in _ENDS:
        getattr(ascent, name)[again[better]] = getattr(second, name)[better]
    return replace(ascent, path=second.path) if again[0] == 0 and better[0] else ascent
