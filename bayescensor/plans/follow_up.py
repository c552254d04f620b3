"""New data where no plan is on record: each unit is followed for as long, and as closely, as the data suggest."""

import numpy as np

from bayescensor.data.groups import group_labels, members
from bayescensor.data.kinds import exact_rows, failed_rows, last_seen, surviving_rows
from bayescensor.data.lifetimes import Lifetimes, entry_ages
from bayescensor.families.law import Law
from bayescensor.numerics.newton import Indices
from bayescensor.numerics.taylor import Floats
from bayescensor.plans.hazards import chance_between, for_rows, hazard_at, slots, time_at, times_within
from bayescensor.plans.samples import Samples, exact_bounds, require_room

_MOST_GROUPS, _LEAST_MEAN_SIZE = 200, 5  # beyond these, covariates describe single units and not arms of a test


def are_few(groups: list[Indices], data: Lifetimes) -> bool:
    """Whether the groups are large enough for each to show its own censoring."""
    return len(groups) <= max(1, min(_MOST_GROUPS, data.units / _LEAST_MEAN_SIZE))


def shared_grid(data: Lifetimes, withdrawals: bool) -> Floats | None:
    """The inspection times, if the failures' intervals are the cells of one grid; with the withdrawals' times too."""
    failed, late = failed_rows(data), data.lower > entry_ages(data)
    closing = np.concatenate([data.upper[failed], data.lower[~failed & late & withdrawals]])
    grid = np.union1d(closing, data.lower[failed & late])
    spanned = np.searchsorted(grid, data.upper[failed]) - np.searchsorted(grid, data.lower[failed], side="right")
    # Narrow intervals that merely happen not to overlap leave every second cell empty.
    return grid if not spanned.any() and 2 * len(np.unique(closing)) > len(grid) else None


def followed(data: Lifetimes, law: Law, rng: np.random.Generator, replicates: int) -> tuple[Samples, Indices]:
    """The conditional bootstrap, and the row of the data that each column stands for.

    A censored unit keeps its censoring time. A failed unit draws one from the Kaplan-Meier estimate of the censoring
    law, given that it lies beyond the failure. How a new failure is recorded is up to `as_recorded`.
    """
    entry, failed = entry_ages(data), failed_rows(data)
    require_room(data.failures + int(np.sum(~failed)), replicates)
    own = np.repeat(np.flatnonzero(failed), data.counts[failed])
    ends, own_law = follow_up_ends(data, own, rng, replicates), for_rows(law, own)
    times = time_at(own_law, hazard_at(own_law, entry[own]) + rng.standard_exponential(ends.shape))

    # Of a censored row only the units that now fail get a column, so that its count may be of any size.
    kept = np.flatnonzero(~failed)
    start = hazard_at(for_rows(law, kept), entry[kept])
    chances = chance_between(start, hazard_at(for_rows(law, kept), data.lower[kept]))
    fresh = rng.binomial(data.counts[kept], chances, size=(replicates, len(kept)))
    require_room(data.failures + len(kept) + fresh.max(axis=0).sum(), replicates)
    slot, filled = slots(fresh)
    rows = np.concatenate([own, kept[slot]])
    if len(slot):
        early = times_within(for_rows(law, kept[slot]), start[:, slot], chances[:, slot], rng.random(filled.shape))
        watched_until = np.broadcast_to(data.lower[kept[slot]], filled.shape)
        times, ends = np.hstack([times, np.minimum(early, watched_until)]), np.hstack([ends, watched_until])

    times = np.maximum(times, np.nextafter(entry[rows], np.inf))
    lower, upper = as_recorded(data, rows, times, rng)
    lower, upper = np.where(times > ends, ends, lower), np.where(times > ends, np.inf, np.minimum(upper, ends))
    samples = Samples(
        np.hstack([lower, np.broadcast_to(data.lower[kept], fresh.shape)]),
        np.hstack([upper, np.full(fresh.shape, np.inf)]),
        np.hstack([np.ones((replicates, len(own)), dtype=np.int64), filled, data.counts[kept] - fresh]),
    )
    return samples, np.concatenate([rows, kept])


def follow_up_ends(data: Lifetimes, rows: Indices, rng: np.random.Generator, replicates: int) -> Floats:
    """A censoring time for the failed unit in each of these rows; infinite where the data show no end."""
    ends = np.full((replicates, len(rows)), np.inf)
    groups = members(group_labels(data, by_entry=False))
    for group in groups if are_few(groups, data) else [np.arange(len(data.counts))]:
        times, hazard = _censoring_law(data.subset(group))
        if len(times):
            units = np.flatnonzero(np.isin(rows, group))
            reached = np.append(0.0, hazard)[np.searchsorted(times, data.upper[rows[units]])]
            target = reached + rng.standard_exponential((replicates, len(units)))
            ends[:, units] = np.append(times, np.inf)[np.searchsorted(hazard, target, side="right")]
    return ends


def _censoring_law(data: Lifetimes) -> tuple[Floats, Floats]:
    """The censoring times, and minus the log of their Kaplan-Meier survival. At a tie, failures come first."""
    entry, censored = entry_ages(data), surviving_rows(data)
    seen = last_seen(data)
    censored &= seen > entry
    times, position = np.unique(seen[censored], return_inverse=True)
    leaving = np.bincount(position, data.counts[censored], len(times))

    watched = data.counts * (seen > entry)
    entered = np.bincount(np.searchsorted(times, entry, side="right"), watched, len(times) + 1)
    left = np.bincount(np.searchsorted(times, seen), watched, len(times) + 1)
    staying = np.cumsum(entered - left)[:-1]
    # A time at which everyone leaves has a large finite hazard, so that later entrants still have a law.
    return times, np.cumsum(np.where(staying > 0, np.log1p(leaving / np.maximum(staying, 1)), 50.0))


@np.errstate(all="ignore")
def as_recorded(data: Lifetimes, rows: Indices, times: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """The bounds that failures at these times would have been given.

    - Exact failures beside rows that are all left-censored at one earlier time: that time is a detection limit.
    - Intervals that are the cells of a grid: the grid.
    - Otherwise a failed unit is watched as it was: all the time, or at the ends of its interval and at the same
      spacing before and after. A censored unit is watched as a failed one chosen at random.
    """
    exact, failed, entry = exact_rows(data), failed_rows(data), entry_ages(data)[rows]
    lower, upper = exact_bounds(times)
    coarse = failed & ~exact
    if not coarse.any():
        return lower, upper
    limit = data.upper[coarse].max()
    at_limit = np.all((data.lower == entry_ages(data))[coarse] & (data.upper[coarse] == limit))
    if exact.any() and at_limit and limit <= data.lower[exact].min():
        return np.where(times <= limit, entry, lower), np.where(times <= limit, limit, upper)
    if not exact.any() and (grid := shared_grid(data, withdrawals=False)) is not None:
        cell = np.searchsorted(grid, times)
        return np.maximum(np.append(0.0, grid)[cell], entry), np.append(grid, np.inf)[cell]
    lot = rng.choice(np.flatnonzero(failed), size=times.shape, p=data.counts[failed] / data.failures)
    like = np.where(failed[rows], rows, lot)
    anchor, spacing = data.lower[like], (data.upper - data.lower)[like]
    steps = np.ceil((times - anchor) / spacing)
    before, after = np.maximum(anchor + (steps - 1) * spacing, entry), anchor + steps * spacing
    inspected = (before < times) & (times <= after) & np.isfinite(after)  # false where the spacing is 0
    return np.where(inspected, before, lower), np.where(inspected, after, upper)
