"""What a column's values suggest, where its name says nothing. A clue raises a question, and never settles one."""

import numpy as np
from scipy import special

from bayescensor.errors import InputError
from bayescensor.numerics.taylor import Floats
from bayescensor.reader import vocabulary
from bayescensor.reader.cells import dates, numbers, states
from bayescensor.reader.roles.base import Roles
from bayescensor.reader.table import Column, Table

_NO_CHANCE = np.log(1e-3)  # a pattern this unlikely among unrelated columns is worth a question
_MOSTLY = 0.7


def glanced_states(column: Column, failure_code: tuple[str, ...] = ()) -> states.States | None:
    """The states of the rows that `numbers.glance` takes, if they can be read."""
    return all_states(column.take(numbers.glanced_rows(len(column.cells))), failure_code)


def all_states(
    column: Column, failure_code: tuple[str, ...] = (), left_code: tuple[str, ...] = ()
) -> states.States | None:
    try:
        return states.read_states(Table("", [column], np.arange(len(column.cells))), column, failure_code, left_code)
    except InputError:
        return None


def agree(first: Column, second: Column) -> bool:
    """Whether two columns mark the same rows as failures."""
    one, other = all_states(first), all_states(second)
    return one is not None and other is not None and np.array_equal(one.failed, other.failed)


def holds_some_dates(column: Column) -> bool:
    """Dates in some rows, and nothing in the others."""
    gaps = column.blank.any() or any(vocabulary.label(cell) in vocabulary.OPEN_END for cell in column.sample)
    return bool(gaps) and dates.are_dates(column)


def glanced_times(roles: Roles) -> Floats | None:
    column = roles.columns.get("time") or roles.columns.get("lower")
    return None if column is None else numbers.glance(column)


def on_a_grid(times: Floats | None) -> bool:
    """Whether the times are a few rising steps apart, as in a table whose rows are groups of units."""
    steps = np.diff(times[np.isfinite(times)]) if times is not None else np.empty(0)
    rises = steps[steps > 0]
    if len(rises) < 2 or (steps < 0).sum() > 1 or (steps == 0).mean() > 0.5:
        return False
    multiples = rises / rises.min()
    return bool(np.allclose(multiples, np.round(multiples)) and np.median(multiples) <= 2)


def counts_units(roles: Roles, column: Column, failure_code: tuple[str, ...]) -> bool:
    """Whether whole numbers beside a state fall as counts do, and not as scores or the numbers of groups."""
    values = numbers.glance(column)
    seen = glanced_states(roles["event"], failure_code) if "event" in roles else None
    failed = np.ones(len(values), dtype=bool) if seen is None else seen.failed
    measured = sum(numbers.holds_numbers(other) for other in roles.free) > 2  # a table of groups is narrow
    if np.isnan(values).any() or values.max() < 2 or measured:
        return False
    single = (
        failed.any() and values.min() > 0 and (values[failed] == 1).mean() > (0.8 if values.max() == 2 else _MOSTLY)
    )
    crowded = (
        failed.any() and not failed.all() and values.min() > 0 and values[~failed].mean() >= 3 * values[failed].mean()
    )
    plural = column.name.strip().lower().endswith("s") and values.min() == 1
    return bool(
        single or crowded or plural or (values.max() > 2 and values.min() < 10 and on_a_grid(glanced_times(roles)))
    )


def precedes_the_times(roles: Roles, column: Column) -> bool:
    """Whether each value lies below its row's time: as its name suggests, or as chance would not bring about."""
    if "time" not in roles:
        return False
    values, times = numbers.glance(column), numbers.glance(roles["time"])
    if not ((values >= 0) & (values <= times)).all() or not (values < times).any() or not values.any():
        return False
    named = bool(set(vocabulary.words(column.name)) & vocabulary.START_HINTS)
    if named and vocabulary.shares_unit(column.name, roles["time"].name):
        return True
    chance = np.log((times >= values[:, None]).mean(axis=1)).sum()
    return bool(chance < _NO_CHANCE and (named or ((values < times).all() and not same_measure(values, times, 0.9999))))


def same_measure(one: Floats, other: Floats, least: float = 0.98) -> bool:
    """Whether two columns are one thing in two units. The usual correlation allows for coarse rounding."""
    both = np.isfinite(one) & np.isfinite(other)
    return bool(both.sum() > 2 and np.corrcoef(one[both], other[both])[0, 1] > least)


def dwindles(roles: Roles, column: Column) -> bool:
    """Whether it falls as the time rises from 0, as the number still working does."""
    if "time" not in roles or len(column.cells) < 3:
        return False
    values, times = numbers.glance(column), numbers.glance(roles["time"])
    return bool(
        times[0] == 0 and (np.diff(times) > 0).all() and (np.diff(values) <= 0).all() and values[0] > max(values[-1], 1)
    )


def censors_only_the_least(times: Floats, failed: np.ndarray) -> bool:
    """Whether every censored value lies below every other, as values below a limit of detection do."""
    rows, censored = len(times), int((~failed).sum())
    ways = special.gammaln(rows + 1) - special.gammaln(censored + 1) - special.gammaln(rows - censored + 1)
    return bool(-ways < _NO_CHANCE and times[~failed].max() < times[failed].min())


def could_be_state_words(column: Column) -> bool:
    """Two words that are not codes for groups, as InkA and InkB are; or a few, of which one suggests a state."""
    labels = states.labels_in(column)
    if not 0 < len(labels) <= 6 or numbers.holds_numbers(column):
        return False
    if labels & (vocabulary.LIKELY_FAILED | vocabulary.LIKELY_SURVIVED | vocabulary.LEFT | vocabulary.INTERVAL):
        return len(labels) > 1 or bool(column.blank.any())
    letters = "".join(labels)
    lettered = (
        len({label[:-1] for label in labels}) == 1 and letters.isascii() and (len(labels) > 1 or len(letters) == 1)
    )
    coded = lettered or any(map(str.isdigit, letters))
    return not coded and len(labels) + column.blank.any() == 2 and len(column.cells) > 2
