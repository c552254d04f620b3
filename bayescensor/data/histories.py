"""From rows that each name a unit to `Lifetimes` with histories: in order, checked, and no more cut up than need be."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayescensor.data import validation
from bayescensor.data.clusters import Histories
from bayescensor.data.kinds import Mask, exact_rows, failed_rows, last_seen, surviving_rows
from bayescensor.data.lifetimes import Lifetimes, Scheme, entry_ages, is_repaired
from bayescensor.data.profiles import Profile, has_ramp, staircases
from bayescensor.errors import InputError
from bayescensor.numerics.newton import Indices
from bayescensor.numerics.taylor import Floats
from bayescensor.quoting import quoted

_ROUNDING = 1e-12  # the share of an age by which a row's start may miss the end of the one before


@dataclass(frozen=True)
class Spells:
    """Stretches of time over which units were watched. Each ends in `counts` failures, or in none."""

    unit: Indices
    entry: Floats
    lower: Floats
    upper: Floats
    counts: NDArray[Any]
    source: Indices
    """The given row whose covariates and mode each has."""

    def __getitem__(self, rows: Any) -> Spells:
        return Spells(**{name: column[rows] for name, column in vars(self).items()})

    @property
    def first(self) -> Mask:
        return np.diff(self.unit, prepend=-1) != 0

    @property
    def last(self) -> Mask:
        return np.diff(self.unit, append=-1) != 0

    def doubled(self, chosen: Mask) -> tuple[Spells, Mask]:
        """With a copy after each chosen row; and which rows are those copies."""
        rows = np.repeat(np.arange(len(chosen)), 1 + chosen)
        return self[rows], np.diff(rows, prepend=-1) == 0


def tally_rows(data: Lifetimes) -> Mask:
    """The rows that count a system's failures between two inspections. The time watched is in the row after each."""
    return failed_rows(data) & ~exact_rows(data) & is_repaired(data)


def with_histories(
    lower: Floats,
    upper: Floats,
    counts: NDArray[Any],
    ids: NDArray[Any],
    *,
    column: str,
    repaired: bool,
    entry: Floats | None = None,
    covariates: Mapping[str, NDArray[Any]] | None = None,
    mode: NDArray[np.str_] | None = None,
    steps: Profile | None = None,
    lines: NDArray[Any] | None = None,
) -> Lifetimes:
    """Rows in any order. One with no `entry` begins where its unit's last one ended, and so does an open interval.

    `column` is the name of the ids, and `lines` are the numbers by which errors call the rows.
    """
    lower = validation.times(lower, "time")
    counts = validation.counts(counts, "count", len(lower))
    validation.no_failure_at_zero((upper == 0) & (counts > 0), "time")
    validation.require(upper >= lower, "upper", lambda i: f"{upper[i]:g} is below the lower end. Swap or correct them.")
    columns = validation.covariates(covariates, len(lower))
    labels, unit = np.unique(ids, return_inverse=True)
    stated = None if entry is None else validation.times(entry, "entry", len(lower))

    spells = _in_order(Spells(unit, 0 * lower, lower, upper, counts, np.arange(len(lower))), stated, repaired)
    _check(spells, repaired, labels, np.arange(1, len(lower) + 1) if lines is None else lines)
    if repaired:
        spells = _one_repair_a_row(spells)
    spells = _merged(spells, columns, repaired)
    columns = {name: x[spells.source] for name, x in columns.items()}
    several = repaired or len(spells.unit) > len(labels)
    if steps is not None and several:
        spells, columns = _cut_at_steps(spells, columns, steps)

    failed = failed_rows(spells)
    return Lifetimes(
        spells.lower,
        spells.upper,
        spells.counts,
        Scheme("right_censored" if exact_rows(spells)[failed].all() else "intervals"),
        spells.entry if spells.entry.any() else None,
        columns,
        mode=None if mode is None else np.where(failed, mode[spells.source], ""),
        steps=None if several else steps,
        histories=Histories(column, labels, spells.unit, repaired) if several else None,
    )


def _in_order(spells: Spells, stated: Floats | None, repaired: bool) -> Spells:
    """By unit and then by time, each with its entry age. A count of no failures becomes time watched."""
    none = failed_rows(spells) & (spells.counts == 0)
    lower, upper = np.where(none, spells.upper, spells.lower), np.where(none, np.inf, spells.upper)
    spells = replace(spells, lower=lower, upper=upper, counts=np.where(none, 1, spells.counts))
    entry = spells.entry if stated is None else stated
    next_unit, later = np.diff(spells.unit), np.diff(last_seen(spells)) > 0
    if not ((next_unit > 0) | ((next_unit == 0) & later)).all():  # most files are in order, and sorting is slow
        order = np.lexsort((surviving_rows(spells), entry, last_seen(spells), spells.unit))
        spells, entry = spells[order], entry[order]

    previous = np.where(spells.first, entry, np.roll(last_seen(spells), 1))
    # A system's one late start may be repeated in all its rows, and so may an inspection, once for each mode.
    repeated = (entry == np.roll(entry, 1)) & ~spells.first
    of_whole_systems = repaired and repeated[~spells.first].all()
    if stated is None or of_whole_systems:
        entry = previous
    entry = np.where(np.abs(entry - previous) <= _ROUNDING * previous, previous, entry)
    inexact = failed_rows(spells) & ~exact_rows(spells)
    if repaired:
        again = (last_seen(spells) == previous) & ~spells.first & inexact
        entry = entry[np.maximum.accumulate(np.where(again, 0, np.arange(len(entry))))]
    return replace(spells, entry=entry, lower=np.where(inexact & (spells.lower == 0), entry, spells.lower))


def _check(spells: Spells, repaired: bool, labels: NDArray[Any], lines: NDArray[Any]) -> None:
    ends, later, failed = last_seen(spells), ~spells.first, failed_rows(spells)
    before = np.roll(ends, 1)

    def refuse(broken: Mask, column: str, problem: Callable[[int], str]) -> None:
        if broken.any():
            rows = np.flatnonzero(broken)
            rows = rows[np.argsort(spells.source[rows])]
            unit = quoted(validation.mode_name(labels[spells.unit[rows[0]]].item()))
            raise validation.BrokenRule(f"unit {unit} {problem(rows[0])}", spells.source[rows], column)

    def other(row: int) -> str:
        return f"row {lines[spells.source[row - 1]]}"

    no_length = (spells.entry == ends) & (spells.first & failed if repaired else failed | later)
    refuse(
        (spells.entry > spells.lower) | no_length,
        "time",
        lambda i: (
            f"is at {ends[i]:g} both here and in {other(i)}. Correct one, or delete it."
            if later[i] and ends[i] == before[i]
            else f"goes from {spells.entry[i]:g} to {spells.lower[i]:g}, which is no later. Correct the row's times."
        ),
    )
    same_inspection = repaired & (ends == before) & (spells.entry == np.roll(spells.entry, 1)) & ~exact_rows(spells)
    refuse(
        later & (spells.entry < before) & ~(same_inspection & np.roll(failed, 1)),
        "entry",
        lambda i: (
            f"starts here at {spells.entry[i]:g}, but {other(i)} runs until {before[i]:g}, so the two overlap. Correct"
            " one; or if they are different units, give each its own id."
        ),
    )
    refuse(
        later & np.roll(failed, 1) & (not repaired),
        "event",
        lambda i: (
            f"goes on to {ends[i]:g} here, but failed at {before[i]:g} in {other(i)}. Correct one; or if failed units"
            ' were repaired, give --repairs ages (repairs="ages").'
        ),
    )
    alone = spells.first & spells.last
    refuse(
        (spells.counts != 1) & (~failed if repaired else ~alone | (spells.counts == 0)),
        "count",
        lambda i: f"has the count {spells.counts[i]}, but an id names one unit. Give each unit its own.",
    )


def _one_repair_a_row(spells: Spells) -> Spells:
    """Failures that share a time, or are only counted, get rows that hold no time watched. A last row holds none."""
    spells, copies = spells.doubled(exact_rows(spells) & (spells.counts > 1))
    counts = np.where(copies, spells.counts - 1, np.where(exact_rows(spells), 1, spells.counts))
    spells = replace(spells, entry=np.where(copies, spells.upper, spells.entry), counts=counts)

    tallies = failed_rows(spells) & ~exact_rows(spells)
    another_follows = np.roll(spells.entry, -1) < spells.upper
    spells, copies = spells.doubled(failed_rows(spells) & (spells.last | (tallies & ~another_follows)))
    return replace(
        spells,
        entry=np.where(copies & exact_rows(spells), spells.upper, spells.entry),
        lower=np.where(copies, spells.upper, spells.lower),
        upper=np.where(copies, np.inf, spells.upper),
        counts=np.where(copies, 1, spells.counts),
    )


def _merged(spells: Spells, covariates: Mapping[str, NDArray[Any]], repaired: bool) -> Spells:
    """Without the cuts at which nothing happens. Where failures are counted, each cut is an inspection, and stays."""
    if repaired and not exact_rows(spells)[failed_rows(spells)].all():
        return spells
    carries_on = ~spells.first & np.roll(surviving_rows(spells), 1) & (spells.entry == np.roll(spells.lower, 1))
    for column in covariates.values():
        carries_on &= column[spells.source] == np.roll(column[spells.source], 1)
    return replace(spells[~np.roll(carries_on, -1)], entry=spells.entry[~carries_on])


def _cut_at_steps(
    spells: Spells, covariates: Mapping[str, NDArray[Any]], steps: Profile
) -> tuple[Spells, dict[str, NDArray[Any]]]:
    """The rows, cut wherever the stress changes; and their covariates, with the stress among them."""
    if has_ramp(steps):
        raise InputError("A ramp needs one row for each unit, and no repairs. Give the stress in a column instead.")
    changes = np.array(steps.times)
    first = np.searchsorted(changes, spells.entry, "right")
    last = np.searchsorted(changes, last_seen(spells), "left")
    if (np.searchsorted(changes, spells.lower, "right") < last).any():
        raise InputError("The stress changed between two inspections of a unit that has several rows. Give one for it.")
    pieces = np.maximum(last - first, 0) + 1
    rows = np.repeat(np.arange(len(pieces)), pieces)
    step = last[rows] - (np.cumsum(pieces)[rows] - 1 - np.arange(len(rows)))
    whole, cut = spells[rows], step < last[rows]
    ends = np.append(changes, np.inf)[step]
    spells = replace(
        whole,
        entry=np.maximum(whole.entry, np.append(0.0, changes)[step]),
        lower=np.where(cut, ends, whole.lower),
        upper=np.where(cut, np.inf, whole.upper),
    )
    columns = {name: x[rows] for name, x in covariates.items()}
    stairs = staircases(steps, columns, ends[:, None])
    place = (stairs.ends < last_seen(spells)[:, None]).sum(axis=1)
    for name, values in stairs.values.items():
        columns[name] = np.broadcast_to(values, (len(rows), values.shape[-1]))[np.arange(len(rows)), place]
    return spells, columns


def watched_since(data: Lifetimes) -> Floats:
    """For each row, the age since which its unit had been watched without a break."""
    entry = entry_ages(data)
    if data.histories is None:
        return entry
    resumes = data.histories.first | (entry > np.roll(last_seen(data), 1))
    return entry[np.maximum.accumulate(np.where(resumes, np.arange(len(entry)), 0))]


def first_failures(data: Lifetimes) -> Lifetimes:
    """Of repaired systems, each one's life until its first failure on record. Other data are left as they are."""
    if data.histories is None or not data.histories.repaired:
        return data
    failed = failed_rows(data)
    earlier: Indices = np.cumsum(failed) - failed
    kept: Mask = earlier == earlier[data.histories.first][data.histories.of_rows]
    part = data.subset(kept)
    histories = replace(data.histories.subset(kept), repaired=False)
    return replace(part, counts=np.ones_like(part.counts), histories=histories)
