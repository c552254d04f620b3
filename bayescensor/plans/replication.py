"""New data under the plan that gave the observed data, for the parametric bootstrap and predictive checks."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from bayescensor.data.groups import group_labels, members
from bayescensor.data.kinds import exact_rows, failed_rows, last_seen, surviving_rows
from bayescensor.data.lifetimes import Lifetimes, Scheme, entry_ages, require_whole_units, truncation_times
from bayescensor.data.modes import failures_by_mode
from bayescensor.families.law import Law
from bayescensor.numerics.taylor import Floats
from bayescensor.plans import follow_up
from bayescensor.plans.catalogue import PLANS, plan_from_settings
from bayescensor.plans.hazards import chance_between, for_rows, hazard_at, time_at, times_within
from bayescensor.plans.histories import histories_again
from bayescensor.plans.kinds.interval import count_stages, inspected
from bayescensor.plans.kinds.ranks import at_risk
from bayescensor.plans.samples import Counts, Samples, at_failures, require_room

Drawn = tuple[Samples, NDArray[np.intp]]
"""A batch, and the row of the data that each of its columns stands for."""


@dataclass(frozen=True, eq=False)
class _Schedule:
    """The inspections of one group of like units, with what they found."""

    row: int
    times: Floats
    failed: Counts
    removed: Counts


def replicate(data: Lifetimes, law: Law, rng: np.random.Generator, replicates: int) -> Samples:
    """Data sets that the same test could have given, if lifetimes follow `law`.

    - A progressive plan, or any other that the data remember, is run again.
    - Inspections, and intervals on a shared grid, keep their times and their observed withdrawal proportions.
    - Current-status rows keep their one inspection time.
    - A right-truncated unit is drawn given that it failed in time to be seen.
    - Units with histories are watched when they were, as `histories.py` describes.
    - Otherwise units are followed one by one, as `follow_up.followed` describes.

    Units with equal covariates and entry age form a group with a plan of its own, and late entrants are drawn given
    that they survived until entry.

    Parameters
    ----------
    law
        Its parameters are numbers, or columns with a row for each replicate. With covariates, they may have a
        column for each row of `data`.

    Examples
    --------
    >>> data = Lifetimes.progressive([0.19, 0.78, 0.96], removed=[0, 2, 3])
    >>> replicate(data, Law.of("exponential", {"rate": 1}), np.random.default_rng(1), 100).lifetimes(7)
    Lifetimes(8 units, 3 failed, 5 censored (progressive Type-II))
    """
    require_whole_units(data, "Simulating the test again")
    unknown = failures_by_mode(data).get("", 0) / max(data.failures, 1) if law.family.modes else 0.0
    return replace(_replicate(data, law, rng, replicates), steps=data.steps).with_modes(law, rng, unknown)


def _replicate(data: Lifetimes, law: Law, rng: np.random.Generator, replicates: int) -> Samples:
    kind = data.scheme.kind
    if data.histories:
        return histories_again(data, law, rng, replicates)
    if kind in PLANS:
        return plan_from_settings({"kind": kind, **data.scheme.details}).draw_again(data, law, rng, replicates)
    if data.truncated_at is not None:
        samples, source = _truncated(data, law, rng, replicates)
        samples = replace(samples, truncated_at=data.truncated_at[source])
    elif kind == "progressive":
        samples, source = _progressive(data, law, rng, replicates)
    elif _is_current_status(data):
        samples, source = _current_status(data, law, rng, replicates)
    elif schedules := _schedules(data):
        samples, source = _inspections(data, schedules, law, rng, replicates)
    else:
        samples, source = follow_up.followed(data, law, rng, replicates)
    entry = None if data.entry is None else data.entry[source]
    scheme = Scheme(kind if kind in ("complete", "progressive", "inspections", "right_censored") else "intervals")
    return replace(samples, entry=entry, source=source, scheme=scheme, covariates=data.covariates)


def cells(data: Lifetimes) -> int:
    """Roughly the columns of one replicate, by which to size a batch.

    Examples
    --------
    >>> cells(Lifetimes.progressive([0.19, 0.78, 0.96], removed=[0, 2, 10**9]))
    6
    """
    require_whole_units(data, "Simulating the test again")
    kind = data.scheme.kind
    if data.histories:
        return (4 if data.histories.repaired else 1) * len(data.counts)
    if kind in PLANS:
        most = plan_from_settings({"kind": kind, **data.scheme.details}).cells
        return min(most, 4 * (data.failures + len(data.counts)) + 40) if kind == "progressive_type1" else most
    if data.truncated_at is not None:
        return 2 * data.failures + len(data.counts)
    if kind in ("complete", "progressive"):
        return data.failures * (1 + (kind == "progressive"))
    if _is_current_status(data):
        return 2 * len(data.counts)
    if schedules := _schedules(data):
        return 2 * sum(len(schedule.times) for schedule in schedules)
    watched = data.counts[surviving_rows(data)]
    return data.failures + len(watched) + int(min(np.minimum(watched, 4).sum() + 2 * data.failures, data.censored))


def _truncated(data: Lifetimes, law: Law, rng: np.random.Generator, replicates: int) -> Drawn:
    limit, entry = truncation_times(data), entry_ages(data)
    cut, free = np.flatnonzero(np.isfinite(limit)), np.flatnonzero(np.isinf(limit))
    require_room(data.counts[cut].sum(), replicates)
    rows = np.repeat(cut, data.counts[cut])
    own = for_rows(law, rows)
    start = hazard_at(own, entry[rows])
    chance = chance_between(start, hazard_at(own, limit[rows]))
    times = times_within(own, start, chance, rng.random((replicates, len(rows))))
    lower, upper = follow_up.as_recorded(
        data, rows, np.clip(times, np.nextafter(entry[rows], np.inf), limit[rows]), rng
    )
    columns = [lower, np.minimum(upper, limit[rows]), np.ones(lower.shape, dtype=np.int64)]
    if len(free):
        rest = _replicate(replace(data.subset(free), truncated_at=None), for_rows(law, free), rng, replicates)
        columns = [np.hstack(pair) for pair in zip(columns, (rest.lower, rest.upper, rest.counts), strict=True)]
        rows = np.append(rows, free[rest.source])
    return Samples(columns[0], columns[1], columns[2]), rows


def _progressive(data: Lifetimes, law: Law, rng: np.random.Generator, replicates: int) -> Drawn:
    rows = np.flatnonzero(failed_rows(data))
    require_room(len(rows), replicates)
    removed = np.add.reduceat(data.counts, rows) - 1  # each failure's withdrawals are in the row after it
    hazard = rng.standard_exponential((replicates, len(rows)))
    for stages in members(group_labels(data)[rows]):
        hazard[:, stages] = np.cumsum(hazard[:, stages] / at_risk(removed[stages]), axis=1)
    law, entry = for_rows(law, rows), entry_ages(data)[rows]
    times = np.maximum(time_at(law, hazard + hazard_at(law, entry)), np.nextafter(entry, np.inf))
    return at_failures(times, 1, removed, data.scheme), np.repeat(rows, 2)


def _is_current_status(data: Lifetimes) -> bool:
    failed = failed_rows(data)
    once = np.all((data.lower == entry_ages(data))[failed])
    return bool(once) and data.scheme.kind not in ("inspections", "right_censored")


def _current_status(data: Lifetimes, law: Law, rng: np.random.Generator, replicates: int) -> Drawn:
    entry, times = entry_ages(data), last_seen(data)
    require_room(len(times), replicates)
    chances = chance_between(hazard_at(law, entry), hazard_at(law, times))
    failed = rng.binomial(data.counts, chances, size=(replicates, len(times)))
    samples = inspected(entry, times, failed, data.counts - failed)
    return samples, np.repeat(np.arange(len(times)), 2)


def _schedules(data: Lifetimes) -> list[_Schedule]:
    """Each group's inspections, or nothing if the data are not of that kind."""
    if data.scheme.kind == "inspections":
        return _stated_schedules(data)
    if np.any(exact_rows(data)) or data.scheme.kind == "right_censored":
        return []
    groups, entry, schedules = members(group_labels(data)), entry_ages(data), []
    if not follow_up.are_few(groups, data):
        return []
    seen = last_seen(data)
    shared = follow_up.shared_grid(data, withdrawals=True)
    for rows in groups:
        grid = follow_up.shared_grid(data.subset(rows), withdrawals=True) if shared is None else shared
        if grid is None:
            return []
        times = np.union1d(grid[grid > entry[rows[0]]], seen[rows])
        stage, failed = np.searchsorted(times, seen[rows]), failed_rows(data)[rows]
        found = (
            np.bincount(stage, data.counts[rows] * kind, len(times)).astype(np.int64) for kind in (failed, ~failed)
        )
        schedules.append(_Schedule(int(rows[0]), times, *found))
    return schedules


def _stated_schedules(data: Lifetimes) -> list[_Schedule]:
    """The scheme lists every inspection, group after group; the rows leave out those that found nothing."""
    times, failed, removed = (np.array(data.scheme.details[key]) for key in ("times", "failures", "removed"))
    stage_of_row = np.searchsorted(np.cumsum(failed + removed), np.cumsum(data.counts))
    opens = np.diff(times, prepend=np.inf) <= 0
    run = np.cumsum(opens)[stage_of_row]
    opens[stage_of_row[1:][(np.diff(group_labels(data)) != 0) & (np.diff(run) == 0)]] = True
    return [
        _Schedule(int(np.searchsorted(stage_of_row, stages[0])), times[stages], failed[stages], removed[stages])
        for stages in members(np.cumsum(opens))
        if failed[stages].any() or removed[stages].any()
    ]


def _inspections(
    data: Lifetimes, schedules: list[_Schedule], law: Law, rng: np.random.Generator, replicates: int
) -> Drawn:
    entry, sizes = entry_ages(data), [len(schedule.times) for schedule in schedules]
    require_room(sum(sizes), replicates)
    rows = np.repeat([schedule.row for schedule in schedules], sizes)
    times = np.concatenate([schedule.times for schedule in schedules])
    since = np.maximum(np.concatenate([np.append(0.0, schedule.times[:-1]) for schedule in schedules]), entry[rows])
    law = for_rows(law, rows)
    chances = np.broadcast_to(chance_between(hazard_at(law, since), hazard_at(law, times)), (replicates, len(times)))
    parts = np.split(chances, np.cumsum(sizes)[:-1], axis=1)
    found = [_inspect(schedule, part, rng) for schedule, part in zip(schedules, parts, strict=True)]
    failed, removed = (np.hstack(columns) for columns in zip(*found, strict=True))
    return inspected(since, times, failed, removed), np.repeat(rows, 2)


def _inspect(schedule: _Schedule, chances: Floats, rng: np.random.Generator) -> tuple[Counts, Counts]:
    left = np.cumsum((schedule.failed + schedule.removed)[::-1])[::-1]
    shares = schedule.removed / np.maximum(left - schedule.failed, 1)
    shares[-1] = 1.0

    def withdraw(stage: int, working: Counts) -> Counts:
        # Rounding at random keeps the observed proportion on average, where rounding down would lose lone withdrawals.
        return np.minimum(np.floor(shares[stage] * working + rng.random(len(working))).astype(np.int64), working)

    return count_stages(int(left[0]), chances, withdraw, rng)
