"""Simulated failures in a period, where each unit that fails is replaced by a new one that can fail in turn."""

from dataclasses import replace

import numpy as np

from bayescensor.errors import InputError
from bayescensor.estimators.points import Points
from bayescensor.families.law import Law
from bayescensor.model.regression.conditions import Terms
from bayescensor.model.regression.random_effect import NEW_BATCH
from bayescensor.model.values import Values
from bayescensor.numerics.functions import value_of
from bayescensor.numerics.newton import Indices
from bayescensor.numerics.taylor import Floats
from bayescensor.plans.hazards import hazard_at
from bayescensor.plans.systems import flattened, of_cells
from bayescensor.questions.fleet_counts import Cohorts, count_failures

_AT_ONCE = 400_000  # draws times cohorts; and failures that are followed
_MOST_FOLLOWED = 4000  # first failures in one draw. Past that, each stands for several, which errs on the wide side
_MOST_RENEWALS = 2000  # in one place


@np.errstate(all="ignore")
def renewals(
    points: Points, cohorts: Cohorts, period: float, oldest: float, rng: np.random.Generator
) -> tuple[Floats, float]:
    """The failures at each point; and the mean number that come at ages past `oldest`."""
    if points.model.repair:
        failures = count_failures(points, cohorts, np.array([period]), rng, oldest=oldest)
        return failures.simulated.sum(axis=(1, 2)), failures.beyond
    stride = max(_AT_ONCE // int(max(len(cohorts.ages), min(cohorts.units.sum(), _MOST_FOLLOWED))), 1)
    spans = (slice(first, min(first + stride, len(points))) for first in range(0, len(points), stride))
    parts = [_at(points.values(span), span.stop - span.start, cohorts, period, oldest, rng) for span in spans]
    counts, beyond = np.hstack(parts)
    if np.isinf(counts).mean() > 0.5:
        raise InputError(
            f"In {period:g}, each unit would be replaced over {_MOST_RENEWALS:,} times. Give the period in the data's"
            " unit of time, or a shorter one."
        )
    return counts, float(beyond.mean())


def _at(values: Values, draws: int, cohorts: Cohorts, period: float, oldest: float, rng: np.random.Generator) -> Floats:
    """For each draw: the failures, and those of them past `oldest`."""
    shape = draws, len(cohorts.ages)
    law = values.law_for(cohorts.terms)
    now, then = (np.broadcast_to(hazard_at(law, ages), shape).ravel() for ages in (cohorts.ages, cohorts.ages + period))
    chances = np.nan_to_num(-np.expm1(now - then), nan=1.0).clip(0, 1)
    failed = rng.binomial(np.tile(cohorts.units.astype(np.int64), draws), chances)

    totals = failed.reshape(shape).sum(axis=1)
    weights = np.maximum(totals / _MOST_FOLLOWED, 1.0)
    running_total = np.cumsum(failed.reshape(shape) / weights[:, None], axis=1) + rng.random((draws, 1))
    cells = np.repeat(np.arange(failed.size), np.diff(running_total.astype(np.int64), axis=1, prepend=0).ravel())

    def by_draw(cells: Indices) -> Floats:
        return weights * np.bincount(cells // shape[1], minlength=draws)

    ages_now = cohorts.ages[cells % shape[1]]
    ages = _life(flattened(law, shape), cells, now[cells] - np.log1p(-chances[cells] * rng.random(len(cells))))
    clocks = np.nan_to_num(ages - ages_now, posinf=0.0).clip(0, period)
    counts, beyond = 1.0 * totals, by_draw(cells[ages > oldest])

    new = flattened(values.law_for(_of_replacements(cohorts.terms)), shape)
    for _ in range(_MOST_RENEWALS):
        if not len(cells):
            break
        ages = _life(new, cells, rng.standard_exponential(len(cells)))
        again = clocks + ages <= period
        cells, clocks, ages = cells[again], (clocks + ages)[again], ages[again]
        counts, beyond = counts + by_draw(cells), beyond + by_draw(cells[ages > oldest])
    return np.array([np.where(by_draw(cells) > 0, np.inf, np.rint(counts)), beyond])


def _life(law: Law, cells: Indices, hazards: Floats) -> Floats:
    """The ages at which these cells' cumulative hazards reach these values."""
    return np.exp(value_of(of_cells(law, cells).log_time(np.log(hazards)))) if len(cells) else hazards


def _of_replacements(terms: Terms | None) -> Terms | None:
    """A replacement has the condition of the unit that it follows, and no past. All come from one new batch."""
    if terms is None:
        return None
    if terms.log_ends is not None:  # a schedule is not begun again: its last stress holds
        width = terms.values.shape[-1] // (len(terms.each_log_end) + 1)
        terms = replace(terms, values=terms.values[..., -width:], log_ends=None, changing=frozenset())
    if terms.past is not None:
        terms = replace(terms, past=None, changing=frozenset())
    return terms if terms.batch is None else replace(terms, batch=np.full_like(terms.batch, NEW_BATCH))
