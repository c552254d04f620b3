"""New data for units that have histories: each is watched when it was, under the covariates that it had."""

from dataclasses import replace

import numpy as np

from bayescensor.data.histories import tally_rows, watched_since
from bayescensor.data.kinds import exact_rows, failed_rows, last_seen
from bayescensor.data.lifetimes import Lifetimes, entry_ages
from bayescensor.families.law import Law
from bayescensor.plans import follow_up
from bayescensor.plans.hazards import for_rows, hazard_at, time_at
from bayescensor.plans.samples import LONGEST, Samples
from bayescensor.plans.systems import Windows

_TIMES_AS_MANY = 10  # failures as any system had, and 200 more: a simulated one is watched no further


def histories_again(data: Lifetimes, law: Law, rng: np.random.Generator, replicates: int) -> Samples:
    """The law is that of the data's rows."""
    assert data.histories is not None
    simulate = _systems_again if data.histories.repaired else _lives_again
    return replace(simulate(data, law, rng, replicates), covariates=data.covariates)


def _systems_again(data: Lifetimes, law: Law, rng: np.random.Generator, replicates: int) -> Samples:
    """A system that was watched until a failure is watched until that age."""
    assert data.histories is not None
    tallies, entry, ends = tally_rows(data), entry_ages(data), last_seen(data)
    opens = data.histories.first | (entry > np.roll(ends, 1)) | tallies.any()
    for column in data.covariates.values():
        opens |= column != np.roll(column, 1)
    rows = np.flatnonzero(opens & ~tallies)
    closes = rows if tallies.any() else np.append(rows[1:], len(opens)) - 1
    windows = Windows(data.histories.subset(rows), entry[rows], ends[closes])
    if tallies.any():
        samples = windows.counted(for_rows(law, rows), rng, replicates)
    else:
        most = np.bincount(data.histories.of_rows, data.counts * exact_rows(data)).max()
        samples = windows.watched(for_rows(law, rows), rng, replicates, int(_TIMES_AS_MANY * most) + 200)
    return replace(samples, source=rows[samples.source])


def _lives_again(data: Lifetimes, law: Law, rng: np.random.Generator, replicates: int) -> Samples:
    """A unit that failed keeps its last covariates, and is watched for as long as the others suggest."""
    assert data.histories is not None
    units, entry, rows = data.histories, entry_ages(data), np.arange(len(data.counts))
    lives = replace(data, entry=watched_since(data), covariates={}, histories=None).subset(units.last)
    ends = np.tile(data.lower, (replicates, 1))
    ends[:, failed_rows(data)] = follow_up.follow_up_ends(lives, np.flatnonzero(failed_rows(lives)), rng, replicates)

    times = time_at(law, hazard_at(law, entry) + rng.standard_exponential(ends.shape))
    times = np.maximum(times, entry * (1 + 1e-8))
    fails = times <= np.minimum(ends, LONGEST)
    earlier = np.cumsum(fails, axis=1) - fails
    alive = earlier == earlier[:, units.first][:, units.of_rows]
    lower, upper = follow_up.as_recorded(data, rows, times, rng)
    lower, upper = np.where(fails, lower, np.minimum(ends, LONGEST)), np.where(fails, np.minimum(upper, ends), np.inf)
    return Samples(lower, upper, alive.astype(np.int64), entry, rows, histories=units)
