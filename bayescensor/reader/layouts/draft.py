"""What every layout gives, and the reading of columns that they share."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayescensor.data.lifetimes import Lifetimes
from bayescensor.numerics.taylor import Floats
from bayescensor.reader.cells import numbers, states
from bayescensor.reader.options import Options
from bayescensor.reader.roles.base import Roles


@dataclass(frozen=True)
class Draft:
    """A constructor and its columns. `rows` gives the table's row for each of theirs, where the two differ."""

    build: Callable[..., Lifetimes]
    arguments: tuple[NDArray[Any], ...]
    rows: NDArray[np.intp] | None = None
    time_roles: tuple[str, ...] = ("time",)
    """The part whose column a bad time came from: the first of these that is filled in."""


def values_of(roles: Roles, role: str, decimal: str, gaps: frozenset[str] = frozenset()) -> Floats:
    return numbers.read_numbers(roles.table, roles[role], decimal, gaps)


def counts_of(roles: Roles, decimal: str) -> Floats:
    return values_of(roles, "count", decimal) if "count" in roles else np.ones(len(roles.table.lines))


def states_of(roles: Roles, options: Options) -> states.States | None:
    if "event" not in roles:
        return None
    return states.read_states(roles.table, roles["event"], options.failure_code, options.left_code)


# Notes that a total of units, if one is given, makes untrue.
ALL_FAILED = "Nothing marks censoring, so every time is a failure."
ALL_ENDED = "Nothing marks censoring, so every end date is a failure."
