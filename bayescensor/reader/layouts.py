"""From columns with parts to the arguments of a `Lifetimes` constructor: one function for each layout."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayescensor.data.kinds import Mask
from bayescensor.data.lifetimes import Lifetimes
from bayescensor.data.validation import Floats
from bayescensor.quoting import listed, quoted
from bayescensor.reader import vocabulary
from bayescensor.reader.cells import dates, numbers, states
from bayescensor.reader.options import Options, option
from bayescensor.reader.roles import Roles

_RECENT_SERIAL_DATES = (36526, 51136)  # the years 2000 to 2039


@dataclass(frozen=True)
class Draft:
    """A constructor and its columns. `rows` gives the table's row for each of theirs, where the two differ."""

    build: Callable[..., Lifetimes]
    arguments: tuple[NDArray[Any], ...]
    rows: NDArray[np.intp] | None = None
    time_roles: tuple[str, ...] = ("time",)
    """The part whose column a bad time came from: the first of these that is filled in."""


def draft(roles: Roles, options: Options, decimal: str) -> Draft:
    """Read the columns in the layout that their parts make."""
    layout: Callable[[Roles, Options, str], Draft]
    if "lower" in roles:
        layout, parts = _bounds, {"lower", "upper", "event", "count"}
    elif "start" in roles:
        layout, parts = _dates, {"start", "end", "until", "event", "count"}
    elif "time" not in roles:
        layout, parts = _two_columns, {"failure_times", "censored_times", "count"}
    elif "failures" in roles:
        layout, parts = _stages, {"time", "failures", "removed"}
    elif "removed" in roles or options.plan is not None:
        layout, parts = _progressive, {"time", "removed"}
    else:
        layout, parts = _times, {"time", "event", "count"}
    _check_parts(roles, options, parts)
    return layout(roles, options, decimal)


def _check_parts(roles: Roles, options: Options, parts: set[str]) -> None:
    """Refuse a column or an option that the layout would leave unused."""
    for role, column in roles.columns.items():
        if role not in parts | {"entry"}:
            beside = listed(c.name for r, c in roles.columns.items() if r in parts)
            beside += " and a plan" * (options.plan is not None)
            remedy = f"Leave out {option(role)}" if role in roles.named else f"Give {option('ignore', column.name)}"
            raise roles.table.error(f"it has no meaning as {role} beside {beside}. {remedy}.", column=column)
    for name, unused, needs in (
        ("removed", options.plan is not None and parts != {"time", "removed"}, "a plain list of failure times"),
        ("failure_code", options.failure_code and "event" not in roles, f"a column of states, {option('event')}"),
        ("timing", options.timing and "failures" not in roles, f"numbers of failures, {option('failures')}"),
        ("until", "until" in options.named and "start" not in roles, "start and end dates"),
    ):
        if unused:
            raise roles.table.error(f"{option(name)} applies only to {needs}. Leave it out, or name the columns.")


def _read(roles: Roles, role: str, decimal: str, gaps: frozenset[str] = frozenset()) -> Floats:
    return numbers.read_numbers(roles.table, roles[role], decimal, gaps)


def _counts(roles: Roles, decimal: str) -> Floats:
    return _read(roles, "count", decimal) if "count" in roles else np.ones(len(roles.table.lines))


def _failed(roles: Roles, options: Options) -> Mask | None:
    return states.read_states(roles.table, roles["event"], options.failure_code) if "event" in roles else None


def _times(roles: Roles, options: Options, decimal: str) -> Draft:
    table, column = roles.table, roles["time"]
    time, right, left = numbers.read_marked(table, column, decimal)
    failed = _failed(roles, options)
    if failed is not None:
        table.reject(
            (right & failed) | (left & ~failed),
            column,
            lambda row: f"{quoted(column.shown(row))} contradicts the row's state. Correct one of the two.",
        )
    for marks, note in ((right, "+ or > is right"), (left, "< is left")):
        table.notes += [f"A time marked {note}-censored."] * bool(marks.any())
    if failed is None and not (right | left).any():
        table.notes.append("Nothing marks censoring, so every time is a failure.")
        if "count" not in roles:
            return Draft(Lifetimes.complete, (time,))
    failed = ~right if failed is None else failed
    if left.any():
        bounds = np.where(left & (time > 0), 0, time), np.where(failed, time, np.inf)
        return Draft(Lifetimes.intervals, (*bounds, _counts(roles, decimal)))
    return Draft(Lifetimes.right_censored, (time, failed, _counts(roles, decimal)))


def _progressive(roles: Roles, options: Options, decimal: str) -> Draft:
    time, plan = _read(roles, "time", decimal), options.plan
    if plan is None:
        return Draft(Lifetimes.progressive, (time, _read(roles, "removed", decimal)))
    if roles.covariates:
        raise roles.table.error('with covariates, each group has a plan of its own. Put it in a column "removed".')

    def build(times: Floats, **extras: Any) -> Lifetimes:
        if len(plan) != len(times):
            raise roles.table.error(
                f"there are {len(times):,} failure times, but the plan has {len(plan):,} values."
                " Give one for each failure, written value*repeats."
            )
        removed = np.empty(len(times))
        removed[np.argsort(times, kind="stable")] = plan
        return Lifetimes.progressive(times, removed, **extras)

    roles.table.notes.append("The plan's removals go with the failures in order of time.")
    return Draft(build, (time,))


def _stages(roles: Roles, options: Options, decimal: str) -> Draft:
    """Numbers failed and withdrawn at each time. The failures came at that time, or since the time before."""
    time, failures = _read(roles, "time", decimal), _read(roles, "failures", decimal)
    removed = _read(roles, "removed", decimal) if "removed" in roles else np.zeros(len(time))
    if options.timing is None and not _are_inspections(roles, failures):
        raise roles.table.error(
            f"did these failures happen at the row's time, or since the time before? Give {option('timing', 'exact')}"
            f" or {option('timing', 'interval')}. If it is a 0/1 flag, give {option('event', roles['failures'].name)}.",
            column=roles["failures"],
        )
    if options.timing != "exact":
        roles.table.notes.append("Each row is an inspection: the failures since the one before, then the withdrawals.")
        return Draft(Lifetimes.inspections, (time, failures, removed))
    rows = np.repeat(np.arange(len(time)), 2)
    failed, counts = np.tile([True, False], len(time)), np.column_stack([failures, removed]).ravel()
    for role, values in (("failures", failures), ("removed", removed)):
        bad = (values < 0) | (values != np.floor(values))
        roles.table.reject(bad, roles.columns.get(role), lambda _: "this is no number of units. Give 0 or more.")
    return Draft(Lifetimes.right_censored, (time[rows], failed, counts), rows)


def _are_inspections(roles: Roles, failures: Floats) -> bool:
    if "inspection" in vocabulary.words(roles["time"].name) or {"failures", "removed"} <= roles.named:
        return True
    if "removed" not in roles or vocabulary.kind(roles["removed"].name) != "removed":
        return False
    return vocabulary.kind(roles["failures"].name) == "failures" or bool((failures > 1).any())


def _bounds(roles: Roles, options: Options, decimal: str) -> Draft:
    table = roles.table
    lower = _read(roles, "lower", decimal, vocabulary.MISSING | {"none", "-inf", "-infinity", "-∞"})
    upper = _read(roles, "upper", decimal, vocabulary.OPEN_END)
    no_lower, no_upper = np.isnan(lower) | (lower == -np.inf), np.isnan(upper) | (upper == np.inf)
    table.reject(no_lower & no_upper, roles["lower"], lambda _: "both ends of the interval are missing. Give one.")
    lower[no_lower], upper[no_upper] = 0, np.inf
    failed = _failed(roles, options)
    if not {"lower", "upper"} <= roles.named:
        _check_are_bounds(roles, lower, upper, failed)
    if failed is not None:
        table.reject(failed & no_upper, roles["upper"], lambda _: "the unit failed, but has no end. Give the time.")
        lower, upper = np.where(failed | no_upper, lower, upper), np.where(failed, upper, np.inf)
    table.notes.append("Each unit failed between its two times; one with an open end is right-censored.")
    return Draft(Lifetimes.intervals, (lower, upper, _counts(roles, decimal)))


def _check_are_bounds(roles: Roles, lower: Floats, upper: Floats, failed: Mask | None) -> None:
    """A start and an end can also be the span over which a unit was watched, or dates that lost their format."""
    first, second = roles["lower"].name, roles["upper"].name
    as_bounds = f"If failures lie between the two, give {option('lower', first)} and {option('upper', second)}."
    good, closed = roles.table.good, np.isfinite(upper)
    certain = bool({"lower", "left"} & set(vocabulary.words(first))) or bool((lower == upper).any())
    if failed is not None and ((~failed & closed & (lower != upper))[good].any() or (closed.all() and not certain)):
        raise roles.table.error(
            f"{listed([first, second])} beside a state can be read in two ways. {as_bounds} If units were watched from"
            f" the one age to the other, give {option('entry', first)} and {option('time', second)}."
        )
    ends = np.concatenate([lower[good], upper[good & closed]])
    if not certain and ((_RECENT_SERIAL_DATES[0] <= ends) & (ends < _RECENT_SERIAL_DATES[1])).all():
        raise roles.table.error(
            f"{listed([first, second])} could be a spreadsheet's serial dates. If so, give {option('start', first)} and"
            f" {option('end', second)}. {as_bounds}"
        )


def _dates(roles: Roles, options: Options, decimal: str) -> Draft:
    table = roles.table
    columns = [roles[role] for role in ("start", "end", "until") if role in roles]
    start, end, *until = dates.read_dates(table, columns, options.day_first)
    table.reject(np.isnan(start), roles["start"], lambda _: "the date is missing. Fill it in.")
    running, failed = np.isnan(end), _failed(roles, options)
    if failed is None:
        table.notes.append("Nothing marks censoring, so every end date is a failure.")
        failed = ~running
    table.reject(failed & running, roles["end"], lambda _: "the unit failed, but the date is missing. Fill it in.")
    if "until" in options.named:
        last = until[0] if until else dates.read_until(table, options.named["until"], options.day_first)
        end = np.where(running, last, end)
        table.notes.append(f"A unit with no end date is censored at {quoted(options.named['until'])}.")
    elif (running & table.good).any():  # never dropped as bad rows: that would keep only the failures
        raise table.error(
            f"there is no end date. If the unit is still running, give the date of the records, or a column of such"
            f" dates, with {option('until')}.",
            int(np.argmax(running & table.good)),
            roles["end"],
        )
    table.reject(np.isnan(end), roles.columns.get("until"), lambda _: "the date is missing. Fill it in.")
    table.reject(end < start, roles["end"], lambda _: "the end is before the start. Correct the dates.")
    table.notes.append("Times are in days.")
    days = np.round((end - start) * 86400, 5) / 86400  # so that equal spans are ties, whatever their dates
    return Draft(Lifetimes.right_censored, (days, failed, _counts(roles, decimal)), time_roles=("end",))


def _two_columns(roles: Roles, options: Options, decimal: str) -> Draft:
    present = tuple(role for role in ("failure_times", "censored_times") if role in roles)
    grid = np.column_stack([_read(roles, role, decimal, vocabulary.MISSING) for role in present])
    filled = ~np.isnan(grid)
    table = roles.table
    table.reject(filled.sum(axis=1) == 0, roles[present[0]], lambda _: "the row has no time. Fill it in.")
    if ("count" in roles or "entry" in roles or roles.covariates) and (both := filled.sum(axis=1) > 1).any():
        raise table.error(
            "the row has two times, so its other values could belong to either. Give each unit a row of its own.",
            int(np.argmax(both)),
        )
    for place, role in enumerate(present):
        table.reject(grid[:, place] < 0, roles[role], lambda _: "the time is negative. Give the time since the start.")
    rows, places = np.nonzero(filled)
    failed = (places == 0) & ("failure_times" in roles)
    return Draft(Lifetimes.right_censored, (grid[filled], failed, _counts(roles, decimal)[rows]), rows, present)
