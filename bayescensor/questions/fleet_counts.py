"""How many of the units in service fail in each coming period, at each of many values of the parameters.

Units that are alike in age and covariates are one cohort, whose failures are binomial; or, under minimal repair,
Poisson. So the cost goes by the cohorts. Under another repair each system is followed from failure to failure.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from bayescensor.data.lifetimes import Lifetimes, running_rows
from bayescensor.estimators.points import Points
from bayescensor.families.composite.by_mode import log_mode_between
from bayescensor.families.law import Law
from bayescensor.machine.progress import progress_bar
from bayescensor.model.regression.conditions import Terms
from bayescensor.model.specification import Model
from bayescensor.model.values import Values
from bayescensor.numerics.functions import value_of
from bayescensor.numerics.taylor import Floats
from bayescensor.plans.hazards import hazard_at
from bayescensor.plans.samples import SHORTEST, require_room
from bayescensor.plans.systems import Systems, flattened, mode_laws, of_cells

_AT_ONCE, _WORK = 10**6, 2 * 10**7  # draws times cohorts times periods: at once, and in all
_FEWEST_DRAWS = 1000
_MOST_EXPECTED, _MOST_FOLLOWED = 1e15, 10_000  # failures in one period: of a cohort, and of a system that is followed


@dataclass(frozen=True)
class Cohorts:
    ages: Floats
    """Today. A negative one is the wait until the units start."""
    units: Floats
    terms: Terms | None

    @classmethod
    def running(cls, model: Model, data: Lifetimes, ages: Floats | None = None) -> "Cohorts":
        """The right-censored units: at their own times, unless each row's age is given."""
        alive = np.flatnonzero(running_rows(data))
        ages = data.lower if ages is None else ages
        traits = ages[:, None] if model.terms is None else np.column_stack([ages, model.terms.table])
        _, first, same = np.unique(traits[alive], axis=0, return_index=True, return_inverse=True)
        units = np.bincount(same.ravel(), data.counts[alive], len(first))
        return cls(ages[alive[first]], units, None if model.terms is None else model.terms[alive[first]])


@dataclass(frozen=True)
class Failures:
    """Each has the shape (draws, modes, periods). Without modes that axis has one entry."""

    expected: Floats
    simulated: Floats
    beyond: float
    """The mean of the expected failures that come at ages past a given one."""


def affordable_draws(model: Model, cohorts: int, periods: int, most: int) -> int:
    return int(np.clip(_WORK // (max(cohorts, 1) * periods * _effort(model)), _FEWEST_DRAWS, most))


def _effort(model: Model) -> int:
    """For one cohort in one period. The share of a mode takes an integral."""
    return 1 + 10 * len(model.family.modes) + (10 if model.repair and model.repair.resets else 0)


@np.errstate(all="ignore")
def count_failures(
    points: Points,
    cohorts: Cohorts,
    ends: Floats,
    rng: np.random.Generator,
    warranty: float = np.inf,
    oldest: float = np.inf,
) -> Failures:
    """In the periods that end so long from today. A failure past the age `warranty` is not counted."""
    values, modes = points.values(), points.model.family.modes
    expected, simulated = np.zeros((2, len(points), max(len(modes), 1), len(ends)))
    repair, beyond = points.model.repair, 0.0
    count = _of_lives if repair is None else _of_followed_systems if repair.resets else _of_systems
    stride = max(_AT_ONCE // (len(points) * len(ends) * _effort(points.model)), 1)
    with progress_bar("Forecasting", len(cohorts.ages)) as advance:
        for span in (slice(first, first + stride) for first in range(0, len(cohorts.ages), stride)):
            terms = None if cohorts.terms is None else cohorts.terms[span]
            ages = np.clip(cohorts.ages[span, None] + np.append(0.0, ends), 0, warranty)
            means, failed = count(values, terms, ages, cohorts.units[span], len(points), rng)
            share_beyond = np.nan_to_num(np.clip((ages[:, 1:] - oldest) / np.diff(ages), 0, 1))
            beyond += float((means.sum(axis=-1).mean(axis=0) * share_beyond).sum())
            expected += means.sum(axis=1).swapaxes(1, 2)
            simulated += failed.sum(axis=1).swapaxes(1, 2)
            advance(len(ages))
    return Failures(expected, simulated, beyond)


Counted = tuple[Floats, Any]
"""The failures that are expected, and simulated ones. Both have the shape (draws, cohorts, periods, modes)."""


def _of_lives(
    values: Values, terms: Terms | None, ages: Floats, units: Floats, draws: int, rng: np.random.Generator
) -> Counted:
    law = values.law_for(terms).with_nodes()
    means, failed = _in_each_period(law, ages, units, draws, rng)
    if not law.family.modes:
        return means[..., None], failed[..., None]
    shares = _shares(law, np.log(np.maximum(ages, SHORTEST)), means.shape)
    return means[..., None] * shares, rng.multinomial(failed, shares)


def _of_systems(
    values: Values, terms: Terms | None, ages: Floats, units: Floats, draws: int, rng: np.random.Generator
) -> Counted:
    hazards = [
        np.broadcast_to(hazard_at(own, ages), (draws, *ages.shape))
        for own in mode_laws(values.law_for(terms).with_nodes())
    ]
    means = np.stack([units[:, None] * np.diff(own) for own in hazards], axis=-1)
    means = np.clip(np.nan_to_num(means, nan=_MOST_EXPECTED), 0, _MOST_EXPECTED)
    return means, rng.poisson(means)


def _of_followed_systems(
    values: Values, terms: Terms | None, ages: Floats, units: Floats, draws: int, rng: np.random.Generator
) -> Counted:
    """With no formula for the expected failures, the simulated ones stand for them."""
    require_room(units.sum() / 2, draws)
    cohort = np.repeat(np.arange(len(units)), units.astype(np.int64))
    cells = (np.arange(draws)[:, None] * len(units) + cohort).ravel()
    law = of_cells(flattened(values.law_for(terms), (draws, len(units))), cells)
    now = np.tile(ages[cohort, 0], draws)

    systems = Systems(*np.zeros((2, len(mode_laws(law)), len(now))))
    if terms is not None and terms.past is not None:
        repaired = replace(terms, past=terms.past.since_last_repair())
        then = of_cells(flattened(values.law_for(repaired), (draws, len(units))), cells)
        systems.ages[:] = [np.exp(own.log_age(np.log(now))) for own in mode_laws(law)]
        systems.at_last_repair[:] = [np.exp(own.shift.log_ages[0]) for own in mode_laws(then)]

    failed = np.zeros((draws * len(units), ages.shape[1] - 1, len(systems.ages)))
    for period in range(failed.shape[1]):
        for which, _, mode in systems.run(law, now, np.tile(ages[cohort, period + 1], draws), rng, _MOST_FOLLOWED):
            np.add.at(failed[:, period], (cells[which], mode), 1)
    failed = failed.reshape(draws, len(units), *failed.shape[1:])
    return failed, failed


def _in_each_period(law: Law, ages: Floats, units: Floats, draws: int, rng: np.random.Generator) -> tuple[Floats, Any]:
    """For units that fail once, with all the modes together."""
    log_survival = np.where(ages > 0, law.log_survival(np.log(np.maximum(ages, SHORTEST))), 0.0)
    steps = np.minimum(np.diff(np.broadcast_to(log_survival, (draws, *ages.shape))), 0)
    # If S(age) is 0 at a draw, the step is NaN. Those units are counted as failing in that period.
    steps = np.where(np.diff(ages) > 0, np.nan_to_num(steps, nan=-np.inf), 0.0)
    chances = -np.expm1(steps)
    reaching = np.exp(np.cumsum(np.pad(steps[..., :-1], ((0, 0), (0, 0), (1, 0))), axis=-1))

    failed = np.zeros(chances.shape, dtype=np.int64)
    working = units.astype(np.int64)
    for period in range(chances.shape[-1]):
        failed[..., period] = rng.binomial(working, chances[..., period])
        working = working - failed[..., period]
    return units[:, None] * chances * reaching, failed


def _shares(law: Law, log_ages: Floats, shape: tuple[int, ...]) -> Floats:
    """Of each mode, among the failures between one age and the next."""
    each = (log_mode_between(law, mode, log_ages[:, :-1], log_ages[:, 1:]) for mode in range(len(law.family.modes)))
    logs = np.stack([np.broadcast_to(value_of(x), shape) for x in each], axis=-1)
    return special.softmax(np.nan_to_num(logs, nan=-1e300, neginf=-1e300), axis=-1)
