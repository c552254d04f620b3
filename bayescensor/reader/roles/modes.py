"""The columns of failure modes and of right truncation."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from bayescensor.data.lifetimes import Lifetimes
from bayescensor.data.modes import failures_by_mode
from bayescensor.numerics.taylor import Floats
from bayescensor.quoting import quoted
from bayescensor.reader import vocabulary
from bayescensor.reader.cells import numbers, states
from bayescensor.reader.options import Options, option
from bayescensor.reader.roles import clues
from bayescensor.reader.roles.base import Roles, is_flag, words_of
from bayescensor.reader.table import Column

_UNKNOWN = vocabulary.MISSING | {"unknown", "unk", "masked", "undetermined", "unidentified", "not known", "none"}
_NO_FAILURE = {label for label in vocabulary.SURVIVED if len(label) > 1} | {"0", "none"}
_MOST_MODES = 20
_OF_A_MODE = {"mode", "cause", "mechanism"}


def _is_named_as_modes(column: Column) -> bool:
    said = words_of(column)
    return bool(said & _OF_A_MODE) or (
        vocabulary.names_failure(column.name) and bool(said & {"type", "code", "reason"})
    )


def find_modes(roles: Roles, options: Options) -> None:
    """A column with such a name holds modes if it has several, and gives none of them to a survivor."""
    if "mode" in roles or not roles.any_of("event", "removed", "failures", "lower"):
        return
    state = roles.columns.get("event")
    seen = None if state is None else clues.glanced_states(state, options.failure_code)
    found = []
    for column in filter(_is_named_as_modes, [*roles.free, *([] if state is None else [state])]):
        cells = column.take(numbers.glanced_rows(len(column.cells))).cells
        labels = np.array([vocabulary.label(cell) for cell in cells.tolist()])
        failed = np.ones(len(labels), dtype=bool) if seen is None else seen.failed
        modes = set(labels[failed]) - _UNKNOWN - (_NO_FAILURE if seen is None else set())
        plain = modes <= states.WORDS | vocabulary.LEFT | vocabulary.INTERVAL and max(map(len, modes), default=0) > 1
        if 1 <= len(modes) <= _MOST_MODES and not plain and modes.isdisjoint(labels[~failed]):
            found += [column] * (len(modes) > 1 or column is not state)
    if len(found) == 1:
        roles.columns["mode"] = found[0]
        roles.free = [column for column in roles.free if column is not found[0]]


def states_from_modes(roles: Roles, options: Options) -> Options:
    """Where the user names a column of modes and nothing else says which units failed, the modes say so."""
    column, table = roles.columns.get("mode"), roles.table
    if column is None or roles.any_of("event", "removed", "failures", "lower", "failure_times", "censored_times"):
        return options
    spelt = {vocabulary.label(cell): cell for cell in column.coded()[0]}
    modes = [cell for label, cell in spelt.items() if label not in _NO_FAILURE | vocabulary.MISSING]
    gaps = [cell for label, cell in spelt.items() if label in vocabulary.MISSING]
    if len(modes) == len(spelt) and not options.failure_code:
        return options
    roles.columns["event"] = column
    if gaps and not options.failure_code:
        raise table.question(
            "some rows have no mode. Were those units still working, or did they fail by an unknown mode?",
            [{"failure_code": modes}, {"failure_code": modes + gaps}],
            f"List the values that mark a failure with {option('failure_code')}, or add a column of states.",
            column,
        )
    return options if options.failure_code else replace(options, failure_code=tuple(modes))


def read_modes(roles: Roles, options: Options) -> NDArray[np.str_]:
    """Each row's mode, as it is first spelt; "" where it is unknown."""
    column = roles["mode"]
    cells, codes = column.coded()
    labels = [vocabulary.label(cell) for cell in cells]
    spelt = {
        label: label if label.isdecimal() else cell[:200] for label, cell in zip(labels[::-1], cells[::-1], strict=True)
    }
    modes = np.array(["" if label in _UNKNOWN or label in _NO_FAILURE - {"0"} else spelt[label] for label in labels])[
        codes
    ]
    state = roles.columns.get("event")
    if (
        state is not None
        and state is not column
        and (seen := clues.all_states(state, options.failure_code, options.left_code))
    ):
        roles.table.reject(
            ~seen.failed & np.isin(modes, list(set(modes[seen.failed].tolist()) - {""})),
            column,
            lambda row: f"the unit had not failed, but has the mode {quoted(modes[row])}. Correct one of the two.",
        )
    return modes


def describe_modes(data: Lifetimes) -> str:
    counts = [f"{quoted(mode) if mode else 'unknown'} {count:,.10g}" for mode, count in failures_by_mode(data).items()]
    return f"Failures by mode: {', '.join(counts[:10]) or 'none'}{', ...' * (len(counts) > 10)}."


def find_truncation(roles: Roles) -> None:
    """A column that speaks of truncation is of the right-hand kind if it says so, or if no row's time is past it."""
    end = roles.columns.get("time") or roles.columns.get("upper")
    for column in roles.free if end is not None and "truncated_at" not in roles else ():
        said = words_of(column)
        if (
            any(word.startswith(("trunc", "rtrunc")) for word in said)
            and numbers.holds_numbers(column)
            and not is_flag(column)
        ):
            limits, times = numbers.glance(column), numbers.glance(end)  # type: ignore[arg-type]
            stated = limits > 0
            beyond = (limits[stated] >= times[stated]).all() and (limits[stated] > times[stated]).any()
            if "left" not in said and (beyond or said & {"right", "upper", "rtrunc"}):
                return roles.give("truncated_at", [column])


def read_truncation(roles: Roles, decimal: str) -> Floats:
    """An empty cell, or a 0, marks a unit that would have been seen in any case."""
    limits = numbers.read_numbers(roles.table, roles["truncated_at"], decimal, vocabulary.OPEN_END)
    roles.table.notes.append(
        f"A unit is taken to have been seen only because it failed by its {quoted(roles['truncated_at'].name)}."
    )
    return np.where(limits == 0, np.inf, limits)
