"""How many of the units in service fail in each coming period, at each of many values of the parameters.

Units that are alike in age and covariates are one cohort, whose failures are binomial. So the cost goes by the cohorts.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from bayescensor.data.kinds import surviving_rows
from bayescensor.data.lifetimes import Lifetimes
from bayescensor.estimators.posteriors.posterior import Posterior
from bayescensor.families.composite.by_mode import log_mode_between
from bayescensor.families.law import Law
from bayescensor.machine.progress import progress_bar
from bayescensor.model.regression.conditions import NEW_BATCH
from bayescensor.model.specification import Model, columns
from bayescensor.numerics.functions import value_of
from bayescensor.numerics.newton import Indices
from bayescensor.numerics.taylor import Floats
from bayescensor.plans.samples import SHORTEST

_AT_ONCE, _WORK = 10**6, 2 * 10**7  # draws times cohorts times periods: at once, and in all
_FEWEST_DRAWS = 1000


@dataclass(frozen=True)
class Cohorts:
    ages: Floats
    """Today. A negative one is the wait until the units start."""
    units: Floats
    terms: Floats | None = None
    batches: Indices | None = None

    @classmethod
    def running(cls, model: Model, data: Lifetimes, ages: Floats | None = None) -> "Cohorts":
        """The right-censored units: at their own times, unless each row's age is given."""
        alive, regression = surviving_rows(data), model.regression
        rows = np.column_stack([data.lower if ages is None else ages, *([regression.terms] if regression else [])])[
            alive
        ]
        rows, same = np.unique(rows, axis=0, return_inverse=True)
        batches = regression.batch_of(rows[:, 1:]) if regression and regression.batches else None
        return cls(
            rows[:, 0],
            np.bincount(same.ravel(), data.counts[alive], len(rows)),
            rows[:, 1:] if regression else None,
            batches,
        )


@dataclass(frozen=True)
class Values:
    """Equally weighted values of a model's parameters."""

    model: Model
    points: Floats
    intercepts: Callable[[Indices], Floats] | None = None
    """From the positions of batches to their intercepts at each point."""

    @classmethod
    def of_posterior(cls, posterior: Posterior, count: int, rng: np.random.Generator) -> "Values":
        if posterior.offsets is None:
            return cls(posterior.model, posterior.resample(count, rng))
        chosen = rng.permutation(max(count, len(posterior.offsets)))[:count] % len(posterior.offsets)
        return cls(
            posterior.model, posterior.nodes.working[chosen], lambda batches: posterior.intercepts(batches)[chosen]
        )

    def law(self, cohorts: Cohorts, span: slice, rng: np.random.Generator) -> Law:
        """With a column for each of these cohorts. Each that is of a new batch is of one of its own."""
        working = columns(self.points)
        if self.intercepts and cohorts.batches is not None:
            batches, scores = (
                cohorts.batches[span],
                special.ndtri((np.arange(len(self.points)) + 0.5) / len(self.points)),
            )
            new = value_of(self.model.batch_sd(working)) * rng.permuted(np.tile(scores[:, None], len(batches)), axis=0)
            working.append(np.where(batches == NEW_BATCH, new, self.intercepts(batches)))
        return self.model.law_for(working, None if cohorts.terms is None else cohorts.terms[span])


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
    values: Values,
    cohorts: Cohorts,
    ends: Floats,
    rng: np.random.Generator,
    warranty: float = np.inf,
    oldest: float = np.inf,
) -> Failures:
    """In the periods that end so long from today. A failure past the age `warranty` is not counted."""
    draws, modes = len(values.points), len(values.model.family.modes)
    expected, simulated, beyond = *np.zeros((2, draws, max(modes, 1), len(ends))), 0.0
    stride = max(_AT_ONCE // (draws * len(ends) * _effort(values.model)), 1)
    with progress_bar("Forecasting", len(cohorts.ages)) as advance:
        for span in (slice(first, first + stride) for first in range(0, len(cohorts.ages), stride)):
            law, units = values.law(cohorts, span, rng).with_nodes(), cohorts.units[span]
            ages = np.clip(cohorts.ages[span, None] + np.append(0.0, ends), 0, warranty)
            log_ages = np.log(np.maximum(ages, SHORTEST))
            logs = np.broadcast_to(np.where(ages > 0, law.log_survival(log_ages), 0.0), (draws, *ages.shape))
            # If S(age) is 0 at a draw, the step is NaN. Those units are counted as failing in that period.
            steps = np.where(np.diff(ages) > 0, np.nan_to_num(np.minimum(np.diff(logs), 0), nan=-np.inf), 0.0)
            chances = -np.expm1(steps)
            means = (
                units[:, None] * chances * np.exp(np.cumsum(np.pad(steps[..., :-1], ((0, 0), (0, 0), (1, 0))), axis=-1))
            )
            failed, working = np.zeros(means.shape, dtype=np.int64), units.astype(np.int64)
            for period in range(len(ends)):
                failed[..., period] = rng.binomial(working, chances[..., period])
                working = working - failed[..., period]
            beyond += float(
                (means.mean(axis=0) * np.nan_to_num(np.clip((ages[:, 1:] - oldest) / np.diff(ages), 0, 1))).sum()
            )
            if modes:
                shares = _shares(law, log_ages, means.shape)
                expected += np.einsum("dcp,dcpm->dmp", means, shares)
                simulated += rng.multinomial(failed, shares).sum(axis=1).swapaxes(1, 2)
            else:
                expected[:, 0] += means.sum(axis=1)
                simulated[:, 0] += failed.sum(axis=1)
            advance(len(units))
    return Failures(expected, simulated, beyond)


def _shares(law: Law, log_ages: Floats, shape: tuple[int, ...]) -> Floats:
    """Of each mode, among the failures between one age and the next."""
    each = (log_mode_between(law, mode, log_ages[:, :-1], log_ages[:, 1:]) for mode in range(len(law.family.modes)))
    logs = np.stack([np.broadcast_to(value_of(x), shape) for x in each], axis=-1)
    shares = np.exp((logs := np.nan_to_num(logs, nan=-1e300, neginf=-1e300)) - logs.max(axis=-1, keepdims=True))
    return shares / shares.sum(axis=-1, keepdims=True)
