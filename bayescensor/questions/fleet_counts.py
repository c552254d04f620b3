"""How many of the units in service fail in each coming period, at each of many values of the parameters.

Units that are alike in age and covariates are one cohort, whose failures are binomial. So the cost goes by the cohorts.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from bayescensor.data.kinds import surviving_rows
from bayescensor.data.lifetimes import Lifetimes
from bayescensor.estimators.points import Points
from bayescensor.families.composite.by_mode import log_mode_between
from bayescensor.families.law import Law
from bayescensor.machine.progress import progress_bar
from bayescensor.model.regression.conditions import Terms
from bayescensor.model.specification import Model
from bayescensor.numerics.functions import value_of
from bayescensor.numerics.taylor import Floats
from bayescensor.plans.samples import SHORTEST

_AT_ONCE, _WORK = 10**6, 2 * 10**7  # draws times cohorts times periods: at once, and in all
_FEWEST_DRAWS = 1000


@dataclass(frozen=True)
class Cohorts:
    ages: Floats
    """Today. A negative one is the wait until the units start."""
    units: Floats
    terms: Terms | None

    @classmethod
    def running(cls, model: Model, data: Lifetimes, ages: Floats | None = None) -> "Cohorts":
        """The right-censored units: at their own times, unless each row's age is given."""
        alive = np.flatnonzero(surviving_rows(data))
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
    return 1 + 10 * len(model.family.modes)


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
    beyond = 0.0
    stride = max(_AT_ONCE // (len(points) * len(ends) * _effort(points.model)), 1)
    with progress_bar("Forecasting", len(cohorts.ages)) as advance:
        for span in (slice(first, first + stride) for first in range(0, len(cohorts.ages), stride)):
            law = values.law_for(None if cohorts.terms is None else cohorts.terms[span]).with_nodes()
            ages = np.clip(cohorts.ages[span, None] + np.append(0.0, ends), 0, warranty)
            means, failed = _in_each_period(law, ages, cohorts.units[span], len(points), rng)
            share_beyond = np.nan_to_num(np.clip((ages[:, 1:] - oldest) / np.diff(ages), 0, 1))
            beyond += float((means.mean(axis=0) * share_beyond).sum())
            if modes:
                shares = _shares(law, np.log(np.maximum(ages, SHORTEST)), means.shape)
                expected += np.einsum("dcp,dcpm->dmp", means, shares)
                simulated += rng.multinomial(failed, shares).sum(axis=1).swapaxes(1, 2)
            else:
                expected[:, 0] += means.sum(axis=1)
                simulated[:, 0] += failed.sum(axis=1)
            advance(len(ages))
    return Failures(expected, simulated, beyond)


def _in_each_period(law: Law, ages: Floats, units: Floats, draws: int, rng: np.random.Generator) -> tuple[Floats, Any]:
    """The failures that are expected, and simulated ones. Both have the shape (draws, cohorts, periods)."""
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
