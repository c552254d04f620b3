"""Rows that each name a unit: spells of its life, its repairs, or readings that come to pass a limit."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayescensor.data.histories import with_histories
from bayescensor.data.lifetimes import Lifetimes
from bayescensor.numerics.newton import Indices
from bayescensor.numerics.taylor import Floats
from bayescensor.quoting import counted, quoted
from bayescensor.reader import vocabulary
from bayescensor.reader.cells import dates
from bayescensor.reader.layouts import bounds, times
from bayescensor.reader.layouts.draft import ALL_FAILED, Draft, counts_of, states_of, values_of
from bayescensor.reader.options import Options, option
from bayescensor.reader.roles.base import Roles
from bayescensor.reader.roles.units import ids_of

PARTS = {"id", "reading", "time", "lower", "upper", "start", "end", "until", "event", "count", "failures", "left_flag"}
_ONE_SYSTEM = "system"  # the name of the ids, where there is no column of them


@dataclass(frozen=True)
class _Rows:
    lower: Floats
    upper: Floats
    counts: Floats
    rows: Indices
    """The table's row for each."""
    entry: Floats | None = None
    """Where the layout works it out."""


def histories(roles: Roles, options: Options, decimal: str) -> Draft:
    table = roles.table
    labels, unit = _ids(roles)
    layout = _measured if "reading" in roles else _dated if "start" in options.named or "start" in roles else _timed
    found = layout(roles, options, decimal, unit)
    if options.repairs == "gaps":
        found = _from_gaps(roles, found, unit)
    elif options.repairs and "time" in roles and not (roles.any_of("entry", "failures") or roles.covariates):
        _require_ends_last(roles, found, unit)
    column = options.named.get("id", roles["id"].name if "id" in roles else _ONE_SYSTEM)
    column = next((name for name, own in roles.covariates.items() if own is roles.columns.get("id")), column)

    def build(lower: Floats, upper: Floats, counts: Floats, rows: Indices, *own: Floats, **extras: Any) -> Lifetimes:
        extras |= {"entry": own[0]} if own else {}
        repaired, lines = bool(options.repairs), table.lines[rows]
        ids = labels[unit[rows]]
        return with_histories(
            lower, upper, counts, ids, column=column, repaired=repaired, lines=lines, steps=options.steps, **extras
        )

    if "reading" not in roles:
        table.notes.append(_meaning(roles, options))
    arguments = (found.lower, found.upper, found.counts, found.rows, *([] if found.entry is None else [found.entry]))
    return Draft(build, arguments, found.rows, ("time", "upper", "end"))


def _ids(roles: Roles) -> tuple[NDArray[Any], Indices]:
    if "id" not in roles:
        return np.ones(1), np.zeros(len(roles.table.lines), dtype=np.intp)
    column = roles["id"]
    ids, places = ids_of(column)
    missing = column.blank
    if ids.dtype.kind == "U":  # "n/a" is not one more unit
        missing = np.array([vocabulary.is_missing(x) for x in ids.tolist()])[places]
    roles.table.reject(missing, column, lambda _: "the id is missing. Fill it in.")
    return ids, places


def _meaning(roles: Roles, options: Options) -> str:
    whose = f"each {quoted(roles['id'].name)}" if "id" in roles else "one system"
    otherwise = (
        "" if "id" in roles.named or "id" not in roles else f" If not, give {option('ignore', roles['id'].name)}."
    )
    if not options.repairs:
        return f"The rows of {whose} are parts of one life.{otherwise}"
    when = "its ages" if options.repairs == "ages" else "the gaps between them"
    return (
        f"The rows are the repairs of {whose}, and the times are {when}. It was watched until its last row.{otherwise}"
    )


def _timed(roles: Roles, options: Options, decimal: str, unit: Indices) -> _Rows:
    rows = np.arange(len(unit))
    if "failures" in roles:
        return _counted(roles, options, decimal)
    draft = (bounds.between if "lower" in roles else times.one_column)(roles, options, decimal)
    if ALL_FAILED in roles.table.notes and options.repairs:
        roles.table.notes.remove(ALL_FAILED)
    first, *rest = draft.arguments
    if draft.build == Lifetimes.intervals:
        return _Rows(first, rest[0], rest[1], rows)
    failed, counts = rest or (True, np.ones(len(rows)))
    return _Rows(first, np.where(failed, first, np.inf), counts, rows)


def _counted(roles: Roles, options: Options, decimal: str) -> _Rows:
    """A number of failures in each row: since the unit's last row, or at the row's time."""
    table, bounded = roles.table, "lower" in roles
    if not options.repairs or options.timing == "current_status":
        raise table.error(f"with an id, numbers of failures are of repairs. Give {option('repairs', 'ages')}.")
    if not (bounded or options.timing):
        raise table.question(
            "did each row's failures come since the row before, or at its own time?",
            [{"timing": "interval"}, {"timing": "exact"}],
            f"Say which with {option('timing')}.",
            roles["failures"],
        )
    time, failures = values_of(roles, "upper" if bounded else "time", decimal), values_of(roles, "failures", decimal)
    rows = np.arange(len(time))
    if bounded:
        since = values_of(roles, "lower", decimal)
        return _Rows(since, time, failures, rows, since)
    return _Rows(time if options.timing == "exact" else 0 * time, time, failures, rows)


def _require_ends_last(roles: Roles, found: _Rows, unit: Indices) -> None:
    """A system's one row with no failure ends its observation, so no failure comes after it."""
    ends, failed = np.isinf(found.upper), np.isfinite(found.upper) & roles.table.good
    latest = np.zeros(unit.max() + 1)
    np.maximum.at(latest, unit[failed], found.upper[failed])
    roles.table.reject(
        ends & (np.bincount(unit, ends) == 1)[unit] & (found.lower < latest[unit]),
        roles["time"],
        lambda row: (
            f"the system's observation ends here at {found.lower[row]:g}, but it fails at {latest[unit[row]]:g}."
            f" Correct one; or if the times are those between failures, give {option('repairs', 'gaps')}."
        ),
    )


def _from_gaps(roles: Roles, found: _Rows, unit: Indices) -> _Rows:
    """The ages, from each unit's gaps in the order of the file."""
    table = roles.table
    if "time" not in roles or "entry" in roles or (np.isfinite(found.upper) & (found.lower < found.upper)).any():
        raise table.error(
            f"gaps need one column of exact times, and no entry. Give ages, with {option('repairs', 'ages')}."
        )
    if not table.good.all():
        problem = "a bad gap cannot be dropped, since the later ages depend on it. Correct it."
        raise table.error(problem, int(np.argmin(table.good)))
    order = np.argsort(unit, kind="stable")
    totals = np.cumsum(found.lower[order], dtype=np.longdouble)
    first = np.diff(unit[order], prepend=-1) != 0
    ages = np.empty(len(order))
    ages[order] = totals - (totals - found.lower[order])[first][np.cumsum(first) - 1]
    return replace(found, lower=ages, upper=np.where(np.isfinite(found.upper), ages, np.inf))


def _dated(roles: Roles, options: Options, decimal: str, unit: Indices) -> _Rows:
    """Ages in days, from each unit's earliest start. A unit that is still running is watched until `until`."""
    table = roles.table
    present = [role for role in ("start", "end", "until") if role in roles]
    days = dict(
        zip(present, dates.read_dates(table, [roles[role] for role in present], options.day_first), strict=True)
    )
    for role in {"start", "until"} & options.named.keys() - days.keys():
        days[role] = np.full(len(unit), dates.read_given(table, role, options.named[role], options.day_first))
    start, end, stated = days["start"], days["end"], states_of(roles, options)
    failed = ~np.isnan(end) if stated is None else stated.failed
    table.reject(np.isnan(start), roles.columns.get("start"), lambda _: "the date is missing. Fill it in.")
    table.reject(
        failed & np.isnan(end), roles["end"], lambda _: "the unit failed, but the date is missing. Fill it in."
    )
    table.reject(end < start, roles["end"], lambda _: "the end is before the start. Correct the dates.")
    if "until" not in days and (np.isnan(end).any() or (options.repairs and stated is None)):
        raise table.question(
            f"nothing says when the records end, which is at least as late as their last date. Give that date, or a"
            f" column of such dates, with {option('until')}.",
            [{"until": dates.written(np.nanmax([start, end]))}],
        )

    origin = np.full(unit.max() + 1, np.inf)
    np.fmin.at(origin, unit, start)
    rows, counts = np.arange(len(unit)), counts_of(roles, decimal)
    if "until" in days:
        end = np.where(np.isnan(end), days["until"], end)
        table.reject(
            ~(end <= days["until"]), roles["end"], lambda _: "this is after the records end. Correct one date."
        )
        order = np.lexsort((~failed, end, table.good, unit))
        last = order[np.diff(unit[order], append=-1) != 0]
        added = last[failed[last]] if options.repairs else last[:0]
        rows, start, end = np.r_[rows, added], np.r_[start, end[added]], np.r_[end, days["until"][added]]
        failed, counts = np.r_[failed, np.zeros(len(added), dtype=bool)], np.r_[counts, np.ones(len(added))]
    if options.repairs:
        table.notes.append("Equipment that has no row is not counted. List any, with its start and no end date.")
    ages, entry = (np.round((x - origin[unit[rows]]) * 86400, 5) / 86400 for x in (end, start))
    return _Rows(ages, np.where(failed, ages, np.inf), counts, rows, entry if entry[: len(unit)].any() else None)


def _measured(roles: Roles, options: Options, decimal: str, unit: Indices) -> _Rows:
    """Each unit's readings, until the first that is at or past the limit."""
    table, column, limit = roles.table, roles["reading"], options.limit
    if roles.any_of("event", "lower", "start", "failures", "count") or "id" not in roles or options.repairs:
        raise table.error(f"readings need {option('id')} and {option('time')}, and no other column of failures.")
    time, reading = values_of(roles, "time", decimal), values_of(roles, "reading", decimal)
    order = np.lexsort((time, unit))
    order = order[table.good[order]]
    first, last = np.diff(unit[order], prepend=-1) != 0, np.diff(unit[order], append=-1) != 0
    drift = np.median(reading[order][last] - reading[order][first])
    rises = drift > 0 if drift else np.median(reading[order][first]) < limit
    past = reading[order] >= limit if rises else reading[order] <= limit
    if past[first].mean() > 0.5:
        raise table.error(
            f"the readings {'rise' if rises else 'fall'}, and most units are past {limit:g} at their first. Check the"
            " limit, and its unit.",
            column=column,
        )

    earlier = np.cumsum(past) - past
    earlier -= earlier[first][np.cumsum(first) - 1]
    rows, failed = order[earlier == 0], past[earlier == 0]
    table.notes.append(
        f"A unit failed between its last reading {'below' if rises else 'above'} {limit:g} and its first at or past it."
        " One that never got there is censored at its last reading."
    )
    if returned := len(np.unique(unit[order][(earlier > 0) & ~past])):
        table.notes.append(f"{counted(returned, 'unit')} came back within the limit later. The first passage counts.")
    return _Rows(np.where(failed, 0.0, time[rows]), np.where(failed, time[rows], np.inf), np.ones(len(rows)), rows)
