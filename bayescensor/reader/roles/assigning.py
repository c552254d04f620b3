"""Giving the columns their parts, in order: the user's, the times, the numbers of units, the state, the rest."""

from bayescensor.quoting import quoted
from bayescensor.reader import vocabulary
from bayescensor.reader.cells import dates, numbers, states
from bayescensor.reader.options import Options, option
from bayescensor.reader.roles import clues, modes
from bayescensor.reader.roles.base import (
    Roles,
    find_column,
    is_flag,
    is_label,
    numbers_the_rows,
    required_column,
    whole_numbers,
    words_of,
)
from bayescensor.reader.roles.times import check_time, find_times
from bayescensor.reader.table import Column, Table


def assign(table: Table, options: Options) -> Roles:
    """Give the columns their parts."""
    roles = Roles(table, list(table.columns), frozenset(options.named))
    _as_named(roles, options)
    roles.kinds = {column: _kind(column) for column in roles.free}
    if "start" in options.named and "start" not in roles:  # one date for all
        roles.give("end", [column for column in roles.free if dates.holds_dates(column)])
        if "end" not in roles:
            raise table.error(f"no column holds the dates of the failures. Name it with {option('end')}.")
    else:
        find_times(roles)
    if roles.any_of("time", "lower"):
        _find_stages(roles, options)
    if not roles.any_of("failures", "removed", "failure_times", "censored_times", "reading"):
        _find_state(roles)
    people = any(words_of(c) & {"customer", "patient", "subject", "user"} and is_label(c) for c in roles.free)
    roles.give("count", [c for c in roles.of_kind("count") if not (people and words_of(c) & {"qty", "quantity"})])
    if not roles.any_of("count", "failures", "removed"):
        grouped = "time" not in roles or clues.on_a_grid(clues.glanced_times(roles))
        roles.give("count", [c for c in roles.free if _is_plain_count(c) and (grouped or 0 not in whole_numbers(c))])
    modes.find_modes(roles, options)
    modes.find_truncation(roles)
    if "start" not in roles:
        roles.give("entry", [c for c in roles.of_kind("entry") if len(c.cells) < 10 or not numbers_the_rows(c)])
    check_time(roles)
    return roles


def _as_named(roles: Roles, options: Options) -> None:
    table = roles.table
    for role, name in options.named.items():
        is_date = role == "until" or (role == "start" and options.repairs and dates.is_date(name))
        if is_date and find_column(table, name) is None:
            continue
        if role == "mode" and (column := required_column(table, name)) is roles.columns.get("event"):
            roles.columns[role] = column
            continue
        if (column := required_column(table, name)) not in roles.free:
            raise table.error(f"{quoted(name)} is named for two parts. Give each its own column.")
        roles.give(role, [column])
    roles.covariates = {name: required_column(table, name) for name in options.covariates}
    ignored = [required_column(table, name) for name in options.ignore]
    roles.free = [column for column in roles.free if column not in (*roles.covariates.values(), *ignored)]


def _kind(column: Column) -> str | None:
    if dates.holds_dates(column):
        return vocabulary.date_kind(column.name)
    kind = vocabulary.kind(column.name)
    needs_numbers = kind in ("vague time", "entry", "exposed", "at risk", "weights")
    if needs_numbers and states.labels_in(column) - vocabulary.OPEN_END:
        return kind if any(map(numbers.is_number, column.sample)) else None
    return kind


def _find_stages(roles: Roles, options: Options) -> None:
    """Numbers of units failed, withdrawn and watched at each time."""
    if options.plan is None and ("time" in roles or "failures" in roles or roles.of_kind("failures")):
        roles.give("removed", [c for c in roles.of_kind("removed") if numbers.holds_numbers(c) or c.blank.all()])
    if "event" in roles:
        return
    counted = [c for c in roles.of_kind("event") if vocabulary.words(c.name) != ["status"] and numbers.holds_numbers(c)]
    leaving = [column for column in roles.of_kind("suspensions", "censored") if numbers.holds_numbers(column)]
    watched = [column for column in roles.of_kind("exposed", "at risk") if not is_flag(column)]
    if "time" in roles or roles.any_of("removed", "units") or leaving or watched:
        roles.give("failures", [c for c in roles.of_kind("failures") if numbers.holds_numbers(c) or c.blank.all()])
    several_leave = leaving and not all(map(is_flag, counted + leaving))
    if (
        roles.any_of("removed", "units")
        or options.timing
        or several_leave
        or (watched and not all(map(is_flag, counted)))
    ):
        roles.give("failures", counted)
    if "failures" in roles:
        roles.give("removed", leaving)
        roles.give("units", watched)


def _find_state(roles: Roles) -> None:
    if "event" not in roles:
        named = roles.of_kind("event", "censored")
        worded = [column for column in roles.free if _holds_states(column)]
        modes = [column for column in roles.free if states.names_modes(column)]
        found = named or roles.of_kind("state") or worded or roles.of_kind("left censored") or modes
        roles.give("event", _less_repeats(found) or [c for c in roles.free if _dates_the_failures(roles, c)])
    flagged = [c for c in roles.free if roles.kinds[c] == "left censored" or _holds_signs(c)]
    if "time" in roles and len(flagged) == 1:
        roles.give("left_flag" if "event" in roles else "event", flagged)


def _less_repeats(columns: list[Column]) -> list[Column]:
    """Of two columns that mark the same rows as failures, the one that says more."""
    first, second = (clues.glanced_states(column) for column in columns) if len(columns) == 2 else (None, None)
    if first is None or second is None or not clues.agree(*columns):
        return columns
    return [columns[1] if (second.left | second.spanned).sum() > (first.left | first.spanned).sum() else columns[0]]


def _holds_states(column: Column) -> bool:
    """States are known by their words under any name; but single letters could be grades or groups."""
    labels, said = states.labels_in(column), words_of(column)
    if (
        not states.are_known(column)
        or said & (vocabulary.DESCRIPTIVE | vocabulary.ENTRY_HINTS)
        or column.blank.mean() > 0.5
    ):
        return False
    if labels in ({"f", "s"}, {"f", "c"}) or (labels == {"f"} and column.name.isdecimal()):
        return True
    if states.speaks_of_censoring(column) and min(map(len, labels)) > 1:
        return True
    failed = labels & (vocabulary.FAILED | vocabulary.INTERVAL | {"left censored"})
    return bool(failed) and (min(map(len, labels)) > 1 or bool(said & vocabulary.STATE_HINTS))


def _holds_signs(column: Column) -> bool:
    """As where a laboratory puts < in a column of its own."""
    return "<" in (labels := states.labels_in(column)) and labels <= {"<", ">", "="}


def _dates_the_failures(roles: Roles, column: Column) -> bool:
    """Beside the time, a date of failure that is left empty for some units."""
    return "time" in roles and vocabulary.names_failure(column.name) and clues.holds_some_dates(column)


def _is_plain_count(column: Column) -> bool:
    """Columns named "n" or "units" are counts, unless they number the rows or fall as the number at risk does."""
    values = whole_numbers(column) if vocabulary.words(column.name) in (["n"], ["units"]) else []
    return len(set(values)) < len(values) and values != sorted(values, reverse=True)
