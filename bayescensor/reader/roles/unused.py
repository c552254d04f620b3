"""Columns and rows that have no part. Any that could change the meaning of the data stops the reading."""

import re

import numpy as np

from bayescensor.quoting import listed
from bayescensor.reader import vocabulary
from bayescensor.reader.cells import dates, numbers, states
from bayescensor.reader.options import Choice, Options, option
from bayescensor.reader.roles import clues
from bayescensor.reader.roles.base import Roles, is_flag, is_label, numbers_the_rows, whole_numbers, words_of
from bayescensor.reader.roles.doubts import STATED, TELLING, Doubt
from bayescensor.reader.roles.unused_counts import count_doubt
from bayescensor.reader.table import Column, Table


def check_columns(roles: Roles, options: Options) -> None:
    """Ask about the first free column that looks as if it mattered."""
    doubts = {column: doubt for column in roles.free if (doubt := _doubt(roles, column, options))}
    if not doubts:
        return
    ordered = sorted(doubts, key=lambda column: doubts[column].rank)
    column, doubt, names = ordered[0], doubts[ordered[0]], [column.name for column in ordered]
    first = int(doubt.rank < 2)
    others = f" The same goes for {listed(names[1:])}." * (len(names) > 1)
    raise roles.table.question(
        f"it could hold {doubt.meaning}, so it is not passed over unasked.{others}",
        [
            *doubt.choices[:first],
            {"ignore": names},
            *doubt.choices[first:],
            *[{"ignore": names[:1]}] * (len(names) > 1),
        ],
        f"If it does, give {doubt.advice}. If not, give {option('ignore', column.name)}, or read it with"
        " --covariate (covariates=).",
        column,
    )


def _doubt(roles: Roles, column: Column, options: Options) -> Doubt | None:
    if not column.sample or _labels_the_rows(roles.table, column):
        return None
    name, said = column.name, words_of(column)
    if dates.holds_dates(column):
        ends = roles.kinds[column] == "end" and "time" in roles and not roles.any_of(*STATED, "removed")
        if ends and clues.holds_some_dates(column):
            return Doubt("a date only for the units that failed", [{"event": name}], option("event", name))
        return None
    if not roles.any_of(*STATED, "removed", "units") and whole_numbers(column):
        if said & {"cum", "cumulative"} and vocabulary.names_failure(name):
            remedy = f"Give each row's own failures; or if it is something else, give {option('ignore', name)}."
            raise roles.table.error(f"it looks like a running total of failures. {remedy}", column=column)
        if clues.dwindles(roles, column):
            return Doubt("the numbers still working", [{"units": name}], option("units", name), 0)
    if numbers.holds_numbers(column) and (doubt := _by_name(roles, column, options)):
        return doubt
    if (
        not roles.any_of("entry", "failures", "removed")
        and not is_label(column)
        and not is_flag(column)
        and clues.precedes_the_times(roles, column)
    ):
        return _earlier_time(roles, column)
    if said & vocabulary.DESCRIPTIVE and not said & TELLING:
        return None
    counts = count_doubt(roles, column, options)
    if _looks_like_states(roles, column):
        codes = [{}] if states.are_known(column) else states.code_choices(column)
        choices: list[Choice] = [{"event": name, **code} for code in codes]
        advice = f"{option('event', name)} and {option('failure_code')}"
        return Doubt(
            "a censoring flag",
            [*choices, *(counts.choices if counts and not is_flag(column) else ())],
            advice,
            int(not said & TELLING),
        )
    return counts


def _earlier_time(roles: Roles, column: Column) -> Doubt:
    choices: list[Choice] = [{"entry": column.name}]
    if "time" in roles:
        inspected = "failures" in roles or bool(words_of(column) & {"last", "previous"})
        choices.insert(int(not inspected), {"time": None, "lower": column.name, "upper": roles["time"].name})
    advice = f"{option('entry', column.name)}, or --lower and --upper"
    return Doubt("the age at entry, or the start of an interval", choices, advice)


def _by_name(roles: Roles, column: Column, options: Options) -> Doubt | None:
    """For numbers: what the name suggests, or marks such as < that the column of times lacks."""
    name, kind, said = column.name, roles.kinds[column], words_of(column)
    time = roles["time"].name if "time" in roles else None
    if kind in ("lower", "entry") or (said & vocabulary.ENTRY_HINTS and "entry" not in roles and not is_flag(column)):
        return _earlier_time(roles, column)
    if kind == "upper":
        choices = [{"time": None, "lower": time, "upper": name}, {"entry": time, "time": name}] * bool(time)
        return Doubt("the end of an interval", choices, f"{option('lower')} and {option('upper', name)}")
    if kind in ("removed", "suspensions", "failures") and not states.labels_in(column) <= states.FLAGS:
        choices = [{"failures" if kind == "failures" else "removed": name}]
        return Doubt("numbers of units", choices, f"{option('failures')} and {option('removed')}")
    if kind == "censored times" or (kind == "vague time" and said & {"censor", "censoring", "cens"}):
        choices = [{"time": None, "failure_times": time, "censored_times": name}] * bool(time)
        return Doubt("censored times", choices, f"{option('failure_times')} and {option('censored_times', name)}")
    if kind == "weights" and not re.search(r"[(\[]", name) and not whole_numbers(column) and "weights" not in roles:
        return Doubt("a weight for each row", [{"weights": name}], option("weights", name))
    if "event" in roles and time and not options.left_code and (code := _code_beside_marks(roles, column)) is not None:
        choices = [{"left_code": code}]
        return Doubt("the same values with < for left censoring", choices, option("left_code", code))
    return None


def _code_beside_marks(roles: Roles, column: Column) -> str | None:
    """The state that the rows have in which this column is marked <, if they share one that is not known as left."""
    marked = np.strings.startswith(column.cells, "<")
    if not marked.any() or np.strings.startswith(roles["time"].cells, "<").any():
        return None
    codes, seen = roles["event"].take(marked).coded()[0], clues.glanced_states(roles["event"])
    same = np.allclose(numbers.glance(column), numbers.glance(roles["time"]), equal_nan=True)
    return codes[0] if same and len(codes) == 1 and not (seen and seen.left.any()) else None


def _labels_the_rows(table: Table, column: Column) -> bool:
    """R and pandas write their row labels in a first column with no name."""
    return table.has_header and column.name == "1" and len(set(column.sample)) == len(column.sample)


def _looks_like_states(roles: Roles, column: Column) -> bool:
    labels, said = states.labels_in(column), words_of(column)
    if roles.any_of(*STATED):
        # A second flag matters only if it speaks of censoring, and the user has not chosen between the two.
        censoring = roles.kinds[column] in ("removed", "suspensions") or states.speaks_of_censoring(column)
        repeats = "event" in roles and clues.agree(roles["event"], column) and not states.left_words(column, labels)
        return (censoring or "<" in labels) and "event" not in roles.named and not repeats
    if said & vocabulary.STATE_HINTS or any(
        word.startswith(("cens", "fail", "surviv", "susp", "detect")) for word in said
    ):
        return not numbers_the_rows(column) and roles.kinds[column] not in ("vague time", "unit", "time")
    signs = len(set(column.sample)) == 1 and len(column.sample[0]) == 1 and bool(column.blank.any())
    worded = any(len(label) > 1 for label in labels & states.WORDS) or ("f" in labels and labels <= states.WORDS)
    unsettled = "removed" not in roles and not said & vocabulary.GROUPING
    flags = bool(labels) and labels <= states.FLAGS | {"f", "2", "-1"}
    return signs or worded or flags or (unsettled and clues.could_be_state_words(column))


def unit_of_rows(roles: Roles) -> str | None:
    """The unit of time, if a column gives it row by row. It must be the same in all."""
    for column in roles.free:
        labels = states.labels_in(column)
        if labels and labels <= vocabulary.UNITS and max(map(len, labels)) > 2:
            written = set(map(vocabulary.label, column.coded()[0])) - {""}
            units = {vocabulary.UNIT_NAMES.get(label, label) for label in written}
            if len(units) > 1:
                remedy = f"Put all the times in one; or if it is not their unit, give {option('ignore', column.name)}."
                raise roles.table.error(f"the rows have the units {listed(sorted(units))}. {remedy}", column=column)
            return units.pop()
    return None


def check_totals(table: Table) -> None:
    """A closing row of totals would pass for a unit if its label is in a column that is not read."""
    rows = len(table.lines)
    totals = np.zeros(rows, dtype=bool)
    last = max(rows - 5, 0)
    for column in table.columns:
        labels = [vocabulary.label(cell).rstrip(":") for cell in column.cells[last:].tolist()]
        for row, label in enumerate(labels, last):
            totals[row] |= label in vocabulary.TOTALS and (column.cells == column.cells[row]).sum() == 1
    table.reject(totals, None, lambda _: "this looks like a row of totals. Delete it.")
