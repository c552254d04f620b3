"""The law of a whole pool of units: of unlike covariates, from all the batches that there could be.

Thousands of units at thousands of draws are too many. So a few dozen units stand in for the rest, with weights under
which they fail by any age in the same share as the whole pool. They are chosen for the parameter values at hand, and
tested on ages and values that had no part in the choice.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from bayescensor.data.profiles import Schedule
from bayescensor.families.law import Law
from bayescensor.families.pooled import PooledLaw
from bayescensor.model.regression.conditions import Terms
from bayescensor.model.regression.pool import Pool
from bayescensor.model.regression.random_effect import NEW_BATCH
from bayescensor.model.specification import Model
from bayescensor.model.values import Values
from bayescensor.numerics.functions import value_of
from bayescensor.numerics.newton import Indices
from bayescensor.numerics.recombination import stand_ins
from bayescensor.numerics.taylor import Floats, Number

# Batches' intercepts lie on an even grid, in standard deviations. That copes with a steep law; a Gauss rule does not.
_REACH, _WIDEST_STEP, _FINEST_STEP = 6.0, 0.5, 0.02
_RISE_PER_STEP = 0.7  # in a unit's log cumulative hazard: it leaves an error of about 1e-6
_EXACT_UP_TO = 100_000  # units, times points, times the effort for each
_FEW = 36  # units, which no fewer could stand in for
_AT_ONCE = 8192  # units times points
_ERROR = 0.02  # that the stand-ins may make in a share, as a part of that share's spread between the points
_GREATEST_ERROR = 4e-3
_NUDGE = 1e-4  # on the working scale: points so near to a single one make its derivatives match too
_RARE = 1e-5  # a share below this is matched less closely
_SAMPLE = 64  # units and points, from which that spread is found
_SHARES_PER_LIFE = 8
_LEVELS = (-7.0, 2.0)  # the range of one unit's log cumulative hazard, over which ages are tried

Acting = Callable[[Law], Law]
"""Takes a unit's whole law to the one that is asked about: that of one mode, say."""


@dataclass(frozen=True)
class _Units:
    terms: Terms
    shares: Floats
    offsets: Floats | None = None
    """Where batches are averaged out, each one's intercept in standard deviations."""

    def take(self, positions: Indices, shares: Floats | None = None) -> "_Units":
        return _Units(
            replace(self.terms, values=self.terms.values[positions]),
            self.shares[positions] if shares is None else shares,
            None if self.offsets is None else self.offsets[positions],
        )

    def in_batches(self, offsets: Floats | None) -> "_Units":
        """Each unit once in every one of these batches."""
        if offsets is None:
            return self
        shares = np.outer(self.shares, _shares_of(offsets)).ravel()
        repeated = self.take(np.repeat(np.arange(len(self.shares)), len(offsets)), shares)
        return replace(repeated, offsets=np.tile(offsets, len(self.shares)))

    def law(self, values: Values, shape: tuple[int, ...] = (-1, 1, 1)) -> Law:
        """With the units laid out in this shape: by default, ahead of the axes of points and of elements."""
        places = np.arange(len(self.shares)).reshape(shape)
        terms = replace(self.terms, values=self.terms.values[places])
        if self.offsets is None:
            return values.law_for(terms)
        return values.model.law(values.working, terms, values.model.effect_sd(values.working) * self.offsets[places])


def averages_batches(model: Model, at: Any) -> bool:
    return model.effect is not None and model.effect.position(at) == NEW_BATCH


def pooled_law(values: Values, pool: Pool, at: Any, acting: Acting, name: Hashable, effort: int) -> Law:
    """`name` tells one `acting` from another. `effort` is that of the question, for one unit at one point."""
    model = values.model
    if model.regression is None:
        return acting(values.law(at))
    rows = _distinct_units(model, pool, at)
    points = np.column_stack(np.broadcast_arrays(*(np.ravel(value_of(x)) for x in values.working)))

    offsets = _offsets(model, rows, points, acting) if averages_batches(model, at) else None
    if len(rows.shares) * (1 if offsets is None else len(offsets)) * len(points) * effort > _EXACT_UP_TO:
        key = (repr(at), name, hash(points.tobytes()))
        rows = pool.remembered(model, key, partial(_stand_ins, model, rows, offsets, points, acting))

    units = rows.in_batches(offsets)
    count = len(units.shares)
    groups = map(units.take, np.array_split(np.arange(count), min(count, -(-count * len(points) // _AT_ONCE))))
    typical = acting(model.law(values.working, typical_terms(model, pool, at)))
    laws = tuple((np.log(group.shares)[:, None, None], acting(group.law(values))) for group in groups)
    return PooledLaw(typical.family, (), None, typical.repair, groups=laws, typical=typical)


def pool_size(model: Model, pool: Pool, at: Any) -> int:
    """How many unlike laws it holds, at the least."""
    rows = len(_distinct_units(model, pool, at).shares) if model.regression else 1
    return rows * (round(2 * _REACH / _WIDEST_STEP) if averages_batches(model, at) else 1)


def typical_terms(model: Model, pool: Pool, at: Any) -> Terms | None:
    """The mean of the pool's."""
    if model.regression is None:
        return model.terms_at(at)
    units = _distinct_units(model, pool, at)
    return replace(units.terms, values=units.shares @ units.terms.values)


def _distinct_units(model: Model, pool: Pool, at: Any) -> _Units:
    def work_out() -> _Units:
        assert model.regression is not None
        columns, shares = pool.units(model.regression.tested, at.values if isinstance(at, Schedule) else at or {})
        terms = model.terms_of_units(columns, len(shares), at)
        distinct, places = np.unique(terms.values, axis=0, return_inverse=True)
        return _Units(replace(terms, values=distinct), np.bincount(places.ravel(), shares))

    return pool.remembered(model, repr(at), work_out)


def _shares_of(offsets: Floats) -> Floats:
    densities = np.exp(-(offsets**2) / 2)
    return densities / densities.sum()


@np.errstate(all="ignore")
def _offsets(model: Model, units: _Units, points: Floats, acting: Acting) -> Floats:
    """The grid is the finer, the more one standard deviation changes a unit's cumulative hazard."""
    values, unit = (
        Values.at(model, points[:: -(-len(points) // _SAMPLE)]),
        units.take(np.array([units.shares.argmax()])),
    )
    typical, next_to_it = (acting(unit.in_batches(np.array([z])).law(values, (1, 1))) for z in (0.0, _FINEST_STEP))
    levels = np.linspace(*_LEVELS, 10)
    rises = np.abs(value_of(next_to_it.log_cumulative_hazard(value_of(typical.log_time(levels)))) - levels)
    steepness = np.quantile(np.where(np.isfinite(rises), rises, 0.0).max(axis=-1), 0.9) / _FINEST_STEP
    step = np.clip(_RISE_PER_STEP / steepness, _FINEST_STEP, _WIDEST_STEP)
    return np.linspace(-_REACH, _REACH, 2 * int(np.ceil(_REACH / step)) + 1)


@np.errstate(all="ignore")
def _stand_ins(model: Model, units: _Units, offsets: Floats | None, points: Floats, acting: Acting) -> _Units:
    rng = np.random.default_rng(0)
    points = points[np.isfinite(points).all(axis=1)]
    if not len(points) or len(units.shares) <= _FEW:
        return units
    everywhere = units.in_batches(offsets)
    batches = [(1.0, units)]
    if offsets is not None:  # every second one is enough to show what the batches smooth out
        batches = [
            (share, units.in_batches(z[None])) for share, z in zip(_shares_of(offsets[::2]), offsets[::2], strict=True)
        ]

    def some_values(count: int) -> Values:
        chosen = points[rng.integers(len(points), size=count)]
        return Values.at(model, chosen + _NUDGE * rng.standard_normal(chosen.shape))

    def some_units(count: int, chances: Floats) -> _Units:
        return everywhere.take(rng.choice(len(chances), count, p=chances / chances.sum()))

    def table(numbers: Number, count: int) -> Floats:
        return np.broadcast_to(value_of(numbers), (len(units.shares), count, 1))[..., 0]

    def more_shares(count: int) -> Floats:
        """Each unit's chance to fail by an age, or to outlive it if that is rarer: at so many points and ages."""
        values = some_values(count)
        picked = acting(some_units(count, np.sqrt(everywhere.shares)).law(values, (-1, 1)))
        log_ages = value_of(picked.log_time(rng.uniform(*_LEVELS, (count, 1))))
        failed = sum(share * np.exp(table(acting(own.law(values)).log_cdf(log_ages), count)) for share, own in batches)
        return np.where(units.shares @ failed < 0.5, failed, 1 - failed) + _RARE

    def more_lives(count: int) -> Floats:
        """Each unit's quantiles. The longest lives weigh little in any share, but much in a mean."""
        laws = acting(units.law(some_values(count)))
        return np.exp(table(laws.log_time(rng.uniform(*_LEVELS, (count, 1))), count))

    def more_values(count: int) -> Floats:
        return np.hstack([more_shares(count), more_lives(count // _SHARES_PER_LIFE)])

    laws = acting(some_units(_SAMPLE, everywhere.shares).law(some_values(_SAMPLE)))
    early = np.nanquantile(value_of(laws.log_time(np.array(-2.0))), 0.3)
    shares = np.broadcast_to(np.exp(value_of(laws.log_cdf(early))), (_SAMPLE, _SAMPLE, 1)).mean(axis=0)
    spread = np.ptp(np.nanquantile(np.log(shares), [0.16, 0.84])) / 2
    tolerance = np.fmin(_ERROR * spread, _GREATEST_ERROR)

    kept, weights, error = stand_ins(more_values, units.shares, tolerance)
    return units.take(kept, weights) if error < _GREATEST_ERROR else units
