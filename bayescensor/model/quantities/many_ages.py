"""Lives of many units, each of its own age. Where units differ only in their pace, that is one smooth function.

So it is worked out at a few ages, and read off a cubic spline. A spline is linear in its values, so the same lines
serve for a posterior's draws and for the derivatives at an estimate.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from bayescensor.families.exposure import Exposure
from bayescensor.families.law import Law
from bayescensor.model.specification import Model
from bayescensor.numerics.functions import value_of, where
from bayescensor.numerics.taylor import Floats, Number, Taylor, lift

_FEWEST_AGES = 160  # below this, a spline saves nothing
_KNOTS = (33, 129, 513)  # tried in turn

# What a spline through every second knot may miss the others by. The whole spline is some 16 times nearer.
_OF_REMAINING = 2e-5  # as a share of log(life / age)
_OF_SPREAD = 0.1  # plus this, of the standard deviation among a posterior's draws


def can_interpolate(model: Model, ages: Any) -> bool:
    """Whether `at_many_ages` is likely to use a spline."""
    alike = model.regression is None or model.regression.stretches_all
    return alike and _is_smooth(model.family) and int(np.count_nonzero(ages)) > _FEWEST_AGES


def _is_smooth(family: Any) -> bool:
    return not (family.defective or family.threshold)


def at_many_ages(log_life: Callable[[Law, Any], Number], law: Law, ages: Any) -> Number:
    """`log_life(law, ages)`, with a row for each point and a column for each unit."""
    if np.count_nonzero(ages) <= _FEWEST_AGES or not _is_smooth(law.family) or isinstance(law.shift, Exposure):
        return log_life(law, ages)
    if any(np.shape(value_of(x))[-1:] > (1,) for x in law.parameters):
        return log_life(law, ages)

    unstretched = replace(law, shift=None)
    log_ages = lift(law.log_age(np.log(np.where(ages > 0, ages, ages.max()))[None]))
    least = log_ages.value.min(axis=1, keepdims=True)
    width = np.maximum(np.ptp(log_ages.value, axis=1, keepdims=True), 1e-3)
    of_new = log_life(unstretched, 0.0)
    endless = np.isposinf(value_of(of_new))

    for count in _KNOTS:
        knots = least + width * np.linspace(0, 1, count)
        lives = lift(where(endless, 0.0, log_life(unstretched, np.exp(knots))))
        if not np.isfinite(lives.value).all():
            break
        if _is_resolved(lives.value, knots):
            aged = _spline_at(lives, (log_ages - least) * ((count - 1) / width))
            return where((ages > 0) & ~endless, aged, of_new) - law.log_age(0.0)
    return log_life(law, ages)


def _is_resolved(lives: Floats, knots: Floats) -> bool:
    from scipy.interpolate import CubicSpline

    places = np.arange(lives.shape[1])
    missed = CubicSpline(places[::2], lives[:, ::2], axis=1)(places) - lives
    remaining = np.abs(lives - knots)
    return bool((np.abs(missed) <= _OF_REMAINING * remaining + _OF_SPREAD * remaining.std(axis=0)).all())


def _spline_at(values: Taylor, places: Taylor) -> Number:
    """Each row's spline through its values at 0, 1, 2, ..., read at that row's places."""
    from scipy.interpolate import CubicSpline

    rows, count = values.value.shape
    piece = np.minimum(places.value.astype(np.intp), count - 2)
    cells = piece * rows + np.arange(rows)[:, None]

    def coefficients(term: Any) -> Floats:
        return CubicSpline(np.arange(count), np.broadcast_to(term, (rows, count)), axis=1).c.reshape(4, -1)

    cubics, offset = values.map(coefficients), places - piece
    total: Number = 0.0
    for power in range(4):  # by Horner's rule
        total = total * offset + cubics.map(lambda own, power=power: own[power].take(cells))  # type: ignore[misc]
    return total
