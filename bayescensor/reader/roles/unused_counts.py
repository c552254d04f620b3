"""Whether a column that has no part could hold numbers of units."""

import numpy as np

from bayescensor.reader import vocabulary
from bayescensor.reader.cells import numbers
from bayescensor.reader.options import Choice, Options, option
from bayescensor.reader.roles import clues
from bayescensor.reader.roles.base import Roles, is_label, numbers_the_rows, whole_numbers, words_of
from bayescensor.reader.roles.doubts import STATED, TELLING, Doubt
from bayescensor.reader.table import Column


def count_doubt(roles: Roles, column: Column, options: Options) -> Doubt | None:
    """The doubt, if whole numbers could be numbers of units."""
    name, values = column.name, whole_numbers(column)
    if not values or numbers_the_rows(column) or is_label(column) or words_of(column) & {"cum", "cumulative"}:
        return None
    if "failures" in roles:
        return None if "units" in roles or options.total else _beside_failures(roles, column)
    if roles.any_of("count", "removed", "weights", "failure_counts"):
        return None
    choices: list[Choice] = [{"count": name}, {"removed": name}, {"failures": name}]
    if "event" in roles:
        choices = [{"count": name}, {"event": None, "failures": roles["event"].name, "units": name}]
    life_table = "lower" in roles and "event" not in roles and _adjoin(roles)
    if life_table or roles.kinds[column] in ("exposed", "at risk"):
        choices = choices[::-1] if roles.any_of(*STATED) else [{"units": name}]
    elif not _looks_like_counts(roles, column, values, options):
        return None
    if len(set(values)) == 1 and values[0] > len(column.cells):
        choices.insert(0, {"units": int(values[0]), "ignore": name})
    elif "r" in words_of(column) and "event" not in roles:
        choices.insert(0, {"removed": name})
    of_units = any(map(is_label, roles.free)) or (roles.kinds[column] == "weights" and min(values) > 20)
    advice = f"{option('count', name)} or {option('removed', name)}"
    return Doubt("numbers of units", choices, advice, 1 + (of_units and not words_of(column) & TELLING))


def _looks_like_counts(roles: Roles, column: Column, values: list[float], options: Options) -> bool:
    said, stated = words_of(column), roles.any_of(*STATED)
    grouped = min(values) < 10 or clues.on_a_grid(clues.glanced_times(roles))
    hints = said & vocabulary.COUNT_HINTS
    if hints == {"number"} and "of" in said:  # "Number of users", with none small, counts something else
        return stated or grouped
    if hints - vocabulary.FAINT_COUNT_HINTS or (hints and said - {"i"} == hints):
        return True
    if roles.kinds[column] is not None or (said & vocabulary.GROUPING and not said & TELLING):
        return False
    return clues.counts_units(roles, column, options.failure_code) if stated else grouped


def _adjoin(roles: Roles) -> bool:
    """Whether each interval begins where the one before it ends, as in a life table."""
    lower, upper = numbers.glance(roles["lower"]), numbers.glance(roles["upper"])
    return len(lower) > 2 and np.array_equal(lower[1:], upper[:-1])


def _beside_failures(roles: Roles, column: Column) -> Doubt | None:
    """With nothing to say how many units did not fail, any whole numbers might."""
    values, failures = numbers.glance(column), numbers.glance(roles["failures"])
    if (
        "removed" in roles
        or roles.kinds[column] in ("time", "unit", "vague time")
        or np.array_equal(values, failures.cumsum())
    ):
        return None
    choices: list[Choice] = [{role: column.name} for role in ("units", "removed")[int((values < failures).any()) :]]
    return Doubt("numbers of units", choices, f"{option('units', column.name)} or {option('removed', column.name)}")
