"""Which of a family's parameters sets how long lives are: its scale or its rate, whatever it is called."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from bayescensor.families.base import Family
from bayescensor.families.catalogue import is_built_in
from bayescensor.families.law import Law
from bayescensor.numerics.taylor import lift

_OFFSETS = np.array([-10.0, -5.0, -0.5, 0.5, 5.0, 10.0])  # on the working scale, from a value near 1
_LEVELS = np.log(-np.log1p(-np.array([0.001, 0.1, 0.9])))  # the lives that are watched
_STILL_MOVING = 0.1  # in log life, over the outer offsets. A life that has levelled off moves by less than 0.01
_ROUNDING = 1e-6


@dataclass(frozen=True)
class LifeParameter:
    """A parameter that lengthens every life, or shortens every life, as it grows."""

    name: str
    reaches_all: bool
    """Whether it can give a life any value by itself. One of two hazards that add up cannot."""
    stretches: bool
    """Whether it is a true scale or rate: a step in its working value is the same step in every log life."""


_KNOWN: WeakKeyDictionary[Family, LifeParameter | None] = WeakKeyDictionary()


def life_parameter(family: Family) -> LifeParameter | None:
    """It is found by trying each parameter, so a user's family need not declare it."""
    if family.parts or family.defective:  # no one parameter moves all of its lives
        return None
    if not is_built_in(family):  # its code may have been edited since it was last tried
        return _find(family)
    if family not in _KNOWN:
        _KNOWN[family] = _find(family)
    return _KNOWN[family]


@np.errstate(all="ignore")
def _find(family: Family) -> LifeParameter | None:
    ranked = []
    for index, parameter in enumerate(family.parameters):
        working = [np.float64(0.3 * i - 0.35) + _OFFSETS[:, None] * (i == index) for i in range(len(family.parameters))]
        law = Law(family, tuple(p.natural(lift(x)) for p, x in zip(family.parameters, working, strict=True)))
        steps = np.diff(np.broadcast_to(law.log_time(_LEVELS), (len(_OFFSETS), len(_LEVELS))), axis=0)
        steps *= np.sign(steps[2, 1])
        if (steps[2] > _ROUNDING).all() and (steps > -_ROUNDING).all():
            reaches_all = bool((steps[[0, -1]] > _STILL_MOVING).all())
            stretches = np.allclose(steps, np.diff(_OFFSETS)[:, None], atol=_ROUNDING)
            # Of several, prefer the one that is declared, and then the one that moves early lives most evenly.
            merit = (reaches_all, bool(parameter.time_power), stretches, -abs(np.log(steps[2, 0] / steps[2, 1])))
            ranked.append((merit, LifeParameter(parameter.name, reaches_all, stretches)))
    return max(ranked, key=lambda pair: pair[0])[1] if ranked else None
