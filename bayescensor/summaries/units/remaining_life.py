"""Remaining lives of many units. Where units differ only in their pace, that is one smooth function of age.

So it is worked out at a few ages of a unit at the covariates' centre, and interpolated. The quantities here have a
column of ages, as `fleet.py` makes them.
"""

from copy import copy
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayescensor.model.quantities.base import Quantity
from bayescensor.model.quantities.life import MeanLife, Quantile
from bayescensor.model.specification import KnownTerms, Model, Working
from bayescensor.numerics.functions import value_of, where
from bayescensor.numerics.taylor import Floats, Number, Taylor, lift, variables

_AGES = 160  # for an estimate, which is then right to about six digits
KNOTS = (32, 128, 512)
"""For each draw, the ages that a spline goes through. They are tried in turn."""
_FINER = 8  # the spline is read off on a grid so many times finer
_ERROR = 1e-4  # of log(life / age), halfway between an estimate's ages
_ENDLESS = 1e4  # stands for the log of an infinite life


def by_age_alone(model: Model, life: Any) -> bool:
    if not isinstance(life, Quantile | MeanLife) or model.family.defective or model.family.threshold:
        return False
    alike = np.ptp(getattr(life, "p", 0)) == 0 and (model.regression is None or model.regression.stretches_all)
    return bool(alike and np.count_nonzero(life.age) > _AGES and np.ptp(np.extract(life.age, life.age)) > 0)


def _at_centre(life: Any, model: Model, working: Working, log_ages: Floats) -> Number:
    """The log life of a new unit, and then of units of these ages, along the first axis."""
    one = copy(life)
    vars(one).update(
        at=KnownTerms(None), age=np.exp(np.insert(log_ages, 0, -np.inf, axis=0)), p=np.ravel(getattr(life, "p", 0))[0]
    )
    return one.linked(model, working[: len(model.free)])


def _shift(life: Any, model: Model, working: Working) -> Number:
    return -life.law(model, working).log_age(0.0)


@dataclass(frozen=True)
class InterpolatedLife(Quantity):
    """For an answer that is repeated for each unit: the life, with its derivatives."""

    life: Any

    def linked(self, model: Model, working: Working) -> Number:
        from scipy.interpolate import CubicSpline

        aged, order = self.life.age > 0, lift(working[0]).order
        shift = _shift(self.life, model, working)
        log_age = lift(np.log(np.where(aged, self.life.age, self.life.age.max())) - shift)
        grid = np.linspace(log_age.value.min(), log_age.value.max(), _AGES)
        point = np.array([[value_of(x)[0, 0] for x in working]])
        lives, total = lift(_at_centre(self.life, model, variables(point, order), grid[:, None])), shift
        if not np.isfinite(lives.value).all():
            return self.life.linked(model, working)
        halfway = (grid[1:] + grid[:-1]) / 2
        exact = value_of(_at_centre(self.life, model, variables(point, 0), halfway[:, None]))[1:, 0]
        if (np.abs(CubicSpline(grid, lives.value[1:, 0])(halfway) - exact) > _ERROR * (exact - halfway)).any():
            return self.life.linked(model, working)
        for key, term in {0: lives.value, **lives.terms}.items():
            term = np.broadcast_to(term, lives.value.shape)[:, 0]
            value, *slopes = (CubicSpline(grid, term[1:])(log_age.value, degree) for degree in range(3))
            part = where(aged, log_age.compose(value, slopes), term[0])
            total = total + (part * Taylor(0.0, {key: 1.0}, order) if key else part)
        return total


def interpolated_draws(model: Model, points: Floats, shifts: Floats, life: Any, knots: int) -> Floats:
    """The log life of each unit at each draw, from its shift there. Both have the shape (units, draws)."""
    from scipy.interpolate import CubicSpline

    aged, lives = life.age[:, 0] > 0, shifts.T.copy()
    coarse, fine = (np.linspace(0, 1, count) for count in (knots, knots * _FINER))
    for span in np.array_split(np.arange(len(points)), len(points) // 100 + 1):
        log_ages = np.log(life.age[aged, 0]) - lives[span][:, aged]
        least, width = log_ages.min(axis=1, keepdims=True), np.ptp(log_ages, axis=1, keepdims=True)
        working = [lift(column[None]) for column in points[span].T]
        known = np.fmin(value_of(_at_centre(life, model, working, (least + width * coarse).T)), _ENDLESS)
        table, place = CubicSpline(coarse, known[1:])(fine).T, (log_ages - least) / width * (len(fine) - 1.000001)
        below = place.astype(np.intp)
        low, high = (np.take_along_axis(table, below + step, axis=1) for step in (0, 1))
        own = np.repeat(known[0][:, None], len(aged), axis=1)
        own[:, aged] = low + (high - low) * (place - below)
        lives[span] += own
    return lives.T
