"""Which column plays which part: first as the user says, then as the names and the contents show."""

from dataclasses import dataclass, field
from difflib import get_close_matches

import numpy as np

from bayescensor.errors import DataError
from bayescensor.quoting import listed, quoted
from bayescensor.reader import vocabulary
from bayescensor.reader.cells import dates, numbers, states
from bayescensor.reader.options import Options, option
from bayescensor.reader.table import Column, Table

_TIMES = {"time", "lower", "upper", "start", "end", "failure_times", "censored_times"}


@dataclass
class Roles:
    """The columns that have a part, the covariates, and the free columns that are left."""

    table: Table
    free: list[Column]
    named: frozenset[str]
    """The parts that are beyond doubt, as those are that the user gave."""
    columns: dict[str, Column] = field(default_factory=dict)
    covariates: dict[str, Column] = field(default_factory=dict)
    kinds: dict[Column, str | None] = field(default_factory=dict)

    def __contains__(self, role: str) -> bool:
        return role in self.columns

    def __getitem__(self, role: str) -> Column:
        return self.columns[role]

    def of_kind(self, *kinds: str) -> list[Column]:
        return [column for column in self.free if self.kinds[column] in kinds]

    def give(self, role: str, candidates: list[Column]) -> None:
        """Give a part that is still open to the one column that could play it."""
        if role in self or not candidates:
            return
        if len(candidates) > 1:
            names = [column.name for column in candidates]
            remedy = f"Choose one with {option(role)}." if len(set(names)) > 1 else "Rename all but one."
            raise self.table.error(f"{listed(names)} could each be the {role.replace('_', ' ')} column. {remedy}")
        self.columns[role] = candidates[0]
        self.free.remove(candidates[0])


def find_column(table: Table, name: str) -> Column | None:
    """The column of that name; failing that, the one that differs only in case, spacing or a unit in brackets."""
    matches = (
        [column for column in table.columns if column.name == name]
        or [column for column in table.columns if vocabulary.key(column.name) == vocabulary.key(name)]
        or [column for column in table.columns if vocabulary.words(column.name) == vocabulary.key(name).split("_")]
    )
    if len(matches) > 1:
        raise table.error(f"{len(matches)} columns are named {quoted(name)}. Rename all but one.")
    return next(iter(matches), None)


def _required(table: Table, name: str) -> Column:
    if (column := find_column(table, name)) is not None:
        return column
    names = [column.name for column in table.columns]
    hint = "".join(f" Did you mean {quoted(near)}?" for near in get_close_matches(name, names, n=1))
    raise table.error(f"there is no column {quoted(name)}.{hint} The columns are {listed(names)}.")


def assign(table: Table, options: Options) -> Roles:
    """Give the columns their parts."""
    roles = Roles(table, list(table.columns), frozenset(options.named))
    _as_named(roles, options)
    roles.kinds = {column: _kind(column) for column in roles.free}
    _find_times(roles)
    if "time" in roles:
        _find_stages(roles, options)
    if not {"failures", "removed", "failure_times", "censored_times"} & set(roles.columns):
        _find_state(roles)
    roles.give("count", roles.of_kind("count"))
    if "count" not in roles and not {"failures", "removed"} & set(roles.columns):
        roles.give("count", [column for column in roles.free if _is_plain_count(column)])
    if "start" not in roles:
        roles.give("entry", [c for c in roles.of_kind("entry") if len(c.cells) < 10 or not numbers_the_rows(c)])
    return roles


def _as_named(roles: Roles, options: Options) -> None:
    table = roles.table
    for role, name in options.named.items():
        if role == "until" and find_column(table, name) is None:
            continue  # a date
        if (column := _required(table, name)) not in roles.free:
            raise table.error(f"{quoted(name)} is named for two parts. Give each its own column.")
        roles.give(role, [column])
    roles.covariates = {name: _required(table, name) for name in options.covariates}
    ignored = [_required(table, name) for name in options.ignore]
    roles.free = [column for column in roles.free if column not in (*roles.covariates.values(), *ignored)]


def _kind(column: Column) -> str | None:
    if dates.holds_dates(column):
        return vocabulary.date_kind(column.name)
    kind = vocabulary.kind(column.name)
    if kind in ("vague time", "entry") and states.labels_in(column) - vocabulary.OPEN_END:
        return kind if any(map(numbers.is_number, column.sample)) else None
    return kind


def _is_flag(column: Column) -> bool:
    labels = states.labels_in(column)
    return bool(labels) and labels <= states.WORDS | states.FLAGS | {"2"}


def _holds_times(column: Column) -> bool:
    return not column.sample or (numbers.holds_numbers(column) and not _is_flag(column))


def _holds_censored_times(column: Column) -> bool:
    """A full column of whole numbers with a 0 or a 1 is more likely to count the units withdrawn."""
    counts = not column.blank.any() and min(whole_numbers(column), default=2) < 2
    return _holds_times(column) and (vocabulary.kind(column.name) == "censored times" or not counts)


def _find_times(roles: Roles) -> None:
    """The times are in one column, in a pair of bounds or of dates, or in a column each for failed and censored."""
    failed = [c for c in roles.of_kind("failure times", "failures", "event") if _holds_times(c)]
    censored = [c for c in roles.of_kind("censored times", "suspensions", "censored") if _holds_censored_times(c)]
    pairs = {
        ("lower", "upper"): (roles.of_kind("lower"), roles.of_kind("upper")),
        ("start", "end"): (roles.of_kind("start"), roles.of_kind("end")),
        ("failure_times", "censored_times"): (failed, censored),
    }
    given = _TIMES & set(roles.columns)
    if not given and (single := roles.of_kind("time") or roles.of_kind("unit")):
        roles.give("time", single + roles.of_kind("failure times") * (roles.kinds[single[0]] == "time"))
    if "time" in roles:
        inspected = [column for column in roles.of_kind("lower") if vocabulary.words(column.name)[0] == "last"]
        if inspected and not given:  # Weibull++: the last inspection, then the time at which the state was found
            roles.give("lower", inspected)
            roles.columns["upper"] = roles.columns.pop("time")
            roles.named |= {"lower", "upper"}
        return
    for (first, second), (firsts, seconds) in pairs.items():
        if given & {first, second} or (not given and firsts and seconds and _stands_alone(roles, first)):
            roles.give(first, firsts)
            roles.give(second, seconds)
            if first != "failure_times" and not (first in roles and second in roles):
                raise roles.table.error(f"the columns come as a pair. Give both {option(first)} and {option(second)}.")
            return
    lone = [c for c in roles.free if not _is_flag(c) or len(roles.free) == 1]
    roles.give(
        "time",
        roles.of_kind("failure times")
        or (roles.of_kind("upper") if roles.of_kind("entry", "event", "state", "censored") else [])
        or roles.of_kind("vague time")
        or (lone if _is_lone_time(roles, lone) else []),
    )
    if "time" not in roles:
        raise _no_time(roles.table)


def _stands_alone(roles: Roles, role: str) -> bool:
    """A column of times to failure comes before the dates that it was worked out from."""
    return role != "start" or not roles.of_kind("failure times")


def _is_lone_time(roles: Roles, lone: list[Column]) -> bool:
    """One column of numbers, alone or beside states in words, needs no known name."""
    if len(lone) != 1 or roles.kinds[lone[0]] not in (None, "failures") or not numbers.holds_numbers(lone[0]):
        return False
    others = [column for column in roles.free if column is not lone[0]]
    described = set(vocabulary.words(lone[0].name)) & {"id", "serial", "index"}
    return not described and all(states.labels_in(column) <= states.WORDS for column in others)


def _no_time(table: Table) -> DataError:
    if not table.has_header:
        return table.error(
            f"there are {len(table.columns)} columns and no header. Add one, or name the columns by number, as in"
            f" {option('time', '1')} and {option('event', '2')}. If every value is a time, give"
            f" {option('bare_list', True)}; if commas are decimal marks, give {option('separator', 'none')}."
        )
    return table.error(
        f"none of {listed(column.name for column in table.columns)} is known as a column of times. Name it with"
        f" {option('time')}; or name bounds with --lower and --upper, or dates with --start and --end."
    )


def _find_stages(roles: Roles, options: Options) -> None:
    """Numbers of units failed and withdrawn at each time."""
    if options.plan is None:
        roles.give("removed", [c for c in roles.of_kind("removed") if numbers.holds_numbers(c) or c.blank.all()])
    if "event" in roles:
        return
    roles.give("failures", roles.of_kind("failures"))
    counted = [c for c in roles.of_kind("event") if vocabulary.words(c.name) != ["status"] and numbers.holds_numbers(c)]
    leaving = [column for column in roles.of_kind("suspensions", "censored") if numbers.holds_numbers(column)]
    if "removed" in roles or options.timing or (leaving and not all(map(_is_flag, counted + leaving))):
        roles.give("failures", counted)
    if "failures" in roles:
        roles.give("removed", leaving)


def _find_state(roles: Roles) -> None:
    if "event" in roles:
        return
    named = roles.of_kind("event", "censored")
    if len(named) == 2 and _agree(*named):
        roles.free.remove(named.pop())
    roles.give("event", named or roles.of_kind("state") or [c for c in roles.free if _holds_states(c)])


def _agree(first: Column, second: Column) -> bool:
    """Whether two columns mark the same rows as failures."""
    scratch = Table("", [first, second], np.arange(len(first.cells)))
    try:
        return bool((states.read_states(scratch, first, ()) == states.read_states(scratch, second, ())).all())
    except DataError:
        return False


def _holds_states(column: Column) -> bool:
    """States are known by their words under any name; but single letters could be grades or groups."""
    labels, said = states.labels_in(column), set(vocabulary.words(column.name))
    if not labels or not labels <= states.WORDS or said & vocabulary.DESCRIPTIVE or column.blank.mean() > 0.5:
        return False
    if labels in ({"f", "s"}, {"f", "c"}) or (labels == {"f"} and column.name.isdecimal()):
        return True
    return bool(labels & vocabulary.FAILED) and (min(map(len, labels)) > 1 or bool(said & vocabulary.STATE_HINTS))


def whole_numbers(column: Column) -> list[float]:
    """A sample of the column if all of it is whole numbers, 0 or more; otherwise nothing."""
    labels = [label for cell in column.sample if (label := vocabulary.label(cell)) not in vocabulary.MISSING]
    values = [numbers.parse(label, ".") for label in labels]
    return values if all(value >= 0 and value.is_integer() for value in values) else []


def numbers_the_rows(column: Column) -> bool:
    """Whether the column counts 1, 2, 3 and so on, in any order."""
    values, rows = whole_numbers(column), len(column.cells)
    distinct = len(set(values)) == len(values) > 2
    return distinct and min(values) <= rows // 1000 * 50 + 1 and max(values) <= rows


def _is_plain_count(column: Column) -> bool:
    """Columns named "n" or "units" are counts, unless they number the rows or fall as the number at risk does."""
    values = whole_numbers(column) if vocabulary.words(column.name) in (["n"], ["units"]) else []
    return len(set(values)) < len(values) and values != sorted(values, reverse=True)
