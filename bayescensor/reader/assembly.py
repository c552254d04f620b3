"""From a table to `Lifetimes`, with each fault restated in the table's own rows and names."""

import unicodedata
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayescensor.data.lifetimes import Lifetimes
from bayescensor.data.validation import BrokenRule
from bayescensor.quoting import quoted
from bayescensor.reader import layouts, unused_columns, vocabulary
from bayescensor.reader.cells import numbers
from bayescensor.reader.options import Options
from bayescensor.reader.roles import Roles, assign
from bayescensor.reader.table import Column, Table

_LONGEST_LEVEL = 200


def assemble(table: Table, options: Options) -> Lifetimes:
    """The lifetimes in the table. Its notes then say how they were read."""
    roles = assign(table, options)
    unused_columns.check_columns(roles)
    unused_columns.check_totals(table)
    table.notes[:0] = unused_columns.describe(roles)
    numeric = [column for role, column in roles.columns.items() if role not in ("event", "start", "end", "until")]
    numeric += filter(_is_numeric, roles.covariates.values())
    decimal = numbers.decimal_mark(table, numeric, options.decimal)
    draft = layouts.draft(roles, options, decimal)
    entry = None
    if "entry" in roles:
        entry = numbers.read_numbers(table, roles["entry"], decimal)
    covariates = {name: _covariate(table, column, decimal) for name, column in roles.covariates.items()}
    table.notes += [f"{quoted(name)} is a factor." for name, values in covariates.items() if values.dtype.kind == "U"]
    return replace(_build(roles, draft, entry, covariates), time_unit=_time_unit(roles))


def _time_unit(roles: Roles) -> str | None:
    """The unit that the columns of times state, if they agree."""
    timed = [roles[role] for role in ("time", "lower", "upper", "failure_times", "censored_times") if role in roles]
    if "start" in roles:
        return "days"
    stated = roles.table.units
    units = {vocabulary.time_unit(f"time ({stated[x.name]})" if x.name in stated else x.name) for x in timed} - {None}
    return units.pop() if len(units) == 1 else None


def _is_numeric(column: Column) -> bool:
    return not column.categorical and numbers.holds_numbers(column)


def _covariate(table: Table, column: Column, decimal: str) -> NDArray[Any]:
    """Numbers if most cells are, so that one slip does not turn a stress into a factor; otherwise levels."""
    if _is_numeric(column):
        return numbers.read_numbers(table, column, decimal)
    cells, codes = column.coded()
    missing = np.array([vocabulary.label(cell) in vocabulary.MISSING - {"-"} for cell in cells])
    table.reject(missing[codes], column, lambda _: "the covariate is missing. Fill it in.")
    long = np.array([len(cell) > _LONGEST_LEVEL for cell in cells])
    table.reject(long[codes], column, lambda _: f"the level has over {_LONGEST_LEVEL} characters. Shorten it.")
    return np.array([unicodedata.normalize("NFC", cell[:_LONGEST_LEVEL]) for cell in cells])[codes]


def _build(
    roles: Roles, draft: layouts.Draft, entry: NDArray[Any] | None, covariates: dict[str, NDArray[Any]]
) -> Lifetimes:
    """Call the constructor. Each pass drops all the rows that break one rule, so there are few passes."""
    table = roles.table
    source = np.arange(len(table.lines)) if draft.rows is None else draft.rows
    while True:
        kept = slice(None) if table.good.all() else table.good[source]
        rows = source[kept]
        try:
            return draft.build(
                *(argument[kept] for argument in draft.arguments),
                entry=None if entry is None else entry[rows],
                covariates={name: values[rows] for name, values in covariates.items()},
            )
        except BrokenRule as error:
            bad = np.zeros(len(table.lines), dtype=bool)
            bad[rows[error.rows]] = True
            column, problem = _culprit(roles, draft, error.column or "", int(rows[error.rows[0]])), error.problem
        table.reject(bad, column, lambda _, problem=problem: problem)  # type: ignore[misc]


def _culprit(roles: Roles, draft: layouts.Draft, name: str, row: int) -> Column | None:
    """The table's column for one that a constructor names."""
    if name in roles or name in roles.covariates:
        return roles.columns.get(name) or roles.covariates[name]
    if name not in ("time", "lower", "upper"):
        return None
    return next((roles[role] for role in draft.time_roles if role in roles and not roles[role].blank[row]), None)
