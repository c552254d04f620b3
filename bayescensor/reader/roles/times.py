"""Finding the times: in one column, in a pair of bounds or of dates, or in a column each for failed and censored."""

from itertools import permutations

import numpy as np

from bayescensor.quoting import listed, quoted
from bayescensor.reader import vocabulary
from bayescensor.reader.cells import dates, numbers, states
from bayescensor.reader.options import Choice, Question, option
from bayescensor.reader.roles import clues
from bayescensor.reader.roles.base import Roles, is_flag, is_label, numbers_the_rows, whole_numbers, words_of
from bayescensor.reader.table import Column

TIME_ROLES = ("time", "lower", "upper", "start", "end", "failure_times", "censored_times")
_TIMED = ("time", "failure times", "unit", "vague time")  # the kinds of name, the most telling first
_MOST_PAIRED = 4
_OF_THINGS = {"lot", "batch", "unit", "item", "part", "sample", "specimen", "subject", "patient", "group", "site"}


def find_times(roles: Roles) -> None:
    failed = [c for c in roles.of_kind("failure times", "failures", "event") if _holds_times(c)]
    censored = [c for c in roles.of_kind("censored times", "suspensions", "censored") if _holds_censored_times(c)]
    pairs = {
        ("lower", "upper"): (roles.of_kind("lower"), roles.of_kind("upper")),
        ("start", "end"): (roles.of_kind("start"), roles.of_kind("end")),
        ("failure_times", "censored_times"): (_less_counts(failed), _less_counts(censored)),
    }
    given = set(TIME_ROLES) & set(roles.columns)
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
            if first == "failure_times":
                _find_their_counts(roles)
            elif not (first in roles and second in roles):
                raise roles.table.error(f"the columns come as a pair. Give both {option(first)} and {option(second)}.")
            return
    if not roles.of_kind("failure times") and (bounds := _bounds_of_one_thing(roles)):
        roles.give("lower", bounds[:1])
        roles.give("upper", bounds[1:])
        return
    roles.give(
        "time",
        roles.of_kind("failure times")
        or (roles.of_kind("upper") if roles.of_kind("entry", "event", "state", "censored") else [])
        or sorted(roles.of_kind("vague time"), key=_is_calendar)
        or _lone_time(roles),
    )
    if "time" not in roles:
        raise _no_time(roles)


def check_time(roles: Roles) -> None:
    """Ask if the column that was taken for the time has a rival, or leaves out rows that another column has."""
    if "time" not in roles or roles.any_of("failures", "removed", "units"):
        return
    column = roles["time"]
    _check_other_half(roles, column)
    if "time" in roles.named or "entry" in roles:
        return
    as_date = _could_be_dates(column)
    numeric = [other for other in could_be_times(roles) if not words_of(other) & vocabulary.GROUPING]
    choices: list[Choice] = [
        {"start": c.name, "end": column.name} for c in roles.free if as_date and _could_be_dates(c)
    ]
    if roles.kinds[column] == "vague time":
        choices += _other_spans(roles, column)
    if as_date or (_is_calendar(column) and not any(clues.dwindles(roles, other) for other in numeric)):
        choices += [*_ordered_pairs(numeric), *({"time": other.name} for other in numeric)]
    if choices:
        names = dict.fromkeys(name for choice in choices for name in choice.values() if name != column.name)
        raise roles.table.question(
            f"{quoted(column.name)} may not be the lifetime, which could come from {listed(names, 'or')}.",
            [choices[0], {"time": column.name}, *choices[1:]],
            f"Choose with {option('time')}, or with --start and --end.",
        )


def _check_other_half(roles: Roles, column: Column) -> None:
    """Days to death are empty for survivors, whose times are elsewhere. Those rows must not be dropped."""
    empty = np.isnan(numbers.glance(column))
    for other in could_be_times(roles) if empty.any() and not empty.all() else ():
        filled = ~np.isnan(numbers.glance(other))
        if (
            roles.kinds[other]
            and filled[empty].all()
            and (vocabulary.names_failure(column.name) or not filled[~empty].any())
        ):
            unused = {"ignore": roles["event"].name} if "event" in roles else {}
            raise roles.table.question(
                f"it is empty in rows that have {quoted(other.name)}, which may be those of the survivors.",
                [{"failure_times": column.name, "censored_times": other.name, **unused}] * (not filled[~empty].any()),
                f"Put every unit's time in one column; or if that one is no time, give {option('ignore', other.name)}.",
                column,
            )


def _ordered_pairs(columns: list[Column]) -> list[Choice]:
    """Two columns of which one never passes the other, though their ranges overlap: bounds, or an entry and an exit."""
    values, choices = {c.name: numbers.glance(c) for c in columns[:_MOST_PAIRED]}, list[Choice]()
    for first, second in permutations(values, 2):
        low, high = values[first], values[second]
        if not (low > high).any() and (low[:, None] > high).any():
            choices += [{"lower": first, "upper": second}, {"entry": first, "time": second}]
    return choices


def _could_be_dates(column: Column) -> bool:
    values = numbers.glance(column)
    values = values[np.isfinite(values)]
    years = "year" in words_of(column) and ((values > 1800) & (values < 2100)).all()
    return len(set(values)) > 1 and (bool(years) or dates.could_be_dates(values))


def _other_spans(roles: Roles, column: Column | None) -> list[Choice]:
    """Pairs of dates of which one always follows the other; but none if the column measures the span of such a pair."""
    dated = {c.name: dates.glance(c) for c in [c for c in roles.free if dates.holds_dates(c)][:_MOST_PAIRED]}
    spans = {(a, b): dated[b] - dated[a] for a, b in permutations(dated, 2) if not (dated[b] < dated[a]).any()}
    if column is not None and any(clues.same_measure(numbers.glance(column), days) for days in spans.values()):
        return []
    return [{"start": start, "end": end} for start, end in spans]


def could_be_times(roles: Roles) -> list[Column]:
    """The free columns of numbers that have no other meaning, the likeliest times first."""

    def merit(column: Column) -> tuple[object, ...]:
        kind, marked = roles.kinds[column], any(cell[0] in "<>" or cell[-1] == "+" for cell in column.sample)
        place = _TIMED.index(kind) if kind in _TIMED and not _is_calendar(column) else len(_TIMED)
        return place, not marked, bool(words_of(column) & vocabulary.GROUPING), -len(set(column.sample))

    unnamed = [column for column in roles.free if roles.kinds[column] in (None, *_TIMED) and not is_label(column)]
    unnamed = [c for c in unnamed if roles.kinds[c] or not words_of(c) & vocabulary.STATE_HINTS - {"result"}]
    varied = [c for c in unnamed if numbers.holds_numbers(c) and not is_flag(c) and not numbers_the_rows(c)]
    return sorted(varied, key=merit)


def _is_calendar(column: Column) -> bool:
    return len(said := words_of(column)) == 1 and said <= vocabulary.CALENDAR


def _holds_times(column: Column) -> bool:
    return not column.sample or (numbers.holds_numbers(column) and not is_flag(column))


def _holds_censored_times(column: Column) -> bool:
    """A full column of whole numbers with a 0 or a 1 is more likely to count the units withdrawn."""
    counts = not column.blank.any() and min(whole_numbers(column), default=2) < 2
    return _holds_times(column) and (vocabulary.kind(column.name) == "censored times" or not counts)


def _less_counts(columns: list[Column]) -> list[Column]:
    """Of "failures" and "number of failures", the first holds the times."""
    return [column for column in columns if not words_of(column) & vocabulary.NUMBER_WORDS] or columns


def _find_their_counts(roles: Roles) -> None:
    """Each of the two columns of times may have one of counts beside it, filled in the same rows."""
    columns, found = roles.table.columns, dict[str, Column]()
    for times, counts in (("failure_times", "failure_counts"), ("censored_times", "censored_counts")):
        place = columns.index(roles[times]) if times in roles else -2
        for beside in (columns[at] for at in (place + 1, place - 1) if 0 <= at < len(columns)):
            is_count = beside in roles.free and words_of(beside) & vocabulary.NUMBER_WORDS and not is_label(beside)
            if is_count and beside not in found.values() and np.array_equal(beside.blank, roles[times].blank):
                found.setdefault(counts, beside)
    if len(found) == 2 or not any(roles.kinds[column] == "count" for column in found.values()):
        for role, column in found.items():
            roles.give(role, [column])


def _stands_alone(roles: Roles, role: str) -> bool:
    """A column of times to failure comes before the dates that it was worked out from."""
    return role != "start" or not roles.of_kind("failure times")


def _bounds_of_one_thing(roles: Roles) -> list[Column]:
    """Two columns such as "Strength lower" and "Strength upper", where no other is named as a time."""
    lowers, uppers = (
        {frozenset(words_of(c) - words): c for c in roles.free if words_of(c) & words and not is_flag(c)}
        for words in vocabulary.BOUNDS.values()
    )
    pairs = [[lowers[stem], uppers[stem]] for stem in lowers if stem in uppers and lowers[stem] is not uppers[stem]]
    return (
        pairs[0]
        if len(pairs) == 1 and all(c in pairs[0] or _is_calendar(c) for c in roles.of_kind("vague time"))
        else []
    )


def _lone_time(roles: Roles) -> list[Column]:
    """One column of numbers needs no known name, if the others hold words or have known names."""
    if len(roles.free) == 1:
        lone = roles.free
    else:
        numeric = [column for column in roles.free if numbers.holds_numbers(column) and not is_label(column)]
        lone = [column for column in numeric if roles.kinds[column] not in ("event", "censored", "state", "count")]
        lone = [column for column in lone if not words_of(column) & vocabulary.DESCRIPTIVE or len(numeric) == 1]
        lone = [column for column in lone if not words_of(column) & _OF_THINGS or len(words_of(column)) > 1]
        flags = [
            c for c in roles.free if states.labels_in(c) & states.FLAGS and is_flag(c) and roles.kinds[c] != "event"
        ]
        if flags or any(dates.holds_dates(column) and roles.kinds[column] for column in roles.free):
            return []  # a flag's meaning depends on what is measured
    usable = len(lone) == 1 and roles.kinds[lone[0]] in (None, "failures", "weights") and numbers.holds_numbers(lone[0])
    return lone if usable and not is_label(lone[0]) and (len(roles.free) == 1 or not is_flag(lone[0])) else []


def _no_time(roles: Roles) -> Question:
    table, numeric = roles.table, [column for column in roles.free if numbers.holds_numbers(column)]
    likely = could_be_times(roles) or [column for column in numeric if not is_flag(column)] or numeric
    choices: list[Choice] = [{"time": column.name} for column in likely]
    choices += _other_spans(roles, None)
    choices[:0] = _ordered_pairs(likely)
    if likely and roles.of_kind("censored"):  # it may mark values below a limit
        choices.insert(1, {"time": likely[0].name, "left_code": "1"})
    if not table.has_header:
        return table.question(
            f"there are {len(table.columns)} columns and no header.",
            [*choices[:1], {"bare_list": True}, {"separator": "none"}, *choices[1:]],
            f"Add one, or name the columns by number, as in {option('time', '1')} and {option('event', '2')}. If every"
            f" value is a time, give {option('bare_list', True)}; if commas are decimal marks, give"
            f" {option('separator', 'none')}.",
        )
    return table.question(
        f"none of {listed(column.name for column in table.columns)} is known as a column of times.",
        choices,
        f"Name it with {option('time')}; or name bounds with --lower and --upper, or dates with --start and --end.",
    )
